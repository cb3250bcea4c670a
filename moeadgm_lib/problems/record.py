"""The record of one evaluation. It goes from the function to the result and to the files, and never changes."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

Values = Mapping[str, Any]  # of the variables, by name
Solution = np.ndarray | Values  # plain bits, or values

# A solution as a file holds it, which needs no declaration to be read: its values, the names of the bits that
# it chooses, or plain bits in hexadecimal.
Stored = dict[str, Any] | list[str] | str

Extra = int | float | str


class Record(NamedTuple):
    """Outside a run, in a file or on its way to the gate, its solution is a `Stored` one."""

    solution: Any  # as the function saw it
    names: tuple[str, ...] = ()  # of the objectives
    objectives: tuple[float, ...] = ()  # in the user's signs; none if it failed
    violation: float = 0.0  # the sum of the constraints' excesses
    constraints: Mapping[str, float] = {}
    extras: Mapping[str, Extra] = {}
    error: str | None = None

    # Where those came from
    is_told: bool = False  # by the user, and not by a call of ours
    returned_constraints: bool = False  # with the objectives, so that nothing else can compute them
    returned_names: bool = False  # as a dict does, where a tuple has only places
    left_out: tuple[str, ...] = ()  # extras that no table can hold

    @property
    def miss(self) -> float:
        """How far it is from feasible. An infinite objective rules a solution out."""
        return math.inf if any(map(math.isinf, self.objectives)) else self.violation

    def row(self, n_objectives: int) -> tuple[float, ...]:
        """As the loop takes it: the objectives, which are NaN after a failure, and then the violation."""
        return *(self.objectives or [math.nan] * n_objectives), self.violation


def failure(solution: object, error: str, *, is_told: bool = False) -> Record:
    return Record(solution, violation=math.inf, error=error, is_told=is_told)


def violation_of(constraints: Mapping[str, float]) -> float:
    total = 0.0
    for excess in constraints.values():
        if excess > 0:
            total += excess
    return total if total < 1e300 else 1e300


class Misfit(Exception):
    """Why an old record is none of today's problem, in words that follow "12 evaluations"."""
