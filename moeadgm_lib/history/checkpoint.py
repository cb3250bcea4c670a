"""Checkpoints. A checkpoint is a journal of evaluations, not a copy of the search's state.

The search is deterministic, so running it again with the journal's answers brings it back to where it was.
That loses only evaluations in flight, holds no pickle, and survives changes to the search's inner layout.
This file knows the lines and the lock. What the lines mean is the business of running/history.py.
"""

import itertools
import json
import math
import os
import time
import weakref
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..storage import files

VERSION = 2
Line = list[Any]  # a string in hexadecimal; then its answer, unless it is only out; then any details

_LOCKS: weakref.WeakValueDictionary[Path, Any] = weakref.WeakValueDictionary()  # those that this process holds


def read(path: Path) -> tuple[dict[str, Any], list[Line], int]:
    """The header, the lines and their length in bytes. An empty header means that there is no file yet."""
    text = files.read_bytes(path, math.inf) if path.exists() else b""
    if not text:
        return {}, [], 0
    first, *rest = text.split(b"\n")
    with files.decoded(path, first, "checkpoint", VERSION) as header:
        pass
    if not rest or not {"problem", "run", "algorithm", "inherited"} <= set(header):
        raise ValueError(f"{path}, line 1, is damaged. Choose another checkpoint file.")
    length = len(text) - len(rest.pop())  # a line with no end was being written when the run died

    sizes = [itertools.repeat(part["n_bits"], part["lines"]) for part in header.get("earlier", [])]
    n_bits = itertools.chain(*sizes, itertools.repeat(header["problem"]["n_bits"]))
    lines = []
    for number, line in enumerate(rest, 2):
        try:
            lines.append(_checked(json.loads(line), next(n_bits)))
        except (ValueError, TypeError, LookupError):
            raise ValueError(f"{path}, line {number}, is damaged. Delete that line to go on.") from None
    return header, lines, length


def _checked(line: Line, n_bits: int) -> Line:
    if len(bytes.fromhex(line[0])) != (n_bits + 7) // 8:
        raise ValueError("a string of another length")
    if len(line) > 1 and not isinstance(line[1], str):
        line[1] = list(map(float, line[1]))
    return line


class Journal:
    """Other processes are locked out. In this one the latest run has the file, as when a cell is run again."""

    def __init__(self, path: files.PathLike) -> None:
        from filelock import FileLock, Timeout

        self.path, self._token = Path(path).absolute(), object()
        self._length, self._synced = 0, time.monotonic()
        real = self.path.resolve()
        self._lock = _LOCKS.setdefault(real, FileLock(real.with_name(f".{real.name}.lock"), thread_local=False))
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            raise ValueError(f"Another process is using {path}. Wait for it, or choose another checkpoint.") from None
        except OSError as error:
            raise files.write_failure(self.path, error) from error

    def close(self) -> None:
        if self._lock:
            self._lock.release(force=self._has_file)
        self._lock = None

    @property
    def is_closed(self) -> bool:
        return self._lock is None

    @property
    def _has_file(self) -> bool:
        return getattr(self._lock, "writer", None) is self._token

    def read(self) -> tuple[dict[str, Any], list[Line]]:
        header, lines, self._length = read(self.path)
        return header, lines

    def take(self) -> None:
        """From now on this run appends to the file, and no earlier one of this process."""
        self._lock.writer = self._token

    def rewrite(self, header: dict[str, Any], lines: Iterable[Line]) -> None:
        text = files.encode("checkpoint", VERSION, header | {"version": VERSION}) + b"".join(map(_encoded, lines))
        files.write_atomically(self.path, text)
        self._length = len(text)

    def append(self, line: Line) -> None:
        if not self._has_file:
            raise ValueError(f"A later run has taken over the checkpoint {self.path}. Carry on with that one.")
        text = _encoded(line)
        try:
            with open(self.path, "r+b") as file:
                file.seek(self._length)
                file.write(text)
                file.truncate()
                if time.monotonic() > self._synced + 1:
                    os.fsync(file.fileno())
                    self._synced = time.monotonic()
        except OSError as error:
            raise files.write_failure(self.path, error) from error
        self._length += len(text)


def _encoded(line: Line) -> bytes:
    return json.dumps(line).encode() + b"\n"
