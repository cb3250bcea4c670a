"""BREED: cross the best members for a random subproblem."""

from typing import NamedTuple

from ..._kernels import WORD, Array, Records, below, copy, distance, flip_bit, helper, inlined, uniform, zeros
from ...core.archive import Archive, covers
from .constants import (
    ANOTHER_FLIP,
    BREED,
    BROOD,
    CROSSOVER,
    FEW_SCREENED,
    LARGE_FRONT,
    LEAST_DISTANCE,
    MATE_DOUBLINGS,
    SCREENED,
)
from .lanes import Lane, advantage
from .moves import Memory, estimate
from .subproblems import cross, load_start, some_bit


class _Brood:
    children_left: int
    n_mates: int


class Broods(NamedTuple):
    progress: Records[_Brood] = zeros(_Brood, "lane")
    members: Array = zeros(int, 2**MATE_DOUBLINGS)  # their places in the archive, which hold only until it changes
    mates: Array = zeros(WORD, "lane", 2**MATE_DOUBLINGS, "word")


@inlined
def begin(broods: Broods, lane: Lane, archive: Archive, fallback: Array, rng: Array) -> None:
    brood = broods.progress[lane.task.lane]
    mates = broods.mates[lane.task.lane]
    brood.n_mates = load_start(lane, archive, fallback, broods.members[: 2 << below(rng, MATE_DOUBLINGS)], rng)
    for mate in range(brood.n_mates):
        copy(archive.strings[broods.members[mate]], mates[mate])
    lane.task.stage = BREED
    brood.children_left = BROOD


@helper
def propose(broods: Broods, memory: Memory, lane: Lane, archive: Archive, rng: Array) -> bool:
    """A child of `current` and a mate, two or more bits away. One that looks useless is drawn again."""
    brood = broods.progress[lane.task.lane]
    mates = broods.mates[lane.task.lane]
    if not brood.children_left:
        return False
    brood.children_left -= 1
    least_distance = LEAST_DISTANCE if len(lane.keys) > LEAST_DISTANCE else 1
    for _ in range(SCREENED if archive.status[0].members < LARGE_FRONT else FEW_SCREENED):
        copy(lane.current, lane.proposed)
        if brood.n_mates > 1 and uniform(rng) < CROSSOVER:
            cross(lane, mates[below(rng, brood.n_mates)], rng)
        while uniform(rng) < ANOTHER_FLIP or distance(lane.proposed, lane.current) < least_distance:
            flip_bit(lane.proposed, some_bit(archive, lane, rng))
        if not estimate(memory, lane) or advantage(lane, lane.expected) > 0 or not covers(archive, lane.expected):
            break
    return True
