"""ScreenMix, the default: a model screens candidates, and shares the budget with ProbeMix."""
