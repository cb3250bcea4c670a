"""A stored notebook as a page of the site: its text and outputs, with the plumbing folded and the files on offer."""

import html
import itertools
import json
import re
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import quote
from xml.etree import ElementTree

from site_files import picture

_FENCE = "````"
_WORD = re.compile(r"^[^\W\d]|[^\W\d]{2}")  # a lone letter may be a number's exponent
_FORMATS = {"_column.pdf": "PDF for one column", ".pdf": "PDF", ".png": "PNG", ".csv": "CSV", ".tex": "LaTeX"}


def as_markdown(page: str, text: str) -> str:
    """`page` is such as "notebooks/paper/table1", and `text` the notebook's JSON."""
    path = PurePosixPath(page)
    shows_code = path.parent.name == "adapt" or path.name == "algorithm"
    opening, first, *cells = json.loads(text)["cells"]
    title, _, question = _joined(opening["source"]).partition("\n")
    offer = _div("downloads", f"{{download}}`Download this notebook </{page}.ipynb>` [Get the code](/docs/install.md)")
    table_names = (f"{path.name}_table_{number}" for number in itertools.count(1))
    blocks = [title, question, *_outputs(first, page, table_names), offer]

    folded = [_code(first)]  # the first cell's outputs are the answer, which stands before any code
    for cell in cells:
        is_code = cell["cell_type"] == "code"
        is_open = shows_code and "hide-input" not in cell["metadata"].get("tags", [])
        if is_code and not is_open:
            folded.append(_code(cell))
        shown = [_code(cell)] if is_code and is_open else []
        shown += _outputs(cell, page, table_names) if is_code else [_joined(cell["source"])]
        waits_for_more = not is_code and folded == [_code(first)]
        if shown and folded and not waits_for_more:
            blocks.append(_fold(folded))
            folded = []
        blocks += shown
    return "\n\n".join(blocks) + "\n"


def _joined(lines: str | list[str]) -> str:
    return "".join(lines)


def _code(cell: dict[str, Any]) -> str:
    return f"{_FENCE}python\n{_joined(cell['source'])}\n{_FENCE}"


def _fold(blocks: list[str]) -> str:
    return "\n\n".join(['<details class="code"><summary>Show the code</summary>', *blocks, "</details>"])


def _div(name: str, markdown: str) -> str:
    return f'<div class="{name}">\n\n{markdown}\n\n</div>'


def _links(files: list[str]) -> list[str]:
    labels = [next(label for ending, label in _FORMATS.items() if name.endswith(ending)) for name in files]
    return [f"{{download}}`{label} </figures/{name}>`" for label, name in zip(labels, files, strict=True)]


def _outputs(cell: dict[str, Any], page: str, table_names: Iterator[str]) -> list[str]:
    return [block for output in cell["outputs"] if (block := _output(output, page, table_names))]


def _output(output: dict[str, Any], page: str, table_names: Iterator[str]) -> str:
    data = {kind: _joined(lines) for kind, lines in output.get("data", {}).items()}
    about = output.get("metadata", {}).get("moeadgm", {})
    if about.get("role") == "caption":
        return ""  # it stands under its picture already
    if about.get("role") == "answer":
        return _div("answer", data["text/markdown"])
    if about.get("role") == "picture":
        return _picture(page, about, output["metadata"]["image/png"])
    if "text/markdown" in data:
        return data["text/markdown"]
    if "text/html" in data:
        return _table(data["text/html"], about, next(table_names))
    printed = _joined(output.get("text", "")) or data["text/plain"]
    return _div("printed", f"{_FENCE}text\n{printed.rstrip()}\n{_FENCE}")


def _picture(page: str, about: dict[str, Any], image: dict[str, Any]) -> str:
    shown = picture(page, about["files"][0], image["alt"], image["width"])
    caption = f"<figcaption><p>{html.escape(about['caption'])}</p></figcaption>"
    return f"<figure>{shown}{caption}</figure>\n\n{_div('downloads', ' '.join(_links(about['files'])))}"


def _table(text: str, about: dict[str, Any], name: str) -> str:
    """Its caption stands outside it, so that it stays in view while a wide table scrolls."""
    table = ElementTree.fromstring(text)
    caption = table.find("caption")
    if caption is None:
        raise ValueError(f"{name} has no caption. Pass one to show().")
    table.remove(caption)
    _mark_words(table)
    table.set("data-labels", str(_count_labels(table)))
    if "csv" in about:
        links = f'<a download="{name}.csv" href="data:text/csv;charset=utf-8,{quote(about["csv"])}">CSV</a>'
    else:
        links = " ".join(_links(about["files"]))
    markup = ElementTree.tostring(table, "unicode", method="html")
    return "\n\n".join(
        [
            f'<p class="table-caption">{html.escape(caption.text or "")}</p>',
            f'<div class="table-wrapper" tabindex="0">{markup}</div>',
            _div("downloads", links),
        ]
    )


def _mark_words(table: ElementTree.Element) -> None:
    """Columns of words are aligned left, and only long ones wrap."""
    headings, rows = table.findall("thead/tr")[-1], table.findall("tbody/tr")
    for heading, *cells in zip(headings, *rows, strict=True):
        texts = ["".join(cell.itertext()) for cell in cells]
        if any(_WORD.search(text) for text in texts):
            is_long = max(map(len, texts)) > 30
            for cell in (heading, *cells):
                cell.set("class", "words long" if is_long else "words")


def _count_labels(table: ElementTree.Element) -> int:
    """The fewest first columns that tell the rows apart. site.js keeps them in view."""
    rows = [["".join(cell.itertext()) for cell in row] for row in table.findall("tbody/tr")]
    return next((count for count in range(1, 5) if len({tuple(row[:count]) for row in rows}) == len(rows)), 1)
