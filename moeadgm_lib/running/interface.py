"""`optimize`: a loop over the engine's ask and tell, with workers in between."""

import contextlib
import dataclasses
import functools
import math
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..core.contract import Algorithm
from ..problems.base import BaseProblem, Solutions
from ..problems.convert import ProblemLike, as_problem, own_pool_size
from ..problems.record import Record, Solution
from ..storage.files import PathLike
from ..workers.pools import AllHung, Workers, choose_workers, evaluate_on, executor_size, worker_count
from .bar import Bar
from .engine import Engine
from .options import Options
from .result import Result


class Progress:
    """A run as it stands, which is what a callback gets."""

    def __init__(self, engine: Engine, callback: Callable[["Progress"], bool | None] | None = None) -> None:
        self._engine = engine
        if callback is not None:
            view = Progress(engine)
            engine.watch = lambda: bool(callback(view))

    @property
    def evaluations(self) -> int:
        """Calls of the objective so far."""
        return self._engine.evaluations

    @property
    def generations(self) -> int:
        """Those that are complete. For a search that has none, each stands for 201 evaluations."""
        return self._engine.generations

    @property
    def seconds(self) -> float:
        """Since this call began, without any time spent compiling."""
        return self._engine.seconds

    @property
    def front(self) -> np.ndarray:
        """The objectives of the non-dominated solutions so far, a row for each."""
        return self._engine.front()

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
    batch_size: int | None = None,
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
        None is the number of workers.
    asynchronous: give a worker a new string as soon as it is free. The order of arrival then decides the run.
        As many strings are out as there are workers, or `batch_size` if that is more.
    cache: do not evaluate a string again. True, False, or the number of strings to remember.
    initial: starting solutions, as rows of bits or dicts of values; or an earlier `Result`, with its evaluations.
    initial_values: their objectives, if known, which then cost no evaluation. A row of NaN is unknown.
    initial_constraints: their constraint values, where only the function itself could tell them.
    checkpoint: a file that gets every evaluation, and from which the same call continues, also with other
        ranges, items or another order of the objectives.
    trust_checkpoint: an edit of the function, or of a value that it captures, has changed no result in the
        checkpoint or in the earlier result. One that is seen to differ is still refused.
    on_error: "raise", or "record" a failed evaluation in `result.failures` and go on.
    retry_failures: evaluate again what failed in the checkpoint. Those failures then no longer count.
    history: keep each improvement of the front, for `result.progress`. A list of evaluation counts
        keeps only what was on the front at those.
    keep_evaluations: keep every evaluation in order, as `result.evaluated`. None does so for a Python
        function, up to 100 MB. True has no limit.
    edges: subproblems, counted from 0, whose tree edges are summed over the generations. Each generation then
        learns its trees afresh.
    max_front: the archive's cap. None is 10,000 points, or 2,000 with more than three objectives.
    workers: processes that evaluate, None for every core, or a concurrent.futures.Executor.
    timeout: the seconds after which one evaluation fails. Its process is replaced; an executor's call is abandoned.
    progress: show a progress bar.
    """
    problem = as_problem(problem)
    options = Options.among(locals(), problem.names)
    options.require_stopping_rule()
    timeout = None if timeout is None else checks.real("timeout", timeout, 0.001)
    shows_progress = checks.switch("progress", progress)
    problem.refresh()
    options, elsewhere = _share_out(problem, options, workers, timeout, has_batch_size=batch_size is not None)

    check = functools.partial(_check, problem, elsewhere, timeout, on_error == "record")
    engine = Engine(problem, algorithm, options, check, asks=elsewhere is not None)
    Progress(engine, callback)
    with contextlib.ExitStack() as closing:
        closing.callback(engine.close)
        callers = choose_workers(elsewhere, problem, records_errors=on_error == "record", timeout=timeout)
        closing.callback(callers.close)
        if shows_progress:
            bar = closing.enter_context(contextlib.closing(Bar(engine)))
            engine.on_pause = bar.update
        try:
            _ask_and_tell(engine, callers)
            engine.conclude()
        except BaseException as error:
            with contextlib.suppress(OSError):  # which the error itself may be about
                engine.look_at_function()
            _attach_what_was_found(error, engine, callers.unanswered + engine.streaming)
            raise
        engine.look_at_function()
    result = engine.result()
    if result.failures and not engine.recorder.has_values:
        advice = " Once that is mended, pass retry_failures=True." if checkpoint else ""
        warnings.warn(f"Every evaluation failed, for example with {result.failures[0][1]}.{advice}", stacklevel=2)
    return result


def _share_out(
    problem: BaseProblem,
    options: Options,
    workers: int | Executor | None,
    timeout: float | None,
    *,
    has_batch_size: bool,
) -> tuple[Options, int | Executor | None]:
    """The options with a batch for all workers, and who evaluates: None for this process."""
    if isinstance(workers, Executor):
        count = executor_size(workers)
    else:
        count = workers = 1 if workers == 1 else worker_count(workers)
    at_once = own_pool_size(problem) if count == 1 else count
    if at_once and (options.asynchronous or not has_batch_size):
        options = dataclasses.replace(options, batch_size=max(options.batch_size, at_once))
    if options.batch_size == 1 and at_once != 1:
        warnings.warn("One string at a time keeps one worker busy. Pass a batch_size to use them all.", stacklevel=3)
    is_parallel = count != 1 and options.batch_size > 1 and (options.asynchronous or not problem.is_cheap)
    return options, workers if is_parallel or timeout or isinstance(workers, Executor) else None


def _check(
    problem: BaseProblem,
    elsewhere: int | Executor | None,
    timeout: float | None,
    records_errors: bool,
    solutions: Sequence[Solution],
) -> list[Record]:
    """The gate's calls. One that hangs must not end the run."""
    callers = choose_workers(elsewhere, problem, records_errors=records_errors or bool(timeout), timeout=timeout)
    with contextlib.closing(callers):
        return evaluate_on(callers, solutions)


def _ask_and_tell(engine: Engine, callers: Workers) -> None:
    limit = math.inf if engine.options.max_seconds is None else engine.options.max_seconds
    while engine.out or engine.has_ready():
        if engine.can_stream:
            engine.stream()
            continue
        queries = engine.ask(engine.options.batch_size - len(engine.out))
        callers.submit({query.number: query.solution for query in queries})
        try:
            for number, record in callers.collect(limit - engine.seconds):
                engine.tell(engine.out[number], record)
        except AllHung:
            engine.stop("workers_hung")
            warnings.warn("The run ends early, since calls that timed out still hold every worker.", stacklevel=3)
            return


def _attach_what_was_found(error: BaseException, engine: Engine, unanswered: int) -> None:
    found = dataclasses.replace(engine.result(), evaluations=engine.evaluations + unanswered)
    note = "What was found is this exception's partial_result (in a notebook: sys.last_value.partial_result)."
    vars(error).update(partial_result=found, __notes__=[*getattr(error, "__notes__", []), note])  # it may be frozen
    if isinstance(error, KeyboardInterrupt):
        line = f"Stopped after {engine.evaluations:,} evaluations. "
        line += "The checkpoint keeps them; run this again to carry on." if engine.options.checkpoint else note
        vars(error)["_render_traceback_"] = functools.partial(list, [line])  # what a notebook shows for it
