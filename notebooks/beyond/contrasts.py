"""The tables and sentences of controls.ipynb."""

import numpy as np
import pandas as pd

from moeadgm_lib.analysis.significance import superiority
from moeadgm_lib.analysis.tables import grid, means, plus_minus
from moeadgm_lib.digits import style_for
from moeadgm_lib.notebook.display import say, show
from moeadgm_lib.notebook.lab import Lab

_WHAT = {"optimal_points": "Front points found", "hypervolume": "Hypervolume, as a share of the reference front's"}


class Contrasts:
    """The runs of one question. Higher is better."""

    def __init__(self, lab: Lab, runs: pd.DataFrame, indicator: str = "optimal_points") -> None:
        self._lab = lab
        self._indicator = indicator
        self._is_by_size = indicator == "optimal_points"
        self._decimals = 2 if self._is_by_size else 3
        self.runs = runs

    def show(self, part: str, split: list[str] | None = None) -> None:
        """A row for each variant and a column for each problem; or with `split`, for the two halves of a name."""
        average = means(self.runs, [self._indicator], ("problem", "n_bits", "variant"))
        files = self._lab.save(average, part)
        average["text"] = plus_minus(average, digits=self._decimals)
        average["column"] = "n = " + average["n_bits"].astype(str) if self._is_by_size else average["problem"]
        if split:
            average[split] = average["variant"].str.split(", ", expand=True)
        table = grid(average.drop(columns="problem"), *(split or ["variant", "column"]), "text")
        show(table, caption=f"{_WHAT[self._indicator]}: means, with half their 95% intervals.", files=files)

    def sentence(self, first: str, second: str, problem: str) -> str:
        rows = self.runs[self.runs["problem"] == problem]
        samples = [rows[self._indicator][rows["variant"] == name] for name in (first, second)]
        averages = [sample.mean() for sample in samples]
        own, theirs = map(style_for([[average] for average in averages], self._decimals), averages)
        chance, p = superiority(*samples)
        if np.isnan(p):
            outcome = ", on too few runs for a test"
        elif p >= 0.05:
            outcome = ", with no significant difference"
        else:
            outcome = f", a significant {'lead' if chance > 0.5 else 'loss'}"
        if self._is_by_size:
            n_bits = rows["n_bits"].iloc[0]
            return f"At {n_bits} bits, *{first}* finds {own} front points and *{second}* {theirs}{outcome}."
        return f"On {problem}, *{first}* scores {own} and *{second}* {theirs}{outcome}."

    def say(self, first: str, second: str) -> None:
        """For each problem, by Mann-Whitney's test at the level 0.05."""
        say(" ".join(self.sentence(first, second, problem) for problem in self.runs["problem"].unique()))
