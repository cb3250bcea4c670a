"""SPREAD: from a member of the archive, try the moves that are expected to reach new points of the front."""

from ..._kernels import Array, Records, distance, helper, inlined
from ...core.archive import Archive, covers
from .constants import FAR, LEVEL_SLACK, LEVELS, SPREAD, TIE_MARGIN
from .graph import Graph
from .lanes import IDLE, Lane, dominates, propose_flips
from .moves import Memory, list_flips, move_count, recall, refresh_keys
from .subproblems import load_member


class Spread:
    level: int  # the member's earlier visits
    moves_left: int


@helper
def begin(spreads: Records[Spread], graph: Graph, memory: Memory, lane: Lane, archive: Archive) -> bool:
    spread = spreads[lane.task.lane]
    member = _least_visited(archive, lane.current)
    if archive.visits[member] >= LEVELS:
        return False
    load_member(lane, archive, member)
    refresh_keys(graph, memory, lane)
    lane.task.stage = SPREAD
    spread.level = archive.visits[member]
    spread.moves_left = move_count(graph, memory)
    archive.visits[member] += 1
    return True


@inlined
def _least_visited(archive: Archive, string: Array) -> int:
    """Of the least visited members the nearest to a string, where the memory of effects is freshest."""
    best = 0
    fewest = FAR
    nearest = 0
    for member in range(archive.status[0].members):
        if archive.visits[member] <= fewest:
            away = distance(archive.strings[member], string)
            if archive.visits[member] < fewest or away < nearest:
                best = member
                fewest = archive.visits[member]
                nearest = away
    return best


@helper
def propose(spreads: Records[Spread], graph: Graph, memory: Memory, lane: Lane, archive: Archive) -> bool:
    """The next move that may give a new point of the front. Groups go before single bits."""
    spread = spreads[lane.task.lane]
    spread.moves_left = min(spread.moves_left, move_count(graph, memory))
    while spread.moves_left > 0:
        spread.moves_left -= 1
        list_flips(graph, memory, lane, spread.moves_left)
        if lane.task.n_flips and _may_join_front(memory, lane, archive, spread.level):
            propose_flips(lane)
            return True
    return False


@inlined
def _may_join_front(memory: Memory, lane: Lane, archive: Archive, level: int) -> bool:
    known = recall(memory, lane)
    improves = False
    if known < 0 or level == LEVELS - 1:
        return level > 0 or lane.task.n_flips > 1
    for objective in range(len(lane.weights)):
        hope = memory.effects[known, objective] + LEVEL_SLACK * level * level * memory.error[objective]
        improves |= hope > 0
        lane.expected[objective] = lane.value[objective] + hope - TIE_MARGIN * abs(lane.value[objective])
    return improves and not covers(archive, lane.expected)


@inlined
def accept(lane: Lane, values: Array) -> None:
    if dominates(values, lane.value) and not dominates(lane.value, values):
        lane.task.stage = IDLE  # the member has left the archive, and its successor will be visited
