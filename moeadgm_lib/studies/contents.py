"""Which stored runs make up a study, and under which names. Each study leaves one such file in its store."""

import dataclasses
import itertools
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..running.setup import usually_caches
from ..storage import files
from .jobs import Job, in_evaluations
from .scoring import Entry, Task
from .store import SUFFIX, Settings, StoredRun, key_of, read_or_warn

VERSION = 1
_ENDING = ".study.json"
_OF_THE_PROBLEM = ("problem", "values", "names")  # among a run's settings
_NOT_TERMS = ("cache", "history", "keep_evaluations")  # options that do not make a comparison unfair by themselves


def write(folder: Path, tasks: list[Task], jobs: list[Job], settings: list[Settings]) -> None:
    variants: dict[tuple[str, str], dict[str, Any]] = {}
    for job, each in zip(jobs, settings, strict=True):
        if (job.label, job.variant) not in variants:
            facts = {"problem": job.label, "variant": job.variant, "swept": job.swept, "terms": _terms(job, each)}
            variants[job.label, job.variant] = facts | {"runs": []}
        variants[job.label, job.variant]["runs"].append(key_of(each))
    content = {"problems": list(map(_as_dict, tasks)), "variants": list(variants.values())}
    name = key_of({"variants": [[*names, each["runs"]] for names, each in variants.items()]})
    files.write_atomically(folder / f"{name}{_ENDING}", files.encode("study", VERSION, content | {"at": time.time()}))


def _terms(job: Job, settings: Settings) -> str:
    """A hash of what variants must share to be compared: the problem, the budget, and the cost of a repeat."""
    options = {name: value for name, value in settings["options"].items() if name not in _NOT_TERMS}
    options = options if job.algorithm.HAS_GENERATIONS else in_evaluations(options)
    has_cache = bool(job.options.get("cache", usually_caches(job.problem, job.algorithm)))
    return key_of({"problem": [settings["problem"], settings.get("values")], "options": options, "cache": has_cache})


def _as_dict(task: Task) -> dict[str, Any]:
    arrays = {name: getattr(task, name) for name in ("known_front", "corner")}
    stored = vars(task) | {name: None if array is None else array.tolist() for name, array in arrays.items()}
    others = {name: [front.tolist() for front in fronts] for name, fronts in task.other_fronts.items()}
    return stored | {"traits": dict(task.traits), "other_fronts": others}


def _as_task(stored: dict[str, Any]) -> Task:
    arrays = {
        name: None if stored[name] is None else np.array(stored[name], float) for name in ("known_front", "corner")
    }
    others = {name: [np.array(front, float) for front in fronts] for name, fronts in stored["other_fronts"].items()}
    fields: dict[str, Any] = stored | arrays | {"other_fronts": others}
    return Task(**fields)


class _Variant(NamedTuple):
    terms: str
    entries: list[Entry]


@dataclass
class _OnProblem:
    task: Task
    terms: str  # of the latest study
    variants: dict[tuple[str, str], _Variant] = field(default_factory=dict)  # by name and settings, the latest last
    order: dict[str, None] = field(default_factory=dict)  # their names, as they first appeared


def read(folder: Path) -> Iterator[tuple[Task, list[Entry]]]:
    """Nothing, if no study has left its contents.

    Problems or variants that share a name and differ are all kept. The latest has the name, and the others a number.
    """
    problems: dict[tuple[str, int, str], _OnProblem] = {}
    latest: dict[tuple[str, int, str], int] = {}
    studies = sorted(map(_read_one, files.visible(folder, f"*{_ENDING}")), key=lambda study: study["at"])
    for age, study in enumerate(studies):
        tasks = {task.label: task for task in study["problems"]}
        for variant in study["variants"]:
            if runs := _finished(folder, variant):
                task = tasks[variant["problem"]]
                settings = next(iter(runs.values())).settings
                key = task.label, task.n_bits, key_of({name: settings.get(name) for name in _OF_THE_PROBLEM})
                _add(problems.setdefault(key, _OnProblem(task, variant["terms"])), task, variant, runs)
                latest[key] = age

    labels = _numbered(sorted(latest, key=latest.__getitem__))
    for key, problem in problems.items():
        yield dataclasses.replace(problem.task, label=labels[key]), _comparable(problem)


def _add(problem: _OnProblem, task: Task, variant: dict[str, Any], runs: dict[int, StoredRun]) -> None:
    """Of a variant that has run before with the same settings, these runs take the place of the earlier ones."""
    name = variant["variant"]
    key = name, key_of(next(iter(runs.values())).settings["algorithm"])
    entries = [Entry(name, number, run.result, variant["swept"]) for number, run in runs.items()]
    problem.variants.pop(key, None)
    problem.variants[key] = _Variant(variant["terms"], entries)
    problem.order[name] = None
    problem.terms = variant["terms"]
    problem.task = dataclasses.replace(task, other_fronts={**problem.task.other_fronts, **task.other_fronts})


def _comparable(problem: _OnProblem) -> list[Entry]:
    alike = {key: variant for key, variant in problem.variants.items() if variant.terms == problem.terms}
    if unlike := [key[0] for key in problem.variants if key not in alike]:
        cause = f"On {problem.task.label}, {', '.join(unlike)} had another budget or cache than the latest study"
        warnings.warn(f"{cause}, so they are left out. Name them all in one run_study.", stacklevel=4)
    names = _numbered(list(alike))
    in_order = [key for name in problem.order for key in alike if key[0] == name]
    return [dataclasses.replace(entry, variant=names[key]) for key in in_order for entry in alike[key].entries]


def _numbered(keys: list[Any]) -> dict[Any, str]:
    """Each key begins with a name, and its last part tells it from its namesakes. The last key keeps its name."""
    names: dict[Any, str] = {}
    for key in reversed(keys):
        taken = {name for other, name in names.items() if other[1:-1] == key[1:-1]}
        taken |= {other[0] for other in keys if other[0] != key[0]}
        numbered = (f"{key[0]} #{number}" for number in itertools.count(2))
        names[key] = next(name for name in itertools.chain([key[0]], numbered) if name not in taken)
    return names


def _read_one(path: Path) -> dict[str, Any]:
    with files.decoded(path, files.read_bytes(path), "study", VERSION) as content:
        return {"at": content["at"], "variants": content["variants"], "problems": [*map(_as_task, content["problems"])]}


def _finished(folder: Path, variant: dict[str, Any]) -> dict[int, StoredRun]:
    """By their numbers."""
    paths = {number: folder / f"{key}{SUFFIX}" for number, key in enumerate(variant["runs"])}
    paths = {number: path for number, path in paths.items() if path.exists()}
    return {number: run for number, path in paths.items() for run in read_or_warn(path, "It is left out.")}
