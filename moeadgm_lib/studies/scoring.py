"""The rows of a study's table. All runs on one problem are scored together, against one reference."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import indicators
from ..points import reference_front, refuse_beaten_front
from ..problems.base import BaseProblem
from ..running.result import Result

# The columns of a study that do not tell one variant or problem from another
OF_A_RUN = ["run", "seed", "evaluations", "stop_reason", "failures", "front_size", "result"]
OF_A_RUN += ["optimal_points", "igd", "igd_rms", "igd_plus", "epsilon", "hypervolume", "hypervolume_exact"]
OF_A_RUN += ["reference_point", "reference", "reference_size", "reference_id"]


@dataclass(frozen=True)
class Task:
    """What scoring needs to know of a problem."""

    label: str
    n_bits: int
    traits: Mapping[str, Any] = field(default_factory=dict)
    known_front: np.ndarray | None = None
    source: str = "best found"  # of the reference front
    corner: np.ndarray | None = None  # the user's own reference point
    other_fronts: Mapping[str, list[np.ndarray]] = field(default_factory=dict)

    @classmethod
    def of(cls, label: str, problem: BaseProblem) -> "Task":
        source = "best found" if problem.pareto_front is None else problem.front_source
        return cls(label, problem.n_bits, problem.traits, problem.pareto_front, source)


@dataclass(frozen=True)
class Entry:
    variant: str
    run: int
    result: Result
    swept: Mapping[str, Any] = field(default_factory=dict)  # what a sweep, or the study's levels, say of it


def scored(task: Task, entries: list[Entry]) -> list[dict[str, Any]]:
    runs = [(_facts(entry), entry.result.front, entry) for entry in entries]
    others = [
        ({"variant": name, "run": run}, front, None)
        for name, fronts in task.other_fronts.items()
        for run, front in enumerate(fronts)
    ]
    maximize = max((entry.result.maximize for entry in entries), key=len)
    for _, found, _ in runs:
        refuse_beaten_front(task.label, task.known_front, found, maximize)
    reference = Reference(task, [front for _, front, _ in runs + others], maximize)
    rows = []
    for facts, front, entry in runs + others:
        row = {"problem": task.label, "n_bits": task.n_bits} | facts | {"front_size": len(front)}
        row |= reference.papers_scores(front) | reference.scores(front)
        row |= reference.columns | {"result": entry.result if entry else None}
        row |= {name: value for name, value in task.traits.items() if name not in row}
        for name, value in entry.swept.items() if entry else ():
            row[f"{name} (setting)" if name in row and name != "variant" else name] = value
        rows.append(row)
    return rows


def _facts(entry: Entry) -> dict[str, Any]:
    result = entry.result
    facts = {"variant": entry.variant, "run": entry.run, "seed": result.seed, "evaluations": result.evaluations}
    return facts | {"stop_reason": result.stop_reason, "failures": len(result.failures)}


class Reference:
    def __init__(self, task: Task, fronts: list[np.ndarray], maximize: list[bool]) -> None:
        self._maximize = maximize
        self.front = reference_front(task.known_front, fronts, maximize)
        self._corner = task.corner
        self._is_users_corner = task.corner is not None
        self._ranges = np.ones(len(maximize))
        if len(self.front):
            everything = np.concatenate([self.front, *filter(len, fronts)])
            self._ranges = _ranges(self.front, everything)
            if self._corner is None:  # below every front, so that poor runs are told apart too
                self._corner = indicators.reference_point_for(everything, maximize)
        self._is_exact = indicators.hypervolume_is_exact(max(map(len, fronts)), len(maximize))
        self.columns = {
            "hypervolume_exact": self._is_exact,
            "reference_point": None if self._corner is None else tuple(self._corner.tolist()),
            "reference": task.source,
            "reference_size": len(self.front),
            "reference_id": _name_of(self.front),
        }

    def papers_scores(self, front: np.ndarray) -> dict[str, float]:
        if not len(front):
            return {"optimal_points": 0, "igd": np.inf, "igd_rms": np.inf}
        return indicators.compare_with(front, self.front)

    def scores(self, front: np.ndarray) -> dict[str, float]:
        if not len(front) or self._corner is None:
            return {"igd_plus": np.inf, "epsilon": np.inf, "hypervolume": 0.0}
        origin = self.front.min(axis=0)
        scaled = [(points - origin) / self._ranges for points in (front, self.front)]
        volume = indicators.hypervolume if self._is_users_corner else indicators.volume_inside  # the first may warn
        return {
            "igd_plus": indicators.igd_plus(*scaled, maximize=self._maximize),
            "epsilon": indicators.epsilon(*scaled, maximize=self._maximize),
            "hypervolume": volume(front, self._corner, maximize=self._maximize, exact=self._is_exact),
        }


def _ranges(reference: np.ndarray, everything: np.ndarray) -> np.ndarray:
    """Of the reference front. Where it has none, its own size serves, or else the range of all that was found."""
    ranges = np.ones(reference.shape[1])
    for sizes in (np.ptp(everything, axis=0), np.abs(reference).max(axis=0), np.ptp(reference, axis=0)):
        ranges = np.where(sizes > 0, sizes, ranges)
    return ranges


def _name_of(front: np.ndarray) -> str:
    """The same on every processor, and never taken for a number."""
    rounded = np.unique(front.astype(np.float32), axis=0) + np.float32(0)
    return "r" + hashlib.sha256(rounded.tobytes()).hexdigest()[:8]
