"""The leaderboard's instances, their boxes, and the runs that score an algorithm on them.

The suite was fixed before any result was seen. Changing it, or a box, makes the archived scores void.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import moeadgm_lib as gm
from moeadgm_lib import indicators
from moeadgm_lib.plain.examples import SharedTree
from moeadgm_lib.problems.base import BaseProblem

BUDGETS = (1_000, 10_000, 100_000)
RUNS = 10
SEED = 1  # of every score that is reported
OTHER_SEED = 1000  # of the boxes, and of the choice of populations

ARCHIVED: dict[str, Any] = gm.RIVALS | {
    "GA-ds": gm.READINGS["as_written"]["GA-ds"],
    "Tree-ds": gm.READINGS["as_written"]["Tree-ds"],
    "Tree-ds, closest": gm.READINGS["closest"]["Tree-ds"],
    "shared tree": SharedTree.like(gm.READINGS["closest"]["Tree-ds"]),
    "ProbeMix": gm.ProbeMix(),
}
WITH_POPULATIONS = ("NSGA-II", "SMS-EMOA")
POPULATIONS = {10: 10_000, 30: 100_000, 100: 100_000, 300: 100_000}  # each with the last budget that it is tried for

Study = Callable[..., pd.DataFrame]  # takes problems, algorithms, runs=, seed= and the options of a run


@functools.cache
def instances() -> dict[str, tuple[str, BaseProblem]]:
    """By name: the class, and the problem."""
    names = [f"rmnk_{rho}_2_100_{k}_0" for k in (2, 6) for rho in (-0.7, 0, 0.7)]
    names += [f"rmnk_{rho}_3_100_{k}_0" for k in (2, 6) for rho in (-0.2, 0.4)]
    names += ["mubqp_-0.5_2_100_0.8_0", "mubqp_0.5_2_100_0.8_0", "mubqp_0_3_100_0.8_0"]
    found: dict[str, tuple[str, BaseProblem]] = {}
    for name in names:
        problem = gm.instance(name)
        found[name] = (f"ρMNK, K = {problem.traits['k']}" if "k" in problem.traits else "mUBQP"), problem
    return found | {
        "knapsack_2_100": ("knapsack", gm.Knapsack.random(100, 2, seed=11)),
        "knapsack_3_100": ("knapsack", gm.Knapsack.random(100, 3, seed=11)),
        "maxcut_2_100": ("MAXCUT", gm.MaxCut.random(100, 2, seed=11)),
        "maxcut_3_50": ("MAXCUT", gm.MaxCut.random(50, 3, seed=11)),
        "bitrap_100": ("traps", gm.BiTrap(100, shuffle=11)),
        "unrelated_traps_100": ("traps", gm.RandomTrap(100, complementary=False, seed=11)),
        "overlapping_traps_100": ("traps", gm.OverlappingTrap(100, shuffle=11)),
    }


def measure_boxes() -> pd.DataFrame:
    """For each objective: the worst of 1,000 random strings, and the best of one long run, which only sets the unit."""
    rows = []
    for name, (_, problem) in instances().items():
        strings = np.random.default_rng(OTHER_SEED).integers(0, 2, (1000, problem.n_bits))
        lows = problem.evaluate(problem.repaired(strings)).min(axis=0)
        highs = gm.optimize(problem, gm.ProbeMix(), max_evaluations=BUDGETS[-1], seed=OTHER_SEED).front.max(axis=0)
        rows += [(name, objective + 1, *ends) for objective, ends in enumerate(zip(lows, highs, strict=True))]
    return pd.DataFrame(rows, columns=["problem", "objective", "low", "high"])


def share_of_box(front: np.ndarray, box: pd.DataFrame) -> float:
    """The hypervolume from the box's lower corner, as a share of the box."""
    low = box["low"].to_numpy()
    scaled = (front - low) / (box["high"].to_numpy() - low)
    return round(indicators.volume_inside(scaled, np.zeros(len(low)), True), 7) if len(front) else 0.0


def scores(
    study: Study,
    algorithms: Mapping[str, Any],
    boxes: pd.DataFrame,
    budgets: Sequence[int],
    *,
    names: Sequence[str] | None = None,
    runs: int = RUNS,
    seed: int = SEED,
) -> pd.DataFrame:
    """A row for each run and budget. A repeated string is free, and a run that stops early keeps its front."""
    problems = {name: instances()[name][1] for name in names or instances()}
    options = {"max_evaluations": max(budgets), "history": list(budgets), "cache": True}
    rows = []
    for run in study(problems, algorithms, runs=runs, seed=seed, **options).itertuples():
        box = boxes[boxes["problem"] == run.problem]
        for budget, front in zip(budgets, run.result.fronts(budgets), strict=True):
            score = share_of_box(front, box)
            revision = run.result.algorithm["revision"]
            rows.append((run.variant, revision, run.problem, run.run, budget, min(run.evaluations, budget), score))
    return pd.DataFrame(rows, columns=["variant", "revision", "problem", "run", "budget", "evaluations", "hypervolume"])


def try_populations(study: Study, boxes: pd.DataFrame) -> pd.DataFrame:
    """The mean score of each population at each budget, from one run on every other instance."""
    tables = []
    for size, last in POPULATIONS.items():
        algorithms = {name: replace(gm.RIVALS[name], pop_size=size) for name in WITH_POPULATIONS}
        budgets = [budget for budget in BUDGETS if budget <= last]
        tried = scores(study, algorithms, boxes, budgets, names=list(instances())[::2], runs=1, seed=OTHER_SEED)
        tables.append(tried.assign(population=size))
    return pd.concat(tables).groupby(["variant", "budget", "population"], as_index=False)["hypervolume"].mean()


def entries(name: str, populations: pd.DataFrame) -> list[tuple[Any, list[int]]]:
    """An archived algorithm with each of its settings, and the budgets at which that setting is its best."""
    if name not in WITH_POPULATIONS:
        return [(ARCHIVED[name], list(BUDGETS))]
    tried = populations[populations["variant"] == name]
    best = tried.loc[tried.groupby("budget")["hypervolume"].idxmax()]
    by_size = best.groupby("population")["budget"]
    return [(replace(ARCHIVED[name], pop_size=int(size)), budgets.tolist()) for size, budgets in by_size]


def archive(
    study: Study, boxes: pd.DataFrame, populations: pd.DataFrame, kept: Mapping[str, pd.DataFrame]
) -> pd.DataFrame:
    """The scores of every archived algorithm. Those that are not `kept` are run, which takes up to an hour each."""
    tables = []
    for name in ARCHIVED:
        if name in kept:
            tables.append(kept[name])
            continue
        for algorithm, budgets in entries(name, populations):
            tables.append(scores(study, {name: algorithm}, boxes, budgets))
    return pd.concat(tables, ignore_index=True)
