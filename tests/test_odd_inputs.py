"""Inputs that once gave a wrong answer or a crash, and any combination of options."""

import dataclasses
import itertools
from multiprocessing.pool import ThreadPool

import numpy as np
import pandas as pd
import pytest
from helpers import Counted, best, same_run
from hypothesis import given
from hypothesis import strategies as st
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary
from pymoo.parallelization.starmap import StarmapParallelization

import moeadgm_lib as gm
from moeadgm_lib.analysis import plots
from moeadgm_lib.running.driver import Driver

PRICES = np.array([5.0, 7, 11, 13])


class Masked(ElementwiseProblem):
    def __init__(self, **options):
        super().__init__(n_var=4, n_obj=2, **options)

    def _evaluate(self, x, out):
        out["F"] = [PRICES[x].sum(), -x.sum()]


@pytest.mark.parametrize("options", [{"vtype": np.bool_}, {}, {"xl": 0, "xu": 1}], ids=str)
def test_a_pymoo_problem_gets_pymoos_values(options, recwarn):
    result = gm.optimize(Masked(**options), max_evaluations=16, seed=1)
    assert np.array_equal(result.front, Masked(**options).evaluate(result.solutions.astype(bool)))
    assert result.front[:, 0].tolist() == [0, 5, 12, 23, 36]
    assert any("taken to have bits" in str(warning.message) for warning in recwarn) == ("vtype" not in options)


def test_pymoos_variables_name_the_bits():
    class Named(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = [x["tent"] - 2.0 * x["stove"]]

    result = gm.optimize(Named(vars={"tent": Binary(), "stove": Binary()}, n_obj=1), max_evaluations=4)
    assert result.to_frame()["chosen"].tolist() == ["stove"]


@pytest.mark.xdist_group("workers")
@pytest.mark.slow
def test_a_pymoo_problem_with_its_own_pool():
    with ThreadPool(2) as pool:
        problem = Masked(vtype=bool, elementwise_runner=StarmapParallelization(pool.starmap))
        options = {"max_evaluations": 6, "seed": 1, "keep_evaluations": True}
        assert gm.optimize(problem, **options) == gm.optimize(problem, batch_size=2, **options)
        assert gm.run_study(problem, runs=2, max_evaluations=16, workers=2, progress=False)["front_size"].tolist() == [
            5,
            5,
        ]


def test_settings_that_suit_three_objectives_wait_for_the_function_to_show_them():
    algorithm = gm.MOEAD(model=gm.GA(), divisions=12)
    three, two = (gm.Problem(lambda bits, m=m: bits[:m] - bits[3], 8, maximize=True) for m in (3, 2))
    assert gm.optimize(three, algorithm, generations=1, cache=False).evaluations == 2 * 91
    with pytest.raises(ValueError, match="neighbors must be a whole number from 1 to 13"):
        gm.optimize(two, algorithm, generations=1)


def test_a_batch_larger_than_the_population_with_a_repair():
    problem = gm.Problem(Counted(), 30, maximize=True, repair=lambda bits: bits | np.eye(30, dtype=int)[0])
    result = gm.optimize(problem, gm.MOEAD(model=gm.GA(), divisions=49), generations=2, batch_size=64, cache=False)
    assert result.evaluations == 64 + 2 * 50 and result.solutions[:, 0].all()


def test_an_override_that_would_be_ignored_is_refused():
    with pytest.raises(ValueError, match="Mine is a compiled model"):
        gm.MOEAD(model=type("Mine", (gm.UMDA,), {"sample": lambda self, rng: None})())
    with pytest.raises(ValueError, match="Mine has its own evaluate"):
        gm.optimize(type("Mine", (gm.BiTrap,), {"evaluate": lambda self, bits: (0, 0)})(10), max_evaluations=5)


@pytest.mark.parametrize("kind", [dict, pd.Series, pd.DataFrame])
def test_labelled_values_are_read_by_name(kind):
    def function(bits):
        return kind({"gain": 10 * bits.sum(axis=-1), "cost": bits.sum(axis=-1)})

    options = {"maximize": [False, True], "vectorized": kind is pd.DataFrame}
    problem, expected = gm.Problem(function, 2, names=["cost", "gain"], **options), [[0, 0], [1, 10], [2, 20]]
    assert gm.optimize(problem, max_evaluations=4).front.tolist() == expected
    optimizer = gm.Optimizer(problem, max_evaluations=4)
    while not optimizer.done:
        bits = optimizer.ask() if kind is pd.DataFrame else optimizer.ask()[0]
        optimizer.tell(bits, function(bits))
    assert optimizer.result().front.tolist() == expected
    with pytest.raises(ValueError, match="have no 'profit'"):
        gm.optimize(gm.Problem(function, 2, names=["cost", "profit"], **options), max_evaluations=4)


def test_the_clock_is_read_often_on_many_bits(monkeypatch):
    steps, next_slice = [], Driver._next_slice
    monkeypatch.setattr(Driver, "_next_slice", lambda self: (next_slice(self), steps.append(self._slice_steps)))
    gm.optimize(gm.BiTrap(5000), gm.MOEAD(), max_evaluations=205, max_seconds=1000)
    assert max(steps) == 4


@pytest.mark.parametrize("n_objectives", [20, 30])
def test_the_hypervolume_of_many_objectives_is_within_its_stated_error(n_objectives):
    points, corners, signs = (
        np.random.default_rng(1).uniform(0.6, 1, (16, n_objectives)),
        np.ones((1, n_objectives)),
        [-1],
    )
    for point in points:  # inclusion and exclusion
        corners, signs = np.vstack([corners, np.minimum(corners, point)]), np.append(signs, np.negative(signs))
    with pytest.warns(UserWarning, match=r"approximated, to about [01]\.\d%") as said:
        volume = gm.hypervolume(points, np.zeros(n_objectives), maximize=True)
    assert volume == pytest.approx(corners[1:].prod(axis=1) @ signs[1:], rel=float(str(said[0].message)[-5:-2]) / 100)


@dataclasses.dataclass(frozen=True)
class Frozen(Exception):
    code: int


@pytest.mark.xdist_group("workers")
@pytest.mark.parametrize("workers", [1, 2])
def test_the_users_own_exception_arrives(workers):
    def function(bits):
        raise Frozen(7)

    with pytest.raises(Frozen) as caught:
        gm.optimize(gm.Problem(function, 8, maximize=True), max_evaluations=9, batch_size=2, workers=workers)
    assert caught.value.code == 7 and not caught.value.partial_result.feasible


def test_a_target_alone_is_refused_with_the_reason():
    with pytest.raises(ValueError, match="target may never be reached"):
        gm.optimize(gm.LOTZ(4), target=[[4, 0]])


def test_any_name_appears_in_a_legend_as_typed():
    names = ["$\\bad$", "_mine"]
    figure, [ax] = plots.panels(1)
    plots.plot_curves(
        pd.DataFrame(itertools.product(names, [1, 2], [3, 4]), columns=["variant", "x", "y"]), "x", "y", ax
    )
    plots.shared_legend(figure)
    figure.canvas.draw()
    assert {text.get_text() for text in figure.legends[0].get_texts()} == set(names)


WEIGHTS = np.random.default_rng(1).integers(1, 30, (14, 2))
SEARCHES = [None, gm.ProbeMix(), gm.MOEAD(model=gm.GA(), divisions=9, neighbors=4, ds=True, ds_compares="objectives")]


@pytest.mark.filterwarnings("ignore:Every evaluation failed")
@given(
    search=st.sampled_from(SEARCHES),
    batch_size=st.sampled_from([1, 3, 16]),
    starts=st.sampled_from([0, 2, 12]),
    cache=st.sampled_from([None, False, 5]),
    switches=st.tuples(*[st.booleans()] * 3),
    killed_at=st.integers(1, 69),
)
@pytest.mark.slow
def test_any_combination_of_options(tmp_path_factory, search, batch_size, starts, cache, switches, killed_at):
    constrained, repaired, fails = switches

    def run(stop=None, **more):
        def values(bits):
            if function.calls == stop:
                raise KeyboardInterrupt
            return 1 / 0 if fails and bits[1] & bits[2] else bits @ WEIGHTS

        function = Counted(values)
        constraints = (lambda bits: bits.sum() - 7) if constrained else None
        repair = (lambda bits: bits & (np.arange(14) != 5)) if repaired else None
        problem = gm.Problem(function, 14, maximize=[True, False], constraints=constraints, repair=repair)
        initial = np.random.default_rng(starts).integers(0, 2, (starts, 14)) if starts else None
        options = {
            "batch_size": batch_size,
            "cache": cache,
            "initial": initial,
            "on_error": "record" if fails else "raise",
        }
        try:
            return gm.optimize(problem, search, max_evaluations=70, seed=killed_at, **options, **more), function
        except KeyboardInterrupt as error:
            return error.partial_result, function

    whole, function = run()
    seen = np.array([np.frombuffer(each, int) for each in function.seen])
    good = seen[~((seen[:, 1] & seen[:, 2] == 1) & fails) & ~((seen.sum(axis=1) > 7) & constrained)]
    assert whole.evaluations == function.calls == 70 and not (repaired and seen[:, 5].any())
    assert (whole.front * [1, -1]).tolist() == (best(good @ WEIGHTS * [1, -1]).tolist() if len(good) else [])
    kept = {"checkpoint": tmp_path_factory.mktemp("run") / "file", "trust_checkpoint": True}
    assert run(killed_at, **kept)[0].evaluations == killed_at
    resumed, function = run(**kept)
    assert same_run(resumed, whole)
    assert resumed.failures == whole.failures
    assert 0 <= function.calls - (70 - killed_at + 1) <= 5, "beyond the checks"
