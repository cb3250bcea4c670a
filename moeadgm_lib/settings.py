"""The settings of an algorithm or a model: the values in the body of its class, and what its constructor takes.

A subclass states a setting by a plain line such as `period = 5`. Its instances then hold a copy, its constructor takes
it by name, and whatever reads an instance, such as a table or a key, finds it there.
"""

import contextlib
import copy
import dataclasses
import dis
import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, Self, TypeVar

from .storage.fingerprint import NoFingerprint, fingerprint

_Made = TypeVar("_Made")


class HasSettings:
    def __new__(cls, *arguments: object, **given: object) -> Self:
        made = super().__new__(cls)
        stated = stated_by(cls)
        _teach_dataclasses(cls, stated)
        for name, value in stated.items():
            with contextlib.suppress(TypeError):  # a module or a lock cannot be copied, and stays with its class
                vars(made)[name] = copy.deepcopy(value)
        return made

    def __init__(self, **given: object) -> None:
        if unknown := given.keys() - stated_by(type(self)).keys():
            raise TypeError(f"{type(self).__name__} has no setting {min(unknown)!r}.")
        vars(self).update(given)


def stated_by(kind: type) -> dict[str, Any]:
    """The settings in the bodies of a class and its bases. A dataclass's defaults are left to its constructor."""
    stated: dict[str, Any] = {}
    for each in reversed(kind.__mro__[:-1]):
        own_fields = inspect.get_annotations(each) if "__dataclass_params__" in vars(each) else {}
        for name in [*vars(each), *own_fields]:
            stated.pop(name, None)
            if name not in own_fields and _is_setting(name, vars(each)[name]):
                stated[name] = vars(each)[name]
    return stated


def _is_setting(name: str, value: object) -> bool:
    if name.startswith("_") or not name.islower():
        return False
    is_code = hasattr(type(value), "__get__") or inspect.isroutine(value)  # a function or a property
    return not is_code


def _teach_dataclasses(kind: Any, stated: dict[str, Any]) -> None:
    """Their constructors would overwrite a stated setting with their own default, and `replace` would drop it."""
    for each in kind.__mro__:
        constructor = vars(each).get("__init__")
        if "__dataclass_params__" in vars(each) and constructor and not hasattr(constructor, "__wrapped__"):
            each.__init__ = _keeping_settings(constructor)
    if hasattr(kind, "__dataclass_fields__") and (
        new := [name for name in stated if name not in kind.__dataclass_fields__]
    ):
        fields: Any = [(name, object, dataclasses.field(default=None, kw_only=True)) for name in new]
        holder: Any = dataclasses.make_dataclass("Stated", fields)
        kind.__dataclass_fields__ = kind.__dataclass_fields__ | holder.__dataclass_fields__


def _keeping_settings(constructor: Callable[..., None]) -> Callable[..., None]:
    """The same constructor, whose defaults are what the instance already holds."""
    names = list(inspect.signature(constructor).parameters)[1:]

    @functools.wraps(constructor)
    def keeping(self: object, *arguments: object, **given: object) -> None:
        for name in stated_by(type(self)).keys() & given.keys() - set(names):
            vars(self)[name] = given.pop(name)
        held = {name: vars(self)[name] for name in names[len(arguments) :] if name in vars(self)}
        constructor(self, *arguments, **held | given)

    return keeping


def settings_of(made: object) -> dict[str, Any]:
    """Read them before a run, which works on a copy."""
    return {name: value for name, value in getattr(made, "__dict__", {}).items() if not name.startswith("_")}


def built(kind: type[_Made], changes: Mapping[str, Any], defaults: Mapping[str, Any] | None = None) -> _Made:
    """An instance with these settings, also those that a constructor of the user's own does not take.

    That constructor may overrule `defaults`. Raises TypeError if it would overrule a change.
    """
    settings = {**(defaults or {}), **changes}
    parameters = inspect.signature(kind.__init__).parameters
    takes_any = (
        any(each.kind is each.VAR_KEYWORD for each in parameters.values()) and kind.__init__ is not object.__init__
    )
    not_taken = set() if takes_any else _names_in(kind) - parameters.keys()
    held = {name: value for name, value in settings.items() if name in not_taken}
    if not held:
        return kind(**settings)
    made = kind.__new__(kind)
    vars(made).update(held)
    kind.__init__(made, **{name: value for name, value in settings.items() if name not in held})
    if overruled := [name for name in held.keys() & changes.keys() if not _is_same(vars(made)[name], changes[name])]:
        raise TypeError(f"its constructor sets {overruled[0]} itself")
    return made


def _names_in(kind: type) -> set[str]:
    return {*stated_by(kind), *getattr(kind, "__dataclass_fields__", ())}


def remade(original: _Made, changes: Mapping[str, Any]) -> _Made:
    """A copy with other settings, as its constructor would have made it, since that may derive more from them."""
    kind = type(original)
    names = _names_in(kind) | inspect.signature(kind.__init__).parameters.keys()
    held = {name: value for name, value in vars(original).items() if name in names}
    with contextlib.suppress(TypeError):
        again = vars(built(kind, held))
        if names >= changes.keys() and all(_is_same(value, vars(original).get(name)) for name, value in again.items()):
            twin = built(kind, {**held, **changes})
            vars(twin).update({name: value for name, value in vars(original).items() if name not in again})
            return twin
    if read := [name for name in changes if _is_read_by_constructor(kind, name)]:
        cause = f"The constructor of {kind.__name__} uses {read[0]}, and its other arguments are not known."
        raise ValueError(f"{cause} Sweep a function that builds it, as in lambda {read[0]}: {kind.__name__}(...).")
    twin = copy.copy(original)
    vars(twin).update(changes)
    return twin


def _is_read_by_constructor(kind: type, name: str) -> bool:
    """Or by a method that it calls. A dataclass's own constructor only stores its arguments."""
    methods = ["__init__", "__post_init__"]
    for method in methods:
        for each in kind.__mro__:
            function = vars(each).get(method)
            if not inspect.isfunction(function) or (method == "__init__" and "__dataclass_params__" in vars(each)):
                continue
            loaded = [step.argval for step in dis.get_instructions(function) if step.opname.startswith("LOAD")]
            if name in loaded or name in inspect.signature(function).parameters:
                return True
            methods += [word for word in function.__code__.co_names if word not in methods]
    return False


def _is_same(first: object, second: object) -> bool:
    try:
        return first is second or len({fingerprint(each, with_generators=False) for each in (first, second)}) == 1
    except NoFingerprint:
        return type(first) is type(second)
