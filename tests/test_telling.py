"""What users tell, and the values of a noisy function."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import ones_and_zeros, same_run

import moeadgm_lib as gm


def oven(**options):
    variables = {"heat": gm.Real(0, 1), "mode": gm.Choice(["fan", "grill"])}
    return gm.Problem(None, variables=variables, maximize=False, **options)


def loss(x):
    return (x["heat"] - 0.3) ** 2 + (x["mode"] == "grill")


def optimizer_of(budget, **options):
    return gm.Optimizer(
        oven(noisy=options.pop("noisy", False)), max_evaluations=budget, asynchronous=True, seed=1, **options
    )


ROUNDINGS = {
    "two decimals": lambda heat: round(heat, 2),
    "one decimal": lambda heat: round(heat, 1),
    "quarters": lambda heat: round(4 * heat) / 4,
    "three digits": lambda heat: float(f"{heat:.3g}"),
    "float32": lambda heat: float(np.float32(heat)),
}


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_a_rounded_setting_answers_the_one_that_was_asked(rounding, tmp_path):
    optimizer = optimizer_of(24, checkpoint=tmp_path / "run")
    told = []
    for _ in range(12):
        for asked in optimizer.ask(2):
            told.append(asked | {"heat": ROUNDINGS[rounding](asked["heat"])})
            optimizer.tell(told[-1], loss(told[-1]))
        assert optimizer.pending == []
    assert optimizer.done
    assert optimizer.result().evaluated[["heat", "mode"]].to_dict("records") == told
    assert optimizer_of(24, checkpoint=tmp_path / "run").pending == []


def test_a_run_ends_at_its_budget_when_other_settings_were_tried_instead():
    optimizer = optimizer_of(12)
    for _ in range(100):
        for asked in optimizer.ask():
            tried = asked | {"heat": np.sin(asked["heat"] + optimizer.evaluations) ** 2}
            optimizer.tell(tried, loss(tried))
    assert (optimizer.done, optimizer.evaluations) == (True, 12)


def test_a_setting_of_ones_own_leaves_those_that_are_out_alone():
    optimizer = optimizer_of(12)
    out = optimizer.ask(3)
    optimizer.tell({"heat": 0.987, "mode": "fan"}, 1)
    assert optimizer.pending == out


def test_a_correction_is_refused_and_changes_nothing():
    optimizer = optimizer_of(12)
    [asked] = optimizer.ask()
    optimizer.tell(asked, 850)
    with pytest.raises(ValueError, match=r"gives \[85\.0\] for \{'heat.*already has \[850\.0\].*noisy=True"):
        optimizer.tell([{"heat": 0.9, "mode": "fan"}, asked], [[1], [85]])
    assert optimizer.evaluations == 1
    with pytest.raises(ValueError, match=r"initial_values gives \[85\.0\]"):
        optimizer_of(12, initial=[asked, asked], initial_values=[[850], [85]])


def test_a_line_that_is_corrected_in_the_checkpoint_stands(tmp_path):
    path = tmp_path / "run"
    optimizer = optimizer_of(12, checkpoint=path)
    optimizer.tell(optimizer.ask()[0], 850)
    path.write_text(path.read_text("utf-8").replace("850.0", "85"), "utf-8")
    assert optimizer_of(12, checkpoint=path).result().front.tolist() == [[85]]


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("digits", [2, 17])
def test_each_row_of_a_growing_sheet_counts_once(noisy, restarts, digits, tmp_path):
    optimizer = optimizer_of(12, noisy=noisy, checkpoint=tmp_path / "run")
    rows = []
    for day in range(1, 5):
        for asked in optimizer.ask(3):
            tried = asked | {"heat": round(asked["heat"], digits)}
            rows.append(tried | {"loss": loss(tried) + day / 3})
        sheet = pd.read_csv(io.StringIO(pd.DataFrame(rows).to_csv()))
        if restarts:
            optimizer = optimizer_of(12, noisy=noisy, checkpoint=tmp_path / "run")
        optimizer.tell(sheet, sheet[["loss"]])
        assert (optimizer.evaluations, optimizer.pending) == (3 * day, [])
    assert optimizer.done


def test_a_noisy_solution_has_one_row_with_its_mean_and_count(tmp_path):
    setting = {"heat": 0.5, "mode": "fan"}
    starts = {"initial": [setting] * 3 + [setting | {"heat": 0.1}], "initial_values": [[71], [69], [32], [60]]}
    result = optimizer_of(9, noisy=True, checkpoint=tmp_path / "run", **starts).result()
    result.save(tmp_path / "result.json")
    for each in (result, gm.load_result(tmp_path / "run"), gm.load_result(tmp_path / "result.json")):
        assert each.to_frame()[["f1", "heat", "evaluations"]].values.tolist() == [[pytest.approx(172 / 3), 0.5, 3]]


def test_a_noisy_front_is_that_of_the_means_throughout():
    rng = np.random.default_rng(1)

    def function(bits):
        return (bits @ [1, 2] + rng.normal(0, 0.3), -(bits @ [1, 2])), [bits.sum() - 1.5 + rng.normal(0, 0.6)]

    problem = gm.Problem(function, 2, maximize=True, noisy=True, constraints=True)
    result = gm.optimize(problem, gm.PAPER_VARIANTS["GA"], max_evaluations=201, seed=1, history=True)
    means = result.evaluated.groupby("bits").agg(f1=("f1", "mean"), g1=("g1", "mean"), count=("f1", "size"))
    table = result.to_frame().set_index("bits")
    assert list(table.index) == ["00", "10", "01"]
    assert table["f1"].tolist() == pytest.approx(means["f1"][table.index].tolist())
    assert table["evaluations"].tolist() == means["count"][table.index].tolist()
    assert next(result.fronts([201])) == pytest.approx(result.front)

    calls = []
    fresh = result.reevaluate(gm.Problem(lambda bits: calls.append(bits) or (bits[0], bits[1]), 2, maximize=True), 7)
    assert len(calls) == 3 * 7
    assert fresh.to_frame()[["f1", "f2", "evaluations"]].values.tolist() == [[0, 1, 7], [1, 0, 7]]


def test_ask_and_tell_misused():
    problem, options = (
        gm.Problem(ones_and_zeros, 30, maximize=True),
        {"max_evaluations": 300, "seed": 1, "batch_size": 4},
    )
    optimizer = gm.Optimizer(problem, **options)
    asked = optimizer.ask()
    optimizer.tell(asked[2], ones_and_zeros(asked[2]))
    for strings in (asked[2], 1 - asked[0], asked[[0, 0]], asked[[1, 2]]):
        with pytest.raises(ValueError, match=r"tell got the string [01]{30}, which was never asked for or has already"):
            optimizer.tell(strings, problem.evaluate(strings))
    with pytest.raises(ValueError, match="NaN"):
        optimizer.tell(asked[:2], [[1, 2], [np.nan, 2]])
    assert optimizer.evaluations == len(optimizer.result().front) == 1
    assert np.array_equal(optimizer.ask(), asked[[0, 1, 3]])
    while not optimizer.done:
        optimizer.tell(asked := optimizer.ask(), problem.evaluate(asked))
    assert same_run(optimizer.result(), gm.optimize(problem, **options))
