"""Running a notebook's cells in this process, which spares a kernel's start. Figures are built, and not drawn."""

import contextlib
import json
import re
import shutil
import sys
from unittest import mock

import matplotlib
import matplotlib.pyplot as plt
from helpers import ROOT
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from matplotlib.figure import Figure
from traitlets.config import Config

from moeadgm_lib.notebook.reproduce import notebooks

NOTEBOOKS = notebooks()


class Checkout:
    """A copy of the notebooks and their published results."""

    def __init__(self, root):
        self.root = root
        for folder in ("notebooks", "data", "figures"):
            shutil.copytree(ROOT / folder, root / folder)
        self.published = self.files()

    def files(self):
        paths = [path for folder in ("data", "figures") for path in (self.root / folder).iterdir()]
        return {path: path.stat().st_mtime_ns for path in paths}


class Reader:
    """Someone with a notebook open. `said` is all the text and tables that its cells have shown."""

    def __init__(self, shell, notebook):
        self.shell, self.variables, self.said = shell, shell.user_ns, ""
        self.quick = notebook["metadata"].get("quick", {})
        code = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
        self.cells = ["".join(cell["source"]) for cell in code]
        self._parameters = next(at for at, cell in enumerate(code) if "parameters" in cell["metadata"].get("tags", []))

    def set(self, **parameters):
        """Edit the parameters cell. One worker spares the start of others."""
        for name, value in ({"workers": 1} | parameters).items():
            self.type_in(name, repr(value))
        return self

    def type_in(self, name, code):
        cell = self.cells[self._parameters]
        self.cells[self._parameters] = re.sub(rf"(?m)^{name} = .*", lambda line: f"{name} = {code}", cell)

    def index(self, words):
        [found] = [at for at, cell in enumerate(self.cells) if words in cell]
        return found

    def replace(self, words, code):
        """The cell that holds these words."""
        self.cells[self.index(words)] = code
        return self

    def run(self, code):
        with capture_output() as captured:
            outcome = self.shell.run_cell(code, store_history=True)
        shown = [output.data.get(kind, "") for output in captured.outputs for kind in ("text/markdown", "text/html")]
        self.said += "\n".join([captured.stdout, captured.stderr, *shown])
        outcome.raise_error()

    def run_all(self, start=0, end=None):
        for cell in self.cells[start:end]:
            self.run(cell)
        return self.said


@contextlib.contextmanager
def opened(name=None, *, text=None):
    """One of the notebooks by its name, or any by its text."""
    with (
        matplotlib.rc_context(),
        mock.patch.object(Figure, "savefig"),
        mock.patch.object(plt, "show", lambda: plt.close("all")),
    ):
        main = sys.modules["__main__"]
        shell = InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))
        shell.showtraceback = lambda *arguments, **options: None  # the test gets the exception itself
        try:
            yield Reader(shell, json.loads(text or NOTEBOOKS[name].read_bytes()))
        finally:
            InteractiveShell.clear_instance()
            sys.modules["__main__"] = main
