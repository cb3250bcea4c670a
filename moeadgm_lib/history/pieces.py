"""The pieces of a captured value. A function that writes one column of a table may still depend on the others."""

import itertools
import types
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

INSIDE = " → "
LENGTH = "its length"  # if a call changes that of a list, the list is a log
_MOST_PIECES = 20_000  # of one value
_MOST_ITEMS = 50  # of a list that is read item by item
_MOST_DEPTH = 4


def pieces_of(path: str, value: object) -> list[tuple[str, Any]]:
    """With their paths, the outer ones first."""
    found: list[tuple[str, Any]] = []
    level = [(path, value)]
    for _ in range(_MOST_DEPTH):
        inner = ((f"{at}{INSIDE}{name}", piece) for at, holder in level for name, piece in _split(holder))
        level = list(itertools.islice(inner, _MOST_PIECES - len(found)))
        found += level
    return found


class Unsplit(tuple[Any, ...]):
    """A column, or the keys of a dict, which is not split any further."""


def _split(value: object) -> Iterator[tuple[object, Any]]:
    if isinstance(value, Mapping):
        yield "its keys", Unsplit(value)
        yield from ((repr(key)[:100], item) for key, item in value.items())
    elif isinstance(value, np.ndarray):
        yield from _columns_of_array(value)
    elif type(value).__module__.startswith("pandas"):
        yield from _columns_of_frame(value)
    elif isinstance(value, list | tuple | deque) and not isinstance(value, Unsplit):
        yield LENGTH, len(value)
        yield from enumerate(value) if len(value) <= _MOST_ITEMS else _columns_of_rows(value)
    elif not isinstance(value, types.ModuleType | types.FunctionType | type):
        yield from _attributes(value).items()


def _attributes(value: object) -> dict[str, Any]:
    names = [*getattr(value, "__dict__", ()), *getattr(type(value), "__slots__", ())]
    return {name: getattr(value, name, None) for name in names if not name.startswith("_")}


def _columns_of_array(array: Any) -> Iterator[tuple[object, Any]]:
    if array.dtype.names:
        yield from ((name, Unsplit([array[name]])) for name in array.dtype.names)
    elif array.ndim == 2 and array.shape[1] <= _MOST_ITEMS:
        yield from ((f"column {place}", Unsplit([column])) for place, column in enumerate(array.T))


def _columns_of_frame(frame: Any) -> Iterator[tuple[object, Any]]:
    if hasattr(frame, "columns"):
        yield "its index", Unsplit([frame.index])
        yield "its headings", Unsplit(frame.columns)
        yield from ((name, Unsplit([column.array])) for name, column in frame.items())
    elif hasattr(frame, "to_dict") and len(frame) <= _MOST_ITEMS:  # a Series
        yield from _split(frame.to_dict())


def _columns_of_rows(rows: Any) -> Iterator[tuple[object, Any]]:
    columns: dict[object, list[Any]] = {}
    for row in rows:
        if isinstance(row, list | tuple):
            row = dict(enumerate(row[:_MOST_ITEMS]))
        for name, cell in (row if isinstance(row, Mapping) else _attributes(row)).items():
            columns.setdefault(name, []).append(cell)
    yield from ((f"column {name}", Unsplit(cells)) for name, cells in columns.items())
