"""The searches, and the loop that gives them budgets, an archive, a cache and checkpoints."""
