"""data/ must be what today's code computes."""

import numpy as np
import pytest
from helpers import ROOT, same_run

import moeadgm_lib as gm
from moeadgm_lib.studies.store import read_runs

PACKS = sorted((ROOT / "data").glob("*.json.xz"))


def rebuild(described):
    fields = {
        name: rebuild(value) if name == "model" else value
        for name, value in described.items()
        if name not in ("name", "revision")
    }
    return getattr(gm, described["name"])(**fields)


def is_built_in(described):
    return (
        isinstance(described, dict)
        and hasattr(gm, described["name"])
        and ("model" not in described or is_built_in(described["model"]))
    )


@pytest.mark.parametrize("pack", PACKS, ids=lambda pack: pack.name)
@pytest.mark.slow
def test_a_sample_of_the_stored_runs_comes_out_the_same(pack):
    # A built-in problem's name is the call that builds it.
    runs = [run for run in read_runs(pack) if is_built_in(run.settings["algorithm"]) and "(" in run.result.problem]
    if not runs:
        pytest.skip("this study has only searches that a notebook defines")
    for index in np.linspace(0, len(runs) - 1, 6).astype(int):
        settings, stored = runs[index]
        problem, algorithm = eval(stored.problem, vars(gm)), rebuild(settings["algorithm"])
        options = settings["options"] | ({"target": problem.pareto_front} if "target" in settings["options"] else {})
        assert (problem.key(), algorithm.describe()) == (settings["problem"], settings["algorithm"])
        assert same_run(gm.optimize(problem, algorithm, seed=settings["seed"], **options), stored)


def test_data_stays_small():
    assert PACKS
    assert sum(path.stat().st_size for path in (ROOT / "data").iterdir()) < 10_000_000
