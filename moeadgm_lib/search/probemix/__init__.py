"""ProbeMix, the default search. docs/probemix.md explains it; `steps.py` is the place to start reading."""
