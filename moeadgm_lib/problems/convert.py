"""Accepting a pymoo problem wherever one of ours is expected, and refusing what is neither."""

import math
import warnings
from typing import Any, Protocol

import numpy as np

from .base import BaseProblem
from .function import Problem
from .variables import Choice, Integer, Permutation, Real, Variable

_EQUALITY_TOLERANCE = 1e-4  # pymoo's own
# pymoo has no way to declare an order. These problems of its own take one, and say that they take integers.
_ORDERS = {"FlowshopScheduling", "TravelingSalesman"}
_BITS = {"ZDT5"}  # a trap on bits, which says that it takes reals
_AS_PYMOO_GIVES = {"Binary": np.bool_, "Integer": np.int64, "Real": np.float64}  # ~True is -2, where ~np.True_ is False
_FOR_AN_ORDER = "For an order, write it as gm.Problem(function, variables={'x': gm.Permutation(range(n))}, ...)."


class PymooProblem(Protocol):
    n_var: int
    n_obj: int

    def evaluate(self, *arguments: Any, **options: Any) -> Any: ...


ProblemLike = BaseProblem | PymooProblem


class _PymooFunction:
    def __init__(self, problem: Any) -> None:
        self.problem = problem

    def __setstate__(self, state: dict[str, Any]) -> None:
        from pymoo.core.problem import LoopedElementwiseEvaluation

        self.problem = state["problem"]
        self.problem.elementwise_runner = LoopedElementwiseEvaluation()  # its own pool has stayed behind

    def __call__(self, given: Any) -> tuple[np.ndarray, np.ndarray]:
        solutions = self._as_pymoo_gives(given)
        try:
            return self._evaluate(solutions)
        except TypeError as error:
            if solutions.dtype != bool or self.problem.vtype is bool or "boolean" not in str(error):
                raise
            return self._evaluate(solutions.astype(np.int64))  # it subtracts its bits

    def _as_pymoo_gives(self, given: Any) -> np.ndarray:
        """Rows of bits, or dicts of values, in the types that pymoo's own operators would hand over."""
        is_bits = not isinstance(given, list)
        if declared := getattr(self.problem, "vars", None):
            rows = given if is_bits else [choice.values() for choice in given]
            return np.array([_named(declared, row) for row in rows])
        if not is_bits:
            given = np.array([np.hstack(list(choice.values())) for choice in given])
        # Many problems use their bits as a mask.
        return given if given.dtype.kind == "f" or _kind(self.problem, bool) in "iu" else given.astype(bool)

    def _evaluate(self, solutions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        out = self.problem.evaluate(solutions, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        none = np.zeros((len(solutions), 0))  # a wrapper that makes penalties of the constraints leaves them out
        return out["F"], np.column_stack([out.get("G", none), np.abs(out.get("H", none)) - _EQUALITY_TOLERANCE])


def _kind(problem: Any, usual: type) -> str:
    return np.dtype(problem.vtype or usual).kind


def _named(declared: dict[str, Any], values: Any) -> dict[str, Any]:
    named = {}
    for (name, variable), value in zip(declared.items(), values, strict=True):
        convert = _AS_PYMOO_GIVES.get(type(variable).__name__)
        named[name] = convert(value) if convert else value
    return named


def own_pool_size(problem: BaseProblem) -> int:
    """How many solutions a pymoo problem evaluates at once, on a pool of its own. 1 for any other."""
    own = getattr(problem, "function", None)
    runner = isinstance(own, _PymooFunction) and own.problem.elementwise and own.problem.elementwise_runner
    if not runner or type(runner).__name__ == "LoopedElementwiseEvaluation":
        return 1
    import joblib

    pool = getattr(getattr(runner, "starmap", None), "__self__", None)
    return int(getattr(pool, "_processes", None) or joblib.cpu_count())


def _is_pymoos(problem: Any, names: set[str]) -> bool:
    return any(kind.__name__ in names and kind.__module__.startswith("pymoo.") for kind in type(problem).__mro__)


def _is_binary(problem: Any) -> bool:
    if variables := getattr(problem, "vars", None):
        return all(type(variable).__name__ == "Binary" for variable in variables.values())
    low = 0 if problem.xl is None else np.asarray(problem.xl)
    high = 1 if problem.xu is None else np.asarray(problem.xu)
    if problem.vtype in (bool, np.bool_):
        return bool(np.all(low <= 0) and np.all(high >= 1))  # unless its bounds hold a bit still
    return _kind(problem, bool) != "f" and bool(np.all(low == 0) and np.all(high == 1))


def _number(name: str, low: Any, high: Any, *, is_whole: bool) -> Variable:
    if low is None or high is None or not math.isfinite(low) or not math.isfinite(high):
        raise ValueError(f"{name} goes from {low} to {high}. Give it finite bounds.")
    if is_whole:
        return Integer(math.ceil(low), math.floor(high))
    return Choice([float(low)]) if low == high else Real(float(low), float(high))


def _declared(problem: Any) -> dict[str, Variable]:
    found: dict[str, Variable] = {}
    for key, variable in problem.vars.items():
        name = f"The variable {key!r} of {type(problem).__name__}"
        kind = type(variable).__name__
        if kind in ("Integer", "Real"):
            found[key] = _number(name, *variable.bounds, is_whole=kind == "Integer")
        elif kind in ("Binary", "Choice"):
            found[key] = Choice(getattr(variable, "options", [False, True]))
        else:
            raise ValueError(f"{name} is {kind}. Make it a Real, an Integer, a Choice or Binary.")
    return found


def _numbers(problem: Any) -> dict[str, Variable]:
    name = type(problem).__name__
    low = problem.xl
    high = problem.xu
    if _kind(problem, float) not in "biuf" or low is None or high is None:
        raise ValueError(f"The pymoo problem {name} has no bits, and no numbers with bounds. Give it vtype, xl and xu.")
    is_whole = _kind(problem, float) != "f"
    if is_whole and np.all(np.isin(low, [0, 1])) and np.all(np.isin(high, [problem.n_var - 1, problem.n_var])):
        warnings.warn(f"{name} is taken to be over integers, which may repeat. {_FOR_AN_ORDER}", stacklevel=5)
    bounds = enumerate(zip(low, high, strict=True))
    return {f"x{place}": _number(f"Variable {place} of {name}", *ends, is_whole=is_whole) for place, ends in bounds}


def _from_pymoo(problem: Any) -> Problem:
    name = type(problem).__name__
    declared = getattr(problem, "vars", None)
    function = _PymooFunction(problem)
    options: dict[str, Any] = dict(maximize=[False] * problem.n_obj, constraints=True, vectorized=True, name=name)
    if _is_pymoos(problem, _ORDERS):
        return Problem(function, variables={"x": Permutation(range(problem.n_var))}, **options)
    if _is_pymoos(problem, _BITS):
        return Problem(function, problem.n_var, **options)
    if not _is_binary(problem):
        return Problem(function, variables=_declared(problem) if declared else _numbers(problem), **options)
    if not declared and problem.vtype is None:
        warnings.warn(
            f"{name} declares no vtype, so it is taken to have bits. Give it vtype=bool or float.", stacklevel=4
        )
    elif not declared and problem.vtype not in (bool, np.bool_) and problem.xu is None:
        warnings.warn(f"{name} has integers with no bounds, so it is taken to have bits. Give xl and xu.", stacklevel=4)
    return Problem(function, problem.n_var, bit_names=declared or None, **options)


def as_problem(problem: Any) -> BaseProblem:
    if isinstance(problem, BaseProblem):
        _refuse_overrides(problem)
        return problem
    if isinstance(problem, type) or not all(hasattr(problem, name) for name in ("n_var", "n_obj", "evaluate")):
        own = "your function wrapped as gm.Problem(function, n_bits=..., maximize=...)"
        raise ValueError(f"problem must be such as gm.BiTrap(50), a pymoo problem, or {own}, not {problem!r}.")
    return _from_pymoo(problem)


def _refuse_overrides(problem: BaseProblem) -> None:
    bypassed = ["evaluate", "violation"]
    if problem.is_cheap:
        bypassed += ["record", "records", "rows", "mended", "repaired"]
    for name in bypassed:
        if not getattr(getattr(problem, name), "__module__", "").startswith("moeadgm_lib."):
            fix = "Pass gm.Problem(problem.evaluate, problem.n_bits, maximize=...) instead."
            raise ValueError(f"{type(problem).__name__} has its own {name}, which a search would not call. {fix}")
