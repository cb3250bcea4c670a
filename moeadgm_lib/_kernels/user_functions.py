"""Adapters that let a user's numba functions run inside the compiled loop."""

import warnings
import weakref
from typing import Any

import numba
import numpy as np
from numba import literal_unroll
from numba.core import errors, types
from numba.extending import is_jitted as is_jitted
from numba.extending import overload

from .bitstrings import flip_bit, get_bit, unpack_into
from .jit import Array
from .pointers import address_of


def _as_floats(values: Any) -> Array:
    return np.array(values, np.float64).ravel()


@overload(_as_floats, strict=False)
def _compiled_as_floats(values: Any) -> Any:
    def from_tuple(values: Any) -> Array:
        floats = np.empty(len(values))
        index = 0
        for value in literal_unroll(values):
            floats[index] = value
            index += 1  # noqa: SIM113, literal_unroll allows no enumerate
        return floats

    if isinstance(values, types.Number):
        return lambda values: np.full(1, np.float64(values))
    if isinstance(values, types.BaseTuple):
        return from_tuple
    return lambda values: np.asarray(values).ravel().astype(np.float64)


def _evaluator(function: Any, constraints: Any, n_bits: int) -> Any:
    @numba.njit
    def evaluate(string: Array, integers: Array, reals: Array, out: Array) -> None:
        bits = np.empty(n_bits, np.int64)
        unpack_into(string, bits)
        values = _as_floats(function(bits))
        unpack_into(string, bits)
        out[-1] = np.minimum(np.maximum(_as_floats(constraints(bits)), 0.0).sum(), 1e300)
        usable = len(values) == len(out) - 1 and not np.isnan(out[-1])
        for objective in range(len(out) - 1):  # NaN makes the loop stop, and Python then explains the fault
            out[objective] = values[objective] if usable else np.nan

    return evaluate


def _repairer(repair: Any, n_bits: int) -> Any:
    @numba.njit
    def mend(string: Array, integers: Array, reals: Array, out: Array) -> None:
        bits = np.empty(n_bits, np.int64)
        unpack_into(string, bits)
        mended = repair(bits)
        if len(mended) != n_bits or not ((mended == 0) | (mended == 1)).all():
            raise ValueError("What repair returns must be n_bits values, each 0 or 1.")
        for position in range(n_bits):
            if mended[position] != get_bit(string, position):
                flip_bit(string, position)

    return mend


@numba.njit
def _unconstrained(bits: Array) -> float:
    return 0.0


def compile_kernels(function: Any, constraints: Any, repair: Any, n_bits: int) -> tuple[int, int]:
    """The addresses of kernels that evaluate and that repair; 0 for a function that numba does not compile."""
    compiled = is_jitted(function) and (constraints is None or is_jitted(constraints))
    adapters = [
        _evaluator(function, constraints or _unconstrained, n_bits) if compiled else None,
        _repairer(repair, n_bits) if is_jitted(repair) else None,
    ]
    try:
        evaluate, mend = (address_of(adapter) if adapter else 0 for adapter in adapters)
    except errors.NumbaError:
        warnings.warn("This numba function does not fit into the compiled loop, so Python calls it.", stacklevel=2)
        return 0, 0
    return evaluate, mend


_COMPILED_FROM: weakref.WeakKeyDictionary[Any, str | None] = weakref.WeakKeyDictionary()


def renew(function: Any, state: str | None) -> bool:
    """Compile a numba function again, unless it is known to be from this `state` of its code and values."""
    is_unknown = is_jitted(function) and function not in _COMPILED_FROM and not function.stats.cache_path
    is_stale = is_unknown or _COMPILED_FROM.get(function, state) != state
    _COMPILED_FROM[function] = state
    if is_stale and function.overloads:
        function.recompile()
    return is_stale


def forget_received() -> None:
    """numba keeps a function that a worker has received, and would reuse it whatever it captures by now."""
    numba.core.dispatcher.Dispatcher._memo.clear()  # type: ignore[attr-defined]
