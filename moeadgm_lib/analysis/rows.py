"""A row of a result's table that prints its numbers whole."""

from typing import Any

import pandas as pd


class Row(pd.Series):  # type: ignore[misc]
    """pandas alone prints six decimals, which shows 4e-7 as 0.0, and two neighbours on a front alike."""

    @property
    def _constructor(self) -> type["Row"]:
        return Row

    def to_string(self, *arguments: Any, **options: Any) -> Any:
        options["float_format"] = options.get("float_format") or "{:.15g}".format
        return super().to_string(*arguments, **options)
