"""Deceptive problems: sums of traps, equations 7 to 9."""

import functools
import itertools
from typing import Any, ClassVar

import numpy as np

from .. import checks
from .._kernels import ONE, Array, kernel, popcount
from ..points import nondominated
from .base import CompiledProblem

_MOST_ENUMERATED = 12


@kernel
def _any_blocks(string: Array, integers: Array, reals: Array, out: Array) -> None:
    """`integers` is k, then five for each word that a block touches: word, mask, two optima, and 'ends the block'."""
    k = integers[0]
    first = 0
    second = 0
    wrong_first = 0
    wrong_second = 0
    for start in range(1, len(integers), 5):
        piece = integers[start : start + 5]
        word = np.uint64(string[np.uint64(piece[0])]).view(np.int64) & piece[1]
        wrong_first += popcount(np.int64(word ^ piece[2]).view(np.uint64))
        wrong_second += popcount(np.int64(word ^ piece[3]).view(np.uint64))
        if piece[4]:
            first += wrong_first - 1 + (k + 1) * (wrong_first == 0)
            second += wrong_second - 1 + (k + 1) * (wrong_second == 0)
            wrong_first = wrong_second = 0
    out[0] = first
    out[1] = second
    out[2] = 0


@kernel
def _adjacent_blocks(string: Array, integers: Array, reals: Array, out: Array) -> None:
    """bi-Trap is linear but for its full and empty blocks, which a carry finds for a word of blocks at once.

    `integers` is k, l, then three for each such word: its first bit, and masks of its blocks' first and last bits.
    """
    k = integers[0]
    blocks = integers[1]
    ones = 0
    full = 0
    empty = 0
    for row in range(len(integers) // 3):
        first = np.uint64(integers[3 * row + 2])
        lows = np.uint64(integers[3 * row + 3])
        highs = np.uint64(integers[3 * row + 4])
        index = first >> np.uint64(6)
        shift = first & np.uint64(63)
        following = string[min(index + ONE, np.uint64(len(string) - 1))]
        word = string[index] >> shift | following << ONE << (np.uint64(63) - shift)
        below = highs - lows
        ones += popcount(word & (below | highs))
        full += popcount(((word & below) + lows) & word & highs)
        empty += popcount(((~word & below) + lows) & ~word & highs)
    out[0] = blocks * (k - 1) - ones + (k + 1) * full
    out[1] = ones - blocks + (k + 1) * empty
    out[2] = 0


class _Traps(CompiledProblem):
    """A block scores k where it equals the objective's optimum, and otherwise its wrong bits minus one."""

    KERNELS: ClassVar[dict[str, Any]] = {"evaluate": _any_blocks, "adjacent": _adjacent_blocks}

    def __init__(self, name: str, k: int, overlap: int, order: Array, optima: Array) -> None:
        n_bits = len(order)
        self.k = checks.whole("k", k, 1, n_bits)
        self.overlap = checks.whole("overlap", overlap, 0, self.k // 2)
        step = self.k - self.overlap
        if n_bits % step:
            what = f"k - overlap = {step}" if overlap else f"k = {k}"
            raise ValueError(f"n_bits must be a multiple of {what}, such as {n_bits + -n_bits % step}, not {n_bits}.")
        self.blocks: Array = order[(np.arange(0, n_bits, step)[:, None] + np.arange(self.k)) % n_bits]
        self._optima = optima
        pieces = []
        for block in self.blocks.tolist():
            for word, group in itertools.groupby(sorted(block), lambda position: position // 64):
                places = list(group)
                masks = [sum(int(row[place]) << place % 64 for place in places) for row in optima]
                pieces += [word, sum(1 << place % 64 for place in places), *masks, 0]
            pieces[-1] = 1
        super().__init__(name, n_bits, 2, np.array([self.k, *pieces], np.uint64).view(np.int64))

    @functools.cached_property
    def pareto_front(self) -> Array | None:  # type: ignore[override]
        """By dynamic programming round the ring of blocks, over the bits that neighbouring blocks share."""
        if self.k > _MOST_ENUMERATED:
            return None
        settings = np.array(list(itertools.product((0, 1), repeat=self.k)))
        powers = 2 ** np.arange(self.overlap)
        entries = settings[:, : self.overlap] @ powers
        exits = settings[:, self.k - self.overlap :] @ powers
        shared = range(2**self.overlap)
        fronts = {(start, start): np.zeros((1, 2)) for start in shared}
        for block in self.blocks:
            wrong = (settings[:, None] != self._optima[:, block]).sum(axis=2)
            scores = np.where(wrong == 0, self.k, wrong - 1)
            grown: dict[tuple[int, int], list[Array]] = {}
            for ((start, entry), points), leave in itertools.product(fronts.items(), shared):
                gains = _best([scores[(entries == entry) & (exits == leave)]])
                grown.setdefault((start, leave), []).append((points[:, None] + gains).reshape(-1, 2))
            fronts = {ends: _best(parts) for ends, parts in grown.items()}
        return _best([fronts[start, start] for start in shared])


def _best(parts: list[Array]) -> Array:
    points = np.unique(np.concatenate(parts).astype(float), axis=0)
    return points[nondominated(points, True)]


def _layout(n_bits: int, shuffle: int | None) -> tuple[Array, Array]:
    """The order of the bits, and the usual optima: all ones and all zeros."""
    order = np.arange(checks.whole("n_bits", n_bits, 1, checks.MAX_BITS))
    if shuffle is not None:
        np.random.default_rng(checks.whole("shuffle (a seed)", shuffle, 0)).shuffle(order)
    return order, np.array([np.ones_like(order), np.zeros_like(order)])


def _name(kind: str, n_bits: int, **settings: tuple[object, object]) -> str:
    """The call that builds the problem, without the settings that have their default."""
    return f"{kind}({n_bits}{''.join(f', {name}={now}' for name, (now, usual) in settings.items() if now != usual)})"


class BiTrap(_Traps):
    """The paper's problem: a trap towards all ones, and one towards all zeros, on blocks of k bits.

    shuffle: a seed that scatters the blocks over the string. `blocks` lists each block's positions.

    >>> gm.BiTrap(10).evaluate([1, 1, 1, 1, 1, 0, 0, 0, 0, 1]).tolist()
    [8.0, 4.0]
    """

    def __init__(self, n_bits: int, k: int = 5, *, shuffle: int | None = None) -> None:
        super().__init__(_name("BiTrap", n_bits, k=(k, 5), shuffle=(shuffle, None)), k, 0, *_layout(n_bits, shuffle))
        if shuffle is None and self.k < 64:
            width = 63 // self.k * self.k
            integers = [self.k, len(self.blocks)]
            for first in range(0, self.n_bits, width):
                lows = sum(1 << low for low in range(0, min(width, self.n_bits - first), self.k))
                integers += [first, lows, lows << self.k - 1]
            self._evaluate = "adjacent"
            self._integers = np.array(integers, np.int64)

    @property
    def pareto_front(self) -> Array:  # type: ignore[override]
        count = len(self.blocks)
        full = np.arange(count + 1.0)
        return np.column_stack([(self.k - 1) * count + full, self.k * count - full])


class OverlappingTrap(_Traps):
    """bi-Trap on a ring of blocks, each of which shares `overlap` bits with the next."""

    def __init__(self, n_bits: int, k: int = 5, *, overlap: int = 1, shuffle: int | None = None) -> None:
        name = _name("OverlappingTrap", n_bits, k=(k, 5), overlap=(overlap, 1), shuffle=(shuffle, None))
        super().__init__(name, k, overlap, *_layout(n_bits, shuffle))


class RandomTrap(_Traps):
    """Traps on scattered blocks, whose optima are random strings: each other's complements, or unrelated."""

    def __init__(self, n_bits: int, k: int = 5, *, overlap: int = 0, complementary: bool = True, seed: int = 0) -> None:
        order, _ = _layout(n_bits, checks.whole("seed", seed, 0))
        optima = np.random.default_rng([int(seed), 1]).integers(0, 2, (2, len(order)))
        if checks.switch("complementary", complementary):
            optima[1] = 1 - optima[0]
        unusual = {"k": (k, 5), "overlap": (overlap, 0), "complementary": (complementary, True), "seed": (seed, 0)}
        super().__init__(_name("RandomTrap", n_bits, **unusual), k, overlap, order, optima)
