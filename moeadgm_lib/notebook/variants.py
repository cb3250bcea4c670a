"""The `variants` parameter: the paper's algorithms and ours by name, and the user's from a file or a cell."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from .. import checks, plain
from ..core.contract import Algorithm
from ..paper import PAPER_VARIANTS, READINGS
from ..search.moead import MOEAD
from ..search.probemix.settings import ProbeMix
from ..search.rivals import RIVALS
from ..search.rivals.from_pymoo import AsItIs, is_pymoos
from ..search.screenmix.settings import ScreenMix
from ..settings import stated_by
from ..studies.naming import name_of
from ..studies.sweeps import changed
from .display import say
from .own_files import is_named, named
from .parameters import as_list, is_unset

SEARCHES = {"ProbeMix": ProbeMix(), "ScreenMix": ScreenMix()} | RIVALS
_SIZES = {"divisions", "subproblems", "neighbors", "replacement_neighbors"}
Variant = Any  # a paper's name, a model or a subclass of plain.MOEAD, which a reading completes; or an algorithm


def as_algorithms(
    variants: object, reading: str = "as_written", *, mine: object = None, sizes: Mapping[str, int] | None = None
) -> dict[str, Algorithm]:
    """What the parameter `variants` names, as a dict by name, with the user's own algorithms first.

    A model takes the tree's place in the reading's Tree-ds, and a subclass of `plain.MOEAD` gets its settings.

    mine: the algorithm of a notebook's cell. It gives way to those that `variants` has of the user's own, unless that
        also has the word "mine".
    sizes: such as {"subproblems": 10, "neighbors": 5}, for each MOEA/D that states no size itself.
    """
    checks.choice("reading", reading, READINGS)
    items = [] if is_unset(variants) else as_list(variants)
    others = [item for item in items if not (isinstance(item, str) and item == "mine")]
    entered = as_variants(others) if others else {}
    ours = [*PAPER_VARIANTS, *SEARCHES.values()]
    own = {name: each for name, each in entered.items() if each not in ours}
    if mine is not None and own and len(others) == len(items):
        say('The algorithm in the cell is left out, since `variants` has your own. Add "mine" there to run it too.')
    elif mine is not None:
        from_cell = as_variants(mine)
        if clashes := from_cell.keys() & entered.keys():
            raise ValueError(f"Your algorithm and one of variants are both called {min(clashes)!r}. Rename yours.")
        own = from_cell | own
    return {name: _sized(under(reading, each), each, sizes or {}) for name, each in (own | entered).items()}


def _sized(algorithm: Any, variant: Variant, sizes: Mapping[str, int]) -> Algorithm:
    if not sizes or not isinstance(algorithm, MOEAD | plain.MOEAD):
        return algorithm  # type: ignore[no-any-return]
    stated = {*stated_by(type(algorithm)), *getattr(variant, "changes", ())}
    stated |= {name for name in _SIZES if getattr(algorithm, name) != getattr(MOEAD, name)}
    return algorithm if stated & _SIZES else changed(algorithm, **sizes)


def _is_dict_text(value: object) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"(?s)\s*\{.*\}\s*", value))


def as_variants(value: object) -> dict[str, Variant]:
    """By name, from one item, a list of them, or a dict. "all" stands for the paper's eight."""
    found: dict[str, Variant] = {}
    for item in as_list(value):
        if _is_dict_text(item):
            import yaml  # papermill's own, which delivers such a parameter as text

            item = yaml.safe_load(item)
        if isinstance(item, str) and is_named(item) and isinstance(named(item), Mapping):
            item = named(item)  # such as a sweep
        if isinstance(item, Mapping):
            by_name = {name if isinstance(name, str) else str(name): _swept(name, each) for name, each in item.items()}
        elif isinstance(item, str) and item == "all":
            by_name = {name: name for name in PAPER_VARIANTS}
        else:
            by_name = {_name_of(item): _resolved(item)}
        for name, variant in by_name.items():
            if found.setdefault(name, variant) != variant:
                raise ValueError(f"Two of variants are called {name!r}. Rename one, or pass a dict by name.")
    if not found:
        raise ValueError('variants is empty. Pass one or more, as in -p variants "[Tree-ds, ideas.py:Mine]".')
    return found


@dataclass
class _WithChanges:
    """A subclass of plain.MOEAD from a sweep. A reading gives it the settings that the sweep does not."""

    kind: Any
    changes: dict[str, object]


def _swept(name: object, item: object) -> Variant:
    maker, changes = getattr(name, "made_from", (None, {}))
    return _WithChanges(maker, changes) if _is_subclass(maker) and type(item) is maker else _resolved(item)


def is_papers(name: str, variant: Variant) -> bool:
    return isinstance(variant, str) and variant == name


def under(reading: str, variant: Variant) -> Algorithm:
    """The algorithm. A model takes the tree's place in Tree-ds, and a subclass of plain.MOEAD gets its settings."""
    if isinstance(variant, str):
        return READINGS[reading][variant]
    if isinstance(variant, Algorithm):
        return variant
    if isinstance(variant, _WithChanges):
        return variant.kind.like(READINGS[reading]["Tree-ds"], **variant.changes)
    if _is_subclass(variant):
        return variant.like(READINGS[reading]["Tree-ds"])
    return replace(READINGS[reading]["Tree-ds"], model=variant)


def _is_subclass(variant: Variant) -> bool:
    return isinstance(variant, type) and issubclass(variant, plain.MOEAD)


def _name_of(item: object) -> str:
    """Only the paper's variants get their bare names, since those stand for a reading's settings."""
    if isinstance(item, str):
        name = item.rpartition(":")[2].strip()
        return f"my {name}" if ":" in item and name in PAPER_VARIANTS else name
    name = item.__name__ if isinstance(item, type) else name_of(item)
    if name not in PAPER_VARIANTS:
        return name
    readings = [reading for reading, variants in READINGS.items() if variants[name] == item]
    return f"{name} ({readings[-1].replace('_', ' ')})" if readings else f"my {name}"


def _resolved(item: object) -> Variant:
    if isinstance(item, str) and item in PAPER_VARIANTS:
        return item
    if isinstance(item, str):
        item = SEARCHES.get(item) or _from_file(item)
    if isinstance(item, type):
        try:
            made = under("as_written", item) if _is_subclass(item) else item()
        except TypeError as error:
            fix = f"If it needs arguments, write mine = {item.__name__}(...) and name that."
            raise ValueError(f"{item.__name__}() cannot be made ({error}). {fix}") from None
        item = item if _is_subclass(item) else made
    if is_pymoos(item):
        item = AsItIs(item)
    try:
        under("as_written", item)
    except ValueError as error:
        raise ValueError(
            f"Each of variants must be an algorithm, a gm.Search or a model. As a model: {error}"
        ) from None
    return item


def _from_file(item: str) -> object:
    if not is_named(item):
        names = ", ".join([*PAPER_VARIANTS, *SEARCHES])
        raise ValueError(f"Each of variants must be one of {names}, or such as ideas.py:Mine, not {item!r}.")
    return named(item)
