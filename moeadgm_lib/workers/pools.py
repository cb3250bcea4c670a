"""Who calls the objective: this process, our own processes, or the user's executor, behind one interface."""

import math
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .. import checks
from .._kernels import Array, to_text
from ..problems.answers import Answer
from ..problems.base import BaseProblem
from ..problems.function import Problem
from ..running.stages import Trial
from .parcels import Parcel, call_on, returned
from .processes import Processes, WorkerLost

_LEAST_PATIENCE = 5.0  # seconds that we wait for calls which are worth waiting for, but may never end
_START_UP = 10.0  # seconds that a new interpreter may take before its first call


class AllHung(Exception):
    """Every worker of an executor is held by a call that has been given up on."""


class Workers(Protocol):
    unanswered: int  # the calls that have begun, and have given no answer

    def submit(self, trials: list[Trial]) -> None: ...

    def collect(self, seconds_left: float) -> Iterator[tuple[Trial, Answer]]:
        """Wait for some of the submitted trials. A call's exception is raised after the answers that are to be had."""

    def close(self) -> None: ...


def worker_count(workers: object) -> int:
    """None and -1 mean every core."""
    import joblib

    return int(joblib.cpu_count()) if workers is None or workers == -1 else checks.whole("workers", workers, 1, 10_000)


def attempt(records: bool, call: Callable[..., Any], *arguments: object) -> Any:
    try:
        return call(*arguments)
    except Exception as error:
        if not records:
            raise
        return f"{type(error).__name__}: {error}"


def evaluate(problem: BaseProblem, bits: Array, records: bool = False, unique: object = None) -> list[Answer]:
    """From one call, if the function is vectorised. `unique` keeps Dask from merging equal calls of a noisy one."""
    if not isinstance(problem, Problem) or not problem.vectorized:
        return [attempt(records, problem.row, string) for string in bits]
    rows = attempt(records, problem.call_on_rows, bits)
    if isinstance(rows, str):
        return [rows] * len(bits)
    return [attempt(records, problem.checked_row, *row) for row in rows]


def _strings(trials: list[Trial]) -> Array:
    return np.array([trial.bits for trial in trials])


class InThisProcess:
    def __init__(self, problem: BaseProblem, *, records: bool) -> None:
        self._problem, self._records = problem, records
        self._queue = deque[Trial]()
        self.unanswered = 0

    def submit(self, trials: list[Trial]) -> None:
        self._queue.extend(trials)

    def collect(self, seconds_left: float) -> Iterator[tuple[Trial, Answer]]:
        trials = [self._queue.popleft() for _ in range(len(self._queue) if self._problem.vectorized else 1)]
        self.unanswered = len(trials)
        answers = evaluate(self._problem, _strings(trials), self._records)
        self.unanswered = 0
        return zip(trials, answers, strict=True)

    def close(self) -> None:
        pass


@dataclass
class _Call:
    trials: list[Trial]
    began: float | None = None  # None while it queues, as far as the executor tells
    allowance: float = 0.0


class OnExecutor:
    """It gets no more calls than it has free workers, so that none queues there while its time runs."""

    def __init__(self, executor: Any, problem: BaseProblem, *, records: bool, timeout: float | None) -> None:
        self._executor, self._problem, self._records, self._timeout = executor, problem, records, timeout
        self._count: int | None = getattr(executor, "_max_workers", None)
        self._parcel = Parcel(f"The function {problem.name}", problem, problem)
        self._queue = deque[list[Trial]]()
        self._running: dict[Future[Any], _Call] = {}
        self._abandoned: set[Future[Any]] = set()
        self._longest, self._submitted = 0.0, 0
        self.unanswered = 0

    def submit(self, trials: list[Trial]) -> None:
        size = math.ceil(len(trials) / self._count) if self._problem.vectorized and self._count and trials else 1
        self._queue.extend(trials[first : first + size] for first in range(0, len(trials), size))
        self._start_calls()

    def _start_calls(self) -> None:
        self._abandoned = {future for future in self._abandoned if not future.done()}
        while self._queue and len(self._running) + len(self._abandoned) < (self._count or math.inf):
            trials = self._queue.popleft()
            self._running[self._start(_strings(trials))] = _Call(trials, allowance=self._allowance())
            self._submitted += 1
            self.unanswered += len(trials)

    def _start(self, bits: Array) -> Future[Any]:
        if not self._parcel.packed and not isinstance(self._executor, ThreadPoolExecutor):
            self._parcel.pack()
        future: Future[Any] = self._executor.submit(call_on, self._parcel, evaluate, bits, self._records, uuid.uuid4())
        return future

    def _allowance(self) -> float:
        context = getattr(self._executor, "_mp_context", None)
        is_new = context is not None and context.get_start_method() != "fork" and self._submitted < (self._count or 0)
        return _START_UP if is_new else 0.0

    def collect(self, seconds_left: float) -> Iterator[tuple[Trial, Answer]]:
        self._start_calls()
        if not self._running:
            self._wait_for_a_free_worker(seconds_left)
        faults: list[BaseException] = []
        try:
            self._wait(None)
        except KeyboardInterrupt as interrupt:
            yield from self._finished([])
            raise interrupt
        yield from self._finished(faults)
        if faults:
            yield from self._finish_what_has_begun()
            raise faults[0]

    def _wait(self, seconds: float | None) -> None:
        """Until a call ends, or it is time to look at the clock."""
        for future, call in self._running.items():
            if call.began is None and (future.running() or self._count is None or not self._timeout):
                call.began = time.monotonic()
        if self._timeout:
            seconds = min(self._timeout / 10, 1, seconds or 1)
        wait(self._running, seconds, FIRST_COMPLETED)

    def _wait_for_a_free_worker(self, seconds_left: float) -> None:
        patience = max(20 * (self._timeout or 0), 2 * _LEAST_PATIENCE)
        wait(self._abandoned, max(0, min(patience, seconds_left)), FIRST_COMPLETED)
        self._start_calls()
        if not self._running:
            raise AllHung

    def _finish_what_has_begun(self) -> Iterator[tuple[Trial, Answer]]:
        """Those calls are paid for. They get twice the time of the longest so far."""
        for future in [future for future in self._running if future.cancel()]:
            self.unanswered -= len(self._running.pop(future).trials)
        deadline = time.monotonic() + max(2 * self._longest, _LEAST_PATIENCE)
        while self._running and (left := deadline - time.monotonic()) > 0:
            self._wait(left)
            yield from self._finished([])

    def _finished(self, faults: list[BaseException]) -> Iterator[tuple[Trial, Answer]]:
        """The answers of the calls that have ended or are late. Their exceptions go to `faults`."""
        for future, call in list(self._running.items()):
            seconds = 0.0 if call.began is None else time.monotonic() - call.began
            if not future.done() and seconds <= (self._timeout or math.inf) + call.allowance:
                continue
            del self._running[future]
            self._longest = max(self._longest, seconds)
            try:
                answers = self._outcome(future, call.trials)
            except Exception as fault:
                faults.append(fault)
                continue
            for pair in zip(call.trials, answers, strict=True):
                self.unanswered -= 1
                yield pair

    def _outcome(self, future: Future[Any], trials: list[Trial]) -> list[Answer]:
        fault = future.exception() if future.done() else TimeoutError(f"no answer within {self._timeout} s")
        if fault is None:
            return list(returned(future.result()))
        if not future.cancel():
            self._abandoned.add(future)
        if not isinstance(fault, TimeoutError | WorkerLost) and type(fault).__name__ != "KilledWorker":  # Dask's
            raise fault
        if self._records:
            return [f"{type(fault).__name__}: {fault}"] * len(trials)
        string = to_text(trials[0].bits)
        fault.add_note(f"This was the evaluation of {string}. With on_error='record', the run would go on.")
        raise fault

    def close(self) -> None:
        for future in self._running:
            future.cancel()


class OnProcesses(OnExecutor):
    """Our processes keep the time themselves, and a late one is replaced."""

    def __init__(self, count: int, problem: BaseProblem, *, records: bool, timeout: float | None) -> None:
        super().__init__(None, problem, records=records, timeout=None)
        self._count, self._processes = count, Processes(count, self._parcel, timeout)

    def _start(self, bits: Array) -> Future[Any]:
        return self._processes.submit(evaluate, bits, self._records)

    def close(self) -> None:
        self._processes.close()


def choose_workers(
    workers: int | Executor | None, problem: BaseProblem, *, records: bool, timeout: float | None
) -> Workers:
    """None is this process."""
    if workers is None:
        return InThisProcess(problem, records=records)
    if isinstance(workers, Executor):
        return OnExecutor(workers, problem, records=records, timeout=timeout)
    return OnProcesses(workers, problem, records=records, timeout=timeout)


def evaluate_on(workers: Workers, bits: Array) -> list[Answer]:
    """Strings that belong to no run. If the workers hang, the answers that are missing say so."""
    answers: list[Answer] = ["every worker hangs"] * len(bits)
    workers.submit([Trial(number, string, None) for number, string in enumerate(bits)])
    missing = len(bits)
    try:
        while missing:
            for trial, answer in workers.collect(math.inf):
                answers[trial.number], missing = answer, missing - 1
    except AllHung:
        pass
    return answers
