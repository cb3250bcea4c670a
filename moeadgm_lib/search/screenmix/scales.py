"""The scale on which the surrogate sees an output: far values are drawn in, and magnitudes become logarithms."""

from typing import NamedTuple, Self

import numpy as np

from . import constants as c


def worst_ordinary(values: np.ndarray) -> tuple[float, float]:
    """The lowest value that is not far out, and the highest that is, or -inf. Higher is better.

    Far values lie beyond a gap that dwarfs all the values above it. Those are most of the distinct ones.
    """
    distinct = np.unique(values)[::-1] / 4  # so that no difference overflows
    spreads = distinct[0] - distinct
    sizes = np.maximum.accumulate(np.abs(distinct))
    is_gap = spreads[1:] / c.PENALTY_GAP > np.maximum(spreads, sizes)[:-1]
    is_gap[: max(2, len(distinct) // 2) - 1] = False
    if not is_gap.any():
        return 4 * distinct[-1], -np.inf
    return 4 * distinct[is_gap.argmax()], 4 * distinct[is_gap.argmax() + 1]


def _spans_magnitudes(values: np.ndarray) -> bool:
    """Whether the logarithms are far likelier under a normal law than the values are, as Box and Cox test it."""
    distinct = np.unique(values)
    if len(distinct) < c.FEWEST_FOR_LOG or distinct[0] <= 0 <= distinct[-1]:
        return False
    sizes = np.abs(distinct)
    if sizes.max() / c.LOG_TAIL < np.quantile(sizes, 0.75):
        return False  # a plain cost that comes near 0 spans magnitudes too
    logs = np.log(sizes)
    spread = np.exp(logs - logs.max()).std()
    return bool(np.log(spread) + logs.max() - logs.mean() - np.log(logs.std()) > c.LOG_EVIDENCE)


def _is_penalty(values: np.ndarray, others: np.ndarray, far: float) -> bool:
    """Whether the far values are one made-up number: absurdly far, or repeated where the other objectives gain nothing.

    A choice that is only dear has costs that vary, or buys a place on the front.
    """
    is_far = values <= far
    if is_far.all() or not np.allclose(values[is_far], far, rtol=c.ONE_NUMBER, atol=0):
        return False
    if abs(far) / c.SURE_GAP > np.abs(values[~is_far]).max():
        return True
    is_matched = (others[~is_far][:, None] >= others[is_far]).all(axis=2).any(axis=0)
    return bool(is_far.sum() > 1 and is_matched.all())


class Knee(NamedTuple):
    """Below it, values are drawn in, so that a few far ones do not flatten all the others."""

    edge: float
    unit: float

    @classmethod
    def below(cls, ordinary: np.ndarray) -> Self:
        """In round numbers, since the surrogate starts again whenever its scale changes."""
        unit = 2 ** np.ceil(np.log2(np.ptp(ordinary) or 1.0))
        return cls(float(np.floor(ordinary.min() / unit) * unit), float(unit))

    def bent(self, values: np.ndarray) -> np.ndarray:
        depths = np.log1p(np.maximum(self.edge - values, 0) / self.unit)
        return np.asarray(np.maximum(values, self.edge) - self.unit * np.minimum(depths / c.FAR_SHRINK, c.FARTHEST))


class Axis(NamedTuple):
    """The scale of one objective."""

    far: float = -np.inf  # a value at or below this lies beyond a gap
    sign: float = 0.0  # of its values, if the scale is logarithmic, and otherwise 0
    is_penalty: bool = False  # whether a far value marks a failure, whatever the other objectives are
    knee: Knee | None = None  # only if far values are no failures

    def refitted(self, values: np.ndarray, others: np.ndarray) -> Self:
        """A far value stays so after the search has learned to avoid it. So does a logarithm, while it can be taken."""
        found = worst_ordinary(values)[1]
        far = found if found > -np.inf else self.far
        if (np.unique(values) <= far).mean() > 0.5:  # they have become the ordinary ones
            far = -np.inf
        ordinary = values[values > far]
        sign = self.sign
        if sign == 0 or (sign * ordinary <= 0).any():
            sign = float(np.sign(ordinary[0])) if _spans_magnitudes(ordinary) else 0.0
        is_penalty = self.is_penalty if (values > far).all() else _is_penalty(values, others, far)
        return self._replace(far=far, sign=sign, is_penalty=is_penalty)

    def with_knee(self, usable: np.ndarray) -> Self:
        is_far = usable <= self.far
        if not is_far.any() or is_far.all():
            return self
        return self._replace(knee=Knee.below(self._replace(knee=None).of(usable[~is_far])))

    def of(self, values: np.ndarray) -> np.ndarray:
        if self.sign:
            scaled = self.sign * np.log((self.sign * values).clip(1e-300))
        else:
            scaled = values.clip(-c.LARGEST_VALUE, c.LARGEST_VALUE)
        return np.asarray(self.knee.bent(scaled) if self.knee else scaled)


class Scale(NamedTuple):
    axes: tuple[Axis, ...]

    @classmethod
    def identity(cls, n_objectives: int) -> Self:
        return cls((Axis(),) * n_objectives)

    def refitted(self, values: np.ndarray) -> Self:
        others = [np.delete(values, column, axis=1) for column in range(len(self.axes))]
        scale = type(self)(tuple(map(Axis.refitted, self.axes, values.T, others)))
        usable = values[scale.is_ordinary(values)]
        return type(self)(tuple(map(Axis.with_knee, scale.axes, usable.T)))

    def is_ordinary(self, values: np.ndarray) -> np.ndarray:
        """Whether each row is no failure. One that is far out in only some objectives may be on the front."""
        is_far = values <= [axis.far for axis in self.axes]
        is_penalised = is_far & [axis.is_penalty for axis in self.axes]
        return np.asarray(~is_far.all(axis=1) & ~is_penalised.any(axis=1))

    def of(self, values: np.ndarray) -> np.ndarray:
        scaled = np.empty_like(values, float)
        for column, axis in enumerate(self.axes):
            scaled[:, column] = axis.of(values[:, column])
        return scaled
