"""Summaries of studies, comparison with the paper's Table I, and tables as HTML and LaTeX."""

import html
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

PAPER_RUNS = 30
AGREEMENT = 2.5  # standard errors of the difference
# When all our runs agree, their deviation is 0. These floors are about what one miss in ten runs would give.
DEVIATION_FLOORS = {"optimal_points": 0.3, "igd_rms": 0.15}
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "|": r"\textbar{}",
        "±": r"$\pm$",
    }
    | {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " "}
)


def means(runs: pd.DataFrame, indicators: list[str], by: tuple[str, ...] = ("n_bits", "variant")) -> pd.DataFrame:
    """For each indicator and group: the mean, the deviation, and the half-width of Student's 95% interval."""
    long = runs.melt(list(by), indicators, "indicator", "_each")
    table = (
        long.groupby(["indicator", *by], sort=False)["_each"]
        .agg(mean="mean", deviation="std", runs="size")
        .reset_index()
    )
    return table.assign(margin=stats.t.ppf(0.975, table["runs"] - 1) * table["deviation"] / np.sqrt(table["runs"]))


def beside_paper(runs: pd.DataFrame, printed: pd.DataFrame, by: tuple[str, ...] = ()) -> pd.DataFrame:
    """`means`, with the paper's value, the distance z in standard errors, and whether the two agree.

    The paper gives no deviations, so ours stands for both. Its IGD is compared with our root mean square.
    """
    theirs = printed.rename(columns={"igd": "igd_rms"}).melt(
        ["n_bits", "variant"], list(DEVIATION_FLOORS), "indicator", "paper"
    )
    table = means(runs, [*DEVIATION_FLOORS, "igd"], (*by, "n_bits", "variant")).merge(theirs, how="left")
    deviation = np.fmax(table["deviation"], table["indicator"].map(DEVIATION_FLOORS))
    z = (table["mean"] - table["paper"].astype(float)) / (deviation * np.sqrt(1 / table["runs"] + 1 / PAPER_RUNS))
    return table.assign(z=z, agrees=z.abs() <= AGREEMENT)


def grid(table: pd.DataFrame, rows: str | list[str], columns: str, values: str) -> pd.DataFrame:
    """A pivot that keeps rows and columns in their order of appearance."""
    cells = table.drop_duplicates(np.append(rows, columns).tolist())
    return cells.pivot(index=rows, columns=columns, values=values).reindex(
        index=cells.set_index(rows).index.unique(), columns=cells[columns].unique()
    )


def _cells(
    table: pd.DataFrame, bold: pd.DataFrame | None, digits: int
) -> tuple[list[str], list[list[tuple[str, bool]]]]:
    def text(value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if isinstance(value, tuple):
            return ", ".join(map(text, value))
        if isinstance(value, float):
            return "" if np.isnan(value) else f"{round(value, digits) + 0.0:,.{digits}f}"
        return f"{value:,}" if isinstance(value, int | np.integer) else str(value)

    marks = np.zeros(table.shape, bool) if bold is None else bold.reindex_like(table).to_numpy() == 1
    labelled = any(table.index.names)
    head = [str(name or "") for name in table.index.names] * labelled + [text(column) for column in table.columns]
    body = []
    for (label, *row), flags in zip(table.itertuples(), marks, strict=True):
        labels = [(text(part), False) for part in (label if isinstance(label, tuple) else (label,))] * labelled
        body.append(labels + [(text(value), bool(flag)) for value, flag in zip(row, flags, strict=True)])
    return head, body


def to_html(table: pd.DataFrame, *, bold: pd.DataFrame | None = None, digits: int = 2) -> str:
    """Every row, since nbval cannot compare the ones that pandas hides."""
    head, body = _cells(table, bold, digits)
    lines = ["".join(f"<th>{html.escape(cell)}</th>" for cell in head)]
    lines += [
        "".join(f"<td>{'<b>' * flag}{html.escape(cell)}{'</b>' * flag}</td>" for cell, flag in row) for row in body
    ]
    return "<table>\n" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>"


def to_latex(table: pd.DataFrame, *, bold: pd.DataFrame | None = None, digits: int = 2) -> str:
    """A tabular for the booktabs package."""
    head, body = _cells(table, bold, digits)
    top, *rows = (
        " & ".join(rf"\textbf{{{cell.translate(_LATEX)}}}" if flag else cell.translate(_LATEX) for cell, flag in row)
        + r" \\"
        for row in [[(cell, False) for cell in head], *body]
    )
    columns = "l" * (len(head) - table.shape[1]) + "r" * table.shape[1]
    return "\n".join(
        [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", top, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", ""]
    )
