"""BREED: cross the best members for a random subproblem."""

from typing import NamedTuple

import numpy as np

from ..._kernels.bitstrings import copy, distance, flip_bit
from ..._kernels.jit import Array, Records, helper, inlined, records
from ..._kernels.randomness import below, uniform
from ...core.archive import Archive, covers
from .constants import ANOTHER_FLIP, BREED, BROOD, CROSSOVER, FEW_SCREENED, LARGE_FRONT, MATE_DOUBLINGS, SCREENED
from .lanes import Lane, advantage
from .moves import Memory, estimate
from .subproblems import cross, load_start, some_bit


class _Brood:
    children_left: int
    n_mates: int


class Broods(NamedTuple):
    progress: Records[_Brood]
    mates: Array  # (lane, mate): members of the archive


def new_broods(lanes: int) -> Broods:
    return Broods(records(_Brood, lanes), np.zeros((lanes, 1 << MATE_DOUBLINGS), np.int64))


@inlined
def begin(broods: Broods, lane: Lane, archive: Archive, fallback: Array, rng: Array) -> None:
    brood, mates = broods.progress[lane.task.lane], broods.mates[lane.task.lane]
    brood.n_mates = load_start(lane, archive, fallback, mates[: 2 << below(rng, MATE_DOUBLINGS)], rng)
    lane.task.stage, brood.children_left = BREED, BROOD


@helper
def propose(broods: Broods, memory: Memory, lane: Lane, archive: Archive, rng: Array) -> bool:
    """A child of `current` and a mate, two or more bits away. One that looks useless is drawn again."""
    brood, mates = broods.progress[lane.task.lane], broods.mates[lane.task.lane]
    if not brood.children_left:
        return False
    brood.children_left -= 1
    for _ in range(SCREENED if archive.status[0].members < LARGE_FRONT else FEW_SCREENED):
        copy(lane.current, lane.proposed)
        if brood.n_mates > 1 and uniform(rng) < CROSSOVER:
            cross(lane, archive.strings[mates[below(rng, brood.n_mates)]], rng)
        while uniform(rng) < ANOTHER_FLIP or distance(lane.proposed, lane.current) < 2 - (len(lane.keys) < 3):
            flip_bit(lane.proposed, some_bit(archive, lane, rng))
        if not estimate(memory, lane) or advantage(lane, lane.expected) > 0 or not covers(archive, lane.expected):
            break
    return True
