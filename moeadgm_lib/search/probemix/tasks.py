"""Giving an idle lane its next task."""

from typing import NamedTuple

import numpy as np

from ..._kernels.bitstrings import copy
from ..._kernels.jit import Array, helper, inlined
from ..._kernels.randomness import below, random_string, uniform
from ...core.archive import Archive, measure_scales
from . import walks
from .graph import LARGEST_BLOCK, Graph, regroup
from .lanes import BREED, ENUMERATE, KICK, LAND, MIX, PROBE, RESTART, SPREAD, Lane
from .mixing import Pool, begin_donation, update_tree
from .moves import Memory, move_count
from .probing import Survey, begin_probe, begin_round
from .schedule import Schedule, charge, most_overdue, pass_over
from .subproblems import best_members, cross, draw_weights, kick, least_visited, load_member, near_member

NEW, CLIMBING, PROBING, SCHEDULED = range(4)  # the phases of a run
_BROOD = 32
_TCHEBYCHEFF = 0.2  # the share of tasks that choose their start so, which reaches hollows of the front
_CROSSED_KICKS = 0.15


class Knowledge(NamedTuple):
    """What all subproblems share."""

    status: Array
    graph: Graph
    survey: Survey
    memory: Memory
    pool: Pool
    schedule: Schedule
    scales: Array


@inlined
def take_task(known: Knowledge, lane: Lane, archive: Archive, fallback: Array, evaluations: int, rng: Array) -> None:
    """`fallback` is where to start while nothing is feasible."""
    status, task, schedule, ruled_out = known.status[0], lane.task, known.schedule, 0
    task.frozen = task.mixed = 0
    if evaluations >= status.measure_at and archive.status[0].members:
        status.measure_at = evaluations + archive.status[0].members // 16
        measure_scales(archive, known.scales)
    if status.phase == NEW:
        # A climb on one objective ends where that objective's traps lead, and their optima are furthest away.
        status.phase, task.kind, task.stage, task.slack = CLIMBING, RESTART, LAND, 0.0
        lane.weights[0] = known.scales[0]
        _load_start(lane, archive, fallback, 1, rng)
        copy(lane.current, lane.proposed)
        return
    while True:
        if status.phase == SCHEDULED and known.graph.status[0].changed:
            regroup(known.graph)
        task.kind = (
            BREED
            if status.phase == CLIMBING
            else PROBE
            if status.phase == PROBING
            else most_overdue(schedule, ruled_out)
        )
        if _begin(known, lane, archive, fallback, evaluations, rng):
            break
        if status.phase == PROBING:
            status.phase = SCHEDULED
            schedule.clocks[SPREAD] -= len(lane.keys)  # a head start, to use at once what probing has found
        else:
            ruled_out |= 1 << task.kind
    if status.phase == SCHEDULED:
        pass_over(schedule, ruled_out, task.kind)
        # Going through remembered moves proposes nothing, but takes time.
        looked_up = known.memory.status[0].n_patterns if task.kind in (SPREAD, ENUMERATE) else 0
        charge(schedule, task.kind, 1 + looked_up / 24, 0.0, np.inf)


@inlined
def _begin(known: Knowledge, lane: Lane, archive: Archive, fallback: Array, evaluations: int, rng: Array) -> bool:
    """Start a task of the lane's kind, if there is one to do."""
    task, members = lane.task, archive.status[0].members
    if task.kind == PROBE:
        return _begin_probe(known, lane, archive, fallback, rng)
    if not members and task.kind in (SPREAD, ENUMERATE, MIX):
        return False
    if task.kind == SPREAD:
        member = least_visited(archive, lane.current)
        if archive.visits[member] >= walks.LEVELS:
            return False
        load_member(lane, archive, member)
        walks.begin_spread(known.graph, known.memory, lane, archive.visits[member])
        archive.visits[member] += 1
        return True
    if task.kind == ENUMERATE:
        return _begin_enumeration(known, lane, archive, evaluations, rng)

    draw_weights(lane, known.scales, rng, -1)
    task.slack, task.stage, task.with_groups = 2 * uniform(rng), LAND, below(rng, 8) == 0
    update_tree(known.pool, evaluations, rng)
    if task.kind == RESTART:
        random_string(rng, lane.proposed, len(lane.keys))
        return True
    _load_start(lane, archive, fallback, 2 << below(rng, 5) if task.kind == BREED else 1, rng)
    if task.kind == BREED:
        task.stage, task.left = BREED, _BROOD
    elif task.kind == KICK and members > 1 and uniform(rng) < _CROSSED_KICKS:
        cross(lane, archive.strings[near_member(archive, lane.current, rng)], rng)
    elif task.kind == KICK:
        kick(known.graph, archive, lane, rng)
        task.frozen = 1
    else:
        begin_donation(known.graph, lane, rng)
    return True


@helper
def _load_start(lane: Lane, archive: Archive, fallback: Array, mates: int, rng: Array) -> None:
    """Find the subproblem's best members, and start from one of the very best."""
    lane.task.found = best_members(archive, lane.weights, uniform(rng) < _TCHEBYCHEFF, lane.mates[:mates])
    if lane.task.found:
        load_member(lane, archive, lane.mates[below(rng, 1 + below(rng, min(lane.task.found, 4)))])
    else:
        copy(fallback, lane.current)
        lane.value[:] = np.inf


@inlined
def _begin_probe(known: Knowledge, lane: Lane, archive: Archive, fallback: Array, rng: Array) -> bool:
    survey = known.survey
    if known.graph.status[0].dense:
        return False
    last_round = 1 if known.status[0].phase == PROBING else survey.status[0].round_number + 1
    while True:
        if begin_probe(survey, known.graph, lane, rng):
            return True
        finished = survey.status[0].round_number
        if finished >= last_round:
            return False
        draw_weights(lane, known.scales, rng, -1 if finished % 2 else finished // 2 % len(known.scales))
        _load_start(lane, archive, fallback, 1, rng)
        begin_round(survey, lane.current, rng)


@inlined
def _visit_again(known: Knowledge, archive: Archive, evaluations: int) -> None:
    """New moves are worth trying on old members, but seldom enough that doing so stays a small part of the time."""
    status, members = known.status[0], archive.status[0].members
    moves = known.memory.status[0].added + known.graph.status[0].n_groups
    due = status.visited_at + members * move_count(known.graph, known.memory) // 10
    if moves != status.moves_visited and (evaluations >= due or not status.visited_at):
        status.moves_visited, status.visited_at = moves, evaluations
        archive.visits[:members] = 0


@inlined
def _begin_enumeration(known: Knowledge, lane: Lane, archive: Archive, evaluations: int, rng: Array) -> bool:
    status, graph = known.status[0], known.graph
    for _ in range(graph.status[0].n_groups):
        if status.next_group >= graph.status[0].n_groups:
            status.next_group = 0
            _visit_again(known, archive, evaluations)
        status.next_group += 1
        size = np.int64(graph.groups[status.next_group - 1, 0])
        if size <= LARGEST_BLOCK and 4 << size <= evaluations:  # a large group waits until it is affordable
            load_member(lane, archive, below(rng, archive.status[0].members))
            walks.begin_enumeration(graph, known.memory, lane, status.next_group - 1)
            return True
    return False
