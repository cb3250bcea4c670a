"""The paper's experiments, which several notebooks share."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..paper import NEIGHBORHOOD_SIZES, PAPER_VARIANTS, READINGS, TREE_NEIGHBORHOODS, WATCHED_SUBPROBLEMS
from ..problems.traps import BiTrap
from ..search.moead import MOEAD
from .lab import Lab, published, say
from .parameters import as_choices, as_problems, as_whole, as_wholes, is_unset


class PaperLab(Lab):
    """A `Lab` that takes the parameters common to the paper's notebooks."""

    EXPERIMENT = "the paper's experiment"

    def __init__(
        self, name: str, *, problem: Any, sizes: Any, runs: Any, seed: Any, variants: Any, reading: str,
        generations: Any, output: Any, workers: Any,
    ) -> None:  # fmt: skip
        super().__init__(name, output=output, workers=workers)
        self.problems = as_problems(problem, sizes)
        for each in self.problems:
            if each.n_objectives is None:  # a user's function has to show how many objectives it has
                each.evaluate(np.ones(each.n_bits))
        self.runs, self.seed = as_whole("runs", runs), as_whole("seed", seed, 0)
        self.variants = as_choices("variants", variants, PAPER_VARIANTS)
        self.reading = checks.choice("reading", reading, READINGS)
        self.readings = list(dict.fromkeys([self.reading, "as_written", "closest"]))
        self._generations = None if is_unset(generations) else as_whole("generations", generations)
        self.is_papers = not self._generations and all(type(each) is BiTrap and each.k == 5 for each in self.problems)
        if not self.is_papers:
            say("The paper has no numbers for this problem and budget, so there is nothing to compare with.")
        if any(each.pareto_front is None for each in self.problems):
            say("**The exact front is not known, so the best front over all runs stands in for it.**")

    def generations(self, problem: Any) -> int:
        return self._generations or 5 * problem.n_bits

    def printed(self, table: str) -> pd.DataFrame:
        """The paper's "table1" or "table2"; no rows for another experiment than the paper's."""
        numbers = published(f"paper_{table}")
        return numbers if self.is_papers else numbers.iloc[:0]

    def algorithms(self, reading: str | None = None) -> dict[str, MOEAD]:
        return {variant: READINGS[reading or self.reading][variant] for variant in self.variants}

    def run(
        self, name: str, algorithms: dict[Any, Any], columns: list[str], problems: Any = None, **options: Any
    ) -> pd.DataFrame:
        """A study at the paper's budget. `algorithms` is keyed by tuples, which come back as these columns."""
        keys = {repr(key): key for key in algorithms}
        labelled = dict(zip(keys, algorithms.values(), strict=True))
        options = {"runs": self.runs, "seed": self.seed, "generations": self.generations, "volumes": False, **options}
        table = self.study(name, problems or self.problems, labelled, **options)
        rows = [keys[label] for label in table["variant"].tolist()]
        return table.assign(**{column: [key[index] for key in rows] for index, column in enumerate(columns)})

    # The notebooks spell out their grids. These methods serve copies of those of version 0.1.0.

    def main_runs(self, reading: str | None = None) -> pd.DataFrame:
        """The runs behind Tables I and II and Figures 1 and 2, with their histories."""
        reading = reading or self.reading
        algorithms = {(reading, variant): algorithm for variant, algorithm in self.algorithms(reading).items()}
        return self.run("table1", algorithms, ["reading", "variant"], history=True, packs=False)

    def _varied(self, reading: str | None, setting: str, values: Any, only: Any = None) -> dict[Any, MOEAD]:
        chosen = [(name, each) for name, each in self.algorithms(reading).items() if only in (None, name)]
        return {(name, value): replace(each, **{setting: value}) for name, each in chosen for value in values}

    def neighborhood_runs(
        self, reading: str | None = None, sizes: Any = NEIGHBORHOOD_SIZES, problems: Any = None
    ) -> pd.DataFrame:
        """Figure 3. Tr and the number of ds tries follow Ts."""
        algorithms = self._varied(reading, "neighbors", as_wholes("neighbors", sizes))
        return self.run("figure3", algorithms, ["variant", "neighbors"], problems, packs=False)

    def tree_runs(
        self, problem: Any, reading: str | None = None, sizes: Any = TREE_NEIGHBORHOODS,
        subproblems: Any = WATCHED_SUBPROBLEMS, part: str = "",
    ) -> pd.DataFrame:  # fmt: skip
        """Figure 4. Subproblems are counted from 1, as in the paper."""
        variant = "Tree-ds" if "Tree-ds" in self.variants else self.variants[0]
        checks.choice("variants, for Figure 4,", variant, ["Tree-ds", "Tree"])
        algorithms = self._varied(reading, "neighbors", as_wholes("neighbors", sizes), variant)
        last = MOEAD().population(problem.n_bits, problem.n_objectives or 2)
        edges = [min(subproblem, last) - 1 for subproblem in as_wholes("subproblems", subproblems)]
        return self.run(f"figure4{part}", algorithms, ["variant", "neighbors"], [problem], edges=edges, packs=False)

    def scalarization_runs(self, reading: str | None = None) -> pd.DataFrame:
        algorithms = self._varied(reading, "scalarization", ("tchebycheff", "weighted_sum"))
        return self.run("scalarization", algorithms, ["variant", "scalarization"], packs=False)
