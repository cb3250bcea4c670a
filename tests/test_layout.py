"""The library's layers, imports, signatures and examples."""

import ast
import doctest
import graphlib
import importlib.metadata
import inspect
import re
import sys
import tomllib

import pytest
from helpers import ROOT

import moeadgm_lib as gm

LIBRARY = ROOT / "moeadgm_lib"


LAYERS = ["_kernels", "checks", "points", "digits", "indicators", "storage", "settings", "problems", "history"]
LAYERS += ["formats", "workers", "core", "search", "plain", "paper", "analysis", "running", "studies"]
LAYERS += ["notebook", "cli"]


PUBLIC = [name for name in gm.__all__ if callable(getattr(gm, name))]


def imports():
    """(the importing part of the library, a part or a package that it imports, whether that is a part)"""
    for path in LIBRARY.rglob("*.py"):
        parts = path.relative_to(LIBRARY).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((parts[0], alias.name.split(".")[0], False) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level in (0, len(parts)):
                names = [node.module] if node.module else [alias.name for alias in node.names]
                yield from ((parts[0], name.split(".")[0], node.level > 0) for name in names)


def test_imports_run_one_way():
    inner = {(part, name) for part, name, is_part in imports() if is_part}
    assert ("running", "core") in inner
    assert {part for part, _ in inner} - {*LAYERS} == {"__init__", "__main__"}
    assert [pair for pair in inner if {*pair} <= {*LAYERS} and LAYERS.index(pair[0]) < LAYERS.index(pair[1])] == []
    assert {part for part, name, _ in imports() if name == "numba"} <= {"_kernels", "notebook"}


def test_no_two_files_import_each_other():
    def imported_by(path):
        module = ast.parse(path.read_text("utf-8"))
        module.body = [each for each in module.body if not ast.unparse(each).startswith("if TYPE_CHECKING")]
        for node in ast.walk(module):
            if isinstance(node, ast.ImportFrom) and node.level:
                package = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                yield from (package / f"{alias.name}.py" for alias in node.names)
                yield package.with_suffix(".py")

    needs = {path: set(imported_by(path)) for path in LIBRARY.rglob("*.py")}
    order = list(graphlib.TopologicalSorter(needs).static_order())
    assert order.index(LIBRARY / "problems" / "record.py") < order.index(LIBRARY / "running" / "engine.py")


def test_all_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    declared = project["dependencies"] + project["optional-dependencies"]["pymoo"]
    declared, providers = (
        {re.match(r"[\w-]+", line)[0] for line in declared},
        importlib.metadata.packages_distributions(),
    )
    imported = {name for _, name, is_part in imports() if not is_part} - sys.stdlib_module_names
    assert {providers[name][0].lower() for name in imported} <= declared


@pytest.mark.parametrize("name", PUBLIC)
def test_signatures_are_whole_and_examples_run(name):
    value = getattr(gm, name)
    for each in [value, *(member for key, member in inspect.getmembers(value, inspect.isfunction) if key[0] != "_")]:
        for parameter in inspect.signature(each).parameters.values() if each not in (gm.sweep, gm.Search) else ():
            assert parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
            assert str(parameter.annotation) != "typing.Any", (each, parameter)
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(value) or "", {"gm": gm}, name, None, 0)
    assert examples.examples or name not in ("optimize", "Optimizer", "Problem", "MOEAD", "Search", "run_study")
    assert doctest.DocTestRunner().run(examples).failed == 0
