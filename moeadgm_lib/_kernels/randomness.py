"""A run's own random numbers: SplitMix64, which gives one stream on every processor, compiled or not."""

from typing import Any

import numpy as np

from .bitstrings import ZERO, clear_spare_bits
from .jit import Array, inlined

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def new_generator(seed: np.random.SeedSequence) -> Array:
    return seed.generate_state(1, np.uint64)


@inlined
def scramble(word: Any) -> Any:
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return word ^ word >> np.uint64(31)


@inlined
def digest(string: Array) -> Any:
    total = ZERO
    for word in range(len(string)):
        total = scramble(total + string[word] + _GOLDEN)
    return total


@inlined
def random_word(rng: Array) -> Any:
    rng[0] += _GOLDEN
    return scramble(rng[0])


@inlined
def uniform(rng: Array) -> Any:
    return np.int64(random_word(rng) >> np.uint64(11)) * 2.0**-53


@inlined
def below(rng: Array, limit: int) -> Any:
    return np.int64((random_word(rng) >> np.uint64(32)) * np.uint64(limit) >> np.uint64(32))


@inlined
def random_string(rng: Array, string: Array, n_bits: int) -> None:
    for word in range(len(string)):
        string[word] = random_word(rng)
    clear_spare_bits(string, n_bits)


@inlined
def shuffle(rng: Array, items: Array, count: int) -> None:
    for index in range(1, count):
        other = np.uint64(below(rng, index + 1))
        items[index], items[other] = items[other], items[index]
