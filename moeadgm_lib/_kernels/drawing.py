"""Two quick ways to draw many bits: each with its own chance, and a few at a fixed rate."""

import math
from typing import NamedTuple

import numpy as np

from .bitstrings import ZERO, flip_bit, word_count
from .jit import Array, helper, inlined
from .randomness import random_word, uniform
from .state import Records, record

CERTAIN = 2**30  # probabilities are integers on this scale, so they add up exactly and compare eight at a time


class Dice(NamedTuple):
    """Room to draw every bit of a string at once."""

    salts: Array  # a different number for each bit
    rolls: Array  # uniform below CERTAIN, one for each bit
    bits: Array  # one byte for each bit
    octets: Array  # the same memory as `bits`, eight to a word


def padded(n_bits: int) -> int:
    """A row length that vector instructions divide."""
    return -(-n_bits // 32) * 32


def new_dice(n_bits: int) -> Dice:
    bits = np.zeros(64 * word_count(n_bits), np.uint8)
    salts = np.arange(1, padded(n_bits) + 1, dtype=np.uint32) * np.uint32(0x9E3779B9)
    return Dice(salts, np.zeros(padded(n_bits), np.int32), bits, bits.view("<u8"))


@inlined
def roll(dice: Dice, chances: Array, rng: Array) -> None:
    """Set each bit with its own chance. Each roll is a keyed hash of its position, so the loop vectorises."""
    key = random_word(rng)
    low = np.uint32(key & np.uint64(0xFFFFFFFF))
    high = np.uint32(key >> np.uint64(32))
    word32 = np.uint32  # numba widens after every operation, and only 32-bit ones go eight at a time
    for position in range(len(chances)):
        word = word32(low + dice.salts[position])
        word = word32(word32(word ^ word32(word >> word32(16))) * word32(0x21F0AAAD))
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


class _Cursor:
    left: int  # skips that are not used yet
    ahead: int  # where the next skip starts, counted from this string's first bit


class Mutation(NamedTuple):
    """Picks positions at a fixed rate, by geometric skips that carry on from one string to the next."""

    scale: float
    status: Records[_Cursor]
    skips: Array  # drawn many at a time, so that no branch has to wait for a logarithm


def new_mutation(rate: float | None, n_bits: int) -> Mutation:
    rate = 1 / n_bits if rate is None else rate
    return Mutation(0.0 if rate >= 1 else 1 / math.log1p(-max(rate, 1e-15)), record(_Cursor), np.zeros(64, np.int64))


@helper
def _draw_skips(skips: Array, scale: float, rng: Array) -> None:
    for index in range(len(skips)):
        skips[index] = np.int64(math.log(1.0 - uniform(rng)) * scale)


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
    status.ahead = position + 1
    status.left = status.left - 1
    return position


@inlined
def mutate(mutation: Mutation, string: Array, n_bits: int, rng: Array) -> None:
    while True:
        position = next_pick(mutation, n_bits, rng)
        if position < 0:
            return
        flip_bit(string, position)
