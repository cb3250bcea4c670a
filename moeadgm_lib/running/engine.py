"""The engine: one run, from its first string to its result."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .._kernels import Array, new_generator, pack, to_text, unpack
from .._kernels.binding import Binding
from ..core import loop
from ..core.contract import Algorithm, Given, Started
from ..problems.base import BaseProblem
from ..search.weights import PAPER_SUBPROBLEMS
from ..storage.checkpoint import Answer, Journal
from . import findings, setup
from .options import Options
from .result import Result
from .resuming import resume
from .starts import Opening

_SLICE_SECONDS = 0.05  # Ctrl-C waits for the compiled call to return
_REASONS = {loop.BUDGET: "max_evaluations", loop.GENERATIONS: "generations"}
_REASONS |= {loop.EXHAUSTED: "exhausted", loop.STALLED: "stalled"}


class Engine:
    """Call `ask`; `tell` each lane that it names the answer for `waiting[lane]`; repeat until it names none.

    A run has three stages: the `opening` gathers starting values, then the loop drives the search on the arrays in
    `run`, and at last there is a `reason` why it stopped.
    """

    run: loop.Run
    search: Started

    def __init__(self, problem: BaseProblem, algorithm: Algorithm | None, options: Options, *, asks: bool) -> None:
        self.problem, self.options = problem, (options := options.with_plain_starts(problem))
        self.algorithm = setup.checked_algorithm(problem, algorithm, options)
        self.budget = setup.budget(self.algorithm, options)
        self.journal = None if options.checkpoint is None else Journal(options.checkpoint)
        try:
            if self.journal:
                self.journal.load()
            self.seed = setup.choose_seed(options, self.journal)
            opening = self._open()
            if self.journal:
                resume(self.journal, opening, self.algorithm, self.seed, algorithm is None)
        except BaseException:
            self.close()
            raise
        # A journal and a record of failures need each evaluation to pass through Python.
        self._in_python = asks or self.journal is not None or options.on_error == "record"

        self.in_flight = 0  # calls of the objective that have not answered
        self.watch: Callable[[], bool] | None = None  # called between batches; True stops the run
        self.on_pause: Callable[[], Any] = int  # which does nothing
        self.started_at = self._slice_began = time.perf_counter()
        self._slice_steps, self._watched = 1, 0

    def _open(self) -> Opening:
        python_seed, self._kernel_seed = np.random.SeedSequence(self.seed).spawn(2)
        self._rng, self._missing_targets = np.random.default_rng(python_seed), self.options.target
        opening = Opening(self.problem, self.options, self.budget, self._rng)
        self.opening: Opening | None = opening
        self.reason: str | None = None
        self.waiting: Array = np.zeros((0, self.problem.n_bits), np.int64)
        self.open: list[int] = []  # the lanes with no answer yet
        self.failures = opening.failures
        self.logs: list[loop.Log] = []
        return opening

    def close(self) -> None:
        if self.journal:
            self.journal.close()

    def __getstate__(self) -> dict[str, Any]:
        if self.journal or not self.opening:  # the compiled loop holds the addresses of its arrays
            raise ValueError("A run cannot be copied or pickled. Give it a checkpoint=, from which another carries on.")
        return vars(self)

    @property
    def evaluations(self) -> int:
        """Those that the loop has recorded, and the answers that it will record next."""
        if self.opening:
            return self.opening.evaluations
        return int(self._status["evaluations"].item() + np.count_nonzero(self.run.lanes.answered))

    @property
    def generations(self) -> int:
        if not self.algorithm.HAS_GENERATIONS:
            return max(0, self.evaluations // PAPER_SUBPROBLEMS - 1)
        return 0 if self.opening else max(0, self._status["generation"].item()) + self._past

    def bits_of(self, lanes: list[int]) -> Array:
        return self.waiting[lanes]

    def ask(self) -> list[int]:
        """Run until strings need values from outside, and name their lanes. Empty once the run has ended."""
        while not self.open and not self.reason:
            if not self.opening:
                self._react(self._loop.call())
            elif len(batch := self.opening.next_batch()):
                self.waiting, self.open = batch, list(range(len(batch)))
            elif self.opening.has_values:
                self._begin_search(self.opening)
            else:
                self.reason = "max_evaluations" if self.evaluations >= self.budget else "stalled"
            if not (self.journal and self.journal.unused and self._replay(self.journal)):
                self._check_outside_rules()
        if self.reason:
            self.close()
        return [] if self.reason else self.open

    def tell(self, lane: int, answer: Answer, *, replayed: bool = False) -> None:
        """Give a waiting string its row of values, or the message of its failure."""
        self.problem.check_width(self.waiting[lane], answer)
        if self.opening:
            self.opening.tell(lane, answer)
        else:
            self.run.lanes.values[lane] = findings.as_row(answer, len(self.run.signs))
            self.run.lanes.answered[lane] = True
        self.open.remove(lane)
        self._note(self.waiting[lane], answer, is_paid=not replayed)

    def _note(self, bits: Array, answer: Answer, *, is_paid: bool) -> None:
        if isinstance(answer, str):
            self.failures.append((to_text(bits), answer))
        if self.journal and is_paid:
            self.journal.append(bits, answer)

    @property
    def can_stream(self) -> bool:
        options = self.options
        is_watched = self.journal or self.watch or options.max_seconds is not None or options.on_error == "record"
        return not self.opening and not is_watched and not options.asynchronous

    def stream(self, evaluate: Callable[[Array], Answer]) -> None:
        """`tell` and `ask` without their bookkeeping, while the loop asks for one batch after another."""
        (values, bits, waiting, answered), advance, code, self.open = self._views, self._loop.call, len(self.open), []
        while code > 0:
            for lane in waiting[:code]:
                self.in_flight = 1
                values[lane][:] = evaluate(bits[lane])
                self.in_flight, answered[lane] = 0, True
            code = advance()
        self._react(code)

    def _arrays(self) -> tuple[loop.Run | None, tuple[Array, Array], Array]:
        """The run's, the late strings with their rows, and the objectives' directions."""
        maximize = self.problem.maximize if self.problem.n_objectives else np.zeros(0, bool)
        if self.opening:
            return None, self.opening.so_far(), maximize
        lanes = self.run.lanes
        return self.run, (lanes.bits[lanes.answered], lanes.values[lanes.answered]), maximize

    def front(self) -> Array:
        run, late, maximize = self._arrays()
        return findings.front(run, *late, maximize)["front"]

    def result(self) -> Result:
        """All that has been found so far."""
        problem, (run, late, maximize) = self.problem, self._arrays()
        clock = self.evaluations, self.generations if self.algorithm.HAS_GENERATIONS else None
        return Result(
            problem=problem.name,
            n_bits=problem.n_bits,
            algorithm=self.algorithm.describe(exact=False),
            seed=self.seed,
            evaluations=self.evaluations,
            generations=self.generations,
            stop_reason=self.reason or "unfinished",
            failures=sorted(self.failures),
            **findings.labelled(problem.labels(), maximize),
            trace=findings.trace(run, self.logs, late, clock, maximize, self.options),
            **findings.front(run, *late, maximize),
            **findings.learned(self.search.findings() if run else {}, problem.n_bits),
        )

    def _check_outside_rules(self) -> None:
        limit = self.options.max_seconds
        if limit is not None and time.perf_counter() - self.started_at >= limit and self.evaluations:
            self.reason = self.reason or "max_seconds"
        if self.watch and (evaluations := self.evaluations) > self._watched:
            self._watched = evaluations
            if self.watch():
                self.reason = self.reason or "callback"

    def _replay(self, journal: Journal) -> bool:
        for lane in self.open[:]:
            if (answer := journal.recall(self.waiting[lane])) is not None:
                self.tell(lane, answer, replayed=True)
        if self.open and journal.unused:  # the search has taken another path, which must not lose the rest
            journal.load()
            self._open().inherit(journal.begin(journal.header, replays=False), [])
        return not self.open

    def _begin_search(self, opening: Opening) -> None:
        problem, options, (bits, rows) = self.problem, self.options, opening.so_far()
        algorithm = setup.as_run(problem, self.algorithm, options, len(problem.maximize))
        kernels = problem.kernels()._replace(evaluate=0) if self._in_python else problem.kernels()
        run = setup.new_run(problem, algorithm, options, kernels, new_generator(self._kernel_seed), len(bits))
        strings, status = pack(bits), run.status[0]
        population = algorithm.population(problem.n_bits, len(run.signs))
        self._past = max(0, opening.inherited // population - 1)  # generations
        status.max_generations = max(0, status.max_generations - self._past * (status.max_generations < loop.UNLIMITED))
        values, sizes = findings.penalised(rows) * [*run.signs, 1], loop.axes(run.n_bits, len(run.signs), options.lanes)
        self.search = algorithm.start(run, Given(strings, values, self._rng, sizes, problem.encoding))
        self.run, self.logs, began = run, [], time.perf_counter()
        self._status: Any = run.status
        self._loop = Binding(loop.advance, run, self.search.state)
        self._loop.compile_if_it_pays(0, at_once=options.max_seconds is not None)
        self.started_at += time.perf_counter() - began
        for index, start in enumerate(opening.starts):
            status.evaluations -= not start.counts
            self._record_given(0, strings[index], rows[index])
            self._loop.compile_if_it_pays((index + 1) / len(strings))
        self._views = list(run.lanes.values), list(run.lanes.bits), run.lanes.waiting.data, run.lanes.answered.data
        self.opening, self.waiting = None, run.lanes.bits

    def _record_given(self, lane: int, string: Array, row: Any) -> None:
        lanes, status = self.run.lanes, self.run.status[0]
        lanes.strings[lane], lanes.values[lane], lanes.is_new[lane], lanes.answered[lane] = string, row, True, True
        status.stage, status.first, status.out = loop.GIVEN, lane, 1
        self._loop.call()
        self._drain_log()

    def _react(self, code: int) -> None:
        """Do what the loop has returned for."""
        run, lanes = self.run, self.run.lanes
        if code > 0:
            self.open = lanes.waiting[:code].tolist()
        elif code == loop.NEEDS_PYTHON:
            assert self.search.assist
            self.search.assist()
        elif code == loop.NEEDS_REPAIR:
            strings = lanes.strings[self._status["first"].item() :][: self._status["out"].item()]
            strings[:] = pack(self.problem.repaired(unpack(strings, run.n_bits)))
            self._status["stage"] = loop.LOOK_UP
        elif code == loop.BAD_VALUE:
            bits = unpack(lanes.strings[run.status[0].bad_lane], run.n_bits)
            self.problem.row(bits)  # raises the full explanation, unless the function is noisy
            raise ValueError(f"{self.problem.name} returned NaN, or too few or too many values, for {to_text(bits)}.")
        else:
            self._drain_log()
            self.reason = self.reason or _REASONS.get(code)
            if not self.reason and self._status["steps_left"].item() <= 0:
                self._next_slice()

    def _next_slice(self) -> None:
        if self._loop.may_compile:
            status = self.run.status[0]
            most = min(self.budget, status.space)
            shares = [(status.evaluations, most), (status.generation + 1, status.max_generations + 1)]
            done = max((part / whole for part, whole in shares if whole < loop.UNLIMITED), default=0.0)
            self.started_at += self._loop.compile_if_it_pays(done)
        now = time.perf_counter()
        growth = min(8, _SLICE_SECONDS / max(now - self._slice_began, 1e-9))
        # A step can suddenly take time of order n², as when the first trees are learned.
        is_wary = self.options.max_seconds is not None or self._status["generation"].item() < 1
        most = 1 if self.watch else min(20_000, 10**8 // self.problem.n_bits**2) if is_wary else 20_000
        self._slice_steps = max(1, min(int(self._slice_steps * growth), most))
        self._status["steps_left"], self._slice_began = self._slice_steps, now
        self.on_pause()

    def _drain_log(self) -> None:
        if not (count := self._status["logged"].item()):
            return
        log = loop.Log(*(part[:count].copy() for part in self.run.log))
        self._status["logged"] = 0
        if self.options.history or self.options.keep_evaluations:
            self.logs.append(log)
        if self._missing_targets is not None:
            for point in log.values[log.stamps[:, 2] == 1, :-1]:
                wanted = self._missing_targets * self.run.signs
                self._missing_targets = self._missing_targets[(point < wanted - 1e-12 * np.abs(wanted)).any(axis=1)]
            if not len(self._missing_targets):
                self.reason = "target"
