"""What a candidate is worth: the hypervolume that it may add, times the probability that it is feasible.

Every objective is maximised.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy.special import log_ndtr, ndtr

from . import constants as c
from .surrogate import Prediction, rounded


class Acquisition(Protocol):
    def outlook(self, objectives: Prediction) -> np.ndarray:
        """A row for each candidate, with all that its score needs, so that scoring it again is quick."""

    def scores(self, outlook: np.ndarray, log_chances: np.ndarray) -> np.ndarray: ...

    def assume(self, outlook: np.ndarray) -> None:
        """These have been picked, so go on as if they had turned out well."""


def log_chance_below(edges: np.ndarray, constraints: Prediction) -> np.ndarray:
    """log Π Φ((edge - mean) / deviation): that every constraint holds, if they are independent."""
    return log_ndtr((edges - constraints.means) / constraints.deviations + c.FEASIBLE_OPTIMISM).sum(axis=1)


class Feasibility:
    """While nothing is feasible, that is all that counts."""

    def outlook(self, objectives: Prediction) -> np.ndarray:
        return objectives.means

    def scores(self, outlook: np.ndarray, log_chances: np.ndarray) -> np.ndarray:
        return rounded(log_chances)

    def assume(self, outlook: np.ndarray) -> None:
        pass


class Directions:
    """The hypervolume by random scalarisations (Zhang and Golovin, ICML 2020).

    From a reference point, it is proportional to the mean, over directions, of the furthest reach ** the objectives.
    """

    def __init__(self, front: np.ndarray, others: np.ndarray, rng: np.random.Generator) -> None:
        """`others` give the scale where the front has no range."""
        low = front.min(axis=0)
        high = front.max(axis=0)
        flat = np.vstack([others, front]).std(axis=0) + 1e-9 * np.abs(high) + 1e-100
        span = np.where(high > low, high - low, flat)
        directions = rng.dirichlet(np.ones(len(low)), c.DIRECTIONS) + 1e-3
        self.reference = low - c.MARGIN * span
        self._scales = 1 / (span * directions)
        self.reached = self.reach(front).max(axis=0)

    def reach(self, points: np.ndarray) -> np.ndarray:
        """Of each point in each direction."""
        along = [np.outer(*pair) for pair in zip((points - self.reference).T, self._scales.T, strict=True)]
        return np.minimum.reduce(along).clip(0, 1e8) ** len(along)


class ConfidenceBound:
    """The hypervolume that a candidate's upper confidence bound, mean + β · deviation, would add."""

    def __init__(self, directions: Directions, beta: float) -> None:
        self._directions = directions
        self._beta = beta
        self._reached = directions.reached

    def outlook(self, objectives: Prediction) -> np.ndarray:
        return self._directions.reach(objectives.means + self._beta * objectives.deviations)

    def scores(self, outlook: np.ndarray, log_chances: np.ndarray) -> np.ndarray:
        gains = (outlook - self._reached).clip(0).sum(axis=1)
        nearness = (outlook / (self._reached + 1e-9)).max(axis=1).clip(0, 1)  # ranks the children that gain nothing
        return rounded(np.exp(log_chances) * gains + 1e-6 * (nearness - 1 + c.UNLIKELY_COST * log_chances))

    def assume(self, outlook: np.ndarray) -> None:
        self._reached = np.maximum(self._reached, outlook.max(axis=0, initial=0))


class ExpectedImprovement:
    """The expected hypervolume improvement (Emmerich, Giannakoglou and Naujoks, 2006), as its logarithm.

    Boxes [l, u] tile the region above the reference point that the front does not dominate. With independent
    objectives, and e(t) = E[max(y - t, 0)], it is Σ over boxes of Π over objectives of e(l) - e(u).
    """

    def __init__(
        self, front: np.ndarray, others: np.ndarray, margin: float, warp: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        """`others` are recent evaluations, whose median keeps the reference point away from a narrow front."""
        span = np.maximum(np.ptp(front, axis=0), np.abs(front.max(axis=0) - np.median(others, axis=0)))
        self._lows = warp(front.min(axis=0, keepdims=True) - margin * span - 1e-100)
        self._highs = np.full_like(self._lows, np.inf)
        points = warp(front[np.argsort(-front[:, -1], kind="stable")])
        self._top = points.max(axis=0) + (points.max(axis=0) - self._lows[0])
        for point in points[np.linspace(0, len(points) - 1, min(len(points), c.MOST_POINTS)).astype(int)]:
            self._cut_out(point)

    def _cut_out(self, point: np.ndarray) -> None:
        """Replace each box that the point reaches into by at most one for each objective, which lie beyond it."""
        is_hit = (self._lows < point).all(axis=1)
        lows = [self._lows[~is_hit]]
        highs = [self._highs[~is_hit]]
        low = self._lows[is_hit]
        high = self._highs[is_hit]
        for objective in reversed(range(len(point))):
            reaches_beyond = high[:, objective] > point[objective]
            lows.append(low[reaches_beyond])
            highs.append(high[reaches_beyond])
            lows[-1][:, objective] = high[reaches_beyond, objective] = point[objective]
        self._lows = np.concatenate(lows)
        self._highs = np.concatenate(highs)
        if len(self._lows) > c.MOST_BOXES:
            volumes = (np.minimum(self._highs, self._top) - self._lows).clip(0).prod(axis=1)
            largest = np.argsort(-volumes, kind="stable")[: c.MOST_BOXES]
            self._lows = self._lows[largest]
            self._highs = self._highs[largest]

    def outlook(self, objectives: Prediction) -> np.ndarray:
        return np.stack(objectives, axis=2)

    def improvement(self, outlook: np.ndarray) -> np.ndarray:
        volumes = np.ones((len(self._lows), len(outlook)))
        for objective, (means, deviations) in enumerate(outlook.transpose(1, 2, 0)):
            levels, places = np.unique([self._lows[:, objective], self._highs[:, objective]], return_inverse=True)
            excess = _expected_excess(levels, means, deviations)
            low, high = places.reshape(2, -1)
            volumes *= excess[low] - excess[high]
        return volumes.sum(axis=0)

    def scores(self, outlook: np.ndarray, log_chances: np.ndarray) -> np.ndarray:
        return np.round(np.log(self.improvement(outlook).clip(1e-250)) + log_chances, 3)

    def assume(self, outlook: np.ndarray) -> None:
        for means, deviations in outlook.transpose(0, 2, 1):
            self._cut_out(means + c.ASSUMED_LUCK * deviations)


def _expected_excess(levels: np.ndarray, means: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """E[max(y - level, 0)] = deviation · (z Φ(z) + φ(z)) with z = (mean - level) / deviation, for each level."""
    z = ((means - levels[:, None]) / deviations).clip(-30, 1e100)
    return deviations * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
