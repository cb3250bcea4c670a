"""A run that carries on keeps its progress, and is the run of the same algorithm."""

import dataclasses

import numpy as np
import pytest
from helpers import best, same_run
from hypothesis import given
from hypothesis import strategies as st
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.crossover.pntx import TwoPointCrossover

import moeadgm_lib as gm
from moeadgm_lib import plain
from moeadgm_lib.core.ranking import best_first

OPERATORS = gm.RIVALS["NSGA-II"].operators()
SMALL = {"divisions": 19, "neighbors": 5}
WITH_POPULATIONS = {
    "compiled": gm.MOEAD(model=gm.GA(), **SMALL),
    "plain": plain.MOEAD(model=plain.GA(), **SMALL),
    "rival": dataclasses.replace(gm.RIVALS["NSGA-II"], pop_size=20),
    "pymoo": NSGA2(pop_size=20, **OPERATORS),
}


def test_the_order_on_paper():
    rows = [[1, 1, 0], [9, 9, 2], [4, 6, 0], [0, 10, 0], [9, 1, 0], [4, 6, 0], [10, 0, 0], [9, 9, 1], [3, 3, 0]]
    assert best_first(np.array(rows, float)).tolist() == [6, 3, 2, 4, 8, 0, 5, 7, 1]


@given(seed=st.integers(0, 999), n_objectives=st.integers(2, 4), count=st.integers(1, 60))
def test_the_order_has_every_row_and_the_front_first(seed, n_objectives, count):
    points = np.random.default_rng(seed).integers(0, 5, (count, n_objectives)).astype(float)
    order = best_first(np.column_stack([points, np.zeros(count)]))
    front = best(points)
    assert sorted(order) == list(range(count))
    assert np.array_equal(np.unique(points[order[: len(front)]], axis=0), front)


@pytest.mark.parametrize("way", ["result", "checkpoint", "stated"])
@pytest.mark.parametrize("algorithm", WITH_POPULATIONS.values(), ids=WITH_POPULATIONS)
def test_a_population_goes_on_from_good_solutions(algorithm, way, tmp_path):
    """Half of a random string's 40 bits are right, and nearly all after 1,000 evaluations."""
    gains = np.column_stack([np.ones(45), np.where(np.arange(45) < 40, 1, -1)])
    problem = gm.Problem(lambda bits: bits @ gains, 45, maximize=True)
    first = gm.optimize(problem, algorithm, max_evaluations=1000, seed=1, checkpoint=tmp_path / "run")
    ways = {
        "result": {"initial": first, "max_evaluations": 40},
        "checkpoint": {"checkpoint": tmp_path / "run", "batch_size": 2, "max_evaluations": 1040},
        "stated": {"initial": first.kept.bits, "initial_values": first.kept.values, "max_evaluations": 40},
    }
    later = gm.optimize(problem, algorithm, seed=1, **ways[way])
    assert later.kept.bits[-40:, :40].sum(axis=1).mean() > 33


def test_a_search_of_your_own_gets_the_best_start_first():
    class Stay(gm.Search):
        def steps(self, n_bits, n_objectives, rng):
            yield []

    starts = np.tril(np.ones((4, 4)))
    result = gm.optimize(gm.Problem(sum, 4, maximize=True), Stay(), initial=starts, max_evaluations=9)
    assert [start.values[0] for start in result.search.starts] == [4, 3, 2, 1]


class Keeping(gm.Search):
    def __init__(self, keep):
        self.keep = keep

    def steps(self, n_bits, n_objectives, rng):
        while True:
            yield rng.integers(0, 2, (self.keep, n_bits))


class Narrow(plain.MOEAD):
    period = 5


class Flips:
    def __init__(self, rate):
        self.rate = rate

    def learn(self, selected, rng):
        self.own = selected[0]

    def sample(self, rng):
        return self.own ^ (rng.random(len(self.own)) < self.rate)


PAIRS = {
    "keep": lambda other: Keeping(2 if other else 20),
    "rate": lambda other: gm.MOEAD(model=Flips(0.5 if other else 0.1), **SMALL),
    "period": lambda other: gm.sweep(
        Narrow, period=[3 if other else 5], **{k: [v] for k, v in SMALL.items()}
    ).popitem()[1],
    "mating": lambda other: NSGA2(
        pop_size=20, **OPERATORS | {"crossover": TwoPointCrossover()} if other else OPERATORS
    ),
}


@pytest.mark.parametrize("setting", PAIRS)
def test_a_checkpoint_of_other_settings_is_refused(setting, tmp_path):
    options = {"seed": 1, "checkpoint": tmp_path / "run"}
    gm.optimize(gm.LOTZ(20), PAIRS[setting](False), max_evaluations=40, **options)
    resumed = gm.optimize(gm.LOTZ(20), PAIRS[setting](False), max_evaluations=60, **options)
    assert same_run(resumed, gm.optimize(gm.LOTZ(20), PAIRS[setting](False), max_evaluations=60, seed=1))
    with pytest.raises(ValueError, match=f"another algorithm, whose {setting} differs"):
        gm.optimize(gm.LOTZ(20), PAIRS[setting](True), max_evaluations=60, trust_checkpoint=True, **options)


def test_an_edit_of_the_search_needs_trust(tmp_path, monkeypatch):
    def steps(self, n_bits, n_objectives, rng):
        while True:
            yield rng.random(n_bits) < 0.9

    options = {"seed": 1, "checkpoint": tmp_path / "run", "max_evaluations": 40}
    gm.optimize(gm.LOTZ(20), Keeping(2), **options)
    monkeypatch.setattr(Keeping, "steps", steps)
    with pytest.raises(ValueError, match=r"other code of it.*trust_checkpoint=True"):
        gm.optimize(gm.LOTZ(20), Keeping(2), **options)
    assert gm.optimize(gm.LOTZ(20), Keeping(2), trust_checkpoint=True, **options).evaluations == 40
