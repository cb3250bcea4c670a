"""The plain method beside the compiled one, and beside pymoo's MOEA/D: python benchmarks/plain.py [PART]

The parts are speed, agreement and compiled_tree.
"""

import sys
import time

import numpy as np
import pandas as pd

import moeadgm_lib as gm
from moeadgm_lib import plain
from moeadgm_lib.notebook import load

PLAIN_RUNS = 30  # with these, one front point is over three standard errors
COMPILED_RUNS = 300
TREE_RUNS = 10


def speed() -> None:
    """Processor time on 50 bits, over a whole run of the paper's length."""
    problem = gm.BiTrap(50, shuffle=1)
    gm.optimize(problem, plain.MOEAD(), generations=0, max_seconds=1000)  # which compiles the loop
    theirs = load("timing.py").pymoo_rate(problem, "MOEA/D", 20_000)
    print(f"pymoo's MOEA/D: {theirs:,.0f} evaluations a second")
    for name in ("GA-ds", "Tree-ds"):
        for reading in ("as_written", "closest"):
            began = time.process_time()
            result = gm.optimize(problem, plain.MOEAD.like(gm.READINGS[reading][name]), generations=250, seed=1)
            rate = result.evaluations / (time.process_time() - began)
            print(f"plain {name}, {reading}: {rate:,.0f}, or {rate / theirs:.1f} times as many")


def agreement() -> None:
    """The paper's experiment on 30 bits. z is the difference of the means, in standard errors."""
    rows = []
    for reading in ("as_written", "closest"):
        for name, compiled in gm.READINGS[reading].items():
            options = {"generations": 150, "seed": 7, "progress": False}
            ours = gm.run_study(gm.BiTrap(30), plain.MOEAD.like(compiled), runs=PLAIN_RUNS, **options)
            theirs = gm.run_study(gm.BiTrap(30), compiled, runs=COMPILED_RUNS, **options)
            for column in ("optimal_points", "igd"):
                error = pd.concat([ours, theirs])[column].std() * np.sqrt(1 / PLAIN_RUNS + 1 / COMPILED_RUNS)
                means = ours[column].mean(), theirs[column].mean()
                rows.append((reading, name, column, *means, error, (means[0] - means[1]) / max(error, 1e-9)))
    columns = ["reading", "variant", "indicator", "plain", "compiled", "standard error", "z"]
    print(pd.DataFrame(rows, columns=columns).round(2).to_string(index=False))


def compiled_tree() -> None:
    """Tree-ds as written on 100 bits, with and without it. The two take turns, so that both meet the same machine."""
    problem = gm.BiTrap(100, shuffle=1)
    gm.optimize(problem, plain.MOEAD(compiled_tree=True), generations=1, max_seconds=1000)  # which compiles it
    rows = []
    for seed in range(TREE_RUNS):
        for is_compiled in (False, True):
            began = time.process_time()
            result = gm.optimize(problem, plain.MOEAD(compiled_tree=is_compiled), generations=100, seed=seed)
            rate = result.evaluations / (time.process_time() - began)
            rows.append((is_compiled, rate, gm.igd(result.front, problem.pareto_front)))
    table = pd.DataFrame(rows, columns=["compiled_tree", "evaluations a second", "igd"]).groupby("compiled_tree")
    print(table.agg(["mean", "sem"]).round(2))
    slow, fast = table["evaluations a second"].mean()
    print(f"compiled_tree makes {fast / slow:.1f} times as many evaluations a second")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["speed", "agreement", "compiled_tree"]:
        {"speed": speed, "agreement": agreement, "compiled_tree": compiled_tree}[part]()
