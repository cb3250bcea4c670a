"""Drawings that explain: one subproblem's turn, for algorithm.ipynb, and links as arcs, for start_here.ipynb."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

NEIGHBOURS = ["111100", "111010", "111100", "111010", "000100", "000010"]
FOREST = [(2, 0), (2, 1), (3, 4)]  # parent and child
SAMPLE = "111101"
BEATEN = (4, 5)
STEPS = {
    "1. Select": "the strings of the\nnearest subproblems",
    "2. Learn": "a model of which bits\nvary together",
    "3. Sample": "a new string to evaluate;\nwith ds, one that they lack",
    "4. Replace": "the neighbours that it beats,\neach under its own weights",
}
_NODES = [(0.4, 4.4), (2.4, 4.4), (1.4, 1.5), (3.9, 1.5), (3.9, 4.4), (5.6, 1.5)]  # where each bit is drawn
_OLD = "0.4"
_NEW = "#0072B2"


def _string(ax: Axes, text: str, row: float, colour: str) -> None:
    for place, bit in enumerate(text):
        face = colour if bit == "1" else "white"
        ax.add_patch(Rectangle((place, row + 0.1), 0.9, 0.8, facecolor=face, edgecolor=colour, linewidth=0.7))


def _forest(ax: Axes) -> None:
    for bit, node in enumerate(_NODES):
        ax.text(*node, str(bit), ha="center", va="center", bbox={"boxstyle": "circle", "fc": "white", "ec": _NEW})
    look = {"arrowstyle": "-|>", "color": _NEW, "shrinkA": 6, "shrinkB": 6}
    for parent, child in FOREST:
        ax.annotate("", _NODES[child], _NODES[parent], arrowprops=look)


def one_generation() -> Figure:
    figure, axes = plt.subplots(1, 4, figsize=(7, 2))
    select, learn, sample, replace = axes
    for row, text in enumerate(NEIGHBOURS):
        _string(select, text, row, _OLD)
        if row in BEATEN:
            _string(replace, SAMPLE, row, _NEW)
        else:
            _string(replace, text, row, _OLD)
    _forest(learn)
    _string(sample, SAMPLE, 2.5, _NEW)

    for ax, (title, words) in zip(axes, STEPS.items(), strict=True):
        ax.set(xlim=(-0.8, 6.7), ylim=(6.2, -0.2), xticks=[], yticks=[], frame_on=False)
        ax.set_title(title, weight="bold")
        ax.set_xlabel(words, size="small")
    return figure


def arcs(partners: np.ndarray, block_size: int) -> Figure:
    """Bits on a line, each joined to its partner: above the line if they share a block, and otherwise below it."""
    figure, ax = plt.subplots(figsize=(6.8, 2.1))
    angles = np.linspace(0, np.pi, 40)
    for start in range(0, len(partners), 2 * block_size):
        ax.axvspan(start - 0.5, start + block_size - 0.5, color="0.93", linewidth=0)
    for bit, partner in enumerate(partners):
        is_inside = bit // block_size == partner // block_size
        radius = abs(partner - bit) / 2
        across = (bit + partner) / 2 + radius * np.cos(angles)
        up = np.sqrt(radius) * np.sin(angles)
        ax.plot(across, up if is_inside else -up, linewidth=0.9, color=_NEW if is_inside else "grey")
    ax.plot(np.zeros(len(partners)), "k.")
    ax.set(
        xlabel="bit (every other block is shaded)", yticks=[1, -2], yticklabels=["inside\na block", "between\nblocks"]
    )
    ax.tick_params(left=False)
    ax.spines["left"].set_visible(False)
    return figure
