"""Searches in plain Python."""

import copy
from collections.abc import Generator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .contract import Algorithm, RunningSearch, SearchInput
from .evaluation import Evaluation
from .loop import Run
from .relay import Relay, StepsRelay
from .view import RunSoFar

Steps = Generator[ArrayLike, Any, None]  # it yields strings, and is sent their evaluations


class Search(Algorithm):
    """The base of a search in plain Python. Each run works on a deep copy of the object.

    Write it as one generator, `steps`:

    >>> class Guess(gm.Search):
    ...     def steps(self, n_bits, n_objectives, rng):
    ...         while True:
    ...             evaluation = yield rng.integers(0, 2, n_bits)
    >>> gm.optimize(gm.LOTZ(4), Guess(), max_evaluations=100, seed=1).stop_reason
    'exhausted'

    A search that goes on while strings are still out has the three methods `begin`, `propose` and `accept` instead.

    A value in the body of a subclass, such as `period = 5`, is a setting, which its constructor also takes by name.
    During a run, `self.run.evaluations` are those spent, `self.run.budget` is the most that it may spend or None, and
    `self.run.front` is its archive, as a list of `Evaluation`.
    """

    starts: list[Evaluation]  # for `steps`: the starting solutions, best first; there is at least one
    run: RunSoFar

    def steps(self, n_bits: int, n_objectives: int, rng: np.random.Generator) -> Steps:
        """Yield a string, and get its `Evaluation`. Rows of strings give a list, and may be evaluated in parallel.

        `self.starts` holds the starting solutions. Draw every random number from `rng`, so that a seed gives one run.
        Returning ends the run, with the stop_reason "finished".
        """
        raise NotImplementedError

    def report(self) -> Mapping[str, float | str]:
        """Numbers for `result.reports`. It is called after each generation, or else each 201 evaluations."""
        return {}

    def begin(self, n_bits: int, n_objectives: int, rng: np.random.Generator) -> None:
        """Called once, first. Draw every random number from `rng`, so that a seed gives one run."""
        raise NotImplementedError

    def propose(self, lane: int) -> ArrayLike | None:
        """Return the next string to evaluate. A string that is already known costs no evaluation.

        With `batch_size` above 1, up to that many strings are out at once, each in its own `lane`, counted from 0.
        Return None to wait for those that are out.
        """
        raise NotImplementedError

    def accept(self, evaluation: Evaluation) -> None:
        """Called for each starting solution, of which there is at least one, and then for each proposed string.

        Whatever has been evaluated is accepted before the next call of `propose`.
        """
        raise NotImplementedError

    def population(self, n_bits: int, n_objectives: int) -> int:
        _has_steps(self)
        return 1

    def start(self, run: Run, given: SearchInput) -> RunningSearch:
        search = copy.deepcopy(self)
        is_users_name = hasattr(search, "run") and not isinstance(search.run, RunSoFar)
        if not is_users_name:
            search.run = RunSoFar(run)
        relay = StepsRelay(run, search) if _has_steps(search) else Relay(run, search)
        given = given.best_first(self.population(run.n_bits, len(run.signs)))
        return relay.started(given, reports=_overrides(search, "report"))


def _overrides(search: Search, method: str) -> bool:
    own = getattr(search, method)
    return callable(own) and getattr(own, "__func__", None) is not getattr(Search, method)


def _has_steps(search: Search) -> bool:
    """Or else it has all three methods. Anything in between is refused."""
    written = [_overrides(search, method) for method in ("begin", "propose", "accept")]
    if all(written):
        return False
    if _overrides(search, "steps") and not any(written):
        return True
    raise ValueError(f"{type(search).__name__} needs either steps, or all of begin, propose and accept.")
