"""The library as a whole: its layers, its imports, its signatures, its examples and its first run."""

import ast
import doctest
import graphlib
import importlib.metadata
import inspect
import re
import shutil
import sys
import tomllib

import numpy as np
import pytest
from helpers import ROOT, python
from numba.extending import is_jitted

import moeadgm_lib as gm
from moeadgm_lib._kernels.stamp import stamp

LIBRARY = ROOT / "moeadgm_lib"
LAYERS = ["_kernels", "checks", "points", "storage", "problems", "formats", "workers", "core", "search"]
LAYERS += ["paper", "running", "studies", "notebook", "cli"]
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
    assert [pair for pair in inner if {*pair} <= {*LAYERS} and LAYERS.index(pair[0]) < LAYERS.index(pair[1])] == []
    assert not {("analysis", "running"), ("analysis", "studies")} & inner
    assert {part for part, name, _ in imports() if name == "numba"} <= {"_kernels", "notebook"}


def test_no_two_files_import_each_other():
    def imported_by(path):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                package = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                yield from (package / f"{alias.name}.py" for alias in node.names)
                yield package.with_suffix(".py")

    needs = {path: set(imported_by(path)) for path in LIBRARY.rglob("*.py")}
    order = list(graphlib.TopologicalSorter(needs).static_order())
    assert order.index(LIBRARY / "history" / "record.py") < order.index(LIBRARY / "running" / "engine.py")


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
        for parameter in inspect.signature(each).parameters.values():
            assert parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
            assert str(parameter.annotation) != "typing.Any", (each, parameter)
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(value) or "", {"gm": gm}, name, None, 0)
    assert examples.examples or name not in ("optimize", "Optimizer", "Problem", "MOEAD", "Search", "run_study")
    assert doctest.DocTestRunner().run(examples).failed == 0


FIRST_RUN = """
from numba.core import event
from moeadgm_lib._kernels import binding
binding._WORTH_COMPILING = float(sys.argv[1])
problem = gm.Problem(lambda bits: (bits[:20].sum(), bits[10:].sum() - 2 * bits[:20].sum()), 30, maximize=True)
with event.install_recorder("numba:compile") as compiled:
    result = gm.optimize(problem, gm.MOEAD(model=gm.GA()), max_evaluations=1500, seed=1, keep_evaluations=True)
print(len(compiled.buffer) > 0, hash(tuple(result.trace.bits.ravel().tolist())))
"""


@pytest.mark.slow
def test_a_first_run_starts_uncompiled_and_gives_the_same_run_if_it_switches(tmp_path):
    def run(worth):
        done = python(FIRST_RUN, worth, NUMBA_CACHE_DIR=str(tmp_path))
        return done.stdout.split(), done.stderr.count("compiling")

    (compiled, strings), notices = run(1000)
    assert (compiled, notices) == ("False", 0)
    assert run(0.05) == (["True", strings], 1)
    assert run(0.05) == (["False", strings], 0)
    for index in tmp_path.rglob("*freeze*.nbi"):
        index.write_bytes(b"")
    assert run(0.05) == (["True", strings], 0)  # a damaged cache is compiled again


def test_a_full_disk_under_the_cache_stops_no_run(tmp_path):
    code = "import resource, signal; signal.signal(signal.SIGXFSZ, signal.SIG_IGN)\n"
    code += "resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)); print(gm.OneMinMax(3).evaluate([1, 1, 0])[0])"
    done = python(code, NUMBA_CACHE_DIR=str(tmp_path))
    assert done.stdout == "2.0\n" and "cannot be kept" in done.stderr


@pytest.fixture
def copy(tmp_path):
    """Call it to edit a file in a copy of the library, and to run code on that."""
    shutil.copytree(LIBRARY, tmp_path / "moeadgm_lib", ignore=shutil.ignore_patterns("__pycache__"))

    def run(code, file="cli.py", old="", new=""):
        path = tmp_path / "moeadgm_lib" / file
        assert old in path.read_text("utf-8")
        path.write_text(path.read_text("utf-8").replace(old, new, 1), "utf-8")
        return python(code, PYTHONPATH=str(tmp_path), PYTHONSAFEPATH="1", PYTHONDONTWRITEBYTECODE="1").stdout

    return run


@pytest.mark.slow
def test_an_edited_callee_is_noticed(copy):
    code = "print(gm.OneMinMax(3).evaluate([1, 1, 0])[0])"
    assert copy(code) == "2.0\n"
    assert copy(code, "_kernels/bitstrings.py", "word: _ctpop(word)", "word: 10 * _ctpop(word)") == "20.0\n"


CACHE_NAMES = """
for algorithm in (gm.ProbeMix(), gm.MOEAD(model=gm.Tree()), gm.MOEAD(model=gm.GA())):
    optimizer = gm.Optimizer(gm.Problem(None, 4, maximize=True), algorithm, initial=[0] * 4, initial_values=[0])
    optimizer.ask()
    print(optimizer._engine.driver.loop.binding._kernel.__qualname__)
"""


@pytest.mark.slow
def test_an_edit_renews_the_cache_of_just_the_searches_that_see_it(copy):
    names = copy(CACHE_NAMES).split()
    for edit, renewed in [
        (("running/result.py", "What a run found", "Edited"), [False, False, False]),
        (("search/probemix/constants.py", "HEAD_WEIGHT = 40", "HEAD_WEIGHT = 41"), [True, False, False]),
        (("search/probemix/constants.py", "HORIZON_GROWTH = 200", "HORIZON_GROWTH = 201"), [True, False, False]),
        (("search/probemix/pairs.py", "import", "import "), [True, False, False]),
        (("search/moead/chow_liu.py", "import", "import "), [False, True, False]),
        (("core/archive.py", "_BLOCK = 64", "_BLOCK = 32"), [True, True, True]),
    ]:
        before, names = names, copy(CACHE_NAMES, *edit).split()
        assert [old != new for old, new in zip(before, names, strict=True)] == renewed, edit


def test_no_kernel_is_stamped_before_what_it_calls_is_defined():
    modules = [module for name, module in sys.modules.items() if name.startswith("moeadgm_lib.")]
    kernels = [
        value for module in modules for value in vars(module).values() if is_jitted(value) and value.stats.cache_path
    ]
    assert len(kernels) > 8
    assert [kernel for kernel in kernels if not kernel.__qualname__.endswith(stamp(kernel))] == []


def test_a_numba_without_the_inner_parts_is_named_in_a_line():
    code = "import numba.core.codegen as c, importlib; del c.JITCodeLibrary; importlib.reload(gm._kernels.compiler)"
    assert re.fullmatch(
        r"ImportError: moeadgm cannot use numba \S+ Run: pip .*", python(code, check=False).stderr.splitlines()[-1]
    )


class Recording(gm.Search):
    """Counts up in binary, and notes every call in a list that its copies share."""

    def __init__(self, calls, most_out=100):
        self.note, self.most_out = calls.append, most_out

    def begin(self, n_bits, n_objectives, rng):
        self.count = self.out = 0

    def propose(self, lane):
        if self.out == self.most_out:
            return None
        self.count, self.out = self.count + 1, self.out + 1
        self.note(("propose", lane))
        return self.count >> np.arange(4) & 1

    def accept(self, evaluation):
        self.out -= evaluation.lane is not None
        self.note((evaluation.lane, evaluation.bits.tolist(), evaluation.values.tolist(), evaluation.violation))


def test_a_python_search_is_called_as_its_contract_says():
    calls = []
    problem = gm.Problem(
        lambda bits: (bits.sum(), bits[0]),
        4,
        maximize=[True, False],
        constraints=lambda bits: bits.sum() - 1,
        repair=lambda bits: bits & [1, 1, 0, 1],
    )
    result = gm.optimize(problem, Recording(calls, 2), max_evaluations=5, batch_size=3, initial=[0, 0, 0, 0])
    assert calls[:10] == [
        (None, [0, 0, 0, 0], [0, 0], 0),
        ("propose", 0),
        ("propose", 1),
        (0, [1, 0, 0, 0], [1, -1], 0),
        (1, [0, 1, 0, 0], [1, 0], 0),
        ("propose", 0),
        ("propose", 1),
        (0, [1, 1, 0, 0], [2, -1], 1),
        (1, [0, 0, 0, 0], [0, 0], 0),  # repaired, and then known
        ("propose", 0),
    ]
    assert result.evaluations == 5 and result.front.tolist() == [[1, 0]] and result.algorithm["name"] == "Recording"
    with pytest.raises(ValueError, match=r"Recording\.propose returns must be 4 bits"):
        gm.optimize(problem, Recording([], 0), max_evaluations=5)
