"""The paper's experiments, which several notebooks share."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..analysis.plots import spaced
from ..analysis.ranks import rank_table
from ..core.contract import Algorithm
from ..paper import READINGS
from ..problems.base import BaseProblem
from ..problems.traps import BiTrap
from ..search.moead import MOEAD
from .display import counted, in_reading, listed, plain, say
from .lab import Lab, published
from .parameters import as_problems, as_switch, as_whole, is_unset
from .variants import as_variants, is_papers, under


class PaperLab(Lab):
    """A `Lab` that takes the parameters common to the paper's notebooks.

    With a title, another problem or an algorithm that is not the paper's, the run is the user's own experiment.
    It then has only the reading that they name, and is not compared with the paper's numbers.
    """

    EXPERIMENT = "the paper's experiment"

    def __init__(
        self,
        name: str,
        *,
        problem: object,
        sizes: object,
        runs: object,
        seed: object,
        variants: object,
        reading: str,
        generations: object,
        output: object,
        workers: object,
        title: object = None,
        cache: object = None,
        front: object = None,
    ) -> None:
        super().__init__(name, output=output, workers=workers, title=title)
        self.problems = as_problems(problem, sizes, front)
        for each in self.problems:
            if each.n_objectives is None:  # a user's function has to show how many objectives it has
                each.evaluate(np.ones(each.n_bits))
        self.runs = as_whole("runs", runs)
        self.seed = as_whole("seed", seed, 0)
        self.reading = checks.choice("reading", reading, READINGS)
        self._generations = None if is_unset(generations) else as_whole("generations", generations)
        self._cache = None if is_unset(cache) else as_switch("cache", cache)
        self._variants = as_variants(variants)
        self._has_rivals = not all(is_papers(*each) for each in self._variants.items())
        self._is_bi_trap = all(type(each) is BiTrap and each.k == 5 for each in self.problems)
        self.is_own = bool(self.title) or self._has_rivals or not self._is_bi_trap

        if self._has_rivals:
            budgets = ", ".join(f"{self.budget(each):,} at n = {each.n_bits}" for each in self.problems)
            say(f"Every algorithm gets the same number of evaluations: {budgets}.")
        elif not self.is_papers:
            say("The paper has no numbers for this problem and budget, so there is nothing to compare with.")
        if any(each.pareto_front is None for each in self.problems):
            say("**The exact front is not known, so the best front over all runs stands in for it.**")

    @property
    def variants(self) -> list[str]:
        return list(self._variants)

    @property
    def readings(self) -> list[str]:
        return [self.reading] if self.is_own else list(dict.fromkeys([self.reading, "as_written", "closest"]))

    @property
    def is_papers(self) -> bool:
        """Whether the paper has numbers for this experiment."""
        return self._is_bi_trap and not (self._has_rivals or self._generations or self._cache)

    @property
    def subject(self) -> str:
        """For a caption."""
        names = ", ".join(each.name for each in self.problems)
        budget = "the same number of evaluations" if self._has_rivals else "the same number of generations"
        return f"Results of {counted(self.runs, 'run')} on {names}, with {budget} for each algorithm"

    @property
    def has_generations(self) -> bool:
        return all(algorithm.HAS_GENERATIONS for algorithm in self.algorithms().values())

    def generations(self, problem: BaseProblem) -> int:
        return self._generations or 5 * problem.n_bits

    def budget(self, problem: BaseProblem) -> int:
        """The evaluations that the paper's method makes in that many generations."""
        return MOEAD().population(problem.n_bits, len(problem.maximize)) * (self.generations(problem) + 1)

    def printed(self, table: str) -> pd.DataFrame:
        """The paper's "table1" or "table2"; no rows for another experiment than the paper's."""
        numbers = published(f"paper_{table}")
        return numbers if self.is_papers else numbers.iloc[:0]

    def algorithms(self, reading: str | None = None) -> dict[str, Algorithm]:
        return {name: under(reading or self.reading, variant) for name, variant in self._variants.items()}

    def by_reading(self) -> dict[tuple[str, str], Algorithm]:
        """Every algorithm under every reading."""
        return {(reading, name): each for reading in self.readings for name, each in self.algorithms(reading).items()}

    def keep(self, applies: Callable[[Algorithm], bool], what: str) -> None:
        """Go on with the algorithms that the notebook applies to, and say which are left out."""
        left_out = [name for name, algorithm in self.algorithms().items() if not applies(algorithm)]
        if not left_out:
            return
        self._variants = {name: each for name, each in self._variants.items() if name not in left_out}
        instead = "" if self._variants else ", and shows Tree-ds instead"
        self._variants = self._variants or {"Tree-ds": "Tree-ds"}
        say(f"This applies only to {what}, so it leaves out {plain(listed(left_out))}{instead}.")

    def keep_the_papers(self) -> None:
        """For a notebook that is about the paper's own variants."""
        own = [READINGS[self.reading][name] for name, each in self._variants.items() if is_papers(name, each)]
        self.keep(lambda algorithm: any(algorithm is each for each in own), "the paper's variants")
        self._has_rivals = False

    def in_reading(self, reading: str) -> str:
        """To open a sentence. An algorithm of the user's need not follow any reading."""
        return "In these runs" if self._has_rivals else in_reading(reading)

    def rank_table(self, runs: pd.DataFrame, indicator: str) -> pd.DataFrame:
        """In the paper's experiment, only equal values tie, as in the published table.

        Elsewhere so do values that differ by rounding. That would move no final rank there.
        """
        if self.is_papers:
            runs = runs.assign(**{indicator: runs[indicator].rank()})
        return rank_table(runs, indicator)

    def heading(self, reading: str, *details: str) -> str:
        """A panel's title, which names its reading where there are several."""
        return ", ".join([spaced(reading), *details] if len(self.readings) > 1 else details)

    def run(
        self, name: str, algorithms: dict[Any, Any], columns: list[str], problems: object = None, **options: Any
    ) -> pd.DataFrame:
        """A study at the paper's budget. `algorithms` is keyed by tuples, which come back as these columns."""
        keys = {str(key[-1]): key for key in algorithms}
        if len(keys) < len(algorithms):
            keys = {repr(key): key for key in algorithms}
        labelled = dict(zip(keys, algorithms.values(), strict=True))
        limit = {"max_evaluations": self.budget} if self._has_rivals else {"generations": self.generations}
        options = {"runs": self.runs, "seed": self.seed, "cache": self._cache, "volumes": False} | limit | options
        table = self.study(name, problems or self.problems, labelled, **options)
        rows = [keys[label] for label in table["variant"].tolist()]
        return table.assign(**{column: [key[index] for key in rows] for index, column in enumerate(columns)})
