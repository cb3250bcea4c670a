"""Instance files, recognised by their content. docs/formats.md describes them."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from .. import checks
from ..problems.base import CompiledProblem
from ..problems.knapsack import Knapsack
from ..problems.landscapes import RMNK
from ..problems.quadratic import MUBQP, MaxCut
from ..storage import files
from .columns import HOW, Roles, find_header, place_of
from .lines import Line
from .spreadsheet import Sheet
from .text import Source, is_number

_FORMATS = "a knapsack (Zitzler-Thiele, mobkp, vOptLib, or a table of items), rMNK, mUBQP or MAXCUT"


def read_instance(
    path: files.PathLike | Sequence[files.PathLike],
    maximize: str | Sequence[str] = (),
    minimize: str | Sequence[str] = (),
    limits: Mapping[str, float] | None = None,
    capacity: float | Sequence[float] | None = None,
    decimal: str | None = None,
) -> CompiledProblem:
    """`read_problem` describes the arguments."""
    if not isinstance(limits, Mapping | None):
        raise ValueError(f"limits must be a dict such as {{'Cost': 600}}, not {limits!r}.")
    most = {str(name): checks.real(f"The limit of {name}", value) for name, value in (limits or {}).items()}
    roles = Roles(checks.labels("maximize", maximize), checks.labels("minimize", minimize), most)
    paths = list(path) if isinstance(path, list | tuple) else [path]
    checks.whole("The number of files", len(paths), 1, checks.MAX_OBJECTIVES)
    sources = [Source(each, decimal) for each in paths]  # type: ignore[arg-type]
    source = sources[0]
    is_alone = len(sources) == 1
    if is_alone and not _find(source, "knapsack problem spec") and (header := find_header(source, roles)) is not None:
        return Sheet(source, header, roles).knapsack(capacity)
    if is_alone and not roles.names and capacity is None:
        readers = {"knapsack problem spec": _read_zitzler, "p rmnk": _read_rmnk, "p mubqp": _read_mubqp}
        for opening, reader in readers.items():
            if found := _find(source, opening):
                return reader(source, found[0])
        if is_mobkp(source) or _widths(source) == [1, 1]:
            return _read_mobkp(source) if is_mobkp(source) else _read_voptlib(source)
    is_cut = _widths(source) in ([2, 3], [2]) and not roles.names
    if is_alone and not is_cut and (header := find_header(source, roles, any_table=True)) is not None:
        for name in roles.names:
            place_of(source, header, name)
        line = source.lines[header]
        raise source.error(line, f"the columns are {', '.join(source.cells(line))}. {HOW}")
    if roles.names or capacity is not None:
        cause = f"Columns and capacities are for one table of items, and {source.path} has no such header."
        raise ValueError(cause + source.which_sheet)
    return _read_maxcut(sources)


def _words(source: Source, line: Line) -> str:
    return " ".join(source.fields(line)).lower()


def _find(source: Source, opening: str) -> list[int]:
    return [index for index, line in enumerate(source.lines[:1000]) if _words(source, line).startswith(opening)][:1]


def _first_numbers(source: Source) -> int:
    """The index of the first line of numbers, below any title."""
    numeric = (index for index, line in enumerate(source.lines[:1000]) if all(map(is_number, source.fields(line))))
    return next(numeric, len(source.lines))


def _shape(source: Source, line: Line, n_bits: float | str, n_objectives: float | str) -> tuple[int, int]:
    return (
        source.size(line, n_bits, "the number of bits", 1, checks.MAX_BITS),
        source.size(line, n_objectives, "the number of objectives", 1, checks.MAX_OBJECTIVES),
    )


def _expect(source: Source, index: int, pattern: str, shown: str) -> re.Match[str]:
    line = source.need(index, 1, repr(shown))[0]
    if (match := re.fullmatch(pattern, _words(source, line))) is None:
        raise source.error(line, f"expected {shown!r}, and found {line.text.strip()[:40]!r}.")
    return match


def _read_zitzler(source: Source, start: int) -> Knapsack:
    head = _expect(source, start, r".*?(\d+) knapsacks?\W+(\d+) items?.*", "(M knapsacks, N items)")
    n_bits, n_objectives = _shape(source, source.lines[start], head[2], head[1])
    block = 2 + 3 * n_bits
    below = source.lines[start + 1 :]
    source.end(start + 1 + n_objectives * (block + 2))
    below.kept = below.kept[np.array([_words(source, line) != "=" for line in below], bool)]
    source.lines = below or source.lines[-1:]
    source.need(0, n_objectives * block, "knapsacks and items")

    def value(index: int, label: str) -> float:
        return source.number(source.lines[index], _expect(source, index, rf"{label} ?: ?(\S+)", f"{label}: NUMBER")[1])

    capacities = []
    items = []
    for knapsack in range(n_objectives):
        _expect(source, knapsack * block, rf"knapsack {knapsack + 1} ?:", f"knapsack {knapsack + 1}:")
        capacities.append(value(knapsack * block + 1, "capacity"))
        for item, index in enumerate(range(knapsack * block + 2, (knapsack + 1) * block, 3), 1):
            _expect(source, index, rf"item {item} ?:", f"item {item}:")
            items.append((value(index + 1, "weight"), value(index + 2, "profit")))
    source.end(n_objectives * block)
    weights, profits = np.array(items).T.reshape(2, n_objectives, n_bits)
    return Knapsack(profits, weights, capacities, name=source.name)


def _widths(source: Source) -> list[int]:
    """How many numbers the first two lines of numbers have."""
    return [len(source.fields(line)) for line in source.lines[_first_numbers(source) :][:2]]


def is_mobkp(source: Source) -> bool:
    return _widths(source) == [2, 1]


def _read_voptlib(source: Source) -> Knapsack:
    """One number a line: N, P and K, each objective's profits, the weights, and the capacity."""
    start = _first_numbers(source)
    n_bits, n_objectives, constraints = source.table(start, 3, 1, "sizes")[:, 0]
    n_bits, n_objectives = _shape(source, source.lines[start], n_bits, n_objectives)
    source.size(source.lines[start + 2], constraints, "the number of constraints", 1, 1)
    numbers = source.table(start + 3, n_bits * (n_objectives + 1) + 1, 1, "profits, weights and the capacity")[:, 0]
    source.end(start + 3 + len(numbers))
    rows = numbers[:-1].reshape(-1, n_bits)
    return Knapsack(rows[:-1], rows[-1], numbers[-1], name=source.name)


def _read_mobkp(source: Source) -> Knapsack:
    start = _first_numbers(source)
    n_bits, n_objectives = _shape(source, source.lines[start], *source.fields(source.lines[start]))
    items = source.table(start + 2, n_bits, 1 + n_objectives, "items")
    problem = Knapsack(items[:, 1:].T, items[:, 0], source.table(start + 1, 1, 1, "capacity")[0], name=source.name)
    if (index := start + 2 + n_bits) < len(source.lines):
        what = "the front's size"
        count = source.size(source.lines[index], source.table(index, 1, 1, what)[0, 0], what, 0, 10**9)
        problem.known_front = source.table(index + 1, count, n_objectives, "the front") if count else None
        source.end(index + 1 + count)
    return problem


def _positions(source: Source, start: int, table: np.ndarray, low: int, high: int, what: str) -> np.ndarray:
    for row, column in np.argwhere((table < low) | (table > high) | (table % 1 != 0))[:1]:
        source.size(source.lines[start + row], table[row, column], what, low, high)
    return table - low


def _read_rmnk(source: Source, start: int) -> RMNK:
    head = _expect(source, start, r"p rmnk \S+ (\S+) (\S+) (\S+)", "p rMNK rho M N K")
    line = source.lines[start]
    n_bits, n_objectives = _shape(source, line, head[2], head[1])
    width = 1 + source.size(line, head[3], "K", 0, min(n_bits - 1, 30))
    middle = start + 2 + n_bits * width
    source.need(start + 1, 2 + n_bits * (width + 2**width), "links and tables")
    _expect(source, start + 1, "p links", "p links")
    links = source.table(start + 2, n_bits * width, n_objectives, "links")
    links = _positions(source, start + 2, links, 0, n_bits - 1, "a link")
    _expect(source, middle, "p tables", "p tables")
    tables = source.table(middle + 1, n_bits * 2**width, n_objectives, "tables")
    source.end(middle + 1 + len(tables))
    shape = n_objectives, n_bits, -1
    problem = RMNK(links.T.reshape(shape), tables.T.reshape(shape), name=source.name)
    rho = source.number(line, source.fields(line)[2])
    problem.traits = {"family": "rmnk", "rho": rho, "objectives": n_objectives, "k": width - 1}
    return problem


def _read_mubqp(source: Source, start: int) -> MUBQP:
    head = _expect(source, start, r"p mubqp \S+ (\S+) (\S+) \S+", "p MUBQP rho M N density")
    n_bits, n_objectives = _shape(source, source.lines[start], head[2], head[1])
    _expect(source, start + 1, "p matrices", "p matrices")
    entries = source.table(start + 2, n_bits**2, n_objectives, "matrices")
    source.end(start + 2 + len(entries))
    line = source.lines[start]
    rho, density = (source.number(line, cell) for cell in source.fields(line)[2:6:3])
    del source.lines, source.comments  # the text would stay in memory beside two copies of the numbers
    problem = MUBQP(entries.reshape(n_bits, n_bits, n_objectives).T, name=source.name)
    problem.traits = {"family": "mubqp", "rho": rho, "objectives": n_objectives, "density": density}
    return problem


def _read_maxcut(sources: list[Source]) -> MaxCut:
    graphs = []
    sizes = []
    for source in sources:
        start = _first_numbers(source)
        line = source.lines[start % len(source.lines)]
        if _widths(source) not in ([2, 3], [2]):
            expected = _FORMATS if len(sources) == 1 else "MAXCUT, the only format with one file for each objective"
            raise source.error(line, f"the format is not recognised. Expected {expected}.")
        vertices, count = source.fields(line)
        sizes.append(source.size(line, vertices, "the number of vertices", 1, checks.MAX_BITS))
        if sizes[-1] != sizes[0]:
            raise source.error(line, f"this graph has {sizes[-1]} vertices, and {sources[0].path} has {sizes[0]}.")
        edges = source.table(start + 1, source.size(line, count, "the number of edges", 1, 10**10), 3, "edges")
        source.end(start + 1 + len(edges))
        edges[:, :2] = _positions(source, start + 1, edges[:, :2], 1, sizes[0], "a vertex")
        graphs.append(edges)
    return MaxCut(sizes[0], graphs, name=" + ".join(source.name for source in sources))
