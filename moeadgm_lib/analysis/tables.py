"""Summaries of studies, comparison with the paper's Table I, and tables as HTML."""

import html
import itertools
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from .cells import as_column, finished
from .leaders import is_leader
from .ranks import HIGHER_IS_BETTER

PAPER_RUNS = 30
AGREEMENT = 2.5  # standard errors of the difference
# When all our runs agree, their deviation is 0. These floors are about what one miss in ten runs would give.
DEVIATION_FLOORS = {"optimal_points": 0.3, "igd_rms": 0.15}
# Or JupyterLab squeezes a caption to the width of its table.
_CAPTION_STYLE = "min-width: 36em; text-align: left"


def mixes_problems(table: pd.DataFrame, by: Sequence[str]) -> bool:
    """Whether these columns would put two problems of one size into one group."""
    if "problem" not in table or "problem" in by:
        return False
    keys = list(dict.fromkeys([*by, *table.columns.intersection(["n_bits"])]))
    return len(table.drop_duplicates([*keys, "problem"])) > (len(table.drop_duplicates(keys)) if keys else 1)


def means(runs: pd.DataFrame, indicators: list[str], by: tuple[str, ...] = ("n_bits", "variant")) -> pd.DataFrame:
    """For each indicator and group: the mean, the deviation, and the half-width of Student's 95% interval.

    Where a group would mix problems, each gets rows of its own.
    """
    if mixes_problems(runs, by):
        by = ("problem", *by)
    groups = runs.melt(list(by), indicators, "indicator", "_each").groupby(["indicator", *by], sort=False)
    table = groups["_each"].agg(mean="mean", deviation="std", runs="size").reset_index()
    return table.assign(margin=stats.t.ppf(0.975, table["runs"] - 1) * table["deviation"] / np.sqrt(table["runs"]))


def beside_paper(runs: pd.DataFrame, printed: pd.DataFrame, by: tuple[str, ...] = ()) -> pd.DataFrame:
    """`means`, with the paper's value, the distance z in standard errors, and whether the two agree.

    The paper gives no deviations, so ours stands for both. Its IGD is compared with our root mean square.
    """
    printed = printed.rename(columns={"igd": "igd_rms"})
    theirs = printed.melt(["n_bits", "variant"], list(DEVIATION_FLOORS), "indicator", "paper")
    table = means(runs, [*DEVIATION_FLOORS, "igd"], (*by, "n_bits", "variant")).merge(theirs, how="left")
    deviation = np.fmax(table["deviation"], table["indicator"].map(DEVIATION_FLOORS))
    z = (table["mean"] - table["paper"].astype(float)) / (deviation * np.sqrt(1 / table["runs"] + 1 / PAPER_RUNS))
    return table.assign(z=z, agrees=z.abs() <= AGREEMENT)


def grid(table: pd.DataFrame, rows: str | list[str], columns: str | list[str], values: str) -> pd.DataFrame:
    """A pivot that keeps rows and columns in their order of appearance. Each problem gets rows of its own."""
    if mixes_problems(table, np.append(rows, columns).tolist()):
        rows = np.append("problem", rows).tolist()
    cells = table.drop_duplicates(np.append(rows, columns).tolist())
    down, across = (cells.set_index(keys).index.unique() for keys in (rows, columns))
    return cells.pivot(index=rows, columns=columns, values=values).reindex(index=down, columns=across)


def plus_minus(table: pd.DataFrame, *, digits: int = 2) -> list[str]:
    """Rows of `means` as text, with one precision. One run has no interval."""
    centres = as_column(table["mean"], digits)
    margins = as_column(table["margin"], digits, scale=table["mean"])
    return [f"{centre} ± {margin}" if margin else centre for centre, margin in zip(centres, margins, strict=True)]


def is_best(table: pd.DataFrame, by: list[str]) -> pd.Series:
    """For rows of `means`: whether each has the best mean of its indicator and group. Ties are all the best."""
    losses = table["mean"] * table["indicator"].map(lambda name: -1 if HIGHER_IS_BETTER[name] else 1)
    return losses.groupby([table[key] for key in ["indicator", *by]]).transform(is_leader, maximize=False).astype(bool)


def to_html(
    table: pd.DataFrame,
    *,
    bold: pd.DataFrame | None = None,
    digits: int = 2,
    caption: str | None = None,
    as_typed: bool = False,
) -> str:
    """Every row, since nbval cannot compare the ones that pandas hides. One line a row keeps notebooks small."""
    cells = finished(table, bold, digits, as_typed=as_typed)
    lines = ["<table>"]
    if caption:
        lines.append(f'<caption style="{_CAPTION_STYLE}">{html.escape(caption, quote=False)}</caption>')
    lines.append("<thead>")
    for level in cells.headings[:-1]:
        spans = [(name, len(list(group))) for name, group in itertools.groupby(level)]
        lines.append(_row(f'<th colspan="{count}">{html.escape(name)}</th>' for name, count in spans))
    lines.append(_row(f"<th>{html.escape(name)}</th>" for name in cells.headings[-1]))
    lines.append("</thead><tbody>")
    for row, marks in zip(cells.rows, cells.bold, strict=True):
        texts = (f"<b>{text}</b>" if mark else text for text, mark in zip(map(html.escape, row), marks, strict=True))
        lines.append(_row(f"<td>{text}</td>" for text in texts))
    return "\n".join([*lines, "</tbody></table>"])


def _row(cells: Iterable[str]) -> str:
    return f"<tr>{''.join(cells)}</tr>"


def with_marks(table: pd.DataFrame, bold: pd.DataFrame | None, meaning: str = "bold") -> pd.DataFrame:
    """A shown table as pandas reads it: one row of headings, and for each column with bold cells another, of flags."""
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in table.columns]
    plain = table.set_axis(names, axis=1)
    if bold is not None:
        marks = bold.reindex_like(table).to_numpy() == 1
        flags = pd.DataFrame(marks, table.index, [f"{name}: {meaning}" for name in names])
        plain = pd.concat([plain, flags], axis=1)
    return plain.reset_index(drop=not any(table.index.names), allow_duplicates=True)
