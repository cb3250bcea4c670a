"""All that is known of the function: its evaluations, and surrogates of its objectives, constraints and failures."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..._kernels import Array, unpack
from ...core.archive import Archive
from ...core.loop import PENALTY
from . import constants as c
from .acquisition import log_chance_below
from .matern import MaternProcesses
from .planning import Goals
from .scales import Scale, worst_ordinary
from .space import Space
from .surrogate import GaussianProcess, Prediction, Surrogate


class Window(NamedTuple):
    """Some of the front and then the latest evaluations, a row for each."""

    genes: Array
    values: Array  # the objectives, and the total violation
    constraints: list[tuple[float, ...]]  # empty where they are not known
    n_front: int


class Predictor:
    """`constraints` is where the engine leaves each evaluation's constraints, by its packed string."""

    def __init__(self, space: Space, archive: Archive, constraints: dict[bytes, tuple[float, ...]]) -> None:
        self._space = space
        self._archive = archive
        self._constraints = constraints
        self._n_objectives = len(archive.values)
        self._strings = np.zeros((0, archive.strings.shape[1]), np.uint64)  # the latest
        self._values = np.zeros((0, self._n_objectives + 1))
        self._genes = deque[Array](maxlen=c.WINDOW)
        self.scale = Scale.identity(self._n_objectives)
        self._objectives = self._new_surrogate(self._n_objectives, are_constraints=False)
        self._limits: Surrogate | None = None  # of the constraints
        self._failures: Surrogate | None = None
        self.n_limits = self._rounds = self._tuned_at = self.count = 0

    def _new_surrogate(self, n_outputs: int, *, are_constraints: bool) -> Surrogate:
        if self._space.is_small and n_outputs <= c.MOST_OWN_PROCESSES:
            return MaternProcesses(self._space.n_features, n_outputs, are_constraints=are_constraints)
        return GaussianProcess(self._space.n_features, n_outputs, are_constraints=are_constraints)

    def _genes_of(self, strings: Array) -> Array:
        return self._space.encoding.to_genes(unpack(strings, self._space.encoding.n_bits))

    def _is_usable(self, values: Array) -> Array:
        return (values[:, -1] < PENALTY) & self.scale.is_ordinary(values[:, :-1])

    def learn(self, strings: Array, genes: Array, values: Array) -> None:
        self.count += len(strings)
        self._strings = np.vstack([self._strings, strings])[-c.REMEMBERED :]
        self._values = np.vstack([self._values, values])[-c.REMEMBERED :]
        self._genes.extend(genes)
        self._observe(genes, values)

    def _observe(self, genes: Array, values: Array) -> None:
        if self._space.n_features <= c.MOST_TREND:
            usable = self._is_usable(values)
            self._objectives.observe(self._space.features(genes[usable]), self.scale.of(values[usable, :-1]))

    def rescale(self) -> None:
        """On another scale, the surrogate starts again from the evaluations that are remembered."""
        values = self._values[-c.WINDOW :]
        finite = values[values[:, -1] < PENALTY, :-1]
        if not len(finite):
            return
        scale = self.scale.refitted(finite)
        if scale != self.scale:
            self.scale = scale
            self._tuned_at = 0
            self._objectives = self._new_surrogate(self._n_objectives, are_constraints=False)
            if self._space.n_features <= c.MOST_TREND:
                self._observe(self._genes_of(self._strings), self._values)

    def latest(self) -> Array:
        """The objectives of the latest usable evaluations, on the surrogate's scale."""
        values = self._values[-c.WINDOW :]
        return self.scale.of(values[self._is_usable(values), :-1])

    def _members(self) -> tuple[Array, Array]:
        """The front's strings and raw objectives, without those that hold a penalty."""
        members = self._archive.status[0].members
        points = self._archive.values[:, :members].T
        ordinary = self.scale.is_ordinary(points)
        return self._archive.strings[:members][ordinary], points[ordinary]

    def front(self) -> Array:
        return self.scale.of(self._members()[1])

    def window(self, rng: np.random.Generator) -> Window:
        members, points = self._members()
        some = rng.permutation(len(members))[: c.FRONT_IN_WINDOW]
        latest = slice(-1, -c.WINDOW - 1, -1)
        keys = list(map(bytes, [*members[some], *self._strings[latest]]))
        values = np.vstack([np.column_stack([points[some], np.zeros(len(some))]), self._values[latest]])
        kept = list({key: row for row, key in enumerate(keys)}.values())[: c.WINDOW]

        older = [row for row in kept if row < len(some)]  # members that are not among the latest
        genes = dict(zip(older, self._genes_of(members[some[older]]), strict=True))
        genes |= dict(enumerate(reversed(self._genes), len(some)))
        self._forget_constraints()
        constraints = [self._constraints.get(keys[row], ()) for row in kept]
        return Window(np.array([genes[row] for row in kept]), values[kept], constraints, len(some))

    def _forget_constraints(self) -> None:
        members = self._archive.strings[: self._archive.status[0].members]
        spare = len(self._constraints) - len(members) - c.REMEMBERED
        if spare > c.REMEMBERED:
            wanted = set(map(bytes, [*members, *self._strings]))
            for key in [key for key in list(self._constraints)[:spare] if key not in wanted]:
                del self._constraints[key]

    def fit(self, window: Window) -> None:
        features = self._space.features(window.genes)
        usable = self._is_usable(window.values)
        tune = self._is_time_to_tune()
        objectives = self.scale.of(window.values[usable, :-1])
        self._objective_data = features if usable.all() else features[usable], objectives
        self._objectives.fit(*self._objective_data, tune=tune)
        self._fit_limits(features, window, tune=tune)
        if usable.all():
            self._failures = None
            return
        tune |= self._failures is None
        self._failures = self._failures or self._new_surrogate(1, are_constraints=True)
        self._failures.fit(features, np.where(usable, -1.0, 1.0)[:, None], tune=tune)

    def _is_time_to_tune(self) -> bool:
        self._rounds += 1
        is_due = self._rounds % c.TUNE_EVERY == 1
        if self._space.is_small:
            is_due = self.count >= min(c.TUNE_GROWTH * self._tuned_at, self._tuned_at + c.WINDOW)
        if is_due or not self._tuned_at:
            self._tuned_at = self.count
        return self._tuned_at == self.count

    def _fit_limits(self, features: Array, window: Window, *, tune: bool) -> None:
        """Each constraint's value where we know those, and otherwise the total violation."""
        is_finite = window.values[:, -1] < PENALTY
        if not window.values[is_finite, -1].any():
            self._limits = None
            return
        sizes = np.array(list(map(len, window.constraints)))
        rows = is_finite & (sizes == sizes.max())
        if sizes.max() and rows.sum() >= min(c.FEWEST_WITH_CONSTRAINTS, is_finite.sum()):
            values = np.array([window.constraints[row] for row in np.flatnonzero(rows)])
        else:
            rows = is_finite
            values = window.values[is_finite, -1:]
        values = values.clip(-c.LARGEST_VALUE, c.LARGEST_VALUE)
        values = np.minimum(
            values, [max(-worst_ordinary(-column)[0], column[column > 0].min(initial=np.inf)) for column in values.T]
        )

        # A constraint that takes steps holds up to half of the first step beyond 0.
        takes_steps = (values == np.rint(values)).all(axis=0) | ((values == 0).sum(axis=0) > 1)
        steps = np.where(values > 0, values, np.inf).min(axis=0)
        self._edges = np.where(takes_steps & (steps < np.inf), np.minimum(steps, 1) / 2, 0.0)[None]
        if self._limits is None or self.n_limits != values.shape[1]:
            self.n_limits = values.shape[1]
            tune = True
            self._limits = self._new_surrogate(self.n_limits, are_constraints=True)
        self._limit_data = features[rows], values
        self._limits.fit(*self._limit_data, tune=tune)

    def goals(self) -> tuple[Goals, Goals] | None:
        """Linear models of the objectives and of the constraints, where planning applies."""
        space = self._space
        if not (self._limits and self.n_limits > 1 and space.is_all_bits and space.n_genes <= c.MOST_PLANNED):
            return None
        features, objectives = self._objective_data
        limit_features, limits = self._limit_data
        rules = Goals.fitted(limit_features, limits - self._edges).joined(Goals(*space.size_limits()))
        return Goals.fitted(features, -objectives), rules

    def warp(self, points: Array) -> Array:
        """From the scale to the units of the predictions."""
        return self._objectives.warp(points)

    def predict(self, genes: Array) -> tuple[Prediction, Array]:
        """The objectives, and the logarithm of the probability that a string is feasible and does not fail."""
        features = self._space.features(genes)
        log_chances = np.zeros(len(genes))
        if self._limits:
            log_chances += log_chance_below(self._limits.warp(self._edges), self._limits.predict(features))
        if self._failures:
            log_chances += log_chance_below(np.zeros((1, 1)), self._failures.predict(features))
        return self._objectives.predict(features), log_chances
