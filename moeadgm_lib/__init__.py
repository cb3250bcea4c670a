"""MOEA/D-GM (arXiv 1511.05625) and its successors: multi-objective search over bits and mixed variables."""

from .analysis.comparison import compare
from .analysis.ranks import rank_table
from .analysis.sweeps import plot_sweep
from .core.evaluation import Evaluation
from .core.search import Search
from .formats.fronts import read_front
from .formats.problems import read_problem
from .indicators import count_optimal, epsilon, hypervolume, igd, igd_plus
from .paper import PAPER_VARIANTS, READINGS
from .problems.counting import LOTZ, OneMinMax
from .problems.function import Problem
from .problems.instances import instance
from .problems.knapsack import Knapsack
from .problems.landscapes import RMNK
from .problems.quadratic import MUBQP, MaxCut
from .problems.traps import BiTrap, OverlappingTrap, RandomTrap
from .problems.variables import Choice, Integer, Permutation, Real, Subset
from .running.interface import optimize
from .running.loading import load_result
from .running.optimizer import Optimizer
from .running.result import Result
from .search.moead import MOEAD
from .search.moead.ga import GA
from .search.moead.pbil import PBIL
from .search.moead.tree import Tree
from .search.moead.umda import UMDA
from .search.probemix.settings import ProbeMix
from .search.rivals import RIVALS
from .search.screenmix.settings import ScreenMix
from .studies.loading import load_runs, load_study
from .studies.study import run_study
from .studies.sweeps import sweep

__version__ = "0.5.0"
__all__ = ["Problem", "Subset", "Real", "Integer", "Choice", "Permutation", "read_problem", "read_front", "instance"]
__all__ += ["BiTrap", "OverlappingTrap", "RandomTrap", "LOTZ", "OneMinMax", "Knapsack", "RMNK", "MUBQP", "MaxCut"]
__all__ += ["optimize", "Optimizer", "Result", "load_result"]
__all__ += ["run_study", "load_study", "load_runs", "sweep", "plot_sweep", "rank_table", "compare"]
__all__ += ["MOEAD", "GA", "PBIL", "UMDA", "Tree", "PAPER_VARIANTS", "READINGS"]
__all__ += ["ScreenMix", "ProbeMix", "RIVALS", "Search", "Evaluation"]
__all__ += ["count_optimal", "hypervolume", "igd", "igd_plus", "epsilon"]
