"""Fronts in plain text or CSV."""

import re
from typing import Any

import numpy as np

from .. import files
from ..compiled import Array
from ..indicators import nondominated
from .readers import is_mobkp, read_problem
from .text import Line, Source, is_number

_NOT_OBJECTIVES = ("", "#", "id", "index", "no", "unnamed: 0", "bits", "solution")


def read_front(path: files.PathLike, *, maximize: Any = None, decimal: str | None = None) -> Array:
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
        raise source.error(
            lines[0], f"{count:,} points are announced, and {len(lines) - 1:,} follow. Is the file cut short?"
        )
    return lines[1:]


def _cells(source: Source, line: Line, header: list[str] | None) -> list[str]:
    return source.cells(line) if header or source.separator != "\t" else source.fields(line)


def _is_point(cells: list[str], last: list[str]) -> bool:
    """A point has numbers where the last line has. So has a damaged one, mostly, but a title starts with a word."""
    numeric = list(map(is_number, cells))
    starts_with_word = re.match(r"$|(?!(nan|na|inf|infinity)$)[^\W\d]", cells[0], re.IGNORECASE)
    return any(numeric) and (numeric == list(map(is_number, last)) or not starts_with_word)


def _single_list(source: Source) -> Array:
    lines, last = source.lines, _cells(source, source.lines[-1], None)
    start = next((index for index, line in enumerate(lines) if _is_point(_cells(source, line, None), last)), None)
    if start is None:
        raise source.error(lines[-1], "no line of numbers was found.")
    above = source.cells(lines[start - 1]) if start else []
    header = above if len(above) == len(source.cells(lines[-1])) else None
    if start > 1 and header and any(map(is_number, header[1:])) and header[0]:
        raise source.error(lines[start - 1], "this is neither a header nor a point.")
    if len(source.fields(lines[start])) == 1 < len(last) and not (header and source.separator in (",", ";")):
        return _points(source, _counted(source, lines[start:]), None)
    return _points(source, lines[start:], header)


def _points(source: Source, lines: list[Line], header: list[str] | None) -> Array:
    if not lines:
        raise source.error(source.lines[-1], "the front has no points.")
    rows = [_cells(source, line, header) for line in lines]
    for line, row in zip(lines, rows, strict=True):
        if len(row) != len(rows[0]):
            raise source.error(
                line, f"expected {len(rows[0])} values, as on line {lines[0].number}, and found {len(row)}."
            )
    columns = list(range(len(rows[0])))
    if header:
        columns = [
            column
            for column in columns
            if header[column].lower() not in _NOT_OBJECTIVES and any(is_number(row[column]) for row in rows)
        ]
    if not columns:
        raise source.error(lines[0], "no column holds objective values.")
    return np.array(
        [[source.number(line, row[column]) for column in columns] for line, row in zip(lines, rows, strict=True)]
    )
