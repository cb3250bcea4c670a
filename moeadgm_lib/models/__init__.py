"""One file a model: learn, then sample."""
