"""Checkpoints. A checkpoint is a journal of evaluations, not a copy of the search's state.

The search is deterministic, so running it again with the journal's answers brings it back to where it was.
That loses only evaluations in flight, holds no pickle, and survives changes to the search's inner layout.
This file knows the file and its lock. What a line says is in lines.py.
"""

import codecs
import math
import os
import time
import uuid
import weakref
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..storage import files
from . import old_formats
from .lines import DAMAGE, VERSION, Header, JournalLine

_LOCKS: weakref.WeakValueDictionary[Path, Any] = weakref.WeakValueDictionary()  # those that this process holds


class OwnCheckpoint(type(Path())):  # type: ignore[misc]
    """A file that a notebook has chosen, and of which its user knows nothing. It is never refused."""

    @classmethod
    def named(cls, folder: Path, name: str) -> "OwnCheckpoint":
        """A new one."""
        return cls(folder, f"{name}-{uuid.uuid4().hex[:12]}.jsonl")

    def set_aside(self) -> None:
        self.rename(self.named(self.parent, self.stem.rpartition("-")[0]))


def is_checkpoint(text: bytes) -> bool:
    return text.removeprefix(codecs.BOM_UTF8).startswith(b'{"format":"moeadgm-checkpoint"')


def read(path: Path, labels: dict[str, Any] | None = None) -> tuple[Header | None, list[JournalLine]]:
    """No header means that there is no file yet. `labels` serve for a file of release 0.1.0, which has none."""
    text = files.read_bytes(path, math.inf) if path.exists() else b""
    if not text:
        return None, []
    first, *texts = text.split(b"\n")
    with files.decoded(path, first, "checkpoint", VERSION) as content:
        if content["version"] == VERSION:
            header = Header.from_dict(content)
        elif not {"problem", "run", "algorithm", "inherited"} <= set(content):
            raise KeyError("its first line")
    if texts and not files.is_json(texts[-1]):
        texts.pop()  # it has no end, and was being written when the run died
    if content["version"] < VERSION:
        return old_formats.read_checkpoint(path, content, texts, labels)
    lines = []
    for number, line in enumerate(texts, 2):
        try:
            if line.strip():
                lines.append(JournalLine.decoded(line))
        except DAMAGE:
            raise ValueError(f"{path}, line {number}, is damaged. Delete that line to go on.") from None
    return header, lines


class Journal:
    """Other processes are locked out. In this one the latest run has the file, as when a cell is run again."""

    def __init__(self, path: files.PathLike) -> None:
        from filelock import FileLock, Timeout

        self.path = Path(path).absolute()
        self.name = "this notebook's checkpoint" if isinstance(path, OwnCheckpoint) else str(path)
        self._token = object()
        self._length = 0
        self._synced = time.monotonic()
        real = self.path.resolve()
        self._lock = _LOCKS.setdefault(real, FileLock(real.with_name(f".{real.name}.lock"), thread_local=False))
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            cause = f"Another process is using {self.name}."
            raise ValueError(f"{cause} Wait for it, or choose another checkpoint.") from None
        except OSError as error:
            raise files.write_failure(self.path, error) from error

    def close(self) -> None:
        if self._lock:
            self._lock.release(force=self.has_file)
        self._lock = None

    @property
    def is_closed(self) -> bool:
        return self._lock is None

    @property
    def has_file(self) -> bool:
        return getattr(self._lock, "writer", None) is self._token

    def rewrite(self, header: Header, lines: Iterable[JournalLine]) -> None:
        """From now on this run appends to the file, and no earlier one of this process."""
        self._write(header, b"".join(line.encoded() for line in lines))
        self._lock.writer = self._token

    def replace_header(self, header: Header) -> None:
        text = files.read_bytes(self.path, math.inf)[: self._length]
        self._write(header, text.partition(b"\n")[2])

    def _write(self, header: Header, lines: bytes) -> None:
        text = files.encode("checkpoint", VERSION, header.to_dict()) + lines
        files.write_atomically(self.path.resolve(), text)
        self._length = len(text)

    def append(self, line: JournalLine) -> None:
        if not self.has_file:
            raise ValueError(f"A later run has taken over {self.name}. Carry on with that one.")
        text = line.encoded()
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
