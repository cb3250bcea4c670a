"""Many runs as one tidy table."""

import dataclasses
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..core.contract import Algorithm
from ..points import as_points, by_name
from ..problems.base import BaseProblem, Solutions
from ..running.interface import Progress
from ..running.options import Options
from ..running.result import Result
from ..storage import files
from .jobs import Job
from .plan import Problems, plan, results_of
from .scoring import Entry, Task, scored
from .store import Store
from .sweeps import by_levels

if TYPE_CHECKING:
    import pandas as pd


def run_study(
    problems: Problems,
    algorithms: Algorithm | Sequence[Algorithm | None] | Mapping[Hashable, Algorithm | None] | None = None,
    *,
    levels: Sequence[str] | None = None,
    runs: int = 30,
    seed: int = 1,
    workers: int | None = None,
    store: files.PathLike | Store | None = None,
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
    levels: names for the parts of the keys of `algorithms`, which are then tuples. Each becomes a column, so
        {("closest", "GA", 5): ...} may have the levels ["reading", "variant", "neighbors"].
    seed: run r has the same seed on every problem and variant, and the table shows it.
    workers: processes; None is every core, or every worker of the active joblib backend.
    store: a folder that keeps each finished run, so that only missing ones are computed.
    trust_store: reuse those of your own function without first evaluating two of their solutions again.
    reference_point: for the hypervolume. None is a point just below every front of the study.
    other_fronts: fronts from other programs on the one problem, as {name: [front, ...]}, scored with the rest.
    cache: None makes a repeated string free for all, unless all are MOEA/D on a built-in problem, as in the paper.
    keep_results: add the column `result`.
    generations: counts generations if each algorithm is `MOEAD` itself, with a built-in model, or there is only one.
        Otherwise each gets the paper's 201 * (generations + 1) evaluations.

    Other options are those of `optimize`. generations, max_evaluations, target and initial may each be a
    function of the problem. Indicators use the problem's exact front, or else the best front over all its runs.
    `igd_plus` and `epsilon` are in units of that front's range.
    """
    options = {name: value for name, value in locals().items() if name in Options.__annotations__ and name != "seed"}
    if levels is not None:
        algorithms = by_levels(algorithms, levels)
    jobs = plan(problems, algorithms, runs, seed, options)
    if other_fronts and len({job.label for job in jobs}) > 1:
        raise ValueError("other_fronts needs a study of one problem.")
    if clashes := set(other_fronts or ()) & {job.variant for job in jobs}:
        raise ValueError(f"other_fronts and algorithms both have {clashes.pop()!r}; rename one.")
    others = {str(name): _fronts(name, fronts, jobs[0].problem) for name, fronts in (other_fronts or {}).items()}
    corners = {job.label: _corner(reference_point, job.problem) for job in jobs}
    tasks = [dataclasses.replace(task, corner=corners[task.label], other_fronts=others) for task in _tasks_of(jobs)]
    folder = store if store is None or isinstance(store, Store) else Store(store)
    results = results_of(jobs, workers, folder, bool(progress), trust=trust_store, tasks=tasks)
    table = _table_of(tasks, jobs, results)
    return table if keep_results else table.drop(columns="result")


def _fronts(program: str, fronts: Iterable[ArrayLike], problem: BaseProblem) -> list[np.ndarray]:
    in_order = [by_name(program, front, problem.names) for front in fronts]
    return [as_points(f"Each front of {program}", front, problem.n_objectives) for front in in_order]


def _corner(reference_point: ArrayLike | None, problem: BaseProblem) -> np.ndarray | None:
    if reference_point is None:
        return None
    in_order = by_name("reference_point", reference_point, problem.names)
    return as_points("reference_point", [np.ravel(in_order)], problem.n_objectives)[0]


def _tasks_of(jobs: list[Job]) -> list[Task]:
    return [Task.of(label, problem) for label, problem in {job.label: job.problem for job in jobs}.items()]


def _table_of(tasks: list[Task], jobs: list[Job], results: list[Result]) -> "pd.DataFrame":
    import pandas as pd

    entries: dict[str, list[Entry]] = {task.label: [] for task in tasks}
    for job, result in zip(jobs, results, strict=True):
        entries[job.label].append(Entry(job.variant, job.run, result, job.swept))
    return pd.DataFrame([row for task in tasks for row in scored(task, entries[task.label])])
