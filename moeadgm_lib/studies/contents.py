"""Which stored runs make up a study, and under which names. Each study leaves one such file in its store."""

import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..running.setup import usually_caches
from ..storage import files
from .jobs import Job
from .scoring import Entry, Task
from .store import SUFFIX, Settings, key_of, read_or_warn

VERSION = 1
_ENDING = ".study.json"
_NOT_TERMS = ("cache", "history", "keep_evaluations")  # options that do not make a comparison unfair by themselves


def write(folder: Path, tasks: list[Task], jobs: list[Job], settings: list[Settings]) -> None:
    variants: dict[tuple[str, str], dict[str, Any]] = {}
    for job, each in zip(jobs, settings, strict=True):
        if (job.label, job.variant) not in variants:
            facts = {"problem": job.label, "variant": job.variant, "swept": job.swept, "terms": _terms(job, each)}
            variants[job.label, job.variant] = facts | {"runs": []}
        variants[job.label, job.variant]["runs"].append(key_of(each))
    content = {"problems": list(map(_as_plain, tasks)), "variants": list(variants.values())}
    name = key_of({"variants": [[*names, each["runs"]] for names, each in variants.items()]})
    files.write_atomically(folder / f"{name}{_ENDING}", files.encode("study", VERSION, content | {"at": time.time()}))


def _terms(job: Job, settings: Settings) -> str:
    """A hash of what variants must share to be compared: the problem, the budget, and the cost of a repeat."""
    options = {name: value for name, value in settings["options"].items() if name not in _NOT_TERMS}
    has_cache = bool(job.options.get("cache", usually_caches(job.problem, job.algorithm)))
    return key_of({"problem": [settings["problem"], settings.get("values")], "options": options, "cache": has_cache})


def _as_plain(task: Task) -> dict[str, Any]:
    arrays = {name: getattr(task, name) for name in ("known_front", "corner")}
    plain = vars(task) | {name: None if array is None else array.tolist() for name, array in arrays.items()}
    others = {name: [front.tolist() for front in fronts] for name, fronts in task.other_fronts.items()}
    return plain | {"traits": dict(task.traits), "other_fronts": others}


def _as_task(plain: dict[str, Any]) -> Task:
    arrays = {name: None if plain[name] is None else np.array(plain[name], float) for name in ("known_front", "corner")}
    others = {name: [np.array(front, float) for front in fronts] for name, fronts in plain["other_fronts"].items()}
    fields: dict[str, Any] = plain | arrays | {"other_fronts": others}
    return Task(**fields)


@dataclass
class _OnProblem:
    task: Task
    variants: dict[str, dict[str, Any]] = field(default_factory=dict)
    terms: str = ""  # of the latest study


def read(folder: Path) -> Iterator[tuple[Task, list[Entry]]]:
    """Of a variant that several studies have on one problem, the latest. Nothing, if none has left its contents."""
    problems: dict[str, _OnProblem] = {}
    for study in sorted(map(_read_one, folder.glob(f"*{_ENDING}")), key=lambda study: study["at"]):
        for task in study["problems"]:
            problems.setdefault(task.label, _OnProblem(task)).task = task
        for variant in study["variants"]:
            problems[variant["problem"]].variants[variant["variant"]] = variant
            problems[variant["problem"]].terms = variant["terms"]

    for label, problem in problems.items():
        if unlike := [name for name, variant in problem.variants.items() if variant["terms"] != problem.terms]:
            cause = f"On {label}, {', '.join(unlike)} had another instance, budget or cache than the latest study"
            warnings.warn(f"{cause}, so they are left out. Name them all in one run_study.", stacklevel=3)
        alike = [variant for name, variant in problem.variants.items() if name not in unlike]
        if entries := [entry for variant in alike for entry in _entries(folder, variant)]:
            yield problem.task, entries


def _read_one(path: Path) -> dict[str, Any]:
    with files.decoded(path, files.read_bytes(path), "study", VERSION) as content:
        return {"at": content["at"], "variants": content["variants"], "problems": [*map(_as_task, content["problems"])]}


def _entries(folder: Path, variant: dict[str, Any]) -> Iterator[Entry]:
    """Those that have been finished."""
    for run, key in enumerate(variant["runs"]):
        path = folder / f"{key}{SUFFIX}"
        for stored in read_or_warn(path, "It is left out.") if path.exists() else []:
            yield Entry(variant["variant"], run, stored.result, variant["swept"])
