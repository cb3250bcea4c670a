"""Time a first run with an empty numba cache, beside the least that any user of numba waits.

Usage: python benchmarks/first_run.py
"""

import os
import subprocess
import sys
import tempfile
import time

RUN = """
import moeadgm_lib as gm
problem = gm.Problem(lambda bits: (bits.sum(), (bits[1:] != bits[:-1]).sum()), 100, maximize=True)
gm.optimize(problem, seed=1, {})
"""
PROGRAMS = {
    "numba compiles x + 1": "import numba; numba.njit(lambda x: x + 1)(1)",
    "1,000 calls of a Python function": RUN.format("max_evaluations=1000"),
    "compiling ProbeMix": RUN.format("algorithm=gm.ProbeMix(), max_evaluations=1, max_seconds=1000"),
}


def seconds(program: str) -> float:
    with tempfile.TemporaryDirectory() as empty:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", program], env=os.environ | {"NUMBA_CACHE_DIR": empty}, check=True)
        return time.perf_counter() - began


if __name__ == "__main__":
    times = {name: seconds(program) for name, program in PROGRAMS.items()}
    for name, taken in times.items():
        print(f"{name:34} {taken:6.1f} s {taken / min(times.values()):6.1f} times")
