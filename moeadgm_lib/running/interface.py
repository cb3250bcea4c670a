"""The two ways to run a search: `optimize`, and ask and tell."""

import dataclasses
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, Literal

from numpy.typing import ArrayLike

from .. import checks
from .._kernels import Array, to_text
from ..core.contract import Algorithm
from ..problems.base import Solutions, is_one
from ..problems.convert import ProblemLike, as_problem, has_own_pool
from ..storage.files import PathLike
from .asynchronous import AsynchronousEngine
from .bar import show_progress
from .engine import Engine
from .options import Options
from .result import Result
from .starts import told_row
from .workers import in_this_process, on_workers, worker_count


class Progress:
    """A run as it stands, which is what a callback gets."""

    def __init__(self, engine: Engine, callback: Callable[["Progress"], bool | None] | None = None) -> None:
        self._engine: Any = engine
        if callback is not None:
            view = Progress(engine)
            engine.watch = lambda: bool(callback(view))

    @property
    def evaluations(self) -> int:
        return self._engine.evaluations

    @property
    def generations(self) -> int:
        return self._engine.generations

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._engine.started_at

    @property
    def front(self) -> Array:
        return self.result().front

    def result(self) -> Result:
        """All that has been found so far."""
        return self._engine.result()


def optimize(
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
    keep_evaluations: bool = False,
    edges: Sequence[int] | None = None,
    max_front: int | None = None,
    workers: int | Executor | None = 1,
    timeout: float | None = None,
    progress: bool = False,
) -> Result:
    """Search for the problem's front. With no algorithm, use the best that this release has.

    >>> problem = gm.Problem(lambda bits: (bits.sum(), -bits[:2].sum()), n_bits=6, maximize=True)
    >>> gm.optimize(problem, max_evaluations=64, seed=1).front.tolist()
    [[4.0, 0.0], [5.0, -1.0], [6.0, -2.0]]

    If the run is interrupted or the function raises, the exception carries what was found as `partial_result`.

    Stopping rules, of which the first that is met ends the run. Limits are totals, also with a checkpoint:

    generations: for an algorithm without generations, the paper's budget of 201 * (generations + 1) evaluations.
    max_evaluations: calls of the objective.
    max_seconds: wall-clock time of this call, checked between batches.
    target: a front; stop once each of its points is matched or beaten. The search never sees it.
    callback: gets a `Progress` after each batch, and stops the run by returning True.

    Other options:

    seed: a whole number. None draws one, which `result.seed` gives.
    batch_size: the most strings proposed before their values are needed. It changes the result.
    asynchronous: give a worker a new string as soon as it is free. The order of arrival then decides the run.
        As many strings are out as there are workers, or `batch_size` if that is more.
    cache: do not evaluate a string again. True, False, or the number of strings to remember.
    initial: starting solutions, as rows of bits or dicts of values; or an earlier `Result`, with its values.
    initial_values: their objectives, if known, which then cost no evaluation. A row of NaN is unknown.
    initial_constraints: their constraint values, where only the function itself could tell them.
    checkpoint: a file that gets every evaluation, and from which the same call continues.
    trust_checkpoint: continue although the function has changed, because its values have not.
    on_error: "raise", or "record" a failed evaluation in `result.failures` and go on.
    retry_failures: evaluate again what failed in the checkpoint. Those failures then no longer count.
    history: keep each improvement of the front, for `result.progress`. A list of evaluation counts
        keeps only what was on the front at those.
    keep_evaluations: keep every evaluation in order, as `result.evaluated`.
    edges: subproblems, counted from 0, whose tree edges are summed over the generations.
    max_front: the archive's cap. None is 10,000 points, or 2,000 with more than three objectives.
    workers: processes that evaluate, None for every core, or a concurrent.futures.Executor.
    timeout: the seconds after which one evaluation fails. Its process is replaced; an executor's call is abandoned.
    progress: show a progress bar.
    """
    options = Options.among(locals())
    options.require_stopping_rule()
    workers = workers if isinstance(workers, Executor) or workers == 1 else worker_count(workers)
    timeout = None if timeout is None else checks.real("timeout", timeout, 0.001)
    count = getattr(workers, "_max_workers", workers)
    if asynchronous and isinstance(count, int):
        options = dataclasses.replace(options, batch_size=max(options.batch_size, count))
    (problem := as_problem(problem)).refresh()
    if options.batch_size == 1 and (count != 1 or has_own_pool(problem)):
        warnings.warn("One string at a time keeps one worker busy. Pass a batch_size to use them all.", stacklevel=2)
    is_parallel = count != 1 and options.batch_size > 1 and (asynchronous or not problem.is_cheap)
    is_elsewhere = is_parallel or bool(timeout) or isinstance(workers, Executor)
    engine = _new_engine(problem, algorithm, options, asks=is_elsewhere)
    Progress(engine, callback)
    bar = show_progress(engine) if checks.switch("progress", progress) else None
    try:
        on_workers(engine, workers, timeout) if is_elsewhere else in_this_process(engine)
    except BaseException as error:
        found = dataclasses.replace(engine.result(), evaluations=engine.evaluations + engine.in_flight)
        note = "What was found is this exception's partial_result (in a notebook: sys.last_value.partial_result)."
        vars(error).update(partial_result=found, __notes__=[*getattr(error, "__notes__", []), note])  # it may be frozen
        raise
    finally:
        engine.close()
        if bar is not None:
            bar()
    if engine.failures and len(engine.failures) >= engine.evaluations:
        advice = " Once that is mended, pass retry_failures=True." * bool(checkpoint)
        warnings.warn(f"Every evaluation failed, for example with {engine.failures[0][1]}.{advice}", stacklevel=2)
    return engine.result()


def _new_engine(problem: Any, algorithm: Algorithm | None, options: Options, *, asks: bool) -> Any:
    if options.asynchronous:
        return AsynchronousEngine(problem, algorithm, options)
    return Engine(problem, algorithm, options, asks=asks)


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
        keep_evaluations: bool = False,
        edges: Sequence[int] | None = None,
        max_front: int | None = None,
    ) -> None:
        options = Options.among(locals())
        (problem := as_problem(problem)).refresh()
        super().__init__(_new_engine(problem, algorithm, options, asks=True), callback)
        self._spare: list[int] = []  # tickets that `done` has drawn, and `ask` has not given out
        self._asked = checkpoint is not None  # an earlier process may have asked

    @property
    def done(self) -> bool:
        """Whether the run has ended. `result().stop_reason` says why."""
        if not self._engine.options.asynchronous:
            return not self._engine.ask()
        self._spare += [] if self._engine.out else self._engine.ask(1)
        if not self._engine.out:
            self._engine.close()
        return not self._engine.out

    def ask(self, count: int | None = None) -> Array | list[dict[str, Any]]:
        """The strings that wait for values, one a row: a new batch once the last is complete, and none at the end.

        For a problem with variables, they are a list of dicts. An asynchronous optimizer gives `count` new ones, or
        `batch_size`, while others are out; fewer if the budget is all out, or the search must wait for an answer.
        """
        engine, self._asked = self._engine, True
        if engine.options.asynchronous:
            count = engine.options.batch_size if count is None else checks.whole("count", count, 0)
            lanes, self._spare = self._spare[:count], self._spare[count:]
            lanes += engine.ask(count - len(lanes))
        elif count is None:
            lanes = engine.ask()
        else:
            raise ValueError("ask takes a count only with asynchronous=True. Otherwise, batch_size decides.")
        bits, encoding = engine.bits_of(lanes), engine.problem.encoding
        return encoding.decode(bits) if encoding else bits

    def tell(self, bits: Solutions, values: ArrayLike, *, constraints: ArrayLike | None = None) -> None:
        """Give the objective values of one string, or of each row of a matrix.

        An asynchronous optimizer also takes strings of your own, which count as evaluations.
        """
        lanes, engine = self._lanes_of("tell", bits), self._engine
        values = engine.problem.by_name(values)
        parts: list[Any] = [getattr(part, "to_numpy", lambda part=part: part)() for part in (values, constraints)]
        if is_one(bits):
            parts = [[values], [constraints]]
        elif constraints is None:
            parts[1] = [None] * len(lanes)
        if not all(hasattr(part, "__len__") and len(part) == len(lanes) for part in parts):
            raise ValueError(f"tell got {len(lanes)} strings, and needs one row of values for each.")
        told = zip((string for _, string in lanes), *parts, strict=True)
        self._answer(lanes, [told_row(engine.problem, x, row, excess, "constraints=") for x, row, excess in told])

    def fail(self, bits: Solutions, *, reason: str = "failed") -> None:
        """Say that these strings could not be evaluated. They count, and the search goes on."""
        lanes = self._lanes_of("fail", bits)
        self._answer(lanes, [str(reason)] * len(lanes))

    def _answer(self, lanes: list[tuple[int | None, Array]], answers: list[Any]) -> None:
        if self._engine.journal and self._engine.journal.is_closed:
            raise ValueError("This run has ended, and let go of its checkpoint. Carry on with a larger budget.")
        for (lane, string), answer in zip(lanes, answers, strict=True):
            self._engine.give(string, answer) if lane is None else self._engine.tell(lane, answer)
            self._spare = [ticket for ticket in self._spare if ticket != lane]
        self._asked = bool(self._engine.open)

    def _lanes_of(self, caller: str, bits: Any) -> list[tuple[int | None, Array]]:
        engine, found = self._engine, []
        lanes = list(engine.out) if engine.options.asynchronous else engine.ask()[:] if self._asked else []
        candidates: dict[bytes, list[int]] = {}
        for lane, string in zip(lanes, engine.bits_of(lanes), strict=True):
            candidates.setdefault(string.tobytes(), []).append(lane)
        for string in engine.problem.as_bits(caller, bits):
            if not (equal := candidates.get(string.tobytes())) and not engine.options.asynchronous:
                cause = f"the string {to_text(string)}, which was never asked for or has already been told."
                raise ValueError(f"{caller} got {cause}")
            found.append((equal.pop(0) if equal else None, string))
        return found

    def result(self) -> Result:
        """All that has been found so far."""
        _ = self.done  # lets the search take in the last batch, and notice that it has ended
        return super().result()
