"""Bit strings, packed 64 to a word with bit 0 lowest. Spare bits of the last word are always zero."""

from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic, overload

from .jit import Array, inlined, signed

ZERO = np.uint64(0)
ONE = np.uint64(1)
FULL = np.uint64(2**64 - 1)


def word_count(n_bits: int) -> int:
    return (n_bits + 63) // 64


def pack(bits: Array) -> Array:
    """Rows of 0 and 1 as rows of words."""
    octets = np.zeros((*bits.shape[:-1], 8 * word_count(bits.shape[-1])), np.uint8)
    octets[..., : (bits.shape[-1] + 7) // 8] = np.packbits(bits != 0, axis=-1, bitorder="little")
    return octets.view("<u8")


def unpack(strings: Array, n_bits: int, kind: type = np.int64) -> Array:
    """Rows of words as rows of 0 and 1."""
    octets = np.ascontiguousarray(strings).view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=n_bits, bitorder="little").astype(kind, copy=False)


def to_hex(bits: Array) -> str:
    """One string as hexadecimal text. Bit 0 is the highest bit of the first digit."""
    return np.packbits(bits).tobytes().hex()


def octets_from_hex(texts: list[str], n_bits: int) -> Array:
    return np.frombuffer(bytes.fromhex("".join(texts)), np.uint8).reshape(len(texts), (n_bits + 7) // 8)


def from_hex(texts: list[str], n_bits: int) -> Array:
    return np.unpackbits(octets_from_hex(texts, n_bits), axis=1, count=n_bits).astype(np.int64)


def to_text(bits: Array) -> str:
    return (bits + 48).astype(np.uint8).tobytes().decode()


def popcount(word: Any) -> int:
    return int(word).bit_count()


@intrinsic
def _ctpop(typing: Any, word: Any) -> Any:
    return numba.int64(numba.uint64), lambda context, builder, signature, values: builder.ctpop(values[0])


@overload(popcount, strict=False)
def _popcount(word: Any) -> Any:
    return lambda word: _ctpop(word)  # type: ignore[call-arg]


@inlined
def lowest_bit(word: Any) -> int:
    return popcount(~word & (word - ONE))


@inlined
def get_bit(string: Array, position: int) -> int:
    place = np.uint64(position)
    return signed(string[place >> np.uint64(6)] >> (place & np.uint64(63)) & ONE)


@inlined
def flip_bit(string: Array, position: int) -> None:
    place = np.uint64(position)
    string[place >> np.uint64(6)] ^= ONE << (place & np.uint64(63))


@inlined
def unpack_into(string: Array, bits: Array) -> None:
    for position in range(len(bits)):
        bits[position] = get_bit(string, position)


@inlined
def clear_spare_bits(string: Array, n_bits: int) -> None:
    string[len(string) - 1] &= FULL >> np.uint64(-n_bits & 63)


@inlined
def copy(source: Array, target: Array) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inlined
def equal(first: Array, second: Array) -> bool:
    for index in range(len(first)):
        if first[index] != second[index]:
            return False
    return True


@inlined
def distance(first: Array, second: Array) -> int:
    total = 0
    for word in range(len(first)):
        total += popcount(first[word] ^ second[word])
    return total


@inlined
def list_differences(first: Array, second: Array, positions: Array) -> int:
    """Write the positions at which two strings differ, and return their number."""
    count = 0
    for word in range(len(first)):
        rest = first[word] ^ second[word]
        while rest:
            positions[count] = 64 * word + lowest_bit(rest)
            rest &= rest - ONE
            count += 1
    return count
