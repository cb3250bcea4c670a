"""Tables that are read from the results inside a study: progress over time, shares of the front, and learned edges."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .. import indicators
from .._kernels import Array
from ..points import reference_front
from ..problems.base import BaseProblem


def _reference(problem: BaseProblem, rows: pd.DataFrame) -> Array:
    results = list(rows["result"])
    return reference_front(problem.pareto_front, [result.front for result in results], results[0].maximize)


def _require_one_problem(runs: pd.DataFrame) -> None:
    if "problem" in runs and runs["problem"].nunique() > 1:
        names = ", ".join(runs["problem"].unique())
        raise ValueError(f"These runs are of several problems: {names}. Pass the rows of the one that you name.")


def optimal_points_over(
    runs: pd.DataFrame, problems: Sequence[BaseProblem], by: str, points: int = 50, *, at: Sequence[int] | None = None
) -> pd.DataFrame:
    """|P+| of each run `at` these counts of "generations" or "evaluations", or else at about `points` even ones."""
    rows = []
    curve = ["variant", "reading"] if "reading" in runs else ["variant"]
    for problem, (label, group) in zip(problems, runs.groupby("problem", sort=False), strict=True):
        reference = _reference(problem, group)
        for key, same in group.groupby(curve, sort=False):
            moments = at or np.unique(np.linspace(0, _end(same, group, by), points + 1).astype(int)).tolist()
            for run in same.itertuples():
                last = None
                found = 0
                for moment, front in zip(moments, run.result.fronts(moments, by=by), strict=True):
                    if front is not last:
                        last = front
                        found = indicators.count_optimal(front, reference)
                    rows.append((label, run.n_bits, *key, run.run, moment, found))
    return pd.DataFrame(rows, columns=["problem", "n_bits", *curve, "run", by, "optimal_points"])


def _end(curve: pd.DataFrame, rivals: pd.DataFrame, by: str) -> int:
    """Where its shortest run ended. Under one budget of evaluations, a run that stopped early keeps its last front."""
    if by == "evaluations" and all(result.stop_reason != "generations" for result in rivals["result"]):
        return max(result.evaluations for result in rivals["result"])
    return min(getattr(result, by) for result in curve["result"])


def optimal_points_at(runs: pd.DataFrame, problem: BaseProblem, generation: int) -> pd.Series:
    """|P+| of each run on one problem, as it was after this generation."""
    _require_one_problem(runs)
    reference = _reference(problem, runs)
    fronts = runs["result"].map(lambda run: next(run.fronts([generation], by="generations")))
    return fronts.map(lambda front: indicators.count_optimal(front, reference))


def _whole_volume(problem: BaseProblem, rows: pd.DataFrame) -> float:
    corner = rows["reference_point"].iloc[0]
    maximize = rows["result"].iloc[0].maximize
    return indicators.hypervolume(_reference(problem, rows), corner, maximize=maximize)


def hypervolume_shares(runs: pd.DataFrame, problems: dict[str, BaseProblem]) -> pd.Series:
    """Each run's hypervolume as a share of the reference front's, from the study's own reference point."""
    wholes = {label: _whole_volume(problems[label], group) for label, group in runs.groupby("problem")}
    return runs["hypervolume"] / runs["problem"].map(wholes)


def hypervolume_over(runs: pd.DataFrame, problems: dict[str, BaseProblem], at: list[int]) -> pd.DataFrame:
    """The same share, at each of these counts of evaluations."""
    rows = []
    for label, group in runs.groupby("problem", sort=False):
        whole = _whole_volume(problems[label], group)
        for run in group.itertuples():
            for count, front in zip(at, run.result.fronts(at), strict=True):
                volume = indicators.volume_inside(front, run.reference_point, run.result.maximize)
                rows.append((label, run.variant, run.run, count, volume / whole))
    return pd.DataFrame(rows, columns=["problem", "variant", "run", "evaluations", "hypervolume"])


def same_block(problem: BaseProblem) -> Array | None:
    """Whether two different bits share a true block. None if the problem states no blocks."""
    if (blocks := getattr(problem, "blocks", None)) is None:
        return None
    together = np.zeros((problem.n_bits, problem.n_bits), bool)
    together[blocks[:, :, None], blocks[:, None, :]] = True
    return together & ~np.eye(problem.n_bits, dtype=bool)


def edge_shares(runs: pd.DataFrame, problem: BaseProblem) -> pd.DataFrame:
    """For each run and recorded subproblem (counted from 1): its edges, their share inside true blocks, and chance."""
    _require_one_problem(runs)
    inside = same_block(problem)
    rows = []
    chance = np.nan if inside is None else inside.sum() / (problem.n_bits * (problem.n_bits - 1))
    for run in runs.itertuples():
        for subproblem, counts in run.result.edge_counts.items():
            share = counts[inside].sum() / counts.sum() if inside is not None and counts.any() else np.nan
            rows.append((run.neighbors, subproblem + 1, run.run, int(counts.sum()), share, chance))
    return pd.DataFrame(rows, columns=["neighbors", "subproblem", "run", "edges", "share", "chance"])
