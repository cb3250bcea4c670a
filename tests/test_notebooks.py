import ast
import json
import re
import subprocess
import sys
import zipfile

import nbformat
import pandas as pd
import pytest
from helpers import ROOT

import moeadgm_lib as gm
from moeadgm_lib import cli
from moeadgm_lib.notebook import parameters, trials
from moeadgm_lib.notebook.lab import Lab
from moeadgm_lib.notebook.reproduce import _lasting, notebooks, parameter_names
from moeadgm_lib.storage import places

NOTEBOOKS = notebooks()
pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_stored_notebook_was_run_from_top_to_bottom_with_its_own_settings(name):
    notebook = nbformat.read(NOTEBOOKS[name], 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert notebook.metadata.kernelspec.name == "python3"
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    unchecked = [cell for cell in code[1:] if "nbval-ignore-output" in cell.metadata.get("tags", [])]
    assert not unchecked or name in ("speed", "explore", "costly_function")
    assert set(notebook.metadata.quick) <= set(parameter_names(NOTEBOOKS[name]))
    assert code[-1].outputs[0].text.startswith("Versions: ")
    if NOTEBOOKS[name].parent.name == "paper" and name != "algorithm":
        assert {"problem", "sizes", "runs", "seed", "variants", "reading", "indicator", "normalize"} <= set(
            parameter_names(NOTEBOOKS[name])
        )
    assert name == "start_here" or f"{name}.ipynb)" in NOTEBOOKS["start_here"].read_text("utf-8")
    assert list((ROOT / "figures").glob(f"{name}*"))
    assert json.loads(places.RECORD.read_bytes())[name] == trials.record_of(NOTEBOOKS[name]), "run it with --publish"


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_opens_with_its_question_and_finding_and_has_one_leading_picture(name):
    opening, *cells = nbformat.read(NOTEBOOKS[name], 4).cells
    question, finding = opening.source.split("\n> ")
    assert "?" in question
    assert "the published settings" in finding
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    pictures = [output.metadata for output in outputs if "image/png" in output.get("data", {})]
    assert sum(picture.moeadgm.leads for picture in pictures) == 1
    for picture in pictures:
        assert picture["image/png"].alt != picture.moeadgm.caption
    for output in outputs:
        assert not re.findall(r"<th>\w*_", output.get("data", {}).get("text/html", "")), "a heading is a column's name"


def taken_from_the_library(path):
    """The names that a notebook or a module imports from it, or reads from `gm`, `plain`, `models` and `lab`."""
    code = "\n".join(trials.read_notebook(path)[1]) if path.suffix == ".ipynb" else path.read_text("utf-8")
    owners = {"gm": "", "plain": "plain.", "models": "plain.models.", "lab": "lab."}
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("moeadgm_lib"):
            yield from (f"{node.module}.{each.name}".removeprefix("moeadgm_lib.") for each in node.names)
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in owners and node.attr != "items":
            yield owners[node.value.id] + node.attr


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_reference_lists_every_name_that_a_notebook_takes(name):
    listed = set(re.findall(r"`([\w.]+)`", (ROOT / "docs" / "reference.md").read_text("utf-8")))
    assert set(taken_from_the_library(NOTEBOOKS[name])) - {"plain", "plain.models"} <= listed


def test_plain_papermill_takes_parameters_as_text(tmp_path):
    command = [
        sys.executable,
        "-m",
        "papermill",
        NOTEBOOKS["table2"],
        "out.ipynb",
        "-p",
        "sizes",
        "[10, 15]",
        "-r",
        "runs",
        "3",
    ]
    command += ["-p", "variants", "Tree-ds", "-p", "output", "here", "-y", "{generations: 2, workers: 1}"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    table = pd.read_csv(tmp_path / "here" / "figures" / "table2.csv")
    assert (set(table["n_bits"]), set(table["variant"])) == ({10, 15}, {"Tree-ds"})
    assert set(table["mean_rank"]) == {2}, "the mean rank of three runs"


@pytest.mark.parametrize(
    ("default", "given", "meant"),
    [
        *(([1], given, [30, 50]) for given in ("[30, 50]", "30,50", [30, 50], "(30, 50)")),
        ([1], 30, [30]),
        ([1], "30", [30]),
        (["GA"], "['GA', \"Tree-ds\"]", ["GA", "Tree-ds"]),
        (True, "false", False),
        (False, "True", True),
        (100, "1e4", 10_000),
        ("auto", "none", None),
        ("BiTrap", "2024", "2024"),
    ],
)
def test_parameters_mean_what_the_user_meant(default, given, meant):
    assert parameters.like(default, given) == meant


@pytest.mark.parametrize(
    ("problem", "sizes", "message"), [("BiTrap", "30 and 50", r'-p sizes "\[30, 50\]"'), ("BiTarp", 30, "BiTrap")]
)
def test_a_bad_parameter_is_refused_with_the_fix(problem, sizes, message):
    with pytest.raises(ValueError, match=message):
        parameters.as_problems(problem, sizes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["table1", "-p", "rusn", "5"], "no parameter 'rusn'. The valid ones are: problem, sizes, front, runs"),
        (["table9"], "no notebook 'table9'.*table1"),
        (["table1", "-p", "sizes", "31"], r"table1 failed in cell In \[4\]: ValueError: n_bits must be a multiple"),
        (["table1", "--stored", "--quick"], "cannot go with --stored"),
    ],
)
def test_reproduce_fails_in_one_line(arguments, message, tmp_path, capsys):
    assert cli.main(["reproduce", "--out", str(tmp_path), *arguments]) == 1
    assert re.search(message, capsys.readouterr().err.splitlines()[-1])


def test_printed_text_is_stored_whole_wherever_the_clock_cut_it():
    streams = [("stdout", "a\n"), ("stderr", "50%"), ("stdout", "b\n")]
    outputs = [nbformat.v4.new_output("stream", name=name, text=text) for name, text in streams]
    assert [output.text for output in _lasting(outputs)] == ["a\nb\n"]


def test_quick_never_overwrites_full_results(tmp_path, capsys):
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures" / "table1.png").touch()
    assert cli.main(["reproduce", "--quick", "--out", str(tmp_path)]) == 1
    assert "never overwrites" in capsys.readouterr().err


def test_only_reproduce_ignores_and_writes_the_stored_runs(tmp_path, monkeypatch, capsys):
    def computes():
        store = Lab("test", output=tmp_path).store("test")
        gm.run_study(gm.BiTrap(10), gm.PAPER_VARIANTS["GA"], runs=2, generations=1, workers=1, store=store)
        return "2/2" in capsys.readouterr().err

    pack, contents = tmp_path / "data" / "test.json.xz", []
    for store in ("first", "second"):
        monkeypatch.setenv(places.FRESH_STORE, str(tmp_path / store))
        assert computes()
        assert not computes()
        contents.append(pack.read_bytes())
    assert contents[0] == contents[1]
    monkeypatch.delenv(places.FRESH_STORE)
    assert not computes()
    pack.unlink()
    assert computes()
    assert not pack.exists()


def test_figures_that_no_seed_repeats_are_published_whenever_their_notebook_is(checkout, tmp_path, monkeypatch):
    assert Lab("test", repeatable=False).output == tmp_path / "trials"
    for store in ("", str(tmp_path / "store")):  # with --stored, and without
        monkeypatch.setenv(places.FRESH_STORE, store)
        assert Lab("test", repeatable=False).output == tmp_path


@pytest.mark.before_release
def test_nbval_notices_one_changed_number(tmp_path):
    text, changes = re.subn(r"<td>139\.4 ", "<td>139.5 ", NOTEBOOKS["table2"].read_text("utf-8"))
    (tmp_path / "table2.ipynb").write_text(text, "utf-8")
    command = [
        sys.executable,
        "-m",
        "pytest",
        "table2.ipynb",
        "-q",
        "-p",
        "no:cacheprovider",
        "--nbval",
        "--nbval-current-env",
    ]
    command.append(f"--nbval-sanitize-with={ROOT / 'tests' / 'nbval_masks.ini'}")
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert changes == 1, done.stdout
    assert "1 failed" in done.stdout, done.stdout


def test_the_wheel_ships_the_notebooks_and_their_data(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
        capture_output=True,
    )
    names = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
    for path in [*NOTEBOOKS.values(), *(ROOT / "data").iterdir()]:
        assert f"moeadgm_lib/_shipped/{path.relative_to(ROOT).as_posix()}" in names


@pytest.mark.parametrize("folder", ["Example, Inc", "(old), new"])
def test_a_parameter_that_is_a_path_stays_as_typed(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / folder).mkdir()
    (tmp_path / folder / "ideas.py").touch()
    for path in (f"{folder}/ideas.py:Mine", f"{folder}/ideas.py", folder):
        assert parameters.as_list(path) == [path]
        assert parameters.as_list(f"[GA, {path}, Tree-ds]") == ["GA", path, "Tree-ds"]
