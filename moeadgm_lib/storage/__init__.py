"""Atomic files, fingerprints and checkpoints."""
