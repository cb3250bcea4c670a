"""Figures. Each model has one colour everywhere, from Okabe and Ito's palette, and ds is a solid line."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any, cast

import matplotlib.pyplot as plt
import moocore
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.text import Text
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullFormatter

from .._kernels import Array
from .tables import means, mixes_problems

COLOURS = {"GA": "#E69F00", "PBIL": "#CC79A7", "UMDA": "#009E73", "Tree": "#0072B2"}
COLOURS |= {"ProbeMix": "#D55E00", "ScreenMix": "#882255", "NSGA-II": "#777777", "MOEA/D": "#000000"}
_SPARE = ("#000000", "#882255", "#999933", "#777777", "#56B4E9")  # each goes with each of the dashes
_DASHES = ("-", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 3)))
_DOTS = (("D", False), ("o", False), ("o", True))  # a marker, and whether it is filled; the last so many are used
_MOST_BANDS = 10  # curves whose intervals can be told apart
_LABELS = {"optimal_points": "front points found, |P+|", "igd_rms": "IGD (root mean square)"}
_LABELS |= {"igd": "IGD (equation 10)", "mean_rank": "mean rank; lower is better"}
_LABELS |= {"neighbors": "neighbourhood size Ts", "hypervolume": "hypervolume, as a share", "n_bits": "bits, n"}
_BETTER = {True: "higher is better", False: "lower is better"}
_COLUMN_INCHES = 3.4  # the width of a journal's column
_PAGE_INCHES = 8.2  # its height
_COLUMN_POINTS = 7  # its type


def use_journal_style() -> None:
    import seaborn

    seaborn.set_theme("paper", "ticks", font="DejaVu Sans", font_scale=0.9)
    plt.rcParams.update({"figure.dpi": 110, "axes.spines.top": False, "axes.spines.right": False, "pdf.fonttype": 42})
    plt.rcParams["figure.constrained_layout.hspace"] = 0.07  # so that a title belongs to the panel below it


def panels(
    count: int, columns: int = 2, *, height: float = 2.6, width: float = _COLUMN_INCHES, sharey: bool = False
) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, each as wide as a journal's column. `sharey` holds within a row."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = plt.figure(figsize=(width * columns, height * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for index, ax in enumerate(axes):
        if sharey and index % columns:
            ax.sharey(axes[index - 1])
    return figure, axes


def figure_of(ax: Axes) -> Figure:
    return cast(Figure, ax.figure)


def shared_legend(figure: Figure, columns: int = 4) -> None:
    """One legend below all panels. A long one makes the figure taller, so that the panels keep their size."""
    entries = {label: line for ax in figure.axes for line, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    entries |= {line.get_label(): line for ax in figure.axes for line in ax.lines if line.get_gid() == "variant"}
    _legend_below(figure, entries, columns)


def _legend_below(figure: Figure, entries: dict[str, Any], most_columns: int) -> None:
    if not entries:
        return
    inches = 0.5 + 0.062 * max(map(len, entries))  # of one entry
    columns = int(np.clip(figure.get_figwidth() // inches, 1, most_columns))
    figure.set_figheight(figure.get_figheight() + 0.18 * max(-(-len(entries) // columns) - 2, 0))
    lines = list(entries.values())
    legend = figure.legend(lines, ["?"] * len(lines), loc="outside lower center", ncols=columns, frameon=False)
    for text, label in zip(legend.get_texts(), entries, strict=True):  # as typed, even with a $ or a leading _
        text.set(text=label, parse_math=False)


def fit_to_column(figure: Figure) -> None:
    """Lay a figure out again at the width of a journal's column, with its type still large enough to read."""
    if figure.get_figwidth() <= _COLUMN_INCHES:
        return
    axes = [ax for ax in figure.axes if ax.get_subplotspec() and ax.get_label() != "<colorbar>"]
    old_rows, old_columns = cast(GridSpec, axes[0].get_gridspec()).get_geometry()
    has_room_for_two = len(axes) > 3 and all(len(ax.get_xticks()) < 13 for ax in axes)
    columns = 2 if has_room_for_two else 1
    if old_rows == columns < old_columns and len(axes) == old_rows * old_columns:
        axes = [ax for first in range(old_columns) for ax in axes[first::old_columns]]  # each row becomes a column
    rows = -(-len(axes) // columns)
    layout = figure.add_gridspec(rows, columns)
    for index, ax in enumerate(axes):
        ax.set_subplotspec(layout[index])
        if index % columns == 0:
            ax.tick_params(labelleft=True)  # it may have leant on the labels of a panel beside it
    height = rows * figure.get_figheight() / old_rows * (0.65 if has_room_for_two else 0.85)
    figure.set_size_inches(_COLUMN_INCHES, min(height, _PAGE_INCHES))
    for legend in figure.legends[:]:
        legend.remove()
        _legend_below(figure, dict(zip(map(Text.get_text, legend.get_texts()), legend.legend_handles, strict=True)), 3)
    for text in figure.findobj(Text):
        text.set_fontsize(min(text.get_fontsize(), _COLUMN_POINTS))
    for ax in figure.axes:
        ax.tick_params(labelsize=_COLUMN_POINTS - 1, length=2, pad=2)
        ax.title.set_wrap(True)
    figure.set_layout_engine("constrained")


def use_log_scale(ax: Axes, axes: str, *, most_labels: int = 8) -> None:
    """Logarithmic "x", "y" or "xy", with plain numbers at 1, 2 and 5, or at fewer if they would crowd."""
    for name in axes:
        getattr(ax, f"set_{name}scale")("log")
        axis = getattr(ax, f"{name}axis")
        low, high = sorted(axis.get_view_interval())
        decades = np.log10(high / low)
        marks = [subs for subs in ((1, 2, 5), (1, 3)) if len(subs) * decades <= most_labels - 0.5]
        axis.set_major_locator(LogLocator(subs=marks[0] if marks and decades < 2.5 else (1,)))
        axis.set_major_formatter(lambda value, _: f"{value:g}" if value < 1000 else EngFormatter(sep="")(value))
        axis.set_minor_formatter(NullFormatter())


def styles(variants: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A colour and a line for each. Those that are not ours get spare ones, in the order in which they come."""
    variants = list(dict.fromkeys(variants))
    families = [variant.split(",")[0].removesuffix("-ds") for variant in variants]
    colours = [colour for colour in _SPARE if colour not in map(COLOURS.get, families)]
    spare = itertools.cycle([(colour, dashes) for dashes in _DASHES for colour in colours])
    looks = {family: (COLOURS[family], "-") if family in COLOURS else next(spare) for family in dict.fromkeys(families)}
    chosen: dict[str, dict[str, Any]] = {}
    for variant, family in zip(variants, families, strict=True):
        colour, line = looks[family]
        if variant in ("GA", "PBIL", "UMDA", "Tree") or f"{variant}-ds" in variants or "," in variant:
            line = "--"
        while {"color": colour, "linestyle": line} in chosen.values() and len(chosen) < len(_DASHES) * len(colours):
            colour, line = next(spare)
        chosen[variant] = {"color": colour, "linestyle": line}
    return chosen


def spaced(name: str) -> str:
    """A setting's name as a title has it."""
    return name.replace("_", " ").replace("tchebycheff", "Tchebycheff")


def _label(ax: Axes, x: str, y: str, title: str | None = None) -> None:
    ax.set_xlabel(_LABELS.get(x, x), parse_math=False)
    ax.set_ylabel(_LABELS.get(y, y), parse_math=False)
    if title:
        ax.set_title(title, parse_math=False)


def _apart(table: pd.DataFrame, *by: str) -> pd.DataFrame:
    """Where one variant's mark would stand for several problems, each gets a name of its own."""
    if not mixes_problems(table, ["variant", *by]):
        return table
    return table.assign(variant=table["variant"] + " on " + table["problem"])


def _interval(rows: pd.DataFrame, *, is_positive: bool) -> tuple[Array, Array]:
    """The 95% interval of each mean, cut off at zero for what cannot be negative. One run has none."""
    mean = rows["mean"].to_numpy()
    margin = np.nan_to_num(rows["margin"].to_numpy())
    return np.maximum(mean - margin, 0 if is_positive else -np.inf), mean + margin


def plot_curves(
    table: pd.DataFrame,
    x: str,
    y: str,
    ax: Axes,
    *,
    title: str = "",
    marker: str = "",
    full_range: bool = False,
    among: Iterable[str] = (),
    banded: Iterable[str] | None = None,
) -> None:
    """Each variant's mean of y against x, with a 95% band, or with `full_range` one that holds every run.

    `among` are the variants of the whole figure, so that each has one style in all its panels.
    `banded` are those that get a band; None is all, unless they are many.
    """
    table = _apart(table, x)
    if banded is None:
        banded = table["variant"] if table["variant"].nunique() <= _MOST_BANDS else []
    banded = set(banded)
    extremes = table.groupby(["variant", x])[y].agg(["min", "max"])
    summary = means(table, [y], ("variant", x)).join(extremes, ["variant", x])
    by_variant = styles([*among, *table["variant"]])
    for variant in table["variant"].unique():
        style = by_variant[variant]
        line = summary[summary["variant"] == variant].sort_values(x)
        band = (line["min"], line["max"]) if full_range else _interval(line, is_positive=(table[y] >= 0).all())
        ax.plot(line[x], line["mean"], label=variant, gid="variant", marker=marker, ms=3, lw=1.2, **style)
        if variant in banded:
            ax.fill_between(line[x], *band, color=style["color"], alpha=0.15, linewidth=0)
    if x == "evaluations":
        ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    _label(ax, x, y, title)


def plot_dots(table: pd.DataFrame, ax: Axes, *, by: str | None = None, title: str | None = None) -> None:
    """Rows of `means` for one indicator: a line for each variant, with a dot for each value of `by`.

    Any values of the paper's are bars behind the dots, which therefore never hide them.
    """
    table = _apart(table, *([by] if by else []))
    by_variant = styles(table["variant"])
    places = {variant: place for place, variant in enumerate(by_variant)}
    if "paper" in table and table["paper"].notna().any():
        printed = table.drop_duplicates("variant")
        ax.barh(printed["variant"].map(places), printed["paper"], 0.8, color="0.87", linewidth=0, label="the paper")

    groups = list(table.groupby(by, sort=False)) if by else [("", table)]
    shifts = (np.arange(len(groups)) - (len(groups) - 1) / 2) * 0.7 / len(groups)
    for (name, rows), shift, (marker, is_filled) in zip(groups, shifts, _DOTS[-len(groups) :], strict=True):
        lows, highs = _interval(rows, is_positive=(table["mean"] >= 0).all())
        look: dict[str, Any] = {"marker": marker, "markersize": 4, "markeredgewidth": 0.9, "linestyle": ""}
        look |= {} if is_filled else {"markerfacecolor": "white"}
        for variant, mean, low, high in zip(rows["variant"], rows["mean"], lows, highs, strict=True):
            place = places[variant] + shift
            colour = by_variant[variant]["color"]
            ax.plot([low, high], [place, place], color=colour, linewidth=1)
            ax.plot(mean, place, color=colour, **look)
        if len(groups) > 1 or "paper" in table:
            ax.plot([], [], color="0.3", label=spaced(name) if len(groups) > 1 else "ours", **look)

    ax.set_yticks(range(len(places)), list(places), parse_math=False)
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(places) - 0.5, -0.5)
    _label(ax, table["indicator"].iloc[0], "", title)
    if (table["mean"] >= 0).all():
        ax.set_xlim(left=0)


def plot_matrix(
    counts: Array, ax: Axes, *, title: str = "", axes: Sequence[str] = ("child bit", "parent bit"), scale: str = "edges"
) -> None:
    """A heat map in which lighter is higher, on a square-root scale."""
    image = ax.imshow(counts, cmap="magma", norm=PowerNorm(0.5, 0, max(counts.max(), 1)), interpolation="nearest")
    ticks = MaxNLocator(5, integer=True)
    ax.figure.colorbar(image, ax=ax, label=scale, shrink=0.85, format=EngFormatter(sep=""), ticks=ticks)
    _label(ax, axes[0], axes[1], title)


def plot_links(links: Array, n_bits: int, *, ax: Axes | None = None, names: Sequence[str] | None = None) -> Axes:
    """`names` label the rows and columns, if they are few enough to read."""
    ax = ax or panels(1, height=3.2, width=4)[1][0]
    if not len(links):
        ax.text(0.5, 0.5, "The search learned no dependencies.", ha="center", transform=ax.transAxes)
        ax.set_axis_off()
        return ax
    step = -(-n_bits // 1000)  # more cells than this could not be told apart
    counts = np.zeros((-(-n_bits // step),) * 2)
    np.add.at(counts, (links[:, 0] // step, links[:, 1] // step), links[:, 2])
    name = "bit" if step == 1 else f"bit / {step}"
    plot_matrix(counts + counts.T, ax, title="Learned dependencies", axes=(name, name), scale="models with the link")
    if names and len(names) <= 30:
        ax.set_xticks(range(n_bits), names, rotation=90, parse_math=False)
        ax.set_yticks(range(n_bits), names, parse_math=False)
        ax.set(xlabel="", ylabel="")
    return ax


def plot_arcs(edges: Array, inside: Array, blocks: Array, ax: Axes) -> None:
    """A tree over bits that lie on a line: edges inside a block above it, and the others below."""
    angles = np.linspace(0, np.pi, 40)
    for block in blocks[::2]:
        ax.axvspan(block.min() - 0.5, block.max() + 0.5, color="0.93", linewidth=0)
    for (parent, child), is_inside in zip(edges, inside, strict=True):
        radius = abs(child - parent) / 2
        side = 1 if is_inside else -1
        colour, label = (COLOURS["Tree"], "inside a block") if is_inside else ("grey", "between blocks")
        across = (parent + child) / 2 + radius * np.cos(angles)
        up = side * np.sqrt(radius) * np.sin(angles)
        ax.plot(across, up, linewidth=0.9, color=colour, label=label)
    ax.plot(blocks.ravel(), np.zeros(blocks.size), "k.")
    ax.set(xlabel="bit (every other block is shaded)", yticks=[])
    ax.spines["left"].set_visible(False)
    shared_legend(figure_of(ax))


def plot_front(
    front: pd.DataFrame,
    maximize: Sequence[bool],
    *,
    reference: pd.DataFrame | None = None,
    marked: Array | None = None,
    ax: Any = None,  # of two or three dimensions
) -> Axes:
    """A scatter plot for up to three objectives, and parallel coordinates for more."""
    gap = " " if len(front.columns) < 3 else "\n"  # more axes leave less room for each label
    labels = [f"{name}{gap}({_BETTER[bool(up)]})" for name, up in zip(front.columns, maximize, strict=True)]
    if ax is None:
        figure = plt.figure(figsize=(4.4, 3.4) if len(labels) < 3 else (5.5, 4.2), layout="constrained")
        ax = figure.add_subplot(projection="3d" if len(labels) == 3 else None)
    layers = [] if reference is None else [(reference.to_numpy(), "reference", "#999999", 30)]
    is_sparse = reference is None and len(front) <= 50
    layers.append((front.to_numpy(), "found", COLOURS["ProbeMix"], 22 if is_sparse else 9))
    layers += [] if marked is None else [(marked, "picked", "#000000", 50)]
    if len(labels) > 3 or (len(labels) == 3 and ax.name != "3d"):
        _plot_parallel(layers, labels, ax)
    elif labels:
        for points, name, colour, size in layers:
            level = [np.zeros(len(points))] * (len(labels) == 1)
            ax.scatter(*points.T, *level, s=size, color=colour, label=name, linewidths=0)
        for axis, label in zip("xyz", labels, strict=False):
            getattr(ax, f"set_{axis}label")(label, parse_math=False)
    if len(labels) == 1:
        ax.set_yticks([])
    if ax.name == "3d":
        ax.set_box_aspect(None, zoom=0.85)
        for each in (ax.xaxis, ax.yaxis, ax.zaxis):
            each.labelpad = 10  # for labels of two lines
    if len(layers) > 1:
        ax.legend()  # framed, or its dots would pass for points of the front
    if front.empty:
        ax.set_title("No feasible solution was found")
    return ax


def plot_progress(progress: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    ax = ax or panels(1)[1][0]
    ax.step(progress["evaluations"], progress["hypervolume"], where="post", color=COLOURS["ProbeMix"])
    ax.set(xlabel="evaluations", ylabel="hypervolume")
    return ax


def plot_report(numbers: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """A line for each column, against the index of evaluations."""
    ax = ax or panels(1)[1][0]
    lines = [ax.plot(numbers[name], **style)[0] for name, style in styles(numbers.columns).items()]
    ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    _label(ax, "evaluations", numbers.columns[0] if len(lines) == 1 else "reported value")
    if len(lines) > 1:
        legend = ax.legend(lines, ["?"] * len(lines), frameon=False)
        for text, name in zip(legend.get_texts(), numbers.columns, strict=True):
            text.set(text=name, parse_math=False)
    return ax


def _plot_parallel(layers: list[tuple[Array, str, str, int]], labels: list[str], ax: Axes) -> None:
    everything = np.concatenate([points for points, *_ in layers])
    for points, name, colour, _ in layers:
        if len(points):
            span = np.ptp(everything, axis=0)
            scaled = (points - everything.min(axis=0)) / np.where(span > 0, span, 1)
            ax.plot(scaled.T, color=colour, linewidth=0.7, alpha=min(1, max(0.03, 20 / len(points))))[0].set_label(name)
    ax.set_xticks(range(len(labels)), labels, rotation=45, ha="right", parse_math=False)
    ax.set_ylabel("from lowest (0) to highest (1)")


def plot_attainment(runs: pd.DataFrame, ax: Axes, *, title: str | None = None) -> None:
    """For two objectives: the region that half of each variant's runs reached."""
    runs = _apart(runs)
    first = runs["result"].iloc[0]
    signs = np.where(first.maximize, -1, 1)
    for variant, style in styles(runs["variant"]).items():
        fronts = [result.front * signs for result in runs["result"][runs["variant"] == variant]]
        sets = np.repeat(np.arange(1, len(fronts) + 1), list(map(len, fronts)))
        surface = moocore.eaf(np.concatenate(fronts), sets=sets, percentiles=[50])[:, :2]
        corners = (surface[surface[:, 0].argsort()] * signs).T
        ax.step(*corners, where="post", label=variant, gid="variant", linewidth=1.1, marker=".", ms=2, **style)
    _label(ax, first.names[0], first.names[1], title)
