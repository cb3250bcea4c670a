"""The two steps of ProbeMix.

It opens with one climb and two rounds of probing. From then on the schedule deals out tasks:

PROBE      look for one more link between bits
ENUMERATE  try every setting of one group, and keep the best as moves
SPREAD     from an archive member, try the moves that are expected to reach new points of the front
KICK       disturb the best member for a random subproblem, and climb
MIX        give that member groups of bits from donors, and climb
RESTART    climb from a random string, mix, and climb again
BREED      cross the best members for a random subproblem
"""

from typing import NamedTuple

from ..._kernels.bitstrings import copy
from ..._kernels.jit import Array, inlined
from ...core.archive import Archive
from ...core.loop import Run
from . import walks
from .lanes import (
    BREED,
    CLIMB,
    DONATE,
    ENUMERATE,
    IDLE,
    LAND,
    MIX,
    PROBE,
    RESTART,
    SPREAD,
    Lane,
    advantage,
    lane_at,
    move_to,
)
from .mixing import add_optimum, begin_donation, next_donation
from .moves import remember
from .probing import accept_probe, begin_round, propose_probe
from .schedule import charge
from .subproblems import breed, margin
from .tasks import CLIMBING, PROBING, SCHEDULED, Knowledge, take_task

_REPEAT_COST = 0.5  # a string from the cache costs no evaluation, but some time
_LINK_REWARD = 8.0  # a new member of the front earns its margin in percent, which is at most 10


class ProbeMixState(NamedTuple):
    lanes: Lane
    known: Knowledge

    def propose(self, run: Run) -> int:
        for row in range(len(run.batch.strings)):
            lane = lane_at(self.lanes, row)
            while True:
                if _carry_on(self.known, lane, run.archive, run.rng):
                    break
                take_task(self.known, lane, run.archive, run.nearest_miss, run.status[0].evaluations, run.rng)
            copy(lane.proposed, run.batch.strings[row])
        return len(run.batch.strings)

    def accept(self, run: Run, rows: int) -> None:
        known, batch = self.known, run.batch
        for row in range(rows):
            lane = lane_at(self.lanes, row)
            reward = _LINK_REWARD * _take_in(known, lane, batch.strings[row], batch.values[row], run.rng)
            if known.status[0].phase == SCHEDULED:
                if batch.entered[row]:
                    reward += 100 * margin(run.archive, batch.values[row], known.scales)
                cost = 1.0 if batch.is_new[row] else _REPEAT_COST
                charge(known.schedule, lane.task.kind, cost, reward, 200 + 0.02 * run.status[0].evaluations)


@inlined
def _take_in(known: Knowledge, lane: Lane, string: Array, values: Array, rng: Array) -> bool:
    """Learn from one evaluation. True if it revealed a link."""
    task, graph, memory = lane.task, known.graph, known.memory
    if task.stage == PROBE:
        return accept_probe(known.survey, graph, lane, string, values)
    foretold = task.stage in (CLIMB, SPREAD, ENUMERATE) and remember(graph, memory, lane, string, values)
    if task.stage == LAND or (task.stage == CLIMB and advantage(lane, values) > 0):
        is_local = foretold and not task.with_groups and lane.value[-1] == values[-1] == 0
        move_to(lane, string, values)
        if is_local:
            walks.rank_neighbors(graph, memory, lane, rng)
        else:
            walks.rank_moves(graph, memory, lane, rng)
    elif task.stage == ENUMERATE:
        walks.note_setting(lane, task.left, values)
    elif task.stage == SPREAD and walks.dominates(values, lane.value) and not walks.dominates(lane.value, values):
        task.stage = IDLE  # the member has left the archive, and its successor will be visited
    elif task.stage in (DONATE, BREED) and advantage(lane, values) >= 0:
        move_to(lane, string, values)
    return False


@inlined
def _carry_on(known: Knowledge, lane: Lane, archive: Archive, rng: Array) -> bool:
    """Write the task's next string to `lane.proposed`. False once the task is finished."""
    task, graph, memory = lane.task, known.graph, known.memory
    if task.stage == PROBE:
        propose_probe(known.survey, lane)
    elif task.stage == SPREAD:
        return walks.next_spread(graph, memory, lane, archive)
    elif task.stage == ENUMERATE:
        return walks.next_setting(graph, memory, lane)
    elif task.stage == BREED:
        task.left -= 1
        if task.left < 0:
            return False
        breed(archive, memory, lane, rng)
    while task.stage in (CLIMB, DONATE):
        if task.stage == DONATE:
            if next_donation(known.pool, graph, lane, archive.strings[: archive.status[0].members], rng):
                return True
        elif walks.next_climb(graph, memory, lane):
            return True
        elif not task.frozen:
            _finish_climb(known, lane, rng)
            continue
        task.frozen = 0
        walks.rank_moves(graph, memory, lane, rng)
    return task.stage != IDLE


@inlined
def _finish_climb(known: Knowledge, lane: Lane, rng: Array) -> None:
    task, status = lane.task, known.status[0]
    task.stage = IDLE
    if task.kind == RESTART:
        add_optimum(known.pool, lane.current)
        if status.phase == CLIMBING:
            status.phase = PROBING
            begin_round(known.survey, lane.current, rng)
        elif not task.mixed and known.schedule.shares[MIX] > 0:
            begin_donation(known.graph, lane, rng)
