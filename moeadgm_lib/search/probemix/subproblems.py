"""Drawing a subproblem, and choosing members of the archive."""

import numpy as np

from ..._kernels import Array, below, copy, helper, inlined, list_differences, random_word, signed, uniform
from ...core.archive import Archive
from .constants import (
    BEST_STARTS,
    CONTESTED,
    LARGEST_MARGIN,
    LEAST_DRAW,
    LEAST_WEIGHT,
    ONE_OBJECTIVE,
    ROUNDING,
    TCHEBYCHEFF,
)
from .lanes import Lane


@helper
def draw_weights(lane: Lane, scales: Array, rng: Array, alone: int) -> None:
    """Random weights that favour the ends of the front, or all weight on the objective `alone` if that is not -1."""
    if alone < 0 and uniform(rng) < ONE_OBJECTIVE:
        alone = below(rng, len(scales))
    total = 0.0
    for objective in range(len(scales)):
        draw = uniform(rng)
        lane.weights[objective] = draw * draw + LEAST_DRAW if alone < 0 else 1.0 * (objective == alone)
        total += lane.weights[objective]
    for objective in range(len(scales)):
        lane.weights[objective] = max(lane.weights[objective] / total, LEAST_WEIGHT) * scales[objective]


@inlined
def _score_members(archive: Archive, weights: Array, tchebycheff: bool) -> None:
    """Each member's weighted distance from the ideal point, in `archive.work`."""
    scores = archive.work[: archive.status[0].members]
    scores[:] = 0.0
    for objective in range(len(weights)):
        row = archive.values[objective]
        weight = weights[objective]
        ideal = archive.best[objective]
        for member in range(len(scores)):
            term = weight * (ideal - row[member])
            scores[member] = max(scores[member], term) if tchebycheff else scores[member] + term


@inlined
def best_members(archive: Archive, weights: Array, tchebycheff: bool, chosen: Array) -> int:
    """Fill `chosen` with the best members for a subproblem, best first, and return their number."""
    _score_members(archive, weights, tchebycheff)
    scores = archive.work
    count = 0
    bar = np.inf
    for member in range(archive.status[0].members):
        if count < len(chosen) or scores[member] < bar:
            count = min(count + 1, len(chosen))
            place = count - 1
            while place and scores[member] < scores[chosen[place - 1]] - ROUNDING:
                chosen[place] = chosen[place - 1]
                place -= 1
            chosen[place] = member
            bar = scores[chosen[count - 1]] - ROUNDING
    return count


@helper
def load_start(lane: Lane, archive: Archive, fallback: Array, chosen: Array, rng: Array) -> int:
    """As `best_members`, and start from one of the very best, or from `fallback` while nothing is feasible."""
    count = best_members(archive, lane.weights, uniform(rng) < TCHEBYCHEFF, chosen)
    if count:
        load_member(lane, archive, chosen[below(rng, 1 + below(rng, min(count, BEST_STARTS)))])
    else:
        copy(fallback, lane.current)
        lane.value[:] = np.inf
    return count


@inlined
def load_member(lane: Lane, archive: Archive, member: int) -> None:
    copy(archive.strings[member], lane.current)
    for objective in range(len(lane.weights)):
        lane.value[objective] = archive.values[objective, member]
    lane.value[len(lane.weights)] = 0.0


@helper
def margin(archive: Archive, point: Array, scales: Array) -> float:
    """How far a new member stands out: the least by which it beats any other, as a share of the front's range."""
    leads = archive.work[: archive.status[0].members]
    leads[:] = 0.0
    for objective in range(len(scales)):
        row = archive.values[objective]
        scale = scales[objective]
        own = point[objective]
        for member in range(len(leads)):
            leads[member] = max(leads[member], (own - row[member]) * scale)
    least = LARGEST_MARGIN
    for lead in leads:
        least = lead if 0 < lead < least else least
    return least


@helper
def some_bit(archive: Archive, lane: Lane, rng: Array) -> int:
    """A random bit, or at times a contested one: one on which a member of the front disagrees with `current`."""
    if archive.status[0].members and uniform(rng) < CONTESTED:
        count = list_differences(archive.strings[below(rng, archive.status[0].members)], lane.current, lane.flips)
        if count:
            return signed(lane.flips[below(rng, count)])
    return below(rng, len(lane.keys))


@inlined
def cross(lane: Lane, mate: Array, rng: Array) -> None:
    for word in range(len(mate)):
        lane.proposed[word] = lane.current[word] ^ ((lane.current[word] ^ mate[word]) & random_word(rng))
