"""Reading a store again, without the problems or the algorithms."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ..storage import files
from . import contents
from .scoring import Entry, Task, scored
from .store import SUFFIX, StoredRun, key_of, read_or_warn, read_runs

if TYPE_CHECKING:
    import pandas as pd


def load_study(path: files.PathLike, *, keep_results: bool = False) -> "pd.DataFrame":
    """A store as the table that `run_study` gave. Studies that share a store are scored together.

    Problems or variants that differ and share a name are all kept: the latest has the name, and others a number.
    A store of release 0.3.0 or earlier has neither your names nor exact fronts, until `run_study` has used it again.
    """
    import pandas as pd

    problems = list(contents.read(Path(path))) or list(_without_contents(_runs_in(Path(path))))
    if not problems:
        raise ValueError(f"{path} holds no finished run. Pass the folder that run_study had as store=.")
    table = pd.DataFrame([row for task, entries in problems for row in scored(task, entries)])
    return table if keep_results else table.drop(columns="result")


def _without_contents(runs: list[StoredRun]) -> Iterator[tuple[Task, list[Entry]]]:
    """Whatever differs in any setting gets a name of its own."""
    problems: dict[str, list[StoredRun]] = {}
    for run in sorted(runs, key=lambda run: (run.result.problem, run.result.seed)):
        problems.setdefault(run.settings["problem"], []).append(run)
    labels: dict[str, str] = {}
    for key, group in problems.items():
        names: dict[str, str] = {}
        seeds = sorted({run.result.seed for run in group})
        entries = []
        for settings, result in sorted(group, key=lambda run: key_of(run.settings | {"seed": 0})):
            model = result.algorithm.get("model")
            name = model["name"] + "-ds" * result.algorithm["ds"] if isinstance(model, dict) else None
            variant = _numbered(names, key_of(settings | {"seed": 0}), name or result.algorithm["name"])
            entries.append(Entry(variant, seeds.index(result.seed), result))
        yield Task(_numbered(labels, key, group[0].result.problem), group[0].result.n_bits), entries


def _numbered(given: dict[str, str], key: str, name: str) -> str:
    copies = sum(taken.split(" #")[0] == name for taken in given.values())
    return given.setdefault(key, f"{name} #{copies + 1}" if copies else name)


def _runs_in(path: Path) -> list[StoredRun]:
    if not path.is_dir():
        return read_runs(path)
    return [run for file in files.visible(path, f"*{SUFFIX}") for run in read_or_warn(file, "It is left out.")]


def load_runs(path: files.PathLike) -> "pd.DataFrame":
    """Every run in a store's folder or in one file, whichever revision of an algorithm made it."""
    import pandas as pd

    columns = ["problem", "algorithm", "revision", "seed", "evaluations", "settings", "result"]
    rows = [
        (run.problem, run.algorithm["name"], run.algorithm["revision"], run.seed, run.evaluations, settings, run)
        for settings, run in _runs_in(Path(path))
    ]
    return pd.DataFrame(rows, columns=columns)
