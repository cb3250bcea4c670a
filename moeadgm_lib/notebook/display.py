"""What a notebook shows its reader: tables, pictures and sentences."""

import base64
import inspect
import re
import textwrap
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import HTML, Markdown, display, update_display

from ..analysis import comparison_views, tables
from ..analysis.comparison import Comparison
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


def picture(png: bytes, width: int, *, name: str, caption: str, description: str, leads: bool, here: bool) -> None:
    """`description` is for those who cannot see it. The site reads the metadata, and puts one that `leads` first."""
    data = {"image/png": base64.b64encode(png).decode(), "text/plain": description}
    about = {"role": "picture", "caption": caption, "name": name, "leads": leads}
    metadata = {"image/png": {"width": width, "alt": description}, "moeadgm": about}
    _send("picture", data, metadata, to_top=leads, here=here)
    text = {"text/markdown": f"*{escaped(caption)}*"}
    _send("caption", text, {"moeadgm": {"role": "caption"}}, to_top=leads, here=here)


def show(
    table: pd.DataFrame | Comparison,
    *,
    bold: pd.DataFrame | None = None,
    digits: int = 2,
    most: int | None = None,
    caption: str | None = None,
    files: object = None,
    as_typed: bool = False,
) -> None:
    """Print a table with all its rows, or with `most` of them, spread evenly. A comparison brings its own caption.

    bold: a table of True and False, with the same labels.
    as_typed: its columns have the user's names, so `model` or `p` is no term of ours.
    files: not used. Copies of the notebooks of 0.4.0 pass it.
    """
    if isinstance(table, Comparison):
        numbers = comparison_views.as_numbers(table)
        table, bold, caption = comparison_views.as_table(table)
    else:
        numbers = tables.with_marks(table, bold)
    if most is not None and len(table) > most:
        say(f"This table is cut: it shows {most} of {len(table):,} rows, spread evenly from the first to the last.")
        table = table.iloc[np.linspace(0, len(table) - 1, most).round().astype(int)]
    text = tables.to_html(table, bold=bold, digits=digits, caption=caption, as_typed=as_typed)
    display(HTML(text), metadata={"moeadgm": {"csv": as_csv(comparison_views.with_words(numbers))}})


def as_given(result: Result) -> pd.DataFrame:
    """A result's table for `show`, with the variables' values written as the user wrote them."""
    rows = result.choices
    columns = {}
    for name in result.variables or next(iter(rows), {}):
        values = [row.get(name) for row in rows]
        parts = [part for value in values for part in (value if isinstance(value, list) else [value])]
        is_real = (result.variables or {}).get(name, {}).get("kind") == "Real"
        reals = [part for part in parts if part is not None] if is_real else []
        texts = dict(zip(reals, in_words(reals), strict=True))
        columns[name] = [_cell(row[name], texts) if name in row else "" for row in rows]
    return pd.concat([result.to_frame()[result.names].convert_dtypes(), pd.DataFrame(columns)], axis=1)


def _cell(value: Any, texts: dict[float, str]) -> str:
    if isinstance(value, list):
        return "; ".join(_cell(part, texts) for part in value) if value else "(none)"
    return texts[value] if texts else str(value)


def say(text: str) -> None:
    """A sentence with computed numbers, as Markdown."""
    display(Markdown(text))


def show_code(*parts: Callable[..., object]) -> None:
    """Print functions, methods or classes as they stand in the library, so that a page cannot drift from it."""
    sources = [textwrap.dedent(inspect.getsource(part)) for part in parts]
    say("```python\n" + "\n\n".join(sources) + "```")


def escaped(text: str) -> str:
    """A user's words, so that Markdown shows them as they were typed."""
    return re.sub(r"[\\`*_\[\]<>$]", lambda sign: f"&#{ord(sign[0])};", text)


def listed(names: Iterable[object]) -> str:
    """As in a sentence: "a, b and c"."""
    *others, last = [*map(str, names)] or [""]
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    """As in "1 run" and "1,200 runs"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def share_of(count: int, total: int, nouns: str) -> str:
    """As in "all 6 rows", "2 of 6 rows" and "none of the 6 rows"."""
    if total == 1:
        return f"{count} of 1 {nouns.removesuffix('s')}"
    if not total or 0 < count < total:
        return f"{count:,} of {total:,} {nouns}"
    if total == 2:
        return f"both {nouns}" if count else f"neither of the two {nouns}"
    return f"all {total:,} {nouns}" if count else f"none of the {total:,} {nouns}"
