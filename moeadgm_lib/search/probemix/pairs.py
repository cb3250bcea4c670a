"""A pairwise model of each bit's effect, for where the graph has no exact answer.

A bit's effect is its latest one, corrected by a coupling for each bit that has changed since. Broyden's update
spreads each surprise over those bits, so on a quadratic objective the couplings approach the true ones.
"""

from typing import NamedTuple

import numpy as np

from ..._kernels import ONE, WORD, Array, copy, distance, flip_bit, get_bit, helper, inlined, lowest_bit, zeros
from .constants import ROUNDING


class Pairs(NamedTuple):
    """Every bit is paired, unless the problem is too large."""

    known: Array = zeros(bool, "paired")
    coupled: Array = zeros(bool, "paired")  # whether any of a bit's couplings is not 0
    anchors: Array = zeros(WORD, "paired", "word")  # the string at which a bit's effect was last seen, with that bit 0
    slopes: Array = zeros(float, "paired", "value")  # that effect, from 0 to 1
    couplings: Array = zeros(float, "paired", "paired", "objective")


@inlined
def knows(pairs: Pairs, bit: int) -> bool:
    return bit < len(pairs.known) and pairs.known[bit]


@helper
def predict(pairs: Pairs, string: Array, bit: int, effect: Array) -> None:
    """The effect of flipping a known bit of this string."""
    sign = 1.0 - 2 * get_bit(string, bit)
    last = len(effect) - 1
    effect[last] = sign * pairs.slopes[bit, last]
    for first in range(0, last, 2):  # two objectives share one pass over the changed bits
        second = min(first + 1, last - 1)
        one = pairs.slopes[bit, first]
        other = pairs.slopes[bit, second]
        for word in range(len(string) if pairs.coupled[bit] else 0):
            rest = string[word] ^ pairs.anchors[bit, word]
            while rest:  # the bit's coupling with itself stays 0
                place = np.uint64(lowest_bit(rest))
                couplings = pairs.couplings[bit, np.uint64(64 * word) + place]
                direction = 2.0 * np.int64(string[word] >> place & ONE) - 1.0
                one = one + direction * couplings[first]
                other = other + direction * couplings[second]
                rest &= rest - ONE
        effect[first] = sign * one
        effect[second] = sign * other


@inlined
def observe(pairs: Pairs, string: Array, bit: int, before: Array, after: Array, expected: Array) -> None:
    """Flipping this bit of the string led from `before` to `after`. `expected` is from `predict`, if it was known."""
    sign = 1.0 - 2 * get_bit(string, bit)
    anchor = pairs.anchors[bit]
    if sign < 0:
        flip_bit(anchor, bit)
    surprised = False
    for objective in range(len(before) - 1):
        miss = after[objective] - before[objective] - expected[objective]
        surprised |= abs(miss) > ROUNDING * (abs(after[objective]) + abs(before[objective]))
    changed = distance(string, anchor) if pairs.known[bit] and surprised else 0
    for word in range(len(string) if changed else 0):
        rest = string[word] ^ anchor[word]
        while rest:
            other = 64 * word + lowest_bit(rest)
            pairs.coupled[bit] = pairs.coupled[other] = True
            share = sign * (2 * get_bit(string, other) - 1) / changed
            for objective in range(len(before) - 1):
                miss = after[objective] - before[objective] - expected[objective]
                pairs.couplings[bit, other, objective] += share * miss
                pairs.couplings[other, bit, objective] = pairs.couplings[bit, other, objective]
            rest &= rest - ONE
    pairs.known[bit] = True
    copy(string, anchor)
    if sign < 0:
        flip_bit(anchor, bit)
    for column in range(len(before)):
        pairs.slopes[bit, column] = sign * (after[column] - before[column])
