"""Sets of points in objective space."""

from collections.abc import Sequence
from typing import Any

import moocore
import numpy as np
from numpy.typing import ArrayLike

from . import checks

LAST_PLACES = 16  # values within so many units of their last place are equal


def by_name(what: str, values: Any, names: Sequence[str] | None) -> Any:
    """A dict, Series or DataFrame that has the objectives' names, in their order. Anything else stays as it is."""
    if not names or not hasattr(values, "keys"):
        return values
    found = {*values.keys()} & {*names}
    if not found:
        return values
    if missing := [name for name in names if name not in found]:
        raise ValueError(f"The values of {what} have no {missing[0]!r}, but only {list(values.keys())}.")
    return np.transpose([values[name] for name in names])


def as_points(name: str, value: object, n_objectives: int | None = None) -> np.ndarray:
    try:
        points = np.asarray(value, float)
    except (TypeError, ValueError):
        points = np.asarray(np.nan)
    if points.size == 0 and n_objectives:
        return points.reshape(0, n_objectives)
    if points.ndim != 2 or not np.isfinite(points).all():
        hint = " This problem has no known front; pass the best one that you have." if value is None else ""
        raise ValueError(f"{name} must be a matrix of finite numbers, with one row for each point.{hint}")
    if n_objectives not in (None, points.shape[1]):
        raise ValueError(f"{name} has {points.shape[1]} objectives, where {n_objectives} are expected.")
    return points


def rounding(values: np.ndarray) -> np.ndarray:
    """How far a value may be off and still be equal, as 0.1 + 0.2 is to 0.3. Two whole numbers never are."""
    return np.fmin(LAST_PLACES * np.spacing(np.abs(values)), 0.1)


def levels(values: np.ndarray) -> np.ndarray:
    """Ranks, in which values that differ only by rounding tie."""
    distinct, places = np.unique(values, return_inverse=True)
    rises = np.diff(distinct) > rounding(distinct[1:])
    return np.concatenate([[0.0], np.cumsum(rises)])[places]


def nondominated(points: np.ndarray, maximize: ArrayLike) -> np.ndarray:
    """A mask of the non-dominated rows. Of rows that are equal to within rounding, it keeps the first."""
    gains = np.where(checks.directions(maximize, points.shape[1]), points, -points)
    mask = np.zeros(len(points), bool)
    if points.size and points.shape[1] == 1:  # moocore is unreliable with one column
        mask[gains.argmax()] = True
    elif points.size:
        gains = np.column_stack(list(map(levels, gains.T))) if (gains != np.rint(gains)).any() else gains
        order = np.lexsort(gains.T)
        first = order[np.append(True, (gains[order[1:]] != gains[order[:-1]]).any(axis=1))]  # of each distinct row
        mask[first[moocore.is_nondominated(gains[first], maximise=True)]] = True
    return mask


def reference_front(known: np.ndarray | None, fronts: list[np.ndarray], maximize: list[bool]) -> np.ndarray:
    """The exact front, or else the best of all that were found."""
    if known is not None:
        return known
    points = np.concatenate([front for front in fronts if len(front)] or [np.zeros((0, len(maximize)))])
    return points[nondominated(points, maximize)] if len(points) else points


def refuse_beaten_front(name: str, known: np.ndarray | None, found: np.ndarray, maximize: ArrayLike) -> None:
    """A better run may beat some points of a given front. One point that beats them all shows it to be another's."""
    if known is None or not known.size or not found.size or known.shape[1] == 1:
        return
    signs = np.where(maximize, 1, -1)
    gains = found * signs
    best = (known * signs).max(axis=0)
    worst = (known * signs).min(axis=0)
    beats = (gains >= best).all(axis=1) & (gains > worst + 1e-6 * np.abs(worst)).any(axis=1)
    if beats.any():
        cause = f"A run on {name} found {found[beats][0].tolist()}, which beats every point of its given front."
        raise ValueError(f"{cause} Check that each front is given in the order of the problems, and has their signs.")
