"""Instances by their names, published fronts, and the ways to name problems to a notebook."""

from pathlib import Path

import numpy as np
import pytest

import moeadgm_lib as gm
from moeadgm_lib import cli
from moeadgm_lib.notebook.parameters import as_problems


@pytest.mark.parametrize(
    ("name", "file"),
    [
        *((f"rmnk_{name}", f"rmnk/rmnk_{name}.dat") for name in ("-0.7_2_100_2_0", "0_2_100_1_0", "0_2_20_1_0")),
        ("rmnk_0_3_100_2_0", "rmnk/rmnk_0_3_100_2_0.dat"),
        ("mubqp_0_2_25_0.8_0", "mubqp/mubqp_0_2_25_0.8_0.dat"),
        ("mubqp_0_3_100_0.8_0", "mubqp/example_mubqp_m3_n100.dat"),
    ],
)
def test_a_name_gives_the_published_file(name, file, instances):
    made, read = gm.instance(name), gm.read_problem(instances / file)
    assert made.key() == read.key()
    assert made.traits == read.traits


def test_the_first_numbers_are_those_that_mocobench_publishes():
    assert gm.instance("rmnk_0_3_100_2_0").links[0, :2].tolist() == [[0, 89, 27], [1, 37, 57]]
    assert gm.instance("mubqp_0_2_25_0.8_0").matrices[:, :2, 0].T.tolist() == [[23, 79], [-93, -26]]


@pytest.mark.parametrize(("rho", "n_objectives"), [(-0.7, 2), (0.4, 2), (-0.2, 3), (0.7, 5)])
def test_the_objectives_have_the_correlation_of_the_name(rho, n_objectives):
    problem = gm.instance(f"rmnk_{rho}_{n_objectives}_50_6_1")
    entries = problem.tables.reshape(n_objectives, -1)
    assert np.corrcoef(entries) == pytest.approx(np.where(np.eye(n_objectives), 1, rho), abs=0.04)
    assert entries.std(axis=1) == pytest.approx([12**-0.5] * n_objectives, abs=0.01)
    assert problem.name.endswith("(own draw)") == (n_objectives > 2)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("rmnk_0_2_100", "is named such as"),
        ("rmnk_-0.7_3_20_2_0", "between -0.5 and 1"),
        ("rmnk_0_2_20_20_0", "K must be"),
        ("mubqp_0_2_20_8_0", "density must be"),
        ("mubqp_0_2_90000_0.8_0", "would need"),
    ],
)
def test_a_bad_name_is_refused(name, message):
    with pytest.raises(ValueError, match=message):
        gm.instance(name)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "files").mkdir()
    (tmp_path / "files" / "items.csv").write_text("weight,profit 1,profit 2\n1,3,0\n1,0,3\n1,2,2\ncapacity,1\n")
    for number in (0, 1):
        (tmp_path / "files" / f"cut_4_{number}.txt").write_text(f"4 2\n1 2 {number + 1}\n2 3 2\n")
    (tmp_path / "front.txt").write_text("3 0\n0 3\n2 2\n4 -1\n1 1\n")
    (tmp_path / "grid.py").write_text(
        "import moeadgm_lib as gm\nproblems = [gm.instance(f'rmnk_0_2_9_{k}_0') for k in (1, 2)]\n"
        "named = {'easy': 'LOTZ', 'mine': gm.OneMinMax(3)}\n"
    )


def test_a_study_scores_against_the_front_that_was_given(folder):
    problem = gm.read_problem("files/items.csv", front="front.txt")
    [row] = gm.run_study(problem, runs=1, max_evaluations=8, workers=1, progress=False).itertuples()
    assert (row.optimal_points, row.reference_size, row.reference) == (3, 4, "given")
    assert len(as_problems("files/items.csv", None, "front.txt")["items.csv"].pareto_front) == 4
    with pytest.raises(ValueError, match="front has 1 files, and needs one"):
        as_problems("files", None, "front.txt")


def plan_with_front(text):
    Path("plan.csv").write_text("Project,Revenue,Risk,Cost\nA,9,3,1\nB,4,1,1\n")
    Path("known.csv").write_text(text)
    return gm.read_problem("plan.csv", maximize="Revenue", minimize="Risk", limits={"Cost": 1}, front="known.csv")


@pytest.mark.parametrize(
    "text",
    [
        "Revenue,Risk\n4,1\n9,3\n",
        "Risk,Revenue\n1,4\n3,9\n",
        "run,Total risk,REVENUE (EUR)\n1,1,4\n1,3,9\n",
        "# risk revenue\n1 4\n3 9\n",
        "Income,Risk\n4,1\n9,3\n",
        "f0,f1\n4,1\n9,3\n",
        "4,1\n9,3\n",
    ],
)
def test_a_fronts_columns_go_to_the_objectives_that_they_name(text, folder, capsys):
    assert plan_with_front(text).pareto_front.tolist() == [[4, 1], [9, 3]]
    command = "solve plan.csv --maximize Revenue --minimize Risk --limit Cost=1 --front known.csv --max-evaluations 4"
    cli.main(command.split())
    assert "Found 2 of 2 reference points" in capsys.readouterr().out


@pytest.mark.parametrize("header", ["Risk,Income", "Score,Revenue at risk"])
def test_a_front_whose_headings_fit_only_in_part_is_refused(header, folder):
    with pytest.raises(ValueError, match="Give each column its objective's name"):
        plan_with_front(f"{header}\n1,4\n3,9\n")


@pytest.mark.parametrize(
    ("problem", "names"),
    [
        ("files", ["cut_4_0.txt + cut_4_1.txt", "items.csv"]),
        ("files/*.csv", ["items.csv"]),
        ("grid.py:problems", ["rmnk_0_2_9_1_0", "rmnk_0_2_9_2_0"]),
        ("[grid.py:named, mubqp_0_2_9_0.8_0]", ["easy(5)", "easy(10)", "mine", "mubqp_0_2_9_0.8_0"]),
    ],
)
def test_the_ways_to_name_problems(problem, names, folder):
    assert list(as_problems(problem, [5, 10])) == names


def test_a_pattern_that_matches_nothing_is_refused(folder):
    with pytest.raises(ValueError, match="a folder, a pattern"):
        as_problems("files/*.dat", None)


def test_the_command_takes_a_name_and_a_front(folder, capsys):
    assert cli.main(["solve", "rmnk_0_2_9_1_0", "--max-evaluations", "50"]) == 0
    assert cli.main(["solve", "files/items.csv", "--front", "front.txt"]) == 0
    assert "Found 3 of" in capsys.readouterr().out
