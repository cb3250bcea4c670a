"""Two changes to the method. The notebooks controls and leaderboard test them."""

import numpy as np

from ..core.search import Steps
from .models import mutual_information, spanning_forest
from .moead import MOEAD


class SharedTree(MOEAD):
    """One structure for all subproblems. Each still learns its own probabilities."""

    def learn(self, subproblem: int, members: np.ndarray) -> None:
        if subproblem == 0:  # once a generation
            some = self.neighborhoods[::10]
            matrices = [mutual_information(self.bits[hood]) for hood in some]
            self.forest = spanning_forest(np.sum(matrices, axis=0), -1, self.rng)
        self.models[subproblem].estimate(self.bits[members], *self.forest)


class DRA(MOEAD):
    """Dynamic resource allocation (Zhang, Liu and Li, 2009).

    In each generation only some subproblems work, mostly those that lately improved.

    period: the generations between two updates of their utilities.
    share: of the subproblems, how many work in a generation.
    tournament: each of those has the best utility among so many random ones.
    """

    period = 50
    share = 0.2
    tournament = 10

    def initialize(self, n_bits: int) -> Steps:
        yield from super().initialize(n_bits)
        self.utilities = np.ones(len(self.weights))
        self.earlier = self.values.copy()

    def schedule(self) -> list[int]:
        """The subproblem of each single objective, and at least one more."""
        chosen = np.unique(self.weights.argmax(axis=0)).tolist()
        others = np.delete(np.arange(len(self.weights)), chosen)
        count = max(1, round(self.share * len(self.weights)) - len(chosen))
        for _ in range(min(count, len(others))):
            drawn = self.rng.choice(others, self.tournament)
            chosen.append(drawn[self.utilities[drawn].argmax()])
            others = others[others != chosen[-1]]
        return chosen

    def evolve(self) -> Steps:
        yield from super().evolve()
        if (self.generation + 1) % self.period == 0:
            self.update_utilities()

    def update_utilities(self) -> None:
        """1 after a gain of a thousandth or more. With less, it decays by up to 5%."""
        with np.errstate(invalid="ignore", divide="ignore"):  # g may be 0, or unknown
            before = self.score(self.weights, self.earlier)
            gains = np.nan_to_num(1 - self.score(self.weights, self.values) / before)
        decayed = (0.95 + 0.05 * gains.clip(0, 0.001) / 0.001) * self.utilities
        self.utilities = np.where(gains > 0.001, 1, decayed)
        self.earlier = self.values.copy()
