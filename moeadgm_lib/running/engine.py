"""The engine: one run, from its first solution to its result.

An evaluation goes out and back like this:

    stages.py      the first evaluations or the search propose a solution, and `ask` hands it out as a `Query`
    workers/       the function is called, and problems/function.py makes a `Record` of what it returns
    `tell`         gives that record to the recorder, to the stage and to the checkpoint
    recorder.py    keeps it for `result`

Unless the run is asynchronous, no new batch is proposed while a query is out.
"""

import struct
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.contract import Algorithm
from ..history.checking import Call
from ..history.gate import Gate
from ..history.lines import OUT, WITHDRAWN
from ..problems.base import BaseProblem
from ..problems.record import Record, Solution
from ..search.weights import PAPER_SUBPROBLEMS
from . import findings, setup
from .driver import Driver
from .options import Options
from .recorder import Recorder
from .result import Result
from .resuming import Checkpoint, EarlierRecords
from .stages import Batches, FirstEvaluations, OneByOne, Query, Stage
from .starts import distinct, starts_of


class Engine:
    """check: evaluates solutions for the gate.
    asks: whether every evaluation goes through `ask`, even of a problem that the compiled loop could evaluate.
    outlived: whether queries that are out may outlive this process, so that the checkpoint must know them.
    """

    def __init__(
        self,
        problem: BaseProblem,
        algorithm: Algorithm | None,
        options: Options,
        check: Call,
        *,
        asks: bool,
        outlived: bool = False,
    ) -> None:
        self.problem = problem
        self.options = options
        self.algorithm = setup.checked_algorithm(problem, algorithm, options)
        self.budget = setup.budget(self.algorithm, options)
        self._waits_for_batch = not options.asynchronous
        self._outlived = outlived
        is_recorded = options.checkpoint is not None or options.on_error == "record"
        self._in_python = asks or is_recorded or options.asynchronous
        self.streaming = 0  # calls that `stream` has begun, and that have not answered
        self.watch: Callable[[], bool] | None = None  # called between batches; True stops the run
        self.on_pause: Callable[[], None] | None = None
        self._watched = 0

        self._gate = Gate(problem, check, trusts=options.trust_checkpoint)
        self.declaration = self._gate.declaration
        self.checkpoint = None if options.checkpoint is None else Checkpoint(options.checkpoint, self._gate)
        try:
            self.seed = setup.choose_seed(options, self.algorithm, self.checkpoint.seed if self.checkpoint else None)
            self._first_strings = self.algorithm.first_strings(problem, self.seed, self.budget)
            given, self._unknown = starts_of(options, self._gate, self.budget)
            past = EarlierRecords(given)
            if self.checkpoint:
                past = self.checkpoint.resume(self.algorithm, options, self.seed, given, is_default=algorithm is None)
            self._open(past)
        except BaseException:
            self.close()
            raise
        self._started_at = time.perf_counter()

    def _open(self, past: EarlierRecords) -> None:
        python_seed, self._kernel_seed = np.random.SeedSequence(self.seed).spawn(2)
        self._rng = np.random.default_rng(python_seed)
        self._past = past._replace(inherited=[])
        self._n_queries = 0
        self._reason: str | None = None
        self._ready = deque[Query]()  # proposed, and not yet asked for
        self.out: dict[int, Query] = {}
        self.driver: Driver | None = None

        keep = self.options.keep_evaluations
        if keep is None and not self.problem.is_python:
            keep = False
        self.recorder = Recorder(
            self.problem,
            self.options.history,
            keep,
            n_given=len(past.given),
            has_generations=self.algorithm.HAS_GENERATIONS,
        )
        old = past.given + past.inherited
        for record in old:
            self.problem.learn_objectives(record)
            self.recorder.add(record, 0, 0)

        unknown = self._unknown + past.again
        if self._notes_what_is_out:
            self.out = {query.number: query for query in map(self._new_query, past.out)}
            old += map(Record, past.out)
        else:
            unknown += past.out
        free = max(0, self.budget - len(past.inherited) - len(self.out))
        self.opening = FirstEvaluations(
            self.problem,
            past.given,
            past.inherited,
            distinct(unknown, self.declaration, old)[:free],
            width=self.options.batch_size if self._waits_for_batch else 1,
            budget=self.budget,
            first_strings=self._first_strings,
            rng=self._rng,
        )
        self._stage: Stage = self.opening

    @property
    def _notes_what_is_out(self) -> bool:
        return self._outlived and not self._waits_for_batch

    def look_at_function(self) -> None:
        """When our calls of it are over. What has changed under a callback may be the callback's doing."""
        self.problem.keep_labels()
        if self.watch is None:
            self._gate.look_again()
        if self.checkpoint:
            self.checkpoint.note_function()

    def conclude(self) -> None:
        """A search in Python hears of its last evaluations, so that `result.search` is as it ended."""
        if self.driver and self.driver.search.conclude:
            self.driver.search.conclude()

    def close(self) -> None:
        if self.checkpoint:
            self.checkpoint.close()

    def __getstate__(self) -> dict[str, Any]:
        if self.checkpoint or self.driver:  # the compiled loop holds the addresses of its arrays
            raise ValueError("A run cannot be copied or pickled. Give it a checkpoint=, from which another carries on.")
        return vars(self)

    # Ask and tell

    def ask(self, count: int) -> list[Query]:
        """New queries. Fewer if the run has ended, or must wait for answers."""
        queries: list[Query] = []
        while len(queries) < count and self.has_ready():
            query = self._ready.popleft()
            self._note(query, OUT)
            self.out[query.number] = query
            queries.append(query)
        return queries

    def has_ready(self) -> bool:
        """Run until there is a query to ask for. False if there is none for now."""
        while not self._ready and not self.reason:
            if (self._waits_for_batch and self.out) or not self._step():
                return False
        if self.reason and not self.out and self._outlived:  # nobody else will close it
            self.conclude()
            self.problem.keep_labels()
            self.close()
        return not self.reason

    def tell(self, query: Query, record: Record) -> None:
        self._take_in(query, record)
        was_out = self.out.pop(query.number, None)
        if self.checkpoint:
            self.checkpoint.append(record)
            key = self.declaration.key
            if was_out and record.is_told and key(record.solution) != key(query.solution):
                self._note(query, WITHDRAWN)
        if not self._waits_for_batch:
            self._check_outside_rules()
            self._pause()

    def query_for(self, solution: Solution) -> Query:
        """For a solution that was never asked for, in an asynchronous run."""
        key = self.declaration.key
        for place, query in enumerate(self._ready):
            if key(query.solution) == key(solution):
                del self._ready[place]
                return query
        return self._new_query(solution)

    def withdraw(self, query: Query) -> None:
        """Wait for it no longer, so that its share of the budget is free."""
        del self.out[query.number]
        self._note(query, WITHDRAWN)

    def stop(self, reason: str) -> None:
        self._reason = self.reason or reason

    def _note(self, query: Query, state: str) -> None:
        if self.checkpoint and self._notes_what_is_out:
            self.checkpoint.append(Record(query.solution), state)

    def _new_query(self, solution: Solution, lane: int | None = None) -> Query:
        self._n_queries += 1
        return Query(self._n_queries, solution, lane)

    def _take_in(self, query: Query, record: Record) -> None:
        self.problem.learn_objectives(record)
        if not self.driver:
            self.recorder.add(record, query.number, 0)
        else:
            order = query.number if self._waits_for_batch else 0
            self.recorder.add(record, order, self.driver.generation + 1)
        self._stage.accept(query, record)

    def _step(self) -> bool:
        """False if nothing can be proposed until an answer comes."""
        if not self.driver and self.opening.is_over:
            self._begin_search()
        elif (proposals := self._stage.propose(self.out.values())) is not None:
            self._ready.extend(self._new_query(*each) for each in proposals)
        elif self.out:
            return False
        else:
            self.stop("max_evaluations" if self.evaluations >= self.budget else "stalled")
        if not self._replay():
            self._check_outside_rules()
        return True

    def _replay(self) -> bool:
        """Answer the ready queries from the checkpoint. True as long as it has all the answers."""
        if not self.checkpoint or not self.checkpoint.has_unused:
            return False
        for _ in range(len(self._ready)):
            query = self._ready.popleft()
            if record := self.checkpoint.recall(query.solution):
                self._take_in(query, record)
            else:
                self._ready.append(query)
        has_strayed = self._ready or self.reason not in (None, "max_evaluations", "generations")
        if has_strayed and self.checkpoint.has_unused:  # another path must not lose the rest
            self._open(self._past._replace(inherited=self.checkpoint.restart()))
        return not self._ready

    def _begin_search(self) -> None:
        kernels = self.problem.kernels()
        hides_constraints = self.algorithm.READS_CONSTRAINTS and getattr(self.problem, "constraints", None)
        self.driver = Driver(
            self.problem,
            self.algorithm,
            self.options,
            self.recorder,
            kernels=kernels._replace(evaluate=0) if self._in_python or hides_constraints else kernels,
            starts=self.opening.records,
            are_drawn=self.opening.are_drawn,
            n_given=self.opening.n_given,
            inherited=self.opening.inherited,
            rng=self._rng,
            seed=self.seed,
            kernel_seed=self._kernel_seed,
        )
        self.driver.is_watched = self.watch is not None
        self.driver.on_pause = self._pause
        self._stage = Batches(self.driver) if self._waits_for_batch else OneByOne(self.driver, self.budget)
        del self.opening

    def _pause(self) -> None:
        if self.on_pause:
            self.on_pause()

    def _check_outside_rules(self) -> None:
        limit = self.options.max_seconds
        if limit is not None and self.seconds >= limit and self.evaluations:
            self.stop("max_seconds")
        if self.watch and (evaluations := self.evaluations) > self._watched:
            self._watched = evaluations
            if self.watch():
                self.stop("callback")

    # The same without queries, for a function of plain bits that takes microseconds

    @property
    def can_stream(self) -> bool:
        is_watched = self.watch or self.options.max_seconds is not None or self._in_python
        is_plain = not (self.problem.vectorized or self.problem.encoding)
        return isinstance(self._stage, Batches) and is_plain and not is_watched

    def stream(self) -> None:
        """Evaluate one batch after another in this process, to the end of the run.

        As long as the records hold only bits and objectives, the loop's log keeps them, which is quicker still.
        """
        assert self.driver
        driver = self.driver
        lanes = driver.run.lanes
        evaluate = self.problem.quick_record()
        add = self.recorder.add
        reads_constraints = self.algorithm.READS_CONSTRAINTS
        # Memory is far quicker to reach without NumPy.
        bits = list(lanes.bits)
        rows = [row.data for row in lanes.values]
        write_row = struct.Struct(f"{lanes.values.shape[1]}d").pack_into
        waiting = lanes.waiting.data
        answered = lanes.answered.data
        generation = driver.status["generation"].data

        self._ready.clear()  # the loop will name their lanes again
        is_logged = self.recorder.reads_log = True
        try:
            while not driver.reason:
                advance = driver.binding.call
                while (code := advance()) > 0:
                    for lane in waiting[:code]:
                        self.streaming = 1
                        record = evaluate(bits[lane] if is_logged else bits[lane].copy())
                        self.streaming = 0
                        if is_logged and (record.constraints or record.extras or record.left_out):
                            self._leave_log(driver)
                            is_logged = False
                            record = record._replace(solution=bits[lane].copy())
                        if not is_logged:
                            add(record, 0, generation[0] + 1)
                            if reads_constraints:
                                driver.share_constraints(lane, record)
                        write_row(rows[lane], 0, *record.objectives, record.violation)
                        answered[lane] = True
                driver.attend_to(code)
        finally:
            if is_logged:
                self._leave_log(driver)

    def _leave_log(self, driver: Driver) -> None:
        """From now on the recorder gets records, also of the lanes that the loop has yet to log."""
        driver.drain_log()
        self.recorder.leave_log(driver.run.status[0].evaluations + 1)
        lanes = driver.run.lanes
        names = self.declaration.objectives(len(driver.run.signs))
        for bits, row in zip(lanes.bits[lanes.answered], lanes.values[lanes.answered].tolist(), strict=True):
            self.recorder.add(Record(bits, names, tuple(row[:-1])), 0, driver.generation + 1)

    # What has been found

    @property
    def reason(self) -> str | None:
        """Why the run has ended, if it has."""
        return self._reason or (self.driver.reason if self.driver else None)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started_at - (self.driver.compiling_seconds if self.driver else 0)

    @property
    def evaluations(self) -> int:
        return self.driver.evaluations if self.driver else self.opening.evaluations

    @property
    def generations(self) -> int:
        if not self.algorithm.HAS_GENERATIONS:
            return max(0, self.evaluations // PAPER_SUBPROBLEMS - 1)
        return self.driver.generations if self.driver else 0

    def front(self) -> np.ndarray:
        front: np.ndarray = self.recorder.front()["front"]
        return front

    def result(self) -> Result:
        """All that has been found so far."""
        if self.driver:
            self.driver.drain_log()
        return Result(
            problem=self.problem.name,
            algorithm=self.algorithm.describe(exact=False),
            seed=self.seed,
            evaluations=self.evaluations,
            generations=self.generations,
            stop_reason=self.reason or "unfinished",
            function=self._gate.function,
            **self.declaration.result_fields(self.problem.n_objectives or 0),
            **self.recorder.findings(),
            **findings.learned(self.driver.search.findings() if self.driver else {}, self.problem.n_bits),
        )
