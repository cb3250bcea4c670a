"""Stored runs. One format serves a store's single runs and the files in data/ that pack a whole study."""

import hashlib
import importlib.metadata
import json
import lzma
import math
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from ..running.result import Result
from ..storage import files
from .scoring import Task

VERSION = 2
SUFFIX = ".json.xz"
Settings = dict[str, Any]  # all that decides a run: the problem's hash, the algorithm, the seed and the options


class StoredRun(NamedTuple):
    settings: Settings
    result: Result


def key_of(settings: Settings) -> str:
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:32]


def versions(*packages: str) -> dict[str, str]:
    found = {}
    for package in packages:
        try:
            found[package] = importlib.metadata.version(package)
        except importlib.metadata.PackageNotFoundError:
            found[package] = "not installed"
    return found


def write_runs(path: Path, runs: Iterable[StoredRun], software: dict[str, str], *, compact: bool = False) -> None:
    """`compact` compresses hard and leaves out each run's dependencies and function, which would be most of it."""
    left_out = {"links": None, "function": None} if compact else {}
    entries = [{"settings": run.settings, "result": run.result.to_dict() | left_out} for run in runs]
    text = files.encode("runs", VERSION, {"software": software, "runs": entries})
    files.write_atomically(path, lzma.compress(text, preset=6 | lzma.PRESET_EXTREME if compact else 0))


def read_runs(path: Path) -> list[StoredRun]:
    with files.decoded(path, files.read_bytes(path, math.inf), "runs", VERSION) as content:
        version = content["version"]
        return [StoredRun(entry["settings"], Result.from_dict(entry["result"], version)) for entry in content["runs"]]


def read_or_warn(path: Path, consequence: str) -> list[StoredRun]:
    try:
        return read_runs(path)
    except files.NewerFormat:
        raise
    except ValueError as error:
        warnings.warn(f"{error} {consequence}", stacklevel=2)
        return []


class Store:
    """A folder with one file for each run, named by its key, and any packed studies to look in first."""

    LISTS_STUDIES: ClassVar[bool] = True  # whether each study leaves its contents there, for `load_study`
    title: str | None = None  # of the progress bar

    def __init__(self, folder: files.PathLike, packs: Iterable[Path] = ()) -> None:
        self.folder = Path(folder)
        if self.folder.exists() and not self.folder.is_dir():
            raise ValueError(f"store must be a folder, but {folder} is a file.")
        runs = [run for pack in packs for run in read_or_warn(pack, "Its runs are computed again.")]
        self.packed = {key_of(run.settings): run for run in runs}
        self.software = versions("moeadgm", "numpy", "numba")

    def get(self, settings: Settings) -> Result | None:
        key = key_of(settings)
        if key in self.packed:
            return self.packed[key].result
        path = self.folder / f"{key}{SUFFIX}"
        runs = read_or_warn(path, "That run is computed again.") if path.exists() else []
        return next((run.result for run in runs if key_of(run.settings) == key), None)

    def found_under(self, settings: Settings) -> Settings:
        """A run that also kept its history serves a study that asks for none."""
        if {"history", "keep_evaluations"} & set(settings["options"]) or self._has(settings):
            return settings
        fuller = settings | {"options": settings["options"] | {"history": True}}
        return fuller if self._has(fuller) else settings

    def _has(self, settings: Settings) -> bool:
        key = key_of(settings)
        return key in self.packed or (self.folder / f"{key}{SUFFIX}").exists()

    def written(self, settings: Settings) -> float:
        path = self.folder / f"{key_of(settings)}{SUFFIX}"
        return path.stat().st_mtime if path.exists() else 0.0

    def put(self, settings: Settings, result: Result) -> None:
        write_runs(self.folder / f"{key_of(settings)}{SUFFIX}", [StoredRun(settings, result)], self.software)

    def finish(self, tasks: list[Task], runs: list[StoredRun]) -> None:
        """Called when a study has all its runs."""
