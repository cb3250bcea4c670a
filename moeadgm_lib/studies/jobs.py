"""One run of a study, before it is made."""

from dataclasses import dataclass
from typing import Any

from ..core.contract import Algorithm
from ..problems.base import BaseProblem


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
