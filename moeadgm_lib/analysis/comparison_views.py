"""A comparison as a journal prints it: its table, the words for what was done, and the diagram of its ranks."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..digits import style_for
from . import plots
from .cells import as_column, as_label, heading
from .leaders import is_leader
from .tables import grid

if TYPE_CHECKING:
    from .comparison import Comparison

_SIGNS = {"+": "+", "-": "−", "=": "≈", "?": "?"}
_WORDS = {"+": "better", "-": "worse", "=": "not told apart", "?": "untested", "": "control"}
_LONGEST_NAME = 24  # letters in a line of the diagram


def _problem_columns(table: pd.DataFrame) -> list[str]:
    return list(table.columns[: table.columns.get_loc("variant")])


def table_as_numbers(comparison: Comparison) -> pd.DataFrame:
    """For a file, with a column for the bold."""
    table = comparison.by_problem
    medians = table.groupby(_problem_columns(table), sort=False, observed=True)["median"]
    is_best = medians.transform(is_leader, maximize=comparison.maximize).astype(bool)
    return table.assign(best=is_best)


def with_words(table: pd.DataFrame) -> pd.DataFrame:
    """For a file, where a spreadsheet would take the sign of a verdict for a formula."""
    return table.replace({"verdict": _WORDS})


def _with_texts(table: pd.DataFrame) -> pd.DataFrame:
    """Each problem has its own precision, since only its medians are compared with each other."""
    parts = []
    for _, rows in table.groupby(_problem_columns(table), sort=False, observed=True):
        style = style_for([rows["median"]], 3)
        parts.append(rows.assign(median=rows["median"].map(style), iqr=rows["iqr"].map(style)))
    return pd.concat(parts)


def as_plain_text(comparison: Comparison) -> str:
    table = (comparison.table if comparison.by else _with_texts(comparison.table)).to_string(index=False)
    return "\n".join([table, "", comparison.ranks.to_string(index=False), *comparison.notes])


def as_printed(comparison: Comparison) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each problem and a column for each variant, the control first; and which cells are the best."""
    problem = _problem_columns(comparison.by_problem)
    table = _with_texts(comparison.by_problem)
    table["text"] = list(map(_cell, table.itertuples()))
    table["best"] = table_as_numbers(comparison)["best"]

    order = [comparison.control, *(each for each in comparison.ranks["variant"] if each != comparison.control)]
    texts = grid(table, problem, "variant", "text")[order].fillna("")
    bold = grid(table, problem, "variant", "best")[order]
    signs = _signs_in_use(comparison)
    tallies = [_tally(table["verdict"][table["variant"] == variant].tolist(), signs) for variant in order[1:]]
    totals = {" / ".join(map(_SIGNS.__getitem__, signs)): ["", *tallies]} if tallies else {}
    totals["Mean rank"] = as_column(comparison.ranks.set_index("variant")["mean_rank"][order], strictly=True)
    for name, row in totals.items():
        texts.loc[name if len(problem) == 1 else (name, ""), :] = row
    return texts, bold


def classes_as_printed(comparison: Comparison) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each class of problems, with the mean rank of each variant and its tally against the control."""
    rows = classes_as_numbers(comparison)
    counts = rows[["better", "worse", "alike"]].to_numpy()
    tallies = [f" ({'/'.join(map(str, tally))})" if tally.any() else "" for tally in counts]
    style = style_for(ranks for _, ranks in rows.groupby(comparison.by, dropna=False)["mean_rank"])
    labels = {name: rows[name].map(as_label) for name in comparison.by}
    rows = rows.assign(text=rows["mean_rank"].map(style) + tallies, **labels)
    order = [comparison.control, *(each for each in comparison.ranks["variant"] if each != comparison.control)]
    index = comparison.by[0] if len(comparison.by) == 1 else comparison.by
    return grid(rows, index, "variant", "text")[order].fillna(""), grid(rows, index, "variant", "best")[order]


def classes_as_numbers(comparison: Comparison) -> pd.DataFrame:
    ranks = comparison.table.groupby(comparison.by, dropna=False)["mean_rank"]
    return comparison.table.assign(best=ranks.transform(is_leader, maximize=False).astype(bool))


def classes_caption(comparison: Comparison) -> str:
    sentences = [f"{heading(comparison.indicator)}: mean ranks of the medians in each class; 1 is best."]
    if "+" in _signs_in_use(comparison):
        sentences.append(
            f"In brackets are the problems on which the algorithm is better than {comparison.control}, worse, and not "
            f"told apart ({_test_on_each_problem(comparison)})."
        )
    return " ".join([*sentences, "Bold marks the best of each class, and all that tie with it.", *comparison.notes])


def _cell(row: Any) -> str:
    parts = [row.median, f"({row.iqr})", _SIGNS.get(row.verdict), None if np.isnan(row.a12) else f"{row.a12:.2f}"]
    return " ".join(filter(None, parts))


def _signs_in_use(comparison: Comparison) -> list[str]:
    verdicts = set(comparison.by_problem["verdict"])
    tested = ["+", "-", "="] if verdicts & {"+", "-", "="} else []
    return tested + (["?"] if "?" in verdicts else [])


def _tally(verdicts: list[str], signs: list[str]) -> str:
    return " / ".join(str(verdicts.count(sign)) for sign in signs)


def caption(comparison: Comparison) -> str:
    direction = "higher" if comparison.maximize else "lower"
    control = comparison.control
    signs = _signs_in_use(comparison)
    sentences = [
        f"{heading(comparison.indicator)}; {direction} is better.",
        "A cell is the median of the runs, with their interquartile range in brackets.",
    ]
    if "+" in signs:
        sentences.append(
            f"Then +, − or ≈ says that the algorithm is better than {control}, worse, or not told apart from it "
            f"({_test_on_each_problem(comparison)})."
        )
    if "?" in signs:
        sentences.append(f"A ? says that it was not tested against {control}.")
    if signs:
        effect = f"the chance that one of its runs beats a run of {control}"
        sentences.append(f"The last number is the effect size: {effect}.")
    sentences.append("Bold marks the best median of each problem, and all that tie with it.")
    return " ".join(sentences + comparison.notes)


def _test_on_each_problem(comparison: Comparison) -> str:
    corrected = ", with Holm's correction over the rivals" if len(comparison.ranks) > 2 else ""
    return f"two-sided Mann-Whitney test at the level {comparison.alpha:g}{corrected}"


def what_was_tested(comparison: Comparison) -> list[str]:
    """Sentences for a paper. They name only the tests that were made."""
    sentences = []
    signs = _signs_in_use(comparison)
    if "+" in signs:
        where = "Where there were enough runs" if "?" in signs else "On each problem"
        sentences.append(
            f"{where}, each rival was compared with {comparison.control} by a {_test_on_each_problem(comparison)}, "
            "and by Vargha and Delaney's effect size."
        )
    if not np.isnan(comparison.friedman_p):
        tests = "Friedman's test" + ", and then Nemenyi's" * bool(comparison.friedman_p < comparison.alpha)
        if len(comparison.ranks) == 2:
            tests = "the sign test, without the ties"
        sentences.append(f"Across problems, the medians were ranked and compared by {tests}.")
    return sentences + comparison.notes


def plot_critical_difference(comparison: Comparison, ax: Axes | None = None) -> Axes:
    """One row for each variant, best first, so that any number of them stays legible."""
    ranks = comparison.ranks.sort_values("mean_rank", kind="stable")
    places = ranks["mean_rank"].to_numpy()
    rows = np.arange(len(ranks))
    groups = _not_told_apart(comparison, ranks["variant"].tolist())
    names = [textwrap.fill(str(variant), _LONGEST_NAME) for variant in ranks["variant"]]
    lines = max(name.count("\n") + 1 for name in names)
    width = max(3.4, 2.6 + 0.065 * max(min(len(name), _LONGEST_NAME) for name in names))
    ax = ax or plots.panels(1, width=width, height=0.9 + (0.06 + 0.14 * lines) * len(ranks) + 0.2 * len(groups))[1][0]

    styles = plots.styles(comparison.ranks["variant"].map(str))
    colours = [styles[str(variant)]["color"] for variant in ranks["variant"]]
    top = -0.6 * len(groups) - 1.2
    left = 0.9 - len(ranks) / 8
    ax.vlines(places, top, rows, colors=colours, linewidth=0.7)
    ax.hlines(rows, left, places, colors="0.85", linewidth=0.5)
    ax.scatter(places, rows, s=18, color=colours, zorder=3)
    for row, (place, text) in enumerate(zip(places, as_column(places, strictly=True), strict=True)):
        ax.annotate(text, (place, row), (-4, 1.5), textcoords="offset points", ha="right", size="small")
    for level, (first, last) in enumerate(groups):
        height = top + 0.6 * (level + 1)
        ax.plot([places[first] - 0.04, places[last] + 0.04], [height, height], color="black", linewidth=2.5)

    ax.set_yticks(rows, names, parse_math=False)
    ax.tick_params(axis="y", length=0)
    ax.set(xlim=(left, len(ranks) + 0.2), ylim=(len(ranks) - 0.5, top))
    ax.set_xticks(range(1, len(ranks) + 1, 1 + len(ranks) // 12))
    ax.xaxis.set_ticks_position("top")
    ax.xaxis.set_label_position("top")
    ax.spines[["left", "right", "bottom"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    ax.set_xlabel(f"mean rank; {_rule(comparison)}")
    return ax


def _rule(comparison: Comparison) -> str:
    if np.isnan(comparison.friedman_p):
        return "too few problems to test"
    if len(comparison.ranks) == 2:
        return "sign test"
    if comparison.friedman_p >= comparison.alpha:
        return "Friedman's test finds no difference"
    return f"critical difference {comparison.critical_difference:.2f}"


def _not_told_apart(comparison: Comparison, in_order: list[str]) -> list[tuple[int, int]]:
    """The first and the last of each longest stretch of these variants in which no two differ."""
    is_alike = comparison.pairs.reindex(index=in_order, columns=in_order).to_numpy() >= comparison.alpha
    groups = []
    covered = 0
    for first, row in enumerate(is_alike):
        last = int(np.flatnonzero(row).max(initial=0))
        if last > max(first, covered):
            groups.append((first, last))
            covered = last
    return groups


def as_table(comparison: Comparison) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """Its table's cells, which of them are bold, and its caption."""
    if comparison.by:
        return *classes_as_printed(comparison), classes_caption(comparison)
    return *as_printed(comparison), caption(comparison)


def as_numbers(comparison: Comparison) -> pd.DataFrame:
    return classes_as_numbers(comparison) if comparison.by else table_as_numbers(comparison)
