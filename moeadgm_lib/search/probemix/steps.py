"""The two steps of ProbeMix.

It opens with one climb and two rounds of probing. From then on the schedule deals out tasks:

PROBE      look for one more link between bits
ENUMERATE  try every setting of one group, and keep the best as moves
SPREAD     from an archive member, try the moves that are expected to reach new points of the front
KICK       disturb the best member for a random subproblem, and climb
MIX        give that member groups of bits from donors, and climb
RESTART    climb from a random string, mix, and climb again
BREED      cross near members
"""

from typing import NamedTuple

import numpy as np

from ...bitstrings import copy
from ...compiled import Array, helper, inlined
from ...randomness import below, random_string, uniform
from ..archive import Archive, covers, measure_scales
from ..loop import Run
from . import walks
from .graph import Graph, regroup
from .lanes import BREED, CLIMB, DONATE, ENUMERATE, IDLE, KICK, LAND, MIX, PROBE, RESTART, SPREAD, Lane, advantage, lane_at, move_to
from .mixing import Pool, add_optimum, next_cluster, next_part, update_tree
from .moves import Memory, estimate, remember
from .probing import Survey, accept_probe, begin_probe, begin_round, propose_probe
from .schedule import Schedule, charge, most_overdue, pass_over
from .subproblems import best_members, breed, cross, draw_weights, kick, least_visited, load_member, margin, near_member

_LARGEST_ENUMERATED = 12


class ProbeMixState(NamedTuple):
    status: Array
    lanes: Lane
    graph: Graph
    survey: Survey
    memory: Memory
    pool: Pool
    schedule: Schedule
    scales: Array
    tune: Array

    def propose(self, run: Run) -> int:
        for row in range(len(run.batch.strings)):
            lane = lane_at(self.lanes, row)
            while not _carry_on(self, lane, run.archive, run.rng):
                if _take_task(self, lane, run.archive, run.nearest_miss, run.status[0].evaluations, run.rng):
                    break
            copy(lane.proposed, run.batch.strings[row])
        return len(run.batch.strings)

    def accept(self, run: Run, rows: int) -> None:
        for row in range(rows):
            lane = lane_at(self.lanes, row)
            found_link = _take_in(self, lane, run.batch.strings[row], run.batch.values[row], run.rng)
            if not self.status[0].scheduled:
                continue
            cost = 1.0 if run.batch.is_new[row] else self.tune[9]
            reward = (self.tune[23] if self.graph.status[0].separable else self.tune[10]) * found_link
            if run.batch.entered[row]:
                reward += (100 * margin(run.archive, run.batch.values[row], self.scales)) ** self.tune[16]
            if lane.task.kind <= ENUMERATE and self.graph.status[0].separable and not self.graph.status[0].dense:
                cost *= self.tune[24]
            charge(self.schedule, lane.task.kind, cost, reward, 200 + self.tune[11] * run.status[0].evaluations)


@inlined
def _take_in(state: ProbeMixState, lane: Lane, string: Array, values: Array, rng: Array) -> bool:
    """Learn from one evaluation. True if it revealed a link."""
    task, graph, memory = lane.task, state.graph, state.memory
    if task.stage == PROBE:
        return accept_probe(state.survey, graph, lane, string, values)
    if task.stage in (CLIMB, SPREAD, ENUMERATE):
        remember(graph, memory, lane, string, values)
    if task.stage == CLIMB:
        walks.accept_climb(graph, memory, lane, string, values, rng)
    elif task.stage == LAND:
        move_to(lane, string, values)
        walks.rank_moves(graph, memory, lane, rng)
    elif task.stage == ENUMERATE:
        walks.note_setting(lane, task.left, values)
    elif task.stage == SPREAD and walks.dominates(values, lane.value) and not walks.dominates(lane.value, values):
        task.stage = IDLE  # the member has left the archive, and its successor will be visited
    elif task.stage in (DONATE, BREED) and advantage(lane, values) >= 0:
        move_to(lane, string, values)
    return False


@inlined
def _carry_on(state: ProbeMixState, lane: Lane, archive: Archive, rng: Array) -> bool:
    """Write the task's next string to `lane.proposed`. False once the task is finished."""
    task, graph, memory = lane.task, state.graph, state.memory
    if task.stage == PROBE:
        propose_probe(state.survey, lane)
        return True
    if task.stage == SPREAD:
        return walks.next_spread(graph, memory, lane, archive)
    if task.stage == ENUMERATE:
        return walks.next_setting(graph, memory, lane)
    if task.stage == BREED and task.left:
        task.left -= 1
        for _ in range(int(state.tune[21])):
            breed(archive, lane, rng, state.tune)
            if not estimate(memory, lane) or advantage(lane, lane.point) > 0 or (state.tune[22] > 0 and not covers(archive, lane.point)):
                break
        return True
    while task.stage in (CLIMB, DONATE):
        if task.stage == DONATE:
            if _next_donation(state.pool, graph, lane, archive, rng):
                return True
        elif walks.next_climb(graph, memory, lane, state.tune[0]):
            return True
        elif not task.frozen:
            _finish_climb(state, lane, rng)
            continue
        task.frozen = 0
        walks.rank_moves(graph, memory, lane, rng)
    return False


@inlined
def _finish_climb(state: ProbeMixState, lane: Lane, rng: Array) -> None:
    task, status = lane.task, state.status[0]
    task.stage = IDLE
    if task.kind == RESTART:
        add_optimum(state.pool, lane.current)
        if not status.opened:
            status.opened = 1
            begin_round(state.survey, lane.current, rng)
        elif not task.mixed and state.schedule.shares[MIX] > 0:
            _begin_donation(state.graph, lane, rng)


@inlined
def _begin_donation(graph: Graph, lane: Lane, rng: Array) -> None:
    task = lane.task
    task.stage, task.mixed, task.move, task.left = DONATE, 1, 0, 6
    task.by_parts = graph.status[0].n_groups > 0 and below(rng, 4) > 0
    lane.other[:] = 0


@helper
def _next_donation(pool: Pool, graph: Graph, lane: Lane, archive: Archive, rng: Array) -> bool:
    task, n_elite = lane.task, archive.status[0].members
    if not task.by_parts:
        return next_cluster(pool, lane, archive.strings, n_elite, rng)
    while not next_part(graph, lane):
        if not task.left:
            return False
        task.left -= 1
        from_elite = n_elite > 0 and below(rng, 2) == 0
        donor = archive.strings[below(rng, n_elite)] if from_elite else pool.strings[below(rng, pool.status[0].members)]
        for word in range(len(donor)):
            lane.other[word] = donor[word] ^ lane.current[word]
    return True


@helper
def _take_task(state: ProbeMixState, lane: Lane, archive: Archive, fallback: Array, evaluations: int, rng: Array) -> bool:
    """Give an idle lane its next task. True if the task opens with a string, which is then in `lane.proposed`."""
    status, task, graph, schedule = state.status[0], lane.task, state.graph, state.schedule
    task.stage, task.frozen, task.mixed = IDLE, 0, 0
    if evaluations >= status.measure_at and archive.status[0].members:
        status.measure_at = evaluations + archive.status[0].members // 16
        measure_scales(archive, state.scales)
    if not status.opening:
        status.opening, task.kind, task.slack = 1, RESTART, 0.0
        draw_weights(lane, state.scales, rng, 0)
        _load_best(lane, archive, fallback, False)
        copy(lane.current, lane.proposed)
        task.stage = LAND
        return True
    if status.opened and state.survey.status[0].round_number < 2 and _begin_probe(state, lane, archive, fallback, rng, 1):
        task.kind = PROBE
        return False
    if graph.status[0].changed:
        regroup(graph)
    if status.opened and not status.scheduled:
        status.scheduled = 1
        schedule.clocks[SPREAD] -= state.tune[25] * len(lane.keys)
    ruled_out = 0 if status.opened else ~(1 << BREED)
    while True:
        task.kind = most_overdue(schedule, ruled_out)
        if _begin(state, lane, archive, fallback, evaluations, rng):
            pass_over(schedule, ruled_out if status.opened else 0, task.kind)
            charge(schedule, task.kind, 1.0 * (status.opened and task.kind != PROBE), 0.0, 1e9)
            return task.stage == LAND
        ruled_out |= 1 << task.kind


@inlined
def _load_best(lane: Lane, archive: Archive, fallback: Array, tchebycheff: bool) -> None:
    if archive.status[0].members:
        best_members(archive, lane.weights, tchebycheff, lane.mates[:1])
        load_member(lane, archive, lane.mates[0])
    else:
        copy(fallback, lane.current)


@inlined
def _begin_probe(state: ProbeMixState, lane: Lane, archive: Archive, fallback: Array, rng: Array, last_round: int) -> bool:
    survey = state.survey
    if state.graph.status[0].dense or not state.schedule.shares[PROBE] > 0:
        return False
    while not begin_probe(survey, state.graph, lane, rng):
        finished = survey.status[0].round_number
        if finished >= last_round:
            return False
        draw_weights(lane, state.scales, rng, (finished + 2) // 2 % len(state.scales) if finished % 2 else -1)
        _load_best(lane, archive, fallback, False)
        begin_round(survey, lane.current, rng)
        _visit_again(state, archive)
    return True


@inlined
def _visit_again(state: ProbeMixState, archive: Archive) -> None:
    """New moves are worth trying on old members."""
    moves = state.memory.status[0].added + state.graph.status[0].n_groups
    if moves != state.status[0].moves_visited:
        state.status[0].moves_visited = moves
        archive.visits[: archive.status[0].members] = 0


@inlined
def _begin(state: ProbeMixState, lane: Lane, archive: Archive, fallback: Array, evaluations: int, rng: Array) -> bool:
    """Start a task of the lane's kind, if there is one to do."""
    task, graph, memory, members, tune = lane.task, state.graph, state.memory, archive.status[0].members, state.tune
    if task.kind == PROBE:
        return _begin_probe(state, lane, archive, fallback, rng, state.survey.status[0].round_number + 1)
    if task.kind == BREED:
        task.stage, task.left = BREED, int(tune[17])
        draw_weights(lane, state.scales, rng, below(rng, len(state.scales)) if uniform(rng) < tune[13] else -1)
        task.found = best_members(archive, lane.weights, uniform(rng) < tune[5], lane.mates[: 2 << below(rng, int(tune[6]))])
        copy(fallback, lane.current)
        lane.value[:] = np.inf
        if task.found:
            load_member(lane, archive, lane.mates[below(rng, 1 + below(rng, min(task.found, int(tune[18]))))])
        return True
    if not members and task.kind not in (KICK, RESTART):
        return False
    if task.kind == SPREAD:
        member = least_visited(archive, lane.current)
        level = archive.visits[member]
        if level >= walks.LEVELS:
            return False
        archive.visits[member] += 1
        task.slack = tune[1] * level * level + tune[2]
        load_member(lane, archive, member)
        walks.begin_spread(graph, memory, lane, level)
        return True
    if task.kind == ENUMERATE:
        return _begin_enumeration(state, lane, archive, evaluations, rng)

    draw_weights(lane, state.scales, rng, below(rng, len(state.scales)) if uniform(rng) < tune[13] else -1)
    task.slack, task.stage = tune[3] * uniform(rng), LAND
    update_tree(state.pool, evaluations, rng)
    if task.kind == RESTART:
        random_string(rng, lane.proposed, len(lane.keys))
        return True
    _load_best(lane, archive, fallback, uniform(rng) < tune[5])
    if task.kind == MIX:
        _begin_donation(graph, lane, rng)
    elif members > 1 and uniform(rng) < tune[14]:
        cross(lane, archive.strings[near_member(archive, lane.current, 1 + below(rng, 4), rng)], rng)
    else:
        kick(graph, archive, lane, int(tune[4]), rng, tune[19])
        task.frozen = 1
    return True


@inlined
def _begin_enumeration(state: ProbeMixState, lane: Lane, archive: Archive, evaluations: int, rng: Array) -> bool:
    status, graph = state.status[0], state.graph
    for _ in range(graph.status[0].n_groups):
        if status.next_group >= graph.status[0].n_groups:
            status.next_group = 0
            _visit_again(state, archive)
        status.next_group += 1
        size = np.int64(graph.groups[status.next_group - 1, 0])
        if size <= _LARGEST_ENUMERATED and 4 << size <= evaluations:
            load_member(lane, archive, below(rng, archive.status[0].members))
            walks.begin_enumeration(graph, state.memory, lane, status.next_group - 1)
            if status.blocks_done < graph.status[0].n_groups and graph.status[0].separable:
                status.blocks_done += 1
                state.schedule.rewards[ENUMERATE] += state.tune[20] * (1 << size)
            return True
    return False
