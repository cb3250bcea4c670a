"""Asking a function again for a few stored values, since no reading of its code can see all that it depends on."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..points import nondominated
from ..problems.declaration import Declaration, in_words
from ..problems.items import identity
from ..problems.record import Record, Solution

FEW_CALLS = 2  # where nothing is seen to have changed
MOST_CALLS = 5
TOLERANCE = 1e-6  # of a value's own size
_BEYOND_NOISE = 1000  # times the difference between two fresh values
_MOST_CANDIDATES = 200

Call = Callable[[Sequence[Solution]], list[Record]]


def spread(items: Any, count: int) -> list[Any]:
    """Up to `count` of the items, evenly from the first to the last."""
    return [items[index] for index in np.linspace(0, len(items) - 1, min(count, len(items))).round().astype(int)]


def pick(groups: Sequence[Sequence[Record]], declaration: Declaration, count: int) -> list[Record]:
    """Records to check: one of the best late ones of each group, then an early one, and then more from anywhere.

    Each uses as many bits or items as possible that the others do not, since a change may touch only those.
    """
    fronts = [_front(group[len(group) // 2 :], declaration) or group for group in groups]
    everything = [record for group in groups for record in group]
    early = groups[0][: 1 + len(groups[0]) // 10]
    picked: dict[Hashable, Record] = {}
    used: set[Hashable] = set()
    for pool in [*fronts, early, fronts[0], fronts[0], *[everything] * count]:
        if len(picked) >= max(count, len(groups)):
            break
        candidates = {declaration.key(record.solution): record for record in spread(pool, _MOST_CANDIDATES)}
        parts = {key: _parts(record.solution, declaration) for key, record in candidates.items() if key not in picked}
        if parts:
            best = max(parts, key=lambda key: (_telling(candidates[key]), len(parts[key] - used)))
            picked[best] = candidates[best]
            used |= parts[best]
    return list(picked.values())


def _front(records: Sequence[Record], declaration: Declaration) -> list[Record]:
    width = len(records[-1].objectives)
    feasible = [record for record in records if record.miss == 0 and len(record.objectives) == width]
    points = np.array([record.objectives for record in feasible]).reshape(-1, width)
    return [feasible[row] for row in np.flatnonzero(nondominated(points, declaration.maximize))]


def _telling(record: Record) -> int:
    """How many of its objectives would show that a factor has changed."""
    return sum(0 < abs(value) < math.inf for value in record.objectives)


def _parts(solution: Any, declaration: Declaration) -> set[Hashable]:
    if not declaration.encoding:
        return set(np.flatnonzero(solution).tolist())
    parts: set[Hashable] = set()
    for name, value in declaration.encoding.stored(solution).items():
        parts.update((name, identity(each)) for each in (value if isinstance(value, list) else [value]))
    return parts


class Finding(NamedTuple):
    difference: str | None = None  # why the records do not hold
    is_noisy: bool = False  # whether the function has disagreed with itself
    returns_names: bool = False


def ask_again(picked: Sequence[Record], call: Call) -> Finding:
    fresh = call([record.solution for record in picked])
    pairs = [(old, new) for old, new in zip(picked, fresh, strict=True) if not new.error]
    if not pairs:
        return Finding(f"no stored value could be checked ({fresh[0].error})")
    doubtful = [pair for pair in pairs if difference(*pair)][:FEW_CALLS]
    if not doubtful:
        return Finding(returns_names=pairs[0][1].returned_names)

    noise: dict[str, float] = {}
    for (_, new), again in zip(doubtful, call([old.solution for old, _ in doubtful]), strict=True):
        for name, (first, second) in _side_by_side(new, new if again.error else again).items():
            noise[name] = max(noise.get(name, 0.0), abs(first - second) if first != second else 0.0)
    differences = [difference(old, new, noise) for old, new in doubtful]
    return Finding(next(filter(None, differences), None), True, pairs[0][1].returned_names)


def difference(old: Record, new: Record, noise: dict[str, float] | None = None) -> str | None:
    """In words, if two records of a solution differ by more than rounding and the `noise` of each value explain."""
    opening = f"it now gives other values: for {in_words(old.solution)}"
    if old.names != new.names:
        return f"{opening}, it gave {list(old.objectives)} and gives {list(new.objectives)}"
    for name, (then, now) in _side_by_side(old, new).items():
        margin = _BEYOND_NOISE * (noise or {}).get(name, 0.0)
        if not math.isclose(then, now, rel_tol=TOLERANCE, abs_tol=margin) and not math.isnan(then):
            return f"{opening}, {name} was {then:.12g} and is {now:.12g}"
    return None


def _side_by_side(old: Record, new: Record) -> dict[str, tuple[float, float]]:
    """Their objectives, and any constraints that the function returned with those."""
    values = dict(zip(old.names, zip(old.objectives, new.objectives, strict=False), strict=False))
    if not new.returned_constraints:
        return values
    if old.constraints.keys() != new.constraints.keys():
        return values | {"the violation": (old.violation, new.violation)}
    return values | {f"the constraint {name}": (then, new.constraints[name]) for name, then in old.constraints.items()}
