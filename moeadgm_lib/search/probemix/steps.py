"""The two steps of ProbeMix, which deal out its tasks. Each task has a file, with `begin`, `propose` and `accept`.

It opens with one climb and two rounds of probing. From then on the schedule chooses among the kinds of task.
"""

from typing import NamedTuple

import numpy as np

from ..._kernels import Array, Records, below, copy, inlined, part, random_string, zeros
from ...core.archive import measure_scales
from ...core.loop import READY, Run
from . import breeding, climbing, enumerating, kicking, mixing, probing, spreading
from . import constants as c
from .constants import BREED, ENUMERATE, KICK, MIX, PROBE, RESTART, SPREAD
from .graph import Graph, regroup
from .lanes import CLIMB, DONATE, IDLE, LAND, Lane, advantage, lane_at, move_to
from .moves import Memory, remember
from .schedule import Schedule, charge, most_overdue, pass_over
from .subproblems import draw_weights, load_start, margin

NEW, CLIMBING, PROBING, SCHEDULED = range(4)


class Status:
    phase: int
    rescale_at: int  # evaluations
    has_climbed: bool  # whether another search has, so that probing can begin at once


class ProbeMixState(NamedTuple):
    status: Records[Status] = zeros(Status)
    lanes: Lane = part(Lane)
    # What all subproblems share
    graph: Graph = part(Graph)
    memory: Memory = part(Memory)
    schedule: Schedule = part(Schedule)
    scales: Array = zeros(float, "objective", fill=1)
    chosen: Array = zeros(int)  # room for one member
    # Each task's own
    survey: probing.Survey = part(probing.Survey)
    enumerations: enumerating.Enumerations = part(enumerating.Enumerations)
    spreads: Records[spreading.Spread] = zeros(spreading.Spread, "lane")
    climbs: climbing.Climbs = part(climbing.Climbs)
    mixes: mixing.Mixes = part(mixing.Mixes)
    broods: breeding.Broods = part(breeding.Broods)

    def propose(self, run: Run, index: int) -> int:
        lane = lane_at(self.lanes, index)
        while True:
            if _carry_on(self, lane, run):
                copy(lane.proposed, run.lanes.strings[index])
                return READY
            _take_task(self, lane, run)

    def accept(self, run: Run, index: int) -> None:
        lane = lane_at(self.lanes, index)
        string = run.lanes.strings[index]
        values = run.lanes.values[index]
        stage = lane.task.stage
        reward = 0.0
        foretold = stage in (CLIMB, SPREAD, ENUMERATE) and remember(self.graph, self.memory, lane, string, values)
        if stage == PROBE:
            reward = c.LINK_REWARD * probing.accept(self.survey, self.graph, lane, string, values)
        elif stage in (LAND, CLIMB):
            climbing.accept(self.climbs, self.graph, self.memory, lane, string, values, foretold, run.rng)
        elif stage == ENUMERATE:
            enumerating.accept(self.enumerations, lane, values)
        elif stage == SPREAD:
            spreading.accept(lane, values)
        elif advantage(lane, values) >= 0:  # mixing and breeding
            move_to(lane, string, values)
        if self.status[0].phase == SCHEDULED:
            if run.lanes.entered[index]:
                reward += c.MARGIN_REWARD * margin(run.archive, values, self.scales)
            horizon = c.HORIZON + c.HORIZON_GROWTH * run.status[0].evaluations
            charge(self.schedule, lane.task.kind, 1.0 if run.lanes.is_new[index] else c.REPEAT_COST, reward, horizon)


@inlined
def _carry_on(state: ProbeMixState, lane: Lane, run: Run) -> bool:
    """Write the task's next string to `lane.proposed`. False once the task is finished."""
    task = lane.task
    graph = state.graph
    memory = state.memory
    archive = run.archive
    if task.stage == PROBE:
        probing.propose(state.survey, lane)
    elif task.stage == SPREAD:
        return spreading.propose(state.spreads, graph, memory, lane, archive)
    elif task.stage == ENUMERATE:
        return enumerating.propose(state.enumerations, graph, memory, lane)
    elif task.stage == BREED:
        return breeding.propose(state.broods, memory, lane, archive, run.rng)
    while task.stage in (CLIMB, DONATE):
        climb = state.climbs.progress[task.lane]
        if task.stage == DONATE:
            front = archive.strings[: archive.status[0].members]
            if mixing.propose(state.mixes, graph, lane, front, run.rng):
                return True
        elif climbing.propose(state.climbs, graph, memory, lane):
            return True
        elif not climb.holds:
            _finish_climb(state, lane, run.rng)
            continue
        climb.holds = False
        climbing.rank_moves(state.climbs, graph, memory, lane, run.rng)
    return task.stage != IDLE


@inlined
def _finish_climb(state: ProbeMixState, lane: Lane, rng: Array) -> None:
    lane.task.stage = IDLE
    if lane.task.kind == RESTART:
        mixing.add_optimum(state.mixes, lane.current)
        if state.status[0].phase == CLIMBING:
            state.status[0].phase = PROBING
            probing.begin_round(state.survey, lane.current, rng)
        elif not state.mixes.progress[lane.task.lane].is_over and state.schedule.shares[MIX] > 0:
            mixing.begin(state.mixes, state.graph, lane)


@inlined
def _take_task(state: ProbeMixState, lane: Lane, run: Run) -> None:
    status = state.status[0]
    task = lane.task
    schedule = state.schedule
    ruled_out = 0
    members = run.archive.status[0].members
    if run.status[0].evaluations >= status.rescale_at and members:
        status.rescale_at = run.status[0].evaluations + members // c.RESCALE_AFTER
        measure_scales(run.archive, state.scales)
    if status.phase == NEW:
        # A climb on one objective ends where that objective's traps lead, and their optima are furthest away.
        status.phase = CLIMBING
        task.kind = RESTART
        task.stage = LAND
        alone = below(run.rng, len(state.scales))
        lane.weights[alone] = state.scales[alone]
        load_start(lane, run.archive, run.nearest_miss, state.chosen, run.rng)
        copy(lane.current, lane.proposed)
        if not status.has_climbed or not members:
            return
        _finish_climb(state, lane, run.rng)
    while True:
        task.kind = BREED if status.phase == CLIMBING else PROBE
        if status.phase == SCHEDULED:
            task.kind = most_overdue(schedule, ruled_out)
            if state.graph.status[0].changed:
                regroup(state.graph)
        if _begin(state, lane, run):
            break
        if status.phase == PROBING:
            status.phase = SCHEDULED
            schedule.clocks[SPREAD] -= run.n_bits  # a head start, to use at once what probing has found
        else:
            ruled_out |= 1 << task.kind
    if status.phase == SCHEDULED:
        pass_over(schedule, ruled_out, task.kind)
        looked_up = state.memory.status[0].n_patterns if task.kind in (SPREAD, ENUMERATE) else 0
        charge(schedule, task.kind, 1 + looked_up / c.LOOKUPS_A_STEP, 0.0, np.inf)


@inlined
def _begin(state: ProbeMixState, lane: Lane, run: Run) -> bool:
    """Start a task of the lane's kind, if there is one to do."""
    kind = lane.task.kind
    graph = state.graph
    archive = run.archive
    rng = run.rng
    spent = run.status[0].evaluations
    if kind == PROBE:
        return not graph.status[0].dense and _begin_probe(state, lane, run)
    if not archive.status[0].members and kind in (SPREAD, ENUMERATE, MIX):
        return False
    if kind == SPREAD:
        return spreading.begin(state.spreads, graph, state.memory, lane, archive)
    if kind == ENUMERATE:
        return enumerating.begin(state.enumerations, graph, state.memory, lane, archive, spent, rng)
    draw_weights(lane, state.scales, rng, -1)
    climbing.begin(state.climbs, lane, rng)
    if kind == RESTART:  # climb from a random string, mix, and climb again
        state.mixes.progress[lane.task.lane].is_over = False
        random_string(rng, lane.proposed, run.n_bits)
    elif kind == BREED:
        breeding.begin(state.broods, lane, archive, run.nearest_miss, rng)
    else:
        load_start(lane, archive, run.nearest_miss, state.chosen, rng)
        if kind == KICK:
            kicking.begin(state.climbs, graph, lane, archive, rng)
        else:
            mixing.begin(state.mixes, graph, lane)
    return True


@inlined
def _begin_probe(state: ProbeMixState, lane: Lane, run: Run) -> bool:
    last_round = 1 if state.status[0].phase == PROBING else state.survey.status[0].round_number + 1
    while True:
        if probing.begin(state.survey, state.graph, lane, run.rng):
            return True
        finished = state.survey.status[0].round_number
        if finished >= last_round:
            return False
        draw_weights(lane, state.scales, run.rng, -1 if finished % 2 else below(run.rng, len(state.scales)))
        load_start(lane, run.archive, run.nearest_miss, state.chosen, run.rng)
        probing.begin_round(state.survey, lane.current, run.rng)
