"""What a run starts from: the solutions that a user gives, the values that they state, or an earlier result."""

import contextlib
import sys
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from ..history.checking import spread
from ..history.gate import Gate, Stale
from ..points import by_name
from ..problems.answers import numbered
from ..problems.base import BaseProblem
from ..problems.declaration import Declaration
from ..problems.record import Misfit, Record, Solution
from .options import Options
from .result import Result
from .telling import conflict, is_repeat, told_record


class InitialSolutions(NamedTuple):
    known: list[Record]
    unknown: list[Solution]  # still to be evaluated


def say(sentence: str) -> None:
    print(f"moeadgm: {sentence}", file=sys.stderr)


def starts_of(options: Options, gate: Gate, budget: int) -> InitialSolutions:
    if options.initial is None:
        return InitialSolutions([], [])
    if isinstance(options.initial, InitialSolutions):  # a study has read them, once for all its runs
        starts = options.initial
    elif isinstance(options.initial, Result):
        starts = _from_result(options.initial, options, gate, budget)
    else:
        starts = _as_stated(gate.problem, options)
    if len(starts.unknown) > budget:
        raise ValueError(f"max_evaluations must be at least {len(starts.unknown)}, for the starting solutions.")
    return starts


def distinct(solutions: Iterable[Solution], declaration: Declaration, known: Iterable[Record] = ()) -> list[Solution]:
    """Each once, unless it is `known`."""
    by_key = {declaration.key(solution): solution for solution in solutions}
    for record in known if by_key else ():
        by_key.pop(declaration.key(record.solution), None)
    return list(by_key.values())


def _from_result(earlier: Result, options: Options, gate: Gate, budget: int) -> InitialSolutions:
    """Its records, as far as they hold. A solution of its front that has none is evaluated again."""
    if options.initial_values is not None or options.initial_constraints is not None:
        raise ValueError("A result as initial brings its own values. Drop initial_values and initial_constraints.")
    before = earlier.origin.declaration
    today = gate.declaration
    solutions = _front_of(earlier, today)
    old = [record for record in earlier.records() if not (record.error and options.retry_failures)]
    known = []
    sentences = []
    try:
        admitted = gate.admit(old, earlier.origin)
    except Stale as stale:
        sentences.append(f"The values of the earlier result are not used for {gate.problem.name}: {stale}.")
        if stale.may_trust:
            sentences.append("If they still stand, pass trust_checkpoint=True.")
    else:
        known = [record for record in admitted.records if record]
        if admitted.left or not today.has_solutions_of(before):
            sentences.append(admitted.sentence("the earlier result"))
    unknown = distinct(gate.problem.mended(distinct(solutions, today, known)), today, known)
    unknown = spread(unknown, budget)
    if unknown:
        sentences.append(f"The run starts by evaluating {len(unknown):,} of the solutions on its front again.")
    if sentences:
        say(" ".join(sentences))
    return InitialSolutions(known, unknown)


def _front_of(earlier: Result, today: Declaration) -> list[Solution]:
    """Those of its solutions that are solutions today."""
    before = earlier.origin.declaration
    if before.kind != today.kind:
        if before.encoding or today.encoding or before.n_bits != today.n_bits:
            raise ValueError("The result given as initial has other variables. Pass its choices, to evaluate them.")
        return list(earlier.solutions)
    solutions = []
    for record in earlier.front_records():
        with contextlib.suppress(Misfit):
            solutions.append(today.restored(record.solution))
    return solutions


def _as_stated(problem: BaseProblem, options: Options) -> InitialSolutions:
    declaration = problem.declaration
    solutions = problem.solutions("initial", options.initial)
    in_order = by_name("initial_values", options.initial_values, problem.names)
    values = _table("initial_values", in_order, len(solutions))
    limits = _table("initial_constraints", options.initial_constraints, len(solutions))
    names = list(map(str, getattr(options.initial_constraints, "columns", numbered("g", limits.shape[1]))))
    is_known = ~np.isnan(values).all(axis=1)
    if is_known.any() and problem.n_objectives not in (None, values.shape[1]):
        raise ValueError(f"initial_values needs {problem.n_objectives} values for each string, not {values.shape[1]}.")

    known = []
    first_of: dict[Hashable, Record] = {}
    for row in np.flatnonzero(is_known):
        cells = dict(zip(names, limits[row], strict=True)) if names else None
        record = told_record(problem, solutions[row], values[row], cells, "initial_constraints")
        first = first_of.setdefault(declaration.key(record.solution), record)
        if first is record or problem.noisy:
            known.append(record)
        elif not is_repeat(first, record):
            raise conflict("initial_values", first, record, "Keep the row that is right")
    unknown = problem.mended([solutions[row] for row in np.flatnonzero(~is_known)])
    return InitialSolutions(known, distinct(unknown, declaration, known))


def _table(name: str, value: object, count: int) -> np.ndarray:
    try:
        table = np.zeros((count, 0)) if value is None else np.array(value, float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a matrix of numbers.") from None
    if count != 1 and table.shape[:1] != (count,):
        raise ValueError(f"{name} needs one row for each of the {count} starting solutions, not shape {table.shape}.")
    return table.reshape(count, table.size // max(count, 1))
