"""PROBE: finding which bits interact.

Walk from a string to a far one, a bit at a time in a fixed order. If flipping bit i has another effect at the end
than at the start, some step changed it, and bisection finds that step's bit. All bits share the path, so the
cache answers half the questions. Round 0 looks only at the bits before i, round 1 takes those that are still
alone to the far end, and round 2 looks for blocks that belong together. Later rounds start elsewhere.
From round 2 on, i's known partners are held still, so that any change reveals a new one.
"""

from typing import NamedTuple

import numpy as np

from ..._kernels import WORD, Array, Records, helper, inlined, zeros
from ..._kernels.bitstrings import FULL, clear_spare_bits, copy, equal, flip_bit, get_bit
from ..._kernels.randomness import below, random_string, shuffle
from .constants import (
    DECIMALS_ERROR,
    DECIMALS_SCALE,
    FLOAT32_ERROR,
    FLOAT32_WHOLE,
    HEAD_WEIGHT,
    LOOKS_ROUNDED,
    MOST_MUDDLED,
    PROBE,
    RANDOM_END_EVERY,
    SAME_EFFECT,
    SAME_WITHIN,
)
from .graph import Graph, give_up, link
from .lanes import IDLE, Lane, is_finite


class _Round:
    round_number: int
    next: int  # a place in `order`
    muddled: int  # probes whose effect a repair or a penalty has hidden


class _Probe:
    bit: int
    round_number: int
    low: int  # the steps between which the effect changes; -1 until it is known at the near end
    high: int
    middle: int  # the steps taken for the strings at hand
    half: int  # the probed bit's value in the string that is out


class Survey(NamedTuple):
    status: Records[_Round] = zeros(_Round)
    order: Array = zeros(np.uint32, "bit")
    is_head: Array = zeros(bool, "bit")  # by place in `order`
    near: Array = zeros(WORD, "word")
    far: Array = zeros(WORD, "word")
    progress: Records[_Probe] = zeros(_Probe, "lane")
    ends: Array = zeros(WORD, "lane", "word")  # the far end of its path, whose near end is `current`
    readings: Array = zeros(float, "lane", 3, "value")  # the three below


_AT_ZERO, _NEAR_EFFECT, _NEAR_ERROR = range(3)


@helper
def begin_round(survey: Survey, start: Array, rng: Array) -> None:
    status = survey.status[0]
    n_bits = len(survey.order)
    status.round_number += 1
    status.next = 0
    survey.is_head[:] = False
    if status.round_number in (1, 2):
        return
    shuffle(rng, survey.order, n_bits)
    copy(start, survey.near)
    for word in range(len(start)):
        survey.far[word] = start[word] ^ FULL
    clear_spare_bits(survey.far, n_bits)
    if status.round_number % RANDOM_END_EVERY == 1:  # a function that is symmetric under complement shows nothing there
        random_string(rng, survey.far, n_bits)


@helper
def begin(survey: Survey, graph: Graph, lane: Lane, rng: Array) -> bool:
    """Take the round's next bit. False if the round is over."""
    status = survey.status[0]
    task = survey.progress[lane.task.lane]
    n_bits = len(survey.order)
    while status.next < n_bits and _is_covered(graph, survey.order[status.next], status.round_number):
        status.next += 1
    if status.round_number == 0 and status.next == 0:
        survey.is_head[0] = True
        status.next = 1
    if status.next >= n_bits:
        return False
    lane.task.stage = PROBE
    task.bit = survey.order[status.next]
    task.round_number = status.round_number
    task.low = -1
    task.middle = 0
    task.high = status.next if status.round_number == 0 else n_bits
    task.half = 0
    status.next += 1
    copy(survey.near, lane.current)
    copy(survey.far, survey.ends[lane.task.lane])
    if status.round_number > 1:
        context = graph.contexts[task.bit]
        way = 1 if status.round_number == 2 else below(rng, 3)
        for bit in context[2 : context[0] + 1]:
            held = below(rng, 2) if way == 2 else get_bit(lane.current, bit) ^ way
            _set_bit(lane.current, bit, held)
            _set_bit(survey.ends[lane.task.lane], bit, held)
    return True


@inlined
def _is_covered(graph: Graph, bit: int, round_number: int) -> bool:
    """Round 1 is for bits with no link, and round 2 for one bit of each block."""
    if round_number == 2 and graph.status[0].separable:
        return graph.contexts[bit, 0] > 1 and graph.contexts[bit, 2] < bit
    return round_number == 1 and graph.neighbors[bit, 0] > 0


@inlined
def _set_bit(string: Array, position: int, value: int) -> None:
    if get_bit(string, position) != value:
        flip_bit(string, position)


@helper
def propose(survey: Survey, lane: Lane) -> None:
    """The string `middle` steps along the path, with the probed bit 0 and then 1."""
    task = survey.progress[lane.task.lane]
    copy(lane.current, lane.proposed)
    for bit in survey.order[: task.middle]:
        _set_bit(lane.proposed, bit, get_bit(survey.ends[lane.task.lane], bit))
    _set_bit(lane.proposed, task.bit, task.half)


@helper
def accept(survey: Survey, graph: Graph, lane: Lane, string: Array, values: Array) -> bool:
    """Say whether a link was found."""
    task = survey.progress[lane.task.lane]
    status = survey.status[0]
    readings = survey.readings[lane.task.lane]
    if graph.status[0].dense or not equal(string, lane.proposed) or not is_finite(values):
        status.muddled += 1
        if status.muddled > MOST_MUDDLED * (1 + status.round_number):
            give_up(graph)
        lane.task.stage = IDLE
        return False
    task.half ^= 1
    if task.half:
        copy(values, readings[_AT_ZERO])
        return False

    same = True
    for objective in range(len(lane.weights)):
        at_zero = readings[_AT_ZERO, objective]
        at_one = values[objective]
        effect = at_one - at_zero
        error = max(_rounding(at_one), _rounding(at_zero))
        if task.low < 0:
            readings[_NEAR_EFFECT, objective] = effect
            readings[_NEAR_ERROR, objective] = error
        tolerance = SAME_WITHIN * max(error, readings[_NEAR_ERROR, objective])
        same &= abs(effect - readings[_NEAR_EFFECT, objective]) <= tolerance
    if task.low < 0:
        task.low = 0
        task.middle = task.high
        return False
    if same and task.middle == task.high:
        if task.round_number == 0 == status.round_number:
            survey.is_head[task.high] = True
        lane.task.stage = IDLE
        return False
    if same:
        task.low = task.middle
    else:
        task.high = task.middle
    return _narrow(survey, graph, lane)


@helper
def _rounding(value: float) -> float:
    """How far a value may be off, if it looks as if it had been rounded to float32 or to six decimals."""
    size = abs(value)
    millionths = value * DECIMALS_SCALE
    if size < FLOAT32_WHOLE and value == np.rint(value):
        return SAME_EFFECT * size
    in_float32 = FLOAT32_ERROR * size if np.float64(np.float32(value)) == value else 0.0
    in_decimals = DECIMALS_ERROR if abs(millionths - np.rint(millionths)) < LOOKS_ROUNDED else 0.0
    return max(SAME_EFFECT * size, in_float32, in_decimals)


@inlined
def _weight(survey: Survey, lane: Lane, place: int) -> int:
    bit = survey.order[place]
    probed = survey.progress[lane.task.lane].bit
    if bit == probed or get_bit(lane.current, bit) == get_bit(survey.ends[lane.task.lane], bit):
        return 0
    return HEAD_WEIGHT if survey.is_head[place] else 1


@inlined
def _narrow(survey: Survey, graph: Graph, lane: Lane) -> bool:
    """Split the steps from `low` to `high` into two equally likely parts, or link the only one left."""
    task = survey.progress[lane.task.lane]
    total = 0
    candidates = 0
    last = 0
    for place in range(task.low, task.high):
        weight = _weight(survey, lane, place)
        if weight:
            total = total + weight
            candidates = candidates + 1
            last = place
    is_outdated = survey.status[0].round_number > max(task.round_number, 2)  # a new round has a new order
    if candidates <= 1 or is_outdated:
        lane.task.stage = IDLE
        if candidates == 1 and not is_outdated:
            link(graph, task.bit, np.int64(survey.order[last]))
        return candidates == 1
    before = 0
    for place in range(task.low, last):
        weight = _weight(survey, lane, place)
        if before and 2 * before + weight > total:
            break
        before = before + weight
        task.middle = place + 1
    return False
