"""Cells and numbers as people write them: any usual separator, decimal mark, currency sign or percentage."""

import csv
import functools
import math
import re
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from .. import checks
from ..storage import files
from .lines import Line, Lines, decode, split
from .workbook import UNCALCULATED, read_workbook

# Labels of rows that sum up others
SUM = r"(grand |sub-?)?(totals?|sums?)|summe|gesamt|σ"
MEAN = r"average|avg\.?|mean"
_NUMBER = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)([eE][+-]?\d++)?")
_MARKED = re.compile(r"[+-]?\d*+([.,])\d++([eE][+-]?\d++)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*([.,]\d+)?")
_SIGN = re.compile(r"(?:US|R|C|A)?\$|[€£¥₹₩₽₺%]|\b(?:USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|[SND][EOK]K|PLN|kr)\b|zł")
_WITH_UNIT = re.compile(r"[<>~]? ?\W?[+-]?\d[\d.,' ]{0,30}?( \w{1,5}|[kmMK]?[gmsh]|[kKM]|min|bn)?")
_MOST_CELLS = 10_000_000
_BLOCK = 50_000


def without_sign(cell: str) -> tuple[str, str]:
    """A cell without its currency or percent sign, and that sign. An accountant's brackets mean minus."""
    sign = _SIGN.search(cell)
    rest = (cell[: sign.start()].rstrip() + cell[sign.end() :].lstrip()) if sign else cell
    if sign and re.search(r"\d", cell[: sign.start()]) and re.search(r"\d", cell[sign.end() :]):
        return cell, ""
    return f"-{rest[1:-1]}" if rest[:1] + rest[-1:] == "()" else rest, sign[0] if sign else ""


def is_number(cell: str) -> bool:
    text = without_sign(cell)[0]
    return bool(_NUMBER.fullmatch(text.replace(",", ".")) or _GROUPED.fullmatch(text))


def is_quantity(cell: str) -> bool:
    """Numbers with a unit, such as '5 kg', count too: they must be refused, not dropped as text."""
    return is_number(cell) or cell == UNCALCULATED or bool(_WITH_UNIT.fullmatch(cell) and cell.count(".") < 2)


def words(heading: str) -> str:
    return " ".join(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading).lower().split())


class Source:
    """A file's lines, without blank ones and comments, and errors that name the line."""

    def __init__(self, path: files.PathLike, decimal: str | None = None, *, comment_marks: bytes = b"#") -> None:
        self.path = path
        self.decimal = decimal and checks.choice("decimal", decimal, (".", ","))
        text = files.read_bytes(path)
        self.workbook = read_workbook(path, text) if text.startswith(b"PK\3\4") else None
        self.which_sheet = self.workbook.which_sheet if self.workbook else ""
        text = decode(path, self.workbook.text if self.workbook else text)
        self.name = Path(path).name
        self.lines, self.comments = split(path, text, comment_marks)
        if not self.lines:
            raise ValueError(f"{path} is empty.{self.which_sheet}")
        last_lines = [line.text[:2000].strip() for line in self.lines[-200:]]
        self.separator = "\t" if self.workbook else _separator(last_lines)
        self._has_commas = b"," in text and (self.separator != "," or b'"' in text)

    def error(self, line: Line, cause: str) -> ValueError:
        if UNCALCULATED in line.text:
            cause += " A formula here was never calculated. Recalculate the workbook in a spreadsheet, and save it."
        return ValueError(f"{self.path}, line {line.number}: {cause}{self.which_sheet}")

    def cells(self, line: Line) -> list[str]:
        """A line's cells, without any empty ones at its end."""
        if self.separator is None:
            return line.text.split() or [""]
        try:
            cells = next(csv.reader([line.text], delimiter=self.separator, skipinitialspace=True))
        except csv.Error as error:
            raise self.error(line, f"{error}.") from None
        while len(cells) > 1 and not cells[-1].strip():
            cells.pop()
        return [cell.strip() for cell in cells]

    def fields(self, line: Line) -> list[str]:
        """The same, for formats in which no cell is empty or holds a space."""
        return " ".join(self.cells(line)).split() or [""]

    def rows(self, lines: Iterable[Line], read: Callable[[Line], list[str]]) -> list[list[str]]:
        """`read` of each line, as long as they fit in memory."""
        rows = []
        count = 0
        for line in lines:
            rows.append(read(line))
            count += 2 + len(rows[-1])
            if count > _MOST_CELLS:
                raise self.error(line, "the table has too many cells to hold. Remove rows or columns.")
        return rows

    @functools.cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the file's unmistakable numbers use."""
        marks = set()
        cells = self.workbook.typed if self.workbook else (cell for line in self.lines for cell in self.cells(line))
        for text, _ in map(without_sign, cells):
            if (grouped := _GROUPED.fullmatch(text)) and (grouped[3] or (grouped[2] and grouped[1] in ".,")):
                marks.add(grouped[3][0] if grouped[3] else ".,".replace(grouped[1], ""))
            elif not grouped and (marked := _MARKED.fullmatch(text)):
                marks.add(marked[1])
        return marks

    def _is_decimal(self, line: Line, cell: str, mark: str, sign: str) -> bool:
        """For a number such as 1,234 or 1.234."""
        if self.decimal:
            return mark == self.decimal
        # Where cells are parted by semicolons, or a workbook holds a number as text, a point is no safe default.
        if mark == "." and self.separator != ";" and not self.workbook and sign in "$£%":
            return not self._has_commas or self._marks != {","}
        is_anglo = sign in ("$", "£") and self.separator != ";"
        marks = self._marks or ({"."} if is_anglo else set())
        if len(marks) != 1:
            cause = f"{cell!r} may have a decimal mark or a thousands separator. Set decimal to ',' or '.'."
            raise self.error(line, cause)
        return mark in marks

    def number(self, line: Line, cell: str) -> float:
        text, sign = without_sign(cell)
        if grouped := _GROUPED.fullmatch(text):
            mark = grouped[1]
            is_plain = grouped[1] not in ".," or grouped[2] or grouped[3]
            if (grouped[3] or "?")[0] != mark and (is_plain or not self._is_decimal(line, cell, mark, sign)):
                text = text.replace(mark, "")
        text = text.replace(",", ".")
        if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            cause = f"expected a number, and found {cell[:40]!r}." if cell else "a cell that needs a number is empty."
            raise self.error(line, cause)
        return float(text) / 100 if sign == "%" else float(text)

    def column(self, lines: Iterable[Line], cells: list[str]) -> list[float]:
        """Numbers that belong together, and so cannot be in two currencies, or only some of them percentages."""
        values = [self.number(*pair) for pair in zip(lines, cells, strict=True)]
        signs = set()
        for line, cell, value in zip(lines, cells, values, strict=True):
            signs |= {without_sign(cell)[1]} if value else set()
            if len(signs if "%" in signs else signs - {""}) > 1:
                raise self.error(line, f"{cell!r} is in another unit than the numbers above it. Write them all alike.")
        return values

    def size(self, line: Line, value: float | str, what: str, low: int, high: float) -> int:
        value = self.number(line, value) if isinstance(value, str) else value
        if not low <= value <= high or value % 1:
            raise self.error(line, f"{what} must be a whole number from {low:,} to {high:,}, not {value:.15g}.")
        return int(value)

    def need(self, start: int, count: int, what: str) -> Lines:
        """`count` lines from index `start`. What a header declares is checked here, before anything is allocated."""
        if (held := max(0, len(self.lines) - start)) < count:
            cause = f"the file ends after {held:,} of the {count:,} lines of {what}. Is it cut short?"
            raise self.error(self.lines[-1], cause)
        return self.lines[start : start + count]

    def table(self, start: int, count: int, width: int, what: str) -> np.ndarray:
        lines = self.need(start, count, what)
        table = np.empty((count, width))
        for first in range(0, count, _BLOCK):
            block = lines[first : first + _BLOCK]
            part = table[first : first + _BLOCK]
            if not self._read_plain(block, part):
                part[:] = [self._numbers(line, width, what) for line in block]
        return table

    def _read_plain(self, block: Lines, part: np.ndarray) -> bool:
        """NumPy reads plain numbers a hundred times as fast."""
        if self.decimal == "," or self.separator == ";" or self.workbook or self._has_commas:
            return False
        try:
            numbers = np.loadtxt(block.as_file(), delimiter=self.separator, comments=None, ndmin=2, encoding="utf-8")
            part[:] = numbers
        except ValueError:
            return False
        return numbers.shape == part.shape and bool(np.isfinite(numbers).all())

    def _numbers(self, line: Line, count: int, what: str) -> list[float]:
        fields = self.fields(line)
        if len(fields) != count:
            cause = f"expected a line of {what} ({count} numbers), and found {len(fields)}. Is the file cut or edited?"
            raise self.error(line, cause)
        return [self.number(line, field) for field in fields]

    def end(self, index: int) -> None:
        if index < len(self.lines):
            cause = "the file goes on after all that its header declares. Correct the header, or remove the rest."
            raise self.error(self.lines[index], cause)


def _separator(texts: list[str]) -> str | None:
    """What parts the cells of most lines; None for white space."""
    texts = [re.sub(r'"[^"]*"', lambda cell: "0" if is_number(cell[0][1:-1]) else "q", text) for text in texts]

    def numbers(mark: str) -> int:
        return sum(is_number(cell.strip()) for text in texts for cell in text.split(mark))

    for mark in ";\t|":  # unless it only stands inside the notes of a table with commas
        if 2 * sum(mark in text for text in texts) >= len(texts) and 2 * numbers(mark) >= numbers(","):
            return mark
    spaced_numbers = sum(" " in text and ", " not in text and all(map(is_number, text.split())) for text in texts)
    return "," if 2 * sum("," in text for text in texts) >= len(texts) > 2 * spaced_numbers else None
