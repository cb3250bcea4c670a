"""The engine's own cost beside that of another release: python benchmarks/beside_release.py A_CHECKOUT_OF_IT

Each measurement takes turns between the two, in processes that stay alive, and the least time of each counts.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

TURNS = 15


def halves(bits: np.ndarray) -> tuple[int, int]:
    return bits[:60].sum(), 60 - bits[40:].sum()


def measurements() -> dict[str, Callable[[], object]]:
    import moeadgm_lib as gm

    plain = gm.Problem(halves, 100, maximize=True)
    limited = gm.Problem(halves, 100, maximize=True, constraints=lambda bits: [bits[0] - 1])
    genetic = gm.PAPER_VARIANTS["GA-ds"]
    traps = [gm.BiTrap(n) for n in (30, 50, 100)]
    short = {"max_evaluations": 30_000, "seed": 1}
    table = {"runs": 1, "generations": lambda trap: 5 * trap.n_bits, "workers": 1, "history": True, "progress": False}
    return {
        "A cheap function, GA-ds": lambda: gm.optimize(plain, genetic, **short),
        "A cheap function, ProbeMix": lambda: gm.optimize(plain, gm.ProbeMix(), **short),
        "With a constraint, GA-ds": lambda: gm.optimize(limited, genetic, **short),
        "One run of Table I": lambda: gm.run_study(traps, gm.PAPER_VARIANTS, **table),
    }


def serve() -> None:
    known = measurements()
    for name in sys.stdin:
        began = time.process_time()
        known[name.strip()]()
        print(time.process_time() - began, flush=True)


def compare(other: str) -> None:
    def start(checkout: object) -> subprocess.Popen:
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        return subprocess.Popen([sys.executable, __file__], stdin=-1, stdout=-1, text=True, env=environment)

    def seconds(process: subprocess.Popen, name: str) -> float:
        print(name, file=process.stdin, flush=True)
        return float(process.stdout.readline())

    with start(other) as theirs, start(Path(__file__).parents[1]) as ours:
        for name in measurements():
            then, now = np.min([(seconds(theirs, name), seconds(ours, name)) for _ in range(TURNS)], axis=0)
            print(f"{name}: {now:.3f} s here, {then:.3f} s there; {now / then:.2f} times as long")


if __name__ == "__main__":
    compare(sys.argv[1]) if sys.argv[1:] else serve()
