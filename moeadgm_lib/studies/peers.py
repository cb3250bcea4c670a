"""pymoo's algorithms behind our two steps, so that they get the same repair, cache, budget and archive as ours."""

import itertools
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .. import checks
from .._kernels.bitstrings import copy, pack, unpack
from .._kernels.jit import Array
from ..core.contract import Algorithm, Started
from ..core.loop import NEEDS_SAMPLE, UNLIMITED, Run
from ..problems.base import BaseProblem
from ..problems.function import Problem as OwnProblem
from ..search.weights import default_divisions, weight_vectors

_POPULATION = 100  # pymoo's default for NSGA-II; its MOEA/D gets as many for two objectives
# Repeats cost no evaluation, so a converged pymoo could go on for hours. It counts as stalled after this many
# proposals for each evaluation of its budget.
PATIENCE = 4


@dataclass(frozen=True, kw_only=True)
class Pymoo(Algorithm):
    """pymoo's "NSGA-II" or "MOEA/D", with random bits, bit flips, and "uniform" or "two_point" crossover."""

    REVISION: ClassVar[int] = 1
    HAS_GENERATIONS: ClassVar[bool] = False

    method: str = "NSGA-II"
    crossover: str = "uniform"

    def __post_init__(self) -> None:
        checks.settle(self, "method", checks.choice, ("NSGA-II", "MOEA/D"))
        checks.settle(self, "crossover", checks.choice, ("uniform", "two_point"))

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

    def start(self, run: Run, strings: Array, values: Array, tracked: list[int], rng: np.random.Generator) -> Started:
        relay = _Relay(np.zeros(1, bool), np.zeros_like(strings[0]))
        most = min(PATIENCE * int(run.status["max_evaluations"][0]), UNLIMITED)
        proposals = itertools.islice(self._proposals(run, int(rng.integers(2**32))), most)

        def supply() -> None:
            relay.string[:], relay.ready[0] = next(proposals, run.batch.strings[0]), True

        return Started(relay, lambda: None, supply_sample=supply)

    def _proposals(self, run: Run, seed: int) -> Any:
        """Yields pymoo's strings one at a time. On each return, row 0 of the batch has the last one's values."""
        from pymoo.core.problem import Problem
        from pymoo.core.termination import NoTermination

        algorithm = self.build(len(run.signs))
        algorithm.setup(
            Problem(n_var=run.n_bits, n_obj=len(run.signs), xl=0, xu=1, vtype=bool),
            termination=NoTermination(),
            seed=seed,
        )
        while True:
            asked = algorithm.ask()
            individuals = [] if asked is None else asked if isinstance(asked, np.ndarray) else [asked]
            for individual in individuals:
                yield pack(individual.X.astype(bool))
                if run.batch.values[0, -1] > 0:
                    raise ValueError(
                        "The comparison with pymoo needs a problem whose strings are all feasible, or repaired."
                    )
                individual.X, individual.F = (
                    unpack(run.batch.strings[0], run.n_bits).astype(bool),
                    -run.batch.values[0, :-1],
                )
                individual.G = individual.H = np.zeros(0)
            if asked is None:  # pymoo found nothing new; repeating a string lets the run notice that it has stalled
                yield run.batch.strings[0].copy()
            else:
                algorithm.tell(infills=asked)


class _Relay(NamedTuple):
    ready: Array
    string: Array

    def propose(self, run: Run) -> int:
        if not self.ready[0]:
            return NEEDS_SAMPLE
        copy(self.string, run.batch.strings[0])
        self.ready[0] = False
        return 1

    def accept(self, run: Run, rows: int) -> None:
        pass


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
