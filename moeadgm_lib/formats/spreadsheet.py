"""A knapsack from a table with one item a row, without the rows that state a capacity or sum up others."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import checks
from ..problems.knapsack import Knapsack
from .columns import HOW, Roles, holds_numbers, kind, place_of
from .lines import Line
from .text import MEAN, SUM, Source, is_number, words

_CAPACITY = r"(?:total |max(?:imum|\.)? )?(capacit(?:y|ies)|budgets?|limits?)\s*[:=]?\s*(\W?\d[\d.,' ]*\W?)?"
_OF_A_GROUP = rf".+\W({SUM}|{MEAN})|({SUM}|{MEAN})\W.+"  # such as "North Total", which may also be an item's name
_LARGEST_GROUP = 1000  # rows that are searched for the items of a subtotal


class Sheet:
    """`notes` says what is read, and all that is left out."""

    def __init__(self, source: Source, header: int, roles: Roles) -> None:
        self.source = source
        self.top = source.lines[header]
        self.roles = roles
        self.headings = source.cells(self.top)
        self.notes = list[str]()
        self.kinds = list(map(kind, self.headings))
        self.limits = {place_of(source, header, name): value for name, value in roles.limits.items()}
        given = [(place_of(source, header, name), up) for up in (True, False) for name in roles[not up]]
        self.objectives = dict(given) or {place: True for place in self._all("profit") if place not in self.limits}
        if not self.objectives or len(self.objectives) < len(given):
            cause = "an objective is named twice" if given else "no objective is found"
            raise source.error(self.top, f"{cause}. {HOW}")
        self.is_guess = not given
        self.used = list(dict.fromkeys([*self.objectives, *self.limits, *self._all("weight") * self.is_guess]))
        self.stated: list[tuple[Line, list[int], list[float]]] = []  # capacities, and their columns
        self.items: list[tuple[Line, list[str]]] = []
        self._starts = [0]  # the first item, and the first after each subtotal
        for line in source.lines[:header]:
            if not self._take_capacity(line, source.cells(line), in_table=False):
                self._leave_out(line, "above the header")
        below = source.lines[header + 1 :]
        source.size(source.lines[-1], len(below), "the number of rows", 0, checks.MAX_BITS + 1000)
        for line, cells in zip(below, source.rows(below, source.cells), strict=True):
            self._take(line, cells)

    def _all(self, wanted: str) -> list[int]:
        return [place for place, found in enumerate(self.kinds) if found == wanted]

    def _leave_out(self, line: Line, why: str) -> None:
        self.notes.append(f"Left out line {line.number}, {why}: {line.text.strip()[:60]}")

    def _take(self, line: Line, cells: list[str]) -> None:
        if len(cells) > len(self.headings):
            cause = f"this row has {len(cells)} cells, and the header has {len(self.headings)}."
            raise self.source.error(line, f"{cause} Is a separator inside a cell?")
        cells += [""] * (len(self.headings) - len(cells))
        if self._take_capacity(line, cells, in_table=True):
            return
        label = _label(cells)
        if self._is_summary(line, cells):
            self._starts.append(len(self.items))
            return self._leave_out(line, "the sum or mean of the items above")
        if re.fullmatch(r"(grand |sub-?)totals?", label):
            raise self.source.error(line, "this row is not the sum of the items above. Correct or remove it.")
        self.items.append((line, cells))
        stating = [place for place in self._all("capacity") if place not in self.used and self.is_guess]
        if any(cells[place] for place in stating):
            self.stated.append((line, self._all("weight"), [self.source.number(line, cells[at]) for at in stating]))

    def _take_capacity(self, line: Line, cells: list[str], *, in_table: bool) -> bool:
        """A row with a capacity under each column that has one, or a line such as 'Capacity: 50'."""
        if (match := re.fullmatch(_CAPACITY, _label(cells))) is None:
            return False
        places = [place for place, cell in enumerate(cells) if is_number(cell)]
        if in_table and match[1][0] != "c" and {*self.used} <= {*places}:
            return False  # an item of that name
        weights = self._all("weight") or list(self.limits)
        if in_table and weights and {*weights} <= {*places} and (self.is_guess or match[1][0] == "c"):
            places = [place for place in places if place in weights or place in self.limits]
        values = [self.source.number(line, cell) for cell in [match[2] or "", *(cells[at] for at in places)] if cell]
        is_under = in_table and not match[2] and places and not {*places} & ({*self.objectives} - {*weights})
        if values or in_table:
            self.stated.append((line, places if is_under and len(places) >= len(weights) else weights, values))
        return bool(values or in_table)

    def _values(self, items: Any, places: list[int]) -> np.ndarray:
        lines = [line for line, _ in items]
        columns = [self.source.column(lines, [cells[place] for _, cells in items]) for place in places]
        return np.array(columns).reshape(len(places), len(items))

    def _is_summary(self, line: Line, cells: list[str]) -> bool:
        """Whether both its name and its numbers say that this row sums up those above it."""
        label = _label(cells)
        if re.fullmatch(f"{SUM}|{MEAN}", label):
            return self._sums_up(line, cells, is_mean=bool(re.fullmatch(MEAN, label)))
        if not (group_label := _group_label(cells)):
            return False
        # One item may well equal the one before it, so that needs more: the name of its group.
        group = re.sub(rf"\b({SUM}|{MEAN})\b", "", f"{label} {group_label}").split()
        is_named = any(_label(other) in group for _, other in self.items[-1:])
        is_mean = bool(re.search(rf"\b({MEAN})\b", group_label))
        return self._sums_up(line, cells, is_mean=is_mean, fewest=1 if is_named else 2)

    def _sums_up(self, line: Line, cells: list[str], *, is_mean: bool, fewest: int = 1) -> bool:
        """As far as rounding allows. A row of totals may hold the mean of some columns."""
        places = [place for place in self.used if is_number(cells[place])]
        if not places:
            return fewest == 1
        own = self._values([(line, cells)], places)[:, 0]
        near = [start for start in self._starts if start >= len(self.items) - _LARGEST_GROUP]
        for start in dict.fromkeys([self._starts[-1], *reversed(near), 0]):
            if len(self.items) - start >= fewest:
                table = self._values(self.items[start:], places)
                sums, means = _rounds_to(own, np.array([table.sum(1), table.mean(1)]))
                if means.all() if is_mean else (sums | means).all() and sums.any():
                    return True
        return False

    def _refuse_doubtful_rows(self, table: np.ndarray, names: list[str] | None) -> None:
        """Rows that look like a group's total, and could not be left out for certain."""
        texts = {cell.lower() for _, cells in self.items for cell in cells[:2] if cell and not is_number(cell)}
        for row, (line, cells) in enumerate(self.items):
            label = _group_label(cells)
            if not label and not (names and not names[row]):
                continue
            group = re.sub(rf"\b({SUM})\b", "", label).strip(" :-")
            above = table[:, max(0, row - _LARGEST_GROUP) : row][:, ::-1]
            below = table[:, row + 1 : row + 1 + _LARGEST_GROUP]
            sums = np.hstack([side.cumsum(axis=1)[:, 0 if label else 1 :] for side in (above, below)])
            if (group != label and group in texts) or _rounds_to(table[:, row], sums.T).all(axis=1).any():
                fix = "Remove it, or if it is an item, give it another name."
                raise self.source.error(line, f"this row looks like the total of a group of items. {fix}")

    def _check_last_row(self, table: np.ndarray) -> bool:
        """Whether it is an item. Where that would be a guess, the file is refused."""
        line, cells = self.items[-1]
        own = table[:, -1]
        others = table[:, :-1]
        if re.fullmatch(f"{SUM}|{MEAN}", _label(cells)):
            raise self.source.error(line, "this row is not the sum or mean of the others. Correct or rename it.")
        for name, value in [("sum", others.sum(1)), ("mean", others.mean(1))] if others.shape[1] > 2 else []:
            if own.all() and np.allclose(own, value, 1e-9, 0.0051 * (abs(own) > 1)) and (others != own[:, None]).any():
                if not _label(cells) and all(_label(other) for _, other in self.items[:-1]):
                    self._leave_out(self.items.pop()[0], f"the {name} of the items above")
                    return False
                fix = "Remove it, or label it 'total' or 'mean'. If it is an item, move it up."
                raise self.source.error(line, f"this row is the {name} of the others. {fix}")
        return True

    def _capacities(self, capacity: float | Sequence[float] | None) -> dict[int, float]:
        weights = [place for place in self._all("weight") if place not in self.limits]
        if capacity is not None:
            values = np.ravel(capacity).tolist()
            if len(values) != len(weights):
                raise ValueError(f"capacity needs {len(weights)} values, one for each weight column. {HOW}")
            return dict(zip(weights, values, strict=True)) | self.limits
        for line, places, values in self.stated:
            if len(values) != len(places):
                cause = f"expected {len(places)} capacities, one for each weight column, and found {len(values)}."
                raise self.source.error(line, cause)
            if (places, values) != self.stated[0][1:]:
                raise self.source.error(line, f"this capacity differs from the one on line {self.stated[0][0].number}.")
        found = (dict(zip(*self.stated[0][1:], strict=True)) if self.stated else {}) | self.limits
        if self.is_guess and (not found or {*weights} - {*found}):
            fix = "Add a row 'capacity' with one under each weight column, or pass capacity."
            raise self.source.error(self.top, f"the capacity is missing. {fix}")
        return found

    def _names(self, spare: list[int]) -> list[str] | None:
        """The column that tells the items apart: one of text if there is one, and of those one called a name."""
        columns = {place: [cells[place] for _, cells in self.items] for place in spare}
        usable = [at for at, cells in columns.items() if any(cells) and not holds_numbers(self.headings[at], cells)]

        def rank(at: int) -> tuple[bool, ...]:
            cells = columns[at]
            named_once = sum(count == 1 for name, count in Counter(cells).items() if name)
            is_grouping = 2 * named_once <= len(cells)  # such as a region, repeated or in merged cells
            return all(map(is_number, cells)), is_grouping, self.kinds[at] != "label", not all(cells)

        place = min(usable, key=rank, default=None)
        unread = [self.headings[at] for at in spare if at != place and any(columns[at])]
        self.notes += [f"Left out the column {heading!r}." for heading in unread]
        return None if place is None else columns[place]

    def _distinct(self, names: list[str]) -> list[str]:
        counts = Counter(names)
        return [
            name if name and counts[name] == 1 else f"{name} (line {line.number})".strip()
            for (line, _), name in zip(self.items, names, strict=True)
        ]

    def knapsack(self, capacity: float | Sequence[float] | None) -> Knapsack:
        source = self.source
        headings = self.headings
        if not self.items:
            raise source.error(self.top, "no item follows this header.")
        limits = self._capacities(capacity)
        spare = [place for place in range(len(headings)) if place not in [*self.objectives, *limits]]
        for place in range(len(headings)) if self.is_guess else []:
            cells = [cells[place] for _, cells in self.items]
            heading = headings[place]
            if place in spare and self.kinds[place] != "capacity" and holds_numbers(heading, cells):
                raise source.error(self.top, f"the column {heading!r} holds numbers, and has no role. {HOW}")
            if place in self.objectives and re.search(r"\b(min|minimi[sz]e|minimum)\b", words(heading)):
                raise source.error(self.top, f"the column {heading!r} may be one to minimise. {HOW}")
        table = self._values(self.items, [*self.objectives, *limits])
        if not self._check_last_row(table):
            table = table[:, :-1]
        item_names = self._names([at for at in spare if self.kinds[at] != "capacity" or not self.is_guess])
        self._refuse_doubtful_rows(table, item_names)
        profits, weights = np.split(table, [len(self.objectives)])
        for row in np.flatnonzero((weights < 0).any(axis=0))[:1]:
            raise source.error(self.items[row][0], "a weight is negative.")
        bounds = (weights, list(limits.values())) if limits else (0 * profits[:1], [0])
        options: dict[str, Any] = {"maximize": list(self.objectives.values()), "repair": bool(limits)}
        problem = Knapsack(profits, *bounds, name=source.name, **options)
        names = [headings[place] for place in self.objectives]
        problem.names = names if len({*names, *checks.RESERVED}) == len(names) + len(checks.RESERVED) else None
        problem.bit_names = item_names and self._distinct(item_names)
        problem.weight_names = [headings[place] for place in limits]
        for line in source.comments[:1000]:
            if any(map(is_number, source.cells(line)[1:])):
                self._leave_out(line, "a comment that looks like an item")
        roles = [f"{'maximise' if up else 'minimise'} {headings[place]}" for place, up in self.objectives.items()]
        roles += [f"{headings[place]} at most {value:,.10g}" for place, value in limits.items()]
        notes = [f"Read {len(self.items):,} items: {'; '.join(roles)}.", *self.notes]
        if self.stated and (line := self.stated[0][0]) not in dict(self.items):
            notes.append(f"Line {line.number} states a capacity, and is no item.")
        if source.workbook:
            notes += [f"Left out the sheet {name!r}." for name in source.workbook.other_sheets]
        problem.notes = notes
        return problem


def _label(cells: list[str]) -> str:
    return next((cell for cell in cells if cell and not is_number(cell)), "").lower().rstrip(": ")


def _group_label(cells: list[str]) -> str:
    """The text that calls a row a total or a mean. It may be the second, after the name of a group."""
    texts = [cell.lower().rstrip(": ") for cell in cells if cell and not is_number(cell)]
    patterns = [_OF_A_GROUP, f"{SUM}|{MEAN}|{_OF_A_GROUP}"]
    return next((text for text, pattern in zip(texts, patterns, strict=False) if re.fullmatch(pattern, text)), "")


def _rounds_to(shown: np.ndarray, exact: np.ndarray) -> np.ndarray:
    return np.isclose(shown, exact, 1e-3, np.where(shown % 1, 0.051, 0.5))
