"""The parameters that the paper's notebooks share, as problems, algorithms and a budget."""

from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..core.contract import Algorithm
from ..paper import READINGS
from ..problems.base import BaseProblem
from ..problems.function import Problem
from ..problems.traps import BiTrap
from ..search.moead import MOEAD
from ..search.moead.tree import Tree
from ..studies.sweeps import changed
from .display import escaped, listed, say
from .lab import Lab, published
from .parameters import as_problems, as_switch, as_whole, is_unset
from .variants import as_variants, is_papers, under


class PaperLab(Lab):
    """A `Lab` that also turns the parameters of the paper's notebooks into problems and algorithms.

    With a title, another problem or an algorithm that is not the paper's, the run is the user's own experiment.
    It then has only the reading that they name.

    problems: a dict by name.
    budget: options for `run_study`. They are the paper's 5n generations, or `generations`. With an algorithm that is
        not the paper's, they are the evaluations that the paper's method makes in those.
    normalizes: whether the objectives are scaled. By default they are for a user's function or table.
    distance: the indicator for the distance from the front: the paper's "igd_rms", or "igd_plus" if they are scaled.
    is_papers: whether the paper has numbers for this experiment.
    """

    EXPERIMENT = "the paper's experiment"

    def __init__(
        self,
        name: str,
        problem: object,
        sizes: object,
        variants: object,
        reading: str,
        *,
        front: object = None,
        generations: object = None,
        normalize: object = None,
        cache: object = None,
        title: object = None,
        output: object = None,
    ) -> None:
        super().__init__(name, output=output, title=title)
        self.problems = as_problems(problem, sizes, front)
        self._variants = as_variants(variants)
        self._reading = checks.choice("reading", reading, READINGS)
        self._generations = None if is_unset(generations) else as_whole("generations", generations)
        is_users = any(map(_has_own_units, self.problems.values()))
        self.normalizes = is_users if is_unset(normalize) else as_switch("normalize", normalize)
        self.distance = "igd_plus" if self.normalizes else "igd_rms"

        has_rivals = not all(is_papers(*each) for each in self._variants.items())
        has_cache = None if is_unset(cache) else as_switch("cache", cache)
        limit = {"max_evaluations": self._evaluations_on} if has_rivals else {"generations": self._generations_on}
        self.budget: dict[str, Any] = limit | {"cache": has_cache}

        is_bi_trap = all(type(each) is BiTrap and each.k == 5 for each in self.problems.values())
        self.is_own = bool(self.title) or has_rivals or not is_bi_trap
        self.is_papers = is_bi_trap and not (has_rivals or self._generations or has_cache or self.normalizes)
        self._say_what_differs(has_rivals=has_rivals)

    def _say_what_differs(self, *, has_rivals: bool) -> None:
        if has_rivals:
            budgets = [f"{self._evaluations_on(each):,} on {name}" for name, each in self.problems.items()]
            say(f"Every algorithm gets the same number of evaluations: {escaped(', '.join(budgets))}.")
        if self.normalizes:
            say("The objectives are scaled by their ranges, in the method and in the distance from the front, IGD+.")
        if unknown := [name for name, each in self.problems.items() if each.pareto_front is None]:
            say(f"On {escaped(listed(unknown))}, the best front over all runs stands in for the exact one.")

    def _generations_on(self, problem: BaseProblem) -> int:
        return self._generations or 5 * problem.n_bits

    def _evaluations_on(self, problem: BaseProblem) -> int:
        return MOEAD().population(problem.n_bits, len(problem.maximize)) * (self._generations_on(problem) + 1)

    def printed(self, table: str) -> pd.DataFrame:
        """The paper's "table1" or "table2", with a column `problem`. It has rows only for this very experiment."""
        sizes = {each.n_bits: name for name, each in self.problems.items() if self.is_papers}
        numbers = published(f"paper_{table}").rename(columns={"igd": "igd_rms"}).replace({"igd": "igd_rms"})
        numbers = numbers[numbers["n_bits"].isin(sizes)]
        return numbers.assign(problem=numbers["n_bits"].map(sizes).astype(str))

    def by_reading(self, having: str | None = None) -> dict[tuple[str, str], Algorithm]:
        """Every variant under every reading, by those two names.

        having: a setting such as "neighbors", or "tree" for the compiled tree. Variants that lack it are left out,
            with a sentence.
        """
        variants = {name: each for name, each in self._variants.items() if _has(under(self._reading, each), having)}
        if left_out := [name for name in self._variants if name not in variants]:
            instead = "" if variants else ", and shows Tree-ds instead"
            say(f"This needs MOEA/D's `{having}`, so it leaves out {escaped(listed(left_out))}{instead}.")
        readings = [self._reading] if self.is_own else dict.fromkeys([self._reading, "as_written", "closest"])
        variants = variants or {"Tree-ds": "Tree-ds"}
        return {(reading, name): self._made(reading, each) for reading in readings for name, each in variants.items()}

    def _made(self, reading: str, variant: object) -> Algorithm:
        """A whole algorithm keeps the settings that it was given."""
        algorithm = under(reading, variant)
        return changed(algorithm, normalize=True) if self.normalizes and algorithm is not variant else algorithm


def _has_own_units(problem: BaseProblem) -> bool:
    """A user's function, or a table, whose reader takes notes."""
    if problem.n_objectives is None:  # a function has to show how many objectives it has
        problem.evaluate(np.ones(problem.n_bits))
    return isinstance(problem, Problem) or bool(problem.notes)


def _has(algorithm: Algorithm, part: str | None) -> bool:
    if part == "tree":
        return isinstance(getattr(algorithm, "model", None), Tree)
    return part is None or (algorithm.HAS_GENERATIONS and hasattr(algorithm, part))
