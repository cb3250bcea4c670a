"""Checking a run before any work starts, and allocating its arrays."""

from typing import Any

import numpy as np

from .. import checks
from .._kernels.bitstrings import word_count
from .._kernels.jit import Array
from ..core import loop
from ..core.archive import new_archive
from ..core.cache import default_capacity, new_cache
from ..core.contract import Algorithm
from ..problems.base import BaseProblem, Kernels
from ..search.weights import PAPER_SUBPROBLEMS
from .options import Options

_LOG_ROWS = 4096


def budget(algorithm: Algorithm, options: Options) -> int:
    limit = options.max_evaluations or loop.UNLIMITED
    if options.generations is None or algorithm.HAS_GENERATIONS:
        return limit
    return min(limit, PAPER_SUBPROBLEMS * (options.generations + 1))


def check_run(problem: BaseProblem, algorithm: Any, options: Options) -> None:
    """Two objectives are assumed until a user's function has shown how many it has."""
    if not isinstance(algorithm, Algorithm):
        hint = f" For a name, write gm.PAPER_VARIANTS[{algorithm!r}]." if isinstance(algorithm, str) else ""
        raise ValueError(
            f"algorithm must be such as gm.MOEAD(model=gm.Tree()) or gm.ProbeMix(), not {algorithm!r}.{hint}"
        )
    n_objectives = problem.n_objectives or 2
    least = algorithm.population(problem.n_bits, n_objectives)
    if options.initial is None and budget(algorithm, options) < least:
        raise ValueError(
            f"max_evaluations must be at least {least}, the first population, not {options.max_evaluations}."
        )
    if options.edges is not None:
        algorithm.check_edges(options.edges, problem.n_bits, n_objectives)
    if options.target is not None and problem.n_objectives not in (None, options.target.shape[1]):
        raise ValueError(
            f"target has {options.target.shape[1]} objectives, and the problem has {problem.n_objectives}."
        )
    row_bytes = 8 * (word_count(problem.n_bits) + n_objectives + 4)
    n_bytes = row_bytes * ((options.cache or 0) + (options.max_front or 0)) + 40 * options.batch_size * problem.n_bits
    checks.fits_in_memory(n_bytes, "This cache, max_front and batch_size", "Lower one of them.")


def uses_cache(problem: BaseProblem, algorithm: Algorithm, options: Options) -> bool:
    if options.cache is not None:
        return bool(options.cache)
    return not problem.noisy and not (problem.is_cheap and algorithm.HAS_GENERATIONS)


def new_run(
    problem: BaseProblem, algorithm: Algorithm, options: Options, kernels: Kernels, rng: Array, n_starts: int
) -> loop.Run:
    n_bits, words, n_objectives, rows = (
        problem.n_bits,
        word_count(problem.n_bits),
        len(problem.maximize),
        options.batch_size,
    )
    space = 2 ** min(n_bits, 62)
    remembered = (
        default_capacity(words, n_objectives) if options.cache is None or options.cache is True else options.cache
    )
    remembered = min(remembered, budget(algorithm, options) + n_starts, space) * uses_cache(problem, algorithm, options)
    logs = loop.LOG_IMPROVEMENTS if options.history or options.target is not None else loop.LOG_NOTHING
    logs = loop.LOG_ALL if options.keep_evaluations else logs
    log_rows = _LOG_ROWS + rows if logs else 0
    counts_generations = algorithm.HAS_GENERATIONS and options.generations is not None

    status = loop.new_status()
    status["generation"] = -1
    status["max_generations"] = options.generations if counts_generations else loop.UNLIMITED
    status["max_evaluations"] = budget(algorithm, options)
    status["space"] = space if remembered == space else loop.UNLIMITED
    status["may_stall"] = not counts_generations
    status["evaluate"], status["repair"] = kernels.evaluate, kernels.repair
    status["repairs_in_python"] = problem.has_repair and not kernels.repair
    status["logs"], status["log_limit"] = logs, _LOG_ROWS if options.target is None else 1
    return loop.Run(
        status=status,
        n_bits=n_bits,
        signs=np.where(problem.maximize, 1.0, -1.0),
        integers=kernels.integers,
        reals=kernels.reals,
        rng=rng,
        batch=loop.Batch(
            strings=np.zeros((rows, words), np.uint64),
            values=np.zeros((rows, n_objectives + 1)),
            entered=np.zeros(rows, bool),
            is_new=np.zeros(rows, bool),
            slots=np.zeros(rows, np.int64),
            bits=np.zeros((rows, n_bits), np.int64),
            answers=np.zeros((rows, n_objectives + 1)),
        ),
        archive=new_archive(options.max_front or (10_000 if n_objectives <= 3 else 2_000), n_objectives, words),
        cache=new_cache(remembered, rows, words, n_objectives),
        log=loop.Log(
            np.zeros((log_rows, 3), np.int64),
            np.zeros((log_rows, words), np.uint64),
            np.zeros((log_rows, n_objectives + 1)),
        ),
        nearest_miss=np.zeros(words, np.uint64),
    )
