"""The tables, the picture and the sentences of leaderboard.ipynb. suite.py makes the scores."""

import functools
from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

import moeadgm_lib as gm
from moeadgm_lib import checks
from moeadgm_lib.analysis import comparison_views, plots
from moeadgm_lib.analysis.comparison import Comparison
from moeadgm_lib.analysis.leaders import is_leader, leaders
from moeadgm_lib.analysis.tables import grid
from moeadgm_lib.notebook import suite
from moeadgm_lib.notebook.display import listed, plain, say, share_of, show, standing, the_best
from moeadgm_lib.notebook.lab import Lab, published
from moeadgm_lib.notebook.parameters import as_whole, is_unset
from moeadgm_lib.notebook.variants import as_variants, under
from moeadgm_lib.storage import places

_ALL = "all instances"


class Standings(Lab):
    """A `Lab` that takes the notebook's parameters. `run` sets `scores`, and a comparison for each budget."""

    def __init__(
        self,
        name: str,
        *,
        variants: object,
        max_evaluations: object,
        reading: str,
        title: object,
        output: object,
        workers: object,
    ) -> None:
        super().__init__(name, output=output, workers=workers, title=title, own=True)
        most = as_whole("max_evaluations", max_evaluations)
        if most not in suite.BUDGETS:
            raise ValueError(f"max_evaluations must be {' or '.join(map(str, suite.BUDGETS))}, not {most}.")
        self.budgets = [budget for budget in suite.BUDGETS if budget <= most]
        reading = checks.choice("reading", reading, gm.READINGS)
        entered = {} if is_unset(variants) else as_variants(variants)
        self.entries = {}
        for variant, each in entered.items():
            is_taken = variant in suite.ARCHIVED
            self.entries[f"my {variant}" if is_taken else variant] = under(reading, each)
        self.control = next(iter(self.entries), "ProbeMix")

    def run(self) -> None:
        """Only the user's entries, and any archived algorithm whose scores data/ lacks."""
        study = functools.partial(self.study, self.name, packs=False, volumes=False)
        boxes = published("leaderboard_boxes")
        self.populations = self.timing(
            "leaderboard_populations", lambda: suite.try_populations(study, boxes), again=False, digits=7
        )
        tables = [self._archive(study, boxes)]
        if self.entries:
            tables.insert(0, suite.scores(study, self.entries, boxes, self.budgets))
        scores = pd.concat(tables).query("budget in @self.budgets")
        self.scores = scores.assign(
            Class=scores["problem"].map({name: kind for name, (kind, _) in suite.instances().items()}),
            stop_reason=np.where(scores["evaluations"] < scores["budget"], "stalled", "max_evaluations"),
        )
        self.comparisons = {
            budget: gm.compare(rows, control=self.control, by="Class") for budget, rows in self.scores.groupby("budget")
        }
        self._classes = self._each(comparison_views.classes_as_numbers)
        self._ranks = self._each(comparison_views.ranks_as_numbers)
        self._order = self._ranks["variant"][self._ranks["budget"] == self.budgets[-1]].tolist()

    def _archive(self, study: suite.Study, boxes: pd.DataFrame) -> pd.DataFrame:
        is_stored = (places.SHIPPED / "data" / "leaderboard.csv").exists()
        kept = dict(list(published("leaderboard").groupby("variant"))) if is_stored else {}
        complete = functools.partial(suite.archive, study, boxes, self.populations, kept)
        return self.timing("leaderboard", complete, again=kept.keys() != suite.ARCHIVED.keys(), digits=7)

    def _each(self, view: Callable[[Comparison], pd.DataFrame]) -> pd.DataFrame:
        """A table of every budget's comparison, one below the other."""
        tables = {budget: view(comparison) for budget, comparison in self.comparisons.items()}
        return pd.concat(tables, names=["budget"]).reset_index("budget").reset_index(drop=True)

    def show_leaders(self) -> None:
        cells = pd.concat([self._ranks.assign(Class=_ALL), self._classes])
        height = 1.5 + 0.21 * len(self._order)
        figure, axes = plots.panels(len(self.budgets), 3, width=2.9 if self.budgets[1:] else 3.6, height=height)
        for ax, (budget, rows) in zip(axes, cells.groupby("budget"), strict=True):
            _plot_ranks(grid(rows, "variant", "Class", "mean_rank").loc[self._order], ax)
            ax.set_title(f"{budget:,} evaluations")
            ax.tick_params(labelleft=ax is axes[0])
        self.figure(
            figure,
            caption="Mean ranks, over all instances and in each class. 1 is best and darker is better; a frame marks "
            "the best of its column.",
            description="Three grids of mean ranks, one for each budget, with a row for each algorithm and a column "
            "for each class of instances.",
            leads=True,
            files=self.save(cells[["budget", "Class", "variant", "mean_rank", "best"]]),
        )
        self.answer("\n\n".join(map(self._who_leads, self.budgets)))

    def _who_leads(self, budget: int) -> str:
        ranks = self.comparisons[budget].ranks.set_index("variant")["mean_rank"]
        text = f"**At {budget:,} evaluations, the best mean rank goes to {the_best(ranks, maximize=False)}.**"
        overall = leaders(ranks, maximize=False)
        elsewhere: dict[str, list[str]] = {}  # the classes that each other leader has
        for name, rows in self.comparisons[budget].table.set_index("variant").groupby("Class", sort=False):
            if not set(leaders(rows["mean_rank"], maximize=False)) & set(overall):
                elsewhere.setdefault(the_best(rows["mean_rank"], maximize=False), []).append(f"*{name}*")
        for leader, classes in elsewhere.items():
            text += f" On {listed(classes)}, it goes to {leader}."
        if not elsewhere:
            text += " No class has another leader."
        behind = [name for name in self.entries or ["ProbeMix"] if name not in overall]
        for name in behind:
            text += f" {standing(name, ranks, maximize=False)}."
        return text

    def show_ranks(self) -> None:
        numbers = self._ranks.assign(column=self._ranks["budget"].map("{:,} evaluations".format))
        table, bold = (grid(numbers, "variant", "column", name).loc[self._order] for name in ("mean_rank", "best"))
        distance = self.comparisons[self.budgets[0]].critical_difference
        caption = (
            f"Mean ranks over {len(suite.instances())} instances; 1 is best. Two differ significantly if they are "
            f"{distance:.2f} apart, by Nemenyi's test. Bold marks the best, and all that tie with it."
        )
        files = self.save(self._ranks, "ranks", latex=table, bold=bold, caption=caption)
        show(table, bold=bold, caption=caption, files=files)

    def show_classes(self) -> None:
        rows = ["budget", "variant"]
        order = pd.MultiIndex.from_product([self.budgets, self._order], names=rows)
        table = grid(self._classes, rows, "Class", "mean_rank").reindex(order)
        bold = grid(self._classes, rows, "Class", "best").reindex(order)
        caption = "Mean ranks in each class of instances; 1 is best. Bold marks the best at each budget."
        files = self.save(self._classes, "classes", latex=table, bold=bold, caption=caption)
        show(table, bold=bold, caption=caption, files=files)

    def show_losses(self) -> None:
        cases = self._each(comparison_views.table_as_numbers)
        self.save(cases, "instances")
        is_control = cases["variant"] == self.control
        self._show_tally(cases[~is_control])
        self._show_lost_cases(cases[is_control], cases[~is_control])
        self._show_notes()

    def _show_tally(self, rivals: pd.DataFrame) -> None:
        outcomes = {"wins": "worse", "losses": "better", "ties": "not told apart"}
        tally = pd.DataFrame({name: rivals["verdict"] == verdict for name, verdict in outcomes.items()})
        tally = tally.groupby([rivals["variant"], rivals["budget"]]).sum().reset_index()
        texts = tally[list(outcomes)].map(str).agg(" / ".join, axis=1)
        table = grid(tally.assign(text=texts, at=tally["budget"].map("{:,}".format)), "variant", "at", "text")
        table = table.loc[[name for name in self._order if name != self.control]]
        caption = (
            f"The instances on which {self.control} is significantly better than each rival / worse / not told apart, "
            "after so many evaluations."
        )
        show(table, caption=caption, files=self.save(tally, "tally", latex=table, caption=caption))

    def _show_lost_cases(self, control: pd.DataFrame, rivals: pd.DataFrame) -> None:
        where = ["budget", "problem"]
        own = control.set_index(where)["median"]
        better = rivals[rivals["verdict"] == "better"].groupby(where, sort=False)
        lost = better.agg(**{"Best median": ("median", "max"), "Beaten by": ("variant", listed)})
        lost.insert(0, "Its median", own.reindex(lost.index))
        count = share_of(len(lost), len(own), "cases")
        say(f"**{plain(self.control)} loses significantly to some rival in {count}**, each an instance at a budget.")
        caption = f"Every case in which {self.control} loses."
        show(lost, digits=3, caption=caption, files=self.save(lost.reset_index(), "losses"))

    def _show_notes(self) -> None:
        for budget, comparison in self.comparisons.items():
            for note in comparison.notes:
                say(f"At {budget:,} evaluations: {plain(note)}")

    def show_populations(self) -> None:
        tried = self.populations.groupby(["variant", "budget"])["hypervolume"]
        numbers = self.populations.assign(chosen=tried.transform(is_leader, maximize=True).astype(bool))
        table, bold = (grid(numbers, ["variant", "budget"], "population", name) for name in ("hypervolume", "chosen"))
        show(
            table,
            bold=bold,
            digits=3,
            caption="The mean score with each population. The chosen one is bold, and an empty cell was not tried.",
            bold_means="chosen",
        )


def _plot_ranks(ranks: pd.DataFrame, ax: Axes) -> None:
    ax.imshow(ranks, cmap="Blues_r", vmin=0, vmax=len(ranks), aspect="auto")
    for column, (_, values) in enumerate(ranks.items()):
        for row, (rank, leads) in enumerate(zip(values, is_leader(values, maximize=False), strict=True)):
            ink = "white" if rank < 0.4 * len(ranks) else "black"
            ax.text(column, row, f"{rank:.2f}", ha="center", va="center", size="x-small", color=ink)
            if leads:
                ax.add_patch(
                    Rectangle((column - 0.5, row - 0.5), 1, 1, fill=False, edgecolor="#E69F00", linewidth=1.6, zorder=3)
                )
    slanted = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(range(ranks.shape[1]), ranks.columns, **slanted)
    ax.set_yticks(range(len(ranks)), ranks.index, parse_math=False)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
