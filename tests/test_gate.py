"""Old evaluations are believed only where they hold, and none that holds is paid for twice."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from helpers import assert_rows_are_true
from hypothesis import given, settings
from hypothesis import strategies as st

import moeadgm_lib as gm

QUICK = {"algorithm": gm.ProbeMix(), "seed": 1}
WAYS = pytest.mark.parametrize("way", ["checkpoint", "initial"])
STUDY = {"runs": 2, "max_evaluations": 10, "workers": 1, "progress": False, "keep_results": True}


HIDDEN = threading.local()  # which no snapshot can read, as with a file


@pytest.fixture(autouse=True)
def hidden():
    HIDDEN.calls = []
    HIDDEN.price = 1


def shop(x):
    HIDDEN.calls.append(x)
    return {"cost": HIDDEN.price * x["n"], "time": 100 / x["n"]}


def problem_of(function=shop, low=1, **options):
    options = {"names": ["cost", "time"], "maximize": False} | options
    return gm.Problem(function, variables={"n": gm.Integer(low, 100)}, **options)


class Earlier:
    """A first run of 20 evaluations, and a second that carries on from it in one of the two ways."""

    def __init__(self, problem, folder, way="checkpoint", **options):
        self.path = folder / "run.jsonl"
        self.result = gm.optimize(problem, max_evaluations=20, checkpoint=self.path, **QUICK, **options)
        self.source = {"checkpoint": self.path} if way == "checkpoint" else {"initial": self.result}
        self.budget = 25 if way == "checkpoint" else 5
        HIDDEN.calls = []

    def carry_on(self, problem, **options):
        return gm.optimize(problem, max_evaluations=self.budget, **QUICK, **self.source, **options)

    def assert_carried(self, problem, **options):
        assert len(self.carry_on(problem, **options).records()) == 25

    def assert_not_believed(self, problem, message, capsys, **options):
        before = self.path.read_bytes()
        if "checkpoint" in self.source:
            with pytest.raises(ValueError, match=message):
                self.carry_on(problem, **options)
        else:
            assert len(self.carry_on(problem, **options).records()) == 5
            assert message in capsys.readouterr().err
        assert self.path.read_bytes() == before


def test_a_corrected_table_gives_the_corrected_front(tmp_path, capsys):
    def read(revenue, limit=600):
        rows = f"Project,Cost,Risk,Revenue\nBridge,400,3,{revenue}\nTunnel,200,2,600\nFerry,300,9,1100\n"
        (tmp_path / "plan.csv").write_text(rows, "utf-8")
        return gm.read_problem(tmp_path / "plan.csv", maximize=["Revenue"], minimize=["Risk"], limits={"Cost": limit})

    first = gm.optimize(read(1900), max_evaluations=8, seed=1, checkpoint=tmp_path / "run")
    result = gm.optimize(read(100), initial=first, max_evaluations=8, seed=1)
    assert result.to_frame()[["Revenue", "Risk"]].values.tolist() == [[0, 0], [600, 2], [700, 5], [1100, 9], [1700, 11]]
    assert "starts by evaluating" in capsys.readouterr().err
    with pytest.raises(ValueError, match=r"Revenue was \d+ and is \d+"):
        gm.optimize(read(100), max_evaluations=8, checkpoint=tmp_path / "run")
    tighter = gm.optimize(read(1900, 350), max_evaluations=8, checkpoint=tmp_path / "run")
    assert set(tighter.to_frame()["chosen"]) == {"(none)", "Tunnel", "Ferry"}


@WAYS
@pytest.mark.parametrize("trust", [False, True])
def test_a_change_that_only_a_call_shows_is_found(way, trust, tmp_path, capsys):
    earlier = Earlier(problem_of(), tmp_path, way)
    HIDDEN.price = 2
    earlier.assert_not_believed(problem_of(), "it now gives other values: for {'n': ", capsys, trust_checkpoint=trust)


def test_a_refusal_has_the_solution_both_values_and_the_ways_on(tmp_path):
    options = {"initial": {"n": 7}, "max_evaluations": 1, "checkpoint": tmp_path / "run"}
    gm.optimize(problem_of(), **options)
    HIDDEN.price = 2
    with pytest.raises(ValueError, match=r"\{'n': 7\}, cost was 7 and is 14\. To start again.*initial=.*noisy=True"):
        gm.optimize(problem_of(), **options)


@WAYS
def test_the_checks_are_two_calls_or_five_and_outside_the_budget(way, tmp_path):
    earlier = Earlier(problem_of(low=2), tmp_path, way)
    assert earlier.carry_on(problem_of(low=2)).evaluations == earlier.budget
    assert len(HIDDEN.calls) == 5 + 2
    HIDDEN.calls = []
    gm.Optimizer(problem_of(low=1), **earlier.source, **QUICK)
    assert len(HIDDEN.calls) == 5


def test_the_checks_use_the_workers(tmp_path):
    threads = []
    problem = problem_of(lambda x: (threads.append(threading.current_thread()), (x["n"], -x["n"]))[1])
    earlier = Earlier(problem, tmp_path)
    threads.clear()
    with ThreadPoolExecutor(2) as pool:
        earlier.carry_on(problem, workers=pool)
    assert len(threads) == 5 + 2
    assert threading.main_thread() not in threads


def test_a_penalty_does_not_widen_the_tolerance(tmp_path, capsys):
    problem = problem_of(lambda x: (1e9 if x["n"] > 50 else HIDDEN.price * x["n"] / 1000, 100 / x["n"]))
    earlier = Earlier(problem, tmp_path)
    assert earlier.result.evaluated["cost"].max() == 1e9
    HIDDEN.price = 2
    earlier.assert_not_believed(problem, "other values", capsys)


def test_a_changed_price_of_one_item_is_found(tmp_path, capsys):
    prices = np.arange(1.0, 31)
    problem = gm.Problem(lambda bits: (prices @ bits, bits.sum()), 30, maximize=[False, True])
    earlier = Earlier(problem, tmp_path)
    for item in np.flatnonzero(earlier.result.solutions.any(axis=0)):
        prices[item] += 1
        earlier.assert_not_believed(problem, "other values", capsys)
        prices[item] -= 1


def noisy_shop(size):
    state = {"price": 1, "calls": 0, "log": []}
    rng = np.random.default_rng()

    def function(x):
        state["calls"] += 1
        state["log"].append(x)
        return state["price"] * x["n"] + rng.normal(0, size), 100 / x["n"]

    return function, state


@WAYS
@pytest.mark.parametrize("declared", [True, False])
def test_a_noisy_function_resumes_while_what_it_captures_is_unchanged(way, declared, tmp_path, capsys):
    function, state = noisy_shop(0.5)
    problem = problem_of(function, noisy=declared)
    earlier = Earlier(problem, tmp_path, way)
    problem.evaluate({"n": 1})
    earlier.assert_carried(problem)
    assert state["calls"] == 21 + 5 + (0 if declared else 4)
    earlier.assert_carried(problem_of(noisy_shop(0.5)[0], noisy=declared))  # as in a new process

    function, state = noisy_shop(0.5)
    state["price"] = 1.01
    problem = problem_of(function, noisy=declared)
    earlier.assert_not_believed(problem, "noisy function cannot be checked", capsys)
    earlier.assert_carried(problem, trust_checkpoint=True)


def test_slight_noise_hides_no_large_change(tmp_path, capsys):
    problem = problem_of(lambda x: (HIDDEN.price * x["n"], 100 / x["n"] + random.gauss(0, 1)))
    earlier = Earlier(problem, tmp_path)
    HIDDEN.price = 2
    earlier.assert_not_believed(problem, "cost was", capsys, trust_checkpoint=True)


@WAYS
@pytest.mark.parametrize(
    ("before", "after"), [(["cost"], ["time"]), (["cost", "time"], ["cost", "mass"]), (None, ["a"])]
)
def test_only_a_name_matches_a_name(before, after, way, tmp_path, capsys):
    def problem(names):
        return problem_of(lambda x: [x["n"], -x["n"]][: len(after)], names=names, noisy=True)

    result = Earlier(problem(before), tmp_path, way).carry_on(problem(after), trust_checkpoint=True)
    assert "0 of the 20 evaluations" in capsys.readouterr().err
    assert len(result.records()) == result.evaluations


@WAYS
def test_the_names_of_a_noisy_function_may_change_places_only_if_it_returns_them(way, tmp_path, capsys):
    earlier = Earlier(problem_of(noisy=True), tmp_path, way)
    assert_rows_are_true(earlier.carry_on(problem_of(noisy=True, names=["time", "cost"])), shop)
    earlier.path.unlink()

    def as_tuple(x):
        return x["n"], 100 / x["n"]

    earlier = Earlier(problem_of(as_tuple, noisy=True, names=["time", "cost"]), tmp_path, way)
    earlier.assert_not_believed(problem_of(as_tuple, noisy=True), "changed places", capsys, trust_checkpoint=True)


def test_a_store_gives_no_value_another_name(tmp_path):
    for names in (["cost", "time"], ["time", "cost"], ["cost", "time"]):
        problem = problem_of(noisy=True, names=names, version=1)
        for result in gm.run_study(problem, gm.ProbeMix(), store=tmp_path, **STUDY)["result"]:
            assert result.to_frame()["cost"].tolist() == result.to_frame()["n"].tolist()
    assert len(HIDDEN.calls) == 2 * 20


def test_a_store_keeps_the_runs_of_a_function_that_disagrees_with_itself(tmp_path):
    problem = problem_of(lambda x: (x["n"] + random.gauss(0, 0.01), 100 / x["n"]))
    first, again = (gm.run_study(problem, gm.ProbeMix(), store=tmp_path, **STUDY)["result"] for _ in range(2))
    assert first.tolist() == again.tolist()


@WAYS
def test_feasibility_is_decided_anew_and_costs_nothing(way, tmp_path):
    earlier = Earlier(problem_of(), tmp_path, way)
    assert earlier.result.to_frame()["n"].max() > 30
    result = earlier.carry_on(problem_of(constraints=lambda x: {"most": x["n"] - 30}))
    assert result.to_frame()["n"].max() <= 30
    assert len(HIDDEN.calls) == 5 + 2
    if way == "checkpoint":
        assert gm.load_result(earlier.path).choices == result.choices
    released = gm.Optimizer(problem_of(), initial=result).result()
    assert len(released.front) == 25


@WAYS
def test_records_from_before_the_function_returned_constraints_are_not_carried(way, tmp_path, capsys):
    problem = problem_of(lambda x: (shop(x), [x["n"] - 30]), constraints=True)
    result = Earlier(problem_of(), tmp_path, way).carry_on(problem, trust_checkpoint=True)
    assert "20 are from before the function returned constraints" in capsys.readouterr().err
    assert (result.to_frame()["n"] <= 30).all()


@WAYS
def test_a_limit_inside_the_function_is_checked(way, tmp_path, capsys):
    problem = problem_of(lambda x: ((x["n"], -x["n"]), {"most": x["n"] - 200 / HIDDEN.price}), constraints=True)
    earlier = Earlier(problem, tmp_path, way)
    HIDDEN.price = 1.1
    earlier.assert_not_believed(problem, "the constraint most was", capsys)


@WAYS
def test_a_solution_that_a_new_repair_would_change_is_left_out(way, tmp_path):
    problem = problem_of(repair=lambda x: {"n": min(x["n"], 30)})
    assert Earlier(problem_of(), tmp_path, way).carry_on(problem).to_frame()["n"].max() <= 30


def test_a_constraint_that_was_left_out_did_not_apply(tmp_path):
    problem = problem_of(lambda x: (shop(x), {"odd": -1} if x["n"] % 2 else {}), constraints=True)
    Earlier(problem, tmp_path, "initial").assert_carried(problem)
    starts = {"initial": [{"n": 1}, {"n": 2}, {"n": 4}], "initial_values": [[1, 100], [2, 50], [4, 25]]}
    limits = pd.DataFrame({"odd": [1, None, None], "big": [None, None, -1]})
    assert gm.Optimizer(problem, initial_constraints=limits, **starts).result().choices == starts["initial"][1:]


@WAYS
def test_an_edit_needs_trust_and_that_is_remembered(way, tmp_path, capsys):
    edited = problem_of(lambda x: shop(x) | {"note": "new"})
    earlier = Earlier(problem_of(), tmp_path, way)
    earlier.assert_not_believed(edited, "trust_checkpoint=True", capsys)
    trusted = earlier.carry_on(edited, trust_checkpoint=True)
    source = earlier.source if way == "checkpoint" else {"initial": trusted}
    assert len(gm.Optimizer(edited, **source, **QUICK).result().records()) == 25


@WAYS
def test_another_version_is_never_believed(way, tmp_path, capsys):
    earlier = Earlier(problem_of(), tmp_path, way)
    earlier.assert_not_believed(problem_of(version=2), "version was None, and is 2", capsys, trust_checkpoint=True)


@WAYS
def test_a_turned_direction_keeps_the_records(way, tmp_path):
    result = Earlier(problem_of(), tmp_path, way).carry_on(problem_of(maximize=[True, False]))
    assert len(HIDDEN.calls) == 5 + 2
    assert result.choices == [{"n": max(record.solution["n"] for record in result.records())}]


def test_a_result_brings_every_evaluation_and_a_checkpoint_keeps_them(tmp_path, capsys):
    def function(x):
        return shop(x)["cost"]

    first = gm.optimize(problem_of(function, 10, names=["cost"]), max_evaluations=30, **QUICK)
    wider = problem_of(function, names=["cost"])
    HIDDEN.calls = []
    second = gm.optimize(wider, initial=first, max_evaluations=70, checkpoint=tmp_path / "run", **QUICK)
    assert "30 of the 30 evaluations in the earlier result are carried over" in capsys.readouterr().err
    assert len(HIDDEN.calls) == 70 + 5
    assert len(second.records()) == len(gm.load_result(tmp_path / "run").records()) == 100
    for initial in (first, None, gm.load_result(tmp_path / "run")):
        resumed = gm.optimize(wider, initial=initial, max_evaluations=70, checkpoint=tmp_path / "run", **QUICK)
        assert sorted(record.solution["n"] for record in resumed.records()) == list(range(1, 101))


def test_a_result_brings_its_failures_unless_they_are_to_be_retried():
    problem = problem_of(lambda x: shop(x) if x["n"] < 100 or HIDDEN.price > 1 else 1 / 0, low=99)
    first = gm.optimize(problem, max_evaluations=2, on_error="record")
    assert gm.optimize(problem, initial=first, max_evaluations=2).failures == first.failures
    with pytest.raises(ZeroDivisionError):
        gm.optimize(problem, initial=first, max_evaluations=2, retry_failures=True)


def test_what_the_user_states_is_taken_as_given_and_may_be_corrected(tmp_path):
    for setting, measured in [(5, 0.5), (5, 0.25), (50, 0.25)]:
        starts = {"initial": [{"n": setting}], "initial_values": [[measured, 0]]}
        result = gm.optimize(problem_of(), max_evaluations=5, checkpoint=tmp_path / "run", **starts, **QUICK)
        assert result.to_frame()[["n", "cost"]].values.tolist() == [[setting, measured]]


def test_lines_that_could_not_be_checked_are_checked_when_they_return(tmp_path):
    def run(low, high):
        problem = gm.Problem(shop, variables={"n": gm.Integer(low, high)}, names=["cost", "time"], maximize=False)
        return gm.optimize(problem, max_evaluations=high - low + 1, checkpoint=tmp_path / "run", **QUICK)

    run(1, 40)
    HIDDEN.price = 2
    run(41, 41)
    HIDDEN.price = 1
    run(42, 90)
    with pytest.raises(ValueError, match=r"\{'n': 41\}, cost was 82 and is 41"):
        run(1, 90)


def test_reevaluating_matches_names_too():
    result = gm.optimize(problem_of(), max_evaluations=5, **QUICK)
    assert result.reevaluate(problem_of(names=["time", "cost"]), 1).front.tolist() == result.front.tolist()
    with pytest.raises(ValueError, match="has the objectives cost, mass"):
        result.reevaluate(problem_of(names=["cost", "mass"]))


def plan(x):
    HIDDEN.calls.append(repr(x | {"sites": sorted(x["sites"])}))
    size = x["rate"] + len(x["sites"]) + len(x["fuel"])
    return {"cost": HIDDEN.price * size, "time": HIDDEN.price * (1 + 9 / size), "mass": HIDDEN.price * (2 + x["rate"])}


@pytest.mark.slow
@WAYS
@settings(max_examples=20)
@given(seed=st.integers(0, 10**6))
def test_under_any_changes_every_row_is_true_and_nothing_is_paid_twice(tmp_path_factory, way, seed):
    rng = random.Random(seed)
    path = tmp_path_factory.mktemp("run") / "file"
    HIDDEN.price = 1
    result = None
    paid = {}  # each solution that the checkpoint or the last result holds, with its price

    for _ in range(6):
        low, high = rng.choice([0.001, 0.1, 0.3]), rng.choice([0.5, 1, 100])
        sites = rng.sample("abcd", rng.randint(3, 4))
        fuels = rng.sample(["gas", "diesel", "battery"], rng.randint(2, 3))
        variables = {"rate": gm.Real(low, high, log=rng.random() < 0.5), "sites": gm.Subset(sites)}
        most = rng.choice([None, 1, 2])
        problem = gm.Problem(
            plan,
            variables=variables | {"fuel": gm.Choice(fuels)},
            names=rng.sample(["cost", "time", "mass"], 2),
            maximize=[rng.random() < 0.3, False],
            constraints=None if most is None else lambda x, most=most: len(x["sites"]) - most,
        )
        HIDDEN.price = rng.choice([HIDDEN.price] * 3 + [3 - HIDDEN.price])
        fitting = {}
        for key, price in paid.items():
            x = eval(key)
            if low <= x["rate"] <= high and set(x["sites"]) <= set(sites) and x["fuel"] in fuels:
                fitting[key] = price
        holds = all(price == HIDDEN.price for price in fitting.values())

        options = {"trust_checkpoint": rng.random() < 0.5, "batch_size": rng.choice([1, 3])} | QUICK
        options |= {"checkpoint": path} if way == "checkpoint" else {"initial": result}
        budget = 10 + len(fitting) * (way == "checkpoint")
        HIDDEN.calls = []
        if way == "checkpoint" and not holds:
            before = path.read_bytes()
            with pytest.raises(ValueError, match="other values"):
                gm.optimize(problem, max_evaluations=budget, **options)
            assert path.read_bytes() == before
            continue
        result = gm.optimize(problem, max_evaluations=budget, **options)
        calls, HIDDEN.calls = HIDDEN.calls, []

        if holds:
            assert len([key for key in calls if key in fitting]) <= 5
        assert len(result.records()) == 10 + len(fitting) * holds
        assert_rows_are_true(result, plan)
        assert all(most is None or len(choice["sites"]) <= most for choice in result.choices)
        new = dict.fromkeys(calls[-10:], HIDDEN.price)
        paid = (paid if way == "checkpoint" else fitting if holds else {}) | new
