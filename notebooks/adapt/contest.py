"""The runs, the picture and the ranks of your_model.ipynb."""

import pandas as pd

import moeadgm_lib as gm
from moeadgm_lib.analysis import plots, tables
from moeadgm_lib.notebook.display import listed, plain, show, standing
from moeadgm_lib.notebook.lab import Lab
from moeadgm_lib.notebook.parameters import as_problems, as_switch, as_whole
from moeadgm_lib.notebook.variants import as_variants, under


class Contest(Lab):
    """A `Lab` that takes the notebook's parameters. `run` sets `runs`, the study's table, and `mine`, a name."""

    def __init__(
        self,
        name: str,
        *,
        problem: object,
        sizes: object,
        runs: object,
        seed: object,
        generations: object,
        examples: object,
        title: object,
        output: object,
        workers: object,
    ) -> None:
        super().__init__(name, output=output, workers=workers, title=title, own=True)
        self.problems = as_problems(problem, sizes)
        self.generations = as_whole("generations", generations)
        self.examples: list[object] = []
        self._has_examples = as_switch("examples", examples)
        self._options = {"runs": runs, "seed": seed, "max_evaluations": self._budget}

    def _budget(self, problem: gm.Problem) -> int:
        """Those of the paper's method in that many generations, whatever an idea does in one."""
        if problem.n_objectives is None:  # a user's function has to show how many it has
            problem.evaluate([1] * problem.n_bits)
        return gm.MOEAD().population(problem.n_bits, len(problem.maximize)) * (self.generations + 1)

    def run(self, idea: object) -> None:
        own = as_variants(idea)
        self.mine = next(iter(own))
        entered = as_variants(["all", *self.examples * self._has_examples]) | own
        algorithms = {name: under("as_written", each) for name, each in entered.items()}
        self.runs = self.study(self.name, self.problems, algorithms, **self._options)

        figure, axes = plots.panels(len(self.problems), width=4, height=1 + 0.2 * len(algorithms))
        for ax, (n_bits, rows) in zip(axes, tables.means(self.runs, ["igd"]).groupby("n_bits"), strict=True):
            plots.plot_dots(rows, ax, title=f"n = {n_bits}")
        self.figure(
            figure,
            caption="Mean distance from the reference front, with 95% intervals; further left is better.",
            description="Thirteen dots with intervals: the paper's eight variants, and below them our five ideas.",
            leads=True,
        )

    def show_ranks(self) -> None:
        ranks = gm.rank_table(self.runs, "igd").merge(tables.means(self.runs, ["igd"]))
        ranks = ranks.sort_values(["n_bits", "mean_rank"], kind="stable")
        columns = ["n_bits", "variant", "mean", "mean_rank"]
        caption = "The variants by their mean rank among all runs; lower is better."
        if ranks["p_value"].notna().any():
            columns += ["final_rank", "best"]
            caption += " The last column marks the best final rank."
        show(ranks[columns].rename(columns={"mean": "Mean IGD"}), caption=caption, files=self.save(ranks))
        by_size = ranks.set_index("variant").groupby("n_bits")
        self.answer(" ".join(self._in_words(n_bits, rows) for n_bits, rows in by_size))

    def _in_words(self, n_bits: int, ranks: pd.DataFrame) -> str:
        text = f"**At n = {n_bits}, by mean rank, {standing(self.mine, ranks['mean_rank'], maximize=False)}.**"
        if ranks["p_value"].isna().all():
            return f"{text} There are too few runs to test that."
        tied = ranks.index[ranks["final_rank"] == ranks["final_rank"][self.mine]].drop(self.mine)
        return f"{text} It shares its final rank with {plain(listed(tied))}." if len(tied) else text
