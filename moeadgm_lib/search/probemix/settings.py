"""The settings of ProbeMix, and the state that a run of it starts from."""

from dataclasses import dataclass, fields
from typing import ClassVar

import numpy as np

from ... import checks
from ..._kernels.jit import Array, records
from ...core.contract import Algorithm, Given, Started
from ...core.loop import Run
from .breeding import new_broods
from .climbing import new_climbs
from .constants import BREED, ENUMERATE, MIX, PROBE, SHARES, SPREAD
from .enumerating import new_enumerations
from .graph import new_graph
from .lanes import new_lanes
from .mixing import new_mixes
from .moves import new_memory
from .probing import new_survey
from .schedule import new_schedule
from .spreading import Spread
from .steps import ProbeMixState, Status
from .turns import new_turns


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

    def __post_init__(self) -> None:
        for field in fields(self):
            checks.settle(self, field.name, checks.switch)

    def start(self, run: Run, given: Given) -> Started:
        (lanes, words), n_bits, n_objectives = run.lanes.strings.shape, run.n_bits, len(run.signs)
        used = {PROBE: self.probing, ENUMERATE: self.enumeration, SPREAD: self.spreading}
        used |= {MIX: self.mixing, BREED: self.breeding}
        state = ProbeMixState(
            status=records(Status),
            lanes=new_lanes(lanes, n_bits, words, n_objectives),
            graph=new_graph(n_bits, dense=not self.probing),
            memory=new_memory(n_bits, n_objectives, given.rng, remembers=self.memory),
            schedule=new_schedule([share * used.get(kind, True) for kind, share in enumerate(SHARES)]),
            scales=np.ones(n_objectives),
            chosen=np.zeros(1, np.int64),
            survey=new_survey(lanes, n_bits, words, n_objectives),
            enumerations=new_enumerations(lanes, n_objectives),
            spreads=records(Spread, lanes),
            climbs=new_climbs(lanes, n_bits, words),
            mixes=new_mixes(lanes, words),
            broods=new_broods(lanes, words),
        )
        return Started(new_turns(state, lanes, words, n_objectives), lambda: {"links": _links(state)})


def _links(state: ProbeMixState) -> Array:
    neighbors = state.graph.neighbors
    bits, places = np.nonzero(np.arange(neighbors.shape[1] - 1) < neighbors[:, :1])
    pairs = np.column_stack([bits, neighbors[bits, places + 1]])
    return pairs[pairs[:, 0] < pairs[:, 1]]
