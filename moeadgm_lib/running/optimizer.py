"""`Optimizer`: the engine's ask and tell in the user's hands, with solutions in place of trials."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._kernels import Array, to_text
from ..core.contract import Algorithm
from ..history.fitting import key_of
from ..problems.answers import Answer
from ..problems.base import Solutions, is_one
from ..problems.convert import ProblemLike, as_problem
from ..problems.function import per_string
from ..storage.files import PathLike
from ..workers.pools import evaluate
from .engine import Engine
from .interface import Progress
from .options import Options
from .result import Result
from .stages import Trial
from .starts import told_row


class Optimizer(Progress):
    """A search that you drive: `ask` for strings, evaluate them as you like, and `tell` their values in any order.

    It takes the options of `optimize`, apart from `workers`, `timeout` and `progress`, and gives the same result.

    >>> optimizer = gm.Optimizer(gm.Problem(None, 3, maximize=True), max_evaluations=8, seed=1)
    >>> while not optimizer.done:
    ...     for bits in optimizer.ask():
    ...         optimizer.tell(bits, [bits.sum(), -bits[0]])
    >>> optimizer.result().front.tolist()
    [[2.0, 0.0], [3.0, -1.0]]
    """

    def __init__(
        self,
        problem: ProblemLike,
        algorithm: Algorithm | None = None,
        *,
        generations: int | None = None,
        max_evaluations: int | None = None,
        max_seconds: float | None = None,
        target: ArrayLike | None = None,
        callback: Callable[[Progress], bool | None] | None = None,
        seed: int | None = None,
        batch_size: int = 1,
        asynchronous: bool = False,
        cache: bool | int | None = None,
        initial: Solutions | Result | None = None,
        initial_values: ArrayLike | None = None,
        initial_constraints: ArrayLike | None = None,
        checkpoint: PathLike | None = None,
        trust_checkpoint: bool = False,
        on_error: Literal["raise", "record"] = "raise",
        retry_failures: bool = False,
        history: bool | Sequence[int] = False,
        keep_evaluations: bool | None = None,
        edges: Sequence[int] | None = None,
        max_front: int | None = None,
    ) -> None:
        options = Options.among(locals())
        problem = as_problem(problem)
        problem.refresh()
        engine = Engine(problem, algorithm, options, functools.partial(evaluate, problem), asks=True, outlived=True)
        super().__init__(engine, callback)
        self._is_asynchronous = options.asynchronous
        self._may_have_asked = checkpoint is not None  # in an earlier process
        self._inherited = set(engine.out)  # trials that an earlier process has handed out
        self._came_back_empty = False

    @property
    def done(self) -> bool:
        """Whether the run has ended. `result().stop_reason` says why."""
        return not self._engine.out and not self._engine.has_ready()

    @property
    def pending(self) -> Array | list[dict[str, Any]]:
        """The solutions that are out. An asynchronous optimizer also knows those from before a restart."""
        return self._solutions(list(self._engine.out.values()))

    def ask(self, count: int | None = None) -> Array | list[dict[str, Any]]:
        """The strings that wait for values, one a row: a new batch once the last is complete, and none at the end.

        For a problem with variables, they are a list of dicts. An asynchronous optimizer gives `count` new ones, or
        `batch_size`, while others are out; fewer if the budget is all out, or the search must wait for an answer.
        """
        engine = self._engine
        if not self._is_asynchronous:
            if count is not None:
                raise ValueError("ask takes a count only with asynchronous=True. Otherwise, batch_size decides.")
            engine.ask(engine.options.batch_size)
            return self.pending
        count = engine.options.batch_size if count is None else checks.whole("count", count, 0)
        trials = engine.ask(count)
        is_stuck = count > 0 and not trials and engine.out.keys() <= self._inherited
        if is_stuck and self._came_back_empty:  # whoever had those may be gone, and the run could never end
            trials = list(engine.out.values())[:count]
            self._inherited -= {trial.number for trial in trials}
        self._came_back_empty = is_stuck
        return self._solutions(trials)

    def _solutions(self, trials: list[Trial]) -> Array | list[dict[str, Any]]:
        problem = self._engine.problem
        bits = np.array([trial.bits for trial in trials], np.int64).reshape(-1, problem.n_bits)
        return problem.encoding.decode(bits) if problem.encoding else bits

    def tell(self, bits: Solutions, values: ArrayLike, *, constraints: ArrayLike | None = None) -> None:
        """Give the objective values of one string, or of each row of a matrix. A dict may hold extra values too.

        An asynchronous optimizer also takes strings of your own, which count as evaluations.
        """
        told, problem = self._find("tell", bits), self._engine.problem
        rows: list[object] | None = [values]
        excesses: list[object] | None = [constraints]
        if not is_one(bits):
            rows = per_string(values, len(told), by_columns=False)
            excesses = (
                [None] * len(told) if constraints is None else per_string(constraints, len(told), by_columns=False)
            )
        if rows is None or excesses is None:
            raise ValueError(f"tell got {len(told)} strings, and needs one row of values for each.")
        triples = zip((string for _, string in told), rows, excesses, strict=True)
        self._answer(told, [told_row(problem, *triple, "constraints=") for triple in triples])

    def fail(self, bits: Solutions, *, reason: str = "failed") -> None:
        """Say that these strings could not be evaluated. They count, and the search goes on."""
        told = self._find("fail", bits)
        self._answer(told, [str(reason)] * len(told))

    def _find(self, caller: str, solutions: Solutions) -> list[tuple[Trial | None, Array]]:
        """Each solution as a string, with the trial that it belongs to, if there is one."""
        engine = self._engine
        if self._may_have_asked and not self._is_asynchronous:
            engine.ask(engine.options.batch_size)
        self._may_have_asked = False
        out: dict[bytes, list[Trial]] = {}
        for trial in engine.out.values():
            out.setdefault(key_of(trial.bits), []).append(trial)
        found = []
        for bits in engine.problem.canonical(engine.problem.as_bits(caller, solutions)):
            equal = out.get(key_of(bits))
            if not equal and not self._is_asynchronous:
                cause = f"the string {to_text(bits)}, which was never asked for or has already been told."
                raise ValueError(f"{caller} got {cause}")
            found.append((equal.pop(0) if equal else None, bits))
        return found

    def _answer(self, told: list[tuple[Trial | None, Array]], answers: Sequence[Answer]) -> None:
        engine = self._engine
        if engine.checkpoint and engine.checkpoint.is_closed:
            raise ValueError("This run has ended, and let go of its checkpoint. Carry on with a larger budget.")
        for (trial, bits), answer in zip(told, answers, strict=True):
            if trial is None:
                engine.add(bits, answer)
            else:
                engine.tell(trial, answer)
        self._came_back_empty = False

    @property
    def front(self) -> Array:
        return self.result().front

    def result(self) -> Result:
        """All that has been found so far."""
        _ = self.done  # lets the search take in the last batch, and notice that it has ended
        return super().result()
