"""Scores that can be compared: their references, sweeps, classes of instances, and a store read as a study."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, as_function
from test_comparison import study_of
from test_loop import Shared

import moeadgm_lib as gm
from moeadgm_lib import plain

QUICK = {"runs": 4, "max_evaluations": 250, "workers": 1, "progress": False}
LANDSCAPES = [gm.instance(f"rmnk_{rho}_2_20_{k}_0") for rho in (0, 0.7) for k in (1, 2)]


@pytest.mark.parametrize("indicator", ["hypervolume", "igd_plus", "epsilon", "igd", "optimal_points"])
def test_joined_studies_are_refused_and_a_shared_store_scores_them_together(indicator, tmp_path):
    names = ["random", "PLS"]
    apart = [gm.run_study(LANDSCAPES[0], gm.RIVALS[name], store=tmp_path, **QUICK) for name in names]
    for analysis in (gm.compare, gm.rank_table):
        with pytest.raises(ValueError, match=r"different references.*gm\.load_study"):
            analysis(pd.concat(apart), indicator)
    together = gm.run_study(LANDSCAPES[0], [gm.RIVALS[name] for name in names], **QUICK)
    pd.testing.assert_frame_equal(gm.load_study(tmp_path), together)


def test_studies_with_an_exact_front_may_be_joined_and_a_csv_file_still_compares(tmp_path):
    joined = pd.concat(gm.run_study(gm.LOTZ(20), gm.RIVALS[name], **QUICK) for name in ("random", "GSEMO"))
    joined.to_csv(tmp_path / "study.csv")
    assert gm.compare(pd.read_csv(tmp_path / "study.csv"), "igd_plus").table["verdict"].tolist() == ["", "+"]


def test_a_change_of_unit_changes_no_score_but_the_papers_igd():
    def study(scales):
        problem = as_function(LANDSCAPES[0], lambda values: values * scales)
        return gm.run_study(problem, [gm.RIVALS["random"], gm.RIVALS["GSEMO"]], **QUICK)

    first, second = study([1, 1]), study([1, 1000])
    for column in ("igd_plus", "epsilon"):
        assert second[column].tolist() == pytest.approx(first[column].tolist())
    assert second["hypervolume"].tolist() == pytest.approx((1000 * first["hypervolume"]).tolist())
    assert second["igd"].sum() > 10 * first["igd"].sum()


def test_scores_on_paper():
    problem = gm.Problem(lambda bits: (4, 20), 1, maximize=True, pareto_front=[[0, 40], [4, 30], [8, 0]])
    [row] = gm.run_study(problem, **QUICK | {"runs": 1}).itertuples()
    assert row.igd_plus == pytest.approx((20 / 40 + 10 / 40 + 4 / 8) / 3)
    assert row.epsilon == 0.5
    assert row.hypervolume == pytest.approx((4 + 0.8) * (20 + 4))


def test_poor_runs_are_told_apart():
    volumes = gm.run_study(gm.BiTrap(100), gm.RIVALS["random"], **QUICK)["hypervolume"]
    assert volumes.min() > 0
    assert volumes.nunique() == 4


class Hot(plain.MOEAD):
    tau = 0.1


def test_a_sweep_sets_arguments_attributes_and_a_models_settings():
    variants = gm.sweep(Hot, tau=np.array([0.1, 0.3]), neighbors=[5, 20])
    assert [(each.tau, each.neighbors) for each in variants.values()] == [(0.1, 5), (0.1, 20), (0.3, 5), (0.3, 20)]
    assert list(variants)[1] == "Hot, tau=0.1, neighbors=20"
    assert len({str(each.describe()) for each in variants.values()}) == 4
    [tree] = gm.sweep(gm.PAPER_VARIANTS["Tree-ds"], threshold=[None], ds=[False]).values()
    assert (tree.model.threshold, tree.ds, tree.ties_replace) == (None, False, False)


@pytest.mark.parametrize(
    ("algorithm", "settings", "message"),
    [
        (Hot, {"tua": [1]}, "cannot be made with tua"),
        (gm.MOEAD(), {"tau": [1]}, "no setting 'tau'"),
        (Hot, {"tau": 0.3}, "must be a list"),
        (Hot, {"tau": [1, 1]}, "Give each value once"),
        (Hot, {}, "needs a setting"),
    ],
)
def test_a_bad_sweep_is_refused(algorithm, settings, message):
    with pytest.raises(ValueError, match=message):
        gm.sweep(algorithm, **settings)


def swept_study(store):
    variants = gm.sweep(gm.PAPER_VARIANTS["UMDA"], neighbors=[5, 20], prior=["1/22", "1/52"])
    problems = [*LANDSCAPES[:2], gm.LOTZ(20)]
    return gm.run_study(problems, variants | {"PLS": gm.RIVALS["PLS"]}, store=store, **QUICK | {"runs": 2})


def test_a_study_has_settings_and_traits_as_columns_and_loads_as_it_was(tmp_path):
    study = swept_study(tmp_path)
    assert study["neighbors"][:10].fillna(0).tolist() == [5] * 4 + [20] * 4 + [0] * 2
    assert study["k"].fillna(0).tolist() == [1] * 10 + [2] * 10 + [0] * 10
    pd.testing.assert_frame_equal(gm.load_study(tmp_path), study)

    first_panel = gm.plot_sweep(study, "neighbors", "igd_plus").axes[0]
    assert [line.get_label() for line in first_panel.lines] == ["UMDA, prior=1/22", "UMDA, prior=1/52", "PLS"]
    assert first_panel.lines[0].get_ydata().tolist() == [study["igd_plus"][:2].mean(), study["igd_plus"][4:6].mean()]
    assert [label.get_text() for label in gm.plot_sweep(study, "prior").axes[0].get_xticklabels()] == ["1/22", "1/52"]


def test_the_stored_study_of_its_first_release_opens(tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "fixtures" / "study_v1.zip", tmp_path)
    table = gm.load_study(tmp_path)
    then = pd.read_csv(tmp_path / "table.csv").drop(columns="reference_point")
    pd.testing.assert_frame_equal(table[then.columns], then)


def test_a_store_of_an_earlier_release_opens_as_a_study(tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "fixtures" / "store_0.2.0.zip", tmp_path)
    table = gm.load_study(tmp_path)
    assert len(table) == len(gm.load_runs(tmp_path)) == table["variant"].nunique()
    assert {"Tree-ds", "Tree-ds #2"} <= set(table["variant"])


def test_after_a_change_of_mind_the_latest_study_counts(tmp_path):
    gm.run_study(gm.LOTZ(20), [gm.RIVALS["random"], gm.RIVALS["PLS"]], store=tmp_path, **QUICK)
    latest = gm.run_study(gm.LOTZ(20), gm.RIVALS["PLS"], store=tmp_path, **QUICK | {"max_evaluations": 99})
    with pytest.warns(UserWarning, match="random had another budget or cache"):
        pd.testing.assert_frame_equal(gm.load_study(tmp_path), latest)


def ones_twice(n_bits, weight=1):
    return gm.Problem(lambda bits: (weight * bits.sum(), -bits.sum()), n_bits, maximize=True, name="ones")


def test_problems_of_one_name_in_one_store_keep_their_rows(tmp_path):
    for problem in (ones_twice(10), ones_twice(20), ones_twice(20, weight=2)):
        gm.run_study(problem, gm.RIVALS["random"], store=tmp_path, **QUICK)
    counts = gm.load_study(tmp_path).groupby(["problem", "n_bits"]).size()
    assert counts.to_dict() == {("ones", 10): 4, ("ones", 20): 4, ("ones #2", 20): 4}


def test_variants_of_one_name_and_other_fronts_in_one_store_keep_their_rows(tmp_path):
    theirs = {"theirs": [[[1, 1]]]}
    gm.run_study(gm.LOTZ(20), gm.MOEAD(neighbors=5), store=tmp_path, other_fronts=theirs, **QUICK)
    for _ in range(2):
        gm.run_study(gm.LOTZ(20), gm.MOEAD(neighbors=9), store=tmp_path, **QUICK)
    table = gm.load_study(tmp_path, keep_results=True)
    assert table["variant"].value_counts().to_dict() == {"Tree #2": 4, "Tree": 4, "theirs": 1}
    assert table.query("variant == 'Tree'")["result"].iloc[0].algorithm["neighbors"] == 9


@pytest.mark.filterwarnings("error")
def test_a_store_that_macos_has_copied_loads(tmp_path):
    study = gm.run_study(gm.LOTZ(20), gm.RIVALS["random"], store=tmp_path, **QUICK)
    for path in list(tmp_path.iterdir()):
        path.with_name(f"._{path.name}").write_bytes(b"\0\5\26\7Mac OS X")
    assert gm.load_study(tmp_path).equals(study)
    assert len(gm.load_runs(tmp_path)) == 4


BY_GENERATIONS = {"runs": 2, "generations": 5, "workers": 1, "progress": False}
OF_THE_PAPER = {"Tree": gm.PAPER_VARIANTS["Tree"], "closest": gm.READINGS["closest"]["Tree-ds"]}


@pytest.mark.parametrize("other", [gm.ProbeMix(), Hot(model=plain.GA()), gm.MOEAD(model=Shared())])
def test_beside_anything_but_the_method_itself_generations_stand_for_evaluations(other, tmp_path):
    study = gm.run_study(gm.BiTrap(30), OF_THE_PAPER | {"other": other}, store=tmp_path, **BY_GENERATIONS)
    assert set(study["evaluations"]) == {201 * 6}
    assert not any("unequal" in note for note in gm.compare(study).notes)
    assert gm.load_study(tmp_path).equals(study)


def test_variants_of_the_method_itself_get_generations_and_a_note_on_their_evaluations():
    variants = OF_THE_PAPER | {"plain": plain.MOEAD(model=plain.GA())}
    study = gm.run_study(gm.BiTrap(30), variants, **BY_GENERATIONS)
    assert set(study["stop_reason"]) == {"generations"}
    assert any("unequal: closest made" in note for note in gm.compare(study).notes)


def test_a_given_front_that_one_point_beats_whole_is_refused():
    def study(front):
        return gm.run_study(as_function(gm.OneMinMax(12), pareto_front=front), gm.RIVALS["random"], **QUICK)

    with pytest.raises(ValueError, match="beats every point of its given front"):
        study(gm.OneMinMax(6).pareto_front)
    assert len(study([[0, 11], [11, 0]])) == 4, "a run may improve on the best known points"


def test_a_row_for_each_class_of_instances():
    low, high = list(range(5)), list(range(10, 15))
    study = study_of([[low, high], [low, low], [high, low], [low, high]])
    study["rho"] = np.repeat([0, 0, 0.7, np.nan], 10)
    comparison = gm.compare(study, by="rho")
    rows = comparison.table[comparison.table["variant"] == "B"]
    assert rows[["problems", "mean_rank", "better", "worse", "alike"]].to_numpy().tolist() == [
        [2, 1.25, 1, 0, 1],
        [1, 2, 0, 1, 0],
        [1, 1, 1, 0, 0],
    ]
    assert r"0 & 1.75 & \textbf{1.25 (1/0/1)} \\" in comparison.to_latex()
    assert comparison.by_problem.equals(gm.compare(study).table)
    with pytest.raises(ValueError, match="varies within one problem"):
        gm.compare(study.assign(rho=np.arange(40)), by="rho")


def test_a_comparison_notes_the_runs_that_stalled():
    study = study_of([[[1, 2], [3, 4]]]).assign(stop_reason=["max_evaluations"] * 3 + ["stalled"])
    assert "kept their fronts: B in 1 of 2 runs." in gm.compare(study).notes[-1]


def cost_and_gain(bits):
    return bits.sum(), 10 * bits.sum()


@pytest.mark.parametrize("columns", [["cost", "gain"], ["gain", "cost"]])
def test_labelled_points_go_to_the_objectives_by_name(columns):
    points = [[0, 0], [1, 10], [2, 20]]
    front = pd.DataFrame(points, columns=["cost", "gain"])[columns]
    corner = pd.Series({"cost": 3, "gain": -1})[columns]
    volume = 3 * 1 + 2 * 10 + 1 * 10
    problem = gm.Problem(cost_and_gain, 2, maximize=[False, True], names=["cost", "gain"], pareto_front=front)
    assert problem.pareto_front.tolist() == points
    assert gm.count_optimal(front[["cost", "gain"]], front) == 3
    assert gm.hypervolume(front[["cost", "gain"]], corner, maximize=[False, True]) == volume

    options = {"max_evaluations": 9, "target": front}
    result = gm.optimize(problem, history=True, **options)
    assert result.stop_reason == "target"
    assert result.hypervolume(corner) == volume
    assert result.progress(front, by="evaluations")["optimal_points"].iloc[-1] == 3
    assert result.plot(reference=front).dataLim.bounds == (0, 0, 2, 20)

    options |= {"runs": 1, "workers": 1, "progress": False}
    study = gm.run_study(problem, other_fronts={"theirs": [front]}, reference_point=corner, **options)
    assert study[["optimal_points", "hypervolume"]].to_numpy().tolist() == [[3, volume]] * 2
    assert study["stop_reason"][0] == "target"


def test_points_with_only_some_of_the_names_are_refused():
    front = pd.DataFrame([[10, 1]], columns=["profit", "cost"])
    with pytest.raises(ValueError, match="pareto_front have no 'gain'"):
        gm.Problem(cost_and_gain, 2, maximize=[False, True], names=["cost", "gain"], pareto_front=front)
