"""The columns of a result's tables, in which every value keeps its type."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._kernels import Array, to_text
from ..problems.declaration import Declaration, handed
from ..problems.record import Values

if TYPE_CHECKING:
    import pandas as pd


def chosen(bits: Array, bit_names: Sequence[str]) -> str:
    return "; ".join(itertools.compress(bit_names, bits)) or "(none)"


def with_solutions(
    table: "pd.DataFrame", declaration: Declaration, strings: Array, choices: Sequence[Values] | None
) -> "pd.DataFrame":
    table["bits"] = [to_text(bits) for bits in strings]
    if declaration.bit_names and "chosen" not in table:
        table["chosen"] = [chosen(bits, declaration.bit_names) for bits in strings]
    copies = list(map(handed, choices or ()))
    for name in declaration.encoding.variables if declaration.encoding else ():
        table[name] = _as_column([choice.get(name) for choice in copies], [name in choice for choice in copies])
    return table


def _as_column(values: list[Any], exists: list[bool]) -> "pd.Series":
    """pandas alone would make NaN and 5.0 of None and 5. An absent value is empty."""
    import pandas as pd

    kinds = set(map(type, itertools.compress(values, exists)))
    is_plain = kinds == {float} or (all(exists) and kinds in ({bool}, {int}, {str}))
    return pd.Series(values, dtype=None if is_plain else object)


def with_columns(table: "pd.DataFrame", columns: dict[str, list[Any]], kind: str) -> "pd.DataFrame":
    """One whose name is taken gets the word for its kind too."""
    import pandas as pd

    named = {}
    for name, cells in columns.items():
        is_long = any(isinstance(cell, int) and abs(cell) > 2**53 for cell in cells)  # for a float
        is_mixed = len(set(map(type, cells))) > 1
        column = pd.Series(cells, table.index, dtype=object if is_long and is_mixed else None)
        named[f"{name} ({kind})" if name in table else name] = column
    return pd.concat([table, pd.DataFrame(named)], axis=1) if named else table
