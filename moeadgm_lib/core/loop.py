"""The one loop: propose, repair, look up, evaluate, record, accept.

A *lane* holds one string from its proposal until it is accepted, and a batch is a range of lanes.
An asynchronous run has batches of one, and leaves each in its lane while the next is proposed.
The loop returns to Python for whatever is not compiled, and asks again until it has got it.
A row of values holds the objectives and then the total violation, which is 0 for a feasible string.
"""

from typing import Any, NamedTuple

import numpy as np

from .._kernels import WORD, Array, Records, inlined, method, part, unsigned, zeros
from .._kernels.bitstrings import copy, equal, unpack_into, word_count
from .._kernels.pointers import call_address
from .archive import Archive, offer
from .cache import Cache, find_or_add

# What `advance` returns. A positive number is a count of strings that wait for their values.
PAUSED, NEEDS_PYTHON, NEEDS_REPAIR, BAD_VALUE, BUDGET, GENERATIONS, EXHAUSTED, STALLED, BLOCKED = range(0, -9, -1)
WAIT, READY = range(2)  # what `propose` returns, unless it NEEDS_PYTHON
IDLE, PROPOSE, REPAIR, LOOK_UP, RECORD, GIVEN = range(6)  # GIVEN: the lane holds a starting solution and its values
LOG_NOTHING, LOG_IMPROVEMENTS, LOG_ALL = range(3)

PENALTY = 1e300  # the violation of a string with an infinitely bad objective; a failed evaluation has infinity
UNLIMITED = 2**62
NO_SLOT = -1  # of a lane whose string is known, and that has been given its values
STALL_PROPOSALS = 20_000

# See `RunningSearch` in contract.py.
propose = method("propose")
accept = method("accept")


class Status:
    stage: int
    first: int  # the batch's first lane
    width: int  # the most lanes in a batch
    out: int  # the lanes of this batch that have been proposed, and not yet accepted
    evaluations: int  # the run's one count: those recorded
    generation: int  # the last complete one, which is -1 during the first population
    max_evaluations: int
    max_generations: int
    space: int  # the run is over once the cache has held this many strings
    steps_left: int  # batches until the next pause
    evaluate: int  # the address of the problem's kernel, or 0 if Python evaluates
    repair: int
    repairs_in_python: bool
    may_stall: bool
    fewest_new: int  # a run has stalled when STALL_PROPOSALS bring fewer new strings
    window_proposals: int
    window_start: int  # the evaluations when those proposals began
    logs: int
    logged: int
    log_limit: int
    bad_lane: int
    least_violation: float


class Lanes(NamedTuple):
    strings: Array = zeros(WORD, "lane", "word")
    values: Array = zeros(float, "lane", "value")
    is_new: Array = zeros(bool, "lane")  # whether the string costs an evaluation
    answered: Array = zeros(bool, "lane")  # whether it has its raw values, which are not recorded yet
    entered: Array = zeros(bool, "lane")  # whether it joined the archive
    slots: Array = zeros(int, "lane")  # its place in the cache
    bits: Array = zeros(int, "lane", "bit")  # the string unpacked, if Python is to evaluate it
    waiting: Array = zeros(int, "lane")  # a list of those lanes


class Log(NamedTuple):
    stamps: Array = zeros(int, "row", 3)  # the evaluation, the generation, and whether the string joined the archive
    strings: Array = zeros(WORD, "row", "word")
    values: Array = zeros(float, "row", "value")


class Run(NamedTuple):
    """All that does not belong to one particular search."""

    status: Records[Status]
    n_bits: int
    signs: Array  # raw values times these are to be maximised
    integers: Array  # a compiled problem's data, which only its own kernels read
    reals: Array
    rng: Array
    cache: Cache
    lanes: Lanes = part(Lanes)
    archive: Archive = part(Archive)
    log: Log = part(Log)
    nearest_miss: Array = zeros(WORD, "word")  # the least violating string


def axes(n_bits: int, n_objectives: int, lanes: int) -> dict[str, int]:
    """The lengths that every search's arrays share."""
    return dict(bit=n_bits, word=word_count(n_bits), objective=n_objectives, value=n_objectives + 1, lane=lanes)


def advance(run: Run, search: Any) -> int:
    status = run.status[0]
    while True:
        if status.stage == IDLE:
            reason = _reason_to_stop(run)
            if reason < 0 or status.steps_left <= 0 or status.logged >= status.log_limit:
                return reason
            status.stage = PROPOSE
            status.steps_left = status.steps_left - 1
        while status.stage == PROPOSE:
            reply = propose(search, run, unsigned(status.first + status.out))
            if reply == NEEDS_PYTHON:
                return NEEDS_PYTHON
            if reply == WAIT and not status.out:
                status.stage = IDLE
                return BLOCKED
            status.out += reply
            if reply == WAIT or status.out == status.width:
                status.stage = REPAIR if status.repairs_in_python else LOOK_UP
        if status.stage == REPAIR:
            return NEEDS_REPAIR
        waiting = _look_up_and_evaluate(run) if status.stage == LOOK_UP else _unanswered(run)
        if waiting:
            status.stage = RECORD
            return waiting
        for lane in range(status.first, status.first + status.out):
            if not _record(run, unsigned(lane)):
                status.bad_lane = lane
                return BAD_VALUE
        if status.stage == GIVEN:
            status.stage = IDLE
            status.out = 0
            return PAUSED
        status.stage = IDLE
        for lane in range(status.first, status.first + status.out):
            status.out -= 1
            accept(search, run, unsigned(lane))


@inlined
def _reason_to_stop(run: Run) -> int:
    status = run.status[0]
    if status.generation >= status.max_generations:
        return GENERATIONS
    if status.evaluations >= status.max_evaluations:
        return BUDGET
    if run.cache.added[0] >= status.space:
        return EXHAUSTED
    if status.window_proposals >= STALL_PROPOSALS and status.may_stall:
        if status.evaluations - status.window_start < status.fewest_new:
            return STALLED
        status.window_proposals = 0
        status.window_start = status.evaluations
    return PAUSED


@inlined
def _look_up_and_evaluate(run: Run) -> int:
    """Cut the batch to the budget and evaluate its new strings, or return how many Python has to evaluate."""
    status = run.status[0]
    lanes = run.lanes
    waiting = 0
    budget = status.max_evaluations - status.evaluations
    for index in range(status.out):
        if budget == 0:
            status.out = index
            break
        lane = unsigned(status.first + index)
        is_new = True
        is_out = False
        if status.repair:
            call_address(status.repair, lanes.strings[lane], run.integers, run.reals, lanes.values[lane])
        if run.cache.capacity:
            lanes.slots[lane], is_new = find_or_add(run.cache, lanes.strings[lane])
            known = run.cache.values[lanes.slots[lane]]
            is_out = not is_new and known[-1] < 0 and status.width == 1  # in another lane, whose answer it must await
            known[-1] = -1 if is_new else known[-1]
            status.window_proposals = status.window_proposals + 1
        lanes.is_new[lane] = is_new
        budget -= is_new
        if is_new and status.evaluate:
            call_address(status.evaluate, lanes.strings[lane], run.integers, run.reals, lanes.values[lane])
        elif is_new or is_out:
            unpack_into(lanes.strings[lane], lanes.bits[lane])
            lanes.waiting[waiting] = lane
            waiting = waiting + 1
    return waiting


@inlined
def _unanswered(run: Run) -> int:
    status = run.status[0]
    lanes = run.lanes
    count = 0
    if status.stage == GIVEN and run.cache.capacity:
        lanes.slots[status.first], _ = find_or_add(run.cache, lanes.strings[status.first])
    for lane in range(status.first, status.first + status.out):
        lanes.waiting[count] = lane
        count += lanes.is_new[lane] and not lanes.answered[lane]
    return count


@inlined
def _record(run: Run, lane: int) -> bool:
    """Count, cache, archive and log one string. False means that its values are no usable numbers."""
    status = run.status[0]
    lanes = run.lanes
    string = lanes.strings[lane]
    values = lanes.values[lane]
    last = unsigned(len(run.signs))
    lanes.entered[lane] = lanes.answered[lane] = False
    if not lanes.is_new[lane]:
        if lanes.slots[lane] != NO_SLOT:
            copy(run.cache.values[lanes.slots[lane]], values)
        return True
    status.evaluations += 1
    for objective in range(len(run.signs)):
        values[objective] *= run.signs[objective]
        if not abs(values[objective]) < np.inf:
            if values[objective] != -np.inf and values[last] != np.inf:
                return False
            values[last] = max(values[last], PENALTY)
    if run.cache.capacity and equal(run.cache.strings[lanes.slots[lane]], string):  # a slow one may have lost its slot
        copy(values, run.cache.values[lanes.slots[lane]])
    if values[last] == 0:
        lanes.entered[lane] = offer(run.archive, string, values)
    elif values[last] < status.least_violation:
        status.least_violation = values[last]
        copy(string, run.nearest_miss)
    if status.logs + lanes.entered[lane] >= LOG_ALL:
        stamp = run.log.stamps[status.logged]
        stamp[0] = status.evaluations
        stamp[1] = status.generation + 1
        stamp[2] = lanes.entered[lane]
        copy(string, run.log.strings[status.logged])
        copy(values, run.log.values[status.logged])
        status.logged += 1
    return True
