"""KICK: disturb the best member for a random subproblem, and climb. The climb may not undo the kick at once."""

from ..._kernels import Array, below, distance, flip_bit, get_bit, helper, inlined, signed, uniform
from ...core.archive import Archive
from .climbing import Climbs
from .constants import CROSSED_KICKS, FAR, LARGEST_KICK, NEAR_CANDIDATES
from .graph import Graph
from .lanes import Lane
from .subproblems import cross, some_bit


@helper
def begin(climbs: Climbs, graph: Graph, lane: Lane, archive: Archive, rng: Array) -> None:
    """Propose `current` with a few bits flipped, linked ones where links are known; or at times, crossed."""
    if archive.status[0].members > 1 and uniform(rng) < CROSSED_KICKS:
        cross(lane, archive.strings[_near_member(archive, lane.current, rng)], rng)
        return
    kicked = climbs.held[lane.task.lane]
    bit = 0
    degree = 0
    kicked[:] = 0
    climbs.progress[lane.task.lane].holds = True
    for _ in range(1 + below(rng, 1 + below(rng, LARGEST_KICK))):
        bit = signed(graph.neighbors[bit, 1 + below(rng, degree)]) if degree else some_bit(archive, lane, rng)
        degree = signed(graph.neighbors[bit, 0])
        if not get_bit(kicked, bit):
            flip_bit(kicked, bit)
    for word in range(len(kicked)):
        lane.proposed[word] = lane.current[word] ^ kicked[word]


@inlined
def _near_member(archive: Archive, string: Array, rng: Array) -> int:
    """The nearest of a few random members, other than the string itself."""
    best = 0
    nearest = FAR
    for _ in range(1 + below(rng, NEAR_CANDIDATES)):
        member = below(rng, archive.status[0].members)
        away = distance(archive.strings[member], string)
        if 0 < away < nearest:
            best = member
            nearest = away
    return best
