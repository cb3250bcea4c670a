"""Drawing a subproblem, choosing archive members, and the random variations that start a climb."""

import numpy as np

from ...bitstrings import ZERO, copy, distance, flip_bit, get_bit
from ...compiled import Array, helper, inlined
from ...randomness import below, random_word, uniform
from ..archive import Archive
from .graph import Graph
from .lanes import Lane

_LEAST_WEIGHT = 1e-4


@helper
def draw_weights(lane: Lane, scales: Array, rng: Array, alone: int) -> None:
    """Random weights that favour the ends of the front a little, or all on the objective `alone` if that is not -1."""
    total = 0.0
    for objective in range(len(scales)):
        draw = uniform(rng)
        lane.weights[objective] = draw * draw + 1e-9 if alone < 0 else 1.0 * (objective == alone)
        total += lane.weights[objective]
    for objective in range(len(scales)):
        lane.weights[objective] = max(lane.weights[objective] / total, _LEAST_WEIGHT) * scales[objective]


@helper
def best_member(archive: Archive, weights: Array, tchebycheff: bool) -> int:
    size, scores = archive.status[0].members, archive.work
    scores[:size] = 0.0
    for objective in range(len(weights)):
        row, weight, ideal = archive.values[objective], weights[objective], archive.best[objective]
        for member in range(size):
            term = weight * (ideal - row[member])
            scores[member] = max(scores[member], term) if tchebycheff else scores[member] + term
    best, lowest = 0, np.inf
    for member in range(size):
        if scores[member] < lowest - 1e-12:
            best, lowest = member, scores[member]
    return best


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
def near_member(archive: Archive, string: Array, draws: int, rng: Array) -> int:
    """The nearest of some random members, other than the string itself."""
    best, nearest = 0, 2**62
    for _ in range(draws):
        member = below(rng, archive.status[0].members)
        away = distance(archive.strings[member], string)
        if 0 < away < nearest:
            best, nearest = member, away
    return best


@helper
def kick(graph: Graph, lane: Lane, most: int, rng: Array) -> None:
    """Propose `current` with a few bits flipped, linked ones where links are known. `other` marks them."""
    n_bits, bit = len(lane.keys), below(rng, len(lane.keys))
    lane.other[:] = ZERO
    for _ in range(1 + below(rng, most)):
        if not get_bit(lane.other, bit):
            flip_bit(lane.other, bit)
        degree = np.int64(graph.neighbors[bit, 0])
        bit = np.int64(graph.neighbors[bit, 1 + below(rng, degree)]) if degree else below(rng, n_bits)
    for word in range(len(lane.current)):
        lane.proposed[word] = lane.current[word] ^ lane.other[word]


@inlined
def cross(lane: Lane, mate: Array, rng: Array) -> None:
    for word in range(len(mate)):
        lane.proposed[word] = lane.current[word] ^ ((lane.current[word] ^ mate[word]) & random_word(rng))


@helper
def breed(archive: Archive, lane: Lane, rng: Array, tune: Array) -> None:
    """Propose a child of `current`: with half of a near member's bits, or moved by the difference of two others."""
    copy(lane.current, lane.proposed)
    if archive.status[0].members > 1:
        draws = 1 << below(rng, int(tune[6]))
        if uniform(rng) < tune[7]:
            first = archive.strings[near_member(archive, lane.current, 1 + draws // 4, rng)]
            second = archive.strings[near_member(archive, first, draws, rng)]
            for word in range(len(first)):
                lane.proposed[word] ^= first[word] ^ second[word]
        else:
            cross(lane, archive.strings[near_member(archive, lane.current, draws, rng)], rng)
    while uniform(rng) < tune[8] or distance(lane.proposed, lane.current) == 0:
        flip_bit(lane.proposed, below(rng, len(lane.keys)))
