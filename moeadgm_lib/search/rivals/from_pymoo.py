"""pymoo's algorithms as searches of ours, so that they get the same budget, repair, cache and archive."""

import copy
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ... import checks
from ..._kernels import Array
from ...core.contract import Given, Started
from ...core.evaluation import Evaluation
from ...core.loop import Run
from ...core.search import Search, Steps
from ..weights import default_divisions, weight_vectors
from .spaces import Bits, Numbers, space_for

_HUGE = 1e30  # for what is infinite, or has failed


def is_pymoos(algorithm: object) -> bool:
    return any(kind.__module__ == "pymoo.core.algorithm" for kind in type(algorithm).__mro__)


class _FromPymoo(Search):
    # A proposal costs pymoo as much time whether or not it is new, so a run that finds few new ones ends sooner.
    FEWEST_NEW: ClassVar[int] = 1000
    _space: Bits | Numbers

    def built(self, n_objectives: int) -> Any:
        """The pymoo algorithm, for one run."""
        raise NotImplementedError

    def space(self, run: Run, given: Given) -> Bits | Numbers:
        return Bits(run.n_bits)

    def start(self, run: Run, given: Given) -> Started:
        ready = copy.copy(self)
        ready._space = self.space(run, given)
        return Search.start(ready, run, given)

    def steps(self, n_bits: int, n_objectives: int, rng: np.random.Generator) -> Steps:
        algorithm = self._set_up(n_objectives, int(rng.integers(2**32)))
        starts = list(self.starts)
        while algorithm.has_next():
            asked = algorithm.ask()
            if asked is None:
                return
            individuals = list(asked) if isinstance(asked, np.ndarray) else [asked]
            strings = self._space.strings_of([individual.X for individual in individuals])
            evaluations = starts[: len(strings)]  # they take the first places of the first population
            starts = []
            evaluations += yield strings[len(evaluations) :]
            for individual, string, evaluation in zip(individuals, strings, evaluations, strict=True):
                self._fill_in(individual, string, evaluation, algorithm)
            algorithm.evaluator.n_eval += len(individuals)
            algorithm.tell(infills=asked)

    def _set_up(self, n_objectives: int, seed: int) -> Any:
        """With our total violation as its one constraint, unless it takes none."""

        def with_constraints(count: int) -> Any:
            algorithm = self.built(n_objectives)  # which says so if pymoo is missing
            from pymoo.core.problem import Problem
            from pymoo.core.termination import NoTermination

            if type(algorithm.termination).__name__.startswith(("Default", "NoneType")):  # and not the user's own
                algorithm.termination = NoTermination()
            problem = Problem(n_obj=n_objectives, n_ieq_constr=count, **self._space.declared())
            return algorithm.setup(problem, seed=seed)

        try:
            return with_constraints(1)
        except AssertionError:
            return with_constraints(0)

    def _fill_in(self, individual: Any, string: Array, evaluation: Evaluation, algorithm: Any) -> None:
        has_constraint = algorithm.problem.n_ieq_constr
        if evaluation.violation and not has_constraint:
            cause = f"pymoo's {type(algorithm).__name__} takes no constraints, and a solution is infeasible."
            raise ValueError(f"{cause} Give the problem a repair, or use another algorithm.")
        if (evaluation.bits != string).any():  # it was repaired
            individual.X = self._space.solution_of(evaluation.bits, individual.X)
        losses = -evaluation.values
        if evaluation.violation:
            losses = np.nan_to_num(losses, nan=_HUGE, posinf=_HUGE)
        individual.F = losses
        individual.G = np.full(has_constraint, min(evaluation.violation, _HUGE))
        individual.H = np.zeros(0)
        individual.evaluated.update("FGH")


class AsItIs(_FromPymoo):
    """Any pymoo algorithm, with its own operators."""

    def __init__(self, algorithm: Any) -> None:
        if algorithm.problem is not None:
            raise ValueError(f"This {type(algorithm).__name__} has been set up for a problem. Pass a new one.")
        self.algorithm = algorithm

    def built(self, n_objectives: int) -> Any:
        return copy.deepcopy(self.algorithm)

    def space(self, run: Run, given: Given) -> Bits | Numbers:
        sampling = getattr(getattr(self.algorithm, "initialization", None), "sampling", None)
        has_bit_operators = type(sampling).__name__ == "BinaryRandomSampling"
        return Bits(run.n_bits) if has_bit_operators else space_for(run.n_bits, given.encoding)

    def describe(self, *, exact: bool = True) -> dict[str, Any]:
        settings = {"name": type(self.algorithm).__name__, "pop_size": getattr(self.algorithm, "pop_size", None)}
        return super().describe(exact=exact) | settings


@dataclass(kw_only=True)
class _WithBitOperators(_FromPymoo):
    """pop_size: the population. crossover: "uniform" or "two_point". Mutation flips each bit with the chance 1/n."""

    pop_size: int = 100
    crossover: str = "uniform"

    def population(self, n_bits: int, n_objectives: int) -> int:
        checks.whole("pop_size", self.pop_size, 2)
        checks.choice("crossover", self.crossover, ("uniform", "two_point"))
        return 1

    def operators(self) -> dict[str, Any]:
        try:
            from pymoo.operators.crossover import pntx, ux
            from pymoo.operators.mutation.bitflip import BitflipMutation
            from pymoo.operators.sampling.rnd import BinaryRandomSampling
        except ImportError:
            raise ValueError(f"{type(self).__name__} is pymoo's. Run: pip install pymoo") from None
        crossover = ux.UniformCrossover() if self.crossover == "uniform" else pntx.TwoPointCrossover()
        return {"sampling": BinaryRandomSampling(), "crossover": crossover, "mutation": BitflipMutation()}


@dataclass(kw_only=True)
class NSGA2(_WithBitOperators):
    """pymoo's NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

    def built(self, n_objectives: int) -> Any:
        operators = self.operators()
        from pymoo.algorithms.moo import nsga2

        return nsga2.NSGA2(pop_size=self.pop_size, **operators)


@dataclass(kw_only=True)
class SMSEMOA(_WithBitOperators):
    """pymoo's SMS-EMOA (Beume, Naujoks and Emmerich, 2007), which makes as many children at once as it has members."""

    def built(self, n_objectives: int) -> Any:
        operators = self.operators()
        from pymoo.algorithms.moo import sms

        return sms.SMSEMOA(pop_size=self.pop_size, **operators)


@dataclass(kw_only=True)
class PymooMOEAD(_WithBitOperators):
    """pymoo's MOEA/D (Zhang and Li, 2007). With more than two objectives, the lattice decides its population."""

    FEWEST_NEW: ClassVar[int] = 5000  # its proposals take several times as long again

    def built(self, n_objectives: int) -> Any:
        operators = self.operators()
        from pymoo.algorithms.moo import moead

        divisions = {2: self.pop_size - 1, 3: 13}.get(n_objectives) or default_divisions(n_objectives)
        return moead.MOEAD(weight_vectors(n_objectives, divisions), **operators)
