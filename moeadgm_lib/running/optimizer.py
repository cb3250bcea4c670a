"""`Optimizer`: the engine's ask and tell in the user's hands, with solutions in place of queries."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..core.contract import Algorithm
from ..problems.answers import per_solution
from ..problems.base import Solutions, is_one
from ..problems.convert import ProblemLike, as_problem
from ..problems.declaration import handed
from ..problems.record import Record, failure
from ..storage.files import PathLike
from ..workers.pools import evaluate
from .engine import Engine
from .interface import Progress
from .options import Options
from .result import Result
from .stages import Query
from .telling import Ledger, asked_for, told_record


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
    ) -> None:
        problem = as_problem(problem)
        options = Options.among(locals(), problem.names)
        problem.refresh()
        engine = Engine(problem, algorithm, options, functools.partial(evaluate, problem), asks=True, outlived=True)
        super().__init__(engine, callback)
        self._ledger = Ledger(engine.declaration, engine.opening.records) if options.asynchronous else None
        self._may_have_asked = checkpoint is not None  # in an earlier process
        self._inherited = set(engine.out)  # queries that an earlier process has handed out
        self._strays = 0  # solutions that were told while others were out, and that answered none of those
        self._passed_over: list[Query] = []  # those others
        self._came_back_empty = False

    @property
    def done(self) -> bool:
        """Whether the run has ended. `result().stop_reason` says why."""
        return not self._engine.out and not self._engine.has_ready()

    @property
    def pending(self) -> np.ndarray | list[dict[str, Any]]:
        """The solutions that are out. An asynchronous optimizer also knows those from before a restart."""
        return self._solutions(list(self._engine.out.values()))

    def ask(self, count: int | None = None) -> np.ndarray | list[dict[str, Any]]:
        """The strings that wait for values, one a row: a new batch once the last is complete, and none at the end.

        For a problem with variables, they are a list of dicts. An asynchronous optimizer gives `count` new ones, or
        `batch_size`, while others are out; fewer if the budget is all out, or the search must wait for an answer.
        """
        engine = self._engine
        if not self._ledger:
            if count is not None:
                raise ValueError("ask takes a count only with asynchronous=True. Otherwise, batch_size decides.")
            engine.ask(engine.options.batch_size)
            return self.pending
        count = engine.options.batch_size if count is None else checks.whole("count", count, 0)
        queries = engine.ask(count)
        if count and not queries and self._came_back_empty:
            queries = self._instead_of_lost(count)
        self._came_back_empty = count > 0 and not queries
        return self._solutions(queries)

    def _instead_of_lost(self, count: int) -> list[Query]:
        """The run could never end if it waited for queries that nobody is working on."""
        engine = self._engine
        if engine.out.keys() <= self._inherited:  # whoever had those may be gone
            queries = list(engine.out.values())[:count]
            self._inherited -= {query.number for query in queries}
            return queries
        for query in [query for query in self._passed_over if query.number in engine.out][: self._strays]:
            engine.withdraw(query)  # another solution was evaluated in its place
        self._strays = 0
        return engine.ask(count)

    def _solutions(self, queries: list[Query]) -> np.ndarray | list[dict[str, Any]]:
        problem = self._engine.problem
        solutions = [handed(query.solution) for query in queries]
        return solutions if problem.encoding else np.array(solutions, np.int64).reshape(-1, problem.n_bits)

    def tell(self, bits: Solutions, values: ArrayLike, *, constraints: ArrayLike | None = None) -> None:
        """Give the objective values of one string, or of each row of a matrix. A dict may hold extra values too.

        An asynchronous optimizer also takes solutions of your own, which count as evaluations, and one that you have
        rounded in place of the one that it asked for. A row that it already has counts once.
        """
        problem = self._engine.problem
        solutions = problem.solutions("tell", bits)
        rows: Sequence[object] | None = [values]
        limits: Sequence[object] | None = [constraints] * len(solutions)
        if not is_one(bits):
            rows = per_solution(values, len(solutions), by_columns=False, objectives=problem.names)
            if constraints is not None:
                limits = per_solution(constraints, len(solutions), by_columns=False)
        if rows is None or limits is None:
            raise ValueError(f"tell got {len(solutions)} solutions, and needs one row of values for each.")
        triples = zip(solutions, rows, limits, strict=True)
        self._deliver("tell", [told_record(problem, *triple, "constraints=") for triple in triples])

    def fail(self, bits: Solutions, *, reason: str = "failed") -> None:
        """Say that these strings could not be evaluated. They count, and the search goes on."""
        solutions = self._engine.problem.solutions("fail", bits)
        self._deliver("fail", [failure(solution, str(reason) or "failed", is_told=True) for solution in solutions])

    def _deliver(self, caller: str, records: list[Record]) -> None:
        """All of them, or none if one is refused."""
        engine = self._engine
        if self._may_have_asked and not self._ledger:
            engine.ask(engine.options.batch_size)
        self._may_have_asked = False
        out = list(engine.out.values())
        if self._ledger:
            news = self._ledger.news(records, out)
        else:
            news = list(zip(asked_for(caller, records, out, engine.declaration), records, strict=True))
        if news and engine.checkpoint and engine.checkpoint.is_closed:
            raise ValueError("This run has ended, and let go of its checkpoint. Carry on with a larger budget.")
        for query, record in news:
            engine.tell(query or engine.query_for(record.solution), record)
            if self._ledger:
                self._ledger.note(record)
        strays = len(records) - sum(query is not None for query, _ in news)
        if strays and engine.out:
            self._strays += strays
            self._passed_over = list(engine.out.values())
        self._came_back_empty = False

    @property
    def front(self) -> np.ndarray:
        return self.result().front

    def result(self) -> Result:
        """All that has been found so far."""
        _ = self.done  # lets the search take in the last batch, and notice that it has ended
        return super().result()
