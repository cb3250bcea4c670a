"""The cache of evaluations: a ring of the latest strings, found through hash chains that run from new to old."""

from typing import NamedTuple

import numpy as np

from .._kernels import WORD, Array, allocate, copy, digest, equal, inlined, zeros

_DEFAULT_STRINGS = 1_000_000
_DEFAULT_BYTES = 200_000_000


class Cache(NamedTuple):
    capacity: int  # 0 when switched off
    added: Array = zeros(int)  # entries are numbered from 1, in the order in which they were added
    newest: Array = zeros(int, "bucket")
    older: Array = zeros(int, "slot")  # the previous entry of its bucket
    strings: Array = zeros(WORD, "slot", "word")
    values: Array = zeros(float, "slot", "value")


def default_capacity(words: int, n_objectives: int) -> int:
    return min(_DEFAULT_STRINGS, _DEFAULT_BYTES // (8 * (words + n_objectives + 4)))


def new_cache(capacity: int, sizes: dict[str, int]) -> Cache:
    slots = capacity + sizes["lane"]  # an entry that a batch has found must outlive the batch
    return allocate(Cache, sizes | {"slot": slots, "bucket": 1 << capacity.bit_length()}, capacity=capacity)


@inlined
def find_or_add(cache: Cache, string: Array) -> tuple[int, bool]:
    """The string's slot, and whether it is new. The caller fills in a new slot's values."""
    bucket = digest(string) & np.uint64(len(cache.newest) - 1)
    entry = cache.newest[bucket]
    slots = len(cache.older)
    while entry > max(0, cache.added[0] - cache.capacity):
        slot = entry if entry < slots else entry % slots
        if equal(cache.strings[slot], string):
            return slot, False
        entry = cache.older[slot]
    cache.added[0] += 1
    slot = cache.added[0] % slots
    cache.older[slot] = cache.newest[bucket]
    cache.newest[bucket] = cache.added[0]
    copy(string, cache.strings[slot])
    return slot, True
