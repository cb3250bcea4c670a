"""What a problem declares, apart from its function: enough to read a record, by its names alone."""

import functools
import itertools
import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._kernels import Array, to_hex, to_text
from .encoding import Encoding
from .items import identity, is_number, own_copy, storable
from .record import Misfit, Record, Solution, Stored

_LONGEST_IN_WORDS = 500  # characters of a solution in a message


def objective_names(names: Sequence[str] | None, count: int, variables: Sequence[str] = ()) -> tuple[str, ...]:
    """Objectives that the user has not named are f1, f2 and so on, unless a variable is called that."""
    numbered = [f"f{index + 1}" for index in range(count)]
    return tuple(f"objective {name}" if name in variables else name for name in names or numbered)


def as_text(solution: Any) -> str:
    return to_text(solution) if isinstance(solution, np.ndarray) else repr(dict(solution))


def in_words(solution: Solution) -> str:
    """For a message."""
    text = as_text(solution)
    if len(text) > _LONGEST_IN_WORDS:
        text = f"{text[:_LONGEST_IN_WORDS]}..."
    return f"the string {text}" if isinstance(solution, np.ndarray) else text


def handed(solution: object) -> Any:
    """The user's own copy, which they may change."""
    return solution.astype(np.int64) if isinstance(solution, np.ndarray) else own_copy(solution)


@dataclass(frozen=True)
class Declaration:
    """`maximize` is one bool, and `names` may be None, while the number of objectives is unknown."""

    n_bits: int
    maximize: bool | list[bool]
    names: Sequence[str] | None = None
    bit_names: Sequence[str] | None = None
    encoding: Encoding | None = None
    noisy: bool = False

    @classmethod
    def labelled(cls, labels: dict[str, Any]) -> Self:
        """From what `labels` has given, or from the fields of a result."""
        variables = labels.get("variables")
        encoding = Encoding.described(variables, labels.get("defaults")) if variables else None
        names = labels.get("names")
        bit_names = labels.get("bit_names")
        return cls(labels["n_bits"], labels["maximize"], names, bit_names, encoding, labels.get("noisy", False))

    def labels(self) -> dict[str, Any]:
        """As JSON can hold it."""
        labels: dict[str, Any] = {
            "n_bits": self.n_bits,
            "maximize": self.maximize,
            "names": self.names,
            "bit_names": self.bit_names,
        }
        labels["noisy"] = self.noisy
        if self.encoding:
            labels |= {"variables": self.encoding.describe(), "defaults": self.encoding.defaults()}
        stored: dict[str, Any] = storable(labels)
        return stored

    def result_fields(self, n_objectives: int) -> dict[str, Any]:
        """Those by which a result is read. `n_objectives` is as for `objectives`."""
        names = self.objectives(n_objectives)
        return {
            "n_bits": self.n_bits,
            "names": list(names),
            "maximize": np.broadcast_to(self.maximize, len(names)).tolist(),
            "bit_names": self.bit_names,
            "variables": self.encoding.describe() if self.encoding else None,
        }

    def objectives(self, count: int) -> tuple[str, ...]:
        """Their names. `count` serves where the declaration does not say how many there are."""
        if isinstance(self.maximize, list) and self.maximize:
            count = len(self.maximize)
        return objective_names(self.names, count, list(self.encoding.variables) if self.encoding else ())

    @functools.cached_property
    def _bit_places(self) -> dict[str, int]:
        """Empty, unless each bit has a name of its own."""
        places = {name: place for place, name in enumerate(self.bit_names or ())}
        return places if len(places) == self.n_bits and not self.encoding else {}

    @property
    def kind(self) -> str:
        """Only solutions of one kind can be read as each other's."""
        if self.encoding:
            return "variables"
        return "named bits" if self._bit_places else f"{self.n_bits:,} bits"

    def has_solutions_of(self, other: "Declaration") -> bool:
        """Whether both declare the same variables, or bits."""
        own = self.labels()
        theirs = other.labels()
        return all(identity(own.get(part)) == identity(theirs.get(part)) for part in ("variables", "bit_names"))

    # Solutions

    def bits_of(self, solutions: Sequence[Any]) -> Array:
        """The nearest that a search can see, one a row."""
        bits = self.encoding.encode(solutions) if self.encoding else solutions
        return np.array(bits, np.uint8).reshape(-1, self.n_bits)

    def stored(self, solution: Any) -> Stored:
        if self.encoding:
            return self.encoding.stored(solution)
        if self._bit_places:
            return sorted(itertools.compress(self._bit_places, solution))
        return to_hex(solution)

    def key(self, solution: Any) -> Hashable:
        """Equal for one solution, also after a spreadsheet has cut the last digits of its numbers."""
        if self.encoding:
            return tuple((name, self.encoding.variables[name]._key(value)) for name, value in solution.items())
        return np.packbits(solution).tobytes()

    def restored(self, stored: Stored) -> Solution:
        """Raises Misfit for what is no solution here."""
        if self.encoding and isinstance(stored, dict):
            return self.encoding.restored(stored)
        if self._bit_places and isinstance(stored, list):
            if not all(name in self._bit_places for name in stored):
                raise Misfit("choose a bit that is gone")
            bits = np.zeros(self.n_bits, np.uint8)
            bits[[self._bit_places[name] for name in stored]] = 1
            return bits
        if self.encoding or self._bit_places or not isinstance(stored, str) or len(stored) != 2 * -(-self.n_bits // 8):
            raise Misfit("have another kind of variable")
        return np.unpackbits(np.frombuffer(bytes.fromhex(stored), np.uint8), count=self.n_bits)

    # Records

    def fitted(self, old: Record) -> Record:
        """A stored record as one of this problem. Only a name matches a name. Raises Misfit."""
        record = old._replace(solution=self.restored(old.solution))
        if not record.objectives:
            return record
        names = self.objectives(len(record.objectives))
        if names != record.names:
            record = _with_objectives(record, names)
        if not math.isfinite(sum(record.objectives)) and has_infinite_gain(record.objectives, self.maximize):
            raise Misfit("have an infinite value, which is no penalty in today's direction")
        return record


def has_infinite_gain(objectives: Sequence[float], maximize: Any) -> bool:
    return bool(np.isposinf(np.where(maximize, objectives, np.negative(objectives))).any())


def _with_objectives(record: Record, names: tuple[str, ...]) -> Record:
    """An extra value may become an objective, and a former objective becomes an extra."""
    values: dict[str, Any] = {**record.extras, **dict(zip(record.names, record.objectives, strict=True))}
    for name in names:
        if not is_number(values.get(name)) or math.isnan(values[name]):
            raise Misfit(f"have no value for the objective {name!r}")
    objectives = tuple(float(values.pop(name)) for name in names)
    return record._replace(names=names, objectives=objectives, extras=values)
