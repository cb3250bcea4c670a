"""Two checks that the leaderboard is fair. Usage: python benchmarks/fair_leaderboard.py [RUNS]

A subclass that changes nothing must not be told apart from Tree-ds. And on fresh seeds, no other size of the grid
must be clearly better for GA-ds than the one that it was entered with.
"""

import itertools
import sys

import pandas as pd

import moeadgm_lib as gm
from moeadgm_lib import plain
from moeadgm_lib.notebook import as_algorithms, load, published

suite = load("suite.py")
TREE = "Tree-ds, as written"
GA = "GA-ds, as written"
FRESH_SEED = 2000


class Nothing(plain.MOEAD):
    pass


def no_change(budget: int, runs: int) -> None:
    size = suite.chosen_size(TREE, budget)
    entries = as_algorithms(Nothing, sizes={"subproblems": size["population"], "neighbors": size["neighbors"]})
    options = {"max_evaluations": budget, "cache": True, "keep_results": True, "progress": False}
    study = gm.run_study(suite.problems(), entries, runs=runs, seed=suite.SEED, **options)
    archived = published("leaderboard").query("variant == @TREE and budget == @budget and run < @runs")
    comparison = gm.compare(pd.concat([suite.scores(study, budget), archived]))
    print(f"No change at {budget:,} evaluations, {runs} runs:\n{comparison.ranks}")
    print(comparison.table["verdict"].value_counts().to_dict(), flush=True)


def other_sizes(budget: int, runs: int) -> None:
    problems = suite.problems(unseen=False)
    options = {"runs": runs, "seed": FRESH_SEED, "progress": False}
    entered = suite.run("as entered", suite.code(GA, budget), budget, problems, **options)
    rows = []
    for population, neighbors in itertools.product(suite.POPULATIONS, suite.NEIGHBORS):
        if neighbors <= population < budget:
            line = suite.CODE[GA].format(population=population, neighbors=neighbors)
            other = suite.run("other", line, budget, problems, **options)
            _, outcome = gm.compare(pd.concat([entered, other])).ranks.to_dict("records")
            rows.append((population, neighbors, other["hypervolume"].mean(), outcome["verdict"], outcome["p"]))
    table = pd.DataFrame(rows, columns=["population", "neighbors", "score", "verdict", "p"])
    print(f"GA-ds as entered scores {entered['hypervolume'].mean():.4f}. The best of the grid:")
    print(table.nlargest(5, "score").to_string(index=False))
    print(table["verdict"].value_counts().to_dict(), flush=True)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else suite.RUNS
    other_sizes(1_000, count)
    no_change(1_000, count)
    no_change(10_000, count)
