"""Turning a run, finished or not, into a result."""

import numpy as np

from .._kernels.bitstrings import unpack
from .._kernels.jit import Array
from ..core import loop
from ..points import nondominated
from ..search.weights import PAPER_SUBPROBLEMS
from .engine import Engine
from .result import Result, Trace


def generation_of(engine: Engine) -> int:
    if not engine.algorithm.HAS_GENERATIONS:
        return max(0, engine.evaluations // PAPER_SUBPROBLEMS - 1)
    return max(0, int(engine.run.status["generation"][0])) if engine.run else 0


def _unrecorded(engine: Engine) -> tuple[Array, Array]:
    """Strings and rows that have been answered, but that the loop has not taken yet."""
    pairs = [(start.bits, start.answer) for start in engine.starts if engine.run is None]
    if engine.run is None or engine.run.status["evaluations"][0] == engine.counted:
        pairs += [(engine.waiting[row], answer) for row, answer in enumerate(engine.answers) if answer is not None]
    width = engine.problem.n_objectives or 0
    rows = np.array([[np.nan] * width + [np.inf] if isinstance(answer, str) else answer for _, answer in pairs], float)
    rows = rows.reshape(len(pairs), width + 1)
    rows[np.isinf(rows[:, :-1]).any(axis=1), -1] = loop.PENALTY
    return np.array([bits for bits, _ in pairs], np.int64).reshape(len(pairs), engine.problem.n_bits), rows


def harvest(engine: Engine) -> Result:
    problem, run, search = engine.problem, engine.run, engine.search
    maximize = problem.maximize if problem.n_objectives else np.zeros(0, bool)
    late_bits, late_rows = _unrecorded(engine)
    solutions, front = late_bits[late_rows[:, -1] == 0], late_rows[late_rows[:, -1] == 0, :-1]
    misses = [(row[-1], bits) for bits, row in zip(late_bits, late_rows, strict=True) if 0 < row[-1] < np.inf]
    needs_filter = len(front) > 0
    if run:
        members = run.archive.status["members"][0]
        solutions = np.concatenate([unpack(run.archive.strings[:members], run.n_bits), solutions])
        front = np.concatenate([run.archive.values[:, :members].T * run.signs, front])
        if (least := run.status["least_violation"][0]) < np.inf:
            misses.insert(0, (least, unpack(run.nearest_miss, run.n_bits)))
    kept = np.flatnonzero(nondominated(front, maximize)) if needs_filter else np.arange(len(front))
    kept = kept[np.lexsort(front[kept].T[::-1])] if len(kept) else kept
    violation, nearest = min(misses, key=lambda miss: miss[0]) if misses and not len(kept) else (None, None)
    links = search.dependencies() if search else None
    edges = engine.options.edges
    return Result(
        problem=problem.name,
        n_bits=problem.n_bits,
        names=problem.names or [f"f{index + 1}" for index in range(len(maximize))],
        maximize=maximize.tolist(),
        algorithm=engine.algorithm.describe(exact=False),
        seed=engine.seed,
        front=front[kept] + 0.0,  # turns -0.0 into 0.0
        solutions=solutions[kept],
        evaluations=engine.evaluations,
        generations=generation_of(engine),
        stop_reason=engine.reason or "unfinished",
        front_capped=bool(run and run.archive.status["overflowed"][0]),
        least_violating=nearest,
        least_violation=None if violation is None else np.inf if violation >= loop.PENALTY else float(violation),
        failures=sorted(engine.failures),
        links=None if links is None else _count_links(links, problem.n_bits),
        edge_counts=None
        if search is None or search.edge_counts is None or edges is None
        else dict(zip(dict.fromkeys(np.ravel(edges).tolist()), search.edge_counts.astype(np.int64), strict=True)),
        trace=_trace(engine, late_bits, late_rows),
    )


def _count_links(links: Array, n_bits: int) -> Array:
    first, second = links.astype(np.int64).T
    codes, counts = np.unique(np.minimum(first, second) * n_bits + np.maximum(first, second), return_counts=True)
    return np.column_stack([*np.divmod(codes, n_bits), counts])


def _trace(engine: Engine, late_bits: Array, late_rows: Array) -> Trace | None:
    options, run = engine.options, engine.run
    if not options.history and not options.keep_evaluations:
        return None
    counts = np.maximum(0, engine.evaluations - np.arange(len(late_rows))[::-1])
    generation = np.full_like(counts, generation_of(engine) + (run is not None))
    stamps, bits, rows = np.column_stack([counts, generation, late_rows[:, -1] == 0]), late_bits, late_rows
    if run:
        logs = [*engine.logs, loop.Log(*(part[: run.status["logged"][0]] for part in run.log))]
        log = loop.Log(*map(np.concatenate, zip(*logs, strict=True)))
        stamps, rows = np.concatenate([log.stamps, stamps]), np.concatenate([log.values * [*run.signs, 1] + 0.0, rows])
        bits = np.concatenate([unpack(log.strings, run.n_bits), bits]) if options.keep_evaluations else bits
    if not engine.algorithm.HAS_GENERATIONS:
        stamps[:, 1] = np.maximum(0, (stamps[:, 0] - 1) // PAPER_SUBPROBLEMS)
    if options.keep_evaluations:
        return Trace(
            stamps[:, 0], stamps[:, 1], rows[:, :-1], np.where(rows[:, -1] >= loop.PENALTY, np.inf, rows[:, -1]), bits
        )
    kept = stamps[:, 2] == 1
    if not isinstance(options.history, bool):
        improvements, kept = kept, np.zeros_like(kept)
        for count in options.history:
            so_far = np.flatnonzero(improvements & (stamps[:, 0] <= count))
            kept[so_far[nondominated(rows[so_far, :-1], engine.problem.maximize)]] = True
    exact_at = None if isinstance(options.history, bool) else list(options.history)
    return Trace(stamps[kept, 0], stamps[kept, 1], rows[kept, :-1], exact_at=exact_at)
