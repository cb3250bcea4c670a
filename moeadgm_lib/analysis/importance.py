"""Which variables matter to which objective, by a model that is fitted to a run's evaluations.

A variable's importance is Jansen's estimate of its total effect: how much the model's prediction changes, squared,
when that variable alone takes the value of another evaluation. It is given as a share of all variables' effects.
"""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import RidgeCV
from sklearn.metrics import r2_score
from sklearn.model_selection import KFold

from ..problems.encoding import Encoding
from ..search.screenmix.matern import MaternProcesses
from ..search.screenmix.scales import Scale
from ..search.screenmix.space import Space
from . import plots

FEWEST = 10  # evaluations
_MOST_ROWS = 1000  # evaluations in the fit
_MOST_SHUFFLED = 300  # of those, for the effects
_MOST_FOR_PROCESS = 64  # features
_MOST_FOR_TREES = 300
_MOST_BARS = 25
_POOR_FIT = 0.5

Predict = Callable[[np.ndarray], np.ndarray]


def _linear(features: np.ndarray, y: np.ndarray) -> Predict:
    return RidgeCV(np.logspace(-4, 2, 7)).fit(features, y).predict  # type: ignore[no-any-return]


def _trees(features: np.ndarray, y: np.ndarray) -> Predict:
    return ExtraTreesRegressor(40, random_state=0).fit(features, y).predict  # type: ignore[no-any-return]


def _process(features: np.ndarray, y: np.ndarray) -> Predict:
    process = MaternProcesses(features.shape[1], 1, are_constraints=False, warps=False)
    for _ in range(2):
        process.fit(features[:_MOST_SHUFFLED], y[:_MOST_SHUFFLED, None], tune=True)
    return lambda others: process.predict(others).means[:, 0]


def _best_model(features: np.ndarray, y: np.ndarray) -> tuple[Predict, float]:
    """The kind that best predicts evaluations which it has not seen, and its R² on those."""
    kinds = [_linear]
    kinds += [_process] if features.shape[1] <= _MOST_FOR_PROCESS else []
    kinds += [_trees] if features.shape[1] <= _MOST_FOR_TREES else []
    fits = []
    for kind in kinds:
        predicted = np.zeros(len(y))
        for seen, unseen in KFold(3).split(features):
            predicted[unseen] = kind(features[seen], y[seen])(features[unseen])
        fits.append(r2_score(y, predicted))
    best = int(np.round(fits, 2).argmax())  # of equal ones the simplest
    return kinds[best](features, y), float(fits[best])


def importance(
    encoding: Encoding, genes: np.ndarray, gains: np.ndarray, spans: dict[str, slice], names: list[str]
) -> pd.DataFrame:
    """`gains` are the objectives, each to be maximised, and `spans` the genes of each row of the table."""
    rng = np.random.default_rng(0)
    scale = Scale.identity(len(names)).refitted(gains)
    rows = rng.permutation(np.flatnonzero(scale.is_ordinary(gains)))[:_MOST_ROWS]
    genes = genes[rows]
    values = scale.of(gains[rows])
    space = Space(encoding, rng)
    with warnings.catch_warnings(action="ignore"):  # scikit-learn's, about an objective that never varies
        models, fits = zip(*(_best_model(space.features(genes), y) for y in values.T), strict=True)

    some = genes[:_MOST_SHUFFLED]
    usual = [predict(space.features(some)) for predict in models]
    effects = np.zeros((len(spans), len(names)))
    for row, (name, span) in enumerate(spans.items()):
        donors = genes[~encoding.conditions.absent(genes).get(name, np.zeros(len(genes), bool))]
        shuffled = some.copy()
        if len(donors):
            shuffled[:, span] = donors[rng.integers(len(donors), size=len(some)), span]
        encoding.conditions.blank(shuffled)
        features = space.features(shuffled)
        effects[row] = [np.mean((predict(features) - y) ** 2) for predict, y in zip(models, usual, strict=True)]
    effects[:, np.ptp(values, axis=0) == 0] = 0
    table = pd.DataFrame(effects / effects.sum(axis=0).clip(1e-300), pd.Index(spans, name="variable"), names)
    table.attrs["r2"] = dict(zip(names, fits, strict=True))
    if poor := [name for name, fit in table.attrs["r2"].items() if fit < _POOR_FIT]:
        cause = f"The model predicts {', '.join(poor)} poorly (R² below {_POOR_FIT})"
        warnings.warn(f"{cause}, so that importance is a rough guess. More evaluations may help.", stacklevel=3)
    return table


def plot_importance(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    shown = table.loc[table.max(axis=1).sort_values(ascending=False, kind="stable").index[:_MOST_BARS]]
    height = 0.8 / table.shape[1]
    inches = 0.8 + 0.2 * table.shape[1] + (0.1 + 0.08 * table.shape[1]) * len(shown)
    ax = ax or plots.panels(1, width=4.4, height=inches)[1][0]
    bars = []
    colours = [plots.COLOURS[name] for name in ("Tree", "GA", "UMDA", "PBIL", "ProbeMix")]
    for index, (_, shares) in enumerate(shown.items()):
        places = np.arange(len(shown)) - 0.4 + (index + 0.5) * height
        bars.append(ax.barh(places, shares, height, color=colours[index % len(colours)]))
    ax.set_yticks(range(len(shown)), shown.index, parse_math=False)
    cut = f" (the first {len(shown)} of {len(table):,})" if len(shown) < len(table) else ""
    ax.set(xlabel=f"share of the effect on the objective{cut}", ylim=(len(shown) - 0.5, -0.5))
    legend = ax.legend(bars, ["?"] * len(bars), frameon=False, loc="lower left", bbox_to_anchor=(0, 1))
    for text, (name, fit) in zip(legend.get_texts(), table.attrs["r2"].items(), strict=True):
        text.set(text=f"{name} (R² = {fit:.2f})", parse_math=False)
    return ax
