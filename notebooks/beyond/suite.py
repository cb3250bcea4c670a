"""The leaderboard's instances, their boxes, its entries, and how their sizes are chosen.

The instances were fixed before any result was seen. Changing one, or a box, makes the archived scores void.
Run this file to compute the entries that data/leaderboard.csv lacks. All of them take some hours.
"""

import functools
import itertools
from pathlib import Path
from typing import Any

import moocore
import numpy as np
import pandas as pd

import moeadgm_lib as gm
from moeadgm_lib import plain
from moeadgm_lib.notebook import changed, load, published
from moeadgm_lib.plain.examples import DRA, SharedTree

BUDGETS = (1_000, 10_000, 100_000)
RUNS = 10
SEED = 1  # of every score that is reported
OTHER_SEED = 1000  # of the boxes, and of the choice of sizes
UNSEEN = "unseen"  # the class of the six instances on which nothing was tuned

POPULATIONS = (3, 6, 10, 30, 100, 300, 1000, 3000)
NEIGHBORS = (1, 2, 3, 5, 10, 20, 40, 80)
FIRST_GUESS = {1_000: (10, 5), 10_000: (30, 10), 100_000: (100, 20)}
TUNING_RUNS = {1_000: 5, 10_000: 2, 100_000: 1}

# Each entry as a line of code, which the page shows and `entry` evaluates.
_AS_WRITTEN = 'gm.READINGS["as_written"]'
_CLOSEST = 'gm.READINGS["closest"]'
_MOEADS = "subproblems={population}, neighbors={neighbors}"
CODE = {
    "random": 'gm.RIVALS["random"]',
    "GSEMO": 'gm.RIVALS["GSEMO"]',
    "PLS": 'gm.RIVALS["PLS"]',
    "MO-GOMEA": 'gm.RIVALS["MO-GOMEA"]',
    "NSGA-II": 'changed(gm.RIVALS["NSGA-II"], pop_size={population})',
    "SMS-EMOA": 'changed(gm.RIVALS["SMS-EMOA"], pop_size={population})',
    "surrogate": 'load("surrogate.py").Surrogate()',
    "GA-ds, as written": f'changed({_AS_WRITTEN}["GA-ds"], {_MOEADS})',
    "Tree-ds, as written": f'changed({_AS_WRITTEN}["Tree-ds"], {_MOEADS})',
    "Tree-ds, closest": f'changed({_CLOSEST}["Tree-ds"], {_MOEADS})',
    "shared tree, closest": f'SharedTree.like({_CLOSEST}["Tree-ds"], {_MOEADS})',
    "DRA, as written": f'DRA.like({_AS_WRITTEN}["Tree-ds"], compiled_tree=True, {_MOEADS})',
    "ProbeMix": "gm.ProbeMix()",
    "ScreenMix": "gm.ScreenMix()",
}
# Each would take over an hour of processor time.
TOO_SLOW = {(name, 100_000) for name in ("surrogate", "shared tree, closest", "DRA, as written")}


@functools.cache
def instances() -> dict[str, tuple[str, Any]]:
    """By name: the class, and the problem."""
    names = [f"rmnk_{rho}_2_100_{k}_0" for k in (2, 6) for rho in (-0.7, 0, 0.7)]
    names += [f"rmnk_{rho}_3_100_{k}_0" for k in (2, 6) for rho in (-0.2, 0.4)]
    names += ["mubqp_-0.5_2_100_0.8_0", "mubqp_0.5_2_100_0.8_0", "mubqp_0_3_100_0.8_0"]
    found: dict[str, tuple[str, Any]] = {}
    for name in names:
        problem = gm.instance(name)
        found[name] = (f"ρMNK, K = {problem.traits['k']}" if "k" in problem.traits else "mUBQP"), problem
    found |= {
        "knapsack_2_100": ("knapsack", gm.Knapsack.random(100, 2, seed=11)),
        "knapsack_3_100": ("knapsack", gm.Knapsack.random(100, 3, seed=11)),
        "maxcut_2_100": ("MAXCUT", gm.MaxCut.random(100, 2, seed=11)),
        "maxcut_3_50": ("MAXCUT", gm.MaxCut.random(50, 3, seed=11)),
        "bitrap_100": ("traps", gm.BiTrap(100, shuffle=11)),
        "unrelated_traps_100": ("traps", gm.RandomTrap(100, complementary=False, seed=11)),
        "overlapping_traps_100": ("traps", gm.OverlappingTrap(100, shuffle=11)),
    }
    return found | {name: (UNSEEN, problem) for name, problem in load("unseen.py").instances().items()}


def problems(*, unseen: bool = True) -> dict[str, Any]:
    return {name: problem for name, (kind, problem) in instances().items() if unseen or kind != UNSEEN}


def classes() -> dict[str, str]:
    return {name: kind for name, (kind, _) in instances().items()}


def measure_boxes() -> pd.DataFrame:
    """For each objective: the worst of 1,000 random strings, and the best of one long run, which only sets the unit."""
    rows = []
    for name, problem in problems().items():
        strings = np.random.default_rng(OTHER_SEED).integers(0, 2, (1000, problem.n_bits))
        lows = problem.evaluate(problem.repaired(strings)).min(axis=0)
        highs = gm.optimize(problem, gm.ProbeMix(), max_evaluations=BUDGETS[-1], seed=OTHER_SEED).front.max(axis=0)
        rows += [(name, objective + 1, *ends) for objective, ends in enumerate(zip(lows, highs, strict=True))]
    return pd.DataFrame(rows, columns=["problem", "objective", "low", "high"])


def share_of_box(front: np.ndarray, box: pd.DataFrame) -> float:
    """The hypervolume from the box's lower corner, as a share of the box."""
    if not len(front):
        return 0.0
    low = box["low"].to_numpy()
    scaled = (front - low) / (box["high"].to_numpy() - low)
    return round(moocore.hypervolume(scaled, ref=np.zeros(len(low)), maximise=True), 7)


def scores(study: pd.DataFrame, budget: int) -> pd.DataFrame:
    """A study's runs as rows of the archive. It needs `keep_results=True`."""
    boxes = dict(list(published("leaderboard_boxes").groupby("problem")))
    rows = study[["variant", "problem", "run", "evaluations"]].copy()
    rows.insert(1, "revision", [result.algorithm["revision"] for result in study["result"]])
    rows.insert(4, "budget", budget)
    rows["hypervolume"] = [share_of_box(run.result.front, boxes[run.problem]) for run in study.itertuples()]
    return rows


def chosen_size(name: str, budget: int) -> dict[str, int]:
    """The `population` and the `neighbors` that did best, as far as the entry has them."""
    tried = published("leaderboard_populations")
    tried = tried[(tried["variant"] == name) & (tried["budget"] == budget)]
    if tried.empty:
        return {}
    best = tried.loc[tried["hypervolume"].idxmax(), ["population", "neighbors"]]
    return {setting: int(value) for setting, value in best.items() if pd.notna(value)}


def code(name: str, budget: int) -> str:
    """The line that gives an archived entry at this budget."""
    return CODE[name].format(**chosen_size(name, budget))


def entry(line: str) -> Any:
    return eval(line, {"gm": gm, "changed": changed, "load": load, "SharedTree": SharedTree, "DRA": DRA})


def unchanged(algorithm: Any, reading: str) -> plain.MOEAD | None:
    """`plain.MOEAD` with an entry's settings, and the tree for a model of its own. A whole search has none."""
    if not isinstance(algorithm, gm.MOEAD | plain.MOEAD):
        return None
    if not type(algorithm.model).__module__.startswith("moeadgm_lib."):
        algorithm = changed(algorithm, model=gm.READINGS[reading]["Tree-ds"].model)
    elif isinstance(algorithm, gm.MOEAD):
        return None
    twin = plain.MOEAD.like(algorithm)
    return changed(twin, compiled_tree=type(twin.model) is plain.Tree)  # the same tree, several times as fast


def run(name: str, line: str, budget: int, on: dict[str, Any], **options: Any) -> pd.DataFrame:
    study = gm.run_study(on, {name: entry(line)}, max_evaluations=budget, cache=True, keep_results=True, **options)
    return scores(study, budget)


def _around(size: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The sizes of the grid that are at most one step away."""
    steps = []
    for values, value in zip((POPULATIONS, NEIGHBORS), size, strict=False):
        place = values.index(value)
        steps.append(values[max(place - 1, 0) : place + 2])
    return [each for each in itertools.product(*steps) if each[-1] <= each[0]]


def tune(name: str, budget: int, **options: Any) -> pd.DataFrame:
    """Mean scores on the twenty instances, on other seeds. The grid grows until every size around the best is tried."""
    settings = [setting for setting in ("population", "neighbors") if f"{{{setting}}}" in CODE[name]]
    options |= {"runs": TUNING_RUNS[budget], "seed": OTHER_SEED}
    best = FIRST_GUESS[budget][: len(settings)]
    tried: dict[tuple[int, ...], float] = {}
    while settings and (untried := [size for size in _around(best) if size not in tried]):
        for size in untried:
            line = CODE[name].format(**dict(zip(settings, size, strict=True)))
            tried[size] = run(name, line, budget, problems(unseen=False), **options)["hypervolume"].mean()
        best = max(tried, key=tried.__getitem__)
    rows = [(name, budget, *size, score) for size, score in tried.items()]
    return pd.DataFrame(rows, columns=["variant", "budget", *settings, "hypervolume"])


def _save(name: str, table: pd.DataFrame) -> None:
    path = Path(__file__).parents[2] / "data" / f"{name}.csv"
    table.to_csv(path, index=False, float_format="%.7g", lineterminator="\n")


def complete_archive(**options: Any) -> None:
    """Each entry is saved as it ends, and each run on the way, so this can be stopped at any time."""
    for budget, name in itertools.product(BUDGETS, CODE):
        archive = published("leaderboard")
        done = archive["problem"][(archive["variant"] == name) & (archive["budget"] == budget)]
        lacking = {label: problem for label, problem in problems().items() if label not in set(done)}
        if not lacking or (name, budget) in TOO_SLOW:
            continue
        print(f"{name} at {budget:,} evaluations")
        if "{" in CODE[name] and not chosen_size(name, budget):
            tried = tune(name, budget, **options)
            _save("leaderboard_populations", pd.concat([published("leaderboard_populations"), tried]))
        rows = run(name, code(name, budget), budget, lacking, runs=RUNS, seed=SEED, **options)
        _save("leaderboard", pd.concat([archive, rows]))


if __name__ == "__main__":
    complete_archive(store=Path(__file__).parents[2] / ".runs" / "leaderboard")
