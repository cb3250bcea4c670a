"""The settings of ProbeMix, and the state that a run of it starts from."""

from dataclasses import dataclass, fields
from typing import ClassVar

import numpy as np

from ... import checks
from ...compiled import Array, scalars
from ..base import Algorithm, Started
from ..loop import Run
from .graph import new_graph
from .lanes import new_lanes
from .mixing import new_pool
from .moves import most_patterns, new_memory
from .probing import new_survey
from .schedule import new_schedule
from .steps import ProbeMixState

T = dict(patience=16, s1=0.4, s0=0.0, cslack=2, kick=8, tch=0.2, draws=5, pcross=0.7, mut=0.3, cached=0.2, link=5, horizon=0.02, start=1, alone=0.2, cross=0.15, core=0.35, power=1, brood=32, top=4, kcore=0.5, block=0, tries=16, cov=1, seplink=20, cheap=1, head=2)
S = dict(probe=0.5, enum=0.5, spread=1, kickS=3, mix=0.5, restart=0.5, breed=2, floor=0.12)


@dataclass(frozen=True, kw_only=True)
class ProbeMix(Algorithm):
    """Decomposition guided by a probed model of which bits interact. It has nothing to tune.

    The options each switch off one part, to measure what it brings:

    probing: find interacting bits by bisection.
    memory: remember each move's effect, and try the promising ones first.
    enumeration: search inside each group of interacting bits.
    spreading: try moves from every member of the front.
    mixing: copy groups of bits from donors.
    breeding: cross near members of the front.
    """

    REVISION: ClassVar[int] = 1
    HAS_GENERATIONS: ClassVar[bool] = False

    probing: bool = True
    memory: bool = True
    enumeration: bool = True
    spreading: bool = True
    mixing: bool = True
    breeding: bool = True

    def __post_init__(self) -> None:
        for field in fields(self):
            checks.settle(self, field.name, checks.switch)

    def population(self, n_bits: int, n_objectives: int) -> int:
        return 1

    def start(self, run: Run, strings: Array, values: Array, tracked: list[int], rng: np.random.Generator) -> Started:
        n_bits, words, n_objectives = run.n_bits, strings.shape[1], len(run.signs)
        shares = [S["probe"] * self.probing, S["enum"] * self.enumeration, S["spread"] * self.spreading, S["kickS"], S["mix"] * self.mixing, S["restart"], S["breed"] * self.breeding + 1e-6]
        state = ProbeMixState(
            status=scalars("opening opened scheduled measure_at next_group moves_visited blocks_done"),
            lanes=new_lanes(len(run.batch.strings), n_bits, words, n_objectives, 2 * n_bits + most_patterns(n_bits)),
            graph=new_graph(n_bits),
            survey=new_survey(n_bits, words),
            memory=new_memory(n_bits, n_objectives, rng, remembers=self.memory),
            pool=new_pool(n_bits, words),
            schedule=new_schedule(shares, float(S["floor"])),
            scales=np.ones(n_objectives),
            tune=np.array(list(T.values()), float),
        )
        global LAST
        LAST = state
        return Started(state, lambda: _links(state))


def _links(state: ProbeMixState) -> Array:
    """The probed graph; or, where probing gave up, the tree learned from local optima."""
    neighbors, pool = state.graph.neighbors, state.pool
    if state.graph.status["dense"][0] and pool.status["learned_from"][0]:
        return np.column_stack([pool.order[1:], pool.parents[pool.order[1:]]])
    bits, places = np.nonzero(np.arange(neighbors.shape[1] - 1) < neighbors[:, :1])
    pairs = np.column_stack([bits, neighbors[bits, places + 1]])
    return pairs[pairs[:, 0] < pairs[:, 1]]
