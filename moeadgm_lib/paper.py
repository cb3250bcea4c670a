"""The paper's variants and settings, under each reading of what it leaves open."""

from types import MappingProxyType
from typing import Any

from .models.ga import GA
from .models.pbil import PBIL
from .models.tree import Tree
from .models.umda import UMDA
from .search.moead import MOEAD

MODELS = ("GA", "PBIL", "UMDA", "Tree")


def _variants(**settings: dict[str, Any]) -> dict[str, MOEAD]:
    """Each model without and with ds, in the order of the paper's tables."""
    return {name + "-ds" * ds: MOEAD(normalize=False, ds=ds, **settings[name]) for ds in (False, True) for name in MODELS}


READINGS = {
    "starting": _variants(GA={"model": GA()}, PBIL={"model": PBIL()}, UMDA={"model": UMDA()}, Tree={"model": Tree()}),
}
PAPER_VARIANTS = READINGS["starting"]
