"""The items of a Choice, a Subset or a Permutation: telling them apart, finding them, saving and copying them."""

import ast
import contextlib
import copy
import functools
import json
import math
import numbers
import re
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np

from .. import checks
from ..storage.fingerprint import partial_fingerprint

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_SCALARS = (bool, int, float, str, type(None))
_EMPTY_CELLS = ("", "None", "NA", "N/A", "n/a", "null", "NULL", "<NA>")  # what pandas reads as NaN

# The label of an item that a function has changed, by the item's id and the text that it has now.
_FIRST_LABELS: dict[tuple[int, str], str] = {}


def storable(value: object) -> Any:
    """As JSON can hold it. Anything else becomes a label: its repr, with a hash in place of an address."""
    if type(value) in _SCALARS:
        return value
    if isinstance(value, np.datetime64 | np.timedelta64) and isinstance(value.tolist(), int):
        return repr(value)
    if isinstance(value, np.generic | np.ndarray):
        return storable(value.tolist())
    if isinstance(value, int | float | str):
        return json.loads(json.dumps(value))
    if isinstance(value, list | tuple):
        return list(map(storable, value))
    if isinstance(value, dict) and all(isinstance(key, _SCALARS) for key in value):
        return {key if isinstance(key, str) else json.dumps(key): storable(each) for key, each in value.items()}
    text = _text(value)
    return _FIRST_LABELS.get((id(value), text), text)


def _text(value: object) -> str:
    """The same in every process, which neither an address nor the order of a set is."""
    if isinstance(value, set | frozenset) and value:
        members = "{" + ", ".join(sorted(map(_text, value))) + "}"
        return members if type(value) is set else f"{type(value).__name__}({members})"
    if type(value) is dict:
        return "{" + ", ".join(f"{_text(key)}: {_text(each)}" for key, each in value.items()) + "}"
    text = repr(value)
    return _ADDRESS.sub(lambda address: f" #{(partial_fingerprint(value) or '')[:8]}", text)


def identity(stored: object) -> str:
    """Of what `storable` has given. It differs for 1, 1.0 and True."""
    return repr(stored) if type(stored) in _SCALARS else json.dumps(stored, sort_keys=True)


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def own_copy(item: Any) -> Any:
    """One that a function may change freely. What has a hash is either immutable, or known by being itself."""
    if type(item) in _SCALARS:
        return item
    with contextlib.suppress(TypeError):
        hash(item)
        return item
    if type(item) in (list, tuple):
        return type(item)(map(own_copy, item))
    if type(item) is dict:
        return {key: own_copy(value) for key, value in item.items()}
    try:
        return copy.deepcopy(item)
    except (TypeError, copy.Error):  # it holds something such as a lock
        return item


def _as_python(item: Any) -> Any:
    """NumPy's numbers and texts as Python's."""
    is_scalar = isinstance(item, np.generic) and item.dtype.kind in "biufcSU"
    return item.item() if is_scalar else item


def _as_cell(value: object) -> str:
    """What is left of a value after a table has been saved and read: 5, 5.0 and "5" are one, as are None and NaN."""
    text = str(value).removeprefix("'")
    if text in _EMPTY_CELLS:
        return "nan"
    try:
        return f"{float({'true': '1', 'false': '0'}.get(text.lower(), text)):.12g}"
    except ValueError:
        return text.removesuffix(" 00:00:00")


class Items:
    """`all` are the items, and `stored` what stands for each in a file. That is fixed when they are declared."""

    def __init__(self, kind: str, items: object) -> None:
        if isinstance(items, str | set | frozenset) or not isinstance(items, Iterable):
            raise ValueError(f"{kind} needs its items as a list, not {items!r}.")
        self.all = [own_copy(_as_python(item)) for item in islice(items, checks.MAX_BITS + 1)]
        checks.whole(f"The number of items of a {kind}", len(self.all), 1, checks.MAX_BITS)
        self.stored = list(map(storable, self.all))
        self._places: dict[str, int] = {}
        for place, stored in enumerate(self.stored):
            if self._places.setdefault(identity(stored), place) != place:
                cause = (
                    f"The items of a {kind} must differ from each other, also in a file, and two are {stored!r:.100}"
                )
                raise ValueError(f"{cause}. Declare their names, and look them up in your function.")

    def __getstate__(self) -> dict[str, Any]:
        return {"all": self.all, "stored": self.stored, "_places": self._places}  # an id means nothing elsewhere

    @functools.cached_property
    def _by_id(self) -> dict[int, int]:
        return {id(item): place for place, item in enumerate(self.all)}

    @functools.cached_property
    def _by_cell(self) -> dict[str, set[int]]:
        found: dict[str, set[int]] = {}
        for place, item in enumerate(self.all):
            found.setdefault(_as_cell(item), set()).add(place)
            found.setdefault(repr(item), set()).add(place)
        return found

    def objects(self) -> dict[str, object]:
        """Those that a label stands for, and whose state it may not show."""
        pairs = zip(self.stored, self.all, strict=True)
        return {label: item for label, item in pairs if isinstance(label, str) and not isinstance(item, str)}

    def keep_labels(self) -> None:
        """After calls of a function. An item that it has changed, as by fitting a model, is still the same item."""
        for label, item in self.objects().items():
            if (text := _text(item)) != label:
                _FIRST_LABELS[id(item), text] = label

    def place_of_stored(self, stored: object) -> int:
        """Raises KeyError for what is no item."""
        return self._places[identity(stored)]

    def place_of(self, value: object) -> int:
        """Of an item as a user gives it, or as a table's cell does. Raises KeyError for what is no item."""
        if id(value) in self._by_id:
            return self._by_id[id(value)]
        with contextlib.suppress(KeyError):
            return self.place_of_stored(storable(value))
        spellings = [value] if isinstance(value, str) else []
        for spelling in [*spellings, _as_cell(value)]:
            places = [place for place in self._by_cell.get(spelling, ()) if _may_be(value, self.all[place])]
            if len(places) == 1:
                return places[0]
        if isinstance(value, str) and value.startswith("{"):  # a set, whose text has no fixed order
            with contextlib.suppress(ValueError, SyntaxError):
                return self.place_of(ast.literal_eval(value))
        raise KeyError(value)


def _may_be(value: Any, item: Any) -> bool:
    """Two long whole numbers are not the same for being close."""
    are_whole = is_number(value) and isinstance(item, int) and math.isfinite(value) and value == int(value)
    return not are_whole or value == item
