"""What all the notebooks' figures share: their colours, their labels and legend, and a layout for one column."""

import re
import textwrap
from collections.abc import Iterable
from typing import Any, cast

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.text import Text
from matplotlib.ticker import EngFormatter, FixedLocator

from ..analysis import plots

_PAGE_INCHES = 8.2  # the height of a journal's column
_COLUMN_POINTS = 7  # its type
_DASHES: dict[Any, Any] = {"-": "", "--": (3.7, 1.6), "-.": (6.4, 1.6, 1, 1.6), ":": (1, 1.65)}
_NO_MODELS = ["#56B4E9", "#000000", "#882255", "#999933", "#777777", "#D55E00"]  # colours for what is no model
_WORDS = {"as_written": "as written", "weighted_sum": "weighted sum", "tchebycheff": "Tchebycheff"}


def use_journal_style() -> None:
    import seaborn

    seaborn.set_theme("paper", "ticks", _NO_MODELS, font="DejaVu Sans", font_scale=0.9)
    plt.rcParams.update({"figure.dpi": 110, "axes.spines.top": False, "axes.spines.right": False, "pdf.fonttype": 42})
    plt.rcParams["figure.constrained_layout.hspace"] = 0.07  # so that a title belongs to the panel below it


def looks(variants: Iterable[str]) -> tuple[dict[str, str], dict[str, Any]]:
    """Two dicts by variant, for seaborn's `palette=` and `dashes=`. Each model has its colour, and ds is solid."""
    styles = plots.styles(variants)
    colours = {name: style["color"] for name, style in styles.items()}
    lines = {name: style["linestyle"] for name, style in styles.items()}
    return colours, {name: _DASHES[line] if line in _DASHES else line[1] for name, line in lines.items()}


def polished(drawn: Any) -> Figure:
    """A figure, one of seaborn's grids, or a panel, with words for column names and one legend below a grid."""
    figure = cast(Figure, drawn.figure)
    for ax in _panels(figure):
        title = re.sub(r"(^|(?<= \| ))(problem|reading|variant|model) = ", "", ax.get_title())
        parts = [_WORDS.get(part, part) for part in title.split(" | ")]
        ax.title.set(text=", ".join(parts).replace("neighbors = ", "Ts = "), parse_math=False)
        for axis in (ax.xaxis, ax.yaxis):
            _polish_axis(ax, axis)
    if hasattr(drawn, "axes_dict"):
        _polish_grid(drawn)
    if figure.get_layout_engine() is None or hasattr(drawn, "axes_dict"):
        figure.set_layout_engine("constrained")
    return figure


def _panels(figure: Figure) -> list[Axes]:
    return [ax for ax in figure.axes if ax.get_subplotspec() and ax.get_label() != "<colorbar>"]


def _polish_axis(ax: Axes, axis: Axis) -> None:
    name = axis.label.get_text()
    axis.label.set_text("" if name in ("variant", "problem") else plots.LABELS.get(name, name))
    has_own_ticks = isinstance(axis.get_major_locator(), FixedLocator)
    if axis.get_scale() == "log":
        ticks = axis.get_majorticklocs()
        is_narrow = ax.figure.get_figwidth() / cast(GridSpec, ax.get_gridspec()).ncols < 2.5  # type: ignore[union-attr]
        plots.use_log_scale(
            ax, "x" if axis is ax.xaxis else "y", most_labels=4 if is_narrow and axis is ax.xaxis else 8
        )
        if has_own_ticks:
            axis.set_major_locator(FixedLocator(list(ticks)))
    elif name == "evaluations" and not has_own_ticks:
        axis.set_major_formatter(EngFormatter(sep=""))
    elif has_own_ticks or axis.have_units():
        for label in axis.get_ticklabels():
            label.set_parse_math(False)


def _polish_grid(grid: Any) -> None:
    """seaborn has widened the figure for a legend at its side."""
    figure = grid.figure
    entries = {}
    if legend := grid.legend:
        entries = dict(zip(map(Text.get_text, legend.get_texts()), legend.legend_handles, strict=True))
        figure.set_figwidth(figure.get_figwidth() * (1 - grid._space_needed + grid._space_needed * 0.1))
        legend.remove()
    for ax in _panels(figure):
        handles, labels = ax.get_legend_handles_labels()
        entries |= {label: handle for label, handle in zip(labels, handles, strict=True) if label not in entries}
    figure.set_figheight(figure.get_figheight() + 0.3 * bool(entries))
    plots.legend_below(figure, {_WORDS.get(label, label): handle for label, handle in entries.items()}, 5)


def entitle(figure: Figure, title: str | None) -> None:
    if title:
        figure.suptitle(textwrap.fill(title, int(14 * figure.get_figwidth())), size="medium", parse_math=False)


def fit_to_column(figure: Figure) -> None:
    """Lay a figure out again at the width of a journal's column, with its type still large enough to read."""
    if figure.get_figwidth() <= plots.COLUMN_INCHES:
        return
    axes = _panels(figure)
    old_rows, old_columns = cast(GridSpec, axes[0].get_gridspec()).get_geometry()
    _give_each_panel_its_labels(axes, old_columns)
    has_room_for_two = len(axes) > 3 and all(len(ax.get_xticks()) < 13 for ax in axes)
    columns = 2 if has_room_for_two else 1
    if old_rows == columns < old_columns and len(axes) == old_rows * old_columns:
        axes = [ax for first in range(old_columns) for ax in axes[first::old_columns]]  # each row becomes a column
    rows = -(-len(axes) // columns)
    layout = figure.add_gridspec(rows, columns)
    for index, ax in enumerate(axes):
        ax.set_subplotspec(layout[index])
        is_left = index % columns == 0
        has_names = ax.yaxis.have_units() and ax.get_shared_y_axes().joined(ax, axes[index - 1])
        ax.tick_params(labelleft=is_left or not has_names, labelbottom=True)
        ax.yaxis.label.set_visible(is_left or ax.get_ylabel() != axes[index - 1].get_ylabel())
    height = rows * figure.get_figheight() / old_rows * (0.65 if has_room_for_two else 0.85)
    figure.set_size_inches(plots.COLUMN_INCHES, min(height, _PAGE_INCHES))
    for legend in figure.legends[:]:
        legend.remove()
        entries = dict(zip(map(Text.get_text, legend.get_texts()), legend.legend_handles, strict=True))
        plots.legend_below(figure, entries, 3)
    for text in figure.findobj(Text):
        text.set_fontsize(min(text.get_fontsize(), _COLUMN_POINTS))
    has_long_titles = any(len(ax.get_title()) > 22 for ax in axes)
    for ax in figure.axes:
        ax.tick_params(labelsize=_COLUMN_POINTS - 1, length=2, pad=2)
        if has_room_for_two and has_long_titles:
            ax.title.set_text(ax.get_title().replace(", ", ",\n"))
    figure.set_layout_engine("constrained")


def _give_each_panel_its_labels(axes: list[Axes], columns: int) -> None:
    """In a grid, an inner panel leans on the labels of the outer ones."""
    for index, ax in enumerate(axes):
        below = [other.get_xlabel() for other in axes[index::columns]]
        left = [other.get_ylabel() for other in axes[index - index % columns : index + 1]]
        ax.xaxis.label.set(text=next(filter(None, below), ""), visible=True)
        ax.yaxis.label.set_text(next(filter(None, reversed(left)), ""))
