"""Planning: strings that a linear model expects to obey every constraint and to lie beyond the front.

Obeying many constraints takes several flips at once, which breeding seldom finds. A linear model is cheap enough to
search deeply. Its plans are only candidates, which the Gaussian processes score like any other.

Every goal is an inequality, `bits @ slopes + intercept <= bound`. The objectives are goals too, with their signs
turned. Several tabu searches run side by side, each for another gap in the front.
"""

from typing import NamedTuple, Self

import numpy as np

from . import constants as c


class Goals(NamedTuple):
    """A column for each. Its unit is the most that one flip can change it."""

    slopes: np.ndarray
    intercepts: np.ndarray

    @classmethod
    def fitted(cls, bits: np.ndarray, values: np.ndarray) -> Self:
        """By ridge regression. It is rounded, so that a search on it is the same on any processor."""
        centre = bits.mean(axis=0, dtype=float)
        mean = values.mean(axis=0)
        gram = (bits - centre).T @ (bits - centre) + c.PLAN_RIDGE * np.eye(len(centre))
        slopes = np.linalg.solve(gram, (bits - centre).T @ (values - mean))
        units = np.abs(slopes).max(axis=0) + 1e-9 * np.abs(mean) + 1e-300
        return cls(_on_grid(slopes / units), _on_grid((mean - centre @ slopes) / units))

    def joined(self, other: Self) -> Self:
        return type(self)(np.hstack([self.slopes, other.slopes]), np.hstack([self.intercepts, other.intercepts]))

    def at(self, bits: np.ndarray) -> np.ndarray:
        return bits @ self.slopes + self.intercepts


def _on_grid(values: np.ndarray) -> np.ndarray:
    """Sums of these are exact, in whatever order."""
    return (np.rint(values.clip(-c.PLAN_RANGE, c.PLAN_RANGE) / c.PLAN_STEP) * c.PLAN_STEP).astype(np.float32)


def _gaps(front: np.ndarray, members: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each of these members, a corner beyond which nothing is dominated. Here lower is better.

    As in the ε-constraint method: beat the member in all objectives but one, and in that one, all others that do.
    """
    corners = front[members] - c.PLAN_MARGIN
    for corner in corners:
        free = rng.integers(len(corner))
        corner[free] = np.inf
        rivals = front[(front <= corner).all(axis=1), free]
        corner[free] = rivals.min(initial=c.PLAN_RANGE) - c.PLAN_MARGIN
    return corners


def _search(bits: np.ndarray, slopes: np.ndarray, excesses: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The string with the least excess that each search has passed, after its start.

    A step makes the best flip that is not tabu. A goal gains weight for as long as it is missed.
    """
    rows = np.arange(len(bits))
    weights = np.ones(excesses.shape, np.float32)
    free_from = np.zeros(bits.shape, int)
    best = bits.copy()
    least = np.full(len(bits), np.inf)
    for step in range(c.PLAN_DEPTH):
        signs = (1 - 2 * bits).astype(np.float32)
        after = signs[:, :, None] * slopes + excesses[:, None, :]  # by search, flip and goal
        misses = (after + np.float32(c.MISS_COST)) * (after > 0)
        costs = (misses @ weights[:, :, None])[:, :, 0]
        costs = costs + c.PLAN_NOISE * rng.random(bits.shape)
        flips = np.where(free_from <= step, costs, np.inf).argmin(axis=1)

        bits[rows, flips] ^= 1
        free_from[rows, flips] = step + 1 + rng.integers(*c.TABU_STEPS, len(bits))
        excesses = after[rows, flips]
        weights += (excesses > 0) * np.float32(c.WEIGHT_STEP)
        total = misses[rows, flips].sum(axis=1)
        is_better = total < least
        best[is_better] = bits[is_better]
        least[is_better] = total[is_better]
    return best


def plan(
    objectives: Goals, limits: Goals, parents: np.ndarray, rng: np.random.Generator, *, has_front: bool
) -> np.ndarray:
    """Some strings, each from one of the parents. If those are a front, each aims at a gap beside its parent."""
    count = int(np.clip(c.PLAN_WORK // limits.slopes.size, 1, c.MOST_PLANS))
    members = rng.integers(len(parents), size=count)
    slopes = limits.slopes
    excesses = limits.at(parents[members])
    if has_front:
        front = objectives.at(parents)
        slopes = limits.joined(objectives).slopes
        excesses = np.hstack([excesses, front[members] - _gaps(front, members, rng)])
    return _search(parents[members], slopes, excesses.astype(np.float32), rng)
