"""The base of plain.MOEAD: taking over a compiled variant's settings, and checking them. None of it is the method."""

import copy
import dataclasses
import re
from typing import Any, ClassVar, Self

from .. import checks
from ..core.contract import RunningSearch, SearchInput
from ..core.loop import Run
from ..core.python_models import extras_of
from ..core.search import Search
from ..search.weights import divisions_for, subproblem_count
from ..settings import built, stated_by
from ..storage import method
from . import models

_PLAIN = {"GA": models.GA, "UMDA": models.UMDA, "PBIL": models.PBIL, "Tree": models.Tree}
_BUILT_IN = {"mutation": "vector"}  # how the plain models work, where that is not the compiled default
_ELSEWHERE = ("global_mating", "relearn")  # the first is a setting of the search here, and every tree is relearned


@dataclasses.dataclass(kw_only=True, eq=False)
class Bookkeeping(Search):
    """compiled_tree: the stock tree learns and samples in compiled code. It is as good, with another run."""

    HAS_GENERATIONS: ClassVar[bool] = True

    compiled_tree: bool = checks.added(False)

    @classmethod
    def like(cls, variant: object, **changes: object) -> Self:
        """With the settings of a variant from `gm.READINGS`, and with these changes.

        A setting that the subclass itself states, such as `neighbors = 5`, is kept.
        """
        stated = stated_by(cls) | _own_defaults(cls)
        taken = _taken_from(variant, _method_of(cls), stated, changes)
        changes = {name: taken.pop(name) if name in taken else value for name, value in changes.items()}
        return built(cls, changes, copy.deepcopy(taken))

    def describe(self, *, exact: bool = True) -> dict[str, Any]:
        """A subclass is known by its code, and shows the method's own settings too."""
        the_method = _method_of(type(self))
        base = the_method(**{name: getattr(self, name) for name in _names(the_method)})
        described = Search.describe(base, exact=False) | super().describe(exact=exact)
        return described | ({"name": "plain.MOEAD"} if type(self) is the_method else {})

    def population(self, n_bits: int, n_objectives: int) -> int:
        return _checked_population(self, n_bits, n_objectives)

    def start(self, run: Run, given: SearchInput) -> RunningSearch:
        ready: Any = copy.copy(self)
        if self.compiled_tree and not method.edits():  # an edited tree is no longer the one that is compiled
            from ..search.moead.lone_tree import LoneTree

            ready.model = LoneTree(ready.model.prior, ready.model.threshold)
            ready.compiled_tree = False
        return Search.start(ready, run, given)


def _method_of(kind: type) -> Any:
    """plain.MOEAD, which this file cannot import."""
    return next(each for each in kind.__mro__ if Bookkeeping in each.__bases__)


def _own_defaults(kind: Any) -> dict[str, Any]:
    """The method's settings for which a dataclass among its subclasses has another default."""
    defaults = _method_of(kind).__dataclass_fields__
    own = [each for name, each in kind.__dataclass_fields__.items() if defaults.get(name, each) is not each]
    return {each.name: each.default_factory() if callable(each.default_factory) else each.default for each in own}


def _taken_from(variant: Any, kind: type, stated: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """The settings of `kind` as the variant has them, unless a subclass has stated others, or the call changes them."""
    if not dataclasses.is_dataclass(variant) or not hasattr(variant, "model"):
        raise ValueError(f'like takes a variant, such as gm.READINGS["closest"]["Tree-ds"], not {variant!r}.')
    is_plain = isinstance(variant, Bookkeeping)
    if not is_plain and (lacking := sorted(_names(variant) & changes.keys() - _names(kind) - stated.keys())):
        raise ValueError(f"plain.MOEAD has no option {lacking[0]}. Override a method for that.")
    taken = {name: getattr(variant, name) for name in _names(kind)} if is_plain else _taken(variant, kind)
    own = {name: value for name, value in (stated | changes).items() if name in _names(kind)}
    if own.keys() & {"divisions", "subproblems"}:  # either replaces the variant's size
        taken |= {"divisions": None, "subproblems": None}
    taken |= own
    model = taken["model"]
    if _is_compiled(model):
        plain_kind = _PLAIN[type(model).__name__]
        taken["model"] = plain_kind(**_taken(model, plain_kind))
        if getattr(model, "global_mating", 0):
            taken.setdefault("global_mating", model.global_mating)
    return taken


def _names(kind: Any) -> set[str]:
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


def _checked_population(search: Any, n_bits: int, n_objectives: int) -> int:
    """The number of subproblems. Raises ValueError for any setting that a run could not use."""
    count = subproblem_count(n_objectives, divisions_for(n_objectives, search.divisions, search.subproblems))
    checks.whole("The number of subproblems, which divisions sets,", count, 1, checks.MAX_SUBPROBLEMS)
    checks.fits_in_memory(50 * count * n_bits, f"{count:,} models of {n_bits:,} bits", "Lower divisions.")
    checks.whole("neighbors", search.neighbors, 1, count)
    if search.replacement_neighbors is not None:
        checks.whole("replacement_neighbors", search.replacement_neighbors, 1, count)
    checks.whole("max_replacements", search.max_replacements)
    checks.real("global_mating", search.global_mating, 0, 1)
    checks.choice("ds_compares", search.ds_compares, ("bits", "objectives"))
    checks.choice("scalarization", search.scalarization, ("tchebycheff", "weighted_sum"))
    for name in ("ds", "ties_replace", "normalize", "compiled_tree"):
        checks.switch(name, getattr(search, name))
    _check_model(search.model, n_bits)
    if search.compiled_tree and (
        type(search.model) is not models.Tree or vars(search.model).keys() - _names(models.Tree)
    ):
        cause = f"compiled_tree stands in for plain.Tree alone, and the model is {type(search.model).__name__}."
        raise ValueError(f"{cause} Set compiled_tree = False.")
    return count


def _check_model(model: Any, n_bits: int) -> None:
    if isinstance(model, type) or not all(hasattr(model, name) for name in ("learn", "sample")):
        own = "an object with learn(selected, rng) and sample(rng)"
        raise ValueError(f"model must be such as plain.Tree(), or {own}, not {model!r}.")
    extras_of(model)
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
