"""A problem's variables together: checking their values, and the string of bits by which a search sees them."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .. import checks
from .conditions import Conditions
from .items import Items
from .record import Misfit, Values
from .variables import Choice, Integer, NotTaken, OfItems, Permutation, Real, Subset, Variable

_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (Subset, Real, Integer, Choice, Permutation)}


class Encoding:
    """The variables side by side in one string, with each gene in Gray code. `spans` says where their genes are."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        if not isinstance(variables, Mapping) or not variables:
            raise ValueError(f"variables must be a dict such as {{'trucks': gm.Integer(1, 40)}}, not {variables!r}.")
        for name, variable in variables.items():
            _check(name, variable)
        self.variables = dict(variables)
        counts = [variable.n_genes for variable in variables.values()]
        self.spans = [slice(*ends) for ends in pairwise(np.cumsum([0, *counts]).tolist())]
        self.conditions = Conditions(self.variables, dict(zip(self.variables, self.spans, strict=True)))
        self.widths = np.repeat([variable.width for variable in variables.values()], counts)
        self.n_bits = checks.whole("The number of bits of all variables", self.widths.sum(), 1, checks.MAX_BITS)
        ends = np.cumsum(self.widths)
        self._firsts = ends - self.widths
        self._owners = np.repeat(np.arange(len(self.widths)), self.widths)
        self._shifts = np.repeat(ends, self.widths) - 1 - np.arange(self.n_bits)

    def describe(self) -> dict[str, Any]:
        return {name: {"kind": type(each).__name__, **each.settings} for name, each in self.variables.items()}

    def defaults(self) -> dict[str, Any]:
        return {name: each._taken(each.default) for name, each in self.variables.items() if each.has_default}

    @classmethod
    def described(cls, stored: dict[str, Any], defaults: dict[str, Any] | None = None) -> "Encoding":
        settings = {name: dict(each) for name, each in stored.items()}
        for name, default in (defaults or {}).items():
            settings[name]["default"] = default
        return cls({name: _KINDS[each.pop("kind")](**each) for name, each in settings.items()})

    def size(self, most: int) -> int:
        """The number of different solutions, or `most` if that is less."""
        return min(self.conditions.size() or most, most)

    def items(self) -> list[Items]:
        return [each._items for each in self.variables.values() if isinstance(each, OfItems)]

    # Values

    def taken(self, argument: str, given: Mapping[str, Any]) -> Values:
        """A user's values, checked. Whatever is given for an absent variable is ignored."""

        def value_of(name: str, variable: Variable) -> Any:
            try:
                return variable._taken(given[name])
            except (NotTaken, KeyError):
                wanted = f"a value for {name!r} that suits {variable!r:.200}"
                raise ValueError(f"{argument} needs {wanted}: {given!r:.200}") from None

        return self._gathered(value_of)

    def stored(self, values: Values) -> dict[str, Any]:
        """As a file holds them."""
        return {name: self.variables[name]._stored(value) for name, value in values.items()}

    def restored(self, stored: Mapping[str, Any]) -> Values:
        """Stored values, which any declaration may have made. Raises Misfit unless they are a solution of this one."""

        def value_of(name: str, variable: Variable) -> Any:
            if name not in stored and variable.has_default:
                return variable._taken(variable.default)
            if name not in stored:
                raise Misfit(f"have no value for the new variable {name!r}; declare it with default= to give them one")
            try:
                return variable._restored(stored[name])
            except NotTaken:
                raise Misfit(f"have a value of {name!r} that it no longer takes") from None

        values = self._gathered(value_of)
        for name in stored:
            if name not in values:
                raise Misfit(f"have the variable {name!r}, which is gone; a Choice of one item would keep it fixed")
        return values

    def _gathered(self, value_of: Callable[[str, Variable], Any]) -> Values:
        """The value of each variable that exists."""
        values = {}
        decided: dict[str, int] = {}
        for name in self.conditions.order:
            variable = self.variables[name]
            if not self.conditions.exists(name, decided):
                continue
            values[name] = value_of(name, variable)
            if name in self.conditions.deciding:
                [decided[name]] = variable._genes(values[name])
        return {name: values[name] for name in self.variables if name in values}

    # Genes and bits

    def is_real(self) -> np.ndarray:
        """For each gene."""
        kinds = [isinstance(each, Real) for each in self.variables.values()]
        return np.repeat(kinds, [each.n_genes for each in self.variables.values()])

    def to_genes(self, bits: np.ndarray) -> np.ndarray:
        genes = bits.astype(np.int64)
        if self._shifts.any():
            genes = np.add.reduceat(genes << self._shifts, self._firsts, axis=1)
        for step in range(int(self._shifts.max()).bit_length()):
            genes ^= genes >> 2**step
        for variable, span in zip(self.variables.values(), self.spans, strict=True):
            genes[:, span] = variable._from_codes(genes[:, span])
        self.conditions.blank(genes)
        return genes

    def to_bits(self, genes: np.ndarray) -> np.ndarray:
        if not self._shifts.any():
            return genes
        pairs = zip(self.variables.values(), self.spans, strict=True)
        codes = np.concatenate([variable._to_codes(genes[:, span]) for variable, span in pairs], axis=1)
        gray = codes ^ codes >> 1
        return gray[:, self._owners] >> self._shifts & 1

    def decode(self, bits: np.ndarray) -> list[Values]:
        """For each string, the values of the variables that exist in it, by name."""
        genes = self.to_genes(bits)
        parts = list(zip(self.variables.items(), self.spans, strict=True))
        choices = [{name: each._value(row[span]) for (name, each), span in parts} for row in genes.tolist()]
        for name, rows in self.conditions.absent(genes).items():
            for row in np.flatnonzero(rows):
                del choices[row][name]
        return list(choices)

    def genes_of(self, solutions: Sequence[Values]) -> np.ndarray:
        """The nearest that a search can see."""
        genes = np.zeros((len(solutions), self.spans[-1].stop), np.int64)
        for (name, variable), span in zip(self.variables.items(), self.spans, strict=True):
            for row, values in enumerate(solutions):
                if name in values:
                    genes[row, span] = variable._genes(values[name])
        self.conditions.blank(genes)
        return genes

    def encode(self, solutions: Sequence[Values]) -> np.ndarray:
        return self.to_bits(self.genes_of(solutions))


def _check(name: object, variable: object) -> None:
    if not isinstance(name, str) or name in checks.RESERVED or not isinstance(variable, Variable):
        kinds = ", ".join(f"gm.{kind}" for kind in _KINDS)
        raise ValueError(f"The variable {name!r} needs a name of its own, and to be a {kinds}.")
    try:
        if variable.has_default:
            variable._taken(variable.default)
    except NotTaken:
        raise ValueError(f"The default of {name!r}, {variable.default!r:.100}, is none of its values.") from None
