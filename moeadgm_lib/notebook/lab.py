"""A notebook's link to the disk: the studies that it reads or runs, and the files that it writes."""

import io
import os
import platform
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython import get_ipython
from matplotlib.figure import Figure

from ..analysis import plots
from ..analysis.latex import to_latex
from ..digits import percent, span
from ..problems.base import BaseProblem
from ..running.result import Result
from ..storage import files, method, places
from ..studies.plan import plan, results_of
from ..studies.reusing import settings_of
from ..studies.store import SUFFIX, Store, StoredRun, key_of, versions, write_runs
from ..studies.study import table_of, tasks_of
from . import checkpoints, display, own_files, trials
from .display import listed, plain, say, show
from .parameters import as_whole, is_unset

_SCREEN_DPI = 110


class Lab:
    """`name` is the notebook's, and begins the name of each file that it writes.

    Studies come from data/ where it has them, and are otherwise run and kept under .runs/. Only
    `moeadgm reproduce` writes to data/, and unless it is told --stored, it reads nothing from there.
    Once a parameter or a cell differs from the published notebook's, the run is a trial, and writes to trials/.
    A trial's figures are stamped as such, unless they are of the user's `own` experiment, and carry its `title`.
    If no seed can repeat a notebook's results, it is not `repeatable`, and only `moeadgm reproduce` publishes them.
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
        self.recomputes = bool(os.environ.get(places.FRESH_STORE))
        self._store = Path(os.environ.get(places.FRESH_STORE) or self._home / ".runs" / "notebooks")
        shell = get_ipython()
        self._history = shell.history_manager.input_hist_raw if shell else []
        self._first_cell = len(self._history) - 1
        self._changed = trials.changed_parameters(name, shell.user_ns if shell else {})
        self._changed += ["the method in plain/ is edited"] * bool(method.edits())
        self._is_trial = False
        self._subject = ""
        plots.use_journal_style()
        self._check_for_trial()

    def _check_for_trial(self) -> bool:
        """Say so when the run has become a trial."""
        if not self._is_trial and (self._changed or self.is_edited):
            self._is_trial = True
            folder = self._for_trials / "figures"
            shown = folder.relative_to(places.SHIPPED) if folder.is_relative_to(places.SHIPPED) else folder
            reason = f"`{'`, `'.join(self._changed)}`" if self._changed else trials.EDITED
            say(f"**This is a trial, not {self.EXPERIMENT}**: {reason}. Its files go to `{shown}`.")
        return self._is_trial

    @property
    def is_edited(self) -> bool:
        return trials.is_edited(self.name, self._history[self._first_cell :], self._history[: self._first_cell])

    @property
    def is_trial(self) -> bool:
        return self._check_for_trial()

    @property
    def output(self) -> Path:
        is_under_reproduce = places.FRESH_STORE in os.environ
        is_published = not self.is_trial and (self._is_repeatable or is_under_reproduce)
        return self._home if is_published else self._for_trials

    def remark(self, text: str) -> None:
        """Words that describe the published results, and are left out of a trial, where they may be false."""
        if not self.is_trial:
            say(text)

    def about(self, problems: Sequence[str], runs: int = 1) -> None:
        """What a trial's next figures are said to show. A study sets this itself."""
        names = ", ".join(problems) if len(problems) < 7 else f"{len(problems)} problems"
        self._subject = f"{names}; {runs} run{'s' * (runs != 1)}"

    def _stored(self, file_name: str) -> list[Path]:
        candidates = dict.fromkeys(folder / "data" / file_name for folder in (self.output, places.SHIPPED))
        return [] if self.recomputes else [path for path in candidates if path.exists()]

    def study(
        self,
        name: str,
        problems: object,
        algorithms: object,
        *,
        runs: object,
        seed: object,
        packs: bool = True,
        volumes: bool = True,
        keeps: Sequence[str] = (),
        **options: Any,
    ) -> pd.DataFrame:
        """`run_study`, with its results, kept as data/<name>. `runs` may be a dict by variant.

        packs: False for a part of another notebook's study, which must not take that file's place.
        keeps: the variants of other people, whose stored runs even `moeadgm reproduce` uses.
        volumes: False leaves out hypervolume, IGD+ and epsilon.
        """
        most = max(runs.values()) if isinstance(runs, dict) else as_whole("runs", runs)
        jobs = plan(problems, algorithms, most, as_whole("seed", seed, 0), options)
        jobs = [job for job in jobs if not isinstance(runs, dict) or job.run < runs[job.variant]]
        self.about(list(dict.fromkeys(job.label for job in jobs)), most)
        self.keep_sources()
        store = Store(self._store, self._stored(name + SUFFIX))
        shipped = places.SHIPPED / "data" / (name + SUFFIX)
        if keeps and shipped.exists():
            theirs = {key_of(each) for job, each in zip(jobs, settings_of(jobs), strict=True) if job.variant in keeps}
            store.packed |= {key: run for key, run in Store(self._store, [shipped]).packed.items() if key in theirs}
        results = results_of(jobs, self.workers, store, name)
        if self.recomputes and packs:
            stored = {key_of(run.settings): run for run in map(StoredRun, settings_of(jobs), results)}
            software = versions("moeadgm", "numpy", "numba", "pymoo")
            write_runs(self.output / "data" / (name + SUFFIX), stored.values(), software, compact=True)
        return table_of(tasks_of(jobs), jobs, results, volumes=volumes)

    def keep_sources(self) -> None:
        """Beside a trial's results, the user's files as they were when it ran."""
        for path, source in own_files.sources().items() if self.is_trial else ():
            files.write_atomically(self.output / "sources" / path.name, source)

    def measurement(
        self, name: str, measure: Callable[[], pd.DataFrame], *, again: bool = False, digits: int = 4
    ) -> pd.DataFrame:
        """A table that is not made of runs, such as times, kept as data/<name>.csv. Other parameters measure anew."""
        if not again and not self._changed and (stored := self._stored(f"{name}.csv")):
            return pd.read_csv(stored[0])
        text = measure().to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n")
        if self.recomputes:
            files.write_atomically(self.output / "data" / f"{name}.csv", text.encode())
        return pd.read_csv(io.StringIO(text))

    def timing(self, name: str, measure: Callable[[], pd.DataFrame], *, again: bool, digits: int = 4) -> pd.DataFrame:
        """A measurement that even `moeadgm reproduce` keeps while data/ has it, so that its files stay the same."""
        stored = places.SHIPPED / "data" / f"{name}.csv"
        if stored.exists() and not again:
            return pd.read_csv(stored)
        return self.measurement(name, measure, again=True, digits=digits)

    def try_out(self, problem: BaseProblem) -> None:
        """Show the objectives of one solution, where most mistakes in a function show."""
        point = problem.evaluate(np.ones(problem.n_bits))
        values = pd.DataFrame([point], columns=problem.declaration.objectives(len(point)))
        show(values.convert_dtypes(), digits=3, caption="The objectives of the string that is all ones.", as_typed=True)

    def show_front(
        self, result: Result, *, description: str = "", mark: bool | pd.Series = False, files: Sequence[str] = ()
    ) -> None:
        """The front as the notebook's answer. `mark` is as for `Result.plot`."""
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
        figure = plots.figure_of(result.plot(mark=mark))
        self.figure(figure, "front", caption=caption, description=description, leads=True, files=files)

    def show_progress(self, result: Result) -> None:
        """The hypervolume as the run went on, and how much of it the second half brought."""
        if result.feasible:
            self.figure(
                plots.figure_of(result.plot_progress()),
                "progress",
                caption="The hypervolume of the front so far. While it still rises, more evaluations would pay.",
                description="A step curve of hypervolume against evaluations, which rises steeply and then flattens.",
            )
            half, whole = result.progress(at=[result.evaluations // 2, result.evaluations])["hypervolume"]
            say(f"**Half the evaluations gave {percent(half / whole, 1)} of the final hypervolume.**")

    def show_importance(self, result: Result) -> None:
        try:
            figure = plots.figure_of(result.plot_importance())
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
        """The notebook's answer, which goes to its top. Someone who is trying things also gets it where they are."""
        display.answer(text, here=self.is_trial)

    def figure(
        self,
        figure: Figure,
        part: str = "",
        *,
        caption: str,
        description: str = "",
        leads: bool = False,
        files: Sequence[str] = (),
    ) -> None:
        """Show a figure, and save it as PNG, as PDF, and as a PDF of a journal column's width.

        caption: how to read it.
        description: what the published one shows, for those who cannot see it.
        leads: whether it is the picture of the notebook's answer.
        files: what `save` has returned for its numbers.
        """
        title = self.title
        if self.is_trial and not self.is_own:
            title = f"Trial: {self._subject or ', '.join(self._changed) or trials.EDITED}"
        _entitle(figure, title)
        paths = [self._path(part, suffix) for suffix in (".png", ".pdf", "_column.pdf")]
        png = _save(figure, paths[0])
        _save(figure, paths[1])
        display.picture(
            png,
            round(figure.get_figwidth() * _SCREEN_DPI),
            caption=caption,
            description=caption if self.is_trial else description or caption,
            files=[*(path.name for path in paths), *files],
            to_top=leads,
            here=self.is_trial,
        )
        plt.close(figure)
        plots.fit_to_column(figure)
        _entitle(figure, title)
        _save(figure, paths[2])

    def save(
        self,
        numbers: pd.DataFrame,
        part: str = "",
        *,
        latex: pd.DataFrame | None = None,
        bold: pd.DataFrame | None = None,
        caption: str | None = None,
    ) -> list[str]:
        """Save tidy numbers as CSV, in full precision, and a formatted table as LaTeX. Returns the files' names."""
        files.write_csv(self._path(part, ".csv"), numbers)
        if latex is None:
            return [self._path(part, ".csv").name]
        if caption and self.title:
            caption = f"{self.title.rstrip('.')}. {caption}"
        label = f"tab:{self._path(part, '').name}"
        self.save_text(to_latex(latex, bold=bold, caption=caption, label=label), part, ".tex")
        return [self._path(part, suffix).name for suffix in (".csv", ".tex")]

    def save_text(self, text: str, part: str, suffix: str) -> None:
        files.write_atomically(self._path(part, suffix), text.encode())

    def versions(self) -> None:
        found = versions("moeadgm", "numpy", "numba", "scipy", "pandas", "moocore", "matplotlib")
        print(f"Versions: Python {platform.python_version()}", *map(" ".join, found.items()), sep=", ")


def _range_of(name: str, values: np.ndarray) -> str:
    ends = span(values)
    return f"*{plain(name)}* {'runs from' if ' to ' in ends else 'is'} {ends}"


def _entitle(figure: Figure, title: str | None) -> None:
    if title:
        figure.suptitle(textwrap.fill(title, int(14 * figure.get_figwidth())), size="medium", parse_math=False)


def _save(figure: Figure, path: Path) -> bytes:
    """With no date inside, so that the same figure gives the same file."""
    undated = {".png": ["Software"], ".pdf": ["CreationDate", "Creator", "Producer"]}
    content = io.BytesIO()
    figure.savefig(content, format=path.suffix[1:], dpi=200, metadata=dict.fromkeys(undated[path.suffix]))
    files.write_atomically(path, content.getvalue())
    figure.set_layout_engine(None)  # laying it out once is enough, and takes longer than drawing it
    return content.getvalue()


def published(name: str) -> pd.DataFrame:
    """A table of other people's numbers, from data/."""
    return pd.read_csv(places.SHIPPED / "data" / f"{name}.csv", encoding="utf-8")
