import itertools

import numpy as np
import pytest
from helpers import all_strings, as_function, best
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

import moeadgm_lib as gm
from moeadgm_lib.search.probemix.steps import PROBING


def evaluations_to_front(problem, front=None, seeds=range(30), **options):
    front = problem.pareto_front if front is None else front
    results = [
        gm.optimize(problem, gm.ProbeMix(), max_evaluations=400_000, seed=seed, target=front, **options)
        for seed in seeds
    ]
    assert all(gm.count_optimal(result.front, front) == len(front) for result in results)
    return np.median([result.evaluations for result in results])


@pytest.mark.parametrize(("n_bits", "published"), [(25, 806), (50, 2313), (100, 4595), (200, 10838), (400, 28135)])
def test_scattered_traps_take_under_half_of_mo_p3s_published_evaluations(n_bits, published):
    assert evaluations_to_front(gm.BiTrap(n_bits, shuffle=n_bits)) <= published * 0.49


@pytest.mark.parametrize(("problem", "published"), [(gm.LOTZ(100), 23228), (gm.OneMinMax(100), 1197)], ids=repr)
def test_counting_problems_take_no_more_than_mo_p3(problem, published):
    assert evaluations_to_front(problem) <= published


@pytest.mark.slow
def test_the_published_maxcut_and_knapsack_targets(instances):
    cut = gm.read_problem([instances / "maxcut" / f"maxcut_instance_25_{k}.txt" for k in (0, 1)])
    assert evaluations_to_front(cut, gm.read_front(instances / "maxcut" / "maxcut_pareto_front_25.txt")) <= 47469
    knapsack = gm.read_problem(instances / "knapsack" / "knapsack.100.2")
    whole = gm.hypervolume(gm.read_front(instances / "knapsack" / "knapsack.100.2.pareto"), [0, 0], maximize=True)
    volumes = [gm.optimize(knapsack, max_evaluations=100_000, seed=seed).hypervolume([0, 0]) for seed in range(30)]
    assert 0.99 <= np.median(volumes) / whole <= 1


@pytest.mark.parametrize(
    "problem",
    [
        gm.RandomTrap(60, 3),
        gm.RandomTrap(70, 7),
        gm.RandomTrap(60, 10),
        gm.RandomTrap(60, complementary=False),
        gm.RandomTrap(48, 6, complementary=False, seed=3),
        gm.OverlappingTrap(60, shuffle=1),
        gm.RandomTrap(45, overlap=2),
    ],
    ids=repr,
)
def test_other_traps_are_solved_too(problem):
    assert evaluations_to_front(problem, seeds=range(5)) < 20_000


def test_batches_of_eight_still_take_under_half_of_mo_p3s_evaluations():
    problem = gm.BiTrap(100, shuffle=1)
    assert evaluations_to_front(problem, batch_size=8) < 4595 / 2


def test_a_curve_of_the_sum_hides_the_blocks_from_probing_and_they_are_still_found():
    trap = gm.RandomTrap(30)
    assert evaluations_to_front(as_function(trap, np.sqrt), np.sqrt(trap.pareto_front), range(3)) < 30_000


@pytest.mark.parametrize("problem", [gm.RMNK.random(16, 3), gm.MUBQP.random(16), gm.MaxCut.random(16)], ids=repr)
def test_small_instances_get_the_front_by_brute_force_long_before_it_would(problem):
    assert evaluations_to_front(problem, best(problem.evaluate(all_strings(16))), range(5)) < 2**16 / 4


def test_probing_finds_the_true_blocks_and_no_false_link():
    problem = gm.RandomTrap(60, 6, seed=4)
    first, second, _ = gm.optimize(problem, max_evaluations=700, seed=1).links.T
    labels = connected_components(coo_matrix((np.ones(len(first)), (first, second)), (60, 60)), directed=False)[1]
    assert {frozenset(np.flatnonzero(labels == label)) for label in labels} == set(map(frozenset, problem.blocks))
    landscape = gm.RMNK.random(50, k=1)
    true = {frozenset(pair) for links in landscape.links[0] for pair in itertools.combinations(links, 2)}
    found = {frozenset(link[:2]) for link in gm.optimize(landscape, max_evaluations=20_000, seed=1).links}
    assert found <= true
    assert len(found) > 0.9 * len(true)


@pytest.mark.parametrize("problem", [gm.MaxCut.random(100), gm.MUBQP.random(100), gm.Knapsack.random(100)], ids=repr)
def test_probing_soon_gives_up_where_everything_interacts(problem):
    for seed in range(10):
        optimizer = gm.Optimizer(problem, seed=seed)
        known, spent = None, 0
        while not (known and known.graph.status[0].dense):
            bits = optimizer.ask()
            spent += bool(known and known.status[0].phase == PROBING)
            optimizer.tell(bits, problem.evaluate(bits))
            known = optimizer._engine.driver and optimizer._engine.driver.search.state.host
            assert optimizer.evaluations < 1000
        assert 0 < spent < 200


@pytest.mark.parametrize("algorithm", [gm.ProbeMix(), gm.MOEAD(model=gm.GA())], ids=["ProbeMix", "MOEAD"])
def test_scales_and_directions_do_not_matter(algorithm):
    base, options = gm.MUBQP.random(40), {"max_evaluations": 4000, "cache": True}

    def volume(factors):
        matrices = base.matrices * np.abs(factors)[:, None, None]
        problem = (
            gm.MUBQP(matrices) if min(factors) > 0 else as_function(base, lambda v: v * factors, maximize=[True, False])
        )
        fronts = [gm.optimize(problem, algorithm, seed=seed, **options).front / factors for seed in range(5)]
        return np.mean([gm.hypervolume(front, [-5000, -5000], maximize=True) for front in fronts])

    plain = volume(np.array([1, 1]))
    assert volume(np.array([1, -1])) == plain
    assert volume(np.array([1, 2**20])) == plain
    assert volume(np.array([1e6, 1e-3])) == pytest.approx(plain, rel=0.02)


def test_a_constraint_that_random_strings_never_meet_is_reached():
    problem = gm.Problem(
        lambda bits: (bits[:30].sum(), bits[30:].sum()), 60, maximize=True, constraints=lambda bits: bits.sum() - 5
    )
    assert gm.optimize(problem, gm.ProbeMix(), max_evaluations=5000, seed=1).front.tolist() == [
        [k, 5 - k] for k in range(6)
    ]


@pytest.mark.parametrize("part", ["probing", "memory", "enumeration", "spreading", "mixing", "breeding"])
def test_each_part_can_be_switched_off(part):
    problem, options = gm.OverlappingTrap(40), {"max_evaluations": 6000, "seed": 1, "keep_evaluations": True}
    without = gm.optimize(problem, gm.ProbeMix(**{part: False}), **options)
    assert without.evaluations == 6000
    assert not np.array_equal(without.trace.bits, gm.optimize(problem, **options).trace.bits)
