"""A user's own function as a problem."""

import math
import reprlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._kernels import Array, Function
from .._kernels.user_functions import compile_kernels, is_jitted, renew
from ..points import by_name
from ..storage.fingerprint import NoFingerprint, fingerprint, partial_fingerprint, reach
from .answers import USUAL_NUMBERS, bad_answer, per_solution, read_constraints, read_numbers, sort_extras
from .base import BaseProblem, Kernels
from .declaration import handed, has_infinite_gain
from .encoding import Encoding
from .record import Extra, Record, Solution, violation_of
from .variables import Variable


class Problem(BaseProblem):
    """The objectives that `function(bits)` returns, as a problem.

    `bits` is always a fresh int64 array of n_bits zeros and ones, so arithmetic on it never wraps. To pick
    columns, write `table[:, bits == 1]`: `table[:, bits]` would silently pick columns 0 and 1, again and again.

    function: plain Python or numba. None if values come through `Optimizer.tell`.
    variables: in place of n_bits, a dict of gm.Real, gm.Integer, gm.Choice, gm.Subset and gm.Permutation by name.
        The function, the constraints and the repair then get a dict of their values, which the repair also returns.
    maximize: True or False for all objectives, or a list with one for each.
    constraints: a function of the bits whose values are <= 0 when feasible; or True if `function`
        returns the pair (objectives, constraints). A dict of values names the constraints.
    repair: a function that returns a mended string, which takes the place of the proposed one.
    vectorized: the functions take a matrix with one string a row, and return one row for each.
    names: one for each objective. A dict or Series that the function returns is then read by these names.
        Its other numbers and texts, such as a time or a file's name, become columns of the result's tables.
    name, bit_names: the problem's own, and one for each bit, for tables.
    noisy: the same string can give other values. It may then be evaluated again, and the front has its mean.
    version: change it when something changes that the code does not show, such as a simulator or a file.
    pareto_front: the exact front if you know it, for indicators.

    >>> problem = gm.Problem(lambda bits: (bits.sum(), bits[0]), n_bits=3, maximize=[True, False])
    >>> problem.evaluate([1, 0, 1]).tolist()
    [2.0, 1.0]
    """

    def __init__(
        self,
        function: Function | None,
        n_bits: int | None = None,
        *,
        variables: Mapping[str, Variable] | None = None,
        maximize: bool | Sequence[bool],
        constraints: Function | bool | None = None,
        repair: Function | None = None,
        vectorized: bool = False,
        names: Sequence[str] | None = None,
        name: str | None = None,
        bit_names: Sequence[str] | None = None,
        noisy: bool = False,
        version: str | int | None = None,
        pareto_front: ArrayLike | None = None,
    ) -> None:
        self.constraints = constraints if callable(constraints) else None
        self.returns_constraints = constraints is True
        for label, value in [("function", function), ("repair", repair), ("constraints", constraints)]:
            if not (value is None or callable(value) or (label == "constraints" and isinstance(value, bool))):
                raise ValueError(f"{label} must be a function of the bits, not {reprlib.repr(value)}.")
        if (n_bits is None) == (variables is None):
            raise ValueError("Give the problem either n_bits or variables.")
        self.encoding = None if variables is None else Encoding(variables)
        self.function = function
        self.repair = repair
        self.has_repair = repair is not None or variables is not None
        self.n_bits = self.encoding.n_bits if self.encoding else checks.whole("n_bits", n_bits, 1, checks.MAX_BITS)
        self.vectorized = checks.switch("vectorized", vectorized)
        self.noisy = checks.switch("noisy", noisy)
        self.name = str(name or getattr(function, "__qualname__", "problem").split("<locals>.")[-1])
        self.version = None if version is None else str(version)
        self.maximize = checks.directions(maximize)
        self.n_objectives = None
        if names is not None:
            self.names = checks.labels("names", names)
            taken = [*checks.RESERVED, *(variables or ())]
            if len({*self.names, *taken}) != len(self.names) + len(taken):
                raise ValueError(f"names must differ from each other, and from {', '.join(taken)}.")
        self.bit_names = None if bit_names is None else checks.labels("bit_names", bit_names, self.n_bits)
        if self.names or self.maximize.ndim:
            self._set_objectives(len(self.names or self.maximize))
        pareto_front = by_name("pareto_front", pareto_front, self.names)
        self._front = None if pareto_front is None else np.array(pareto_front, float, ndmin=2)
        self._kernels: Kernels | None = None
        self.is_python = function is None or not is_jitted(function)

    @property
    def pareto_front(self) -> Array | None:
        return self._front

    def _set_objectives(self, count: int) -> None:
        checks.whole("The number of objectives", count, 1, checks.MAX_OBJECTIVES)
        self.maximize = checks.directions(self.maximize, count)
        self.n_objectives = count
        self._objectives = self.declaration.objectives(count)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kernels": None}  # an address means nothing in another process

    def refresh(self) -> None:
        """numba froze the values that a function read when it was compiled. Compile it again if they have changed."""
        found = reach([self.function, self.constraints, self.repair])
        for compiled in found.compiled:
            if renew(compiled, partial_fingerprint(compiled)):
                self._kernels = None

    def kernels(self) -> Kernels:
        if self._kernels is None:
            needs_python = self.vectorized or self.returns_constraints or self.encoding
            addresses = (
                (0, 0) if needs_python else compile_kernels(self.function, self.constraints, self.repair, self.n_bits)
            )
            self._kernels = Kernels(*addresses)
        return self._kernels

    def key(self, *, code_only: bool = False) -> str:
        variables = self.encoding.describe() if self.encoding else None
        return self.key_under(self.n_bits, self.maximize, variables, code_only=code_only)

    def key_under(self, n_bits: int, maximize: object, variables: dict[str, Any] | None, *, code_only: bool) -> str:
        """Its key as it would be with another declaration, such as that of an old checkpoint."""
        directions = np.ravel(np.asarray(maximize)).tolist()
        if len(set(directions)) == 1:  # one bool becomes a list of equal ones once the function has been called
            directions = directions[:1]
        facts = [n_bits, directions, self.returns_constraints, self.version]
        if variables:
            facts.append(partial_fingerprint(variables))
        functions = [self.function, self.constraints, self.repair]
        try:
            return fingerprint([facts, functions], code_only=code_only)
        except NoFingerprint as error:
            if self.version is not None:
                return fingerprint([facts, functions], code_only=True)
            raise NoFingerprint(
                f"The function {self.name} holds something that cannot be read ({error}), so its stored runs could not "
                "be told from another's. Give gm.Problem a version= that you change when it changes, or use no store."
            ) from None

    # Calling the user's functions

    def record(self, solution: Solution) -> Record:
        if self.vectorized:
            return self.records([solution])[0]
        return self.answered(solution, *self._call([solution]))

    def quick_record(self) -> Callable[[Array], Record]:
        """`record` for a search's own bits, with a short cut for the usual answer: a few finite numbers."""
        function = self.function
        limit = self.constraints
        if function is None or self.returns_constraints:
            return self.record
        names = self._objectives
        count = len(names)
        are_usual = USUAL_NUMBERS.issuperset
        new = tuple.__new__  # in a third of the time of Record(...)
        rest = Record(None)[Record._fields.index("extras") :]
        unconstrained = (0.0, {}, *rest)

        def record(bits: Array) -> Record:
            if limit:
                constraints = read_constraints(bits, limit(bits.copy()))
            returned = function(bits.copy())
            if type(returned) in (tuple, list) and len(returned) == count and are_usual(map(type, returned)):
                objectives = tuple(map(float, returned))
                if math.isfinite(sum(objectives)):
                    if limit:
                        return new(Record, (bits, names, objectives, violation_of(constraints), constraints) + rest)  # noqa: RUF005
                    return new(Record, (bits, names, objectives) + unconstrained)  # noqa: RUF005
            return self.answered(bits, returned, constraints if limit else None)

        return record

    def records(self, solutions: Sequence[Solution]) -> list[Record]:
        if not self.vectorized or not solutions:
            return super().records(solutions)
        return [self.answered(*each) for each in self.call_on_rows(solutions)]

    def call_on_rows(self, solutions: Sequence[Solution]) -> list[tuple[Solution, object, object]]:
        """One call of a vectorised function, as the arguments of `answered` for each solution."""
        values, limits = self._call(solutions)
        rows = self._split(self.name, values, solutions, self.names)
        limit_rows = [None] * len(solutions) if limits is None else self._split("constraints", limits, solutions)
        return list(zip(solutions, rows, limit_rows, strict=True))

    def constraints_of(self, solutions: Sequence[Solution]) -> list[dict[str, float]]:
        """By the separate constraints function."""
        if self.vectorized and solutions:
            returned = self._split("constraints", self._limits(solutions), solutions)
        else:
            returned = [self._limits([solution]) for solution in solutions]
        return list(map(read_constraints, solutions, returned))

    def mended(self, solutions: Sequence[Solution]) -> list[Solution]:
        if self.repair is None or not solutions:
            return list(solutions)
        mended = []
        for part in [solutions] if self.vectorized else [[solution] for solution in solutions]:
            mended += self.solutions("What repair returns", self.repair(self._argument(part)))
        if len(mended) != len(solutions):
            raise ValueError(f"repair was given {len(solutions)} solutions and returned {len(mended)}.")
        return mended

    def _argument(self, solutions: Sequence[Any]) -> Any:
        """What the user's functions get: the one solution, or all of them if they are vectorised."""
        if not self.vectorized:
            return handed(solutions[0])
        return list(map(handed, solutions)) if self.encoding else np.array(solutions, np.int64)

    def _call(self, solutions: Sequence[Solution]) -> tuple[object, object]:
        """The objectives and the constraints, as they were returned."""
        if self.function is None:
            raise ValueError("This problem has no function. Give gm.Problem one, or use gm.Optimizer's ask and tell.")
        limits = self._limits(solutions)
        returned = self.function(self._argument(solutions))
        if not self.returns_constraints:
            return returned, limits
        if not isinstance(returned, tuple | list) or len(returned) != 2 or returned[1] is None:
            advice = "With constraints=True it must return (objectives, constraints)."
            raise bad_answer(self.name, solutions[0], returned, advice)
        return returned[0], returned[1]

    def _limits(self, solutions: Sequence[Solution]) -> object:
        """What the separate constraints function returns, if there is one."""
        if self.constraints is None:
            return None
        returned = self.constraints(self._argument(solutions))
        if returned is None:
            read_constraints(solutions[0], None)  # which refuses that
        return np.array(returned) if isinstance(returned, np.ndarray) else returned  # it may be the function's buffer

    def _split(
        self, source: str, returned: object, solutions: Sequence[Solution], objectives: list[str] | None = None
    ) -> list[Any]:
        rows = per_solution(returned, len(solutions), objectives=objectives)
        if rows is None:
            advice = f"A vectorized function must return one row for each of {len(solutions)} solutions."
            advice += " Does a sum lack its axis=1?"
            raise bad_answer(source, solutions[0], returned, advice)
        return rows

    # Reading their answers

    def answered(self, solution: Solution, values: object, limits: object = None) -> Record:
        """The record of what was returned for one solution, after checking it."""
        in_order = by_name(self.name, values, self.names)
        if isinstance(in_order, dict):
            advice = f"Say which of {list(in_order)} are the objectives, with the problem's names=[...]."
            raise bad_answer(self.name, solution, values, advice)
        objectives = tuple(map(float, read_numbers(self.name, solution, in_order)))
        self._check_count(solution, objectives, values)
        if not math.isfinite(sum(objectives)) and has_infinite_gain(objectives, self.maximize):
            advice = "Infinity is allowed only as a penalty: +inf when minimising, -inf when maximising."
            raise bad_answer(self.name, solution, values, advice)
        constraints = {} if limits is None else read_constraints(solution, limits)
        has_names = in_order is not values
        extras, left_out = self._extras(values) if has_names else ({}, ())
        return Record(
            solution,
            self._objectives,
            objectives,
            violation_of(constraints),
            constraints,
            extras,
            returned_constraints=self.returns_constraints,
            returned_names=has_names,
            left_out=left_out,
        )

    def _check_count(self, solution: Solution, objectives: tuple[float, ...], returned: object) -> None:
        if self.n_objectives is None and objectives:
            self._set_objectives(len(objectives))
        if len(objectives) != self.n_objectives:
            advice = f"It must return {self.n_objectives or 'one or more'} values, not {len(objectives)}."
            raise bad_answer(self.name, solution, returned, advice)

    def _extras(self, values: Any) -> tuple[dict[str, Extra], tuple[str, ...]]:
        others = {key: value for key, value in values.items() if key not in (self.names or ())}
        taken = [*checks.RESERVED, *(self.encoding.variables if self.encoding else ())]
        return sort_extras(others, [*taken, "chosen"] if self.bit_names else taken)

    def learn_objectives(self, record: Record) -> None:
        if record.objectives:
            self._check_count(record.solution, record.objectives, record.objectives)
