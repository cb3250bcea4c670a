"""Fronts in plain text or CSV."""

import re

import numpy as np
from numpy.typing import ArrayLike

from .._kernels.jit import Array
from ..points import nondominated
from ..storage import files
from .readers import is_mobkp, read_problem
from .text import Line, Source, is_number

_NOT_OBJECTIVES = ("", "#", "id", "index", "no", "unnamed: 0", "bits", "solution")


def read_front(path: files.PathLike, *, maximize: ArrayLike | None = None, decimal: str | None = None) -> Array:
    """Read a front: one point a line, below an optional title, header or count.

    maximize: if given, keep only the non-dominated points. A file of several runs, each opened by
        'Length of the list = N', is always merged so, and is taken to maximise unless this says otherwise.
    decimal: "." or ",", for a file in which a number such as 1,234 could mean either.
    """
    source = Source(path, decimal)
    if is_mobkp(source) and len(source.lines) > 3:
        if (points := read_problem(path, decimal=decimal).pareto_front) is None:
            raise ValueError(f"{path} is a knapsack instance that lists no front.")
    elif openings := [
        index
        for index, line in enumerate(source.lines)
        if re.match(r"\W*length\W+of\W+the\W+list", line.text, re.IGNORECASE)
    ]:
        ends = [*openings[1:], len(source.lines)]
        lines = [
            line
            for start, end in zip(openings, ends, strict=True)
            for line in _counted(source, source.lines[start:end])
        ]
        points = _points(source, lines, None)
        maximize = True if maximize is None and len(openings) > 1 else maximize
    else:
        points = _single_list(source)
    return points if maximize is None else points[nondominated(points, maximize)]


def _counted(source: Source, lines: list[Line]) -> list[Line]:
    count = source.size(lines[0], source.fields(lines[0])[-1].split("=")[-1], "the number of points", 0, 10**9)
    if count != len(lines) - 1:
        cause = f"{count:,} points are announced, and {len(lines) - 1:,} follow. Is the file cut short?"
        raise source.error(lines[0], cause)
    return lines[1:]


def _cells(source: Source, line: Line, header: list[str] | None) -> list[str]:
    return source.cells(line) if header or source.separator != "\t" else source.fields(line)


def _is_point(cells: list[str], last: list[str]) -> bool:
    """A point has numbers where the last line has. So has a damaged one, mostly, but a title starts with a word."""
    numeric = list(map(is_number, cells))
    starts_with_word = re.match(r"(?!(nan|n/?a|inf|infinity)$)[^\W\d]", cells[0], re.IGNORECASE)
    is_numbered_header = cells == ["", *map(str, range(len(cells) - 1))]  # as pandas writes unnamed columns
    return any(numeric) and not is_numbered_header and (numeric == list(map(is_number, last)) or not starts_with_word)


def _single_list(source: Source) -> Array:
    lines, last = source.lines, _cells(source, source.lines[-1], None)
    start = next((index for index, line in enumerate(lines) if _is_point(_cells(source, line, None), last)), None)
    if start is None:
        raise source.error(lines[-1], "no line of numbers was found.")
    above, is_table = source.cells(lines[start - 1]) if start else [], source.separator in (",", ";")
    has_empty_column = is_table and len(last) < len(above) == lines[-1].text.count(str(source.separator)) + 1
    header = above if len(above) == len(source.cells(lines[-1])) or has_empty_column else None
    if start > 1 and header and any(map(is_number, header[1:])) and header[0]:
        raise source.error(lines[start - 1], f"expected a number, and found {header[0][:40]!r}.")
    if len(source.fields(lines[start])) == 1 < len(last) and not (header and is_table):
        return _points(source, _counted(source, lines[start:]), None)
    return _points(source, lines[start:], header)


def _points(source: Source, lines: list[Line], header: list[str] | None) -> Array:
    if not lines:
        raise source.error(source.lines[-1], "the front has no points.")
    rows = [_cells(source, line, header) for line in lines]
    width = len(header or rows[0])
    for line, row in zip(lines, rows, strict=True):
        if len(row) != width:
            raise source.error(line, f"expected {width} values, and found {len(row)}.")
    columns = [
        column for column in range(width) if not header or _is_objective(header[column], [row[column] for row in rows])
    ]
    if not columns:
        raise source.error(lines[0], "no column holds objective values.")
    return np.array(
        [[source.number(line, row[column]) for column in columns] for line, row in zip(lines, rows, strict=True)]
    )


def _is_objective(heading: str, cells: list[str]) -> bool:
    """Numbers with a unit, such as '$5' or '5 kg', count too: they must be refused, not dropped as text."""
    return heading.lower() not in _NOT_OBJECTIVES and any(re.match(r"\W*\d|[A-Z]{3} \d|$", cell) for cell in cells)
