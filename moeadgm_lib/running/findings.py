"""Reading a run's arrays, finished or not, into the fields of a result.

*Late* strings and rows are those that have been answered, but that the loop has not recorded yet.
"""

from typing import Any

import numpy as np

from .. import checks
from .._kernels import Array, to_text, unpack
from ..core import loop
from ..points import nondominated
from ..search.weights import PAPER_SUBPROBLEMS
from ..storage.checkpoint import Answer, Journal
from .options import Options
from .result import Result, Trace


def as_row(answer: Answer, n_objectives: int) -> Any:
    return [np.nan] * n_objectives + [np.inf] if isinstance(answer, str) else answer


def penalised(rows: Array) -> Array:
    """As the loop records them: an infinite objective counts as a violation."""
    return np.column_stack([rows[:, :-1], np.where(np.isinf(rows[:, :-1]).any(axis=1), loop.PENALTY, rows[:, -1])])


def front(run: loop.Run | None, late_bits: Array, late_rows: Array, maximize: Array) -> dict[str, Any]:
    violations = penalised(late_rows)[:, -1]
    solutions, points = late_bits[violations == 0], late_rows[violations == 0, :-1]
    misses, needs_filter = list(zip(violations, late_bits, strict=True)), len(points) > 0
    if run:
        members = run.archive.status[0].members
        solutions = np.concatenate([unpack(run.archive.strings[:members], run.n_bits), solutions])
        points = np.concatenate([run.archive.values[:, :members].T * run.signs, points])
        misses.insert(0, (run.status[0].least_violation, unpack(run.nearest_miss, run.n_bits)))
    needs_filter |= bool((points % 1).any())  # the archive knows nothing of rounding
    kept = np.flatnonzero(nondominated(points, maximize)) if needs_filter else np.arange(len(points))
    kept = kept[np.lexsort(points[kept].T[::-1])] if len(kept) else kept
    found = {"front": points[kept] + 0.0, "solutions": solutions[kept]}  # adding 0 turns -0.0 into 0.0
    violation, nearest = min(misses, key=lambda miss: miss[0], default=(np.inf, None))
    if not len(kept) and violation < np.inf:
        found["least_violating"] = nearest
        found["least_violation"] = np.inf if violation >= loop.PENALTY else float(violation)
    return found | {"front_capped": bool(run and run.archive.status[0].overflowed)}


def labelled(labels: dict[str, Any], maximize: Array) -> dict[str, Any]:
    names = labels.get("names") or [f"f{index + 1}" for index in range(len(maximize))]
    return labels | {"names": names, "maximize": maximize.tolist()}


def learned(found: dict[str, Any], n_bits: int) -> dict[str, Any]:
    """A search's own findings, with its links, which may repeat, counted."""
    if "links" not in found:
        return found
    first, second = found["links"].astype(np.int64).T
    codes, counts = np.unique(np.minimum(first, second) * n_bits + np.maximum(first, second), return_counts=True)
    return found | {"links": np.column_stack([*np.divmod(codes, n_bits), counts])}


def trace(
    run: loop.Run | None, logs: list[loop.Log], late: Any, clock: Any, maximize: Array, options: Options
) -> Trace | None:
    """`clock` is the evaluations, and the generations or None for a search that has none."""
    (bits, rows), (evaluations, generations) = late, clock
    packed = [np.packbits(bits, axis=1)]
    if not options.history and not options.keep_evaluations:
        return None
    counts, rows = np.maximum(0, evaluations - np.arange(len(rows))[::-1]), penalised(rows)
    stamps = np.column_stack([counts, np.full_like(counts, (generations or 0) + bool(run)), rows[:, -1] == 0])
    if run:
        logs = [*logs, loop.Log(*(part[: run.status[0].logged] for part in run.log))]
        stamps = np.concatenate([*(log.stamps for log in logs), stamps])
        rows = np.concatenate([*(log.values * [*run.signs, 1] + 0.0 for log in logs), rows])
        if options.keep_evaluations:
            packed = [*(np.packbits(unpack(log.strings, run.n_bits, np.uint8), axis=1) for log in logs), *packed]
    if generations is None:
        stamps[:, 1] = np.maximum(0, (stamps[:, 0] - 1) // PAPER_SUBPROBLEMS)
    if options.keep_evaluations:
        violations = np.where(rows[:, -1] >= loop.PENALTY, np.inf, rows[:, -1])
        return Trace(stamps[:, 0], stamps[:, 1], rows[:, :-1], violations, np.concatenate(packed), bits.shape[1])
    kept, exact_at = stamps[:, 2] == 1, None if isinstance(options.history, bool) else list(options.history)
    if exact_at:
        improvements, kept = kept, np.zeros_like(kept)
        for count in exact_at:
            so_far = np.flatnonzero(improvements & (stamps[:, 0] <= count))
            kept[so_far[nondominated(rows[so_far, :-1], maximize)]] = True
    return Trace(stamps[kept, 0], stamps[kept, 1], rows[kept, :-1], exact_at=exact_at)


def of_checkpoint(path: Any, directions: Any) -> Result:
    (journal := Journal(path, only_reads=True)).load()
    header, evaluated = journal.header, journal.evaluated()
    labels, n_bits = header.get("labels", {"maximize": directions}), header["problem"]["n_bits"]
    if labels["maximize"] is None:
        raise ValueError(f"{path} does not say which way its objectives go. Pass maximize=, as its problem has it.")
    width = next((len(answer) - 1 for _, answer in evaluated if not isinstance(answer, str)), 0)
    maximize = checks.directions(labels["maximize"], width or np.size(labels["maximize"]))
    bits = np.array([string for string, _ in evaluated], np.int64).reshape(-1, n_bits)
    rows = np.array([as_row(answer, len(maximize)) for _, answer in evaluated], float).reshape(-1, len(maximize) + 1)
    run = {"algorithm": header["algorithm"], "seed": header["run"]["seed"], "stop_reason": "unfinished"}
    run |= {"evaluations": len(bits), "generations": max(0, len(bits) // PAPER_SUBPROBLEMS - 1)}
    run["failures"] = sorted((to_text(string), answer) for string, answer in evaluated if isinstance(answer, str))
    run["trace"] = trace(None, [], (bits, rows), (len(bits), None), maximize, Options(keep_evaluations=True))
    found = labelled(labels, maximize) | front(None, bits, rows, maximize)
    return Result(problem=header["problem"]["name"], n_bits=n_bits, **run, **found)
