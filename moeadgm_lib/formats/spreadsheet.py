"""A knapsack from a spreadsheet: one item a row."""

import re
from typing import Any

import numpy as np

from .. import checks
from ..problems.knapsack import Knapsack
from .text import Line, Source, is_number

_KINDS = {
    "capacity": r"capacit(y|ies)|limits?|budgets?",
    "weight": r"weights?|costs?|^w(?=\d*$)",
    "profit": r"profits?|values?|objectives?|^[pv](?=\d*$)",
    "label": r"items?|id|names?|index|no|nr|number|labels?|^#?$",
}
_TOTALS = r"(grand |sub)?totals?:?|sums?:?"


def _kind(heading: str) -> str | None:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading).lower()
    kinds = [kind for kind, pattern in _KINDS.items() if re.search(rf"(?<![a-z])({pattern})(?![a-z])", words)]
    return None if not kinds or kinds[:2] == ["weight", "profit"] else kinds[0]  # "profit per weight" is neither


def find_header(source: Source) -> int | None:
    """The index of the line that names a weight column and a profit column. A title above it may do so too."""
    found = [
        index
        for index, line in enumerate(source.lines[:50])
        if {"weight", "profit"} <= set(map(_kind, source.cells(line)))
    ]
    return found[-1] if found else None


def read_knapsack_sheet(source: Source, header: int, capacity: Any) -> Knapsack:
    top, headings = source.lines[header], source.cells(source.lines[header])
    kinds = list(map(_kind, headings))
    columns = {kind: [index for index, found in enumerate(kinds) if found == kind] for kind in _KINDS}
    stated = [(line, values) for line in source.lines[:header] if (values := _capacity_line(source, line))]
    rows = []
    for line in source.lines[header + 1 :]:
        cells = source.cells(line)
        if len(cells) > len(headings):
            cause = (
                f"this row has {len(cells)} cells, and the header has {len(headings)}. Is a separator inside a cell?"
            )
            raise source.error(line, cause)
        label = next((cell for cell in cells if cell and not is_number(cell)), "").lower()
        cells += [""] * (len(headings) - len(cells))
        if re.match(r"capacit(y|ies)\W*(\d|$)", label):
            under_weights = [cells[column] for column in columns["weight"]]
            values = [source.number(line, cell) for cell in under_weights] if all(map(is_number, under_weights)) else []
            stated.append((line, values or _capacity_line(source, line)))
        elif not re.fullmatch(_TOTALS, label):
            rows.append((line, cells))
            if any(cells[column] for column in columns["capacity"]):
                stated.append((line, [source.number(line, cells[column]) for column in columns["capacity"]]))
    if not rows:
        raise source.error(top, "no item follows this header.")
    source.size(rows[-1][0], len(rows), "the number of items", 1, checks.MAX_BITS)
    for column in (index for index, kind in enumerate(kinds) if kind is None):
        if all(is_number(cells[column]) for _, cells in rows):
            cause = f"the column {headings[column]!r} holds numbers. Name it as a weight, profit or id, or remove it."
            raise source.error(top, cause)

    used = columns["weight"] + columns["profit"]
    table = np.array([[source.number(line, cells[column]) for column in used] for line, cells in rows])
    if len(table) > 3 and table[-1].all() and np.allclose(table[:-1].sum(axis=0), table[-1], rtol=1e-9, atol=0):
        raise source.error(rows[-1][0], "this row is the sum of the others. Remove it, or label it 'total'.")
    weights, profits = np.split(table.T, [len(columns["weight"])])
    for row in np.flatnonzero((weights < 0).any(axis=0))[:1]:
        raise source.error(rows[row][0], "a weight is negative.")
    capacities = _settle_capacity(source, top, stated, len(weights)) if capacity is None else capacity
    problem = Knapsack(profits, weights, capacities, name=source.name)
    names = [headings[column] for column in columns["profit"]]
    problem.names = names if len(set(names)) == len(names) else None
    return problem


def _capacity_line(source: Source, line: Line) -> list[float]:
    """The numbers of a line such as 'Capacity: 50'."""
    cells = [cell for cell in source.cells(line) if cell]
    if (match := re.fullmatch(r"capacit(?:y|ies)\s*[:=]?\s*([\d.,' ]*)", cells[0], re.IGNORECASE)) is None:
        return []
    return [source.number(line, cell) for cell in [match[1], *cells[1:]] if cell.strip(":=")]


def _settle_capacity(source: Source, top: Line, stated: list[tuple[Line, list[float]]], count: int) -> list[float]:
    if not stated:
        cause = "the capacity is missing. Add a row 'capacity' with one under each weight column, or pass capacity."
        raise source.error(top, cause)
    for line, values in stated:
        if len(values) != count:
            cause = f"expected {count} capacities, one for each weight column, and found {len(values)}."
            raise source.error(line, cause)
        if values != stated[0][1]:
            raise source.error(line, f"this capacity differs from the one on line {stated[0][0].number}.")
    return stated[0][1]
