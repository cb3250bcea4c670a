"""The paper's variants and settings, under each reading of what it leaves open."""

from typing import Any

from .models.ga import GA
from .models.pbil import PBIL
from .models.tree import Tree
from .models.umda import UMDA
from .search.moead import MOEAD

MODELS = ("GA", "PBIL", "UMDA", "Tree")
NEIGHBORHOOD_SIZES = (1, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100, 150)  # Figure 3
TREE_NEIGHBORHOODS, WATCHED_SUBPROBLEMS = (20, 70), (1, 100, 201)  # Figure 4


def _variants(**settings: dict[str, Any]) -> dict[str, MOEAD]:
    """Each model without and with ds, in the order of the paper's tables."""
    return {name + "-ds" * ds: MOEAD(normalize=False, ds=ds, **settings[name]) for ds in (False, True) for name in MODELS}


READINGS = {
    "starting": _variants(GA={"model": GA()}, PBIL={"model": PBIL()}, UMDA={"model": UMDA()}, Tree={"model": Tree()}),
}
PAPER_VARIANTS = READINGS["starting"]
READINGS["as_written"]=READINGS["closest"]=PAPER_VARIANTS
