"""One way to name the best, which knows about ties. Values that differ only by rounding are equal."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from ..points import levels


def places(scores: pd.Series, *, maximize: bool) -> pd.Series:
    """1 and the number of better scores, so that equal ones share a place. A missing score has none."""
    known = scores.notna().to_numpy()
    found = np.full(len(scores), np.nan)
    if known.any():
        losses = levels(scores.to_numpy(float)[known] * (-1 if maximize else 1))
        found[known] = 1 + np.searchsorted(np.sort(losses), losses)
    return pd.Series(found, scores.index)


def is_leader(scores: pd.Series, *, maximize: bool) -> pd.Series:
    return places(scores, maximize=maximize) == 1


def leaders(scores: pd.Series, *, maximize: bool) -> list[Hashable]:
    return list(scores.index[is_leader(scores, maximize=maximize)])


def row_leaders(table: pd.DataFrame, *, maximize: bool) -> pd.DataFrame:
    """Whether each cell is the best of its row, or ties with it."""
    marks = [is_leader(row, maximize=maximize).to_numpy() for _, row in table.iterrows()]
    return pd.DataFrame(np.array(marks, bool).reshape(table.shape), table.index, table.columns)
