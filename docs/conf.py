"""`make site`: the README, the stored notebooks and this manual, as one static site that needs no network."""

import inspect
import pkgutil
import re
import shutil
import sys
from pathlib import Path
from typing import Any

import moeadgm_lib as gm
from moeadgm_lib.problems.base import BaseProblem

sys.path.insert(0, str(Path(__file__).parent))
import site_files
from notebook_pages import as_markdown

project, release = "moeadgm", gm.__version__
author, copyright = "the moeadgm developers", "the moeadgm developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx-mathjax-offline"]
source_suffix = {".md": "markdown", ".ipynb": "markdown"}  # `_prepare` turns a notebook into Markdown
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/*.md", "notebooks/*.ipynb", "notebooks/*/*.ipynb"]
exclude_patterns = ["**/.ipynb_checkpoints"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"  # the docstrings say what each argument takes
add_module_names = toc_object_entries = False
_INNER = "by_name key loads new_state refresh resolved start population rows repaired declaration decoded solutions"
_INNER += " kernels call_on_rows record records quick_record answered constraints_of mended key_under"
_INNER += " describe learn_objectives keep_labels front_records origin"
autodoc_default_options = {"exclude-members": ", ".join(_INNER.split())}
autodoc_member_order = "bysource"
smartquotes = False  # which would turn a flag's two hyphens into a dash

html_theme = "furo"
html_title = "moeadgm"
html_theme_options = {"top_of_page_buttons": []}
html_copy_source = html_use_index = False
html_static_path = ["site.css", "site.js"]
html_js_files = ["site.js"]
html_css_files = ["site.css"]

# Classes that a user gets, and never makes
_RETURNED = {"Progress": "running.interface.Progress", "Comparison": "analysis.comparison.Comparison"}

_CONTENTS = """```{contents} On this page
:local:
:depth: 1
:backlinks: none
:class: this-will-duplicate-information-and-it-is-still-useful-here
```"""  # the theme asks for that class

CONTENTS = {
    "Learn the method": ("notebooks", "start_here paper/algorithm explore"),
    "Check the reproduction": (
        "notebooks/paper",
        "claims table1 table2 figure1 figure2 figure3 figure4 scalarization readings",
    ),
    "Do your own work": (
        "notebooks/adapt",
        "your_problem your_variables costly_function instance_file your_model your_algorithm",
    ),
    "Beyond the paper": ("notebooks/beyond", "controls leaderboard peers scaling related_work future_work speed"),
    "Manual": (
        "docs",
        "install interface variables constraints checkpoints workers studies your_algorithm formats notebooks "
        "extending",
    ),
    "Background": (
        "docs",
        "moead screenmix probemix performance limits reference glossary bibliography citing /CHANGELOG",
    ),
}


def _toctree(caption: str, folder: str, pages: str) -> str:
    entries = "\n".join(page if page.startswith("/") else f"{folder}/{page}" for page in pages.split())
    return f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def _entries(names: re.Match[str]) -> str:
    """For a line of the reference that lists names."""
    directives = map(_directive, re.findall(r"`([\w.]+)`", names[0]))
    return "```{eval-rst}\n" + "\n\n".join(directives) + "\n```"


def _directive(name: str) -> str:
    path = f"moeadgm_lib.{_RETURNED.get(name, name)}"
    value = pkgutil.resolve_name(path)
    if not inspect.isclass(value):
        return f".. autofunction:: {path}"
    if name.startswith(("plain.", "notebook.")):  # its steps are its manual, and those of a search stand under Search
        return f".. autoclass:: {path}\n   :members:"
    options = [":members:", ":inherited-members:"]
    if issubclass(value, BaseProblem) and value is not gm.Problem:
        options.append(":exclude-members: +evaluate, violation, pareto_front")  # described once, under Problem
    return "\n   ".join([f".. autoclass:: {path}", *options])


def _signature(app: Any, what: str, name: str, value: Any, options: Any, text: str, returns: str) -> Any:
    """A dataclass shows `<factory>` for a default that it builds."""
    if value in (gm.Result, gm.Evaluation) or name.rpartition(".")[2] in _RETURNED:
        return "", None  # a run makes it
    return (text.replace("<factory>", "Tree()"), returns) if text else None


def _with_contents(text: str) -> str:
    """Before a long page's first section. The theme's own list needs a wider screen than most have."""
    if len(re.findall(r"(?m)^## ", text)) < 4:
        return text
    return text.replace("\n## ", f"\n{_CONTENTS}\n\n## ", 1)


def _prepare(app: Any, page: str, source: list[str]) -> None:
    """Directives are added here so that the Markdown files stay plain, for those who read them in the repository."""
    if page.startswith("notebooks/"):
        source[0] = as_markdown(page, source[0])
    source[0] = _with_contents(source[0])
    if page == "docs/install":
        link = f'<a href="../{site_files.ARCHIVE}" download>{site_files.ARCHIVE}</a>'
        offer = f"Download the source archive, {link}, and unpack it into an empty folder."
        source[0] = source[0].replace("<!-- the source archive -->", offer)
    if page == root_doc:
        source[0] = re.sub(r"!\[(.*)\]\(figures/(.*)\)", lambda it: site_files.picture(page, it[2], it[1]), source[0])
        source[0] += "".join(_toctree(caption, *pages) for caption, pages in CONTENTS.items())
    if page == "docs/reference":
        source[0] = re.sub(r"(?m)^`[\w.]+`(, `[\w.]+`)*$", _entries, source[0])
    source[0] = re.sub(r"(?m)^```csv .*", "```text", source[0])
    source[0] = re.sub(r"(?m)^```python .*", "```python", source[0])


def _as_rst(app: Any, what: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """Our docstrings are plain text, in which a line that opens with `name:` explains an argument."""
    for index, line in enumerate(lines):
        if not line.startswith((">>>", "...")):
            line = re.sub(r"`([^`]+)`", r"``\1``", re.sub(r"([|*])(?=[^`]*(`[^`]*`[^`]*)*$)", r"\\\1", line))
            lines[index] = re.sub(r"^ {4}(?=\S)", "  ", re.sub(r"^([a-z_]+(?:, [a-z_]+)*): ", r"- **\1**: ", line))


def _finish(app: Any, error: Exception | None) -> None:
    if not error:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))
        site_files.write_figures(Path(app.outdir))
        site_files.write_archive(Path(app.outdir))


def setup(app: Any) -> None:
    app.connect("source-read", _prepare)
    app.connect("autodoc-process-docstring", _as_rst)
    app.connect("autodoc-process-signature", _signature)
    app.connect("build-finished", _finish)
