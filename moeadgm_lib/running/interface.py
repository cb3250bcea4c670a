"""The two ways to run a search: `optimize`, and ask and tell."""

import dataclasses
import time
import warnings
from typing import Any

import numpy as np

from .. import checks
from .._kernels.bitstrings import to_text
from .._kernels.jit import Array
from ..core import loop
from ..core.contract import Algorithm
from ..problems.convert import as_problem
from ..search.probemix.settings import ProbeMix
from .engine import Engine
from .harvest import generation_of, harvest
from .options import Options
from .result import Result
from .starts import told_row
from .workers import Evaluator, check_picklable, worker_count


def default_algorithm() -> Algorithm:
    return ProbeMix()


class Progress:
    """A run as it stands, which is what a callback gets."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    @property
    def evaluations(self) -> int:
        return self._engine.evaluations

    @property
    def generations(self) -> int:
        return generation_of(self._engine)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._engine.started_at

    @property
    def front(self) -> Array:
        return self.result().front

    def result(self) -> Result:
        """All that has been found so far."""
        return harvest(self._engine)


def _new_engine(problem: Any, algorithm: Algorithm | None, options: Options, *, asks: bool) -> Engine:
    chosen = default_algorithm() if algorithm is None else algorithm
    engine = Engine(as_problem(problem), chosen, options, asks=asks, is_default=algorithm is None)
    if (callback := options.callback) is not None:
        progress = Progress(engine)
        engine.watch = lambda: bool(callback(progress))
    return engine


def require_stopping_rule(options: Options) -> None:
    if not options.has_stopping_rule:
        raise ValueError("The run needs a stopping rule: give max_evaluations, generations, max_seconds or a callback.")


def optimize(
    problem: Any,
    algorithm: Algorithm | None = None,
    *,
    generations: int | None = None,
    max_evaluations: int | None = None,
    seed: int | None = None,
    workers: int | None = 1,
    progress: bool = False,
    **options: Any,
) -> Result:
    """Search for the problem's front. With no algorithm, use the best that this release has.

    If the run is interrupted or the function raises, the exception carries what was found as `partial_result`.

    workers: processes that evaluate a batch; None is every core. It never changes the result.
    progress: show a progress bar.

    """
    settings = Options(generations=generations, max_evaluations=max_evaluations, seed=seed, **options)
    require_stopping_rule(settings)
    problem, workers = as_problem(problem), 1 if workers == 1 else worker_count(workers)
    if workers > 1:
        check_picklable(f"The function {problem.name}", problem)
        if settings.batch_size == 1:
            warnings.warn(
                f"One string at a time needs one worker. Pass batch_size={workers} or more to use them all.",
                stacklevel=2,
            )
            workers = 1
    engine = _new_engine(problem, algorithm, settings, asks=False)
    bar = _show_progress(engine) if checks.switch("progress", progress) else None
    try:
        Evaluator(engine, workers).run()
    except BaseException as error:
        found = harvest(engine)
        error.partial_result = dataclasses.replace(found, evaluations=found.evaluations + engine.in_flight)  # type: ignore[attr-defined]
        error.add_note(
            "What was found so far is this exception's partial_result (in a notebook: sys.last_value.partial_result)."
        )
        raise
    finally:
        if bar is not None:
            engine.on_pause()
            bar.close()
    return harvest(engine)


optimize.__doc__ = f"{optimize.__doc__}{Options.__doc__}"


def _show_progress(engine: Engine) -> Any:
    from tqdm import tqdm

    bar = tqdm(total=engine.budget if engine.budget < loop.UNLIMITED else None, unit=" evaluations")
    engine.on_pause = lambda: bar.update(engine.evaluations - bar.n)
    return bar


class Optimizer(Progress):
    """A search that you drive: `ask` for strings, evaluate them as you like, and `tell` their values in any order.

    It takes the options of `optimize`, apart from `workers` and `progress`, and gives the same result.
    """

    def __init__(self, problem: Any, algorithm: Algorithm | None = None, **options: Any) -> None:
        super().__init__(_new_engine(problem, algorithm, Options(**options), asks=True))
        self._asked = False

    @property
    def done(self) -> bool:
        """Whether the run has ended. `result().stop_reason` says why."""
        return not self._engine.refill()

    def ask(self) -> Array:
        """The strings that wait for values, one a row: a new batch once the last is complete, and none at the end."""
        rows, self._asked = self._engine.refill(), True
        return self._engine.waiting[rows]

    def tell(self, bits: Any, values: Any, *, constraints: Any = None) -> None:
        """Give the objective values of one string, or of each row of a matrix."""
        rows = self._rows_of("tell", bits)
        if np.ndim(bits) == 1:
            values, constraints = [values], [constraints]
        elif constraints is None:
            constraints = [None] * len(rows)
        values, constraints = (part.to_numpy() if hasattr(part, "to_numpy") else part for part in (values, constraints))
        if not all(hasattr(part, "__len__") and len(part) == len(rows) for part in (values, constraints)):
            raise ValueError(f"tell got {len(rows)} strings, and needs one row of values for each.")
        engine = self._engine
        answers = [
            told_row(engine.problem, engine.waiting[row], value, excess, "constraints=")
            for row, value, excess in zip(rows, values, constraints, strict=True)
        ]
        self._answer(rows, answers)

    def fail(self, bits: Any, *, reason: str = "failed") -> None:
        """Say that these strings could not be evaluated. They count, and the search goes on."""
        rows = self._rows_of("fail", bits)
        self._answer(rows, [str(reason)] * len(rows))

    def _answer(self, rows: list[int], answers: list[Any]) -> None:
        for row, answer in zip(rows, answers, strict=True):
            self._engine.answer(row, answer)
        self._asked = bool(self._engine.open)

    def _rows_of(self, caller: str, bits: Any) -> list[int]:
        engine, rows = self._engine, []
        candidates = engine.open[:] if self._asked else []
        for string in checks.bit_rows("bits", bits, engine.problem.n_bits):
            row = next((row for row in candidates if engine.waiting[row].tobytes() == string.tobytes()), None)
            if row is None:
                raise ValueError(
                    f"{caller} got the string {to_text(string)}, which was never asked for or has already been told."
                )
            candidates.remove(row)
            rows.append(row)
        return rows

    def result(self) -> Result:
        """All that has been found so far."""
        self._engine.refill()  # lets the search take in the last batch, and notice that it has ended
        return super().result()
