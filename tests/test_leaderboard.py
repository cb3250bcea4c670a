"""The archived scores are what today's code gives, every size was chosen alike, and a user's entry joins them."""

import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, always
from running_notebooks import opened
from test_own_algorithm import ideas  # noqa: F401, a fixture

import moeadgm_lib as gm
from moeadgm_lib import plain
from moeadgm_lib.notebook import as_algorithms, load, published

pytestmark = pytest.mark.slow
suite = load("suite.py")
ARCHIVED = [case for case in itertools.product(suite.CODE, suite.BUDGETS) if case not in suite.TOO_SLOW]
SIZES = {"subproblems": 10, "neighbors": 3}


def test_the_archive_is_whole_small_and_of_todays_revisions():
    scores = published("leaderboard")
    counts = scores.groupby(["variant", "budget", "problem"]).size()
    for name, budget in ARCHIVED:
        assert set(counts[name, budget].index) == set(suite.problems())
    assert set(counts) == {suite.RUNS}
    assert len(suite.problems()) == 26
    assert (ROOT / "data" / "leaderboard.csv").stat().st_size < 2_000_000
    revisions = {name: {suite.entry(suite.code(name, 1000)).describe()["revision"]} for name in suite.CODE}
    assert scores.groupby("variant")["revision"].agg(set).to_dict() == revisions


@pytest.mark.parametrize(
    "name", always(suite.CODE, "GSEMO", "NSGA-II", "Tree-ds, as written", "DRA, as written", "ScreenMix")
)
def test_an_archived_entry_gets_its_scores_again(name):
    place = list(suite.CODE).index(name)
    problems = dict(list(suite.problems().items())[place :: len(suite.CODE)])
    again = suite.run(name, suite.code(name, 1000), 1000, problems, runs=1, workers=1, progress=False)
    both = again.merge(published("leaderboard"), on=["variant", "problem", "run", "budget"])
    assert len(both) == len(problems)
    assert both["hypervolume_x"].tolist() == pytest.approx(both["hypervolume_y"].tolist(), abs=2e-7)


def test_every_size_around_a_chosen_one_was_tried_and_none_is_at_the_grids_edge():
    tried = published("leaderboard_populations")
    for name, budget in [case for case in ARCHIVED if "{population}" in suite.CODE[case[0]]]:
        best = suite.chosen_size(name, budget)
        rows = tried[(tried["variant"] == name) & (tried["budget"] == budget)]
        assert set(suite._around(tuple(best.values()))) <= set(rows[list(best)].itertuples(index=False, name=None))
        assert best["population"] in suite.POPULATIONS[1:-1]
        assert best.get("neighbors", 2) in suite.NEIGHBORS[1:-1]


def test_only_rows_that_were_deleted_are_made_again(monkeypatch):
    stored = published("leaderboard")
    is_deleted = (stored["variant"] == "ProbeMix") & (stored["problem"] == "bitrap_100") & (stored["budget"] == 1000)
    tables = {"leaderboard": stored[~is_deleted]}
    monkeypatch.setattr(suite, "published", lambda name: tables[name] if name in tables else published(name))
    monkeypatch.setattr(suite, "BUDGETS", [1000])
    monkeypatch.setattr(suite, "_save", tables.__setitem__)
    suite.complete_archive(workers=1, progress=False)
    assert len(tables["leaderboard"]) == len(stored)
    assert tables["leaderboard"][-10:].to_numpy().tolist() == stored[is_deleted].to_numpy().tolist()


def test_a_score_on_paper():
    box = pd.DataFrame({"low": [10, 0], "high": [20, 4]})
    front = np.array([[15, 4], [20, 1], [5, 9]])
    assert suite.share_of_box(front, box) == 0.5 + 0.5 * 0.25


def test_the_surrogate_reads_a_cubic_off_exactly():
    def cubic(bits):
        head = bits[:3].sum()
        tail = bits[3:].sum()
        return 5 * bits[:3].prod() - head - tail, tail - head**2

    problem = gm.Problem(cubic, 12, maximize=True)
    exact = gm.optimize(problem, gm.RIVALS["random"], max_evaluations=10**5, seed=1)
    found = gm.optimize(problem, load("surrogate.py").Surrogate(model_evaluations=500), max_evaluations=110, seed=1)
    assert found.front.tolist() == exact.front.tolist()


class Nothing(plain.MOEAD):
    pass


class Narrow(plain.MOEAD):
    neighbors = 2
    max_replacements = 1

    def schedule(self):
        return super().schedule()[::-1]


def test_an_entry_gets_the_sizes_unless_it_states_one():
    entries = as_algorithms([Nothing, Narrow], sizes=SIZES)
    assert (entries["Nothing"].subproblems, entries["Nothing"].neighbors) == (10, 3)
    assert (entries["Narrow"].subproblems, entries["Narrow"].neighbors) == (None, 2)


def test_an_entrys_twin_has_its_settings_and_nothing_else():
    class Coins:
        def learn(self, selected, rng):
            pass

        def sample(self, rng):
            return rng.random(10) < 0.5

    entries = as_algorithms([Narrow, Coins(), "PLS"], sizes=SIZES)
    twins = {name: suite.unchanged(each, "as_written") for name, each in entries.items()}
    assert type(twins["Narrow"]) is plain.MOEAD
    assert (twins["Narrow"].neighbors, twins["Narrow"].max_replacements) == (2, 1)
    assert (type(twins["Coins"].model), twins["Coins"].subproblems) == (plain.Tree, 10)
    assert twins["PLS"] is None


def test_only_the_users_entries_run_and_no_other_score_moves(ideas, checkout, monkeypatch):  # noqa: F811
    monkeypatch.setattr(load("suite.py"), "RUNS", 1)
    with opened("leaderboard") as reader:
        reader.set(variants="[mine, ideas.py:GSEMO]", max_evaluations=1000)
        reader.replace("Replace this cell", "class Same(plain.MOEAD):\n    model = plain.GA()\nmine = Same")
        said = reader.run_all()
    assert len(gm.load_runs(checkout.root / ".runs" / "notebooks")) == 3 * 26
    assert said.index("Same is not told apart from `plain.MOEAD`") < said.index("all twenty:")
    ours = pd.read_csv(checkout.root / "trials" / "figures" / "leaderboard_instances.csv")
    theirs = pd.read_csv(checkout.root / "figures" / "leaderboard_instances.csv")
    both = ours.merge(theirs, on=["budget", "problem", "variant"])
    assert len(both) == 26 * len(suite.CODE)
    assert both["median_x"].equals(both["median_y"])
    assert "my GSEMO" in (checkout.root / "trials" / "figures" / "leaderboard_classes.tex").read_text("utf-8")
