"""A problem from its file, with a published front if there is one."""

import re
from collections.abc import Mapping, Sequence

from ..points import nondominated
from ..problems.base import BaseProblem, CompiledProblem
from ..problems.quadratic import MaxCut
from ..storage import files
from .fronts import read_front_of
from .readers import read_instance


def read_problem(
    path: files.PathLike | Sequence[files.PathLike],
    *,
    front: files.PathLike | None = None,
    maximize: str | Sequence[str] = (),
    minimize: str | Sequence[str] = (),
    limits: Mapping[str, float] | None = None,
    capacity: float | Sequence[float] | None = None,
    decimal: str | None = None,
) -> CompiledProblem:
    """Read a table of items (CSV or .xlsx), an instance file, or one MAXCUT file for each objective.

    front: a file with its exact or best known front, against which studies then score their runs.
    maximize, minimize: the columns of a table whose sums over the chosen items are the objectives.
    limits: the most that a column's sum may be, by its name.
    capacity: the same for the columns that are called a weight or cost, in their order.
    decimal: "." or ",", for a file in which a number such as 1,234 could mean either.

    The problem's `notes` say what was read from a table, and what was left out.
    """
    problem = read_instance(path, maximize, minimize, limits, capacity, decimal)
    return problem if front is None else with_front(problem, front, decimal)


def with_front(problem: CompiledProblem, path: files.PathLike, decimal: str | None = None) -> CompiledProblem:
    points = read_front_of(problem, path, decimal)
    problem.known_front = points[nondominated(points, problem.maximize)]
    problem.front_source = "given"
    return problem


def read_all(paths: list[str]) -> list[BaseProblem]:
    """Each file as a problem. Graphs whose names differ only in a last number, as in cut_0 and cut_1, make one."""
    groups: dict[object, list[str]] = {}
    problems: dict[object, BaseProblem] = {}
    for path in paths:
        try:
            problem = read_instance(path)
        except ValueError as error:
            raise ValueError(f"{error} If that is no instance, name the others by a pattern, such as *.dat.") from None
        key = re.sub(r"\d+(\.\w+)?$", "", path) if isinstance(problem, MaxCut) else (path,)
        groups.setdefault(key, []).append(path)
        problems[key] = problem if len(groups[key]) == 1 else _one_instance(groups[key])
    return list(problems.values())


def _one_instance(paths: list[str]) -> BaseProblem:
    """More than three graphs are more likely several instances than one of so many objectives."""
    if len(paths) > 3:
        raise ValueError(f"It is unclear which of {', '.join(paths)} belong together. Name each pair in a list.")
    return read_instance(paths)
