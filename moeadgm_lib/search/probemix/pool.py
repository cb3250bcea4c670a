"""The latest local optima, and the Chow-Liu tree that is learned from them."""

from typing import NamedTuple

import numpy as np

from ..._kernels.bitstrings import copy, equal, flip_bit, get_bit, popcount
from ..._kernels.jit import Array, Records, helper, inlined, records
from ..._kernels.randomness import shuffle
from .constants import LEAST_POOL, MOST_TREE_BITS, POOL_WORDS, RELEARN_AFTER

POOL = 64 * POOL_WORDS


class _Status:
    members: int
    added: int
    learned_from: int  # `added` when the tree was learned
    learned_at: int  # the evaluations then
    n_clusters: int


class Pool(NamedTuple):
    status: Records[_Status]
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
        status=records(_Status),
        strings=np.zeros((POOL, words), np.uint64),
        columns=np.zeros((n_bits, POOL_WORDS), np.uint64),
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
    due = status.learned_at + n_bits**2 // RELEARN_AFTER
    is_due = status.added != status.learned_from and evaluations >= due
    if not is_due or status.members < LEAST_POOL or n_bits > MOST_TREE_BITS:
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
    for word in range(POOL_WORDS):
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
            neither = size - ones - others + both
            joint = table[size] - table[both] - table[ones - both] - table[others - both] - table[neither]
            apart = 2 * table[size] - table[ones] - table[size - ones] - table[others] - table[size - others]
            strength = (apart - joint) / (joint + 1)
            if strength > strengths[place]:
                strengths[place], pool.parents[order[place]] = strength, bit
            pick = place if strengths[place] > strengths[pick] else pick
        order[placed], order[pick] = order[pick], order[placed]
        strengths[placed], strengths[pick] = strengths[pick], strengths[placed]
