"""ProbeMix as a guest in Python sees it. turns.py is the compiled side."""

from typing import Any, NamedTuple

import numpy as np

from ...core.loop import Run
from .constants import MOST_TURNS
from .steps import NEW, SCHEDULED
from .turns import Turns


class Heard(NamedTuple):
    """The strings that have been accepted since the guest was last called, a row for each."""

    strings: np.ndarray
    values: np.ndarray
    tickets: np.ndarray  # the guest's own numbers, and 0 for a string of ProbeMix's
    is_new: np.ndarray
    entered: np.ndarray  # whether it joined the front


class Host:
    LARGEST_ROUND = MOST_TURNS // 2

    def __init__(self, run: Run, turns: Turns) -> None:
        self._run = run
        self._turns = turns
        self._status: Any = turns.status[0]
        self._status.host_left = 0
        # A climb takes one step at a time, so with many strings out, probing starts from what the guest has reached.
        turns.host.status[0].has_climbed = len(run.lanes.strings) > 1

    @property
    def has_begun(self) -> bool:
        return bool(self._turns.host.status[0].phase != NEW)

    @property
    def has_probed(self) -> bool:
        return bool(self._turns.host.status[0].phase == SCHEDULED)

    @property
    def has_links(self) -> bool:
        return bool(self._turns.host.graph.neighbors[:, 0].any())

    @property
    def has_front(self) -> bool:
        return bool(self._run.archive.status[0].members)

    def take_log(self) -> Heard:
        stamps, strings, values = (part[: self._status.logged] for part in self._turns.log)
        self._status.logged = 0
        return Heard(strings, values, tickets=stamps[:, 0], is_new=stamps[:, 1] > 0, entered=stamps[:, 2] > 0)

    def queue(self, strings: np.ndarray, tickets: np.ndarray) -> None:
        """The guest's strings, which go before any of ProbeMix's."""
        self._turns.queue[: len(strings)] = strings[::-1]
        self._turns.tickets[: len(strings)] = tickets[::-1]
        self._status.queued = len(strings)

    def allow(self, evaluations: float) -> None:
        """So many more for ProbeMix, before the guest is called again."""
        self._status.host_left = min(self._status.host_left + evaluations, self.LARGEST_ROUND)
