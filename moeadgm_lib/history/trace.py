"""Records in order, as a result holds and saves them: column by column, which takes far less room."""

import functools
import itertools
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .._kernels import Array, octets_from_hex
from ..problems.declaration import Declaration
from ..problems.items import storable
from ..problems.record import Record, Stored, violation_of

_ALWAYS = ("solution", "objectives", "violation")
# The fields of a record that have a column only where some record has them
_OPTIONAL = ("constraints", "extras", "error", "is_told", "returned_constraints")
_BY_NAME = ("constraints", "extras")


@dataclass(frozen=True)
class Trace:
    """Whole records; or, without violations and solutions, the objectives that improved the front."""

    evaluations: Array  # 0 for a record that was given, and so is none of the run's own
    generations: Array
    values: Array  # NaN after a failure
    violations: Array | None = None  # infinite after a failure or an infinite objective
    packed: Array | None = None  # plain bits, eight to a byte
    n_bits: int = 0
    exact_at: list[int] | None = None  # the only evaluation counts at which the front can be rebuilt
    columns: dict[str, list[Any]] = field(default_factory=dict)  # other fields; with variables, also "solution"

    @classmethod
    def of(cls, records: Sequence[Record], n_objectives: int, declaration: Declaration, *, first: int = 1) -> Self:
        """`first` is the number of the first evaluation. Their generations are left at 0."""
        fields = {name: list(map(operator.attrgetter(name), records)) for name in _ALWAYS + _OPTIONAL}
        columns = {name: fields[name] for name in _OPTIONAL if any(fields[name])}
        objectives = fields["objectives"]
        if "error" in columns:
            objectives = [each or [np.nan] * n_objectives for each in objectives]
        values = np.fromiter(itertools.chain.from_iterable(objectives), float).reshape(len(records), n_objectives)
        values += 0.0  # which turns -0.0 into 0.0
        violations = np.where(np.isinf(values).any(axis=1), np.inf, fields["violation"])
        packed = None
        if declaration.encoding:
            columns["solution"] = fields["solution"]
        else:
            packed = np.packbits(declaration.bits_of(fields["solution"]), axis=1)
        numbers = np.maximum(0, first + np.arange(len(records)))
        return cls(numbers, np.zeros_like(numbers), values, violations, packed, declaration.n_bits, columns=columns)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        parts = [part for part in parts if len(part)] or parts[:1]
        if len(parts) == 1:
            return parts[0]
        names = [name for name in (*_OPTIONAL, "solution") if any(name in part.columns for part in parts)]
        columns = {name: [cell for part in parts for cell in part.column(name)] for name in names}
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in parts[0]._arrays()
        }
        return replace(parts[0], columns=columns, **arrays)

    def _arrays(self) -> dict[str, Array]:
        names = ("evaluations", "generations", "values", "violations", "packed")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_whole(self) -> bool:
        return self.violations is not None

    @property
    def array_bytes(self) -> int:
        return sum(array.nbytes for array in self._arrays().values())

    @functools.cached_property
    def bits(self) -> Array | None:
        return None if self.packed is None else np.unpackbits(self.packed, axis=1, count=self.n_bits).astype(np.int64)

    def rows(self, places: Array) -> Self:
        columns = {name: [cells[place] for place in places.tolist()] for name, cells in self.columns.items()}
        arrays: dict[str, Any] = {name: array[places] for name, array in self._arrays().items()}
        return replace(self, columns=columns, **arrays)

    def column(self, name: str) -> list[Any]:
        return self.columns[name] if name in self.columns else [Record._field_defaults[name]] * len(self)

    def named(self, name: str) -> dict[str, list[Any]]:
        """The constraints or the extras, as a column for each."""
        return by_column(self.columns.get(name, []))

    def solutions(self) -> Sequence[Any]:
        if self.packed is None:
            return self.columns["solution"]
        return list(np.unpackbits(self.packed, axis=1, count=self.n_bits))

    def records(self, names: Sequence[str], stored: Callable[[Any], Stored]) -> Iterator[Record]:
        """With each solution as `stored` gives it."""
        assert self.violations is not None
        names = tuple(names)
        columns = [self.solutions(), self.values.tolist(), self.violations.tolist(), *map(self.column, _OPTIONAL)]
        for solution, objectives, violation, *others in zip(*columns, strict=True):
            record = Record(stored(solution), names, tuple(objectives), violation, *others)
            if record.error:
                record = record._replace(names=(), objectives=())
            elif violation == np.inf:
                record = record._replace(violation=violation_of(record.constraints))
            yield record

    def to_dict(self) -> dict[str, Any]:
        content: dict[str, Any] = {
            "evaluation_steps": np.diff(self.evaluations, prepend=0).tolist(),
            "generation_steps": np.diff(self.generations, prepend=0).tolist(),
            "values": as_columns(self.values),
            "violations": None if self.violations is None else self.violations.tolist(),
            "bits": None if self.packed is None else [row.tobytes().hex() for row in self.packed],
            "exact_at": self.exact_at,
        }
        for name, cells in self.columns.items():
            content[name] = by_column(cells) if name in _BY_NAME else storable(cells)
        return content

    @classmethod
    def from_dict(cls, stored: dict[str, Any], n_bits: int) -> Self:
        count = len(stored["evaluation_steps"])
        names = [name for name in _OPTIONAL if stored.get(name)]
        columns = {name: by_row(stored[name], count) if name in _BY_NAME else stored[name] for name in names}
        if "solution" in stored:
            columns["solution"] = stored["solution"]
        return cls(
            np.cumsum(stored["evaluation_steps"], dtype=np.int64),
            np.cumsum(stored["generation_steps"], dtype=np.int64),
            as_rows(stored["values"]) if stored["values"] else np.zeros((count, 0)),
            None if stored["violations"] is None else np.array(stored["violations"], float),
            None if stored["bits"] is None else octets_from_hex(stored["bits"], n_bits),
            n_bits,
            stored["exact_at"],
            columns,
        )


def by_column(rows: Sequence[Any]) -> dict[str, list[Any]]:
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
