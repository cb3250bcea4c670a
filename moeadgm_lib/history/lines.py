"""What a checkpoint consists of: a header, and lines that each stand alone."""

import dataclasses
import json
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from ..problems.record import Record, failure
from .snapshot import Snapshot

VERSION = 3

# What a line says of its solution
EVALUATED = "evaluated"
GIVEN = "given"  # it came with its values, and is no evaluation of this run
OUT = "out"  # it has been asked for, and waits for its values
WITHDRAWN = "withdrawn"  # it no longer waits


@dataclass(frozen=True)
class Header:
    problem: str  # its name
    labels: dict[str, Any]  # its declaration, as it last was
    function: Snapshot | None
    algorithm: dict[str, Any]
    default: bool  # whether the user left the algorithm to us
    readings: int  # their edition
    run: dict[str, Any]  # the seed, and the other options that decide the search's path
    inherited: int = 0  # so many evaluations are starting solutions, and the search replays the others
    in_python: dict[str, Any] | None = None  # hashes of the settings and the code of the user's own algorithm
    hashes: dict[str, Any] | None = None  # by which versions 1 and 2 knew the function

    def to_dict(self) -> dict[str, Any]:
        content = dataclasses.asdict(self)
        del content["hashes"]
        return content

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        content = {each.name: stored[each.name] for each in dataclasses.fields(cls) if each.name in stored}
        if content["function"] is not None:
            content["function"] = Snapshot(**content["function"])
        return cls(**content)


class JournalLine(NamedTuple):
    """`left_out` is None while the line fits the declaration. Otherwise it is 0, or another number for each set of
    lines of which none could be checked when they were left out.
    """

    record: Record  # with a stored solution
    state: str = EVALUATED
    left_out: int | None = None

    def encoded(self) -> bytes:
        record = self.record
        content = {
            "objectives": dict(zip(record.names, record.objectives, strict=True)),
            "error": record.error,
            "violation": record.objectives and record.violation,
            "constraints": record.constraints,
            "extras": record.extras,
            "told": record.is_told,
            "returned_constraints": record.returned_constraints,
        }
        content = {"solution": record.solution} | {name: part for name, part in content.items() if part}
        if self.state != EVALUATED:
            content["state"] = self.state
        if self.left_out is not None:
            content["left_out"] = self.left_out
        return _ENCODER.encode(content).encode(errors="backslashreplace") + b"\n"

    @classmethod
    def decoded(cls, text: bytes) -> Self:
        """Raises one of `DAMAGE`."""
        content = json.loads(text)
        solution = content["solution"]
        if isinstance(solution, str):
            bytes.fromhex(solution)
        state = content.get("state", EVALUATED)
        is_told = content.get("told", False)
        if state in (OUT, WITHDRAWN):
            record = Record(solution)
        elif "error" in content:
            record = failure(solution, content["error"], is_told=is_told)
        else:
            record = Record(
                solution,
                tuple(content["objectives"]),
                tuple(map(float, content["objectives"].values())),
                float(content.get("violation", 0)),
                content.get("constraints", _NOTHING),
                content.get("extras", _NOTHING),
                is_told=is_told,
                returned_constraints=content.get("returned_constraints", False),
            )
        return cls(record, state, content.get("left_out"))


DAMAGE = (ValueError, TypeError, LookupError, AttributeError)
_ENCODER = json.JSONEncoder(ensure_ascii=False)
_NOTHING: dict[str, Any] = {}
