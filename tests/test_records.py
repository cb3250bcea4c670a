"""A solution is its values, exactly: for the function, in the tables, in the files and in every message."""

import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from helpers import assert_rows_are_true, python
from hypothesis import given
from hypothesis import strategies as st

import moeadgm_lib as gm
from moeadgm_lib.problems.encoding import Encoding

QUICK = {"algorithm": gm.ProbeMix(), "seed": 1}


def trade(x):
    return x["a"], (x["a"] - 1) ** 2


def on(variable, function=trade, **options):
    return gm.Problem(function, variables={"a": variable}, maximize=False, **options)


def test_starting_values_that_one_string_stands_for_stay_as_given(tmp_path):
    starts = [{"a": 0.001}, {"a": 0.002}]
    result = gm.optimize(on(gm.Real(0, 1e9)), initial=starts, max_evaluations=2, checkpoint=tmp_path / "run")
    result.save(tmp_path / "result.json")
    for each in (result, gm.load_result(tmp_path / "result.json"), gm.load_result(tmp_path / "run")):
        assert each.choices == starts
        assert each.evaluated["a"].tolist() == [0.001, 0.002]
        assert_rows_are_true(each, trade)
    assert on(gm.Real(0, 1e9)).evaluate(starts[0])[0] == 0.001


def test_a_store_tells_starting_values_apart_that_one_string_stands_for(tmp_path):
    for start in (0.001, 0.002):
        options = {"runs": 1, "max_evaluations": 1, "workers": 1, "store": tmp_path, "keep_results": True}
        [result] = gm.run_study(on(gm.Real(0, 1e9)), initial={"a": start}, progress=False, **options)["result"]
        assert result.choices == [{"a": start}]


def test_what_a_repair_returns_reaches_the_function_exactly():
    problem = on(gm.Real(0, 1e9), repair=lambda x: {"a": int(x["a"]) % 1000 / 1000})
    values = gm.optimize(problem, max_evaluations=20, **QUICK).evaluated["a"]
    assert values.tolist() == values.round(3).tolist()


@pytest.mark.parametrize("by", ["checkpoint", "initial"])
@pytest.mark.parametrize("first", [gm.Real(0, 1), gm.Real(1e-6, 1, log=True)], ids=["narrower", "logarithmic"])
def test_every_value_is_carried_exactly_to_another_range(first, by, tmp_path):
    earlier = gm.optimize(on(first), max_evaluations=20, checkpoint=tmp_path / "run", **QUICK)
    source = {"checkpoint": tmp_path / "run"} if by == "checkpoint" else {"initial": earlier}
    result = gm.Optimizer(on(gm.Real(0, 100)), **source, **QUICK).result()
    assert [record.solution["a"] for record in result.records()] == earlier.evaluated["a"].tolist()
    assert result.choices == earlier.choices


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("real", [gm.Real(1550, 1550.01), gm.Real(1550, 1550.01, log=True), gm.Real(1e9, 1e9 + 1e-3)])
def test_tell_takes_what_ask_gave_on_a_narrow_range(real, asynchronous):
    optimizer = gm.Optimizer(on(real, None), max_evaluations=25, asynchronous=asynchronous, **QUICK)
    for _ in range(25):
        [solution] = optimizer.ask()
        optimizer.tell(solution, trade(solution))
    assert optimizer.done
    assert_rows_are_true(optimizer.result(), trade)


def test_a_line_of_a_checkpoint_shows_values_and_objectives_by_name(tmp_path):
    variables = {"site": gm.Choice(["Bodø", "Oslo"]), "trucks": gm.Integer(1, 9)}
    problem = gm.Problem(lambda x: (3 * x["trucks"], 2), variables=variables, maximize=False, names=["cost", "time"])
    gm.optimize(problem, initial={"site": "Bodø", "trucks": 4}, max_evaluations=1, checkpoint=tmp_path / "run")
    line = (tmp_path / "run").read_text("utf-8").splitlines()[1]
    assert line == '{"solution": {"site": "Bodø", "trucks": 4}, "objectives": {"cost": 12.0, "time": 2.0}}'
    assert pd.read_json(tmp_path / "run", lines=True)["objectives"][1] == {"cost": 12, "time": 2}


def test_each_line_stands_alone_when_a_damaged_one_is_deleted(tmp_path):
    path = tmp_path / "run"
    gm.optimize(on(gm.Integer(10, 40)), max_evaluations=10, checkpoint=path, **QUICK)
    gm.optimize(on(gm.Integer(5, 40)), max_evaluations=20, checkpoint=path, **QUICK)
    lines = path.read_bytes().splitlines()
    path.write_bytes(b"\n".join([*lines[:3], lines[3][:20], *lines[4:]]) + b"\n")
    with pytest.raises(ValueError, match=r"line 4, is damaged\. Delete that line"):
        gm.load_result(path)
    path.write_bytes(b"\xef\xbb\xbf" + b"\r\n".join(lines[:3] + lines[4:]))  # as an editor may save it
    assert gm.load_result(path).evaluations == 19
    assert_rows_are_true(gm.optimize(on(gm.Integer(5, 40)), max_evaluations=25, checkpoint=path, **QUICK), trade)


SETS = """
items = [{"north", "south", "east"}, frozenset(["up", "down", "left"]), [{"a", "b", "c"}]]
problem = gm.Problem(lambda x: len(x["a"]), variables={"a": gm.Choice(items)}, maximize=True)
print(gm.optimize(problem, gm.ProbeMix(), max_evaluations=3, seed=1, checkpoint=sys.argv[1]).evaluations)
"""


@pytest.mark.slow
def test_sets_are_the_same_items_in_another_process(tmp_path):
    for seed in "12":
        assert python(SETS, tmp_path / "run", PYTHONHASHSEED=seed).stdout == "3\n"
    assert len((tmp_path / "run").read_bytes().splitlines()) == 1 + 3


class Model:
    def __init__(self, depth):
        self.depth = depth

    def fit(self):
        self.fits = getattr(self, "fits", 0) + 1
        return self.depth, -self.depth


def test_a_model_that_the_function_fits_stays_the_same_item(tmp_path):
    models = [Model(depth) for depth in (1, 2, 3)]
    for items in (models, models, [Model(depth) for depth in (3, 2, 1)]):
        problem = on(gm.Choice(items), lambda x: x["a"].fit())
        result = gm.optimize(problem, max_evaluations=3, checkpoint=tmp_path / "run", **QUICK)
        assert {id(choice["a"]) for choice in result.choices} == set(map(id, items))
        assert len((tmp_path / "run").read_bytes().splitlines()) == 1 + 3


def test_items_that_no_file_could_tell_apart_are_refused():
    for items in ([Model(1), Model(1)], [(1, 2), [1, 2]]):
        with pytest.raises(ValueError, match="must differ from each other, also in a file"):
            gm.Choice(items)


@pytest.mark.parametrize("unit", ["D", "ns"])
def test_numpy_dates_keep_their_type(unit, tmp_path):
    dates = np.array(["2026-01-01", "2026-02-01"], f"datetime64[{unit}]")
    problem = on(gm.Choice(dates), lambda x: (x["a"] - dates[0]) / np.timedelta64(1, "D") * np.array([1, -1]))
    for _ in range(2):
        result = gm.optimize(problem, max_evaluations=2, checkpoint=tmp_path / "run", **QUICK)
        assert [repr(choice["a"]) for choice in result.choices] == list(map(repr, dates))
    assert len((tmp_path / "run").read_bytes().splitlines()) == 1 + 2


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_saved_table_gives_the_same_solutions(suffix, tmp_path):
    variables = {
        "jobs": gm.Choice([1, 4, "auto"]),
        "early": gm.Choice([True, False], when={"jobs": [1, "auto"]}),
        "sites": gm.Subset(["Oslo", "it's, here", 3]),
        "route": gm.Permutation([(0, 1), "b", None]),
        "code": gm.Choice(["01", "02", "NA"]),
        "sizes": gm.Integer(1, 9, count=2),
        "rate": gm.Real(0, 1),
    }
    seen = []
    problem = gm.Problem(lambda x: (seen.append(x), len(seen) % 7)[1], variables=variables, maximize=True)
    table = gm.optimize(
        problem, max_evaluations=25, initial=np.random.default_rng(1).integers(0, 2, (25, problem.n_bits))
    )
    path = tmp_path / f"table.{suffix}"
    getattr(table.evaluated, "to_csv" if suffix == "csv" else "to_excel")(path)
    gm.optimize(problem, max_evaluations=25, initial=pd.read_csv(path) if suffix == "csv" else pd.read_excel(path))
    for first, again in zip(seen[:25], seen[25:], strict=True):
        assert again.pop("rate") == pytest.approx(first.pop("rate"), rel=1e-14)
        assert repr(again) == repr(first)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_long_whole_extra_keeps_its_digits_beside_a_failure(vectorized, tmp_path):
    def function(x):
        return {"cost": 1 / (x["a"] - 3) if x["a"] != 3 else np.nan, "id": 1234567890123456780 + x["a"]}

    def for_rows(rows):
        return pd.DataFrame(map(function, rows))

    problem = on(gm.Integer(0, 7), for_rows if vectorized else function, names=["cost"], vectorized=vectorized)
    result = gm.optimize(problem, max_evaluations=8, on_error="record", checkpoint=tmp_path / "run", **QUICK)
    result.save(tmp_path / "result.json")
    for each in (result, gm.load_result(tmp_path / "run"), gm.load_result(tmp_path / "result.json")):
        ids = each.evaluated["id"].dropna()
        assert sorted(ids) == [1234567890123456780 + a for a in range(8) if a != 3]


def test_messages_name_a_solution_by_its_values():
    words = r"\{'a': 0\.25\}"
    with pytest.raises(ValueError, match=f"returned nan for {words}"):
        gm.optimize(on(gm.Real(0, 1), lambda x: np.nan), initial={"a": 0.25}, max_evaluations=1)
    with pytest.raises(ValueError, match=f"tell got {words}"):
        gm.Optimizer(on(gm.Real(0, 1), None), seed=1).tell({"a": 0.25}, 1)
    with pytest.warns(UserWarning, match="Every evaluation failed"):
        result = gm.optimize(
            on(gm.Real(0, 1), lambda x: 1 / 0), initial={"a": 0.25}, max_evaluations=1, on_error="record"
        )
    assert result.failures == [("{'a': 0.25}", "ZeroDivisionError: division by zero")]
    never = on(gm.Real(0, 1e9), constraints=lambda x: 1)
    assert "by 1: {'a': 0.001}" in gm.optimize(never, initial={"a": 0.001}, max_evaluations=1).summary()


@pytest.mark.parametrize("algorithm", [gm.ProbeMix(), gm.PAPER_VARIANTS["GA"]], ids=["ProbeMix", "GA"])
def test_a_search_over_bits_tries_the_small_values_of_a_logarithmic_integer(algorithm):
    problem = on(gm.Integer(1, 10**6, log=True), lambda x: abs(np.log(x["a"] / 7)))
    result = gm.optimize(problem, algorithm, max_evaluations=201, seed=1)
    assert result.choices == [{"a": 7}]
    assert (result.evaluated["a"] < 1000).mean() > 0.25


@given(low=st.integers(1, 300), span=st.integers(0, 300))
def test_the_strings_of_a_logarithmic_integer_spell_just_its_values(low, span):
    encoding = Encoding({"a": gm.Integer(low, low + span, log=True)})
    strings = np.arange(2**encoding.n_bits)[:, None] >> np.arange(encoding.n_bits) & 1
    every = [{"a": a} for a in range(low, low + span + 1)]
    assert {each["a"] for each in encoding.decode(strings)} == set(range(low, low + span + 1))
    assert encoding.decode(encoding.encode(every)) == every


def test_the_largest_logarithmic_integer_keeps_its_ends():
    encoding = Encoding({"a": gm.Integer(1, 2**52, log=True)})
    ends = [{"a": a} for a in (1, 2, 2**52 - 1, 2**52)]
    assert encoding.decode(encoding.encode(ends)) == ends


def test_counting_conditional_solutions_takes_little_memory():
    variables = {"n": gm.Integer(1, 10_000), "some": gm.Subset(range(5000)), "m": gm.Integer(1, 3, when={"n": [1]})}
    encoding = Encoding(variables)
    tracemalloc.start()
    size = encoding.size(2**62)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert size == 2**62
    assert peak < 10_000_000
    del variables["some"]
    assert Encoding(variables).size(2**62) == 9_999 + 3


def test_a_saved_result_holds_its_values_by_name(tmp_path):
    gm.optimize(on(gm.Real(0, 1e9)), initial={"a": 0.001}, max_evaluations=1).save(tmp_path / "result.json")
    saved = json.loads((tmp_path / "result.json").read_bytes())
    assert (saved["version"], saved["front_choices"]) == (2, [{"a": 0.001}])
