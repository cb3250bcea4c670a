"""Tables that are read from the results inside a study: scores over time, shares of the front, and learned edges.

Each takes the table of `run_study`, with `keep_results=True`, and the problems as `run_study` got them.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from .. import checks, indicators
from ..problems.base import BaseProblem
from .plan import Problems, labelled_problems
from .scoring import OF_A_RUN, Reference, Task

_PAPERS = ("optimal_points", "igd", "igd_rms")
_STEPS = 50  # of a curve


def _by_problem(study: pd.DataFrame, problems: Problems) -> Iterator[tuple[BaseProblem, pd.DataFrame]]:
    if "result" not in study:
        raise ValueError("This needs the study's results. Pass keep_results=True to run_study.")
    by_label = labelled_problems(problems)
    for label, rows in study.reset_index(drop=True).groupby("problem", sort=False):
        if label not in by_label:
            raise ValueError(f"The study has runs on {label}, which is none of these problems: {', '.join(by_label)}.")
        yield by_label[label], rows


def _reference(problem: BaseProblem, rows: pd.DataFrame) -> Reference:
    results = list(rows["result"])
    return Reference(Task.of("", problem), [result.front for result in results], results[0].maximize)


def _whole_volume(reference: Reference, rows: pd.DataFrame) -> float:
    if not len(reference.front):
        raise ValueError(f"No run found a feasible solution of {rows['problem'].iloc[0]}. Raise the budget.")
    maximize = rows["result"].iloc[0].maximize
    return indicators.hypervolume(reference.front, rows["reference_point"].iloc[0], maximize=maximize)


def hypervolume_shares(study: pd.DataFrame, problems: Problems) -> pd.Series:
    """Each run's hypervolume as a share of the reference front's, from the study's own reference point."""
    wholes = {
        rows["problem"].iloc[0]: _whole_volume(_reference(problem, rows), rows)
        for problem, rows in _by_problem(study, problems)
    }
    return study["hypervolume"] / study["problem"].map(wholes)


def over_time(
    study: pd.DataFrame, problems: Problems, indicator: str, *, by: str = "evaluations", at: Sequence[int] | None = None
) -> pd.DataFrame:
    """Anytime curves: a row for each run and moment, with the score of its front so far. It needs `history=True`.

    indicator: any of a study's. The hypervolume is a share of the reference front's.
    by: "evaluations" or "generations".
    at: the moments. None is 50 even steps, to the end of each variant's shortest run.
    """
    checks.choice("indicator", indicator, [*_PAPERS, "igd_plus", "epsilon", "hypervolume"])
    labels = [column for column in study if column not in OF_A_RUN]
    scores = []
    for problem, rows in _by_problem(study, problems):
        score = _scorer(_reference(problem, rows), rows, indicator)
        for _, curve in rows.groupby(labels, sort=False, dropna=False):
            moments = list(_even_steps(curve, rows, by) if at is None else at)
            for place, result in curve["result"].items():
                last = None
                for moment, front in zip(moments, result.fronts(moments, by=by), strict=True):
                    if front is not last:
                        last = front
                        value = score(front)
                    scores.append((place, moment, value))
    table = pd.DataFrame(scores, columns=["place", by, indicator]).set_index("place")
    runs = study[[*labels, "run"]].iloc[table.index]
    return pd.concat([runs.reset_index(drop=True), table.reset_index(drop=True)], axis=1)


def _scorer(reference: Reference, rows: pd.DataFrame, indicator: str) -> Callable[[np.ndarray], float]:
    if indicator == "optimal_points":  # which is quicker alone
        return lambda front: indicators.count_optimal(front, reference.front)
    if indicator == "hypervolume":
        whole = _whole_volume(reference, rows)
        corner = rows["reference_point"].iloc[0]
        maximize = rows["result"].iloc[0].maximize
        return lambda front: indicators.volume_inside(front, corner, maximize) / whole
    return lambda front: (reference.papers_scores if indicator in _PAPERS else reference.scores)(front)[indicator]


def _even_steps(curve: pd.DataFrame, rivals: pd.DataFrame, by: str) -> np.ndarray:
    """Under one budget of evaluations, a run that has stopped early keeps its last front."""
    if by == "evaluations" and not (rivals["stop_reason"] == "generations").any():
        end = rivals["evaluations"].max()
    else:
        end = min(getattr(result, by) for result in curve["result"])
    return np.unique(np.linspace(0, end, _STEPS + 1).astype(int))


def edge_shares(study: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """A row for each run and each subproblem in `edges=`, which is counted from 1 here, as in the paper.

    It has the `counts` by parent and child, and their sum `edges`. If the problem states its blocks, `share` is that
    of the edges which lie inside one, and `chance` what random edges would give.
    """
    labels = [column for column in study if column not in OF_A_RUN]
    rows = []
    for problem, runs in _by_problem(study, problems):
        inside = _same_block(problem)
        chance = inside.sum() / (problem.n_bits * (problem.n_bits - 1)) if inside.any() else np.nan
        for run, result in zip(runs[[*labels, "run"]].to_dict("records"), runs["result"], strict=True):
            for subproblem, counts in result.edge_counts.items():
                edges = int(counts.sum())
                share = counts[inside].sum() / edges if edges and inside.any() else np.nan
                found = {"subproblem": subproblem + 1, "counts": counts, "edges": edges}
                rows.append(run | found | {"share": share, "chance": chance})
    return pd.DataFrame(rows)


def _same_block(problem: BaseProblem) -> np.ndarray:
    together = np.zeros((problem.n_bits, problem.n_bits), bool)
    if (blocks := getattr(problem, "blocks", None)) is not None:
        together[blocks[:, :, None], blocks[:, None, :]] = True
    return together & ~np.eye(problem.n_bits, dtype=bool)
