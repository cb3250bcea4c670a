"""Asking a function again for a few stored values, since no reading of its code can see all that it depends on."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._kernels import Array
from ..points import nondominated
from ..problems.answers import Answer
from ..problems.base import BaseProblem
from ..problems.function import Problem
from ..storage.fingerprint import fingerprint
from .fitting import Record

MOST_CALLS = 5
TOLERANCE = 1e-9  # of the largest of the compared values of an objective
Evaluate = Callable[[Array], list[Answer]]  # for rows of bits; a call that is given up on has a message


def spread(items: Any, count: int) -> list[Any]:
    """Up to `count` of the items, evenly from the first to the last."""
    return [items[index] for index in np.linspace(0, len(items) - 1, min(count, len(items))).round().astype(int)]


def differs(answers: Sequence[Answer], stored: Array, tolerance: float = TOLERANCE) -> str | None:
    """None if the answers are these rows, in which NaN is unknown. Otherwise a hash of the answers."""
    if all(not isinstance(row, str) and len(row) == stored.shape[1] for row in answers):
        margin = tolerance * np.where(np.isfinite(stored), np.abs(stored), 0).max(axis=0)
        if (np.isclose(np.array(answers), stored, 0, margin) | np.isnan(stored)).all():
            return None
    return fingerprint([row if isinstance(row, str) else [f"{value:.8e}" for value in row] for row in answers])


def fault_in(records: Sequence[Record], problem: BaseProblem, evaluate: Evaluate) -> str | None:
    """Why these records no longer hold, if an experiment shows that they do not."""
    known = [(bits, answer) for bits, answer in records if isinstance(answer, list)]
    if not known or not isinstance(problem, Problem) or problem.noisy:
        return None
    problem.check_width(*known[0])
    rows = np.array([answer for _, answer in known])
    feasible = np.flatnonzero((rows[:, -1] == 0) & np.isfinite(rows).all(axis=1))
    front = feasible[nondominated(rows[feasible, :-1], problem.maximize)]

    def strings(places: Any) -> Array:
        return np.array([known[place][0] for place in places], np.int64)

    if problem.constraints and any(problem.violations(strings(front))):
        return "some of its front is no longer feasible"
    if problem.function is None:
        return None
    misses = np.flatnonzero(rows[:, -1])
    nearest_miss = misses[rows[misses, -1].argsort()[:1]]
    picked = list(dict.fromkeys([*spread(front, 3), *nearest_miss, *spread(range(len(rows)), 2)]))[:MOST_CALLS]
    answers = evaluate(strings(picked))
    answered = [index for index, answer in enumerate(answers) if not isinstance(answer, str)]
    if not answered:
        return f"no stored value could be checked ({answers[0]})"
    if differs([answers[index] for index in answered], rows[picked][answered]):
        return "it now gives other values"
    return None
