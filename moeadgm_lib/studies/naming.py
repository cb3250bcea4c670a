"""What an algorithm is called in a table, if the user has given it no name."""

from ..core.search import Search
from ..search.rivals import RIVALS


def name_of(algorithm: object) -> str:
    kind = type(algorithm)
    for name, rival in RIVALS.items():
        if kind is type(rival):
            return name
    is_ours = kind.__module__.startswith("moeadgm_lib.")
    if not hasattr(algorithm, "model") or (isinstance(algorithm, Search) and not is_ours):
        return kind.__name__
    name = type(algorithm.model).__name__ + ("-ds" if getattr(algorithm, "ds", False) else "")
    return f"plain {name}" if isinstance(algorithm, Search) else name
