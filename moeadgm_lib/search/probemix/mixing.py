"""MIX: copy a group of bits from a donor, and keep the change unless it is worse (optimal mixing). Then climb.

Groups are the connected parts of the difference in the probed graph, or clusters of the pool's tree.
The tree still finds blocks where probing cannot, as when the objective is a curve of their sum.
"""

from typing import NamedTuple

import numpy as np

from ..._kernels.bitstrings import flip_bit, get_bit
from ..._kernels.jit import Array, Records, helper, inlined, records
from ..._kernels.randomness import below
from .constants import DONORS, TREE_MIXES
from .graph import Graph, connected
from .lanes import DONATE, Lane, propose_flips
from .pool import Pool


class _Mix:
    by_parts: bool  # whether it follows the graph
    donors_left: int
    next_cluster: int
    is_over: bool  # so that a restart is mixed once


class Mixes(NamedTuple):
    progress: Records[_Mix]
    differences: Array  # (lane, word): where the donor differs from `current`


def new_mixes(lanes: int, words: int) -> Mixes:
    return Mixes(records(_Mix, lanes), np.zeros((lanes, words), np.uint64))


@inlined
def begin(mixes: Mixes, graph: Graph, lane: Lane, rng: Array) -> None:
    mix = mixes.progress[lane.task.lane]
    lane.task.stage, mix.next_cluster, mix.donors_left = DONATE, 0, DONORS
    mix.by_parts = graph.status[0].n_groups > 0 and below(rng, TREE_MIXES) > 0
    mixes.differences[lane.task.lane, :] = 0


@helper
def propose(mixes: Mixes, pool: Pool, graph: Graph, lane: Lane, front: Array, rng: Array) -> bool:
    """The next group from a donor. False when there is none left."""
    mix, difference = mixes.progress[lane.task.lane], mixes.differences[lane.task.lane]
    while mix.by_parts:
        if _next_part(graph, lane, difference):
            return True
        if not mix.donors_left:
            break
        mix.donors_left -= 1
        _compare_with_donor(pool, lane.current, difference, front, rng)
    while not mix.by_parts and mix.next_cluster < pool.status[0].n_clusters:
        cluster = pool.order[pool.clusters[mix.next_cluster, 0] : pool.clusters[mix.next_cluster, 1]]
        mix.next_cluster += 1
        for _ in range(DONORS):  # the first donor that differs there
            _compare_with_donor(pool, lane.current, difference, front, rng)
            lane.task.n_flips = 0
            for bit in cluster:
                lane.flips[lane.task.n_flips] = bit
                lane.task.n_flips += get_bit(difference, bit)
            if lane.task.n_flips > 1:
                propose_flips(lane)
                return True
    mix.is_over = True
    return False


@inlined
def _compare_with_donor(pool: Pool, string: Array, difference: Array, front: Array, rng: Array) -> None:
    """The donor is a random member of the front or of the pool."""
    from_front = len(front) > 0 and below(rng, 2) == 0
    donor = front[below(rng, len(front))] if from_front else pool.strings[below(rng, pool.status[0].members)]
    for word in range(len(donor)):
        difference[word] = donor[word] ^ string[word]


@inlined
def _next_part(graph: Graph, lane: Lane, difference: Array) -> bool:
    """Propose the next connected part of the difference, and take it out. Parts do not affect each other."""
    task = lane.task
    for bit in range(len(graph.seen)):
        graph.seen[bit] = not get_bit(difference, bit)
    for bit in range(len(graph.seen)):
        if not graph.seen[bit]:
            task.n_flips = connected(graph, bit, lane.flips)
            for index in range(task.n_flips):
                flip_bit(difference, lane.flips[index])
            if task.n_flips > 1:
                propose_flips(lane)
                return True
    return False
