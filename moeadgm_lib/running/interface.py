"""The two ways to run a search: `optimize`, and ask and tell."""

import dataclasses
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._kernels.bitstrings import to_text
from .._kernels.jit import Array
from ..core import loop
from ..core.contract import Algorithm
from ..problems.convert import ProblemLike, as_problem, has_own_pool
from ..storage.files import PathLike
from .engine import Engine
from .options import Options
from .parcels import Parcel
from .result import Result
from .starts import told_row
from .workers import answers, attempt, worker_count


class Progress:
    """A run as it stands, which is what a callback gets."""

    def __init__(self, engine: Engine, callback: Callable[["Progress"], bool | None] | None = None) -> None:
        self._engine = engine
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
    cache: bool | int | None = None,
    initial: ArrayLike | None = None,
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
    workers: int | None = 1,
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
    cache: do not evaluate a string again. True, False, or the number of strings to remember.
    initial: starting solutions, one a row.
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
    workers: processes that evaluate a batch; None is every core. It never changes the result.
    progress: show a progress bar.
    """
    options = Options.among(locals())
    options.require_stopping_rule()
    problem, workers = as_problem(problem), 1 if workers == 1 else worker_count(workers)
    if options.batch_size == 1 and (workers > 1 or has_own_pool(problem)):
        warnings.warn("One string at a time keeps one worker busy. Pass a batch_size to use them all.", stacklevel=2)
    problem.refresh()
    parcel = Parcel(f"The function {problem.name}", problem, problem) if workers > 1 else None
    parcel = parcel if options.batch_size > 1 else None
    engine = Engine(problem, algorithm, options, asks=False)
    Progress(engine, callback)
    bar = _show_progress(engine) if checks.switch("progress", progress) else None
    try:
        _ask_and_tell(engine, workers, parcel)
    except BaseException as error:
        found = dataclasses.replace(engine.result(), evaluations=engine.evaluations + engine.in_flight)
        note = (
            "What was found so far is this exception's partial_result (in a notebook: sys.last_value.partial_result)."
        )
        vars(error).update(partial_result=found, __notes__=[*getattr(error, "__notes__", []), note])  # it may be frozen
        raise
    finally:
        engine.close()
        if bar is not None:
            engine.on_pause()
            bar.close()
    if engine.failures and len(engine.failures) >= engine.evaluations:
        advice = " Once that is mended, pass retry_failures=True." * bool(checkpoint)
        warnings.warn(f"Every evaluation failed, for example with {engine.failures[0][1]}.{advice}", stacklevel=2)
    return engine.result()


def _ask_and_tell(engine: Engine, workers: int, parcel: Parcel | None) -> None:
    problem, records = engine.problem, engine.options.on_error == "record"
    while lanes := engine.ask():
        if parcel or problem.vectorized:
            engine.in_flight = len(lanes)
            for lane, answer in answers(problem, lanes[:], engine.waiting, records, workers, parcel):
                engine.in_flight -= 1
                engine.tell(lane, answer)
        elif engine.can_stream:
            engine.stream(problem.row)
        else:
            engine.in_flight = 1
            answer, engine.in_flight = attempt(records, problem.row, engine.waiting[lanes[0]]), 0
            engine.tell(lanes[0], answer)


def _show_progress(engine: Engine) -> Any:
    from tqdm import tqdm

    bar = tqdm(total=engine.budget if engine.budget < loop.UNLIMITED else None, unit=" evaluations")
    engine.on_pause = lambda: bar.update(engine.evaluations - bar.n)
    return bar


class Optimizer(Progress):
    """A search that you drive: `ask` for strings, evaluate them as you like, and `tell` their values in any order.

    It takes the options of `optimize`, apart from `workers` and `progress`, and gives the same result.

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
        cache: bool | int | None = None,
        initial: ArrayLike | None = None,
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
        super().__init__(Engine(problem, algorithm, options, asks=True), callback)
        self._asked = checkpoint is not None  # an earlier process may have asked

    @property
    def done(self) -> bool:
        """Whether the run has ended. `result().stop_reason` says why."""
        return not self._engine.ask()

    def ask(self) -> Array:
        """The strings that wait for values, one a row: a new batch once the last is complete, and none at the end."""
        rows, self._asked = self._engine.ask(), True
        return self._engine.waiting[rows]

    def tell(self, bits: ArrayLike, values: ArrayLike, *, constraints: ArrayLike | None = None) -> None:
        """Give the objective values of one string, or of each row of a matrix."""
        lanes, engine = self._lanes_of("tell", bits), self._engine
        values = engine.problem.by_name(values)
        parts: list[Any] = [getattr(part, "to_numpy", lambda part=part: part)() for part in (values, constraints)]
        if np.ndim(bits) == 1:
            parts = [[values], [constraints]]
        elif constraints is None:
            parts[1] = [None] * len(lanes)
        if not all(hasattr(part, "__len__") and len(part) == len(lanes) for part in parts):
            raise ValueError(f"tell got {len(lanes)} strings, and needs one row of values for each.")
        told = zip(engine.waiting[lanes], *parts, strict=True)
        self._answer(lanes, [told_row(engine.problem, x, row, excess, "constraints=") for x, row, excess in told])

    def fail(self, bits: ArrayLike, *, reason: str = "failed") -> None:
        """Say that these strings could not be evaluated. They count, and the search goes on."""
        lanes = self._lanes_of("fail", bits)
        self._answer(lanes, [str(reason)] * len(lanes))

    def _answer(self, lanes: list[int], answers: list[Any]) -> None:
        for lane, answer in zip(lanes, answers, strict=True):
            self._engine.tell(lane, answer)
        self._asked = bool(self._engine.open)

    def _lanes_of(self, caller: str, bits: Any) -> list[int]:
        engine, lanes = self._engine, []
        candidates = engine.ask()[:] if self._asked else []
        for string in checks.bit_rows("bits", bits, engine.problem.n_bits):
            lane = next((lane for lane in candidates if engine.waiting[lane].tobytes() == string.tobytes()), None)
            if lane is None:
                raise ValueError(
                    f"{caller} got the string {to_text(string)}, which was never asked for or has already been told."
                )
            candidates.remove(lane)
            lanes.append(lane)
        return lanes

    def result(self) -> Result:
        """All that has been found so far."""
        self._engine.ask()  # lets the search take in the last batch, and notice that it has ended
        return super().result()
