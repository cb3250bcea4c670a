"""A notebook's link to the disk: the studies that it reads or runs, and the files that it writes."""

import io
import os
import platform
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import HTML, Markdown, display

from .. import files
from ..analysis import plots, tables
from ..studies.plan import plan, results_of, settings_of
from ..studies.store import SUFFIX, Store, StoredRun, key_of, versions, write_runs
from ..studies.study import score
from . import places
from .parameters import as_whole, is_unset


class Lab:
    """`name` is the notebook's, and begins the name of each file that it writes.

    Studies come from data/ where it has them, and are otherwise run and kept under .runs/. Only
    `moeadgm reproduce` writes to data/, and unless it is told --stored, it reads nothing from there.
    """

    def __init__(self, name: str, *, output: Any = None, workers: Any = None) -> None:
        self.name = name
        self.output = (
            Path(os.environ.get(places.OUTPUT) or places.default_output()) if is_unset(output) else Path(str(output))
        )
        self.workers = None if is_unset(workers) else as_whole("workers", workers, -1)
        self.recomputes = places.FRESH_STORE in os.environ
        self._store = Path(os.environ.get(places.FRESH_STORE) or self.output / ".runs" / "notebooks")
        plots.use_journal_style()

    def _stored(self, file_name: str) -> list[Path]:
        candidates = dict.fromkeys(folder / "data" / file_name for folder in (self.output, places.SHIPPED))
        return [] if self.recomputes else [path for path in candidates if path.exists()]

    def study(
        self,
        name: str,
        problems: Any,
        algorithms: Any,
        *,
        runs: Any,
        seed: Any,
        packs: bool = True,
        volumes: bool = True,
        **options: Any,
    ) -> pd.DataFrame:
        """`run_study`, with its results, kept as data/<name>. `runs` may be a dict by variant.

        packs: False for a part of another notebook's study, which must not take that file's place.
        volumes: False leaves out hypervolume and IGD+.
        """
        most = max(runs.values()) if isinstance(runs, dict) else as_whole("runs", runs)
        jobs = plan(problems, algorithms, most, as_whole("seed", seed, 0), options)
        jobs = [job for job in jobs if not isinstance(runs, dict) or job.run < runs[job.variant]]
        results = results_of(jobs, self.workers, Store(self._store, self._stored(name + SUFFIX)), name)
        if self.recomputes and packs:
            stored = {
                key_of(settings): StoredRun(settings, result)
                for settings, result in zip(settings_of(jobs), results, strict=True)
            }
            software = versions("moeadgm", "numpy", "numba", "pymoo")
            write_runs(self.output / "data" / (name + SUFFIX), stored.values(), software, compact=True)
        return pd.DataFrame(score(jobs, results, volumes=volumes))

    def measurement(self, name: str, measure: Callable[[], pd.DataFrame], *, again: bool = False) -> pd.DataFrame:
        """A table that no seed repeats, such as times, kept as data/<name>.csv."""
        if not again and (stored := self._stored(f"{name}.csv")):
            return pd.read_csv(stored[0])
        text = measure().to_csv(index=False, float_format="%.4g", lineterminator="\n")
        if self.recomputes:
            files.write_atomically(self.output / "data" / f"{name}.csv", text.encode())
        return pd.read_csv(io.StringIO(text))

    def _path(self, part: str, suffix: str) -> Path:
        return self.output / "figures" / f"{self.name}{'_' * bool(part)}{part}{suffix}"

    def figure(self, figure: Any, part: str = "") -> None:
        """Save a figure as PNG and PDF, with no date in either, and show it."""
        for suffix, metadata in [
            ("png", {"Software": None}),
            ("pdf", {"CreationDate": None, "Creator": None, "Producer": None}),
        ]:
            content = io.BytesIO()
            figure.savefig(content, format=suffix, dpi=200, metadata=metadata)
            files.write_atomically(self._path(part, f".{suffix}"), content.getvalue())
        plt.show()

    def save(
        self, numbers: pd.DataFrame, part: str = "", *, latex: pd.DataFrame | None = None, bold: Any = None
    ) -> None:
        """Save tidy numbers as CSV, and a formatted table as LaTeX."""
        files.write_csv(self._path(part, ".csv"), numbers.round(6))
        if latex is not None:
            files.write_atomically(self._path(part, ".tex"), tables.to_latex(latex, bold=bold).encode())

    def versions(self) -> None:
        found = versions("moeadgm", "numpy", "numba", "scipy", "pandas", "moocore", "matplotlib")
        print(
            f"Versions: Python {platform.python_version()}, "
            + ", ".join(f"{name} {version}" for name, version in found.items())
        )


def published(name: str) -> pd.DataFrame:
    """A table of other people's numbers, from data/."""
    return pd.read_csv(places.SHIPPED / "data" / f"{name}.csv")


def show(table: pd.DataFrame, *, bold: pd.DataFrame | None = None, digits: int = 2) -> None:
    display(HTML(tables.to_html(table, bold=bold, digits=digits)))


def say(text: str) -> None:
    """A sentence with computed numbers, as Markdown."""
    display(Markdown(text))
