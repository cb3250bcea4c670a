"""Where an engine's strings come from: first the opening, and then the search, in batches or one by one."""

from collections import deque
from collections.abc import Collection
from typing import NamedTuple, Protocol

import numpy as np

from .._kernels import Array
from ..core import loop
from ..history.fitting import Record, key_of
from ..problems.answers import Answer, as_row
from ..problems.base import BaseProblem
from .driver import Driver
from .recorder import Late
from .starts import distinct

_MOST_DRAWS, _MOST_RANDOM = 1000, 100  # batches that may fail in a row, and strings in each


class Trial(NamedTuple):
    """A string that waits for its answer. `lane` is where the search holds it, or None if it did not propose it."""

    number: int
    bits: Array
    lane: int | None


Proposal = tuple[Array, int | None]  # a trial's bits and lane


class Stage(Protocol):
    def propose(self, out: Collection[Trial]) -> list[Proposal] | None:
        """Take one step, which may give strings. None if there will be none until one of those `out` is answered."""

    def accept(self, trial: Trial, answer: Answer) -> None: ...


class Start(NamedTuple):
    bits: Array
    answer: Answer
    counts: bool  # as an evaluation of this run


class Opening:
    """The user's starting solutions, or else a batch of random strings.

    Either way their values tell how many objectives there are, which the search's arrays depend on.
    """

    def __init__(
        self, problem: BaseProblem, known: list[Record], unknown: list[Array], *, width: int, budget: int,
        rng: np.random.Generator,
    ) -> None:  # fmt: skip
        self._problem, self._width, self._budget, self._rng = problem, width, budget, rng
        self._given = [Start(bits, answer, False) for bits, answer in known if answer is not None]
        self._told: dict[int, Start] = {}  # by trial, so that the order of the answers does not matter
        self._unknown, self._draws = deque(unknown), 0
        self.evaluations = self.inherited = 0
        self.has_values = bool(known)

    def inherit(self, records: list[Record], again: list[Array], *, reserved: int) -> None:
        """Take over a checkpoint's evaluations, and strings to evaluate `again`, within the budget that is free."""
        for bits, answer in records:
            if answer is not None:
                self._given.append(self._counted(bits, answer))
        self.inherited = self.evaluations
        known = {key_of(record.bits) for record in records} if self._unknown or again else set()
        unknown = [bits for bits in distinct([*self._unknown, *again]) if key_of(bits) not in known]
        self._unknown = deque(unknown[: max(0, self._budget - self.evaluations - reserved)])

    def _counted(self, bits: Array, answer: Answer) -> Start:
        self.evaluations += 1
        self.has_values |= not isinstance(answer, str)
        return Start(bits, answer, True)

    @property
    def is_over(self) -> bool:
        return self.has_values and not self._unknown

    @property
    def starts(self) -> list[Start]:
        return self._given + [self._told[number] for number in sorted(self._told)]

    def propose(self, out: Collection[Trial]) -> list[Proposal] | None:
        left = self._budget - self.evaluations - len(out)
        while not self._unknown and left > 0 and self._draws < _MOST_DRAWS:
            count = min(self._width, _MOST_RANDOM, left)
            drawn = self._problem.repaired(self._rng.integers(0, 2, (count, self._problem.n_bits)))
            seen = {key_of(trial.bits) for trial in out} | {key_of(start.bits) for start in self.starts}
            self._unknown.extend(bits for bits in distinct(drawn) if key_of(bits) not in seen)
            self._draws += 1
        count = min(self._width, len(self._unknown))
        return [(self._unknown.popleft().astype(np.int64), None) for _ in range(count)] or None

    def accept(self, trial: Trial, answer: Answer) -> None:
        self._told[trial.number] = self._counted(trial.bits, answer)

    def late(self) -> Late:
        starts, width = self.starts, self._problem.n_objectives or 0
        bits = np.array([start.bits for start in starts], np.uint8).reshape(-1, self._problem.n_bits)
        answers = [start.answer for start in starts]
        rows = np.array([as_row(answer, width) for answer in answers], float).reshape(-1, width + 1)
        return Late(bits, rows, answers)


class Batches:
    """The search proposes a whole batch, and takes it in once every string has its answer."""

    def __init__(self, driver: Driver) -> None:
        self._driver, self._loop = driver, driver.loop

    def propose(self, out: Collection[Trial]) -> list[Proposal] | None:
        self._driver.line_up()
        code = self._loop.advance()
        if code <= 0:
            self._driver.attend_to(code)
            return []
        return [(self._loop.run.lanes.bits[lane].copy(), lane) for lane in self._loop.waiting(code)]

    def accept(self, trial: Trial, answer: Answer) -> None:
        assert trial.lane is not None
        self._driver.answer(trial.lane, answer)


class OneByOne:
    """The search proposes one string while others are out, and takes in each answer as it arrives."""

    _GIVEN = 0  # the lane for a string that the search did not propose

    def __init__(self, driver: Driver, budget: int) -> None:
        self._driver, self._loop, self._budget = driver, driver.loop, budget
        self._unused = iter(range(1, len(self._loop.run.lanes.strings)))
        self._free = deque[int]()
        self._twins: list[int] = []  # lanes whose string is out in another trial
        self._was_blocked = False

    def propose(self, out: Collection[Trial]) -> list[Proposal] | None:
        if not self._free and (lane := next(self._unused, None)) is not None:
            self._free.append(lane)
        if not self._free:
            return None
        self._loop.aim_at(self._free[0], self._budget - len(out))
        code = self._loop.advance()
        if code in Driver.REASONS and out:
            return None
        if code == loop.BLOCKED:  # which a search may be once, to begin a generation
            is_stuck, self._was_blocked = self._was_blocked and bool(out), True
            return None if is_stuck else []
        if code <= 0:
            self._driver.attend_to(code)
            return []
        self._was_blocked = False
        self._loop.set_aside()
        return self._unless_twin(self._free.popleft(), out)

    def _unless_twin(self, lane: int, out: Collection[Trial]) -> list[Proposal]:
        run = self._loop.run
        bits = run.lanes.bits[lane].copy()
        not_cached = [trial for trial in out if trial.lane is None and run.cache.capacity]
        if run.lanes.is_new[lane] and not any(np.array_equal(trial.bits, bits) for trial in not_cached):
            return [(bits, lane)]
        self._twins.append(lane)
        return []

    def accept(self, trial: Trial, answer: Answer) -> None:
        lanes = self._loop.run.lanes
        lane = self._GIVEN if trial.lane is None else trial.lane
        if trial.lane is None:
            self._driver.adopt(lane, trial.bits, answer)
        else:
            self._driver.answer(lane, answer)
            self._driver.line_up()
            self._loop.accept(lane)
            self._free.append(lane)
        for twin in [twin for twin in self._twins if np.array_equal(lanes.bits[twin], trial.bits)]:
            self._twins.remove(twin)
            self._loop.accept_twin(twin, lane)
            self._free.append(twin)
        self._was_blocked = False
        self._driver.drain_log()
