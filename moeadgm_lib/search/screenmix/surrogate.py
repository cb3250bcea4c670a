"""What a surrogate is, and the one for many features: a linear trend, and a Gaussian process around it.

Notation, after Rasmussen and Williams (Gaussian Processes for Machine Learning, 2006, Algorithm 2.1):
    X, y    the window's features and one output, less its trend and mean
    K       the covariance k(X, X), with noise on its diagonal, and L its Cholesky factor
    k       the covariance of a candidate with X
The objectives' trend is fitted to every evaluation so far. Outputs that choose the same kernel share its factor.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import nnls

from .constants import JITTER, KERNELS, MOST_KERNELS, MOST_TREND, RIDGE, SAFE_KERNEL, SHARED, TREND_AFTER, Kernel


class Prediction(NamedTuple):
    """A row for each candidate, and a column for each output."""

    means: np.ndarray
    deviations: np.ndarray


class Surrogate(Protocol):
    def observe(self, features: np.ndarray, values: np.ndarray) -> None:
        """Hear of every evaluation once."""

    def warp(self, values: np.ndarray) -> np.ndarray:
        """Into the units of its predictions."""

    def fit(self, features: np.ndarray, values: np.ndarray, *, tune: bool) -> None:
        """`tune` chooses the hyperparameters again."""

    def predict(self, features: np.ndarray) -> Prediction: ...


def rounded(values: np.ndarray) -> np.ndarray:
    """To three digits, so that a choice among them is the same whichever processor computed them."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.round(fraction, 3), exponent)


def squared_distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Here and below, large arrays are changed in place, since making new ones would take half the time."""
    distances = (first @ second.T).astype(float, copy=False)
    distances *= -2
    distances += np.einsum("ij,ij->i", first, first)[:, None]
    distances += np.einsum("ij,ij->i", second, second)
    return distances


class Trend:
    """Ridge regression, from sums that take in one evaluation after another."""

    def __init__(self, n_features: int, n_outputs: int) -> None:
        self.count = 0
        size = n_features + 1 if n_features <= MOST_TREND else 0
        self._gram = np.eye(size) * RIDGE
        self._moments = np.zeros((size, n_outputs))

    def observe(self, features: np.ndarray, values: np.ndarray) -> None:
        rows = np.column_stack([features, np.ones(len(features))])
        self.count += len(features)
        self._gram += rows.T @ rows
        self._moments += rows.T @ values

    def slopes(self) -> np.ndarray:
        solution: np.ndarray = lapack.dposv(self._gram, self._moments)[1]
        return solution[:-1]


@dataclass
class _Posterior:
    lower: np.ndarray  # L
    weights: np.ndarray  # K⁻¹ y, for each output
    variances: np.ndarray  # of each output's signal
    likelihoods: np.ndarray


def _likeliest(solved: dict[Kernel, _Posterior]) -> list[Kernel]:
    """A kernel for each output. Many outputs make do with the few that serve them best, since each takes time."""
    likelihoods = np.array([posterior.likelihoods for posterior in solved.values()])
    is_offered = np.ones(len(solved), bool)
    while True:
        best = np.where(is_offered[:, None], likelihoods, -np.inf).argmax(axis=0)
        used = np.unique(best)
        if len(used) <= MOST_KERNELS:
            return [list(solved)[place] for place in best]
        totals = [likelihoods[used[used != each]].max(axis=0).sum() for each in used]
        is_offered = np.isin(np.arange(len(solved)), np.delete(used, np.argmax(totals)))


class GaussianProcess:
    """With one length for all features, which suits many of them. Its kernel is the likeliest of a few."""

    def __init__(self, n_features: int, n_outputs: int, *, are_constraints: bool = False) -> None:
        self._trend = Trend(n_features, n_outputs)
        self._is_censored = are_constraints and n_outputs == 1
        self._kernels: list[Kernel] = []

    def observe(self, features: np.ndarray, values: np.ndarray) -> None:
        self._trend.observe(features, values)

    def warp(self, values: np.ndarray) -> np.ndarray:
        return values

    def _size(self, features: np.ndarray) -> np.ndarray:
        """The distance from whichever corner the window is nearer to."""
        sizes: np.ndarray = features.sum(axis=1).astype(float)  # features lie between 0 and 1
        return features.shape[1] - sizes if self._corner else sizes

    def _covariance(self, kernel: Kernel, sizes: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With the window, and of each string with itself."""
        scale = self._reach
        if kernel.is_sparse:
            scale = (sizes[:, None] / 2 + 1) + (self._sizes + distances) / 2

        # k = (1 + d / 4l)^-4, a rational quadratic, which is much like exp(-d / l) and far quicker
        covariance = distances * (0.25 / kernel.length / scale) + 1
        np.square(covariance, out=covariance)
        np.square(covariance, out=covariance)
        np.reciprocal(covariance, out=covariance)

        # k += c·s·s', for an effect of the size s itself
        shared = SHARED / kernel.length / self._reach
        middle = self._sizes.mean()
        covariance = blas.dger(shared, self._sizes - middle, sizes - middle, a=covariance.T, overwrite_a=True).T
        return covariance, 1 + shared * (sizes - middle) ** 2

    def fit(self, features: np.ndarray, values: np.ndarray, *, tune: bool) -> None:
        distances = squared_distances(features, features)
        self._features = features
        self._corner = features.mean() > 0.5
        self._sizes = self._size(features)
        self._reach = distances.mean() + 0.01
        has_trend = self._trend.count > max(np.multiply(TREND_AFTER, features.shape))
        self._slopes = self._trend.slopes() if has_trend else None
        self._n_outputs = values.shape[1]
        residuals = values - self._trend_at(features)
        self._mean = residuals.mean(axis=0)
        residuals -= self._mean

        kernels = KERNELS if tune or len(self._kernels) != values.shape[1] else list(dict.fromkeys(self._kernels))
        least_variances = 1e-12 * values.var(axis=0)
        tried = {kernel: self._posterior(kernel, distances, residuals, least_variances) for kernel in kernels}
        if not any(tried.values()):
            tried = {SAFE_KERNEL: self._posterior(SAFE_KERNEL, distances, residuals, least_variances)}
        solved = {kernel: posterior for kernel, posterior in tried.items() if posterior}
        self._kernels = _likeliest(solved)
        self._posteriors = {kernel: solved[kernel] for kernel in self._kernels}
        if self._is_censored and values.min() == 0:
            self._uncensor(0, residuals, values[:, 0] == 0)

    def _trend_at(self, features: np.ndarray) -> np.ndarray:
        return np.zeros((len(features), self._n_outputs)) if self._slopes is None else features @ self._slopes

    def _posterior(
        self, kernel: Kernel, distances: np.ndarray, y: np.ndarray, least_variances: np.ndarray
    ) -> _Posterior | None:
        covariance = self._covariance(kernel, self._sizes, distances)[0]
        covariance[np.diag_indices(len(y))] += kernel.noise / max(kernel.length, 1) + JITTER
        lower, failed = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
        if failed:
            return None
        weights = lapack.dpotrs(lower, y, lower=True)[0]

        # With the signal's variance at its best, yᵀK⁻¹y / n, log p(y) = -n/2 · log(that) - Σ log Lᵢᵢ + a constant.
        variances = (y * weights).mean(axis=0) + least_variances + 1e-300
        likelihoods = -len(y) / 2 * np.log(variances) - np.log(lower.diagonal()).sum()
        return _Posterior(lower, weights, variances, np.round(likelihoods, 2))

    def _uncensor(self, column: int, residuals: np.ndarray, is_zero: np.ndarray) -> None:
        """A violation of 0 only says "at most 0". Give each such string the room that fits the others best."""
        if not is_zero.any():
            return
        posterior = self._posteriors[self._kernels[column]]
        whiten = lapack.dtrtri(posterior.lower, lower=True)[0]
        white = whiten @ residuals[:, column]
        room = nnls(whiten[:, is_zero], white, maxiter=100 * len(white))[0]
        white -= whiten[:, is_zero] @ room
        posterior.weights[:, column] = whiten.T @ white
        posterior.variances[column] = (white**2).mean() + 1e-300

    def predict(self, features: np.ndarray) -> Prediction:
        means = self._trend_at(features) + self._mean
        deviations = np.zeros_like(means)
        distances = squared_distances(features, self._features)
        sizes = self._size(features)
        for kernel, posterior in self._posteriors.items():
            columns = [column for column, chosen in enumerate(self._kernels) if chosen == kernel]
            covariance, prior = self._covariance(kernel, sizes, distances)

            # mean = kᵀK⁻¹y, and variance = k(x, x) - |L⁻¹k|²
            means[:, columns] += covariance @ posterior.weights[:, columns]
            white = blas.dtrsm(1.0, posterior.lower, covariance.T, lower=True, overwrite_b=True)
            unexplained = np.maximum(prior - np.einsum("ij,ij->j", white, white), 1e-9)
            deviations[:, columns] = np.sqrt(unexplained[:, None] * posterior.variances[columns])
        return Prediction(means, deviations)
