"""Drawing a subproblem, choosing archive members, and the random variations that start a climb."""

import numpy as np

from ..._kernels.bitstrings import ZERO, copy, distance, flip_bit, get_bit, list_differences
from ..._kernels.jit import Array, helper, inlined, signed
from ..._kernels.randomness import below, random_word, uniform
from ...core.archive import Archive, covers
from .graph import Graph
from .lanes import Lane, advantage
from .moves import Memory, estimate

_LEAST_WEIGHT = 1e-4
_ONE_OBJECTIVE = 0.2  # the share of subproblems that aim at an end of the front
_CONTESTED = 0.4
_LARGEST_KICK = 8
_CROSSOVER = 0.7
_ANOTHER_FLIP = 0.3
_SCREENED_CHILDREN = 8


@helper
def draw_weights(lane: Lane, scales: Array, rng: Array, alone: int) -> None:
    """Random weights that favour the ends of the front, or all weight on the objective `alone` if that is not -1."""
    if alone < 0 and uniform(rng) < _ONE_OBJECTIVE:
        alone = below(rng, len(scales))
    total = 0.0
    for objective in range(len(scales)):
        draw = uniform(rng)
        lane.weights[objective] = draw * draw + 1e-9 if alone < 0 else 1.0 * (objective == alone)
        total += lane.weights[objective]
    for objective in range(len(scales)):
        lane.weights[objective] = max(lane.weights[objective] / total, _LEAST_WEIGHT) * scales[objective]


@inlined
def _score_members(archive: Archive, weights: Array, tchebycheff: bool) -> None:
    """Each member's weighted distance from the ideal point, in `archive.work`."""
    scores = archive.work[: archive.status[0].members]
    scores[:] = 0.0
    for objective in range(len(weights)):
        row, weight, ideal = archive.values[objective], weights[objective], archive.best[objective]
        for member in range(len(scores)):
            term = weight * (ideal - row[member])
            scores[member] = max(scores[member], term) if tchebycheff else scores[member] + term


@helper
def best_members(archive: Archive, weights: Array, tchebycheff: bool, chosen: Array) -> int:
    """Fill `chosen` with the best members for a subproblem, best first, and return their number."""
    _score_members(archive, weights, tchebycheff)
    scores, count, bar = archive.work, 0, np.inf
    for member in range(archive.status[0].members):
        if count < len(chosen) or scores[member] < bar:
            count = min(count + 1, len(chosen))
            place = count - 1
            while place and scores[member] < scores[chosen[place - 1]] - 1e-12:
                chosen[place] = chosen[place - 1]
                place -= 1
            chosen[place] = member
            bar = scores[chosen[count - 1]] - 1e-12
    return count


@helper
def margin(archive: Archive, point: Array, scales: Array) -> float:
    """How far a new member stands out: the least by which it beats any other, as a share of the front's range."""
    leads = archive.work[: archive.status[0].members]
    leads[:] = 0.0
    for objective in range(len(scales)):
        row, scale, own = archive.values[objective], scales[objective], point[objective]
        for member in range(len(leads)):
            leads[member] = max(leads[member], (own - row[member]) * scale)
    least = 0.1
    for lead in leads:
        least = lead if 0 < lead < least else least
    return least


@helper
def least_visited(archive: Archive, string: Array) -> int:
    """Of the least visited members the nearest to a string, where the memory of effects is freshest."""
    best, fewest, nearest = 0, 2**62, 0
    for member in range(archive.status[0].members):
        if archive.visits[member] <= fewest:
            away = distance(archive.strings[member], string)
            if archive.visits[member] < fewest or away < nearest:
                best, fewest, nearest = member, archive.visits[member], away
    return best


@inlined
def load_member(lane: Lane, archive: Archive, member: int) -> None:
    copy(archive.strings[member], lane.current)
    for objective in range(len(lane.weights)):
        lane.value[objective] = archive.values[objective, member]
    lane.value[len(lane.weights)] = 0.0


@helper
def near_member(archive: Archive, string: Array, rng: Array) -> int:
    """The nearest of a few random members, other than the string itself."""
    best, nearest = 0, 2**62
    for _ in range(1 + below(rng, 4)):
        member = below(rng, archive.status[0].members)
        away = distance(archive.strings[member], string)
        if 0 < away < nearest:
            best, nearest = member, away
    return best


@helper
def _some_bit(archive: Archive, lane: Lane, rng: Array) -> int:
    """A random bit, or at times a contested one: one on which a member of the front disagrees with `current`."""
    if archive.status[0].members and uniform(rng) < _CONTESTED:
        count = list_differences(archive.strings[below(rng, archive.status[0].members)], lane.current, lane.flips)
        if count:
            return signed(lane.flips[below(rng, count)])
    return below(rng, len(lane.keys))


@helper
def kick(graph: Graph, archive: Archive, lane: Lane, rng: Array) -> None:
    """Propose `current` with a few bits flipped, linked ones where links are known. `other` marks them."""
    bit, degree = 0, 0
    lane.other[:] = ZERO
    for _ in range(1 + below(rng, 1 + below(rng, _LARGEST_KICK))):
        bit = signed(graph.neighbors[bit, 1 + below(rng, degree)]) if degree else _some_bit(archive, lane, rng)
        degree = signed(graph.neighbors[bit, 0])
        if not get_bit(lane.other, bit):
            flip_bit(lane.other, bit)
    for word in range(len(lane.current)):
        lane.proposed[word] = lane.current[word] ^ lane.other[word]


@inlined
def cross(lane: Lane, mate: Array, rng: Array) -> None:
    for word in range(len(mate)):
        lane.proposed[word] = lane.current[word] ^ ((lane.current[word] ^ mate[word]) & random_word(rng))


@helper
def breed(archive: Archive, memory: Memory, lane: Lane, rng: Array) -> None:
    """Propose a child of `current` and a mate, two or more bits away. One that looks useless is drawn again."""
    for _ in range(_SCREENED_CHILDREN if archive.status[0].members < 2000 else 3):  # a large front is slow to ask
        copy(lane.current, lane.proposed)
        if lane.task.found > 1 and uniform(rng) < _CROSSOVER:
            cross(lane, archive.strings[lane.mates[below(rng, lane.task.found)]], rng)
        while uniform(rng) < _ANOTHER_FLIP or distance(lane.proposed, lane.current) < 2 - (len(lane.keys) < 3):
            flip_bit(lane.proposed, _some_bit(archive, lane, rng))
        if not estimate(memory, lane) or advantage(lane, lane.point) > 0 or not covers(archive, lane.point):
            return
