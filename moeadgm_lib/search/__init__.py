"""The searches: MOEA/D-GM and ProbeMix."""
