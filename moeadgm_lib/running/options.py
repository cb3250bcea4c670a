"""The options of one run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from .. import checks
from ..points import as_points, by_name
from ..storage import files


@dataclass(frozen=True, kw_only=True)
class Options(checks.Settings):
    """As `optimize` describes them, checked."""

    generations: int | None = checks.field(None, checks.whole, 0, 10**15)
    max_evaluations: int | None = checks.field(None, checks.whole, 1, 10**18)
    max_seconds: float | None = checks.field(None, checks.real)
    target: np.ndarray | None = checks.field(None, as_points)
    callback: Callable[..., bool | None] | None = None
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
    history: bool | list[int] = False
    keep_evaluations: bool | None = None
    edges: Sequence[int] | None = None
    max_front: int | None = checks.field(None, checks.whole, 2 * checks.MAX_OBJECTIVES, 10**7)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.cache, bool | None):
            object.__setattr__(self, "cache", checks.whole("cache", self.cache, 0, 10**9))
        if self.keep_evaluations is not None:
            object.__setattr__(self, "keep_evaluations", checks.switch("keep_evaluations", self.keep_evaluations))
        if not isinstance(self.history, bool):
            counts = [checks.whole("history, if not True or False,", count) for count in np.ravel(self.history)]
            object.__setattr__(self, "history", sorted(counts))
        if self.callback is not None and not callable(self.callback):
            raise ValueError(f"callback must be a function of one argument, not {self.callback!r}.")
        if self.initial is None and (self.initial_values is not None or self.initial_constraints is not None):
            raise ValueError("initial_values and initial_constraints need initial, the strings that they belong to.")

    @classmethod
    def among(cls, arguments: dict[str, Any], names: Sequence[str] | None) -> Self:
        """names: those of the problem's objectives."""
        given = {field.name: arguments[field.name] for field in fields(cls) if field.name in arguments}
        if given["batch_size"] is None:
            del given["batch_size"]
        given["target"] = by_name("target", given["target"], names)
        return cls(**given)

    @property
    def lanes(self) -> int:
        """In an asynchronous run, some wait for an equal string, and a user may ask for more than a batch."""
        return max(2 * self.batch_size + 1, 257) if self.asynchronous else self.batch_size

    def require_stopping_rule(self) -> None:
        if all(rule is None for rule in (self.generations, self.max_evaluations, self.max_seconds, self.callback)):
            why = "A target may never be reached, so the" if self.target is not None else "The"
            raise ValueError(f"{why} run needs a stopping rule: max_evaluations, generations, max_seconds or callback.")
