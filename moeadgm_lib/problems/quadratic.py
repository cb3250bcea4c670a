"""Problems in which bits interact in pairs: mUBQP and MAXCUT."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._kernels import ONE, Array, get_bit, inlined, kernel, lowest_bit
from .base import CompiledProblem, finite_array, instance_generator


@inlined
def _row_total(string: Array, row: Array, first_bit: int) -> float:
    total = 0.0
    for word in range(first_bit >> 6, len(string)):
        skipped = np.uint64(max(first_bit - 64 * word, 0))
        rest = string[word] >> skipped << skipped
        while rest:
            total += row[np.uint64(64 * word + lowest_bit(rest))]
            rest &= rest - ONE
    return total


@kernel
def _quadratic_form(string: Array, integers: Array, reals: Array, out: Array) -> None:
    """`reals` holds each matrix folded into its upper triangle."""
    n_bits = integers[0]
    out[:] = 0.0
    for bit in range(n_bits):
        if get_bit(string, bit):
            for objective in range(len(out) - 1):
                out[objective] += _row_total(string, reals[(objective * n_bits + bit) * n_bits :], bit)


@kernel
def _cut(string: Array, integers: Array, reals: Array, out: Array) -> None:
    """`integers` holds each graph's number of edges, then both ends of every edge; `reals` holds their weights."""
    ends = integers[len(out) - 1 :]
    edge = 0
    for objective in range(len(out) - 1):
        total = 0.0
        for _ in range(integers[objective]):
            crosses = get_bit(string, ends[np.uint64(2 * edge)]) ^ get_bit(string, ends[np.uint64(2 * edge + 1)])
            total += reals[np.uint64(edge)] * crosses
            edge += 1
        out[objective] = total
    out[-1] = 0


class MUBQP(CompiledProblem):
    """Maximise x'Qx for each matrix Q. Both triangles count."""

    KERNELS: ClassVar[dict[str, Any]] = {"evaluate": _quadratic_form}

    def __init__(self, matrices: ArrayLike, *, name: str = "MUBQP") -> None:
        self.matrices = finite_array("matrices", matrices, "objective, bit, bit", copy=None)
        n_objectives, n_bits, columns = self.matrices.shape
        if n_bits != columns:
            raise ValueError(f"matrices must be square, not {n_bits} by {columns}.")
        folded = np.zeros(self.matrices.shape)
        for bit in range(n_bits):  # row by row, since a matrix may fill much of the memory
            folded[:, bit, bit:] += self.matrices[:, bit, bit:]
            folded[:, bit, bit + 1 :] += self.matrices[:, bit + 1 :, bit]
        super().__init__(name, n_bits, n_objectives, [n_bits], folded)

    @classmethod
    def random(cls, n_bits: int, n_objectives: int = 2, *, density: float = 0.8, seed: int = 0) -> Self:
        """Uncorrelated integers from -100 to 100, in a share `density` of the places."""
        rng = instance_generator(n_bits, n_objectives, seed, n_bits**2)
        used = rng.random((n_bits, n_bits)) < checks.real("density", density, 0, 1)
        name = f"MUBQP.random({n_bits}, {n_objectives}, density={density}, seed={seed})"
        return cls(rng.integers(-100, 101, (n_objectives, n_bits, n_bits)) * used, name=name)


class MaxCut(CompiledProblem):
    """Maximise the weight of the cut in each graph. A graph is rows of (u, v, weight), with vertices from 0."""

    KERNELS: ClassVar[dict[str, Any]] = {"evaluate": _cut}

    def __init__(self, n_bits: int, graphs: Sequence[ArrayLike], *, name: str = "MaxCut") -> None:
        n_bits = checks.whole("n_bits", n_bits, 1, checks.MAX_BITS)
        checks.whole("The number of graphs", len(graphs), 1, checks.MAX_OBJECTIVES)
        self.graphs = [finite_array("Each graph", graph, "edge, 3") for graph in graphs]
        if any(graph.shape[1] != 3 or not np.isin(graph[:, :2], np.arange(n_bits)).all() for graph in self.graphs):
            raise ValueError(f"Each edge must be (u, v, weight), with u and v from 0 to {n_bits - 1}.")
        edges = np.concatenate(self.graphs)
        integers = np.concatenate([[len(graph) for graph in self.graphs], edges[:, :2].ravel()])
        super().__init__(name, n_bits, len(graphs), integers, edges[:, 2])

    @classmethod
    def random(cls, n_bits: int, n_objectives: int = 2, *, seed: int = 0) -> Self:
        """Complete graphs with weights from 1 to 5."""
        rng = instance_generator(checks.whole("n_bits", n_bits, 2), n_objectives, seed, 2 * n_bits**2)
        ends = np.triu_indices(n_bits, 1)
        graphs = [np.column_stack([*ends, rng.integers(1, 6, len(ends[0]))]) for _ in range(n_objectives)]
        return cls(n_bits, graphs, name=f"MaxCut.random({n_bits}, {n_objectives}, seed={seed})")
