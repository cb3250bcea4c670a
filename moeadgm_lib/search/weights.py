"""The decomposition: weight vectors on the simplex lattice, and their neighbourhoods."""

import functools
import itertools
import math

import numpy as np

from .._kernels import Array

PAPER_SUBPROBLEMS = 201


def subproblem_count(n_objectives: int, divisions: int) -> int:
    return math.comb(divisions + max(n_objectives, 2) - 1, divisions)


@functools.cache
def default_divisions(n_objectives: int) -> int:
    """The H whose lattice is nearest in size to the paper's."""
    return min(range(1, PAPER_SUBPROBLEMS), key=lambda h: abs(subproblem_count(n_objectives, h) - PAPER_SUBPROBLEMS))


@functools.lru_cache(8)
def _lattice(n_objectives: int, divisions: int) -> Array:
    """Every way to split H among the objectives. One objective borrows the line of two, for its neighbourhoods."""
    parts = max(n_objectives, 2)
    cuts = np.array(list(itertools.combinations(range(divisions + parts - 1), parts - 1)))
    return np.diff(cuts, prepend=-1, append=divisions + parts - 1) - 1


def weight_vectors(n_objectives: int, divisions: int) -> Array:
    lattice = _lattice(n_objectives, divisions)
    return lattice / divisions if n_objectives > 1 else np.ones((len(lattice), 1))


@functools.lru_cache(8)
def nearest(n_objectives: int, divisions: int, count: int) -> Array:
    """Each subproblem's `count` nearest, itself first. Of two equally near, the lower index comes first."""
    lattice = _lattice(n_objectives, divisions)
    distances = (((lattice - point) ** 2).sum(axis=1) for point in lattice)
    return np.array([np.argsort(row, kind="stable")[:count].astype(np.uint32) for row in distances])


@functools.lru_cache(8)
def watchers(n_objectives: int, divisions: int, count: int) -> tuple[Array, Array]:
    """`nearest` inverted: for each subproblem, the rows of (neighbourhood, slot) in which it stands."""
    members = nearest(n_objectives, divisions, count).ravel()
    order = np.argsort(members, kind="stable")
    starts = np.concatenate([[0], np.cumsum(np.bincount(members))])
    return starts, np.column_stack(np.divmod(order, count)).astype(np.uint32)
