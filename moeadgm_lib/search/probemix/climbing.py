"""Climbing a subproblem, most promising move first, as RESTART, KICK and MIX do."""

from typing import NamedTuple

import numpy as np

from ..._kernels import WORD, Array, Records, below, get_bit, helper, inlined, signed, uniform, zeros
from .constants import GROUP_CLIMBS, LARGEST_SLACK, PATIENCE, RISK, ROUNDING, UNTRIED_GAIN
from .graph import Graph
from .lanes import CLIMB, LAND, Lane, advantage, move_to, propose_flips
from .moves import Memory, bit_key, list_flips, move_count, recall, refresh_keys


class _Climb:
    slack: float  # the errors by which the memory may be off
    with_groups: bool
    ranked: int  # moves
    failures: int  # of promising moves, in a row
    holds: bool  # whether the bits in `held` must stay


class Climbs(NamedTuple):
    progress: Records[_Climb] = zeros(_Climb, "lane")
    gains: Array = zeros(float, "lane", "move")  # as expected; minus infinity once it is not worth trying
    held: Array = zeros(WORD, "lane", "word")


@inlined
def begin(climbs: Climbs, lane: Lane, rng: Array) -> None:
    """The climb starts wherever the next proposal lands."""
    climb = climbs.progress[lane.task.lane]
    lane.task.stage = LAND
    climb.slack = LARGEST_SLACK * uniform(rng)
    climb.with_groups = below(rng, GROUP_CLIMBS) == 0
    climb.holds = False


@inlined
def _expected_gain(graph: Graph, memory: Memory, lane: Lane, move: int, slack: float, rng: Array) -> float:
    """Under the lane's weights. Untried moves come first, in random order."""
    list_flips(graph, memory, lane, move)
    if not lane.task.n_flips:
        return -np.inf
    known = recall(memory, lane)
    last = len(lane.weights)
    gain = 0.0
    doubt = 0.0
    if known < 0:
        return UNTRIED_GAIN * (1 + uniform(rng))
    for objective in range(last):
        gain += lane.weights[objective] * memory.effects[known, objective]
        doubt += lane.weights[objective] * memory.error[objective]
    harm = memory.effects[known, last]
    if lane.value[last] > 0:  # the violation comes first
        return -harm if harm < 0 or (harm == 0 and gain > 0) else -np.inf
    if harm > 0 and uniform(rng) > RISK:
        return -np.inf
    return gain if gain + slack * doubt > ROUNDING else -np.inf


@helper
def rank_moves(climbs: Climbs, graph: Graph, memory: Memory, lane: Lane, rng: Array) -> None:
    climb = climbs.progress[lane.task.lane]
    gains = climbs.gains[lane.task.lane]
    refresh_keys(graph, memory, lane)
    lane.task.stage = CLIMB
    climb.failures = 0
    climb.ranked = move_count(graph, memory) if climb.with_groups else len(lane.keys)
    for move in range(climb.ranked):
        gains[move] = _expected_gain(graph, memory, lane, move, climb.slack, rng)


@helper
def propose(climbs: Climbs, graph: Graph, memory: Memory, lane: Lane) -> bool:
    """The most promising move that is left. False at a local optimum."""
    climb = climbs.progress[lane.task.lane]
    gains = climbs.gains[lane.task.lane]
    while True:
        best = 0
        top = -np.inf
        for move in range(min(climb.ranked, move_count(graph, memory))):
            if gains[move] > top:
                best = move
                top = gains[move]
        if top == -np.inf or (climb.failures >= PATIENCE and top < UNTRIED_GAIN and lane.value[len(lane.weights)] == 0):
            return False
        gains[best] = -np.inf
        list_flips(graph, memory, lane, best)
        if lane.task.n_flips and not (climb.holds and _flips_any(lane, climbs.held[lane.task.lane])):
            climb.failures += top < UNTRIED_GAIN
            propose_flips(lane)
            return True


@inlined
def _flips_any(lane: Lane, marked: Array) -> bool:
    for bit in lane.flips[: lane.task.n_flips]:
        if get_bit(marked, bit):
            return True
    return False


@helper
def accept(
    climbs: Climbs, graph: Graph, memory: Memory, lane: Lane, string: Array, values: Array, foretold: bool, rng: Array
) -> None:
    if lane.task.stage == CLIMB and advantage(lane, values) <= 0:
        return
    climb = climbs.progress[lane.task.lane]
    gains = climbs.gains[lane.task.lane]
    is_local = foretold and not climb.with_groups and lane.value[-1] == values[-1] == 0
    move_to(lane, string, values)
    if not is_local:
        rank_moves(climbs, graph, memory, lane, rng)
        return
    # Where the graph is right, flipping one bit changes only the gains of those that it interacts with.
    context = graph.contexts[lane.flips[0]]
    climb.failures = 0
    for bit in context[1 : context[0] + 1]:
        lane.keys[bit] = bit_key(graph, memory, lane.current, bit)
        gains[bit] = _expected_gain(graph, memory, lane, signed(bit), climb.slack, rng)
