"""A search that is one generator, as the three methods that the relay calls."""

import inspect
from collections.abc import Generator
from typing import Any

import numpy as np

from .. import checks
from .evaluation import Evaluation

_MOST_EMPTY_YIELDS = 1000


class Stepping:
    def __init__(self, search: Any) -> None:
        self._search = search
        self._name = f"{type(search).__name__}.steps"
        self.has_finished = False
        self._empty_yields = 0  # in a row
        self._rows: np.ndarray = np.zeros(0)  # what the generator has yielded last
        self._is_one = False  # whether that was one string, and not rows
        self._answers: list[Any] = []  # row for row
        self._next_row = 0
        self._row_of_lane: dict[int, int] = {}
        self._steps: Generator[object, Any, object] | None = None

    def begin(self, n_bits: int, n_objectives: int, rng: np.random.Generator) -> None:
        self._arguments = n_bits, n_objectives, rng
        self._search.starts = []

    def accept(self, evaluation: Evaluation) -> None:
        if evaluation.lane is None:
            self._search.starts.append(evaluation)
        else:
            self._answers[self._row_of_lane.pop(evaluation.lane)] = evaluation

    def propose(self, lane: int) -> np.ndarray | None:
        row = self._next_row
        if row == len(self._rows):
            return None
        self._row_of_lane[lane] = row
        self._next_row += 1
        return self._rows[row]  # type: ignore[no-any-return]

    @property
    def has_stalled(self) -> bool:
        return self._empty_yields >= _MOST_EMPTY_YIELDS

    def catch_up(self) -> None:
        """Once all that it has yielded is answered, run the generator until it yields again."""
        if self._next_row == len(self._rows) and not self._row_of_lane and not self.has_finished:
            try:
                self._take(self._resume())
            except StopIteration:
                self.has_finished = True

    def _resume(self) -> object:
        if self._steps:
            return self._steps.send(self._answers[0] if self._is_one else self._answers)
        steps = self._search.steps(*self._arguments)
        if not inspect.isgenerator(steps):
            raise ValueError(f"{self._name} has no yield. Write evaluation = yield bits for each string.")
        self._steps = steps
        return next(steps)

    def _take(self, yielded: Any) -> None:
        is_empty = isinstance(yielded, list | tuple) and not yielded
        n_bits = self._arguments[0]
        self._rows = np.zeros(0) if is_empty else checks.bit_rows(f"What {self._name} yields", yielded, n_bits)
        self._is_one = not is_empty and np.ndim(yielded) == 1
        self._empty_yields = 0 if len(self._rows) else self._empty_yields + 1
        self._answers = [None] * len(self._rows)
        self._next_row = 0
