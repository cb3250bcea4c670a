"""A rival for the leaderboard, which reads the objectives off as polynomials if it can. It is not told their order.

It follows the probing of Heckendorn and Wright (2004), and takes no constraints.
"""

import itertools
from collections.abc import Generator, Iterator

import numba
import numpy as np

import moeadgm_lib as gm

Terms = dict[tuple[int, ...], np.ndarray]  # for a set of bits: its coefficient in each objective


class Surrogate(gm.Search):
    """tests: random strings on which the polynomial must be exact. model_evaluations: of it, which cost nothing."""

    tests = 5
    model_evaluations = 200_000

    def steps(self, n_bits: int, n_objectives: int, rng: np.random.Generator) -> Generator:
        terms = yield from self.probe(n_bits, rng)
        if terms:
            model = gm.Problem(polynomial(terms, n_bits), n_bits, maximize=True)
            found = gm.optimize(model, gm.ProbeMix(), max_evaluations=self.model_evaluations, seed=rng.integers(2**32))
            yield rng.permutation(found.solutions)
        yield from self.search_on(n_bits, rng)

    def probe(self, n_bits: int, rng: np.random.Generator) -> Generator[np.ndarray, list, Terms | None]:
        """Evaluate the strings with no one, one, two and so on. None if the budget ends before the terms are exact."""
        tests = yield rng.integers(0, 2, (self.tests, n_bits))
        tolerance = 1e-9 * np.abs([test.values for test in tests]).max(axis=0)
        terms: Terms = {}
        sets = [()]
        while 0 < len(sets) <= self.evaluations_left():
            evaluations = yield [np.isin(np.arange(n_bits), chosen) for chosen in sets]
            for chosen, evaluation in zip(sets, evaluations, strict=True):
                coefficient = evaluation.values - sum(terms.get(subset, 0) for subset in proper_subsets(chosen))
                if not chosen or (np.abs(coefficient) > tolerance).any():
                    terms[chosen] = coefficient
            if all((np.abs(value_of(terms, test.bits) - test.values) <= 1000 * tolerance).all() for test in tests):
                return terms
            sets = list(itertools.islice(larger_sets(sets, terms, n_bits), self.evaluations_left() + 1))
        return None

    def evaluations_left(self) -> int:
        return self.run.budget - self.run.evaluations

    def search_on(self, n_bits: int, rng: np.random.Generator) -> Generator:
        """ProbeMix, from the front so far."""
        front = self.run.front
        search = gm.Optimizer(
            gm.Problem(None, n_bits, maximize=True),
            gm.ProbeMix(),
            initial=[member.bits for member in front],
            initial_values=[member.values for member in front],
            keep_evaluations=False,
            seed=rng.integers(2**32),
        )
        while not search.done:
            [bits] = search.ask()
            evaluation = yield bits
            search.tell(bits, evaluation.values)


def proper_subsets(chosen: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    for size in range(len(chosen)):
        yield from itertools.combinations(chosen, size)


def larger_sets(sets: list[tuple[int, ...]], terms: Terms, n_bits: int) -> Iterator[tuple[int, ...]]:
    """Those with one more bit, of which every subset with one bit fewer is a term.

    Every pair is tried, since a bit may do nothing alone and still act with another.
    """
    for chosen in sets:
        for bit in range(max(chosen, default=-1) + 1, n_bits):
            larger = (*chosen, bit)
            if len(larger) <= 2 or all(subset in terms for subset in itertools.combinations(larger, len(chosen))):
                yield larger


def value_of(terms: Terms, bits: np.ndarray) -> np.ndarray:
    ones = set(np.flatnonzero(bits).tolist())
    return sum(coefficient for chosen, coefficient in terms.items() if ones.issuperset(chosen))


def polynomial(terms: Terms, n_bits: int) -> numba.core.dispatcher.Dispatcher:
    """`value_of`, compiled. A term is a mask of its bits, 64 to a word."""
    masks = np.zeros((n_bits // 64 + 1, len(terms)), np.uint64)
    for term, chosen in enumerate(terms):
        for bit in chosen:
            masks[bit // 64, term] |= np.uint64(1 << bit % 64)
    coefficients = np.array(list(terms.values())).T.copy()

    @numba.njit(fastmath=True)
    def values(bits: np.ndarray) -> np.ndarray:
        zeros = np.zeros(len(masks), np.uint64)
        for bit in range(n_bits):
            zeros[bit // 64] |= np.uint64(1 - bits[bit]) << np.uint64(bit % 64)
        lacking = masks[0] & zeros[0]
        for word in range(1, len(masks)):
            lacking |= masks[word] & zeros[word]
        totals = np.zeros(len(coefficients))
        for objective in range(len(coefficients)):
            total = 0.0
            for term in range(len(lacking)):
                total += coefficients[objective, term] if lacking[term] == 0 else 0.0
            totals[objective] = np.float32(total)  # the order of a sum, which the processor decides, then matters less
        return totals

    return values
