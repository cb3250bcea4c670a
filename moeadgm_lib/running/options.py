"""The options of one run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from .. import checks
from ..points import as_points
from ..problems.base import BaseProblem
from ..storage import files
from .result import Result


@dataclass(frozen=True, kw_only=True)
class Options(checks.Settings):
    """As `optimize` describes them, checked."""

    generations: int | None = checks.field(None, checks.whole, 0, 10**15)
    max_evaluations: int | None = checks.field(None, checks.whole, 1, 10**18)
    max_seconds: float | None = checks.field(None, checks.real)
    target: Any = checks.field(None, as_points)
    callback: Callable[[Any], Any] | None = None
    seed: int | None = checks.field(None, checks.whole, 0)
    batch_size: int = checks.field(1, checks.whole, 1, checks.MAX_BATCH)
    asynchronous: bool = False
    cache: bool | int | None = None
    initial: Any = None
    initial_values: Any = None
    initial_constraints: Any = None
    checkpoint: files.PathLike | None = None
    trust_checkpoint: bool = False
    on_error: str = checks.field("raise", checks.choice, ("raise", "record"))
    retry_failures: bool = False
    history: bool | Sequence[int] = False
    keep_evaluations: bool = False
    edges: Sequence[int] | None = None
    max_front: int | None = checks.field(None, checks.whole, 2 * checks.MAX_OBJECTIVES, 10**7)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.cache, bool | None):
            object.__setattr__(self, "cache", checks.whole("cache", self.cache, 0, 10**9))
        if not isinstance(self.history, bool):
            counts = [checks.whole("history, if not True or False,", count) for count in np.ravel(self.history)]
            object.__setattr__(self, "history", sorted(counts))
        if self.callback is not None and not callable(self.callback):
            raise ValueError(f"callback must be a function of one argument, not {self.callback!r}.")
        if self.initial is None and (self.initial_values is not None or self.initial_constraints is not None):
            raise ValueError("initial_values and initial_constraints need initial, the strings that they belong to.")

    @classmethod
    def among(cls, arguments: dict[str, Any]) -> Self:
        return cls(**{field.name: arguments[field.name] for field in fields(cls) if field.name in arguments})

    @property
    def lanes(self) -> int:
        """In an asynchronous run, some wait for an equal string, and a user may ask for more than a batch."""
        return max(2 * self.batch_size + 1, 257) if self.asynchronous else self.batch_size

    def with_plain_starts(self, problem: BaseProblem) -> Self:
        """With `initial` as bits. An earlier result gives its front, or all that it evaluated if it kept that."""
        if not isinstance(earlier := self.initial, Result):
            return self if earlier is None else replace(self, initial=problem.as_bits("initial", earlier))
        if self.initial_values is not None or self.initial_constraints is not None:
            raise ValueError("A result as initial brings its own values. Drop initial_values and initial_constraints.")
        kinds = earlier.variables, problem.encoding.describe() if problem.encoding else None
        if len({files.encode("", 0, each or {}) for each in kinds}) > 1:
            raise ValueError("The result given as initial has other variables. Pass its choices, to evaluate them.")
        bits, values, violations = earlier.solutions, earlier.front, np.zeros(len(earlier.front))
        if (trace := earlier.trace) and trace.bits is not None and trace.violations is not None:
            usable = trace.violations < np.inf
            bits, values, violations = trace.bits[usable], trace.values[usable], trace.violations[usable]
        known = violations if getattr(problem, "returns_constraints", False) else None
        return replace(self, initial=bits, initial_values=values, initial_constraints=known)

    def require_stopping_rule(self) -> None:
        if all(rule is None for rule in (self.generations, self.max_evaluations, self.max_seconds, self.callback)):
            why = "A target may never be reached, so the" if self.target is not None else "The"
            raise ValueError(f"{why} run needs a stopping rule: max_evaluations, generations, max_seconds or callback.")
