"""When a run stops, and why."""

import numpy as np
import pytest
from helpers import Counted, ones_and_zeros

import moeadgm_lib as gm
from moeadgm_lib.running.driver import Driver


def by_ask_and_tell(problem, algorithm, **options):
    optimizer = gm.Optimizer(problem, algorithm, **options)
    while not optimizer.done:
        for bits in optimizer.ask()[::-1]:
            optimizer.tell(bits, problem.function(bits))
    assert optimizer.ask().shape == (0, problem.n_bits)
    return optimizer.result()


@pytest.mark.parametrize("run", [gm.optimize, by_ask_and_tell])
@pytest.mark.parametrize("variant", [None, "Tree-ds"])
@pytest.mark.parametrize(
    ("n_bits", "repair", "points", "calls"), [(3, None, 4, 8), (1, None, 2, 2), (40, np.zeros_like, 1, 1)]
)
@pytest.mark.slow
def test_no_new_string_is_left(run, variant, n_bits, repair, points, calls):
    function = Counted()
    problem = gm.Problem(function, n_bits, maximize=True, repair=repair)
    result = run(problem, gm.PAPER_VARIANTS.get(variant), max_evaluations=10_000, seed=1)
    assert (len(result.front), function.calls, result.stop_reason) == (
        points,
        calls,
        "stalled" if repair else "exhausted",
    )


def test_a_converged_model_stalls():
    result = gm.optimize(
        gm.Problem(ones_and_zeros, 40, maximize=True),
        gm.MOEAD(model=gm.UMDA(prior=0), neighbors=1),
        max_evaluations=10**6,
    )
    assert (result.evaluations, result.stop_reason) == (201, "stalled")


@pytest.mark.parametrize("variant", [None, "GA-ds"])
@pytest.mark.parametrize("options", [{}, {"vectorized": True}, {"vectorized": True, "batch_size": 64}], ids=str)
@pytest.mark.slow
def test_a_budget_that_is_no_multiple_of_the_population(variant, options):
    seen = []

    def function(bits):
        seen.extend(np.atleast_2d(bits).sum(axis=1))
        return np.stack([bits.sum(axis=-1), 40 - bits.sum(axis=-1)], axis=-1)

    def run(budget):
        seen.clear()
        problem = gm.Problem(function, 40, maximize=True, vectorized=options.get("vectorized", False))
        return gm.optimize(
            problem,
            gm.PAPER_VARIANTS.get(variant),
            max_evaluations=budget,
            seed=1,
            batch_size=options.get("batch_size", 1),
        )

    for budget in (1003, 1e3) if variant else (1003, 1e3, 7):
        result = run(budget)
        assert result.evaluations == len(seen) == budget
        assert result.front[:, 0].tolist() == sorted(set(seen))
    for budget, message in [(0, "max_evaluations"), (-5, "max_evaluations"), (2.5, "max_evaluations")] + [
        (7, "201")
    ] * bool(variant):
        with pytest.raises(ValueError, match=message):
            run(budget)
        assert not seen


def test_generations_with_no_generations():
    result = gm.optimize(gm.BiTrap(50), generations=50, seed=1)
    assert (result.evaluations, result.generations) == (201 * 51, 50)


def test_the_clock_is_read_often_on_many_bits(monkeypatch):
    steps, next_slice = [], Driver._next_slice
    monkeypatch.setattr(Driver, "_next_slice", lambda self: (next_slice(self), steps.append(self._slice_steps)))
    gm.optimize(gm.BiTrap(5000), gm.MOEAD(), max_evaluations=205, max_seconds=1000)
    assert max(steps) == 4


def test_a_target_alone_is_refused_with_the_reason():
    with pytest.raises(ValueError, match="target may never be reached"):
        gm.optimize(gm.LOTZ(4), target=[[4, 0]])
