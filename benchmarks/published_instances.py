"""ProbeMix and our MO-GOMEA where others have published figures: python benchmarks/published_instances.py FOLDER

The folder has maxcut/, with MO-GOMEA's graphs and fronts, and knapsack/, with Zitzler and Thiele's knapsack.100.2 and
its front. We may not redistribute those.
"""

import sys
from pathlib import Path

import moeadgm_lib as gm
from moeadgm_lib.problems.base import BaseProblem


def maxcut(folder: Path, n_bits: int) -> BaseProblem:
    graphs = [folder / "maxcut" / f"maxcut_instance_{n_bits}_{objective}.txt" for objective in (0, 1)]
    return gm.read_problem(graphs, front=folder / "maxcut" / f"maxcut_pareto_front_{n_bits}.txt")


def distances(folder: Path) -> None:
    """The source's IGD is the mean squared distance from the published front."""
    knapsack = folder / "knapsack" / "knapsack.100.2"
    problems = {
        "MAXCUT 100": maxcut(folder, 100),
        "knapsack.100.2": gm.read_problem(knapsack, front=f"{knapsack}.pareto"),
    }
    study = gm.run_study(problems, gm.ProbeMix(), runs=10, seed=1, max_evaluations=1_000_000, progress=False)
    squares = (study["igd_rms"] ** 2).groupby(study["problem"])
    print(squares.agg(["median", "min", "max"]).round(2))
    print(study.groupby("problem")[["optimal_points", "reference_size", "evaluations"]].median())


def whole_fronts(folder: Path) -> None:
    """Evaluations to the whole front, with a repeated string counted again."""
    problems = {"bi-Trap5, 25": gm.BiTrap(25), "bi-Trap5, 50": gm.BiTrap(50), "MAXCUT 25": maxcut(folder, 25)}
    options = {"target": lambda problem: problem.pareto_front, "max_evaluations": 1_000_000, "cache": False}
    study = gm.run_study(problems, gm.RIVALS["MO-GOMEA"], runs=15, seed=1, progress=False, **options)
    print(study.groupby(["problem", "stop_reason"])["evaluations"].agg(["size", "median"]))


if __name__ == "__main__":
    distances(Path(sys.argv[1]))
    whole_fronts(Path(sys.argv[1]))
