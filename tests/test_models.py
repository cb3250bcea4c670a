import dataclasses

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.stats import chi2_contingency
from sklearn.metrics import mutual_info_score

import moeadgm_lib as gm
from moeadgm_lib._kernels.bitstrings import pack, unpack
from moeadgm_lib._kernels.drawing import CERTAIN
from moeadgm_lib._kernels.jit import JIT
from moeadgm_lib.search.moead.model import Neighborhoods, learn, notice, sample

pytestmark = pytest.mark.kernels
DRAWS = 40_000 if JIT else 500


@numba.njit
def _notice(state, hoods, member, flipped):
    notice(state, hoods, member, flipped)


@numba.njit
def _draw(state, hoods, rng, strings, learns_each_time):
    for row in range(len(strings)):
        if row == 0 or learns_each_time:
            learn(state, hoods, 0, rng)
        sample(state, hoods, 0, rng, strings[row])


def learn_and_draw(model, selected, draws=1, *, seed=0, learns_each_time=False):
    """One model's state and samples. It first sees other strings, so that its counts have been updated, not made."""
    count, n_bits = selected.shape
    slots = np.arange(count, dtype=np.uint32)
    watchers = np.column_stack([np.zeros_like(slots), slots])
    empty = pack(np.zeros_like(selected))
    members = np.tile(slots, (count, 1))
    hoods = Neighborhoods(n_bits, empty, members, np.arange(count + 1), watchers, np.zeros(n_bits, np.int32))
    state, strings = model.new_state(hoods), pack(np.zeros((draws, n_bits), int))
    with np.errstate(over="ignore"):
        for population in (np.random.default_rng(seed).integers(0, 2, selected.shape), selected):
            for member, bits in enumerate(population):
                flipped = np.flatnonzero(unpack(hoods.strings[member], n_bits) != bits).astype(np.uint32)
                hoods.strings[member] = pack(bits)
                _notice(state, hoods, member, flipped)
        _draw(state, hoods, np.array([seed], np.uint64), strings, learns_each_time)
    assert np.array_equal(pack(unpack(strings, n_bits)), strings), "spare bits must stay zero"
    return state, unpack(strings, n_bits)


def assert_frequency(bits, expected):
    error = np.sqrt(expected * (1 - expected) / len(bits))
    assert (np.abs(bits.mean(axis=0) - expected) <= 4.5 * error + 1e-6).all()


def related_strings(count, n_bits, seed):
    """With constant, equal and complementary columns, as in a neighbourhood that is converging."""
    rng = np.random.default_rng(seed)
    sources = rng.random((count, 8)) < [0, 1, 0.1, 0.3, 0.5, 0.5, 0.5, 0.8]
    return (
        sources[:, rng.integers(0, 8, n_bits)] ^ (rng.random(n_bits) < 0.5) ^ (rng.random((count, n_bits)) < 0.02)
    ) * 1


@pytest.mark.parametrize("prior", [0, 1, 0.3, "1/n"])
def test_umda_draws_each_bit_alone_at_its_frequency(prior):
    selected = related_strings(20, 70, 1)
    _, bits = learn_and_draw(gm.UMDA(prior=prior), selected, DRAWS)
    mean = selected.mean(axis=0)
    expected = mean * (1 - 2 / 70) + 1 / 70 if prior == "1/n" else (20 * mean + prior) / (20 + 2 * prior)
    assert_frequency(bits, expected)
    for shift in (1, 2, 8, 32):
        assert_frequency(bits[:, shift:] & bits[:, :-shift], expected[shift:] * expected[:-shift])


@pytest.mark.parametrize("model", [gm.UMDA, gm.Tree])
@pytest.mark.parametrize("count", [1, 5, 70])
@pytest.mark.slow
def test_a_prior_given_as_a_rate_mutates_at_it_for_any_neighbourhood(model, count):
    _, bits = learn_and_draw(model(prior="1/22"), np.tile([0, 1, 1], (count, 1)), DRAWS)
    assert_frequency(bits, np.array([1, 21, 21]) / 22)


@pytest.mark.parametrize("count", [5, 20, 70])
@pytest.mark.parametrize("level", [0.25, 0.01])
@pytest.mark.slow
def test_a_threshold_given_as_a_level_is_scipys_g_test(count, level):
    for seed in range(25):
        selected = np.random.default_rng(seed).integers(0, 2, (count, 2))
        selected[: seed % count, 1] = selected[: seed % count, 0]
        selected[:2] = [[0, 0], [1, 1]]
        table = np.bincount(selected @ [2, 1], minlength=4).reshape(2, 2)
        p = chi2_contingency(table, correction=False, lambda_="log-likelihood").pvalue
        assert learn_and_draw(gm.Tree(threshold=f"p<{level}"), selected)[0].n_edges[0] == (p < level)


@pytest.mark.parametrize("update", ["each", "mean", "own"])
@pytest.mark.parametrize("flips", [0, 0.1])
def test_pbil_follows_equation_5(update, flips):
    selected, expected = related_strings(20, 12, 2), np.full(12, 0.5)
    for string in {"each": selected, "mean": [selected.mean(axis=0)], "own": selected[:1]}[update]:
        expected = 0.9 * expected + 0.1 * string
    model = gm.PBIL(learning_rate=0.1, update=update, mutation="bits" if flips else "none", mutation_rate=flips)
    state, bits = learn_and_draw(model, selected, DRAWS)
    assert np.allclose(state.chances[0, :12] / CERTAIN, expected, atol=1e-6)
    assert_frequency(bits, expected * (1 - 2 * flips) + flips)


def test_pbil_varies_its_vector_at_the_stated_rate():
    model = gm.PBIL(learning_rate=1, mutation="vector", mutation_rate=0.4, mutation_shift=0.5)
    _, bits = learn_and_draw(model, np.zeros((3, 12), int), DRAWS, learns_each_time=True)
    assert_frequency(bits, np.full(12, 0.4 * 0.5 / 2))


def test_ga_crosses_two_different_parents_and_flips_at_one_over_n():
    selected = np.array([[0] * 70, [0] * 30 + [1] * 40])
    _, bits = learn_and_draw(gm.GA(), selected, DRAWS, learns_each_time=True)
    assert_frequency(bits, np.repeat([1 / 70, 0.5], [30, 40]))
    assert bits[:, 30:].sum(axis=1).std() == pytest.approx(np.sqrt(40) / 2, rel=0.1)


def information(selected):
    joint = np.einsum("sia,sjb->ijab", *[np.stack([1 - selected, selected], axis=2)] * 2) / len(selected)
    apart = joint.sum(axis=3, keepdims=True) * joint.sum(axis=2, keepdims=True)
    return (joint * np.log(np.where(joint > 0, joint, 1) / np.where(joint > 0, apart, 1))).sum(axis=(2, 3))


def test_the_tests_own_mutual_information():
    selected = np.random.default_rng(0).integers(0, 2, (20, 2))
    assert information(selected)[0, 1] == pytest.approx(mutual_info_score(*selected.T))


@given(
    count=st.sampled_from([1, 2, 5, 20, 64, 70]),
    n_bits=st.integers(2, 24),
    threshold=st.sampled_from([None, 0, 0.0132, 0.25]),
    ties=st.sampled_from(["random", "index"]),
    shape=st.sampled_from(["star", "chain", "any"]),
    seed=st.integers(0, 1000),
)
def test_the_forest_weighs_as_much_as_scipys(count, n_bits, threshold, ties, shape, seed):
    selected = related_strings(count, n_bits, seed)
    state, _ = learn_and_draw(gm.Tree(threshold=threshold, ties=ties, shape=shape), selected, seed=seed)
    weights, (parents, children) = information(selected), state.edges[0, : state.n_edges[0], 2:].T
    theirs = weights[minimum_spanning_tree(np.triu(10 - weights, 1)).nonzero()]
    theirs = theirs if threshold is None else theirs[theirs > threshold + 1e-9]
    assert len(children) == len(set(children)) == len(theirs)
    assert weights[parents, children].sum() == pytest.approx(theirs.sum(), abs=1e-7)
    assert all(parent not in children[place:] for place, parent in enumerate(parents)), "parents come first"


def test_the_tree_samples_its_own_conditional_probabilities():
    selected = related_strings(20, 16, 3)
    state, bits = learn_and_draw(gm.Tree(prior=0.5, root_prior=2), selected, DRAWS)
    edges = state.edges[0, : state.n_edges[0], 2:]
    roots = np.setdiff1d(np.arange(16), edges[:, 1])
    assert len(edges) > 5
    assert_frequency(bits[:, roots], (selected[:, roots].sum(axis=0) + 2) / 24)
    for parent, child in edges:
        for value in (0, 1):
            seen = selected[selected[:, parent] == value, child]
            assert_frequency(bits[bits[:, parent] == value, child], (seen.sum() + 0.5) / (len(seen) + 1))


@pytest.mark.parametrize(
    ("ties", "shape", "share"), [("random", None, 0.1), ("random", "chain", 0.1), ("index", None, 1)]
)
def test_equal_edges_join_adjacent_bits_only_by_chance_unless_asked(ties, shape, share):
    selected = np.repeat([[0], [1], [1]], 20, axis=1)
    states = [learn_and_draw(gm.Tree(ties=ties, shape=shape), selected, seed=seed)[0] for seed in range(60)]
    edges = np.concatenate([state.edges[0, :19, 2:] for state in states]).astype(int)
    assert np.mean(np.abs(edges[:, 0] - edges[:, 1]) == 1) == pytest.approx(share, abs=0.03)


def test_counted_parents_are_spread_over_the_bits_and_relearning_is_described_only_when_on():
    def unevenness(tree):
        algorithm = gm.MOEAD(model=tree, divisions=19, neighbors=20, ties_replace=False)
        counts = gm.optimize(gm.BiTrap(20), algorithm, generations=200, seed=1, edges=[10]).edge_counts[10]
        as_parent = counts.sum(axis=1)
        return as_parent.std() / as_parent.mean()

    kept, afresh = gm.Tree(threshold=None), gm.Tree(threshold=None, relearn=True)
    assert unevenness(kept) < 0.4, "one tree that was counted again and again would give over 0.6"
    assert "relearn" not in gm.MOEAD(model=kept).describe()["model"]
    assert gm.MOEAD(model=afresh).describe()["model"]["relearn"] is True


def test_counting_edges_learns_each_tree_afresh():
    tree_ds = gm.PAPER_VARIANTS["Tree-ds"]
    afresh = dataclasses.replace(tree_ds, model=dataclasses.replace(tree_ds.model, relearn=True))
    plain, told = (gm.optimize(gm.BiTrap(20), each, generations=30, seed=1, edges=[100]) for each in (tree_ds, afresh))
    assert plain == told
