"""Which stored runs a study may use: what a run is stored under, and whether its values still hold."""

import dataclasses
import functools
import json
import warnings
from typing import Any

import numpy as np

from ..core.search import Search
from ..history.checking import MOST_CALLS, spread
from ..history.gate import Gate, Origin, Stale
from ..history.snapshot import Snapshot
from ..problems.base import BaseProblem
from ..problems.function import Problem
from ..problems.record import Record
from ..running.result import Result
from ..running.starts import InitialSolutions
from ..storage.fingerprint import NoFingerprint, fingerprint, partial_fingerprint
from ..workers.pools import evaluate
from .jobs import Job
from .store import Settings, Store

_NOT_REPEATABLE = ("max_seconds", "callback")


def settings_of(jobs: list[Job]) -> list[Settings]:
    """What each run is stored under."""
    if odd := [name for name in _NOT_REPEATABLE if name in jobs[0].options]:
        raise ValueError(f"Runs with {odd[0]} cannot be repeated, so they cannot be stored. Drop it, or the store.")
    shared: dict[tuple[str, str], Settings] = {}
    keys = {label: _key_of(problem) for label, problem in {job.label: job.problem for job in jobs}.items()}
    for (label, variant), job in {(job.label, job.variant): job for job in jobs}.items():
        try:
            described = job.algorithm.describe()
        except NoFingerprint as error:
            raise ValueError(f"{variant} holds something that cannot be read ({error}). Use no store.") from None
        settings = {"problem": keys[label], "algorithm": described, "options": _stored_options(job)}
        shared[label, variant] = json.loads(json.dumps(settings))
    return [shared[job.label, job.variant] | {"seed": job.seed} for job in jobs]


def _key_of(problem: BaseProblem) -> str:
    """With a version and something unreadable, a problem's own key covers only its code."""
    key = problem.key()
    if isinstance(problem, Problem) and problem.version is not None and (snapshot := Snapshot.of(problem)):
        is_readable = partial_fingerprint([problem.function, problem.constraints, problem.repair]) is not None
        return key if is_readable else fingerprint([key, snapshot.wholes])
    return key


def _stored_options(job: Job) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for name, value in job.options.items():
        if name == "initial":
            options |= _stored_starts(value, job.problem)
            if _is_ranked(value, job):
                options["initial_order"] = "best first"
        elif name == "target":
            options[name] = fingerprint(np.array(value, float))
        elif name != "retry_failures":
            options[name] = np.asarray(value).tolist()
    if job.problem.noisy:
        options["noisy"] = "means"
    return options


def _is_ranked(starts: InitialSolutions, job: Job) -> bool:
    """Whether the search may take the best of them first. Runs that took them in their order have another key."""
    has_population = isinstance(job.algorithm, Search) or job.algorithm.HAS_GENERATIONS
    return has_population and len(starts.known) + len(starts.unknown) > 1


def _stored_starts(starts: InitialSolutions, problem: BaseProblem) -> dict[str, str]:
    declaration = problem.declaration
    solutions = [record.solution for record in starts.known] + starts.unknown
    bits = declaration.bits_of(solutions)
    hashes = {"initial": fingerprint(bits.astype(float))}
    if starts.known:
        width = max(len(record.objectives) for record in starts.known)
        rows = np.full((len(solutions), width + 1), np.nan)
        rows[: len(starts.known)] = [record.row(width) for record in starts.known]
        hashes["initial_values"] = fingerprint(rows[:, :-1].copy())
        if any(record.returned_constraints for record in starts.known):
            hashes["initial_constraints"] = fingerprint([[each.violation, each.constraints] for each in starts.known])
    if problem.encoding:
        stored = list(map(declaration.stored, solutions))
        if stored != list(map(declaration.stored, problem.decoded(bits))):  # the bits only come near them
            hashes["initial_choices"] = fingerprint(stored)
    return hashes


def stored_results(jobs: list[Job], settings: list[Settings], store: Store, *, trusts: bool) -> dict[int, Result]:
    """The runs that need not be made, by their places. Where stored ones no longer hold, `settings` are changed."""
    found: dict[int, Result | None] = {}
    for label, job in {job.label: job for job in jobs}.items():
        places = [place for place, other in enumerate(jobs) if other.label == label]
        for place in places:
            found[place] = _look_up(store, settings[place], jobs[place])
            if _has_other_names(found[place], job.problem):
                settings[place] = settings[place] | {"names": [job.problem.names, job.problem.bit_names]}
                found[place] = _look_up(store, settings[place], jobs[place])
        if trusts or not isinstance(job.problem, Problem):
            continue
        by_age = sorted(places, key=lambda place: store.written(settings[place]))
        runs = [run for place in by_age if (run := found[place]) and _samples(run)]
        if not runs or _still_hold(runs, job):
            continue
        now = _values_now(runs, job)
        for place in places:
            settings[place] = settings[place] | {"values": now}
            found[place] = _look_up(store, settings[place], jobs[place])
        if not all(found[place] for place in places):
            warnings.warn(f"{label} no longer gives the stored values, so its runs are made afresh.", stacklevel=4)
    return {place: _as_declared(run, jobs[place].problem) for place, run in found.items() if run}


def _look_up(store: Store, settings: Settings, job: Job) -> Result | None:
    found_under = store.found_under(settings)
    result = store.get(found_under)
    if result and found_under is not settings:
        result = dataclasses.replace(result, trace=None)
    return None if result is None or (result.failures and job.options.get("retry_failures")) else result


def _has_other_names(run: Result | None, problem: BaseProblem) -> bool:
    """The key of a built-in problem covers all its values, so its names are only labels."""
    if run is None or not isinstance(problem, Problem):
        return False
    names = problem.declaration.objectives(len(run.names))
    return (list(names), problem.bit_names) != (run.names, run.bit_names)


def _as_declared(run: Result, problem: BaseProblem) -> Result:
    """With the problem's own items, where a file has only what stands for them."""
    declaration = problem.declaration
    fields = declaration.result_fields(len(run.names))
    if run.front_choices:
        fields["front_choices"] = [declaration.restored(record.solution) for record in run.front_records()]
    return dataclasses.replace(run, problem=problem.name, **fields)


def _samples(run: Result) -> list[Record]:
    """Some of its front, or else its nearest miss, whose objectives it does not know."""
    if run.least_violating is None:
        return spread(run.front_records(), MOST_CALLS)
    if not np.isfinite(run.least_violation or 0):
        return []
    solution = run.origin.declaration.stored(run.least_violating_choice or run.least_violating)
    return [Record(solution, tuple(run.names), (np.nan,) * len(run.names), run.least_violation or 0.0)]


def _gate(job: Job) -> Gate:
    records_errors = job.options.get("on_error") == "record"
    return Gate(job.problem, functools.partial(evaluate, job.problem, records_errors=records_errors))


def _still_hold(runs: list[Result], job: Job) -> bool:
    """`runs` go from the oldest to the newest, since the function may have changed in between."""
    gate = _gate(job)
    returns_constraints = getattr(job.problem, "returns_constraints", False)
    old = [record for run in spread(runs, 20) for record in run.front_records() or _samples(run)]
    old = [record._replace(returned_constraints=returns_constraints) for record in old]
    try:
        admitted = gate.admit(old, Origin(gate.declaration, gate.function))  # which their key shows
    except Stale:
        return False
    if job.problem.noisy:  # whose front is feasible on average
        return True
    pairs = zip(old, admitted.records, strict=True)
    return all(new and np.isclose(new.violation, record.violation, atol=0) for record, new in pairs)


def _values_now(runs: list[Result], job: Job) -> str:
    """A hash of what the function gives today, under which its new runs are stored beside the old."""
    declaration = job.problem.declaration
    samples = [record for run in spread(runs, MOST_CALLS) for record in _samples(run)]
    distinct = {repr((record.solution, record.objectives)): record for record in samples}
    solutions = [declaration.restored(record.solution) for record in spread(list(distinct.values()), MOST_CALLS)]
    fresh = evaluate(job.problem, solutions, job.options.get("on_error") == "record")
    return fingerprint([record.error or [f"{value:.8e}" for value in record.row(0)] for record in fresh])
