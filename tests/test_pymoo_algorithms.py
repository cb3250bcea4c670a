"""An algorithm that the user has built from pymoo runs as under pymoo's own `minimize`."""

import gc
import importlib
import inspect
import pkgutil
import threading

import numpy as np
import pymoo.algorithms.moo
import pytest
from helpers import as_function
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.util.ref_dirs import get_reference_directions

import moeadgm_lib as gm

OPERATORS = gm.RIVALS["NSGA-II"].operators()
DIRECTIONS = get_reference_directions("das-dennis", 2, n_partitions=15)
ARGUMENTS = {"ref_dirs": DIRECTIONS, "ref_points": np.array([[0.3, 0.4]]), "pop_per_ref_point": 14, "n_neighbors": 5}
GAINS = np.random.default_rng(0).random((30, 2)) - 0.3
BUDGET = 100


def multi_objective_algorithms():
    for each in pkgutil.iter_modules(pymoo.algorithms.moo.__path__):
        module = importlib.import_module(f"pymoo.algorithms.moo.{each.name}")
        for _, kind in inspect.getmembers(module, inspect.isclass):
            if issubclass(kind, Algorithm) and kind.__module__ == module.__name__:
                yield kind


def built(kind):
    parameters = inspect.signature(kind).parameters
    arguments = {name: value for name, value in ARGUMENTS.items() if name in parameters}
    return kind(**arguments) if {"ref_dirs", "pop_per_ref_point"} & set(arguments) else kind(pop_size=16, **arguments)


def zdt1(x):
    return get_problem("zdt1", n_var=5).evaluate(np.array(x))


def losses(bits):
    return -(bits @ GAINS)


def by_pymoo(algorithm, function, termination=("n_eval", BUDGET), seed=3):
    seen = []

    class Watched(Problem):
        def _evaluate(self, rows, out):
            seen.extend(rows.tolist())
            out["F"] = function(rows)

    problem = Watched(
        n_var=5 if function is zdt1 else 30, n_obj=2, xl=0, xu=1, vtype=float if function is zdt1 else bool
    )
    minimize(problem, algorithm, termination, **{"seed": seed} if seed else {})
    return np.array(seen[:BUDGET], float)


def by_us(algorithm, function, **options):
    """The number of objectives is not declared."""
    if function is zdt1:
        problem = gm.Problem(lambda x: zdt1(x["x"]), variables={"x": gm.Real(0, 1, count=5)}, maximize=False)
    else:
        problem = gm.Problem(function, 30, maximize=False)
    result = gm.optimize(problem, algorithm, **{"max_evaluations": BUDGET, "cache": False, "seed": 3} | options)
    return np.array([each["x"] for each in result.kept.solutions()] if function is zdt1 else result.kept.bits)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", list(multi_objective_algorithms()), ids=lambda kind: kind.__name__)
def test_each_evaluates_the_same_solutions_in_both_loops(kind):
    theirs = by_pymoo(built(kind), zdt1)
    ours = by_us(built(kind), zdt1)
    assert len(ours) == BUDGET
    assert len(theirs) > 0.9 * BUDGET, "RVEA rounds its budget to whole generations"
    assert ours[: len(theirs)] == pytest.approx(theirs, abs=1e-6)


class FiveOnes(Repair):
    def _do(self, problem, rows, **others):
        return rows & (rows.cumsum(axis=1) <= 5)


ROWS = np.vstack([GAINS[:, 0] > 0, np.random.default_rng(0).random((9, 30)) < 0.5])
OWN_PARTS = {
    "repair": NSGA2(pop_size=10, repair=FiveOnes(), **OPERATORS),
    "sampling": NSGA2(pop_size=10, **OPERATORS | {"sampling": ROWS}),
    "history": SPEA2(pop_size=20, save_history=True, **OPERATORS),
}


@pytest.mark.parametrize("batch_size", [1, 7])
@pytest.mark.parametrize("algorithm", OWN_PARTS.values(), ids=OWN_PARTS)
def test_with_parts_of_the_users_own(algorithm, batch_size):
    assert np.array_equal(by_us(algorithm, losses, batch_size=batch_size), by_pymoo(algorithm, losses))


@pytest.mark.parametrize("termination", [("n_gen", 3), DefaultMultiObjectiveTermination(n_max_gen=3)])
def test_a_termination_of_the_users_own_ends_the_run(termination):
    algorithm = NSGA2(pop_size=10, **OPERATORS)
    algorithm.termination = termination
    ours = by_us(algorithm, losses)
    assert np.array_equal(ours, by_pymoo(algorithm, losses, None))
    assert len(ours) == 30


def test_its_own_seed_serves_where_the_run_has_none():
    algorithm = NSGA2(pop_size=10, seed=8, **OPERATORS)
    assert np.array_equal(by_us(algorithm, losses, seed=None), by_pymoo(algorithm, losses, seed=None))


def test_a_starting_solution_does_not_take_the_place_of_the_first_row():
    ours = by_us(OWN_PARTS["sampling"], losses, initial=np.zeros(30))
    assert np.array_equal(ours[1:10], ROWS[:9])


@pytest.mark.filterwarnings("ignore:invalid value encountered in arccos")
def test_rvea_spends_its_budget_although_repeats_are_free_and_is_refused_without_one():
    algorithm = RVEA(DIRECTIONS, **OPERATORS)
    assert gm.optimize(gm.LOTZ(20), algorithm, max_evaluations=500, seed=1).evaluations == 500
    with pytest.raises(ValueError, match="pymoo's RVEA cannot run"):
        gm.optimize(gm.Problem(pytest.fail, 9, maximize=True), algorithm, max_seconds=1)


def test_reference_directions_for_three_objectives_that_the_function_has_yet_to_show():
    algorithm = NSGA3(get_reference_directions("das-dennis", 3, n_partitions=3), **OPERATORS)
    problem = as_function(gm.MUBQP.random(20, 3))
    assert gm.optimize(problem, algorithm, max_evaluations=50, seed=1).front.shape[1] == 3


@pytest.mark.parametrize(
    ("variable", "middle"), [(gm.Real(1e-6, 1, log=True), 1e-3), (gm.Integer(1, 10**6, log=True), 1e3)]
)
def test_a_logarithmic_variable_is_searched_by_its_order_of_magnitude(variable, middle):
    problem = gm.Problem(lambda x: (x["a"], -x["a"]), variables={"a": variable}, maximize=False)
    result = gm.optimize(problem, NSGA2(pop_size=200), max_evaluations=200, seed=1, cache=False)
    assert (result.evaluated["a"] < middle).mean() == pytest.approx(0.5, abs=0.1)
    for parts in ({"repair": RoundingRepair()}, {"sampling": np.full((4, 1), middle)}):
        with pytest.raises(ValueError, match="logarithm"):
            gm.optimize(problem, NSGA2(**parts), max_evaluations=9)


def test_operators_for_reals_are_refused_on_bits():
    with pytest.raises(ValueError, match="BinaryRandomSampling"):
        gm.optimize(gm.LOTZ(9), NSGA2(), max_evaluations=99)


def test_one_that_takes_no_constraints_is_refused_them():
    algorithm = MOEAD(np.eye(2)[[0, 1] * 10], **OPERATORS)
    with pytest.raises(ValueError, match="takes no constraints"):
        gm.optimize(as_function(gm.LOTZ(9), constraints=lambda bits: [bits.sum() - 4]), algorithm, max_evaluations=99)


def test_a_selection_by_hypervolume_is_refused_where_it_would_take_minutes():
    with pytest.raises(ValueError, match="SMSEMOA needs exact hypervolumes"):
        gm.optimize(gm.MUBQP.random(20, 10), SMSEMOA(**OPERATORS), max_seconds=2)


def test_no_thread_outlives_its_run():
    before = set(threading.enumerate())
    result = gm.optimize(gm.LOTZ(9), NSGA2(pop_size=10, **OPERATORS), max_evaluations=25)
    gc.collect()
    for thread in set(threading.enumerate()) - before:
        thread.join(5)
    assert set(threading.enumerate()) <= before
    assert result.evaluations == 25
