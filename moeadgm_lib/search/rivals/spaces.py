"""How pymoo sees a problem's solutions: as bits, or as a vector of numbers."""

from typing import Any

import numpy as np

from ..._kernels import Array
from ...problems.encoding import Encoding
from ...problems.variables import Integer, Real


class Bits:
    def __init__(self, n_bits: int) -> None:
        self._n_bits = n_bits

    def declared(self) -> dict[str, Any]:
        return {"n_var": self._n_bits, "xl": 0, "xu": 1, "vtype": bool}

    def strings_of(self, solutions: list[Array]) -> Array:
        strings = np.array(solutions).reshape(-1, self._n_bits)
        if (strings != strings.astype(bool)).any():
            operators = "sampling=BinaryRandomSampling(), crossover=UniformCrossover(), mutation=BitflipMutation()"
            raise ValueError(f"This problem needs bits, and the pymoo algorithm makes reals. Give it {operators}.")
        return strings

    def solution_of(self, bits: Array, like: Array) -> Array:
        return bits.astype(like.dtype)


class Numbers:
    """Reals and integers side by side. Each is taken as the nearest that the variable has."""

    def __init__(self, encoding: Encoding) -> None:
        self._encoding = encoding
        counts = [variable.n_genes for variable in encoding.variables.values()]
        settings = encoding.describe().values()
        self._lows = np.repeat([each["low"] for each in settings], counts).astype(float)
        self._highs = np.repeat([each["high"] for each in settings], counts).astype(float)

    def declared(self) -> dict[str, Any]:
        return {"n_var": len(self._lows), "xl": self._lows, "xu": self._highs, "vtype": float}

    def strings_of(self, solutions: list[Array]) -> Array:
        rows = np.array(solutions, float).clip(self._lows, self._highs)
        rows = np.where(self._encoding.is_real(), rows, rows.round())
        return self._encoding.encode([self._encoding.taken("pymoo", self._by_name(row)) for row in rows])

    def _by_name(self, row: Array) -> dict[str, Any]:
        pairs = zip(self._encoding.variables.items(), self._encoding.spans, strict=True)
        return {name: row[span] if each.settings.get("count") else row[span][0] for (name, each), span in pairs}

    def solution_of(self, bits: Array, like: Array) -> Array:
        [values] = self._encoding.decode(bits[None])
        return np.hstack(list(values.values())).astype(like.dtype)


def space_for(n_bits: int, encoding: Encoding | None) -> Bits | Numbers:
    variables = list(encoding.variables.values()) if encoding else []
    if encoding and all(isinstance(each, Real | Integer) and not each.when for each in variables):
        return Numbers(encoding)
    return Bits(n_bits)
