"""Accepting a pymoo problem wherever one of ours is expected."""

import warnings
from typing import Any, Protocol

import numpy as np

from .._kernels.jit import Array
from .base import BaseProblem
from .function import Problem

_EQUALITY_TOLERANCE = 1e-4  # pymoo's own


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

    def __call__(self, bits: Array) -> tuple[Array, Array]:
        """pymoo's binary operators hand over booleans, which many problems use as a mask."""
        problem, outputs = self.problem, ["F", "G", "H"]
        strings = bits if np.dtype(problem.vtype or bool).kind in "iu" else bits.astype(bool)
        if variables := getattr(problem, "vars", None):
            strings = np.array([dict(zip(variables, row, strict=True)) for row in bits.astype(bool)])
        try:
            values, inequalities, equalities = problem.evaluate(strings, return_values_of=outputs)
        except TypeError as error:
            if variables or problem.vtype is bool or "boolean" not in str(error):
                raise
            values, inequalities, equalities = problem.evaluate(bits, return_values_of=outputs)  # it subtracts them
        return values, np.column_stack([inequalities, np.abs(equalities) - _EQUALITY_TOLERANCE])


def has_own_pool(problem: BaseProblem) -> bool:
    function = getattr(problem, "function", None)
    runner = (
        isinstance(function, _PymooFunction) and function.problem.elementwise and function.problem.elementwise_runner
    )
    return bool(runner) and type(runner).__name__ != "LoopedElementwiseEvaluation"


def _is_binary(problem: Any) -> bool:
    if variables := getattr(problem, "vars", None):
        return all(type(variable).__name__ == "Binary" for variable in variables.values())
    if problem.vtype in (bool, np.bool_):
        return True
    bounds = [np.all(bound == value) for bound, value in [(problem.xl, 0), (problem.xu, 1)] if bound is not None]
    return problem.vtype not in (float, np.float64) and all(bounds)


def as_problem(problem: Any) -> BaseProblem:
    if isinstance(problem, BaseProblem):
        for name in ("evaluate", "violation") + ("row", "rows", "repaired") * problem.is_cheap:
            if not getattr(getattr(problem, name), "__module__", "").startswith("moeadgm_lib."):
                fix = "Pass gm.Problem(problem.evaluate, problem.n_bits, maximize=...) instead."
                raise ValueError(f"{type(problem).__name__} has its own {name}, which a search would not call. {fix}")
        return problem
    if isinstance(problem, type) or not all(hasattr(problem, name) for name in ("n_var", "n_obj", "evaluate")):
        raise ValueError(
            "problem must be a built-in problem such as gm.BiTrap(50), a pymoo problem, or your function "
            f"wrapped as gm.Problem(function, n_bits=..., maximize=...), not {problem!r}."
        )
    name = type(problem).__name__
    if not _is_binary(problem):
        raise ValueError(f"The pymoo problem {name} does not have binary variables. If it does, give it vtype=bool.")
    function, variables = _PymooFunction(problem), getattr(problem, "vars", None)
    if problem.vtype is None and not variables:
        warnings.warn(
            f"{name} declares no vtype, so its variables are taken to be bits. Give it vtype=bool.", stacklevel=3
        )
    options: dict[str, Any] = {"constraints": True, "vectorized": True, "name": name, "bit_names": variables or None}
    return Problem(function, problem.n_var, maximize=[False] * problem.n_obj, **options)
