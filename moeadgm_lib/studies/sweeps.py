"""Variants for a grid of settings."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from .. import checks
from ..settings import built, remade
from .naming import name_of
from .scoring import OF_A_RUN


class SweptName(str):
    """A variant's name that knows its settings, so that they reach the study even through a merge of dicts."""

    settings: dict[str, object]  # as a table shows them
    made_from: tuple[object, dict[str, object]]  # what was swept, and the values themselves


def sweep(algorithm: object, /, **settings: Iterable[object]) -> dict[str, Any]:
    """Variants by name, one for each combination of these values. A study of them has a column for each setting.

    >>> list(gm.sweep(gm.PAPER_VARIANTS["UMDA"], neighbors=[5, 20], prior=["1/22"]))
    ['UMDA, neighbors=5, prior=1/22', 'UMDA, neighbors=20, prior=1/22']

    algorithm: a class or a function that takes the settings, or an algorithm that has them, itself or in its model.
    """
    if not settings:
        raise ValueError("sweep needs a setting and its values, as in neighbors=[5, 20].")
    axes = [_values(name, values) for name, values in settings.items()]
    stem = getattr(algorithm, "__name__", None) or name_of(algorithm)
    variants: dict[str, Any] = {}
    for values in itertools.product(*axes):
        chosen = dict(zip(settings, values, strict=True))
        labels = {name: _label(value) for name, value in chosen.items()}
        name = SweptName(", ".join([stem, *(f"{name}={label}" for name, label in labels.items())]))
        name.settings = labels
        name.made_from = algorithm, chosen
        if name in variants:
            raise ValueError(f"Two variants would be called {name!r}. Give each value once.")
        variants[name] = _made(algorithm, chosen) if callable(algorithm) else changed(algorithm, **chosen)
    return variants


def by_levels(algorithms: object, levels: object) -> dict[Any, Any]:
    """Under names that know the parts of their keys."""
    names = checks.labels("levels", levels)
    if taken := [name for name in names if name in ("problem", "n_bits", *OF_A_RUN) or names.count(name) > 1]:
        raise ValueError(f"A study already has a column {taken[0]!r}. Give that level another name.")
    if not isinstance(algorithms, Mapping):
        raise ValueError("With levels, algorithms must be a dict whose keys are tuples, with a part for each level.")
    variants = {}
    for key, algorithm in algorithms.items():
        parts = key if isinstance(key, tuple) else (key,)
        if len(parts) != len(names):
            raise ValueError(f"The key {key!r} needs a part for each of the levels: {', '.join(names)}.")
        name = SweptName(", ".join(map(str, parts)))
        name.settings = dict(zip(names, map(_as_python, parts), strict=True))
        if name in variants:
            raise ValueError(f"Two keys of algorithms read as {name!r}. Rename one.")
        variants[name] = algorithm
    return variants


def _as_python(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else value


def _values(name: str, given: object) -> list[object]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    if not values:
        raise ValueError(f"{name} must be a list of one value or more, not {given!r}.")
    return list(map(_as_python, values))


def _label(value: object) -> object:
    """As a table and a file can hold it."""
    if isinstance(value, float):
        return float(f"{value:.12g}")  # so that a step of np.arange leaves no tail
    if value is None or isinstance(value, int | str):
        return value
    return repr(value) if dataclasses.is_dataclass(value) else getattr(value, "__name__", type(value).__name__)


def _made(maker: Callable[..., object], settings: dict[str, object]) -> object:
    try:
        return built(maker, settings) if isinstance(maker, type) else maker(**settings)
    except TypeError as error:
        name = getattr(maker, "__name__", "It")
        raise ValueError(f"{name} cannot be made with {', '.join(settings)} ({error}).") from None


def changed(algorithm: object, **settings: object) -> Any:
    """A copy of an algorithm with other settings, which may be its model's, as in changed(tree_ds, prior="1/52")."""
    own = {name: value for name, value in settings.items() if hasattr(algorithm, name)}
    if others := {name: value for name, value in settings.items() if name not in own}:
        if not hasattr(algorithm, "model"):
            raise ValueError(f"{type(algorithm).__name__} has no setting {next(iter(others))!r}.")
        own["model"] = changed(own.get("model", algorithm.model), **others)
    return remade(algorithm, own)
