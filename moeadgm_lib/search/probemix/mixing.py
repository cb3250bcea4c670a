"""MIX: copy a group of bits from a donor, and keep the change unless it is worse (optimal mixing). Then climb.

Groups are the connected parts of the difference in the probed graph. Donors are members of the front and local optima.
"""

from typing import NamedTuple

from ..._kernels import WORD, Array, Records, below, copy, flip_bit, get_bit, helper, inlined, zeros
from .constants import DONORS, FRONT_DONOR_EVERY, POOL
from .graph import Graph, connected
from .lanes import DONATE, Lane, propose_flips


class _Mix:
    donors_left: int
    is_over: bool  # so that a restart is mixed once


class Mixes(NamedTuple):
    progress: Records[_Mix] = zeros(_Mix, "lane")
    differences: Array = zeros(WORD, "lane", "word")  # where the donor differs from `current`
    optima: Array = zeros(WORD, POOL, "word")  # a ring of the latest that restarts have reached
    added: Array = zeros(int)


@inlined
def add_optimum(mixes: Mixes, string: Array) -> None:
    copy(string, mixes.optima[mixes.added[0] % POOL])
    mixes.added[0] += 1


@inlined
def begin(mixes: Mixes, graph: Graph, lane: Lane) -> None:
    lane.task.stage = DONATE
    mixes.progress[lane.task.lane].donors_left = DONORS * (graph.status[0].n_groups > 0)
    mixes.differences[lane.task.lane, :] = 0


@helper
def propose(mixes: Mixes, graph: Graph, lane: Lane, front: Array, rng: Array) -> bool:
    """The next group from a donor. False when there is none left."""
    mix = mixes.progress[lane.task.lane]
    difference = mixes.differences[lane.task.lane]
    while True:
        if _next_part(graph, lane, difference):
            return True
        if not mix.donors_left:
            mix.is_over = True
            return False
        mix.donors_left -= 1
        donors = front if len(front) > 0 and below(rng, FRONT_DONOR_EVERY) == 0 else mixes.optima[: mixes.added[0]]
        donor = donors[below(rng, len(donors))]
        for word in range(len(donor)):
            difference[word] = donor[word] ^ lane.current[word]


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
