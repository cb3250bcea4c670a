"""MOEA/D-GM, Algorithm 3 of the paper: its settings, then its steps.

    for each generation, for each subproblem i:
        learning: a model of the solutions in B(i)                    (propose)
        sampling: a string from it; with ds, one that B(i) lacks      (propose)
        update:   that string replaces at most nr solutions of R(i)   (accept)

The loop in core/ evaluates the string, and keeps the ideal point z and the external archive.
notebooks/paper/algorithm.ipynb builds the same method in plain NumPy, equation by equation.
"""

import functools
from collections.abc import Sequence
from copy import copy as copy_of
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ..._kernels import WORD, Array, Records, allocate, copy, equal, helper, inlined, list_differences, unsigned, zeros
from ..._kernels.randomness import digest, random_string, shuffle
from ...core.archive import measure_scales
from ...core.contract import Algorithm, RunningSearch, SearchInput
from ...core.loop import NEEDS_PYTHON, PENALTY, READY, WAIT, Run
from .. import weights
from .custom import PythonModel, PythonModels, check_model, has_optional_extras
from .model import Model, Neighborhoods, learn, notice, refuse_steps, sample
from .tree import Tree


def _check_neighbors(name: str, value: object) -> int:
    return checks.whole(
        name, value, hint=" It is at most the number of subproblems: 201 for two objectives, by default."
    )


@dataclass(frozen=True, kw_only=True)
class MOEAD(Algorithm, checks.Settings):
    """MOEA/D with one model for each subproblem: Algorithm 3 of the paper.

    model: gm.GA(), gm.UMDA(), gm.PBIL(), gm.Tree(), an object with learn(selected, rng) and sample(rng),
        or a list of such objects, which the subproblems take in turn. Its learn may also name the keyword
        arguments `values`, `scores` and `weights`: the neighbours' objectives, their g, and the subproblem's λ.
    neighbors: Ts, the size of the neighbourhood that a model learns from.
    replacement_neighbors: Tr, the size of the one in which a new string may replace. None is `neighbors`.
    max_replacements: nr.
    divisions: H of the simplex lattice. None gives about 200 subproblems.
    subproblems: in place of divisions: the largest lattice with at most so many, for any number of objectives.
    scalarization: "tchebycheff" or "weighted_sum".
    normalize: divide each objective by its range on the current front. The paper does not.
    ds: diversity preserving sampling: draw again while the sample equals a neighbour.
    ds_tries: the most draws in all. None is `neighbors`.
    ds_compares: "bits", or "objectives", which costs an evaluation for each draw that differs in its bits.
    replacement_order: "nearest" first, or "random".
    ties_replace: whether a string replaces one that is exactly as good.

    >>> tree_ds = gm.MOEAD(model=gm.Tree(prior="1/52"), ds=True, max_replacements=1)
    >>> gm.optimize(gm.BiTrap(10), tree_ds, generations=20, seed=1).front.tolist()
    [[8.0, 10.0], [9.0, 9.0], [10.0, 8.0]]
    """

    HAS_GENERATIONS: ClassVar[bool] = True

    model: Model | PythonModel | Sequence[PythonModel] = field(default_factory=Tree)
    neighbors: int = checks.field(20, _check_neighbors)
    replacement_neighbors: int | None = checks.field(None, _check_neighbors)
    max_replacements: int = checks.field(2, checks.whole)
    divisions: int | None = checks.field(None, checks.whole, 1, checks.MAX_SUBPROBLEMS - 1)
    subproblems: int | None = checks.added(None, checks.whole, 2, checks.MAX_SUBPROBLEMS)
    scalarization: str = checks.field("tchebycheff", checks.choice, ("tchebycheff", "weighted_sum"))
    normalize: bool = True
    ds: bool = False
    ds_tries: int | None = checks.field(None, checks.whole, 1, 10_000)
    ds_compares: str = checks.field("bits", checks.choice, ("bits", "objectives"))
    replacement_order: str = checks.field("nearest", checks.choice, ("nearest", "random"))
    ties_replace: bool = True

    def __post_init__(self) -> None:
        refuse_steps(self, "plain.MOEAD")
        if isinstance(self.model, list | tuple):
            object.__setattr__(self, "model", tuple(self.model))
            if not self.model or any(isinstance(model, Model) for model in self._models):
                raise ValueError("A list given as model must hold one or more Python models, and no built-in one.")
        for model in self._models:
            check_model(model)
        super().__post_init__()

    @property
    def _models(self) -> tuple[Any, ...]:
        return self.model if isinstance(self.model, tuple) else (self.model,)

    def _divisions(self, n_objectives: int) -> int:
        return weights.divisions_for(n_objectives, self.divisions, self.subproblems)

    def describe(self, *, exact: bool = True) -> dict[str, Any]:
        twin = copy_of(self)  # which need not be checked again
        if isinstance(self.model, Model):
            vars(twin)["model"] = self.model.resolved(self.neighbors)
        described = Algorithm.describe(twin, exact=exact)
        if exact and any(map(has_optional_extras, self.python_parts())):
            described["extras"] = "all that are named"  # the runs of earlier releases went without those
        return described

    def population(self, n_bits: int, n_objectives: int) -> int:
        count = weights.subproblem_count(n_objectives, self._divisions(n_objectives))
        if count > checks.MAX_SUBPROBLEMS:
            cause = f"divisions={self.divisions} makes {count:,} subproblems for {n_objectives} objectives"
            raise ValueError(f"{cause}, and the limit is {checks.MAX_SUBPROBLEMS:,}. Lower it, or leave it out.")
        checks.whole("neighbors", self.neighbors, 1, count)
        replacing = checks.whole("replacement_neighbors", self.replacement_neighbors or self.neighbors, 1, count)
        n_bytes = count * (n_bits * (28 + self.neighbors / 8) + 38 * self.neighbors + 4 * replacing)
        checks.fits_in_memory(n_bytes, f"{count:,} models of {n_bits:,} bits", "Lower divisions or neighbors.")
        return count

    def start(self, run: Run, given: SearchInput) -> RunningSearch:
        n_objectives = len(run.signs)
        count = self.population(run.n_bits, len(run.signs))
        lattice = (n_objectives, self._divisions(n_objectives))
        members = weights.nearest(*lattice, self.neighbors)
        watchers = weights.watchers(*lattice, self.neighbors)
        strings = np.zeros((count, given.strings.shape[1]), np.uint64)
        hoods = Neighborhoods(run.n_bits, strings, members, *watchers, changes=np.zeros(run.n_bits, np.int32))
        python = None if isinstance(self.model, Model) else PythonModels(self._models, hoods, given.rng)
        model: Any = python.mailbox if python else self._new_models(hoods)
        replaceable = weights.nearest(*lattice, self.replacement_neighbors or self.neighbors)
        directions = np.maximum(weights.weight_vectors(*lattice), weights.LEAST_WEIGHT)
        state = allocate(
            MOEADState,
            given.sizes | {"subproblem": count},
            rules=_Rules(
                tries=(self.ds_tries or self.neighbors) if self.ds else 1,
                ds_on_objectives=self.ds_compares == "objectives",
                nr=min(self.max_replacements, count),
                random_order=self.replacement_order == "random",
                ties_replace=self.ties_replace,
                weighted_sum=self.scalarization == "weighted_sum",
                normalize=self.normalize,
            ),
            weights=np.ascontiguousarray(directions.T),
            hoods=hoods,
            replaceable=replaceable,
            model=model,
            given=_share_out(given.best_first(count), count),
            spans=_spans(replaceable),
        )
        assist = functools.partial(python.answer, functools.partial(_extras, state, run)) if python else None
        return RunningSearch(state, lambda: self._findings(model), assist)

    def _new_models(self, hoods: Neighborhoods) -> Any:
        return self._models[0].new_state(hoods)

    def _findings(self, model: Any) -> dict[str, Any]:
        return {"links": model.dependencies()} if isinstance(self.model, Tree) else {}


@dataclass(frozen=True, kw_only=True)
class _CountingEdges(MOEAD):
    tracked: tuple[int, ...]

    def _new_models(self, hoods: Neighborhoods) -> Any:
        return self._models[0].new_state(hoods, self.tracked)

    def _findings(self, model: Any) -> dict[str, Any]:
        counts = dict(zip(self.tracked, model.edge_counts.astype(np.int64), strict=True))
        return super()._findings(model) | {"edge_counts": counts}


def relearning(algorithm: Algorithm) -> Algorithm:
    """For counting edges. A tree that was kept would have one random choice among equal edges counted many times."""
    if isinstance(algorithm, MOEAD) and isinstance(algorithm.model, Tree):
        return replace(algorithm, model=replace(algorithm.model, relearn=True))
    return algorithm


def counting_edges(algorithm: Algorithm, subproblems: ArrayLike, n_bits: int, n_objectives: int) -> Algorithm:
    """The same search, which also counts the tree edges of these subproblems, as for Figure 4."""
    if not isinstance(algorithm, MOEAD) or not isinstance(algorithm.model, Tree):
        raise ValueError("edges records the trees of gm.MOEAD(model=gm.Tree()); this algorithm has none.")
    last = algorithm.population(n_bits, n_objectives) - 1
    tracked = [checks.whole("Each subproblem in edges", index, 0, last) for index in np.ravel(subproblems)]
    return _CountingEdges(**vars(algorithm), tracked=tuple(dict.fromkeys(tracked)))


def _extras(state: "MOEADState", run: Run, subproblem: int) -> dict[str, Array]:
    """What a model in Python may ask for. The scores are those of `_score`, for all neighbours at once."""
    rows = state.values[state.hoods.members[subproblem]]
    values = rows[:, :-1]
    is_feasible = rows[:, -1] == 0
    direction = state.weights[:, subproblem].copy()
    terms = direction * ((run.archive.best - values[is_feasible]) * state.scales)
    scores = np.full(len(rows), np.inf)
    scores[is_feasible] = terms.sum(axis=1) if state.rules.weighted_sum else terms.max(axis=1)
    return {"values": values, "scores": scores, "weights": direction}


def _spans(replaceable: Array) -> Array:
    """The indices that each R(i) lies between, widened to a multiple of eight. Empty if too wide to be of use."""
    count, size = replaceable.shape
    starts = replaceable.min(axis=1).astype(np.int64)
    widths = replaceable.max(axis=1) + 1 - starts
    widths += -widths % 8
    ends = np.minimum(starts + widths, count)
    spans = np.column_stack([np.maximum(ends - widths, 0), ends])
    return spans * (widths <= 2 * size)[:, None]


class _Seats(NamedTuple):
    strings: Array
    values: Array
    seats: Array  # the subproblems that get those, and then all the others


def _share_out(given: SearchInput, count: int) -> _Seats:
    """Spread the starting solutions over the subproblems, in order of the first objective. Feasible ones come first."""
    strings = given.strings
    values = given.values
    chosen = np.argsort(values[:, -1], kind="stable")[:count]
    chosen = chosen[np.argsort(values[chosen, 0], kind="stable")]
    seats = np.arange(len(chosen)) * count // len(chosen) + count // (2 * len(chosen))
    return _Seats(strings[chosen], values[chosen], np.concatenate([seats, np.delete(np.arange(count), seats)]))


class _Rules(NamedTuple):
    tries: int
    ds_on_objectives: bool
    nr: int
    random_order: bool
    ties_replace: bool
    weighted_sum: bool
    normalize: bool


class _Status:
    cursor: int  # how many subproblems have begun their turn in this generation
    drawing: bool  # whether a turn waits for a Python model's sample
    retries_added: int
    retries_taken: int
    ideal_changes: int  # of the archive, when all was last scored


class _Turn:
    subproblem: int
    tries_left: int
    is_first: bool  # whether the string is the subproblem's random first solution


class MOEADState(NamedTuple):
    rules: _Rules
    weights: Array  # (objective, subproblem): λ
    hoods: Neighborhoods  # the population's strings, and B(i)
    replaceable: Array  # R(i), nearest first
    model: Any
    given: _Seats
    status: Records[_Status] = zeros(_Status)
    turns: Records[_Turn] = zeros(_Turn, "lane")
    retries: Records[_Turn] = zeros(_Turn, "lane")  # a ring of those that draw again, as a neighbour has their values
    scales: Array = zeros(float, "objective", fill=1)
    values: Array = zeros(float, "subproblem", "value", fill=np.inf)  # the population's F(x), and violation
    scores: Array = zeros(float, "subproblem", fill=np.inf)  # g(x | λ, z): lower is better, and infeasible is infinite
    # The rest serves speed alone.
    spans: Array = zeros(int, "subproblem", 2)
    digests: Array = zeros(WORD, "subproblem")
    beaten: Array = zeros(np.uint32, "subproblem")
    flipped: Array = zeros(np.uint32, "bit")

    def propose(self, run: Run, lane: int) -> int:
        status = self.status[0]
        turn = self.turns[lane]
        string = run.lanes.strings[lane]
        if run.status[0].generation < 0:
            return _initialise(self, run, lane)
        if status.drawing:
            status.drawing = False
        elif status.retries_taken < status.retries_added:
            _copy_turn(self.retries[status.retries_taken % len(self.retries)], turn)
            status.retries_taken += 1
        elif status.cursor == len(self.scores):
            _end_generation_if_done(self, run)
            return WAIT  # a batch never spans two generations
        else:
            turn.subproblem = status.cursor
            turn.tries_left = self.rules.tries
            turn.is_first = False
            status.cursor += 1
            learn(self.model, self.hoods, unsigned(turn.subproblem), run.rng)
        while sample(self.model, self.hoods, unsigned(turn.subproblem), run.rng, string):
            turn.tries_left -= 1  # diversity preserving sampling, section V-2
            if turn.tries_left == 0 or not _has_string(self, unsigned(turn.subproblem), string):
                return READY
        status.drawing = True
        return NEEDS_PYTHON

    def accept(self, run: Run, lane: int) -> None:
        status = self.status[0]
        turn = self.turns[lane]
        string = run.lanes.strings[lane]
        values = run.lanes.values[lane]
        if turn.is_first:
            _seat(self, turn.subproblem, string, values)
        else:
            if status.ideal_changes != run.archive.status[0].ideal_changes:
                _score_again(self, run)
            if self.rules.ds_on_objectives and turn.tries_left and _has_values(self, unsigned(turn.subproblem), values):
                _copy_turn(turn, self.retries[status.retries_added % len(self.retries)])
                status.retries_added += 1
            else:
                _update(self, run, unsigned(turn.subproblem), string, values)
        _end_generation_if_done(self, run)


@inlined
def _score(state: MOEADState, ideal: Array, subproblem: int, values: Array) -> float:
    """Equation 2 (weighted sum): g = Σ λ·(z - f). Equation 3 (Tchebycheff): g = max λ·(z - f)."""
    if values[len(ideal)] > 0:
        return np.inf
    total = 0.0
    for objective in range(len(ideal)):
        term = state.weights[objective, subproblem] * ((ideal[objective] - values[objective]) * state.scales[objective])
        total = total + term if state.rules.weighted_sum else max(total, term)
    return total


@inlined
def _update(state: MOEADState, run: Run, subproblem: int, string: Array, values: Array) -> None:
    """Let a new string replace at most nr solutions of R(i). The lower violation wins, then the lower score."""
    rules = state.rules
    ideal = run.archive.best
    last = len(run.signs) - 1
    violation = values[last + 1]
    count = 0
    first_gap = _gap(state, ideal, 0, values)
    last_gap = _gap(state, ideal, last, values)
    if _loses_everywhere(state, subproblem, first_gap, last_gap):
        return
    for member in state.replaceable[subproblem]:
        if not _may_win(state, member, first_gap, last_gap):
            continue
        new = violation
        old = state.values[member, last + 1]
        if violation == 0:
            new = _score(state, ideal, member, values)
            old = state.scores[member]
        if new < old or (new == old and rules.ties_replace):
            state.beaten[count] = member
            count += 1
            if count == rules.nr and not rules.random_order:
                break
    if count > rules.nr:
        shuffle(run.rng, state.beaten, count)
    for member in state.beaten[: min(count, rules.nr)]:
        if not equal(state.hoods.strings[member], string):
            _install(state, member, string)
        elif equal(state.values[member], values):  # a noisy function gives one string several values
            continue
        copy(values, state.values[member])
        state.scores[member] = _score(state, ideal, member, values)


@helper
def _initialise(state: MOEADState, run: Run, lane: int) -> int:
    """Seat the starting solutions, and propose a random string for each subproblem that is left."""
    status = state.status[0]
    given = state.given
    turn = state.turns[lane]
    while status.cursor < len(given.strings):
        _seat(state, given.seats[status.cursor], given.strings[status.cursor], given.values[status.cursor])
        status.cursor += 1
    if status.cursor == len(given.seats):
        _end_generation_if_done(state, run)
        return WAIT
    turn.subproblem = given.seats[status.cursor]
    turn.is_first = True
    status.cursor += 1
    random_string(run.rng, run.lanes.strings[lane], run.n_bits)
    return READY


@helper
def _seat(state: MOEADState, member: int, string: Array, values: Array) -> None:
    _install(state, member, string)
    copy(values, state.values[member])
    state.status[0].ideal_changes = -1  # makes the next step score everything again


@inlined
def _install(state: MOEADState, member: int, string: Array) -> None:
    count = list_differences(state.hoods.strings[member], string, state.flipped)
    copy(string, state.hoods.strings[member])
    state.digests[member] = digest(string)
    notice(state.model, state.hoods, member, state.flipped[:count])


@inlined
def _end_generation_if_done(state: MOEADState, run: Run) -> None:
    status = state.status[0]
    if status.cursor == len(state.scores) and status.retries_taken == status.retries_added and not run.status[0].out:
        run.status[0].generation = run.status[0].generation + 1
        status.cursor = 0
        if state.rules.normalize:
            status.ideal_changes = -1


@inlined
def _copy_turn(source: _Turn, target: _Turn) -> None:
    target.subproblem = source.subproblem
    target.tries_left = source.tries_left
    target.is_first = False


@inlined
def _has_string(state: MOEADState, subproblem: int, string: Array) -> bool:
    key = digest(string)
    for member in state.hoods.members[subproblem]:
        if state.digests[member] == key and equal(state.hoods.strings[member], string):
            return True
    return False


@inlined
def _has_values(state: MOEADState, subproblem: int, values: Array) -> bool:
    for member in state.hoods.members[subproblem]:
        if equal(state.values[member], values):
            return True
    return False


@helper
def _score_again(state: MOEADState, run: Run) -> None:
    state.status[0].ideal_changes = run.archive.status[0].ideal_changes
    if state.rules.normalize:
        measure_scales(run.archive, state.scales)
    for member in range(len(state.scores)):
        state.scores[member] = _score(state, run.archive.best, member, state.values[member])


@inlined
def _gap(state: MOEADState, ideal: Array, objective: int, values: Array) -> float:
    """z - f, for `_may_win`. Where a tie would win, it is made a little smaller, so that a tie passes that test."""
    if values[len(ideal)] > 0:
        return PENALTY  # which loses to a feasible member, and leaves the others open
    gap = (ideal[objective] - values[objective]) * state.scales[objective]
    return gap * (1 - 1e-9) - 1e-300 if state.rules.ties_replace else gap


@inlined
def _may_win(state: MOEADState, member: int, first_gap: float, last_gap: float) -> bool:
    """g is at least each of its terms, and those of two objectives are nearly always enough to see a loss."""
    last = unsigned(len(state.weights) - 1)
    least = max(state.weights[0, member] * first_gap, state.weights[last, member] * last_gap)
    return least < state.scores[member]


@inlined
def _loses_everywhere(state: MOEADState, subproblem: int, first_gap: float, last_gap: float) -> bool:
    """Most strings do. A range of indices is read several at a time, which the list R(i) cannot be."""
    start = state.spans[subproblem, 0]
    end = state.spans[subproblem, 1]
    found = 0
    for member in range(unsigned(start), unsigned(end)):
        found |= _may_win(state, member, first_gap, last_gap)
    return start < end and found == 0
