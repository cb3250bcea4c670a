"""The starting solutions that a user gives, and the values that they tell."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from .._kernels import Array
from ..history.fitting import Carried, Layout, Record, carry, key_of
from ..problems.answers import Detailed, Details, details_of
from ..problems.base import BaseProblem
from ..problems.function import Problem
from .options import Options
from .result import Result


def with_plain_starts(options: Options, problem: BaseProblem) -> Options:
    """With `initial` as bits. An earlier result gives its `records`, as far as they fit the problem."""
    if options.initial is None:
        return options
    if not isinstance(options.initial, Result):
        return replace(options, initial=problem.as_bits("initial", options.initial))
    if options.initial_values is not None or options.initial_constraints is not None:
        raise ValueError("A result as initial brings its own values. Drop initial_values and initial_constraints.")
    earlier, carried = options.initial, Carried()
    old, new = Layout.labelled(earlier.n_bits, vars(earlier)), Layout.of(problem)
    if not old.suits(new):
        raise ValueError("The result given as initial has other variables. Pass its choices, to evaluate them.")
    carry(earlier.records(), old, new, carried)
    if not old.equals(new):
        print(f"moeadgm: {carried.sentence('the earlier result')}", file=sys.stderr)

    answers = [record.answer for record in carried.records if isinstance(record.answer, list)]
    bits = np.array([record.bits for record in carried.records], np.int64).reshape(-1, problem.n_bits)
    rows = np.array(answers).reshape(len(answers), -1) if answers else np.zeros((0, len(earlier.names) + 1))
    violations = rows[:, -1] if getattr(problem, "returns_constraints", False) else None
    details = list(map(details_of, answers))
    return replace(
        options, initial=bits, initial_values=rows[:, :-1], initial_constraints=violations, initial_details=details
    )


def given_starts(problem: BaseProblem, options: Options) -> tuple[list[Record], list[Array]]:
    """The starting solutions whose values are known, and those still to be evaluated."""
    if options.initial is None:
        return [], []
    bits = problem.canonical(options.initial)
    values = _table("initial_values", problem.by_name(options.initial_values), len(bits))
    excesses = _table("initial_constraints", options.initial_constraints, len(bits))
    names = list(map(str, getattr(options.initial_constraints, "columns", ())))
    is_known = ~np.isnan(values).all(axis=1)
    if is_known.any() and problem.n_objectives not in (None, values.shape[1]):
        raise ValueError(f"initial_values needs {problem.n_objectives} values for each string, not {values.shape[1]}.")

    known = {}
    for index in np.flatnonzero(is_known):
        excess: Any = dict(zip(names, excesses[index], strict=True)) if names else excesses[index]
        row = told_row(problem, bits[index], values[index], excess if len(excess) else None, "initial_constraints")
        if options.initial_details:
            row = _with_earlier(row, options.initial_details[index], is_computed=not len(excess))
        known[key_of(bits[index])] = Record(bits[index], row)
    unknown = [] if is_known.all() else distinct(problem.repaired(bits[~is_known]))
    return list(known.values()), [string for string in unknown if key_of(string) not in known]


def _with_earlier(row: list[float], earlier: Details, *, is_computed: bool) -> list[float]:
    """With an earlier result's extras, and its constraints unless they have just been computed."""
    return Detailed.of(list(row), details_of(row)._replace(extras=earlier.extras) if is_computed else earlier)


def distinct(strings: Any) -> list[Array]:
    return list({key_of(bits): bits for bits in strings}.values())


def _table(name: str, value: Any, count: int) -> Array:
    try:
        table = np.zeros((count, 0)) if value is None else np.array(value, float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a matrix of numbers.") from None
    if count != 1 and table.shape[:1] != (count,):
        raise ValueError(f"{name} needs one row for each of the {count} starting solutions, not shape {table.shape}.")
    return table.reshape(count, table.size // max(count, 1))


def told_row(problem: BaseProblem, bits: Array, values: object, excesses: object, argument: str) -> list[float]:
    """Check values that the user gives for a string, and complete them with its violation."""
    if not isinstance(problem, Problem):
        checker = Problem(None, problem.n_bits, maximize=problem.maximize.tolist(), name=problem.name)
        row = checker.checked_row(bits, problem.by_name(values), excesses)
        return [*row[:-1], float(problem.violation(bits))] if excesses is None else row
    if excesses is None and problem.returns_constraints:
        raise ValueError(f"This problem has constraints that come with its objectives, so give {argument} too.")
    if excesses is None and problem.constraints is not None:
        [excesses] = problem.excesses_of(bits[None])
    return problem.checked_row(bits, values, excesses)
