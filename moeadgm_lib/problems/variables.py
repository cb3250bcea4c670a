"""Variables of every discrete kind, and their encoding onto bits.

Between bits and values stand *genes*: whole numbers from 0 to `top`, each written in Gray code.
Saved results and checkpoints hold the bits, so this encoding must never change.
"""

import contextlib
import zlib
from collections.abc import Iterable, Mapping
from itertools import compress, islice, pairwise
from typing import Any

import numpy as np

from .. import checks
from .._kernels import Array


class Variable:
    """`n_genes` genes, each from 0 to `top`. `settings` are the arguments that make it again."""

    settings: dict[str, Any]

    def _shape(self, top: int, n_genes: int, **settings: Any) -> None:
        self.top, self.n_genes, self.width, self.settings = top, n_genes, max(top.bit_length(), 1), settings

    def _mend(self, codes: Array) -> Array:
        """Valid genes for any codes. Those past the top are folded back."""
        return np.where(codes > self.top, 2 * self.top + 1 - codes, codes)

    def _value(self, genes: list[int]) -> Any:
        raise NotImplementedError

    def _genes(self, value: Any) -> Any:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in self.settings.items())})"


def _items(kind: str, items: Any) -> list[Any]:
    if isinstance(items, str | set | frozenset) or not isinstance(items, Iterable):
        raise ValueError(f"{kind} needs its items as a list, not {items!r}.")
    found = [item.item() if isinstance(item, np.generic) else item for item in islice(items, checks.MAX_BITS + 1)]
    checks.whole(f"The number of items of a {kind}", len(found), 1, checks.MAX_BITS)
    if len({_identity(item) for item in found}) < len(found):
        raise ValueError(f"The items of a {kind} must differ from each other.")
    return found


def _identity(item: Any) -> Any:
    """Equal for an item and for its copy in a saved result, where a tuple has become a list."""
    item = item.tolist() if isinstance(item, np.generic | np.ndarray) else item
    if isinstance(item, list | tuple):
        return tuple(map(_identity, item))
    return (item, isinstance(item, bool)) if isinstance(item, int | float | str | None) else (repr(item), False)


def _places(items: list[Any], chosen: Iterable[Any]) -> list[int]:
    known = {_identity(item): place for place, item in enumerate(items)}
    return [known[_identity(item)] for item in chosen]


class Subset(Variable):
    """Some of the items, as a list in their order. size: None for any number, k, or (least, most)."""

    def __init__(self, items: Iterable[Any], *, size: int | tuple[int, int] | None = None) -> None:
        self.items = _items("Subset", items)
        ends: Any = (0, len(self.items)) if size is None else size if np.shape(size) == (2,) else (size, size)
        self.least = checks.whole("The size of a Subset", ends[0], 0, len(self.items))
        self.most = checks.whole("The largest size of a Subset", ends[1], self.least, len(self.items))
        self._shape(1, len(self.items), items=self.items, size=[self.least, self.most])

    def _mend(self, codes: Array) -> Array:
        """Drop or add items in an order that the string itself decides."""
        counts = codes.sum(axis=1)
        for row in np.flatnonzero((counts < self.least) | (counts > self.most)):
            seed = zlib.crc32(codes[row].astype(np.uint8).tobytes())
            order = np.argsort(np.random.PCG64(seed).random_raw(self.n_genes), kind="stable")
            spare = order[codes[row, order] == (counts[row] > self.most)]
            codes[row, spare[: max(counts[row] - self.most, self.least - counts[row])]] ^= 1
        return codes

    def _value(self, genes: list[int]) -> list[Any]:
        return list(compress(self.items, genes))

    def _genes(self, value: Any) -> Any:
        return np.bincount(np.array(_places(self.items, value), int), minlength=self.n_genes)


class Integer(Variable):
    """A whole number from `low` to `high`, both included. With `count`, a list of that many."""

    def __init__(self, low: int, high: int, *, count: int | None = None) -> None:
        self.low = checks.whole("The low end of an Integer", low, -(2**52), 2**52)
        high = checks.whole("The high end of an Integer", high, self.low, 2**52)
        self.count = None if count is None else checks.whole("count", count, 1, checks.MAX_BITS)
        self._shape(high - self.low, self.count or 1, low=self.low, high=high, count=self.count)

    def _value(self, genes: list[int]) -> Any:
        return [self.low + gene for gene in genes] if self.count else self.low + genes[0]

    def _genes(self, value: Any) -> Any:
        return np.subtract(value if self.count else [value], self.low)


class Choice(Variable):
    """One of the items. With `count`, a list of that many. `ordered` says that neighbours in the list are alike."""

    def __init__(self, items: Iterable[Any], *, count: int | None = None, ordered: bool = False) -> None:
        self.items, self.ordered = _items("Choice", items), checks.switch("ordered", ordered)
        self.count = None if count is None else checks.whole("count", count, 1, checks.MAX_BITS)
        self._shape(len(self.items) - 1, self.count or 1, items=self.items, count=self.count, ordered=self.ordered)

    def _value(self, genes: list[int]) -> Any:
        return [self.items[gene] for gene in genes] if self.count else self.items[genes[0]]

    def _genes(self, value: Any) -> Any:
        return _places(self.items, value if self.count else [value])


class Permutation(Variable):
    """All the items, as a list in some order."""

    def __init__(self, items: Iterable[Any]) -> None:
        self.items = _items("Permutation", items)
        self._shape(len(self.items) - 1, len(self.items), items=self.items)

    def _mend(self, codes: Array) -> Array:
        """An item's gene is its place."""
        return codes.argsort(axis=1, kind="stable").argsort(axis=1)

    def _value(self, genes: list[int]) -> list[Any]:
        return [self.items[item] for item in np.argsort(genes)]

    def _genes(self, value: Any) -> Any:
        places = _places(self.items, value)
        return np.argsort(places) if len(set(places)) == len(places) else []


_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (Subset, Integer, Choice, Permutation)}


class Encoding:
    """All of a problem's variables, side by side in one string. `spans` says where each one's genes are."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        if not isinstance(variables, Mapping) or not variables:
            raise ValueError(f"variables must be a dict such as {{'trucks': gm.Integer(1, 40)}}, not {variables!r}.")
        for name, variable in variables.items():
            if not isinstance(name, str) or name in checks.RESERVED or not isinstance(variable, Variable):
                kinds = ", ".join(f"gm.{kind}" for kind in _KINDS)
                raise ValueError(f"The variable {name!r} needs a name of its own, and to be a {kinds}.")
        self.variables, counts = dict(variables), [variable.n_genes for variable in variables.values()]
        self.spans = [slice(*ends) for ends in pairwise(np.cumsum([0, *counts]).tolist())]
        widths = np.repeat([variable.width for variable in variables.values()], counts)
        self.n_bits = checks.whole("The number of bits of all variables", widths.sum(), 1, checks.MAX_BITS)
        self._firsts, self._owners = np.cumsum(widths) - widths, np.repeat(np.arange(len(widths)), widths)
        self._shifts = np.repeat(np.cumsum(widths), widths) - 1 - np.arange(self.n_bits)

    def describe(self) -> dict[str, Any]:
        return {name: {"kind": type(each).__name__, **each.settings} for name, each in self.variables.items()}

    @classmethod
    def described(cls, stored: dict[str, Any]) -> "Encoding":
        settings = {name: dict(each) for name, each in stored.items()}
        return cls({name: _KINDS[each.pop("kind")](**each) for name, each in settings.items()})

    def to_genes(self, bits: Array) -> Array:
        genes = bits.astype(np.int64)
        genes = np.add.reduceat(genes << self._shifts, self._firsts, axis=1) if self._shifts.any() else genes
        for step in range(int(self._shifts.max()).bit_length()):
            genes ^= genes >> 2**step
        for variable, span in zip(self.variables.values(), self.spans, strict=True):
            genes[:, span] = variable._mend(genes[:, span])
        return genes

    def to_bits(self, genes: Array) -> Array:
        return (genes ^ genes >> 1)[:, self._owners] >> self._shifts & 1 if self._shifts.any() else genes

    def decode(self, bits: Array) -> list[dict[str, Any]]:
        """For each string, its values by name."""
        parts = list(zip(self.variables.items(), self.spans, strict=True))
        return [{name: each._value(row[span]) for (name, each), span in parts} for row in self.to_genes(bits).tolist()]

    def encode(self, argument: str, choices: Iterable[Mapping[str, Any]]) -> Array:
        rows = [[self._checked(argument, name, choice) for name in self.variables] for choice in choices]
        return self.to_bits(np.array(list(map(np.concatenate, rows)), np.int64).reshape(-1, len(self._firsts)))

    def _checked(self, argument: str, name: str, choice: Any) -> Array:
        variable = self.variables[name]
        with contextlib.suppress(KeyError, TypeError, ValueError, IndexError):
            genes = np.array(variable._genes(choice[name]), float)
            whole = genes.clip(0, variable.top).astype(np.int64)
            if genes.shape == (variable.n_genes,) and (variable._mend(whole[None]) == genes).all():
                return whole
        raise ValueError(f"{argument} needs a value for {name!r} that suits {variable!r:.200}: {choice!r:.200}")
