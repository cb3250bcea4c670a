"""An evaluation belongs to its variables' values, whatever the declaration becomes."""

import json
import random
import shutil
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, Counted, python
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem

import moeadgm_lib as gm
from moeadgm_lib.running import recorder

FIXTURES = ROOT / "tests" / "fixtures"
CALLS = threading.local()  # which no fingerprint can read, so that a call changes nothing that a function captures


def plan(x):
    return {"cost": 3 * x["trucks"] + len(x["sites"]), "time": 400 / x["trucks"] - len(x["sites"])}


def counted_plan(x):
    CALLS.made.append(x)
    return plan(x) | {"note": f"{x['trucks']} trucks"}


@pytest.fixture
def calls():
    CALLS.made = []
    return CALLS.made


def problem_of(function=counted_plan, names=("cost", "time"), **variables):
    variables = {"trucks": gm.Integer(10, 40), "sites": gm.Subset(["a", "b", "c"])} | variables
    return gm.Problem(function, variables=variables, names=names, maximize=False)


def assert_true(result):
    for table in (result.to_frame(), result.evaluated):
        for row in table.to_dict("records"):
            assert {"cost": row["cost"], "time": row["time"]} == plan(row)
            assert row.get("note", "") in ("", f"{row['trucks']} trucks")


@pytest.mark.parametrize("trust", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        {"trucks": gm.Integer(9, 40)},
        {"trucks": gm.Choice(range(41, 5, -1), ordered=True)},
        {"sites": gm.Subset(["d", "c", "b", "a"])},
        {"names": ("time", "cost")},
    ],
    ids=["wider", "another kind", "more items", "objectives"],
)
def test_a_checkpoint_carries_on_by_value(change, trust, tmp_path, calls, capsys):
    gm.optimize(problem_of(), max_evaluations=30, seed=1, checkpoint=tmp_path / "run")
    result = gm.optimize(problem_of(**change), max_evaluations=45, checkpoint=tmp_path / "run", trust_checkpoint=trust)
    assert "30 of the 30 evaluations in run are carried over" in capsys.readouterr().err
    assert len(calls) == 45 + 5, "the checks are made, trusted or not"
    assert len(result.evaluated) == result.evaluations == 45
    assert result.evaluated["note"].notna().all()
    assert_true(result)
    assert gm.load_result(tmp_path / "run").to_frame().equals(result.to_frame())


def test_what_falls_outside_stays_in_the_file_and_returns(tmp_path, calls, capsys):
    def run(low, budget):
        return gm.optimize(problem_of(trucks=gm.Integer(low, 40)), max_evaluations=budget, **options)

    options = {"seed": 1, "checkpoint": tmp_path / "run", "trust_checkpoint": True}
    outside = (run(10, 30).evaluated["trucks"] < 25).sum()
    assert run(25, 30).evaluated["trucks"].min() >= 25
    assert f"{outside} have a value of 'trucks' that it no longer takes" in capsys.readouterr().err
    assert run(10, 30).evaluations == 30 + outside
    assert len(calls) == 30 + outside + 2 * 5


def test_a_new_variable_needs_a_default_and_an_edit_needs_trust(tmp_path, calls, capsys):
    def edited(x):
        return plan(x) | {"cost": plan(x)["cost"] + x["crew"] - 2}

    options = {"max_evaluations": 20, "seed": 1, "checkpoint": tmp_path / "run"}
    gm.optimize(problem_of(), **options)
    with pytest.raises(ValueError, match="trust_checkpoint"):
        gm.optimize(problem_of(edited, crew=gm.Integer(1, 5)), **options)
    gm.Optimizer(problem_of(edited, crew=gm.Integer(1, 5)), trust_checkpoint=True, **options)
    assert "20 have no value for the new variable 'crew'; declare it with default=" in capsys.readouterr().err
    with pytest.raises(ValueError, match="gives other values"):
        gm.optimize(problem_of(edited, crew=gm.Integer(1, 5, default=3)), **options)
    result = gm.optimize(problem_of(edited, crew=gm.Integer(1, 5, default=2)), **options)
    assert result.evaluated["crew"].tolist() == [2] * 20
    with pytest.raises(ValueError, match="default of 'crew'"):
        problem_of(crew=gm.Integer(1, 5, default=6))


def test_a_result_is_matched_by_name_as_initial(calls):
    first = gm.optimize(problem_of(), max_evaluations=30, seed=1)
    changed = problem_of(names=("time", "cost"), trucks=gm.Integer(9, 40))
    result = gm.Optimizer(changed, initial=first).result()
    assert_true(result)
    assert sorted(result.to_frame()["note"]) == sorted(first.to_frame()["note"])
    assert len(calls) == 30 + 5
    assert len(result.records()) == 30


def test_named_bits_are_matched_by_name(tmp_path):
    def problem(names):
        weights = np.array([ord(name) for name in names])
        return gm.Problem(lambda bits: (weights @ bits, -bits.sum()), len(names), bit_names=list(names), maximize=True)

    first = gm.optimize(problem("abcde"), max_evaluations=32, seed=1, checkpoint=tmp_path / "run")
    changed = problem("xedcb")
    for source in ({"checkpoint": tmp_path / "run"}, {"initial": first}):
        result = gm.Optimizer(changed, trust_checkpoint=True, **source).result()  # the weights are other values
        assert np.array_equal(changed.evaluate(result.solutions), result.front)
        assert len(result.front) == 5
    assert np.array_equal(problem("edcba").evaluate(first.choices), first.front)


def test_one_is_not_taken_for_one_point_zero(tmp_path):
    def problem(items):
        return gm.Problem(lambda x: len(repr(x["share"])), variables={"share": gm.Choice(items)}, maximize=True)

    options = {"max_evaluations": 3, "checkpoint": tmp_path / "run", "trust_checkpoint": True}
    assert sorted(gm.optimize(problem([1, 1.0, "sqrt"]), **options).evaluated["f1"]) == [1, 3, 6]
    assert sorted(gm.Optimizer(problem(["sqrt", 1]), **options).result().evaluated["f1"]) == [1, 6]


@pytest.mark.slow
@settings(max_examples=12)
@given(seed=st.integers(0, 10**6), algorithm=st.sampled_from([None, gm.ProbeMix()]))
def test_any_changes_and_interruptions_lose_and_repeat_nothing(tmp_path_factory, seed, algorithm):
    def function(x):
        if len(CALLS.made) == CALLS.stop:
            raise KeyboardInterrupt
        return counted_plan(x)

    def key(x):
        return x["trucks"], *sorted(x["sites"])

    rng, path, paid = random.Random(seed), tmp_path_factory.mktemp("run") / "file", set()
    for _ in range(6):
        trucks = range(rng.randint(1, 15), rng.randint(25, 45), rng.choice([1, 1, 2]))
        sites = rng.sample("abcde", rng.randint(3, 5))
        declared = gm.Integer(trucks[0], trucks[-1]) if trucks.step == 1 else gm.Choice(trucks, ordered=True)
        problem = problem_of(function, rng.sample(["cost", "time"], 2), trucks=declared, sites=gm.Subset(sites))
        valid = {each for each in paid if each[0] in trucks and set(each[1:]) <= set(sites)}
        CALLS.made, CALLS.stop = [], rng.choice([None, rng.randint(5, 15)])
        options = {"batch_size": rng.choice([1, 4]), "asynchronous": rng.random() < 0.3, "seed": 1, "checkpoint": path}
        try:
            result = gm.optimize(problem, algorithm, max_evaluations=len(valid) + 12, **options)
        except KeyboardInterrupt as error:
            result = error.partial_result
        assert_true(result)
        made = [key(x) for x in CALLS.made]
        assert len([each for each in made if each in valid]) <= 5
        assert len(set(made)) == len(made)
        assert sorted(map(key, result.evaluated.to_dict("records"))) == sorted(valid | set(made))
        paid |= set(made)


@pytest.mark.parametrize("version", [1, 2])
def test_a_checkpoint_of_each_version_opens_whole_and_takes_a_change(version, tmp_path):
    path = shutil.copy(FIXTURES / f"checkpoint_v{version}_variables.jsonl", tmp_path / "run")
    stored = gm.load_result(path)
    assert stored.evaluations == 30
    assert_true(stored)
    is_same_code = sys.version_info[:2] == (3, 11)  # which made the fixtures, and their hashes of bytecode
    problem = problem_of(plan, trucks=gm.Integer(1, 50), sites=gm.Subset(["d", "c", "b", "a"]))
    result = gm.optimize(problem, max_evaluations=40, checkpoint=path, trust_checkpoint=not is_same_code)
    assert result.evaluated["cost"][:30].equals(stored.evaluated["cost"])
    assert result.evaluations == 40
    assert_true(result)
    assert json.loads(path.read_bytes().splitlines()[0])["version"] == 3


def test_none_and_whole_numbers_stay_what_they_are():
    problem = gm.Problem(
        lambda x: (x["depth"] or 4, -(x["depth"] or 4)), variables={"depth": gm.Choice([None, 3, 5])}, maximize=True
    )
    result = gm.optimize(problem, max_evaluations=3, seed=1)
    assert result.pick()["depth"] is None
    assert repr(result.pick(weights={"f1": 1})["depth"]) == "5"
    for table in (result.to_frame(), result.to_frame().astype({"depth": float})):
        assert gm.optimize(problem, initial=table, max_evaluations=3).choices == result.choices


def test_no_call_affects_another():
    def function(x):
        x["layers"].append(1)
        x["parts"][0]["size"] += 1
        return len(x["layers"]), x["parts"][0]["size"] * x["n"]

    variables = {"layers": gm.Choice([[8], [8, 8]]), "parts": gm.Permutation([{"size": 1}]), "n": gm.Integer(1, 9)}
    result = gm.optimize(gm.Problem(function, variables=variables, maximize=True), max_evaluations=18, seed=1)
    assert result.front.tolist() == [[3, 18]]
    assert result.choices[0]["layers"] == [8, 8]


def test_a_variable_may_be_called_f1():
    problem = gm.Problem(lambda x: -x["f1"], variables={"f1": gm.Integer(2, 3)}, maximize=True)
    assert gm.optimize(problem, max_evaluations=2).pick().drop("bits").to_dict() == {"objective f1": -2, "f1": 2}


def test_values_as_people_pass_them(tmp_path):
    variables = {
        "rate": gm.Choice(np.arange(0, 1, 0.1)),
        "n": gm.Integer(-100, 100),
        "map": gm.Choice([{(0, 1): 2}, {}]),
    }
    problem = gm.Problem(lambda x: x["rate"] * x["n"] + len(x["map"]), variables=variables, maximize=True)
    start = {"rate": 0.3, "n": np.int8(100), "map": {(0, 1): 2}}
    assert problem.evaluate(start) == problem.evaluate(pd.Series(start)) == pytest.approx(31)
    result = gm.optimize(problem, initial=pd.Series(start), max_evaluations=1, checkpoint=tmp_path / "run")
    result.save(tmp_path / "result.json")
    assert gm.Optimizer(problem, initial=gm.load_result(tmp_path / "result.json")).result().choices == result.choices


@pytest.mark.parametrize("algorithm", [None, gm.ProbeMix()])
@pytest.mark.parametrize(
    ("variables", "size"),
    [
        ({"n": gm.Integer(1, 5), "kind": gm.Choice(list("abc"))}, 15),
        ({"order": gm.Permutation(range(3)), "some": gm.Subset(range(4), size=(1, 2))}, 60),
    ],
)
def test_a_small_space_is_exhausted_at_once(algorithm, variables, size):
    result = gm.optimize(
        gm.Problem(lambda x: hash(str(x)) % 9, variables=variables, maximize=True), algorithm, max_evaluations=100
    )
    assert (result.evaluations, result.stop_reason) == (size, "exhausted")


def test_a_restarted_optimizer_knows_what_is_out(tmp_path):
    def start(**changes):
        problem = problem_of(None, **changes)
        return gm.Optimizer(problem, max_evaluations=12, seed=1, asynchronous=True, checkpoint=tmp_path / "run")

    first = start()
    told, *out = first.ask(4)
    first.tell(told, plan(told))
    second = start(trucks=gm.Integer(5, 40))
    assert second.pending == out
    new = second.ask(99)
    assert len(new) == 8
    assert not any(x in new for x in [told, *out])
    for x in [out.pop(), *new]:
        second.tell(x, plan(x))
    third, again = start(trucks=gm.Integer(5, 40)), []
    while not third.done:  # a program that has lost the others must still end
        for x in third.ask():
            again.append(x)
            third.tell(x, plan(x))
    assert again == out
    assert third.evaluations == 12


def test_reevaluating():
    rng, count = np.random.default_rng(1), iter(range(10**6))

    def function(x):
        return 1 / (next(count) != 45) * x["n"], -x["n"]

    def problem(low):
        options = {"noisy": True, "constraints": lambda x: rng.normal(-1, 1), "maximize": True}
        return gm.Problem(function, variables={"n": gm.Integer(low, low + 3)}, **options)

    result = gm.optimize(problem(1), max_evaluations=40, seed=1)
    with pytest.warns(UserWarning, match="1 calls failed"):
        fresh = result.reevaluate(problem(1), 30)
    assert fresh.front[:, 0].tolist() == [1, 2, 3, 4]
    assert len(fresh.failures) == 1
    assert fresh.evaluations == 160
    with pytest.raises(ValueError, match="other variables"):
        result.reevaluate(problem(2))
    salesman = create_random_tsp_problem(4)
    tour = gm.optimize(salesman, max_evaluations=5)
    assert tour.reevaluate(salesman, 2).front == pytest.approx(tour.front)


def test_an_installed_library_counts_by_its_version_wherever_it_lies(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere" / "__init__.py").write_text(
        "class Trap:\n def __reduce_ex__(self, _): exit('read')\nTRAP = Trap()\ndef f(): TRAP"
    )
    (tmp_path / "elsewhere-1.dist-info").mkdir()
    code = "import site; site.addsitedir(sys.argv[1]); import elsewhere\n"
    code += "gm.Problem(lambda bits: elsewhere.f(), 1, maximize=True).key()"
    assert "read" in python(code, tmp_path, check=False).stderr, "the user's own code is read"
    (tmp_path / "elsewhere-1.dist-info" / "RECORD").write_text("elsewhere/__init__.py,,\n")
    python(code, tmp_path)


def with_extras(bits):
    extras = {"seconds": np.float32(bits.sum() / 2), "file": f"=run{bits[0]}", "model": object(), "bits": 1}
    return {"ones": bits.sum(), "first": bits[:3].sum()} | extras


@pytest.mark.parametrize("how", ["plain", "batches", "vectorized", "workers", "told"])
def test_extras_and_constraints_become_columns_and_are_saved(how, tmp_path):
    def limits(bits):
        return {"budget": bits.sum(axis=-1) - 5, "ends": bits[..., [0, -1]] - 1}

    def for_rows(rows):
        return pd.DataFrame(map(with_extras, rows))

    function, options = for_rows if how == "vectorized" else with_extras, {"max_evaluations": 40, "seed": 1}
    problem = gm.Problem(
        function,
        8,
        names=["ones", "first"],
        maximize=[True, False],
        constraints=limits,
        vectorized=function is for_rows,
    )
    options |= {} if how == "plain" else {"batch_size": 4, "checkpoint": tmp_path / "run"}
    with pytest.warns(UserWarning, match="Left out of the tables: model, bits") as said:
        if how == "told":
            optimizer = gm.Optimizer(problem, **options)
            while not optimizer.done:
                optimizer.tell(strings := optimizer.ask()[::-1], list(map(with_extras, strings)))
            result = optimizer.result()
        else:
            result = gm.optimize(problem, workers=2 if how == "workers" else 1, **options)
    assert len(said) == 1
    result.save(tmp_path / "result.json")
    for each in [result, *map(gm.load_result, tmp_path.glob("[!.]*"))]:
        assert list(each.evaluated)[-5:] == ["seconds", "file", "budget", "ends 1", "ends 2"]
        assert each.evaluated["budget"].equals(each.evaluated["ones"] - 5)
        for table in (each.to_frame(), each.evaluated):
            assert table["seconds"].equals(table["ones"] / 2)
            assert table["file"].equals("=run" + table["bits"].str[0])


def test_where_nothing_is_feasible_the_summary_says_why():
    def limits(bits):
        return {"weight": bits.sum() + 0.5, "first": bits[0] - 0.5, "easy": -1}

    summary = gm.optimize(gm.Problem(sum, 3, maximize=True, constraints=limits), max_evaluations=8).summary()
    assert "weight was broken in 8 of 8 evaluations, by 0.5 at best" in summary
    assert "first was broken in 4 of 8" in summary
    assert "easy" not in summary


def test_evaluations_are_kept_by_default_within_a_limit_and_not_in_a_study(monkeypatch):
    problem, options = gm.Problem(Counted(), 30, maximize=True), {"max_evaluations": 300, "seed": 1}
    result = gm.optimize(problem, gm.ProbeMix(), history=True, **options)
    assert len(result.evaluated) == 300
    assert len(result.trace.values) == len(result.front)
    study = gm.run_study(problem, gm.ProbeMix(), runs=1, workers=1, keep_results=True, progress=False, **options)
    monkeypatch.setattr(recorder, "MOST_KEPT_BYTES", 5000)
    limited = gm.optimize(problem, gm.ProbeMix(), history=True, **options)
    assert limited == result
    for without in (study["result"][0], limited):
        with pytest.raises(ValueError, match="keep_evaluations=True"):
            _ = without.evaluated
    assert len(gm.optimize(problem, gm.ProbeMix(), keep_evaluations=True, **options).evaluated) == 300
