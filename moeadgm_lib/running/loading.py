"""Opening a saved result, or a checkpoint as one."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .. import checks
from ..history import checkpoint
from ..history.fitting import Layout
from ..problems.answers import as_row
from ..search.weights import PAPER_SUBPROBLEMS
from ..storage import files
from . import findings
from .recorder import Late, Recorder
from .result import VERSION, Result
from .resuming import carried_over


def load_result(path: files.PathLike, *, maximize: bool | Sequence[bool] | None = None) -> Result:
    """Read what `Result.save` wrote in any release, or a checkpoint, even while its run goes on.

    maximize: needed only for a checkpoint of version 0.1.0, which does not hold the directions.
    """
    text = files.read_bytes(path, math.inf)
    if text.startswith(b'{"format":"moeadgm-checkpoint"'):
        return _of_checkpoint(Path(path), maximize)
    with files.decoded(path, text, "result", VERSION) as content:
        return Result.from_dict(content)


def _of_checkpoint(path: Path, directions: bool | Sequence[bool] | None) -> Result:
    """With the evaluations that fit the variables as they were last declared."""
    header, lines, _ = checkpoint.read(path)
    labels, n_bits = header.get("labels", {"maximize": directions}), header["problem"]["n_bits"]
    if labels["maximize"] is None:
        raise ValueError(f"{path} does not say which way its objectives go. Pass maximize=, as its problem has it.")
    records = carried_over(header, lines, Layout.labelled(n_bits, labels)).records
    answered = [(bits, answer) for bits, answer in records if answer is not None]
    width = next((len(answer) - 1 for _, answer in answered if not isinstance(answer, str)), 0)
    maximize = checks.directions(labels["maximize"], width or np.size(labels["maximize"]))

    recorder = Recorder(history=False, keep=True)
    for bits, answer in answered:
        recorder.note(bits, answer)
    strings = np.array([bits for bits, _ in answered], np.uint8).reshape(-1, n_bits)
    rows = np.array([as_row(answer, len(maximize)) for _, answer in answered], float).reshape(-1, len(maximize) + 1)
    late = Late(strings, rows, [answer for _, answer in answered])
    return Result(
        problem=header["problem"]["name"],
        n_bits=n_bits,
        algorithm=header["algorithm"],
        seed=header["run"]["seed"],
        evaluations=len(answered),
        generations=max(0, len(answered) // PAPER_SUBPROBLEMS - 1),
        stop_reason="unfinished",
        trace=recorder.traces(late, len(answered), None, maximize)["trace"],
        **findings.labelled(labels, maximize),
        **findings.recorded(recorder, findings.front(None, late, maximize)),
    )
