"""What a run remembers for its result. It hears of each record once, and packs them away many at a time."""

import operator
import sys
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from .._kernels import Array, unpack
from ..core import loop
from ..history.trace import Trace
from ..points import nondominated
from ..problems.base import BaseProblem
from ..problems.record import Record
from ..search.weights import PAPER_SUBPROBLEMS
from . import findings

MOST_KEPT_BYTES = 100_000_000  # of evaluations that are kept without being asked for
_MOST_LOOSE_BITS = 20_000  # of records that are not packed yet


class Recorder:
    """history: as the option. keep: True for every evaluation, and None for that as long as memory allows.

    n_given: how many of the first records are no evaluations.
    """

    def __init__(
        self, problem: BaseProblem, history: bool | list[int], keep: bool | None, *, n_given: int, has_generations: bool
    ) -> None:
        self._problem = problem
        self._declaration = problem.declaration
        self._history = history
        self._keep = keep
        self._has_generations = has_generations
        self._run: loop.Run | None = None
        self._has_warned = False
        self.reads_log = False  # whether the loop's log stands for the records, as they hold nothing that it lacks

        self._loose: list[tuple[int, int, Record]] = []  # each after its place in the order, and its generation
        self._next_number = 1 - n_given  # of the first of those
        self._parts: list[Trace] = []
        self._bytes = 0
        self._improvements: list[Trace] = []
        self._members: dict[tuple[float, ...], Record] = {}  # by their objectives: those in the archive that say more
        self._nearest_miss: list[Record] = []  # one, while nothing is feasible
        self._broken: findings.Broken = {}
        self._failures: list[tuple[str, str]] = []

    @property
    def keeps_all(self) -> bool:
        """The means of a noisy function need that."""
        return self._keep is not False or self._problem.noisy

    @property
    def has_values(self) -> bool:
        """Whether any evaluation has not failed."""
        return self._run is not None or any(record.objectives for _, _, record in self._loose)

    def add(self, record: Record, order: int, generation: int) -> None:
        """Those that the loop records together are sorted by `order`, so that it does not matter which came first."""
        self._loose.append((order, generation, record))
        if record.left_out and not self._has_warned:
            self._has_warned = True
            cause = "an extra value must be a number or text, under a name that no other column has"
            warnings.warn(f"Left out of the tables: {', '.join(record.left_out)}; {cause}.", stacklevel=2)

    def follow(self, run: loop.Run) -> None:
        """The loop has recorded the starting solutions."""
        self._run = run
        self._pack()
        self.reads_log = bool(run.status[0].evaluate)

    def log(self, log: loop.Log, run: loop.Run) -> None:
        """Take in the loop's own log: what has joined the front, and if it `reads_log`, every evaluation."""
        if not self._history and not self.reads_log:
            return
        evaluations, generations, has_entered = log.stamps.T.copy()
        values = log.values[:, :-1] * run.signs + 0.0
        if self._history:
            self._improvements.append(Trace(evaluations, generations, values).rows(np.flatnonzero(has_entered)))
        if self.reads_log and self.keeps_all:
            self._keep_part(Trace(evaluations, generations, values, *_as_kept(log.values[:, -1], log.strings, run)))

    def leave_log(self, next_number: int) -> None:
        self.reads_log = False
        self._next_number = next_number

    def tidy(self) -> None:
        if len(self._loose) * (self._problem.n_bits + 50) > _MOST_LOOSE_BITS:
            self._pack()

    def _as_trace(self, loose: list[tuple[int, int, Record]]) -> tuple[Trace, list[Record]]:
        loose = sorted(loose, key=operator.itemgetter(0))
        records = list(map(operator.itemgetter(2), loose))
        trace = Trace.of(records, self._problem.n_objectives or 0, self._declaration, first=self._next_number)
        trace.generations[:] = list(map(operator.itemgetter(1), loose))
        return trace, records

    def _pack(self) -> None:
        """All but the latest records, if the loop has yet to record those."""
        if self._run is None:
            return
        count = len(self._loose) - int(np.count_nonzero(self._run.lanes.answered))
        if count <= 0:
            return
        trace, records = self._as_trace(self._loose[:count])
        del self._loose[:count]
        self._next_number += count
        self._failures += findings.failures(trace)
        if self.keeps_all:
            self._keep_part(trace)

        if not self._run.archive.status[0].members:
            misses = [record for record in self._nearest_miss + records if record.objectives]
            self._nearest_miss = sorted(misses, key=operator.attrgetter("miss"))[:1]
            self._broken = findings.tally(self._broken, trace.columns.get("constraints", ()))
        elif self._members or trace.columns.keys() & {"solution", "extras"}:
            self._follow_archive(self._run, records)

    def _follow_archive(self, run: loop.Run, records: list[Record]) -> None:
        """It holds only bits and objectives, so the records of its members are kept here."""
        points = set(map(tuple, _archive_values(run).tolist()))
        self._members = {point: record for point, record in self._members.items() if point in points}
        for record in records:
            if record.objectives in points and not record.violation:
                self._members.setdefault(record.objectives, record)

    def _keep_part(self, part: Trace) -> None:
        self._parts.append(part)
        while len(self._parts) > 1 and len(self._parts[-2]) < min(2 * len(self._parts[-1]), 500):
            self._parts[-2:] = [Trace.joined(self._parts[-2:])]  # single rows would take more room than their numbers
        self._bytes += part.array_bytes + len(part) * sum(_size(cells[-1]) for cells in part.columns.values())
        if self._keep is None and self._bytes > MOST_KEPT_BYTES and not self._problem.noisy:
            self._keep = False
            self._parts = []

    # For the result

    def front(self) -> dict[str, Any]:
        """Those of its fields that describe the front, or the nearest miss."""
        self._pack()
        return self._front(self._as_trace(self._loose)[0])

    def _front(self, late: Trace) -> dict[str, Any]:
        if self._problem.noisy:
            return findings.front(Trace.joined([*self._parts, late]), self._declaration)
        candidates = []
        if records := [*self._members.values(), *self._nearest_miss]:
            candidates.append(Trace.of(records, self._problem.n_objectives or 0, self._declaration))
        if self._run is not None and not self._problem.encoding:
            candidates.append(_archive_or_nearest_miss(self._run))
        return findings.front(Trace.joined([*candidates, late]), self._declaration)

    def findings(self) -> dict[str, Any]:
        """All the fields that come from the records."""
        self._pack()
        late, _ = self._as_trace(self._loose)
        found = self._front(late)
        counted = findings.tally(self._broken, late.columns.get("constraints", ()))
        found["broken"] = None if len(found["front"]) else findings.broken(counted)
        found["failures"] = sorted(self._failures + findings.failures(late))
        has_overflowed = self._run is not None and self._run.archive.status[0].overflowed
        found["front_capped"] = bool(has_overflowed) and not self._problem.noisy

        whole = self._with_generations(Trace.joined([*self._parts, late])) if self.keeps_all else None
        if self._keep or (self._history and self._problem.noisy):
            found["trace"] = whole
        else:
            found["trace"] = self._of_the_front(late) if self._history else None
            found["kept"] = whole if self._keep is None else None
        return found

    def _with_generations(self, trace: Trace) -> Trace:
        if self._has_generations:
            return trace
        return replace(trace, generations=np.maximum(0, (trace.evaluations - 1) // PAPER_SUBPROBLEMS))

    def _of_the_front(self, late: Trace) -> Trace:
        feasible = Trace(late.evaluations, late.generations, late.values).rows(np.flatnonzero(late.violations == 0))
        trace = self._with_generations(Trace.joined([*self._improvements, feasible]))
        if isinstance(self._history, bool):
            return trace
        is_needed = np.zeros(len(trace), bool)
        for count in self._history if len(trace) else ():
            so_far = np.flatnonzero(trace.evaluations <= count)
            is_needed[so_far[nondominated(trace.values[so_far], self._problem.maximize)]] = True
        return replace(trace.rows(np.flatnonzero(is_needed)), exact_at=self._history)


def _archive_values(run: loop.Run) -> Array:
    return run.archive.values[:, : run.archive.status[0].members].T * run.signs


def _archive_or_nearest_miss(run: loop.Run) -> Trace:
    values = _archive_values(run)
    strings = run.archive.strings[: len(values)]
    violations = np.zeros(len(values))
    if not len(values):
        values = np.zeros((1, len(run.signs)))  # which nothing shows
        strings = run.nearest_miss[None]
        violations = np.array([run.status[0].least_violation])
    stamps = np.zeros(len(values), int)
    return Trace(stamps, stamps, values, *_as_kept(violations, strings, run))


def _as_kept(violations: Array, strings: Array, run: loop.Run) -> tuple[Array, Array, int]:
    """The loop's violations and strings, as a trace holds them."""
    packed = np.packbits(unpack(strings, run.n_bits, np.uint8), axis=1)
    return np.where(violations >= loop.PENALTY, np.inf, violations), packed, run.n_bits


def _size(cell: object) -> int:
    """In bytes, roughly."""
    parts = cell.values() if isinstance(cell, dict) else ()
    return 8 + (sys.getsizeof(cell) + sum(map(sys.getsizeof, parts)) if parts else 0)
