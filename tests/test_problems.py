import pickle

import numpy as np
import pytest
from helpers import all_strings, best
from hypothesis import given
from hypothesis import strategies as st

import moeadgm_lib as gm

pytestmark = pytest.mark.kernels


def trap_by_the_paper(bits, blocks):
    k, ones = len(blocks[0]), [sum(bits[position] for position in block) for block in blocks]
    return [sum(k if u == k else k - 1 - u for u in ones), sum(k if u == 0 else u - 1 for u in ones)]


@given(k=st.sampled_from([1, 2, 3, 5, 7, 64, 70]), count=st.integers(1, 30), shuffle=st.none() | st.integers(0, 9))
def test_bitrap_follows_equations_7_and_8_across_words(k, count, shuffle):
    problem, rng = gm.BiTrap(k * count, k, shuffle=shuffle), np.random.default_rng(count)
    assert sorted(problem.blocks.ravel()) == list(range(k * count))
    bits = np.zeros(k * count, int)
    for block in problem.blocks:
        bits[block] = rng.random(k) < rng.choice([0, 0.5, 1])
    assert problem.evaluate(bits).tolist() == trap_by_the_paper(bits, problem.blocks)


def test_values_worked_out_on_paper():
    assert gm.BiTrap(15).evaluate([1] * 5 + [0] * 5 + [1, 1, 0, 0, 0]).tolist() == [5 + 4 + 2, 4 + 5 + 1]
    assert gm.LOTZ(7).evaluate([1, 1, 0, 1, 0, 0, 0]).tolist() == [2, 3]
    assert gm.OneMinMax(70).evaluate([1] * 66 + [0] * 4).tolist() == [66, 4]
    assert gm.OverlappingTrap(8).evaluate([1] * 5 + [0] * 3).tolist() == [5 + 2, 4 + 1]


@pytest.mark.parametrize(
    "problem",
    [
        gm.BiTrap(10),
        gm.BiTrap(12, 4, shuffle=3),
        gm.OverlappingTrap(12),
        gm.OverlappingTrap(12, overlap=2, shuffle=1),
        gm.RandomTrap(12, 4, complementary=False, seed=2),
        gm.RandomTrap(12, 4, overlap=1, complementary=False),
        gm.LOTZ(8),
        gm.OneMinMax(8),
    ],
    ids=repr,
)
def test_the_stated_front_is_the_one_by_brute_force(problem):
    assert np.array_equal(problem.pareto_front, best(problem.evaluate(all_strings(problem.n_bits))))


def test_instance_kernels_against_numpy():
    bits = np.random.default_rng(0).integers(0, 2, (4, 70))
    knapsack, ubqp, cut, nk = (kind.random(70, 3, seed=1) for kind in (gm.Knapsack, gm.MUBQP, gm.MaxCut, gm.RMNK))
    assert np.array_equal(knapsack.evaluate(bits), bits @ knapsack.profits.T)
    assert np.array_equal(
        knapsack.violation(bits), np.maximum(bits @ knapsack.weights.T - knapsack.capacities, 0).sum(1)
    )
    assert np.array_equal(ubqp.evaluate(bits), np.einsum("si,kij,sj->sk", bits, ubqp.matrices, bits))
    cuts = [[sum(w for u, v, w in graph.astype(int) if x[u] != x[v]) for graph in cut.graphs] for x in bits]
    assert np.array_equal(cut.evaluate(bits), cuts)
    entries = [np.take_along_axis(nk.tables, (x[nk.links] @ [1, 2, 4])[..., None], 2).mean((1, 2)) for x in bits]
    assert np.allclose(nk.evaluate(bits), entries, rtol=0, atol=1e-12)


def test_greedy_repair_drops_the_worst_ratios_first_and_no_more():
    problem = gm.Knapsack.random(70, seed=2)
    for bits in np.random.default_rng(1).random((6, 70)) < 0.7:
        expected = bits.astype(int)
        for item in np.argsort((problem.profits / problem.weights).max(axis=0), kind="stable"):
            if (problem.weights @ expected > problem.capacities).any():
                expected[item] = 0
        assert np.array_equal(problem.repaired(bits[None])[0], expected)


def test_rounding_does_not_overfill_a_knapsack():
    assert gm.Knapsack([[1, 1]], [0.1, 0.2], 0.3).violation([1, 1]) == 0


def test_integer_programming_gives_the_knapsack_front_by_brute_force():
    problem, bits = gm.Knapsack.random(11, seed=4), all_strings(11)
    assert np.array_equal(problem.exact_front(), best(problem.evaluate(bits[problem.violation(bits) == 0])))


def test_a_pickled_problem_holds_no_compiled_code():
    assert b"numba" not in pickle.dumps(gm.Knapsack.random(10))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: gm.BiTrap(52), "n_bits must be a multiple of k = 5, such as 55"),
        (lambda: gm.BiTrap(10, 0), "k must"),
        (lambda: gm.BiTrap(10**9), "n_bits must"),
        (lambda: gm.BiTrap(10, shuffle=True), "shuffle"),
        (lambda: gm.OverlappingTrap(20, overlap=3), "overlap"),
        (lambda: gm.MUBQP.random(100_000), "GB"),
        (lambda: gm.Knapsack([[1, 2]], [[1, -1]], [3]), "negative"),
        (lambda: gm.BiTrap(10).evaluate([0] * 9), "10 bits"),
        (lambda: gm.BiTrap(5).evaluate([0, 1, 2, 0, 0]), "only 0 and 1"),
    ],
)
def test_bad_problems_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_an_override_that_would_be_ignored_is_refused():
    with pytest.raises(ValueError, match="Mine is compiled"):
        gm.MOEAD(model=type("Mine", (gm.UMDA,), {"sample": lambda self, rng: None})())
    with pytest.raises(ValueError, match="Mine has its own evaluate"):
        gm.optimize(type("Mine", (gm.BiTrap,), {"evaluate": lambda self, bits: (0, 0)})(10), max_evaluations=5)
