"""Python files that are read as they are now: a user's, as in ideas.py:Mine, and those beside the notebooks."""

import importlib.util
import itertools
import sys
from pathlib import Path
from types import ModuleType

from ..storage import places
from ..storage.fingerprint import LOADED, is_own

_modules: dict[Path, ModuleType] = {}
_sources: dict[Path, bytes] = {}  # of those, and of the files beside them that they import
_numbers = itertools.count()


def is_named(item: object) -> bool:
    return isinstance(item, str) and item.rpartition(":")[0].strip().endswith(".py")


def named(item: str) -> object:
    file, _, name = (part.strip() for part in item.rpartition(":"))
    module = load_file(file)
    if not hasattr(module, name):
        classes = [key for key, each in vars(module).items() if getattr(each, "__module__", "") == module.__name__]
        raise ValueError(f"{file} has no {name!r}. It defines: {', '.join(classes) or 'no class or function'}.")
    return getattr(module, name)


def load(name: str) -> ModuleType:
    """A module beside the notebooks, such as "suite.py", from any folder. After an edit of it, a run is a trial."""
    found = sorted((places.SHIPPED / "notebooks").glob(f"*/{name}"))
    return load_file(found[0] if found else name)


def load_file(file: str | Path) -> ModuleType:
    """Python's own import would keep an earlier version of it, and of what it imports."""
    import cloudpickle

    path = Path(file).resolve()
    if not path.is_file():
        raise ValueError(f"There is no file {file} in {Path.cwd()}. Give its whole path, or start from its folder.")
    _forget_if_edited()
    if path not in _modules:
        name = f"{LOADED}{next(_numbers)}"  # a name of its own keeps what an earlier version defined in working order
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        if str(path.parent) not in sys.path and not is_shipped(path):
            sys.path.append(str(path.parent))  # for the modules beside it
        source = path.read_bytes()
        exec(compile(importlib.util.decode_source(source), path, "exec"), vars(module))
        cloudpickle.register_pickle_by_value(module)  # no other process could import it by that name
        _modules[path] = module
        _sources[path] = source
        _note_imported()
    return _modules[path]


def is_shipped(path: Path) -> bool:
    return path.parent.parent == (places.SHIPPED / "notebooks").resolve()


def _imported() -> dict[str, Path]:
    """The user's modules that Python has imported from the folders of the loaded files."""
    files = {name: Path(str(sys.modules[name].__file__)).resolve() for name in list(sys.modules) if is_own(name)}
    folders = {path.parent for path in _modules}
    return {name: path for name, path in files.items() if _root_of(name, path) in folders and name[0] != "_"}


def _root_of(name: str, path: Path) -> Path:
    """The folder from which it was imported."""
    return path.parents[name.count(".") + (path.stem == "__init__")]


def _note_imported() -> None:
    for name, path in _imported().items():
        if not name.startswith(LOADED) and path not in _sources and path.is_file():
            _sources[path] = path.read_bytes()


def _forget_if_edited() -> None:
    """All of them, since one may have taken names from another."""
    _note_imported()
    if all(path.is_file() and path.read_bytes() == source for path, source in _sources.items()):
        return
    for name, path in _imported().items():
        if not name.startswith(LOADED):
            del sys.modules[name]
            Path(importlib.util.cache_from_source(str(path))).unlink(missing_ok=True)  # it misses an edit in one second
    _modules.clear()
    _sources.clear()


def sources() -> dict[Path, bytes]:
    """Each file as it was read."""
    _note_imported()
    return dict(_sources)


def place_among(path: Path) -> Path:
    """Where a file goes in a folder of copies, so that the others can still import it."""
    names = [name for name, file in _imported().items() if file == path and not name.startswith(LOADED)]
    return path.relative_to(_root_of(names[0], path) if names else path.parent)
