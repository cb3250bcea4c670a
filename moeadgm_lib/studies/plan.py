"""Which runs a study consists of, and carrying them out."""

import dataclasses
import functools
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .. import checks, plain
from ..history.gate import Gate
from ..points import by_name, refuse_beaten_front
from ..problems.base import BaseProblem
from ..problems.convert import ProblemLike, as_problem
from ..problems.quadratic import MaxCut
from ..running.interface import optimize
from ..running.options import Options
from ..running.result import Result
from ..running.setup import checked_algorithm, usually_caches
from ..running.starts import starts_of
from ..search.moead import MOEAD
from ..search.moead.ga import GA
from ..search.moead.pbil import PBIL
from ..search.moead.tree import Tree
from ..search.moead.umda import UMDA
from ..workers.parcels import Parcel, call_on, returned
from ..workers.pools import evaluate, worker_count
from . import contents
from .jobs import Job, in_evaluations
from .naming import name_of
from .reusing import settings_of, stored_results
from .scoring import Task
from .store import Store, StoredRun

Problems = ProblemLike | Sequence[ProblemLike] | Mapping[str, ProblemLike]

_PER_PROBLEM = ("generations", "max_evaluations", "target", "initial", "initial_values")
_BUILT_IN_MODELS = (GA, PBIL, UMDA, Tree, plain.GA, plain.PBIL, plain.UMDA, plain.Tree)


def run_seed(study_seed: int, run: int) -> int:
    return int(np.random.SeedSequence([study_seed, run]).generate_state(1)[0])


def _labelled(name: str, items: object, label: Callable[[Any], str]) -> dict[str, Any]:
    if isinstance(items, Mapping):
        named = {key if isinstance(key, str) else str(key): item for key, item in items.items()}
    else:
        named = {}
        for item in items if isinstance(items, Sequence) and not isinstance(items, str) else [items]:
            bare = label(item)
            copies = 1
            while (text := bare if copies == 1 else f"{bare} #{copies}") in named:
                copies += 1
            named[text] = item
    if not named:
        raise ValueError(f"{name} is empty; give at least one.")
    return named


def labelled_problems(problems: Problems) -> dict[str, BaseProblem]:
    by_label = _labelled("problems", problems, lambda problem: as_problem(problem).name)
    return {label: as_problem(problem) for label, problem in by_label.items()}


def _algorithm_label(algorithm: object, problems: dict[str, BaseProblem]) -> str:
    if algorithm is None:
        return "ProbeMix" if all(each.is_cheap for each in problems.values()) else "ScreenMix"
    return name_of(algorithm)


def plan(problems: Problems, algorithms: object, runs: int, seed: int, options: dict[str, Any]) -> list[Job]:
    """Every run of a study, checked."""
    seeds = [run_seed(checks.whole("seed", seed, 0), run) for run in range(checks.whole("runs", runs, 1, 10**6))]
    by_label = labelled_problems(problems)
    variants = _labelled("algorithms", algorithms, lambda algorithm: _algorithm_label(algorithm, by_label))
    jobs = []
    for label, problem in by_label.items():
        problem.refresh()
        _refuse_half_a_pair(label, problem)
        for_this = {name: options[name](problem) for name in _PER_PROBLEM if callable(options.get(name))}
        given = options | for_this
        target = by_name("target", given.get("target"), problem.names)
        checked = Options(**given | {"target": target})
        checked.require_stopping_rule()
        own = _not_default(checked, problem)
        here = []
        for variant, chosen in variants.items():
            algorithm = checked_algorithm(problem, chosen, checked)
            swept = getattr(variant, "settings", {})
            here += [Job(label, problem, str(variant), algorithm, *run, own, swept) for run in enumerate(seeds)]
        jobs += _counted_alike(_with_equal_budgets(here))
    return jobs


def _with_equal_budgets(jobs: list[Job]) -> list[Job]:
    """For one problem. Generations are a fair budget only among variants of the paper's own method."""
    is_one_variant = len({job.variant for job in jobs}) == 1
    if "generations" not in jobs[0].options or is_one_variant or all(_is_the_method(job.algorithm) for job in jobs):
        return jobs
    options = in_evaluations(jobs[0].options)
    return [dataclasses.replace(job, options=options) if job.algorithm.HAS_GENERATIONS else job for job in jobs]


def _is_the_method(algorithm: Any) -> bool:
    return type(algorithm) in (MOEAD, plain.MOEAD) and type(algorithm.model) in _BUILT_IN_MODELS


def _counted_alike(jobs: list[Job]) -> list[Job]:
    """For one problem. If a repeated string is free for one algorithm, it is for all, unless `cache` was given."""
    if "cache" in jobs[0].options:
        return jobs
    has_cache = [usually_caches(job.problem, job.algorithm) for job in jobs]
    if not any(has_cache):
        return jobs
    return [
        job if has else dataclasses.replace(job, options=job.options | {"cache": True})
        for job, has in zip(jobs, has_cache, strict=True)
    ]


def _refuse_half_a_pair(label: str, problem: BaseProblem) -> None:
    if isinstance(problem, MaxCut) and problem.n_objectives == 1:
        fix = 'Name its files together, as in read_problem([first, second]) or -p problem "[[first, second]]".'
        raise ValueError(f"{label} is one graph, and so only one objective of a MAXCUT instance. {fix}")


def _not_default(options: Options, problem: BaseProblem) -> dict[str, Any]:
    """The starting solutions are read, and pass the gate, once for all the runs."""
    given = vars(options) | {"keep_evaluations": options.keep_evaluations or None}
    if options.initial is not None:
        call = functools.partial(evaluate, problem, records_errors=options.on_error == "record")
        gate = Gate(problem, call)
        starts = starts_of(options, gate, options.max_evaluations or sys.maxsize)
        given |= {"initial": starts, "initial_values": None, "initial_constraints": None}
    return {name: value for name, value in given.items() if _is_set(value, getattr(Options, name))}


def _is_set(value: object, default: object) -> bool:
    return type(value) is not type(default) or value != default


def _carry_out(job: Job, index: int, seed: int) -> tuple[int, Result]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Every evaluation failed")  # the study says it once
        options: dict[str, Any] = {"keep_evaluations": False, "batch_size": 1} | job.options
        result = optimize(job.problem, job.algorithm, seed=seed, **options)
    return index, dataclasses.replace(result, search=None)  # as it would be after a trip to a worker or a store


def results_of(
    jobs: list[Job],
    workers: int | None,
    store: Store | None,
    progress: bool,
    *,
    trust: bool,
    tasks: list[Task],
) -> list[Result]:
    """Each job's result: from the store if it is there, and otherwise computed and stored."""
    from tqdm import tqdm

    settings = settings_of(jobs) if store else []
    results = stored_results(jobs, settings, store, trusts=trust) if store else {}
    if store and store.LISTS_STUDIES:
        contents.write(store.folder, tasks, jobs, [store.found_under(each) for each in settings])
    missing = {index: job for index, job in enumerate(jobs) if index not in results}
    title = store.title if store else None
    hidden = {} if progress and missing else {"disable": True}  # a False would overrule TQDM_DISABLE
    with tqdm(desc=title, total=len(jobs), initial=len(results), unit="run", mininterval=0.5, **hidden) as bar:
        try:
            for index, result in _compute(missing, workers):
                if store:
                    store.put(settings[index], result)
                job = jobs[index]  # at once, and not after hours of other runs
                refuse_beaten_front(job.label, job.problem.pareto_front, result.front, result.maximize)
                results[index] = result
                bar.update()
        except KeyboardInterrupt as interrupt:
            if store:
                bar.close()
                kept = f"{len(results):,} of {len(jobs):,} runs are finished and kept; run it again to go on."
                interrupt.add_note(f"The study was interrupted. {kept}")
                vars(interrupt)["_render_traceback_"] = interrupt.__notes__[-1:].copy  # what a notebook shows for it
            raise
    if failed := [result.failures[0][1] for result in results.values() if result.failures]:
        advice = " Pass retry_failures=True to make stored ones again." * bool(store)
        warnings.warn(f"{len(failed):,} runs had failed evaluations, such as {failed[0]}.{advice}", stacklevel=3)
    in_order = [results[index] for index in range(len(jobs))]
    if store:
        store.finish(tasks, list(map(StoredRun, settings, in_order)))
    return in_order


def _compute(jobs: dict[int, Job], workers: int | None) -> Iterator[tuple[int, Result]]:
    import joblib

    if worker_count(workers) == 1 and type(joblib.parallel.get_active_backend()[0]).__name__ == "LokyBackend":
        yield from (_carry_out(job, index, job.seed) for index, job in jobs.items())
    elif jobs:
        kinds = {(job.label, job.variant): job for job in jobs.values()}
        name = "The function {0.label} or {0.variant}".format
        parcels = {key: Parcel(name(job), job, job.problem).pack() for key, job in kinds.items()}
        pool = joblib.Parallel(int(workers or -1), return_as="generator_unordered", max_nbytes=None)
        tasks = ((parcels[job.label, job.variant], _carry_out, index, job.seed) for index, job in jobs.items())
        yield from map(returned, pool((call_on, task, {}) for task in tasks))
