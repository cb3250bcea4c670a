"""The strings that are evaluated before a search begins.

They are the user's starting solutions, or else one batch of random strings. Either way their values tell
how many objectives there are, which the search's arrays depend on.
"""

from typing import Any, NamedTuple

import numpy as np

from .._kernels import Array, to_text
from ..problems.base import BaseProblem
from ..problems.function import Problem
from ..storage.checkpoint import Answer
from .findings import as_row
from .options import Options

_MOST_DRAWS, _MOST_RANDOM = 1000, 100  # batches that may fail in a row, and strings in each


class Start(NamedTuple):
    bits: Array
    answer: Answer
    counts: bool  # as an evaluation of this run


class Opening:
    """The first stage of a run, which hands out those strings in batches."""

    inherited = 0

    def __init__(self, problem: BaseProblem, options: Options, budget: int, rng: np.random.Generator) -> None:
        self.problem, self.options, self.budget, self.rng = problem, options, budget, rng
        self.starts, self.unknown = _given(problem, options)
        if len(self.unknown) > budget:
            raise ValueError(f"max_evaluations must be at least {len(self.unknown)}, for the starting solutions.")
        self.evaluations, self.has_values, self._draws = 0, bool(self.starts), 0
        self.failures: list[tuple[str, str]] = []  # of the whole run
        self._batch: list[Array] = []
        self._told: dict[int, Start] = {}

    def inherit(self, evaluated: list[tuple[Array, Answer]], again: list[Array]) -> None:
        """Take over evaluations that another search has made for this run, and strings to evaluate `again`."""
        for bits, answer in evaluated:
            self.problem.check_width(bits, answer)
            self.starts.append(self.counted(bits, answer))
            self.failures += [(to_text(bits), answer)] if isinstance(answer, str) else []
        known, self.inherited = {bits.tobytes() for bits, _ in evaluated}, len(evaluated)
        unknown = [bits for bits in _distinct([*self.unknown, *again]) if bits.tobytes() not in known]
        self.unknown = unknown[: max(0, self.budget - self.evaluations)]

    def counted(self, bits: Array, answer: Answer) -> Start:
        self.evaluations, self.has_values = self.evaluations + 1, self.has_values or not isinstance(answer, str)
        return Start(bits, answer, True)

    def tell(self, lane: int, answer: Answer) -> None:
        self._told[lane] = self.counted(self._batch[lane], answer)

    def next_batch(self) -> Array:
        """Empty once all are evaluated and one has values, or there is no hope of that."""
        self.starts += [self._told.pop(lane) for lane in sorted(self._told)]
        if not self.has_values:
            self._draw(min(self.options.batch_size, _MOST_RANDOM), [])
        self._batch, self.unknown[: self.options.batch_size] = self.unknown[: self.options.batch_size], []
        return np.array(self._batch)

    def next_alone(self, out: list[Array]) -> Array | None:
        """For an asynchronous run: one more string, while these are out."""
        self._draw(1, out)
        return self.unknown.pop(0) if self.unknown else None

    def _draw(self, most: int, out: list[Array]) -> None:
        left = self.budget - self.evaluations - len(out)
        while not self.unknown and left > 0 and self._draws < _MOST_DRAWS:
            drawn = self.problem.repaired(self.rng.integers(0, 2, (min(most, left), self.problem.n_bits)))
            seen = {bits.tobytes() for bits in [*out, *(start.bits for start in self.starts)]}
            self.unknown = [bits for bits in _distinct(drawn) if bits.tobytes() not in seen]
            self._draws += 1

    def so_far(self) -> tuple[Array, Array]:
        """The strings that have an answer, and their rows of raw values."""
        starts, width = self.starts + [self._told[lane] for lane in sorted(self._told)], self.problem.n_objectives or 0
        bits = np.array([start.bits for start in starts], np.int64).reshape(-1, self.problem.n_bits)
        return bits, np.array([as_row(start.answer, width) for start in starts], float).reshape(-1, width + 1)


def _distinct(bits: Any) -> list[Array]:
    return list({string.tobytes(): string for string in bits}.values())


def _given(problem: BaseProblem, options: Options) -> tuple[list[Start], list[Array]]:
    """The starting solutions whose values are known, and those still to be evaluated."""
    if options.initial is None:
        return [], []
    bits = problem.as_bits("initial", options.initial)
    values = _table("initial_values", problem.by_name(options.initial_values), len(bits))
    excesses = _table("initial_constraints", options.initial_constraints, len(bits))
    is_known = ~np.isnan(values).all(axis=1)
    if is_known.any() and problem.n_objectives not in (None, values.shape[1]):
        raise ValueError(f"initial_values needs {problem.n_objectives} values for each string, not {values.shape[1]}.")
    known = {}
    for string, row, excess in zip(bits[is_known], values[is_known], excesses[is_known], strict=True):
        answer = told_row(problem, string, row, excess if excess.size else None, "initial_constraints")
        known[string.tobytes()] = Start(string, answer, False)
    unknown = _distinct(problem.repaired(bits[~is_known])) if not is_known.all() else []
    return list(known.values()), [string for string in unknown if string.tobytes() not in known]


def _table(name: str, value: Any, count: int) -> Array:
    try:
        table = np.zeros((count, 0)) if value is None else np.array(value, float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a matrix of numbers.") from None
    if count != 1 and table.shape[:1] != (count,):
        raise ValueError(f"{name} needs one row for each of the {count} starting solutions, not shape {table.shape}.")
    return table.reshape(count, table.size // max(count, 1))


def told_row(problem: BaseProblem, bits: Array, values: Any, excesses: Any, argument: str) -> list[float]:
    """Check values that the user gives for a string, and complete them with its violation."""
    if not isinstance(problem, Problem):
        checker = Problem(None, problem.n_bits, maximize=problem.maximize.tolist(), name=problem.name)
        values = problem.by_name(values)
        return checker.checked_row(bits, values, [problem.violation(bits)] if excesses is None else excesses)
    if excesses is None and problem.returns_constraints:
        raise ValueError(f"This problem has constraints that come with its objectives, so give {argument} too.")
    if excesses is None and problem.constraints is not None:
        excesses = problem.excesses(bits[None]) if problem.vectorized else problem.excesses(bits)
    return problem.checked_row(bits, values, excesses)
