"""Notebook parameters, which papermill may deliver as text: "[30, 50]", "3" or "false"."""

import glob
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .. import checks
from ..formats.problems import read_all, read_problem, with_front
from ..problems.base import BaseProblem, CompiledProblem
from ..problems.convert import as_problem
from ..problems.counting import LOTZ, OneMinMax
from ..problems.instances import instance, is_instance_name
from ..problems.knapsack import Knapsack
from ..problems.landscapes import RMNK
from ..problems.quadratic import MUBQP, MaxCut
from ..problems.traps import BiTrap, OverlappingTrap, RandomTrap
from . import own_files

FAMILIES: dict[str, Any] = {
    "BiTrap": BiTrap,
    "ScatteredBiTrap": lambda n_bits: BiTrap(n_bits, shuffle=1),
    "UnrelatedTraps": lambda n_bits: RandomTrap(n_bits, complementary=False, seed=1),
    "OverlappingTrap": lambda n_bits: OverlappingTrap(n_bits, shuffle=1),
    "LOTZ": LOTZ,
    "OneMinMax": OneMinMax,
} | {kind.__name__: lambda n_bits, kind=kind: kind.random(n_bits, seed=1) for kind in (Knapsack, RMNK, MUBQP, MaxCut)}


def is_unset(value: object) -> bool:
    return value is None or (isinstance(value, str) and value.lower() in ("", "none", "null"))


def as_whole(name: str, value: object, low: int = 1) -> int:
    if isinstance(value, str) and re.fullmatch(r"\s*[+-]?\d[\d_]*(\.\d*)?([eE]\+?\d+)?\s*", value):
        value = int(value) if value.strip().isdigit() else float(value)
    return checks.whole(name, value, low)


def as_switch(name: str, value: object) -> bool:
    words = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
    return checks.switch(name, words.get(str(value).strip().lower(), value))


def as_list(value: object) -> list[Any]:
    """A list as it is, one value as a list of one, and text split at the commas that are no part of a path.

    It may hold lists in turn.
    """
    if not isinstance(value, str):
        return list(value) if isinstance(value, list | tuple | range) else [value]
    if _is_path(value) or value.strip().startswith("{"):
        return [value]
    if re.match(r"\s*\[(.*,)?\s*\[", value):
        import yaml  # papermill's own

        try:
            return list(yaml.load(value, yaml.BaseLoader))
        except yaml.YAMLError:
            raise ValueError(f"The brackets of {value} do not match.") from None
    text = value.strip()
    pieces = (text[1:-1] if text[:1] + text[-1:] in ("[]", "()") else text).split(",")
    items = []
    while pieces:
        joined = [",".join(pieces[:end]).strip(" '\"") for end in range(1, len(pieces) + 1)]
        count = next((count for count in range(len(joined), 1, -1) if _is_path(joined[count - 1])), 1)
        items.append(joined[count - 1])
        del pieces[:count]
    return [item for item in items if item]


def _is_path(text: str) -> bool:
    """Whether it names a file, a folder, something in a Python file, or a pattern that some file matches."""
    file, _, name = text.rpartition(":")
    path = file if own_files.is_named(text) and name.strip().isidentifier() else text
    return os.path.exists(path) or ("*" in path and bool(glob.glob(path)))


def as_sizes(value: object) -> list[int]:
    label = 'Each of sizes (pass a list as -p sizes "[30, 50]")'
    if not (sizes := [as_whole(label, item) for item in as_list(value)]):
        raise ValueError('sizes is empty. Pass one or more, as in -p sizes "[30, 50]".')
    return list(dict.fromkeys(sizes))


def like(default: object, value: object) -> object:
    """A parameter as papermill has delivered it, as the kind of value that its default is."""
    is_list = isinstance(default, list) or (isinstance(value, str) and value[:1] + value[-1:] == "[]")
    if is_list and not is_unset(value):
        return [like(default[0] if isinstance(default, list) and default else None, item) for item in as_list(value)]
    if is_unset(value):
        return None
    if not isinstance(value, str) or isinstance(default, str):
        return value
    if re.fullmatch(r"[1-9][\d_]*(\.0*)?([eE]\+?\d+)?|0", value.strip()):
        return as_whole("A number", value, 0)
    return {"true": True, "false": False}.get(value.strip().lower(), value)


def as_paths(value: object) -> list[str]:
    return list(map(str, as_list(value)))


def as_problems(problem: object, sizes: object = None, front: object = None) -> dict[str, BaseProblem]:
    """What the parameters `problem`, `sizes` and `front` name, as a dict by the names that the tables have."""
    items = as_list(problem)
    if len(items) > 1 and all(map(_is_file, items)) and all(_is_one_graph(read_problem(item)) for item in items):
        items = [items]  # the files of one MAXCUT instance
    found: dict[str, BaseProblem] = {}
    for item in items:
        for label, each in _made(item, sizes):
            if found.setdefault(label, each) is not each:
                raise ValueError(f"Two problems are called {label}. Pass them as a dict by name.")
    _give_fronts(list(found.values()), front)
    return found


def _is_one_graph(problem: BaseProblem) -> bool:
    return isinstance(problem, MaxCut) and problem.n_objectives == 1


def _is_file(item: object) -> bool:
    return isinstance(item, str | Path) and os.path.isfile(item)


def _made(item: Any, sizes: object) -> Iterator[tuple[str, BaseProblem]]:
    if own_files.is_named(item):
        given = own_files.named(item)
        for each in given if isinstance(given, list | tuple) else [given]:
            yield from _made(each, sizes)
    elif isinstance(item, Mapping):
        for name, each in item.items():
            problems = [problem for _, problem in _made(each, sizes)]
            yield from ((f"{name}({one.n_bits})" if len(problems) > 1 else str(name), one) for one in problems)
    elif isinstance(item, str) and item in FAMILIES:
        yield from ((f"{item}({each.n_bits})", each) for _, each in _made(FAMILIES[item], sizes))
    else:
        yield from ((each.name, each) for each in _unnamed(item, sizes))


def _unnamed(item: Any, sizes: object) -> list[BaseProblem]:
    if callable(item) and not hasattr(item, "n_var"):
        return [as_problem(item(n_bits)) for n_bits in as_sizes(sizes)]
    if isinstance(item, list | tuple) or _is_file(item):
        return [read_problem(item)]
    if is_instance_name(item):
        return [instance(item)]
    if not isinstance(item, str | Path):
        return [as_problem(item)]
    pattern = os.path.join(glob.escape(str(item)), "*") if os.path.isdir(item) else str(item)
    if paths := sorted(filter(os.path.isfile, glob.glob(pattern))):
        return read_all(paths)
    others = "an instance's name, a file, a folder, a pattern such as instances/*.dat, or such as grid.py:problems"
    raise ValueError(f"problem must be one of {', '.join(FAMILIES)}, {others}, not {str(item)!r}.")


def _give_fronts(problems: list[BaseProblem], front: object) -> None:
    """One file for each problem, in their order. "none" stands for a problem that has none."""
    if is_unset(front):
        return
    paths = as_paths(front)
    if len(paths) != len(problems):
        names = ", ".join(problem.name for problem in problems)
        raise ValueError(f'front has {len(paths)} files, and needs one, or "none", for each of: {names}.')
    for problem, path in zip(problems, paths, strict=True):
        if is_unset(path):
            continue
        if not isinstance(problem, CompiledProblem) or problem.pareto_front is not None:
            raise ValueError(f"{problem.name} takes no front from a file. It has its own, or takes pareto_front=.")
        with_front(problem, path)
