"""The engine of an asynchronous run, which gives out a new string while others are out."""

import itertools
from collections import deque
from typing import Any

import numpy as np

from .._kernels import Array, pack
from ..core import loop
from ..storage.checkpoint import Answer
from . import findings
from .engine import Engine


class AsynchronousEngine(Engine):
    """`ask` names tickets in the place of lanes, and each answer is recorded as it arrives."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments, asks=True)
        self.out: dict[int, Array] = {}  # by ticket
        self._lanes: dict[int, int] = {}  # of those that the search has proposed
        self._tickets, self._unused = itertools.count(), iter(range(1, self.options.lanes))  # lane 0 is for given ones
        self._free, self._parked = deque[int](), list[int]()  # a parked lane's string is out in another
        self._skip: set[bytes] = set()  # starting strings that were still out when the search began

    def bits_of(self, lanes: list[int]) -> Array:
        return np.array([self.out[ticket] for ticket in lanes], np.int64).reshape(-1, self.problem.n_bits)

    def ask(self, count: int | None = None) -> list[int]:
        """Up to `count` new tickets; by default as many as bring those that are out up to the batch size."""
        tickets: list[int] = []
        for _ in range(self.options.batch_size - len(self.out) if count is None else count):
            self._check_outside_rules()
            if self.reason or (found := self._next()) is None:
                break
            tickets.append(next(self._tickets))
            self.out[tickets[-1]], self._lanes[tickets[-1]] = found
        return tickets

    def _next(self) -> tuple[Array, int] | None:
        if opening := self.opening:
            if opening.unknown or not opening.has_values:
                if (bits := opening.next_alone(list(self.out.values()))) is None and not self.out:
                    self.reason = "max_evaluations" if self.evaluations >= self.budget else "stalled"
                return None if bits is None else (bits, 0)
            self._begin_search(opening)
            self._skip = {bits.tobytes() for bits in self.out.values()} if self.run.cache.capacity else set()
        status, blocked = self.run.status[0], 0
        status.max_evaluations = self.budget - len(self.out)
        while blocked < 2 and not self.reason:  # a search may block once, to begin a generation
            if not self._free:
                self._free.extend(itertools.islice(self._unused, 1))
            if not self._free:
                return None
            status.first, self.open = self._free[0], []
            code = self._loop.call()
            if code in (loop.BUDGET, loop.GENERATIONS, loop.EXHAUSTED, loop.STALLED) and self.out:
                return None
            blocked += code == loop.BLOCKED
            self._react(code)
            if code > 0:
                lane, status.stage, status.out = self._free.popleft(), loop.IDLE, 0
                if self.run.lanes.is_new[lane] and self.run.lanes.bits[lane].tobytes() not in self._skip:
                    return self.run.lanes.bits[lane].copy(), lane
                self._parked.append(lane)
        return None

    def tell(self, lane: int, answer: Answer, *, replayed: bool = False) -> None:
        self.problem.check_width(self.out[lane], answer)
        self.give(self.out.pop(lane), answer, self._lanes.pop(lane))

    def give(self, bits: Array, answer: Answer, lane: int = 0) -> None:
        """Record an answer. Lane 0 is for a string that the search did not propose."""
        self._note(bits, answer, is_paid=True)
        if self.opening:
            return self.opening.starts.append(self.opening.counted(bits, answer))
        lanes, row = self.run.lanes, findings.as_row(answer, len(self.run.signs))
        self._skip.discard(bits.tobytes())
        if lane:
            lanes.values[lane], lanes.answered[lane] = row, True
            self._accept(lane)
        else:
            self._record_given(0, pack(bits), row)
            if self.search.adopt:
                self.search.adopt(lanes.strings[:1].copy(), lanes.values[:1].copy())
        for twin in [twin for twin in self._parked if np.array_equal(lanes.bits[twin], bits)]:
            self._parked.remove(twin)
            lanes.slots[twin], lanes.is_new[twin] = 0, False
            kept = self.run.cache.values[0].copy()
            self.run.cache.values[0] = lanes.values[lane]  # its own slot may be another string's by now
            self._accept(twin)
            self.run.cache.values[0] = kept
        self._check_outside_rules()
        self.on_pause()

    def _accept(self, lane: int) -> None:
        status = self.run.status[0]
        steps, status.steps_left = status.steps_left, 0  # so that it proposes nothing yet
        status.stage, status.first, status.out = loop.RECORD, lane, 1
        self._loop.call()
        status.steps_left = steps
        self._drain_log()
        self._free.append(lane)
