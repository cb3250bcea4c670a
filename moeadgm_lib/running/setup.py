"""Checking a run before any work starts, and allocating its arrays."""

import inspect

import numpy as np

from .. import checks
from .._kernels import Array, allocate, record, word_count
from ..core import loop
from ..core.cache import default_capacity, new_cache
from ..core.contract import Algorithm
from ..points import as_points
from ..problems.base import BaseProblem, Kernels
from ..search.moead.algorithm import counting_edges, relearning
from ..search.probemix.settings import ProbeMix
from ..search.rivals.from_pymoo import AsItIs, is_pymoos
from ..search.screenmix.settings import ScreenMix
from ..search.weights import PAPER_SUBPROBLEMS
from .options import Options

_LOG_ROWS = 4096


def budget(algorithm: Algorithm, options: Options) -> int:
    limit = options.max_evaluations or loop.UNLIMITED
    if options.generations is None or algorithm.HAS_GENERATIONS:
        return limit
    return min(limit, PAPER_SUBPROBLEMS * (options.generations + 1))


def checked_algorithm(problem: BaseProblem, algorithm: object, options: Options) -> Algorithm:
    """None is the default. Until a user's function has shown how many objectives it has, any number will do."""
    algorithm = (ProbeMix() if problem.is_cheap else ScreenMix()) if algorithm is None else algorithm
    if is_pymoos(algorithm):
        algorithm = AsItIs(algorithm)
    if not isinstance(algorithm, Algorithm):
        hint = " Look a name up in gm.PAPER_VARIANTS or gm.RIVALS." if isinstance(algorithm, str) else ""
        raise ValueError(f"algorithm must be such as gm.MOEAD() or gm.ProbeMix(), not {algorithm!r}.{hint}")
    _refuse_hidden_methods(algorithm)
    if options.edges is not None:
        algorithm = relearning(algorithm)
    faults = []
    for n_objectives in [problem.n_objectives] if problem.n_objectives else range(2, checks.MAX_OBJECTIVES + 1):
        try:
            least = algorithm.population(problem.n_bits, n_objectives)
            as_run(problem, algorithm, options, n_objectives)
            break
        except ValueError as fault:
            faults.append(fault)
    else:
        raise faults[0]
    limit = budget(algorithm, options)
    if options.initial is None and limit < least:
        raise ValueError(f"max_evaluations must be at least {least}, the first population, not {limit}.")
    row_bytes = 8 * (word_count(problem.n_bits) + n_objectives + 4)
    n_bytes = row_bytes * ((options.cache or 0) + (options.max_front or 0)) + 40 * options.lanes * problem.n_bits
    checks.fits_in_memory(n_bytes, "This cache, max_front and batch_size", "Lower one of them.")
    return algorithm


def _refuse_hidden_methods(algorithm: Algorithm) -> None:
    kind = type(algorithm)
    for name, value in vars(algorithm).items():
        is_method = any(inspect.isfunction(vars(each).get(name)) for each in kind.__mro__)
        is_optional = name in ("steps", "report") and not algorithm.HAS_GENERATIONS
        if is_method and not callable(value) and not is_optional:
            raise ValueError(f"{kind.__name__} has a setting called {name}, which hides a method. Rename the setting.")


def as_run(problem: BaseProblem, algorithm: Algorithm, options: Options, n_objectives: int) -> Algorithm:
    """The algorithm with what the options add to it. Called again once the number of objectives is certain."""
    if options.target is not None:
        as_points("target", options.target, problem.n_objectives)
    if options.edges is None:
        return algorithm
    return counting_edges(algorithm, options.edges, problem.n_bits, n_objectives)


def choose_seed(options: Options, algorithm: Algorithm, stored: int | None) -> int:
    """An algorithm of pymoo's may have been built with one."""
    seeds = [options.seed, algorithm.own_seed if isinstance(algorithm, AsItIs) else None, stored]
    for seed in seeds:
        if seed is not None:
            return int(seed)
    return int(np.random.SeedSequence().generate_state(1)[0])


def usually_caches(problem: BaseProblem, algorithm: Algorithm) -> bool:
    """The paper's method goes without on a built-in problem, as in the paper."""
    return not problem.noisy and not (problem.is_cheap and algorithm.HAS_GENERATIONS)


def _cache_size(problem: BaseProblem, algorithm: Algorithm, options: Options) -> int:
    size = usually_caches(problem, algorithm) if options.cache is None else options.cache
    return default_capacity(word_count(problem.n_bits), len(problem.maximize)) if size is True else int(size)


def new_run(
    problem: BaseProblem,
    algorithm: Algorithm,
    options: Options,
    kernels: Kernels,
    rng: Array,
    *,
    n_starts: int,
    past_generations: int,
    logs_all: bool,
) -> loop.Run:
    n_bits = problem.n_bits
    n_objectives = len(problem.maximize)
    lanes = options.lanes
    sizes = loop.axes(n_bits, n_objectives, lanes)
    space = problem.encoding.size(loop.UNLIMITED) if problem.encoding else 2 ** min(n_bits, 62)
    remembered = min(_cache_size(problem, algorithm, options), budget(algorithm, options) + n_starts, space)
    logs = loop.LOG_NOTHING
    if logs_all:
        logs = loop.LOG_ALL
    elif options.history or options.target is not None:
        logs = loop.LOG_IMPROVEMENTS
    generations = loop.UNLIMITED
    if algorithm.HAS_GENERATIONS and options.generations is not None:
        generations = max(0, options.generations - past_generations)
    status = record(
        loop.Status,
        width=1 if options.asynchronous else lanes,
        generation=-1,
        max_evaluations=budget(algorithm, options),
        max_generations=generations,
        space=space if remembered == space else loop.UNLIMITED,
        evaluate=kernels.evaluate,
        repair=kernels.repair,
        repairs_in_python=problem.has_repair and not kernels.repair,
        may_stall=generations == loop.UNLIMITED,
        fewest_new=algorithm.FEWEST_NEW,
        logs=logs,
        log_limit=_LOG_ROWS if options.target is None else 1,
        least_violation=np.inf,
    )
    sizes["member"] = options.max_front or (10_000 if n_objectives <= 3 else 2_000)
    sizes["row"] = _LOG_ROWS + lanes if logs else 0
    data = {"signs": np.where(problem.maximize, 1.0, -1.0), "integers": kernels.integers, "reals": kernels.reals}
    return allocate(loop.Run, sizes, status=status, n_bits=n_bits, rng=rng, cache=new_cache(remembered, sizes), **data)
