class ProbeMix: pass
