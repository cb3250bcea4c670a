"""What users have from a release keeps working: their copies of its notebooks, and their stored studies."""

import ast
import functools
import importlib
import inspect
import json
import re
import shutil
import subprocess

import pytest
from helpers import ROOT
from running_notebooks import opened

import moeadgm_lib as gm
from moeadgm_lib.notebook.experiments import PaperLab
from moeadgm_lib.studies import plan

RELEASES = {"0.3.0": "73871d4"}
FEW = {"0.3.0": ["table2", "figure4", "your_model", "your_algorithm", "your_variables", "instance_file"]}
REPLACED = ("peers", "speed")  # by gm.RIVALS, as the changelog says


@functools.cache
def notebooks_of(release):
    """The text of each, by its name."""

    def git(*words):
        return subprocess.run(["git", *words], cwd=ROOT, capture_output=True, check=True).stdout.decode()

    try:
        paths = git("ls-tree", "-r", "--name-only", RELEASES[release], "notebooks").split()
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this needs git, and a clone with the project's history")
    notebooks = [path for path in paths if path.endswith(".ipynb") and path.split("/")[-1][:-6] not in REPLACED]
    return {path.split("/")[-1][:-6]: git("show", f"{RELEASES[release]}:{path}") for path in notebooks}


def imported(tree):
    """What a notebook imports from the library, by the name that it has there."""
    found = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("moeadgm_lib"):
            exec(ast.unparse(node), found)
        elif isinstance(node, ast.Import) and node.names[0].name.startswith("moeadgm_lib"):
            found[node.names[0].asname] = importlib.import_module(node.names[0].name)
    del found["__builtins__"]
    return found


def resolved(node, known):
    """What an expression such as `plots.panels` or `lab.study` stands for, or None if it is not the library's."""
    if isinstance(node, ast.Name):
        return known.get(node.id)
    if isinstance(node, ast.Attribute) and (owner := resolved(node.value, known)) is not None:
        return getattr(owner, node.attr)
    return None


@pytest.fixture
def objects(tmp_path):
    """The library's objects, under the names that all the notebooks give them."""
    paper = {"problem": "BiTrap", "sizes": 10, "runs": 1, "seed": 1, "variants": "all", "reading": "closest"}
    lab = PaperLab("mine", generations=None, output=tmp_path, workers=1, **paper)
    result = gm.optimize(gm.BiTrap(10), max_evaluations=20, seed=1, keep_evaluations=True)
    return {"lab": lab, "result": result, "so_far": result, "rough": result}


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_that_a_released_notebook_uses_takes_its_arguments(release, objects):
    calls = 0
    for text in notebooks_of(release).values():
        cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
        tree = ast.parse("\n".join("".join(cell["source"]) for cell in cells))
        known = imported(tree) | objects
        if re.search(r"lab\.(options|settings) =", text) or "Section(" in text:  # these keep their own things on `lab`
            del known["lab"]
        for node in ast.walk(tree):
            resolved(node, known)
            function = resolved(node.func, known) if isinstance(node, ast.Call) else None
            if str(getattr(function, "__module__", "")).startswith("moeadgm_lib"):
                positional = [each for each in node.args if not isinstance(each, ast.Starred)]
                named = {each.arg: each for each in node.keywords if each.arg}
                is_whole = len(positional) + len(named) == len(node.args) + len(node.keywords)
                signature = inspect.signature(function)
                (signature.bind if is_whole else signature.bind_partial)(*positional, **named)
                calls += 1
    assert calls > 300


def run_whole(release, name):
    with opened(text=notebooks_of(release)[name]) as reader:
        assert "Versions: " in reader.set(**reader.quick).run_all()


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name"), [(release, name) for release, names in FEW.items() for name in names])
def test_a_released_notebook_runs(release, name, checkout):
    run_whole(release, name)
    assert checkout.files() == checkout.published and list(checkout.root.glob(f"trials/figures/{name}*"))


@pytest.mark.before_release
@pytest.mark.parametrize("release", RELEASES)
def test_every_released_notebook_runs(release, checkout):
    for name in notebooks_of(release):
        run_whole(release, name)


@pytest.mark.parametrize(
    ("release", "reading"),
    [("0.1.0", "starting"), ("0.1.0", "as_written"), *(("0.2.0", reading) for reading in gm.READINGS)],
)
def test_a_stored_study_of_the_papers_variants_is_reused(release, reading, tmp_path, monkeypatch):
    """0.2.0 fitted the closest reading again, so that of 0.1.0 is another algorithm."""
    shutil.unpack_archive(ROOT / "tests" / "fixtures" / f"store_{release}.zip", tmp_path)
    study = functools.partial(gm.run_study, gm.BiTrap(10), gm.READINGS[reading], runs=1, generations=2, workers=1)
    computed = study(progress=False)
    monkeypatch.setattr(plan, "optimize", lambda *arguments, **options: pytest.fail("a run was computed again"))
    assert study(store=tmp_path).equals(computed)
