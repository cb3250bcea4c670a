"""Accepting a pymoo problem wherever one of ours is expected."""

import warnings
from typing import Any, Protocol

import numpy as np

from .._kernels import Array
from .base import BaseProblem
from .function import Problem
from .variables import Choice, Integer, Variable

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

    def __call__(self, given: Any) -> tuple[Array, Array]:
        """pymoo's binary operators hand over booleans, which many problems use as a mask."""
        problem, outputs, variables = self.problem, ["F", "G", "H"], getattr(self.problem, "vars", None)
        if isinstance(given, list):
            strings = np.array(given if variables else [list(choice.values()) for choice in given])
        elif variables:
            strings = np.array([dict(zip(variables, row, strict=True)) for row in given.astype(bool)])
        else:
            strings = given if np.dtype(problem.vtype or bool).kind in "iu" else given.astype(bool)
        try:
            values, inequalities, equalities = problem.evaluate(strings, return_values_of=outputs)
        except TypeError as error:
            if strings.dtype != bool or problem.vtype is bool or "boolean" not in str(error):
                raise
            values, inequalities, equalities = problem.evaluate(given, return_values_of=outputs)  # it subtracts them
        return values, np.column_stack([inequalities, np.abs(equalities) - _EQUALITY_TOLERANCE])


def has_own_pool(problem: BaseProblem) -> bool:
    own = getattr(problem, "function", None)
    runner = isinstance(own, _PymooFunction) and own.problem.elementwise and own.problem.elementwise_runner
    return bool(runner) and type(runner).__name__ != "LoopedElementwiseEvaluation"


def _is_binary(problem: Any) -> bool:
    if variables := getattr(problem, "vars", None):
        return all(type(variable).__name__ == "Binary" for variable in variables.values())
    if problem.vtype in (bool, np.bool_):
        return True
    bounds = [np.all(bound == value) for bound, value in [(problem.xl, 0), (problem.xu, 1)] if bound is not None]
    return problem.vtype not in (float, np.float64) and all(bounds)


def _variables(problem: Any) -> dict[str, Variable]:
    name, found = type(problem).__name__, dict[str, Variable]()
    for key, each in (getattr(problem, "vars", None) or {}).items():
        if (kind := type(each).__name__) not in ("Binary", "Choice", "Integer"):
            raise ValueError(f"The variable {key!r} of {name} is {kind}. Make it an Integer, a Choice or Binary.")
        found[key] = Integer(*each.bounds) if kind == "Integer" else Choice(getattr(each, "options", [False, True]))
    if found:
        return found
    if np.dtype(problem.vtype or float).kind not in "iu" or problem.xl is None or problem.xu is None:
        raise ValueError(f"The pymoo problem {name} is not binary or integer. If it is, give it a vtype and bounds.")
    if np.all(problem.xl == 0) and np.all(np.isin(problem.xu, [problem.n_var - 1, problem.n_var])):
        warnings.warn(f"{name} is taken to be over integers. For an order, write it with gm.Permutation.", stacklevel=4)
    return {f"x{place}": Integer(*ends) for place, ends in enumerate(zip(problem.xl, problem.xu, strict=True))}


def as_problem(problem: Any) -> BaseProblem:
    if isinstance(problem, BaseProblem):
        for name in ("evaluate", "violation") + ("row", "rows", "repaired") * problem.is_cheap:
            if not getattr(getattr(problem, name), "__module__", "").startswith("moeadgm_lib."):
                fix = "Pass gm.Problem(problem.evaluate, problem.n_bits, maximize=...) instead."
                raise ValueError(f"{type(problem).__name__} has its own {name}, which a search would not call. {fix}")
        return problem
    if isinstance(problem, type) or not all(hasattr(problem, name) for name in ("n_var", "n_obj", "evaluate")):
        own = "your function wrapped as gm.Problem(function, n_bits=..., maximize=...)"
        raise ValueError(f"problem must be such as gm.BiTrap(50), a pymoo problem, or {own}, not {problem!r}.")
    name, variables = type(problem).__name__, getattr(problem, "vars", None)
    options: dict[str, Any] = dict(maximize=[False] * problem.n_obj, constraints=True, vectorized=True, name=name)
    if not _is_binary(problem):
        return Problem(_PymooFunction(problem), variables=_variables(problem), **options)
    if problem.vtype is None and not variables:
        warnings.warn(f"{name} declares no vtype, so it is taken to have bits. Give it vtype=bool.", stacklevel=3)
    return Problem(_PymooFunction(problem), problem.n_var, bit_names=variables or None, **options)
