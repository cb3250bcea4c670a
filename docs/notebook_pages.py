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

from site_files import ROOT, picture

_FENCE = "````"
_WORD = re.compile(r"^[^\W\d]|[^\W\d]{2}")  # a lone letter may be a number's exponent
_FORMATS = {".png": "PNG", ".pdf": "PDF", "_column.pdf": "PDF for one column"}
_EXPERIMENT = re.compile(r"gm\.(run_study|optimize)\(|^class ", re.MULTILINE)


def as_markdown(page: str, text: str) -> str:
    """`page` is such as "notebooks/paper/table1", and `text` the notebook's JSON."""
    path = PurePosixPath(page)
    opening, *cells = json.loads(text)["cells"]
    question, _, finding = _joined(opening["source"]).partition("\n> ")
    offer = _div("downloads", f"{{download}}`Download this notebook </{page}.ipynb>` [Get the code](/docs/install.md)")
    table_names = (f"{path.name}_table_{number}" for number in itertools.count(1))
    blocks = [question, _div("answer", finding), _leading_picture(page, cells), offer]

    folded: list[str] = []
    for cell in cells:
        if cell["cell_type"] == "markdown":
            shown = [_joined(cell["source"])]
        elif _is_open(cell, path):
            shown = [_code(cell), *_outputs(cell, page, table_names)]
        else:
            folded.append(_code(cell))
            shown = _outputs(cell, page, table_names)
        if shown and folded:
            blocks.append(_fold(folded))
            folded = []
        blocks += shown
    return "\n\n".join([*blocks, _tables_on_offer(path.name)]) + "\n"


def _is_open(cell: dict[str, Any], path: PurePosixPath) -> bool:
    """The experiment is always shown. So is all other code but the imports, on a page that is there to be copied."""
    source = _joined(cell["source"])
    if "hide-input" in cell["metadata"].get("tags", []) or "import moeadgm_lib" in source:
        return False
    return path.parent.name == "adapt" or path.name == "algorithm" or bool(_EXPERIMENT.search(source))


def _leading_picture(page: str, cells: list[dict[str, Any]]) -> str:
    outputs = (output.get("metadata", {}) for cell in cells for output in cell.get("outputs", []))
    [first] = [metadata for metadata in outputs if metadata.get("moeadgm", {}).get("leads")]
    return _picture(page, first["moeadgm"], first["image/png"])


def _tables_on_offer(name: str) -> str:
    files = sorted(path.name for suffix in ("csv", "tex") for path in (ROOT / "figures").glob(f"{name}*.{suffix}"))
    links = [f"{{download}}`{file} </figures/{file}>`" for file in files]
    return _div("downloads", " ".join(["The saved tables:", *links]))


def _joined(lines: str | list[str]) -> str:
    return "".join(lines)


def _code(cell: dict[str, Any]) -> str:
    return f"{_FENCE}python\n{_joined(cell['source'])}\n{_FENCE}"


def _fold(blocks: list[str]) -> str:
    return "\n\n".join(['<details class="code"><summary>Show the code</summary>', *blocks, "</details>"])


def _div(name: str, markdown: str) -> str:
    return f'<div class="{name}">\n\n{markdown}\n\n</div>'


def _outputs(cell: dict[str, Any], page: str, table_names: Iterator[str]) -> list[str]:
    return [block for output in cell["outputs"] if (block := _output(output, page, table_names))]


def _output(output: dict[str, Any], page: str, table_names: Iterator[str]) -> str:
    data = {kind: _joined(lines) for kind, lines in output.get("data", {}).items()}
    about = output.get("metadata", {}).get("moeadgm", {})
    if about.get("role") == "caption":
        return ""  # it stands under its picture already
    if about.get("leads"):
        return "*The picture is at the top of this page.*"
    if about.get("role") == "picture":
        return _picture(page, about, output["metadata"]["image/png"])
    if "text/markdown" in data:
        return data["text/markdown"]
    if "text/html" in data:
        return _table(data["text/html"], about, next(table_names))
    printed = _joined(output.get("text", "")) or data["text/plain"]
    return _div("printed", f"{_FENCE}text\n{printed.rstrip()}\n{_FENCE}")


def _picture(page: str, about: dict[str, Any], image: dict[str, Any]) -> str:
    shown = picture(page, about["name"], image["alt"], image["width"])
    caption = f"<figcaption><p>{html.escape(about['caption'])}</p></figcaption>"
    links = [f"{{download}}`{label} </figures/{about['name']}{ending}>`" for ending, label in _FORMATS.items()]
    return f"<figure>{shown}{caption}</figure>\n\n{_div('downloads', ' '.join(links))}"


def _table(text: str, about: dict[str, Any], name: str) -> str:
    """Its caption stands outside it, so that it stays in view while a wide table scrolls."""
    table = ElementTree.fromstring(text)
    blocks = []
    for caption in table.findall("caption"):
        table.remove(caption)
        blocks.append(f'<p class="table-caption">{html.escape(caption.text or "")}</p>')
    _mark_words(table)
    table.set("data-labels", str(_count_labels(table)))
    markup = ElementTree.tostring(table, "unicode", method="html")
    link = f'<a download="{name}.csv" href="data:text/csv;charset=utf-8,{quote(about["csv"])}">CSV</a>'
    return "\n\n".join([*blocks, f'<div class="table-wrapper" tabindex="0">{markup}</div>', _div("downloads", link)])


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
