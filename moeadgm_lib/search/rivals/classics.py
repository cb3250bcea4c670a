"""Three baselines that learn nothing."""

from dataclasses import dataclass

import numpy as np

from ... import checks
from ...core.evaluation import Evaluation
from ...core.search import Search, Steps
from .front import Front, point_of


@dataclass
class RandomSearch(Search):
    """Uniformly random strings."""

    def steps(self, n_bits: int, n_objectives: int, rng: np.random.Generator) -> Steps:
        while True:
            yield rng.random((100, n_bits)) < 0.5


@dataclass
class GSEMO(Search):
    """Giel (2003): flip each bit of a random member of the archive with the chance 1/n. A tie replaces."""

    def steps(self, n_bits: int, n_objectives: int, rng: np.random.Generator) -> Steps:
        front = Front[np.ndarray](n_objectives)
        for start in self.starts:
            self.offer(front, start)
        while True:
            parent = front.members[int(rng.random() * len(front.members))]
            child = yield parent ^ (rng.random(n_bits) < 1 / n_bits)
            self.offer(front, child)

    def offer(self, front: Front[np.ndarray], child: Evaluation) -> None:
        point = point_of(child)
        place = front.covering(point)
        if place is None:
            front.add(child.bits, point)
        elif front.equals(place, point):
            front.members[place] = child.bits


@dataclass
class _Place:
    bits: np.ndarray
    is_visited: bool = False


@dataclass
class ParetoLocalSearch(Search):
    """Paquete, Chiarandini and Stützle (2004): try all single flips of a random unvisited member of the archive.

    The original ends when none is unvisited. This one then starts again from a random string, with an empty archive.
    """

    def population(self, n_bits: int, n_objectives: int) -> int:
        checks.fits_in_memory(32 * n_bits**2, f"The single flips of {n_bits:,} bits", "Use another search.")
        return 1

    def steps(self, n_bits: int, n_objectives: int, rng: np.random.Generator) -> Steps:
        found = self.starts
        front = Front[_Place](n_objectives)
        while True:
            for evaluation in found:
                point = point_of(evaluation)
                if front.covering(point) is None:
                    front.add(_Place(evaluation.bits), point)
            unvisited = [member for member in front.members if not member.is_visited]
            if unvisited:
                member = unvisited[rng.integers(len(unvisited))]
                member.is_visited = True
                found = yield member.bits ^ np.eye(n_bits, dtype=bool)[rng.permutation(n_bits)]
            else:
                front = Front(n_objectives)
                found = yield rng.integers(0, 2, (1, n_bits))
