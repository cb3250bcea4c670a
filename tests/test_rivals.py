"""The rivals."""

import dataclasses

import numpy as np
import pytest
from helpers import all_strings, as_function, best, python, same_run

import moeadgm_lib as gm
from moeadgm_lib.search.rivals import clusters
from moeadgm_lib.search.rivals.from_pymoo import PymooMOEAD

RIVALS = pytest.mark.parametrize("rival", gm.RIVALS.values(), ids=gm.RIVALS)


@RIVALS
def test_each_finds_the_front_of_a_small_problem_with_a_constraint(rival):
    gains = np.random.default_rng(0).integers(-9, 9, (8, 3))
    problem = gm.Problem(lambda bits: bits @ gains, 8, maximize=True, constraints=lambda bits: [bits.sum() - 3])
    strings = all_strings(8)
    front = best(strings[strings.sum(axis=1) <= 3] @ gains)
    result = gm.optimize(problem, rival, max_evaluations=256, target=front, seed=1)
    assert np.array_equal(result.front, front)


@RIVALS
def test_each_gives_one_run_at_any_batch_size_and_lives_with_failures(rival):
    def function(bits):
        if bits[:4].all():
            raise RuntimeError("a crash")
        return gm.LOTZ(20).evaluate(bits)

    # One start fails. If all did, a whole batch of random strings would open the run.
    options = {"max_evaluations": 400, "seed": 1, "on_error": "record", "initial": [[1] * 20, [0] * 20]}
    one, many = (gm.optimize(gm.Problem(function, 20, maximize=True), rival, batch_size=n, **options) for n in (1, 7))
    assert same_run(one, many)
    assert one.failures


@pytest.mark.parametrize("name", ["GSEMO", "PLS", "MO-GOMEA", "NSGA-II", "SMS-EMOA"])
@pytest.mark.slow
def test_each_beats_random_search_on_a_knapsack(name):
    variants = {each: gm.RIVALS[each] for each in ("random", name)}
    study = gm.run_study(gm.Knapsack.random(60), variants, runs=2, max_evaluations=1500, workers=1, progress=False)
    assert study["hypervolume"][2:].min() > study["hypervolume"][:2].max()


def test_a_stored_run_is_keyed_by_settings_and_revision():
    assert gm.RIVALS["GSEMO"].describe() == {"name": "GSEMO", "revision": 1}
    assert dataclasses.replace(gm.RIVALS["SMS-EMOA"], pop_size=9).describe()["pop_size"] == 9
    study = gm.run_study(gm.LOTZ(5), list(gm.RIVALS.values()), runs=1, max_evaluations=9, workers=1, progress=False)
    assert study["variant"].tolist() == list(gm.RIVALS)


def test_local_search_visits_each_member_once_and_then_restarts():
    options = {"max_evaluations": 27, "cache": False, "seed": 1, "keep_evaluations": True, "initial": [1, 1, 1, 0, 0]}
    bits = gm.optimize(gm.Problem(sum, 5, maximize=True), gm.RIVALS["PLS"], **options).trace.bits
    assert [sorted(block.sum(axis=1).tolist()) for block in bits[1:16].reshape(3, 5, 5)] == [
        [2, 2, 2, 4, 4],
        [3, 3, 3, 3, 5],
        [4, 4, 4, 4, 4],
    ]
    assert (np.abs(bits[17:22] - bits[16]).sum(axis=1) == 1).all(), "the flips of a new random string"


def test_the_linkage_tree_has_the_blocks():
    rng = np.random.default_rng(0)
    groups = clusters.linkage_tree(np.tile(rng.random((60, 3)) < 0.5, 4), rng)
    assert len(groups) == 2 * 12 - 2
    assert {0b001001001001, 0b010010010010, 0b100100100100} <= set(groups)


def test_clusters_of_equal_points_divide_by_nothing():
    with np.errstate(all="raise"):
        found = clusters.clustered(np.ones((8, 2)), 3, np.random.default_rng(0))
    assert [len(rows) for rows in found.members] == [5, 5, 5]
    assert sorted(found.extreme_in.values()) == [0, 1]


def median_cost(problem, runs):
    options = {"max_evaluations": 10**6, "cache": False, "target": problem.pareto_front, "progress": False}
    return gm.run_study(problem, gm.RIVALS["MO-GOMEA"], runs=runs, workers=1, **options)["evaluations"].median()


@pytest.mark.slow
@pytest.mark.parametrize(("n_bits", "published"), [(25, 8230), (50, 45_435)])
def test_our_mo_gomea_is_no_weaker_than_the_published_one(n_bits, published):
    assert median_cost(gm.BiTrap(n_bits, shuffle=1), 3) <= 2 * published


@pytest.mark.before_release
def test_nor_is_it_on_maxcut(instances):
    paths = [instances / "maxcut" / f"maxcut_instance_25_{number}.txt" for number in (0, 1)]
    assert median_cost(gm.read_problem(paths, front=instances / "maxcut" / "maxcut_pareto_front_25.txt"), 15) <= 197_862


@pytest.mark.parametrize("algorithm", [gm.RIVALS["NSGA-II"], PymooMOEAD()], ids=repr)
def test_the_repaired_string_goes_back_into_the_population(algorithm):
    proposed = []

    def repair(bits):
        proposed.append(bits[:20].sum())
        return bits * (np.arange(40) >= 20)

    gm.optimize(as_function(gm.OneMinMax(40), repair=repair), algorithm, max_evaluations=300, seed=1)
    assert np.mean(proposed[-100:]) < 1.5, "only mutation sets those bits again"


def test_sms_emoa_is_refused_where_one_generation_would_take_minutes():
    with pytest.raises(ValueError, match=r"SMS-EMOA needs exact hypervolumes.* at most 10"):
        gm.optimize(gm.MUBQP.random(20, 10), gm.RIVALS["SMS-EMOA"], max_seconds=2)


@pytest.mark.slow
def test_without_pymoo_the_others_run_and_its_own_say_what_to_install():
    code = """
sys.modules["pymoo"] = None
gm.optimize(gm.LOTZ(9), gm.RIVALS["MO-GOMEA"], max_evaluations=30)
gm.optimize(gm.LOTZ(9), gm.RIVALS["NSGA-II"], max_evaluations=30)
"""
    assert "ValueError: NSGA2 is pymoo's. Run: pip install pymoo" in python(code, check=False).stderr
