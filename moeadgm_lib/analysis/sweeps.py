"""A study's indicator against a setting that was swept."""

import re
from typing import TYPE_CHECKING

from .. import checks

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def plot_sweep(study: "pd.DataFrame", setting: str, indicator: str = "hypervolume") -> "Figure":
    """Draw the mean of an indicator, with its 95% interval, against a setting of `sweep`. Each problem gets a panel.

    There is a line for each combination of the other settings, and a level one for each variant that lacks this one.
    """
    from . import plots

    checks.choice("indicator", indicator, list(study.select_dtypes("number")))
    setting = f"{setting} (setting)" if f"{setting} (setting)" in study else setting
    marker = f", {setting.removesuffix(' (setting)')}="
    is_swept = study["variant"].str.contains(marker, regex=False)
    if setting not in study or not is_swept.any():
        raise ValueError(f"No variant of this study has the setting {setting!r}. Make the variants with gm.sweep.")
    values = study[setting][is_swept]
    is_number = values.dtype.kind in "iuf" and values.notna().all()
    labels = values if is_number else values.astype(object).where(values.notna(), None).map(str)
    lines = study["variant"][is_swept].map(lambda name: _without(marker, name))
    swept = study[is_swept].assign(variant=lines, _at=labels if is_number else labels.factorize()[0])
    styles = plots.styles([*lines, *study["variant"][~is_swept]])

    figure, axes = plots.panels(swept["problem"].nunique(), 3, width=3)
    for ax, (problem, rows) in zip(axes, swept.groupby("problem", sort=False), strict=True):
        plots.plot_curves(rows, "_at", indicator, ax, styles)
        ax.set_title(problem, parse_math=False)
        others = study[~is_swept & (study["problem"] == problem)]
        for name, mean in others.groupby("variant", sort=False)[indicator].mean().items():
            ax.axhline(mean, label=name, gid="variant", linewidth=1, **styles[name])
        if not is_number:
            ax.set_xticks(range(labels.nunique()), labels.unique(), parse_math=False)
        elif values.min() > 0 and values.max() >= 50 * values.min():
            plots.use_log_scale(ax, "x")
        ax.set_xlabel(setting, parse_math=False)
    plots.shared_legend(figure)
    return figure


def _without(marker: str, name: str) -> str:
    """A variant's name without one setting, whose value may hold brackets."""
    return re.sub(rf"{re.escape(marker)}(\(.*?\)|[^,(])*", "", name, count=1)
