"""How good a front is. Points are rows, in the user's own signs. An empty front gets the worst score."""

import warnings
from typing import Any

import moocore
import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .points import as_points, by_name

# The most points for which the exact hypervolume takes about a second, by number of objectives.
_EXACT_POINTS = {5: 5000, 6: 800, 7: 200, 8: 80, 9: 50, 10: 35}
_SAMPLES = 20_000  # for an approximate one


def _ordered_as(front: object, other: object) -> Any:
    """If both have the same labels, the other's follow the front's columns."""
    names = list(getattr(front, "columns", ()))
    has_same_labels = hasattr(other, "keys") and {*other.keys()} == {*names}
    return by_name("reference", other, names) if has_same_labels else other


def _pair(front: ArrayLike, reference: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    reference = as_points("reference", _ordered_as(front, reference))
    if not reference.size:
        raise ValueError("reference is empty; it needs at least one point.")
    return as_points("front", front, reference.shape[1]), reference


def _distances(front: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """From each reference point to the nearest point of the front."""
    if len(front) * len(reference) < 2000:  # too few for a tree to pay
        return np.sqrt(((reference[:, None] - front) ** 2).sum(axis=2).min(axis=1, initial=np.inf))
    from scipy.spatial import KDTree

    return KDTree(front).query(reference)[0]


def count_optimal(front: ArrayLike, reference: ArrayLike) -> int:
    """|P+|, equation 11: how many distinct points of the reference front were found, to within rounding."""
    front, reference = _pair(front, reference)
    scale = np.abs(reference).max(axis=0)
    scale[scale == 0] = 1
    return len(set(map(tuple, reference[_distances(front / scale, reference / scale) <= 1e-12].tolist())))


def igd(front: ArrayLike, reference: ArrayLike, power: float = 1) -> float:
    """Equation 10: the mean distance from the reference points to the front.

    `power=2` gives the root mean square, which is what the paper's Table I prints.

    >>> gm.igd([[0, 0]], reference=[[0, 0], [3, 4]])
    2.5
    """
    power = checks.real("power", power, 1, 100)
    return float(np.mean(_distances(*_pair(front, reference)) ** power) ** (1 / power))


def igd_plus(front: ArrayLike, reference: ArrayLike, *, maximize: ArrayLike) -> float:
    """IGD+, which counts only the objectives in which a point falls short."""
    front, reference = _pair(front, reference)
    signs = np.where(checks.directions(maximize, reference.shape[1]), -1, 1)
    if not len(front):
        return np.inf
    if front.shape[1] == 1:
        return float(np.maximum((front * signs).min() - reference * signs, 0).mean())
    return float(moocore.igd_plus(front * signs, reference * signs))


def epsilon(front: ArrayLike, reference: ArrayLike, *, maximize: ArrayLike) -> float:
    """The additive epsilon indicator: by how much the front must gain, in every objective, to cover the reference.

    >>> gm.epsilon([[1, 3], [3, 1]], reference=[[2, 2.5]], maximize=True)
    1.0
    """
    front, reference = _pair(front, reference)
    signs = np.where(checks.directions(maximize, reference.shape[1]), -1, 1)
    if not len(front):
        return np.inf
    if front.shape[1] == 1:
        return float((front * signs).min() - (reference * signs).min())
    return float(moocore.epsilon_additive(front * signs, ref=reference * signs))


def hypervolume_is_exact(n_points: int, n_objectives: int) -> bool:
    return n_objectives < 5 or n_points <= _EXACT_POINTS.get(n_objectives, 15 if n_objectives <= 20 else 12)


def hypervolume(
    front: ArrayLike, reference_point: ArrayLike, *, maximize: ArrayLike, exact: bool | None = None
) -> float:
    """The volume between the front and the reference point.

    exact: None approximates, with a warning, where the exact value would take long. False does so silently.

    >>> gm.hypervolume([[1, 2], [2, 1]], [0, 0], maximize=True)
    3.0
    """
    corner = as_points("reference_point", [np.ravel(_ordered_as(front, reference_point))])[0]
    signs = np.where(checks.directions(maximize, len(corner)), 1, -1)
    gains = (as_points("front", front, len(corner)) - corner) * signs
    inside = gains[(gains > 0).all(axis=1)]
    if not len(inside):
        if len(gains):
            cause = f"No point is better than the reference point {corner.tolist()} in every objective"
            fix = "Choose a point that is worse than the front, in the objectives' own signs."
            warnings.warn(f"{cause}, so the hypervolume is 0. {fix}", stacklevel=2)
        return 0.0
    if len(corner) == 1:
        return float(inside.max())
    if exact or (exact is None and hypervolume_is_exact(*inside.shape)):
        return float(moocore.hypervolume(-inside, ref=np.zeros_like(corner)))
    span = inside.max(axis=0)
    volume, error = _estimate_union(inside / span)
    if exact is None:
        warnings.warn(f"The hypervolume of {len(inside):,} points is approximated, to about {error:.1%}.", stacklevel=2)
    return float(volume * span.prod())


def volume_inside(front: np.ndarray, corner: ArrayLike, maximize: ArrayLike, exact: bool | None = None) -> float:
    """From a point of our own choice, beyond which a poor front may well lie: that deserves no warning."""
    inside = front[np.where(maximize, front > corner, front < corner).all(axis=1)]
    return hypervolume(inside, corner, maximize=maximize, exact=exact)


def _estimate_union(corners: np.ndarray) -> tuple[float, float]:
    """The volume of the boxes from the origin to these corners, and three of its standard errors as a share of it.

    Karp and Luby draw a point from a box, and ask in how many boxes it lies. We ask that of the whole ray through
    the point, which takes most of the variance away. A box holds a part of the ray that grows as its reach ** m.
    """
    rng = np.random.default_rng(0)
    n_objectives = corners.shape[1]
    volumes = corners.prod(axis=1)
    boxes = rng.choice(corners, _SAMPLES, p=volumes / volumes.sum())
    points = boxes * (1 - rng.random(boxes.shape))
    inverses = np.ascontiguousarray(1 / points.T)

    in_any = np.zeros(_SAMPLES)
    in_each = np.zeros(_SAMPLES)
    for corner in corners:
        part = (corner[:, None] * inverses).min(axis=0) ** n_objectives
        in_any = np.maximum(in_any, part)
        in_each += part
    shares = in_any / in_each
    error = 3 * shares.std() / shares.mean() / np.sqrt(_SAMPLES)
    return volumes.sum() * shares.mean(), np.ceil(1000 * error) / 1000  # rounded up, to what the warning prints


def reference_point_for(front: np.ndarray, maximize: ArrayLike) -> np.ndarray:
    """A point that is worse than the whole front, by a tenth of its range in each objective."""
    low = front.min(axis=0)
    high = front.max(axis=0)
    margin = np.where(high > low, high - low, np.where(high != 0, np.abs(high), 1)) / 10
    return np.where(maximize, low - margin, high + margin)


def compare_with(front: np.ndarray, reference: np.ndarray) -> dict[str, float]:
    """The paper's indicators, under the names that tables use."""
    distances = {"igd": igd(front, reference), "igd_rms": igd(front, reference, power=2)}
    return {"optimal_points": count_optimal(front, reference)} | distances
