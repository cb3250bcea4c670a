"""What each release stored opens whole, and carries on. stored_by_releases.py has written it."""

import io
import shutil
import sys

import pandas as pd
import pytest
import stored_by_releases as user
from helpers import ROOT

import moeadgm_lib as gm
from moeadgm_lib.studies import plan

PROBLEMS = {
    "bits": user.on_bits,
    "random": lambda: user.on_bits(user.slightly_random),
    "continued": user.on_bits,
    "variables": user.on_variables,
    "logarithms": user.on_logarithms,
    "widened": lambda: user.on_variables(8),
}
HAS = {"0.1.0": 3, "0.2.0": 4, "0.3.0": 6, "0.4.0": 6, "0.5.0": 6}  # so many of those, from the first
RUNS = [(release, name) for release, count in HAS.items() for name in list(PROBLEMS)[:count]]
IS_THEIR_PYTHON = sys.version_info[:2] == (3, 11)  # whose bytecode the fixtures know the functions by
OPTIONS = {"algorithm": gm.ProbeMix(), "seed": 1, "on_error": "record", "trust_checkpoint": not IS_THEIR_PYTHON}


@pytest.fixture
def folder(release, tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "fixtures" / f"stored_by_{release}.zip", tmp_path)
    return tmp_path


def assert_shows(table, path, count=30):
    """The table that the release itself showed. A logarithmic Integer has other bits now."""
    theirs = pd.read_csv(path, dtype={"bits": str})
    columns = [name for name in theirs if name != "bits" or "depth" not in theirs]
    ours = pd.read_csv(io.StringIO(table[columns][:count].to_csv(index=False)), dtype={"bits": str})
    assert ours.equals(theirs[columns])


@pytest.mark.parametrize(("release", "name"), RUNS)
def test_a_result_opens_whole_and_starts_a_run(release, name, folder):
    result = gm.load_result(folder / f"{name}.json")
    assert_shows(result.evaluated, folder / f"{name}.csv")
    problem = PROBLEMS[name]()
    assert problem.evaluate(result.solutions) == pytest.approx(result.front, abs=0.1 * (name == "random"), rel=1e-9)
    result.save(folder / "again.json")
    assert gm.load_result(folder / "again.json") == result
    trusts = {"trust_checkpoint": True} if name == "random" else {}  # nothing says that its function is the same
    started = gm.optimize(problem, initial=result, max_evaluations=5, **OPTIONS | trusts)
    assert len(started.records()) == len(result.records()) + 5


@pytest.mark.parametrize("release", ["0.4.0", "0.5.0"])
def test_a_result_keeps_its_reports(release, folder):
    pd.testing.assert_frame_equal(gm.load_result(folder / "reports.json").reports, pd.read_csv(folder / "reports.csv"))


@pytest.mark.parametrize(("release", "name"), RUNS)
def test_a_checkpoint_opens_whole_and_carries_on(release, name, folder):
    path = folder / f"{name}.jsonl"
    opened = gm.load_result(path, maximize=[True, False])
    assert opened.evaluated.iloc[:, 2:4].equals(
        gm.load_result(folder / f"{name}.json").evaluated.iloc[:, 2:4].set_axis(opened.names, axis=1)
    )
    initial = gm.load_result(folder / "earlier.json") if name == "continued" else None
    for budget in (35, 40):
        result = gm.optimize(PROBLEMS[name](), max_evaluations=budget, checkpoint=path, initial=initial, **OPTIONS)
        assert result.evaluations == gm.load_result(path).evaluations == budget
        assert_shows(result.evaluated, folder / f"{name}.csv")


@pytest.mark.skipif(not IS_THEIR_PYTHON, reason="another Python has other bytecode")
@pytest.mark.parametrize("release", ["0.5.0"])
def test_a_checkpoint_knows_the_settings_of_a_search_in_python(release, folder):
    options = {"max_evaluations": 40, "seed": 1}
    path = folder / "own_search.jsonl"
    with pytest.raises(ValueError, match="chance differs"):
        gm.optimize(user.on_bits(), user.own_search(chance=0.5), checkpoint=path, **options)
    resumed = gm.optimize(user.on_bits(), user.own_search(), checkpoint=path, **options)
    assert resumed.evaluated.equals(gm.optimize(user.on_bits(), user.own_search(), **options).evaluated)


@pytest.mark.skipif(not IS_THEIR_PYTHON, reason="another Python computes the runs again")
@pytest.mark.parametrize("release", HAS)
def test_a_store_opens_and_is_reused(release, folder, monkeypatch):
    problems = {"store_bits": user.on_bits(), "store_variables": user.on_variables(10)}
    for store in folder.glob("store_*"):
        stored = gm.load_runs(store)
        assert stored["evaluations"].tolist() == [30, 30]
        if stored["revision"][0] == gm.ProbeMix.REVISION:
            computed = gm.run_study(problems[store.name], gm.ProbeMix(), **user.STUDY)
            with monkeypatch.context() as patch:
                patch.setattr(plan, "optimize", None)
                assert gm.run_study(problems[store.name], gm.ProbeMix(), store=store, **user.STUDY).equals(computed)
