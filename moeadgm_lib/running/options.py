"""The options of one run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..points import as_points
from ..storage.files import PathLike


@dataclass(frozen=True, kw_only=True)
class Options:
    """Stopping rules, of which the first that is met ends the run. Limits are totals, also with a checkpoint:

    generations: for an algorithm without generations, the paper's budget of 201 * (generations + 1) evaluations.
    max_evaluations: calls of the objective.
    max_seconds: wall-clock time of this call, checked between batches.
    target: a front; stop once each of its points is matched or beaten. The search never sees it.
    callback: gets a `Progress` after each batch, and stops the run by returning True.

    Other options:

    seed: a whole number. None draws one, which `result.seed` gives.
    batch_size: the most strings proposed before their values are needed. It changes the result.
    cache: do not evaluate a string again. True, False, or the number of strings to remember.
    initial: starting solutions, one a row.
    initial_values: their objectives, if known, which then cost no evaluation. A row of NaN is unknown.
    initial_constraints: their constraint values, where only the function itself could tell them.
    checkpoint: a file that gets every evaluation, and from which the same call continues.
    trust_checkpoint: continue although the function has changed, because its values have not.
    on_error: "raise", or "record" a failed evaluation in `result.failures` and go on.
    history: keep each improvement of the front, for `result.progress`. A list of evaluation counts
        keeps only what was on the front at those.
    keep_evaluations: keep every evaluation in order, as `result.evaluated`.
    edges: subproblems, counted from 0, whose tree edges are summed over the generations.
    max_front: the archive's cap. None is 10,000 points, or 2,000 with more than three objectives.
    """

    generations: int | None = None
    max_evaluations: int | None = None
    max_seconds: float | None = None
    target: Any = None
    callback: Callable[[Any], Any] | None = None
    seed: int | None = None
    batch_size: int = 1
    cache: bool | int | None = None
    initial: Any = None
    initial_values: Any = None
    initial_constraints: Any = None
    checkpoint: PathLike | None = None
    trust_checkpoint: bool = False
    on_error: str = "raise"
    history: bool | Sequence[int] = False
    keep_evaluations: bool = False
    edges: Sequence[int] | None = None
    max_front: int | None = None

    def __post_init__(self) -> None:
        checks.settle(self, "generations", checks.whole, 0, 10**15, optional=True)
        checks.settle(self, "max_evaluations", checks.whole, 1, 10**18, optional=True)
        checks.settle(self, "max_seconds", checks.real, optional=True)
        checks.settle(self, "target", as_points, optional=True)
        checks.settle(self, "seed", checks.whole, 0, optional=True)
        checks.settle(self, "batch_size", checks.whole, 1, checks.MAX_BATCH)
        checks.settle(self, "on_error", checks.choice, ("raise", "record"))
        checks.settle(self, "max_front", checks.whole, 2 * checks.MAX_OBJECTIVES, 10**7, optional=True)
        for name in ("trust_checkpoint", "keep_evaluations"):
            checks.settle(self, name, checks.switch)
        if not isinstance(self.cache, bool):
            checks.settle(self, "cache", checks.whole, 0, 10**9, optional=True)
        if not isinstance(self.history, bool):
            counts = [checks.whole("history, if not True or False,", count) for count in np.ravel(self.history)]
            object.__setattr__(self, "history", sorted(counts))
        if self.callback is not None and not callable(self.callback):
            raise ValueError(f"callback must be a function of one argument, not {self.callback!r}.")
        if self.initial is None and (self.initial_values is not None or self.initial_constraints is not None):
            raise ValueError("initial_values and initial_constraints need initial, the strings that they belong to.")

    @property
    def has_stopping_rule(self) -> bool:
        return any(
            rule is not None for rule in (self.generations, self.max_evaluations, self.max_seconds, self.callback)
        )
