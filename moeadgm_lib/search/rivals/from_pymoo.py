"""pymoo's algorithms as searches of ours, so that they get the same budget, repair, cache and archive."""

import contextlib
import copy
import functools
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ... import checks
from ...core.contract import RunningSearch, SearchInput
from ...core.loop import UNLIMITED, Run
from ...core.search import Search, Steps
from ...problems.base import BaseProblem
from ..weights import default_divisions, weight_vectors
from .handover import as_generator
from .pymoo_loop import PymooLoop
from .spaces import BitSpace, NumberSpace, space_for

# By the number of objectives: the largest population whose exact hypervolumes take at most some seconds a generation
_MOST_FOR_HYPERVOLUME = {5: 100, 6: 50, 7: 30, 8: 20, 9: 15, 10: 10}


def is_pymoos(algorithm: object) -> bool:
    return any(kind.__module__ == "pymoo.core.algorithm" for kind in type(algorithm).__mro__)


def _check_hypervolume_cost(name: str, pop_size: int, n_objectives: int) -> None:
    """pymoo cannot be stopped within a generation, so even `max_seconds` would not end such a run."""
    most = _MOST_FOR_HYPERVOLUME.get(n_objectives, 5)
    if n_objectives >= min(_MOST_FOR_HYPERVOLUME) and pop_size > most:
        cause = f"{name} needs exact hypervolumes, which take too long with {n_objectives} objectives."
        raise ValueError(f"{cause} Give it a pop_size of at most {most}, or use another algorithm.")


class _FromPymoo(Search):
    # A proposal costs pymoo as much time whether or not it is new, so a run that finds few new ones ends sooner.
    FEWEST_NEW: ClassVar[int] = 1000


class AsItIs(_FromPymoo):
    """Any pymoo algorithm. With no starting solutions, it evaluates what `minimize` would with the run's seed."""

    REVISION: ClassVar[int] = 2
    _loop: PymooLoop
    _starts_go_last: bool

    def __init__(self, algorithm: Any) -> None:
        if algorithm.problem is not None:
            raise ValueError(f"This {type(algorithm).__name__} has been set up for a problem. Pass a new one.")
        self.algorithm = algorithm

    @property
    def own_seed(self) -> int | None:
        return getattr(self.algorithm, "seed", None)

    def population(self, n_bits: int, n_objectives: int) -> int:
        if type(getattr(self.algorithm, "survival", None)).__name__ == "LeastHypervolumeContributionSurvival":
            _check_hypervolume_cost(type(self.algorithm).__name__, self.algorithm.pop_size, n_objectives)
        return 1

    def _new_loop(self, space: BitSpace | NumberSpace, n_objectives: int, seed: int, budget: int) -> PymooLoop:
        build = functools.partial(copy.deepcopy, self.algorithm)
        return PymooLoop(build, space, n_objectives, seed, None if budget == UNLIMITED else budget)

    def first_strings(self, problem: BaseProblem, seed: int, budget: int) -> np.ndarray:
        """From a run that ends at its first evaluation. Whatever cannot begin is refused here, before any is spent."""
        space = space_for(self.algorithm, problem.n_bits, problem.encoding)
        faults = []
        for n_objectives in [problem.n_objectives] if problem.n_objectives else [*range(2, checks.MAX_OBJECTIVES), 1]:
            loop = self._new_loop(space, n_objectives, seed, budget)
            try:
                with contextlib.closing(as_generator(loop.run)) as questions:
                    first: np.ndarray = next(questions)
                    return first
            except Exception as fault:  # pymoo raises bare ones
                faults.append(fault)
        name = type(self.algorithm).__name__
        raise ValueError(f"pymoo's {name} cannot run on {problem.name} as it is given: {faults[0]}") from faults[0]

    def start(self, run: Run, given: SearchInput) -> RunningSearch:
        ready = copy.copy(self)
        space = space_for(self.algorithm, run.n_bits, given.encoding)
        ready._loop = self._new_loop(space, len(run.signs), given.seed, int(run.status[0].max_evaluations))
        ready._starts_go_last = not given.are_drawn  # since a sampling of the user's own may have its best row first
        return Search.start(ready, run, given)

    def steps(self, n_bits: int, n_objectives: int, rng: np.random.Generator) -> Steps:
        yield from self._loop.steps(self.starts, starts_go_last=self._starts_go_last)

    def python_parts(self) -> list[object]:
        return [self.algorithm]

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

    def built(self, n_objectives: int) -> Any:
        """The pymoo algorithm, for one run."""
        raise NotImplementedError

    def steps(self, n_bits: int, n_objectives: int, rng: np.random.Generator) -> Steps:
        build = functools.partial(self.built, n_objectives)
        yield from PymooLoop(build, BitSpace(n_bits), n_objectives, int(rng.integers(2**32)), None).steps(self.starts)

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

    def population(self, n_bits: int, n_objectives: int) -> int:
        least = super().population(n_bits, n_objectives)
        _check_hypervolume_cost("SMS-EMOA", self.pop_size, n_objectives)
        return least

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
