"""Random starts and moves that suit each kind of variable, and the features in which a model sees it.

A move takes the genes of some parents and of as many mates, one a row, and returns the children's.
"""

from collections.abc import Callable

import numpy as np

from ...problems.encoding import Encoding
from ...problems.variables import Choice, Permutation, Subset, Variable
from . import constants as c


class Genes:
    """Some columns of the genes, which move together. This base class suits choices with no order."""

    MOVES = "reset exchange cross splice"
    EXPLORATION = 1  # a factor on the surrogate's standard deviation

    def __init__(self, columns: np.ndarray, owners: list[Variable], rng: np.random.Generator) -> None:
        """`owners` has each column's variable."""
        self.columns = columns
        self.places = np.arange(len(columns))
        self.rng = rng
        self.top = np.array([variable.top for variable in owners])

    def features(self, genes: np.ndarray) -> np.ndarray:
        """A gene that changes all it can moves a string by a squared distance of about 1."""
        widths = np.minimum(self.top + 1, c.MOST_LEVELS)
        features = np.zeros((len(genes), widths.sum()))
        np.put_along_axis(features, np.cumsum(widths) - widths + genes % widths, 0.5**0.5, axis=1)
        return features

    def start(self, density: float) -> np.ndarray:
        return self.rng.integers(self.top + 1)

    def mend(self, genes: np.ndarray) -> np.ndarray:
        return genes.clip(0, self.top).astype(np.int64)

    def _one(self, genes: np.ndarray) -> np.ndarray:
        """A mask of one random gene in each row."""
        return self.places == self.rng.integers(len(self.places), size=(len(genes), 1))

    def _stretch(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Both ends of a run of places, of any length, but more often short."""
        length = (len(self.places) + 1.0) ** self.rng.random((count, 1))
        first = self.rng.integers(-length.astype(int) // 2, len(self.places))
        return first.clip(0), np.minimum(first + length.astype(int), len(self.places) - 1)

    def reset(self, genes: np.ndarray, mates: np.ndarray) -> np.ndarray:
        return np.where(self._one(genes), self.rng.integers(self.top + 1, size=genes.shape), genes)

    def exchange(self, genes: np.ndarray, mates: np.ndarray) -> np.ndarray:
        rows = np.arange(len(genes))
        first, second = self.rng.integers(len(self.places), size=(2, len(genes)))
        genes[rows, first], genes[rows, second] = genes[rows, second], genes[rows, first]
        return genes

    def cross(self, genes: np.ndarray, mates: np.ndarray) -> np.ndarray:
        return np.where(self.rng.random(genes.shape, np.float32) < self.rng.random((len(genes), 1)) / 2, mates, genes)

    def splice(self, genes: np.ndarray, mates: np.ndarray) -> np.ndarray:
        first, last = self._stretch(len(genes))
        return np.where((first <= self.places) & (self.places <= last), mates, genes)


class Numbers(Genes):
    """Reals, integers and ordered choices. They move as shares of their range, on its own scale."""

    MOVES = "step step nudge drift stride cross"

    def __init__(self, columns: np.ndarray, owners: list[Variable], rng: np.random.Generator) -> None:
        super().__init__(columns, owners, rng)
        # The gene of a logarithmic Integer counts from its low end. That of a Real is on its scale already.
        self._lows = np.array([variable._log_offset() for variable in owners], float)
        self._logs = np.flatnonzero(self._lows)
        self._spans = np.maximum(self.top, 1.0)
        self._spans[self._logs] = np.log1p(self._spans[self._logs] / self._lows[self._logs])

    def features(self, genes: np.ndarray) -> np.ndarray:
        positions = genes.astype(float)
        positions[:, self._logs] = np.log1p(positions[:, self._logs] / self._lows[self._logs])
        return positions / self._spans

    def at(self, shares: np.ndarray) -> np.ndarray:
        """The genes that have these features."""
        positions = shares.clip(0, 1) * self._spans
        positions[..., self._logs] = np.expm1(positions[..., self._logs]) * self._lows[self._logs]
        return np.rint(positions)

    def start(self, density: float) -> np.ndarray:
        return self.at(density + self.rng.uniform(-1, 1, len(self.top)) * min(density, 1 - density))

    def _moved(self, genes: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        least, most = np.log(c.STEPS)
        deviations = np.exp(self.rng.uniform(least, most, (len(genes), 1)))
        steps = chosen * deviations * self.rng.normal(size=genes.shape)
        return np.where(chosen, self.at(self.features(genes) + steps), genes)

    def step(self, genes: np.ndarray, mates: np.ndarray) -> np.ndarray:
        """One number, by at least 1."""
        chosen = self._one(genes)
        moved = self._moved(genes, chosen)
        return moved + (chosen & (moved == genes)) * self.rng.choice([-1, 1], (len(genes), 1))

    def nudge(self, genes: np.ndarray, mates: np.ndarray) -> np.ndarray:
        return self._moved(genes, self._one(genes) | (self.rng.random(genes.shape) * len(self.top) < c.FEW_NUMBERS - 1))

    def drift(self, genes: np.ndarray, mates: np.ndarray) -> np.ndarray:
        return self._moved(genes, np.ones(genes.shape, bool))

    def stride(self, genes: np.ndarray, mates: np.ndarray) -> np.ndarray:
        own = self.features(genes)
        return self.at(own + (self.features(mates) - own) * self.rng.normal(0, c.STRIDE, (len(genes), 1)))


def _inverse(permutations: np.ndarray) -> np.ndarray:
    inverse = np.empty_like(permutations)
    np.put_along_axis(inverse, permutations, np.arange(permutations.shape[1]), axis=1)
    return inverse


class Order(Genes):
    """An item's gene is its place."""

    MOVES = "insert insert exchange reverse cross"
    EXPLORATION = c.ORDER_EXPLORATION

    def features(self, genes: np.ndarray) -> np.ndarray:
        """Each item's place, for a schedule, and who stands beside whom, for a tour."""
        order = _inverse(genes)
        count = len(self.places)
        previous = np.roll(order, 1, axis=1)
        low = np.minimum(order, previous)
        high = np.maximum(order, previous)
        pairs = np.zeros((len(genes), min(count * (count - 1) // 2 + 1, c.MOST_PAIRS)))
        np.put_along_axis(pairs, (high * (high - 1) // 2 + low) % pairs.shape[1], c.BESIDE, axis=1)
        return np.hstack([genes / np.maximum(self.top, 1), pairs])

    def mend(self, genes: np.ndarray) -> np.ndarray:
        return _inverse((genes + self.rng.random(genes.shape) / 4).argsort(axis=1))

    def insert(self, genes: np.ndarray, mates: np.ndarray) -> np.ndarray:
        return np.where(self._one(genes), self.rng.integers(len(self.places) + 1, size=(len(genes), 1)) - 0.5, genes)

    def reverse(self, genes: np.ndarray, mates: np.ndarray) -> np.ndarray:
        first, last = self._stretch(len(genes))
        return np.where((first <= genes) & (genes <= last), first + last - genes, genes)


class Bits(Genes):
    """A subset, or plain bits."""

    MOVES = "add drop swap shift cross splice"

    def __init__(self, columns: np.ndarray, owners: list[Variable], rng: np.random.Generator) -> None:
        super().__init__(columns, owners, rng)
        self.least, self.most = self.declared = tuple(owners[0].settings["size"])

    def features(self, genes: np.ndarray) -> np.ndarray:
        return genes.astype(np.float32)  # which is quicker, and exact for distances between bits

    def start(self, density: float) -> np.ndarray:
        """The density is of the sizes that it may have."""
        return self.rng.random(len(self.places)) * len(self.places) < self.least + density * (self.most - self.least)

    def mend(self, genes: np.ndarray) -> np.ndarray:
        counts = genes.sum(axis=1)
        if (wrong := np.flatnonzero((counts < self.least) | (counts > self.most))).size:
            ranks = _inverse((self.rng.random((len(wrong), len(self.places))) - genes[wrong]).argsort(axis=1))
            genes[wrong] = ranks < counts[wrong, None].clip(self.least, self.most)
        return genes

    def _any(self, allowed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.arange(len(allowed)), (self.rng.random(allowed.shape, np.float32) + allowed).argmax(axis=1)

    def add(self, genes: np.ndarray, mates: np.ndarray) -> np.ndarray:
        genes[self._any(genes == 0)] = 1
        return genes

    def drop(self, genes: np.ndarray, mates: np.ndarray) -> np.ndarray:
        genes[self._any(genes == 1)] = 0
        return genes

    def swap(self, genes: np.ndarray, mates: np.ndarray) -> np.ndarray:
        added = self._any(genes == 0)
        dropped = self._any(genes == 1)
        genes[added] = 1
        genes[dropped] = 0
        return genes

    def shift(self, genes: np.ndarray, mates: np.ndarray) -> np.ndarray:
        """Swap two bits that lie close together, as those of one number or one choice often do."""
        distance = self.rng.integers(1, c.LONGEST_SHIFT + 1)
        rows, first = self._any(genes != np.roll(genes, -distance, axis=1))
        genes[rows, first] ^= 1
        genes[rows, (first + distance) % len(self.places)] ^= 1
        return genes


def _kind_of(variable: Variable) -> type[Genes]:
    if isinstance(variable, Subset):
        return Bits
    if isinstance(variable, Permutation):
        return Order
    return Genes if isinstance(variable, Choice) and not variable.ordered else Numbers


def _groups(encoding: Encoding, rng: np.random.Generator) -> list[Genes]:
    """One for all numbers, one for all choices, and one for each subset or permutation."""
    found: dict[tuple[type[Genes], int | None], list[int]] = {}
    owners = [variable for variable in encoding.variables.values() for _ in range(variable.n_genes)]
    for variable, span in zip(encoding.variables.values(), encoding.spans, strict=True):
        kind = _kind_of(variable)
        found.setdefault((kind, span.start if kind in (Bits, Order) else None), []).extend(range(span.start, span.stop))
    return [kind(np.array(columns), [owners[at] for at in columns], rng) for (kind, _), columns in found.items()]


class Space:
    """All the genes of a problem, in groups."""

    def __init__(self, encoding: Encoding, rng: np.random.Generator) -> None:
        self.encoding = encoding
        self.groups = _groups(encoding, rng)
        self._rng = rng
        self.n_genes = encoding.spans[-1].stop
        self.moves: list[tuple[Genes, Callable[[np.ndarray, np.ndarray], np.ndarray]]]
        self.moves = [(group, getattr(group, name)) for group in self.groups for name in group.MOVES.split()]
        self.shares = np.array([len(group.columns) ** 0.5 / len(group.MOVES.split()) for group, _ in self.moves])
        self.exploration = sum(group.EXPLORATION * len(group.columns) for group in self.groups) / self.n_genes
        self.n_features = self.features(self.start(0.5)[None]).shape[1]
        has_numbers = any(type(group) in (Numbers, Genes) for group in self.groups)
        self.is_small = has_numbers and self.n_features <= c.MOST_SMALL
        self._subset = self.groups[0] if len(self.groups) == 1 and isinstance(self.groups[0], Bits) else None
        self._codes = np.random.default_rng(0).integers(2**63, size=self.n_genes) | 1

    @property
    def is_all_bits(self) -> bool:
        """Its features are then its genes."""
        return all(isinstance(group, Bits) for group in self.groups)

    def effort(self) -> c.Effort:
        if self.is_small:
            return c.SMALL_EFFORT
        share = max(min(1, c.MANY_GENES / self.n_genes), c.LEAST_BROOD / c.EFFORT.brood)
        return c.EFFORT._replace(brood=round(share * c.EFFORT.brood), elite=round(share * c.EFFORT.elite))

    def mend(self, genes: np.ndarray) -> np.ndarray:
        for group in self.groups:
            genes[:, group.columns] = group.mend(genes[:, group.columns])
        return genes

    def size_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The subsets' sizes hold where `genes @ slopes + intercepts <= 0`."""
        slopes = []
        intercepts = []
        for group in self.groups:
            is_member = np.isin(np.arange(self.n_genes), group.columns) * 1.0
            if isinstance(group, Bits) and group.most < len(group.columns):
                slopes.append(is_member)
                intercepts.append(-group.most)
            if isinstance(group, Bits) and group.least > 0:
                slopes.append(-is_member)
                intercepts.append(group.least)
        return np.array(slopes, np.float32).reshape(-1, self.n_genes).T, np.array(intercepts, np.float32)

    def keys(self, genes: np.ndarray) -> list[int]:
        """A hash of each row."""
        keys: list[int] = (genes @ self._codes).tolist()
        return keys

    def sizes(self, genes: np.ndarray) -> list[int]:
        """The number of ones in each row, if the space is one subset."""
        return genes.sum(axis=1).tolist() if self._subset else []

    def hold_size(self, size: int | None) -> None:
        """None lets it go again."""
        if self._subset:
            self._subset.least, self._subset.most = self._subset.declared if size is None else (size, size)

    def _own(self, genes: np.ndarray, group: Genes) -> np.ndarray:
        return genes if len(self.groups) == 1 else genes[:, group.columns]

    def features(self, genes: np.ndarray) -> np.ndarray:
        """An absent number lies in the middle of its range, so that it is near to every value."""
        parts = []
        absent = self._absent(genes) if self.encoding.conditions else None
        for group in self.groups:
            parts.append(group.features(self._own(genes, group)))
            if absent is not None and isinstance(group, Numbers):
                parts[-1][absent[:, group.columns]] = 0.5
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def _absent(self, genes: np.ndarray) -> np.ndarray:
        absent = np.zeros(genes.shape, bool)
        spans = dict(zip(self.encoding.variables, self.encoding.spans, strict=True))
        for name, rows in self.encoding.conditions.absent(genes).items():
            absent[rows, spans[name]] = True
        return absent

    def _draw(self, density: float) -> np.ndarray:
        genes = np.zeros(self.n_genes, np.int64)
        for group in self.groups:
            genes[group.columns] = group.mend(group.start(density)[None].astype(np.int64))[0]
        return genes

    def start(self, density: float) -> np.ndarray:
        genes = self._draw(density)[None]
        self.encoding.conditions.blank(genes)
        return genes[0]

    def starts(self) -> list[np.ndarray]:
        """The first solutions. In a small space: the centre of its numbers, and then a Latin hypercube of them."""
        if not self.is_small:
            return [self.start(density) for density in c.DENSITIES]
        genes = np.array([self._draw(0.5) for _ in range(1 + c.RANDOM_STARTS)])
        for group in self.groups:
            if isinstance(group, Numbers):
                shape = c.RANDOM_STARTS, len(group.columns)
                shares = (self._rng.random(shape).argsort(axis=0) + self._rng.random(shape)) / c.RANDOM_STARTS
                genes[:, group.columns] = group.at(np.vstack([np.full(shape[1], 0.5), shares]))
        self.encoding.conditions.blank(genes)
        return list(genes)

    def children(self, parents: np.ndarray, mates: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """The first so many parents get the first move, and so on. They are changed in place."""
        if self.encoding.conditions:  # a variable that comes to exist needs a value
            draws = np.array([self._draw(0.5) for _ in range(c.RANDOM_STARTS)])
            fillers = np.where(self._absent(mates), draws[np.arange(len(mates)) % len(draws)], mates)
            parents = np.where(self._absent(parents), fillers, parents)
            mates = fillers
        for (group, move), end, count in zip(self.moves, np.cumsum(counts), counts, strict=True):
            where = slice(end - count, end), group.columns if len(self.groups) > 1 else slice(None)
            if count:
                parents[where] = group.mend(move(parents[where], mates[where]))
        self.encoding.conditions.blank(parents)
        return parents
