"""The open sheet of an .xlsx file as lines of text, with tabs between its cells."""

import io
import re
import zipfile
from typing import Any, NamedTuple
from xml.etree import ElementTree

from .. import checks
from ..storage import files

UNCALCULATED = "#UNCALCULATED"  # stands for a formula with no value, and is refused wherever a number is needed
_MOST_BYTES = checks.MAX_FILE_BYTES // 4
_AWAITS_CALCULATION = re.compile(rb'fullCalcOnLoad="(1|true)"')  # libraries that write formulas set this
_THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")


class Workbook(NamedTuple):
    text: bytes
    typed: list[str]  # the cells that hold text, which alone can show how their writer marks decimals
    sheet: str
    other_sheets: list[str]
    hidden_rows: list[int]  # that hold something, counted from 1

    @property
    def which_sheet(self) -> str:
        """For an error, whose cause may be that the wrong sheet was open."""
        if not self.other_sheets:
            return ""
        others = ", ".join(map(repr, self.other_sheets))
        return f" This is the sheet {self.sheet!r}. To read another ({others}), save the workbook with that one open."


def read_workbook(path: files.PathLike, raw: bytes) -> Workbook:
    try:
        workbook = _read(raw)
    except Exception as error:  # a damaged workbook can raise anything
        raise ValueError(f"{path} is not a text file, nor a readable .xlsx ({error}). Save it as CSV.") from None
    if workbook.hidden_rows:
        cause = f"{path}, row {workbook.hidden_rows[0]}: it is hidden, so it is unclear whether it counts."
        raise ValueError(f"{cause} Clear the filter to include hidden rows, or delete them.{workbook.which_sheet}")
    return workbook


def _read(raw: bytes) -> Workbook:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(raw))
    if sum(part.file_size for part in archive.infolist()) > _MOST_BYTES:
        raise ValueError(f"unpacked, it has over {_MOST_BYTES / 1e6:.0f} MB")
    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    rows = _rows(book.active)
    if any(_AWAITS_CALCULATION.search(archive.read(name)) for name in archive.namelist() if "workbook" in name):
        _mark_uncalculated(rows, _rows(openpyxl.load_workbook(io.BytesIO(raw), read_only=True).active))

    text = bytearray()
    for row in rows:
        text += "\t".join(map(_as_text, row)).encode() + b"\n"
        if len(text) > _MOST_BYTES:
            raise ValueError("its sheet is too large")
    typed = [cell.strip() for row in rows for cell in row if isinstance(cell, str)]
    others = [name for name in book.sheetnames if name != book.active.title]
    hidden = _hidden_rows(archive.read(book.active._worksheet_path)) if rows else []
    filled = [row for row in hidden if row <= len(rows) and any(map(_as_text, rows[row - 1]))]
    return Workbook(bytes(text), typed, book.active.title, others, filled)


def _hidden_rows(sheet: bytes) -> list[int]:
    """openpyxl does not say while it only reads. A group that is folded away still belongs to the table."""
    hidden = []
    number = 0
    is_filtered = b"filterColumn" in sheet
    for _, element in ElementTree.iterparse(io.BytesIO(sheet)):
        if element.tag.endswith("}row"):
            number = int(element.get("r", number + 1))
            is_folded = element.get("outlineLevel", "0") != "0" and not is_filtered
            if element.get("hidden") in ("1", "true") and not is_folded:
                hidden.append(number)
            element.clear()
    return hidden


def _rows(sheet: Any) -> list[list[Any]]:
    if not hasattr(sheet, "iter_rows"):  # a chart
        return []
    sheet.reset_dimensions()
    rows = []
    size = 0
    for row in sheet.iter_rows(values_only=True):
        rows.append(list(row))
        size += len(row) + 1
        if size > _MOST_BYTES:
            raise ValueError("its sheet is too large")
    return rows


def _mark_uncalculated(rows: list[list[Any]], sources: list[list[Any]]) -> None:
    """Such a formula has no value, or a 0. A 0 is believed only where another formula of its column has a value."""
    formulas = [
        (row, column)
        for row, source in zip(rows, sources, strict=True)
        for column, cell in enumerate(source)
        if cell != row[column]
    ]
    calculated = {column for row, column in formulas if row[column]}
    for row, column in formulas:
        if row[column] is None or column not in calculated:
            row[column] = UNCALCULATED


def _as_text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float) and _THREE_DECIMALS.fullmatch(str(cell)):
        return f"{cell}0"  # a true number must not be taken for one with a thousands separator
    text = " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
