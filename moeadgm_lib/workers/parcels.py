"""Sending the user's objects to other processes as they are now, and their exceptions back.

Pickle sends a module's function by its name. A worker would then run the file as it first read it.
"""

import contextlib
import os
import pickle
import sys
import threading
import traceback
import uuid
import warnings
from typing import Any, NamedTuple, Self

from .._kernels.user_functions import forget_received
from ..problems.base import BaseProblem
from ..storage.fingerprint import is_own, reach

_PROCESS = uuid.uuid4()
_OPENING = threading.Lock()
_last_opened: list[Any] = [None, None]  # in a worker: that parcel's token and content


class Parcel:
    """`content`, with the present code and values of the user's own modules, and the working folder."""

    def __init__(self, name: str, content: object, problem: BaseProblem) -> None:
        self.name = name
        self.content = content
        self.problem = problem
        self.packed = b""
        self.token = uuid.uuid4()
        self.origin = (_PROCESS, os.getpid())
        self.folder = os.getcwd()
        self.search_path = list(map(str, sys.path))

    def pack(self) -> Self:
        import cloudpickle

        name = self.name
        content = self.content
        registered = cloudpickle.list_registry_pickle_by_value()
        names = reach(list(vars(self.problem).values())).names
        own = {key: sys.modules[key] for key in list(sys.modules) if key != "__main__" and is_own(key)}
        by_value = [module for key, module in own.items() if key == module.__name__ and key not in registered]
        imported = {key: module for key, module in own.items() if key.rpartition(".")[2] in names}  # maybe in a body
        for modules, sent in [(by_value, imported), (by_value, {}), ([], {})]:
            try:
                list(map(cloudpickle.register_pickle_by_value, modules))
                self.packed = cloudpickle.dumps((content, sent))
                break
            except Exception as error:  # user objects can raise anything while being pickled
                fault = f"{name} cannot be sent to other processes ({error})."
            finally:
                list(map(cloudpickle.unregister_pickle_by_value, modules))
        else:
            raise ValueError(f"{fault} Use workers=1, or create that inside the function.")
        if modules is not by_value:
            warnings.warn(f"{fault} They import it from its file, and see no value that was set since.", stacklevel=3)
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("content", "problem")}

    def open(self) -> Any:
        if hasattr(self, "content"):
            return self.content
        if self.origin == (_PROCESS, os.getpid()):
            return pickle.loads(self.packed)[0]
        with _OPENING:
            return self._open_elsewhere()

    def _open_elsewhere(self) -> Any:
        if _last_opened[0] != self.token:
            with contextlib.suppress(OSError):  # another machine may lack it
                os.chdir(self.folder)
            sys.path[:] = dict.fromkeys([*self.search_path, *sys.path])
            for key in [key for key in list(sys.modules) if not key.startswith("__") and is_own(key)]:
                del sys.modules[key]
            forget_received()
            content, modules = pickle.loads(self.packed)
            sys.modules.update(modules)
            _last_opened[:] = self.token, content
        return _last_opened[1]


class _Raised(NamedTuple):
    error: Any  # or its class, where pickle cannot rebuild it
    arguments: tuple[Any, ...]
    state: dict[str, Any]


def call_on(parcel: Parcel, function: Any, *arguments: Any) -> Any:
    """`function(the content, *arguments)`, in a worker. Pass what it gives to `returned`."""
    import cloudpickle

    try:
        return function(parcel.open(), *arguments)
    except Exception as error:
        if hasattr(parcel, "content"):
            raise
        notes = [*getattr(error, "__notes__", []), f"In a worker: {traceback.format_exc()}"]
        state = vars(error) | {"__notes__": notes}
        try:
            return _Raised(pickle.loads(cloudpickle.dumps(error)), (), state)
        except Exception:
            return _Raised(type(error), error.args, state)


def returned(value: object) -> Any:
    if not isinstance(value, _Raised):
        return value
    error = value.error.__new__(value.error, *value.arguments) if isinstance(value.error, type) else value.error
    vars(error).update(value.state)
    raise error
