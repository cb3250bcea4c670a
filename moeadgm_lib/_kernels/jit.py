"""How kernels are compiled. Every one of them also runs as plain Python, with NUMBA_DISABLE_JIT=1."""

import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.extending import overload, register_jitable
from numpy.typing import NDArray

Array = NDArray[Any]
Function = Callable[..., Any]
signed: Any = np.int64  # numba makes a float of anything that mixes signed and unsigned words

JIT = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]
_ROOT = Path(__file__).parents[1]
# Without reference counts a record of arrays costs nothing to pass. In return, kernels cannot allocate.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
INLINE: Any = {"forceinline": True, **_OPTIONS}

helper: Callable[[Function], Function] = register_jitable(**_OPTIONS)
inlined: Callable[[Function], Function] = register_jitable(**INLINE)
# numba copies a record that is returned, so a function that hands one out is pasted into its caller instead.
pasted: Callable[[Function], Function] = register_jitable(inline="always", **_OPTIONS)


@functools.cache
def _stamp() -> str:
    """A hash of every source file that can hold a kernel, or a constant that one reads."""
    texts = [path.read_bytes() for path in sorted(_ROOT.rglob("*.py"))]
    return hashlib.sha256(b"".join(texts)).hexdigest()[:12]


@functools.cache
def kernel(function: Function, tag: str = "") -> Any:
    """Compile a function that Python calls, and cache it on disk.

    Each `tag` gets its own files, since processes that add different signatures to one file can mix them up.
    """
    function = FunctionType(function.__code__, function.__globals__)
    # numba's own cache misses edits to a callee in another file, so the stamp joins the cache file's name.
    function.__qualname__ += f"_{tag}_" + _stamp()
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # there is no writable folder for a cache
        return numba.njit(**_OPTIONS)(function)


class _Notice(event.Listener):
    given = False

    def on_start(self, event: Any) -> None:
        if not self.given:
            print("moeadgm: compiling this search, which takes up to a minute and is then kept.", file=sys.stderr)
        self.given = True

    def on_end(self, event: Any) -> None:
        pass


def explaining_the_wait() -> Any:
    """A context that says so if numba has to compile, lest the first run seem to hang."""
    return event.install_listener("numba:compile", _Notice())


def method(name: str) -> Function:
    """A function that calls its first argument's method `name`, chosen at compile time."""

    def call(state: Any, *arguments: Any) -> Any:
        return getattr(state, name)(*arguments)

    @overload(call, strict=False, jit_options=INLINE)
    def _choose(state: Any, *arguments: Any) -> Any:
        return getattr(state.instance_class, name)

    return call


def scalars(integers: str, reals: str = "", length: int = 1) -> Array:
    """Records of named numbers that a kernel can change in place, all zero."""
    fields = [(name, "i8") for name in integers.split()] + [(name, "f8") for name in reals.split()]
    return np.zeros(length, _record_type(tuple(fields)))


@functools.cache
def _record_type(fields: tuple[tuple[str, str], ...]) -> np.dtype[Any]:
    return np.dtype((np.record, np.dtype(list(fields), align=True)))
