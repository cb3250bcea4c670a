"""Playing with the notebooks. Each test works in a copy of the checkout."""

import re
import shutil
import subprocess
import sys

import nbformat
import numpy as np
import pandas as pd
import papermill
import pytest
from helpers import ROOT

import moeadgm_lib as gm
from moeadgm_lib.analysis import plots, tables
from moeadgm_lib.notebook import trials
from moeadgm_lib.notebook.lab import Lab
from moeadgm_lib.notebook.reproduce import notebooks, parameter_names
from moeadgm_lib.storage import places
from moeadgm_lib.studies import plan

NOTEBOOKS = notebooks()


class Checkout:
    def __init__(self, root):
        self.root = root
        for folder in ("moeadgm_lib", "notebooks", "data", "figures"):  # with numba's cache
            shutil.copytree(ROOT / folder, root / folder)
        self.published = self.files()

    def files(self):
        paths = [path for folder in ("data", "figures") for path in (self.root / folder).iterdir()]
        return {path: path.stat().st_mtime_ns for path in paths}

    def run_all(self, name, *, parameters=None, cells=None):
        """Edit the parameters cell, replace the cells that hold certain words, and run as a reader would."""
        path = self.root / NOTEBOOKS[name].relative_to(ROOT)
        notebook = nbformat.read(path, 4)
        for cell in notebook.cells:
            for parameter, code in (parameters or {}).items() if "parameters" in cell.metadata.get("tags", []) else []:
                cell.source = re.sub(rf"(?m)^{parameter} = .*", f"{parameter} = {code}", cell.source)
            for words, code in (cells or {}).items():
                cell.source = code if cell.cell_type == "code" and words in cell.source else cell.source
        nbformat.write(notebook, path)
        papermill.execute_notebook(
            path, self.root / "executed.ipynb", cwd=path.parent, request_save_on_cell_execute=False
        )
        return said_in(self.root / "executed.ipynb")


def said_in(path):
    outputs = [output for cell in nbformat.read(path, 4).cells for output in cell.get("outputs", [])]
    return "\n".join(out.get("data", {}).get(kind, "") for out in outputs for kind in ("text/markdown", "text/html"))


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    monkeypatch.delenv(places.OUTPUT)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))  # new processes import the copy, and so write to it
    copy = Checkout(tmp_path)
    yield copy
    shutil.rmtree(tmp_path / "moeadgm_lib")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_changed_parameters_leave_the_published_results_alone(name, checkout):
    small = dict(nbformat.read(NOTEBOOKS[name], 4).metadata.quick) or {"seed": 2}
    small |= {"workers": 1} if "workers" in parameter_names(NOTEBOOKS[name]) else {}
    said = checkout.run_all(name, parameters={parameter: repr(value) for parameter, value in small.items()})
    assert checkout.files() == checkout.published
    assert "This is a trial" in said and "`trials/figures`" in said and not re.search(r"\bnan\b", said)
    written = {path.name for path in (checkout.root / "trials" / "figures").iterdir()}
    assert written == {path.name for path in (ROOT / "figures").glob(f"{name}*")} - {"table1_scattered.csv"}


def test_an_unchanged_notebook_writes_the_published_files_again(checkout):
    (table := checkout.root / "figures" / "table2.tex").unlink()
    assert "trial" not in checkout.run_all("table2", parameters={"workers": "1", "runs": '"30"'})
    assert table.read_bytes() == (ROOT / "figures" / "table2.tex").read_bytes()


@pytest.mark.parametrize("out", [[], ["--out", "."]])
def test_reproduce_with_parameters_is_a_trial(out, checkout):
    changes = ["-p", "runs", "1", "-p", "sizes", "10", "-p", "workers", "1"]
    subprocess.run(
        [sys.executable, "-m", "moeadgm_lib", "reproduce", "table1", *changes, *out], cwd=checkout.root, check=True
    )
    assert checkout.files() == checkout.published
    assert (checkout.root / "notebooks/paper/table1.ipynb").read_bytes() == NOTEBOOKS["table1"].read_bytes()
    said = said_in(checkout.root / "trials/notebooks/paper/table1.ipynb")
    assert "not the paper's experiment" in said and "±" not in said
    assert gm.load_runs(checkout.root / "trials/data/table1.json.xz")["problem"].tolist() == ["BiTrap(10)"] * 16
    assert not (checkout.root / "trials/.runs/reproduce").exists()


def test_a_problem_of_ones_own_in_the_parameters_cell(checkout):
    problem = "gm.Problem(lambda bits: (bits.sum(), bits[::2].sum()), 12, maximize=[True, False], name='mine')"
    said = checkout.run_all("table2", parameters={"problem": problem, "runs": 2, "generations": 1, "workers": 1})
    assert "problem = mine" in said and "<td>paper</td>" not in said and checkout.files() == checkout.published


THREE_SCALES = """
weights = np.random.default_rng(0).random((3, 30)) * [[1e6 / 15], [1e-9], [1e-3]]
problem = gm.Problem(
    lambda bits: weights @ bits, 30, maximize=[False, True, True], names=["cost", "leak", "risk"],
    constraints=lambda bits: [bits.sum() - 20],
)
describe = lambda bits: {"items": bits.sum()}
"""


def test_your_problem_with_three_scales_a_constraint_and_a_large_front(checkout):
    edits = {"parameters": {"max_evaluations": 3000}, "cells": {"Replace this cell": THREE_SCALES}}
    said = checkout.run_all("your_problem", **edits)
    path = checkout.root / "trials/figures/your_problem.csv"
    saved = pd.read_csv(path, dtype={"bits": str})
    namespace = {"np": np, "gm": gm}
    exec(THREE_SCALES, namespace)
    bits = np.array([list(map(int, text[1:])) for text in saved["bits"]])
    assert len(saved) > 200 and bits.sum(axis=1).max() <= 20 and checkout.files() == checkout.published
    assert np.allclose(saved[["cost", "leak", "risk"]], bits @ namespace["weights"].T, rtol=1e-14, atol=0)
    assert f"shows 30 of {len(saved)} rows" in said and f"<td>{saved['leak'].iloc[-1]:.2e}</td>" in said
    assert len(list((checkout.root / ".runs").rglob("*.jsonl"))) == 1


def test_each_function_gets_a_checkpoint_of_its_own(tmp_path):
    def path(scale, seed=1):
        return Lab("mine", output=tmp_path).checkpoint(
            gm.Problem(lambda bits: scale * bits, 3, maximize=True), seed=seed
        )

    assert path(1) == path(1) and len({path(1), path(2), path(1, seed=2)}) == 3


def test_an_edit_or_a_skipped_cell_is_a_trial():
    first, second, third = trials.read_notebook(NOTEBOOKS["table1"])[1][1:4]
    assert not trials.is_edited("table1", [first, second, second, third, second])
    for cells in ([first, third], [first, second.replace("True", "False")], []):
        assert trials.is_edited("table1", cells) and not trials.is_edited("mine", cells)


def test_a_trials_figure_names_its_problem_and_runs(tmp_path):
    lab = Lab("table1", output=tmp_path, workers=1)  # outside a notebook, nothing shows it to be the published run
    lab.study("none", gm.BiTrap(10), gm.PAPER_VARIANTS["GA"], runs=2, seed=1, generations=1)
    lab.figure(figure := plots.panels(1)[0])
    assert figure.get_suptitle() == "Trial: BiTrap(10); 2 runs"


def test_an_interrupted_study_says_what_is_kept(tmp_path, monkeypatch, capsys):
    def two_runs(job, index, seed, carry_out=plan._carry_out):
        if index == 2:
            raise KeyboardInterrupt
        return carry_out(job, index, seed)

    monkeypatch.setattr(plan, "_carry_out", two_runs)
    with pytest.raises(KeyboardInterrupt):
        gm.run_study(gm.BiTrap(10), gm.PAPER_VARIANTS["GA"], runs=5, generations=1, workers=1, store=tmp_path)
    assert "2 of 5 runs are finished and kept" in capsys.readouterr().err and len(gm.load_runs(tmp_path)) == 2


def test_small_numbers_keep_their_digits_and_bands_stay_above_zero():
    numbers = [0.0076, 1e-9, -0.5, 0.0, 1234.5678, np.nan]
    assert list(map(tables.as_text, numbers)) == ["0.0076", "1.0e-09", "-0.50", "0.00", "1,234.57", ""]
    _, [ax] = plots.panels(1)
    plots.plot_curves(pd.DataFrame({"variant": "GA", "x": [1, 1, 2, 2], "y": [0, 1, 0, 3]}), "x", "y", ax)
    assert ax.collections[0].get_paths()[0].vertices[:, 1].min() == 0
