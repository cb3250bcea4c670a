"""What some records show, as fields of a result: their front, or else the nearest miss, and what went wrong."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..history.trace import Trace
from ..points import nondominated
from ..problems.declaration import Declaration, as_text

Broken = dict[str, list[float]]  # for each constraint: how often it was broken, out of how many, and its least value


def of_trace(trace: Trace, declaration: Declaration) -> dict[str, Any]:
    """From every record of a run."""
    found = front(trace, declaration)
    found["failures"] = sorted(failures(trace))
    found["broken"] = None if len(found["front"]) else broken(tally({}, trace.columns.get("constraints", ())))
    return found


def front(trace: Trace, declaration: Declaration) -> dict[str, Any]:
    """Of equal points, the first. A noisy solution has the mean of its records."""
    counts = None
    if declaration.noisy:
        trace, counts = _means(trace, _groups(trace, declaration))
    rows = _best_rows(trace, declaration)
    best = trace.rows(rows)
    found = {
        "front": best.values + 0.0,  # which turns -0.0 into 0.0
        "solutions": _strings(best, declaration),
        "front_choices": best.columns.get("solution"),
        "extras": best.named("extras") or None,
        "counts": None if counts is None else counts[rows].tolist(),
    }
    return found | _nearest_miss(best if len(best) else trace, declaration)


def _best_rows(trace: Trace, declaration: Declaration) -> np.ndarray:
    """In rising order of their objectives."""
    rows = np.flatnonzero(trace.violations == 0)
    if not len(rows):
        return rows
    rows = rows[nondominated(trace.values[rows], declaration.maximize)]
    return rows[np.lexsort(trace.values[rows].T[::-1])]


def _strings(trace: Trace, declaration: Declaration) -> np.ndarray:
    return declaration.bits_of(trace.solutions()).astype(np.int64)


def _nearest_miss(trace: Trace, declaration: Declaration) -> dict[str, Any]:
    assert trace.violations is not None
    rows = _with_values(trace) if trace.violations.all() else np.zeros(0, int)
    if not len(rows):
        return dict.fromkeys(["least_violating", "least_violation", "least_violating_choice"])
    row = rows[trace.violations[rows].argmin()]
    nearest = trace.rows(row[None])
    return {
        "least_violating": _strings(nearest, declaration)[0],
        "least_violation": float(trace.violations[row]),
        "least_violating_choice": nearest.columns.get("solution", [None])[0],
    }


def _with_values(trace: Trace) -> np.ndarray:
    return np.flatnonzero(~np.isnan(trace.values).all(axis=1))


def failures(trace: Trace) -> list[tuple[str, str]]:
    if "error" not in trace.columns:
        return []
    rows = np.flatnonzero([error is not None for error in trace.columns["error"]])
    failed = trace.rows(rows)
    return list(zip(map(as_text, failed.solutions()), failed.column("error"), strict=True))


def tally(so_far: Broken, constraints: Iterable[Mapping[str, float]]) -> Broken:
    counted = dict(so_far)
    for each in constraints:
        for name, value in each.items():
            times, total, least = counted.get(name, (0, 0, np.inf))
            counted[name] = [times + (value > 0), total + 1, min(least, value)]
    return counted


def broken(counted: Broken) -> Broken | None:
    return {name: numbers for name, numbers in counted.items() if numbers[0]} or None


# A noisy function


def _groups(trace: Trace, declaration: Declaration) -> np.ndarray:
    """For each record, a number that its solution alone has. They rise as solutions first appear."""
    keys = map(declaration.key, trace.solutions()) if trace.packed is None else map(bytes, trace.packed)
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], int)


def _means(trace: Trace, groups: np.ndarray) -> tuple[Trace, np.ndarray]:
    """A row for each solution that has values, and how many it has.

    A constraint holds if its mean does, which the mean of the violations would hide.
    """
    rows = _with_values(trace)
    trace = trace.rows(rows)
    assert trace.violations is not None
    _, firsts, places, counts = np.unique(groups[rows], return_index=True, return_inverse=True, return_counts=True)

    def mean_of(cells: Any) -> np.ndarray:
        column = np.array(cells, float)
        is_known = ~np.isnan(column)
        with np.errstate(invalid="ignore"):  # where a constraint never applied
            return np.bincount(places[is_known], column[is_known], len(firsts)) / np.bincount(places, is_known)

    values = np.array([mean_of(column) for column in trace.values.T]).T.reshape(len(firsts), trace.values.shape[1])
    violations = mean_of(trace.violations)
    if constraints := trace.named("constraints"):
        excesses = np.array([mean_of(cells) for cells in constraints.values()])
        violations = np.where(np.isnan(excesses).all(axis=0), violations, np.fmax(excesses, 0).sum(axis=0))
    violations = np.where(np.isinf(values).any(axis=1), np.inf, violations)
    return replace(trace.rows(firsts), values=values, violations=violations), counts


def fronts_of_means(trace: Trace, declaration: Declaration, ends: np.ndarray) -> Iterator[np.ndarray]:
    """The front after each of these numbers of records."""
    groups = _groups(trace, declaration)
    for end in ends:
        means, _ = _means(trace.rows(np.arange(end)), groups[:end])
        yield means.values[_best_rows(means, declaration)]


def learned(found: dict[str, Any], n_bits: int) -> dict[str, Any]:
    """A search's own findings, with its links, which may repeat, counted."""
    if "links" not in found:
        return found
    first, second = found["links"].astype(np.int64).T
    codes, counts = np.unique(np.minimum(first, second) * n_bits + np.maximum(first, second), return_counts=True)
    return found | {"links": np.column_stack([*np.divmod(codes, n_bits), counts])}
