"""Compiling on first use, and the cache of compiled code."""

import re
import shutil
import sys

import pytest
from helpers import ROOT, python
from numba.extending import is_jitted

from moeadgm_lib._kernels.stamp import stamp

LIBRARY = ROOT / "moeadgm_lib"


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
@pytest.mark.before_release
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
    assert done.stdout == "2.0\n"
    assert "cannot be kept" in done.stderr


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
    print(optimizer._engine.driver.binding._kernel.__qualname__)
"""


@pytest.mark.slow
@pytest.mark.before_release
def test_an_edit_renews_the_cache_of_just_the_searches_that_see_it(copy):
    names = copy(CACHE_NAMES).split()
    for edit, renewed in [
        (("running/result.py", "What a run found", "Edited"), [False, False, False]),
        (("search/probemix/constants.py", "HEAD_WEIGHT = 40", "HEAD_WEIGHT = 41"), [True, False, False]),
        (("search/probemix/constants.py", "HORIZON = 200", "HORIZON = 201"), [True, False, False]),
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
