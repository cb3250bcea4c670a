"""The strings that are evaluated before a search begins.

They are the user's starting solutions, or else one batch of random strings. Either way their values tell
how many objectives there are, which the search's arrays depend on.
"""

from typing import Any, NamedTuple

import numpy as np

from .. import checks
from .._kernels.jit import Array
from ..problems.base import BaseProblem
from ..problems.function import Problem
from ..storage.checkpoint import Answer
from .options import Options


class Start(NamedTuple):
    bits: Array
    answer: Answer
    counts: bool  # as an evaluation of this run


def distinct(bits: Array) -> list[Array]:
    return list({string.tobytes(): string for string in bits}.values())


def given_starts(problem: BaseProblem, options: Options) -> tuple[list[Start], list[Array]]:
    """The starting solutions whose values are known, and those still to be evaluated."""
    if options.initial is None:
        return [], []
    bits = checks.bit_rows("initial", options.initial, problem.n_bits)
    values = _table("initial_values", options.initial_values, len(bits))
    excesses = _table("initial_constraints", options.initial_constraints, len(bits))
    is_known = ~np.isnan(values).all(axis=1)
    if is_known.any() and problem.n_objectives not in (None, values.shape[1]):
        raise ValueError(f"initial_values needs {problem.n_objectives} values for each string, not {values.shape[1]}.")
    known = {
        string.tobytes(): Start(
            string, told_row(problem, string, row, excess if excess.size else None, "initial_constraints"), False
        )
        for string, row, excess in zip(bits[is_known], values[is_known], excesses[is_known], strict=True)
    }
    unknown = distinct(problem.repaired(bits[~is_known])) if not is_known.all() else []
    return list(known.values()), [string for string in unknown if string.tobytes() not in known]


def _table(name: str, value: Any, count: int) -> Array:
    try:
        table = np.zeros((count, 0)) if value is None else np.array(value, float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a matrix of numbers.") from None
    if count != 1 and table.shape[:1] != (count,):
        raise ValueError(
            f"{name} needs one row for each of the {count} starting solutions, but has shape {table.shape}."
        )
    return table.reshape(count, table.size // max(count, 1))


def told_row(problem: BaseProblem, bits: Array, values: Any, excesses: Any, argument: str) -> list[float]:
    """Check values that the user gives for a string, and complete them with its violation."""
    if not isinstance(problem, Problem):
        checker = Problem(None, problem.n_bits, maximize=problem.maximize.tolist(), name=problem.name)
        return checker.checked_row(bits, values, [problem.violation(bits)] if excesses is None else excesses)
    if excesses is None and problem.returns_constraints:
        raise ValueError(f"This problem has constraints that come with its objectives, so give {argument} too.")
    if excesses is None and problem.constraints is not None:
        excesses = problem.excesses(bits[None]) if problem.vectorized else problem.excesses(bits)
    return problem.checked_row(bits, values, excesses)
