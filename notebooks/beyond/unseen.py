"""Six instances for the leaderboard, from families that none of our searches was tuned on.

They were fixed before any result was seen, and nothing may be tuned on them. Each has two objectives to maximise.
"""

from collections.abc import Callable

import numba
import numpy as np

import moeadgm_lib as gm

N_BITS = 100
SEED = 11

Objectives = Callable[[np.ndarray], tuple[float, float]]


def best_of_traps(n_functions: int) -> gm.Problem:
    """Guijt, Thierens, Alderliesten and Bosman (2022). An objective is the best of several sums of traps.

    Each sum has its own optimum, and its own blocks of five bits.
    """
    rng = np.random.default_rng(SEED)
    optima = rng.integers(0, 2, (2, n_functions, N_BITS))
    orders = rng.permuted(np.tile(np.arange(N_BITS), (2, n_functions, 1)), axis=2)
    blocks = orders.reshape(2, n_functions, -1, 5)

    @numba.njit
    def best_sum(bits: np.ndarray, objective: int) -> int:
        best = 0
        for function in range(n_functions):
            total = 0
            for block in blocks[objective, function]:
                matches = 0
                for bit in block:
                    matches += bits[bit] == optima[objective, function, bit]
                total += 5 if matches == 5 else 4 - matches
            best = max(best, total)
        return best

    return _problem(lambda bits: (best_sum(bits, 0), best_sum(bits, 1)))


def covering() -> gm.Problem:
    """The worth of the places that the chosen sets cover, against the cost that is saved on the other sets."""
    rng = np.random.default_rng(SEED)
    covers = rng.random((N_BITS, 300)) < 0.03
    worths = rng.integers(1, 101, 300)
    costs = rng.integers(1, 101, N_BITS)

    def worth_and_saving(bits: np.ndarray) -> tuple[float, float]:
        is_covered = np.zeros(len(worths), np.bool_)
        for chosen in np.flatnonzero(bits):
            is_covered |= covers[chosen]
        return (worths * is_covered).sum(), (costs * (1 - bits)).sum()

    return _problem(worth_and_saving)


def autocorrelation() -> gm.Problem:
    """The merit factor of the string as a sequence of signs, against its agreement with a fixed string."""
    fixed = np.random.default_rng(SEED).integers(0, 2, N_BITS)

    def merit_and_agreement(bits: np.ndarray) -> tuple[float, float]:
        signs = 2 * bits - 1
        energy = 0
        for shift in range(1, N_BITS):
            correlation = 0
            for place in range(N_BITS - shift):
                correlation += signs[place] * signs[place + shift]
            energy += correlation**2
        return N_BITS**2 / (2 * energy), float((bits == fixed).sum())

    return _problem(merit_and_agreement)


def hierarchy() -> gm.Problem:
    """Watson's hierarchical if-and-only-if, on 64 scattered bits, under another mask for each objective.

    Each aligned block of 1, 2, 4, ... bits that are all equal scores its length.
    """
    rng = np.random.default_rng(SEED)
    order = rng.permutation(64)
    masks = rng.integers(0, 2, (2, 64))

    @numba.njit
    def score(bits: np.ndarray, objective: int) -> int:
        masked = bits[order] ^ masks[objective]
        total = 0
        for length in (1, 2, 4, 8, 16, 32, 64):
            for start in range(0, 64, length):
                ones = masked[start : start + length].sum()
                total += length * (ones == 0 or ones == length)
        return total

    return _problem(lambda bits: (score(bits, 0), score(bits, 1)), n_bits=64)


def plateaus() -> gm.Problem:
    """Two NK landscapes with K = 4, in steps of 1/60. About twenty levels lie between a poor string and the best."""
    rng = np.random.default_rng(SEED)
    others = [np.delete(np.arange(N_BITS), bit) for bit in range(N_BITS)]
    links = np.array([[rng.choice(each, 4, replace=False) for each in others] for _ in range(2)])
    tables = rng.random((2, N_BITS, 32))

    @numba.njit
    def level(bits: np.ndarray, objective: int) -> int:
        total = 0.0
        for bit in range(N_BITS):
            row = bits[bit]
            for other in links[objective, bit]:
                row = 2 * row + bits[other]
            total += tables[objective, bit, row]
        return int(60 * total / N_BITS)

    return _problem(lambda bits: (level(bits, 0), level(bits, 1)))


def _problem(objectives: Objectives, n_bits: int = N_BITS) -> gm.Problem:
    return gm.Problem(numba.njit(objectives), n_bits, maximize=[True, True])


def instances() -> dict[str, gm.Problem]:
    return {
        "best_of_2_traps_100": best_of_traps(2),
        "best_of_8_traps_100": best_of_traps(8),
        "covering_100": covering(),
        "autocorrelation_100": autocorrelation(),
        "hierarchy_64": hierarchy(),
        "plateaus_100": plateaus(),
    }
