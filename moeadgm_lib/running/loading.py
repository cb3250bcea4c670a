"""Opening a saved result, or a checkpoint as one."""

import contextlib
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .. import checks
from ..history import checkpoint
from ..history.lines import EVALUATED, GIVEN, JournalLine
from ..history.trace import Trace
from ..problems.declaration import Declaration
from ..problems.record import Misfit, Record
from ..search.weights import PAPER_SUBPROBLEMS
from ..storage import files
from . import findings
from .result import VERSION, Result


def load_result(path: files.PathLike, *, maximize: bool | Sequence[bool] | None = None) -> Result:
    """Read what `Result.save` wrote in any release, or a checkpoint, even while its run goes on.

    maximize: needed only for a checkpoint of version 0.1.0, which does not hold the directions.
    """
    text = files.read_bytes(path, math.inf)
    if checkpoint.is_checkpoint(text):
        return _of_checkpoint(Path(path), maximize)
    with files.decoded(path, text, "result", VERSION) as content:
        return Result.from_dict(content, content["version"])


def _of_checkpoint(path: Path, maximize: bool | Sequence[bool] | None) -> Result:
    """With the records that fit the problem as it was last declared."""
    labels = None if maximize is None else {"maximize": checks.directions(maximize).tolist()}
    header, lines = checkpoint.read(path, labels)
    assert header is not None
    declaration = Declaration.labelled(header.labels)
    given = _records(lines, GIVEN, declaration)
    evaluated = _records(lines, EVALUATED, declaration)
    records = given + evaluated
    fields = declaration.result_fields(max((len(record.objectives) for record in records), default=0))
    trace = Trace.of(records, len(fields["names"]), declaration, first=1 - len(given))
    trace.generations[:] = np.maximum(0, (trace.evaluations - 1) // PAPER_SUBPROBLEMS)
    return Result(
        problem=header.problem,
        algorithm=header.algorithm,
        seed=header.run["seed"],
        evaluations=len(evaluated),
        generations=max(0, len(evaluated) // PAPER_SUBPROBLEMS - 1),
        stop_reason="unfinished",
        trace=trace,
        function=header.function,
        **fields,
        **findings.of_trace(trace, declaration),
    )


def _records(lines: list[JournalLine], state: str, declaration: Declaration) -> list[Record]:
    records = []
    for line in lines:
        if line.state == state and line.left_out is None:
            with contextlib.suppress(Misfit):
                records.append(declaration.fitted(line.record))
    return records
