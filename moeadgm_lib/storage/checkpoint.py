"""Checkpoints. A checkpoint is a journal of evaluations, not a copy of the search's state.

The search is deterministic, so running it again with the journal's answers brings it back to where it was.
That loses only evaluations in flight, holds no pickle, and survives changes to the search's inner layout.
"""

import json
import math
import os
import time
import warnings
from collections import defaultdict, deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._kernels.bitstrings import from_hex, to_hex
from .._kernels.jit import Array
from . import files

VERSION = 1
Answer = Any  # a row of values, or the message of a failed evaluation


class Journal:
    def __init__(self, path: files.PathLike) -> None:
        self.path = Path(path)
        self.header: dict[str, Any] = {}
        self.entries: list[tuple[str, Answer]] = []
        self.inherited: list[tuple[Array, Answer]] = []
        self.unused: dict[str, deque[Answer]] = defaultdict(deque)
        self._length, self._synced = 0, time.monotonic()
        if self.path.exists() and (text := files.read_bytes(self.path, math.inf)):
            self._read(text)

    def _read(self, text: bytes) -> None:
        first, *lines = text.split(b"\n")
        self.header = files.decode(self.path, first, "checkpoint", VERSION)
        if not lines or not {"problem", "run", "algorithm", "inherited"} <= set(self.header):
            raise ValueError(f"{self.path}, line 1, is damaged. Choose another checkpoint file.")
        self._length = len(text) - len(lines.pop())  # a line with no end was being written when the run died
        for number, line in enumerate(lines, 2):
            try:
                string, answer = json.loads(line)
                from_hex([string], self.header["problem"]["n_bits"])
                self.entries.append((string, answer if isinstance(answer, str) else [float(value) for value in answer]))
            except (ValueError, TypeError):
                raise ValueError(
                    f"{self.path}, line {number}, is damaged. Delete that line to continue without it."
                ) from None

    def begin(self, header: dict[str, Any], was_revised: Callable[..., bool], *, trust: bool) -> None:
        """Start a new file, or check that the old one belongs to this run. `was_revised` is that of paper.py."""
        header = json.loads(json.dumps(header)) | {"inherited": self.header.get("inherited", 0)}
        is_new = not self.header
        if not is_new:
            self._compare(header, was_revised, trust)
        if is_new or header["algorithm"] != self.header["algorithm"]:
            # Another release would not propose the same strings, so it starts from all that was found.
            header["inherited"] = len(self.entries)
            text = files.encode("checkpoint", VERSION, header) + b"".join(_line(*entry) for entry in self.entries)
            files.write_atomically(self.path, text)
            self._length = len(text)
        n_bits, count = header["problem"]["n_bits"], header["inherited"]
        self.inherited = [(from_hex([string], n_bits)[0], answer) for string, answer in self.entries[:count]]
        for string, answer in self.entries[count:]:
            self.unused[string].append(answer)
        self.entries = []

    def _compare(self, new: dict[str, Any], was_revised: Callable[..., bool], trust: bool) -> None:
        old, fix = self.header, "Use another checkpoint file, or delete this one to start again."
        before, now = old["problem"], new["problem"]
        if before["n_bits"] != now["n_bits"] or (before["code"] != now["code"] and not trust):
            edited = " If you only edited the function and its values stand, pass trust_checkpoint=True."
            raise ValueError(
                f"{self.path} belongs to another problem: {before['name']}, with {before['n_bits']} bits. "
                + fix
                + (edited if before["n_bits"] == now["n_bits"] else "")
            )
        changed = [name for name, value in old["run"].items() if new["run"].get(name) != value]
        same_release = old["algorithm"]["revision"] == new["algorithm"]["revision"]
        same_kind = old["algorithm"]["name"] == new["algorithm"]["name"]
        same_path = same_kind and same_release and _within(old["algorithm"], new["algorithm"])
        if not same_kind:
            is_successor = new["default"] and old.get("default")
        else:
            is_successor = not same_release or was_revised(old["algorithm"], new["algorithm"], old.get("readings", 1))
        if not same_path and not is_successor:
            changed.append("algorithm")
        if changed:
            raise ValueError(f"The checkpoint {self.path} was made with another {' and '.join(changed)}. {fix}")
        if same_path:
            new["algorithm"] = old["algorithm"]
        if before["data"] != now["data"] and not trust:
            warnings.warn(
                f"A value that {now['name']} captures has changed since {self.path} was begun. "
                "Its evaluations are used all the same; delete it if they no longer hold.",
                stacklevel=5,
            )

    def recall(self, bits: Array) -> Answer | None:
        """The next stored answer for this string."""
        if (string := to_hex(bits)) not in self.unused:
            return None
        answer = self.unused[string].popleft()
        if not self.unused[string]:
            del self.unused[string]
        return answer

    def append(self, bits: Array, answer: Answer) -> None:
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


def _within(old: Any, new: Any) -> bool:
    """Whether the settings agree, apart from any that a later release has added."""
    if isinstance(old, dict) and isinstance(new, dict):
        return all(_within(value, new.get(name)) for name, value in old.items())
    return bool(old == new)


def _line(string: str, answer: Answer) -> bytes:
    return json.dumps([string, answer if isinstance(answer, str) else list(map(float, answer))]).encode() + b"\n"
