"""ENUMERATE: try every setting of one group, and keep the best ones as moves."""

from typing import NamedTuple

from ..._kernels import Array, Records, below, copy, helper, inlined, signed, zeros
from ...core.archive import Archive
from .constants import AFFORDABLE, ENUMERATE, LARGEST_BLOCK, MOST_FOUND, REVISIT_AFTER
from .graph import Graph
from .lanes import Lane, dominates, is_finite, propose_flips
from .moves import Memory, add_pattern, flips_for_setting, move_count, recall, refresh_keys, setting_of
from .subproblems import load_member


class _Round:
    next_group: int
    moves_visited: int  # how many there were when the archive's members were last made due for a visit
    visited_at: int  # the evaluations then


class _Enumeration:
    group: int
    n_bits: int
    setting: int  # counts down
    n_found: int


class Enumerations(NamedTuple):
    status: Records[_Round] = zeros(_Round)
    progress: Records[_Enumeration] = zeros(_Enumeration, "lane")
    settings: Array = zeros(int, "lane", MOST_FOUND)  # the best that have been met
    values: Array = zeros(float, "lane", MOST_FOUND, "value")


@helper
def begin(
    own: Enumerations, graph: Graph, memory: Memory, lane: Lane, archive: Archive, evaluations: int, rng: Array
) -> bool:
    status = own.status[0]
    task = own.progress[lane.task.lane]
    for _ in range(graph.status[0].n_groups):
        if status.next_group >= graph.status[0].n_groups:
            status.next_group = 0
            _visit_again(status, graph, memory, archive, evaluations)
        task.group = status.next_group
        task.n_bits = signed(graph.groups[status.next_group, 0])
        status.next_group += 1
        if task.n_bits <= LARGEST_BLOCK and AFFORDABLE << task.n_bits <= evaluations:
            load_member(lane, archive, below(rng, archive.status[0].members))
            refresh_keys(graph, memory, lane)
            lane.task.stage = ENUMERATE
            task.n_found = 0
            task.setting = setting_of(lane.current, graph.groups[task.group])
            accept(own, lane, lane.value)
            task.setting = 1 << task.n_bits
            return True
    return False


@inlined
def _visit_again(status: _Round, graph: Graph, memory: Memory, archive: Archive, evaluations: int) -> None:
    """New moves are worth trying on old members, but seldom enough that doing so stays a small part of the time."""
    members = archive.status[0].members
    moves = memory.status[0].added + graph.status[0].n_groups
    due = status.visited_at + members * move_count(graph, memory) // REVISIT_AFTER
    if moves != status.moves_visited and (evaluations >= due or not status.visited_at):
        status.moves_visited = moves
        status.visited_at = evaluations
        archive.visits[:members] = 0


@helper
def propose(own: Enumerations, graph: Graph, memory: Memory, lane: Lane) -> bool:
    """The group's next setting whose effect is unknown. At the end, the best ones become moves."""
    task = own.progress[lane.task.lane]
    group = graph.groups[task.group]
    if task.group >= graph.status[0].n_groups or group[0] != task.n_bits:  # another lane has changed the groups
        return False
    while task.setting:
        task.setting -= 1
        flips_for_setting(lane, group, task.setting)
        known = recall(memory, lane)
        if lane.task.n_flips and known < 0:
            propose_flips(lane)
            return True
        if lane.task.n_flips:
            for column in range(len(lane.value)):
                lane.expected[column] = lane.value[column] + memory.effects[known, column]
            accept(own, lane, lane.expected)
    for setting in own.settings[lane.task.lane, : task.n_found]:
        add_pattern(memory, group, setting)
    return False


@helper
def accept(own: Enumerations, lane: Lane, values: Array) -> None:
    """Keep the setting at hand unless a known one dominates it."""
    task = own.progress[lane.task.lane]
    settings = own.settings[lane.task.lane]
    found = own.values[lane.task.lane]
    for index in range(task.n_found):
        if dominates(found[index], values):
            return
    kept = 0
    for index in range(task.n_found):
        if not dominates(values, found[index]):
            settings[kept] = settings[index]
            copy(found[index], found[kept])
            kept += 1
    task.n_found = kept
    if kept < MOST_FOUND and is_finite(values):
        settings[kept] = task.setting
        copy(values, found[kept])
        task.n_found += 1
