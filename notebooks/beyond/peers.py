"""pymoo's algorithms as searches of ours, so that they get the same repair, cache, budget and archive as ours."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from moeadgm_lib import checks
from moeadgm_lib._kernels import Array
from moeadgm_lib.core.contract import Algorithm, Given, Started
from moeadgm_lib.core.evaluation import Evaluation
from moeadgm_lib.core.loop import Run
from moeadgm_lib.core.search import Search
from moeadgm_lib.problems.base import BaseProblem
from moeadgm_lib.problems.function import Problem as OwnProblem
from moeadgm_lib.search.weights import default_divisions, weight_vectors

_POPULATION = 100  # pymoo's default for NSGA-II; its MOEA/D gets as many for two objectives
# Repeats cost no evaluation, so a converged pymoo could go on for hours. It counts as stalled after this many
# proposals for each evaluation of its budget.
PATIENCE = 4


@dataclass(frozen=True, kw_only=True)
class Pymoo(Algorithm, checks.Settings):
    """pymoo's "NSGA-II" or "MOEA/D", with random bits, bit flips, and "uniform" or "two_point" crossover."""

    method: str = checks.field("NSGA-II", checks.choice, ("NSGA-II", "MOEA/D"))
    crossover: str = checks.field("uniform", checks.choice, ("uniform", "two_point"))

    def population(self, n_bits: int, n_objectives: int) -> int:
        return _POPULATION

    def build(self, n_objectives: int) -> Any:
        """The pymoo algorithm itself."""
        try:
            from pymoo.algorithms.moo import moead, nsga2
            from pymoo.operators.crossover import pntx, ux
            from pymoo.operators.mutation.bitflip import BitflipMutation
            from pymoo.operators.sampling.rnd import BinaryRandomSampling
        except ImportError:
            raise ValueError("This comparison needs pymoo: pip install pymoo") from None
        crossover = ux.UniformCrossover() if self.crossover == "uniform" else pntx.TwoPointCrossover()
        operators = {"sampling": BinaryRandomSampling(), "crossover": crossover, "mutation": BitflipMutation()}
        if self.method == "NSGA-II":
            return nsga2.NSGA2(pop_size=_POPULATION, eliminate_duplicates=True, **operators)
        divisions = {2: _POPULATION - 1, 3: 13}.get(n_objectives) or default_divisions(n_objectives)
        return moead.MOEAD(weight_vectors(n_objectives, divisions), **operators)

    def start(self, run: Run, given: Given) -> Started:
        return _Relay(self, PATIENCE * int(run.status[0].max_evaluations)).start(run, given)


class _Relay(Search):
    """Hands on pymoo's strings one at a time. pymoo takes no starting solutions."""

    def __init__(self, peer: Pymoo, patience: int) -> None:
        self.peer, self.patience, self.is_out = peer, patience, False
        self.unanswered: list[Any] = []
        self.latest: Array | None = None

    def begin(self, n_bits: int, n_objectives: int, rng: np.random.Generator) -> None:
        self.algorithm = self.peer.build(n_objectives)
        from pymoo.core.problem import Problem
        from pymoo.core.termination import NoTermination

        space = Problem(n_var=n_bits, n_obj=n_objectives, xl=0, xu=1, vtype=bool)
        self.algorithm.setup(space, termination=NoTermination(), seed=int(rng.integers(2**32)))

    def propose(self, lane: int) -> Array | None:
        if self.is_out:
            return None
        self.is_out, self.patience = True, self.patience - 1
        if self.patience < 0:
            self.unanswered = []
        elif not self.unanswered:
            self.asked = asked = self.algorithm.ask()
            self.unanswered = [] if asked is None else list(asked) if isinstance(asked, np.ndarray) else [asked]
        # If pymoo has nothing new, repeating a string lets the run notice that it has stalled.
        return self.unanswered[0].X.astype(bool) if self.unanswered else self.latest

    def accept(self, evaluation: Evaluation) -> None:
        self.is_out, self.latest = self.is_out and evaluation.lane is None, evaluation.bits
        if self.unanswered and evaluation.lane is not None:
            if evaluation.violation > 0:
                raise ValueError(
                    "The comparison with pymoo needs a problem whose strings are all feasible, or repaired."
                )
            individual = self.unanswered.pop(0)
            individual.X, individual.F = evaluation.bits.astype(bool), -evaluation.values
            individual.G = individual.H = np.zeros(0)
            if not self.unanswered:
                self.algorithm.tell(infills=self.asked)


def as_pymoo(problem: BaseProblem) -> Any:
    """A problem for pymoo's own `minimize`, with which pymoo is timed at its best, without our loop around it."""
    from pymoo.core.problem import Problem

    class Wrapped(Problem):
        def _evaluate(self, strings: Array, out: dict[str, Array]) -> None:
            bits = strings.astype(np.int64)
            if isinstance(problem, OwnProblem) and problem.function:  # pymoo need not pay for our checks
                values = np.array([problem.function(string) for string in bits])
            else:
                values = problem.rows(problem.repaired(bits) if problem.has_repair else bits)[:, :-1]
            out["F"] = values * np.where(problem.maximize, -1, 1)

    return Wrapped(n_var=problem.n_bits, n_obj=problem.n_objectives, xl=0, xu=1, vtype=bool)
