"""The settings of ProbeMix, and the state that a run of it starts from."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ... import checks
from ..._kernels import Array, allocate
from ...core.contract import Algorithm, RunningSearch, SearchInput
from ...core.loop import Run
from . import constants as c
from .lanes import IDLE
from .steps import ProbeMixState
from .turns import Turns


@dataclass(frozen=True, kw_only=True)
class ProbeMix(Algorithm, checks.Settings):
    """Decomposition guided by a probed model of which bits interact. It has nothing to tune.

    The options each switch off one part, to measure what it brings:

    probing: find interacting bits by bisection.
    memory: remember each move's effect, and try the promising ones first.
    enumeration: search inside each group of interacting bits.
    spreading: try moves from every member of the front.
    mixing: copy groups of bits from donors.
    breeding: cross good members of the front.

    >>> problem = gm.BiTrap(30, shuffle=1)
    >>> result = gm.optimize(problem, gm.ProbeMix(), max_evaluations=1000, seed=1)
    >>> gm.count_optimal(result.front, problem.pareto_front)
    7
    """

    REVISION: ClassVar[int] = 2

    probing: bool = True
    memory: bool = True
    enumeration: bool = True
    spreading: bool = True
    mixing: bool = True
    breeding: bool = True

    def start(self, run: Run, given: SearchInput) -> RunningSearch:
        state = self.new_state(given.sizes, given.rng)
        turns = allocate(Turns, given.sizes | {"row": c.MOST_TURNS + 2 * given.sizes["lane"]}, host=state)
        turns.status[0].host_left = np.inf
        return RunningSearch(turns, lambda: {"links": _links(state)})

    def new_state(self, sizes: dict[str, int], rng: np.random.Generator) -> ProbeMixState:
        n_bits = sizes["bit"]
        patterns = c.PATTERNS_A_BIT * sizes["bit"] + c.SPARE_PATTERNS
        slots = min(1 << (c.SLOTS_A_BIT * n_bits).bit_length(), c.MOST_SLOTS)
        sizes = sizes | {"slot": slots, "effect": slots + 1, "pattern": patterns, "move": 2 * n_bits + patterns}
        sizes["paired"] = n_bits * (n_bits**2 * sizes["objective"] <= c.MOST_COUPLINGS)
        state = allocate(ProbeMixState, sizes)
        state.lanes.task["lane"] = np.arange(sizes["lane"])
        state.lanes.task["stage"] = IDLE
        state.graph.contexts[:, 0] = 1
        state.graph.contexts[:, 1] = range(n_bits)
        state.survey.order[:] = range(n_bits)
        state.survey.status[0].round_number = -1
        state.survey.status[0].next = n_bits
        state.graph.status[0].dense = not self.probing
        state.memory.status[0].remembers = self.memory
        state.memory.codes[:] = rng.bit_generator.random_raw((n_bits, 2))
        used = {c.PROBE: self.probing, c.ENUMERATE: self.enumeration, c.SPREAD: self.spreading}
        used |= {c.MIX: self.mixing, c.BREED: self.breeding}
        state.schedule.shares[:] = [share * used.get(kind, True) for kind, share in enumerate(c.SHARES)]
        state.schedule.clocks[state.schedule.shares == 0] = np.inf
        return state


def _links(state: ProbeMixState) -> Array:
    neighbors = state.graph.neighbors
    bits, places = np.nonzero(np.arange(neighbors.shape[1] - 1) < neighbors[:, :1])
    pairs = np.column_stack([bits, neighbors[bits, places + 1]])
    return pairs[pairs[:, 0] < pairs[:, 1]]
