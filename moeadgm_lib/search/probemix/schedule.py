"""Dividing the budget among the kinds of task: each has a base share, which grows with its recent success."""

from typing import NamedTuple

import numpy as np

from ..._kernels import Array, helper, inlined, zeros
from .constants import FIRST_COST, FLOOR, IDLE_FADE, KINDS, LEAST_SHARE, LEAST_SUCCESS


class Schedule(NamedTuple):
    shares: Array = zeros(float, KINDS)
    clocks: Array = zeros(float, KINDS)  # the kind whose clock is furthest behind goes next
    rewards: Array = zeros(float, KINDS, fill=1)
    costs: Array = zeros(float, KINDS, fill=FIRST_COST)


@helper
def charge(schedule: Schedule, kind: int, cost: float, reward: float, horizon: float) -> None:
    """Book one step. Success is averaged over about `horizon` of the kind's own cost."""
    kept = 1 - cost / horizon
    schedule.rewards[kind] = schedule.rewards[kind] * kept + reward
    schedule.costs[kind] = schedule.costs[kind] * kept + cost
    best = LEAST_SUCCESS
    for other in range(KINDS):
        if schedule.shares[other] > 0 and schedule.clocks[other] < np.inf:
            best = max(best, schedule.rewards[other] / schedule.costs[other])
    success = schedule.rewards[kind] / schedule.costs[kind] / best
    schedule.clocks[kind] += cost / (max(schedule.shares[kind], LEAST_SHARE) * (FLOOR + min(success, 1.0)))


@inlined
def most_overdue(schedule: Schedule, ruled_out: int) -> int:
    """The next kind, among those whose bit in `ruled_out` is not set."""
    best = -1
    earliest = np.inf
    for kind in range(KINDS):
        if not ruled_out >> kind & 1 and schedule.clocks[kind] < earliest:
            best = kind
            earliest = schedule.clocks[kind]
    return best


@inlined
def pass_over(schedule: Schedule, ruled_out: int, chosen: int) -> None:
    """A kind with nothing to do saves up no time, and its past success fades."""
    for kind in range(KINDS):
        if ruled_out >> kind & 1:
            schedule.clocks[kind] = max(schedule.clocks[kind], schedule.clocks[chosen])
            schedule.rewards[kind] *= IDLE_FADE
