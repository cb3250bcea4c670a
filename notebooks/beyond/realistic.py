"""Sixteen problems over bit strings, written as a user would write them, with data generated from fixed seeds.

`get(name)` gives one of `NAMES`. Its `hypervolume(front)` is 0 at its `reference`, and 1 if its `ideal` were reached.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from numba import njit


@dataclass(frozen=True)
class Problem:
    name: str
    n_bits: int
    maximize: list[bool]
    function: Callable
    constraints: Callable | None = None
    repair: Callable | None = None  # every algorithm gets it, and the repaired string replaces the proposed one
    noise: tuple | None = None  # `function` is noise-free; the runner adds normal noise with these deviations
    subset: bool = False  # the empty set is a natural start
    native: tuple | None = None  # (kind, variables, bits for each), or ("subset", items, size)
    budget: int = 10_000

    @property
    def ideal(self):
        return np.array(BOXES[self.name][0], float)

    @property
    def reference(self):
        return np.array(BOXES[self.name][1], float)

    def hypervolume(self, front):
        import moocore

        points = (np.reshape(front, (-1, len(self.maximize))) - self.ideal) / (self.reference - self.ideal)
        points = points[(points < 1).all(axis=1)]
        return float(moocore.hypervolume(points, ref=np.ones(points.shape[1]))) if len(points) else 0.0


_BUILDERS = {}


def _problem(build):
    _BUILDERS[build.__name__] = build
    return build


@cache
def get(name):
    if name not in _BUILDERS:
        raise ValueError(f"Each of jobs must be one of {', '.join(_BUILDERS)}, not {name!r}.")
    return Problem(name, **_BUILDERS[name]())


@njit
def _integers(bits, width):
    values = np.zeros(len(bits) // width, np.int64)
    for i in range(len(bits)):
        values[i // width] = 2 * values[i // width] + bits[i]
    return values


# Feature selection: leave-one-out error of the nearest neighbour, against the number of features.


@njit
def _nearest_neighbour(columns, labels, bits):
    size = len(labels)
    distances = np.zeros((size, size), np.float32)
    for feature in np.flatnonzero(bits):
        column = columns[feature]
        for i in range(size):
            own, row = column[i], distances[i]
            for j in range(size):
                row[j] += (column[j] - own) * (column[j] - own)
    wrong = 0
    for i in range(size):
        distances[i, i] = np.inf
        wrong += labels[np.argmin(distances[i])] != labels[i]
    return wrong / size, float(bits.sum())


@_problem
def features_digits():
    from sklearn.datasets import load_digits

    data, labels = load_digits(return_X_y=True)
    rng = np.random.default_rng(1)
    rows = rng.choice(len(labels), 150, replace=False)
    columns = np.ascontiguousarray((data[rows] + rng.normal(0, 0.01, (150, 64))).T, np.float32)  # no ties
    function = partial(_nearest_neighbour, columns, labels[rows])
    return dict(n_bits=64, maximize=[False, False], function=function, subset=True, budget=3000)


# Covering.


def _random_sets(rng, universe, sizes):
    popularity = rng.lognormal(0, 1, universe)
    members = [rng.choice(universe, size, replace=False, p=popularity / popularity.sum()) for size in sizes]
    return np.concatenate([[0], np.cumsum(sizes)]), np.concatenate(members)


@njit
def _cost_and_cover(starts, members, costs, universe, bits):
    seen, cost = np.zeros(universe, np.int8), 0.0
    for i in np.flatnonzero(bits):
        cost += costs[i]
        for place in range(starts[i], starts[i + 1]):
            seen[members[place]] = 1
    return cost, float(seen.sum())


@_problem
def test_suite():
    """Run time against statements covered, 250 tests and 800 statements."""
    rng = np.random.default_rng(3)
    sizes = np.clip(rng.lognormal(3, 0.8, 250), 3, 200).astype(int)
    seconds = np.sqrt(sizes) * rng.lognormal(0, 0.7, 250)
    function = partial(_cost_and_cover, *_random_sets(rng, 800, sizes), seconds, 800)
    return dict(n_bits=250, maximize=[False, True], function=function, subset=True)


@njit
def _sums(table, bits):
    totals = np.zeros(table.shape[1])
    for i in np.flatnonzero(bits):
        totals += table[i]
    return totals


def _linear(table, bits):
    return tuple(_sums(table, bits))


@_problem
def influence_3000():
    """Seeds against people reached. Good strings have 1% ones, and more than 60 seeds are not allowed."""
    rng = np.random.default_rng(5)
    sizes = np.clip(3 * rng.pareto(1.5, 3000) + 1, 1, 150).astype(int)
    function = partial(_cost_and_cover, *_random_sets(rng, 2000, sizes), np.ones(3000), 2000)
    return dict(n_bits=3000, maximize=[False, True], function=function, constraints=_at_most_60, subset=True)


def _at_most_60(bits):
    return np.array([bits.sum() - 60.0])


@njit
def _detection(misses, weights, bits):
    left = weights.copy()
    for i in np.flatnonzero(bits):
        for j in range(len(left)):
            left[j] *= misses[i, j]
    return float(bits.sum()), 1 - left.sum()


@_problem
def sensors():
    """Sensors against the chance of detection (submodular), 120 sites and 200 targets."""
    rng = np.random.default_rng(6)
    sites, targets, weights = rng.random((120, 1, 2)), rng.random((200, 2)), rng.lognormal(0, 0.7, 200)
    misses = 1 - 0.95 * np.exp(-((sites - targets) ** 2).sum(axis=2) / 0.12**2)
    function = partial(_detection, misses, weights / weights.sum())
    return dict(n_bits=120, maximize=[False, True], function=function, subset=True)


@_problem
def sensors_noisy():
    """The same, with the chance estimated to within 0.01, as by a few thousand simulated events."""
    return sensors() | dict(noise=(0.0, 0.01))


# Next release.


@njit
def _release(costs, wishes, profits, bits):
    profit = 0.0
    for customer in range(len(profits)):
        served = 1
        for wish in wishes[customer]:
            served &= bits[wish]
        profit += served * profits[customer]
    return (costs * bits).sum(), profit


@njit
def _broken_precedences(pairs, bits):
    broken = 0.0
    for earlier, later in pairs:
        broken += bits[later] > bits[earlier]
    return np.array([broken])


@_problem
def next_release():
    """100 requirements with 60 precedences; each of 80 customers pays only if all its 1 to 4 wishes are met."""
    rng = np.random.default_rng(8)
    wishes = np.array([np.resize(rng.choice(100, rng.integers(1, 5), replace=False), 4) for _ in range(80)])
    pairs = rng.permutation(100)[np.sort([rng.choice(100, 2, replace=False) for _ in range(60)], axis=1)]
    function = partial(_release, rng.integers(1, 11, 100) * 1.0, wishes, rng.integers(10, 51, 80) * 1.0)
    constraints = partial(_broken_precedences, pairs)
    return dict(n_bits=100, maximize=[False, True], function=function, constraints=constraints, subset=True)


# Portfolio.


@njit
def _portfolio(returns, covariance, bits):
    held, mean, variance = np.flatnonzero(bits), 0.0, 0.0
    for i in held:
        mean += returns[i]
        for j in held:
            variance += covariance[i, j]
    return mean / max(len(held), 1), np.sqrt(variance) / max(len(held), 1)


@njit
def _mend_to_ten(bits):
    """Drop or add assets at random, with the string itself as the seed."""
    mended, count, state = bits.copy(), bits.sum(), 1
    for i in np.flatnonzero(bits):
        state = (state * 48271 + i + 1) % 2147483647
    while count != 10:
        state = (state * 48271 + 1) % 2147483647
        i = state % len(bits)
        if mended[i] == (count > 10):
            mended[i] ^= 1
            count += 2 * mended[i] - 1
    return mended


def _assets():
    rng = np.random.default_rng(9)
    loadings = np.column_stack([rng.uniform(0.04, 0.22, 100), rng.normal(0, 0.06, (100, 4))])
    covariance = loadings @ loadings.T + np.diag(rng.uniform(0.1, 0.35, 100) ** 2)
    returns = 0.02 + 0.4 * loadings[:, 0] + rng.normal(0, 0.02, 100)
    return dict(n_bits=100, maximize=[True, False], function=partial(_portfolio, returns, covariance))


@_problem
def portfolio_repair():
    """Return against risk of exactly 10 of 100 assets, kept so by a repair."""
    return _assets() | dict(repair=_mend_to_ten, native=("subset", 100, 10))


# Linear objectives.


@njit
def _overweight(weights, capacities, bits):
    return _sums(weights, bits) / capacities - 1


def _knapsack(seed, n_bits, n_objectives, n_constraints, tightness):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 1000, (n_bits, n_constraints)) * 1.0
    profits = 0.5 * weights.mean(axis=1, keepdims=True) + rng.integers(1, 500, (n_bits, n_objectives))
    return dict(
        n_bits=n_bits,
        maximize=[True] * n_objectives,
        function=partial(_linear, profits),
        constraints=partial(_overweight, weights, tightness * weights.sum(axis=0)),
        subset=True,
    )


@_problem
def knapsack_5c():
    """Two profits, five capacities at a quarter of the total weight, and no repair."""
    return _knapsack(11, 100, 2, 5, 0.25)


@njit
def _projects(costs, values, pairs, synergies, loadings, bits):
    value = (values * bits).sum()
    for k in range(len(pairs)):
        value += synergies[k] * bits[pairs[k, 0]] * bits[pairs[k, 1]]
    return (costs * bits).sum(), value, np.sqrt((_sums(loadings, bits) ** 2).sum())


@_problem
def projects_3obj():
    """Cost, value with 80 synergies or overlaps, and risk of 80 projects."""
    rng = np.random.default_rng(13)
    costs = rng.lognormal(2, 0.6, 80)
    values, pairs = costs * rng.lognormal(0, 0.5, 80), np.array([rng.choice(80, 2, replace=False) for _ in range(80)])
    loadings = values[:, None] * rng.exponential(0.2, (80, 6)) * rng.lognormal(0, 0.7, (80, 1))
    function = partial(_projects, costs, values, pairs, rng.normal(0, 4, 80), loadings)
    return dict(n_bits=80, maximize=[False, True, False], function=function, subset=True)


# A curve of a separable function.


@njit
def _traps(order, mask, curved, bits):
    bits = bits ^ mask
    first = second = 0.0
    for block in range(len(bits) // 5):
        ones = 0
        for i in order[5 * block : 5 * block + 5]:
            ones += bits[i]
        first += 5 if ones == 5 else 4 - ones
        second += 5 if ones == 0 else ones - 1
    return (np.sqrt(first), np.log1p(second)) if curved else (first, second)


@_problem
def trap_curved():
    """Scattered bi-Trap5 of 60 bits, with the root of one objective and the logarithm of the other."""
    rng = np.random.default_rng(15)
    function = partial(_traps, rng.permutation(60), rng.integers(0, 2, 60), True)
    return dict(n_bits=60, maximize=[True, True], function=function)


@_problem
def trap_plain():
    """The control for trap_curved: the same Pareto set."""
    rng = np.random.default_rng(15)
    function = partial(_traps, rng.permutation(60), rng.integers(0, 2, 60), False)
    return dict(n_bits=60, maximize=[True, True], function=function)


# Ruggedness.


@njit
def _nk(links, tables, bits):
    totals = np.zeros(2)
    for objective in range(2):
        for i in range(len(bits)):
            index = 0
            for other in links[objective, i]:
                index = 2 * index + bits[other]
            totals[objective] += tables[objective, i, index]
    return totals[0] / len(bits), totals[1] / len(bits)


@_problem
def nk4():
    """Two independent NK landscapes, n = 50 and K = 4, with random neighbours."""
    rng = np.random.default_rng(17)
    links = np.array([[[i, *(i + 1 + rng.choice(49, 4, replace=False)) % 50] for i in range(50)] for _ in range(2)])
    return dict(n_bits=50, maximize=[True, True], function=partial(_nk, links, rng.random((2, 50, 32))))


# Other kinds of variable, written in bits.


@njit
def _beam(moments, bits):
    sizes, volume, deflection = _integers(bits, 6), 0.0, 0.0
    for segment in range(len(moments)):
        width, height = 1 + sizes[2 * segment] / 16, 5 + sizes[2 * segment + 1] / 2
        volume += width * height
        deflection += moments[segment] / (width * height**3)
    return volume, np.log10(deflection)


@_problem
def beam_integers():
    """Volume against log deflection of a stepped cantilever: 12 integers of 6 bits, in plain binary."""
    moments = 1000.0 * np.diff(np.arange(7) ** 3)
    return dict(n_bits=72, maximize=[False, False], function=partial(_beam, moments), native=("integer", 12, 6))


@njit
def _assignment(times, prices, machines):
    loads, cost = np.zeros(times.shape[1]), 0.0
    for job in range(len(machines)):
        loads[machines[job]] += times[job, machines[job]]
        cost += times[job, machines[job]] * prices[machines[job]]
    return loads.max(), cost


@njit
def _coded_machines(times, prices, bits):
    return _assignment(times, prices, _integers(bits, 3) % 6)


@njit
def _onehot_machines(times, prices, bits):
    return _assignment(times, prices, np.array([np.argmax(bits[i : i + 6]) for i in range(0, len(bits), 6)]))


@njit
def _one_each(bits):
    return np.array([abs(bits[i : i + 6].sum() - 1.0) for i in range(0, len(bits), 6)])


def _cloud():
    rng, speeds = np.random.default_rng(18), np.array([1, 1.4, 2, 2.8, 4, 5.6])
    return rng.lognormal(3, 0.6, (25, 1)) / speeds * rng.uniform(0.7, 1.3, (25, 6)), speeds**1.6


@_problem
def machines_coded():
    """Makespan against cost: 25 jobs, each on one of 6 machines, coded in 3 bits modulo 6."""
    function = partial(_coded_machines, *_cloud())
    return dict(n_bits=75, maximize=[False, False], function=function, native=("category", 25, 3))


@_problem
def machines_onehot():
    """The same, with one bit for each job and machine, and an exactly-one constraint for each job."""
    function = partial(_onehot_machines, *_cloud())
    return dict(n_bits=150, maximize=[False, False], function=function, constraints=_one_each)


@njit
def _flow_shop(times, due, bits):
    ends, late = np.zeros(times.shape[1]), 0.0
    for job in np.argsort(_integers(bits, 5) * 32 + np.arange(len(due))):
        for machine in range(len(ends)):
            ends[machine] = max(ends[machine], ends[machine - 1] if machine else 0.0) + times[job, machine]
        late += max(0.0, ends[-1] - due[job])
    return ends[-1], late


@_problem
def flow_shop():
    """Makespan against tardiness of a permutation of 20 jobs on 5 machines, as random keys of 5 bits."""
    rng = np.random.default_rng(19)
    function = partial(_flow_shop, rng.integers(1, 100, (20, 5)) * 1.0, rng.uniform(300, 1100, 20))
    return dict(n_bits=100, maximize=[False, False], function=function, native=("permutation", 20, 5))


NAMES = list(_BUILDERS)

# (ideal, reference), fixed once with one rule for all. The ideal is that of the best front known.
# The reference is the worse of that front's nadir and the median random string, plus a tenth of the range.
# Random strings have half ones, except on influence_3000 and knapsack_5c, where that is far from feasible.
BOXES = {
    "features_digits": ([0.026667, 0.0], [0.98733, 35.2]),
    "test_suite": ([0.0, 748.0], [876.39, -74.8]),
    "influence_3000": ([0.0, 1431.0], [66.0, -143.1]),
    "sensors": ([0.0, 0.97761], [129.8, -0.097761]),
    "sensors_noisy": ([0.0, 0.96247], [92.4, -0.096247]),
    "next_release": ([0.0, 2251.0], [585.2, -225.1]),
    "portfolio_repair": ([0.11674, 0.080418], [0.046634, 0.23596]),
    "knapsack_5c": ([16598.0, 16584.0], [8964.6, 9122.8]),
    "projects_3obj": ([0.0, 889.53, 0.0], [777.55, -88.953, 702.85]),
    "trap_curved": ([7.746, 4.1109], [4.1448, 2.9891]),
    "trap_plain": ([60.0, 60.0], [16.0, 17.1]),
    "nk4": ([0.7756, 0.77734], [0.46272, 0.46332]),
    "beam_integers": ([30.0, -0.045932], [1186.4, 3.5659]),
    "machines_coded": ([40.035, 633.41], [641.27, 1438.3]),
    "machines_onehot": ([40.59, 633.41], [641.21, 1448.8]),
    "flow_shop": ([1251.0, 3594.4], [1578.8, 8018.3]),
}
