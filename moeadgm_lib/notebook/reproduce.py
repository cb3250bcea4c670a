"""`moeadgm reproduce`: executing notebooks through papermill."""

import contextlib
import json
import logging
import os
import shlex
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbformat import NotebookNode

from .. import __version__
from ..storage import files, method, places
from . import trials

_ORDER = {"start_here": -3, "algorithm": -2, "table1": -1, "table2": -1, "claims": 1, "readings": 1}  # else by name
_QUICK_MARK = ".quick"
_WIDGET = "application/vnd.jupyter.widget-view+json"


class NotebookFailed(RuntimeError):
    pass


def notebooks() -> dict[str, Path]:
    """Every notebook by name, in the order in which they run."""
    paths = files.visible(places.SHIPPED / "notebooks", "**/*.ipynb")
    folders = ["notebooks", "paper", "adapt", "beyond"]
    paths = [path for path in paths if path.parent.name in folders]
    order = sorted(paths, key=lambda path: (folders.index(path.parent.name), _ORDER.get(path.stem, 0), path.stem))
    return {path.stem: path for path in order}


def select(names: list[str]) -> list[Path]:
    """Notebooks by their name or their folder's, or a user's copy by its path. None is start_here and the paper's."""
    known = notebooks()
    chosen = []
    for name in names or ["start_here", "paper"]:
        matches = [path for stem, path in known.items() if Path(name).stem in (stem, path.parent.name, "all")]
        if name.endswith(".ipynb") and Path(name).is_file():
            matches = [path for path in known.values() if path.samefile(name)] or [Path(name).resolve()]
        if not matches or (os.sep in name and not Path(name).exists()):
            choices = ", ".join(["all", "paper", "adapt", "beyond", *known])
            raise ValueError(f"There is no notebook {name!r}. Give the path of your own, or choose: {choices}.")
        chosen += matches
    return list(dict.fromkeys(chosen))


def parameter_names(path: Path) -> list[str]:
    return list(trials.read_notebook(path)[0])


def _is_trial(path: Path, given: dict[str, Any]) -> bool:
    if path not in notebooks().values():
        return True
    values, cells = trials.read_notebook(path)
    changed = trials.changed_parameters(path.stem, values | given)
    return bool(changed or method.edits()) or trials.is_edited(path.stem, cells)


def reproduce(
    names: list[str], parameters: dict[str, Any], *, out: Path | None, stored: bool, quick: bool, publish: bool = False
) -> None:
    paths = select(names)
    valid = list(dict.fromkeys(name for path in paths for name in parameter_names(path)))
    if unknown := [name for name in parameters if name not in valid]:
        raise ValueError(f"There is no parameter {unknown[0]!r}. The valid ones are: {', '.join(valid)}.")
    if quick and stored:
        raise ValueError("--quick makes small runs of its own, so it cannot go with --stored.")
    if publish and (quick or set(parameters) - set(trials.FREE)):
        raise ValueError("--publish takes the notebooks as they stand. Edit their parameters, and drop -p and --quick.")
    if publish and not set(paths) <= set(notebooks().values()):
        raise ValueError("--publish takes only the notebooks in notebooks/. Move your copy there first.")
    if publish:
        trials.publish(paths)
    given = parameters.pop("output", None)
    chosen = out or given or (Path.cwd() / "quick" if quick else None)
    out = Path(chosen or places.default_output()).resolve()
    if not quick and (changed := [path.stem for path in paths if _is_trial(path, parameters)]):
        out = places.for_trial(out, chosen=bool(chosen))
        what = "the method in plain/" if method.edits() else changed[0]
        print(f"This is a trial, since {what} is not as published. Its files go to {out}", file=sys.stderr)
    _mark(out, quick)

    if out != places.SHIPPED.resolve():
        _keep_command(out, names, parameters, stored=stored, quick=quick)
    store = out / ".runs" / "reproduce"
    for number, path in enumerate(paths, 1):
        print(f"[{number}/{len(paths)}] {path.stem}", file=sys.stderr, flush=True)
        began = time.perf_counter()
        environment = os.environ | {places.OUTPUT: str(out), "JUPYTER_PREFER_ENV_PATH": "1"}
        environment[places.FRESH_STORE] = "" if stored else str(store)
        environment.pop("MPLBACKEND", None)
        if not sys.stderr.isatty():  # a log would get every update of a bar
            environment["TQDM_DISABLE"] = "1"
        place = path.relative_to(places.SHIPPED) if path in notebooks().values() else Path("notebooks", path.name)
        with _in_environment(environment):
            _execute(path, out / place, parameters, quick)
        print(f"      done in {time.perf_counter() - began:.0f} s", file=sys.stderr, flush=True)
    if not stored:  # only an interrupted command resumes; the next one starts from nothing
        shutil.rmtree(store, ignore_errors=True)
    print(f"Figures and tables are in {out / 'figures'}")


@contextlib.contextmanager
def _in_environment(variables: dict[str, str]) -> Iterator[None]:
    """papermill gives a kernel the environment of this process."""
    before = dict(os.environ)
    os.environ.clear()
    os.environ.update(variables)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


def _keep_command(out: Path, names: list[str], parameters: dict[str, Any], *, stored: bool, quick: bool) -> None:
    """A line for each command that has written there."""
    words = ["moeadgm", "reproduce", *names, *["--stored"] * stored, *["--quick"] * quick]
    for name, value in parameters.items():
        words += ["-p", name, value if isinstance(value, str) else json.dumps(value)]
    path = out / "sources" / "commands.sh"
    earlier = path.read_text("utf-8") if path.exists() else ""
    files.write_atomically(path, f"{earlier}{shlex.join(words)}  # moeadgm {__version__}\n".encode())


def _mark(out: Path, quick: bool) -> None:
    has_results = any((out / "data").glob("*.xz")) or any((out / "figures").glob("*.png"))
    if quick and has_results and not (out / _QUICK_MARK).exists():
        raise ValueError(f"{out} holds full results, which --quick never overwrites. Choose another --out.")
    if quick:
        files.write_atomically(out / _QUICK_MARK, b"")
    else:
        (out / _QUICK_MARK).unlink(missing_ok=True)


def _execute(source: Path, target: Path, parameters: dict[str, Any], quick: bool) -> None:
    notebook = nbformat.read(source, 4)
    notebook.cells = [cell for cell in notebook.cells if "injected-parameters" not in cell.metadata.get("tags", [])]
    chosen = dict(notebook.metadata.get("quick", {}) if quick else {})
    chosen |= {name: parameters[name] for name in parameter_names(source) if name in parameters}
    quietly = {"progress_bar": False, "stderr_file": sys.stderr, "extra_arguments": ["--log-level=CRITICAL"]}
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, source.name)
        nbformat.write(notebook, draft)
        try:
            executed = papermill.execute_notebook(draft, None, chosen, **quietly)
        except papermill.PapermillExecutionError as error:
            cause = f"{error.ename}: {error.evalue}"
            raise NotebookFailed(f"{source.stem} failed in cell In [{error.exec_count}]: {cause}") from None
        except RuntimeError as error:
            raise NotebookFailed(f"{source.stem} failed: {error}") from None
    if any(cell.cell_type == "code" and cell.execution_count is None for cell in executed.cells):
        raise KeyboardInterrupt  # papermill swallows it, and returns the half-run notebook
    files.write_atomically(target, (nbformat.writes(_tidy(executed)) + "\n").encode())


def _tidy(notebook: NotebookNode) -> NotebookNode:
    """Drop times, paths and progress bars, so that the same results give the same file."""
    for name in ("papermill", "widgets"):
        notebook.metadata.pop(name, None)
    notebook.metadata["language_info"] = {"name": "python"}
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        cell.metadata = {"tags": cell.metadata["tags"]} if cell.metadata.get("tags") else {}
        if "hide-input" in cell.metadata.get("tags", []):
            cell.metadata["jupyter"] = {"source_hidden": True}  # so that JupyterLab folds it, as the site does
        if cell.cell_type == "code":
            cell.outputs = _lasting(cell.outputs)
    return notebook


def _lasting(outputs: list[NotebookNode]) -> list[NotebookNode]:
    kept: list[NotebookNode] = []
    for output in outputs:
        if output.get("name") == "stdout" and kept and kept[-1].get("name") == "stdout":
            kept[-1].text += output.text  # the clock decides where printed text is cut
        elif output.get("name") != "stderr" and _WIDGET not in output.get("data", {}):  # a widget needs a kernel
            kept.append(output)
    return kept
