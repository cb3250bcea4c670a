"""Accepting a pymoo problem wherever one of ours is expected."""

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

    def __call__(self, bits: Array) -> tuple[Array, Array]:
        problem, strings = self.problem, bits.astype(bool) if self.problem.vtype is bool else bits
        if variables := getattr(problem, "vars", None):
            strings = np.array([dict(zip(variables, row, strict=True)) for row in bits.astype(bool)])
        values, inequalities, equalities = problem.evaluate(strings, return_values_of=["F", "G", "H"])
        return values, np.column_stack([inequalities, np.abs(equalities) - _EQUALITY_TOLERANCE])


def _is_binary(problem: Any) -> bool:
    if variables := getattr(problem, "vars", None):
        return all(type(variable).__name__ == "Binary" for variable in variables.values())
    if problem.vtype in (bool, np.bool_):
        return True
    bounds = [np.all(bound == value) for bound, value in [(problem.xl, 0), (problem.xu, 1)] if bound is not None]
    return problem.vtype not in (float, np.float64) and all(bounds)


def as_problem(problem: Any) -> BaseProblem:
    if isinstance(problem, BaseProblem):
        return problem
    if isinstance(problem, type) or not all(hasattr(problem, name) for name in ("n_var", "n_obj", "evaluate")):
        raise ValueError(
            "problem must be a built-in problem such as gm.BiTrap(50), a pymoo problem, or your function "
            f"wrapped as gm.Problem(function, n_bits=..., maximize=...), not {problem!r}."
        )
    name = type(problem).__name__
    if not _is_binary(problem):
        raise ValueError(f"The pymoo problem {name} does not have binary variables. If it does, give it vtype=bool.")
    function = _PymooFunction(problem)
    maximize = [False] * problem.n_obj
    return Problem(function, problem.n_var, maximize=maximize, constraints=True, vectorized=True, name=name)
