"""Which bits interact, as far as probing has shown, and the groups of bits that follow from it."""

from typing import NamedTuple

import numpy as np

from ..._kernels import Array, Records, helper, inlined, zeros
from .constants import LARGEST_BLOCK, LIST, MOST_NEIGHBORS


class _Status:
    n_groups: int
    changed: bool  # since the groups were made
    dense: bool  # no graph is learned, which is not the same as a graph with no links
    separable: bool  # whether every connected part is one block


class Graph(NamedTuple):
    """Each table has one list in each row: its length, then its entries."""

    status: Records[_Status] = zeros(_Status)
    neighbors: Array = zeros(np.uint32, "bit", LIST)
    contexts: Array = zeros(np.uint32, "bit", LIST)  # itself, and the bits on which its effect is taken to depend
    groups: Array = zeros(np.uint32, "bit", LIST)
    queue: Array = zeros(np.uint32, "bit")
    seen: Array = zeros(bool, "bit")


@inlined
def contains(entries: Array, item: int) -> bool:
    for index in range(1, entries[0] + 1):
        if entries[index] == item:
            return True
    return False


@inlined
def _append(entries: Array, item: int) -> None:
    entries[0] += 1
    entries[entries[0]] = item


@helper
def link(graph: Graph, first: int, second: int) -> None:
    most = min(MOST_NEIGHBORS, max(LARGEST_BLOCK, len(graph.neighbors) // 2))
    if graph.status[0].dense or contains(graph.neighbors[first], second):
        return
    if max(graph.neighbors[first, 0], graph.neighbors[second, 0]) >= most:
        give_up(graph)
        return
    _append(graph.neighbors[first], second)
    _append(graph.neighbors[second], first)
    graph.status[0].changed = True


@helper
def give_up(graph: Graph) -> None:
    """So much interacts that a graph would only mislead, and probing on would waste the budget."""
    graph.status[0].dense = graph.status[0].changed = True
    for bit in range(len(graph.neighbors)):
        graph.neighbors[bit, 0] = 0


@helper
def connected(graph: Graph, start: int, found: Array) -> int:
    """List the bits that `start` reaches without passing one that is marked as seen, and mark them."""
    found[0] = start
    graph.seen[start] = True
    done = 0
    count = 1
    while done < count:
        neighbors = graph.neighbors[found[done]]
        done += 1
        for index in range(1, neighbors[0] + 1):
            if not graph.seen[neighbors[index]]:
                found[count] = neighbors[index]
                graph.seen[neighbors[index]] = True
                count += 1
    return count


@helper
def regroup(graph: Graph) -> None:
    """A small connected part is one block. In a large one, each bit makes a group with its neighbours."""
    status = graph.status[0]
    status.n_groups = 0
    status.changed = False
    status.separable = True
    graph.seen[:] = False
    for start in range(len(graph.seen)):
        if graph.seen[start]:
            continue
        size = connected(graph, start, graph.queue)
        status.separable &= size <= LARGEST_BLOCK
        for bit in graph.queue[:size]:
            context = graph.contexts[bit]
            neighbors = graph.neighbors[bit]
            context[0] = 1
            context[1] = bit
            for other in graph.queue[:size] if size <= LARGEST_BLOCK else neighbors[1 : neighbors[0] + 1]:
                if other != bit:
                    _append(context, other)
    for bit in range(len(graph.seen)):
        if graph.contexts[bit, 0] > 1 and not _repeats_earlier(graph.contexts, bit):
            for index in range(graph.contexts[bit, 0] + 1):
                graph.groups[status.n_groups, index] = graph.contexts[bit, index]
            status.n_groups += 1


@inlined
def _repeats_earlier(contexts: Array, bit: int) -> bool:
    own = contexts[bit]
    for other in own[2 : own[0] + 1]:
        if other < bit and contexts[other, 0] == own[0]:
            shared = 0
            for member in own[1 : own[0] + 1]:
                shared += contains(contexts[other], member)
            if shared == own[0]:
                return True
    return False
