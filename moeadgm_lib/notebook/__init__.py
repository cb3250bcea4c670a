"""What the notebooks take from the library, beside `gm` and `plain`. Each of these works in a script too."""

from ..analysis.attainment import plot_attainment
from ..analysis.leaders import is_best
from ..analysis.ranks import final_ranks
from ..analysis.significance import superiority
from ..analysis.tables import interval, means, plus_minus
from ..studies.curves import edge_shares, hypervolume_shares, over_time
from ..studies.sweeps import changed
from .display import as_given, show, show_code
from .experiments import PaperLab
from .figures import looks
from .lab import Lab, published
from .own_files import load
from .parameters import as_problems
from .reports import describe_setup, headline, settings_table
from .variants import as_algorithms

__all__ = ["Lab", "PaperLab", "load", "published", "as_problems", "as_algorithms", "changed"]
__all__ += ["show", "show_code", "as_given", "means", "plus_minus", "is_best", "superiority", "final_ranks"]
__all__ += ["looks", "interval", "over_time", "hypervolume_shares", "edge_shares", "plot_attainment"]
__all__ += ["headline", "describe_setup", "settings_table"]
