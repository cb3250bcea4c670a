"""The history: evaluations by their variables' values, so that they outlive a change of the problem's declaration.

A string means something only under the *layout* that it was made in. `carry` takes records from one layout to
another, by name and by value. Checkpoints and `initial=` read evaluations through it.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from .._kernels import Array, octets_from_hex, to_hex
from ..problems.answers import Answer, Detailed, Details, details_of
from ..problems.base import BaseProblem
from ..problems.encoding import Encoding
from ..problems.items import identity
from .checkpoint import Line


class Record(NamedTuple):
    """A solution, and what its evaluation gave. The answer is None while it is out."""

    bits: Array
    answer: Answer | None


def key_of(bits: Array) -> bytes:
    """The same for equal strings, whatever type their arrays have."""
    return np.packbits(bits).tobytes()


def as_line(record: Record) -> Line:
    string, answer = to_hex(record.bits), record.answer
    if answer is None:
        return [string]
    if isinstance(answer, str):
        return [string, answer]
    line: Line = [string, list(map(float, answer))]
    details = details_of(answer)
    constraints = dict(zip(details.constraint_names, details.constraints, strict=True))
    if parts := {name: part for name, part in [("constraints", constraints), ("extras", details.extras)] if part}:
        line.append(parts)
    return line


def answer_in(line: Line) -> Answer | None:
    if len(line) < 3:
        return line[1] if len(line) > 1 else None
    constraints = line[2].get("constraints", {})
    return Detailed.of(line[1], Details(tuple(constraints), tuple(constraints.values()), line[2].get("extras", {})))


def records_in(lines: Sequence[Line], n_bits: int) -> list[Record]:
    strings = np.unpackbits(octets_from_hex([line[0] for line in lines], n_bits), axis=1, count=n_bits)
    return list(map(Record, strings, map(answer_in, lines)))


@dataclass(frozen=True)
class Layout:
    """What gives a string and a row their meaning. `maximize` is None in a checkpoint of version 0.1.0."""

    n_bits: int
    maximize: bool | list[bool] | None = None
    names: list[str] | None = None
    bit_names: list[str] | None = None
    encoding: Encoding | None = None

    @classmethod
    def of(cls, problem: BaseProblem) -> Self:
        return cls(problem.n_bits, problem.maximize.tolist(), problem.names, problem.bit_names, problem.encoding)

    @classmethod
    def labelled(cls, n_bits: int, labels: dict[str, Any]) -> Self:
        """From the labels that a result or a checkpoint holds."""
        encoding = Encoding.described(labels["variables"], labels.get("defaults")) if labels.get("variables") else None
        return cls(n_bits, labels.get("maximize"), labels.get("names"), labels.get("bit_names"), encoding)

    def suits(self, other: "Layout") -> bool:
        """Whether solutions of the one can be read as solutions of the other at all."""
        if self.encoding or other.encoding:
            return bool(self.encoding and other.encoding)
        return self.n_bits == other.n_bits or _bit_places(self, other) is not None

    def equals(self, other: "Layout") -> bool:
        """Whether every string and row means the same in both."""
        if self.n_bits != other.n_bits or not self.suits(other):
            return False
        if self.encoding and other.encoding and self.encoding.identity() != other.encoding.identity():
            return False
        in_order = list(range(self.n_bits))
        if _bit_places(self, other) not in (None, in_order):
            return False
        if self.names and other.names and self.names != other.names and set(self.names) & set(other.names):
            return False
        return self.has_directions_of(other)

    def has_directions_of(self, other: "Layout") -> bool:
        """Whether each objective that both have goes the same way."""
        if self.maximize is None or other.maximize is None:
            return True
        if self.names and other.names and set(self.names) & set(other.names):
            theirs = dict(zip(other.names, np.broadcast_to(other.maximize, len(other.names)), strict=True))
            own = zip(self.names, np.broadcast_to(self.maximize, len(self.names)), strict=True)
            return all(theirs.get(name, up) == up for name, up in own)
        return _condensed(self.maximize) == _condensed(other.maximize)


def _condensed(maximize: bool | list[bool]) -> list[bool]:
    """One direction and a list of equal ones are the same."""
    directions: list[bool] = np.ravel(maximize).tolist()
    return directions[:1] if len(set(directions)) == 1 else directions


@dataclass
class Carried:
    records: list[Record] = field(default_factory=list)
    left: Counter[str] = field(default_factory=Counter)  # the evaluations that do not fit, by the reason
    is_renamed: bool = False  # whether an objective was matched by its place, under a new name

    def sentence(self, source: str) -> str:
        count = sum(record.answer is not None for record in self.records)
        parts = [f"{count:,} of the {count + self.left.total():,} evaluations in {source} are carried over."]
        return " ".join(parts + [f"{number:,} {reason}." for reason, number in self.left.items()])


def carry(records: Sequence[Record], old: Layout, new: Layout, into: Carried) -> None:
    """Add those of the records that are solutions under the new layout too, as it writes them."""
    if old.equals(new) or not records:
        into.records += records
        return
    bits, reasons = _translate(np.array([record.bits for record in records]), old, new)
    sources = _objective_sources(old.names, new.names)
    into.is_renamed |= any(isinstance(source, int) and (old.names or [])[source] != name for name, source in sources)
    for record, string, reason in zip(records, bits, reasons, strict=True):
        answer = record.answer
        if isinstance(answer, list) and not reason:
            answer, reason = _reordered(answer, sources, new)
        if not reason:
            into.records.append(Record(string, answer))
        elif record.answer is not None:
            into.left[reason] += 1


def _translate(bits: Array, old: Layout, new: Layout) -> tuple[Array, list[str]]:
    """The same solutions as new strings, and for each the reason why it is none, or ""."""
    if old.encoding and new.encoding:
        return new.encoding.translate(bits, old.encoding)
    if (places := _bit_places(old, new)) is None:
        return bits, [""] * len(bits)
    gone = np.setdiff1d(np.arange(old.n_bits), places)
    reasons = ["choose a bit that is gone" if is_set else "" for is_set in bits[:, gone].sum(axis=1)]
    return np.pad(bits, [(0, 0), (0, 1)])[:, places], reasons  # a new bit was not chosen


def _bit_places(old: Layout, new: Layout) -> list[int] | None:
    """Where each new bit stood before, or -1. None if their names do not tell."""
    before, now = old.bit_names or [], new.bit_names or []
    if not set(before) & set(now) or len(set(before)) < len(before) or len(set(now)) < len(now):
        return None
    places = {name: place for place, name in enumerate(before)}
    return [places.get(name, -1) for name in now]


def _objective_sources(before: list[str] | None, now: list[str] | None) -> list[tuple[str, int | None]]:
    """Each objective with its old place, by its name or as renamed. Empty if their names tell nothing."""
    if not before or not now or not set(before) & set(now):
        return []
    sources = []
    for place, name in enumerate(now):
        is_renamed = len(before) == len(now) and before[place] not in now
        sources.append((name, before.index(name) if name in before else place if is_renamed else None))
    return sources


def _reordered(row: list[float], sources: list[tuple[str, int | None]], new: Layout) -> tuple[list[float], str]:
    """The row in the new order of the objectives. A new one may have been among the extras."""
    details, values = details_of(row), row[:-1]
    extras = dict(details.extras)
    if sources:
        values = []
        for name, place in sources:
            if isinstance(extras.get(name), int | float) and not np.isnan(extras[name]):
                values.append(float(extras.pop(name)))
            elif place is None:
                return row, f"have no value for the objective {name!r}"
            else:
                values.append(row[place])
    if np.asarray(new.maximize).size not in (1, len(values)) or (new.names and len(new.names) != len(values)):
        return row, "have another number of objectives"
    penalties = np.where(np.asarray(new.maximize), -np.inf, np.inf)
    values = np.where(np.isinf(values), penalties, values).tolist()  # its direction may have turned
    return Detailed.of([*values, row[-1]], details._replace(extras=extras)), ""


def same_defaults(first: Any, second: Any) -> bool:
    return identity(first or {}) == identity(second or {})
