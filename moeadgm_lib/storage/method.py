"""Whether the method in plain/ is still as shipped. Readers are invited to edit it, so no revision can speak for it."""

import hashlib
import sys
from pathlib import Path
from typing import Any

from . import files

SHIPPED = "c7c0d5e3e04d39da"  # the digest of plain/ in this release; a test keeps it current

_FOLDER = Path(__file__).parents[1] / "plain"
_PACKAGE = __name__.split(".")[0] + ".plain"
_as_imported: dict[str, Any] = {}


def digest() -> str:
    """Of its files as they are now, with any kind of line end."""
    texts = [path.read_text("utf-8") for path in files.visible(_FOLDER, "*.py")]
    return hashlib.sha256("".join(texts).encode()).hexdigest()[:16]


_IMPORTED = digest()


def note_definitions() -> None:
    """Once the package has been imported."""
    _as_imported.update(_definitions())


def _definitions() -> dict[str, Any]:
    """What its modules and their classes hold, by name."""
    found = {}
    for module_name in [name for name in sys.modules if name.startswith(_PACKAGE)]:
        for name, value in vars(sys.modules[module_name]).items():
            members = vars(value) if isinstance(value, type) and value.__module__ == module_name else {}
            found[f"{module_name}.{name}"] = value
            found |= {f"{module_name}.{name}.{member}": each for member, each in members.items()}
    return {name: value for name, value in found.items() if not name.endswith("__")}  # which are Python's own


def edits() -> dict[str, Any]:
    """Nothing, or the digest of its edited files and whatever a program has put in the place of a part of it."""
    if digest() != _IMPORTED:
        cause = f"The files in {_FOLDER} have changed since they were imported, so their old code would run."
        raise ValueError(f"{cause} Restart the kernel, or the program.")
    now = _definitions()
    replaced = {name: now[name] for name, then in _as_imported.items() if now.get(name, then) is not then}
    return replaced if _IMPORTED == SHIPPED else replaced | {"files": _IMPORTED}
