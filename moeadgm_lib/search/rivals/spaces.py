"""How pymoo sees a problem's solutions: as bits, or as a vector of numbers."""

from typing import Any

import numpy as np

from ...problems.encoding import Encoding
from ...problems.variables import Integer, Real


class BitSpace:
    def __init__(self, n_bits: int) -> None:
        self._n_bits = n_bits

    def declared(self) -> dict[str, Any]:
        return {"n_var": self._n_bits, "xl": 0, "xu": 1, "vtype": bool}

    def strings_of(self, solutions: np.ndarray) -> np.ndarray:
        strings = solutions.reshape(-1, self._n_bits)
        if (strings != strings.astype(bool)).any():
            operators = "sampling=BinaryRandomSampling(), crossover=UniformCrossover(), mutation=BitflipMutation()"
            raise ValueError(f"This problem needs bits, and the pymoo algorithm makes reals. Give it {operators}.")
        return strings

    def solutions_of(self, strings: np.ndarray) -> np.ndarray:
        return strings


class NumberSpace:
    """Reals and integers side by side. Each is taken as the nearest that the variable has.

    Of a variable with log=True, pymoo sees the logarithm.
    """

    def __init__(self, encoding: Encoding) -> None:
        self._encoding = encoding
        counts = [variable.n_genes for variable in encoding.variables.values()]
        settings = encoding.describe().values()
        self.is_log = np.repeat([each["log"] for each in settings], counts)
        self._lows = np.repeat([each["low"] for each in settings], counts).astype(float)
        self._highs = np.repeat([each["high"] for each in settings], counts).astype(float)

    def declared(self) -> dict[str, Any]:
        lows, highs = self._as_seen(np.array([self._lows, self._highs]))
        return {"n_var": len(lows), "xl": lows, "xu": highs, "vtype": float}

    def _as_seen(self, rows: np.ndarray) -> np.ndarray:
        return np.log(rows, out=rows.copy(), where=self.is_log)

    def strings_of(self, solutions: np.ndarray) -> np.ndarray:
        rows = solutions.astype(float)
        rows = np.exp(rows, out=rows, where=self.is_log).clip(self._lows, self._highs)
        rows = np.where(self._encoding.is_real(), rows, rows.round())
        return self._encoding.encode([self._encoding.taken("pymoo", self._by_name(row)) for row in rows])

    def _by_name(self, row: np.ndarray) -> dict[str, Any]:
        pairs = zip(self._encoding.variables.items(), self._encoding.spans, strict=True)
        return {name: row[span] if each.settings.get("count") else row[span][0] for (name, each), span in pairs}

    def solutions_of(self, strings: np.ndarray) -> np.ndarray:
        rows = [np.hstack(list(values.values())) for values in self._encoding.decode(strings)]
        return self._as_seen(np.array(rows, float))


def space_for(algorithm: object, n_bits: int, encoding: Encoding | None) -> BitSpace | NumberSpace:
    """The one that suits the problem's variables, and the operators of a pymoo algorithm."""
    sampling = getattr(getattr(algorithm, "initialization", algorithm), "sampling", None)
    if encoding is None or type(sampling).__name__ == "BinaryRandomSampling":
        return BitSpace(n_bits)
    if not all(isinstance(each, Real | Integer) and not each.when for each in encoding.variables.values()):
        return BitSpace(n_bits)
    space = NumberSpace(encoding)
    if space.is_log.any() and _knows_the_units(algorithm, sampling):
        cause = f"pymoo's {type(algorithm).__name__} would see the logarithm of a variable with log=True"
        raise ValueError(f"{cause}, and its sampling or repair expects the value. Drop that operator, or log=True.")
    return space


def _knows_the_units(algorithm: object, sampling: object) -> bool:
    mating = getattr(algorithm, "mating", None)
    holders = [algorithm, mating, getattr(mating, "crossover", None), getattr(mating, "mutation", None)]
    repairs = {type(getattr(holder, "repair", None)).__name__ for holder in holders} - {"NoneType", "NoRepair"}
    return bool(repairs) or type(sampling).__name__ not in ("FloatRandomSampling", "LHS", "LatinHypercubeSampling")
