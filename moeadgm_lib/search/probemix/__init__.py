"""ProbeMix, the search for cheap functions. docs/probemix.md explains it; `steps.py` is the place to start reading."""
