"""Checkpoints. A checkpoint is a journal of evaluations, not a copy of the search's state.

The search is deterministic, so running it again with the journal's answers brings it back to where it was.
That loses only evaluations in flight, holds no pickle, and survives changes to the search's inner layout.
"""

import json
import math
import os
import time
import weakref
from collections import defaultdict, deque
from pathlib import Path
from typing import Any

from .._kernels import Array, from_hex, to_hex
from . import files

VERSION = 1
Answer = Any  # a row of values, or the message of a failed evaluation


_LOCKS: weakref.WeakValueDictionary[Path, Any] = weakref.WeakValueDictionary()  # those that this process holds


class Journal:
    """Other processes are locked out. In this one the latest run has the file, as when a cell is run again."""

    def __init__(self, path: files.PathLike, *, only_reads: bool = False) -> None:
        from filelock import FileLock, Timeout

        self.path, self._token = Path(path).absolute(), object()
        self.header: dict[str, Any] = {}
        self.entries: list[tuple[str, Answer]] = []
        self.unused: dict[str, deque[Answer]] = defaultdict(deque)
        self._length, self._synced, real = 0, time.monotonic(), self.path.resolve()
        if only_reads:
            return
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

    def load(self) -> None:
        self.entries = []
        if self.path.exists() and (text := files.read_bytes(self.path, math.inf)):
            self._read(text)

    def _read(self, text: bytes) -> None:
        first, *lines = text.split(b"\n")
        with files.decoded(self.path, first, "checkpoint", VERSION) as header:
            self.header = header
        if not lines or not {"problem", "run", "algorithm", "inherited"} <= set(self.header):
            raise ValueError(f"{self.path}, line 1, is damaged. Choose another checkpoint file.")
        self._length = len(text) - len(lines.pop())  # a line with no end was being written when the run died
        for number, line in enumerate(lines, 2):
            try:
                string, answer = json.loads(line)
                from_hex([string], self.header["problem"]["n_bits"])
                self.entries.append((string, answer if isinstance(answer, str) else [float(value) for value in answer]))
            except (ValueError, TypeError):
                raise ValueError(f"{self.path}, line {number}, is damaged. Delete that line to go on.") from None

    def evaluated(self, count: int | None = None) -> list[tuple[Array, Answer]]:
        """The first `count` entries, with their strings as bits."""
        entries = self.entries[:count]
        strings: Any = from_hex([string for string, _ in entries], self.header["problem"]["n_bits"]) if entries else []
        return [(bits, answer) for bits, (_, answer) in zip(strings, entries, strict=True)]

    def begin(self, header: dict[str, Any], *, replays: bool) -> list[tuple[Array, Answer]]:
        """Take the file for this run. Returns the evaluations that it inherits; `recall` gives the others."""
        if not replays:  # this search would not propose the same strings, so it starts from all that was found
            self.header = header | {"inherited": len(self.entries)}
            text = files.encode("checkpoint", VERSION, self.header) + b"".join(_line(*entry) for entry in self.entries)
            files.write_atomically(self.path, text)
            self._length = len(text)
        self._lock.writer = self._token
        self.unused.clear()
        for string, answer in self.entries[self.header["inherited"] :]:
            self.unused[string].append(answer)
        inherited, self.entries = self.evaluated(self.header["inherited"]), []
        return inherited

    def recall(self, bits: Array) -> Answer | None:
        """The next stored answer for this string."""
        if (string := to_hex(bits)) not in self.unused:
            return None
        answer = self.unused[string].popleft()
        if not self.unused[string]:
            del self.unused[string]
        return answer

    def append(self, bits: Array, answer: Answer) -> None:
        if not self._has_file:
            raise ValueError(f"A later run has taken over the checkpoint {self.path}. Carry on with that one.")
        line = _line(to_hex(bits), answer)
        try:
            with open(self.path, "r+b") as file:
                file.seek(self._length)
                file.write(line)
                file.truncate()
                if time.monotonic() > self._synced + 1:
                    os.fsync(file.fileno())
                    self._synced = time.monotonic()
        except OSError as error:
            raise files.write_failure(self.path, error) from error
        self._length += len(line)


def _line(string: str, answer: Answer) -> bytes:
    return json.dumps([string, answer if isinstance(answer, str) else list(map(float, answer))]).encode() + b"\n"
