"""MOEA/D-GM: Algorithm 3 of arXiv 1511.05625, in the paper's order and words.

Each step is a method. To try an idea, subclass `MOEAD` and override one. The budget,
the repair and the external population EP are the run's concern: each `yield` hands it
a string, and gets back the `Evaluation`.
"""

import copy
from collections.abc import Generator, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..checks import added
from ..core.evaluation import Evaluation
from ..core.python_models import extras_of
from ..core.search import Steps
from ..search.weights import divisions_for, nearest_among, weight_vectors
from .bookkeeping import Bookkeeping
from .models import Tree


@dataclass(kw_only=True, eq=False)
class MOEAD(Bookkeeping):
    """One subproblem for each weight vector, each with a solution and a model.

    The defaults are Tree-ds as written. Every objective is maximised.

    model: any object with learn(selected, rng) and sample(rng); one copy for each.
    divisions: H of the simplex lattice. None gives about 200 subproblems.
    subproblems: in place of divisions: the largest lattice with at most so many.
    neighbors: Ts, the size of the neighbourhood B(i) that a model learns from.
    replacement_neighbors: Tr, that of R(i), where a string may replace. None is Ts.
    max_replacements: nr.
    ties_replace: whether a string replaces one that is exactly as good.
    global_mating: the chance of selecting the whole population in place of B(i).
    ds: diversity preserving sampling: draw again while the sample equals a neighbour.
    ds_compares: "bits", or the "objectives" too, which costs evaluations.
    scalarization: "tchebycheff" or "weighted_sum".
    normalize: divide each objective by its range in the population. The paper does not.

    During a run it has `ideal`, `generation`, `rng` and `run`. With a row for each
    subproblem, it has `weights`, `neighborhoods`, `replaceable` and `models`, and the
    population's `bits`, `values` and `violations`.

    >>> import numpy as np
    >>> from moeadgm_lib import plain
    >>> class ReplaceAll(plain.MOEAD):
    ...     def update(self, subproblem, child):
    ...         everyone = np.arange(len(self.bits))
    ...         self.replace(everyone[self.beats(child, everyone)], child)
    >>> algorithm = ReplaceAll.like(gm.READINGS["closest"]["GA-ds"], neighbors=5)
    >>> gm.optimize(gm.BiTrap(10), algorithm, generations=5, seed=1).front.tolist()
    [[8.0, 10.0], [9.0, 9.0], [10.0, 8.0]]
    """

    model: Any = field(default_factory=Tree)
    divisions: int | None = None
    subproblems: int | None = added(None)
    neighbors: int = 20
    replacement_neighbors: int | None = None
    max_replacements: int = 2
    ties_replace: bool = False
    global_mating: float = 0.0
    ds: bool = True
    ds_compares: str = "bits"
    scalarization: str = "tchebycheff"
    normalize: bool = False

    def steps(self, n_bits: int, n_objectives: int, rng: np.random.Generator) -> Steps:
        """Algorithm 3."""
        self.rng = rng
        self.generation = -1  # the last complete one; the first population is number 0
        self.decompose(n_objectives)
        yield from self.initialize(n_bits)
        self.generation = 0
        while True:
            self.measure_ranges()
            yield from self.evolve()
            self.generation += 1
            yield []  # no string: the run only sees that a generation has ended

    def evolve(self) -> Steps:
        """One generation."""
        for subproblem in self.schedule():
            self.learn(subproblem, self.select(subproblem))
            child = yield from self.sample(subproblem)
            self.update(subproblem, child)

    def schedule(self) -> Iterable[int]:
        """The subproblems that work in this generation: all of them, in order."""
        return range(len(self.weights))

    def decompose(self, n_objectives: int) -> None:
        """The weight vectors λ, evenly spread."""
        divisions = divisions_for(n_objectives, self.divisions, self.subproblems)
        # A weight of zero would ignore its objective altogether.
        self.weights = np.maximum(weight_vectors(n_objectives, divisions), 1e-6)
        self.connect()

    def connect(self) -> None:
        """B(i) and R(i): for each weight vector the nearest ones, itself first."""
        self.neighborhoods = nearest_among(self.weights, self.neighbors)
        replacing = self.replacement_neighbors or self.neighbors
        self.replaceable = nearest_among(self.weights, replacing)

    def initialize(self, n_bits: int) -> Steps:
        """A model and a solution for each subproblem: a given one, or a random one."""
        count, n_objectives = self.weights.shape
        self.models = [copy.deepcopy(self.model) for _ in range(count)]

        starts = sorted(self.starts, key=lambda start: start.violation)[:count]
        starts.sort(key=lambda start: start.values[0])
        members = yield self.rng.integers(0, 2, (count - len(starts), n_bits))
        for place, start in enumerate(starts):  # spread evenly among the random ones
            seat = place * count // len(starts) + count // (2 * len(starts))
            members.insert(seat, start)

        self.bits = np.array([member.bits for member in members])
        self.values = np.array([member.values for member in members])
        self.violations = np.array([member.violation for member in members])
        self.ideal = np.full(n_objectives, -np.inf)
        for evaluation in self.starts + members:
            self.update_ideal(evaluation)

    def select(self, subproblem: int) -> np.ndarray:
        """The members to learn from: B(i), or now and then all of them (footnote 4)."""
        if self.global_mating and self.rng.random() < self.global_mating:
            return np.arange(len(self.bits))
        return self.neighborhoods[subproblem]

    def learn(self, subproblem: int, members: np.ndarray) -> None:
        """Learning. A model may also ask for `values`, `scores` and `weights`."""
        model = self.models[subproblem]
        extras = {}
        if asked_for := extras_of(model):
            values = self.values[members]
            weights = self.weights[subproblem].copy()
            is_feasible = self.violations[members] == 0
            scores = np.full(len(members), np.inf)
            scores[is_feasible] = self.score(weights, values[is_feasible])
            offered = {"values": values, "scores": scores, "weights": weights}
            extras = {name: offered[name] for name in asked_for}
        model.learn(self.bits[members], self.rng, **extras)

    def sample(self, subproblem: int) -> Generator[np.ndarray, Evaluation, Evaluation]:
        """Sampling. With ds, draw up to Ts times for a string that B(i) lacks (V-2)."""
        neighbors = self.neighborhoods[subproblem]
        held_bits = self.bits[neighbors]
        tries = len(neighbors) if self.ds else 1
        for tries_left in reversed(range(tries)):
            bits = self.models[subproblem].sample(self.rng)
            if tries_left and _is_among(bits, held_bits):
                continue
            child = yield bits  # the fitness function
            self.update_ideal(child)
            if self.ds_compares == "bits":
                break
            is_as_feasible = self.violations[neighbors] == child.violation
            if not _is_among(child.values, self.values[neighbors[is_as_feasible]]):
                break
        return child

    def update_ideal(self, evaluation: Evaluation) -> None:
        """z*, the best value of each objective that a feasible string has had."""
        if evaluation.violation == 0:
            self.ideal = np.maximum(self.ideal, evaluation.values)

    def measure_ranges(self) -> None:
        """For normalising: from z* down to the population's worst feasible values."""
        self.ranges = np.ones(len(self.ideal))
        if self.normalize:
            worst = self.values[self.violations == 0].min(axis=0, initial=np.inf)
            self.ranges = np.where(self.ideal > worst, self.ideal - worst, 1)

    def gaps(self, values: np.ndarray) -> np.ndarray:
        """z* - f(x), in units of each objective's range if it is normalised."""
        return (self.ideal - values) / self.ranges

    def score(self, weights: np.ndarray, values: np.ndarray) -> np.ndarray:
        """g, where lower is better. The rows of the two arguments broadcast."""
        terms = weights * self.gaps(values)
        if self.scalarization == "weighted_sum":
            return terms.sum(axis=-1)  # equation 2, turned round
        return terms.max(axis=-1)  # equation 3

    def beats(self, child: Evaluation, members: np.ndarray) -> np.ndarray:
        """For each member, whether the child is better under that member's weights.

        With constraints, the lower violation wins before any score is compared.
        """
        is_better = np.less_equal if self.ties_replace else np.less
        if child.violation > 0:
            return is_better(child.violation, self.violations[members])
        weights = self.weights[members]
        new = self.score(weights, child.values)
        held = self.score(weights, self.values[members])
        return is_better(new, held) | (self.violations[members] > 0)

    def update(self, subproblem: int, child: Evaluation) -> None:
        """Update_Population: the child replaces at most nr of R(i), nearest first."""
        members = self.replaceable[subproblem]
        beaten = members[self.beats(child, members)]
        self.replace(beaten[: self.max_replacements], child)

    def replace(self, members: np.ndarray, child: Evaluation) -> None:
        self.bits[members] = child.bits
        self.values[members] = child.values
        self.violations[members] = child.violation


def _is_among(row: np.ndarray, rows: np.ndarray) -> bool:
    return bool((rows == row).all(axis=1).any())
