"""Calling a large kernel: compiled if that has been done before, and otherwise as Python until compiling pays."""

import collections
import contextlib
import functools
import signal
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .compiler import JIT, is_compiled, kind_of
from .jit import Function, kernel
from .pointers import freeze
from .stamp import states_in

_WORTH_COMPILING = 20.0  # seconds of uncompiled work; about what compiling the largest kernel takes
_ENOUGH_TO_JUDGE = 0.25  # seconds of it that are needed to foresee the rest
_spent: dict[str, float] = collections.defaultdict(float)  # uncompiled seconds in this process, by kernel


class Binding:
    """`call()` calls `function(*arguments)`, which returns an int."""

    def __init__(self, function: Function, *arguments: Any) -> None:
        self._function = function
        self._arguments = arguments
        self._seconds = 0.0
        self._kind, self._tag = kind_of(arguments)
        self._kernel = kernel(function, self._tag, by_address=True, states=tuple(states_in(arguments)))
        compiled = freeze(self._kernel, arguments)
        self.call = compiled or self._call_uncompiled
        self.may_compile = JIT and not compiled

    def _call_uncompiled(self) -> int:
        began = time.perf_counter()
        with _uninterrupted(), np.errstate(all="ignore"):
            code = int(self._function(*self._arguments))
        seconds = time.perf_counter() - began
        self._seconds += seconds
        _spent[self._tag] += seconds
        return code

    def compile_if_it_pays(self, done: float, *, at_once: bool = False) -> float:
        """`done` is the share of all the work that lies behind, or 0 if that is unknown. Returns the seconds taken."""
        if not self.may_compile:
            return 0.0
        foreseen = self._seconds * (1 / done - 1) if done > 0 and self._seconds > _ENOUGH_TO_JUDGE else 0.0
        # Many short runs, or one with no end in sight, will likely take as long again as they have so far.
        if not at_once and max(foreseen, _spent[self._tag]) < _WORTH_COMPILING:
            return 0.0
        began = time.perf_counter()
        if not is_compiled(self._kernel, self._kind.types):  # another process may have done it meanwhile
            _give_notice(self._kernel.stats.cache_path)
            self._kernel.compile(self._kind.types)
        self.call = freeze(self._kernel, self._arguments) or self.call
        self.may_compile = False
        return time.perf_counter() - began


@functools.cache
def _give_notice(cache_folder: str | None) -> None:
    """Once for all the processes that share a cache."""
    try:
        if cache_folder:
            Path(cache_folder, "notice-given").touch(exist_ok=False)
    except FileExistsError:
        return
    except OSError:
        pass
    print("moeadgm: compiling. Each search takes some seconds, once; `moeadgm compile` does all.", file=sys.stderr)


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C waits, as it does for compiled code, since it must not leave the arrays half changed."""
    if threading.current_thread() is not threading.main_thread() or not callable(signal.getsignal(signal.SIGINT)):
        yield
        return
    pressed: list[Any] = []
    handler = signal.signal(signal.SIGINT, lambda *details: pressed.append(details))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if pressed:
            signal.raise_signal(signal.SIGINT)
