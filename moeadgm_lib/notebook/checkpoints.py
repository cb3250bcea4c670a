"""Choosing a notebook's own checkpoint, among those that its earlier runs have left."""

import contextlib
import re
from pathlib import Path

from ..history import checkpoint, old_formats
from ..history.checkpoint import OwnCheckpoint
from ..history.snapshot import Snapshot
from ..problems.base import BaseProblem
from ..problems.declaration import Declaration


def choose(folder: Path, problem: BaseProblem, seed: int | None) -> Path:
    """The latest whose function looks like today's, so that undoing an edit brings its evaluations back.

    Failing that, the latest of all, which the gate may still let through.
    """
    name = re.sub(r"\W+", "_", problem.name)[:40]
    today = Snapshot.of(problem)
    declaration = problem.declaration
    paths = sorted(folder.glob(f"{name}-*.jsonl"), key=lambda path: path.stat().st_mtime_ns, reverse=True)
    usable = []
    for path in paths:
        with contextlib.suppress(ValueError):  # a damaged one
            header, lines = checkpoint.read(path, declaration.labels())
            if header is None or not lines or seed not in (None, header.run["seed"]):
                continue
            if Declaration.labelled(header.labels).kind != declaration.kind:
                continue
            then = old_formats.beside_today(header, [], problem, today)[0].function
            if then and today and today.is_like(then):
                return OwnCheckpoint(path)
            usable.append(path)
    return OwnCheckpoint(usable[0]) if usable else OwnCheckpoint.named(folder, name)
