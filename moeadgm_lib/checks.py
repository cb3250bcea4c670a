"""Argument checks and size limits. Each check raises ValueError with the argument's name and the fix."""

import dataclasses
import math
import numbers
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

MAX_BITS = 100_000
MAX_OBJECTIVES = 30
MAX_SUBPROBLEMS = 20_000
MAX_BATCH = 10_000
MAX_FILE_BYTES = 200_000_000
MAX_STATE_BYTES = 4_000_000_000
RESERVED = ("bits", "evaluation", "generation", "violation")  # columns of our own tables


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _span(low: float, high: float) -> str:
    return f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"


def whole(name: str, value: Any, low: int = 1, high: float = math.inf, *, hint: str = "") -> int:
    """`value` as an int; 1e3 counts as one."""
    if not (_is_number(value) and low <= value <= high and value != math.inf and value == int(value)):
        raise ValueError(f"{name} must be a whole number {_span(low, high)}, not {value!r}.{hint}")
    return int(value)


def real(name: str, value: Any, low: float = 0, high: float = math.inf) -> float:
    if not (_is_number(value) and math.isfinite(value) and low <= value <= high):
        raise ValueError(f"{name} must be a number {_span(low, high)}, not {value!r}.")
    return float(value)


def choice(name: str, value: object, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")
    return value


def switch(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def labels(name: str, value: object, count: int | None = None) -> list[str]:
    """One name or several, as a list."""
    if isinstance(value, bool) or not isinstance(value, Iterable):
        raise ValueError(f"{name} must be a list of names, not {value!r}.")
    found = [value] if isinstance(value, str) else list(map(str, value))
    if count not in (None, len(found)):
        raise ValueError(f"{name} has {len(found)} names, and needs {count}.")
    return found


def field(default: object, check: Any, *limits: object) -> Any:
    """A field of `Settings`. If its default is None, it may be None."""
    return dataclasses.field(default=default, metadata={"check": check, "limits": limits})


def added(default: object, check: Any = None, *limits: object) -> Any:
    """A field that earlier releases lack. At its default it is not described, so that stored runs keep their keys."""
    return dataclasses.field(default=default, metadata={"is_added": True, "check": check, "limits": limits})


class Settings:
    """A frozen dataclass that checks its fields and keeps their plain forms, so that 1 and 1.0 are one setting."""

    def __post_init__(self) -> None:
        for each in dataclasses.fields(self):  # type: ignore[arg-type]
            check = each.metadata.get("check") or (switch if each.type is bool else None)
            value = getattr(self, each.name)
            is_left_out = value is None and each.default is None
            if check and not is_left_out:
                object.__setattr__(self, each.name, check(each.name, value, *each.metadata.get("limits", ())))


def directions(value: object, n_objectives: int | None = None) -> np.ndarray:
    """`maximize` as an array of bools: one for each objective, or a 0-d one while their number is unknown."""
    flags = np.asarray(value)
    if flags.dtype != bool or flags.ndim > 1 or flags.size == 0:
        raise ValueError(f"maximize must be True, False or a list with one of them for each objective, not {value!r}.")
    if n_objectives is None:
        return flags
    if flags.ndim == 1 and len(flags) != n_objectives:
        raise ValueError(f"maximize has {len(flags)} entries for {n_objectives} objectives; give one for each.")
    return np.broadcast_to(flags, n_objectives).copy()


def bit_rows(name: str, value: object, n_bits: int) -> np.ndarray:
    """One string or several, as a fresh int64 matrix."""
    try:
        bits = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths; each needs {n_bits} bits.") from None
    if bits.ndim not in (1, 2) or bits.shape[-1] != n_bits:
        raise ValueError(f"{name} must be {n_bits} bits, or rows of {n_bits} bits, but has shape {bits.shape}.")
    kind = bits.dtype.kind
    if kind != "b" and (kind not in "iuf" or np.count_nonzero(bits != bits.astype(bool))):
        raise ValueError(f"{name} must hold only 0 and 1 (or False and True).")
    return bits.astype(np.int64).reshape(-1, n_bits)


def one_string(name: str, value: object, n_bits: int) -> np.ndarray:
    rows = bit_rows(name, value, n_bits)
    if len(rows) != 1:
        raise ValueError(f"{name} must be one string, not {len(rows)}.")
    return rows[0]


def fits_in_memory(n_bytes: float, what: str, fix: str) -> None:
    if n_bytes > MAX_STATE_BYTES:
        limit = MAX_STATE_BYTES / 1e9
        raise ValueError(f"{what} would need {n_bytes / 1e9:,.0f} GB, and the limit is {limit:.0f} GB. {fix}")
