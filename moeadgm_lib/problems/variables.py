"""The kinds of variable.

A solution is its variables' values. A search sees *genes* in their place: whole numbers from 0 to `top`, which
encoding.py writes as bits. The files of releases up to 0.3.0 hold those bits, so what a gene means must not change.
"""

import ast
import math
import zlib
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from .. import checks
from .items import Items, is_number


class _NoDefault:
    def __repr__(self) -> str:
        return "<none>"


NO_DEFAULT: Any = _NoDefault()


When = Mapping[str, object] | None


def _checked_when(when: object) -> dict[str, list[Any]]:
    example = "such as {'model': ['boosting']}"
    if not isinstance(when, Mapping):
        raise ValueError(f"when must be a dict of other variables' values, {example}, not {when!r}.")
    checked = {}
    for name, values in when.items():
        is_several = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        if isinstance(values, set):
            checked[name] = sorted(values, key=repr)
        else:
            checked[name] = list(values) if is_several else [values]
        if not checked[name]:
            raise ValueError(f"when lists no value of {name!r}. Give one or more, {example}.")
    return checked


class NotTaken(ValueError):
    """The value is none of the variable's."""


def _as_list(cell: str) -> list[Any]:
    """A list that a table has turned into text. A member that is no literal stays text."""
    try:
        tree = ast.parse(cell, mode="eval").body
    except SyntaxError:
        raise NotTaken from None
    if not isinstance(tree, ast.List | ast.Tuple):
        raise NotTaken
    members = []
    for node in tree.elts:
        try:
            members.append(ast.literal_eval(node))
        except ValueError:
            members.append(ast.get_source_segment(cell, node))
    return members


class Variable:
    """`n_genes` genes, each from 0 to `top`. `settings` are the arguments that make it again.

    A value consists of *parts*: its numbers, or the places of its items. There is one, unless it `is_list`.
    """

    settings: dict[str, Any]
    default: Any = NO_DEFAULT
    is_list = True

    def _shape(self, top: int, n_genes: int, default: object, when: When, **settings: object) -> None:
        self.top = top
        self.n_genes = n_genes
        self.settings = settings
        if when is not None:
            settings["when"] = _checked_when(when)
        self.width = max(top.bit_length(), 1)
        if not isinstance(default, _NoDefault):
            self.default = default

    def _count(self, count: int | None) -> int:
        """Note the option of that name, and return the number of genes."""
        self.count = None if count is None else checks.whole("count", count, 1, checks.MAX_BITS)
        self.is_list = self.count is not None
        return self.count or 1

    @property
    def has_default(self) -> bool:
        return not isinstance(self.default, _NoDefault)

    @property
    def when(self) -> dict[str, list[Any]]:
        when: dict[str, list[Any]] = self.settings.get("when", {})
        return when

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in self.settings.items())})"

    # Values

    def _taken(self, given: object) -> Any:
        """A user's value, or a table's cell, as the function gets it. Raises NotTaken."""
        if self.is_list and isinstance(given, str) and given.startswith(("[", "(")):
            given = _as_list(given)
        return self._read(given, self._part_of)

    def _restored(self, stored: object) -> Any:
        """A value from a file. It must be just the same, since a function may tell 1 from 1.0. Raises NotTaken."""
        if self.is_list and not isinstance(stored, list):
            raise NotTaken
        return self._read(stored, self._part_of_stored)

    def _stored(self, value: object) -> Any:
        return value

    def _key(self, value: object) -> Hashable:
        return tuple(map(self._part_of, self._members(value)))

    def _read(self, value: object, part_of: Callable[[Any], Any]) -> Any:
        try:
            parts = [part_of(each) for each in self._members(value)]
        except (KeyError, TypeError, ValueError, OverflowError):
            raise NotTaken from None
        if not self._allows(parts):
            raise NotTaken
        return self._joined(parts)

    def _members(self, value: Any) -> Sequence[Any]:
        return value if self.is_list else [value]

    def _part_of(self, given: object) -> Any:
        raise NotImplementedError

    def _part_of_stored(self, stored: object) -> Any:
        raise NotImplementedError

    def _allows(self, parts: list[Any]) -> bool:
        return len(parts) == self.n_genes

    def _joined(self, parts: list[Any]) -> Any:
        return parts if self.is_list else parts[0]

    # Genes

    def _value(self, genes: list[int]) -> Any:
        raise NotImplementedError

    def _genes(self, value: object) -> Sequence[int] | np.ndarray:
        """The nearest to one of its values."""
        raise NotImplementedError

    def _from_codes(self, codes: np.ndarray) -> np.ndarray:
        """Valid genes for whatever its bits may spell. A code past the top is folded back."""
        return _folded(codes, self.top)

    def _to_codes(self, genes: np.ndarray) -> np.ndarray:
        return genes

    def _blank(self) -> np.ndarray:
        """Its genes where it is absent."""
        return self._from_codes(np.zeros((1, self.n_genes), np.int64))[0]

    def _log_offset(self) -> int:
        """What gene 0 stands for, if its genes count evenly and its scale is logarithmic. Otherwise 0."""
        return 0

    def _size(self) -> int:
        """How many values it has, or any number above 2**64."""
        return int((self.top + 1) ** min(self.n_genes, 65))


def _folded(codes: np.ndarray, top: int) -> np.ndarray:
    return np.where(codes > top, 2 * top + 1 - codes, codes)


class OfItems(Variable):
    def _list(self, items: Iterable[Any]) -> None:
        self._items = Items(type(self).__name__, items)
        self.items = self._items.all

    def _part_of(self, given: object) -> int:
        return self._items.place_of(given)

    def _part_of_stored(self, stored: object) -> int:
        return self._items.place_of_stored(stored)

    def _joined(self, parts: list[int]) -> Any:
        return super()._joined([self.items[place] for place in parts])

    def _places(self, value: object) -> list[int]:
        return list(map(self._items.place_of, self._members(value)))

    def _stored(self, value: object) -> Any:
        return Variable._joined(self, [self._items.stored[place] for place in self._places(value)])


class Subset(OfItems):
    """Some of the items, as a list in their order. size: None for any number, k, or (least, most).

    when: it exists only under these values of other variables, as in {"model": ["boosting"]}.
    default: its value in evaluations that were made before it was declared.
    """

    def __init__(
        self,
        items: Iterable[Any],
        *,
        size: int | tuple[int, int] | None = None,
        when: When = None,
        default: object = NO_DEFAULT,
    ) -> None:
        self._list(items)
        ends: Any = (0, len(self.items))
        if size is not None:
            ends = size if np.shape(size) == (2,) else (size, size)
        self.least = checks.whole("The size of a Subset", ends[0], 0, len(self.items))
        self.most = checks.whole("The largest size of a Subset", ends[1], self.least, len(self.items))
        self._shape(1, len(self.items), default, when, items=self.items, size=[self.least, self.most])

    def _allows(self, parts: list[int]) -> bool:
        return self.least <= len(parts) <= self.most and len(set(parts)) == len(parts)

    def _joined(self, parts: list[int]) -> Any:
        return super()._joined(sorted(parts))

    def _size(self) -> int:
        return sum(math.comb(self.n_genes, size) for size in range(self.least, min(self.most, self.least + 64) + 1))

    def _from_codes(self, codes: np.ndarray) -> np.ndarray:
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

    def _genes(self, value: object) -> np.ndarray:
        return np.bincount(np.array(self._places(value), int), minlength=self.n_genes)


class Choice(OfItems):
    """One of the items. With `count`, a list of that many. `ordered` says that neighbours in the list are alike.

    when: it exists only under these values of other variables, as in {"model": ["boosting"]}.
    default: its value in evaluations that were made before it was declared.
    """

    def __init__(
        self,
        items: Iterable[Any],
        *,
        count: int | None = None,
        ordered: bool = False,
        when: When = None,
        default: object = NO_DEFAULT,
    ) -> None:
        self._list(items)
        self.ordered = checks.switch("ordered", ordered)
        n_genes = self._count(count)
        top = len(self.items) - 1
        self._shape(top, n_genes, default, when, items=self.items, count=self.count, ordered=self.ordered)

    def _value(self, genes: list[int]) -> Any:
        return self._joined(genes)

    def _genes(self, value: object) -> list[int]:
        return self._places(value)


class Permutation(OfItems):
    """All the items, as a list in some order.

    when: it exists only under these values of other variables, as in {"model": ["boosting"]}.
    default: its value in evaluations that were made before it was declared.
    """

    def __init__(self, items: Iterable[Any], *, when: When = None, default: object = NO_DEFAULT) -> None:
        self._list(items)
        self._shape(len(self.items) - 1, len(self.items), default, when, items=self.items)

    def _allows(self, parts: list[int]) -> bool:
        return len(set(parts)) == len(parts) == self.n_genes

    def _size(self) -> int:
        return math.factorial(min(self.n_genes, 65))

    def _from_codes(self, codes: np.ndarray) -> np.ndarray:
        """An item's gene is its place."""
        return codes.argsort(axis=1, kind="stable").argsort(axis=1)

    def _value(self, genes: list[int]) -> Any:
        return self._joined(np.argsort(genes).tolist())

    def _genes(self, value: object) -> np.ndarray:
        return np.argsort(self._places(value))


def _checked_log(kind: str, log: object, low: float) -> bool:
    if checks.switch("log", log) and low <= 0:
        raise ValueError(f"With log=True, the low end of {kind} must be above 0, not {low}.")
    return bool(log)


class Real(Variable):
    """A number from `low` to `high`, both included. With `count`, a list of that many.

    log: search it by its order of magnitude, as suits a learning rate.
    when: it exists only under these values of other variables, as in {"model": ["boosting"]}.
    default: its value in evaluations that were made before it was declared.
    """

    _TOP = 2**36 - 1  # a step of 1.5e-11 of its range

    def __init__(
        self,
        low: float,
        high: float,
        *,
        log: bool = False,
        count: int | None = None,
        when: When = None,
        default: object = NO_DEFAULT,
    ) -> None:
        self.low = checks.real("The low end of a Real", low, -1e300, 1e300)
        self.high = checks.real("The high end of a Real", high, self.low, 1e300)
        if self.low == self.high:
            raise ValueError(f"The ends of a Real must differ. For a fixed value, use Choice([{low}]).")
        self.log = _checked_log("a Real", log, self.low)
        n_genes = self._count(count)
        self._shape(self._TOP, n_genes, default, when, low=self.low, high=self.high, log=self.log, count=self.count)
        self._start = self._position(self.low)
        self._step = (self._position(self.high) - self._start) / self._TOP

    def _part_of(self, given: Any) -> float:
        """Just past an end, as a table's rounding may leave it, is that end."""
        number = float(given)
        inside = min(max(number, self.low), self.high)
        if not math.isclose(number, inside, rel_tol=1e-14, abs_tol=0 if self.log else self._step / 2):
            raise NotTaken
        return inside

    def _part_of_stored(self, stored: Any) -> float:
        if not is_number(stored) or not self.low <= stored <= self.high:
            raise NotTaken
        return float(stored)

    def _key(self, value: object) -> Hashable:
        """Ten digits of each number, or of the range if that is smaller."""
        span = self.high - self.low
        sizes = [min(abs(number) or span, span) for number in self._members(value)]
        places = [9 - math.floor(math.log10(size)) for size in sizes]
        return tuple(map(round, self._members(value), places))

    def _position(self, number: float) -> float:
        return math.log(number) if self.log else number

    def _nearest(self, number: float) -> int:
        return round((self._position(number) - self._start) / self._step)

    def _number(self, gene: int) -> float:
        if gene in (0, self._TOP):
            return self.high if gene else self.low
        position = self._start + gene * self._step
        number = math.exp(position) if self.log else position
        step = self._step * number if self.log else self._step
        short = round(number, -math.ceil(math.log10(step)))  # so that 0.3 comes back as 0.3
        if self._nearest(short) == gene:
            number = short
        return min(max(number, self.low), self.high)

    def _value(self, genes: list[int]) -> Any:
        return self._joined(list(map(self._number, genes)))

    def _genes(self, value: object) -> list[int]:
        return [min(max(self._nearest(number), 0), self._TOP) for number in self._members(value)]


class Integer(Variable):
    """A whole number from `low` to `high`, both included. With `count`, a list of that many.

    log: search it by its order of magnitude.
    when: it exists only under these values of other variables, as in {"model": ["boosting"]}.
    default: its value in evaluations that were made before it was declared.
    """

    def __init__(
        self,
        low: int,
        high: int,
        *,
        log: bool = False,
        count: int | None = None,
        when: When = None,
        default: object = NO_DEFAULT,
    ) -> None:
        self.low = checks.whole("The low end of an Integer", low, -(2**52), 2**52)
        self.high = checks.whole("The high end of an Integer", high, self.low, 2**52)
        self.log = _checked_log("an Integer", log, self.low)
        n_genes = self._count(count)
        self._shape(self.high - self.low, n_genes, default, when, low=self.low, high=self.high, count=self.count)
        if self.log:
            self.settings["log"] = True  # only then, so that stored runs keep their keys
            self._places = self.high.bit_length() - 1
            self._first_code, last_code = self._as_floating(np.array([self.low, self.high])).tolist()
            self._top_code = last_code - self._first_code
            self.width = max(self._top_code.bit_length(), 1)

    def _part_of(self, given: Any) -> int:
        number = float(given)
        if not number.is_integer():
            raise NotTaken
        return self._part_of_stored(int(number))

    def _part_of_stored(self, stored: object) -> int:
        if type(stored) is not int or not self.low <= stored <= self.high:
            raise NotTaken
        return stored

    def _log_offset(self) -> int:
        return self.low if self.log else 0

    def _value(self, genes: list[int]) -> Any:
        return self._joined([self.low + gene for gene in genes])

    def _genes(self, value: object) -> list[int]:
        return [number - self.low for number in self._members(value)]

    # On a logarithmic scale its bits spell an exponent and a fraction, so that each doubling has as many strings.

    def _as_floating(self, numbers: np.ndarray) -> np.ndarray:
        exponents = np.frexp(numbers)[1].astype(np.int64) - 1
        fractions = (numbers << (self._places - exponents)) - (1 << self._places)
        return (exponents << self._places) + fractions

    def _to_codes(self, genes: np.ndarray) -> np.ndarray:
        return self._as_floating(genes + self.low) - self._first_code if self.log else genes

    def _from_codes(self, codes: np.ndarray) -> np.ndarray:
        if not self.log:
            return super()._from_codes(codes)
        exponents, fractions = np.divmod(_folded(codes, self._top_code) + self._first_code, 1 << self._places)
        numbers = (fractions + (1 << self._places)) >> (self._places - exponents)
        return numbers - self.low
