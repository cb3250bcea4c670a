"""Many runs as one tidy table."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import indicators
from .._kernels import Array
from ..core.contract import Algorithm
from ..points import as_points, reference_front
from ..problems.base import BaseProblem, Solutions
from ..problems.convert import ProblemLike
from ..running.interface import Progress
from ..running.options import Options
from ..running.result import Result
from ..storage import files
from .jobs import Job
from .plan import plan, results_of
from .store import SUFFIX, Store, read_or_warn, read_runs

if TYPE_CHECKING:
    import pandas as pd


def run_study(
    problems: ProblemLike | Sequence[ProblemLike] | Mapping[str, ProblemLike],
    algorithms: Algorithm | Sequence[Algorithm | None] | Mapping[str, Algorithm | None] | None = None,
    *,
    runs: int = 30,
    seed: int = 1,
    workers: int | None = None,
    store: files.PathLike | None = None,
    trust_store: bool = False,
    progress: bool = True,
    reference_point: ArrayLike | None = None,
    other_fronts: Mapping[str, Sequence[ArrayLike]] | None = None,
    keep_results: bool = False,
    generations: int | Callable[[BaseProblem], int] | None = None,
    max_evaluations: int | Callable[[BaseProblem], int] | None = None,
    max_seconds: float | None = None,
    target: ArrayLike | Callable[[BaseProblem], ArrayLike] | None = None,
    callback: Callable[[Progress], bool | None] | None = None,
    batch_size: int = 1,
    cache: bool | int | None = None,
    initial: Solutions | Result | Callable[[BaseProblem], Solutions] | None = None,
    initial_values: ArrayLike | Callable[[BaseProblem], ArrayLike] | None = None,
    initial_constraints: ArrayLike | None = None,
    on_error: Literal["raise", "record"] = "raise",
    retry_failures: bool = False,
    history: bool | Sequence[int] = False,
    keep_evaluations: bool = False,
    edges: Sequence[int] | None = None,
    max_front: int | None = None,
) -> "pd.DataFrame":
    """Run each algorithm `runs` times on each problem, and return one row for each run.

    >>> table = gm.run_study(gm.LOTZ(8), runs=3, max_evaluations=256, workers=1, progress=False)
    >>> table["optimal_points"].tolist()
    [9, 9, 9]

    problems, algorithms: one, a list, or a dict by name. None stands for the default algorithm.
    seed: run r has the same seed on every problem and variant, and the table shows it.
    workers: processes; None is every core, or every worker of the active joblib backend.
    store: a folder that keeps each finished run, so that only missing ones are computed.
    trust_store: reuse those of your own function without first evaluating two of their solutions again.
    reference_point: for the hypervolume. None is a point just below the reference front.
    other_fronts: fronts from other programs on the one problem, as {name: [front, ...]}, scored with the rest.
    cache: None makes a repeated string free for all, unless all are MOEA/D on a built-in problem, as in the paper.
    keep_results: add the column `result`.

    Other options are those of `optimize`. generations, max_evaluations, target and initial may each be a
    function of the problem. Indicators use the problem's exact front, or else the best front over all its runs.
    """
    options = {name: value for name, value in locals().items() if name in Options.__annotations__ and name != "seed"}
    import pandas as pd

    jobs = plan(problems, algorithms, runs, seed, options)
    problem = jobs[0].problem
    if other_fronts and len({job.label for job in jobs}) > 1:
        raise ValueError("other_fronts needs a study of one problem.")
    if clashes := set(other_fronts or ()) & {job.variant for job in jobs}:
        raise ValueError(f"other_fronts and algorithms both have {clashes.pop()!r}; rename one.")
    others = [
        {"variant": name, "run": run, "front": as_points(f"Each front of {name}", front, problem.n_objectives)}
        for name, fronts in (other_fronts or {}).items()
        for run, front in enumerate(fronts)
    ]
    if reference_point is not None:
        reference_point = as_points("reference_point", [np.ravel(reference_point)], problem.n_objectives)[0]
    results = results_of(jobs, workers, None if store is None else Store(store), bool(progress), trust=trust_store)
    table = pd.DataFrame(score(jobs, results, reference_point, others))
    return table if keep_results else table.drop(columns="result")


def score(
    jobs: list[Job], results: list[Result], corner: Array | None = None, others: Any = (), *, volumes: bool = True
) -> list[dict[str, Any]]:
    """The rows of a study's table. Without `volumes` it has only the paper's indicators, which is quicker."""
    rows = []
    for label, group in itertools.groupby(zip(jobs, results, strict=True), lambda pair: pair[0].label):
        pairs = list(group)
        problem = pairs[0][0].problem
        maximize = max((result.maximize for _, result in pairs), key=len)
        entries: list[dict[str, Any]] = [
            dict(variant=job.variant, run=job.run, seed=job.seed, evaluations=result.evaluations, front=result.front)
            | dict(stop_reason=result.stop_reason, failures=len(result.failures), result=result)
            for job, result in pairs
        ] + [dict(entry) for entry in others]
        fronts = [entry.pop("front") for entry in entries]
        reference = reference_front(problem.pareto_front, fronts, maximize)
        point = indicators.reference_point_for(reference, maximize) if corner is None and len(reference) else corner
        exact = indicators.hypervolume_is_exact(max(map(len, fronts)), len(maximize))
        shared = {"hypervolume_exact": exact, "reference_point": None if point is None else tuple(point.tolist())}
        source = {"reference": "best found" if problem.pareto_front is None else "exact"}
        for entry, front in zip(entries, fronts, strict=True):
            scores = {"optimal_points": 0, "igd": np.inf, "igd_rms": np.inf}
            scores |= indicators.compare_with(front, reference) if len(front) else {}
            scores |= {"igd_plus": np.inf, "hypervolume": 0.0} if volumes else {}
            if len(front) and volumes and point is not None:
                scores["igd_plus"] = indicators.igd_plus(front, reference, maximize=maximize)
                measure = indicators.volume_inside if corner is None else indicators.hypervolume  # which may warn
                scores["hypervolume"] = measure(front, point, maximize=maximize, exact=exact)
            last = {"reference_size": len(reference), "result": entry.pop("result", None)}
            row = {"problem": label, "n_bits": problem.n_bits} | entry | {"front_size": len(front)}
            rows.append(row | scores | shared | source | last)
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
        (run.problem, run.algorithm["name"], run.algorithm["revision"], run.seed, run.evaluations, settings, run)
        for settings, run in runs
    ]
    return pd.DataFrame(rows, columns=columns)
