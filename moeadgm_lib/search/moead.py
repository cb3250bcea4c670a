"""The settings of MOEA/D-GM, and the state that a run of it starts from."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from .. import checks
from .._kernels.jit import Array, scalars
from ..core.contract import Algorithm, Started
from ..core.loop import Run
from ..models.base import Model, Neighborhoods
from ..models.custom import PythonModels, check_model
from ..models.tree import Tree
from . import weights
from .moead_steps import MOEADState, Population, Rules

_LEAST_WEIGHT = 1e-6  # in place of zero, so that the ends of the front are not weakly dominated


@dataclass(frozen=True, kw_only=True)
class MOEAD(Algorithm):
    """MOEA/D with one model for each subproblem: Algorithm 3 of the paper.

    model: gm.GA(), gm.UMDA(), gm.PBIL(), gm.Tree(), an object with learn(selected, rng) and sample(rng),
        or a list of such objects, which the subproblems take in turn.
    neighbors: Ts, the size of the neighbourhood that a model learns from.
    replacement_neighbors: Tr, the size of the one in which a new string may replace. None is `neighbors`.
    max_replacements: nr.
    divisions: H of the simplex lattice. None gives about 200 subproblems.
    scalarization: "tchebycheff" or "weighted_sum".
    normalize: divide each objective by its range on the current front. The paper does not.
    ds: diversity preserving sampling: draw again while the sample equals a neighbour.
    ds_tries: the most draws in all. None is `neighbors`.
    ds_compares: "bits", or "objectives", which costs an evaluation for each draw that differs in its bits.
    replacement_order: "nearest" first, or "random".
    ties_replace: whether a string replaces one that is exactly as good.
    """

    REVISION: ClassVar[int] = 1
    HAS_GENERATIONS: ClassVar[bool] = True

    model: Any = field(default_factory=Tree)
    neighbors: int = 20
    replacement_neighbors: int | None = None
    max_replacements: int = 2
    divisions: int | None = None
    scalarization: str = "tchebycheff"
    normalize: bool = True
    ds: bool = False
    ds_tries: int | None = None
    ds_compares: str = "bits"
    replacement_order: str = "nearest"
    ties_replace: bool = True

    def __post_init__(self) -> None:
        if isinstance(self.model, list | tuple):
            object.__setattr__(self, "model", tuple(self.model))
            if not self.model or any(isinstance(model, Model) for model in self.model):
                raise ValueError("A list given as model must hold one or more Python models, and no built-in one.")
        for model in self._models:
            check_model(model)
        size = "(it cannot exceed the number of subproblems, which is 201 for two objectives unless divisions is set)"
        for name in ("neighbors", "replacement_neighbors"):
            try:
                checks.settle(self, name, checks.whole, optional=name != "neighbors")
            except ValueError as error:
                raise ValueError(f"{str(error)[:-1]} {size}.") from None
        checks.settle(self, "max_replacements", checks.whole)
        checks.settle(self, "divisions", checks.whole, 1, checks.MAX_SUBPROBLEMS - 1, optional=True)
        checks.settle(self, "ds_tries", checks.whole, 1, 10_000, optional=True)
        checks.settle(self, "scalarization", checks.choice, ("tchebycheff", "weighted_sum"))
        checks.settle(self, "ds_compares", checks.choice, ("bits", "objectives"))
        checks.settle(self, "replacement_order", checks.choice, ("nearest", "random"))
        for name in ("normalize", "ds", "ties_replace"):
            checks.settle(self, name, checks.switch)

    @property
    def _models(self) -> tuple[Any, ...]:
        return self.model if isinstance(self.model, tuple) else (self.model,)

    def describe(self, *, exact: bool = True) -> dict[str, Any]:
        model = self.model.resolved(self.neighbors) if isinstance(self.model, Model) else self.model
        return Algorithm.describe(replace(self, model=model), exact=exact)

    def population(self, n_bits: int, n_objectives: int) -> int:
        count = weights.subproblem_count(n_objectives, self.divisions or weights.default_divisions(n_objectives))
        if count > checks.MAX_SUBPROBLEMS:
            raise ValueError(
                f"divisions={self.divisions} makes {count:,} subproblems for {n_objectives} objectives, "
                f"and the limit is {checks.MAX_SUBPROBLEMS:,}. Lower it, or leave it out."
            )
        checks.whole("neighbors", self.neighbors, 1, count)
        replacing = checks.whole("replacement_neighbors", self.replacement_neighbors or self.neighbors, 1, count)
        n_bytes = count * (n_bits * (28 + self.neighbors / 8) + 30 * self.neighbors + 4 * replacing)
        checks.fits_in_memory(n_bytes, f"{count:,} models of {n_bits:,} bits", "Lower divisions or neighbors.")
        return count

    def check_edges(self, tracked: Any, n_bits: int, n_objectives: int) -> list[int]:
        if not isinstance(self.model, Tree):
            return super().check_edges(tracked, n_bits, n_objectives)
        last = self.population(n_bits, n_objectives) - 1
        return list(
            dict.fromkeys(checks.whole("Each subproblem in edges", index, 0, last) for index in np.ravel(tracked))
        )

    def start(self, run: Run, strings: Array, values: Array, tracked: list[int], rng: np.random.Generator) -> Started:
        n_objectives, lanes = len(run.signs), len(run.batch.strings)
        count = self.population(run.n_bits, n_objectives)
        lattice = (n_objectives, self.divisions or weights.default_divisions(n_objectives))
        hoods = Neighborhoods(
            run.n_bits,
            np.zeros((count, strings.shape[1]), np.uint64),
            weights.nearest(*lattice, self.neighbors),
            *weights.watchers(*lattice, self.neighbors),
        )
        python = None if isinstance(self.model, Model) else PythonModels(self._models, hoods, rng)
        model: Any = python.mailbox if python else self.model.new_state(hoods, tracked)
        population = Population(
            values=np.zeros((count, n_objectives + 1)),
            scores=np.full(count, np.inf),
            reach=np.full((2, count + 3), -1.0),  # padded, since it is read four at a time
            digests=np.zeros(count, np.uint64),
            first_strings=np.zeros_like(hoods.strings),
            has_first=np.zeros(count, bool),
        )
        _seat(population, strings, values)
        replaceable = weights.nearest(*lattice, self.replacement_neighbors or self.neighbors)
        spans = np.column_stack([replaceable.min(axis=1), replaceable.max(axis=1) + 1]).astype(np.int64)
        state = MOEADState(
            status=scalars("cursor filled ideal_changes"),
            lanes=scalars("subproblem tries_left retries", length=lanes),
            rules=Rules(
                tries=(self.ds_tries or self.neighbors) if self.ds else 1,
                ds_on_objectives=self.ds_compares == "objectives",
                max_replacements=min(self.max_replacements, count),
                random_order=self.replacement_order == "random",
                ties_replace=self.ties_replace,
                weighted_sum=self.scalarization == "weighted_sum",
                normalize=self.normalize,
            ),
            weights=np.maximum(weights.weight_vectors(*lattice), _LEAST_WEIGHT),
            scales=np.ones(n_objectives),
            replaceable=replaceable,
            spans=spans * (np.diff(spans) <= 2 * replaceable.shape[1]),
            hoods=hoods,
            population=population,
            model=model,
            beaten=np.zeros(count, np.uint32),
            flipped=np.zeros(run.n_bits, np.uint32),
        )
        dependencies = getattr(model, "dependencies", lambda: None)
        return Started(state, dependencies, model.edge_counts if tracked else None, python.answer if python else None)


def _seat(population: Population, strings: Array, values: Array) -> None:
    """Spread the starting solutions over the subproblems, in order of the first objective. Feasible ones come first."""
    count = len(population.scores)
    chosen = np.argsort(values[:, -1], kind="stable")[:count]
    chosen = chosen[np.argsort(values[chosen, 0], kind="stable")]
    seats = np.arange(len(chosen)) * count // len(chosen) + count // (2 * len(chosen))
    population.first_strings[seats], population.values[seats] = strings[chosen], values[chosen]
    population.has_first[seats] = True
