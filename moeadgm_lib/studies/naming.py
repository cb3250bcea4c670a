"""What an algorithm is called in a table, if the user has given it no name."""

from ..core.search import Search
from ..search.rivals import RIVALS


def name_of(algorithm: object) -> str:
    kind = type(algorithm)
    for name, rival in RIVALS.items():
        if kind is type(rival):
            return name
    is_the_method = kind.__module__.startswith("moeadgm_lib.") and kind.__name__ == "MOEAD"
    if not hasattr(algorithm, "model") or (isinstance(algorithm, Search) and not is_the_method):
        return kind.__name__
    name = type(algorithm.model).__name__ + ("-ds" if getattr(algorithm, "ds", False) else "")
    return f"plain {name}" if isinstance(algorithm, Search) else name
