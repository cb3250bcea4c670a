"""One run of a study, before it is made."""

from dataclasses import dataclass
from typing import Any

from ..core.contract import Algorithm
from ..problems.base import BaseProblem
from ..search.weights import PAPER_SUBPROBLEMS


@dataclass(frozen=True)
class Job:
    label: str  # of the problem
    problem: BaseProblem
    variant: str
    algorithm: Algorithm
    run: int
    seed: int
    options: dict[str, Any]  # those of `optimize` that are not at their defaults
    swept: dict[str, object]  # the settings that a sweep gave the variant


def in_evaluations(options: dict[str, Any]) -> dict[str, Any]:
    """With the evaluations that the paper's method makes, in the place of any generations."""
    if "generations" not in options:
        return options
    budget = PAPER_SUBPROBLEMS * (options["generations"] + 1)
    others = {name: value for name, value in options.items() if name != "generations"}
    return others | {"max_evaluations": min(budget, options.get("max_evaluations", budget))}
