"""One way to name the best, which knows about ties. Values that differ only by rounding are equal."""

import numpy as np
import pandas as pd

from ..points import levels
from .ranks import HIGHER_IS_BETTER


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


def is_best(scores: pd.Series | pd.DataFrame, indicator: str) -> pd.Series | pd.DataFrame:
    """Whether each score is the best of its series, or of its row in a table. Ties are all the best.

    indicator: what the scores are, which says whether higher is better: a study's, or "mean_rank".
    """
    maximize = (HIGHER_IS_BETTER | {"mean_rank": False})[indicator]
    if isinstance(scores, pd.Series):
        return is_leader(scores, maximize=maximize)
    marks = [is_leader(row, maximize=maximize).to_numpy() for _, row in scores.iterrows()]
    return pd.DataFrame(np.array(marks, bool).reshape(scores.shape), scores.index, scores.columns)
