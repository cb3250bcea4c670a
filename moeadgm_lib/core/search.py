"""Searches in plain Python, and the mailbox through which the loop reaches them."""

import copy
from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._kernels import Array, pack, unpack
from .contract import Algorithm, Given, Started
from .loop import NEEDS_PYTHON, PENALTY, READY, WAIT, Run


@dataclass(frozen=True)
class Evaluation:
    """What a `Search` is told of one string."""

    bits: Array  # after any repair
    values: Array  # the objectives, turned so that each is to be maximised; NaN if the evaluation failed
    violation: float  # 0 if feasible; infinite after a failure or an infinite objective
    lane: int | None  # as given to `propose`; None for a starting solution


class Search(Algorithm):
    """The base of a search in plain Python. Each run works on a deep copy of the object, and calls three methods.

    >>> class Guess(gm.Search):
    ...     def begin(self, n_bits, n_objectives, rng):
    ...         self.n_bits, self.rng = n_bits, rng
    ...     def propose(self, lane):
    ...         return self.rng.integers(0, 2, self.n_bits)
    ...     def accept(self, evaluation):
    ...         pass
    >>> gm.optimize(gm.LOTZ(4), Guess(), max_evaluations=100, seed=1).stop_reason
    'exhausted'
    """

    @abstractmethod
    def begin(self, n_bits: int, n_objectives: int, rng: np.random.Generator) -> None:
        """Called once, first. Draw every random number from `rng`, so that a seed gives one run."""

    @abstractmethod
    def propose(self, lane: int) -> ArrayLike | None:
        """Return the next string to evaluate. A string that is already known costs no evaluation.

        With `batch_size` above 1, up to that many strings are out at once, each in its own `lane`, counted from 0.
        Return None to wait for those that are out.
        """

    @abstractmethod
    def accept(self, evaluation: Evaluation) -> None:
        """Called for each starting solution, of which there is at least one, and then for each proposed string.

        Whatever has been evaluated is accepted before the next call of `propose`.
        """

    def start(self, run: Run, given: Given) -> Started:
        search, out = copy.deepcopy(self), set[int]()
        mailbox = _Mailbox(np.array([NEEDS_PYTHON, 0, 0]), np.zeros(len(run.lanes.strings), np.int64))
        letter = mailbox.letter

        def tell(string: Array, row: Array, lane: int | None) -> None:
            violation = float(row[-1]) if row[-1] < PENALTY else np.inf
            search.accept(Evaluation(unpack(string, run.n_bits), row[:-1].copy(), violation, lane))

        def assist() -> None:
            for lane in mailbox.accepted[: letter[_ACCEPTED]].tolist():
                out.discard(lane)
                tell(run.lanes.strings[lane], run.lanes.values[lane], lane)
            letter[_ACCEPTED], lane = 0, int(letter[_LANE])
            name = f"What {type(search).__name__}.propose returns"
            if (bits := search.propose(lane)) is not None or not out:  # with nothing to wait for, None is a fault
                run.lanes.strings[lane] = pack(checks.one_string(name, bits, run.n_bits))
                out.add(lane)
            letter[_REPLY] = WAIT if bits is None else READY

        def adopt(strings: Array, values: Array) -> None:
            for string, row in zip(strings, values, strict=True):
                tell(string, row, None)

        search.begin(run.n_bits, len(run.signs), given.rng)
        adopt(given.strings, given.values)
        return Started(mailbox, assist=assist, adopt=adopt)


_REPLY, _LANE, _ACCEPTED = range(3)


class _Mailbox(NamedTuple):
    letter: Array  # the three numbers above
    accepted: Array  # the lanes that Python has not heard of; each keeps its values until it is proposed again

    def propose(self, run: Run, lane: int) -> int:
        reply = self.letter[_REPLY]
        self.letter[_REPLY], self.letter[_LANE] = NEEDS_PYTHON, lane
        return reply

    def accept(self, run: Run, lane: int) -> None:
        self.accepted[self.letter[_ACCEPTED]] = lane
        self.letter[_ACCEPTED] += 1
