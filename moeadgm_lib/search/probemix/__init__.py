"""ProbeMix, the default search."""
