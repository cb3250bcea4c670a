"""Evaluations as records: the checkpoint that keeps them, and the gate through which old ones enter a run."""
