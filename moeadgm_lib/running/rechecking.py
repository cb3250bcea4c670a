"""Asking a function again for a few stored values, since no reading of its code can see all that it depends on."""

from typing import Any

import numpy as np

from .._kernels import Array
from ..problems.base import BaseProblem
from ..storage.fingerprint import fingerprint
from .workers import attempt

MOST_CALLS = 5
TOLERANCE = 1e-9  # of the largest of the compared values of an objective


def spread(items: Any, count: int) -> list[Any]:
    """Up to `count` of the items, evenly from the first to the last."""
    return [items[index] for index in np.linspace(0, len(items) - 1, min(count, len(items))).round().astype(int)]


def differs(problem: BaseProblem, bits: Array, stored: Array, *, records: bool = False) -> str | None:
    """None if these strings still have these rows, in which NaN is unknown. Otherwise a hash of what they have now."""
    stored = stored[:MOST_CALLS]
    rows = [attempt(records, problem.row, string) for string in bits[:MOST_CALLS]]
    if all(not isinstance(row, str) and len(row) == stored.shape[1] for row in rows):
        margin = TOLERANCE * np.where(np.isfinite(stored), np.abs(stored), 0).max(axis=0)
        if (np.isclose(rows, stored, 0, margin) | np.isnan(stored)).all():
            return None
    return fingerprint([row if isinstance(row, str) else [f"{value:.8e}" for value in row] for row in rows])
