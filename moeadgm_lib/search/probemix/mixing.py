"""Optimal mixing: copy a group of bits from a donor, and keep the change unless it is worse.

Groups are the connected parts of the difference in the probed graph, or clusters of a Chow-Liu tree learned from
local optima. The tree still finds blocks where probing cannot, as when the objective is a curve of their sum.
"""

from typing import NamedTuple

import numpy as np

from ..._kernels.bitstrings import ZERO, copy, equal, flip_bit, get_bit, popcount
from ..._kernels.jit import Array, helper, inlined, scalars
from ..._kernels.randomness import below, shuffle
from .graph import Graph, connected
from .lanes import DONATE, Lane, propose_flips

_POOL_WORDS = 4
POOL = 64 * _POOL_WORDS
_MOST_TREE_BITS = 5000
_DONORS = 6


class Pool(NamedTuple):
    """The latest local optima, and the tree learned from them."""

    status: Array
    strings: Array
    columns: Array
    x_log_x: Array
    order: Array  # the bits as Prim's algorithm took them, in which every cluster is a range
    strengths: Array  # of the edge that took each
    parents: Array
    ones: Array
    clusters: Array  # rows of (start, end) in `order`, smallest first


def new_pool(n_bits: int, words: int) -> Pool:
    counts = np.arange(POOL + 1)
    return Pool(
        status=scalars("members added learned_from learned_at n_clusters"),
        strings=np.zeros((POOL, words), np.uint64),
        columns=np.zeros((n_bits, _POOL_WORDS), np.uint64),
        x_log_x=np.rint(counts * np.log(np.maximum(counts, 1)) * 2**24).astype(np.int64),
        order=np.arange(n_bits, dtype=np.uint32),
        strengths=np.zeros(n_bits),
        parents=np.zeros(n_bits, np.uint32),
        ones=np.zeros(n_bits, np.int64),
        clusters=np.zeros((n_bits, 2), np.int64),
    )


@helper
def add_optimum(pool: Pool, string: Array) -> None:
    status = pool.status[0]
    for member in range(status.members):
        if equal(pool.strings[member], string):
            return
    slot = status.added % POOL
    for bit in range(len(pool.columns)):
        if get_bit(string, bit) != get_bit(pool.strings[slot], bit):
            flip_bit(pool.columns[bit], slot)
    copy(string, pool.strings[slot])
    status.added += 1
    status.members = min(status.added, POOL)


@helper
def update_tree(pool: Pool, evaluations: int, rng: Array) -> None:
    """Learn again if the pool has changed, but seldom enough that learning stays a small part of the time."""
    status, n_bits = pool.status[0], len(pool.order)
    due = status.learned_at + n_bits**2 // 25
    if status.members < 4 or status.added == status.learned_from or evaluations < due or n_bits > _MOST_TREE_BITS:
        return
    status.learned_from, status.learned_at, status.n_clusters = status.added, evaluations, 0
    _span(pool, rng)
    for edge in range(1, n_bits):
        start, end = edge - 1, edge + 1
        while start > 0 and pool.strengths[start] >= pool.strengths[edge]:
            start -= 1
        while end < n_bits and pool.strengths[end] > pool.strengths[edge]:
            end += 1
        if end - start <= max(n_bits // 2, 2):
            place = status.n_clusters
            while place and pool.clusters[place - 1, 1] - pool.clusters[place - 1, 0] > end - start:
                copy(pool.clusters[place - 1], pool.clusters[place])
                place -= 1
            pool.clusters[place, 0], pool.clusters[place, 1] = start, end
            status.n_clusters += 1


@inlined
def _common_ones(pool: Pool, first: int, second: int) -> int:
    total = 0
    for word in range(_POOL_WORDS):
        total += popcount(pool.columns[first, word] & pool.columns[second, word])
    return total


@inlined
def _span(pool: Pool, rng: Array) -> None:
    """Prim's algorithm on mutual information over joint entropy."""
    order, strengths, table, size = pool.order, pool.strengths, pool.x_log_x, pool.status[0].members
    shuffle(rng, order, len(order))
    for bit in range(len(order)):
        pool.ones[bit], strengths[bit] = _common_ones(pool, bit, bit), -1.0
    for placed in range(1, len(order)):
        bit, pick = order[placed - 1], placed
        ones = pool.ones[bit]
        for place in range(placed, len(order)):
            both, others = _common_ones(pool, bit, order[place]), pool.ones[order[place]]
            joint = (
                table[size]
                - table[both]
                - table[ones - both]
                - table[others - both]
                - table[size - ones - others + both]
            )
            apart = 2 * table[size] - table[ones] - table[size - ones] - table[others] - table[size - others]
            strength = (apart - joint) / (joint + 1)
            if strength > strengths[place]:
                strengths[place], pool.parents[order[place]] = strength, bit
            pick = place if strengths[place] > strengths[pick] else pick
        order[placed], order[pick] = order[pick], order[placed]
        strengths[placed], strengths[pick] = strengths[pick], strengths[placed]


@inlined
def begin_donation(graph: Graph, lane: Lane, rng: Array) -> None:
    task = lane.task
    task.stage, task.mixed, task.move, task.left = DONATE, 1, 0, _DONORS
    task.by_parts = graph.status[0].n_groups > 0 and below(rng, 4) > 0
    lane.other[:] = ZERO


@helper
def next_donation(pool: Pool, graph: Graph, lane: Lane, front: Array, rng: Array) -> bool:
    """Propose the next group from a donor. False when there is none left."""
    task = lane.task
    if not task.by_parts:
        return _next_cluster(pool, lane, front, rng)
    while True:
        if _next_part(graph, lane):
            return True
        if not task.left:
            return False
        task.left -= 1
        _compare_with_donor(pool, lane, front, rng)


@inlined
def _compare_with_donor(pool: Pool, lane: Lane, front: Array, rng: Array) -> None:
    """Mark in `other` where `current` differs from a random member of the front or of the pool."""
    from_front = len(front) > 0 and below(rng, 2) == 0
    donor = front[below(rng, len(front))] if from_front else pool.strings[below(rng, pool.status[0].members)]
    for word in range(len(donor)):
        lane.other[word] = donor[word] ^ lane.current[word]


@inlined
def _next_cluster(pool: Pool, lane: Lane, front: Array, rng: Array) -> bool:
    """Propose the next cluster, from the first of a few random donors that differs there."""
    task, status = lane.task, pool.status[0]
    while task.move < status.n_clusters:
        cluster = pool.order[pool.clusters[task.move, 0] : pool.clusters[task.move, 1]]
        task.move += 1
        for _ in range(_DONORS):
            _compare_with_donor(pool, lane, front, rng)
            task.n_flips = 0
            for bit in cluster:
                if get_bit(lane.other, bit):
                    lane.flips[task.n_flips] = bit
                    task.n_flips += 1
            if task.n_flips > 1:
                propose_flips(lane)
                return True
    return False


@inlined
def _next_part(graph: Graph, lane: Lane) -> bool:
    """Propose the next connected part of the bits that `other` marks, and unmark it. Parts do not affect each other."""
    task = lane.task
    for bit in range(len(graph.seen)):
        graph.seen[bit] = not get_bit(lane.other, bit)
    for bit in range(len(graph.seen)):
        if not graph.seen[bit]:
            task.n_flips = connected(graph, bit, lane.flips)
            for index in range(task.n_flips):
                flip_bit(lane.other, lane.flips[index])
            if task.n_flips > 1:
                propose_flips(lane)
                return True
    return False
