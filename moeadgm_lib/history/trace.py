"""Evaluations in order, as a result holds and saves them."""

import functools
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._kernels import Array, octets_from_hex
from ..problems.answers import Details


@dataclass(frozen=True)
class Trace:
    """All of them, or, without violations and strings, those that improved the front."""

    evaluations: Array
    generations: Array
    values: Array
    violations: Array | None = None
    packed: Array | None = None  # the strings, eight bits to a byte
    n_bits: int = 0
    exact_at: list[int] | None = None  # the only evaluation counts at which the front can be rebuilt
    details: list[Details] | None = None  # row for row, if any has some

    @functools.cached_property
    def bits(self) -> Array | None:
        return None if self.packed is None else np.unpackbits(self.packed, axis=1, count=self.n_bits).astype(np.int64)

    def constraints(self) -> dict[str, list[Any]]:
        return by_column([dict(zip(*each[:2], strict=True)) for each in self.details or ()])

    def extras(self) -> dict[str, list[Any]]:
        return by_column([each.extras for each in self.details or ()])

    def to_dict(self) -> dict[str, Any]:
        content = {
            "evaluation_steps": np.diff(self.evaluations, prepend=0).tolist(),
            "generation_steps": np.diff(self.generations, prepend=0).tolist(),
            "values": as_columns(self.values),
            "violations": None if self.violations is None else self.violations.tolist(),
            "bits": None if self.packed is None else [row.tobytes().hex() for row in self.packed],
            "exact_at": self.exact_at,
        }
        return content | ({"constraints": self.constraints(), "extras": self.extras()} if self.details else {})

    @classmethod
    def from_dict(cls, stored: dict[str, Any], n_bits: int) -> Self:
        count, details = len(stored["evaluation_steps"]), None
        if "extras" in stored:
            pairs = zip(by_row(stored["constraints"], count), by_row(stored["extras"], count), strict=True)
            details = [Details(tuple(named), tuple(named.values()), extras) for named, extras in pairs]
        return cls(
            np.cumsum(stored["evaluation_steps"], dtype=np.int64),
            np.cumsum(stored["generation_steps"], dtype=np.int64),
            as_rows(stored["values"]),
            None if stored["violations"] is None else np.array(stored["violations"], float),
            None if stored["bits"] is None else octets_from_hex(stored["bits"], n_bits),
            n_bits,
            stored["exact_at"],
            details,
        )


def by_column(rows: list[Any]) -> dict[str, list[Any]]:
    """Dicts as columns, with None where one lacks a name."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def by_row(columns: dict[str, list[Any]], count: int) -> list[dict[str, Any]]:
    return [{name: cells[row] for name, cells in columns.items() if cells[row] is not None} for row in range(count)]


def as_columns(table: Array) -> list[list[float]]:
    """Column by column, and whole numbers without a point, because that compresses best."""
    whole = bool((np.abs(table) < 2**53).all() and (table == np.rint(table)).all())
    return (table.astype(np.int64) if whole else table).T.tolist()


def as_rows(columns: list[list[float]]) -> Array:
    return np.array(columns, float, ndmin=2).T.copy() if columns else np.zeros((0, 0))
