"""A stored run knows all the Python that made it."""

import importlib
import shutil
import sys

import pytest
from helpers import ROOT, python
from running_notebooks import opened

import moeadgm_lib as gm
from moeadgm_lib import plain
from moeadgm_lib.storage import method


def test_the_recorded_digest_is_that_of_plain():
    assert method.digest() == method.SHIPPED, "to publish this plain/, put that digest in storage/method.py"


def keys():
    algorithms = {
        "plain": plain.MOEAD(),
        "example": plain.examples.SharedTree(),
        "plain model": gm.MOEAD(model=plain.UMDA()),
        "MO-GOMEA": gm.RIVALS["MO-GOMEA"],
        "compiled": gm.MOEAD(),
        "NSGA-II": gm.RIVALS["NSGA-II"],
    }
    return {name: algorithm.describe() for name, algorithm in algorithms.items()}


@pytest.fixture
def copy_of_plain(tmp_path, monkeypatch):
    """Call it with a file's name to edit that file. The library takes the copy for its own."""
    folder = shutil.copytree(ROOT / "moeadgm_lib" / "plain", tmp_path / "plain")
    monkeypatch.setattr(method, "_FOLDER", folder)

    def edit(name, *, restarts=True):
        with open(folder / name, "a") as file:
            file.write("EDITED = True\n")
        if restarts:
            monkeypatch.setattr(method, "_IMPORTED", method.digest())

    return edit


@pytest.mark.parametrize("name", ["moead.py", "models.py", "examples.py"])
def test_an_edited_file_changes_the_keys_of_all_that_could_use_it(name, copy_of_plain):
    before = keys()
    copy_of_plain(name)
    assert [name for name, key in keys().items() if key == before[name]] == ["MO-GOMEA", "compiled", "NSGA-II"]


def test_a_file_that_is_edited_after_the_import_asks_for_a_restart(copy_of_plain):
    copy_of_plain("moead.py", restarts=False)
    with pytest.raises(ValueError, match="Restart the kernel"):
        plain.MOEAD().describe()


def test_line_ends_and_the_files_of_macos_are_no_edit(copy_of_plain, tmp_path):
    path = tmp_path / "plain" / "moead.py"
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    path.with_name("._moead.py").write_bytes(b"\0\5\26\7\xff")
    assert method.edits() == {}


def test_a_method_that_a_program_replaces_is_an_edit(monkeypatch):
    before = keys()["plain"]
    monkeypatch.setattr(plain.MOEAD, "update", lambda self, subproblem, child: None)
    assert keys()["plain"] != before


def test_an_edit_makes_a_notebook_a_trial(checkout, copy_of_plain):
    copy_of_plain("models.py")
    with opened("figure1") as reader:
        assert "plain/ is edited" in reader.set().run_all(end=3)


@pytest.mark.slow
def test_a_study_after_a_real_edit_has_new_runs(tmp_path):
    shutil.copytree(ROOT / "moeadgm_lib", tmp_path / "moeadgm_lib", ignore=shutil.ignore_patterns("*.nb?"))
    code = """
from moeadgm_lib import plain
assert gm.__file__.startswith(sys.argv[1])
options = {"runs": 1, "generations": 3, "workers": 1, "progress": False, "store": sys.argv[1] + "/runs"}
print(gm.run_study(gm.LOTZ(9), plain.MOEAD(divisions=5, neighbors=3), **options)["evaluations"][0])
"""
    environment = {"PYTHONPATH": str(tmp_path), "PYTHONSAFEPATH": "1", "NUMBA_DISABLE_JIT": "1"}
    assert python(code, tmp_path, **environment).stdout == "24\n"
    source = tmp_path / "moeadgm_lib" / "plain" / "moead.py"
    source.write_text(
        source.read_text("utf-8").replace("child = yield bits", "yield bits; child = yield bits"), "utf-8"
    )
    assert python(code, tmp_path, **environment).stdout == "42\n"


WAYS = {
    "getattr": "getattr(helpers, 'ra' + 'te')()",
    "vars": "vars(helpers)['rate']()",
    "passed on": "rate_of(helpers)",
    "held": "self.module.rate()",
    "imported by name": "importlib.import_module('helpers_of_mine').rate()",
    "globals": "globals()['ra' + 'te']()",
}


@pytest.mark.parametrize("way", WAYS)
def test_an_edit_of_a_helper_counts_however_it_is_reached(way, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    source = f"""
import importlib
import helpers_of_mine as helpers
from helpers_of_mine import rate

def rate_of(module):
    return module.rate()

class Mine(gm.Search):
    def __init__(self, module):
        self.module = module

    def steps(self, n_bits, n_objectives, rng):
        yield rng.random(n_bits) < {WAYS[way]}

mine = Mine({"helpers" if way == "held" else None})
"""

    def key(rate):
        (tmp_path / "helpers_of_mine.py").write_text(f"def rate():\n    return {rate}\n", "utf-8")
        importlib.invalidate_caches()
        cell = {"gm": gm, "__name__": "__main__"}
        exec(source, cell)
        described = cell["mine"].describe()
        del sys.modules["helpers_of_mine"]
        return described

    assert key(0.1) == key(0.1)
    assert key(0.1) != key(0.9)
