"""The decomposition: weight vectors on the simplex lattice, and their neighbourhoods."""

import bisect
import functools
import itertools
import math

import numpy as np

from .. import checks

PAPER_SUBPROBLEMS = 201
LEAST_WEIGHT = 1e-6  # in place of zero, which would ignore its objective altogether


def subproblem_count(n_objectives: int, divisions: int) -> int:
    return math.comb(divisions + max(n_objectives, 2) - 1, divisions)


@functools.cache
def default_divisions(n_objectives: int) -> int:
    """The H whose lattice is nearest in size to the paper's."""
    return min(range(1, PAPER_SUBPROBLEMS), key=lambda h: abs(subproblem_count(n_objectives, h) - PAPER_SUBPROBLEMS))


def divisions_for(n_objectives: int, divisions: int | None, subproblems: int | None) -> int:
    """H, from whichever of the two settings is given."""
    if subproblems is None:
        return default_divisions(n_objectives) if divisions is None else checks.whole("divisions", divisions)
    if divisions is not None:
        raise ValueError("divisions and subproblems both set the size of the population. Give only one.")
    least = subproblem_count(n_objectives, 1)
    hint = " Each objective needs a subproblem of its own."
    most = checks.whole("subproblems", subproblems, least, checks.MAX_SUBPROBLEMS, hint=hint)
    return _largest_within(n_objectives, most)


def _largest_within(n_objectives: int, most: int) -> int:
    return bisect.bisect_right(range(1, most), most, key=functools.partial(subproblem_count, n_objectives))


@functools.lru_cache(8)
def _lattice(n_objectives: int, divisions: int) -> np.ndarray:
    """Every way to split H among the objectives. One objective borrows the line of two, for its neighbourhoods."""
    parts = max(n_objectives, 2)
    cuts = np.array(list(itertools.combinations(range(divisions + parts - 1), parts - 1)))
    return np.diff(cuts, prepend=-1, append=divisions + parts - 1) - 1


def weight_vectors(n_objectives: int, divisions: int) -> np.ndarray:
    lattice = _lattice(n_objectives, divisions)
    return lattice / divisions if n_objectives > 1 else np.ones((len(lattice), 1))


@functools.lru_cache(8)
def nearest(n_objectives: int, divisions: int, count: int) -> np.ndarray:
    """Each subproblem's `count` nearest, itself first. Of two equally near, the lower index comes first."""
    lattice = _lattice(n_objectives, divisions)
    distances = (((lattice - point) ** 2).sum(axis=1) for point in lattice)
    return np.array([np.argsort(row, kind="stable")[:count].astype(np.uint32) for row in distances])


def nearest_among(weights: np.ndarray, count: int) -> np.ndarray:
    """The same for any weight vectors. On a lattice, it is `nearest`, whose ties are exact."""
    weights = np.asarray(weights, float)
    n_objectives = weights.shape[1]
    divisions = max(1, _largest_within(n_objectives, len(weights)))
    lattice = weight_vectors(n_objectives, divisions)
    if lattice.shape == weights.shape and np.abs(lattice - weights).max() <= LEAST_WEIGHT:
        return nearest(n_objectives, divisions, count).astype(int)
    hoods = []
    for subproblem, vector in enumerate(weights):
        distances = ((weights - vector) ** 2).sum(axis=1)
        distances[subproblem] = -1
        hoods.append(np.argsort(distances, kind="stable")[:count])
    return np.array(hoods)


@functools.lru_cache(8)
def watchers(n_objectives: int, divisions: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """`nearest` inverted: for each subproblem, the rows of (neighbourhood, slot) in which it stands."""
    members = nearest(n_objectives, divisions, count).ravel()
    order = np.argsort(members, kind="stable")
    starts = np.concatenate([[0], np.cumsum(np.bincount(members))])
    return starts, np.column_stack(np.divmod(order, count)).astype(np.uint32)
