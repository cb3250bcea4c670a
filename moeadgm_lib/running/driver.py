"""A search under way: its start, what the loop needs from Python, its pace, and its own reasons to stop."""

import time
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from .._kernels import Array, new_generator, pack, to_text, unpack
from ..core import loop
from ..core.contract import Algorithm, Given
from ..core.stepper import Stepper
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
        run = setup.new_run(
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
        given = Given(strings, values, seed, rng, sizes, problem.encoding, self._constraints, are_drawn)
        self.search = algorithm.start(run, given)

        began = time.perf_counter()
        self.loop = Stepper(run, self.search.state)
        self.loop.binding.compile_if_it_pays(0, at_once=options.max_seconds is not None)
        self.compiling_seconds += time.perf_counter() - began
        for index in range(len(starts)):
            self.loop.record_given(0, bits[index], rows[index], counts=index >= n_given)
            if index % 1000 == 0:
                self.drain_log()
            self.loop.binding.compile_if_it_pays((index + 1) / len(starts))
        self.drain_log()
        recorder.follow(run)
        self._slice_steps = 1
        self._slice_began = time.perf_counter()

    @property
    def generations(self) -> int:
        return max(0, self.loop.generation) + self._past_generations

    def solution(self, lane: int) -> Solution:
        """What a lane's string stands for. Here it is decoded, once."""
        if lane in self._mended:
            return self._mended.pop(lane)
        return self._problem.decoded(self.loop.run.lanes.bits[[lane]])[0]

    def answer(self, lane: int, record: Record) -> None:
        self.share_constraints(lane, record)
        self.loop.answer(lane, record.row(len(self.loop.run.signs)))

    def share_constraints(self, lane: int, record: Record) -> None:
        if self._reads_constraints and record.constraints:
            self._constraints[self.loop.run.lanes.strings[lane].tobytes()] = tuple(record.constraints.values())

    def adopt(self, lane: int, record: Record) -> None:
        """Record an evaluation that the search did not propose, and tell it."""
        lanes = self.loop.run.lanes
        [bits] = self.declaration.bits_of([record.solution])
        self.loop.record_given(lane, bits, record.row(len(self.loop.run.signs)), counts=True)
        self.share_constraints(lane, record)
        if self.search.adopt:
            self.search.adopt(lanes.strings[[lane]], lanes.values[[lane]])

    def _repaired(self, bits: Array) -> Array:
        encoding = self._problem.encoding
        if encoding and not getattr(self._problem, "repair", None):
            return encoding.to_bits(encoding.to_genes(bits))  # strings that decode alike become one
        mended = self._problem.mended(self._problem.decoded(bits))
        if encoding:
            self._mended.update(enumerate(mended, self.loop.status.first))
        return self.declaration.bits_of(mended)

    def attend_to(self, code: int) -> None:
        """Do what the loop has returned for, if that is not an evaluation."""
        if code == loop.NEEDS_PYTHON:
            assert self.search.assist
            self.search.assist()
            if reason := self.search.own_end():
                self.drain_log()
                self.reason = self.reason or reason
        elif code == loop.NEEDS_REPAIR:
            self.loop.repair(self._repaired)
        elif code == loop.BAD_VALUE:
            bits = unpack(self.loop.run.lanes.strings[self.loop.status.bad_lane], self._problem.n_bits)
            self._problem.record(bits)  # raises the full explanation, unless the function is noisy
            raise ValueError(f"{self._problem.name} returned NaN, or too few or too many values, for {to_text(bits)}.")
        else:
            self.drain_log()
            self.reason = self.reason or self.REASONS.get(code)
            if not self.reason and self.loop.is_paused:
                self._next_slice()

    def drain_log(self) -> None:
        if (log := self.loop.take_log()) is None:
            return
        self._recorder.log(log, self.loop.run)
        if self._missing_targets is None:
            return
        for point in log.values[log.stamps[:, 2] == 1, :-1]:
            wanted = self._missing_targets * self.loop.run.signs
            self._missing_targets = self._missing_targets[(point < wanted - 1e-12 * np.abs(wanted)).any(axis=1)]
        if not len(self._missing_targets):
            self.reason = "target"

    def _next_slice(self) -> None:
        if self.loop.binding.may_compile:
            self.compiling_seconds += self.loop.binding.compile_if_it_pays(self._share_done())
        now = time.perf_counter()
        growth = min(8, _SLICE_SECONDS / max(now - self._slice_began, 1e-9))
        most = _MOST_STEPS
        if self.is_watched:
            most = 1
        elif self._options.max_seconds is not None or self.loop.generation < 1:
            most = min(most, 10**8 // self._problem.n_bits**2)  # learning the first trees takes time of order n²
        self._slice_steps = max(1, min(int(self._slice_steps * growth), most))
        self._slice_began = now
        self.loop.allow(self._slice_steps)
        self._recorder.tidy()
        self.on_pause()

    def _share_done(self) -> float:
        status = self.loop.status
        most = min(status.max_evaluations, status.space)
        shares = [(status.evaluations, most), (status.generation + 1, status.max_generations + 1)]
        return max((part / whole for part, whole in shares if 0 < whole < loop.UNLIMITED), default=0.0)


def _as_recorded(rows: Array, signs: Array) -> Array:
    """As the loop has them: every objective is maximised, and an infinite one counts as a violation."""
    objectives = rows[:, :-1]
    violations = np.where(np.isinf(objectives).any(axis=1), loop.PENALTY, rows[:, -1])
    return np.column_stack([objectives * signs, violations])
