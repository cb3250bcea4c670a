"""A change to the method that has held up. notebooks/beyond/controls.ipynb tests it."""

import numpy as np

from .._kernels import Array
from .models import mutual_information, spanning_forest
from .moead import MOEAD


class SharedTree(MOEAD):
    """One structure for all subproblems. Each still learns its own probabilities."""

    def learn(self, subproblem: int, members: Array) -> None:
        if subproblem == 0:  # once a generation
            some = self.neighborhoods[::10]
            matrices = [mutual_information(self.bits[hood]) for hood in some]
            self.forest = spanning_forest(np.sum(matrices, axis=0), -1, self.rng)
        self.models[subproblem].estimate(self.bits[members], *self.forest)
