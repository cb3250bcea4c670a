"""Ranks and two-sample comparisons."""

import math
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from .._kernels import Array

if TYPE_CHECKING:
    import pandas as pd

HIGHER_IS_BETTER = {"optimal_points": True, "hypervolume": True}
HIGHER_IS_BETTER |= dict.fromkeys(["igd", "igd_rms", "igd_plus", "evaluations"], False)


def final_ranks(mean_ranks: Any, runs: Any, alpha: float = 0.05) -> Array:
    """1 + the variants that are significantly better + half of the others that do not differ significantly.

    Two variants differ by Dunn's test with Bonferroni's correction, and no correction for ties.
    """
    means = np.asarray(mean_ranks, float)
    counts = np.broadcast_to(runs, means.shape)
    total, z = counts.sum(), NormalDist().inv_cdf(1 - alpha / max(len(means) * (len(means) - 1), 2))
    critical = z * np.sqrt(total * (total + 1) / 12 * (1 / counts[:, None] + 1 / counts))
    behind = means[:, None] - means
    return 1 + (behind > critical).sum(axis=1) + ((np.abs(behind) <= critical).sum(axis=1) - 1) / 2


def rank_table(runs: "pd.DataFrame", indicator: str = "hypervolume", *, alpha: float = 0.05) -> "pd.DataFrame":
    """Rank the variants of a study on each problem, as the paper's Table II does. Rank 1 is best.

    `p_value` is that of the Kruskal-Wallis test, and `best` marks the lowest final rank, ties included.
    """
    import pandas as pd
    from scipy import stats

    higher = HIGHER_IS_BETTER[checks.choice("indicator", indicator, HIGHER_IS_BETTER)]
    alpha = checks.real("alpha", alpha, 1e-12, 0.5)
    if missing := {"problem", "variant", indicator} - set(runs.columns):
        raise ValueError(f"runs has no column {missing.pop()!r}; pass the table that run_study returns.")
    if runs[indicator].isna().any():
        raise ValueError(f"Some runs have no {indicator}, so they cannot be ranked by it.")
    tables = []
    for problem, rows in runs.groupby("problem", sort=False):
        ranks = rows[indicator].rank(ascending=not higher).groupby(rows["variant"].to_numpy(), sort=False)
        differ = len(ranks) > 1 and rows[indicator].nunique() > 1
        p_value = stats.kruskal(*(sample for _, sample in ranks)).pvalue if differ else 1.0
        all_tied = np.full(len(ranks), (len(ranks) + 1) / 2)
        final = final_ranks(ranks.mean(), ranks.size().to_numpy(), alpha) if p_value < alpha else all_tied
        where = {"problem": problem} | ({"n_bits": rows["n_bits"].iloc[0]} if "n_bits" in rows else {})
        columns = {"variant": ranks.mean().index, "mean_rank": ranks.mean().to_numpy(), "final_rank": final}
        tables.append(pd.DataFrame(where | columns | {"best": final == final.min(), "p_value": p_value}))
    return pd.concat(tables, ignore_index=True)


def superiority(first: Any, second: Any) -> tuple[float, float]:
    """Vargha and Delaney's A (the chance that a first value is higher, ties halved), and Mann-Whitney's p."""
    from scipy import stats

    test = stats.mannwhitneyu(first, second, method="asymptotic")
    return float(test.statistic / (len(first) * len(second))), 1.0 if math.isnan(test.pvalue) else float(test.pvalue)


def verdict(checks_passed: Any) -> str:
    """A claim holds if all its checks pass, and in part if at least half do."""
    passed = np.asarray(checks_passed, bool)
    if not passed.size:
        return "not tested"
    return "holds" if passed.all() else "holds in part" if passed.mean() >= 0.5 else "does not hold"
