"""Calling the objective from Python, in this process or on workers."""

import contextlib
import time
import uuid
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, ThreadPoolExecutor, wait
from typing import Any

from .. import checks
from .._kernels import Array, to_text
from ..storage.checkpoint import Answer
from .parcels import Parcel, call_on, returned
from .processes import Processes, WorkerLost


def worker_count(workers: Any) -> int:
    """None and -1 mean every core."""
    import joblib

    return int(joblib.cpu_count()) if workers is None or workers == -1 else checks.whole("workers", workers, 1, 10_000)


def attempt(records: bool, call: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return call(*arguments)
    except Exception as error:
        if not records:
            raise
        return f"{type(error).__name__}: {error}"


def _evaluate(problem: Any, bits: Array, records: bool, unique: object = None) -> list[Answer]:
    """From one call, if the function is vectorised. `unique` keeps Dask from merging equal calls of a noisy one."""
    if not problem.vectorized:
        return [attempt(records, problem.row, string) for string in bits]
    rows = attempt(records, problem.call_on_rows, bits)
    if isinstance(rows, str):
        return [rows] * len(bits)
    return [attempt(records, problem.checked_row, *row) for row in rows]


def in_this_process(engine: Any) -> None:
    """Ask and tell until the run ends."""
    problem, records, lanes = engine.problem, engine.options.on_error == "record", list[int]()
    while lanes := lanes + engine.ask() if engine.options.asynchronous else engine.ask():
        if engine.can_stream and not problem.vectorized:
            engine.stream(problem.row)
            continue
        part = lanes[: len(lanes) if problem.vectorized else 1]
        engine.in_flight = len(part)
        answers, engine.in_flight = _evaluate(problem, engine.bits_of(part), records), 0
        lanes = lanes[len(part) :]
        for lane, answer in zip(part, answers, strict=True):
            engine.tell(lane, answer)


def on_workers(engine: Any, workers: Any, timeout: float | None) -> None:
    """The same, on so many processes or on the user's executor."""
    parcel = Parcel(f"The function {engine.problem.name}", engine.problem, engine.problem)
    if isinstance(workers, Executor):
        parcel = parcel if isinstance(workers, ThreadPoolExecutor) else parcel.pack()
        return _keep_busy(engine, workers, parcel, getattr(workers, "_max_workers", None), timeout)
    with contextlib.closing(Processes(workers, parcel, timeout)) as processes:  # which keep the time themselves
        _keep_busy(engine, processes, parcel, workers, None)


def _keep_busy(engine: Any, executor: Any, parcel: Parcel, count: int | None, timeout: float | None) -> None:
    records, running, began = engine.options.on_error == "record", dict[Any, list[int]](), dict[Any, float]()
    try:
        while True:
            lanes = engine.ask()[:] if engine.options.asynchronous or not running else []
            size = -(-len(lanes) // count) if engine.problem.vectorized and count and lanes else 1
            for part in (lanes[first : first + size] for first in range(0, len(lanes), size)):
                running[executor.submit(call_on, parcel, _evaluate, engine.bits_of(part), records, uuid.uuid4())] = part
            if not running:
                return
            engine.in_flight = sum(map(len, running.values()))
            done = wait(running, min(timeout / 10, 1) if timeout else None, FIRST_COMPLETED).done
            for future in running if timeout else []:
                if future.running() or count is None:  # not while it queues, as far as the executor tells
                    began.setdefault(future, time.monotonic())
            late = [future for future, moment in began.items() if time.monotonic() - moment > (timeout or 0)]
            faults = []
            for future in [future for future in running if future in done or future in late]:
                part, _ = running.pop(future), began.pop(future, None)
                try:
                    answers = _outcome(future, engine.bits_of(part), records, timeout)
                except Exception as fault:
                    faults.append(fault)  # the other answers at hand are kept first
                    continue
                for lane, answer in zip(part, answers, strict=True):
                    engine.in_flight -= 1
                    engine.tell(lane, answer)
            if faults:
                raise faults[0]
    finally:
        for future in running:
            future.cancel()


def _outcome(future: Any, bits: Array, records: bool, timeout: float | None) -> list[Answer]:
    fault = future.exception() if future.done() else TimeoutError(f"no answer within {timeout} s")
    if fault is None:
        return list(returned(future.result()))
    future.cancel()
    if not isinstance(fault, TimeoutError | WorkerLost) and type(fault).__name__ != "KilledWorker":  # which is Dask's
        raise fault
    if records:
        return [f"{type(fault).__name__}: {fault}"] * len(bits)
    fault.add_note(f"This was the evaluation of {to_text(bits[0])}. With on_error='record', the run would go on.")
    raise fault
