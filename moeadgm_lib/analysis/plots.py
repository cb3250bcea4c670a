"""Figures. Each model has one colour everywhere, from Okabe and Ito's palette, and ds is a solid line."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullFormatter

from .tables import interval

COLOURS = {"GA": "#E69F00", "PBIL": "#CC79A7", "UMDA": "#009E73", "Tree": "#0072B2"}
COLOURS |= {"ProbeMix": "#D55E00", "ScreenMix": "#882255", "NSGA-II": "#777777", "MOEA/D": "#000000"}
_SPARE = ("#000000", "#882255", "#999933", "#777777", "#56B4E9")  # each goes with each of the dashes
_DASHES = ("-", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 3)))
_MOST_BANDS = 10  # curves whose intervals can be told apart
LABELS = {"optimal_points": "front points found, |P+|", "igd_rms": "IGD (root mean square)"}
LABELS |= {"igd": "IGD (equation 10)", "mean_rank": "mean rank; lower is better"}
LABELS |= {"neighbors": "neighbourhood size Ts", "n_bits": "bits, n", "igd_plus": "IGD+"}
_BETTER = {True: "higher is better", False: "lower is better"}
COLUMN_INCHES = 3.4  # the width of a journal's column


def panels(
    count: int, columns: int = 2, *, height: float = 2.6, width: float = COLUMN_INCHES, sharey: bool = False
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


def shared_legend(figure: Figure, columns: int = 4) -> None:
    """One legend below all panels. A long one makes the figure taller, so that the panels keep their size."""
    entries = {label: line for ax in figure.axes for line, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    entries |= {line.get_label(): line for ax in figure.axes for line in ax.lines if line.get_gid() == "variant"}
    legend_below(figure, entries, columns)


def legend_below(figure: Figure, entries: dict[str, Any], most_columns: int) -> None:
    if not entries:
        return
    inches = 0.5 + 0.062 * max(map(len, entries))  # of one entry
    columns = int(np.clip(figure.get_figwidth() // inches, 1, most_columns))
    rows = math.ceil(len(entries) / columns)
    columns = math.ceil(len(entries) / rows)  # as few as fill those rows
    figure.set_figheight(figure.get_figheight() + 0.18 * max(rows - 2, 0))
    lines = list(entries.values())
    legend = figure.legend(lines, ["?"] * len(lines), loc="outside lower center", ncols=columns, frameon=False)
    for text, label in zip(legend.get_texts(), entries, strict=True):  # as typed, even with a $ or a leading _
        text.set(text=label, parse_math=False)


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


def _label(ax: Axes, x: str, y: str, title: str | None = None) -> None:
    ax.set_xlabel(LABELS.get(x, x), parse_math=False)
    ax.set_ylabel(LABELS.get(y, y), parse_math=False)
    if title:
        ax.set_title(title, parse_math=False)


def plot_curves(table: pd.DataFrame, x: str, y: str, ax: Axes, by_variant: dict[str, dict[str, Any]]) -> None:
    """Each variant's mean of y against x, in its style. Unless they are many, each has its 95% band."""
    for variant, rows in table.groupby("variant", sort=False):
        runs = rows.groupby(x)[y]
        style = by_variant[variant]
        ax.plot(runs.mean(), label=variant, gid="variant", marker="o", ms=3, lw=1.2, **style)
        if table["variant"].nunique() <= _MOST_BANDS:
            lows, highs = np.transpose([interval(values) for _, values in runs])
            ax.fill_between(runs.mean().index, lows, highs, color=style["color"], alpha=0.15, linewidth=0)
    _label(ax, x, y)


def plot_matrix(
    counts: np.ndarray,
    ax: Axes,
    *,
    title: str = "",
    axes: Sequence[str] = ("child bit", "parent bit"),
    scale: str = "edges",
) -> None:
    """A heat map in which lighter is higher, on a square-root scale."""
    image = ax.imshow(counts, cmap="magma", norm=PowerNorm(0.5, 0, max(counts.max(), 1)), interpolation="nearest")
    ticks = MaxNLocator(5, integer=True)
    ax.figure.colorbar(image, ax=ax, label=scale, shrink=0.85, format=EngFormatter(sep=""), ticks=ticks)
    _label(ax, axes[0], axes[1], title)


def plot_links(links: np.ndarray, n_bits: int, *, ax: Axes | None = None, names: Sequence[str] | None = None) -> Axes:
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


def plot_front(
    front: pd.DataFrame,
    maximize: Sequence[bool],
    *,
    reference: pd.DataFrame | None = None,
    marked: np.ndarray | None = None,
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


def _plot_parallel(layers: list[tuple[np.ndarray, str, str, int]], labels: list[str], ax: Axes) -> None:
    everything = np.concatenate([points for points, *_ in layers])
    for points, name, colour, _ in layers:
        if len(points):
            span = np.ptp(everything, axis=0)
            scaled = (points - everything.min(axis=0)) / np.where(span > 0, span, 1)
            ax.plot(scaled.T, color=colour, linewidth=0.7, alpha=min(1, max(0.03, 20 / len(points))))[0].set_label(name)
    ax.set_xticks(range(len(labels)), labels, rotation=45, ha="right", parse_math=False)
    ax.set_ylabel("from lowest (0) to highest (1)")
