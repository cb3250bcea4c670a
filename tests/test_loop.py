"""The loop, the archive and the cache, against plain versions."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from helpers import best
from hypothesis import given
from hypothesis import strategies as st

import moeadgm_lib as gm
from moeadgm_lib._kernels.jit import JIT
from moeadgm_lib.search import weights

pytestmark = pytest.mark.kernels


class Shared:
    """A model whose copies share one random stream, so that the library and the oracle draw alike."""

    def __init__(self):
        self.rng = np.random.default_rng(5)

    def __deepcopy__(self, memo):
        twin = Shared()
        twin.rng = self.rng
        return twin

    def learn(self, selected, rng):
        self.selected = selected

    def sample(self, rng):
        return self.selected[self.rng.integers(len(self.selected))] ^ (self.rng.random(self.selected.shape[1]) < 0.06)


def plain_moead(problem, settings, population, generations):
    """Algorithm 3, as slowly and plainly as possible. Returns every string that it evaluates after the first ones."""
    steps = range(settings.divisions + 1)
    lattice = np.array([w for w in itertools.product(steps, repeat=problem.n_objectives) if sum(w) == steps[-1]])
    near = [sorted(range(len(lattice)), key=lambda j, w=w: ((lattice[j] - w) ** 2).sum()) for w in lattice]
    lambdas, model, evaluated = np.maximum(lattice / steps[-1], 1e-6), Shared(), []
    values = problem.evaluate(population)
    ideal, combine = values.max(axis=0), np.sum if settings.scalarization == "weighted_sum" else np.max
    for _, i in itertools.product(range(generations), range(len(lattice))):
        hood = near[i][: settings.neighbors]
        model.learn(population[hood], None)
        for left in reversed(range((settings.ds_tries or settings.neighbors) if settings.ds else 1)):
            child = model.sample(None)
            if left and (population[hood] == child).all(axis=1).any():
                continue
            evaluated.append(child)
            value = problem.evaluate(child)
            ideal = np.maximum(ideal, value)
            if settings.ds_compares == "bits" or not (values[hood] == value).all(axis=1).any():
                break
        replaced = 0
        for j in near[i][: settings.replacement_neighbors or settings.neighbors]:
            new, old = combine(lambdas[j] * (ideal - value)), combine(lambdas[j] * (ideal - values[j]))
            if replaced < settings.max_replacements and (new < old or (new == old and settings.ties_replace)):
                population[j], values[j], replaced = child, value, replaced + 1
    return evaluated


@pytest.mark.parametrize("problem", [gm.BiTrap(15), gm.MUBQP.random(12, 3)], ids=repr)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"ties_replace": False, "max_replacements": 3, "replacement_neighbors": 7},
        {"ds": True},
        {"ds": True, "ds_tries": 3, "ds_compares": "objectives"},
        {"scalarization": "weighted_sum", "neighbors": 1, "ds": True},
    ],
    ids=str,
)
def test_the_loop_evaluates_the_same_strings_as_a_plain_numpy_version(problem, options):
    settings = gm.MOEAD(
        **{"model": Shared(), "neighbors": 4, "normalize": False, "divisions": 8 if problem.n_objectives == 2 else 4}
        | options
    )
    result = gm.optimize(problem, settings, generations=25, seed=3, keep_evaluations=True)
    count, bits = settings.population(problem.n_bits, problem.n_objectives), result.trace.bits
    first = np.insert(bits[1:count], count // 2, bits[0], axis=0)  # the very first string sits in the middle
    assert np.array_equal(bits[count:], plain_moead(problem, settings, first, 25))
    assert np.array_equal(result.front, best(problem.evaluate(bits)))
    assert np.array_equal(problem.evaluate(result.solutions), result.front)


def archive_of(points, **options):
    """The front of a run that is given these values and nothing else."""
    strings = (np.arange(len(points))[:, None] >> np.arange(16)) & 1
    problem = gm.Problem(None, 16, maximize=[True] * points.shape[1])
    algorithm = gm.MOEAD(model=gm.GA())
    return gm.Optimizer(problem, algorithm, initial=strings, initial_values=points, **options).result()


@given(
    n_objectives=st.integers(2, 6),
    count=st.integers(1, 250),
    levels=st.sampled_from([3, 20, 1000]),
    seed=st.integers(0, 99),
)
def test_the_archive_keeps_what_moocore_keeps(n_objectives, count, levels, seed):
    points = np.random.default_rng(seed).integers(0, levels, (count, n_objectives))
    points[:, -1] = points[:, -1] // 3 - points[:, :-1].sum(axis=1)
    result = archive_of(points)
    assert np.array_equal(result.front, best(points))
    assert np.array_equal(points[result.solutions @ 2 ** np.arange(16)], result.front)
    assert not result.front_capped


@pytest.mark.parametrize("n_objectives", [2, 4])
def test_a_full_archive_says_so_and_keeps_the_extremes(n_objectives):
    points = np.random.default_rng(1).dirichlet(np.ones(n_objectives), 200)
    result = archive_of(points, max_front=60)
    assert len(result.front) == 60
    assert result.front_capped
    assert "cap" in result.summary()
    assert np.array_equal(result.front.max(axis=0), points.max(axis=0))


@pytest.mark.parametrize("batch_size", [1, 7])
def test_the_cache_forgets_the_oldest_string_and_changes_nothing_else(batch_size):
    algorithm = gm.MOEAD(model=gm.GA(), divisions=9, neighbors=3)
    options = {"generations": 40, "seed": 1, "keep_evaluations": True, "batch_size": batch_size}
    proposed, cached = (
        gm.optimize(gm.BiTrap(20), algorithm, cache=size, **options).evaluated["bits"] for size in (False, 12)
    )
    expected = []
    for string in proposed:
        if string not in expected[-12:]:
            expected.append(string)
    assert cached.tolist() == expected
    assert len(set(expected)) < len(expected) < len(proposed)


@pytest.mark.parametrize("n_objectives", range(2, 11))
def test_weights_fill_the_simplex_lattice_with_about_200(n_objectives):
    divisions = weights.default_divisions(n_objectives)
    vectors = weights.weight_vectors(n_objectives, divisions)
    assert 100 < len(np.unique(vectors, axis=0)) == math.comb(divisions + n_objectives - 1, n_objectives - 1) < 260
    assert np.allclose(vectors.sum(axis=1), 1)
    assert vectors.min() == 0


@pytest.mark.parametrize("variant", gm.PAPER_VARIANTS)
@pytest.mark.parametrize("reading", gm.READINGS)
def test_every_variant_returns_a_true_front_in_batches(reading, variant):
    problem = gm.BiTrap(70, shuffle=1)
    algorithm = dataclasses.replace(gm.READINGS[reading][variant], divisions=7, neighbors=4)
    result = gm.optimize(problem, algorithm, generations=6, seed=1, batch_size=3, keep_evaluations=True)
    assert np.array_equal(result.front, best(problem.evaluate(result.trace.bits)))
    assert result.evaluations == 8 * 7 or (algorithm.ds_compares == "objectives" and result.evaluations > 8 * 7)


@pytest.mark.parametrize("batch_size", [1, 5])
@pytest.mark.parametrize(
    "problem",
    [gm.BiTrap(15, shuffle=1), gm.OverlappingTrap(20), gm.Knapsack.random(66, 3), gm.MUBQP.random(26), gm.LOTZ(2)],
    ids=repr,
)
def test_the_default_returns_a_true_front_and_repeats_no_string(problem, batch_size):
    budget = 1200 if JIT else 600
    result = gm.optimize(problem, max_evaluations=budget, seed=1, batch_size=batch_size, keep_evaluations=True)
    assert len(np.unique(result.trace.bits, axis=0)) == result.evaluations == min(budget, 2**problem.n_bits)
    assert np.array_equal(result.front, best(problem.evaluate(result.trace.bits)))
    assert not problem.violation(result.trace.bits).any()
