"""A lane carries out one task at a time, on one subproblem. Here is what all tasks need; each adds its own."""

from typing import Any, NamedTuple

import numpy as np

from ..._kernels import WORD, Array, copy, flip_bit, inlined, pasted, zeros
from .constants import PENALISED, ROUNDING

# A task's stages. That of probing, enumerating, spreading and breeding has the kind's own number.
IDLE, LAND, CLIMB, DONATE = range(7, 11)


class Task:
    lane: int
    kind: int
    stage: int
    n_flips: int  # of `Lane.flips`


class Lane(NamedTuple):
    """Holds all lanes at once; `lane_at` gives one, without the first axis."""

    task: Any = zeros(Task, "lane")
    weights: Array = zeros(float, "lane", "objective")  # the subproblem, already divided by the objectives' ranges
    current: Array = zeros(WORD, "lane", "word")
    value: Array = zeros(float, "lane", "value")  # of `current`
    keys: Array = zeros(WORD, "lane", "bit")  # of `current`: a hash of the bit and of those that it interacts with
    proposed: Array = zeros(WORD, "lane", "word")  # as it was before any repair
    flips: Array = zeros(np.uint32, "lane", "bit")  # the bits in which `proposed` differs from `current`
    expected: Array = zeros(float, "lane", "value")  # the values that the memory foretells for `proposed`


@pasted
def lane_at(lanes: Lane, at: int) -> Lane:
    task, weights, current, value, keys, proposed, flips, expected = lanes
    return Lane(task[at], weights[at], current[at], value[at], keys[at], proposed[at], flips[at], expected[at])


@inlined
def propose_flips(lane: Lane) -> None:
    copy(lane.current, lane.proposed)
    for index in range(lane.task.n_flips):
        flip_bit(lane.proposed, lane.flips[index])


@inlined
def move_to(lane: Lane, string: Array, values: Array) -> None:
    copy(string, lane.current)
    copy(values, lane.value)


@inlined
def advantage(lane: Lane, values: Array) -> float:
    """How much better these values are than the lane's, with rounding counted as a tie. The violation comes first."""
    violation = values[len(lane.weights)]
    own = lane.value[len(lane.weights)]
    if violation != own:
        return 1.0 if violation < own else -1.0
    total = 0.0
    for objective in range(len(lane.weights)):
        total += lane.weights[objective] * (values[objective] - lane.value[objective])
    return total if ROUNDING < abs(total) < np.inf else 0.0


@inlined
def dominates(first: Array, second: Array) -> bool:
    """Weakly, and with the lower violation first."""
    last = len(first) - 1
    if first[last] != second[last]:
        return first[last] < second[last]
    for objective in range(last):
        if first[objective] < second[objective]:
            return False
    return True


@inlined
def is_finite(values: Array) -> bool:
    total = 0.0
    for value in values:
        total += value
    return abs(total) < PENALISED
