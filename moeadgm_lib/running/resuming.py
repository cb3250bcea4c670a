"""Whether a checkpoint belongs to a run, and how that run carries on from it.

The file's lines come in *sections*. The header's `earlier` gives the layout and the length of each but the last,
which has the header's own. The first `inherited` lines are starting solutions, and the search replays the others.
"""

import json
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

from .._kernels import Array, to_hex
from ..core.contract import Algorithm
from ..history import rechecking
from ..history.checkpoint import VERSION, Journal, Line
from ..history.fitting import Carried, Layout, Record, answer_in, as_line, carry, key_of, records_in, same_defaults
from ..paper import EDITION, was_revised
from ..problems.answers import Answer
from ..problems.base import BaseProblem
from ..problems.function import Problem
from ..problems.items import storable
from ..storage import files
from ..storage.fingerprint import NoFingerprint
from .options import Options

Header = dict[str, Any]
_START_AGAIN = "Use another checkpoint file, or delete this one to start again."
_TRUST = "If its values still stand, pass trust_checkpoint=True."


def _layout(header: Header) -> Layout:
    return Layout.labelled(header["problem"]["n_bits"], header.get("labels", {}))


def _sections(header: Header, lines: list[Line]) -> Iterator[tuple[Layout, list[Line]]]:
    start = 0
    for section in header.get("earlier", []):
        yield Layout.labelled(section["n_bits"], section["labels"]), lines[start : start + section["lines"]]
        start += section["lines"]
    yield _layout(header), lines[start:]


def carried_over(header: Header, lines: list[Line], layout: Layout) -> Carried:
    carried = Carried()
    for old, part in _sections(header, lines):
        carry(records_in(part, old.n_bits), old, layout, carried)
    return carried


class Checkpoint:
    """A run's checkpoint. `resume` gives what the run starts from, and `recall` the answers that it replays."""

    def __init__(self, path: files.PathLike, problem: BaseProblem) -> None:
        self._journal, self._problem = Journal(path), problem
        self.path = self._journal.path
        self._unused: dict[str, list[Line]] = {}
        try:
            self._header, self._lines = self._journal.read()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._journal.close()

    @property
    def is_closed(self) -> bool:
        return self._journal.is_closed

    @property
    def seed(self) -> int | None:
        return self._header["run"]["seed"] if self._header else None

    @property
    def has_unused(self) -> bool:
        return bool(self._unused)

    def append(self, bits: Array, answer: Answer | None) -> None:
        self._journal.append(as_line(Record(bits, answer)))

    def recall(self, bits: Array) -> Answer | None:
        """The next stored answer for this string."""
        string = to_hex(bits)
        if string not in self._unused:
            return None
        lines = self._unused[string]
        return answer_in(lines.pop(0) if len(lines) > 1 else self._unused.pop(string)[0])

    def resume(self, new: Header, options: Options, evaluate: rechecking.Evaluate) -> tuple[list[Record], list[Array]]:
        """The records to start from, and the failed strings to try again. A file that is refused stays as it is."""
        old, layout = self._header, Layout.of(self._problem)
        if not old:
            return self._begin(new, replays=False), []
        self._check_problem(new, layout, trust=options.trust_checkpoint)
        is_unchanged = _layout(old).equals(layout) and same_defaults(*(_defaults(each) for each in (old, new)))
        replays = self._takes_the_same_path(new, is_unchanged) and not options.asynchronous

        has_other_data = old["problem"]["data"] != new["problem"]["data"]
        retries = options.retry_failures and any(map(_is_failure, self._lines))
        if not is_unchanged or has_other_data or retries:
            carried = carried_over(old, self._lines, layout)
            if not is_unchanged and (carried.is_renamed or not options.trust_checkpoint):
                self._check_values(carried, evaluate, f"The declaration of {self._problem.name} has changed")
            elif has_other_data and not options.trust_checkpoint:
                cause = f"A value that {self._problem.name} captures has changed"
                advice = "Its evaluations are used as long as a few of them still hold."
                warnings.warn(f"{cause} since {self.path} was begun. {advice}", stacklevel=5)
                self._check_values(carried, evaluate, cause)
        if not is_unchanged:
            rest = " Those stay in the file." if carried.left else ""
            print(f"moeadgm: {carried.sentence(self.path.name)}{rest}", file=sys.stderr)

        earlier = list(old.get("earlier", []))
        if not _layout(old).equals(layout):
            count = len(self._lines) - sum(section["lines"] for section in earlier)
            earlier.append({"n_bits": old["problem"]["n_bits"], "labels": old.get("labels", {}), "lines": count})
        new = new | {"earlier": earlier}
        if not retries:
            return self._begin(new, replays=replays), []
        failed = [record.bits for record in carried.records if isinstance(record.answer, str)]
        self._drop(new, [_is_failure(line) for line in self._lines])
        return self._begin(new, replays=False), failed

    def restart(self) -> list[Record]:
        """Give up replaying, and start from all that the file holds."""
        self._header, self._lines = self._journal.read()
        return self._begin(self._header, replays=False)

    def _begin(self, header: Header, *, replays: bool) -> list[Record]:
        if replays and self._header["version"] < VERSION:
            self._journal.rewrite(self._header, self._lines)
        if not replays:
            self._drop(header, _no_longer_out(header, self._lines, Layout.of(self._problem)))
            self._header = header | {"inherited": len(self._lines)}
            self._journal.rewrite(self._header, self._lines)
        self._journal.take()
        inherited, self._unused = self._header["inherited"], {}
        for line in self._lines[inherited:]:
            if len(line) > 1:
                self._unused.setdefault(line[0], []).append(line)
        records = carried_over(self._header, self._lines[:inherited], Layout.of(self._problem)).records
        self._lines = []
        return records

    def _drop(self, header: Header, dropped: list[bool]) -> None:
        start, shortened = 0, []
        for section in header.get("earlier", []):
            end = start + section["lines"]
            shortened.append(section | {"lines": section["lines"] - sum(dropped[start:end])})
            start = end
        header["earlier"] = [section for section in shortened if section["lines"]]
        self._lines = [line for line, is_dropped in zip(self._lines, dropped, strict=True) if not is_dropped]

    def _check_problem(self, new: Header, layout: Layout, *, trust: bool) -> None:
        before, now, problem = self._header["problem"], new["problem"], self._problem
        old = _layout(self._header)
        is_same = before["code"] == now["code"]
        if isinstance(problem, Problem) and "labels" in self._header:
            facts = old.n_bits, old.maximize, old.encoding
            is_same |= before.get("function") == now["function"] or before["code"] == problem.key_under(*facts)
        if isinstance(problem, Problem) and problem.function is None:
            is_same &= before["name"] == now["name"]  # which is all that it has
        cause = f"{self.path} belongs to another problem: {before['name']}, with {before['n_bits']} bits."
        if not old.suits(layout):
            raise ValueError(f"{cause} {_START_AGAIN}")
        if not trust and not (is_same and old.has_directions_of(layout)):
            raise ValueError(f"{cause} {_START_AGAIN} {_TRUST}")

    def _takes_the_same_path(self, new: Header, is_unchanged: bool) -> bool:
        """False for other variables, another batch size, or a later release. Another search is refused."""
        old = self._header
        before, now = old["algorithm"], new["algorithm"]
        may_change = ["batch_size"] if is_unchanged else ["batch_size", "initial"]  # whose strings change with them
        changed = [
            name for name, value in old["run"].items() if new["run"].get(name) != value and name not in may_change
        ]
        if before["name"] != now["name"]:
            is_successor = new["default"] and old.get("default")
        else:
            is_successor = before["revision"] != now["revision"] or was_revised(before, now, old.get("readings", 1))
        if not _within(before, now) and not is_successor:
            changed.append("algorithm")
        if changed:
            raise ValueError(
                f"The checkpoint {self.path} was made with another {' and '.join(changed)}. {_START_AGAIN}"
            )
        return is_unchanged and _within(before, now) and old["run"] == new["run"]

    def _check_values(self, carried: Carried, evaluate: rechecking.Evaluate, change: str) -> None:
        if fault := rechecking.fault_in(carried.records, self._problem, evaluate):
            raise ValueError(f"{change} since {self.path} was begun, and {fault}. {_START_AGAIN} {_TRUST}")


def header_of(problem: BaseProblem, algorithm: Algorithm, run: dict[str, Any], *, is_default: bool) -> Header:
    """`run` holds the settings that decide the search's path."""
    try:
        data = problem.key()
    except NoFingerprint:
        data = None
    code = problem.key(code_only=True)
    function = problem.function_key(code_only=True) if isinstance(problem, Problem) else code
    labels = problem.labels() | ({"defaults": problem.encoding.defaults()} if problem.encoding else {})
    header = {
        "problem": {"name": problem.name, "n_bits": problem.n_bits, "code": code, "function": function, "data": data},
        "labels": storable(labels),
        "algorithm": algorithm.describe(exact=False),
        "default": is_default,
        "readings": EDITION,
        "run": run,
    }
    plain: Header = json.loads(json.dumps(header, default=repr))
    return plain


def _defaults(header: Header) -> Any:
    return header.get("labels", {}).get("defaults")


def _is_failure(line: Line) -> bool:
    return len(line) > 1 and isinstance(line[1], str)


def _no_longer_out(header: Header, lines: list[Line], layout: Layout) -> list[bool]:
    """For each line: whether it says that a solution is out, which a later line has answered."""
    if all(len(line) > 1 for line in lines):
        return [False] * len(lines)
    keys: list[bytes | None] = []
    for old, part in _sections(header, lines):
        for record in records_in(part, old.n_bits):
            carried = Carried()
            carry([Record(record.bits, None)], old, layout, carried)
            keys.append(key_of(carried.records[0].bits) if carried.records else None)
    answers: Counter[bytes | None] = Counter()
    dropped = []
    for key, line in zip(reversed(keys), reversed(lines), strict=True):
        is_answered = len(line) == 1 and (key is None or answers[key] > 0)
        answers[key] += 1 if len(line) > 1 else -is_answered
        dropped.append(is_answered)
    return dropped[::-1]


def _within(old: Any, new: Any) -> bool:
    """Whether the settings agree, apart from any that a later release has added."""
    if isinstance(old, dict) and isinstance(new, dict):
        return all(_within(value, new.get(name)) for name, value in old.items())
    return bool(old == new)
