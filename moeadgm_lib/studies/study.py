"""Many runs as one tidy table."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import indicators
from .._kernels.jit import Array
from ..points import as_points, nondominated
from ..running.result import Result
from ..storage import files
from .plan import Job, plan, results_of
from .store import SUFFIX, Store, read_or_warn, read_runs

if TYPE_CHECKING:
    import pandas as pd


def run_study(
    problems: Any,
    algorithms: Any = None,
    *,
    runs: int = 30,
    seed: int = 1,
    workers: int | None = None,
    store: files.PathLike | None = None,
    progress: bool = True,
    reference_point: Any = None,
    other_fronts: Mapping[str, Sequence[Any]] | None = None,
    keep_results: bool = False,
    **options: Any,
) -> "pd.DataFrame":
    """Run each algorithm `runs` times on each problem, and return one row for each run.

    problems, algorithms: one, a list, or a dict by name. None stands for the default algorithm.
    seed: run r has the same seed on every problem and variant, and the table shows it.
    workers: processes; None is every core, or every worker of the active joblib backend.
    store: a folder that keeps each finished run, so that only missing ones are computed.
    reference_point: for the hypervolume. None is a point just below the reference front.
    other_fronts: fronts from other programs on the one problem, as {name: [front, ...]}, scored with the rest.
    keep_results: add the column `result`.

    Other options are those of `optimize`. generations, max_evaluations, target and initial may each be a
    function of the problem. Indicators use the problem's exact front, or else the best front over all its runs.
    """
    import pandas as pd

    jobs = plan(problems, algorithms, runs, seed, options)
    problem = jobs[0].problem
    if other_fronts and len({job.label for job in jobs}) > 1:
        raise ValueError("other_fronts needs a study of one problem.")
    if clashes := set(other_fronts or ()) & {job.variant for job in jobs}:
        raise ValueError(f"other_fronts and algorithms both have {clashes.pop()!r}; rename one.")
    others = [
        {
            "variant": name,
            "run": run,
            "front": as_points(f"Each front of {name}", front, problem.n_objectives),
        }
        for name, fronts in (other_fronts or {}).items()
        for run, front in enumerate(fronts)
    ]
    if reference_point is not None:
        reference_point = as_points("reference_point", [np.ravel(reference_point)], problem.n_objectives)[0]
    results = results_of(jobs, workers, None if store is None else Store(store), bool(progress))
    table = pd.DataFrame(score(jobs, results, reference_point, others))
    return table if keep_results else table.drop(columns="result")


def reference_front(known: Array | None, fronts: list[Array], maximize: Any) -> Array:
    """The exact front, or else the best of all that were found."""
    if known is not None:
        return known
    points = np.concatenate([front for front in fronts if len(front)] or [np.zeros((0, len(maximize)))])
    return points[nondominated(points, maximize)] if len(points) else points


def score(
    jobs: list[Job], results: list[Result], corner: Array | None = None, others: Any = (), *, volumes: bool = True
) -> list[dict[str, Any]]:
    """The rows of a study's table. Without `volumes` it has only the paper's indicators, which is quicker."""
    rows = []
    for label, group in itertools.groupby(zip(jobs, results, strict=True), lambda pair: pair[0].label):
        pairs = list(group)
        problem, maximize = pairs[0][0].problem, max((result.maximize for _, result in pairs), key=len)
        entries: list[dict[str, Any]] = [
            {"variant": job.variant, "run": job.run, "seed": job.seed, "evaluations": result.evaluations}
            | {"stop_reason": result.stop_reason, "front": result.front, "result": result}
            for job, result in pairs
        ] + [dict(entry) for entry in others]
        fronts = [entry.pop("front") for entry in entries]
        reference = reference_front(problem.pareto_front, fronts, maximize)
        point = indicators.reference_point_for(reference, maximize) if corner is None and len(reference) else corner
        exact = indicators.hypervolume_is_exact(max(map(len, fronts)), len(maximize))
        shared = {
            "hypervolume_exact": exact,
            "reference_point": None if point is None else tuple(point.tolist()),
            "reference": "best found" if problem.pareto_front is None else "exact",
            "reference_size": len(reference),
        }
        for entry, front in zip(entries, fronts, strict=True):
            scores = (
                indicators.compare_with(front, reference)
                if len(front)
                else {"optimal_points": 0, "igd": np.inf, "igd_rms": np.inf}
            )
            scores |= {"igd_plus": np.inf, "hypervolume": 0.0} if volumes else {}
            if len(front) and volumes:
                scores["igd_plus"] = indicators.igd_plus(front, reference, maximize=maximize)
                # A poor run may well lie outside our own point; only the user's point deserves a warning.
                if corner is not None or np.where(maximize, front > point, front < point).all(axis=1).any():
                    scores["hypervolume"] = indicators.hypervolume(front, point, maximize=maximize, exact=exact)
            kept = {"result": entry.pop("result", None)}
            rows.append(
                {"problem": label, "n_bits": problem.n_bits}
                | entry
                | {"front_size": len(front)}
                | scores
                | shared
                | kept
            )
    return rows


def load_runs(path: files.PathLike) -> "pd.DataFrame":
    """Every run in a store's folder or in one file, whichever revision of an algorithm made it."""
    import pandas as pd

    if Path(path).is_dir():
        runs = [run for file in sorted(Path(path).glob(f"*{SUFFIX}")) for run in read_or_warn(file, "It is left out.")]
    else:
        runs = read_runs(Path(path))
    columns = ["problem", "algorithm", "revision", "seed", "evaluations", "settings", "result"]
    rows = [
        (
            result.problem,
            result.algorithm["name"],
            result.algorithm["revision"],
            result.seed,
            result.evaluations,
            settings,
            result,
        )
        for settings, result in runs
    ]
    return pd.DataFrame(rows, columns=columns)
