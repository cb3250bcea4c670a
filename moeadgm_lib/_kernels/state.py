"""What a kernel works on: a NamedTuple of arrays, whose fields declare their own types and axes."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

Records = Sequence  # an array whose items have the annotated fields of a class, and can be changed in place
WORD = np.uint64
_State = TypeVar("_State")


def zeros(kind: Any, *axes: str | int, fill: Any = 0) -> Any:
    """A field's default. `kind` is a type of number or the class of a record; an axis is a length or its name."""

    def make(sizes: Mapping[Any, int]) -> Any:
        shape = [sizes[axis] if isinstance(axis, str) else axis for axis in axes] or 1
        return np.full(shape, fill, _dtype(kind)) if fill else np.zeros(shape, _dtype(kind))  # which touches no memory

    return make


def part(state: Any) -> Any:
    """The default of a field that is such a tuple itself."""
    return functools.partial(allocate, state)


def allocate(state: type[_State], sizes: Mapping[str, int], **given: Any) -> _State:
    """The tuple, with a new array for each field that is not given."""
    defaults = state._field_defaults.items()  # type: ignore[attr-defined]
    return state(**{name: make(sizes) for name, make in defaults if name not in given}, **given)


def record(kind: type[_State], **first_values: Any) -> Records[_State]:
    array: Any = zeros(kind)({})
    for name, value in first_values.items():
        array[name] = value
    return array


@functools.cache
def _dtype(kind: Any) -> Any:
    if issubclass(kind, int | float | np.generic):
        return np.dtype(kind)
    assert not set(kind.__annotations__) & set(dir(np.record)), "uncompiled, NumPy's attribute would hide the field"
    return np.dtype((np.record, np.dtype(list(kind.__annotations__.items()), align=True)))
