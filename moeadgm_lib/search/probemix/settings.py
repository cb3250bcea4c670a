"""The settings of ProbeMix, and the state that a run of it starts from."""

from dataclasses import dataclass, fields
from typing import ClassVar

import numpy as np

from ... import checks
from ..._kernels.jit import Array, scalars
from ...core.contract import Algorithm, Started
from ...core.loop import Run
from .graph import new_graph
from .lanes import BREED, ENUMERATE, KICK, KINDS, MIX, PROBE, RESTART, SPREAD, new_lanes
from .mixing import new_pool
from .moves import most_patterns, new_memory
from .probing import new_survey
from .schedule import new_schedule
from .steps import ProbeMixState
from .tasks import Knowledge


@dataclass(frozen=True, kw_only=True)
class ProbeMix(Algorithm):
    """Decomposition guided by a probed model of which bits interact. It has nothing to tune.

    The options each switch off one part, to measure what it brings:

    probing: find interacting bits by bisection.
    memory: remember each move's effect, and try the promising ones first.
    enumeration: search inside each group of interacting bits.
    spreading: try moves from every member of the front.
    mixing: copy groups of bits from donors.
    breeding: cross good members of the front.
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
        shares = {PROBE: 0.5 * self.probing, ENUMERATE: 1.0 * self.enumeration, SPREAD: 2.0 * self.spreading, KICK: 3.0}
        shares |= {MIX: 0.5 * self.mixing, RESTART: 1.0, BREED: 2.0 * self.breeding}
        known = Knowledge(
            status=scalars("phase measure_at next_group moves_visited visited_at"),
            graph=new_graph(n_bits, dense=not self.probing),
            survey=new_survey(n_bits, words),
            memory=new_memory(n_bits, n_objectives, rng, remembers=self.memory),
            pool=new_pool(n_bits, words),
            schedule=new_schedule([shares[kind] for kind in range(KINDS)]),
            scales=np.ones(n_objectives),
        )
        lanes = new_lanes(len(run.batch.strings), n_bits, words, n_objectives, 2 * n_bits + most_patterns(n_bits))
        return Started(ProbeMixState(lanes, known), lambda: _links(known))


def _links(known: Knowledge) -> Array:
    """The probed graph; or, where probing gave up, the tree learned from local optima."""
    neighbors, pool = known.graph.neighbors, known.pool
    if known.graph.status["dense"][0] and pool.status["learned_from"][0]:
        return np.column_stack([pool.order[1:], pool.parents[pool.order[1:]]])
    bits, places = np.nonzero(np.arange(neighbors.shape[1] - 1) < neighbors[:, :1])
    pairs = np.column_stack([bits, neighbors[bits, places + 1]])
    return pairs[pairs[:, 0] < pairs[:, 1]]
