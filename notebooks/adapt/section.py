"""The runs, figures and words of an experimental section, for your_algorithm.ipynb."""

from typing import Any

import moocore
import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import CenteredNorm

import moeadgm_lib as gm
from moeadgm_lib import checks
from moeadgm_lib.analysis import comparison_views, curves, latex, plots
from moeadgm_lib.analysis.cells import as_p_value
from moeadgm_lib.analysis.comparison import Comparison
from moeadgm_lib.analysis.leaders import leaders
from moeadgm_lib.core.contract import Algorithm
from moeadgm_lib.notebook.display import counted, listed, plain, say, show, significant_in, standing
from moeadgm_lib.notebook.lab import Lab
from moeadgm_lib.notebook.parameters import as_list, as_named_problems, as_switch, as_whole, is_unset
from moeadgm_lib.notebook.variants import SEARCHES, as_variants, under

MOMENTS = 31  # counts of evaluations at which each run's front is kept
TARGETS = 1 - np.logspace(-0.3, -3, 28)  # shares of the reference front's hypervolume, from a half to 0.999
_WHAT = {
    "hypervolume": "Hypervolume, as a share of the reference front's",
    "igd_plus": "IGD+, in units of the reference front's range",
    "epsilon": "Additive epsilon, in units of the reference front's range",
}
_SOURCES = {"exact": "the exact front", "given": "the given front", "best found": "the best front over all runs"}


class Section(Lab):
    """A `Lab` that takes the notebook's parameters. `run` sets `runs`, the study's table, and `control`."""

    def __init__(
        self,
        name: str,
        *,
        problem: Any,
        sizes: Any,
        runs: Any,
        seed: Any,
        variants: Any,
        reading: str,
        max_evaluations: Any,
        cache: Any,
        title: Any,
        output: Any,
        workers: Any,
        front: Any = None,
        by: Any = None,
    ) -> None:
        super().__init__(name, output=output, workers=workers, title=title, own=True)
        self.problems = as_named_problems(problem, sizes, front)
        self.n_runs, self.seed = as_whole("runs", runs), as_whole("seed", seed, 0)
        self.budget, self.cache = as_whole("max_evaluations", max_evaluations), as_switch("cache", cache)
        self.reading, self._variants = checks.choice("reading", reading, gm.READINGS), as_variants(variants)
        self.by = [] if is_unset(by) else list(map(str, as_list(by)))
        moments = np.geomspace(min(100, self.budget / 10), self.budget, MOMENTS).round().clip(1)
        self._moments = np.unique(moments.astype(int)).tolist()

    def run(self, mine: Any) -> None:
        """`mine` is the cell's algorithm. As long as it is only our example, it gives way to any from `variants`."""
        ours = [*gm.PAPER_VARIANTS, *SEARCHES.values()]
        own = {name: each for name, each in self._variants.items() if each not in ours}
        if self.is_edited or not own:
            own = as_variants(mine) | own
        if clash := [name for name in own if self._variants.get(name, own[name]) is not own[name]]:
            raise ValueError(f"Your algorithm and one of variants are both called {clash[0]!r}. Rename yours.")
        self.control = next(iter(own))
        self._entered = own | self._variants
        algorithms = {name: under(self.reading, each) for name, each in self._entered.items()}

        options = {"max_evaluations": self.budget, "history": self._moments, "cache": self.cache}
        study = self.study(self.name, self.problems, algorithms, runs=self.n_runs, seed=self.seed, **options)
        if hopeless := study["problem"][study["reference_size"] == 0].tolist():
            raise ValueError(
                f"No run found a feasible solution of {hopeless[0]}. Raise max_evaluations, or leave it out."
            )
        self.runs = study.assign(hypervolume=curves.hypervolume_shares(study, self.problems))
        self._volumes = curves.hypervolume_over(self.runs, self.problems, self._moments)
        self.save(self.runs.drop(columns="result"), "runs")

    def table(self, comparison: Comparison) -> None:
        texts, bold = comparison_views.as_printed(comparison)
        runs = counted(self.n_runs, "run")
        caption = comparison_views.caption(comparison, f"{_WHAT[comparison.indicator]}, over {runs}")
        numbers = comparison_views.table_as_numbers(comparison)
        files = self.save(numbers, comparison.indicator, latex=texts, bold=bold, caption=caption)
        show(texts, bold=bold, caption=caption, files=files)

    def classes(self) -> None:
        """If `by` names traits of the instances."""
        if self.by:
            comparison = gm.compare(self.runs, control=self.control, by=self.by)
            texts, bold = comparison_views.classes_as_printed(comparison)
            caption = comparison_views.classes_caption(comparison)
            numbers = comparison_views.classes_as_numbers(comparison)
            files = self.save(numbers, "classes", latex=texts, bold=bold, caption=caption)
            show(texts, bold=bold, caption=caption, files=files)

    def sweeps(self) -> None:
        """If some variants come from `gm.sweep`."""
        for setting in dict.fromkeys(each for name in self._entered for each in getattr(name, "settings", ())):
            caption = f"The share of the hypervolume against {setting}: means, with their 95% intervals."
            self.figure(gm.plot_sweep(self.runs, setting), f"sweep_{setting}", caption=caption)

    def ranks(self, comparison: Comparison) -> None:
        self.answer(headline(comparison))
        bars = "A bar joins algorithms that these problems cannot tell apart."
        if np.isnan(comparison.friedman_p):
            bars = comparison_views.overall_test(comparison)
        self.figure(
            comparison.plot().figure,
            "ranks",
            caption=f"Mean ranks over the problems, best at the left. {bars}",
            description="Four algorithms on an axis of mean rank, with ProbeMix first and bars that join near ones.",
            leads=True,
        )
        numbers = comparison_views.ranks_as_numbers(comparison)
        ranks = numbers.set_index("variant")[["mean_rank"]]
        bold = numbers.set_index("variant")[["best"]].set_axis(["mean_rank"], axis=1)
        caption = f"Mean ranks by median hypervolume over {counted(len(self.problems), 'problem')}; 1 is best. "
        caption += comparison_views.overall_test(comparison)
        if np.isfinite(comparison.friedman_p):
            ranks["p"] = [as_p_value(p) if np.isfinite(p) else "" for p in numbers["p"]]
            caption += f" The last column tests the distance from {self.control}, as the diagram's bars do."
        caption += " Bold marks the best, ties included."
        files = self.save(numbers, "ranks", latex=ranks, bold=bold, caption=caption)
        show(ranks, bold=bold, caption=caption, files=files)

    def _panels(self, count: int) -> tuple[Any, list[Any]]:
        return plots.panels(count, 4 if count > 3 else 3, width=2.1 if count > 1 else 3.4, height=2.1)

    def anytime(self) -> None:
        figure, axes = self._panels(len(self.problems))
        for ax, (label, rows) in zip(axes, self._volumes.groupby("problem", sort=False), strict=True):
            plots.plot_curves(rows, "evaluations", "hypervolume", ax, title=label)
            plots.use_log_scale(ax, "x", most_labels=4)
            ax.set(ylim=(-0.03, 1.03), ylabel="hypervolume")
        plots.shared_legend(figure)
        self.figure(
            figure,
            "anytime",
            caption="The share of the reference front's hypervolume so far. Lines are means, and bands 95% intervals.",
            description="Eight panels of rising curves, one for each problem. ProbeMix rises first in each.",
        )

    def runtimes(self) -> None:
        """For each count of evaluations, the share of all (problem, run, target) that have been reached by then."""
        best = self._volumes.groupby(["problem", "variant", "run"])["hypervolume"].cummax().to_numpy()
        reached = self._volumes.assign(reached=(best[:, None] >= TARGETS).mean(axis=1))
        shares = reached.groupby(["variant", "evaluations"], sort=False)["reached"].mean().reset_index()
        self.save(shares, "runtimes")
        figure, [ax] = plots.panels(1, height=3)
        for variant, style in plots.styles(shares["variant"]).items():
            line = shares[shares["variant"] == variant]
            ax.step(line["evaluations"], line["reached"], where="post", label=variant, gid="variant", **style)
        plots.use_log_scale(ax, "x")
        ax.set(xlabel="evaluations", ylabel="share of runs and targets reached", ylim=(-0.02, 1.02))
        plots.shared_legend(figure)
        self.figure(
            figure,
            "runtimes",
            caption="All problems, runs and targets in one. Further left is faster, and higher is more reliable.",
            description="Four rising step curves. That of ProbeMix lies above the other three.",
        )

    def attainment(self, comparison: Comparison) -> None:
        """The control against the rival with the best mean rank, or the first of those that share it."""
        rivals = comparison.ranks.set_index("variant")["mean_rank"].drop(self.control)
        flat = [label for label, problem in self.problems.items() if problem.n_objectives == 2]
        if rivals.empty or not flat:
            return say("This figure needs a rival and a problem with two objectives, so there is none.")
        pair = self.control, leaders(rivals, maximize=False)[0]
        colours = ScalarMappable(CenteredNorm(halfrange=1), "RdBu")
        figure, axes = self._panels(len(flat))
        for ax, label in zip(axes, flat, strict=True):
            rows = self.runs[self.runs["problem"] == label]
            _plot_difference([list(rows["result"][rows["variant"] == name]) for name in pair], colours, ax)
            ax.set_title(label, parse_math=False)
        bar = figure.colorbar(colours, ax=axes, location="bottom", shrink=0.8, aspect=40, ticks=[-1, -0.5, 0, 0.5, 1])
        bar.set_label(f"share of runs: {pair[0]} minus {pair[1]}", parse_math=False)
        self.figure(
            figure,
            "attainment",
            caption=f"{pair[0]} reaches the blue regions more often, and {pair[1]} the red ones.",
            description="Eight panels of objective space, each with a band along the front that is mostly red.",
        )

    def paragraph(self) -> None:
        """The set-up and the tests in words, shown and saved as LaTeX."""
        sources = self.runs.groupby("reference", sort=False)["problem"].unique()
        phrases = [f"{_SOURCES[source]} on {listed(labels)}" for source, labels in sources.items()]
        reference = "; ".join(phrases) if len(sources) > 1 else _SOURCES[sources.index[0]]
        repeats = "A repeated string cost no evaluation." if self.cache else "A repeated string was counted again."
        rivals = [name for name in self.runs["variant"].unique() if name != self.control]
        sentences = [
            f"We compared {self.control} with {listed(rivals) or 'no rival'} on {listed(self.problems)}.",
            f"Each algorithm made {counted(self.n_runs, 'run')} of {self.budget:,} evaluations on each problem, with "
            f"the same seeds. {repeats}",
        ]
        if exhausted := (self.runs["stop_reason"] == "exhausted").sum():
            sentences.append(f"Of the {len(self.runs)} runs, {exhausted} ended when every string had been tried.")
        sentences += self._settings()
        sentences += [
            "A run's front is the non-dominated set of all that it evaluated. We report its share of the "
            f"hypervolume, its IGD+ and its additive epsilon against a reference front: {reference}. The last two are "
            "in units of that front's range. The hypervolume was measured from a point a tenth of "
            "the range beyond the worst values on any front.",
            *comparison_views.what_was_tested(gm.compare(self.runs, control=self.control)),
            "We used moeadgm, with moocore for the indicators.",
        ]
        text = " ".join(sentences)
        self.save_text(latex.escape(text) + "\n", "setup", ".tex")
        say(f"> {plain(text)}")
        self._table_of_settings()

    def _table_of_settings(self) -> None:
        """A row for each setting of each algorithm."""
        rows = []
        for name, variant in self._entered.items():
            settings = _flat(under(self.reading, variant))
            rows += [(name, *setting) for setting in settings.items()] or [(name, "none", "")]
        numbers = pd.DataFrame(rows, columns=["variant", "Setting", "Value"])
        table = numbers.set_index(["variant", "Setting"])
        caption = "The settings of every algorithm."
        show(table, caption=caption, files=self.save(numbers, "settings", latex=table, caption=caption))

    def _settings(self) -> list[str]:
        """A reading completes a name or a model. A whole algorithm has the settings that it was given."""
        completed = [name for name, each in self._entered.items() if not isinstance(each, Algorithm)]
        reading = plots.spaced(self.reading)
        sentences = [f"{listed(completed)} ran in MOEA/D-GM, with moeadgm's reading '{reading}'."] * bool(completed)
        if "MO-GOMEA" in self._entered:
            sentences.append("MO-GOMEA was moeadgm's implementation, from a description, and not its authors' program.")
        return [*sentences, "The table of settings has those of every algorithm."]


def _flat(settings: object, prefix: str = "") -> dict[str, str]:
    """An object's public attributes as text, with those of its model. None stands for a default, and is left out."""
    flat = {}
    of_class = {name: value for name, value in vars(type(settings)).items() if name.islower()}
    for name, value in (of_class | vars(settings)).items():
        if name in ("model", "algorithm"):
            flat[name] = type(value).__name__
            flat |= _flat(value, f"{name}: ") if hasattr(value, "__dict__") else {}
        elif isinstance(value, int | float | str) and not name.startswith("_"):
            flat[prefix + name] = str(value)
    return flat


def headline(comparison: Comparison) -> str:
    control = comparison.control
    ranks = comparison.ranks.set_index("variant")["mean_rank"]
    text = f"**By mean rank, {standing(control, ranks, maximize=False)}.**"
    verdicts = comparison.table["verdict"][comparison.table["variant"] != control].tolist()
    if not verdicts:
        return text
    if set(verdicts) == {"?"}:
        return f"{text} There are too few runs for a test on each problem."
    wins = significant_in((None if verdict == "?" else verdict == "-" for verdict in verdicts), "comparisons")
    losses = verdicts.count("+") or "none"
    return f"{text} Problem by problem, it is significantly better than a rival in {wins}, and worse in {losses}."


def _plot_difference(sides: list[list[gm.Result]], colours: ScalarMappable, ax: Any) -> None:
    """Where in objective space more runs of one side got to than of the other."""
    first = sides[0][0]
    signs = np.where(first.maximize, -1, 1)  # moocore minimises
    points = np.concatenate([result.front for side in sides for result in side]) * signs
    margin = np.maximum(np.ptp(points, axis=0), 1e-9) / 20
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    beyond = high[None] + margin  # stands for a run that found nothing

    def numbered(side: list[gm.Result]) -> np.ndarray:
        fronts = [result.front * signs if result.feasible else beyond for result in side]
        return np.column_stack([np.concatenate(fronts), np.repeat(np.arange(len(side)) + 1, list(map(len, fronts)))])

    try:
        boxes = moocore.eafdiff(*map(numbered, sides), rectangles=True)
    except ValueError:  # moocore cannot return no rectangle at all
        boxes = np.zeros((0, 5))
    if not boxes[:, 4].any():
        ax.text(0.5, 0.5, "no difference", ha="center", transform=ax.transAxes)
    starts, ends = (boxes[:, columns].clip(low, high) * signs for columns in (slice(0, 2), slice(2, 4)))
    corners = [[(x, y), (u, y), (u, v), (x, v)] for (x, y), (u, v) in zip(starts, ends, strict=True)]
    shades = colours.to_rgba(boxes[:, 4] / len(sides[0]))
    ax.add_collection(PolyCollection(corners, facecolors=shades, linewidths=0, antialiaseds=False, rasterized=True))
    limits = np.sort([low * signs, high * signs], axis=0)
    ax.set(xlim=limits[:, 0], ylim=limits[:, 1])
    ax.set_xlabel(first.names[0], parse_math=False)
    ax.set_ylabel(first.names[1], parse_math=False)
