"""MOEA/D-GM and its models, compiled. plain/ has the same method in NumPy, and is the one to read."""

from .algorithm import MOEAD

__all__ = ["MOEAD"]
