"""Taking turns with a guest in Python, which hands in strings and hears of every evaluation. ScreenMix is one."""

from typing import NamedTuple

import numpy as np

from ..._kernels import WORD, Array, Records, copy, part, zeros
from ...core.loop import NEEDS_PYTHON, READY, Log, Run, accept, propose
from .constants import MOST_TURNS, REPEAT_REFUND
from .steps import ProbeMixState


class _Status:
    queued: int
    host_left: float  # evaluations until the guest is called; infinite if there is none
    logged: int


class Turns(NamedTuple):
    host: ProbeMixState
    status: Records[_Status] = zeros(_Status)
    queue: Array = zeros(WORD, MOST_TURNS, "word")  # the guest's strings, the next one last
    tickets: Array = zeros(int, MOST_TURNS)  # its numbers for those, from 1
    held: Array = zeros(int, "lane")  # each lane's ticket, or 0 for the host's string
    log: Log = part(Log)  # with the stamps: ticket, whether new, whether it joined the archive

    def propose(self, run: Run, lane: int) -> int:
        status = self.status[0]
        if status.queued:
            status.queued -= 1
            copy(self.queue[status.queued], run.lanes.strings[lane])
            self.held[lane] = self.tickets[status.queued]
            return READY
        if status.host_left < 1:
            return NEEDS_PYTHON
        self.held[lane] = 0
        status.host_left = status.host_left - 1
        return propose(self.host, run, lane)

    def accept(self, run: Run, lane: int) -> None:
        status = self.status[0]
        lanes = run.lanes
        if not self.held[lane]:
            accept(self.host, run, lane)
            status.host_left += REPEAT_REFUND * (not lanes.is_new[lane])
        if status.host_left < np.inf and (self.held[lane] or lanes.is_new[lane]):
            stamp = self.log.stamps[status.logged]
            stamp[0] = self.held[lane]
            stamp[1] = lanes.is_new[lane]
            stamp[2] = lanes.entered[lane]
            copy(lanes.strings[lane], self.log.strings[status.logged])
            copy(lanes.values[lane], self.log.values[status.logged])
            status.logged += 1
