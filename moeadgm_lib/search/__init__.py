"""The searches: MOEA/D-GM, ProbeMix and ScreenMix."""
