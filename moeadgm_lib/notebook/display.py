"""What a notebook shows its reader: sentences, tables, pictures, and the answer at its top."""

import base64
import inspect
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import HTML, Markdown, display, update_display

from ..analysis import tables
from ..analysis.leaders import leaders, places
from ..digits import in_words
from ..running.result import Result
from ..storage.files import as_csv

_TOP = {part: f"moeadgm-{part}" for part in ("answer", "picture", "caption")}  # the ids of three outputs
_reserved: set[str] = set()


def reserve_answer() -> None:
    """Keep this cell's output for the notebook's answer and its picture, which later cells compute."""
    for part, display_id in _TOP.items():
        waiting = "*The answer will appear here, once the cells below have run.*" if part == "answer" else ""
        display(Markdown(waiting), display_id=display_id)
        _reserved.add(part)


def _send(part: str, data: dict[str, str], metadata: dict[str, Any], *, to_top: bool, here: bool) -> None:
    to_top = to_top and part in _reserved
    if to_top:
        update_display(data, raw=True, metadata=metadata, display_id=_TOP[part])
    if here or not to_top:
        display(data, raw=True, metadata=metadata)


def answer(text: str, *, here: bool) -> None:
    """Put it at the top of the notebook, and if asked also `here`."""
    _send("answer", {"text/markdown": text}, {"moeadgm": {"role": "answer"}}, to_top=True, here=here)


def picture(
    png: bytes, width: int, *, caption: str, description: str, files: Sequence[str], to_top: bool, here: bool
) -> None:
    """`description` is for those who cannot see it. The site reads the metadata, and offers the `files`."""
    data = {"image/png": base64.b64encode(png).decode(), "text/plain": description}
    about = {"role": "picture", "caption": caption, "files": list(files)}
    metadata = {"image/png": {"width": width, "alt": description}, "moeadgm": about}
    _send("picture", data, metadata, to_top=to_top, here=here)
    text = {"text/markdown": f"*{plain(caption)}*"}
    _send("caption", text, {"moeadgm": {"role": "caption"}}, to_top=to_top, here=here)


def show(
    table: pd.DataFrame,
    *,
    bold: pd.DataFrame | None = None,
    digits: int = 2,
    most: int | None = None,
    caption: str | None = None,
    files: Sequence[str] = (),
    as_typed: bool = False,
    bold_means: str = "best",
) -> None:
    """A table with all its rows, or with `most` of them, spread evenly from the first to the last.

    files: what `Lab.save` has returned for it, which the site then offers. Without any, it offers this table's
        numbers, and its bold as columns that are called `bold_means`.
    as_typed: its columns have the user's names, so `model` or `p` is no term of ours.
    """
    if most is not None and len(table) > most:
        say(f"This table is cut: it shows {most} of {len(table):,} rows, spread evenly from the first to the last.")
        table = table.iloc[np.linspace(0, len(table) - 1, most).round().astype(int)]
    text = tables.to_html(table, bold=bold, digits=digits, caption=caption, as_typed=as_typed)
    offer = {"files": list(files)} if files else {"csv": as_csv(tables.with_marks(table, bold, bold_means))}
    display(HTML(text), metadata={"moeadgm": offer})


def as_given(result: Result) -> pd.DataFrame:
    """A result's table for `show`, with the variables' values written as the user wrote them."""
    rows = result.choices
    columns = {}
    for name in result.variables or next(iter(rows), {}):
        values = [row.get(name, []) for row in rows]
        cells = [value if isinstance(value, list) else [value] for value in values]
        parts = [part for cell in cells for part in cell]
        is_real = (result.variables or {}).get(name, {}).get("kind") == "Real"
        texts = iter(in_words(parts) if is_real else map(str, parts))
        columns[name] = [" ".join(next(texts) for _ in cell) for cell in cells]
    return pd.concat([result.to_frame()[result.names].convert_dtypes(), pd.DataFrame(columns)], axis=1)


def say(text: str) -> None:
    """A sentence with computed numbers, as Markdown."""
    display(Markdown(text))


def show_code(*parts: Callable[..., object]) -> None:
    """Functions, methods or classes as they stand in the library, so that a page cannot drift from it."""
    sources = [textwrap.dedent(inspect.getsource(part)) for part in parts]
    say("```python\n" + "\n\n".join(sources) + "```")


def plain(text: str) -> str:
    """A user's words, so that Markdown shows them as they were typed."""
    return re.sub(r"[\\`*_\[\]<>$]", lambda sign: f"&#{ord(sign[0])};", text)


def listed(names: Iterable[object]) -> str:
    """As in a sentence: "a, b and c"."""
    *others, last = [*map(str, names)] or [""]
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    """As in "1 run" and "1,200 runs"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def ordinal(place: int) -> str:
    """As in "1st", "3rd" and "12th"."""
    is_teen = place % 100 in (11, 12, 13)
    ending = "th" if is_teen else {1: "st", 2: "nd", 3: "rd"}.get(place % 10, "th")
    return f"{place}{ending}"


def share_of(count: int, total: int, nouns: str) -> str:
    """As in "all 6 rows", "2 of 6 rows" and "none of the 6 rows"."""
    if total == 1:
        return f"{count} of 1 {nouns.removesuffix('s')}"
    if not total or 0 < count < total:
        return f"{count:,} of {total:,} {nouns}"
    if total == 2:
        return f"both {nouns}" if count else f"neither of the two {nouns}"
    return f"all {total:,} {nouns}" if count else f"none of the {total:,} {nouns}"


def in_reading(name: str) -> str:
    """To open a sentence."""
    return "As written" if name == "as_written" else f"In the {name} reading"


def the_best(scores: pd.Series, *, maximize: bool) -> str:
    """The names with the best score, as in "A", "A and B alike" and "all 4 alike"."""
    names = leaders(scores, maximize=maximize)
    if len(names) == len(scores) > 2:
        return f"all {len(names)} alike"
    return plain(listed(names)) + " alike" * (len(names) > 1)


def standing(name: str, scores: pd.Series, *, maximize: bool) -> str:
    """As in "A comes 2nd of 4" and "A ties with B for 1st of 4"."""
    ranks = places(scores, maximize=maximize).dropna()
    level = [other for other in ranks.index[ranks == ranks[name]] if other != name]
    place = f"{ordinal(int(ranks[name]))} of {len(ranks)}"
    if len(ranks) == 1:
        return f"{plain(name)} has no rival"
    if len(level) == len(ranks) - 1:
        return f"{plain(name)} ties with {plain(level[0]) if len(level) == 1 else 'all the others'}"
    return plain(f"{name} ties with {listed(level)} for {place}" if level else f"{name} comes {place}")


def most_often_best(is_best: pd.DataFrame, nouns: str) -> str:
    """From a row of marks for each case, as in "**A is best most often**, in 5 of 6 rows, of which 2 are shared"."""
    counts = is_best.sum()
    names = leaders(counts, maximize=True)
    if not counts.max():
        return "**none is ever ahead**"
    if len(counts) == 1:
        return f"**{plain(str(names[0]))} has no rival**"
    cases = share_of(counts.max(), len(is_best), nouns)
    if len(names) > 1:
        who = f"all {len(names)}" if len(names) == len(counts) > 2 else plain(listed(names))
        return f"**{who} are best equally often**, each in {cases}, ties included"
    shared = (is_best[names[0]] & (is_best.sum(axis=1) > 1)).sum()
    ties = f"tied with others in {shared}" if shared else "with no tie"
    return f"**{plain(str(names[0]))} is best most often**, in {cases}, {ties}"


def significant_in(outcomes: Iterable[bool | None], nouns: str) -> str:
    """As in "2 of 6 cases". None is a test that could not be made."""
    outcomes = list(outcomes)
    made = [outcome for outcome in outcomes if outcome is not None]
    left = f" that could be tested, out of {len(outcomes)}" if len(made) < len(outcomes) else ""
    return share_of(sum(made), len(made), nouns) + left
