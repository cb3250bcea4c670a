"""Between the compiled loop and a search in Python: strings go one way, and their evaluations the other."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from .._kernels import Array, unpack
from .contract import Given, Started
from .evaluation import Evaluation
from .loop import NEEDS_PYTHON, PENALTY, READY, WAIT, Run
from .stepping import Stepping

REPORT_EVERY = 201  # evaluations, which is one generation of the paper's method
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
    """`search` is the run's copy of the user's object, and `player` has its begin, propose and accept."""

    def __init__(self, run: Run, search: Any, player: Any) -> None:
        self._run = run
        self._status: Any = run.status  # whose fields are quick to reach by name
        self._search = search
        self._player = player
        self._steps = player if isinstance(player, Stepping) else None
        self._name = type(search).__name__
        self._mailbox = _Mailbox(np.array([NEEDS_PYTHON, 0, 0]), np.zeros(len(run.lanes.strings), np.int64))
        self._letter = self._mailbox.letter.data  # far quicker to reach than the array
        self._octets = list(run.lanes.strings.view(np.uint8)[:, : (run.n_bits + 7) // 8])
        self._out: set[int] = set()
        self._generation = -1
        self._reports: list[dict[str, Any]] | None = None

    def started(self, given: Given, *, reports: bool) -> Started:
        self._reports = [] if reports else None
        self._player.begin(self._run.n_bits, len(self._run.signs), given.rng)
        self._adopt(given.strings, given.values)
        return Started(self._mailbox, self._findings, self._assist, self._adopt, self._own_end, self._conclude)

    def _adopt(self, strings: Array, values: Array) -> None:
        for bits, row in zip(unpack(strings, self._run.n_bits), values, strict=True):
            self._tell(bits, row, None)

    def _tell(self, bits: Array, row: Array, lane: int | None) -> None:
        violation = row.item(-1)
        self._player.accept(Evaluation(bits, row[:-1].copy(), violation if violation < PENALTY else np.inf, lane))

    def _hand_over(self) -> None:
        """Give the search all that has been evaluated, and see how far it has come."""
        for lane in self._mailbox.accepted[: self._letter[_ACCEPTED]].tolist():
            self._out.discard(lane)
            bits = np.unpackbits(self._octets[lane], count=self._run.n_bits, bitorder="little")
            self._tell(bits.astype(np.int64), self._run.lanes.values[lane], lane)
        self._letter[_ACCEPTED] = 0
        if self._steps:
            self._steps.catch_up()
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
        bits = self._player.propose(lane)
        if bits is None and (self._out or self._steps):  # otherwise there is nothing to wait for, which is a fault
            self._letter[_REPLY] = WAIT
            return
        if not self._steps:
            bits = checks.one_string(f"What {self._name}.propose returns", bits, self._run.n_bits)
        self._octets[lane][:] = np.packbits(bits, bitorder="little")
        self._out.add(lane)
        self._letter[_REPLY] = READY

    def _conclude(self) -> None:
        if self._letter[_ACCEPTED] or self._generation < 0:
            self._hand_over()

    def _own_end(self) -> str | None:
        if self._steps and self._steps.has_finished:
            return "finished"
        return "stalled" if self._steps and self._steps.has_stalled else None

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
