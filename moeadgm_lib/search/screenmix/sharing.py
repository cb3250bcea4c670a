"""Sharing the budget among ProbeMix, screened children and blind ones, by the hypervolume that each lately added."""

import numpy as np

from ...problems.encoding import Encoding
from ...problems.variables import Real
from ..probemix.host import Host
from . import constants as c
from .screening import Screen
from .threads import one_blas_thread

PROBEMIX, SCREENED, BLIND = PARTS = range(3)


class Sharing:
    def __init__(self, host: Host, screen: Screen, encoding: Encoding) -> None:
        self._host = host
        self._screen = screen
        self._n_bits = encoding.n_bits
        self._gains = np.zeros(len(PARTS))
        self._costs = np.ones(len(PARTS))
        self._gains[SCREENED] = 1  # it goes first
        self._owed = 0.0  # strings that the screen is due
        self._since_probing = 0  # ProbeMix's evaluations
        self._has_reals = any(isinstance(each, Real) for each in encoding.variables.values())
        self._round = c.SMALL_ROUND if screen.space.is_small else c.ROUND
        self._can_probe = all(each.top == 1 and not getattr(each, "least", 0) for each in encoding.variables.values())

    @one_blas_thread()
    def plan(self) -> None:
        """Take in what has been evaluated, and deal out the next round."""
        self._take_in()
        share, blind_share = self._shares()
        count = self._screen.count
        size = min(1 + count // self._round + (count // c.FADING) ** 2, Host.LARGEST_ROUND)
        self._owed += share * size
        if self._owed >= max(1, min(size, 8) / 2, size / 4):  # a fit for fewer strings would not pay
            self._host.queue(*self._screen.propose(int(self._owed), blind_share))
            self._owed %= 1
        self._host.allow((1 - share) * size)

    def _take_in(self) -> None:
        heard = self._host.take_log()
        is_ours = heard.tickets != 0
        self._screen.settle(heard.tickets[is_ours], heard.entered[is_ours])
        self._screen.learn(heard.strings[heard.is_new], heard.values[heard.is_new])
        if self._host.has_probed:
            self._since_probing += int((~is_ours).sum())
        parts = np.select([heard.tickets > 0, heard.tickets < 0], [SCREENED, BLIND], PROBEMIX)
        costs = np.bincount(parts, np.where(heard.is_new, 1, c.REPEAT_COST), len(PARTS))
        self._credit(heard.values[heard.entered, :-1], parts[heard.entered], costs)

    def _credit(self, points: np.ndarray, parts: np.ndarray, costs: np.ndarray) -> None:
        """Each new member of the front earns its part the share by which it raised the hypervolume."""
        count = self._screen.count
        kept = np.exp(-costs / (c.LEAST_MEMORY + c.RATE_MEMORY * count))
        self._gains = self._gains * kept
        self._costs = self._costs * kept + costs
        if len(points) and self._screen.has_front:
            self._gains += np.bincount(parts, self._screen.gains(points).clip(0, c.LARGEST_GAIN), len(PARTS))
        elif not self._host.has_front:
            self._gains[SCREENED] += costs[SCREENED] / count**2 * c.INFEASIBLE_RATE

    def _shares(self) -> tuple[float, float]:
        """The screen's share of the budget, and the share of that for blind children."""
        count = self._screen.count
        rates = self._gains / self._costs * count + 1e-9
        blind_share = np.clip(_share(rates[BLIND] + c.BLIND_BONUS, rates[SCREENED]), *c.BLIND_SHARES)
        if self._has_reals:
            return 1.0, blind_share  # ProbeMix flips bits, most of which hardly move a real
        own = blind_share * rates[BLIND] + (1 - blind_share) * rates[SCREENED]
        share = max(_share(own, rates[PROBEMIX] + self._bonus()), c.LEAST_SHARE if self._can_probe else c.LEAST_TYPED)
        if not self._host.has_begun and share > 0.5 and count < c.ALONE:
            return 1.0, blind_share  # probing starts from the best string at hand, so it waits until we have climbed
        return min(share, 1 - c.LEAST_SHARE), blind_share

    def _bonus(self) -> float:
        """For ProbeMix, whose probing pays only later."""
        if not self._can_probe:
            return 0.0
        if self._since_probing >= 2 * self._n_bits:
            return c.PROBEMIX_BONUS
        return c.OPENING_BONUS * self._screen.count * (c.LINKED if self._host.has_links else 1)


def _share(rate: float, rival: float) -> float:
    return round(1 / (1 + (rival / rate) ** c.POWER), 2)
