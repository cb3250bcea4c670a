"""Reading what a user's function returns: numbers, constraints and extra values, for one solution or for several."""

import functools
import math
import numbers
import os
import reprlib
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .declaration import in_words
from .record import Extra, Solution

USUAL_NUMBERS = frozenset([int, float, np.int64, np.float64])


def bad_answer(source: str, solution: Solution, returned: object, advice: str) -> ValueError:
    shown = reprlib.repr(returned.tolist() if isinstance(returned, np.ndarray) else returned)
    return ValueError(f"{source} returned {shown} for {in_words(solution)}. {advice}")


def read_numbers(source: str, solution: Solution, returned: object) -> list[float]:
    try:
        array = np.asarray(returned)
        if array.dtype == object and all(isinstance(item, numbers.Number) for item in array.flat):
            array = array.astype(float)
    except (ValueError, TypeError, OverflowError):
        array = np.asarray(None)
    if array.dtype.kind not in "biuf" or (array.ndim > 1 and max(array.shape) != array.size):
        raise bad_answer(source, solution, returned, "It must return a number, or a flat sequence of numbers.")
    row: list[float] = array.ravel().tolist()
    if any(map(math.isnan, row)):
        advice = "NaN cannot be compared. Return infinity, or set on_error='record'."
        raise bad_answer(source, solution, returned, advice)
    return row


def read_constraints(solution: Solution, returned: Any) -> dict[str, float]:
    """By name. A name that has several values is numbered, and so are those with none."""
    if type(returned) is list and USUAL_NUMBERS.issuperset(map(type, returned)):  # the usual case, quickly
        constraints = dict(zip(numbered("g", len(returned)), map(float, returned)))  # noqa: B905
        if not math.isnan(sum(constraints.values())):
            return constraints
    if returned is None:
        raise bad_answer("constraints", solution, None, "It must return numbers; is a return statement missing?")
    if not hasattr(returned, "keys") or not all(isinstance(name, str) for name in returned.keys()):  # noqa: SIM118
        values = _excesses(solution, returned)
        return dict(zip(numbered("g", len(values)), values, strict=True))
    constraints = {}
    for name, given in returned.items():
        values = _excesses(solution, given)
        names = [name] if len(values) == 1 else numbered(f"{name} ", len(values))
        constraints.update(zip(names, values, strict=True))
    return constraints


@functools.cache
def numbered(stem: str, count: int) -> tuple[str, ...]:
    return tuple(f"{stem}{number + 1}" for number in range(count))


def _excesses(solution: Solution, returned: Any) -> list[float]:
    if type(returned) in USUAL_NUMBERS:
        returned = [returned]
    if type(returned) in (tuple, list) and USUAL_NUMBERS.issuperset(map(type, returned)):
        values = list(map(float, returned))
        if not math.isnan(sum(values)):
            return values
    values = read_numbers("constraints", solution, returned)
    if values and isinstance(values[0], bool):
        advice = "True is ambiguous: return numbers that are <= 0 when feasible."
        raise bad_answer("constraints", solution, returned, advice)
    return list(map(float, values))


def sort_extras(given: Mapping[Any, Any], taken: Collection[str]) -> tuple[dict[str, Extra], tuple[str, ...]]:
    """Those that a table and a file can hold, and the names of the others. None is no value."""
    kept: dict[str, Extra] = {}
    left_out = []
    for key, value in given.items():
        if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim == 0):
            value = value.item()
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if value is None:
            continue
        if str(key) in taken or not isinstance(value, numbers.Real | str):
            left_out.append(str(key))
        else:
            kept[str(key)] = value if isinstance(value, int | str) else float(value)
    return kept, tuple(left_out)


def per_solution(
    returned: Any, count: int, *, by_columns: bool = True, objectives: Collection[str] | None = None
) -> list[Any] | None:
    """What was given for so many solutions at once, as one item for each. None if it is not that.

    by_columns: whether a tuple holds one array for each objective.
    objectives: the names in a dict that need a value for each solution, where None is all. An extra may be one for all.
    """
    if hasattr(returned, "columns"):
        returned = [row for _, row in returned.astype(object).iterrows()]  # as objects, whole numbers stay whole
    elif isinstance(returned, Mapping):
        needed = [each for name, each in returned.items() if objectives is None or name in objectives]
        if not all(has_rows(each, count) for each in needed):
            return None
        columns = [each if has_rows(each, count) else [each] * count for each in returned.values()]
        returned = [dict(zip(returned, row, strict=True)) for row in zip(*columns, strict=True)]
    elif isinstance(returned, tuple) and not by_columns:
        returned = list(returned)
    elif isinstance(returned, tuple) and returned and all(np.shape(column) == (count,) for column in returned):
        returned = np.column_stack(returned)
    elif hasattr(returned, "__array__"):
        returned = np.array(returned)
    is_sequence = isinstance(returned, list | np.ndarray) and getattr(returned, "ndim", 1) > 0
    return list(returned) if is_sequence and len(returned) == count else None


def has_rows(column: Any, count: int) -> bool:
    return np.ndim(column) > 0 and len(column) == count
