"""What a run remembers of its evaluations for its result: their order, their details, and what failed or was broken."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._kernels import Array, pack, to_text, unpack
from ..core import loop
from ..history.fitting import key_of
from ..history.trace import Trace, by_column
from ..points import nondominated
from ..problems.answers import Answer, Detailed, Details, details_of
from ..search.weights import PAPER_SUBPROBLEMS

MOST_KEPT_BYTES = 100_000_000  # of evaluations that are kept without being asked for
_MOST_SPARE_EXTRAS = 20_000
_NO_DETAILS = Details()


class Late(NamedTuple):
    """Strings that have their rows of raw values, but that the loop has not recorded yet."""

    bits: Array
    rows: Array
    answers: Sequence[Answer] = ()  # those that `line_up` has not had


def penalised(rows: Array) -> Array:
    """As the loop records them: an infinite objective counts as a violation."""
    return np.column_stack([rows[:, :-1], np.where(np.isinf(rows[:, :-1]).any(axis=1), loop.PENALTY, rows[:, -1])])


def _key(bits: Array, objectives: list[float]) -> tuple[Any, ...]:
    """A noisy function gives one string several values."""
    return key_of(bits), *objectives


class _Rows(NamedTuple):
    stamps: Array  # the evaluation, the generation, and whether the string joined the front
    values: Array  # raw, and then the violation
    packed: Array


class Recorder:
    """history: as the option. keep: True for every evaluation, and None for that as long as memory allows.
    for_search: whether the search reads `constraints`.
    """

    def __init__(self, history: bool | list[int], keep: bool | None, *, for_search: bool = False) -> None:
        self._for_search = for_search
        self.constraints: dict[bytes, tuple[float, ...]] = {}  # by the packed string; the search drops what it has read
        self._history, self._keep = history, keep
        self.failures: list[tuple[str, str]] = []
        self.broken: dict[str, list[float]] = {}  # for each constraint: how often, out of how many, and its least value
        self._parts: list[_Rows] = []
        self._bytes = 0
        self.lined_up = 0  # answers, in the order in which the loop records them
        self._details: list[Details] = []  # of those, up to the last that has any
        self._extras: dict[Any, Any] = {}  # of feasible strings, as long as they may be on the front
        self._prune_at = _MOST_SPARE_EXTRAS
        self._has_warned = self._was_feasible = False

    @property
    def keeps_all(self) -> bool:
        return self._keep is not False

    def note(self, bits: Array, answer: Answer) -> None:
        """Hear of an answer when it arrives."""
        if not isinstance(answer, Detailed):
            if isinstance(answer, str):
                self.failures.append((to_text(bits), answer))
            return
        details = answer.details
        if self._for_search and details.constraints:
            self.constraints[pack(bits).tobytes()] = details.constraints
        if details.extras and answer[-1] == 0:
            self._extras.setdefault(_key(bits, answer[:-1]), details.extras)
        self._was_feasible |= answer[-1] == 0
        if not self._was_feasible:  # after that, nobody asks
            for name, value in zip(details.constraint_names, details.constraints, strict=True):
                tally = self.broken.setdefault(name, [0, 0, np.inf])
                tally[:] = tally[0] + (value > 0), tally[1] + 1, min(tally[2], value)
        if details.left_out and not self._has_warned:
            self._has_warned = True
            cause = "an extra value must be a number or text, under a name that no other column has"
            warnings.warn(f"Left out of the tables: {', '.join(details.left_out)}; {cause}.", stacklevel=2)

    def line_up(self, answer: Answer) -> None:
        """Hear of it again when its turn to be recorded has come."""
        if isinstance(answer, Detailed) and self._keep is not False:
            if len(self._details) < self.lined_up:
                self._details += [_NO_DETAILS] * (self.lined_up - len(self._details))
            self._details.append(answer.details)
        self.lined_up += 1

    def log(self, log: loop.Log, run: loop.Run) -> None:
        """Take in what the loop has recorded."""
        if not self.keeps_all and not self._history:
            return
        packed = np.packbits(unpack(log.strings, run.n_bits, np.uint8), axis=1)
        rows = _Rows(log.stamps.copy(), log.values * [*run.signs, 1] + 0.0, packed)
        if not self.keeps_all:
            self._parts.append(_improvements(rows))
            return
        if self._details:
            self._bytes += len(packed) * _size(self._details[-1])
        self._parts.append(rows)
        self._bytes += sum(part.nbytes for part in rows)
        while len(self._parts) > 1 and len(self._parts[-2].stamps) < min(2 * len(self._parts[-1].stamps), 1000):
            self._parts[-2:] = [_joined(self._parts[-2:])]  # single rows would take more room than their numbers
        if self._keep is None and self._bytes > MOST_KEPT_BYTES:
            self._keep, self._details = False, []
            self._parts = [_improvements(_joined(self._parts))] if self._history else []

    def prune(self, run: loop.Run) -> None:
        """Now and then, forget the extras of strings that are neither on the front nor in a lane."""
        if len(self._extras) < self._prune_at:
            return
        members = unpack(run.archive.strings[: run.archive.status[0].members], run.n_bits)
        wanted = set(map(key_of, [*members, *unpack(run.lanes.strings, run.n_bits)]))
        self._extras = {key: extras for key, extras in self._extras.items() if key[0] in wanted}
        self._prune_at = 2 * len(self._extras) + _MOST_SPARE_EXTRAS

    def extras_of(self, solutions: Array, front: Array) -> dict[str, list[Any]] | None:
        if not self._extras:
            return None
        keys = map(_key, solutions, front.tolist())
        return by_column([self._extras.get(key, {}) for key in keys]) or None

    def traces(self, late: Late, evaluations: int, generation: int | None, maximize: Array) -> dict[str, Any]:
        """A result's `trace` and `kept`. `generation` is that of the late rows, or None if the search has none."""
        if not self.keeps_all and not self._history:
            return {}
        values = penalised(late.rows)
        counts = np.maximum(0, evaluations - np.arange(len(values))[::-1])
        stamps = np.column_stack([counts, np.full_like(counts, generation or 0), values[:, -1] == 0])
        last = _Rows(stamps, values, np.packbits(late.bits, axis=1))
        rows = _joined([*self._parts, last])
        if generation is None:
            rows.stamps[:, 1] = np.maximum(0, (rows.stamps[:, 0] - 1) // PAPER_SUBPROBLEMS)

        whole = self._whole(rows, late) if self.keeps_all else None
        if self._keep:
            return {"trace": whole}
        return {"trace": self._of_the_front(rows, maximize) if self._history else None, "kept": whole}

    def _whole(self, rows: _Rows, late: Late) -> Trace:
        details, n_bits = None, late.bits.shape[1]
        if self._details or any(isinstance(answer, Detailed) for answer in late.answers):
            details = self._details + [_NO_DETAILS] * (len(rows.values) - len(late.answers) - len(self._details))
            details += map(details_of, late.answers)
        violations = np.where(rows.values[:, -1] >= loop.PENALTY, np.inf, rows.values[:, -1])
        evaluations, generations = rows.stamps[:, 0], rows.stamps[:, 1]
        return Trace(evaluations, generations, rows.values[:, :-1], violations, rows.packed, n_bits, details=details)

    def _of_the_front(self, rows: _Rows, maximize: Array) -> Trace:
        stamps, values, _ = _improvements(rows)
        exact_at = None if isinstance(self._history, bool) else self._history
        kept = np.full(len(stamps), exact_at is None)
        for count in exact_at or ():
            so_far = np.flatnonzero(stamps[:, 0] <= count)
            kept[so_far[nondominated(values[so_far, :-1], maximize)]] = True
        return Trace(stamps[kept, 0], stamps[kept, 1], values[kept, :-1], exact_at=exact_at)


def _size(details: Details) -> int:
    """In bytes, roughly."""
    return 200 + 32 * len(details.constraints) + sum(60 + sys.getsizeof(each) for each in details.extras.values())


def _improvements(rows: _Rows) -> _Rows:
    return _Rows(*(part[rows.stamps[:, 2] == 1] for part in rows))


def _joined(parts: list[_Rows]) -> _Rows:
    return _Rows(*map(np.concatenate, zip(*parts, strict=True)))
