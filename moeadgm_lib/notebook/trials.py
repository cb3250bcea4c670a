"""Telling a published run of a notebook from a trial, which must never replace the published results.

notebooks/published.json holds each notebook's parameters, and a hash of each code cell and each module beside them.
The notebook's own file cannot serve, since that is what a reader edits.
"""

import ast
import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..storage import files, places
from . import own_files
from .parameters import as_list, is_unset

FREE = ("workers", "output")  # parameters that change no result
_MODULES = "the modules beside them"
EDITED = "cells were edited, added or skipped"


def _records() -> dict[str, Any]:
    records: dict[str, Any] = json.loads(places.RECORD.read_bytes())
    return records


def _digest(source: str) -> str:
    return hashlib.sha256("".join(source.split()).encode()).hexdigest()[:8]


def read_notebook(path: Path) -> tuple[dict[str, Any], list[str]]:
    """A notebook's parameters, and the code of its other cells."""
    parameters = {}
    cells = []
    for cell in json.loads(path.read_bytes())["cells"]:  # not by nbformat, which can take seconds to import
        tags = cell["metadata"].get("tags", [])
        source = "".join(cell["source"])
        if "parameters" in tags:
            parameters = assigned_in(source)
        elif cell["cell_type"] == "code" and "injected-parameters" not in tags and source.strip():
            cells.append(source)
    return parameters, cells


def assigned_in(cell: str) -> dict[str, Any]:
    """The values that a cell of parameters sets, or their code if they are no literals."""
    statements = [each for each in ast.parse(cell).body if isinstance(each, ast.Assign)]
    return {ast.unparse(target): _literal(each.value) for each in statements for target in each.targets}


def _literal(node: ast.expr) -> object:
    try:
        return ast.literal_eval(node)
    except ValueError:
        return ast.unparse(node)


def record_of(path: Path) -> dict[str, Any]:
    parameters, cells = read_notebook(path)
    fixed = {name: value for name, value in parameters.items() if name not in FREE}
    return {"parameters": fixed, "cells": " ".join(map(_digest, cells))}


def record_of_modules() -> dict[str, str]:
    paths = files.visible(places.SHIPPED / "notebooks", "*/*.py")
    return {path.name: _digest(path.read_text("utf-8")) for path in paths}


def edited_modules() -> list[str]:
    """Of those beside the notebooks, the ones that have been loaded and are not as published."""
    loaded = {path.name: source for path, source in own_files.sources().items() if own_files.is_shipped(path)}
    return [name for name, source in loaded.items() if _digest(source.decode()) != _records()[_MODULES].get(name)]


def publish(paths: list[Path]) -> None:
    """Make these notebooks, as they stand, the published ones."""
    records = _records() | {path.stem: record_of(path) for path in paths} | {_MODULES: record_of_modules()}
    lines = ",\n".join(f" {json.dumps(name)}: {json.dumps(record)}" for name, record in sorted(records.items()))
    files.write_atomically(places.RECORD, f"{{\n{lines}\n}}\n".encode())


def _spelling(value: object) -> list[str]:
    """One form for a value and for the text that papermill may deliver in its place."""
    return [] if is_unset(value) else [str(item).lower() for item in as_list(value)]


def changed_parameters(name: str, values: dict[str, Any]) -> list[str]:
    """Each of these values that is not the published one, as "name = value"."""
    published = _records().get(name, {}).get("parameters", {})
    shown = {key: Path(it).name if isinstance(it, str) else it for key, it in values.items() if key in published}
    return [f"{key} = {shown[key]}" for key in shown if _spelling(values[key]) != _spelling(published[key])]


def is_edited(name: str, cells: Sequence[str], earlier: Sequence[str] = ()) -> bool:
    """Whether these cells are anything but an unbroken stretch of the published ones. Repeats do no harm.

    `earlier` ones ran before the notebook made its `Lab`. Each must be published, or only set parameters.
    """
    records = _records()
    if name not in records or cells == [""]:
        return False  # a notebook of the user's own has no published results, and nbval keeps no history
    published = records[name]["cells"].split()
    parameters = [*records[name]["parameters"], *FREE]
    if not all(_digest(cell) in published or _only_sets(parameters, cell) for cell in earlier):
        return True
    seen = list(dict.fromkeys(map(_digest, cells)))
    return not seen or seen[0] not in published or seen != published[published.index(seen[0]) :][: len(seen)]


def _only_sets(parameters: list[str], cell: str) -> bool:
    try:
        statements = ast.parse(cell).body
    except SyntaxError:  # such as a magic
        return False
    if not all(isinstance(statement, ast.Assign) for statement in statements):
        return False
    targets = [target for each in statements if isinstance(each, ast.Assign) for target in each.targets]
    return all(ast.unparse(target) in parameters for target in targets)
