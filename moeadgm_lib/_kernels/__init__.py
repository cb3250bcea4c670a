"""Compiling, calling by address, bit strings and random numbers: the only code that uses numba's inner parts."""

# ruff: noqa: F401, I001
from .bitstrings import ONE, ZERO, copy, distance, equal, flip_bit, get_bit, list_differences, lowest_bit, popcount
from .bitstrings import from_hex, octets_from_hex, pack, to_hex, to_text, unpack, word_count
from .jit import Array, Function, helper, inlined, kernel, method, pasted, signed, unsigned
from .randomness import below, digest, new_generator, random_string, random_word, uniform
from .state import WORD, Records, allocate, part, record, zeros
