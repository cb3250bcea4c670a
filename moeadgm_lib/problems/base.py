"""What a search needs from a problem, and the base of the compiled ones."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._kernels import Array, kernel, pack, unpack
from .._kernels.pointers import address_of, call_address
from .declaration import Declaration, objective_names
from .encoding import Encoding
from .record import Record, Solution

Solutions = ArrayLike | Mapping[str, object] | Sequence[Mapping[str, object]]  # bits, or values by name


def is_one(solutions: Any) -> bool:
    if isinstance(solutions, Mapping) or _is_series(solutions):
        return True
    return np.ndim(solutions) == 1 and np.asarray(solutions).dtype != object and len(solutions) > 0


def _is_series(value: object) -> bool:
    return hasattr(value, "to_dict") and np.ndim(value) == 1  # type: ignore[arg-type]


class Kernels(NamedTuple):
    """A problem as the compiled loop sees it. An address of 0 means that there is no such kernel."""

    evaluate: int = 0
    repair: int = 0
    integers: Array = np.zeros(0, np.int64)
    reals: Array = np.zeros(0)


class BaseProblem(ABC):
    name: str
    n_bits: int
    n_objectives: int | None  # None until a user's function has been called
    maximize: Array
    names: list[str] | None = None
    bit_names: list[str] | None = None
    encoding: Encoding | None = None  # of its variables, unless they are plain bits
    notes: Sequence[str] = ()  # what a reader took from its file, and left out
    traits: Mapping[str, float | str] = {}  # what class of instances it belongs to; a study has them as columns
    front_source: str = "exact"  # or "given", if `pareto_front` came from a file and may only be the best known
    has_repair: bool = False
    is_cheap: bool = False  # whether evaluating again costs no more than remembering
    is_python: bool = False  # whether Python evaluates it
    noisy: bool = False
    vectorized: bool = False

    @property
    def pareto_front(self) -> Array | None:
        """The exact front, where it is known. Only indicators read it, never a search."""
        return None

    @property
    def declaration(self) -> Declaration:
        return Declaration(self.n_bits, self.maximize.tolist(), self.names, self.bit_names, self.encoding, self.noisy)

    @abstractmethod
    def record(self, solution: Solution) -> Record:
        """Evaluate one checked solution."""

    def quick_record(self) -> Callable[[Array], Record]:
        return self.record

    def records(self, solutions: Sequence[Solution]) -> list[Record]:
        return list(map(self.record, solutions))

    def rows(self, bits: Array) -> Array:
        """For each row of checked bits: the raw objectives, then the total violation."""
        return self._as_rows(self.records(self.decoded(bits)))

    def _as_rows(self, records: list[Record]) -> Array:
        width = self.n_objectives or 0
        return np.array([record.row(width) for record in records]).reshape(len(records), width + 1)

    def decoded(self, bits: Array) -> list[Solution]:
        """The solutions that rows of a search's bits stand for."""
        return list(self.encoding.decode(bits) if self.encoding else bits)

    def solutions(self, argument: str, value: object) -> list[Solution]:
        """A user's one solution or several, checked. Each may be a dict, a Series or a table's row, read by name."""
        given: Any = value
        if isinstance(given, Mapping) or _is_series(given):
            given = [given]
        elif hasattr(given, "columns"):
            given = given.to_dict("records")
        if not isinstance(given, list | tuple) or not all(hasattr(each, "keys") for each in given):
            return self.decoded(checks.bit_rows(argument, value, self.n_bits))
        if self.encoding:
            return [self.encoding.taken(argument, dict(each)) for each in given]
        return [checks.one_string(argument, self._named_bits(dict(each)), self.n_bits) for each in given]

    def _named_bits(self, row: dict[Any, Any]) -> list[Any]:
        if self.bit_names and row.keys() >= set(self.bit_names) and len(set(self.bit_names)) == self.n_bits:
            return [row[name] for name in self.bit_names]
        if isinstance(row.get("bits"), str):  # a row of a result's table
            return [int(bit) for bit in row["bits"].removeprefix("b")]
        if isinstance(row.get("bits"), int):  # which pandas has read as a number
            return [int(bit) for bit in str(row["bits"]).zfill(self.n_bits)]
        return list(row.values())

    def refresh(self) -> None:  # noqa: B027
        """Called before each run."""

    def learn_objectives(self, record: Record) -> None:  # noqa: B027
        """A record from a file or from another process has to tell this one the number of objectives."""

    @abstractmethod
    def mended(self, solutions: Sequence[Solution]) -> list[Solution]:
        """After the repair."""

    def repaired(self, bits: Array) -> Array:
        """The same for rows of a search's bits."""
        return self.declaration.bits_of(self.mended(self.decoded(bits))).astype(np.int64)

    @abstractmethod
    def kernels(self) -> Kernels: ...

    @abstractmethod
    def key(self, *, code_only: bool = False) -> str:
        """A hash of all that decides the problem's values."""

    def evaluate(self, bits: Solutions) -> Array:
        """The raw objective values of one string, or of each row of a matrix. Nothing is repaired."""
        values = self._rows_of(bits)[:, :-1]
        return values[0] if is_one(bits) else values

    def violation(self, bits: Solutions) -> float | Array:
        """The sum of the constraints' excesses, which is 0 for a feasible string."""
        values = self._rows_of(bits)[:, -1]
        return values[0] if is_one(bits) else values

    def _rows_of(self, given: Solutions) -> Array:
        rows = self._as_rows(self.records(self.solutions("bits", given)))
        self.keep_labels()
        return rows

    def keep_labels(self) -> None:
        """Called after the function was, since it may have changed its items."""
        for items in self.encoding.items() if self.encoding else ():
            items.keep_labels()

    def __repr__(self) -> str:
        return self.name


class CompiledProblem(BaseProblem):
    """A kernel `(string, integers, reals, out)` and its data. Kernels belong to the class, so none is pickled."""

    KERNELS: ClassVar[dict[str, Any]]
    is_cheap = True
    n_objectives: int
    known_front: Array | None = None

    def __init__(
        self, name: str, n_bits: int, n_objectives: int, integers: ArrayLike = (), reals: ArrayLike = ()
    ) -> None:
        self.name = name
        self.n_bits = checks.whole("n_bits", n_bits, 1, checks.MAX_BITS)
        self.n_objectives = checks.whole("n_objectives", n_objectives, 1, checks.MAX_OBJECTIVES)
        self.maximize = np.ones(self.n_objectives, bool)
        self._integers = np.asarray(integers, np.int64).ravel()
        self._reals = np.asarray(reals, np.float64).ravel()
        self._evaluate = "evaluate"

    @property
    def pareto_front(self) -> Array | None:
        return self.known_front

    def kernels(self) -> Kernels:
        repair = address_of(self.KERNELS["repair"]) if self.has_repair else 0
        data = (np.require(each, requirements="W") for each in (self._integers, self._reals))
        return Kernels(address_of(self.KERNELS[self._evaluate]), repair, *data)

    def _apply(self, name: str, strings: Array) -> Array:
        out = np.zeros((len(strings), self.n_objectives + 1))
        with np.errstate(over="ignore"):
            _apply_to_rows(address_of(self.KERNELS[name]), strings, self._integers, self._reals, out)
        return out

    def rows(self, bits: Array) -> Array:
        return self._apply(self._evaluate, pack(bits))

    def _rows_of(self, given: Solutions) -> Array:
        return self.rows(self.declaration.bits_of(self.solutions("bits", given)))

    def record(self, solution: Solution) -> Record:
        return self.records([solution])[0]

    def records(self, solutions: Sequence[Solution]) -> list[Record]:
        names = objective_names(self.names, self.n_objectives)
        rows = self.rows(np.array(solutions).reshape(-1, self.n_bits)).tolist()
        return [Record(bits, names, tuple(row[:-1]), row[-1]) for bits, row in zip(solutions, rows, strict=True)]

    def mended(self, solutions: Sequence[Solution]) -> list[Solution]:
        return list(self.repaired(np.array(solutions).reshape(-1, self.n_bits)))

    def repaired(self, bits: Array) -> Array:
        strings = pack(bits)
        if self.has_repair:
            self._apply("repair", strings)
        return unpack(strings, self.n_bits)

    def key(self, *, code_only: bool = False) -> str:
        head = f"{type(self).__name__} {self.n_bits} {self.n_objectives} {self.has_repair} {len(self._integers)}"
        head += "" if self.maximize.all() else str(self.maximize.tolist())
        return hashlib.sha256(head.encode() + self._integers.tobytes() + self._reals.tobytes()).hexdigest()[:32]


@kernel
def _apply_to_rows(address: int, strings: Array, integers: Array, reals: Array, out: Array) -> None:
    for row in range(len(strings)):
        call_address(address, strings[row], integers, reals, out[row])


def finite_array(name: str, value: object, shape: str, *, copy: bool | None = True) -> Array:
    """An array of finite numbers with the axes that `shape` lists."""
    try:
        array = np.array(value, np.float64, copy=copy)
    except (TypeError, ValueError):
        array = np.zeros(0)
    if array.ndim != shape.count(",") + 1 or not array.size or not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite numbers in an array of shape ({shape}).")
    return array


def instance_generator(n_bits: int, n_objectives: int, seed: int, cells: float) -> np.random.Generator:
    """The random numbers for a generated instance that holds `cells` values for each objective."""
    checks.whole("n_bits", n_bits, 1, checks.MAX_BITS)
    checks.whole("n_objectives", n_objectives, 1, checks.MAX_OBJECTIVES)
    checks.fits_in_memory(24 * cells * n_objectives, "This instance", "Use fewer bits.")
    return np.random.default_rng(checks.whole("seed", seed, 0))
