"""Constraints and repair."""

import numpy as np
from helpers import Counted, ones_and_zeros

import moeadgm_lib as gm


def test_a_constraint():
    problem = gm.Problem(ones_and_zeros, n_bits=12, maximize=True, constraints=lambda bits: [bits.sum() - 4])
    assert gm.optimize(problem, max_evaluations=3000, seed=1).front.tolist() == [[k, 12 - k] for k in range(5)]
    for algorithm in gm.PAPER_VARIANTS.values():
        result = gm.optimize(problem, algorithm, max_evaluations=3000, seed=1)
        assert result.feasible
        assert result.solutions.sum(axis=1).max() <= 4


def test_a_constraint_that_nothing_meets(tmp_path):
    problem = gm.Problem(ones_and_zeros, n_bits=12, maximize=True, constraints=lambda bits: [bits.sum() + 1])
    result = gm.optimize(problem, max_evaluations=3000, seed=1)
    assert result.front.shape == (0, 2)
    assert result.solutions.shape == (0, 12)
    assert not result.feasible
    assert result.least_violating.tolist() == [0] * 12
    assert result.least_violation == 1
    assert "No feasible" in result.summary()
    assert "No feasible" in result.plot().get_title()
    assert result.to_frame().empty
    result.save(tmp_path / "result.json")
    loaded = gm.load_result(tmp_path / "result.json")
    assert loaded == result
    assert loaded.front.shape == (0, 2)
    assert loaded.solutions.shape == (0, 12)


def test_a_batch_larger_than_the_population_with_a_repair():
    problem = gm.Problem(Counted(), 30, maximize=True, repair=lambda bits: bits | np.eye(30, dtype=int)[0])
    result = gm.optimize(problem, gm.MOEAD(model=gm.GA(), divisions=49), generations=2, batch_size=64, cache=False)
    assert result.evaluations == 64 + 2 * 50
    assert result.solutions[:, 0].all()
