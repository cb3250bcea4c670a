"""What a user tells: its record, the query that it answers, and whether it has been told before."""

import math
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from typing import Any

from ..problems.base import BaseProblem
from ..problems.declaration import Declaration, in_words
from ..problems.function import Problem
from ..problems.record import Record, Solution, violation_of
from ..problems.variables import Real
from .stages import Query

_MOST_ROUNDED_DIGITS = 6  # a number that has more was not rounded by hand
_ROUND_STEPS = [Decimal(step) for step in ("5", "2.5", "2", "1")]  # times a power of ten


def told_record(problem: BaseProblem, solution: Solution, values: object, limits: object, argument: str) -> Record:
    """Check the values that the user states. `argument` is by which they state the constraints."""
    if hasattr(limits, "items"):  # an empty cell is a constraint that did not apply
        limits = {name: cell for name, cell in limits.items() if not (isinstance(cell, float) and math.isnan(cell))}
    reader = problem
    if not isinstance(reader, Problem):
        directions = problem.maximize.tolist()
        reader = Problem(None, problem.n_bits, maximize=directions, names=problem.names, name=problem.name)
    if limits is None and reader.returns_constraints:
        raise ValueError(f"This problem has constraints that come with its objectives, so give {argument} too.")
    record = reader.answered(solution, values, limits)._replace(is_told=True, returned_constraints=limits is not None)
    if limits is None and reader is not problem:
        return record._replace(violation=problem.record(solution).violation)
    if limits is None and reader.constraints:
        [constraints] = reader.constraints_of([solution])
        return record._replace(constraints=constraints, violation=violation_of(constraints))
    return record


def is_repeat(first: Record, second: Record) -> bool:
    """Whether two records of a solution say the same, to the digits that a spreadsheet keeps."""
    if first.error or second.error:
        return bool(first.error and second.error)
    pairs = zip(first.row(0), second.row(0), strict=True)
    return all(math.isclose(one, other, rel_tol=1e-12) for one, other in pairs)


def conflict(source: str, first: Record, second: Record, advice: str) -> ValueError:
    shown = [
        f"{list(each.objectives)}{f' with {each.constraints}' * bool(each.constraints)}" for each in (first, second)
    ]
    cause = f"{source} gives {shown[1]} for {in_words(first.solution)}, which already has {shown[0]}."
    return ValueError(f"{cause} {advice}; or, if both were measured, declare the problem with noisy=True.")


def asked_for(caller: str, records: Sequence[Record], out: Sequence[Query], declaration: Declaration) -> list[Query]:
    """The query of each record, in a run that takes nothing else."""
    waiting = _Waiting(out, declaration)
    queries = []
    for record in records:
        query = waiting.take_same(record.solution) or waiting.take_near(record.solution, {})
        if query is None:
            cause = f"{caller} got {in_words(record.solution)}, which was never asked for or has already been told."
            raise ValueError(f"{cause} With asynchronous=True it also takes solutions that are rounded, or your own.")
        queries.append(query)
    return queries


class Ledger:
    """All that an asynchronous optimizer knows, by which a row that is told again counts once."""

    def __init__(self, declaration: Declaration, records: Iterable[Record]) -> None:
        self._declaration = declaration
        self._known: dict[Hashable, list[Record]] = {}
        self._roundings = {name: _Rounding(real) for name, real in _reals(declaration).items()}
        for record in records:
            self.note(record)
            self._note_rounding(record)

    def note(self, record: Record) -> None:
        self._known.setdefault(self._declaration.key(record.solution), []).append(record)

    def _note_rounding(self, record: Record) -> None:
        for name, rounding in self._roundings.items():
            if record.is_told and name in record.solution:
                rounding.note(record.solution[name])

    def news(self, records: Sequence[Record], out: Sequence[Query]) -> list[tuple[Query | None, Record]]:
        """Those of the records that count, each with the query that it answers, if any."""
        new, repeats = self._sorted(records)
        waiting = _Waiting(out, self._declaration)
        news = list(zip(self._queries(new, waiting), new, strict=True))
        self._refuse_conflicts(news)

        # The values of a solution that we asked for may equal earlier ones. A whole sheet is told apart by its
        # other rows, which answer nothing.
        if repeats and all(query for query, _ in news):
            queries = self._queries(repeats, waiting)
            if all(queries):
                news += zip(queries, repeats, strict=True)
        return news

    def _sorted(self, records: Sequence[Record]) -> tuple[list[Record], list[Record]]:
        """The new ones and the repeats. A row that stands twice in a sheet is known only if it is on record twice."""
        unmatched: dict[Hashable, list[Record]] = {}
        new: list[Record] = []
        repeats: list[Record] = []
        for record in records:
            key = self._declaration.key(record.solution)
            known = unmatched.setdefault(key, list(self._known.get(key, ())))
            place = next((place for place, old in enumerate(known) if is_repeat(old, record)), None)
            if place is None:
                new.append(record)
            else:
                repeats.append(record)
                del known[place]
        return new, repeats

    def _queries(self, records: list[Record], waiting: "_Waiting") -> list[Query | None]:
        queries = [waiting.take_same(record.solution) for record in records]
        unanswered = [place for place, query in enumerate(queries) if query is None]
        for place in unanswered:
            self._note_rounding(records[place])
        for place in unanswered:
            queries[place] = waiting.take_near(records[place].solution, self._roundings)
        return queries

    def _refuse_conflicts(self, news: list[tuple[Query | None, Record]]) -> None:
        """Other values for a known solution could be a correction, or a second measurement."""
        first_of: dict[Hashable, Record] = {}
        for query, record in news if not self._declaration.noisy else ():
            key = self._declaration.key(record.solution)
            earlier = [old for old in self._known.get(key, ()) if old.objectives]
            if record.objectives:
                first = earlier[0] if earlier else first_of.setdefault(key, record)
                if query is None and not is_repeat(first, record):
                    advice = "To correct it, edit its line in the checkpoint, or start anew from the corrected rows"
                    raise conflict("tell", first, record, advice)


def _reals(declaration: Declaration) -> dict[str, Real]:
    variables = declaration.encoding.variables if declaration.encoding else {}
    return {name: each for name, each in variables.items() if isinstance(each, Real)}


class _Rounding:
    """How coarsely the user has been rounding a Real: to a step such as 0.01 or 5, or to so many digits."""

    def __init__(self, real: Real) -> None:
        self._real = real
        widest = Decimal(real.high - real.low) / 4
        steps = [step.scaleb(widest.adjusted() - power) for power in range(12) for step in _ROUND_STEPS]
        self._steps = [step for step in steps if step <= widest]  # that all their numbers lie on, widest first
        self._digits = 2

    def note(self, value: object) -> None:
        for number in map(_as_typed, self._real._members(value)):
            if number is not None:
                self._steps = [step for step in self._steps if (number / step) == (number / step).to_integral()]
                self._digits = max(self._digits, len(number.as_tuple().digits))

    def reach(self, number: float) -> float:
        """How far from this number the one may be that was rounded to it."""
        typed = _as_typed(number)
        if typed is None:
            return 0.0
        by_digits = Decimal(1).scaleb(typed.adjusted() + 1 - self._digits) if typed else 0
        step = max(self._steps[0] if self._steps else 0, by_digits)
        return min(float(step), (self._real.high - self._real.low) / 4) / 2


def _as_typed(number: float) -> Decimal | None:
    typed = Decimal(f"{number:.14g}").normalize()
    return typed if len(typed.as_tuple().digits) <= _MOST_ROUNDED_DIGITS else None


class _Waiting:
    """Queries that are out. Each can be taken once."""

    def __init__(self, out: Iterable[Query], declaration: Declaration) -> None:
        self._declaration = declaration
        self._reals = _reals(declaration)
        self._by_key: dict[Hashable, list[Query]] = {}
        for query in out:
            self._by_key.setdefault(declaration.key(query.solution), []).append(query)

    def take_same(self, solution: Solution) -> Query | None:
        queries = self._by_key.get(self._declaration.key(solution))
        return queries.pop(0) if queries else None

    def take_near(self, told: object, roundings: dict[str, _Rounding]) -> Query | None:
        """The nearest query that differs only by the rounding of its reals."""
        candidates = [queries for queries in self._by_key.values() if queries and self._reals]
        distances = [self._distance(queries[0].solution, told, roundings) for queries in candidates]
        if min(distances, default=math.inf) > 1:
            return None
        return candidates[distances.index(min(distances))].pop(0)

    def _distance(self, asked: Any, told: Any, roundings: dict[str, _Rounding]) -> float:
        """As a share of what rounding explains."""
        others = [{name: each[name] for name in each if name not in self._reals} for each in (asked, told)]
        if asked.keys() != told.keys() or self._declaration.key(others[0]) != self._declaration.key(others[1]):
            return math.inf
        shares = [0.0]
        for name in self._reals.keys() & told.keys():
            real = self._reals[name]
            for wanted, number in zip(real._members(asked[name]), real._members(told[name]), strict=True):
                reach = roundings[name].reach(number) if name in roundings else 0.0
                last_digits = min(1e-6 * abs(wanted), 1e-3 * (real.high - real.low))  # as of a float32
                shares.append(abs(number - wanted) / (reach + last_digits + 1e-300))
        return max(shares)
