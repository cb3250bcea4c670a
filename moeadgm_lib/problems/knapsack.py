"""The multi-objective knapsack."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._kernels import ONE, Array, flip_bit, get_bit, inlined, kernel, lowest_bit
from .base import CompiledProblem, finite_array, instance_generator

# `integers` is n, the number of constraints, then the items in the order in which the repair drops them.
# `reals` is the capacities, then a row of n for each constraint's weights and for each objective's profits.


@inlined
def _total(string: Array, integers: Array, reals: Array, row: int) -> float:
    start = integers[1] + row * integers[0]
    total = 0.0
    for word in range(len(string)):
        rest = string[word]
        while rest:
            total += reals[np.uint64(start + 64 * word + lowest_bit(rest))]
            rest &= rest - ONE
    return total


@kernel
def _evaluate(string: Array, integers: Array, reals: Array, out: Array) -> None:
    out[-1] = 0
    for constraint in range(integers[1]):
        load = _total(string, integers, reals, constraint)
        if load > reals[constraint] * (1 + 1e-12):  # so that 0.1 + 0.2 fits into 0.3
            out[-1] += load - reals[constraint]
    for objective in range(len(out) - 1):
        out[objective] = _total(string, integers, reals, integers[1] + objective)


@kernel
def _repair(string: Array, integers: Array, reals: Array, out: Array) -> None:
    n_bits = integers[0]
    constraints = integers[1]
    for constraint in range(constraints):
        load = _total(string, integers, reals, constraint)
        for item in integers[2:]:
            if load <= reals[constraint] * (1 + 1e-13):
                break
            if get_bit(string, item):
                flip_bit(string, item)
                load -= reals[constraints + constraint * n_bits + item]


class Knapsack(CompiledProblem):
    """Maximise each row of `profits` over the chosen items, with each row of `weights` within its capacity.

    repair: drop items, those with the lowest best profit for their weight first, until all fits
        (Zitzler and Thiele's greedy repair). Without it, the capacities are plain constraints.
    maximize: False for a row to minimise.
    """

    KERNELS: ClassVar[dict[str, Any]] = {"evaluate": _evaluate, "repair": _repair}
    known_front: Array | None = None
    weight_names: list[str] | None = None  # the headings of a table's limited columns

    def __init__(
        self,
        profits: ArrayLike,
        weights: ArrayLike,
        capacities: ArrayLike,
        *,
        repair: bool = True,
        name: str = "Knapsack",
        maximize: bool | Sequence[bool] = True,
    ) -> None:
        self.profits = finite_array("profits", profits, "objective, item")
        self.weights = finite_array("weights", np.atleast_2d(weights), "constraint, item")
        self.capacities = finite_array("capacities", np.atleast_1d(capacities), "constraint")
        n_objectives, n_bits = self.profits.shape
        if self.weights.shape != (len(self.capacities), n_bits):
            raise ValueError(f"weights needs a row of {n_bits} items for each of {len(self.capacities)} capacities.")
        if (self.weights < 0).any() or (self.capacities < 0).any():
            raise ValueError("weights and capacities must not be negative.")
        self.has_repair = checks.switch("repair", repair)
        paired = len(self.weights) in (1, n_objectives)
        directions = checks.directions(maximize, n_objectives)
        gains = np.where(directions[:, None], self.profits, -self.profits)
        ratios = gains / np.maximum(self.weights if paired else self.weights.mean(axis=0), 1e-100)
        order = np.argsort(ratios.max(axis=0), kind="stable")
        reals = np.concatenate([self.capacities, self.weights.ravel(), self.profits.ravel()])
        super().__init__(name, n_bits, n_objectives, [n_bits, len(self.capacities), *order], reals)
        self.maximize = directions

    def loads(self, bits: Array) -> dict[str, Array]:
        """The total of each row of weights for these strings, by its name."""
        names = self.weight_names
        if names is None:
            names = ["weight"] if len(self.weights) == 1 else [f"weight {row + 1}" for row in range(len(self.weights))]
        return {name: bits @ weights for name, weights in zip(names, self.weights, strict=False)}

    @classmethod
    def random(cls, n_bits: int, n_objectives: int = 2, *, seed: int = 0) -> Self:
        """Zitzler and Thiele's recipe: integers from 10 to 100, and room for half the weight."""
        rng = instance_generator(n_bits, n_objectives, seed, 2 * n_bits)
        profits, weights = rng.integers(10, 101, (2, n_objectives, n_bits))
        name = f"Knapsack.random({n_bits}, {n_objectives}, seed={seed})"
        return cls(profits, weights, weights.sum(axis=1) // 2, name=name)

    def exact_front(self) -> Array:
        """The front of two whole-number objectives, by one integer programme for each point."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        if self.n_objectives != 2 or (self.profits % 1).any():
            raise ValueError("exact_front needs two objectives with whole-number profits.")
        signs = np.where(self.maximize, 1, -1)
        first, second = gains = self.profits * signs[:, None]
        points: list[Array] = []
        while True:
            limits = [LinearConstraint(self.weights, ub=self.capacities)]
            limits.append(LinearConstraint(second, lb=points[-1][1] + 0.5 if points else -np.inf))
            found = milp(-first, constraints=limits, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0})
            if found.x is None:
                return np.array(points[::-1]) * signs + 0.0
            point = gains @ found.x.round()
            if points and points[-1][0] == point[0]:
                points.pop()
            points.append(point)
