"""Fronts in plain text or CSV."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..points import as_points, nondominated
from ..problems.base import BaseProblem
from ..storage import files
from .lines import Line, Lines
from .readers import is_mobkp, read_instance
from .text import MEAN, SUM, Source, is_number, is_quantity, words

_COUNTER = r"run|seed|trial|rep(etition|licate)?|row|point|solution|generation|iteration|evaluation"
_NOT_OBJECTIVES = rf"(({_COUNTER})[ .-]?)?(#|id|index|idx|no\.?|nr\.?|num(ber)?)?|.* (seed|id)|unnamed: .*|bits|chosen"
_COCO_HEAD = r"% function evaluation \| (\d+) objectives"
_NO_VALUE = r"nan|n/?a|-?inf(inity)?|#n/a|#uncalculated|#\S+[!?]"


class _Front(NamedTuple):
    points: np.ndarray
    headings: list[str]  # of its columns; empty if the file has no header


def read_front(
    path: files.PathLike,
    *,
    columns: Sequence[str | int] | None = None,
    maximize: ArrayLike | None = None,
    decimal: str | None = None,
) -> np.ndarray:
    """Read a front: one point a line, below an optional title, header or count.

    columns: the objectives, by their headings or by their places from 0. None takes all that hold numbers,
        apart from a run number, a seed, an index and bits.
    maximize: if given, keep only the non-dominated points. A file of several runs, each opened by
        'Length of the list = N', is always merged so, and is taken to maximise unless this says otherwise.
    decimal: "." or ",", for a file in which a number such as 1,234 could mean either.
    """
    wanted = [columns] if isinstance(columns, str | int) else columns
    return _read(path, wanted, maximize, decimal).points


def read_front_of(problem: BaseProblem, path: files.PathLike, decimal: str | None = None) -> np.ndarray:
    """With its columns in the order of the problem's objectives, where the headings name them."""
    front = _read(path, None, None, decimal)
    points = as_points(f"The front in {path}", front.points, problem.n_objectives)
    names = problem.names or []
    places = [_place_of(name, front.headings) for name in names]
    if all(place in (None, own) for own, place in enumerate(places)):
        return points
    if None in places or len(set(places)) < len(places):
        cause = f"The front in {path} has the columns {', '.join(front.headings)}"
        raise ValueError(f"{cause}, and the objectives are {', '.join(names)}. Give each column its objective's name.")
    return points[:, np.array(places)]


def _place_of(name: str, headings: list[str]) -> int | None:
    """The column of that name, or else the only one whose heading holds it, as "Total risk" holds "Risk"."""
    bare = list(map(_bare, headings))
    exact = [at for at, heading in enumerate(bare) if heading == _bare(name)]
    as_words = re.compile(rf"(?<!\w){re.escape(_bare(name))}(?!\w)")
    found = exact or [at for at, heading in enumerate(bare) if as_words.search(heading)]
    return found[0] if len(found) == 1 else None


def _read(
    path: files.PathLike, wanted: Sequence[str | int] | None, maximize: ArrayLike | None, decimal: str | None
) -> _Front:
    source = Source(path, decimal, comment_marks=b"#%")
    opens = [bool(re.match(r"(?i)\W*length\W+of\W+the\W+list", line.text)) for line in source.lines[:1000]]
    if is_mobkp(source) and len(source.lines) > 3 and wanted is None:
        if (points := read_instance(path, decimal=decimal).pareto_front) is None:
            raise ValueError(f"{path} is a knapsack instance that lists no front.")
        front = _Front(points, [])
    elif any(opens):
        openings = [index for index, line in enumerate(source.lines) if re.match(r"(?i)\W*length", line.text)]
        parts = [_counted(source, source.lines[a:b]) for a, b in itertools.pairwise([*openings, len(source.lines)])]
        parts[0].kept = np.concatenate([part.kept for part in parts])
        front = _points(source, parts[0], None, wanted)
        maximize = True if maximize is None and len(openings) > 1 else maximize
    else:
        front = _single_list(source, _coco_columns(source) if wanted is None else wanted)
    if maximize is None:
        return front
    return _Front(front.points[nondominated(front.points, maximize)], front.headings)


def _counted(source: Source, lines: Lines) -> Lines:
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


def _fault_in_point(cells: list[str], last: list[str], *, is_below_header: bool) -> str | None:
    """The cell that is no number, if this line above the points is a damaged one of them and not their header."""
    if len(cells) > len(last) or not cells[0] or (len(cells) < len(last) and not is_below_header):
        return None
    values = [cell for cell, model in itertools.zip_longest(cells, last, fillvalue="") if is_number(model)]
    faults = [cell for cell in values if not is_number(cell)]
    has_numbers = len(faults) < len(values)
    if is_below_header and has_numbers:
        return next(iter(faults), None)
    could_be_number = rf"{_NO_VALUE}|[^\w(\[]?\d\S*" if has_numbers or is_below_header else _NO_VALUE
    return next((cell for cell in faults if re.fullmatch(could_be_number, cell, re.IGNORECASE)), None)


def _single_list(source: Source, wanted: Sequence[str | int] | None) -> _Front:
    lines = source.lines
    last = _cells(source, source.lines[-1], None)
    if len(lines) > 1 and not any(map(is_number, last)) and any(map(is_number, _cells(source, lines[-2], None))):
        raise source.error(lines[-1], "expected a point, and found text. Remove this line, or begin it with '# '.")
    start = next((index for index, line in enumerate(lines) if _is_point(_cells(source, line, None), last)), None)
    if start is None:
        raise source.error(lines[-1], "no line of numbers was found.")
    start += bool(wanted) and {*(wanted or ())} <= {*source.cells(lines[start])}  # headings that are numbers
    above = source.cells(lines[start - 1]) if start else []
    is_table = source.separator in (",", ";")
    has_empty_column = is_table and len(last) < len(above) == lines[-1].text.count(str(source.separator)) + 1
    header = above if len(above) == len(source.cells(lines[-1])) or has_empty_column else None
    names = source.cells(lines[start - 2]) if start > 1 else []
    units = r"[(\[].*|\W*|\w{1,4}"
    if len(names) == len(last) > 1 and "" not in names and all(re.fullmatch(units, cell) for cell in above):
        header = names if len(above) > 1 and not any(re.fullmatch(_COUNTER, words(cell)) for cell in above) else header
    if not wanted and start == 1 and source.separator is None and any(map(is_number, above)):
        header = None  # a title, such as "Run 7"
    if start and (fault := _fault_in_point(above, last, is_below_header=len(names) == len(last))) is not None:
        is_wanted = wanted and {*wanted} <= {*above}
        if not is_wanted:
            source.number(lines[start - 1], fault)  # which raises
    if start < len(lines) and len(source.fields(lines[start])) == 1 < len(last) and not (header and is_table):
        return _points(source, _counted(source, lines[start:]), None, wanted)
    if not header and _announces_the_rest(source, lines[start:], wanted):
        return _points(source, lines[start + 1 :], None, wanted)
    return _points(source, lines[start:], header or _loose_header(source, start, wanted), wanted)


def _announces_the_rest(source: Source, lines: Lines, wanted: Sequence[str | int] | None) -> bool:
    """Whether the first line has the numbers of objectives and of points, as in LK-GOMEA's fronts."""
    first = _cells(source, lines[0], None) if len(lines) > 1 else []
    if len(first) != 2 or not all(cell.isdecimal() for cell in first):
        return False
    n_objectives, count = map(int, first)
    if n_objectives != 2 and n_objectives != len(_cells(source, lines[1], None)):
        return False
    rest = _points(source, lines[1:], None, None).points
    if rest.shape[1] != n_objectives:
        return False
    if n_objectives == 2:  # so it may be a point
        points = np.vstack([[n_objectives, count], rest])
        if count != len(rest) and not _is_below_all(points):
            return False
        if count == len(rest) and not _is_apart(points):
            if wanted is None:
                fix = "Remove it if it does, or pass columns=[0, 1] if it is a point."
                raise source.error(lines[0], f"this line may give the numbers of objectives and of points. {fix}")
            return False
    if count != len(rest):
        cause = f"{count:,} points are announced, and {len(rest):,} follow. Is the file cut short?"
        raise source.error(lines[0], cause)
    return True


def _is_below_all(points: np.ndarray) -> bool:
    """Whether the others are a front of several points, and the first lies below all of it in each objective."""
    rest = points[1:]
    return len(rest) > 1 and bool((points[0] < rest).all() and nondominated(rest, True).all())


def _coco_columns(source: Source) -> list[int] | None:
    """An archive of the COCO platform has the evaluation's number, then the objectives, and then any variables."""
    heads = [(line, found) for line in source.comments if (found := re.match(_COCO_HEAD, line.text))]
    if len(heads) > 1:
        raise source.error(heads[1][0], "another instance begins here. Keep one instance in a file.")
    return list(range(1, 1 + int(heads[0][1][1]))) if heads else None


def _loose_header(source: Source, start: int, wanted: Sequence[str | int] | None) -> list[str] | None:
    """As np.savetxt writes one: just above the points, perhaps in a comment, and with any separator."""
    points = source.lines[start:]
    above = sorted(line for line in [*source.comments[:1000], *source.lines[:start]] if line.number < points[0].number)
    if not above:
        return None
    text = above[-1].text.strip().lstrip("#% ")
    is_parted = re.search(r"[,;|\t]", text)
    names = [name.strip() for name in re.split(r"[,;|\t]" if is_parted else r"\s+", text)]
    rows = [_cells(source, line, None) for line in points[:1000]]
    if any(len(row) != len(names) for row in rows) or any(map(is_number, names)):
        return None
    counters = [at for at, name in enumerate(names) if re.fullmatch(_NOT_OBJECTIVES, _bare(name))]
    if wanted is not None or is_parted or not counters:
        return names
    could_count = all(_is_whole(source, points[0], row[at]) for row in rows for at in counters)
    if len(names) - len(counters) < 2 or not could_count:
        return None  # a sentence, such as "best run"
    if counters != list(range(len(counters))):
        fix = f"Pass columns= with the places of the objectives, such as {list(range(len(names) - 1))}."
        raise source.error(above[-1], f"this may be a header, or a remark. {fix}")
    return names


def _is_whole(source: Source, line: Line, cell: str) -> bool:
    return not is_number(cell) or source.number(line, cell).is_integer()


def _bare(heading: str) -> str:
    """Without the mark that makes a header a comment."""
    return words(heading).lstrip("#% ") or words(heading)


def _points(source: Source, lines: Lines, header: list[str] | None, wanted: Sequence[str | int] | None) -> _Front:
    if not lines:
        raise source.error(source.lines[-1], "the front has no points.")
    rows = source.rows(lines, lambda line: _cells(source, line, header))
    width = len(header or rows[0])
    for line, row in zip(lines, rows, strict=True):
        if len(row) + (header is not None and header[-1] == "chosen") < width or len(row) > width:
            raise source.error(line, f"expected {width} values, and found {len(row)}.")
        if re.fullmatch(rf"({SUM}|{MEAN}):?", row[0].lower()):
            raise source.error(line, f"a row called {row[0]!r} is no point of a front. Remove or rename it.")
    table = list(map(list, itertools.zip_longest(*rows, fillvalue="")))
    places = [at for at, cells in enumerate(table) if _is_objective(header[at] if header else None, cells)]
    if header and "bits" in header[1:] and all(cell[:1] == "b" for cell in table[header.index("bits")]):
        places = [at for at in places if at < header.index("bits")]  # our own tables describe the solutions after it
    if wanted is not None:
        known: dict[str | int, int] = {_bare(name): at for at, name in enumerate(header or [])}
        known |= {at: at for at in range(len(table))}
        places = [known.get(_bare(name) if isinstance(name, str) else name, -1) for name in wanted]
    if not places or -1 in places:
        there = ", ".join(header or map(str, range(width)))
        raise source.error(lines[0], f"the objectives are not found. Pass columns= with some of: {there}.")
    points = np.array([source.column(lines, table[at]) for at in places]).T
    if wanted is None and not header and rows[0] == list(map(str, range(max(width, 2)))) and _is_apart(points):
        fix = f"Pass columns={rows[0]} if it is one, or columns={list(range(width))} if it is a point."
        raise source.error(lines[0], f"this row lies far from the others, and may be a header. {fix}")
    return _Front(points, [header[at] for at in places] if header else [])


def _is_objective(heading: str | None, cells: list[str]) -> bool:
    are_bits = all(len(cell) == len(cells[0]) and not cell.strip("01") for cell in cells)
    if are_bits and (len(cells[0]) > 15 or (len(cells[0]) > 2 and any(cell[0] == "0" for cell in cells))):
        return False
    if heading is None:
        return True
    is_variable = are_bits and re.fullmatch(r"(x|bit) ?\d+", words(heading))
    holds_numbers = any(map(is_quantity, cells)) or not any(cells)
    return holds_numbers and not is_variable and not re.fullmatch(_NOT_OBJECTIVES, _bare(heading))


def _is_apart(points: np.ndarray) -> bool:
    """Whether the first point is far from the others, or spoils the front that they make."""
    first = points[0]
    rest = points[1:]
    if not len(rest) or np.abs(rest - first).min(axis=0).max() > 3 * max(np.ptp(rest, axis=0).max(), 1):
        return len(rest) > 0
    others = itertools.product((True, False), repeat=len(first) - 1)
    ways = [[True, *way] for way in others] if len(first) < 6 else [True]
    fronts = [way for way in ways if nondominated(rest, way).all()]
    return bool(fronts) and not any(nondominated(points, way).all() for way in fronts)
