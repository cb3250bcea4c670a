"""A lane is one row of a batch. It carries out one task at a time, on one subproblem."""

from typing import Any, NamedTuple

import numpy as np

from ..._kernels.bitstrings import copy, flip_bit
from ..._kernels.jit import Array, inlined, pasted, scalars

# The kinds of task, among which the schedule divides the budget.
PROBE, ENUMERATE, SPREAD, KICK, MIX, RESTART, BREED = range(7)
KINDS = 7
# A task's stages. Those of the first three kinds and of BREED have the kind's own number.
IDLE, LAND, CLIMB, DONATE = range(7, 11)

MOST_FOUND, MOST_MATES = 8, 32


class Lane(NamedTuple):
    """Also holds all lanes at once, with one more axis in front of each field."""

    task: Any
    current: Array
    value: Array  # of `current`
    weights: Array  # the subproblem, already divided by the objectives' ranges
    other: Array  # a donor, or the far end of a probe
    proposed: Array  # as it was before any repair
    flips: Array  # the bits in which `proposed` differs from `current`; task.n_flips says how many
    keys: Array  # for each bit of `current`, a hash of that bit and of those that it interacts with
    gains: Array  # for each move, what it is expected to bring; minus infinity once it is not worth trying
    point: Array  # room for one row of values
    effect: Array  # of the probed bit, at the near end
    found_settings: Array  # the best settings that an enumeration has met
    found_values: Array
    mates: Array  # the archive's best members for the subproblem


def new_lanes(count: int, n_bits: int, words: int, n_objectives: int, moves: int) -> Lane:
    counters = [
        "kind stage level",
        "move n_flips failures frozen",  # walking: the next move, its size, misses in a row, whether a kick holds
        "with_groups",  # whether a climb also moves groups, which takes most of its time
        "mixed by_parts",  # mixing: whether it has begun, and whether it follows the graph
        "group left found",  # enumerating and breeding: the group, steps to go, settings or mates at hand
        "bit low middle high half",  # probing: the bit, the bisection, and which of two strings is out
    ]
    tasks = scalars(" ".join(counters), "slack", length=count)  # slack: how many errors the memory may be off
    tasks["stage"] = IDLE
    current, other, proposed = np.zeros((3, count, words), np.uint64)
    value, point, effect = np.zeros((3, count, n_objectives + 1))
    return Lane(
        task=tasks,
        current=current,
        value=value,
        weights=np.zeros((count, n_objectives)),
        other=other,
        proposed=proposed,
        flips=np.zeros((count, n_bits), np.uint32),
        keys=np.zeros((count, n_bits), np.uint64),
        gains=np.zeros((count, moves)),
        point=point,
        effect=effect,
        found_settings=np.zeros((count, MOST_FOUND), np.int64),
        found_values=np.zeros((count, MOST_FOUND, n_objectives + 1)),
        mates=np.zeros((count, MOST_MATES), np.int64),
    )


@pasted
def lane_at(lanes: Lane, row: int) -> Lane:
    return Lane(
        lanes.task[row],
        lanes.current[row],
        lanes.value[row],
        lanes.weights[row],
        lanes.other[row],
        lanes.proposed[row],
        lanes.flips[row],
        lanes.keys[row],
        lanes.gains[row],
        lanes.point[row],
        lanes.effect[row],
        lanes.found_settings[row],
        lanes.found_values[row],
        lanes.mates[row],
    )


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
    violation, own = values[len(lane.weights)], lane.value[len(lane.weights)]
    if violation != own:
        return 1.0 if violation < own else -1.0
    total = 0.0
    for objective in range(len(lane.weights)):
        total += lane.weights[objective] * (values[objective] - lane.value[objective])
    return total if 1e-12 < abs(total) < np.inf else 0.0


@inlined
def is_finite(values: Array) -> bool:
    total = 0.0
    for value in values:
        total += value
    return abs(total) < 1e299
