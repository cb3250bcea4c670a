"""The contract of every search: it proposes a string, and accepts its values.

Budgets, repair, the cache, the archive, constraints, history, checkpoints and workers all lie outside it.
`Algorithm` is the general form, which compiled searches fill in. `Search`, in search.py, is the form for plain Python.
"""

import copy
import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .. import checks
from ..problems.base import BaseProblem
from ..problems.encoding import Encoding
from ..settings import HasSettings
from ..storage import method
from ..storage.fingerprint import fingerprint
from .loop import Run
from .ranking import best_first

_PLAIN = "moeadgm_lib.plain."
_OURS_IN_PYTHON = (_PLAIN, "moeadgm_lib.search.rivals.")


class SearchInput(NamedTuple):
    """What a search starts from."""

    strings: np.ndarray  # the starting solutions, at least one, which will be in the archive before it proposes
    values: np.ndarray
    seed: int  # the run's, from which `rng` comes
    rng: np.random.Generator
    sizes: dict[str, int]  # the `axes` of the run
    encoding: Encoding | None  # of the problem's variables, unless they are plain bits
    # If it READS_CONSTRAINTS: each constraint's value by the packed string, from before that is accepted.
    constraints: dict[bytes, tuple[float, ...]]
    are_drawn: bool  # whether the starting solutions are the run's own first evaluations, and not the user's

    def best_first(self, population: int) -> "SearchInput":
        """If there are more starting solutions than a population holds, with those that it should hold first."""
        if self.are_drawn or len(self.strings) <= population:
            return self
        order = best_first(self.values)
        return self._replace(strings=self.strings[order], values=self.values[order])


class RunningSearch(NamedTuple):
    """A search that is ready to run. Its `state` is a NamedTuple of arrays, with two methods that numba compiles:

    propose(run, lane): write one string to `run.lanes.strings[lane]` and return READY. Return WAIT if there is none
        until an earlier string has been accepted, or NEEDS_PYTHON to be asked again after `assist`.
    accept(run, lane): take in that string, as repaired, and `run.lanes.values[lane]`, with every objective
        maximised. The archive has already seen it. Other lanes may have been proposed in between.
    """

    state: Any
    findings: Callable[[], dict[str, Any]] = dict  # fields of the result, such as `links`
    assist: Callable[[], None] | None = None
    adopt: Callable[[np.ndarray, np.ndarray], None] | None = (
        None  # hears of strings, with values, that it did not propose
    )
    own_end: Callable[[], str | None] = lambda: None  # the stop_reason, if it has nothing more to propose
    conclude: Callable[[], None] | None = None  # called when the run ends by one of its rules


class Algorithm(HasSettings, ABC):
    """The settings of a search. They never change, so one object can serve many runs."""

    REVISION: ClassVar[int] = 1  # raised whenever a seed would give another run, so that stored runs are not mixed in
    HAS_GENERATIONS: ClassVar[bool] = False  # whether the search counts `run.status.generation` itself
    FEWEST_NEW: ClassVar[int] = 10  # of the loop's STALL_PROPOSALS; with fewer new strings, a run has stalled
    READS_CONSTRAINTS: ClassVar[bool] = False  # whether it wants more of them than the total violation

    def population(self, n_bits: int, n_objectives: int) -> int:
        """The smallest budget allowed. Raises ValueError if the settings do not suit such a problem."""
        return 1

    def first_strings(self, problem: BaseProblem, seed: int, budget: int) -> np.ndarray:
        """Those that it will propose first, if no random string may go before them. The run opens with one of them."""
        return np.zeros((0, problem.n_bits), int)

    @abstractmethod
    def start(self, run: Run, given: SearchInput) -> RunningSearch:
        """Set up one run."""

    def describe(self, *, exact: bool = True) -> dict[str, Any]:
        """Every setting, as plain data. `exact` adds a hash of any Python code, and fails if none can be made."""
        described = {**_described(self, exact), "revision": self.REVISION}
        if exact and (edits := self.edits_of_plain()):
            described["plain"] = edits
        return described

    def edits_of_plain(self) -> str | None:
        """A hash of them, if there are any and it may run that code."""
        is_plain = any(type(part).__module__.startswith(_PLAIN) for part in _parts(self))
        edits = method.edits() if is_plain or self.python_parts() else None
        return fingerprint(edits) if edits else None

    def python_parts(self) -> list[object]:
        """The user's objects in it, which are known by their code and by all that they hold."""
        return [part for part in _parts(self) if not _is_only_settings(part)]


def _parts(value: object) -> list[object]:
    """An algorithm, and its models."""
    if isinstance(value, tuple):
        return [part for item in value for part in _parts(item)]
    if value is None or isinstance(value, bool | int | float | str):
        return []
    settings = tuple(vars(value).values()) if _is_only_settings(value) else ()
    return [value, *_parts(settings)]


def _is_only_settings(value: object) -> bool:
    """A user's search or model in Python is its code too. Ours have a revision in its place."""
    if dataclasses.is_dataclass(value) and type(value).__module__.startswith(_OURS_IN_PYTHON):
        return vars(value).keys() <= {each.name for each in dataclasses.fields(value)}
    return isinstance(value, Algorithm | checks.Settings) and not hasattr(value, "propose")


def _described(value: Any, exact: bool) -> Any:
    if _is_only_settings(value):
        left_out = _left_out(value)
        names = [each.name for each in dataclasses.fields(value) if each.name not in left_out]
        return {"name": type(value).__name__} | {name: _described(getattr(value, name), exact) for name in names}
    if isinstance(value, tuple):
        return [_described(item, exact) for item in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return {"name": type(value).__name__} | ({"code": fingerprint(_as_first_keyed(value))} if exact else {})


def _left_out(value: object) -> list[str]:
    """Settings that a later release has added, and that are at their defaults. They change no key."""
    fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
    return [each.name for each in fields if each.metadata.get("is_added") and getattr(value, each.name) == each.default]


def _as_first_keyed(value: object) -> Any:
    if not (left_out := _left_out(value)):
        return value
    twin = copy.copy(value)
    for name in left_out:
        del vars(twin)[name]
    return twin
