"""Drives the compiled loop from Python: slices of time, starting solutions, checkpoints and stopping."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .._kernels.bitstrings import pack, to_text, unpack
from .._kernels.jit import Array, explaining_the_wait
from .._kernels.pointers import bind
from .._kernels.randomness import new_generator
from ..core import loop
from ..core.contract import Algorithm, Started
from ..paper import EDITION
from ..problems.base import BaseProblem
from ..problems.function import Problem
from ..storage.checkpoint import Answer, Journal
from ..storage.fingerprint import NoFingerprint, fingerprint
from . import setup
from .options import Options
from .starts import Start, distinct, given_starts

_SLICE_SECONDS = 0.05  # Ctrl-C waits for the compiled call to return
_MOST_FAILED_STARTS = 1000
_MOST_RANDOM_STARTS = 100
_REASONS = {
    loop.BUDGET: "max_evaluations",
    loop.GENERATIONS: "generations",
    loop.EXHAUSTED: "exhausted",
    loop.STALLED: "stalled",
}


class Engine:
    """Call `refill`; give each row that it names an `answer`; repeat until it names none."""

    def __init__(
        self, problem: BaseProblem, algorithm: Algorithm, options: Options, *, asks: bool, is_default: bool
    ) -> None:
        setup.check_run(problem, algorithm, options)
        self.problem, self.algorithm, self.options = problem, algorithm, options
        self.budget = setup.budget(algorithm, options)
        self.starts, self._unknown_starts = given_starts(problem, options)
        if len(self._unknown_starts) > self.budget:
            raise ValueError(
                f"max_evaluations must be at least {len(self._unknown_starts)}, to evaluate the starting solutions."
            )
        self.journal = None if options.checkpoint is None else Journal(options.checkpoint)
        self.seed = self._choose_seed()
        self._seeds = np.random.SeedSequence(self.seed).spawn(2)
        self._python_rng = np.random.default_rng(self._seeds[0])
        if self.journal:
            self._begin_journal(self.journal, is_default)
        # A journal and a record of failures need each evaluation to pass through Python.
        self._in_python = asks or self.journal is not None or options.on_error == "record"

        self.run: loop.Run | None = None
        self.search: Started | None = None
        self.reason: str | None = None
        self.waiting: Array = np.zeros((0, problem.n_bits), np.int64)  # the current batch's unknown strings
        self.answers: list[Answer] = []
        self.open: list[int] = []  # the rows of `waiting` with no answer yet
        self.counted = sum(start.counts for start in self.starts)  # evaluations before the current batch
        self.in_flight = 0  # calls of the objective that have not answered
        self.failures: list[tuple[str, str]] = []
        self.logs: list[loop.Log] = []
        self.watch: Callable[[], bool] | None = None  # called between batches; True stops the run
        self.on_pause: Callable[[], Any] = lambda: None
        self.started_at = self._slice_began = time.perf_counter()
        self._slice_steps, self._watched, self._failed_starts = 1, 0, 0
        self._missing_targets = options.target

    def _choose_seed(self) -> int:
        if self.options.seed is not None:
            return self.options.seed
        stored = self.journal.header.get("run", {}).get("seed") if self.journal else None
        return int(np.random.SeedSequence().generate_state(1)[0] if stored is None else stored)

    def _begin_journal(self, journal: Journal, is_default: bool) -> None:
        problem, options = self.problem, self.options
        try:
            data = problem.key()
        except NoFingerprint:
            data = None
        given = [[start.bits.tolist(), start.answer] for start in self.starts] + [
            bits.tolist() for bits in self._unknown_starts
        ]
        settings = {name: getattr(options, name) for name in ("batch_size", "cache", "max_front")}
        header = {
            "problem": {
                "name": problem.name,
                "n_bits": problem.n_bits,
                "code": problem.key(code_only=True),
                "data": data,
            },
            "algorithm": self.algorithm.describe(exact=False),
            "default": is_default,
            "readings": EDITION,
            "run": {"seed": self.seed, "initial": fingerprint(given), **settings},
        }
        journal.begin(header, follows_default=is_default, trust=options.trust_checkpoint)
        self.starts += [Start(bits, self._recheck(bits, answer), True) for bits, answer in journal.inherited]
        inherited = {bits.tobytes() for bits, _ in journal.inherited}
        self._unknown_starts = [bits for bits in self._unknown_starts if bits.tobytes() not in inherited]

    def _recheck(self, bits: Array, answer: Answer) -> Answer:
        """An answer from a file or from another process also has to tell this one the number of objectives."""
        if (
            isinstance(self.problem, Problem)
            and not isinstance(answer, str)
            and len(answer) - 1 != self.problem.n_objectives
        ):
            self.problem.checked_row(bits, answer[:-1])
        return answer

    @property
    def evaluations(self) -> int:
        answered = self.counted + len(self.answers) - len(self.open)
        return max(answered, self._evaluations.item()) if self.run else answered

    def answer(self, row: int, answer: Answer, *, replayed: bool = False) -> None:
        """Give a waiting string its row of values, or the message of its failure."""
        self.answers[row] = self._recheck(self.waiting[row], answer) if self.run is None or replayed else answer
        self.open.remove(row)
        if isinstance(answer, str):
            self.failures.append((to_text(self.waiting[row]), answer))
        if self.journal and not replayed:
            self.journal.append(self.waiting[row], answer)

    def refill(self) -> list[int]:
        """Run until strings need values from outside, and name their rows. Empty once the run has ended."""
        while not self.open and not self.reason:
            if self.run is None:
                self._next_starts()
            else:
                self._next_batch(self.run)
            if self.journal and self.journal.unused and self._replay(self.journal):
                continue
            if (
                self.options.max_seconds is not None
                and time.perf_counter() - self.started_at >= self.options.max_seconds
            ):
                self._stop_early("max_seconds")
            if self.watch and self.evaluations > self._watched:
                self._watched = self.evaluations
                if self.watch():
                    self._stop_early("callback")
        return [] if self.reason else self.open

    @property
    def can_stream(self) -> bool:
        options = self.options
        is_watched = self.journal or self.watch or options.max_seconds is not None or options.on_error == "record"
        return self.run is not None and options.batch_size == 1 and not is_watched

    def _stop_early(self, reason: str) -> None:
        if self.evaluations and not self.reason:
            self.reason = reason

    def _replay(self, journal: Journal) -> bool:
        for row in self.open[:]:
            if (answer := journal.recall(self.waiting[row])) is not None:
                self.answer(row, answer, replayed=True)
        return not self.open

    def _wait_for(self, bits: Array) -> None:
        self.answers, self.open, self.waiting = [None] * len(bits), list(range(len(bits))), bits

    def _next_starts(self) -> None:
        problem, size = self.problem, self.options.batch_size
        self.starts += [Start(*pair, True) for pair in zip(self.waiting, self.answers, strict=True)]
        self.counted += len(self.answers)
        self._wait_for(self.waiting[:0])
        has_values = any(not isinstance(start.answer, str) for start in self.starts)
        if not self._unknown_starts and not has_values:
            self._failed_starts += 1
            if self.counted >= self.budget or self._failed_starts > _MOST_FAILED_STARTS:
                self.reason = "max_evaluations" if self.counted >= self.budget else "stalled"
                return
            count = min(size, self.budget - self.counted, _MOST_RANDOM_STARTS)
            seen = {start.bits.tobytes() for start in self.starts}
            drawn = distinct(problem.repaired(self._python_rng.integers(0, 2, (count, problem.n_bits))))
            self._unknown_starts = [bits for bits in drawn if bits.tobytes() not in seen]
        if self._unknown_starts:
            self._wait_for(np.array(self._unknown_starts[:size]))
            del self._unknown_starts[:size]
        elif has_values:
            self._begin_search()

    def _begin_search(self) -> None:
        problem, options, n_objectives = self.problem, self.options, len(self.problem.maximize)
        if options.target is not None and options.target.shape[1] != n_objectives:
            raise ValueError(f"target has {options.target.shape[1]} objectives, and the problem has {n_objectives}.")
        kernels = problem.kernels()._replace(evaluate=0) if self._in_python else problem.kernels()
        run = setup.new_run(problem, self.algorithm, options, kernels, new_generator(self._seeds[1]), len(self.starts))
        strings = pack(np.array([start.bits for start in self.starts]))
        values, record = np.zeros((len(strings), n_objectives + 1)), bind(loop.record_start, run)
        self.logs = []
        for index, start in enumerate(self.starts):
            run.batch.strings[0], run.batch.values[0] = strings[index], self._as_row(start.answer)
            run.status["evaluations"] -= not start.counts
            record()
            values[index] = run.batch.values[0]
            self._drain_log(run)
        tracked = (
            [] if options.edges is None else self.algorithm.check_edges(options.edges, problem.n_bits, n_objectives)
        )
        self.search = self.algorithm.start(run, strings, values, tracked, self._python_rng)
        compiling_began = time.perf_counter()
        often = not kernels.evaluate or bool(
            self.watch or self.search.supply_sample or run.status["repairs_in_python"][0]
        )
        with explaining_the_wait():
            self._advance = bind(loop.advance, run, self.search.state, often=often)
            self._advance()  # with no steps allowed yet, this only compiles or loads the loop
        self.started_at += time.perf_counter() - compiling_began
        self.run, self._evaluations = run, run.status["evaluations"]

    def _as_row(self, answer: Answer) -> Any:
        return [np.nan] * len(self.problem.maximize) + [np.inf] if isinstance(answer, str) else answer

    def _next_batch(self, run: loop.Run) -> None:
        for row, answer in enumerate(self.answers):
            run.batch.answers[row] = self._as_row(answer) if self.failures else answer
        self._react(run, self._advance())

    def stream(self, evaluate: Callable[[Array], Answer]) -> None:
        """`answer` and `refill` without their bookkeeping, while the loop asks for one string after another."""
        assert self.run
        answer, bits, advance, code = self.run.batch.answers[0], self.run.batch.bits[0], self._advance, 1
        while code == 1:
            self.in_flight = 1
            answer[:] = evaluate(bits)
            self.in_flight = 0
            code = advance()
        self.open = []
        self._react(self.run, code)

    def _react(self, run: loop.Run, code: int) -> None:
        self.answers, self.counted = [], self._evaluations.item()
        if code > 0:
            self._wait_for(run.batch.bits[:code])
        elif code == loop.NEEDS_SAMPLE:
            assert self.search and self.search.supply_sample
            self.search.supply_sample()
        elif code == loop.NEEDS_REPAIR:
            strings = run.batch.strings[: run.status["rows"][0]]
            strings[:] = pack(self.problem.repaired(unpack(strings, run.n_bits)))
        elif code == loop.BAD_VALUE:
            bits = unpack(run.batch.strings[run.status["bad_row"][0]], run.n_bits)
            self.problem.row(bits)  # raises the full explanation, unless the function is noisy
            raise ValueError(
                f"{self.problem.name} returned NaN or a wrong number of values for the string {to_text(bits)}."
            )
        else:
            self._drain_log(run)
            self.reason = self.reason or _REASONS.get(code)
            self._next_slice(run)

    def _next_slice(self, run: loop.Run) -> None:
        if run.status["steps_left"][0] <= 0:
            now = time.perf_counter()
            growth = min(8, _SLICE_SECONDS / max(now - self._slice_began, 1e-9))
            self._slice_steps = 1 if self.watch else min(max(1, int(self._slice_steps * growth)), 20_000)
            run.status["steps_left"], self._slice_began = self._slice_steps, now
            self.on_pause()

    def _drain_log(self, run: loop.Run) -> None:
        if not (count := run.status["logged"][0]):
            return
        log = loop.Log(*(part[:count].copy() for part in run.log))
        run.status["logged"] = 0
        if self.options.history or self.options.keep_evaluations:
            self.logs.append(log)
        if self._missing_targets is not None:
            for point in log.values[log.stamps[:, 2] == 1, :-1]:
                wanted = self._missing_targets * run.signs
                self._missing_targets = self._missing_targets[(point < wanted - 1e-12 * np.abs(wanted)).any(axis=1)]
            if not len(self._missing_targets):
                self.reason = "target"
