"""The archive of non-dominated solutions. Inside the search every objective is maximised."""

from typing import NamedTuple

import numpy as np

from .._kernels import WORD, Array, Records, copy, helper, inlined, zeros

_BLOCK = 64


class Status:
    members: int
    last_cover: int  # the member that last covered a point, and will likely cover the next
    ideal_changes: int
    overflowed: bool


class Archive(NamedTuple):
    status: Records[Status] = zeros(Status)
    values: Array = zeros(float, "objective", "member")  # with two objectives, in rising order of the first
    strings: Array = zeros(WORD, "member", "word")
    visits: Array = zeros(int, "member")  # zero for a new member; the search may count here
    best: Array = zeros(
        float, "objective", fill=-np.inf
    )  # the ideal point: the best feasible value seen of each objective
    worst: Array = zeros(float, "objective", fill=np.inf)
    work: Array = zeros(float, "member")


@inlined
def place(archive: Archive, point: Array) -> int:
    """With two objectives: the first member whose first objective is at least the point's."""
    low = 0
    span = archive.status[0].members
    firsts = archive.values[0]
    while span > 1:
        half = span >> 1
        low += half if firsts[np.uint64(low + half - 1)] < point[0] else 0
        span -= half
    return low + (span > 0 and firsts[np.uint64(low)] < point[0])


@inlined
def _beats(values: Array, member: int, point: Array, sign: float) -> bool:
    for objective in range(len(values)):
        if sign * values[objective, member] < sign * point[objective]:
            return False
    return True


@helper
def _find(values: Array, start: int, size: int, point: Array, sign: float) -> int:
    """The first member from `start` that is nowhere worse than the point (sign 1) or nowhere better (-1), or -1."""
    middle = len(values) // 2
    last = len(values) - 1
    x = sign * point[0]
    y = sign * point[middle]
    z = sign * point[last]
    for begin in range(start, size, _BLOCK):
        end = min(begin + _BLOCK, size)
        xs = values[0, begin:end]
        ys = values[middle, begin:end]
        zs = values[last, begin:end]
        candidates = 0
        for index in range(len(xs)):  # three objectives, with no branch, rule out most blocks
            candidates += (sign * xs[index] >= x) & (sign * ys[index] >= y) & (sign * zs[index] >= z)
        if candidates:
            for member in range(begin, end):
                if _beats(values, member, point, sign):
                    return member
    return -1


@inlined
def covers(archive: Archive, point: Array) -> bool:
    """Whether some member is at least as good as the point in every objective."""
    status = archive.status[0]
    if len(archive.values) == 2:
        member = place(archive, point)
        return member < status.members and archive.values[1, np.uint64(member)] >= point[1]
    if status.last_cover < status.members and _beats(archive.values, status.last_cover, point, 1.0):
        return True
    member = _find(archive.values, 0, status.members, point, 1.0)
    if member >= 0:
        status.last_cover = member
    return member >= 0


@inlined
def offer(archive: Archive, string: Array, point: Array) -> bool:
    """Add a feasible solution unless it is covered, and say whether it was added."""
    for objective in range(len(archive.worst)):
        archive.worst[objective] = min(archive.worst[objective], point[objective])
    return not covers(archive, point) and _admit(archive, string, point)


@inlined
def _move(archive: Archive, source: int, target: int) -> None:
    for objective in range(len(archive.values)):
        archive.values[objective, target] = archive.values[objective, source]
    copy(archive.strings[source], archive.strings[target])
    archive.visits[target] = archive.visits[source]


@helper
def _remove(archive: Archive, start: int, count: int) -> None:
    status = archive.status[0]
    status.members -= count
    if len(archive.values) != 2:
        _move(archive, status.members, start)
    elif count:
        for member in range(start, status.members):
            _move(archive, member + count, member)


@helper
def _admit(archive: Archive, string: Array, point: Array) -> bool:
    status = archive.status[0]
    values = archive.values
    is_extreme = False
    for objective in range(len(values)):
        if point[objective] > archive.best[objective]:
            archive.best[objective] = point[objective]
            is_extreme = True
    status.ideal_changes += is_extreme

    if len(values) == 2:
        start = end = place(archive, point)
        end += end < status.members and values[0, end] == point[0]
        while start > 0 and values[1, start - 1] <= point[1]:
            start -= 1
        _remove(archive, start, end - start)
    else:
        beaten = _find(values, 0, status.members, point, -1.0)
        while beaten >= 0:
            _remove(archive, beaten, 1)
            beaten = _find(values, beaten, status.members, point, -1.0)
    if status.members == len(archive.strings) and not _make_room(archive, point, is_extreme):
        return False

    member = place(archive, point) if len(values) == 2 else status.members
    for later in range(status.members, member, -1):
        _move(archive, later - 1, later)
    for objective in range(len(values)):
        values[objective, member] = point[objective]
    copy(string, archive.strings[member])
    archive.visits[member] = 0
    status.members += 1
    return True


@helper
def _make_room(archive: Archive, point: Array, is_extreme: bool) -> bool:
    """In a full archive a point competes with its nearest member, on the sum of scaled objectives. Extremes stay."""
    archive.status[0].overflowed = True
    distances = archive.work
    distances[:] = 0.0
    for objective in range(len(archive.values)):
        row = archive.values[objective]
        best = archive.best[objective]
        here = point[objective]
        scale = 1 / max(best - archive.worst[objective], 1e-150)
        for member in range(len(row)):
            distances[member] += ((row[member] - here) * scale) ** 2 + (1e9 if row[member] == best else 0.0)
    rival = 0
    advantage = 0.0
    for member in range(len(distances)):
        rival = member if distances[member] < distances[np.uint64(rival)] else rival
    for objective in range(len(archive.values)):
        span = max(archive.best[objective] - archive.worst[objective], 1e-150)
        advantage += (point[objective] - archive.values[objective, rival]) / span
    if is_extreme or advantage > 0:
        _remove(archive, rival, 1)
    return is_extreme or advantage > 0


@helper
def measure_scales(archive: Archive, scales: Array) -> None:
    """One over each objective's range on the front; while that is flat, over all that was seen, or its size."""
    for objective in range(len(scales)):
        row = archive.values[objective]
        best = archive.best[objective]
        lowest = best
        for member in range(archive.status[0].members):
            lowest = min(lowest, row[member])
        seen = best - archive.worst[objective]
        span = best - lowest if best - lowest > 1e-9 * seen else seen
        scales[objective] = 1 / (span if span > 0 else abs(best) if 0 < abs(best) < np.inf else 1.0)
