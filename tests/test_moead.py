import dataclasses
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from helpers import Counted, always, as_function, python, same_run

import moeadgm_lib as gm

# Mean |P+| at n = 30 and 50 over 60 runs of an independent C implementation of the starting reading, to one decimal.
INDEPENDENT = {
    "GA": (4.3, 3.7), "UMDA": (4.7, 4.4), "PBIL": (4.3, 4.4), "Tree": (4.9, 4.5),
    "GA-ds": (5.2, 4.8), "UMDA-ds": (5.4, 4.7), "PBIL-ds": (5.0, 4.7), "Tree-ds": (5.9, 5.9),
}  # fmt: skip


def found(problem, algorithm, runs=30):
    study = gm.run_study(
        problem, algorithm, runs=runs, seed=7, generations=5 * problem.n_bits, workers=1, progress=False
    )
    return study["optimal_points"]


@pytest.mark.parametrize("variant", always(INDEPENDENT, *(name for name in INDEPENDENT if name.endswith("-ds"))))
@pytest.mark.slow
def test_the_starting_reading_agrees_with_independent_code_on_any_layout(variant):
    algorithm = gm.READINGS["starting"][variant]
    problems = [gm.BiTrap(30), gm.BiTrap(50), gm.BiTrap(50, shuffle=1)]
    for problem, expected in zip(problems, [*INDEPENDENT[variant], INDEPENDENT[variant][1]], strict=True):
        points = found(problem, algorithm)
        assert abs(points.mean() - expected) < 0.05 + 3.3 * points.std() * np.sqrt(1 / 30 + 1 / 60), problem


def test_ties_by_index_read_the_order_of_the_bits():
    algorithm = dataclasses.replace(gm.READINGS["starting"]["Tree"], model=gm.Tree(ties="index", threshold=None))
    assert found(gm.BiTrap(50), algorithm, 10).mean() > found(gm.BiTrap(50, shuffle=1), algorithm, 10).mean() + 2


@pytest.mark.parametrize("variant", ["GA-ds", "PBIL", "UMDA", "Tree-ds", None])
def test_a_python_function_gets_the_same_run_as_the_compiled_problem(variant):
    problem, algorithm = gm.BiTrap(20), gm.PAPER_VARIANTS.get(variant, gm.ProbeMix())
    options = {"max_evaluations": 1500, "seed": 2, "cache": True}
    assert same_run(gm.optimize(problem, algorithm, **options), gm.optimize(as_function(problem), algorithm, **options))


@pytest.mark.slow
def test_a_seed_gives_the_same_run_compiled_and_not():
    code = """
import dataclasses
for name in ["GA-ds", "PBIL", "UMDA", "Tree-ds", None]:
    small = name and dataclasses.replace(gm.PAPER_VARIANTS[name], divisions=9, neighbors=5)
    options = {"max_evaluations": 150 if name else 1500, "seed": 1, "keep_evaluations": True}
    print(gm.optimize(gm.OverlappingTrap(20), small, **options).to_dict())
"""
    assert python(code).stdout == python(code, NUMBA_DISABLE_JIT="1").stdout


def test_a_run_owns_its_randomness_and_reports_a_drawn_seed():
    before = np.random.get_state()[1].copy()
    first = gm.optimize(gm.BiTrap(30), gm.PAPER_VARIANTS["GA"], generations=5, progress=True)
    assert first == gm.optimize(gm.BiTrap(30), gm.PAPER_VARIANTS["GA"], generations=5, seed=first.seed)
    assert not same_run(first, gm.optimize(gm.BiTrap(30), gm.PAPER_VARIANTS["GA"], generations=5, seed=first.seed + 1))
    assert np.array_equal(before, np.random.get_state()[1])


def test_history_gives_what_shorter_runs_would_have_found():
    problem, algorithm = gm.BiTrap(20), gm.PAPER_VARIANTS["Tree-ds"]
    result = gm.optimize(problem, algorithm, generations=30, seed=1, history=True)
    curve = result.progress(problem.pareto_front).set_index("generations")
    for generation in (0, 3, 30):
        front = gm.optimize(problem, algorithm, generations=generation, seed=1).front
        assert curve.loc[generation, "optimal_points"] == gm.count_optimal(front, problem.pareto_front)
        assert curve.loc[generation, "igd"] == pytest.approx(gm.igd(front, problem.pareto_front))
    thinned = gm.optimize(problem, algorithm, generations=30, seed=1, history=[500, 2000])
    for full, kept in zip(result.fronts([500, 2000]), thinned.fronts([500, 2000]), strict=True):
        assert sorted(full.tolist()) == sorted(kept.tolist())
    with pytest.raises(ValueError, match="only at"):
        next(thinned.fronts([700]))


def test_edges_are_counted_once_a_generation():
    result = gm.optimize(gm.BiTrap(20), gm.MOEAD(model=gm.Tree(threshold=None)), generations=12, seed=1, edges=[0, 200])
    assert {subproblem: counts.sum() for subproblem, counts in result.edge_counts.items()} == {0: 12 * 19, 200: 12 * 19}


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_stops_an_endless_compiled_run_and_keeps_what_was_found():
    code = """
import os, signal, threading, moeadgm_lib as gm
signal.signal(signal.SIGINT, signal.default_int_handler)
gm.optimize(gm.BiTrap(100), gm.PAPER_VARIANTS["GA"], generations=1)
threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    gm.optimize(gm.BiTrap(100), gm.PAPER_VARIANTS["GA"], generations=10**12)
except KeyboardInterrupt as error:
    print(error.partial_result.feasible, error.partial_result.stop_reason)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=200)
    assert done.stdout.split() == ["True", "unfinished"]
    assert done.returncode != -signal.SIGINT


@pytest.mark.slow
def test_a_second_process_compiles_nothing_and_loads_no_plotting():
    code = """
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    for problem in (gm.BiTrap(10), gm.Problem(sum, 10, maximize=True)):
        gm.optimize(problem, gm.PAPER_VARIANTS["GA"], generations=1)
print(len(compiled.buffer))
print({"matplotlib", "seaborn", "IPython", "papermill", "pandas"} & set(sys.modules))
"""
    python(code)
    assert python(code).stdout.split() == ["0", "set()"]


def test_the_package_imports_with_nowhere_to_cache():
    code = """
from numba.core import caching
caching.CacheImpl._locator_classes = []
for name in [name for name in sys.modules if name.startswith("moeadgm_lib")]:
    del sys.modules[name]
import moeadgm_lib
print(moeadgm_lib.LOTZ(3).evaluate([1, 1, 0]))
"""
    assert python(code).stdout.strip() == "[2. 1.]"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gm.Tree(prior=-1), "prior"),
        (lambda: gm.Tree(prior="1/2"), '"1/22"'),
        (lambda: gm.UMDA(prior="0.5"), '"1/22"'),
        (lambda: gm.Tree(threshold="25%"), "p<0.25"),
        (lambda: gm.Tree(threshold="p<0.0"), "p<0.25"),
        (lambda: gm.UMDA(prior=float("nan")), "prior"),
        (lambda: gm.PBIL(learning_rate=2), "learning_rate"),
        (lambda: gm.Tree(ties="first"), "'random', 'index'"),
        (lambda: gm.MOEAD(model=gm.Tree), r"Tree\(\)"),
        (lambda: gm.MOEAD(model="Tree"), "model must"),
        (lambda: gm.MOEAD(ds="false"), "ds must"),
        (lambda: gm.optimize(gm.BiTrap(10)), "stopping rule"),
        (lambda: gm.optimize(gm.BiTrap(10), "Tree", generations=1), "PAPER_VARIANTS"),
        (lambda: gm.optimize(sum, generations=1), "gm.Problem"),
        (lambda: gm.optimize(gm.BiTrap(10), gm.MOEAD(), max_evaluations=200), "max_evaluations must be at least 201"),
        (lambda: gm.optimize(gm.BiTrap(10), gm.MOEAD(replacement_neighbors=202), generations=1), "1 to 201"),
        (lambda: gm.optimize(gm.RMNK.random(9, 9), gm.MOEAD(divisions=200), generations=1), "divisions"),
        (lambda: gm.optimize(gm.LOTZ(100_000), gm.MOEAD(divisions=10_000), generations=1), "GB"),
        (lambda: gm.optimize(gm.BiTrap(10), gm.MOEAD(model=gm.GA()), generations=1, edges=[0]), "edges"),
        (lambda: gm.optimize(gm.BiTrap(10), gm.MOEAD(), generations=1, edges=[201]), "edges"),
        (lambda: gm.optimize(gm.BiTrap(10), generations=1, seed=-1), "seed"),
    ],
)
def test_bad_settings_are_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_misspelt_option_is_not_swallowed():
    with pytest.raises(TypeError, match="batchsize"):
        gm.optimize(gm.BiTrap(10), generations=1, batchsize=2)


@pytest.mark.parametrize("ds", [False, True])
@pytest.mark.parametrize("model", [gm.GA(), gm.UMDA(), gm.PBIL(), gm.Tree()], ids=lambda model: type(model).__name__)
def test_a_neighbourhood_too_small_or_too_large(model, ds):
    for neighbors in (1, 2):
        assert (
            gm.optimize(gm.BiTrap(10), gm.MOEAD(model=model, neighbors=neighbors, ds=ds), generations=5).evaluations
            == 1206
        )
    function = Counted()
    for neighbors in (0, 100_000):
        with pytest.raises(ValueError, match=r"neighbors .* 1\b.*201"):
            gm.optimize(
                gm.Problem(function, 10, maximize=True),
                gm.MOEAD(model=model, neighbors=neighbors, ds=ds),
                generations=5,
            )
    assert function.calls == 0


def test_settings_that_suit_three_objectives_wait_for_the_function_to_show_them():
    algorithm = gm.MOEAD(model=gm.GA(), divisions=12)
    three, two = (gm.Problem(lambda bits, m=m: bits[:m] - bits[3], 8, maximize=True) for m in (3, 2))
    assert gm.optimize(three, algorithm, generations=1, cache=False).evaluations == 2 * 91
    with pytest.raises(ValueError, match="neighbors must be a whole number from 1 to 13"):
        gm.optimize(two, algorithm, generations=1)
