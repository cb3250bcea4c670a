"""Calling the objective from Python, in this process or on workers."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import checks
from .._kernels.jit import Array
from ..problems.base import BaseProblem
from ..storage.checkpoint import Answer
from .engine import Engine


def worker_count(workers: Any) -> int:
    """None and -1 mean every core."""
    import joblib

    return int(joblib.cpu_count()) if workers is None or workers == -1 else checks.whole("workers", workers, 1, 10_000)


def check_picklable(name: str, value: Any) -> None:
    import cloudpickle

    try:
        cloudpickle.dumps(value)
    except Exception as error:  # user objects can raise anything while being pickled
        raise ValueError(
            f"{name} cannot be sent to other processes ({error}). Use workers=1, or create that inside the function."
        ) from None


def _attempt(records: bool, call: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return call(*arguments)
    except Exception as error:
        if not records:
            raise
        return f"{type(error).__name__}: {error}"


def _evaluate(problem: Any, rows: list[int], bits: Array, records: bool) -> list[tuple[int, Answer]]:
    """The answers for some rows of a batch, from one call if the function is vectorised."""
    if not getattr(problem, "vectorized", False):
        return [(row, _attempt(records, problem.row, string)) for row, string in zip(rows, bits, strict=True)]
    returned = _attempt(records, problem.call_on_rows, bits)
    if isinstance(returned, str):
        return [(row, returned) for row in rows]
    return [(row, _attempt(records, problem.checked_row, *triple)) for row, triple in zip(rows, returned, strict=True)]


class Evaluator:
    """Answers an engine's batches until the run ends."""

    def __init__(self, engine: Engine, workers: int) -> None:
        self.engine, self.workers = engine, workers
        self.records = engine.options.on_error == "record"

    def run(self) -> None:
        engine, problem = self.engine, self.engine.problem
        one_by_one = self.workers == 1 and not getattr(problem, "vectorized", False)
        with self._pool() as pool:
            while rows := engine.refill():
                if one_by_one and engine.can_stream:
                    engine.stream(problem.row)
                    continue
                if one_by_one:
                    row, engine.in_flight = rows[0], 1
                    answer = _attempt(self.records, problem.row, engine.waiting[row])
                    engine.in_flight = 0
                    engine.answer(row, answer)
                    continue
                engine.in_flight = len(rows)
                for answers in self._spread(problem, rows[:], pool):
                    for row, answer in answers:
                        engine.in_flight -= 1
                        engine.answer(row, answer)

    def _pool(self) -> Any:
        if self.workers == 1:
            return contextlib.nullcontext()
        import joblib

        return joblib.Parallel(self.workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)

    def _spread(self, problem: BaseProblem, rows: list[int], pool: Any) -> Iterator[list[tuple[int, Answer]]]:
        if pool is None:
            return iter([_evaluate(problem, rows, self.engine.waiting[rows], self.records)])
        parts = min(self.workers, len(rows)) if getattr(problem, "vectorized", False) else len(rows)
        tasks = [
            (problem, part.tolist(), self.engine.waiting[part], self.records) for part in np.array_split(rows, parts)
        ]
        return iter(pool((_evaluate, task, {}) for task in tasks))
