"""A hash of a function or object that changes whenever its code, or a value that it captures, does."""

import contextlib
import dis
import functools
import hashlib
import importlib.metadata
import itertools
import pickle
import random
import site
import sys
import sysconfig
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

_PACKAGE = __name__.split(".")[0]
LOADED = "moeadgm_own_"  # begins the name of a module that is read from its file, wherever that lies
_LIBRARY_FOLDERS = (*map(sysconfig.get_path, ("stdlib", "purelib", "platlib")), site.getusersitepackages())
# The modules that public names had when they were first hashed. Stored runs are keyed by those.
_FORMERLY = {
    "running.result": "search.result",
    "running.interface": "search.interface",
    "formats.problems": "problems.readers",
    "formats.fronts": "problems.fronts",
    "studies.loading": "studies.study",
    "core.search": "core.plain",
    "core.evaluation": "core.plain",
    "search.moead.algorithm": "search.moead",
    "search.moead.ga": "models.ga",
    "search.moead.pbil": "models.pbil",
    "search.moead.tree": "models.tree",
    "search.moead.umda": "models.umda",
}
_MOVED = {f"{_PACKAGE}.{now}": f"{_PACKAGE}.{then}" for now, then in _FORMERLY.items()}
CLASS_NOISE = {"__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__slotnames__", "_abc_impl"}
CLASS_NOISE |= {"__annotations__", "__dataclass_fields__", "__dataclass_params__", "__static_attributes__"}
CLASS_NOISE |= {"__annotate_func__", "__annotations_cache__"}
_READS = ("LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM")
_LOOK_UPS = {"getattr", "vars", "__dict__", "attrgetter", "methodcaller"}  # of a name that the code does not show
_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator)


class NoFingerprint(ValueError):
    """Some part of the object, such as a lock or an open connection, cannot be read."""


def fingerprint(value: object, *, code_only: bool = False, with_generators: bool = True, with_code: bool = True) -> str:
    """`code_only` leaves out the data, and follows functions alone. Without code, those are known by their names."""
    walker = _Walker(code_only, with_generators, with_code)
    try:
        walker.visit(value)
    except (TypeError, pickle.PicklingError, AttributeError, RuntimeError) as error:
        raise NoFingerprint(str(error)) from error
    return walker.hash.hexdigest()[:32]


def fingerprint_of_name(module: types.ModuleType) -> str:
    walker = _Walker(code_only=True)
    walker.read_by_name = {id(module)}
    walker.visit(module)
    return walker.hash.hexdigest()


def partial_fingerprint(value: object) -> str | None:
    with contextlib.suppress(NoFingerprint):
        return fingerprint(value)
    return None


def reach(value: object) -> "_Walker":
    """Follow a value's code as far as it can be read, for the `compiled` functions and the `names` in it."""
    walker = _Walker(code_only=True)
    with contextlib.suppress(TypeError, AttributeError, RuntimeError):
        walker.visit(value)
    return walker


def is_own(module_name: str) -> bool:
    """Whether a module is the user's own Python code, which may change while the program runs."""
    file = getattr(sys.modules.get(module_name), "__dict__", {}).get("__file__") or ""
    is_installed = "-packages" in file and not module_name.startswith(LOADED)
    return file.endswith(".py") and not is_installed and installed_version(module_name) is None


@functools.cache
def installed_version(module_name: str | None) -> str | None:
    """The version of an installed package, which stands for its code. None for the user's own modules."""
    top = (module_name or "__main__").split(".")[0]
    file = getattr(sys.modules.get(top), "__file__", None) or ""
    is_installed = file.startswith(_LIBRARY_FOLDERS) or _is_recorded(file, top)
    if top == _PACKAGE or (top in sys.stdlib_module_names and (is_installed or not file)):
        return ""
    if top == "__main__" or top.startswith(LOADED) or not is_installed:
        return None
    try:
        return importlib.metadata.version(top) or ""
    except importlib.metadata.PackageNotFoundError:
        return str(getattr(sys.modules[top], "__version__", ""))


def _is_recorded(file: str, top: str) -> bool:
    """Whether an installer put this module here, wherever that is. One that is installed as editable is not listed."""
    path = Path(file)
    folder, listed = (
        (path.parents[1], f"{top}/{path.name},") if path.stem == "__init__" else (path.parent, f"{path.name},")
    )
    records = folder.glob("*.dist-info/RECORD") if file else ()
    return any(f"\n{listed}".encode() in b"\n" + record.read_bytes() for record in records)


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)


class _Walker:
    def __init__(self, code_only: bool, with_generators: bool = True, with_code: bool = True) -> None:
        self.hash = hashlib.sha256()
        self.code_only = code_only
        self.with_code = with_code
        self.with_generators = with_generators  # the states of those that draw random numbers
        self.open: dict[int, int] = {}  # what is being visited, to end cycles
        self.definitions: dict[int, Any] = {}
        self.compiled: list[Any] = []  # numba functions, each after those that it calls
        self.names: set[str] = set()
        self.read_by_name: set[int] = set()  # modules of which the function in hand has listed what it reads

    def add(self, *parts: object) -> None:
        self.hash.update(repr(parts).encode())

    def visit(self, value: object) -> None:
        if value is None or type(value) in (bool, int, float, complex, str, bytes) or value is Ellipsis:
            self.add(value)
        elif id(value) in self.open or id(value) in self.definitions:
            self.add("again", self.open.get(id(value)), getattr(value, "__name__", None))
        else:
            self.open[id(value)] = len(self.open)
            self.visit_parts(getattr(value, "py_func", value) if callable(value) else value)
            if type(value).__name__ == "CPUDispatcher" and installed_version(value.__module__) is None:
                self.compiled.append(value)
            del self.open[id(value)]

    def visit_all(self, values: Any) -> None:
        self.add(len(values))
        for value in values:
            self.visit(value)

    def visit_parts(self, value: Any) -> None:
        if isinstance(value, types.CodeType):
            self.add(value.co_code, value.co_names, value.co_argcount)
            self.names.update(*(name.split(".") for name in value.co_names))
            self.visit_all(value.co_consts)
        elif isinstance(value, types.FunctionType | type) and not self.with_code:
            self.add(value.__name__)
        elif isinstance(value, types.FunctionType | type):
            self.visit_definition(value)
        elif isinstance(value, types.ModuleType):
            self.visit_module(value)
        elif isinstance(value, types.MethodType):
            self.visit_all([value.__func__, value.__self__])
        elif isinstance(value, property):
            self.visit(value.fget)
        elif isinstance(value, types.MappingProxyType):
            self.visit(dict(value))
        elif isinstance(value, functools.partial):
            self.visit_all([value.func] if self.code_only else [value.func, value.args, value.keywords])
        elif isinstance(value, staticmethod | classmethod | functools.cached_property | functools._lru_cache_wrapper):
            self.visit(getattr(value, "__wrapped__", None) or value.func)  # type: ignore[union-attr]
        elif type(value) in (list, tuple):
            self.visit_all(value)
        elif type(value) in (set, frozenset):
            self.add(sorted(fingerprint(item) for item in value))
        elif self.code_only or (isinstance(value, _GENERATORS) and not self.with_generators):
            self.visit(type(value))
        elif type(value) is dict:
            self.visit_all(list(value.items()))
        elif type(value) is np.ndarray and not value.dtype.hasobject:
            self.add(str(value.dtype), value.shape)
            self.hash.update(value.tobytes())
        else:
            self.visit_object(value)

    def visit_module(self, module: types.ModuleType) -> None:
        """One of the user's that is held as a value may be asked for any of its members."""
        self.add(module.__name__, installed_version(module.__name__))
        if id(module) not in self.read_by_name and installed_version(module.__name__) is None:
            self.visit_captured(list(members_of(vars(module)).values()))

    def visit_object(self, value: object) -> None:
        recipe = value.__reduce_ex__(4) if not isinstance(value, np.ufunc) else value.__name__
        if isinstance(recipe, str):
            self.add(recipe)
        else:
            self.visit_all([list(part) if isinstance(part, Iterator) else part for part in recipe])

    def visit_definition(self, value: Any) -> None:
        version = installed_version(value.__module__)
        if version is not None:
            self.add(_MOVED.get(value.__module__, value.__module__), value.__qualname__, version)
        if isinstance(value, type):
            if version is None:
                self.definitions[id(value)] = value
                members = {name: member for name, member in vars(value).items() if name not in CLASS_NOISE}
                self.add(list(members))
                self.visit_captured([*value.__bases__, *members.values()])
            return
        captured = [cell.cell_contents for cell in value.__closure__ or () if cell != types.CellType()]
        if version != "":  # a user may also install their own code again, under the same version
            self.visit(value.__code__)
        if version is None:
            self.definitions[id(value)] = value
            captured += [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values(), *vars(value).values()]
            captured += [each for _, each in globals_read(value, captured)]
        outer = self.read_by_name
        self.read_by_name = {id(each) for each in captured if isinstance(each, types.ModuleType)}
        self.visit_captured(captured)
        self.read_by_name = outer

    def visit_captured(self, values: list[Any]) -> None:
        values = [value for value in values if not isinstance(value, types.MemberDescriptorType)]
        self.visit_all([value for value in values if callable(value) or not self.code_only])


def members_of(namespace: dict[str, Any]) -> dict[str, Any]:
    """Of a module. A notebook or a script also holds its results, so only its definitions count."""
    members = {name: each for name, each in namespace.items() if not name.startswith("__")}
    if namespace.get("__name__") != "__main__":
        return members
    definitions = {name: each for name, each in members.items() if isinstance(each, types.FunctionType | type)}
    return {name: each for name, each in definitions.items() if not name.startswith("_")}


def globals_read(function: types.FunctionType, captured: list[Any]) -> list[tuple[str, Any]]:
    """The global values that a function reads, and what it reads from the user's own modules, with their names."""
    steps = list(_instructions(function.__code__))
    names = dict.fromkeys(step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    found = [(name, function.__globals__[name]) for name in names if name in function.__globals__]
    imported = [step.argval for step in steps if step.opname == "IMPORT_NAME"]
    found += [(name, sys.modules.get(name)) for name in imported if _imports_own(name)]
    attributes = dict.fromkeys(step.argval for step in steps if step.opname in _READS)
    words = {*names, *attributes}
    if words & {"globals", "eval", "exec"} or {"modules", "__name__"} <= words:
        found += members_of(function.__globals__).items()
    for step, after in itertools.pairwise(steps):
        is_named = step.argval in ("import_module", "__import__", "modules") and after.opname == "LOAD_CONST"
        if is_named and isinstance(after.argval, str) and _imports_own(after.argval):
            found.append((after.argval, sys.modules[after.argval]))

    values = [value for _, value in found] + captured
    modules = [value for value in values if isinstance(value, types.ModuleType)]
    passed_on = _passed_on(steps)
    for module in modules:
        if installed_version(module.__name__) is not None:
            continue
        members = {name: vars(module)[name] for name in attributes if name in vars(module)}
        aliases = {name.rpartition(".")[2] for name, value in found if value is module}
        if words & _LOOK_UPS or aliases & passed_on:
            members = members_of(vars(module))
        found += [(f"{module.__name__}.{name}", member) for name, member in members.items()]
        modules += [each for each in members.values() if isinstance(each, types.ModuleType) and each not in modules]
    return found


def _passed_on(steps: list[dis.Instruction]) -> set[str]:
    """The names whose values are used otherwise than to read an attribute."""
    pairs = itertools.pairwise(step for step in steps if step.opname != "EXTENDED_ARG")
    loads = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_ATTR")
    return {step.argval for step, after in pairs if step.opname in loads and after.opname not in _READS}


def _imports_own(module_name: str) -> bool:
    """Import what a function imports in its body, so that the answer does not depend on whether it has run."""
    try:
        importlib.import_module(module_name)
    except (ImportError, ValueError, TypeError):
        return False
    return installed_version(module_name) is None
