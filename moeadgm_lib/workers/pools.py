"""Who calls the objective: this process, our own processes, or the user's executor, behind one interface."""

import contextlib
import math
import time
import uuid
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, Protocol

from .. import checks
from ..problems.base import BaseProblem
from ..problems.declaration import in_words
from ..problems.function import Problem
from ..problems.record import Record, Solution, failure
from .parcels import Parcel, call_on, returned
from .processes import Processes, WorkerLost

_LEAST_PATIENCE = 5.0  # seconds that we wait for calls which are worth waiting for, but may never end
_START_UP = 10.0  # seconds that a new interpreter may take before its first call


class AllHung(Exception):
    """Every worker of an executor is held by a call that has been given up on."""


class Workers(Protocol):
    unanswered: int  # the calls that have begun, and have given no answer

    def submit(self, solutions: Mapping[int, Solution]) -> None:
        """Each under a number, with which its record comes back."""

    def collect(self, seconds_left: float) -> Iterator[tuple[int, Record]]:
        """Wait for some of those. A call's exception is raised after the records that are to be had."""

    def close(self) -> None: ...


def worker_count(workers: object) -> int:
    """None and -1 mean every core."""
    import joblib

    return int(joblib.cpu_count()) if workers is None or workers == -1 else checks.whole("workers", workers, 1, 10_000)


def executor_size(executor: object) -> int | None:
    """How many calls it can make at once, if it says so."""
    if _is_dask(executor):
        return sum(executor._client.nthreads().values()) or 1  # type: ignore[attr-defined]
    return getattr(executor, "_max_workers", None)


def _is_dask(executor: object) -> bool:
    """Its futures never say that they are running, and can be cancelled while they are."""
    return type(executor).__module__.startswith("distributed.")


def _message(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def evaluate(problem: BaseProblem, solutions: Sequence[Solution], records_errors: bool = False) -> list[Record]:
    """In this process. From one call, if the function is vectorised."""
    if not records_errors:
        return problem.records(solutions)
    step: Any = problem.record
    arguments: Sequence[tuple[Any, ...]] = [(solution,) for solution in solutions]
    if isinstance(problem, Problem) and problem.vectorized:
        step = problem.answered
        try:
            arguments = problem.call_on_rows(solutions)
        except Exception as error:
            return [failure(solution, _message(error)) for solution in solutions]
    records = []
    for each in arguments:
        try:
            records.append(step(*each))
        except Exception as error:
            records.append(failure(each[0], _message(error)))
    return records


def _evaluate_sent(problem: BaseProblem, sent: list[Any], records_errors: bool, unique: object = None) -> list[Record]:
    """In a worker, which has its own copies of the items. `unique` keeps Dask from merging equal calls."""
    solutions = list(map(problem.encoding.restored, sent)) if problem.encoding else sent
    return [record._replace(solution=None) for record in evaluate(problem, solutions, records_errors)]


class InThisProcess:
    def __init__(self, problem: BaseProblem, *, records_errors: bool) -> None:
        self._problem = problem
        self._records_errors = records_errors
        self._queue = deque[tuple[int, Solution]]()
        self.unanswered = 0

    def submit(self, solutions: Mapping[int, Solution]) -> None:
        self._queue.extend(solutions.items())

    def collect(self, seconds_left: float) -> Iterator[tuple[int, Record]]:
        count = len(self._queue) if self._problem.vectorized else 1
        solutions = dict(self._queue.popleft() for _ in range(count))
        self.unanswered = count
        records = evaluate(self._problem, list(solutions.values()), self._records_errors)
        self.unanswered = 0
        return zip(solutions, records, strict=True)

    def close(self) -> None:
        pass


@dataclass
class _Call:
    solutions: dict[int, Solution]
    began: float | None = None  # None while it queues, as far as the executor tells
    allowance: float = 0.0


class OnExecutor:
    """It gets no more calls than it has free workers, so that none queues there while its time runs."""

    def __init__(self, executor: Any, problem: BaseProblem, *, records_errors: bool, timeout: float | None) -> None:
        self._executor = executor
        self._problem = problem
        self._records_errors = records_errors
        self._timeout = timeout
        self._parcel = Parcel(f"The function {problem.name}", problem, problem)
        self._queue = deque[dict[int, Solution]]()
        self._running: dict[Future[Any], _Call] = {}
        self._abandoned: set[Future[Any]] = set()
        self._longest = 0.0
        self._submitted = 0
        self.unanswered = 0

    def _size(self) -> int | None:
        return executor_size(self._executor)

    def submit(self, solutions: Mapping[int, Solution]) -> None:
        pairs = list(solutions.items())
        share = 1
        if self._problem.vectorized and pairs and (size := self._size()):
            share = math.ceil(len(pairs) / size)
        self._queue.extend(dict(pairs[first : first + share]) for first in range(0, len(pairs), share))
        self._start_calls()

    def _start_calls(self) -> None:
        self._abandoned = {future for future in self._abandoned if not future.done()}
        size = self._size() if self._queue else None
        while self._queue and len(self._running) + len(self._abandoned) < (size or math.inf):
            solutions = self._queue.popleft()
            encoding = self._problem.encoding
            sent: list[Any] = list(solutions.values())
            future = self._start(list(map(encoding.stored, sent)) if encoding else sent)
            begins_at_once = size is None or not self._timeout or _is_dask(self._executor)
            began = time.monotonic() if begins_at_once else None
            self._running[future] = _Call(solutions, began, self._allowance(size))
            self._submitted += 1
            self.unanswered += len(solutions)

    def _start(self, sent: list[Any]) -> Future[Any]:
        if not self._parcel.packed and not isinstance(self._executor, ThreadPoolExecutor):
            self._parcel.pack()
        arguments = sent, self._records_errors, uuid.uuid4()
        future: Future[Any] = self._executor.submit(call_on, self._parcel, _evaluate_sent, *arguments)
        return future

    def _allowance(self, size: int | None) -> float:
        """For the first call of a worker that has yet to import the library."""
        context = getattr(self._executor, "_mp_context", None)
        is_spawned = _is_dask(self._executor) or (context is not None and context.get_start_method() != "fork")
        return _START_UP if is_spawned and self._submitted < (size or 0) else 0.0

    def collect(self, seconds_left: float) -> Iterator[tuple[int, Record]]:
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
            if call.began is None and future.running():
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

    def _finish_what_has_begun(self) -> Iterator[tuple[int, Record]]:
        """Those calls are paid for. They get twice the time of the longest so far."""
        for future in [future for future in self._running if self._withdraw(future)]:
            self.unanswered -= len(self._running.pop(future).solutions)
        deadline = time.monotonic() + max(2 * self._longest, _LEAST_PATIENCE)
        while self._running and (left := deadline - time.monotonic()) > 0:
            self._wait(left)
            yield from self._finished([])

    def _finished(self, faults: list[BaseException]) -> Iterator[tuple[int, Record]]:
        """The answers of the calls that have ended or are late. Their exceptions go to `faults`."""
        for future, call in list(self._running.items()):
            seconds = 0.0 if call.began is None else time.monotonic() - call.began
            if not future.done() and seconds <= (self._timeout or math.inf) + call.allowance:
                continue
            del self._running[future]
            self._longest = max(self._longest, seconds)
            try:
                records = self._outcome(future, list(call.solutions.values()))
            except Exception as fault:
                faults.append(fault)
                continue
            for pair in zip(call.solutions, records, strict=True):
                self.unanswered -= 1
                yield pair

    def _withdraw(self, future: Future[Any]) -> bool:
        """Whether the call had not begun, and now never will."""
        return not _is_dask(self._executor) and future.cancel()

    def _outcome(self, future: Future[Any], solutions: list[Solution]) -> list[Record]:
        fault = future.exception() if future.done() else TimeoutError(f"no answer within {self._timeout} s")
        if fault is None:
            pairs = zip(solutions, returned(future.result()), strict=True)
            return [record._replace(solution=solution) for solution, record in pairs]
        if not self._withdraw(future):
            self._abandoned.add(future)
        if not isinstance(fault, TimeoutError | WorkerLost) and type(fault).__name__ != "KilledWorker":  # Dask's
            raise fault
        if self._records_errors:
            return [failure(solution, _message(fault)) for solution in solutions]
        advice = "With on_error='record', the run would go on."
        fault.add_note(f"This was the evaluation of {in_words(solutions[0])}. {advice}")
        raise fault

    def close(self) -> None:
        for future in [*self._running, *self._abandoned]:
            future.cancel()


class OnProcesses(OnExecutor):
    """Our processes keep the time themselves, and a late one is replaced."""

    def __init__(self, count: int, problem: BaseProblem, *, records_errors: bool, timeout: float | None) -> None:
        super().__init__(None, problem, records_errors=records_errors, timeout=None)
        self._count = count
        self._processes = Processes(count, self._parcel, timeout)

    def _size(self) -> int:
        return self._count

    def _start(self, sent: list[Any]) -> Future[Any]:
        return self._processes.submit(_evaluate_sent, sent, self._records_errors)

    def close(self) -> None:
        self._processes.close()


def choose_workers(
    workers: int | Executor | None, problem: BaseProblem, *, records_errors: bool, timeout: float | None
) -> Workers:
    """None is this process."""
    if workers is None:
        return InThisProcess(problem, records_errors=records_errors)
    if isinstance(workers, Executor):
        return OnExecutor(workers, problem, records_errors=records_errors, timeout=timeout)
    return OnProcesses(workers, problem, records_errors=records_errors, timeout=timeout)


def evaluate_on(workers: Workers, solutions: Sequence[Solution]) -> list[Record]:
    """Solutions that are no evaluations of a run. If the workers hang, the records that are missing say so."""
    records: dict[int, Record] = {}
    workers.submit(dict(enumerate(solutions)))
    with contextlib.suppress(AllHung):
        while len(records) < len(solutions):
            records.update(workers.collect(math.inf))
    return [records.get(number, failure(each, "every worker hangs")) for number, each in enumerate(solutions)]
