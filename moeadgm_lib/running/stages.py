"""Where an engine's solutions come from: first the opening, and then the search, in batches or one by one."""

from collections import deque
from collections.abc import Collection
from typing import NamedTuple, Protocol

import numpy as np

from ..core import loop
from ..problems.base import BaseProblem
from ..problems.record import Record, Solution
from .driver import Driver

_MOST_DRAWS = 1000  # batches of random strings that may fail in a row
_MOST_RANDOM = 100  # strings in each


class Query(NamedTuple):
    """A solution that waits for its record. `lane` is where the search holds it, or None if it did not propose it."""

    number: int
    solution: Solution
    lane: int | None


Proposal = tuple[Solution, int | None]  # a query's solution and lane


class Stage(Protocol):
    def propose(self, out: Collection[Query]) -> list[Proposal] | None:
        """Take one step, which may give some. None if there will be none until one of those `out` is answered."""

    def accept(self, query: Query, record: Record) -> None: ...


class FirstEvaluations:
    """The starting solutions, or else one of the search's `first_strings`, or else a batch of random strings.

    Either way their values tell how many objectives there are, which the search's arrays depend on.

    given: records that are no evaluations of this run. inherited: those that are, from its checkpoint.
    """

    def __init__(
        self,
        problem: BaseProblem,
        given: list[Record],
        inherited: list[Record],
        unknown: list[Solution],
        *,
        width: int,
        budget: int,
        first_strings: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self._problem = problem
        self._key = problem.declaration.key
        self._width = width
        self._budget = budget
        self._rng = rng
        self._old = given + inherited
        self._told: dict[int, Record] = {}  # by query, so that the order of the answers does not matter
        self._unknown = deque(unknown)
        self._draws = 0
        self.are_drawn = not (self._old or unknown)
        self._first_strings = deque(first_strings if self.are_drawn else ())
        self.n_given = len(given)
        self.inherited = len(inherited)
        self.has_values = any(record.objectives for record in self._old)

    @property
    def evaluations(self) -> int:
        return self.inherited + len(self._told)

    @property
    def is_over(self) -> bool:
        return self.has_values and not self._unknown

    @property
    def records(self) -> list[Record]:
        return self._old + [self._told[number] for number in sorted(self._told)]

    def propose(self, out: Collection[Query]) -> list[Proposal] | None:
        left = self._budget - self.evaluations - len(out)
        if self._first_strings and left > 0:
            bits = self._first_strings.popleft()[None].astype(np.int64)
            self._unknown.extend(self._problem.mended(self._problem.decoded(bits)))
        while not self._unknown and left > 0 and self._draws < _MOST_DRAWS:
            bits = self._rng.integers(0, 2, (min(self._width, _MOST_RANDOM, left), self._problem.n_bits))
            drawn = {self._key(each): each for each in self._problem.mended(self._problem.decoded(bits))}
            seen = {self._key(query.solution) for query in out}
            seen.update(self._key(record.solution) for record in self.records)
            self._unknown.extend(solution for key, solution in drawn.items() if key not in seen)
            self._draws += 1
        count = min(self._width, len(self._unknown))
        return [(self._unknown.popleft(), None) for _ in range(count)] or None

    def accept(self, query: Query, record: Record) -> None:
        self._told[query.number] = record
        self.has_values |= bool(record.objectives)


class Batches:
    """The search proposes a whole batch, and takes it in once every solution has its record."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver

    def propose(self, out: Collection[Query]) -> list[Proposal] | None:
        code = self._driver.binding.call()
        if code <= 0:
            self._driver.attend_to(code)
            return []
        waiting = self._driver.run.lanes.waiting[:code].tolist()
        return [(self._driver.solution(lane), lane) for lane in waiting]

    def accept(self, query: Query, record: Record) -> None:
        assert query.lane is not None
        self._driver.answer(query.lane, record)


class OneByOne:
    """The search proposes one solution while others are out, and takes in each record as it arrives."""

    _GIVEN = 0  # the lane for a solution that the search did not propose

    def __init__(self, driver: Driver, budget: int) -> None:
        self._driver = driver
        self._budget = budget
        self._unused = iter(range(1, len(self._driver.run.lanes.strings)))
        self._free = deque[int]()
        self._twins: list[int] = []  # lanes whose string is out in another query
        self._was_blocked = False

    def propose(self, out: Collection[Query]) -> list[Proposal] | None:
        if not self._free and (lane := next(self._unused, None)) is not None:
            self._free.append(lane)
        if not self._free:
            return None
        code = self._driver.propose_into(self._free[0], self._budget - len(out))
        if code in Driver.REASONS and out:
            return None
        if code == loop.BLOCKED:  # which a search may be once, to begin a generation
            is_stuck = self._was_blocked and bool(out)
            self._was_blocked = True
            return None if is_stuck else []
        if code <= 0:
            self._driver.attend_to(code)
            return []
        self._was_blocked = False
        return self._unless_twin(self._free.popleft(), out)

    def _unless_twin(self, lane: int, out: Collection[Query]) -> list[Proposal]:
        run = self._driver.run
        not_cached = [query.solution for query in out if query.lane is None and run.cache.capacity]
        is_out = (
            bool(not_cached) and (self._driver.declaration.bits_of(not_cached) == run.lanes.bits[lane]).all(1).any()
        )
        if run.lanes.is_new[lane] and not is_out:
            return [(self._driver.solution(lane), lane)]
        self._twins.append(lane)
        return []

    def accept(self, query: Query, record: Record) -> None:
        strings = self._driver.run.lanes.strings
        lane = self._GIVEN if query.lane is None else query.lane
        if query.lane is None:
            self._driver.adopt(lane, record)
        else:
            self._driver.answer(lane, record)
            self._driver.accept(lane)
            self._free.append(lane)
        for twin in [twin for twin in self._twins if np.array_equal(strings[twin], strings[lane])]:
            self._twins.remove(twin)
            self._driver.accept_twin(twin, lane)
            self._free.append(twin)
        self._was_blocked = False
        self._driver.drain_log()
