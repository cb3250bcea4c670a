"""The four ways to make a new string, from sections IV and V of the paper.

A model learns from the selected solutions, which are rows of 0 and 1, and then samples.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, entr

from ..settings import HasSettings

Random = np.random.Generator


@dataclass(kw_only=True)
class GA(HasSettings):
    """No model: two parents, uniform crossover, and bit flips at the rate 1/n."""

    def learn(self, selected: np.ndarray, rng: Random) -> None:
        pair = rng.permutation(len(selected))[:2]
        self.mother = selected[pair[0]]
        self.father = selected[pair[-1]]

    def sample(self, rng: Random) -> np.ndarray:
        n_bits = len(self.mother)
        child = np.where(rng.random(n_bits) < 0.5, self.mother, self.father)
        return child ^ (rng.random(n_bits) < 1 / n_bits)


def frequency(ones: np.ndarray, count: np.ndarray | int, r: float) -> np.ndarray:
    """With the prior r, which pretends to have seen r more of each value (IV-C)."""
    r = max(r, 1e-300)  # so that with nothing seen, it is a half
    return (ones + r) / (count + 2 * r)


def pseudocount(prior: float | str, n_selected: int) -> float:
    """r, which mutates at the rate r / (Ts + 2r). Such as "1/22" gives that rate."""
    if isinstance(prior, str):
        return n_selected / (float(prior.removeprefix("1/")) - 2)
    return prior


@dataclass(kw_only=True)
class UMDA(HasSettings):
    """Each bit is drawn alone, with its frequency among the selected solutions."""

    prior: float | str = "1/22"

    def learn(self, selected: np.ndarray, rng: Random) -> None:
        r = pseudocount(self.prior, len(selected))
        self.chances = frequency(selected.sum(axis=0), len(selected), r)

    def sample(self, rng: Random) -> np.ndarray:
        return rng.random(len(self.chances)) < self.chances  # equation 4


@dataclass(kw_only=True)
class PBIL(HasSettings):
    """Like UMDA, but its vector starts at 0.5, and moves towards each solution.

    learning_rate: α, the share of the way that it moves.
    mutation_rate: the share of the vector that is then "slightly varied".
    mutation_shift: how far each such entry moves towards a random bit.
    """

    learning_rate: float = 0.05
    mutation_rate: float = 0.1
    mutation_shift: float = 0.05

    def learn(self, selected: np.ndarray, rng: Random) -> None:
        n_bits = selected.shape[1]
        chances = getattr(self, "chances", np.full(n_bits, 0.5))
        alpha = self.learning_rate
        for solution in selected:
            chances = (1 - alpha) * chances + alpha * solution  # equation 5
        is_varied = rng.random(n_bits) < self.mutation_rate
        coins = rng.random(n_bits) < 0.5
        self.chances = chances + is_varied * self.mutation_shift * (coins - chances)

    def sample(self, rng: Random) -> np.ndarray:
        return rng.random(len(self.chances)) < self.chances


def mutual_information(selected: np.ndarray) -> np.ndarray:
    """Between each two bits, in nats: I(j, k) = H(j) + H(k) - H(j, k)."""
    count = len(selected)
    terms = entr(np.arange(count + 1) / count)  # -p ln p, for each number of strings
    columns = selected.astype(float)
    both = (columns.T @ columns).astype(int)
    ones = both.diagonal()
    only_first = ones[:, None] - both
    neither = count - ones - only_first
    alone = terms[ones] + terms[count - ones]
    together = terms[both] + terms[only_first] + terms[only_first.T] + terms[neither]
    return alone[:, None] + alone - together


def spanning_forest(
    weights: np.ndarray, threshold: float, rng: Random
) -> tuple[np.ndarray, np.ndarray]:
    """The heaviest forest of the edges above a threshold, by Prim's algorithm.

    Returns the bits with parents first, and each bit's parent, or -1 for a root.
    """
    weights = weights.round(9)  # so that equal edges are exactly equal
    np.fill_diagonal(weights, -np.inf)
    has_edge = (weights > threshold).any(axis=1)
    # A few strings give many equal edges, which must be taken in random order. Taken by
    # index, they would chain adjacent bits, and those are bi-Trap's blocks.
    linked = rng.permutation(np.flatnonzero(has_edge))
    weights = weights[linked][:, linked]

    order = np.flatnonzero(~has_edge).tolist()
    # Each waiting bit's best edge into the forest so far: its weight and its other end
    strongest = np.full(len(linked), float(threshold))
    partners = np.full(len(linked), -1)
    for _ in linked:
        joining = strongest.argmax()
        order.append(linked[joining])
        strongest[joining] = -np.inf
        weights[:, joining] = -np.inf
        edges = weights[joining]
        partners[edges > strongest] = linked[joining]
        np.maximum(strongest, edges, out=strongest)

    parents = np.full(len(order), -1)
    parents[linked] = partners
    return np.array(order), parents


@dataclass(kw_only=True)
class Tree(HasSettings):
    """Chow and Liu's tree: each bit depends on the one other that tells most about it.

    prior: as for UMDA.
    threshold: edges with no more mutual information, in nats, are dropped. None keeps
        all. A level such as "p<0.25" keeps those that a test finds dependent.
    """

    prior: float | str = "1/22"
    threshold: float | str | None = 0.15

    def structure(
        self, selected: np.ndarray, rng: Random
    ) -> tuple[np.ndarray, np.ndarray]:
        """The bits with parents first, and each bit's parent, or -1 for a root."""
        threshold = self.least_information(len(selected))
        return spanning_forest(mutual_information(selected), threshold, rng)

    def least_information(self, n_selected: int) -> float:
        if isinstance(self.threshold, str):
            # For independent bits, 2·Ts·I is chi-square with one degree of freedom.
            level = float(self.threshold.removeprefix("p<"))
            return float(chdtri(1, level)) / (2 * n_selected)
        return -1.0 if self.threshold is None else self.threshold

    def learn(self, selected: np.ndarray, rng: Random) -> None:
        order, parents = self.structure(selected, rng)
        self.estimate(selected, np.asarray(order), np.asarray(parents))

    def estimate(
        self, selected: np.ndarray, order: np.ndarray, parents: np.ndarray
    ) -> None:
        """The probabilities, for a structure that is settled."""
        self.order = order
        self.parents = parents
        given = selected[:, self.parents] & (self.parents >= 0)  # 0 for a root
        r = pseudocount(self.prior, len(selected))
        both = (selected & given).sum(axis=0)
        parent_ones = given.sum(axis=0)
        self.if_one = frequency(both, parent_ones, r)  # p(1 | the parent is 1)
        alone = selected.sum(axis=0) - both
        self.if_zero = frequency(alone, len(selected) - parent_ones, r)

    def sample(self, rng: Random) -> np.ndarray:
        """Equation 6: each bit is drawn given its parent's value."""
        draws = rng.random(len(self.order))
        bits = draws < self.if_zero
        if_one = draws < self.if_one
        # Most bits come out the same, whatever their parent's value is.
        matters = (bits != if_one) & (self.parents >= 0)
        for bit in self.order[matters[self.order]].tolist():
            if bits[self.parents[bit]]:
                bits[bit] = if_one[bit]
        return bits
