"""LOTZ and OneMinMax, the two standard benchmarks of runtime theory."""

from typing import Any, ClassVar

import numpy as np

from .. import checks
from .._kernels import Array, get_bit, kernel, popcount
from .base import CompiledProblem


@kernel
def _lotz(string: Array, integers: Array, reals: Array, out: Array) -> None:
    n_bits = integers[0]
    leading = 0
    trailing = 0
    while leading < n_bits and get_bit(string, leading):
        leading += 1
    while trailing < n_bits and not get_bit(string, n_bits - 1 - trailing):
        trailing += 1
    out[0] = leading
    out[1] = trailing
    out[2] = 0


@kernel
def _one_min_max(string: Array, integers: Array, reals: Array, out: Array) -> None:
    ones = 0
    for word in string:
        ones += popcount(word)
    out[0] = ones
    out[1] = integers[0] - ones
    out[2] = 0


class _Counting(CompiledProblem):
    def __init__(self, n_bits: int) -> None:
        n_bits = checks.whole("n_bits", n_bits, 1, checks.MAX_BITS)
        super().__init__(f"{type(self).__name__}({n_bits})", n_bits, 2, [n_bits])

    @property
    def pareto_front(self) -> Array:
        first = np.arange(self.n_bits + 1.0)
        return np.column_stack([first, self.n_bits - first])


class LOTZ(_Counting):
    """Maximise the leading ones and the trailing zeros."""

    KERNELS: ClassVar[dict[str, Any]] = {"evaluate": _lotz}


class OneMinMax(_Counting):
    """Maximise the ones and the zeros."""

    KERNELS: ClassVar[dict[str, Any]] = {"evaluate": _one_min_max}
