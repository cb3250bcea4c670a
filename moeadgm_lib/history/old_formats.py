"""Reading what releases up to 0.3.0 stored. They kept every solution as bits, and every objective by its place."""

import dataclasses
import itertools
import json
from pathlib import Path
from typing import Any

import numpy as np

from .._kernels import Array, from_hex, to_hex, to_text
from ..problems.base import BaseProblem
from ..problems.declaration import Declaration, as_text, objective_names
from ..problems.encoding import Encoding
from ..problems.function import Problem
from ..problems.record import Record, Stored, failure
from ..storage.fingerprint import NoFingerprint, fingerprint
from .lines import DAMAGE, OUT, Header, JournalLine
from .snapshot import Snapshot


def _former_encoding(variables: dict[str, Any]) -> Encoding:
    """The bits of an Integer counted evenly, whatever its scale."""
    evenly = {name: each | {"log": False} for name, each in variables.items() if each["kind"] == "Integer"}
    return Encoding.described(variables | evenly)


# Checkpoints of versions 1 and 2


def read_checkpoint(
    path: Path, old: dict[str, Any], texts: list[bytes], labels: dict[str, Any] | None
) -> tuple[Header, list[JournalLine]]:
    """`labels` serve for a file of release 0.1.0, which has none."""
    n_bits = old["problem"]["n_bits"]
    labels = old.get("labels", labels)
    if labels is None:
        raise ValueError(f"{path} does not say which way its objectives go. Pass maximize=, as its problem has it.")
    if "labels" not in old:
        labels = labels | {"variables": None}

    # Each former declaration has a section of the lines.
    sections = [itertools.repeat(_Section(**each), each["lines"]) for each in old.get("earlier", [])]
    last = _Section(n_bits, labels)
    lines = []
    for number, (text, section) in enumerate(zip(texts, itertools.chain(*sections, itertools.repeat(last))), 2):  # noqa: B905
        try:
            if text.strip():
                lines.append(section.line(json.loads(text)))
        except DAMAGE:
            raise ValueError(f"{path}, line {number}, is damaged. Empty that line, and keep its line break.") from None
    if any(line.record.constraints or 0 < line.record.violation < np.inf for line in lines):
        lines = _with_returned_constraints(lines)

    header = Header(
        problem=old["problem"]["name"],
        labels=labels | {"n_bits": Encoding.described(labels["variables"]).n_bits if last.has_variables else n_bits},
        function=None,
        algorithm=old["algorithm"],
        default=old.get("default", False),
        readings=old.get("readings", 1),
        run={name: value for name, value in old["run"].items() if name != "initial"},
        inherited=old["inherited"],
        hashes=old["problem"],
    )
    return header, lines


def _with_returned_constraints(lines: list[JournalLine]) -> list[JournalLine]:
    return [line._replace(record=line.record._replace(returned_constraints=True)) for line in lines]


class _Section:
    def __init__(self, n_bits: int, labels: dict[str, Any], lines: int = 0) -> None:
        self.has_variables = bool(labels.get("variables"))
        encoding = _former_encoding(labels["variables"]) if self.has_variables else None
        self._declaration = Declaration(n_bits, True, labels.get("names"), labels.get("bit_names"), encoding)

    def _solution(self, string: str) -> Stored:
        declaration = self._declaration
        bits = from_hex([string], declaration.n_bits)
        return declaration.stored((declaration.encoding.decode(bits) if declaration.encoding else bits)[0])

    def line(self, parts: list[Any]) -> JournalLine:
        """[string] if it is out, [string, message] if it failed, or else [string, row] and any details."""
        solution = self._solution(parts[0])
        if len(parts) == 1:
            return JournalLine(Record(solution), OUT)
        if isinstance(parts[1], str):
            return JournalLine(failure(solution, parts[1] or "failed"))
        *objectives, violation = map(float, parts[1])
        names = self._declaration.objectives(len(objectives))
        if len(names) != len(objectives):
            names = Declaration(1, True).objectives(len(objectives))
        details = parts[2] if len(parts) > 2 else {}
        constraints = details.get("constraints", {})
        extras = details.get("extras", {})
        return JournalLine(Record(solution, names, tuple(objectives), violation, constraints, extras))


def beside_today(
    header: Header, lines: list[JournalLine], problem: BaseProblem, today: Snapshot | None
) -> tuple[Header, list[JournalLine]]:
    """With what an old checkpoint does not say, but today's problem shows."""
    if header.hashes is None or today is None or not isinstance(problem, Problem):
        return header, lines
    function = _function_of(header.hashes, header.labels, problem, today)
    if problem.returns_constraints and not (function and today.edits_since(function)):
        lines = _with_returned_constraints(lines)
    return dataclasses.replace(header, function=function), lines


def _function_of(hashes: dict[str, Any], labels: dict[str, Any], problem: Problem, today: Snapshot) -> Snapshot | None:
    """As much of an old checkpoint's function as its hashes tell, by setting them beside today's.

    None is a function that may capture other values.
    """
    variables = problem.encoding.describe() if problem.encoding else None
    declarations = [(hashes["n_bits"], labels["maximize"], each) for each in (labels.get("variables"), variables)]

    def matches(name: str) -> bool:
        try:
            return any(hashes[name] == problem.key_under(*each, code_only=name == "code") for each in declarations)
        except NoFingerprint:
            return hashes[name] is None

    functions = [problem.function, problem.constraints, problem.repair]
    code_alone = fingerprint([[problem.returns_constraints, problem.version], functions], code_only=True)
    if not matches("code") and hashes.get("function") != code_alone:
        return dataclasses.replace(today, code={"kind": "another"})
    return today if matches("data") else None


# Results of version 1


def upgraded_result(old: dict[str, Any]) -> dict[str, Any]:
    """As version 2 holds it."""
    result = dict(old)
    result["names"] = list(objective_names(old["names"], len(old["maximize"]), list(old.get("variables") or ())))
    for name in ("trace", "kept"):
        if old.get(name) and old[name]["bits"] is not None:
            result[name] = _with_sources(old[name], old)
    return _with_values(result) if old.get("variables") else result


def _with_sources(trace: dict[str, Any], result: dict[str, Any]) -> dict[str, Any]:
    trace = dict(trace)
    count = len(trace["bits"])
    if result["failures"]:
        messages = dict(result["failures"])
        has_failed = np.isnan(np.array(trace["values"], float).reshape(-1, count)).all(axis=0)
        strings = map(to_text, from_hex(trace["bits"], result["n_bits"]))
        pairs = zip(strings, has_failed, strict=True)
        trace["error"] = [(messages.get(string) or "failed") if failed else None for string, failed in pairs]
    if trace.get("constraints") or any(0 < violation < np.inf for violation in trace["violations"]):
        trace["returned_constraints"] = [True] * count
    return trace


def _with_values(result: dict[str, Any]) -> dict[str, Any]:
    former = _former_encoding(result["variables"])
    today = Encoding.described(result["variables"])

    def decoded(strings: list[str]) -> list[Any]:
        return former.decode(from_hex(strings, former.n_bits))

    for name in ("trace", "kept"):
        if result.get(name) and result[name]["bits"] is not None:
            result[name] = result[name] | {"solution": decoded(result[name]["bits"]), "bits": None}
    result["front_choices"] = decoded(result["solutions"])
    result["solutions"] = list(map(to_hex, today.encode(result["front_choices"])))
    if result["least_violating"] is not None:
        [result["least_violating_choice"]] = decoded([result["least_violating"]])
        result["least_violating"] = to_hex(today.encode([result["least_violating_choice"]])[0])
    failed = decoded([to_hex(np.array(list(string), np.uint8)) for string, _ in result["failures"]])
    result["failures"] = sorted(zip(map(as_text, failed), (message for _, message in result["failures"]), strict=True))
    return result if today.n_bits == former.n_bits else _with_wider_genes(result, former.widths, today.widths)


def _with_wider_genes(result: dict[str, Any], former: Array, today: Array) -> dict[str, Any]:
    """What a search has learned of a gene's bits stays with that gene."""
    added = np.cumsum(today - former) - (today - former)
    places = np.arange(former.sum()) + np.repeat(added, former)
    result["n_bits"] = int(today.sum())
    if result["links"] is not None:
        first, second, counts = result["links"]
        result["links"] = [places[first].tolist(), places[second].tolist(), counts]
    for subproblem, counts in (result["edge_counts"] or {}).items():
        wider = np.zeros((result["n_bits"], result["n_bits"]), np.int64)
        wider[np.ix_(places, places)] = counts
        result["edge_counts"][subproblem] = wider.tolist()
    return result
