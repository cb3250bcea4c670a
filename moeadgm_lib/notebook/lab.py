"""A notebook's link to the disk: where its runs are stored, and where its figures and tables go."""

import contextlib
import io
import itertools
import os
import platform
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython import get_ipython
from matplotlib.figure import Figure

from ..analysis import comparison_views
from ..analysis.comparison import Comparison
from ..analysis.latex import escape, to_latex
from ..digits import percent, span
from ..problems.base import BaseProblem
from ..running.result import Result
from ..storage import files, method, places
from ..studies.scoring import Task
from ..studies.store import SUFFIX, Store, StoredRun, key_of, versions, write_runs
from . import checkpoints, display, figures, own_files, parameters, trials
from .display import escaped, listed, say, show
from .parameters import as_whole, is_unset

_SCREEN_DPI = 110


class _NotebookStore(Store):
    LISTS_STUDIES: ClassVar[bool] = False

    def __init__(self, title: str, folder: Path, packs: list[Path], on_finish: Callable[..., None]) -> None:
        super().__init__(folder, packs)
        self.title = title
        self._on_finish = on_finish

    def finish(self, tasks: list[Task], runs: list[StoredRun]) -> None:
        self._on_finish(self.title, tasks, runs)


class Lab:
    """Knows where a notebook's files go. `name` is the notebook's, and begins the name of each file that it writes.

    Once a parameter or a cell differs from the published notebook's, the run is a trial, and writes to trials/.
    A trial's figures are stamped as such, unless they are of the user's `own` experiment, and carry its `title`.
    If no seed can repeat a notebook's results, it is not `repeatable`, and only `moeadgm reproduce` publishes them.

    papermill delivers a list, or `false`, as text. A `Lab` turns such parameters back into values, so make it first.
    """

    EXPERIMENT = "the published experiment"

    def __init__(
        self,
        name: str,
        *,
        output: object = None,
        workers: object = None,
        title: object = None,
        own: bool = False,
        repeatable: bool = True,
    ) -> None:
        self.name = name
        self.title = None if is_unset(title) else str(title)
        self.is_own = own or bool(self.title)
        self._is_repeatable = repeatable
        chosen = os.environ.get(places.OUTPUT) if is_unset(output) else str(output)
        self._home = Path(chosen or places.default_output())
        self._for_trials = places.for_trial(self._home, chosen=bool(chosen))
        self.workers = None if is_unset(workers) else as_whole("workers", workers, -1)
        self._recomputes = bool(os.environ.get(places.FRESH_STORE))
        self._store = Path(os.environ.get(places.FRESH_STORE) or self._home / ".runs" / "notebooks")
        shell = get_ipython()
        variables = shell.user_ns if shell else {}
        self._history = shell.history_manager.input_hist_raw if shell else []
        self._first_cell = len(self._history) - 1
        self._changed = trials.changed_parameters(name, variables)
        self._changed += ["the method in plain/ is edited"] * bool(method.edits())
        _read_injected(self._history, variables)
        self._is_trial = False
        self._subject = ""
        self._stand_in = ""
        figures.use_journal_style()
        self._check_for_trial()

    def _differences(self) -> list[str]:
        """From the published run, apart from its cells."""
        return self._changed + [f"{name} is edited" for name in trials.edited_modules()]

    def _check_for_trial(self) -> bool:
        """Say so when the run has become a trial."""
        if self._is_trial:
            return True
        differences = self._differences()
        if differences or trials.is_edited(
            self.name, self._history[self._first_cell :], self._history[: self._first_cell]
        ):
            self._is_trial = True
            folder = self._for_trials / "figures"
            shown = folder.relative_to(places.SHIPPED) if folder.is_relative_to(places.SHIPPED) else folder
            reason = f"`{'`, `'.join(differences)}`" if differences else trials.EDITED
            say(
                f"**This is a trial, not {self.EXPERIMENT}**: {reason}. Its files go to `{shown}`. "
                "The findings in the text are those of the published settings."
            )
        return self._is_trial

    @property
    def is_trial(self) -> bool:
        """Whether anything differs from the published notebook."""
        return self._check_for_trial()

    @property
    def output(self) -> Path:
        """The folder that gets figures/."""
        is_under_reproduce = places.FRESH_STORE in os.environ
        is_published = not self.is_trial and (self._is_repeatable or is_under_reproduce)
        return self._home if is_published else self._for_trials

    def remark(self, text: str) -> None:
        """Words that describe the published results, and are left out of a trial, where they may be false."""
        if not self.is_trial:
            say(text)

    def _stored(self, file_name: str) -> list[Path]:
        candidates = dict.fromkeys(folder / "data" / file_name for folder in (self.output, places.SHIPPED))
        return [path for path in candidates if path.exists()]

    def store(self, name: str) -> Store:
        """For `run_study`. Runs come from data/<name> where that has them, and are otherwise kept under .runs/.

        `moeadgm reproduce` reads nothing from data/, unless it is told --stored. It writes that file if its name
        begins with the notebook's.
        """
        packs = [] if self._recomputes else self._stored(name + SUFFIX)
        return _NotebookStore(name, self._store, packs, self._finish_study)

    def _finish_study(self, name: str, tasks: list[Task], runs: list[StoredRun]) -> None:
        labels = [task.label for task in tasks]
        count = display.counted(len({run.result.seed for run in runs}), "run")
        self._subject = f"{count} on {listed(labels) if len(labels) < 7 else f'{len(labels)} problems'}"
        unknown = [task.label for task in tasks if task.source != "exact"]
        self._stand_in = f" On {listed(unknown)}, the best known front stands in for the exact one." * bool(unknown)
        for path, source in own_files.sources().items() if self.is_trial else ():
            if not own_files.is_shipped(path) or path.name in trials.edited_modules():
                files.write_atomically(self.output / "sources" / own_files.place_among(path), source)
        if self._recomputes and (name == self.name or name.startswith(f"{self.name}_")):
            distinct = {key_of(run.settings): run for run in runs}
            software = versions("moeadgm", "numpy", "numba", "pymoo")
            write_runs(self.output / "data" / (name + SUFFIX), distinct.values(), software, compact=True)

    def measurement(
        self, name: str, measure: Callable[[], pd.DataFrame], *, again: bool = False, keep: bool = False
    ) -> pd.DataFrame:
        """A table that is not made of runs, such as times, kept as data/<name>.csv.

        It is measured anew if told `again`, by `moeadgm reproduce`, and when a parameter has changed.
        keep: only `again` does that, since it takes long.
        """
        stored = self._stored(f"{name}.csv")
        if stored and not again and (keep or not (self._recomputes or self._differences())):
            return pd.read_csv(stored[0])
        text = measure().to_csv(index=False, float_format="%.4g", lineterminator="\n")
        if self._recomputes:
            files.write_atomically(self.output / "data" / f"{name}.csv", text.encode())
        return pd.read_csv(io.StringIO(text))

    def try_out(self, problem: BaseProblem) -> None:
        """Show the objectives of one solution, where most mistakes in a function show."""
        point = problem.evaluate(np.ones(problem.n_bits))
        values = pd.DataFrame([point], columns=problem.declaration.objectives(len(point)))
        show(values.convert_dtypes(), digits=3, caption="The objectives of the string that is all ones.", as_typed=True)

    def show_front(self, result: Result, *, description: str = "", mark: bool | pd.Series = False) -> None:
        """A sentence on the front, and its picture. `mark` is as for `Result.plot`."""
        evaluations = display.counted(result.evaluations, "evaluation")
        if result.feasible:
            ranges = map(_range_of, result.names, result.front.T)
            solutions = display.counted(len(result.front), "solution")
            self.answer(f"**After {evaluations}, the front has {solutions}.** Along it, {listed(ranges)}.")
        else:
            self.answer(f"**No solution was feasible in {evaluations}.**")
        caption = "Each point is a solution that nothing we found beats in every objective."
        if mark is not False:
            caption += " The black one is the best compromise." if mark is True else " The black one was picked."
        self.figure(result.plot(mark=mark), "front", caption=caption, description=description, leads=True)

    def show_progress(self, result: Result) -> None:
        """The hypervolume as the run went on, and how much of it the second half brought."""
        if result.feasible:
            self.figure(
                result.plot_progress(),
                "progress",
                caption="The hypervolume of the front so far. While it still rises, more evaluations would pay.",
                description="A step curve of hypervolume against evaluations, which rises steeply and then flattens.",
            )
            half, whole = result.progress(at=[result.evaluations // 2, result.evaluations])["hypervolume"]
            say(f"**Half the evaluations gave {percent(half / whole, 1)} of the final hypervolume.**")

    def show_importance(self, result: Result) -> None:
        """Which variables matter, if there are enough evaluations to tell."""
        try:
            figure = result.plot_importance()
        except ValueError as too_few:
            return say(str(too_few))
        caption = "A longer bar is a larger share of the effect on that objective. Trust the bars if R² is near 1."
        description = "Horizontal bars, one for each variable and objective, with the weightiest variable at the top."
        self.figure(figure, "importance", caption=caption, description=description)

    def checkpoint(self, problem: BaseProblem, *, seed: int | None = None, batch_size: int | None = None) -> Path:
        """The file that keeps this problem's evaluations. If they no longer hold, the run sets it aside.

        Each seed has its own. Another batch size carries on in the same one.
        """
        return checkpoints.choose(self._store / "checkpoints", problem, seed)

    def _path(self, part: str, suffix: str) -> Path:
        stem = f"{self.name}_{part}" if part else self.name
        return self.output / "figures" / f"{stem}{suffix}"

    def answer(self, text: str) -> None:
        """A computed sentence, as Markdown."""
        display.answer(text, here=self.is_trial)

    def figure(
        self,
        drawn: object,
        part: str = "",
        *,
        caption: str,
        description: str = "",
        leads: bool = False,
        files: object = None,
    ) -> None:
        """Show a figure, and save it as PNG, as PDF, and as a PDF of a journal column's width.

        drawn: one of seaborn's grids, or a figure or panel of matplotlib's. Column names on it become words.
        part: what follows the notebook's name in the names of the files.
        caption: how to read it.
        description: what the published one shows, for those who cannot see it.
        leads: whether the site shows it first.
        files: not used. Copies of the notebooks of 0.4.0 pass it.
        """
        figure = figures.polished(drawn)
        title = self.title
        if self.is_trial and not self.is_own:
            title = f"Trial: {self._subject or ', '.join(self._differences()) or trials.EDITED}"
        figures.entitle(figure, title)
        png = _save(figure, self._path(part, ".png"))
        _save(figure, self._path(part, ".pdf"))
        display.picture(
            png,
            round(figure.get_figwidth() * _SCREEN_DPI),
            name=self._path(part, "").name,
            caption=caption,
            description=caption if self.is_trial else description or caption,
            leads=leads,
            here=self.is_trial,
        )
        plt.close(figure)
        figures.fit_to_column(figure)
        figures.entitle(figure, title)
        _save(figure, self._path(part, "_column.pdf"))

    def save(
        self,
        numbers: pd.DataFrame | Comparison | str,
        part: str = "",
        *,
        latex: pd.DataFrame | None = None,
        bold: pd.DataFrame | None = None,
        caption: str = "",
    ) -> None:
        """Save a table's columns as CSV, in full precision. A comparison is also saved as LaTeX, and text only so.

        latex, bold, caption: a table to save as LaTeX too. Its caption opens with the latest study's problems.
        """
        if isinstance(numbers, str):
            return files.write_atomically(self._path(part, ".tex"), f"{escape(numbers)}\n".encode())
        if isinstance(numbers, Comparison):
            latex, bold, caption = comparison_views.as_table(numbers)
            numbers = comparison_views.as_numbers(numbers)
        files.write_csv(self._path(part, ".csv"), comparison_views.with_words(numbers))
        if latex is not None:
            opening = f"{self.title.rstrip('.')}. " if self.title else ""
            opening += f"Results of {self._subject}.{self._stand_in} " if self._subject else ""
            text = to_latex(latex, bold=bold, caption=opening + caption, label=f"tab:{self._path(part, '').name}")
            files.write_atomically(self._path(part, ".tex"), text.encode())

    def versions(self) -> None:
        """Print those of the libraries that the results depend on."""
        found = versions("moeadgm", "numpy", "numba", "scipy", "pandas", "moocore", "matplotlib")
        print(f"Versions: Python {platform.python_version()}", *map(" ".join, found.items()), sep=", ")


def _range_of(name: str, values: np.ndarray) -> str:
    ends = span(values)
    return f"*{escaped(name)}* {'runs from' if ' to ' in ends else 'is'} {ends}"


def _read_injected(history: Sequence[str], variables: dict[str, Any]) -> None:
    """papermill sets parameters in a cell of its own, after the cell that has their defaults."""
    for defaults, injected in itertools.pairwise(history):
        if injected.startswith("# Parameters\n"):
            with contextlib.suppress(SyntaxError):  # such as a magic among the defaults
                defaults_by_name = trials.assigned_in(defaults)
                for name in trials.assigned_in(injected).keys() & defaults_by_name.keys() & variables.keys():
                    variables[name] = parameters.like(defaults_by_name[name], variables[name])


def _save(figure: Figure, path: Path) -> bytes:
    """With no date inside, so that the same figure gives the same file."""
    undated = {".png": ["Software"], ".pdf": ["CreationDate", "Creator", "Producer"]}
    content = io.BytesIO()
    figure.savefig(content, format=path.suffix[1:], dpi=200, metadata=dict.fromkeys(undated[path.suffix]))
    files.write_atomically(path, content.getvalue())
    figure.set_layout_engine(None)  # laying it out once is enough, and takes longer than drawing it
    return content.getvalue()


def published(name: str) -> pd.DataFrame:
    """A table from data/, such as "paper_table1"."""
    return pd.read_csv(places.SHIPPED / "data" / f"{name}.csv", encoding="utf-8")
