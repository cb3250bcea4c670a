"""The two steps of MOEA/D-GM. Each row of a batch is a *lane*, which works on one subproblem at a time."""

from typing import Any, NamedTuple

import numpy as np

from .._kernels.bitstrings import copy, equal, list_differences
from .._kernels.jit import Array, helper, inlined
from .._kernels.randomness import digest, random_string, shuffle
from ..core.archive import measure_scales
from ..core.loop import NEEDS_SAMPLE, Run
from ..models.base import Neighborhoods, learn, notice, sample


class Rules(NamedTuple):
    tries: int
    ds_on_objectives: bool
    max_replacements: int
    random_order: bool
    ties_replace: bool
    weighted_sum: bool
    normalize: bool


class Population(NamedTuple):
    values: Array
    scores: Array  # each solution under its own subproblem; lower is better, and infeasible is infinite
    reach: Array  # (2, subproblem): a string further than this from the ideal, in the first or last objective, loses
    digests: Array
    first_strings: Array  # the first population, while it is being gathered
    has_first: Array


class MOEADState(NamedTuple):
    status: Array
    lanes: Array
    rules: Rules
    weights: Array
    scales: Array
    replaceable: Array  # R(i), nearest first
    spans: Array  # the range of indices that R(i) lies in; empty if it is too wide to be of use
    hoods: Neighborhoods
    population: Population
    model: Any
    beaten: Array
    flipped: Array

    def propose(self, run: Run) -> int:
        status = self.status[0]
        if run.status[0].generation < 0:
            return _propose_first(self.population, self.lanes, run.batch.strings, run.n_bits, run.rng)
        while status.filled < len(self.lanes):
            row = np.uint64(status.filled)  # unsigned indices spare numba a test for negative ones
            lane, string = self.lanes[row], run.batch.strings[row]
            if not lane.retries:
                if status.cursor == len(self.weights):  # a batch never spans two generations
                    break
                lane.subproblem, lane.tries_left, lane.retries = status.cursor, self.rules.tries, 1
                status.cursor += 1
                learn(self.model, self.hoods, np.uint64(lane.subproblem), run.rng)
            subproblem = np.uint64(lane.subproblem)
            while True:  # diversity preserving sampling, section V-2
                if not sample(self.model, self.hoods, subproblem, run.rng, string):
                    return NEEDS_SAMPLE
                lane.tries_left -= 1
                if lane.tries_left == 0 or not _has_string(self, subproblem, string):
                    break
            status.filled += 1
        rows, status.filled = status.filled, 0
        return rows

    def accept(self, run: Run, rows: int) -> None:
        status, run_status, batch, busy = self.status[0], run.status[0], run.batch, 0
        if run_status.generation < 0:
            if _accept_first(self.population, self.lanes, batch.strings, batch.values, rows):
                for member in range(len(self.weights)):
                    _install(self, member, self.population.first_strings[member])
                _end_generation(self, run)
            return
        if status.ideal_changes != run.archive.status[0].ideal_changes:
            _score_again(self, run)
        for row in range(rows):
            lane = self.lanes[row]
            subproblem, values = np.uint64(lane.subproblem), batch.values[row]
            lane.retries = 0
            if self.rules.ds_on_objectives and lane.tries_left > 0 and _has_values(self, subproblem, values):
                _move_lane(self, row, busy)
                busy += 1
            else:
                _replace(self, run, subproblem, batch.strings[row], values)
        if status.cursor == len(self.weights) and busy == 0:
            _end_generation(self, run)


@helper
def _propose_first(population: Population, lanes: Array, strings: Array, n_bits: int, rng: Array) -> int:
    rows = 0
    for member in range(len(population.has_first)):
        if rows < len(lanes) and not population.has_first[member]:
            lanes[rows].subproblem = member
            random_string(rng, strings[rows], n_bits)
            rows += 1
    return rows


@helper
def _accept_first(population: Population, lanes: Array, strings: Array, values: Array, rows: int) -> bool:
    """Say whether the first population is now complete."""
    for row in range(rows):
        member = lanes[row].subproblem
        copy(strings[row], population.first_strings[member])
        copy(values[row], population.values[member])
        population.has_first[member] = True
    for member in range(len(population.has_first) - 1, -1, -1):  # noqa: SIM110, numba compiles no generator
        if not population.has_first[member]:
            return False
    return True


@inlined
def _move_lane(state: MOEADState, source: int, target: int) -> None:
    """Lanes that draw again go to the front, so that a batch has no gaps."""
    old, new = state.lanes[source], state.lanes[target]
    new.subproblem, new.tries_left, new.retries = old.subproblem, old.tries_left, 1


@inlined
def _end_generation(state: MOEADState, run: Run) -> None:
    run.status[0].generation += 1
    state.status[0].cursor = 0
    if state.rules.normalize or run.status[0].generation == 0:
        state.status[0].ideal_changes = -1  # makes the next step score everything again


@inlined
def _has_string(state: MOEADState, subproblem: int, string: Array) -> bool:
    key = digest(string)
    for member in state.hoods.members[subproblem]:
        if state.population.digests[member] == key and equal(state.hoods.strings[member], string):
            return True
    return False


@inlined
def _has_values(state: MOEADState, subproblem: int, values: Array) -> bool:
    for member in state.hoods.members[subproblem]:  # noqa: SIM110, numba compiles no generator
        if equal(state.population.values[member], values):
            return True
    return False


@inlined
def _score(state: MOEADState, ideal: Array, subproblem: int, values: Array) -> float:
    """Equation 2 (weighted sum) or 3 (Tchebycheff), as a weighted distance from the ideal point."""
    if values[len(ideal)] > 0:
        return np.inf
    total = 0.0
    for objective in range(len(ideal)):
        term = state.weights[subproblem, objective] * ((ideal[objective] - values[objective]) * state.scales[objective])
        total = total + term if state.rules.weighted_sum else max(total, term)
    return total


@inlined
def _score_again(state: MOEADState, run: Run) -> None:
    state.status[0].ideal_changes = run.archive.status[0].ideal_changes
    if state.rules.normalize:
        measure_scales(run.archive, state.scales)
    for member in range(len(state.weights)):
        _set_score(state, run.archive.best, member)


@inlined
def _set_score(state: MOEADState, ideal: Array, member: int) -> None:
    population, last = state.population, len(ideal) - 1
    population.scores[member] = _score(state, ideal, member, population.values[member])
    generous = population.scores[member] * (1 + 1e-9)
    population.reach[0, member] = generous / (state.weights[member, 0] * state.scales[0])
    population.reach[1, member] = generous / (state.weights[member, last] * state.scales[last])


@inlined
def _any_in_reach(reach: Array, start: int, end: int, first_gap: float, last_gap: float) -> bool:
    found = 0
    for block in range(start, end, 4):  # fixed blocks become single vector instructions
        for offset in range(4):
            member = np.uint64(block + offset)
            found |= (first_gap <= reach[0, member]) & (last_gap <= reach[1, member])
    return found != 0


@inlined
def _replace(state: MOEADState, run: Run, subproblem: int, string: Array, values: Array) -> None:
    """Let a new string replace at most nr solutions of R(i). The lower violation wins, then the lower score."""
    rules, population, ideal, last = state.rules, state.population, run.archive.best, len(run.signs) - 1
    violation, count = values[last + 1], 0
    first_gap = np.inf if violation > 0 else ideal[0] - values[0]
    last_gap = np.inf if violation > 0 else ideal[last] - values[last]
    # Most strings lose everywhere, and two objectives are nearly always enough to see it.
    start, end = state.spans[subproblem, 0], state.spans[subproblem, 1]
    if start < end and not _any_in_reach(population.reach, start, end, first_gap, last_gap):
        return
    for member in state.replaceable[subproblem]:
        if (first_gap > population.reach[0, member]) | (last_gap > population.reach[1, member]):
            continue
        new, old = violation, population.values[member, last + 1]
        if violation == 0:
            new, old = _score(state, ideal, member, values), population.scores[member]
        if new < old or (new == old and rules.ties_replace):
            state.beaten[count] = member
            count += 1
            if count == rules.max_replacements and not rules.random_order:
                break
    if count > rules.max_replacements:
        shuffle(run.rng, state.beaten, count)
    for index in range(min(count, rules.max_replacements)):
        member = state.beaten[index]
        if not equal(state.hoods.strings[member], string):
            _install(state, member, string)
        elif equal(population.values[member], values):  # a noisy function gives one string several values
            continue
        copy(values, population.values[member])
        _set_score(state, ideal, member)


@inlined
def _install(state: MOEADState, member: int, string: Array) -> None:
    count = list_differences(state.hoods.strings[member], string, state.flipped)
    copy(string, state.hoods.strings[member])
    state.population.digests[member] = digest(string)
    notice(state.model, state.hoods, member, state.flipped[:count])
