"""A user's Python files, named in a parameter as in ideas.py:Mine."""

import importlib.util
import sys
from pathlib import Path
from types import ModuleType

_LOADED: dict[tuple[Path, bytes], ModuleType] = {}


def is_named(item: object) -> bool:
    return isinstance(item, str) and item.rpartition(":")[0].strip().endswith(".py")


def named(item: str) -> object:
    file, _, name = (part.strip() for part in item.rpartition(":"))
    module = load(file)
    if not hasattr(module, name):
        classes = [key for key, each in vars(module).items() if getattr(each, "__module__", "") == module.__name__]
        raise ValueError(f"{file} has no {name!r}. It defines: {', '.join(classes) or 'no class or function'}.")
    return getattr(module, name)


def sources() -> dict[Path, bytes]:
    """Of each file that has been loaded, as it was last."""
    return dict(_LOADED.keys())


def load(file: str | Path) -> ModuleType:
    """A file of the user's, as it is now. Python's own import would keep an earlier version."""
    path = Path(file).resolve()
    if not path.is_file():
        raise ValueError(f"There is no file {file} in {Path.cwd()}. Give its whole path, or start from its folder.")
    name = f"moeadgm_own_{len(_LOADED)}"  # a name of its own keeps what an earlier version defined in working order
    source = path.read_bytes()
    if (path, source) not in _LOADED:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # for the modules beside it
        exec(compile(importlib.util.decode_source(source), path, "exec"), vars(module))
        _LOADED[path, source] = module
    _LOADED[path, source] = _LOADED.pop((path, source))  # now the latest
    return _LOADED[path, source]
