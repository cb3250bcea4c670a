"""A file as numbered lines, in any usual encoding and with any line end."""

import io
import re
from collections.abc import Iterator
from typing import NamedTuple, overload

import numpy as np

from ..storage import files

_LOOKALIKES = dict(zip("\xa0\u202f\u2009\u2212\u2019", "   -'", strict=True)) | dict.fromkeys("\ufeff\u200b\x1a", "")
_QUOTED = re.compile(rb'(?m)(?:^|(?<=[,;\t|])) ?"(?:[^"]|""){0,5000}+"(?= *(?:[,;\t|]|$))')
_LONGEST_LINE = 2_000_000
_CHUNK = 2**20


class Line(NamedTuple):
    number: int
    text: str


class Lines:
    """Some lines of a text. They stay in that text until they are asked for, so that a large file fits in memory."""

    def __init__(self, text: bytes, breaks: np.ndarray, kept: np.ndarray) -> None:
        self.text = text
        self.breaks = breaks
        self.kept = kept

    def __len__(self) -> int:
        return len(self.kept)

    @overload
    def __getitem__(self, place: int) -> Line: ...
    @overload
    def __getitem__(self, place: slice) -> "Lines": ...
    def __getitem__(self, place: int | slice) -> "Line | Lines":
        if isinstance(place, slice):
            return Lines(self.text, self.breaks, self.kept[place])
        index = int(self.kept[place])
        return Line(index + 1, self.text[self.breaks[index] + 1 : self.breaks[index + 1]].decode())

    def __iter__(self) -> Iterator[Line]:
        return map(self.__getitem__, range(len(self)))

    def as_file(self) -> io.BytesIO:
        return io.BytesIO(self.text[self.breaks[self.kept[0]] + 1 : self.breaks[self.kept[-1] + 1]])


def split(path: files.PathLike, text: bytes, marks: bytes = b"#") -> tuple[Lines, Lines]:
    """The lines that hold something, and the comments, which begin with one of the marks and a space."""
    to_skip = re.compile(rb'[ \t,;"|]*+$|\s*+(?P<mark>[%b])([ %b]|$)|sep=.\s*$' % (marks, marks))
    if b'"' in text:  # a quoted cell's line breaks become spaces, and blank lines keep the numbering
        text = _QUOTED.sub(lambda cell: cell[0].replace(b"\n", b"\0"), text)
        text = re.sub(rb"\0.*", lambda rest: rest[0].replace(b"\0", b" ") + b"\n" * rest[0].count(0), text)
    codes = np.frombuffer(text, np.uint8)
    kept = []
    comments = [np.zeros(0, np.int32)]
    breaks = np.full(text.count(b"\n") + 1, -1, np.int32)
    count = 0
    for offset in range(0, len(codes), _CHUNK):
        ends = np.flatnonzero(codes[offset : offset + _CHUNK] == 10) + offset
        breaks[count + 1 : count + 1 + len(ends)] = ends
        starts = breaks[count : count + len(ends)] + 1
        if (too_long := np.flatnonzero(ends - starts > _LONGEST_LINE)).size:
            raise ValueError(f"{path}, line {count + too_long[0] + 1}: this line is too long to be a row of data.")
        holds = ends > starts
        is_comment = np.zeros(len(ends), bool)
        for line in np.flatnonzero(np.isin(codes[starts], list(b' \t,;"|s' + marks))).tolist():
            if skipped := to_skip.match(text, starts[line], ends[line]):
                holds[line] = False
                is_comment[line] = bool(skipped["mark"])
        kept.append((np.flatnonzero(holds) + count).astype(np.int32))
        comments.append((np.flatnonzero(is_comment) + count).astype(np.int32))
        count += len(ends)
    return Lines(text, breaks, np.concatenate(kept)), Lines(text, breaks, np.concatenate(comments))


def decode(path: files.PathLike, raw: bytes) -> bytes:
    """As UTF-8, with each line ended by one line feed."""
    if not raw.isascii() or b"\x1a" in raw:
        from bs4 import UnicodeDammit  # it takes the first encoding that fits, where a detector may garble UTF-8

        text = UnicodeDammit(raw, user_encodings=["utf-8", "windows-1252", "latin-1"]).unicode_markup or ""
        for odd, usual in _LOOKALIKES.items():
            text = text.replace(odd, usual)
        raw = text.encode()
    if b"\0" in raw:
        raise ValueError(f"{path} is not a text file. Unpack it, or save the spreadsheet as .xlsx or CSV.")
    return raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n") + b"\n"
