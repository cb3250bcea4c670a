"""Where in objective space one variant's runs get to more often than another's."""

from typing import Any

import moocore
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from .. import checks
from . import plots


def plot_attainment(study: pd.DataFrame, first: str, second: str) -> Figure:
    """The difference of two variants' attainment functions, with a panel for each problem of two objectives.

    Blue regions are reached by more runs of the first, and red ones by more of the second. It needs the study's
    results, from `keep_results=True`.
    """
    for variant in (first, second):
        checks.choice("Each variant", variant, list(study["variant"].unique()))
    if "result" not in study:
        raise ValueError("This needs the study's results. Pass keep_results=True to run_study.")
    pair = study[study["variant"].isin([first, second])]
    flat = pair[pair["result"].map(lambda result: len(result.names) == 2)].groupby("problem", sort=False)
    if not len(flat):
        raise ValueError("An attainment difference needs a problem with two objectives.")
    colours = ScalarMappable(CenteredNorm(halfrange=1), "RdBu")
    figure, axes = plots.panels(len(flat), 4 if len(flat) > 3 else 3, width=2.1 if len(flat) > 1 else 3.4, height=2.1)
    for ax, (label, rows) in zip(axes, flat, strict=True):
        _plot_difference([list(rows["result"][rows["variant"] == name]) for name in (first, second)], colours, ax)
        ax.set_title(label, parse_math=False)
    bar = figure.colorbar(colours, ax=axes, location="bottom", shrink=0.8, aspect=40, ticks=[-1, -0.5, 0, 0.5, 1])
    bar.set_label(f"share of runs: {first} minus {second}", parse_math=False)
    return figure


def _plot_difference(sides: list[list[Any]], colours: ScalarMappable, ax: Axes) -> None:
    first = sides[0][0]
    signs = np.where(first.maximize, -1, 1)  # moocore minimises
    points = np.concatenate([result.front for side in sides for result in side]) * signs
    points = points if len(points) else np.zeros((1, 2))
    margin = np.maximum(np.ptp(points, axis=0), 1e-9) / 20
    low = points.min(axis=0) - margin
    high = points.max(axis=0) + margin
    beyond = high[None] + margin  # stands for a run that found nothing

    def numbered(side: list[Any]) -> np.ndarray:
        fronts = [result.front * signs if result.feasible else beyond for result in side]
        return np.column_stack([np.concatenate(fronts), np.repeat(np.arange(len(side)) + 1, list(map(len, fronts)))])

    try:
        boxes = moocore.eafdiff(numbered(sides[0]), numbered(sides[1]), rectangles=True)
    except ValueError:  # moocore cannot return no rectangle at all
        boxes = np.zeros((0, 5))
    if not boxes[:, 4].any():
        ax.text(0.5, 0.5, "no difference", ha="center", transform=ax.transAxes)
    starts = boxes[:, :2].clip(low, high) * signs
    ends = boxes[:, 2:4].clip(low, high) * signs
    corners = [[(x, y), (u, y), (u, v), (x, v)] for (x, y), (u, v) in zip(starts, ends, strict=True)]
    shades = colours.to_rgba(boxes[:, 4] / len(sides[0]))
    ax.add_collection(PolyCollection(corners, facecolors=shades, linewidths=0, antialiaseds=False, rasterized=True))
    limits = np.sort([low * signs, high * signs], axis=0)
    ax.set(xlim=limits[:, 0], ylim=limits[:, 1])
    ax.set_xlabel(first.names[0], parse_math=False)
    ax.set_ylabel(first.names[1], parse_math=False)
