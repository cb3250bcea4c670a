"""The archived scores are what today's code gives, and a user's entry appears among them."""

import functools

import pandas as pd
import pytest
from running_notebooks import opened
from test_own_algorithm import ideas  # noqa: F401, a fixture

import moeadgm_lib as gm
from moeadgm_lib.notebook import suite
from moeadgm_lib.notebook.lab import published

pytestmark = pytest.mark.slow
study = functools.partial(gm.run_study, workers=1, progress=False, keep_results=True)


def test_the_archive_is_whole_and_of_todays_revisions():
    scores = published("leaderboard")
    assert len(suite.instances()) == 20
    assert set(scores.groupby(["variant", "problem", "budget"]).size()) == {suite.RUNS}
    assert len(scores) == len(suite.ARCHIVED) * 20 * len(suite.BUDGETS) * suite.RUNS
    revisions = {name: {algorithm.describe()["revision"]} for name, algorithm in suite.ARCHIVED.items()}
    assert scores.groupby("variant")["revision"].agg(set).to_dict() == revisions


@pytest.mark.parametrize(("place", "name"), list(enumerate(suite.ARCHIVED)))
def test_an_archived_entry_gets_its_scores_again(place, name):
    entries = suite.entries(name, published("leaderboard_populations"))
    [algorithm] = [each for each, budgets in entries if 1000 in budgets]
    names = list(suite.instances())[place::11]
    again = suite.scores(study, {name: algorithm}, published("leaderboard_boxes"), [1000], names=names, runs=1)
    both = again.merge(published("leaderboard"), on=["variant", "problem", "run", "budget"])
    assert both["hypervolume_x"].tolist() == pytest.approx(both["hypervolume_y"].tolist(), abs=2e-7)
    assert len(both) == len(names)


def test_only_an_algorithm_whose_rows_were_deleted_is_run_again(monkeypatch):
    stored = published("leaderboard")
    kept = {name: rows for name, rows in stored.groupby("variant") if name != "GA-ds"}
    monkeypatch.setattr(suite, "scores", functools.partial(suite.scores, names=["bitrap_100"], runs=1))
    whole = suite.archive(study, published("leaderboard_boxes"), published("leaderboard_populations"), kept)
    is_expected = (stored["variant"] != "GA-ds") | (stored["problem"] == "bitrap_100") & (stored["run"] == 0)
    pd.testing.assert_frame_equal(whole, stored[is_expected].reset_index(drop=True))


def test_a_score_on_paper():
    box = pd.DataFrame({"low": [10, 0], "high": [20, 4]})
    front = pd.DataFrame([[15, 4], [20, 1], [5, 9]]).to_numpy()
    assert suite.share_of_box(front, box) == 0.5 + 0.5 * 0.25


def test_only_the_users_entry_runs_and_no_other_score_moves(ideas, checkout, monkeypatch):  # noqa: F811
    monkeypatch.setattr(suite, "scores", functools.partial(suite.scores, runs=1))
    with opened("leaderboard") as reader:
        said = reader.set(variants="ideas.py:GSEMO", max_evaluations=1000).run_all()
    assert len(gm.load_runs(checkout.root / ".runs" / "notebooks")) == 20
    assert "my GSEMO" in said
    ours = pd.read_csv(checkout.root / "trials" / "figures" / "leaderboard_instances.csv")
    theirs = pd.read_csv(checkout.root / "figures" / "leaderboard_instances.csv")
    both = ours.merge(theirs, on=["budget", "problem", "variant"])
    assert len(both) == 20 * len(suite.ARCHIVED)
    assert both["median_x"].equals(both["median_y"])
    assert "my GSEMO" in (checkout.root / "trials" / "figures" / "leaderboard_classes.tex").read_text("utf-8")
