"""The three ways of trying moves: climbing a subproblem, spreading along the front, and enumerating a group."""

import numpy as np

from ..._kernels.bitstrings import copy
from ..._kernels.jit import Array, helper, inlined
from ..._kernels.randomness import uniform
from ...core.archive import Archive, covers
from .graph import Graph
from .lanes import CLIMB, ENUMERATE, MOST_FOUND, SPREAD, Lane, is_finite, propose_flips
from .moves import (
    Memory,
    add_pattern,
    bit_key,
    flips_for_setting,
    list_flips,
    move_count,
    recall,
    refresh_keys,
    setting_of,
)

LEVELS = 4  # of spreading: each visit to a member trusts the memory less, and the last not at all
_UNKNOWN = 1e30  # the gain expected of a move that has not been tried
_PATIENCE = 16  # a climb ends after this many promising moves have failed in a row


@inlined
def _expected_gain(graph: Graph, memory: Memory, lane: Lane, move: int, rng: Array) -> float:
    """Under the lane's weights. Untried moves come first, in random order."""
    list_flips(graph, memory, lane, move)
    if not lane.task.n_flips:
        return -np.inf
    known, last, gain, doubt = recall(memory, lane), len(lane.weights), 0.0, 0.0
    if known < 0:
        return _UNKNOWN * (1 + uniform(rng))
    for objective in range(last):
        gain += lane.weights[objective] * memory.effects[known, objective]
        doubt += lane.weights[objective] * memory.error[objective]
    if lane.value[last] > 0:
        return gain if memory.effects[known, last] <= 0 else -np.inf
    return gain if gain + lane.task.slack * doubt > 1e-12 else -np.inf


@helper
def rank_moves(graph: Graph, memory: Memory, lane: Lane, rng: Array) -> None:
    task = lane.task
    refresh_keys(graph, memory, lane)
    task.stage, task.failures, task.move = CLIMB, 0, move_count(graph, memory) if task.with_groups else len(lane.keys)
    for move in range(task.move):
        lane.gains[move] = _expected_gain(graph, memory, lane, move, rng)


@helper
def rank_neighbors(graph: Graph, memory: Memory, lane: Lane, rng: Array) -> None:
    """Where the graph is right, flipping one bit changes only the gains of those that it interacts with."""
    context = graph.contexts[lane.flips[0]]
    lane.task.failures = 0
    for bit in context[1 : context[0] + 1]:
        lane.keys[bit] = bit_key(graph, memory, lane.current, bit)
        lane.gains[bit] = _expected_gain(graph, memory, lane, np.int64(bit), rng)


@helper
def next_climb(graph: Graph, memory: Memory, lane: Lane) -> bool:
    """Propose the most promising move that is left. False at a local optimum."""
    task = lane.task
    while True:
        best, top = 0, -np.inf
        for move in range(min(task.move, move_count(graph, memory))):
            if lane.gains[move] > top:
                best, top = move, lane.gains[move]
        if top == -np.inf or (task.failures >= _PATIENCE and top < _UNKNOWN and lane.value[len(lane.weights)] == 0):
            return False
        lane.gains[best] = -np.inf
        list_flips(graph, memory, lane, best)
        if task.n_flips and not (task.frozen and _undoes_kick(lane)):
            task.failures += top < _UNKNOWN
            propose_flips(lane)
            return True


@inlined
def _undoes_kick(lane: Lane) -> bool:
    """While `frozen`, `other` marks the kicked bits."""
    for bit in lane.flips[: lane.task.n_flips]:  # noqa: SIM110, numba compiles no generator
        if lane.other[bit >> 6] >> np.uint64(bit & 63) & np.uint64(1):
            return True
    return False


@helper
def begin_spread(graph: Graph, memory: Memory, lane: Lane, level: int) -> None:
    task = lane.task
    task.stage, task.level, task.slack, task.move = SPREAD, level, 0.4 * level * level, move_count(graph, memory)
    refresh_keys(graph, memory, lane)


@helper
def next_spread(graph: Graph, memory: Memory, lane: Lane, archive: Archive) -> bool:
    """Propose the next move that may give a new point of the front. Groups go before single bits."""
    task = lane.task
    task.move = min(task.move, move_count(graph, memory))
    while task.move > 0:
        task.move -= 1
        list_flips(graph, memory, lane, task.move)
        if task.n_flips and _may_join_front(memory, lane, archive):
            propose_flips(lane)
            return True
    return False


@inlined
def _may_join_front(memory: Memory, lane: Lane, archive: Archive) -> bool:
    task, known = lane.task, recall(memory, lane)
    if known < 0 or task.level == LEVELS - 1:
        return task.level > 0 or task.n_flips > 1
    improves = False
    for objective in range(len(lane.weights)):
        hope = memory.effects[known, objective] + task.slack * memory.error[objective]
        improves |= hope > 0
        lane.point[objective] = lane.value[objective] + hope - 1e-13 * abs(lane.value[objective])
    return improves and not covers(archive, lane.point)


@inlined
def dominates(first: Array, second: Array) -> bool:
    """Weakly, and with the lower violation first."""
    last = len(first) - 1
    if first[last] != second[last]:
        return first[last] < second[last]
    for objective in range(last):  # noqa: SIM110, numba compiles no generator
        if first[objective] < second[objective]:
            return False
    return True


@helper
def begin_enumeration(graph: Graph, memory: Memory, lane: Lane, group: int) -> None:
    task = lane.task
    task.stage, task.group, task.left, task.found = ENUMERATE, group, 1 << np.int64(graph.groups[group, 0]), 0
    task.level = graph.groups[group, 0]
    refresh_keys(graph, memory, lane)
    note_setting(lane, setting_of(lane.current, graph.groups[group]), lane.value)


@helper
def next_setting(graph: Graph, memory: Memory, lane: Lane) -> bool:
    """Propose the group's next setting whose effect is unknown. At the end, keep the best ones as moves."""
    task, group = lane.task, graph.groups[lane.task.group]
    if task.group >= graph.status[0].n_groups or group[0] != task.level:  # another lane has changed the groups
        return False
    while task.left:
        task.left -= 1
        flips_for_setting(lane, group, task.left)
        known = recall(memory, lane)
        if task.n_flips and known < 0:
            propose_flips(lane)
            return True
        if task.n_flips:
            for column in range(len(lane.value)):
                lane.point[column] = lane.value[column] + memory.effects[known, column]
            note_setting(lane, task.left, lane.point)
    for index in range(task.found):
        add_pattern(memory, group, lane.found_settings[index])
    return False


@helper
def note_setting(lane: Lane, setting: int, values: Array) -> None:
    task, kept = lane.task, 0
    for index in range(task.found):
        if dominates(lane.found_values[index], values):
            return
    for index in range(task.found):
        if not dominates(values, lane.found_values[index]):
            lane.found_settings[kept] = lane.found_settings[index]
            copy(lane.found_values[index], lane.found_values[kept])
            kept += 1
    task.found = kept
    if kept < MOST_FOUND and is_finite(values):
        lane.found_settings[kept] = setting
        copy(values, lane.found_values[kept])
        task.found += 1
