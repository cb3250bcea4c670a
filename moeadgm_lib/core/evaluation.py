"""What a search in Python is told of a string."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Evaluation:
    """What a `Search` is told of one string.

    bits: the string, after any repair.
    values: its objectives, turned so that each is to be maximised. They are NaN if the evaluation failed.
    violation: 0 if it is feasible. It is infinite after a failure or an infinite objective.
    lane: as given to `propose`, or None for a starting solution or a member of the run's front.
    """

    bits: np.ndarray
    values: np.ndarray
    violation: float
    lane: int | None
