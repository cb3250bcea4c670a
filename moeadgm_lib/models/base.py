"""What MOEA/D asks of a model, and the parts that the built-in models share."""

import re
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np

from .. import checks
from .._kernels.bitstrings import ZERO, flip_bit, get_bit, word_count
from .._kernels.jit import Array, helper, inlined, method, scalars
from .._kernels.randomness import gap, gap_scale, random_word

CERTAIN = 2**30  # probabilities are integers on this scale, so they add up exactly and compare eight at a time


class Neighborhoods(NamedTuple):
    """The population, and who selects from whom."""

    n_bits: int
    strings: Array  # (subproblem, word)
    members: Array  # (subproblem, slot): B(i), nearest first
    first_watcher: Array  # the watchers of subproblem j are rows first_watcher[j] to first_watcher[j + 1]
    watchers: Array  # rows of (i, slot) with members[i, slot] == j


class Model(ABC):
    """The settings of a compiled model. Its state is a NamedTuple with the three methods below."""

    @abstractmethod
    def new_state(self, hoods: Neighborhoods, tracked: list[int]) -> Any:
        """The state of every subproblem's model, for a population of all-zero strings."""

    def resolved(self, neighbors: int) -> Self:
        """The same model, with each setting that follows Ts as the number that it stands for."""
        return self


notice = method("notice")  # (hoods, member, flipped): these bits of a member's string have just changed
learn = method("learn")  # (hoods, subproblem, rng)
sample = method("sample")  # (hoods, subproblem, rng, string) -> False if Python must supply the string


def check_prior(name: str, value: Any) -> float | str:
    if not isinstance(value, str):
        return checks.real(name, value, 0, 10**6)
    rate = re.fullmatch(r"1/(n|\d+(\.\d+)?)", value := value.replace(" ", ""))
    if not rate or (rate[1] != "n" and float(rate[1]) < 2.1):
        raise ValueError(
            f'{name} must be a number r, or a mutation rate of at most 1/2.1, such as "1/22" or "1/n", not {value!r}.'
        )
    return value


def resolve_prior(prior: float | str, neighbors: int) -> float | str:
    """For "1/K", the r at which r / (Ts + 2r) = 1/K: the theorem of section IV-C."""
    return neighbors / (float(prior[2:]) - 2) if isinstance(prior, str) and prior != "1/n" else prior


def prior_table(prior: float | str, most: int, n_bits: int) -> Array:
    """Row `count` holds (a, b) with a + b * ones = (ones + r) / (count + 2r), section IV-C."""
    count, prior = np.arange(most + 1), resolve_prior(prior, most)
    r = count / max(n_bits - 2, 1e-9) if isinstance(prior, str) else np.full(most + 1, prior)
    r[0] = 1  # with nothing seen, any prior gives a fair coin
    return np.ceil(np.column_stack([r, np.ones(most + 1)]) * CERTAIN / (count + 2 * r)[:, None]).astype(np.int64)


@inlined
def update_tallies(tallies: Array, slot_weights: Array, hoods: Neighborhoods, member: int, flipped: Array) -> None:
    """Keep each subproblem's weighted count of ones up to date, without counting again."""
    for position in flipped:
        sign = 2 * get_bit(hoods.strings[member], position) - 1
        for row in range(hoods.first_watcher[member], hoods.first_watcher[member + 1]):
            watcher = hoods.watchers[np.uint64(row)]
            tallies[watcher[0], position] += sign * slot_weights[watcher[1]]


class Dice(NamedTuple):
    """Room to draw every bit of a string at once."""

    rolls: Array  # uniform below CERTAIN, one for each bit
    bits: Array  # one byte for each bit
    octets: Array  # the same memory as `bits`, eight to a word


def padded(n_bits: int) -> int:
    """A row length that vector instructions divide."""
    return -(-n_bits // 32) * 32


def new_dice(n_bits: int) -> Dice:
    bits = np.zeros(64 * word_count(n_bits), np.uint8)
    return Dice(np.zeros(padded(n_bits), np.int32), bits, bits.view("<u8"))


@inlined
def roll(dice: Dice, chances: Array, rng: Array) -> None:
    """Set each bit with its own chance. Each roll is a keyed hash of its position, so the loop vectorises."""
    key = random_word(rng)
    low, high = np.uint32(key & np.uint64(0xFFFFFFFF)), np.uint32(key >> np.uint64(32))
    word32 = np.uint32  # numba widens after every operation, and only 32-bit ones go eight at a time
    for position in range(len(chances)):
        low = word32(low + word32(0x9E3779B9))
        word = word32(word32(low ^ word32(low >> word32(16))) * word32(0x21F0AAAD))
        word = word32(word32(word32(word ^ high) ^ word32(word >> word32(15))) * word32(0x735A2D97))
        value = np.int32(word32(word ^ word32(word >> word32(15))) >> word32(2))
        dice.rolls[position] = value
        dice.bits[position] = value < chances[position]


@inlined
def gather(dice: Dice, string: Array) -> None:
    """Pack the drawn bits. One multiplication moves eight bytes' lowest bits side by side."""
    for word in range(len(string)):
        packed = ZERO
        for octet in range(8):
            eight = dice.octets[np.uint64(8 * word + octet)] * np.uint64(0x0102040810204080) >> np.uint64(56)
            packed |= eight << np.uint64(8 * octet)
        string[word] = packed


class Mutation(NamedTuple):
    """Picks positions at a fixed rate, by geometric skips that carry on from one string to the next."""

    scale: float
    status: Array
    skips: Array  # drawn many at a time, so that no branch has to wait for a logarithm


def new_mutation(rate: float | None, n_bits: int) -> Mutation:
    status = scalars("left ahead")
    return Mutation(gap_scale(1 / n_bits if rate is None else rate), status, np.zeros(64, np.int64))


@helper
def _draw_skips(skips: Array, scale: float, rng: Array) -> None:
    for index in range(len(skips)):
        skips[index] = gap(rng, scale)


@inlined
def next_pick(mutation: Mutation, n_bits: int, rng: Array) -> int:
    """The next picked position of this string, or -1 to end it."""
    status = mutation.status[0]
    if status.left == 0:
        _draw_skips(mutation.skips, mutation.scale, rng)
        status.left = len(mutation.skips)
    position = status.ahead + mutation.skips[np.uint64(status.left - 1)]
    if position >= n_bits:
        status.ahead -= n_bits
        return -1
    status.ahead, status.left = position + 1, status.left - 1
    return position


@inlined
def mutate(mutation: Mutation, string: Array, n_bits: int, rng: Array) -> None:
    while True:
        position = next_pick(mutation, n_bits, rng)
        if position < 0:
            return
        flip_bit(string, position)
