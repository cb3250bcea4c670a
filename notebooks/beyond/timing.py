"""The stopwatches of the speed notebook. Compilation is left out of each, except `start_up`."""

import os
import pickle
import platform
import re
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path
from typing import Any

import joblib
import numba
import numpy as np
import pandas as pd

from moeadgm_lib.core.contract import Algorithm
from moeadgm_lib.problems.base import BaseProblem
from moeadgm_lib.problems.function import Problem
from moeadgm_lib.running.interface import optimize
from moeadgm_lib.search.rivals.from_pymoo import NSGA2, PymooMOEAD
from moeadgm_lib.studies.store import versions
from moeadgm_lib.studies.study import run_study

_WARM_UP: dict[str, Any] = {"max_evaluations": 300, "max_seconds": 1000}  # a time limit makes a run compile at once


def machine() -> pd.DataFrame:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text("utf-8")) if info.exists() else None
    facts = {
        "processor": model[1] if model else platform.machine(),
        "cores": joblib.cpu_count(),
        "system": platform.system(),
    }
    return pd.DataFrame([facts | versions("numba", "pymoo")])


def rate(problem: BaseProblem, algorithm: Algorithm, evaluations: int, repeats: int) -> float:
    """Evaluations for each second of processor time, as the median over some seeds."""
    optimize(problem, algorithm, **_WARM_UP)
    rates = []
    for seed in range(repeats):
        began = time.process_time()
        made = optimize(problem, algorithm, max_evaluations=evaluations, seed=seed).evaluations
        rates.append(made / (time.process_time() - began))
    return statistics.median(rates)


def _as_pymoo(problem: BaseProblem) -> Any:
    """A problem for pymoo's own `minimize`, with which pymoo is timed at its best, without our loop around it."""
    from pymoo.core.problem import Problem as PymooProblem

    class Wrapped(PymooProblem):
        def _evaluate(self, strings: np.ndarray, out: dict[str, np.ndarray]) -> None:
            bits = strings.astype(np.int64)
            if isinstance(problem, Problem) and problem.function:  # pymoo need not pay for our checks
                values = np.array([problem.function(string) for string in bits])
            else:
                values = problem.rows(problem.repaired(bits) if problem.has_repair else bits)[:, :-1]
            out["F"] = values * np.where(problem.maximize, -1, 1)

    return Wrapped(n_var=problem.n_bits, n_obj=problem.n_objectives, xl=0, xu=1, vtype=bool)


def pymoo_rate(problem: BaseProblem, method: str, evaluations: int) -> float:
    from pymoo.optimize import minimize

    wrapped = _as_pymoo(problem)
    algorithm = {"NSGA-II": NSGA2, "MOEA/D": PymooMOEAD}[method]().built(len(problem.maximize))
    problem.evaluate(np.zeros(problem.n_bits))
    began = time.process_time()
    result = minimize(wrapped, algorithm, ("n_eval", evaluations), seed=1)
    return float(result.algorithm.evaluator.n_eval / (time.process_time() - began))


def call_costs(function: Any, n_bits: int, algorithm: Algorithm, evaluations: int, repeats: int) -> pd.DataFrame:
    bits = np.ones(n_bits, np.int64)
    seconds = {"the Python function alone": timeit.timeit(lambda: function(bits), number=evaluations) / evaluations}
    for label, form in [("a run with it", function), ("a run with it compiled", numba.njit(function))]:
        seconds[label] = 1 / rate(Problem(form, n_bits, maximize=True), algorithm, evaluations, repeats)
    return pd.DataFrame({"what": list(seconds), "µs an evaluation": [1e6 * value for value in seconds.values()]})


def _python(code: str, given: bytes = b"", **environment: str) -> str:
    command = [sys.executable, "-c", f"import moeadgm_lib as gm\n{code}"]
    return subprocess.run(
        command, input=given, capture_output=True, check=True, env=os.environ | environment
    ).stdout.decode()


# getrusage would report the parent's peak on Linux, which a child inherits; VmHWM is the child's own.
_MEASURE = """
import pathlib, pickle, re, sys, time
problem, algorithm, evaluations = pickle.load(sys.stdin.buffer)
gm.optimize(problem, algorithm, max_evaluations=300, seed=0)
began = time.process_time()
made = gm.optimize(problem, algorithm, max_evaluations=max(evaluations, 300), seed=1).evaluations
print(1e6 * (time.process_time() - began) / made)
status = pathlib.Path("/proc/self/status")
print(int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text("utf-8"))[1]) / 1024 if status.exists() else "nan")
"""


def in_fresh_process(problem: BaseProblem, algorithm: Algorithm, evaluations: int) -> list[float]:
    """Microseconds for each evaluation, and peak megabytes where the system tells them."""
    optimize(problem, algorithm, **_WARM_UP)  # so that the compiler's memory is not counted
    return list(map(float, _python(_MEASURE, pickle.dumps((problem, algorithm, evaluations))).split()))


def study_seconds(problem: BaseProblem, algorithm: Algorithm, runs: int, evaluations: int, workers: int) -> float:
    for count in (4 * workers, runs):  # the first pass starts the workers
        began = time.perf_counter()
        run_study(problem, algorithm, runs=count, max_evaluations=evaluations, workers=workers, progress=False)
    return time.perf_counter() - began


def start_up(variants: list[str | None], *, cold: bool) -> pd.DataFrame:
    """The wall-clock seconds of a first process with an empty cache, if `cold`, and of a second one."""
    rows = []
    for variant in variants:
        row: dict[str, Any] = {"algorithm": variant or "ProbeMix"}
        with tempfile.TemporaryDirectory() as folder:
            for label in ["first start, s"] * cold + ["second start, s"]:
                began = time.perf_counter()
                code = f"gm.optimize(gm.BiTrap(100), gm.PAPER_VARIANTS.get({variant!r}), **{_WARM_UP})"
                _python(code, b"", **({"NUMBA_CACHE_DIR": folder} if cold else {}))
                row[label] = time.perf_counter() - began
        rows.append(row)
    return pd.DataFrame(rows)
