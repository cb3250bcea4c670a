"""Means of a study, and tables as HTML."""

import html
import itertools
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from .cells import as_column, finished
from .leaders import is_best

# Or JupyterLab squeezes a caption to the width of its table.
_CAPTION_STYLE = "min-width: 36em; text-align: left"


def means(
    study: pd.DataFrame, indicators: Sequence[str], by: Sequence[str], *, best_of: str | None = None
) -> pd.DataFrame:
    """For each indicator and group: the `mean`, the `deviation`, the `runs`, and as `margin` half of the 95% interval.

    Problems are never pooled: `problem` joins the columns in `by`.

    best_of: one of `by`. The column `best` then marks the best of the means that differ only in it, ties included.
    """
    by = [*by] if "problem" in by or "problem" not in study else ["problem", *by]
    scores = study.melt(by, list(dict.fromkeys(indicators)), "indicator", "_each")
    groups = scores.groupby(["indicator", *by], sort=False)
    table = groups["_each"].agg(mean="mean", deviation="std", runs="size").reset_index()
    table["margin"] = _margin(table["deviation"], table["runs"])
    if best_of:
        contests = table.groupby(["indicator", *(name for name in by if name != best_of)])
        table["best"] = pd.concat(is_best(rows["mean"], indicator) for (indicator, *_), rows in contests)
    return table


def interval(values: pd.Series) -> tuple[float, float]:
    """Student's 95% interval of the mean, for seaborn's `errorbar=`. It ends at 0 if no value is negative."""
    numbers = np.asarray(values, float)
    if len(numbers) < 2:
        return np.nan, np.nan
    margin = _margin(numbers.std(ddof=1), len(numbers))
    least = 0 if numbers.min() >= 0 else -np.inf
    return max(numbers.mean() - margin, least), numbers.mean() + margin


def _margin(deviation: float | pd.Series, runs: int | pd.Series) -> float | pd.Series:
    return stats.t.ppf(0.975, runs - 1) * deviation / np.sqrt(runs)


def grid(table: pd.DataFrame, rows: str | list[str], columns: str, values: str) -> pd.DataFrame:
    """A pivot that keeps rows and columns in their order of appearance."""
    down, across = (table.set_index(keys).index.unique() for keys in (rows, columns))
    return table.pivot(index=rows, columns=columns, values=values).reindex(index=down, columns=across)


def plus_minus(table: pd.DataFrame, *, digits: int = 2) -> list[str]:
    """Rows of `means` as text, such as "6.70 ± 0.52", with one precision. One run has no interval."""
    centres = as_column(table["mean"], digits)
    margins = as_column(table["margin"], digits, scale=table["mean"])
    return [f"{centre} ± {margin}" if margin else centre for centre, margin in zip(centres, margins, strict=True)]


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


def with_marks(table: pd.DataFrame, bold: pd.DataFrame | None) -> pd.DataFrame:
    """A shown table as pandas reads it: one row of headings, and for each column with bold cells another, of flags."""
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in table.columns]
    flat = table.set_axis(names, axis=1)
    if bold is not None:
        marks = bold.reindex_like(table).to_numpy() == 1
        flags = pd.DataFrame(marks, table.index, [f"{name}: bold" for name in names])
        flat = pd.concat([flat, flags], axis=1)
    return flat.reset_index(drop=not any(table.index.names), allow_duplicates=True)
