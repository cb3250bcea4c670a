"""Text files as people save them: any usual encoding, line end, separator and decimal mark."""

import codecs
import csv
import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import checks
from .._kernels.jit import Array
from ..storage import files

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_MARKED = re.compile(r"[+-]?\d*([.,])\d+([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*([.,]\d+)?")
_SPACES = str.maketrans("\xa0\u202f\u2009\u2212\u2019", "   -'", "\ufeff\u200b\x1a")


class Line(NamedTuple):
    number: int
    text: str


def _decode(path: files.PathLike) -> str:
    raw = files.read_bytes(path)
    encoding = "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
    if "\0" in text:
        raise ValueError(f"{path} is not a text file. Unpack it, or save the spreadsheet as CSV.")
    return text.translate(_SPACES)


class Source:
    """A file's lines, without blank ones and '# ' comments, and errors that name the line."""

    def __init__(self, path: files.PathLike, decimal: str | None = None) -> None:
        self.path, self.decimal = path, decimal and checks.choice("decimal", decimal, (".", ","))
        lines = [Line(number, text) for number, text in enumerate(re.split(r"\r\n|\r|\n", _decode(path)), 1)]
        lines = [
            line for line in lines if line.text.strip(' \t,;"|') and not re.match(r"\s*#([ #]|$)|sep=.\s*$", line.text)
        ]
        if not lines:
            raise ValueError(f"{path} is empty.")
        self.lines, self.name = lines, Path(path).name
        self.separator = _separator([line.text.strip() for line in lines[-200:]])

    def error(self, line: Line, cause: str) -> ValueError:
        return ValueError(f"{self.path}, line {line.number}: {cause}")

    def cells(self, line: Line) -> list[str]:
        """A line's cells, without any empty ones at its end."""
        if self.separator is None:
            return line.text.split()
        try:
            cells = [
                cell.strip() for cell in next(csv.reader([line.text], delimiter=self.separator, skipinitialspace=True))
            ]
        except csv.Error as error:
            raise self.error(line, f"{error}.") from None
        while not cells[-1]:
            cells.pop()
        return cells

    def fields(self, line: Line) -> list[str]:
        """The same, for formats in which no cell is empty or holds a space."""
        return line.text.split() if self.separator is None else " ".join(self.cells(line)).split()

    def _decimal_mark(self, line: Line, cell: str) -> str:
        """For a number such as 1,234: the mark that the file's unmistakable numbers use."""
        if self.decimal is None:
            marks = set()
            for other in (other for each in self.lines for other in self.cells(each)):
                if (grouped := _GROUPED.fullmatch(other)) and (grouped[3] or (grouped[2] and grouped[1] in ".,")):
                    marks.add(grouped[3][0] if grouped[3] else ".,".replace(grouped[1], ""))
                elif not grouped and (marked := _MARKED.fullmatch(other)):
                    marks.add(marked[1])
            if len(marks) != 1:
                cause = f"{cell!r} may have a decimal mark or a thousands separator. Set decimal to ',' or '.'."
                raise self.error(line, cause)
            self.decimal = marks.pop()
        return self.decimal

    def number(self, line: Line, cell: str) -> float:
        text = cell
        if (grouped := _GROUPED.fullmatch(cell)) is None:
            text = cell.replace(",", ".")
        elif grouped[1] not in ".," or grouped[2] or grouped[3]:
            text = (
                cell.replace(grouped[1], "").replace(",", ".")
                if (grouped[3] or " ")[0] != grouped[1] or not grouped[3]
                else "?"
            )
        elif grouped[1] == "," or self.separator == ";" or self.decimal == ",":
            text = cell.replace(grouped[1], "." if self._decimal_mark(line, cell) == grouped[1] else "")
        if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            cause = f"expected a number, and found {cell[:40]!r}." if cell else "a cell that needs a number is empty."
            raise self.error(line, cause)
        return float(text)

    def numbers(self, line: Line, count: int, what: str) -> list[float]:
        fields = self.fields(line)
        if len(fields) != count:
            cause = f"expected {what} ({count} numbers), and found {len(fields)}. Is the file cut short or edited?"
            raise self.error(line, cause)
        return [self.number(line, field) for field in fields]

    def size(self, line: Line, value: float | str, what: str, low: int, high: float) -> int:
        value = self.number(line, value) if isinstance(value, str) else value
        if not low <= value <= high or value % 1:
            raise self.error(line, f"{what} must be a whole number from {low:,} to {high:,}, not {value:.15g}.")
        return int(value)

    def need(self, start: int, count: int, what: str) -> list[Line]:
        """`count` lines from index `start`. What a header declares is checked here, before anything is allocated."""
        if start + count > len(self.lines):
            held = max(0, len(self.lines) - start)
            cause = f"the file ends after {held:,} of the {count:,} lines of {what}. Is it cut short?"
            raise self.error(self.lines[-1], cause)
        return self.lines[start : start + count]

    def table(self, start: int, count: int, width: int, what: str) -> Array:
        return np.array(
            [self.numbers(line, width, f"a line of {what}") for line in self.need(start, count, what)]
        ).reshape(count, width)

    def end(self, index: int) -> None:
        if index < len(self.lines):
            cause = "the file goes on after all that its header declares. Correct the header, or remove the rest."
            raise self.error(self.lines[index], cause)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.replace(",", ".")) or _GROUPED.fullmatch(cell))


def _separator(texts: list[str]) -> str | None:
    """What parts the cells of most lines; None for white space."""
    texts = [re.sub(r'"[^"]*"', "q", text) for text in texts]
    for mark in ";\t|":
        if 2 * sum(mark in text for text in texts) >= len(texts):
            return mark
    spaced_numbers = sum(" " in text and ", " not in text and all(map(is_number, text.split())) for text in texts)
    return "," if 2 * sum("," in text for text in texts) >= len(texts) > 2 * spaced_numbers else None
