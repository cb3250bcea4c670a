"""Taking over the settings of a compiled variant, and checking them. Nothing here is part of the method."""

import dataclasses
import functools
import inspect
import re
from typing import Any

from .. import checks
from ..search.weights import default_divisions, subproblem_count
from . import models

_PLAIN = {"GA": models.GA, "UMDA": models.UMDA, "PBIL": models.PBIL, "Tree": models.Tree}
_BUILT_IN = {"mutation": "vector"}  # how the plain models work, where that is not the compiled default
_ELSEWHERE = ("global_mating", "relearn")  # the first is a setting of the search here, and every tree is relearned


def taken_from(variant: Any, kind: type, changes: dict[str, Any]) -> dict[str, Any]:
    """The arguments that make a `kind` like the variant. Changes come last, and may name a subclass's own."""
    if not dataclasses.is_dataclass(variant) or not hasattr(variant, "model"):
        raise ValueError(f'like takes a variant, such as gm.READINGS["closest"]["Tree-ds"], not {variant!r}.')
    compiled_only = {each.name for each in dataclasses.fields(variant)} - _names(kind)
    if lacking := sorted(compiled_only & set(changes)):
        raise ValueError(f"plain.MOEAD has no option {lacking[0]}. Override a method for that.")
    taken = _taken(variant, kind) | changes
    model = taken["model"]
    if _is_compiled(model):
        plain_kind = _PLAIN[type(model).__name__]
        taken["model"] = plain_kind(**_taken(model, plain_kind))
        if getattr(model, "global_mating", 0):
            taken.setdefault("global_mating", model.global_mating)
    return taken


def declared_by(subclass: type, kind: type) -> dict[str, Any]:
    """The settings that stand in the body of a subclass, or of a class between the two."""
    between = subclass.__mro__[: subclass.__mro__.index(kind)]
    return {name: value for each in reversed(between) for name, value in vars(each).items() if name in _names(kind)}


def use_as_defaults(subclass: Any, kind: type) -> None:
    """Those settings would otherwise be overwritten, silently, by the defaults of the dataclass."""
    own = {name: value for name, value in vars(subclass).items() if name in _names(kind)}
    if not own:
        return
    if "__init__" in vars(subclass) or inspect.get_annotations(subclass).keys() - own.keys():
        names = ", ".join(own)
        raise ValueError(f"{subclass.__name__} takes arguments of its own, so pass {names} as an argument too.")
    subclass.__init__ = functools.partialmethod(subclass.__init__, **own)


def _names(kind: type) -> set[str]:
    return {each.name for each in dataclasses.fields(kind)}


def _is_compiled(model: object) -> bool:
    return hasattr(model, "new_state") and type(model).__name__ in _PLAIN


def _taken(settings: Any, kind: type) -> dict[str, Any]:
    taken = {}
    for each in dataclasses.fields(settings):
        value = getattr(settings, each.name)
        if each.name in _names(kind):
            is_lacking = value == "1/n" or (value is None and each.name == "mutation_rate")
            taken[each.name] = value
        else:
            is_lacking = value != _BUILT_IN.get(each.name, each.default) and each.name not in _ELSEWHERE
        if is_lacking:
            raise ValueError(f"plain.{kind.__name__} lacks {each.name}={value!r}. Override a method for that.")
    return taken


def checked_population(search: Any, n_bits: int, n_objectives: int) -> int:
    """The number of subproblems. Raises ValueError for any setting that a run could not use."""
    divisions = default_divisions(n_objectives) if search.divisions is None else search.divisions
    count = subproblem_count(n_objectives, checks.whole("divisions", divisions))
    checks.whole("The number of subproblems, which divisions sets,", count, 1, checks.MAX_SUBPROBLEMS)
    checks.fits_in_memory(50 * count * n_bits, f"{count:,} models of {n_bits:,} bits", "Lower divisions.")
    checks.whole("neighbors", search.neighbors, 1, count)
    if search.replacement_neighbors is not None:
        checks.whole("replacement_neighbors", search.replacement_neighbors, 1, count)
    checks.whole("max_replacements", search.max_replacements)
    checks.real("global_mating", search.global_mating, 0, 1)
    checks.choice("ds_compares", search.ds_compares, ("bits", "objectives"))
    checks.choice("scalarization", search.scalarization, ("tchebycheff", "weighted_sum"))
    for name in ("ds", "ties_replace", "normalize"):
        checks.switch(name, getattr(search, name))
    _check_model(search.model, n_bits)
    return count


def _check_model(model: Any, n_bits: int) -> None:
    if isinstance(model, type) or not all(hasattr(model, method) for method in ("learn", "sample")):
        own = "an object with learn(selected, rng) and sample(rng)"
        raise ValueError(f"model must be such as plain.Tree(), or {own}, not {model!r}.")
    if isinstance(model, models.UMDA | models.Tree):
        rate = re.fullmatch(r"1/(\d+\.?\d*)", str(model.prior))
        if not rate or float(rate[1]) <= 2:
            checks.real('prior, unless it is a rate such as "1/22",', model.prior)
    if isinstance(model, models.Tree):
        checks.fits_in_memory(80 * n_bits**2, f"A tree of {n_bits:,} bits", "Use gm.MOEAD.")
        if not re.fullmatch(r"None|p<0?\.\d+", str(model.threshold)):
            checks.real('threshold, unless it is None or a level such as "p<0.25",', model.threshold)
    if isinstance(model, models.PBIL):
        for name in _names(models.PBIL):
            checks.real(name, getattr(model, name), 0, 1)
