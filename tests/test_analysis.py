import moocore
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import moeadgm_lib as gm
from moeadgm_lib.analysis import curves, ranks, tables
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


def test_effect_sizes_and_verdicts():
    assert ranks.superiority([1, 2, 3], [2, 2])[0] == 0.5 and ranks.superiority([1, 1], [1, 1]) == (0.5, 1)
    assert [ranks.verdict(passed) for passed in ([1, 1], [1, 0], [1, 0, 0], [])] == [
        "holds",
        "holds in part",
        "does not hold",
        "not tested",
    ]


def test_agreement_by_hand():
    runs = pd.DataFrame({"n_bits": 30, "variant": "GA", "optimal_points": [4, 6] * 15, "igd_rms": 1.0, "igd": 0.5})
    printed = pd.DataFrame({"n_bits": [30], "variant": "GA", "optimal_points": 4.0, "igd": 1.05})
    table = tables.beside_paper(runs, printed).set_index("indicator")
    deviation = np.sqrt(30 / 29)
    assert table["margin"]["optimal_points"] == pytest.approx(2.045 * deviation / np.sqrt(30), rel=1e-3)
    assert table["z"][:2].tolist() == pytest.approx(
        [1 / (deviation * np.sqrt(2 / 30)), -0.05 / (0.15 * np.sqrt(2 / 30))]
    )
    assert table["agrees"].tolist() == [False, True, False]


def test_names_stay_text(tmp_path):
    table = pd.DataFrame({"=sum(A1)": ["@x", r"\input{a}_50%<b>"], "value": [-1.5, 2]})
    files.write_csv(tmp_path / "table.csv", table)
    assert (tmp_path / "table.csv").read_text("utf-8").splitlines()[:2] == ["'=sum(A1),value", "'@x,-1.5"]
    assert r"\textbackslash{}input\{a\}\_50\%" in tables.to_latex(table) and "<b>" not in tables.to_html(table)


def test_edge_shares_against_chance():
    problem = gm.BiTrap(20, shuffle=1)
    runs = gm.run_study(
        problem, gm.MOEAD(), runs=1, generations=5, edges=[0], workers=1, keep_results=True, progress=False
    )
    counts, row = runs["result"][0].edge_counts[0], curves.edge_shares(runs.assign(neighbors=20), problem).iloc[0]
    assert row["chance"] == 4 / 19
    assert row["share"] == sum(counts[np.ix_(block, block)].sum() for block in problem.blocks) / counts.sum()
