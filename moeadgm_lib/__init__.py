"""MOEA/D-GM (arXiv 1511.05625) and its successor ProbeMix: multi-objective search over bit strings."""

import sys

from .analysis.ranks import rank_table
from .core.plain import Evaluation, Search
from .formats.fronts import read_front
from .formats.readers import read_problem
from .indicators import count_optimal, hypervolume, igd, igd_plus
from .models.ga import GA
from .models.pbil import PBIL
from .models.tree import Tree
from .models.umda import UMDA
from .paper import PAPER_VARIANTS, READINGS
from .problems.counting import LOTZ, OneMinMax
from .problems.function import Problem
from .problems.knapsack import Knapsack
from .problems.landscapes import RMNK
from .problems.quadratic import MUBQP, MaxCut
from .problems.traps import BiTrap, OverlappingTrap, RandomTrap
from .problems.variables import Choice, Integer, Permutation, Subset
from .running.interface import Optimizer, optimize
from .running.result import Result, load_result
from .search.moead import MOEAD
from .search.probemix.settings import ProbeMix
from .search.screenmix.settings import ScreenMix
from .storage.fingerprint import MOVED as _MOVED
from .studies.study import load_runs, run_study

sys.modules.update({former: sys.modules[module] for module, former in _MOVED.items()})

__version__ = "0.2.0"
__all__ = [
    "GA",
    "LOTZ",
    "MOEAD",
    "MUBQP",
    "PAPER_VARIANTS",
    "PBIL",
    "READINGS",
    "RMNK",
    "UMDA",
    "BiTrap",
    "Choice",
    "Evaluation",
    "Integer",
    "Knapsack",
    "MaxCut",
    "OneMinMax",
    "Optimizer",
    "OverlappingTrap",
    "Permutation",
    "ProbeMix",
    "Problem",
    "RandomTrap",
    "Result",
    "ScreenMix",
    "Search",
    "Subset",
    "Tree",
    "count_optimal",
    "hypervolume",
    "igd",
    "igd_plus",
    "load_result",
    "load_runs",
    "optimize",
    "rank_table",
    "read_front",
    "read_problem",
    "run_study",
]  # fmt: skip
