"""The paper's ranks, and what every comparison needs to know of a study."""

from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .significance import ranks_of

if TYPE_CHECKING:
    import pandas as pd

HIGHER_IS_BETTER = {"optimal_points": True, "hypervolume": True}
HIGHER_IS_BETTER |= dict.fromkeys(["igd", "igd_rms", "igd_plus", "epsilon", "evaluations"], False)


def problem_columns(study: "pd.DataFrame") -> list[str]:
    """Those that tell its problems apart. One name may stand for several sizes."""
    has_sizes = "n_bits" in study and study.groupby("problem", observed=True)["n_bits"].nunique().max() > 1
    return ["problem", "n_bits"] if has_sizes else ["problem"]


def require_one_reference(study: "pd.DataFrame", indicator: str) -> None:
    """Scores from separate studies refer to what each of them found, and cannot be compared."""
    if indicator not in HIGHER_IS_BETTER or indicator == "evaluations":
        return
    names = ["reference_point"] if indicator == "hypervolume" else ["reference_id", "reference_size"]
    problem = problem_columns(study)
    for name in study.columns.intersection(names):
        references = study[problem].assign(reference=study[name].map(str)).drop_duplicates()
        if references.duplicated(problem).any():
            label = references["problem"][references.duplicated(problem)].iloc[0]
            raise ValueError(
                f"On {label}, the {indicator} of these runs has different references, as when two studies are joined. "
                "Score them together: give both studies one store= and call gm.load_study on it, or name all variants "
                "in one run_study, which reuses stored runs."
            )


def _critical_distances(counts: np.ndarray, alpha: float) -> np.ndarray:
    """Between each two mean ranks, by Dunn's test with Bonferroni's correction, and no correction for ties."""
    total = counts.sum()
    z = NormalDist().inv_cdf(1 - alpha / max(len(counts) * (len(counts) - 1), 2))
    return np.asarray(z * np.sqrt(total * (total + 1) / 12 * (1 / counts[:, None] + 1 / counts)))


def final_ranks(mean_ranks: ArrayLike, runs: ArrayLike, alpha: float = 0.05) -> np.ndarray:
    """1 + the variants that are significantly better + half of the others that do not differ significantly."""
    means = np.asarray(mean_ranks, float)
    critical = _critical_distances(np.broadcast_to(runs, means.shape), alpha)
    behind = means[:, None] - means
    return 1 + (behind > critical).sum(axis=1) + ((np.abs(behind) <= critical).sum(axis=1) - 1) / 2


def _can_differ(counts: np.ndarray, alpha: float) -> bool:
    """Whether some two variants would, if one had all the best runs and the other all the worst."""
    widest = counts.sum() - (counts[:, None] + counts) / 2
    return bool((widest > _critical_distances(counts, alpha))[~np.eye(len(counts), dtype=bool)].any())


def rank_table(runs: "pd.DataFrame", indicator: str = "hypervolume", *, alpha: float = 0.05) -> "pd.DataFrame":
    """Rank the variants of a study on each problem, as the paper's Table II does. Rank 1 is best.

    `p_value` is that of the Kruskal-Wallis test, and `best` marks the lowest final rank, ties included.
    It is NaN where there are too few runs for any two variants to differ. They are then untested, and none is best.
    """
    import pandas as pd
    from scipy import stats

    higher = HIGHER_IS_BETTER[checks.choice("indicator", indicator, HIGHER_IS_BETTER)]
    alpha = checks.real("alpha", alpha, 1e-12, 0.5)
    if missing := {"problem", "variant", indicator} - set(runs.columns):
        raise ValueError(f"runs has no column {missing.pop()!r}; pass the table that run_study returns.")
    if runs[indicator].isna().any():
        raise ValueError(f"Some runs have no {indicator}, so they cannot be ranked by it.")
    require_one_reference(runs, indicator)
    if "seed" in runs and runs.dropna(subset="seed").duplicated([*problem_columns(runs), "variant", "seed"]).any():
        raise ValueError("Several rows have one problem, variant and seed. Rank each setting or reading by itself.")
    tables = []
    for _, rows in runs.groupby(problem_columns(runs), sort=False, observed=True):
        places = pd.Series(ranks_of(rows[indicator] * (-1 if higher else 1)))
        by_variant = places.groupby(rows["variant"].to_numpy(), sort=False)
        means = by_variant.mean()
        counts = by_variant.size().to_numpy()
        p_value = np.nan
        if _can_differ(counts, alpha):
            p_value = stats.kruskal(*(sample for _, sample in by_variant)).pvalue if places.nunique() > 1 else 1.0
        all_tied = np.full(len(means), (len(means) + 1) / 2)
        final = final_ranks(means, counts, alpha) if p_value < alpha else all_tied
        is_best = (final == final.min()) & ~np.isnan(p_value)
        where = {name: rows[name].iloc[0] for name in ("problem", "n_bits") if name in rows}
        columns = {"variant": means.index, "mean_rank": means.to_numpy(), "final_rank": final}
        tables.append(pd.DataFrame(where | columns | {"best": is_best, "p_value": p_value}))
    return pd.concat(tables, ignore_index=True)
