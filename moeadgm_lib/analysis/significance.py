"""The statistical tests. Each gives NaN for p where even the clearest outcome could not be significant."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..points import levels

_MOST_EXACT = 120  # runs of two samples together
_MOST_PERMUTED = 2000  # beyond so many runs, the normal law holds even with ties
_FEWEST_FOR_CHI_SQUARE = 30  # problems
_MOST_ORDERS = 100_000  # that one step of an exact count may take
_PERMUTATIONS = 9999


def ranks_of(values: ArrayLike) -> np.ndarray:
    """From 1 for the lowest. Values that differ only by rounding share their mean rank."""
    from scipy import stats

    return np.asarray(stats.rankdata(levels(np.asarray(values, float))))


def least_p(first: int, second: int) -> float:
    """Of Mann-Whitney's test on samples of these sizes, when they lie wholly apart."""
    return min(1.0, 2 / math.comb(first + second, first))


class Superiority(NamedTuple):
    chance: float  # Vargha and Delaney's A: that a first value is the higher, with ties halved
    p: float


def superiority(first: ArrayLike, second: ArrayLike, alpha: float = 0.05) -> Superiority:
    """The `chance` that a value of the first sample is the higher, and `p` of the two-sided Mann-Whitney test.

    That is exact, ties included, or else by permutation. It is NaN if there are too few values to reach `alpha`.
    """
    from scipy import stats

    count = np.size(first)
    others = np.size(second)
    if not count or not others:
        return Superiority(np.nan, np.nan)
    ranks = ranks_of(np.concatenate([np.ravel(first), np.ravel(second)]))
    chance = float((ranks[:count].sum() - count * (count + 1) / 2) / (count * others))
    if least_p(count, others) >= alpha:
        return Superiority(chance, np.nan)
    if len(ranks) <= _MOST_EXACT:
        p = _exact_p(ranks, count)
    elif len(set(ranks)) < len(ranks) <= _MOST_PERMUTED:
        p = _permuted_p(ranks, count)
    else:
        p = float(stats.mannwhitneyu(ranks[:count], ranks[count:], method="asymptotic").pvalue)
    return Superiority(chance, 1.0 if math.isnan(p) else min(p, 1.0))


def _exact_p(ranks: np.ndarray, count: int) -> float:
    """By counting the ways to choose so many of the ranks, for each sum. scipy does that only without ties."""
    doubled = np.rint(2 * ranks).astype(int)  # a shared rank may end in a half
    ways = np.zeros((count + 1, np.sort(doubled)[-count:].sum() + 1))  # by the number chosen, and their sum
    ways[0, 0] = 1
    for rank in doubled:
        ways[1:, rank:] = ways[1:, rank:] + ways[:-1, :-rank]
    seen = doubled[:count].sum()
    smaller_tail = min(ways[count, : seen + 1].sum(), ways[count, seen:].sum())
    return float(2 * smaller_tail / ways[count].sum())


def _permuted_p(ranks: np.ndarray, count: int) -> float:
    rng = np.random.default_rng(0)
    in_order = np.sort(ranks)
    sums = np.array([rng.permutation(in_order)[:count].sum() for _ in range(_PERMUTATIONS)])
    seen = ranks[:count].sum()
    smaller_tail = min((sums <= seen).sum(), (sums >= seen).sum())
    return float(2 * (smaller_tail + 1) / (_PERMUTATIONS + 1))


def holm(p_values: np.ndarray) -> np.ndarray:
    """Each p-value times the number of tests that are no more significant, kept in rising order. NaN is no test."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


class AcrossProblems(NamedTuple):
    p: float  # for the hypothesis that all mean ranks are equal
    pairs: np.ndarray  # p for each two variants; none is below the first
    critical_difference: float  # NaN unless Nemenyi's test was made


def across_problems(places: np.ndarray, alpha: float) -> AcrossProblems:
    """From a row of ranks for each problem: Friedman's test and then Nemenyi's, or the sign test for two variants."""
    from scipy import stats

    n_problems, n_variants = places.shape
    chance_of_one_order = (1 / math.factorial(n_variants)) ** max(n_problems - 1, 0)  # on every problem
    if n_problems < 3 or chance_of_one_order >= alpha:
        return AcrossProblems(np.nan, np.full((n_variants, n_variants), np.nan), np.nan)
    if n_variants == 2:
        wins = (places == 1).sum(axis=0)  # a tie is nobody's
        p = float(stats.binomtest(wins[0], wins.sum()).pvalue) if wins.any() else 1.0
        return AcrossProblems(p, np.array([[1, p], [p, 1]]), np.nan)

    p = _friedman_p(places)
    error = np.sqrt(n_variants * (n_variants + 1) / (12 * n_problems))  # of one mean rank
    means = places.mean(axis=0)
    distances, where = np.unique(np.abs(means[:, None] - means).ravel(), return_inverse=True)
    nemenyi = stats.studentized_range.sf(distances / error, n_variants, np.inf)[where]
    critical = stats.studentized_range.ppf(1 - alpha, n_variants, np.inf) * error
    return AcrossProblems(p, np.maximum(nemenyi, p).reshape(n_variants, n_variants), float(critical))


def _friedman_p(places: np.ndarray) -> float:
    from scipy import stats

    telling = places[(places != places[:, :1]).any(axis=1)]
    if not len(telling):
        return 1.0
    if len(telling) >= _FEWEST_FOR_CHI_SQUARE:
        return float(stats.friedmanchisquare(*places.T).pvalue)
    sums, chances = _all_rank_sums(telling) or _some_rank_sums(telling)
    is_as_spread = (sums**2).sum(axis=1) >= (telling.sum(axis=0) ** 2).sum()
    return min(1.0, float(chances[is_as_spread].sum()))


def _all_rank_sums(places: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Each set of rank sums that shuffling every row can give, with its chance. None if there are too many."""
    sums = np.sort(places[:1])
    chances = np.ones(1)
    for row in places[1:]:
        if len(sums) * math.factorial(len(row)) > _MOST_ORDERS:
            return None
        orders = np.array(list(itertools.permutations(row)))
        grown = np.sort(sums[:, None] + orders).reshape(-1, len(row))
        sums, where = np.unique(grown, axis=0, return_inverse=True)
        chances = np.bincount(where.ravel(), np.repeat(chances, len(orders))) / len(orders)
    return sums, chances


def _some_rank_sums(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same from random shuffles, among which the rows as they are count once."""
    shuffled = np.random.default_rng(0).permuted(np.tile(np.sort(places), (_PERMUTATIONS, 1, 1)), axis=2)
    sums = np.vstack([shuffled.sum(axis=1), places.sum(axis=0)])
    return sums, np.full(len(sums), 1 / len(sums))
