"""The paper's variants and settings, under each reading of what it leaves open."""

from dataclasses import replace
from typing import Any

from .search.moead import MOEAD
from .search.moead.ga import GA
from .search.moead.pbil import PBIL
from .search.moead.tree import Tree
from .search.moead.umda import UMDA

MODELS = ("GA", "PBIL", "UMDA", "Tree")


def _variants(**settings: dict[str, Any]) -> dict[str, MOEAD]:
    """Each model without and with ds, in the order of the paper's tables."""
    suffixes = {False: "", True: "-ds"}
    return {name + suffixes[ds]: MOEAD(normalize=False, ds=ds, **settings[name]) for ds in suffixes for name in MODELS}


_ONE_REPLACEMENT = {"max_replacements": 1, "ties_replace": False}

# notebooks/paper/readings.ipynb finds the last two, and says whether they still match.
READINGS = {
    # The best guesses from the paper and its authors' later public code, before any fitting.
    "starting": _variants(GA={"model": GA()}, PBIL={"model": PBIL()}, UMDA={"model": UMDA()}, Tree={"model": Tree()}),
    # Obeys every statement in the paper, in one framework, and fits only what is unstated.
    "as_written": _variants(
        GA={"model": GA(global_mating=0.01), "ties_replace": False},
        PBIL={"model": PBIL(mutation="vector", mutation_rate=0.1), "ties_replace": False},
        UMDA={"model": UMDA(prior="1/22"), "ties_replace": False},
        Tree={"model": Tree(prior="1/22", threshold=0.15), "ties_replace": False},
    ),
    # Calibrated on Table I. It contradicts the text twice: one replacement, and for GA and Tree ds compares objectives.
    "closest": _variants(
        GA={"model": GA(global_mating=0.01), "ds_compares": "objectives", **_ONE_REPLACEMENT},
        PBIL={"model": PBIL(mutation="vector", mutation_rate=0.1, mutation_shift=0.2), **_ONE_REPLACEMENT},
        UMDA={"model": UMDA(prior="1/102"), **_ONE_REPLACEMENT},
        Tree={"model": Tree(prior="1/52", threshold="p<0.25"), "ds_compares": "objectives", **_ONE_REPLACEMENT},
    ),
}
PAPER_VARIANTS = READINGS["as_written"]

EDITION = 2  # of READINGS. A checkpoint records it, so that one made with a former reading is recognised.
_FIRST_EDITION = {
    "as_written": _variants(
        GA={"model": GA(global_mating=0.01), "ties_replace": False},
        PBIL={"model": PBIL(mutation="vector", mutation_rate=0.1), "ties_replace": False},
        UMDA={"model": UMDA(), "ties_replace": False},
        Tree={"model": Tree(threshold=0.15), "ties_replace": False},
    ),
    "closest": _variants(
        GA={"model": GA(global_mating=0.01), "ds_compares": "objectives"},
        PBIL={"model": PBIL(mutation="vector"), "ties_replace": False, "replacement_order": "random"},
        UMDA={"model": UMDA(), "ties_replace": False},
        Tree={"model": Tree(prior=0.5, root_prior=0.6, threshold=0.45), "ds_compares": "objectives"},
    ),
}


def was_revised(old: dict[str, Any], new: dict[str, Any], edition: int) -> bool:
    """Whether two descriptions of an algorithm differ only as a reading of that edition does from today's."""
    if edition >= EDITION or new["name"] != "MOEAD":
        return False
    old = _flat(old)
    new = _flat(new)
    changed = [name for name in old if old[name] != new.get(name)]
    for reading, variants in _FIRST_EDITION.items():
        for variant, former in variants.items():
            pair = former, READINGS[reading][variant]
            then, now = (_flat(replace(each, neighbors=new["neighbors"]).describe()) for each in pair)
            if all((old[name], new.get(name)) == (then.get(name), now.get(name)) for name in changed):
                return True
    return False


def _flat(described: dict[str, Any]) -> dict[str, Any]:
    model = described["model"]
    return described | ({"model": None} | model if isinstance(model, dict) else {})
