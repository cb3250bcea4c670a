"""The compiled tree as a model with `learn` and `sample`, for a plain.MOEAD with compiled_tree=True."""

import copy
from typing import Any, NamedTuple, NoReturn, Self

import numpy as np

from ..._kernels import ONE, WORD, Array, allocate, kernel, part, word_count, zeros
from ..._kernels.drawing import CERTAIN
from .chow_liu import Rules, Workspace, grow, new_rules
from .model import prior_table
from .tree import in_nats


class _Bench(NamedTuple):
    """All that learning needs, for so many strings of so many bits."""

    rules: Rules
    rng: Array = zeros(WORD)
    columns: Array = zeros(WORD, "word", "bit")
    ones: Array = zeros(np.int16, "bit")
    work: Workspace = part(Workspace)


class LoneTree:
    """Its copies share their benches, so they must serve one run."""

    def __init__(self, prior: float | str, threshold: float | str | None) -> None:
        self._prior = prior
        self._threshold = threshold
        self._benches: dict[tuple[int, ...], _Bench] = {}

    def __deepcopy__(self, memo: object) -> Self:
        return copy.copy(self)

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"The compiled tree has only learn and sample, and no {name}. Set compiled_tree = False.")

    def _new_bench(self, count: int, n_bits: int, rng: np.random.Generator) -> _Bench:
        rules = new_rules(prior_table(self._prior, count, n_bits), in_nats(self._threshold, count), "random", "star")
        sizes = {"word": word_count(count), "bit": n_bits, "bucket": 8 << n_bits.bit_length()}
        return allocate(_Bench, sizes, rules=rules, rng=rng.integers(2**64, size=1, dtype=WORD))

    def learn(self, selected: Array, rng: np.random.Generator) -> None:
        count, n_bits = selected.shape
        if selected.shape not in self._benches:
            self._benches[selected.shape] = self._new_bench(count, n_bits, rng)
        self._root_chances = np.empty(n_bits, np.int64)
        edges = np.empty((n_bits, 4), np.uint32)
        strings = np.ascontiguousarray(selected, np.int64)
        self._edges = edges[: _learn(strings, self._benches[selected.shape], self._root_chances, edges)]

    def sample(self, rng: np.random.Generator) -> Array:
        bits = np.empty(len(self._root_chances), bool)
        _sample(self._root_chances, self._edges, rng.random(len(bits)), bits)
        return bits


@kernel
def _learn(selected: Array, bench: Any, root_chances: Array, edges: Array) -> int:
    bench.columns[:] = 0
    bench.ones[:] = 0
    for slot in range(len(selected)):
        column = bench.columns[slot >> 6]
        for position in range(len(column)):
            column[position] |= (np.uint64(selected[slot, position]) & ONE) << np.uint64(slot & 63)
            bench.ones[position] += selected[slot, position]
    prior = bench.rules.prior[len(selected)]
    for position in range(len(root_chances)):
        root_chances[position] = prior[0] + prior[1] * bench.ones[position]
    return grow(bench.columns, bench.ones, bench.rules, bench.work, bench.rng, edges)


@kernel
def _sample(root_chances: Array, edges: Array, draws: Array, bits: Array) -> None:
    """Equation 6. An edge holds p(1 | parent 0), p(1 | parent 1), the parent and the child; parents come first."""
    for position in range(len(bits)):
        bits[position] = draws[position] * CERTAIN < root_chances[position]
    for row in range(len(edges)):
        child = edges[row, 3]
        bits[child] = draws[child] * CERTAIN < edges[row, 1 if bits[edges[row, 2]] else 0]
