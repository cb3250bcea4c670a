"""The readings of the paper, and what users stored with former ones."""

import json
import lzma
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, same_run

import moeadgm_lib as gm

# Written by version 0.1.0, under keys of "reading variant Ts".
RELEASED = json.loads(lzma.decompress((ROOT / "tests/fixtures/checkpoints_v1_readings.json.xz").read_bytes()))


def run(algorithm, path, budget=60):
    small = replace(algorithm, divisions=19)
    return gm.optimize(gm.BiTrap(10), small, max_evaluations=budget, seed=1, checkpoint=path, keep_evaluations=True)


@pytest.mark.parametrize("key", RELEASED)
def test_a_released_checkpoint_resumes_under_every_reading(key, tmp_path):
    reading, variant, size = key.split()
    algorithm, path = replace(gm.READINGS[reading][variant], neighbors=int(size)), tmp_path / "run"
    path.write_text(RELEASED[key], "utf-8")
    paid = RELEASED[key].splitlines()[1:]
    run(algorithm, path, 50)
    result = run(algorithm, path)
    header, *lines = path.read_text("utf-8").splitlines()
    stored = [[line["solution"], [*line["objectives"].values(), 0]] for line in map(json.loads, lines)]
    assert stored[:45] == list(map(json.loads, paid))
    assert len(lines) == result.evaluations == 60
    has_prior = variant.startswith(("UMDA", "Tree"))
    if reading == "closest" or (reading == "as_written" and has_prior and size != "20"):
        assert json.loads(header)["inherited"] == 45
    else:
        assert result == run(algorithm, None)


def test_another_setting_is_still_refused(tmp_path):
    path, closest = tmp_path / "run", gm.READINGS["closest"]["GA-ds"]
    path.write_text(RELEASED["closest GA-ds 20"], "utf-8")
    for other in (
        replace(closest, max_replacements=3),
        replace(closest, neighbors=5),
        gm.READINGS["closest"]["Tree-ds"],
    ):
        with pytest.raises(ValueError, match="another algorithm"):
            run(other, path)
    path.unlink()
    run(replace(closest, max_replacements=2), path)
    with pytest.raises(ValueError, match="another algorithm"):
        run(closest, path)


@pytest.mark.parametrize(("size", "prior", "threshold"), [(5, 0.1, 0.13233), (70, 1.4, 0.009452)])
def test_rates_and_levels_follow_the_neighbourhood(size, prior, threshold):
    algorithm = replace(gm.MOEAD(model=gm.Tree(prior="1/52", threshold="p<0.25")), neighbors=size)
    model = algorithm.describe()["model"]
    assert (model["prior"], model["threshold"]) == pytest.approx((prior, threshold), rel=1e-4)
    in_numbers = replace(algorithm, model=gm.Tree(prior=prior, threshold=threshold))
    assert same_run(*(gm.optimize(gm.BiTrap(30), each, generations=10, seed=1) for each in (algorithm, in_numbers)))


def test_the_published_results_meet_their_targets():
    table = pd.read_csv(ROOT / "figures" / "table1.csv")
    assert table["agrees"][table["reading"] == "closest"].sum() >= 40
    layouts = pd.read_csv(ROOT / "figures" / "table1_scattered.csv").query("reading == 'closest' and n_bits == 100")
    assert len(layouts) == 2
    assert (layouts["mean"] > 6).all()
    assert np.ptp(layouts["mean"]) < layouts["margin"].min()
    small = pd.read_csv(ROOT / "figures" / "figure3.csv").query("n_bits == 50 and neighbors == 5")
    assert len(small) == 32
    assert small["mean"].max() <= 2.5
    middle = pd.read_csv(ROOT / "figures" / "figure4.csv").query("subproblem == 100 and blocks == 'as given'")
    assert len(middle) == 4
    assert middle["unevenness"].max() < 0.4
