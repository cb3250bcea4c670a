"""Real variables, logarithmic scales, conditions, and which variables matter."""

import shutil

import numpy as np
import pytest
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem
from pymoo.problems import get_problem

import moeadgm_lib as gm
from moeadgm_lib.problems.encoding import Encoding

MODELS = {
    "model": gm.Choice(["linear", "trees"]),
    "penalty": gm.Real(1e-6, 1, log=True, when={"model": ["linear"]}),
    "depth": gm.Integer(1, 1000, log=True, when={"model": ["trees"]}),
    "dropout": gm.Real(0, 0.5),
}


def error_and_cost(x):
    assert set(x) == {"model", "dropout", "penalty" if x["model"] == "linear" else "depth"}
    if x["model"] == "linear":
        return 1 + (np.log10(x["penalty"]) + 4) ** 2 + x["dropout"], 0.5
    return 1 / x["depth"] + x["dropout"], x["depth"]


def models(**changed):
    return gm.Problem(error_and_cost, variables=MODELS | changed, maximize=False, names=["error", "cost"])


@given(low=st.floats(1e-3, 1e3), span=st.floats(1e-2, 1e6), share=st.floats(0, 1), log=st.booleans())
def test_a_search_sees_a_value_to_a_billionth_of_its_range(low, span, share, log):
    encoding, value = Encoding({"x": gm.Real(low, low + span, log=log)}), low + share * span
    kept = encoding.decode(encoding.encode([{"x": value}]))
    assert abs(kept[0]["x"] - value) <= 1e-9 * span
    assert low <= kept[0]["x"] <= low + span
    assert encoding.decode(encoding.encode(kept)) == kept


def test_a_round_starting_value_reaches_the_function_as_it_was_written():
    start = {"model": "linear", "penalty": 0.001, "dropout": 0.3}
    assert gm.optimize(models(), initial=[start], max_evaluations=1).choices == [start]


def test_a_logarithmic_range_is_searched_by_its_magnitudes():
    variables = {"x": gm.Real(1e-12, 1, log=True), "n": gm.Integer(1, 10**9, log=True)}
    problem = gm.Problem(
        lambda x: np.log10(x["x"] / 1e-9) ** 2 + np.log10(x["n"] / 50) ** 2, variables=variables, maximize=False
    )
    found = gm.optimize(problem, max_evaluations=30, seed=1).choices[0]
    assert found == pytest.approx({"x": 1e-9, "n": 50}, rel=0.3)


@pytest.mark.parametrize("algorithm", [None, gm.ProbeMix(), gm.PAPER_VARIANTS["UMDA"]], ids=["default", "PM", "UMDA"])
def test_solutions_that_differ_only_in_an_absent_variable_are_one(algorithm):
    variables = {
        "c": gm.Integer(0, 2, when={"b": [1]}),
        "a": gm.Choice(["x", "y"]),
        "b": gm.Integer(0, 1, when={"a": ["y"]}),
    }
    seen = []
    problem = gm.Problem(lambda x: (seen.append(x), (len(x), -len(x)))[1], variables=variables, maximize=True)
    result = gm.optimize(problem, algorithm, max_evaluations=250, seed=1)
    every = [{"a": "x"}, {"a": "y", "b": 0}, *({"c": c, "a": "y", "b": 1} for c in range(3))]
    assert sorted(map(repr, seen)) == sorted(map(repr, every))
    assert result.evaluated["c"].isna().sum() == 2


@pytest.mark.slow
def test_reals_and_conditions_with_workers_a_checkpoint_a_file_and_a_study(tmp_path):
    options = {"seed": 1, "checkpoint": tmp_path / "run.jsonl", "workers": 2, "batch_size": 2}
    first = gm.optimize(models(), max_evaluations=20, **options)
    result = gm.optimize(models(dropout=gm.Real(0, 0.9)), max_evaluations=50, **options)
    assert sorted(result.evaluated["dropout"][:20]) == sorted(first.evaluated["dropout"])
    assert np.array([error_and_cost(x) for x in result.choices]) == pytest.approx(result.front, rel=0, abs=0)
    assert result.front[:, 0].min() < 0.01
    assert result.front[:, 1].min() == 0.5
    result.save(tmp_path / "result.json")
    assert gm.load_result(tmp_path / "result.json").choices == result.choices

    variants = {"probe": gm.ProbeMix(), "tree": gm.PAPER_VARIANTS["Tree-ds"]}
    study = {"runs": 1, "max_evaluations": 210, "workers": 1, "store": tmp_path / "runs", "keep_results": True}
    made, reused = (gm.run_study(models(), variants, progress=False, **study)["result"] for _ in range(2))
    for one, other in zip(made, reused, strict=True):
        assert one.choices == other.choices
        assert [list(error_and_cost(x)) for x in one.choices] == one.front.tolist()


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: gm.Real(2, 1), "high end of a Real"),
        (lambda: gm.Real(1, 1), "ends of a Real must differ"),
        (lambda: gm.Real(0, np.inf), "high end of a Real"),
        (lambda: gm.Real(np.nan, 1), "low end of a Real"),
        (lambda: gm.Real(0, 1, log=True), "low end of a Real must be above 0"),
        (lambda: gm.Integer(0, 9, log=True), "low end of an Integer must be above 0"),
        (lambda: gm.Real(0, 1, when="model"), "when"),
        (lambda: models(x=gm.Real(0, 1, when={"modle": ["trees"]})), "'x' depends on 'modle'"),
        (lambda: models(x=gm.Real(0, 1, when={"dropout": [0.0]})), "'x' depends on 'dropout'"),
        (lambda: models(x=gm.Real(0, 1, when={"model": ["tree"]})), "'x' exists when 'model' is 'tree'"),
        (lambda: models(model=gm.Choice(["linear", "trees"], when={"depth": [1]})), "circle"),
        (lambda: models().evaluate({"model": "linear", "dropout": 0.1}), "'penalty'"),
        (lambda: models().evaluate({"model": "trees", "depth": 3, "dropout": 0.6}), "'dropout'"),
    ],
)
def test_bad_declarations_and_values_are_refused_by_name(declare, message):
    with pytest.raises(ValueError, match=message):
        declare()


@pytest.mark.slow
def test_pymoos_real_problem_comes_near_its_known_front():
    problem = get_problem("zdt1", n_var=5)
    result = gm.optimize(problem, max_evaluations=50, seed=1)
    assert problem.evaluate(np.array([list(x.values()) for x in result.choices])) == pytest.approx(result.front)
    assert gm.hypervolume(result.front, [1, 1], maximize=False) > 0.9 * 2 / 3  # the area above 1 - sqrt(x)


def test_pymoos_mixed_problem():
    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = [(x["r"] - 0.25) ** 2 + abs(x["n"] - 3)]

    kinds = {"r": variable.Real(bounds=(-1, 1)), "n": variable.Integer(bounds=(0, 5))}
    found = gm.optimize(Mixed(vars=kinds, n_obj=1), max_evaluations=35, seed=1).choices[0]
    assert found == pytest.approx({"r": 0.25, "n": 3}, abs=0.1)


def sampled(function, count=80):
    """At uniform points, where the variance that each variable causes can be worked out."""
    variables = {name: gm.Real(0, 1) for name in ("a", "b", "idle")}
    points = [dict(zip(variables, row, strict=True)) for row in np.random.default_rng(1).random((count, 3))]
    problem = gm.Problem(function, variables=variables, maximize=[True, False], names=["f", "g"])
    return gm.optimize(problem, initial=points, max_evaluations=count)


def test_importance_is_each_variables_share_of_the_variance():
    result = sampled(lambda x: (2 * x["a"] + x["b"], np.cos(2 * np.pi * x["b"])))
    table = result.importance()
    assert table.to_numpy() == pytest.approx(np.array([[0.8, 0], [0.2, 1], [0, 0]]), abs=0.08)
    assert table.loc["idle"].max() < 0.01
    assert min(table.attrs["r2"].values()) > 0.95
    assert [label.get_text() for label in result.plot_importance().get_yticklabels()] == ["b", "a", "idle"]


def test_importance_says_when_it_cannot_be_trusted():
    rng = np.random.default_rng(1)
    with pytest.warns(UserWarning, match="predicts g poorly"):
        sampled(lambda x: (x["a"], rng.random()), 40).importance()
    with pytest.raises(ValueError, match="needs 10 evaluations"):
        sampled(lambda x: (x["a"], x["b"]), 5).importance()


def test_importance_of_named_bits():
    problem = gm.Problem(lambda bits: bits @ [0, 5, 1, 0, 2, 0], 6, maximize=True, bit_names=list("uvwxyz"))
    shares = gm.optimize(problem, max_evaluations=50, seed=1).importance().iloc[:, 0]
    assert list(shares.nlargest(3).index) == ["v", "y", "w"]
    assert shares["u"] < 0.001


def test_stored_reals_and_conditions_keep_their_values(tmp_path):
    stored = gm.load_result(ROOT / "tests" / "fixtures" / "result_v1_reals.json")
    assert np.array([error_and_cost(x) for x in stored.choices]) == pytest.approx(stored.front, rel=1e-12)
    checkpoint = shutil.copy(ROOT / "tests" / "fixtures" / "checkpoint_v2_reals.jsonl", tmp_path)
    resumed = gm.optimize(models(), max_evaluations=12, seed=1, checkpoint=checkpoint, trust_checkpoint=True)
    assert resumed.choices == stored.choices
