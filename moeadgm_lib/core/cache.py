"""The cache of evaluations: a ring of the latest strings, found through hash chains that run from new to old."""

from typing import NamedTuple

import numpy as np

from .._kernels.bitstrings import copy, equal
from .._kernels.jit import Array, inlined
from .._kernels.randomness import digest

_DEFAULT_STRINGS = 1_000_000
_DEFAULT_BYTES = 200_000_000


class Cache(NamedTuple):
    capacity: int  # 0 when switched off
    added: Array  # entries are numbered from 1, in the order in which they were added
    newest: Array  # for each bucket
    older: Array  # for each slot: the previous entry of its bucket
    strings: Array
    values: Array


def default_capacity(words: int, n_objectives: int) -> int:
    return min(_DEFAULT_STRINGS, _DEFAULT_BYTES // (8 * (words + n_objectives + 4)))


def new_cache(capacity: int, batch_size: int, words: int, n_objectives: int) -> Cache:
    slots = capacity + batch_size  # an entry that a batch has found must outlive the batch
    newest, older = np.zeros(1 << capacity.bit_length(), np.int64), np.zeros(slots, np.int64)
    strings, values = np.zeros((slots, words), np.uint64), np.zeros((slots, n_objectives + 1))
    return Cache(capacity, np.zeros(1, np.int64), newest, older, strings, values)


@inlined
def find_or_add(cache: Cache, string: Array) -> tuple[int, bool]:
    """The string's slot, and whether it is new. The caller fills in a new slot's values."""
    bucket = digest(string) & np.uint64(len(cache.newest) - 1)
    entry, slots = cache.newest[bucket], len(cache.older)
    while entry > max(0, cache.added[0] - cache.capacity):
        slot = entry if entry < slots else entry % slots
        if equal(cache.strings[slot], string):
            return slot, False
        entry = cache.older[slot]
    cache.added[0] += 1
    slot = cache.added[0] % slots
    cache.older[slot], cache.newest[bucket] = cache.newest[bucket], cache.added[0]
    copy(string, cache.strings[slot])
    return slot, True
