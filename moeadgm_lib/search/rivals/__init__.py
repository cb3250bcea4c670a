"""Other people's algorithms, to compare with. If a change makes a seed give another run, raise its REVISION."""

from ...core.search import Search
from .classics import GSEMO, ParetoLocalSearch, RandomSearch
from .from_pymoo import NSGA2, SMSEMOA
from .gomea import MOGOMEA

RIVALS: dict[str, Search] = {
    "random": RandomSearch(),
    "GSEMO": GSEMO(),
    "PLS": ParetoLocalSearch(),
    "MO-GOMEA": MOGOMEA(),
    "NSGA-II": NSGA2(),
    "SMS-EMOA": SMSEMOA(),
}
