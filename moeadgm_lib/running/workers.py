"""Calling the objective from Python, in this process or on workers."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import checks
from .._kernels.jit import Array
from ..problems.base import BaseProblem
from ..storage.checkpoint import Answer
from .parcels import Parcel, call_on, returned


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


def _evaluate(problem: Any, lanes: list[int], bits: Array, records: bool) -> list[tuple[int, Answer]]:
    """The answers for some lanes of a batch, from one call if the function is vectorised."""
    if not problem.vectorized:
        return [(lane, attempt(records, problem.row, string)) for lane, string in zip(lanes, bits, strict=True)]
    rows = attempt(records, problem.call_on_rows, bits)
    if isinstance(rows, str):
        return [(lane, rows) for lane in lanes]
    return [(lane, attempt(records, problem.checked_row, *triple)) for lane, triple in zip(lanes, rows, strict=True)]


def answers(
    problem: BaseProblem, lanes: list[int], waiting: Array, records: bool, workers: int, parcel: Parcel | None
) -> Iterator[tuple[int, Answer]]:
    """Each of these lanes with its answer, as they come in. `records` turns an exception into its message."""
    if parcel is None:
        yield from _evaluate(problem, lanes, waiting[lanes], records)
        return
    import joblib

    parts = np.array_split(lanes, min(workers, len(lanes)) if problem.vectorized else len(lanes))
    pool = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    for part in pool((call_on, (parcel, _evaluate, part.tolist(), waiting[part], records), {}) for part in parts):
        yield from returned(part)
