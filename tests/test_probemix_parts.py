"""ProbeMix's parts, each alone and uncompiled, against what it should compute."""

import itertools

import numpy as np
import pytest
from helpers import best
from scipy.sparse.csgraph import connected_components

import moeadgm_lib as gm
from moeadgm_lib._kernels import allocate, pack, unpack
from moeadgm_lib.core.archive import Archive, offer
from moeadgm_lib.core.loop import axes
from moeadgm_lib.search.probemix import (
    breeding,
    climbing,
    enumerating,
    graph,
    kicking,
    mixing,
    moves,
    probing,
    schedule,
)
from moeadgm_lib.search.probemix.constants import BROOD, FLOOR, LARGEST_KICK
from moeadgm_lib.search.probemix.lanes import IDLE, lane_at

pytestmark = pytest.mark.usefixtures("wrapping")
N = 12
BLOCKS = np.array([[0, 5, 7], [1, 2, 11], [3, 4, 9], [6, 8, 10]])
TABLES = np.random.default_rng(1).random((4, 8, 2))


def values(string):
    return np.append(TABLES[np.arange(4), unpack(string, N)[BLOCKS] @ [1, 2, 4]].sum(axis=0), 0)


def fresh(n_bits=N, seed=1):
    return gm.ProbeMix().new_state(axes(n_bits, 2, 1), np.random.default_rng(seed))


class Parts:
    """One lane at a random string, with the true graph if `linked`."""

    def __init__(self, linked=True, seed=1):
        state, self.rng = fresh(seed=seed), np.array([seed], np.uint64)
        self.lane, self.graph, self.memory = lane_at(state.lanes, 0), state.graph, state.memory
        self.archive = allocate(Archive, axes(N, 2, 1) | {"member": 100})
        for first, second in itertools.chain(BLOCKS[:, :2], BLOCKS[:, 1:]) if linked else []:
            graph.link(self.graph, first, second)
        graph.regroup(self.graph)
        self.lane.current[:], self.lane.weights[:] = pack(np.random.default_rng(seed).integers(0, 2, N)), [0.3, 0.7]
        self.lane.value[:] = values(self.lane.current)
        offer(self.archive, self.lane.current, self.lane.value)
        self.known = self.graph, self.memory, self.lane


def groups(found):
    return {frozenset(row[1 : row[0] + 1]) for row in found.groups[: found.status[0].n_groups].tolist()}


def test_the_groups_are_scipys_connected_parts():
    found, matrix = fresh(30).graph, np.zeros((30, 30))
    for first, second in np.random.default_rng(2).integers(0, 30, (14, 2)):
        graph.link(found, first, second) if first != second else None
        matrix[first, second] = 1
    graph.regroup(found)
    labels = connected_components(matrix, directed=False)[1]
    parts = {frozenset(np.flatnonzero(labels == label)) for label in labels}
    assert groups(found) == {part for part in parts if len(part) > 1}


def test_one_round_of_probing_finds_the_blocks():
    parts, survey = Parts(linked=False), fresh().survey
    probing.begin_round(survey, parts.lane.current, parts.rng)
    while probing.begin(survey, parts.graph, parts.lane, parts.rng):
        while parts.lane.task.stage != IDLE:
            probing.propose(survey, parts.lane)
            probing.accept(survey, parts.graph, parts.lane, parts.lane.proposed, values(parts.lane.proposed))
    graph.regroup(parts.graph)
    assert groups(parts.graph) == set(map(frozenset, BLOCKS))


@pytest.mark.parametrize("seed", range(3))
def test_a_climb_ends_where_no_flip_helps_and_the_memory_is_exact(seed):
    parts, climbs = Parts(seed=seed), fresh().climbs
    lane, parts.memory.status[0].repaired = parts.lane, True  # which switches the pairwise guesses off
    climbing.rank_moves(climbs, *parts.known, parts.rng)
    while climbing.propose(climbs, *parts.known):
        foretold = moves.remember(*parts.known, lane.proposed, values(lane.proposed))
        climbing.accept(climbs, *parts.known, lane.proposed, values(lane.proposed), foretold, parts.rng)
    remembered = 0
    for bit in range(N):
        effect = values(lane.current ^ np.uint64(1 << bit)) - lane.value
        moves.list_flips(*parts.known, bit)
        assert effect[:2] @ lane.weights <= 0
        if (row := moves.recall(parts.memory, lane)) >= 0:
            assert parts.memory.effects[row] == pytest.approx(effect)
            remembered += 1
    assert remembered >= N - 2, "only a collision of hashes loses an effect"


def test_an_enumeration_keeps_the_non_dominated_settings_of_its_block():
    parts, own = Parts(), fresh().enumerations
    assert not enumerating.begin(own, *parts.known, parts.archive, 10, parts.rng), "too dear so early"
    assert enumerating.begin(own, *parts.known, parts.archive, 100, parts.rng)
    while enumerating.propose(own, *parts.known):
        enumerating.accept(own, parts.lane, values(parts.lane.proposed))
    kept = own.values[0, : parts.memory.status[0].n_patterns, :2]
    assert best(kept - kept.max(axis=0)) == pytest.approx(best(TABLES[0] - TABLES[0].max(axis=0)))


def test_a_kick_follows_the_links_and_holds_what_it_flipped():
    for seed in range(20):
        parts, climbs = Parts(seed=seed), fresh().climbs
        kicking.begin(climbs, parts.graph, parts.lane, parts.archive, parts.rng)
        flipped = np.flatnonzero(unpack(parts.lane.proposed ^ parts.lane.current, N))
        assert 0 < len(flipped) <= LARGEST_KICK
        assert any(set(flipped) <= set(block) for block in BLOCKS)
        assert climbs.held[0] == parts.lane.proposed ^ parts.lane.current


def test_mixing_copies_whole_blocks_from_a_donor():
    parts, mixes, copied = Parts(), fresh().mixes, set()
    mixing.add_optimum(mixes, pack(np.ones(N)))
    parts.lane.current[:] = 0
    mixing.begin(mixes, parts.graph, parts.lane)
    while mixing.propose(mixes, parts.graph, parts.lane, mixes.optima[:0], parts.rng):
        copied.add(frozenset(np.flatnonzero(unpack(parts.lane.proposed, N))))
    assert copied == set(map(frozenset, BLOCKS))


def test_a_brood_has_its_size_and_no_child_one_bit_away():
    parts, broods, distances = Parts(), fresh().broods, []
    breeding.begin(broods, parts.lane, parts.archive, parts.lane.current, parts.rng)
    while breeding.propose(broods, parts.memory, parts.lane, parts.archive, parts.rng):
        distances.append(unpack(parts.lane.proposed ^ parts.lane.current, N).sum())
    assert len(distances) == BROOD
    assert min(distances) == 2


def test_the_schedule_gives_each_kind_its_share_times_its_success():
    plan, steps = fresh().schedule, np.zeros(7)
    plan.shares[:], plan.clocks[3:] = [1, 1, 2, 0, 0, 0, 0], np.inf
    for _ in range(8000):
        kind = schedule.most_overdue(plan, 0)
        schedule.charge(plan, kind, 1.0, 1.0 * (kind == 0), 50)
        steps[kind] += 1
    expected = np.array([1 + FLOOR, FLOOR, 2 * FLOOR, 0, 0, 0, 0])
    assert steps / 8000 == pytest.approx(expected / expected.sum(), abs=0.01)
