"""pymoo's problems give us the values that they give pymoo."""

import itertools
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary
from pymoo.parallelization.starmap import StarmapParallelization
from pymoo.problems import get_problem
from pymoo.problems.single.flowshop_scheduling import create_random_flowshop_problem
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem

import moeadgm_lib as gm


class Sum(ElementwiseProblem):
    def __init__(self, **options):
        super().__init__(**{"n_var": 3, "n_obj": 1} | options)

    def _evaluate(self, x, out):
        out["F"] = [-1.0 * x.sum()]
        if self.n_ieq_constr:
            out["G"] = [x.sum() - 10]


@pytest.mark.parametrize(
    "problem",
    [create_random_flowshop_problem(3, 5), create_random_flowshop_problem(1, 5), create_random_tsp_problem(5)],
    ids=["flow shop", "one machine", "salesman"],
)
def test_pymoos_own_orders_are_permutations(problem):
    result = gm.optimize(problem, max_evaluations=100, seed=1)
    assert sorted(result.choices[0]["x"]) == list(range(5))
    assert result.front[0, 0] == pytest.approx(problem.evaluate(np.array(list(itertools.permutations(range(5))))).min())


@pytest.mark.parametrize(("low", "high"), [(0, 2), (0, 3), (1, 3)])
def test_integers_that_may_be_an_order_say_how_to_declare_one(low, high):
    with pytest.warns(UserWarning, match="gm.Permutation"):
        gm.optimize(Sum(xl=low, xu=high, vtype=int), max_evaluations=3)


@pytest.mark.parametrize("others", [{}, {"y": variable.Integer(bounds=(1, 4))}], ids=["bits", "mixed"])
def test_a_binary_variable_can_be_negated(others):
    class Negated(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = [-1.0 * x.get("y", 4) * ~x["b"]]

    result = gm.optimize(Negated(vars={"b": variable.Binary()} | others, n_obj=1), max_evaluations=8, seed=1)
    assert result.front.tolist() == [[-4]]
    assert not result.choices[0]["b"]


@pytest.mark.parametrize(
    "wrap",
    [lambda problem: ConstraintsAsPenalty(problem, penalty=100), ConstraintsAsObjective],
    ids=["penalty", "goal"],
)
def test_a_wrapper_that_takes_the_constraints_away(wrap):
    problem = wrap(Sum(xl=2, xu=5, vtype=int, n_ieq_constr=1))
    result = gm.optimize(problem, max_evaluations=40, seed=1)
    solutions = np.array([list(choice.values()) for choice in result.choices])
    own = problem.evaluate(solutions, return_values_of=["F", "G", "H"], return_as_dictionary=True)
    assert np.array_equal(result.front, own["F"])
    assert result.front[0, -1] == -10


@pytest.mark.parametrize(
    ("options", "budget", "best"),
    [
        ({"vtype": int, "xl": 0.5, "xu": 5.5}, 40, [5, 5, 5]),
        ({"vtype": bool, "xl": np.zeros(3), "xu": np.array([1, 0, 1])}, 4, [1, 0, 1]),
    ],
)
def test_a_search_stays_within_pymoos_bounds(options, budget, best):
    assert list(gm.optimize(Sum(**options), max_evaluations=budget, seed=1).choices[0].values()) == best


def test_integers_without_bounds():
    with pytest.warns(UserWarning, match="no bounds, so it is taken to have bits"):
        assert gm.optimize(Sum(vtype=int), max_evaluations=8).front.tolist() == [[-3]]
    with pytest.raises(ValueError, match=r"'n' of Sum .* finite bounds"):
        gm.optimize(Sum(vars={"n": variable.Integer()}, n_var=-1), max_evaluations=8)


def test_zdt5_has_bits():
    theirs = get_problem("zdt5")
    result = gm.optimize(theirs, gm.ProbeMix(), max_evaluations=300, seed=1)
    assert (result.n_bits, result.variables) == (80, None)
    assert np.array_equal(result.front, theirs.evaluate(result.solutions.astype(float)))


class EndsAgree(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=10, n_obj=2, n_eq_constr=1, xl=0, xu=1, vtype=bool)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["H"] = [x[:5].sum(), (~x[5:]).sum()], [int(x[0]) - int(x[-1])]


def test_a_pymoo_problem_with_an_equality():
    assert gm.optimize(EndsAgree(), max_evaluations=2000, seed=1).front.tolist() == [[0, 1], [1, 0]]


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
