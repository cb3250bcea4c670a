"""A table of items: where its header is, and which role each column has."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .text import Source, is_number, is_quantity, words

_KINDS = {
    "capacity": r"capacit(y|ies)|limits?|budgets?",
    "weight": r"weights?|costs?|^w(?=\d*$)",
    "profit": r"profits?|values?|objectives?|^[pv](?=\d*$)",
}
_LABEL = r"((item|row) ?)?(id|names?|index|no|nr|number|labels?|#)?\.?|items|unnamed: 0|.* (id|name)"
HOW = "Give the columns roles with maximize, minimize and limits (--maximize, --minimize and --limit)."


class Roles(NamedTuple):
    """As the user gives them."""

    maximize: Sequence[str]
    minimize: Sequence[str]
    limits: Mapping[str, float]

    @property
    def names(self) -> list[str]:
        return [*self.maximize, *self.minimize, *self.limits]


def kind(heading: str) -> str | None:
    kinds = [kind for kind, pattern in _KINDS.items() if re.search(rf"(?<![a-z])({pattern})(?![a-z])", words(heading))]
    if not kinds or kinds[:2] == ["weight", "profit"]:  # "profit per weight" is neither
        return "label" if re.fullmatch(_LABEL, words(heading)) else None
    return kinds[0]


def find_header(source: Source, roles: Roles, *, any_table: bool = False) -> int | None:
    """The index of the line with the columns that `roles` names, or with a weight and a profit.

    A title above it may hold those words too, and so may an item, but that also holds numbers.
    """
    top = [source.cells(line) for line in source.lines[:50]]
    wanted = set(map(words, roles.names))
    counts = [sum(map(is_number, cells)) for cells in top]
    if any_table:
        above_numbers = [at for at in range(len(top) - 1) if len(top[at]) > 1 and not counts[at] and counts[at + 1]]
        return max(above_numbers, key=lambda at: len(top[at]), default=None)
    read, wanted = (words, wanted) if wanted else (kind, {"weight", "profit"})
    fitting = [at for at, cells in enumerate(top) if wanted <= set(map(read, cells))]
    return min(fitting, key=lambda at: (counts[at], -at), default=None)


def place_of(source: Source, header: int, name: str) -> int:
    line = source.lines[header]
    headings = source.cells(line)
    places = [place for place, heading in enumerate(headings) if heading == name]
    places = places or [place for place, heading in enumerate(headings) if words(heading) == words(str(name))]
    if len(places) != 1:
        cause = f"{len(places) or 'no'} columns are called {name!r}."
        raise source.error(line, f"{cause} There are: {', '.join(headings)}.")
    return places[0]


def holds_numbers(heading: str, cells: list[str]) -> bool:
    """Whether leaving this column out would be a guess. Numbers that tell the items apart are only their labels."""
    filled = [cell for cell in cells if cell]
    is_serial = re.fullmatch(r".* (no\.?|nr\.?|number|code|#)", words(heading)) and len(set(filled)) == len(cells)
    return kind(heading) != "label" and not is_serial and 2 * sum(map(is_quantity, filled)) >= len(filled) > 0
