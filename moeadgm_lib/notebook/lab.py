"""A notebook's link to the disk: the studies that it reads or runs, and the files that it writes."""

import io
import os
import platform
import re
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython import get_ipython
from IPython.display import HTML, Markdown, display

from ..analysis import plots, tables
from ..problems.base import BaseProblem
from ..storage import files, places
from ..storage.fingerprint import NoFingerprint, fingerprint
from ..studies.plan import plan, results_of, settings_of
from ..studies.store import SUFFIX, Store, StoredRun, key_of, versions, write_runs
from ..studies.study import score
from . import trials
from .parameters import as_whole, is_unset


class Lab:
    """`name` is the notebook's, and begins the name of each file that it writes.

    Studies come from data/ where it has them, and are otherwise run and kept under .runs/. Only
    `moeadgm reproduce` writes to data/, and unless it is told --stored, it reads nothing from there.
    Once a parameter or a cell differs from the published notebook's, the run is a trial, and writes to trials/.
    """

    EXPERIMENT = "the published experiment"

    def __init__(self, name: str, *, output: Any = None, workers: Any = None) -> None:
        self.name = name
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
        self._is_trial, self._subject = False, ""
        plots.use_journal_style()
        self._check_for_trial()

    def _check_for_trial(self) -> bool:
        """Say so when the run has become a trial."""
        if not self._is_trial and (self._changed or trials.is_edited(self.name, self._history[self._first_cell :])):
            self._is_trial, folder = True, self._for_trials / "figures"
            shown = folder.relative_to(places.SHIPPED) if folder.is_relative_to(places.SHIPPED) else folder
            reason = f"`{'`, `'.join(self._changed)}`" if self._changed else trials.EDITED
            say(f"**This is a trial, not {self.EXPERIMENT}**: {reason}. Its files go to `{shown}`.")
        return self._is_trial

    @property
    def is_trial(self) -> bool:
        return self._check_for_trial()

    @property
    def output(self) -> Path:
        return self._for_trials if self.is_trial else self._home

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
        self, name: str, problems: Any, algorithms: Any, *, runs: Any, seed: Any, packs: bool = True,
        volumes: bool = True, keeps: Sequence[str] = (), **options: Any,
    ) -> pd.DataFrame:  # fmt: skip
        """`run_study`, with its results, kept as data/<name>. `runs` may be a dict by variant.

        packs: False for a part of another notebook's study, which must not take that file's place.
        keeps: the variants of other people, whose stored runs even `moeadgm reproduce` uses.
        volumes: False leaves out hypervolume and IGD+.
        """
        most = max(runs.values()) if isinstance(runs, dict) else as_whole("runs", runs)
        jobs = plan(problems, algorithms, most, as_whole("seed", seed, 0), options)
        jobs = [job for job in jobs if not isinstance(runs, dict) or job.run < runs[job.variant]]
        self.about(list(dict.fromkeys(job.label for job in jobs)), most)
        store, shipped = Store(self._store, self._stored(name + SUFFIX)), places.SHIPPED / "data" / (name + SUFFIX)
        if keeps and shipped.exists():
            theirs = {key_of(each) for job, each in zip(jobs, settings_of(jobs), strict=True) if job.variant in keeps}
            store.packed |= {key: run for key, run in Store(self._store, [shipped]).packed.items() if key in theirs}
        results = results_of(jobs, self.workers, store, name)
        if self.recomputes and packs:
            stored = {key_of(run.settings): run for run in map(StoredRun, settings_of(jobs), results)}
            software = versions("moeadgm", "numpy", "numba", "pymoo")
            write_runs(self.output / "data" / (name + SUFFIX), stored.values(), software, compact=True)
        return pd.DataFrame(score(jobs, results, volumes=volumes))

    def measurement(self, name: str, measure: Callable[[], pd.DataFrame], *, again: bool = False) -> pd.DataFrame:
        """A table that is not made of runs, such as times, kept as data/<name>.csv. Other parameters measure anew."""
        if not again and not self._changed and (stored := self._stored(f"{name}.csv")):
            return pd.read_csv(stored[0])
        text = measure().to_csv(index=False, float_format="%.4g", lineterminator="\n")
        if self.recomputes:
            files.write_atomically(self.output / "data" / f"{name}.csv", text.encode())
        return pd.read_csv(io.StringIO(text))

    def timing(self, name: str, measure: Callable[[], pd.DataFrame], *, again: bool) -> pd.DataFrame:
        """A measurement that even `moeadgm reproduce` keeps while data/ has it, so that its files stay the same."""
        stored = places.SHIPPED / "data" / f"{name}.csv"
        return pd.read_csv(stored) if stored.exists() and not again else self.measurement(name, measure, again=True)

    def checkpoint(self, problem: BaseProblem, **settings: Any) -> Path:
        """A file that belongs to this very function and these settings, so that an edit starts another."""
        try:
            key = problem.key()
        except NoFingerprint:
            key = problem.key(code_only=True)
        name = re.sub(r"\W+", "_", problem.name)[:40]
        return self._store / "checkpoints" / f"{name}-{fingerprint([key, settings])[:12]}.jsonl"

    def _path(self, part: str, suffix: str) -> Path:
        return self.output / "figures" / f"{self.name}{'_' * bool(part)}{part}{suffix}"

    def figure(self, figure: Any, part: str = "") -> None:
        """Save a figure as PNG and PDF, with no date in either, and show it."""
        if self.is_trial:
            caption = f"Trial: {self._subject or ', '.join(self._changed) or trials.EDITED}"
            figure.suptitle(textwrap.fill(caption, int(14 * figure.get_figwidth())), size="medium", parse_math=False)
        undated = {"png": ["Software"], "pdf": ["CreationDate", "Creator", "Producer"]}
        for suffix, left_out in undated.items():
            content = io.BytesIO()
            figure.savefig(content, format=suffix, dpi=200, metadata=dict.fromkeys(left_out))
            files.write_atomically(self._path(part, f".{suffix}"), content.getvalue())
            figure.set_layout_engine(None)  # laying it out once is enough, and takes longer than drawing it
        plt.show()

    def save(
        self, numbers: pd.DataFrame, part: str = "", *, latex: pd.DataFrame | None = None, bold: Any = None
    ) -> None:
        """Save tidy numbers as CSV, in full precision, and a formatted table as LaTeX."""
        files.write_csv(self._path(part, ".csv"), numbers)
        if latex is not None:
            files.write_atomically(self._path(part, ".tex"), tables.to_latex(latex, bold=bold).encode())

    def versions(self) -> None:
        found = versions("moeadgm", "numpy", "numba", "scipy", "pandas", "moocore", "matplotlib")
        print(f"Versions: Python {platform.python_version()}", *map(" ".join, found.items()), sep=", ")


def published(name: str) -> pd.DataFrame:
    """A table of other people's numbers, from data/."""
    return pd.read_csv(places.SHIPPED / "data" / f"{name}.csv", encoding="utf-8")


def show(table: pd.DataFrame, *, bold: pd.DataFrame | None = None, digits: int = 2, most: int | None = None) -> None:
    """A table with all its rows, or with `most` of them, spread evenly from the first to the last."""
    if most is not None and len(table) > most:
        say(f"This table is cut: it shows {most} of {len(table):,} rows, spread evenly from the first to the last.")
        table = table.iloc[np.linspace(0, len(table) - 1, most).round().astype(int)]
    display(HTML(tables.to_html(table, bold=bold, digits=digits)))


def say(text: str) -> None:
    """A sentence with computed numbers, as Markdown."""
    display(Markdown(text))
