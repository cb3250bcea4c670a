"""`when=`: variables that exist only under some values of others. An absent one has blank genes, and no value."""

import graphlib
import itertools
import math
from collections.abc import Mapping

import numpy as np

from .variables import Choice, Integer, NotTaken, Variable

_MOST_COUNTED = 10_000  # settings of the deciding variables, beyond which the solutions are not counted


class Conditions:
    """`order` has every variable's name, after those that it depends on. `deciding` are those."""

    def __init__(self, variables: Mapping[str, Variable], spans: Mapping[str, slice]) -> None:
        self._variables = variables
        self._spans = spans
        needs = {name: each.when for name, each in variables.items()}
        self._allowed = {name: {other: self._genes(name, other) for other in when} for name, when in needs.items()}
        try:
            self.order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            circle = ", ".join(map(repr, error.args[1][1:]))
            raise ValueError(f"The conditions of {circle} go round in a circle. Remove one when=.") from None
        self._conditional = [name for name in self.order if needs[name]]
        self.deciding = {other for when in needs.values() for other in when}

    def __bool__(self) -> bool:
        return bool(self._conditional)

    def _genes(self, name: str, other: str) -> set[int]:
        """Those of `other` under which `name` exists."""
        deciding = self._variables.get(other)
        if not isinstance(deciding, Choice | Integer) or deciding.count:
            raise ValueError(
                f"The variable {name!r} depends on {other!r}, which must be one Choice or Integer of them."
            )
        genes: set[int] = set()
        for value in self._variables[name].when[other]:
            try:
                genes.update(deciding._genes(deciding._taken(value)))
            except NotTaken:
                cause = f"The variable {name!r} exists when {other!r} is {value!r}, which it never is."
                raise ValueError(cause) from None
        return genes

    def exists(self, name: str, decided: Mapping[str, int]) -> bool:
        """`decided` has the gene of each deciding variable that exists."""
        return all(decided.get(other) in allowed for other, allowed in self._allowed[name].items())

    def absent(self, genes: np.ndarray) -> dict[str, np.ndarray]:
        """For each conditional variable, the rows in which it does not exist."""
        absent: dict[str, np.ndarray] = {}
        for name in self._conditional:
            absent[name] = np.zeros(len(genes), bool)
            for other, allowed in self._allowed[name].items():
                absent[name] |= ~np.isin(genes[:, self._spans[other].start], list(allowed))
                absent[name] |= absent.get(other, False)
        return absent

    def blank(self, genes: np.ndarray) -> None:
        """So that two solutions which differ only in an absent variable are one."""
        for name, rows in self.absent(genes).items():
            genes[rows, self._spans[name]] = self._variables[name]._blank()

    def size(self) -> int | None:
        """The number of different solutions, unless that is too much work to count."""
        deciding = [name for name in self.order if name in self.deciding]
        levels = [range(self._variables[name].top + 1) for name in deciding]
        if math.prod(map(len, levels)) > _MOST_COUNTED:
            return None
        others = {name: min(each._size(), 2**65) for name, each in self._variables.items() if name not in deciding}
        sizes = {}
        for setting in itertools.product(*levels):
            decided: dict[str, int] = {}
            for name, gene in zip(deciding, setting, strict=True):
                if self.exists(name, decided):
                    decided[name] = gene
            sizes[*decided.items(),] = math.prod(size for name, size in others.items() if self.exists(name, decided))
        return sum(sizes.values())
