"""Choosing one point of a front."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..digits import span
from ..points import rounding

ByName = Mapping[str, float] | None
_DIGITS = 9  # of scaled objectives, so that rounding decides no choice


class Row(pd.Series):  # type: ignore[misc]
    """The point that was chosen. pandas alone prints six decimals, which shows 4e-7 as 0.0."""

    @property
    def _constructor(self) -> type["Row"]:
        return Row

    def to_string(self, *arguments: Any, **options: Any) -> Any:
        options["float_format"] = options.get("float_format") or "{:.15g}".format
        return super().to_string(*arguments, **options)


def choose(
    front: np.ndarray, names: list[str], maximize: list[bool], weights: ByName, at_most: ByName, at_least: ByName
) -> int:
    """The row of the best point within the limits: under the weights, or else the best compromise."""
    if not len(front):
        raise ValueError("There is nothing to pick, since no feasible solution was found.")
    allowed = _within_limits(front, names, at_most, at_least)
    gains = np.where(maximize, front, -front)
    if weights is None:
        return int(allowed[_compromise(gains[allowed])])

    factors = _by_name("weights", weights, names, default=0, least=0)
    if not factors.any():
        raise ValueError("At least one weight must be above 0.")
    scaled = _scaled(gains)[allowed]
    return int(allowed[_best(scaled, scaled @ factors / factors.max())])


def _by_name(argument: str, given: ByName, names: list[str], *, default: float, least: float = -np.inf) -> np.ndarray:
    """A dict by objective, as an array in the objectives' order."""
    if given is not None and not hasattr(given, "items"):
        raise ValueError(f"{argument} must be a dict by objective, such as {{{names[0]!r}: 1}}, not {given!r}.")
    values = np.full(len(names), default, float)
    for name, value in () if given is None else given.items():
        checks.choice(f"Each name in {argument}", name, names)
        values[names.index(name)] = checks.real(name, value, least)
    return values


def _within_limits(front: np.ndarray, names: list[str], at_most: ByName, at_least: ByName) -> np.ndarray:
    low = _by_name("at_least", at_least, names, default=-np.inf)
    high = _by_name("at_most", at_most, names, default=np.inf)
    margin = rounding(front)
    allowed = np.flatnonzero(((low <= front + margin) & (front - margin <= high)).all(axis=1))
    if not len(allowed):
        spans = "; ".join(f"{name} {span(column, 6)}" for name, column in zip(names, front.T, strict=True))
        raise ValueError(f"No point of the front is within these limits. It has {spans}.")
    return allowed


def _varies(gains: np.ndarray) -> np.ndarray:
    return np.ptp(gains, axis=0) > rounding(gains[0])


def _scaled(gains: np.ndarray) -> np.ndarray:
    """Each objective from 0, its worst among these points, to 1, its best."""
    return (gains - gains.min(axis=0)) / np.where(_varies(gains), np.ptp(gains, axis=0), np.inf)


def _best(scaled: np.ndarray, scores: np.ndarray) -> int:
    """The row with the highest score, and of equal ones the nearest to the ideal."""
    distances = ((1 - scaled) ** 2).sum(axis=1)
    return int(np.lexsort([distances, -scores.round(_DIGITS)])[0])


def _compromise(gains: np.ndarray) -> int:
    """With two objectives, the knee. With more, the point whose worst objective is best.

    A sum of more objectives would follow whichever of them rise together, into their corner.
    """
    scaled = _scaled(gains)[:, _varies(gains)]
    if not scaled.size:
        return 0
    scores = scaled.min(axis=1)
    if scaled.shape[1] == 2:
        scores = np.maximum(scaled.sum(axis=1) - 1, 0)  # how far it bulges beyond the line between the ends
    is_corner = np.isin(scaled.round(_DIGITS), (0, 1)).all(axis=1)
    return _best(scaled, np.where(is_corner, -1, scores))
