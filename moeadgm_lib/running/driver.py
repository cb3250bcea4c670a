"""The loop as Python sees it: its start, what it needs from Python, and its pace. Nothing else sets its stage."""

import time
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._kernels import Array, new_generator, pack, to_text, unpack
from .._kernels.binding import Binding
from ..core import loop
from ..core.contract import Algorithm, SearchInput
from ..problems.base import BaseProblem, Kernels
from ..problems.record import Record, Solution
from . import setup
from .options import Options
from .recorder import Recorder

_SLICE_SECONDS = 0.05  # Ctrl-C waits for the compiled call to return
_MOST_STEPS = 20_000  # of a slice


class Driver:
    """The loop records the `starts` before the search proposes anything. The first `n_given` are no evaluations.

    inherited: how many of them are the evaluations of a checkpoint.
    """

    REASONS: ClassVar[dict[int, str]] = {
        loop.BUDGET: "max_evaluations",
        loop.GENERATIONS: "generations",
        loop.EXHAUSTED: "exhausted",
        loop.STALLED: "stalled",
    }

    def __init__(
        self,
        problem: BaseProblem,
        algorithm: Algorithm,
        options: Options,
        recorder: Recorder,
        *,
        kernels: Kernels,
        starts: Sequence[Record],
        are_drawn: bool,
        n_given: int,
        inherited: int,
        rng: np.random.Generator,
        seed: int,
        kernel_seed: np.random.SeedSequence,
    ) -> None:
        self._problem = problem
        self._options = options
        self._recorder = recorder
        self.declaration = problem.declaration
        self.reason: str | None = None
        self.compiling_seconds = 0.0
        self.on_pause: Callable[[], None] = lambda: None
        self.is_watched = False  # whether Python must see every step
        self._reads_constraints = algorithm.READS_CONSTRAINTS
        self._missing_targets = options.target
        self._constraints: dict[bytes, tuple[float, ...]] = {}
        self._mended: dict[int, Solution] = {}  # by lane: what the repair returned, which bits may only come near

        n_objectives = len(problem.maximize)
        algorithm = setup.as_run(problem, algorithm, options, n_objectives)
        self._past_generations = max(0, inherited // algorithm.population(problem.n_bits, n_objectives) - 1)
        self.run = run = setup.new_run(
            problem,
            algorithm,
            options,
            kernels,
            new_generator(kernel_seed),
            n_starts=len(starts),
            past_generations=self._past_generations,
            logs_all=recorder.keeps_all,
        )
        bits = self.declaration.bits_of([record.solution for record in starts])
        rows = np.array([record.row(n_objectives) for record in starts])
        strings = pack(bits)
        for string, record in zip(strings, starts, strict=True):
            if self._reads_constraints and record.constraints:
                self._constraints[string.tobytes()] = tuple(record.constraints.values())
        sizes = loop.axes(run.n_bits, n_objectives, options.lanes)
        values = _as_recorded(rows, run.signs)
        given = SearchInput(strings, values, seed, rng, sizes, problem.encoding, self._constraints, are_drawn)
        self.search = algorithm.start(run, given)
        self.status = np.asarray(run.status)  # a field of the whole array is quicker to reach than one of its record

        began = time.perf_counter()
        self.binding = Binding(loop.advance, run, self.search.state)  # its `call` runs until Python is needed
        self.binding.compile_if_it_pays(0, at_once=options.max_seconds is not None)
        self.compiling_seconds += time.perf_counter() - began
        for index in range(len(starts)):
            self.status["evaluations"] -= index < n_given
            self._record_given(0, bits[index], rows[index])
            if index % 1000 == 0:
                self.drain_log()
            self.binding.compile_if_it_pays((index + 1) / len(starts))
        self.drain_log()
        recorder.follow(run)
        self._slice_steps = 1
        self._slice_began = time.perf_counter()

    @property
    def evaluations(self) -> int:
        """Those that the loop has recorded, and the answers that it will record next."""
        return int(self.status["evaluations"].item() + np.count_nonzero(self.run.lanes.answered))

    @property
    def generation(self) -> int:
        """The last complete one of this process, which is -1 during the first population."""
        return int(self.status["generation"].item())

    @property
    def generations(self) -> int:
        return max(0, self.generation) + self._past_generations

    def solution(self, lane: int) -> Solution:
        """What a lane's string stands for. Here it is decoded, once."""
        if lane in self._mended:
            return self._mended.pop(lane)
        return self._problem.decoded(self.run.lanes.bits[[lane]])[0]

    def answer(self, lane: int, record: Record) -> None:
        self.share_constraints(lane, record)
        self.run.lanes.values[lane] = record.row(len(self.run.signs))
        self.run.lanes.answered[lane] = True

    def share_constraints(self, lane: int, record: Record) -> None:
        if self._reads_constraints and record.constraints:
            self._constraints[self.run.lanes.strings[lane].tobytes()] = tuple(record.constraints.values())

    def _record_given(self, lane: int, bits: Array, row: ArrayLike) -> None:
        """Archive and cache a string that the search did not propose."""
        lanes = self.run.lanes
        lanes.strings[lane] = pack(bits)
        lanes.values[lane] = row
        lanes.is_new[lane] = lanes.answered[lane] = True
        self._enter(loop.GIVEN, lane)

    def _enter(self, stage: int, lane: int) -> None:
        self.status["stage"] = stage
        self.status["first"] = lane
        self.status["out"] = 1
        self.binding.call()

    # In an asynchronous run, each string waits in its lane while the next is proposed into another.

    def propose_into(self, lane: int, budget: int) -> int:
        """Returns what the loop has. A string that waits for its values is set aside."""
        self.status["first"] = lane
        self.status["max_evaluations"] = budget
        code = self.binding.call()
        if code > 0:
            self.status["stage"] = loop.IDLE
            self.status["out"] = 0
        return code

    def accept(self, lane: int) -> None:
        """Record a lane that was set aside and has its answer, and let the search take it in."""
        steps = self.status["steps_left"].item()
        self.status["steps_left"] = 0  # so that it proposes nothing yet
        self._enter(loop.RECORD, lane)
        self.status["steps_left"] = steps

    def accept_twin(self, lane: int, recorded: int) -> None:
        """The same for a lane whose string has just been recorded from another. It costs no evaluation."""
        lanes = self.run.lanes
        lanes.values[lane] = lanes.values[recorded]
        lanes.is_new[lane] = False
        lanes.slots[lane] = loop.NO_SLOT
        self.accept(lane)

    def adopt(self, lane: int, record: Record) -> None:
        """Record an evaluation that the search did not propose, and tell it."""
        lanes = self.run.lanes
        [bits] = self.declaration.bits_of([record.solution])
        self._record_given(lane, bits, record.row(len(self.run.signs)))
        self.share_constraints(lane, record)
        if self.search.adopt:
            self.search.adopt(lanes.strings[[lane]], lanes.values[[lane]])

    # What else the loop returns for

    def attend_to(self, code: int) -> None:
        """Do what the loop has returned for, if that is not an evaluation."""
        if code == loop.NEEDS_PYTHON:
            assert self.search.assist
            self.search.assist()
            if reason := self.search.own_end():
                self.drain_log()
                self.reason = self.reason or reason
        elif code == loop.NEEDS_REPAIR:
            first = self.status["first"].item()
            strings = self.run.lanes.strings[first : first + self.status["out"].item()]
            strings[:] = pack(self._repaired(unpack(strings, self.run.n_bits), first))
            self.status["stage"] = loop.LOOK_UP
        elif code == loop.BAD_VALUE:
            bits = unpack(self.run.lanes.strings[self.status["bad_lane"].item()], self._problem.n_bits)
            self._problem.record(bits)  # raises the full explanation, unless the function is noisy
            raise ValueError(f"{self._problem.name} returned NaN, or too few or too many values, for {to_text(bits)}.")
        else:
            self.drain_log()
            self.reason = self.reason or self.REASONS.get(code)
            if not self.reason and self.status["steps_left"].item() <= 0:
                self._next_slice()

    def _repaired(self, bits: Array, first_lane: int) -> Array:
        encoding = self._problem.encoding
        if encoding and not getattr(self._problem, "repair", None):
            return encoding.to_bits(encoding.to_genes(bits))  # strings that decode alike become one
        mended = self._problem.mended(self._problem.decoded(bits))
        if encoding:
            self._mended.update(enumerate(mended, first_lane))
        return self.declaration.bits_of(mended)

    def drain_log(self) -> None:
        count = self.status["logged"].item()
        if not count:
            return
        self.status["logged"] = 0
        log = loop.Log(*(part[:count] for part in self.run.log))
        self._recorder.log(log, self.run)
        if self._missing_targets is None:
            return
        for point in log.values[log.stamps[:, 2] == 1, :-1]:
            wanted = self._missing_targets * self.run.signs
            self._missing_targets = self._missing_targets[(point < wanted - 1e-12 * np.abs(wanted)).any(axis=1)]
        if not len(self._missing_targets):
            self.reason = "target"

    def _next_slice(self) -> None:
        if self.binding.may_compile:
            self.compiling_seconds += self.binding.compile_if_it_pays(self._share_done())
        now = time.perf_counter()
        growth = min(8, _SLICE_SECONDS / max(now - self._slice_began, 1e-9))
        most = _MOST_STEPS
        if self.is_watched:
            most = 1
        elif self._options.max_seconds is not None or self.generation < 1:
            most = min(most, 10**8 // self._problem.n_bits**2)  # learning the first trees takes time of order n²
        self._slice_steps = max(1, min(int(self._slice_steps * growth), most))
        self._slice_began = now
        self.status["steps_left"] = self._slice_steps
        self._recorder.tidy()
        self.on_pause()

    def _share_done(self) -> float:
        status = self.run.status[0]
        most = min(status.max_evaluations, status.space)
        shares = [(status.evaluations, most), (status.generation + 1, status.max_generations + 1)]
        return max((part / whole for part, whole in shares if 0 < whole < loop.UNLIMITED), default=0.0)


def _as_recorded(rows: Array, signs: Array) -> Array:
    """As the loop has them: every objective is maximised, and an infinite one counts as a violation."""
    objectives = rows[:, :-1]
    violations = np.where(np.isinf(objectives).any(axis=1), loop.PENALTY, rows[:, -1])
    return np.column_stack([objectives * signs, violations])
