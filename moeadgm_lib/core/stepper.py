"""The loop as Python sees it: the named operations on its lanes. Nothing else sets the loop's stage."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._kernels import Array, pack, unpack
from .._kernels.binding import Binding
from . import loop


class Stepper:
    """`advance()` runs the loop until it needs Python, and returns why. The arrays of `run` stay where they are."""

    def __init__(self, run: loop.Run, search: Any) -> None:
        self.run = run
        self.binding = Binding(loop.advance, run, search)
        self.status: Any = run.status[0]
        self._fields: Any = run.status  # a field of the whole array is quicker to read than one of its record

    def advance(self) -> int:
        return self.binding.call()

    @property
    def evaluations(self) -> int:
        """Those that the loop has recorded, and the answers that it will record next."""
        return int(self._fields["evaluations"].item() + np.count_nonzero(self.run.lanes.answered))

    @property
    def generation(self) -> int:
        return int(self._fields["generation"].item())

    def generation_in_memory(self) -> memoryview:
        """Its one item is the generation, and is far quicker to read."""
        return memoryview(self._fields["generation"])

    @property
    def is_paused(self) -> bool:
        return bool(self._fields["steps_left"].item() <= 0)

    def allow(self, steps: int) -> None:
        """So many batches until the next pause."""
        self._fields["steps_left"] = steps

    def waiting(self, count: int) -> list[int]:
        """The lanes that wait for their values, of which `advance` has returned the count."""
        lanes: list[int] = self.run.lanes.waiting[:count].tolist()
        return lanes

    def answer(self, lane: int, row: ArrayLike) -> None:
        self.run.lanes.values[lane] = row
        self.run.lanes.answered[lane] = True

    def repair(self, repaired: Callable[[Array], Array]) -> None:
        """Put the batch's strings through a repair in Python."""
        first = self._fields["first"].item()
        count = self._fields["out"].item()
        strings = self.run.lanes.strings[first : first + count]
        strings[:] = pack(repaired(unpack(strings, self.run.n_bits)))
        self._fields["stage"] = loop.LOOK_UP

    def record_given(self, lane: int, bits: Array, row: ArrayLike, *, counts: bool) -> None:
        """Archive and cache a string that the search did not propose."""
        self.run.lanes.strings[lane] = pack(bits)
        self.run.lanes.is_new[lane] = True
        self.answer(lane, row)
        if not counts:
            self.status.evaluations -= 1
        self._enter(loop.GIVEN, lane)

    def take_log(self) -> loop.Log | None:
        count = self._fields["logged"].item()
        self._fields["logged"] = 0
        return loop.Log(*(part[:count] for part in self.run.log)) if count else None

    # In an asynchronous run, each string waits in its lane while the next is proposed into another.

    def aim_at(self, lane: int, budget: int) -> None:
        self.status.first = lane
        self.status.max_evaluations = budget

    def set_aside(self) -> None:
        self.status.stage = loop.IDLE
        self.status.out = 0

    def accept(self, lane: int) -> None:
        """Record a lane that was set aside and has its answer, and let the search take it in."""
        steps = self.status.steps_left
        self.status.steps_left = 0  # so that it proposes nothing yet
        self._enter(loop.RECORD, lane)
        self.status.steps_left = steps

    def accept_twin(self, lane: int, recorded: int) -> None:
        """The same for a lane whose string has just been recorded from another. It costs no evaluation."""
        lanes = self.run.lanes
        lanes.values[lane] = lanes.values[recorded]
        lanes.is_new[lane] = False
        lanes.slots[lane] = loop.NO_SLOT
        self.accept(lane)

    def _enter(self, stage: int, lane: int) -> None:
        self.status.stage = stage
        self.status.first = lane
        self.status.out = 1
        self.advance()
