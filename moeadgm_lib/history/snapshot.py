"""What can be seen of a function without calling it: its code, and each value that it captures, by name."""

import contextlib
import dataclasses
import functools
import hashlib
import marshal
import types
from dataclasses import dataclass, field
from typing import Any, Self

from ..problems.base import BaseProblem
from ..problems.function import Problem
from ..storage.fingerprint import CLASS_NOISE, fingerprint, fingerprint_of_name, globals_read, installed_version
from .pieces import INSIDE, LENGTH, Unsplit, pieces_of

_MOST_PARTS = 50  # of a dict that may hold code; a larger one is data
_MOST_DEPTH = 12


@dataclass(frozen=True)
class Snapshot:
    """Hashes, by a path such as "cost.prices.steel".

    A value such as a table has a hash as a whole, and one for each of its pieces, such as "cost.table → price".
    """

    code: dict[str, str]
    values: dict[str, str]
    version: str | None
    returns_constraints: bool
    own: list[str] = field(default_factory=list)  # the values that the function itself changes, such as a log

    @classmethod
    def of(cls, problem: BaseProblem) -> Self | None:
        """None for a built-in problem."""
        if not isinstance(problem, Problem):
            return None
        reader = _Reader()
        if problem.function is not None:
            reader.code["kind"] = type(problem.function).__name__
            reader.read("function", problem.function, 0)
        for items in problem.encoding.items() if problem.encoding else ():
            for label, item in items.objects().items():
                reader.read_data(label, item)
        return cls(reader.code, reader.values, problem.version, problem.returns_constraints)

    @property
    def has_function(self) -> bool:
        return bool(self.code)

    @property
    def wholes(self) -> dict[str, str]:
        return {path: hashed for path, hashed in self.values.items() if INSIDE not in path}

    def edits_since(self, old: Self) -> list[str]:
        return _differences(old.code, self.code)

    def changes_since(self, old: Self) -> list[str]:
        """The paths of all that differs, apart from what the function itself was seen to change."""
        own = {*old.own, *self.own}
        logs = tuple(path.removesuffix(LENGTH) for path in own if path.endswith(INSIDE + LENGTH))
        changed = _differences(old.code | old.values, self.code | self.values)
        wholes = set(changed)  # the pieces of an equal whole can differ only in what it does not depend on
        changed = [path for path in changed if path.partition(INSIDE)[0] in wholes]
        return [path for path in changed if path not in own and not path.startswith(logs)]

    def is_like(self, old: Self) -> bool:
        return self.version == old.version and not self.changes_since(old)

    def with_own(self, paths: list[str]) -> Self:
        return dataclasses.replace(self, own=sorted({*self.own, *paths}))


def _differences(old: dict[str, str], new: dict[str, str]) -> list[str]:
    """A path that only one has shows in the hash of what holds it."""
    return [path for path, now in new.items() if old.get(path, now) != now]


class _Reader:
    def __init__(self) -> None:
        self.code: dict[str, str] = {}
        self.values: dict[str, str] = {}
        self._seen: dict[int, object] = {}

    def read(self, path: str, value: Any, depth: int, *, is_listed: bool = False) -> None:
        """is_listed: whether a function holds it, which lists what it reads of a module."""
        if type(value).__name__ == "CPUDispatcher":
            value = value.py_func
        is_code = isinstance(value, types.FunctionType | type)
        hashes = self.code if is_code else self.values
        if isinstance(value, types.ModuleType) and is_listed:
            hashes[path] = fingerprint_of_name(value)[:12]
            return
        parts = _parts(value)
        if parts is None and not is_code:
            self.read_data(path, value)
            return
        if parts is None or depth == _MOST_DEPTH:
            hashes[path] = digest(value)
            return
        hashes[path] = digest(value.__code__ if isinstance(value, types.FunctionType) else list(parts))
        if id(value) not in self._seen:
            self._seen[id(value)] = value
            for name, part in parts.items():
                self.read(f"{path}.{name}", part, depth + 1, is_listed=isinstance(value, types.FunctionType))

    def read_data(self, path: str, value: object) -> None:
        for piece_path, piece in pieces_of(path, value):
            self.values[piece_path] = digest(piece)
        self.values[path] = digest(value)


def _parts(value: object) -> dict[str, Any] | None:
    """What it consists of, by name. None for what is hashed whole."""
    if isinstance(value, types.MethodType):
        return {"method": value.__func__, "self": value.__self__}
    if isinstance(value, functools.partial):
        return {"function": value.func} | {str(place): each for place, each in enumerate(value.args)} | value.keywords
    if isinstance(value, staticmethod | classmethod | functools._lru_cache_wrapper):
        return {"wrapped": value.__wrapped__}
    if isinstance(value, types.FunctionType):
        return _captured(value) if installed_version(value.__module__) is None else None
    if isinstance(value, type):
        if installed_version(value.__module__) is not None:
            return None
        members = {name: member for name, member in vars(value).items() if name not in CLASS_NOISE}
        return {base.__name__: base for base in value.__bases__} | members
    if type(value) is dict:
        is_small = len(value) <= _MOST_PARTS and all(type(key) is str for key in value)
        return dict(value) if is_small else None
    module = type(value).__module__
    is_open = (
        installed_version(module) is None or module.startswith("moeadgm_lib") or type(value) is types.SimpleNamespace
    )
    if is_open and hasattr(value, "__dict__") and not isinstance(value, list | tuple | dict | set):
        return {"class": type(value)} | vars(value)
    return None


def _captured(function: types.FunctionType) -> dict[str, Any]:
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    parts = {name: cell.cell_contents for name, cell in cells if cell != types.CellType()}
    arguments = function.__code__.co_varnames[: function.__code__.co_argcount]
    parts.update(zip(reversed(arguments), reversed(function.__defaults__ or ()), strict=False))
    parts |= function.__kwdefaults__ or {}
    parts |= vars(function)
    return dict(globals_read(function, list(parts.values()))) | parts


def digest(value: object) -> str:
    if isinstance(value, Unsplit):
        value = tuple(value)
    if type(value) in (list, tuple, dict):
        with contextlib.suppress(ValueError):  # which is far quicker, for plain data
            return hashlib.sha256(marshal.dumps(value, 2)).hexdigest()[:12]  # type: ignore[arg-type]
    try:
        return fingerprint(value, with_generators=False)[:12]
    except Exception:  # a user's object can raise anything when it is read
        return "unreadable"
