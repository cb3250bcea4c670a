"""The one loop: propose, repair, look up, evaluate, record, accept.

It returns to Python for whatever is not compiled, and carries on from the same place when called again.
A row of values holds the objectives and then the total violation, which is 0 for a feasible string.
"""

from typing import Any, NamedTuple

import numpy as np

from .._kernels.bitstrings import copy, get_bit
from .._kernels.jit import Array, helper, inlined, method, scalars
from .._kernels.pointers import call_address
from .archive import Archive, offer
from .cache import Cache, find_or_add

# What `advance` returns. A positive number is a count of strings that wait for their values.
PAUSED, NEEDS_SAMPLE, NEEDS_REPAIR, BAD_VALUE, BUDGET, GENERATIONS, EXHAUSTED, STALLED = range(0, -8, -1)
_PROPOSE, _LOOK_UP, _RECORD = range(3)
LOG_NOTHING, LOG_IMPROVEMENTS, LOG_ALL = range(3)

PENALTY = 1e300  # the violation of a string with an infinitely bad objective; a failed evaluation has infinity
UNLIMITED = 2**62
STALL_PROPOSALS, STALL_NEW = 20_000, 10  # a run has stalled when so many proposals bring fewer new strings

propose = method("propose")  # (run) -> rows written to run.batch.strings, or NEEDS_SAMPLE
accept = method("accept")  # (run, rows), once run.batch.values holds their values


class Batch(NamedTuple):
    strings: Array
    values: Array
    entered: Array  # whether the row joined the archive
    is_new: Array  # whether the row costs an evaluation
    slots: Array  # the row's place in the cache
    bits: Array  # the new rows, unpacked for Python
    answers: Array  # their raw values, from Python


class Log(NamedTuple):
    stamps: Array  # the evaluation, the generation, and whether the string joined the archive
    strings: Array
    values: Array


class Run(NamedTuple):
    """All that does not belong to one particular search."""

    status: Array
    n_bits: int
    signs: Array  # raw values times these are to be maximised
    integers: Array  # a compiled problem's data, which only its own kernels read
    reals: Array
    rng: Array
    batch: Batch
    archive: Archive
    cache: Cache
    log: Log
    nearest_miss: Array  # the least violating string


def new_status() -> Array:
    status = scalars(
        "stage rows steps_left evaluations max_evaluations generation max_generations space "
        "evaluate repair repairs_in_python window_proposals window_start may_stall logs logged log_limit bad_row",
        "least_violation",
    )
    status["least_violation"] = np.inf
    return status


def advance(run: Run, search: Any) -> int:
    status = run.status[0]
    while True:
        if status.stage == _PROPOSE:
            reason = _reason_to_stop(run)
            if reason < 0:
                return reason
            if status.steps_left <= 0 or status.logged >= status.log_limit:
                return PAUSED
            status.rows = propose(search, run)
            if status.rows == NEEDS_SAMPLE:
                return NEEDS_SAMPLE
            status.steps_left -= 1
            status.stage = _LOOK_UP
            if status.repairs_in_python:
                return NEEDS_REPAIR
        if status.stage == _LOOK_UP:
            waiting = _look_up_and_evaluate(run)
            if waiting:
                status.stage = _RECORD
                return waiting
        else:
            _take_answers(run.batch, status.rows)
        status.stage = _PROPOSE
        for row in range(status.rows):
            if not _record(run, row):
                status.bad_row = row
                return BAD_VALUE
        accept(search, run, status.rows)


@inlined
def _reason_to_stop(run: Run) -> int:
    status = run.status[0]
    if status.generation >= status.max_generations:
        return GENERATIONS
    if status.evaluations >= status.max_evaluations:
        return BUDGET
    if run.cache.added[0] >= status.space:
        return EXHAUSTED
    if status.may_stall and status.window_proposals >= STALL_PROPOSALS:
        if status.evaluations - status.window_start < STALL_NEW:
            return STALLED
        status.window_proposals, status.window_start = 0, status.evaluations
    return 0


@inlined
def _look_up_and_evaluate(run: Run) -> int:
    """Cut the batch to the budget and evaluate its new strings, or return how many Python has to evaluate."""
    status, batch, waiting = run.status[0], run.batch, 0
    budget = status.max_evaluations - status.evaluations
    for row in range(status.rows):
        if budget == 0:
            status.rows = row
            break
        string, is_new = batch.strings[row], True
        if status.repair:
            call_address(status.repair, string, run.integers, run.reals, batch.values[row])
        if run.cache.capacity:
            batch.slots[row], is_new = find_or_add(run.cache, string)
            status.window_proposals += 1
        batch.is_new[row] = is_new
        budget -= is_new
        if is_new and status.evaluate:
            call_address(status.evaluate, string, run.integers, run.reals, batch.values[row])
        elif is_new:
            _unpack(string, batch.bits[waiting])
            waiting += 1
    return waiting


@helper
def _unpack(string: Array, bits: Array) -> None:
    for position in range(len(bits)):
        bits[position] = get_bit(string, position)


@inlined
def _take_answers(batch: Batch, rows: int) -> None:
    taken = 0
    for row in range(rows):
        if batch.is_new[row]:
            copy(batch.answers[taken], batch.values[row])
            taken += 1


@inlined
def _record(run: Run, row: int) -> bool:
    """Count, cache, archive and log one row. False means that its values are no usable numbers."""
    status, batch = run.status[0], run.batch
    string, values, last = batch.strings[row], batch.values[row], len(run.signs)
    batch.entered[row] = False
    if not batch.is_new[row]:
        copy(run.cache.values[batch.slots[row]], values)
        return True
    status.evaluations += 1
    for objective in range(last):
        values[objective] *= run.signs[objective]
        if not abs(values[objective]) < np.inf:
            if values[objective] != -np.inf and values[last] != np.inf:
                return False
            values[last] = max(values[last], PENALTY)
    if run.cache.capacity:
        copy(values, run.cache.values[batch.slots[row]])
    if values[last] == 0:
        batch.entered[row] = offer(run.archive, string, values)
    elif values[last] < status.least_violation:
        status.least_violation = values[last]
        copy(string, run.nearest_miss)
    if status.logs + batch.entered[row] >= LOG_ALL:
        stamp = run.log.stamps[status.logged]
        stamp[0], stamp[1], stamp[2] = status.evaluations, status.generation + 1, batch.entered[row]
        copy(string, run.log.strings[status.logged])
        copy(values, run.log.values[status.logged])
        status.logged += 1
    return True


def record_start(run: Run) -> None:
    """Record row 0 of the batch: a starting solution that already has its values."""
    run.batch.is_new[0] = True
    if run.cache.capacity:
        run.batch.slots[0], _ = find_or_add(run.cache, run.batch.strings[0])
    _record(run, 0)
