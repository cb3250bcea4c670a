"""The Chow-Liu tree, equation 6.

Bits whose columns are equal or complementary among the neighbours form a *family*. No edge is heavier than
those inside a family, so Prim's algorithm only has to join the families, of which there are few.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..bitstrings import ONE, ZERO, flip_bit, pack, popcount, word_count
from ..compiled import Array, helper, inlined
from ..randomness import below, shuffle
from .base import Dice, Model, Neighborhoods, check_prior, gather, new_dice, padded, prior_table, roll

SHAPES = ("star", "chain", "any")
_STAR, _CHAIN = 0, 1
_NAT = 2**32  # information is an integer on this scale, so equal edges are exactly equal


@dataclass(frozen=True, kw_only=True)
class Tree(Model):
    """The maximum spanning forest of the mutual information between bits, sampled parents first.

    prior: r in (ones + r) / (count + 2r), or "1/n" for the r that acts as mutation at that rate.
    root_prior: another prior for bits with no parent; None is `prior`.
    threshold: edges with no more mutual information than this, in nats, are dropped. None keeps all edges.
    ties: equal edges are taken in "random" order, or by "index", which lets the order of the bits leak in.
    shape: among equally good parents a bit takes the first ("star"), the latest ("chain") or "any" at random.
        None is a star for random ties and a chain for ties by index.
    """

    prior: float | str = 1.0
    root_prior: float | str | None = None
    threshold: float | None = 0.0132
    ties: str = "random"
    shape: str | None = None

    def __post_init__(self) -> None:
        checks.settle(self, "prior", check_prior)
        checks.settle(self, "root_prior", check_prior, optional=True)
        checks.settle(self, "threshold", checks.real, 0, 1, optional=True)
        checks.settle(self, "ties", checks.choice, ("random", "index"))
        checks.settle(self, "shape", checks.choice, SHAPES, optional=True)

    def new_state(self, hoods: Neighborhoods, tracked: list[int]) -> "TreeState":
        (subproblems, neighbors), n_bits = hoods.members.shape, hoods.n_bits
        checks.fits_in_memory(4 * len(tracked) * n_bits**2, "Recording these edges", "Name fewer subproblems in edges.")
        counts = np.arange(neighbors + 1)
        tracked_as = np.full(subproblems, -1)
        tracked_as[tracked] = np.arange(len(tracked))
        words = word_count(neighbors)
        return TreeState(
            columns=np.zeros((subproblems, n_bits, words), np.uint64),
            stale=np.ones(subproblems, bool),
            root_chances=np.zeros((subproblems, padded(n_bits)), np.int32),
            edges=np.zeros((subproblems, n_bits, 4), np.uint32),
            n_edges=np.zeros(subproblems, np.int64),
            tracked_as=tracked_as,
            edge_counts=np.zeros((len(tracked), n_bits, n_bits), np.int32),
            dice=new_dice(n_bits),
            rules=Rules(
                root_prior=prior_table(self.prior if self.root_prior is None else self.root_prior, neighbors, n_bits),
                prior=prior_table(self.prior, neighbors, n_bits),
                x_log_x=np.rint(counts * np.log(np.maximum(counts, 1)) * _NAT).astype(np.int64),
                all_ones=pack(np.ones(neighbors, bool)),
                # The margin keeps rounding in the table from turning independence into an edge.
                threshold=-_NAT if self.threshold is None else int(self.threshold * neighbors * _NAT) + 8,
                random_ties=self.ties == "random",
                shape=SHAPES.index(self.shape or ("star" if self.ties == "random" else "chain")),
            ),
            work=Workspace(
                order=np.zeros(n_bits, np.uint32),
                lookup=np.zeros(4 << n_bits.bit_length(), np.uint32),
                next_sibling=np.zeros(n_bits, np.uint32),
                families=np.zeros((n_bits + 1, 8), np.int64),
                patterns=np.zeros((n_bits + 1, words), np.uint64),
            ),
        )


class Rules(NamedTuple):
    root_prior: Array
    prior: Array
    x_log_x: Array
    all_ones: Array
    threshold: int
    random_ties: bool
    shape: int


class Workspace(NamedTuple):
    order: Array
    lookup: Array  # a hash table from a column's pattern to its family, counted from 1
    next_sibling: Array
    families: Array  # a row for each family, with the columns named below
    patterns: Array  # each family's column, complemented if need be so that it starts with 0


_HEAD, _TAIL, _SIZE, _ONES, _ENTROPY, _BEST, _NEAREST, _BUCKET = range(8)


class TreeState(NamedTuple):
    columns: Array  # (subproblem, bit, word): that bit of each neighbour
    stale: Array
    root_chances: Array  # (subproblem, bit)
    edges: Array  # (subproblem, edge): the chance of a 1 given parent 0, the same given 1, the parent, the child
    n_edges: Array
    tracked_as: Array
    edge_counts: Array  # (tracked subproblem, parent, child)
    dice: Dice
    rules: Rules
    work: Workspace

    def notice(self, hoods: Neighborhoods, member: int, flipped: Array) -> None:
        for row in range(hoods.first_watcher[member], hoods.first_watcher[member + 1]):
            watcher, slot = hoods.watchers[row, 0], hoods.watchers[row, 1]
            self.stale[watcher] = True
            for position in flipped:
                flip_bit(self.columns[watcher, position], slot)

    def learn(self, hoods: Neighborhoods, subproblem: int, rng: Array) -> None:
        edges = self.edges[subproblem]
        if self.stale[subproblem]:
            self.stale[subproblem] = False
            chances = self.root_chances[subproblem]
            self.n_edges[subproblem] = _grow(self.columns[subproblem], self.rules, self.work, rng, chances, edges)
        if self.tracked_as[subproblem] >= 0:
            for edge in range(self.n_edges[subproblem]):
                self.edge_counts[self.tracked_as[subproblem], edges[edge, 2], edges[edge, 3]] += 1

    def sample(self, hoods: Neighborhoods, subproblem: int, rng: Array, string: Array) -> bool:
        roll(self.dice, self.root_chances[subproblem], rng)
        bits, edges = self.dice.bits, self.edges[subproblem]
        for edge in range(self.n_edges[subproblem]):
            child = edges[edge, 3]
            bits[child] = self.dice.rolls[child] < edges[edge, bits[edges[edge, 2]]]
        gather(self.dice, string)
        return True

    def dependencies(self) -> Array:
        """Rows of (parent, child), one for each edge of each subproblem's latest tree."""
        return self.edges[np.arange(self.edges.shape[1]) < self.n_edges[:, None]][:, 2:]


@inlined
def _common_ones(first: Array, second: Array) -> Any:
    total = popcount(first[0] & second[0])
    word = 1
    while word < len(first) and word < 1024:  # two exits stop LLVM from vectorising a loop that rarely runs
        total += popcount(first[word] & second[word])
        word += 1
    return total


@helper
def _grow(columns: Array, rules: Rules, work: Workspace, rng: Array, root_chances: Array, edges: Array) -> int:
    """Learn one forest. Writes its edges, parents first, and returns their number."""
    neighbors, n_bits = len(rules.x_log_x) - 1, len(columns)
    with_no_ones, for_each_one = rules.root_prior[neighbors, 0], rules.root_prior[neighbors, 1]
    all_edges, linked = rules.threshold < 0, 0
    for position in range(n_bits):
        ones = _common_ones(columns[position], columns[position])
        root_chances[position] = with_no_ones + for_each_one * ones
        work.order[np.uint64(linked)] = position
        linked += all_edges | ((ones > 0) & (ones < neighbors))  # a constant bit has no information to share
    if rules.random_ties:
        shuffle(rng, work.order, linked)
    left = _find_families(columns, rules, work, linked)

    families, n_edges, pick = work.families, 0, 0
    while left:  # Prim's algorithm. Families that have joined move behind the first `left`.
        left -= 1
        _swap(families[pick], families[left])
        _swap(work.patterns[pick], work.patterns[left])
        family = families[left]
        if family[_BEST] > rules.threshold:
            _link(columns, rules, family[_NEAREST], family[_HEAD], edges[n_edges])
            n_edges += 1
        if family[_ENTROPY] > rules.threshold:
            n_edges = _link_siblings(columns, rules, work, family, rng, edges, n_edges)
        pick = _offer_parent(rules, work, left)
    return n_edges


@inlined
def _swap(first: Array, second: Array) -> None:
    for index in range(len(first)):
        first[index], second[index] = second[index], first[index]


@inlined
def _find_families(columns: Array, rules: Rules, work: Workspace, linked: int) -> int:
    families, table, neighbors, count = work.families, rules.x_log_x, len(rules.x_log_x) - 1, 0
    last_bucket = np.uint64(len(work.lookup) - 1)
    for index in range(linked):
        position = work.order[index]
        pattern, key = work.patterns[np.uint64(count)], ZERO
        inverted = ZERO - (columns[position, 0] & ONE)
        for word in range(len(pattern)):
            pattern[word] = columns[position, word] ^ (inverted & rules.all_ones[word])
            key = (key + pattern[word]) * np.uint64(0x9E3779B97F4A7C15)
        ones = _common_ones(pattern, pattern)
        bucket = key >> np.uint64(40) & last_bucket
        while work.lookup[bucket]:
            known = np.uint64(work.lookup[bucket]) - ONE
            if families[known, _ONES] == ones == _common_ones(pattern, work.patterns[known]):
                work.next_sibling[np.uint64(families[known, _TAIL])] = position
                families[known, _TAIL] = position
                families[known, _SIZE] += 1
                break
            bucket = (bucket + ONE) & last_bucket
        else:
            family = families[np.uint64(count)]
            count += 1
            work.lookup[bucket] = count
            family[_HEAD] = family[_TAIL] = position
            family[_SIZE], family[_ONES], family[_BEST], family[_BUCKET] = 1, ones, -2 * _NAT, np.int64(bucket)
            family[_ENTROPY] = table[neighbors] - table[ones] - table[neighbors - ones]
    for index in range(count):
        work.lookup[np.uint64(families[index, _BUCKET])] = 0
    return count


@inlined
def _offer_parent(rules: Rules, work: Workspace, left: int) -> int:
    """Offer the family that has just joined as a parent to the rest, and return the one to join next."""
    families, table, neighbors = work.families, rules.x_log_x, len(rules.x_log_x) - 1
    ones, pattern = families[left, _ONES], work.patterns[left]
    chain = rules.shape == _CHAIN
    parent = families[left, _TAIL if chain else _HEAD]
    shared = -table[ones] - table[neighbors - ones]
    top, pick = -3 * _NAT, 0
    for other in range(left):
        both = _common_ones(pattern, work.patterns[other])
        only = families[other, _ONES] - both
        information = families[other, _ENTROPY] + shared + table[np.uint64(both)] + table[np.uint64(only)]
        information += table[np.uint64(ones - both)] + table[np.uint64(neighbors - ones - only)]
        best, nearest = families[other, _BEST], families[other, _NEAREST]
        families[other, _NEAREST] = parent if information + chain > best else nearest
        best = max(best, information)
        families[other, _BEST] = best
        pick = other if best > top else pick
        top = max(top, best)
    return pick


@inlined
def _link_siblings(columns: Array, rules: Rules, work: Workspace, family: Array, rng: Array, edges: Array, start: int) -> int:
    child = np.uint32(family[_HEAD])
    for earlier in range(family[_SIZE] - 1):
        parent = child if rules.shape == _CHAIN else np.uint32(family[_HEAD])
        if rules.shape > _CHAIN:
            choice = below(rng, earlier + 1)
            parent = edges[start + choice, 3] if choice < earlier else parent
        child = work.next_sibling[child]
        _link(columns, rules, parent, child, edges[np.uint64(start + earlier)])
    return start + family[_SIZE] - 1


@inlined
def _link(columns: Array, rules: Rules, parent: int, child: int, edge: Array) -> None:
    above, beneath = columns[np.uint64(parent)], columns[np.uint64(child)]
    given_one, both = _common_ones(above, above), _common_ones(above, beneath)
    if_zero, if_one = rules.prior[np.uint64(len(rules.prior) - 1 - given_one)], rules.prior[np.uint64(given_one)]
    edge[0] = if_zero[0] + if_zero[1] * (_common_ones(beneath, beneath) - both)
    edge[1] = if_one[0] + if_one[1] * both
    edge[2], edge[3] = parent, child
