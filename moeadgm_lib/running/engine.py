"""The engine: one run, from its first string to its result.

`ask` gives up to so many trials, and `tell` gives one its answer. Unless the run is asynchronous, one rule lies on
top of that: no new batch is proposed while a trial is out.
"""

import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from .._kernels import Array
from ..core.contract import Algorithm
from ..history.fitting import Record
from ..history.rechecking import Evaluate
from ..problems.answers import Answer
from ..problems.base import BaseProblem
from ..search.weights import PAPER_SUBPROBLEMS
from ..storage.fingerprint import fingerprint
from . import findings, setup
from .driver import Driver
from .options import Options
from .recorder import Late, Recorder
from .result import Result
from .resuming import Checkpoint, header_of
from .stages import Batches, OneByOne, Opening, Stage, Trial
from .starts import given_starts, with_plain_starts


class Engine:
    """evaluate: how the stored values of a checkpoint are checked.
    asks: whether every evaluation goes through `ask`, even of a problem that the compiled loop could evaluate.
    outlived: whether trials that are out may outlive this process, so that the checkpoint must know them.
    """

    def __init__(
        self, problem: BaseProblem, algorithm: Algorithm | None, options: Options, evaluate: Evaluate, *,
        asks: bool, outlived: bool = False,
    ) -> None:  # fmt: skip
        self.problem, self.options = problem, with_plain_starts(options, problem)
        self.algorithm = setup.checked_algorithm(problem, algorithm, self.options)
        self.budget = setup.budget(self.algorithm, options)
        self._waits_for_batch = not options.asynchronous
        self._notes_what_is_out = outlived and options.asynchronous
        self.streaming = 0  # calls that `stream` has begun, and that have not answered
        is_recorded = options.checkpoint is not None or options.on_error == "record"
        self._in_python = asks or is_recorded or options.asynchronous
        self.watch: Callable[[], bool] | None = None  # called between batches; True stops the run
        self.on_pause: Callable[[], None] | None = None
        self._watched = 0

        self._known, self._unknown = given_starts(problem, self.options)
        if len(self._unknown) > self.budget:
            raise ValueError(f"max_evaluations must be at least {len(self._unknown)}, for the starting solutions.")
        self.checkpoint = None if options.checkpoint is None else Checkpoint(options.checkpoint, problem)
        try:
            self.seed = setup.choose_seed(options, self.checkpoint.seed if self.checkpoint else None)
            self._open(*self._resume(evaluate, is_default=algorithm is None))
        except BaseException:
            self.close()
            raise
        self._started_at = time.perf_counter()

    def _resume(self, evaluate: Evaluate, *, is_default: bool) -> tuple[list[Record], list[Array]]:
        if not self.checkpoint:
            return [], []
        given: list[Any] = [[bits.tolist(), list(answer or ())] for bits, answer in self._known]
        given += [bits.tolist() for bits in self._unknown]
        run = {"seed": self.seed, "initial": fingerprint(given)}
        run |= {name: getattr(self.options, name) for name in ("batch_size", "cache", "max_front")}
        header = header_of(self.problem, self.algorithm, run, is_default=is_default)
        return self.checkpoint.resume(header, self.options, evaluate)

    def _open(self, inherited: list[Record], again: list[Array]) -> None:
        python_seed, self._kernel_seed = np.random.SeedSequence(self.seed).spawn(2)
        self._rng, self._n_trials = np.random.default_rng(python_seed), 0
        self._reason: str | None = None
        self._ready = deque[Trial]()  # proposed, and not yet asked for
        self.out: dict[int, Trial] = {}
        self.driver: Driver | None = None

        keep = self.options.keep_evaluations
        if keep is None and not self.problem.is_python:
            keep = False
        self.recorder = Recorder(self.options.history, keep, for_search=self.algorithm.READS_CONSTRAINTS)
        for bits, answer in [*self._known, *inherited]:
            if answer is not None:
                self.problem.check_width(bits, answer)
                self.recorder.note(bits, answer)
        were_out = [bits.astype(np.int64) for bits, answer in inherited if answer is None]
        if self._notes_what_is_out:
            self.out = {trial.number: trial for trial in map(self._new_trial, were_out)}
        else:
            inherited, again = [record for record in inherited if record.answer is not None], [*again, *were_out]

        width = self.options.batch_size if self._waits_for_batch else 1
        self._opening = Opening(
            self.problem, self._known, self._unknown, width=width, budget=self.budget, rng=self._rng
        )
        self._opening.inherit(inherited, again, reserved=len(self.out))
        self._stage: Stage = self._opening

    def close(self) -> None:
        if self.checkpoint:
            self.checkpoint.close()

    def __getstate__(self) -> dict[str, Any]:
        if self.checkpoint or self.driver:  # the compiled loop holds the addresses of its arrays
            raise ValueError("A run cannot be copied or pickled. Give it a checkpoint=, from which another carries on.")
        return vars(self)

    # Ask and tell

    def ask(self, count: int) -> list[Trial]:
        """New trials. Fewer if the run has ended, or must wait for answers."""
        trials: list[Trial] = []
        while len(trials) < count and self.has_ready():
            trial = self._ready.popleft()
            if self.checkpoint and self._notes_what_is_out:
                self.checkpoint.append(trial.bits, None)
            self.out[trial.number] = trial
            trials.append(trial)
        return trials

    def has_ready(self) -> bool:
        """Run until there is a trial to ask for. False if there is none for now."""
        while not self._ready and not self.reason:
            if (self._waits_for_batch and self.out) or not self._step():
                return False
        if self.reason and not self.out:
            self.close()
        return not self.reason

    def tell(self, trial: Trial, answer: Answer) -> None:
        self._take_in(trial, answer)
        self.out.pop(trial.number, None)
        if self.checkpoint:
            self.checkpoint.append(trial.bits, answer)
        if not self._waits_for_batch:
            self._check_outside_rules()
            self._pause()

    def add(self, bits: Array, answer: Answer) -> None:
        """An evaluation that was never asked for, in an asynchronous run."""
        trial = next((trial for trial in self._ready if np.array_equal(trial.bits, bits)), None)
        if trial:
            self._ready = deque(other for other in self._ready if other is not trial)
        self.tell(trial or self._new_trial(bits), answer)

    def stop(self, reason: str) -> None:
        self._reason = self.reason or reason

    def _new_trial(self, bits: Array, lane: int | None = None) -> Trial:
        self._n_trials += 1
        return Trial(self._n_trials, bits, lane)

    def _take_in(self, trial: Trial, answer: Answer) -> None:
        self.problem.check_width(trial.bits, answer)
        self.recorder.note(trial.bits, answer)
        self._stage.accept(trial, answer)

    def _step(self) -> bool:
        """False if nothing can be proposed until an answer comes."""
        if not self.driver and self._opening.is_over:
            self._begin_search()
        elif (proposals := self._stage.propose(self.out.values())) is not None:
            self._ready.extend(self._new_trial(*each) for each in proposals)
        elif self.out:
            return False
        else:
            self.stop("max_evaluations" if self.evaluations >= self.budget else "stalled")
        if not self._replay():
            self._check_outside_rules()
        return True

    def _replay(self) -> bool:
        """Answer the ready trials from the checkpoint. True as long as it has all the answers."""
        if not self.checkpoint or not self.checkpoint.has_unused:
            return False
        trials, self._ready = self._ready, deque()
        for trial in trials:
            if (answer := self.checkpoint.recall(trial.bits)) is None:
                self._ready.append(trial)
            else:
                self._take_in(trial, answer)
        if (
            self._ready and self.checkpoint.has_unused
        ):  # the search has taken another path, which must not lose the rest
            self._open(self.checkpoint.restart(), [])
        return not self._ready

    def _begin_search(self) -> None:
        kernels = self.problem.kernels()
        hides_constraints = self.algorithm.READS_CONSTRAINTS and getattr(self.problem, "constraints", None)
        self.driver = Driver(
            self.problem,
            self.algorithm,
            self.options,
            self.recorder,
            kernels=kernels._replace(evaluate=0) if self._in_python or hides_constraints else kernels,
            starts=self._opening.late(),
            counted=[start.counts for start in self._opening.starts],
            inherited=self._opening.inherited,
            rng=self._rng,
            seed=self._kernel_seed,
        )
        self.driver.is_watched, self.driver.on_pause = self.watch is not None, self._pause
        self._stage = Batches(self.driver) if self._waits_for_batch else OneByOne(self.driver, self.budget)
        del self._opening

    def _pause(self) -> None:
        if self.on_pause:
            self.on_pause()

    def _check_outside_rules(self) -> None:
        limit = self.options.max_seconds
        if limit is not None and self.seconds >= limit and self.evaluations:
            self.stop("max_seconds")
        if self.watch and (evaluations := self.evaluations) > self._watched:
            self._watched = evaluations
            if self.watch():
                self.stop("callback")

    # The same without the bookkeeping, for a function that takes microseconds

    @property
    def can_stream(self) -> bool:
        is_watched = self.watch or self.options.max_seconds is not None or self._in_python
        return isinstance(self._stage, Batches) and not is_watched and not self.problem.vectorized

    def stream(self) -> None:
        """Evaluate one batch after another in this process, to the end of the run."""
        assert self.driver
        driver, lanes = self.driver, self.driver.loop.run.lanes
        evaluate, recorder = self.problem.row, self.recorder
        values, bits, waiting, answered = list(lanes.values), list(lanes.bits), lanes.waiting.data, lanes.answered.data
        self._ready.clear()  # the loop will name their lanes again
        while not driver.reason:
            advance = driver.loop.binding.call
            while (code := advance()) > 0:
                for lane in waiting[:code]:
                    self.streaming = 1
                    row = values[lane][:] = evaluate(bits[lane])
                    self.streaming = 0
                    if type(row) is list:
                        recorder.lined_up += 1
                    else:
                        recorder.note(bits[lane], row)
                        recorder.line_up(row)
                    answered[lane] = True
            driver.attend_to(code)

    # What has been found

    @property
    def reason(self) -> str | None:
        """Why the run has ended, if it has."""
        return self._reason or (self.driver.reason if self.driver else None)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started_at - (self.driver.compiling_seconds if self.driver else 0)

    @property
    def evaluations(self) -> int:
        return self.driver.loop.evaluations if self.driver else self._opening.evaluations

    @property
    def generations(self) -> int:
        if not self.algorithm.HAS_GENERATIONS:
            return max(0, self.evaluations // PAPER_SUBPROBLEMS - 1)
        return self.driver.generations if self.driver else 0

    @property
    def _maximize(self) -> Array:
        return self.problem.maximize if self.problem.n_objectives else np.zeros(0, bool)

    def _late(self) -> Late:
        return self.driver.late() if self.driver else self._opening.late()

    def _front(self, late: Late) -> dict[str, Any]:
        return findings.front(self.driver.loop.run if self.driver else None, late, self._maximize)

    def front(self) -> Array:
        front: Array = self._front(self._late())["front"]
        return front

    def result(self) -> Result:
        """All that has been found so far."""
        problem, late, generation = self.problem, self._late(), None
        if self.driver:
            self.driver.drain_log()
        if self.algorithm.HAS_GENERATIONS:
            generation = self.generations + 1 if self.driver else 0
        return Result(
            problem=problem.name,
            n_bits=problem.n_bits,
            algorithm=self.algorithm.describe(exact=False),
            seed=self.seed,
            evaluations=self.evaluations,
            generations=self.generations,
            stop_reason=self.reason or "unfinished",
            **findings.labelled(problem.labels(), self._maximize),
            **findings.recorded(self.recorder, self._front(late)),
            **self.recorder.traces(late, self.evaluations, generation, self._maximize),
            **findings.learned(self.driver.search.findings() if self.driver else {}, problem.n_bits),
        )
