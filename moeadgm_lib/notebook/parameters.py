"""Notebook parameters, which papermill may deliver as text: "[30, 50]", "3" or "false"."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from .. import checks
from ..formats.readers import read_problem
from ..problems.base import BaseProblem
from ..problems.convert import as_problem
from ..problems.counting import LOTZ, OneMinMax
from ..problems.knapsack import Knapsack
from ..problems.landscapes import RMNK
from ..problems.quadratic import MUBQP, MaxCut
from ..problems.traps import BiTrap, OverlappingTrap, RandomTrap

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
    """A list as it is, one value as a list of one, and text split at commas. It may hold lists in turn."""
    if not isinstance(value, str):
        return list(value) if isinstance(value, list | tuple | range) else [value]
    if re.match(r"\s*\[(.*,)?\s*\[", value):
        import yaml  # papermill's own

        try:
            return list(yaml.load(value, yaml.BaseLoader))
        except yaml.YAMLError:
            raise ValueError(f"The brackets of {value} do not match.") from None
    return [item.strip(" '\"") for item in value.strip().strip("[]()").split(",") if item.strip()]


def _filled(name: str, items: list[Any]) -> list[Any]:
    if not items:
        raise ValueError(f'{name} is empty. Pass one or more, as in -p {name} "[a, b]".')
    return list(dict.fromkeys(items))


def as_wholes(name: str, value: object, low: int = 1) -> list[int]:
    label = f'Each of {name} (pass a list as -p {name} "[30, 50]")'
    return _filled(name, [as_whole(label, item, low) for item in as_list(value)])


def as_choices(name: str, value: object, options: Collection[str]) -> list[str]:
    """Some of the options, or "all"."""
    items = list(options) if as_list(value) == ["all"] else as_list(value)
    return _filled(name, [checks.choice(f"Each of {name}", item, options) for item in items])


def as_paths(value: object) -> list[str]:
    return [str(value)] if isinstance(value, str | Path) and Path(value).exists() else list(map(str, as_list(value)))


def as_problems(problem: Any, sizes: object) -> list[BaseProblem]:
    """A family's name or a function of n gives one problem for each size; a path or a problem gives itself."""
    if isinstance(problem, str) and problem in FAMILIES:
        problem = FAMILIES[problem]
    if callable(problem) and not hasattr(problem, "n_var"):
        return [as_problem(problem(n_bits)) for n_bits in as_wholes("sizes", sizes)]
    if not isinstance(problem, str | Path | list | tuple):
        return [as_problem(problem)]
    if not isinstance(problem, str | Path) or not Path(problem).exists():
        items = as_list(problem)
        whole_ones = [item for item in items if isinstance(item, list | tuple) or item in FAMILIES]
        if len(items) == len(whole_ones) == 1:
            return as_problems(items[0], sizes)
        if whole_ones:
            raise ValueError("This notebook takes one family of problems. For several, run your_algorithm.")
    if missing := [path for path in as_paths(problem) if not Path(path).exists()]:
        raise ValueError(f"problem must be an instance file or one of {', '.join(FAMILIES)}, not {missing[0]!r}.")
    return [read_problem(as_paths(problem))]
