"""MOEA/D-GM in NumPy, to read and to change. moead.py is Algorithm 3, and models.py has equations 4 to 6."""

from ..storage import method
from . import examples
from .models import GA, PBIL, UMDA, Tree
from .moead import MOEAD

__all__ = ["MOEAD", "GA", "UMDA", "PBIL", "Tree", "examples"]

method.note_definitions()
