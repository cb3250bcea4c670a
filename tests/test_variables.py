"""Typed variables."""

import itertools

import numpy as np
import pytest
from helpers import ROOT, always, best
from hypothesis import given
from hypothesis import strategies as st
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem

import moeadgm_lib as gm
from moeadgm_lib.problems.encoding import Encoding
from moeadgm_lib.search.screenmix.space import Space

MIXED = {
    "sites": gm.Subset(["Oslo", "Bergen", "Bodø"], size=(1, 2)),
    "trucks": gm.Integer(-1, 3),
    "machine": gm.Choice(["a", ("b", 2), None], count=2),
    "route": gm.Permutation(range(3)),
}
EVERY = [
    dict(zip(MIXED, values, strict=True))
    for values in itertools.product(
        [list(some) for size in (1, 2) for some in itertools.combinations(MIXED["sites"].items, size)],
        range(-1, 4),
        map(list, itertools.product(MIXED["machine"].items, repeat=2)),
        map(list, itertools.permutations(range(3))),
    )
]


def cost_and_gain(x):
    size = sum(map(len, x["sites"])) + x["machine"].count("a") + x["route"][0]
    return size + x["trucks"] ** 2, size * x["trucks"] + x["route"][2] - (x["machine"][1] is None)


def mixed(function=cost_and_gain, **options):
    return gm.Problem(function, variables=MIXED, maximize=[False, True], names=["cost", "gain"], **options)


def test_the_strings_decode_to_just_the_valid_values_and_those_that_decode_alike_become_one():
    problem = mixed()
    strings = np.random.default_rng(1).integers(0, 2, (150_000, problem.n_bits))
    distinct = np.unique(problem.repaired(strings), axis=0)
    assert sorted(map(repr, problem.encoding.decode(distinct))) == sorted(map(repr, EVERY))
    assert problem.encoding.decode(problem.encoding.encode(EVERY)) == EVERY


@given(low=st.integers(-(10**9), 10**9), span=st.integers(0, 10**12), share=st.floats(0, 1))
def test_neighbouring_integers_differ_in_one_bit(low, span, share):
    encoding, value = Encoding({"x": gm.Integer(low, low + span + 1)}), low + int(span * share)
    bits = encoding.encode([{"x": value}, {"x": value + 1}])
    assert encoding.decode(bits) == [{"x": value}, {"x": value + 1}]
    assert (bits[0] != bits[1]).sum() == 1


def test_every_move_gives_valid_values_and_changes_some():
    encoding = Encoding(
        MIXED | {"rate": gm.Choice([0.1, 1, 10], ordered=True), "order": gm.Permutation(["a", "b", "c", "d", "e"])}
    )
    space = Space(encoding, np.random.default_rng(1))
    parents, mates = (np.array([space.start(0.5) for _ in range(40)]) for _ in range(2))
    for counts in 40 * np.eye(len(space.moves), dtype=int):
        children = space.children(parents.copy(), mates, counts)
        assert np.array_equal(encoding.to_genes(encoding.to_bits(children)), children)
        assert (children != parents).any()


@pytest.mark.parametrize("name", always(["default", "ProbeMix", "GA"], "default", "ProbeMix"))
@pytest.mark.slow
def test_a_mixed_problem_gets_the_front_by_brute_force(name, tmp_path):
    algorithm = {"default": None, "ProbeMix": gm.ProbeMix(), "GA": gm.MOEAD(model=gm.GA())}[name]
    seen = []
    problem = mixed(lambda x: (seen.append(repr(x)), cost_and_gain(x))[1], constraints=lambda x: [x["trucks"] - 2])
    result = gm.optimize(problem, algorithm, max_evaluations=250 if algorithm is None else 1200, seed=1)
    expected = best([np.multiply(cost_and_gain(x), [-1, 1]) for x in EVERY if x["trucks"] <= 2])
    assert np.array_equal(best(result.front * [-1, 1]), expected)
    assert len(set(seen)) == len(seen) == result.evaluations
    assert [list(cost_and_gain(x)) for x in result.choices] == result.front.tolist()
    result.save(tmp_path / "result.json")
    table = gm.load_result(tmp_path / "result.json").to_frame()
    assert list(table) == ["cost", "gain", "bits", *MIXED]
    assert table["route"].tolist() == [x["route"] for x in result.choices]


def test_variables_with_ask_and_tell_starts_a_checkpoint_and_a_store(tmp_path):
    options = {"max_evaluations": 40, "seed": 1, "initial": EVERY[:2], "batch_size": 3, "keep_evaluations": True}
    optimizer = gm.Optimizer(mixed(None), checkpoint=tmp_path / "run", **options)
    assert optimizer.ask() == EVERY[:2]
    while not optimizer.done:
        for x in optimizer.ask():
            optimizer.tell(x, cost_and_gain(x))
    result = gm.optimize(mixed(), **options)
    assert (
        optimizer.result().choices
        == result.choices
        == gm.Optimizer(mixed(None), checkpoint=tmp_path / "run", **options).result().choices
    )
    assert result.evaluated["sites"][0] == EVERY[0]["sites"]
    study = {
        "runs": 2,
        "max_evaluations": 30,
        "workers": 1,
        "store": tmp_path / "runs",
        "keep_results": True,
        "progress": False,
    }
    first, again = (gm.run_study(mixed(), initial=EVERY[:2], **study) for _ in range(2))
    assert first["result"][1].choices == again["result"][1].choices
    assert set(first["variant"]) == {"ScreenMix"}


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: gm.Integer(5, 1), "high end of an Integer"),
        (lambda: gm.Integer(0, 1.5), "whole number"),
        (lambda: gm.Choice("abc"), "Choice needs its items as a list"),
        (lambda: gm.Choice([]), "number of items of a Choice"),
        (lambda: gm.Permutation([1, 1]), "Permutation must differ"),
        (lambda: gm.Subset([1, 2], size=3), "size of a Subset"),
        (lambda: gm.Problem(sum, variables={"x": range(3)}, maximize=True), "variable 'x'"),
        (lambda: gm.Problem(sum, 3, variables=MIXED, maximize=True), "either n_bits or variables"),
        (lambda: gm.Problem(sum, variables=MIXED, maximize=True, names=["route"]), "names must differ"),
        (lambda: mixed().evaluate(EVERY[0] | {"trucks": 4}), "'trucks'"),
        (lambda: mixed().evaluate(EVERY[0] | {"route": [0, 0, 1]}), "'route'"),
        (lambda: mixed().evaluate(EVERY[0] | {"sites": []}), "'sites'"),
    ],
)
def test_bad_declarations_and_values_are_refused_by_name(declare, message):
    with pytest.raises(ValueError, match=message):
        declare()


def test_pymoos_integers_and_choices():
    class Whole(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = [((x - [7, -2]) ** 2).sum()]

    class Named(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = [abs(x["n"] - 3) + len(x["word"]) - x["on"]]

    whole = Whole(n_var=2, n_obj=1, xl=-20, xu=20, vtype=int)
    assert gm.optimize(whole, max_evaluations=100, seed=1).choices == [{"x0": 7, "x1": -2}]
    kinds = {
        "n": variable.Integer(bounds=(0, 9)),
        "word": variable.Choice(options=["long", "a"]),
        "on": variable.Binary(),
    }
    assert gm.optimize(Named(vars=kinds, n_obj=1), max_evaluations=35, seed=1).choices == [
        {"n": 3, "word": "a", "on": True}
    ]


def test_the_encoding_of_a_saved_result_never_changes():
    result = gm.load_result(ROOT / "tests" / "fixtures" / "result_v1_variables.json")
    choices = [x | {"machine": [tuple(m) if isinstance(m, list) else m for m in x["machine"]]} for x in result.choices]
    assert len(choices) > 5
    assert [list(cost_and_gain(x)) for x in choices] == result.front.tolist()
