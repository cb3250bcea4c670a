"""The numbers of a comparison, which its tables, diagram and sentences all read."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Outcome:
    """`Comparison` describes each field."""

    indicator: str
    maximize: bool
    control: str
    alpha: float
    by: list[str]
    table: "pd.DataFrame"
    by_problem: "pd.DataFrame"
    ranks: "pd.DataFrame"
    pairs: "pd.DataFrame"
    friedman_p: float
    critical_difference: float
    notes: list[str]
