"""rMNK landscapes (Verel, Liefooghe, Jourdan and Dhaenens)."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._kernels import Array, get_bit, kernel
from .base import CompiledProblem, finite_array, instance_generator


@kernel
def _evaluate(string: Array, integers: Array, reals: Array, out: Array) -> None:
    n_bits = integers[0]
    width = integers[1]
    link = 2
    table = 0
    for objective in range(len(out) - 1):
        total = 0.0
        for _ in range(n_bits):
            setting = 0
            for place in range(width):
                setting |= get_bit(string, integers[np.uint64(link + place)]) << place
            total += reals[np.uint64(table + setting)]
            link = link + width
            table = table + (1 << width)
        out[objective] = total / n_bits
    out[-1] = 0


class RMNK(CompiledProblem):
    """Each objective is the mean, over the bits, of a table entry chosen by that bit's links (first link lowest)."""

    KERNELS: ClassVar[dict[str, Any]] = {"evaluate": _evaluate}

    def __init__(self, links: ArrayLike, tables: ArrayLike, *, name: str = "RMNK") -> None:
        self.links = finite_array("links", links, "objective, bit, link")
        self.tables = finite_array("tables", tables, "objective, bit, setting")
        n_objectives, n_bits, width = self.links.shape
        if not np.isin(self.links, np.arange(n_bits)).all():
            raise ValueError(f"links must be whole numbers from 0 to {n_bits - 1}.")
        if self.tables.shape != (n_objectives, n_bits, 2**width):
            raise ValueError(f"tables must have shape {(n_objectives, n_bits, 2**width)} to match the links.")
        self.links = self.links.astype(np.int64)
        super().__init__(name, n_bits, n_objectives, [n_bits, width, *self.links.ravel()], self.tables)

    @classmethod
    def random(cls, n_bits: int, n_objectives: int = 2, *, k: int = 2, seed: int = 0) -> Self:
        """Uncorrelated objectives (rho = 0) that share k random links for each bit."""
        k = checks.whole("k", k, 0, min(checks.whole("n_bits", n_bits) - 1, 20))
        rng = instance_generator(n_bits, n_objectives, seed, n_bits * 2 ** (k + 1))
        links = [[bit, *(bit + 1 + rng.choice(n_bits - 1, k, replace=False)) % n_bits] for bit in range(n_bits)]
        tables = rng.random((n_objectives, n_bits, 2 ** (k + 1)))
        return cls([links] * n_objectives, tables, name=f"RMNK.random({n_bits}, {n_objectives}, k={k}, seed={seed})")
