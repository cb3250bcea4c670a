"""Tables for a two-column article. They need the booktabs package, and no other."""

import itertools
import re
import unicodedata

import numpy as np
import pandas as pd

from .cells import Cells, finished

_NAMED = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "|": "bar", "<": "less", ">": "greater"}
_SIGNS = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {sign: f"\\text{name}{{}}" for sign, name in _NAMED.items()}
_SIGNS |= {sign: f"{{{sign}}}" for sign in "[]*"} | {"\n": " "}
_MATHS = {"±": r"\pm", "≈": r"\approx", "−": "-", "×": r"\times", "≤": r"\le", "≥": r"\ge", "∞": r"\infty"}
_SIGNS |= {sign: f"${command}$" for sign, command in _MATHS.items()}
_SYMBOLS = {"n": "$n$", "p": "$p$", "Ts": "$T_s$"}  # as a whole heading or cell
_POINTS = "|P+|"

# In characters of the table's small type; what a column and a page of a two-column article hold.
_COLUMN = 54
_PAGE = 112
_GAP = 2
_MOST_LINES = 50


def escape(text: str) -> str:
    """Text that prints as it was typed."""
    parts = ["".join(map(_character, part)) for part in text.split(_POINTS)]
    escaped = "$|P^+|$".join(parts)
    escaped = re.sub(r"(?<![^\s(])-(?=\d|\$\\infty)", "$-$", escaped)  # the sign of a number
    return re.sub(r"-(?=-)", "-{}", escaped)  # two hyphens would become a dash


def _character(sign: str) -> str:
    """pdfLaTeX knows accented letters, but no Greek ones, subscripts or superscripts."""
    if sign.isascii() or sign in _SIGNS:
        return _SIGNS.get(sign, sign)
    base = unicodedata.normalize("NFKC", sign)
    kind = unicodedata.decomposition(sign).split(" ")[0]
    if kind in ("<sub>", "<super>"):
        return rf"\text{kind[1:-1]}script{{{escape(base)}}}"
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(base[0], "")):
        name = greek[2].lower().replace("lamda", "lambda")
        if greek[1] == "SMALL":
            return "$o$" if name == "omicron" else f"$\\{name}$"
        looks_latin = {"eta": "H", "rho": "P", "chi": "X"}.get(name, name[0].upper())
        return f"$\\{name.capitalize()}$" if base in "ΓΔΘΛΞΠΣΥΦΨΩ" else looks_latin
    return sign


def to_latex(
    table: pd.DataFrame,
    *,
    bold: pd.DataFrame | None = None,
    digits: int = 2,
    caption: str | None = None,
    label: str | None = None,
) -> str:
    """A float with its caption, over one column or both. Without a caption, just a tabular.

    Columns that do not fit the page go on below the others, and rows that do not fit in a further float.
    """
    cells = finished(table, bold, digits)
    if caption is None:
        return _tabular(cells, list(range(len(cells.headings[0]))), range(len(cells.rows)))
    widths = [_GAP + max(map(len, column)) for column in zip(cells.headings[-1], *cells.rows, strict=True)]
    kind = "table" if sum(widths) <= _COLUMN else "table*"
    floats: list[str] = []
    for tabulars in _pages(cells, _blocks(widths, cells.n_labels)):
        head = f"\\caption{{{escape(caption)}}}" if not floats else "\\addtocounter{table}{-1}\\caption{Continued.}"
        if label and not floats:
            head += f"\n\\label{{{label}}}"
        style = "\\smallskip\\centering\\footnotesize\\setlength{\\tabcolsep}{4pt}"
        body = "\\par\\medskip\n".join(tabulars)
        floats.append(f"\\begin{{{kind}}}[tp]\n{head}\n{style}\n{body}\\end{{{kind}}}\n")
    return "\n".join(floats)


def _blocks(widths: list[int], n_labels: int) -> list[list[int]]:
    """The columns in as few blocks as fit the page. Each has the labels."""
    labels = list(range(n_labels))
    data = np.arange(n_labels, len(widths))
    blocks = [labels]
    for count in range(1, len(data) + 1):
        blocks = [labels + part.tolist() for part in np.array_split(data, count)]
        if all(sum(widths[column] for column in block) <= _PAGE for block in blocks):
            break
    return blocks


def _pages(cells: Cells, blocks: list[list[int]]) -> list[list[str]]:
    """The tabulars of each float."""
    overhead = len(cells.headings) + 2
    step = _MOST_LINES - overhead
    parts = [range(first, min(first + step, len(cells.rows))) for first in range(0, max(len(cells.rows), 1), step)]
    pages: list[list[str]] = []
    lines = _MOST_LINES
    for block, rows in itertools.product(blocks, parts):
        lines += overhead + len(rows)
        if lines > _MOST_LINES:
            pages.append([])
            lines = overhead + len(rows)
        pages[-1].append(_tabular(cells, block, rows))
    return pages


def _tabular(cells: Cells, columns: list[int], rows: range) -> str:
    alignment = "".join("l" if column < cells.n_labels else "r" for column in columns)
    lines = [f"\\begin{{tabular}}{{{alignment}}}", r"\toprule"]
    for level in cells.headings[:-1]:
        lines += _spanning([level[column] for column in columns])
    lines += [_line([_text(cells.headings[-1][column]) for column in columns]), r"\midrule"]

    previous: list[str] = []
    for index in rows:
        row = cells.rows[index]
        texts = [f"\\textbf{{{_text(row[at])}}}" if cells.bold[index][at] else _text(row[at]) for at in columns]
        groups = row[: max(cells.n_labels - 1, 0)]  # all labels but the last are printed once for their group
        shared = next((at for at, pair in enumerate(zip(groups, previous, strict=False)) if len({*pair}) > 1), None)
        if shared is not None:
            lines.append(r"\addlinespace")
        repeated = len(previous) if shared is None else shared
        lines.append(_line([""] * repeated + texts[repeated:]))
        previous = groups
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _spanning(headings: list[str]) -> list[str]:
    """A row of headings that each stand over several columns, and the rules below them."""
    texts = []
    rules = []
    first = 1
    for name, group in itertools.groupby(headings):
        count = len(list(group))
        texts.append(f"\\multicolumn{{{count}}}{{c}}{{{_text(name)}}}")
        if name:
            rules.append(f"\\cmidrule(lr){{{first}-{first + count - 1}}}")
        first += count
    return [_line(texts), " ".join(rules)]


def _text(cell: str) -> str:
    return _SYMBOLS.get(cell) or re.sub(r"^n = ", "$n$ = ", escape(cell))


def _line(texts: list[str]) -> str:
    return " & ".join(texts) + r" \\"
