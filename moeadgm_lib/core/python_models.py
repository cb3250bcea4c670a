"""What a model in Python may ask for. The compiled method and the plain one follow the same rule."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

EXTRAS = ("values", "scores", "weights")


def extras_of(model: Any) -> tuple[str, ...]:
    """Those that its `learn` names, after `selected` and `rng`."""
    method = model.learn
    if inspect.ismethod(method):
        return _named_by(method.__func__, type(model).__name__, skipped=3)
    return _named_by(method, type(model).__name__, skipped=2)


@functools.lru_cache(100)
def _named_by(function: Callable[..., None], owner: str, *, skipped: int) -> tuple[str, ...]:
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:  # compiled code may have no signature
        return ()
    by_place = [each for each in parameters[:skipped] if each.kind is not each.KEYWORD_ONLY]
    named = [each for each in parameters[len(by_place) :] if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    if unknown := [each.name for each in named if each.default is each.empty and each.name not in EXTRAS]:
        cause = f"{owner}.learn asks for {unknown[0]!r}."
        raise ValueError(f"{cause} After selected and rng, it can have only {', '.join(EXTRAS)}.")
    return tuple(each.name for each in named if each.name in EXTRAS)
