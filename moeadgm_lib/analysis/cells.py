"""A table's cells and headings as the text that a reader sees, whether in HTML or in LaTeX."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..digits import Style, style_for

_HEADINGS = {
    "n_bits": "n",
    "optimal_points": "|P+|",
    "igd": "IGD (eq. 10)",
    "igd_rms": "IGD",
    "igd_plus": "IGD+",
    "epsilon": "Epsilon",
    "rho": "ρ",
    "neighbors": "Ts",
    "as_written": "As written",
    "weighted_sum": "Weighted sum",
    "mean_rank": "Mean rank",
    "final_rank": "Final rank",
    "p_value": "p",
    "by_our_rule": "By our rule",
    "printed_row_sum": "Printed row sum",
    "fewest_evaluations": "Fewest evaluations",
}
_WORDS = "problem variant reading indicator source claim paper closest starting hypervolume tchebycheff evaluations "
_WORDS += "generations model mean runs best check unseen subproblem edges chance share margin blocks change median "
_WORDS += "algorithm spread similar solved fewest most exponent correlation sampling step agree misfit settings"
_WORDS += " order departures unevenness ours wins ties losses against value given family what processor cores system"
_WORDS += " ratio weights population problems objectives density budget verdict"
_HEADINGS |= {word: word.capitalize() for word in _WORDS.split()}
_OUR_TERMS = ("indicator", "reading", "source", "scalarization")  # columns whose cells are our own keys too
_USERS_NAMES = ("variant", "problem")  # labels that are never our own keys


def heading(name: object) -> str:
    """Our own keys as words. Any other name is the user's, and stays as it is."""
    return _HEADINGS.get(name, name) if isinstance(name, str) else as_label(name)


def as_label(value: object) -> str:
    """A name or a setting, as it was given."""
    return _as_text(value, lambda number: "" if np.isnan(number) else f"{number:.15g}")


def _as_text(value: object, style: Callable[[float], str]) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return ", ".join(_as_text(part, style) for part in value)
    if isinstance(value, float):
        return style(value)
    if value is pd.NA:
        return ""
    return f"{value:,}" if isinstance(value, int | np.integer) else str(value)


def _floats(values: Iterable[object]) -> list[float]:
    parts = [part for value in values for part in (value if isinstance(value, tuple) else [value])]
    return [part for part in parts if isinstance(part, float)]


def as_column(
    values: Iterable[object], digits: int = 2, *, scale: Iterable[object] | None = None, strictly: bool = False
) -> list[str]:
    """With one precision: `digits` decimals, or what it takes to tell these numbers apart, or those of `scale`.

    strictly: even the nearest two must differ, as the points of a front do.
    """
    values = list(values)
    numbers = _floats(values if scale is None else scale)
    style = style_for([numbers] if strictly else [], digits, roughly=[numbers])
    return [_as_text(value, style) for value in values]


def as_p_value(p: float) -> str:
    """Just below a usual level, it gets the digits to show that."""
    if np.isnan(p):
        return "untested"
    if p < 0.001:
        return "< 0.001"
    return f"{p:.5f}" if p < round(p, 3) in (0.01, 0.05) else f"{p:.3f}"


class Cells(NamedTuple):
    """The first `n_labels` columns say what each row is."""

    headings: list[list[str]]  # one row of them for each level of the columns
    rows: list[list[str]]
    bold: list[list[bool]]
    n_labels: int


def finished(table: pd.DataFrame, bold: pd.DataFrame | None, digits: int, *, as_typed: bool = False) -> Cells:
    """A named index becomes the first columns. With `as_typed`, no column is taken for one of our own.

    Bold invites the reader to compare, so a table that has some gets one precision for all its columns.
    """
    labels = table.index.to_frame(index=False) if any(table.index.names) else pd.DataFrame(index=table.index)
    depth = table.columns.nlevels
    label_names = [[""] * (depth - 1) + [name or ""] for name in table.index.names][: labels.shape[1]]
    names = [list(name) if depth > 1 else [name] for name in table.columns]
    are_users = [as_typed or level in _USERS_NAMES for level in table.columns.names]
    headings = []
    for level, is_users in enumerate(are_users):
        row = [str(name[level]) if as_typed else heading(name[level]) for name in label_names]
        headings.append(row + [str(name[level]) if is_users else heading(name[level]) for name in names])

    kinds = [None if are_users[-1] else name[-1] for name in names]
    columns = [column for _, column in table.items()]
    is_bold = np.zeros(table.shape, bool) if bold is None else bold.reindex_like(table).to_numpy() == 1
    is_compared = [not _is_p(kind, column) for kind, column in zip(kinds, columns, strict=True)]
    shared = None if bold is None else _shared_style(table.loc[:, is_compared], is_bold[:, is_compared], digits)
    texts = [_labels(None if as_typed else name, column) for name, column in labels.items()]
    for kind, column in zip(kinds, columns, strict=True):
        texts.append(_column(kind, column, shared, digits, strictly=as_typed))
        if kind == "p" and "verdict" in kinds:  # the control has neither
            texts[-1] = [text if verdict else "" for text, verdict in zip(texts[-1], table["verdict"], strict=True)]

    marks = np.hstack([np.zeros(labels.shape, bool), is_bold])
    return Cells(headings, list(map(list, zip(*texts, strict=True))), marks.tolist(), labels.shape[1])


def _is_p(kind: object, column: pd.Series) -> bool:
    return column.dtype.kind == "f" and str(kind).split(" ")[-1] in ("p", "p_value")


def _shared_style(table: pd.DataFrame, is_bold: np.ndarray, digits: int) -> Style:
    """A number in bold differs from the plain ones of its row."""
    rows = table.astype(object).to_numpy()
    pairs = [
        _floats([marked, other])
        for row, marks in zip(rows, is_bold, strict=True)
        for marked in row[marks]
        for other in row[~marks]
    ]
    return style_for(pairs, digits, roughly=map(_floats, [*rows, *rows.T]))


def _labels(kind: object, column: pd.Series) -> list[str]:
    if kind in _OUR_TERMS:
        return list(map(heading, column))
    return list(map(str if kind in _USERS_NAMES else as_label, column.astype(object)))


def _column(kind: object, column: pd.Series, shared: Style | None, digits: int, *, strictly: bool) -> list[str]:
    if kind in _OUR_TERMS or kind in _USERS_NAMES:
        return _labels(kind, column)
    if _is_p(kind, column):
        return list(map(as_p_value, column))
    values = column.astype(object).tolist()
    if shared is None:
        return as_column(values, digits, strictly=strictly)
    return [_as_text(value, shared) for value in values]
