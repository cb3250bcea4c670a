import itertools
import re

import moocore
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import moeadgm_lib as gm
from moeadgm_lib.analysis import latex, plots, ranks, tables
from moeadgm_lib.notebook import edge_shares, interval, is_best, means, over_time, plot_attainment, superiority
from moeadgm_lib.storage import files


def test_the_papers_printed_igd_is_a_root_mean_square():
    front = gm.BiTrap(30).pareto_front
    missing_one = np.delete(front, 3, axis=0)
    assert round(3 * gm.igd(missing_one, front, power=2) / 30, 3) == 0.053
    assert round(3 * gm.igd(missing_one, front) / 30, 3) == 0.020
    assert gm.count_optimal([*missing_one, missing_one[0], (0, 0)], front) == 6


@given(seed=st.integers(0, 1000), n_objectives=st.integers(2, 4))
def test_indicators_agree_with_moocore_in_any_directions(seed, n_objectives):
    rng = np.random.default_rng(seed)
    front, reference, up = (
        rng.random((7, n_objectives)),
        rng.random((9, n_objectives)),
        (rng.random(n_objectives) < 0.5).tolist(),
    )
    corner = np.where(up, -0.1, 1.1)
    assert gm.igd(front, reference) == pytest.approx(moocore.igd(front, reference))
    assert gm.igd_plus(front, reference, maximize=up) == pytest.approx(moocore.igd_plus(front, reference, maximise=up))
    volume = moocore.hypervolume(front, ref=corner, maximise=up)
    assert gm.hypervolume(front, corner, maximize=up) == pytest.approx(volume)
    assert gm.hypervolume(front, corner, maximize=up, exact=False) == pytest.approx(volume, rel=0.02)


def test_an_empty_front_gets_the_worst_scores():
    assert gm.igd([], [[1, 2]]) == gm.igd_plus(np.zeros((0, 2)), [[1, 2]], maximize=True) == np.inf
    assert gm.count_optimal([], [[1, 2]]) == gm.hypervolume([], [0, 0], maximize=True) == 0


def test_counting_allows_rounding_and_no_more():
    assert gm.count_optimal([[0.1 + 0.2, 1e9]], [[0.3, 1e9]]) == 1
    assert gm.count_optimal([[0.3, 1e9 - 1]], [[0.3, 1e9]]) == 0


def test_our_rule_gives_47_of_the_papers_48_final_ranks():
    printed = pd.read_csv(ROOT / "data" / "paper_table2.csv")
    ours = printed.groupby(["indicator", "n_bits"])["mean_rank"].transform(ranks.final_ranks, 30)
    assert printed[ours != printed["final_rank"]].iloc[:, :3].to_numpy().tolist() == [["optimal_points", 100, "GA-ds"]]


def test_rank_table_against_scipy():
    samples = np.random.default_rng(0).normal([[0], [0], [5]], size=(3, 20)).round()
    runs = pd.DataFrame({"problem": "p", "variant": np.repeat(list("cab"), 20), "igd": samples.ravel()})
    table = gm.rank_table(runs, "igd")
    assert np.allclose(table["mean_rank"], stats.rankdata(samples).reshape(3, 20).mean(axis=1))
    assert table["p_value"][0] == pytest.approx(stats.kruskal(*samples).pvalue)
    assert (table["final_rank"].tolist(), table["best"].tolist()) == ([1.5, 1.5, 3], [True, True, False])
    assert gm.rank_table(runs.assign(igd=1), "igd")["final_rank"].tolist() == [2, 2, 2]


def test_effect_sizes():
    assert superiority([1, 2, 3], [2, 2])[0] == 0.5
    assert superiority([1] * 4, [1] * 4) == (0.5, 1)


def test_a_mean_and_its_interval_by_hand():
    runs = pd.DataFrame({"variant": "GA", "optimal_points": [4, 6] * 15})
    [margin] = means(runs, ["optimal_points"], ["variant"])["margin"]
    assert margin == pytest.approx(2.045 * np.sqrt(30 / 29) / np.sqrt(30), rel=1e-3)
    assert interval(runs["optimal_points"]) == pytest.approx((5 - margin, 5 + margin))
    assert interval(pd.Series([0, 3]))[0] == 0, "no value is negative"


def test_ties_for_the_best_mean_are_all_marked():
    runs = pd.DataFrame({"problem": list("AAABB"), "variant": list("xyzxy"), "igd": [0.3, 0.1 + 0.2, 1, 3, 2]})
    runs["hypervolume"] = runs["igd"]
    table = means(runs, ["igd", "hypervolume"], ["variant"], best_of="variant")
    assert table["best"].tolist() == [True, True, False, False, True, False, False, True, True, False]
    assert is_best(pd.DataFrame([[1, 1, 2], [3, 2, np.nan]]), "mean_rank").to_numpy().tolist() == [[1, 1, 0], [0, 1, 0]]


def test_names_stay_text(tmp_path):
    table = pd.DataFrame({"=sum(A1)": ["@x", r"\input{a}_50%<b>"], "value": [-1.5, 2]})
    files.write_csv(tmp_path / "table.csv", table)
    assert (tmp_path / "table.csv").read_text("utf-8").splitlines()[:2] == ["'=sum(A1),value", "'@x,-1.5"]
    assert r"\textbackslash{}input\{a\}\_50\%" in latex.to_latex(table)
    assert "<b>" not in tables.to_html(table)


def test_edge_shares_against_chance():
    problem = gm.BiTrap(20, shuffle=1)
    runs = gm.run_study(
        problem, gm.MOEAD(), runs=1, generations=5, edges=[0], workers=1, keep_results=True, progress=False
    )
    counts, row = runs["result"][0].edge_counts[0], edge_shares(runs, problem).iloc[0]
    assert row["chance"] == 4 / 19
    assert row["share"] == sum(counts[np.ix_(block, block)].sum() for block in problem.blocks) / counts.sum()


@pytest.mark.parametrize(("n_points", "n_objectives"), [(36, 10), (81, 8), (801, 6)])
def test_an_approximate_hypervolume_is_within_the_error_that_it_states(n_points, n_objectives):
    points = np.random.default_rng(1).dirichlet(np.ones(n_objectives), n_points)
    with pytest.warns(UserWarning, match="approximated") as said:
        volume = gm.hypervolume(points, np.zeros(n_objectives), maximize=True)
    stated = float(re.search(r"([\d.]+)%", str(said[0].message))[1]) / 100
    assert stated < 0.01
    assert volume == pytest.approx(moocore.hypervolume(-points, ref=np.zeros(n_objectives)), rel=stated)


def front_of(points, maximize, names=None):
    problem = gm.Problem(None, len(points), maximize=maximize, names=names)
    return gm.Optimizer(problem, initial=np.eye(len(points)), initial_values=points).result()


@pytest.mark.parametrize("n_costs", [1, 2, 5])
def test_the_pick_is_a_compromise_however_many_objectives_rise_together(n_costs):
    stock = [[amount] + [3 * amount] * n_costs for amount in range(11)]
    assert front_of(stock, [True] + [False] * n_costs).pick()["f1"] == 5


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        ([[0, 100], [1, 1], [100, 0]], [1, 1]),  # a hollow front
        ([[0, 7, 100], [60, 7, 90], [80, 7, 50], [100, 7, 0]], [60, 7, 90]),  # an objective that never varies
        ([[0, 10, 10], [5, 5, 0], [10, 0, 0]], [5, 5, 0]),  # each point is the worst in something
        ([[0, 10], [10, 0]], [0, 10]),
        ([[1, 2, 3]], [1, 2, 3]),
    ],
)
def test_the_pick_is_a_corner_only_if_there_is_nothing_else(points, expected):
    assert front_of(points, True).pick().drop("bits").tolist() == expected


def test_a_limit_allows_for_rounding():
    result = front_of([[0.1 + 0.2, 0.7 + 0.1], [0.1, 0.1], [0.30001, 5]], [False, True], ["cost", "gain"])
    assert result.pick(weights={"gain": 1}, at_most={"cost": 0.3})["cost"] == 0.1 + 0.2
    assert result.pick(weights={"cost": 1}, at_least={"gain": 0.8})["gain"] == 0.7 + 0.1


def test_two_problems_of_one_size_are_never_averaged():
    problems = [gm.BiTrap(20), gm.LOTZ(20)]
    options = {"runs": 3, "generations": 3, "workers": 1, "progress": False, "keep_results": True, "history": True}
    runs = gm.run_study(problems, gm.PAPER_VARIANTS["GA"], **options)
    expected = [runs["igd"][:3].mean(), runs["igd"][3:].mean()]
    average = means(runs, ["igd"], ["variant"])
    assert average["problem"].tolist() == ["BiTrap(20)", "LOTZ(20)"]
    assert average["mean"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("indicator", ["optimal_points", "igd", "igd_rms", "igd_plus", "epsilon"])
def test_a_curve_passes_through_the_scores_of_shorter_runs(indicator):
    problems = [gm.BiTrap(20), gm.LOTZ(20)]
    options = {"runs": 3, "workers": 1, "progress": False, "keep_results": True, "history": True}
    whole = gm.run_study(problems, gm.PAPER_VARIANTS["GA"], generations=6, **options)
    shorter = gm.run_study(problems, gm.PAPER_VARIANTS["GA"], generations=2, **options)
    curve = over_time(whole, problems, indicator, by="generations", at=[2, 6])
    assert curve[indicator][::2].tolist() == pytest.approx(shorter[indicator].tolist())
    assert curve[indicator][1::2].tolist() == pytest.approx(whole[indicator].tolist())


def test_the_attainment_difference_is_blue_where_only_the_first_gets():
    options = {"runs": 3, "max_evaluations": 300, "workers": 1, "progress": False, "keep_results": True}
    study = gm.run_study(gm.OneMinMax(40), {"ours": gm.ProbeMix(), "random": gm.RIVALS["random"]}, **options)
    for first, second, is_blue in [("ours", "random", True), ("random", "ours", False)]:
        red, _, blue, _ = plot_attainment(study, first, second).axes[0].collections[0].get_facecolors().mean(axis=0)
        assert (blue > red) == is_blue


def test_hypervolume_with_mixed_directions():
    points = [(1, 1), (2, 2), (3, 4), (0, 9)]
    problem = gm.Problem(lambda bits: points[bits @ [1, 2]], 2, maximize=[True, False])
    assert gm.hypervolume(points[:3], (0, 5), maximize=[True, False]) == 8
    assert gm.optimize(problem, max_evaluations=10).hypervolume((0, 5)) == 8
    with pytest.warns(UserWarning, match="No point is better"):
        gm.hypervolume(points[:3], (5, 0), maximize=[True, False])
    study = gm.run_study(problem, runs=3, max_evaluations=10, reference_point=(0, 5), workers=1, progress=False)
    assert set(study["hypervolume"]) == {8}
    assert set(study["reference_point"]) == {(0, 5)}
    assert gm.run_study(problem, runs=5, max_evaluations=2, workers=1, progress=False)["reference_point"].nunique() == 1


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


def test_any_name_appears_in_a_legend_as_typed():
    names = ["$\\bad$", "_mine"]
    figure, [ax] = plots.panels(1)
    table = pd.DataFrame(itertools.product(names, [1, 2], [3, 4]), columns=["variant", "x", "y"])
    plots.plot_curves(table, "x", "y", ax, plots.styles(names))
    plots.shared_legend(figure)
    figure.canvas.draw()
    assert {text.get_text() for text in figure.legends[0].get_texts()} == set(names)
