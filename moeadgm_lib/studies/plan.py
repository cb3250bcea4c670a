"""Which runs a study consists of, and carrying them out."""

import dataclasses
import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .. import checks
from ..core.contract import Algorithm
from ..problems.base import BaseProblem
from ..problems.convert import as_problem
from ..running.interface import optimize
from ..running.options import Options
from ..running.result import Result
from ..running.setup import checked_algorithm
from ..running.workers import check_picklable, worker_count
from ..storage.fingerprint import NoFingerprint, fingerprint
from .store import Settings, Store

_PER_PROBLEM = ("generations", "max_evaluations", "target", "initial", "initial_values")
_NOT_REPEATABLE = ("max_seconds", "callback")


@dataclasses.dataclass(frozen=True)
class Job:
    """One run. Its arrays travel inside this plain object, which joblib does not scatter over a Dask cluster."""

    label: str
    problem: BaseProblem
    variant: str
    algorithm: Algorithm
    run: int
    seed: int
    options: dict[str, Any]


def run_seed(study_seed: int, run: int) -> int:
    return int(np.random.SeedSequence([study_seed, run]).generate_state(1)[0])


def _labelled(name: str, items: Any, label: Any) -> dict[str, Any]:
    if isinstance(items, Mapping):
        named = {str(key): item for key, item in items.items()}
    else:
        named = {}
        for item in items if isinstance(items, Sequence) and not isinstance(items, str) else [items]:
            plain, copies = label(item), 1
            while (text := plain if copies == 1 else f"{plain} #{copies}") in named:
                copies += 1
            named[text] = item
    if not named:
        raise ValueError(f"{name} is empty; give at least one.")
    return named


def _algorithm_label(algorithm: Any) -> str:
    named = getattr(algorithm, "model", algorithm)
    return "ProbeMix" if algorithm is None else type(named).__name__ + "-ds" * getattr(algorithm, "ds", False)


def plan(problems: Any, algorithms: Any, runs: int, seed: int, options: dict[str, Any]) -> list[Job]:
    """Every run of a study, checked."""
    seeds = [run_seed(checks.whole("seed", seed, 0), run) for run in range(checks.whole("runs", runs, 1, 10**6))]
    if options.get("checkpoint") is not None:
        raise ValueError("A study takes no checkpoint. Pass store=, which keeps each finished run.")
    variants = _labelled("algorithms", algorithms, _algorithm_label)
    jobs = []
    for label, given in _labelled("problems", problems, lambda problem: as_problem(problem).name).items():
        problem = as_problem(given)
        for_this = {name: options[name](problem) for name in _PER_PROBLEM if callable(options.get(name))}
        (checked := Options(**options | for_this)).require_stopping_rule()
        own = {name: value for name, value in vars(checked).items() if _is_set(value, getattr(Options, name))}
        for variant, chosen in variants.items():
            algorithm = checked_algorithm(problem, chosen, checked)
            jobs += [Job(label, problem, variant, algorithm, run, seed, own) for run, seed in enumerate(seeds)]
    return jobs


def _is_set(value: Any, default: Any) -> bool:
    return type(value) is not type(default) or value != default


def settings_of(jobs: list[Job]) -> list[Settings]:
    """What each run is stored under."""
    if odd := [name for name in _NOT_REPEATABLE if name in jobs[0].options]:
        raise ValueError(f"Runs with {odd[0]} cannot be repeated, so they cannot be stored. Drop it, or the store.")
    shared: dict[tuple[str, str], Settings] = {}
    keys = {label: problem.key() for label, problem in {job.label: job.problem for job in jobs}.items()}
    for (label, variant), job in {(job.label, job.variant): job for job in jobs}.items():
        try:
            settings = {"problem": keys[label], "algorithm": job.algorithm.describe()}
        except NoFingerprint as error:
            raise ValueError(f"{variant} holds something that cannot be read ({error}). Use no store.") from None
        options = {name: _plain(name, value) for name, value in job.options.items()}
        settings["options"] = options | ({"noisy": True} if job.problem.noisy else {})
        shared[label, variant] = json.loads(json.dumps(settings))
    return [shared[job.label, job.variant] | {"seed": job.seed} for job in jobs]


def _plain(name: str, value: Any) -> Any:
    if name.startswith("initial") or name == "target":
        return fingerprint(np.array(value, float))
    return np.asarray(value).tolist()


def _look_up(store: Store, settings: Settings, job: Job) -> Result | None:
    """A run that also kept its history serves a study that asks for none."""
    result = store.get(settings)
    if result is None and not {"history", "keep_evaluations"} & set(settings["options"]):
        fuller = store.get(settings | {"options": settings["options"] | {"history": True}})
        result = fuller and dataclasses.replace(fuller, trace=None)
    return result and dataclasses.replace(result, problem=job.problem.name, names=job.problem.names or result.names)


def _carry_out(index: int, job: Job) -> tuple[int, Result]:
    return index, optimize(job.problem, job.algorithm, seed=job.seed, **job.options)


def results_of(jobs: list[Job], workers: int | None, store: Store | None, progress: bool | str) -> list[Result]:
    """Each job's result: from the store if it is there, and otherwise computed and stored."""
    from tqdm import tqdm

    if worker_count(workers) > 1:
        for job in {(job.label, job.variant): job for job in jobs}.values():
            check_picklable(f"The function {job.problem.name}", job.problem)
            check_picklable(f"The algorithm {job.variant}", job.algorithm)
    settings = settings_of(jobs) if store else []
    stored = {index: _look_up(store, settings[index], job) for index, job in enumerate(jobs)} if store else {}
    results = {index: result for index, result in stored.items() if result}
    missing = {index: job for index, job in enumerate(jobs) if index not in results}
    title, hidden = progress if isinstance(progress, str) else None, not (progress and missing)
    with tqdm(desc=title, total=len(jobs), initial=len(results), unit="run", mininterval=0.5, disable=hidden) as bar:
        try:
            for index, result in _compute(missing, workers):
                if store:
                    store.put(settings[index], result)
                results[index] = result
                bar.update()
        except KeyboardInterrupt:
            if store:
                bar.close()
                kept = f"{len(results):,} of {len(jobs):,} runs are finished and kept; run it again to go on."
                print(f"The study was interrupted. {kept}", file=sys.stderr)
            raise
    return [results[index] for index in range(len(jobs))]


def _compute(jobs: dict[int, Job], workers: int | None) -> Iterator[tuple[int, Result]]:
    import joblib

    if jobs:
        pool = joblib.Parallel(int(workers or -1), return_as="generator_unordered", max_nbytes=None)
        yield from pool(joblib.delayed(_carry_out)(index, job) for index, job in jobs.items())
