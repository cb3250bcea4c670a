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
    return {
        name + "-ds" * ds: MOEAD(normalize=False, ds=ds, **settings[name]) for ds in (False, True) for name in MODELS
    }


# notebooks/paper/readings.ipynb finds the last two, and says whether they still match.
READINGS = {
    # The best guesses from the paper and its authors' later public code, before any fitting.
    "starting": _variants(GA={"model": GA()}, PBIL={"model": PBIL()}, UMDA={"model": UMDA()}, Tree={"model": Tree()}),
    # Obeys every statement in the paper, in one framework, and fits only what is unstated.
    "as_written": _variants(
        GA={"model": GA(global_mating=0.01), "ties_replace": False},
        PBIL={"model": PBIL(mutation="vector", mutation_rate=0.1), "ties_replace": False},
        UMDA={"model": UMDA(), "ties_replace": False},
        Tree={"model": Tree(threshold=0.15), "ties_replace": False},
    ),
    # The best fit for each model alone. GA and Tree depart from the text: ties replace, and ds compares objectives.
    "closest": _variants(
        GA={"model": GA(global_mating=0.01), "ds_compares": "objectives"},
        PBIL={"model": PBIL(mutation="vector"), "ties_replace": False, "replacement_order": "random"},
        UMDA={"model": UMDA(), "ties_replace": False},
        Tree={"model": Tree(prior=0.5, root_prior=0.6, threshold=0.45), "ds_compares": "objectives"},
    ),
}
PAPER_VARIANTS = READINGS["as_written"]
