"""Choosing one point of a front."""

from typing import Any

import numpy as np

from .. import checks
from .._kernels import Array


def choose(front: Array, names: list[str], maximize: list[bool], weights: Any, at_most: Any, at_least: Any) -> int:
    """The knee bulges furthest towards the ideal. Where nothing bulges, it is the point nearest to the ideal."""
    if not len(front):
        raise ValueError("There is nothing to pick, since no feasible solution was found.")

    def by_name(argument: str, given: Any, usual: float, least: float = -np.inf) -> Array:
        if not hasattr(given, "items") and given is not None:
            raise ValueError(f"{argument} must be a dict by objective, such as {{{names[0]!r}: 1}}, not {given!r}.")
        pairs = dict(given if given is not None else {}).items()
        found = {checks.choice(f"Each name in {argument}", key, names): checks.real(key, x, least) for key, x in pairs}
        return np.array([found.get(name, usual) for name in names])

    low, high = by_name("at_least", at_least, -np.inf), by_name("at_most", at_most, np.inf)
    if not len(allowed := np.flatnonzero(((low <= front) & (front <= high)).all(axis=1))):
        spans = "; ".join(map("{} {:.6g} to {:.6g}".format, names, front.min(axis=0), front.max(axis=0)))
        raise ValueError(f"No point of the front is within these limits. It has {spans}.")
    gains = np.where(maximize, front, -front)
    scope = gains[allowed] if weights is None else gains
    scaled = (gains[allowed] - scope.min(axis=0)) / np.where(np.ptp(scope, axis=0) > 0, np.ptp(scope, axis=0), 1)
    factors = np.ones(len(names)) if weights is None else by_name("weights", weights, 0, 0)
    if not factors.any():
        raise ValueError("At least one weight must be above 0.")
    scores = np.round(scaled @ factors / factors.max(), 9)
    scores = scores.clip(1) if weights is None else scores  # the plane through the front's corners
    return int(allowed[np.lexsort([((1 - scaled) ** 2).sum(axis=1), -scores])[0]])
