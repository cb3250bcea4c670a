"""What the loop asks of a search."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._kernels.jit import Array
from ..models.base import Model
from ..storage.fingerprint import fingerprint
from .loop import Run


class Started(NamedTuple):
    """A search that is ready to run."""

    state: Any  # a NamedTuple with the methods `propose` and `accept`
    dependencies: Callable[[], Array | None]  # rows of two linked bits, which may repeat
    edge_counts: Array | None = None
    supply_sample: Callable[[], None] | None = None


class Algorithm(ABC):
    """The settings of a search, as a frozen dataclass."""

    REVISION: ClassVar[int]  # raised whenever a seed would give another run, so that stored runs are not mixed in
    HAS_GENERATIONS: ClassVar[bool]

    @abstractmethod
    def population(self, n_bits: int, n_objectives: int) -> int:
        """The smallest budget allowed. Raises ValueError if the settings do not suit such a problem."""

    @abstractmethod
    def start(self, run: Run, strings: Array, values: Array, tracked: list[int], rng: np.random.Generator) -> Started:
        """Set up the search, given the starting solutions, which are already in the archive."""

    def check_edges(self, tracked: Any, n_bits: int, n_objectives: int) -> list[int]:
        """The subproblems whose tree edges are to be counted."""
        raise ValueError("edges records the trees of gm.MOEAD(model=gm.Tree()); this algorithm has none.")

    def describe(self, *, exact: bool = True) -> dict[str, Any]:
        """Every setting, as plain data. `exact` adds a hash of a Python model, and fails if none can be made."""
        return {**_plain(self, exact), "revision": self.REVISION}


def _plain(value: Any, exact: bool) -> Any:
    if isinstance(value, Algorithm | Model):
        fields = dataclasses.fields(value)  # type: ignore[arg-type]
        return {"name": type(value).__name__} | {
            field.name: _plain(getattr(value, field.name), exact) for field in fields
        }
    if isinstance(value, tuple):
        return [_plain(item, exact) for item in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return {"name": type(value).__name__} | ({"code": fingerprint(value)} if exact else {})
