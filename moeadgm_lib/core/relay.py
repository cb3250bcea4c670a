"""Between the compiled loop and a search in Python: strings go one way, and their evaluations the other."""

import inspect
import numbers
from collections import deque
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from .._kernels import Array, unpack
from .contract import RunningSearch, SearchInput
from .evaluation import Evaluation
from .loop import NEEDS_PYTHON, PENALTY, READY, WAIT, Run

REPORT_EVERY = 201  # evaluations, which is one generation of the paper's method
_MOST_EMPTY_YIELDS = 1000
_CLOCKS = ("generations", "evaluations")
_REPLY, _LANE, _ACCEPTED = range(3)


class _Mailbox(NamedTuple):
    letter: Array  # the three numbers above
    accepted: Array  # the lanes that Python has not heard of; each keeps its values until it is proposed again

    def propose(self, run: Run, lane: int) -> int:
        reply = self.letter[_REPLY]
        self.letter[_REPLY] = NEEDS_PYTHON
        self.letter[_LANE] = lane
        return reply

    def accept(self, run: Run, lane: int) -> None:
        self.accepted[self.letter[_ACCEPTED]] = lane
        self.letter[_ACCEPTED] += 1


class Relay:
    """For a search with begin, propose and accept. `search` is the run's copy of the user's object."""

    def __init__(self, run: Run, search: Any) -> None:
        self._run = run
        self._status: Any = run.status  # whose fields are quick to reach by name
        self._search = search
        self._name = type(search).__name__
        self._mailbox = _Mailbox(np.array([NEEDS_PYTHON, 0, 0]), np.zeros(len(run.lanes.strings), np.int64))
        self._letter = self._mailbox.letter.data  # far quicker to reach than the array
        self._octets = list(run.lanes.strings.view(np.uint8)[:, : (run.n_bits + 7) // 8])
        self._out: set[int] = set()
        self._generation = -1
        self._reports: list[dict[str, Any]] | None = None

    def started(self, given: SearchInput, *, reports: bool) -> RunningSearch:
        self._reports = [] if reports else None
        self._begin(given.rng)
        self._adopt(given.strings, given.values)
        return RunningSearch(self._mailbox, self._findings, self._assist, self._adopt, self._own_end, self._conclude)

    # What depends on how the search is written

    def _begin(self, rng: np.random.Generator) -> None:
        self._search.begin(self._run.n_bits, len(self._run.signs), rng)

    def _accept(self, evaluation: Evaluation) -> None:
        self._search.accept(evaluation)

    def _catch_up(self) -> None:
        """Called once the search has accepted all that has been evaluated."""

    def _propose(self, lane: int) -> Array | None:
        bits = self._search.propose(lane)
        if bits is None and self._out:  # otherwise there is nothing to wait for, which is a fault
            return None
        return checks.one_string(f"What {self._name}.propose returns", bits, self._run.n_bits)

    def _own_end(self) -> str | None:
        return None

    # The loop's side

    def _adopt(self, strings: Array, values: Array) -> None:
        for bits, row in zip(unpack(strings, self._run.n_bits), values, strict=True):
            self._tell(bits, row, None)

    def _tell(self, bits: Array, row: Array, lane: int | None) -> None:
        violation = row.item(-1)
        self._accept(Evaluation(bits, row[:-1].copy(), violation if violation < PENALTY else np.inf, lane))

    def _hand_over(self) -> None:
        """Give the search all that has been evaluated, and see how far it has come."""
        for lane in self._mailbox.accepted[: self._letter[_ACCEPTED]].tolist():
            self._out.discard(lane)
            bits = np.unpackbits(self._octets[lane], count=self._run.n_bits, bitorder="little")
            self._tell(bits.astype(np.int64), self._run.lanes.values[lane], lane)
        self._letter[_ACCEPTED] = 0
        self._catch_up()
        if not self._search.HAS_GENERATIONS:
            if self._reports is not None:
                self._report_if_due()
        elif self._search.generation != self._generation:
            self._generation = self._search.generation
            self._status["generation"] = self._generation
            self._report(self._generation)

    def _assist(self) -> None:
        generation = self._generation
        self._hand_over()
        lane = self._letter[_LANE]
        if self._generation != generation or self._own_end():
            self._letter[_REPLY] = WAIT  # so that the loop sees whether the run is over
            return
        bits = self._propose(lane)
        if bits is None:
            self._letter[_REPLY] = WAIT
            return
        self._octets[lane][:] = np.packbits(bits, bitorder="little")
        self._out.add(lane)
        self._letter[_REPLY] = READY

    def _conclude(self) -> None:
        if self._letter[_ACCEPTED] or self._generation < 0:
            self._hand_over()

    def _report_if_due(self) -> None:
        generation = self._status["evaluations"].item() // REPORT_EVERY - 1
        if generation >= 0 and (not self._reports or generation > self._reports[-1]["generations"]):
            self._report(generation)

    def _report(self, generation: int) -> None:
        if self._reports is None:
            return
        reported = self._search.report()
        if not hasattr(reported, "items"):
            raise ValueError(f"{self._name}.report must return a dict of numbers by name, not {reported!r}.")
        row = dict(zip(_CLOCKS, [generation, self._status["evaluations"].item()], strict=True))
        for name, given in reported.items():
            value = given.item() if isinstance(given, np.generic) else given
            if name in _CLOCKS:
                raise ValueError(f"{self._name}.report returns {name!r}, which every report has already. Rename it.")
            if not isinstance(value, numbers.Real | str | None):
                raise ValueError(f"{self._name}.report must give one number or text for {name!r}, not {value!r}.")
            row[str(name)] = value if isinstance(value, int | str | None) else float(value)
        self._reports.append(row)

    def _findings(self) -> dict[str, Any]:
        return {"search": self._search, "reported": None if self._reports is None else list(self._reports)}


class StepsRelay(Relay):
    """For a search that is one generator, `steps`."""

    def _begin(self, rng: np.random.Generator) -> None:
        self._search.starts = []
        self._steps = _steps_of(self._search, self._run.n_bits, len(self._run.signs), rng)
        self._reply: object = None  # for the generator: an evaluation, or a list with one for each row
        self._unproposed = deque[tuple[int, Array]]()  # the rows that it has yielded last, with their places
        self._place_of_lane: dict[int, int] = {}
        self._empty_yields = 0  # in a row
        self._has_finished = False

    def _accept(self, evaluation: Evaluation) -> None:
        if evaluation.lane is None:
            self._search.starts.append(evaluation)
            return
        place = self._place_of_lane.pop(evaluation.lane)
        if isinstance(self._reply, list):
            self._reply[place] = evaluation
        else:
            self._reply = evaluation

    def _catch_up(self) -> None:
        """Once all that it has yielded is answered, run the generator until it yields again."""
        if self._unproposed or self._place_of_lane:
            return
        try:
            yielded = self._steps.send(self._reply)
        except StopIteration:
            self._has_finished = True
            return
        is_empty = isinstance(yielded, list | tuple) and not yielded
        what = f"What {self._name}.steps yields"
        rows = np.zeros(0) if is_empty else checks.bit_rows(what, yielded, self._run.n_bits)
        self._unproposed.extend(enumerate(rows))
        self._reply = [None] * len(rows) if is_empty or np.ndim(yielded) > 1 else None
        self._empty_yields = 0 if len(rows) else self._empty_yields + 1

    def _propose(self, lane: int) -> Array | None:
        if not self._unproposed:
            return None
        self._place_of_lane[lane], bits = self._unproposed.popleft()
        return bits

    def _own_end(self) -> str | None:
        if self._has_finished:
            return "finished"
        return "stalled" if self._empty_yields >= _MOST_EMPTY_YIELDS else None


def _steps_of(search: Any, n_bits: int, n_objectives: int, rng: np.random.Generator) -> Generator[Any, object, None]:
    """As a generator, it calls `steps` only once the starting solutions are in."""
    steps = search.steps(n_bits, n_objectives, rng)
    if not inspect.isgenerator(steps):
        raise ValueError(f"{type(search).__name__}.steps has no yield. Write evaluation = yield bits for each string.")
    yield from steps
