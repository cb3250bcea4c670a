"""One run: `optimize`, ask and tell, the engine behind both, its options and its result."""
