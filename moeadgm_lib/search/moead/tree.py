"""The Chow-Liu tree, equation 6. `chow_liu.py` learns it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np

from ... import checks
from ..._kernels import ONE, WORD, Array, allocate, get_bit, part, word_count, zeros
from ..._kernels.drawing import Dice, gather, new_dice, roll
from .chow_liu import SHAPES, Rules, Workspace, grow, new_rules
from .model import Model, Neighborhoods, check_prior, first_chances, prior_table, resolve_prior


def _check_threshold(name: str, value: object) -> float | str | None:
    if not isinstance(value, str):
        return None if value is None else checks.real(name, value, 0, 1)
    value = value.replace(" ", "")
    level = re.fullmatch(r"p<(0?\.\d+)", value)
    if not level or not float(level[1]):
        raise ValueError(f'{name} must be a number of nats, None, or a level such as "p<0.25", not {value!r}.')
    return value


@dataclass(frozen=True, kw_only=True)
class Tree(Model):
    """The maximum spanning forest of the mutual information between bits, sampled parents first.

    prior: r in (ones + r) / (count + 2r), or a rate such as "1/22", for the r that acts on a root as mutation at that
        rate whatever the size of the neighbourhood. "1/n" gives every bit that rate, roots and children alike.
    root_prior: another prior for bits with no parent; None is `prior`.
    threshold: edges with no more mutual information than this, in nats, are dropped. None keeps all edges.
        A significance level such as "p<0.25" keeps those that pass a G-test of independence among the neighbours.
    ties: equal edges are taken in "random" order, or by "index", which lets the order of the bits leak in.
    shape: among equally good parents a bit takes the first ("star"), the latest ("chain") or "any" at random.
        None is a star for random ties and a chain for ties by index.
    relearn: learn a tree in every generation, as the paper does. Otherwise an unchanged neighbourhood keeps its tree,
        which is quicker and finds as much, except in a run that counts `edges`.
    """

    prior: float | str = checks.field(1.0, check_prior)
    root_prior: float | str | None = checks.field(None, check_prior)
    threshold: float | str | None = checks.field(0.0132, _check_threshold)
    ties: str = checks.field("random", checks.choice, ("random", "index"))
    shape: str | None = checks.field(None, checks.choice, SHAPES)
    relearn: bool = checks.added(False)

    def resolved(self, neighbors: int) -> Self:
        root_prior = self.root_prior and resolve_prior(self.root_prior, neighbors)
        prior = resolve_prior(self.prior, neighbors)
        return replace(self, prior=prior, root_prior=root_prior, threshold=in_nats(self.threshold, neighbors))

    def new_state(self, hoods: Neighborhoods, tracked: Sequence[int] = ()) -> "TreeState":
        """The edges of the `tracked` subproblems are counted in each generation."""
        subproblems, neighbors = hoods.members.shape
        n_bits = hoods.n_bits
        checks.fits_in_memory(4 * len(tracked) * n_bits**2, "Recording these edges", "Name fewer subproblems in edges.")
        chances, for_each_one = first_chances(self.prior if self.root_prior is None else self.root_prior, hoods)
        shape = self.shape or ("star" if self.ties == "random" else "chain")
        threshold = in_nats(self.threshold, neighbors)
        rules = new_rules(prior_table(self.prior, neighbors, n_bits), threshold, self.ties, shape)
        sizes = dict(subproblem=subproblems, bit=n_bits, word=word_count(neighbors), tracked=len(tracked))
        given = {"rules": rules, "dice": new_dice(n_bits), "for_each_one": for_each_one, "root_chances": chances}
        state = allocate(TreeState, sizes | {"bucket": 8 << n_bits.bit_length()}, relearns=self.relearn, **given)
        state.tracked_as[list(tracked)] = np.arange(len(tracked))
        return state


def in_nats(threshold: float | str | None, neighbors: int) -> float | None:
    """For independent bits, 2·Ts·MI is chi-square with one degree of freedom, the square of a normal variable."""
    if not isinstance(threshold, str):
        return threshold
    critical = NormalDist().inv_cdf(float(threshold[2:]) / 2) ** 2
    # Two bits share under 1 nat. Rounding makes the stored setting the same on every platform.
    return min(1.0, round(critical / (2 * neighbors), 10))


class TreeState(NamedTuple):
    rules: Rules
    dice: Dice
    for_each_one: int
    root_chances: Array
    relearns: bool
    tracked_as: Array = zeros(int, "subproblem", fill=-1)
    columns: Array = zeros(WORD, "subproblem", "word", "bit")  # that bit of each neighbour
    ones: Array = zeros(np.int16, "subproblem", "bit")
    stale: Array = zeros(bool, "subproblem", fill=True)
    edges: Array = zeros(np.uint32, "subproblem", "bit", 4)  # p(1 | parent 0), p(1 | parent 1), the parent, the child
    n_edges: Array = zeros(int, "subproblem")
    edge_counts: Array = zeros(np.int32, "tracked", "bit", "bit")  # by parent and child
    work: Workspace = part(Workspace)

    def notice(self, hoods: Neighborhoods, member: int, flipped: Array) -> None:
        watchers = hoods.watchers[hoods.first_watcher[member] : hoods.first_watcher[member + 1]]
        for row in range(len(watchers)):
            watcher = watchers[row, 0]
            slot = np.uint64(watchers[row, 1])
            self.stale[watcher] |= len(flipped) > 0
            for position in flipped:
                sign = 2 * get_bit(hoods.strings[member], position) - 1
                self.columns[watcher, slot >> np.uint64(6), position] ^= ONE << (slot & np.uint64(63))
                self.ones[watcher, position] += sign
                self.root_chances[watcher, position] += sign * self.for_each_one

    def learn(self, hoods: Neighborhoods, subproblem: int, rng: Array) -> None:
        edges = self.edges[subproblem]
        if self.stale[subproblem] or self.relearns:
            count = grow(self.columns[subproblem], self.ones[subproblem], self.rules, self.work, rng, edges)
            self.n_edges[subproblem] = count
            self.stale[subproblem] = False
        if self.tracked_as[subproblem] >= 0:
            for edge in range(self.n_edges[subproblem]):
                self.edge_counts[self.tracked_as[subproblem], edges[edge, 2], edges[edge, 3]] += 1

    def sample(self, hoods: Neighborhoods, subproblem: int, rng: Array, string: Array) -> bool:
        # Equation 6: p(x) = product over j of p(x_j | the parent of j). Roots first, then each child after its parent.
        roll(self.dice, self.root_chances[subproblem], rng)
        bits = self.dice.bits
        edges = self.edges[subproblem]
        for edge in range(self.n_edges[subproblem]):
            child = edges[edge, 3]
            # x_child = 1 with the chance p(1 | x_parent), which is the edge's entry number x_parent
            bits[child] = self.dice.rolls[child] < edges[edge, bits[edges[edge, 2]]]
        gather(self.dice, string)
        return True

    def dependencies(self) -> Array:
        """Rows of (parent, child), one for each edge of each subproblem's latest tree."""
        return np.concatenate([edges[:count, 2:] for edges, count in zip(self.edges, self.n_edges, strict=True)])
