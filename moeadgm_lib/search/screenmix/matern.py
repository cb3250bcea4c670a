"""The surrogate for a few numbers and choices: for each output, a Gaussian process with a length for each feature.

Notation as in surrogate.py. With r the distance in units of the lengths, and s = √5 r, the kernel is Matérn's 5/2:
    k = signal · (1 + s + s²/3) · exp(-s)
Lengths, signal and noise maximise their posterior (Rasmussen and Williams, section 5.4). The prior on the lengths
grows with the root of the dimension (Hvarfner, Hellsten and Nardi, ICML 2024).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import minimize

from . import constants as c
from .surrogate import Prediction, squared_distances


class Warp(NamedTuple):
    """arcsinh((y - centre) / softness), which is straight near the centre and compresses the tails. None is none."""

    centre: float = 0.0
    softness: float | None = None

    def of(self, y: np.ndarray) -> np.ndarray:
        return y if self.softness is None else np.arcsinh((y - self.centre) / self.softness)

    def log_stretch(self, y: np.ndarray) -> float:
        """-Σ log |d warped / dy|, which makes likelihoods under different warps comparable."""
        return 0.0 if self.softness is None else float(np.log(np.hypot(self.softness, y - self.centre)).sum())


def _matern(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The kernel without its signal, and (1 + s)·exp(-s), which its gradient needs."""
    s = np.sqrt(5 * squared_distances(first, second).clip(0))
    decay = np.exp(-s)
    slope = (1 + s) * decay
    return slope + s * s / 3 * decay, slope


class _Process:
    """Of one output. Its parameters are the logarithms of the lengths, of the signal's variance and of the noise's."""

    def __init__(self, n_features: int) -> None:
        length = np.log(c.LENGTH_PRIOR[0] * np.sqrt(n_features))
        self._prior = np.array([*[length] * n_features, c.SIGNAL_PRIOR[0], c.NOISE_PRIOR[0]])
        self._widths = np.array([*[c.LENGTH_PRIOR[1]] * n_features, c.SIGNAL_PRIOR[1], c.NOISE_PRIOR[1]])
        self._bounds = [c.LENGTH_BOUNDS] * n_features + [c.SIGNAL_BOUNDS, c.NOISE_BOUNDS]
        self._parameters = self._prior
        self.warp = Warp()

    def _cost(self, parameters: np.ndarray, features: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
        """-log p(parameters | y) up to a constant, and its gradient."""
        scaled = features / np.exp(parameters[:-2])
        signal, noise = np.exp(parameters[-2:])
        kernel, slope = _matern(scaled, scaled)
        lower = _factor(signal * kernel, noise)
        inverse = lapack.dpotri(lower, lower=True)[0]
        inverse += np.tril(inverse, -1).T
        weights = inverse @ y
        surprise = (parameters - self._prior) / self._widths

        # cost = yᵀK⁻¹y / 2 + Σ log Lᵢᵢ + the prior's; ∂cost/∂θ = tr((K⁻¹ - K⁻¹y yᵀK⁻¹) ∂K/∂θ) / 2
        cost = y @ weights / 2 + np.log(lower.diagonal()).sum() + surprise @ surprise / 2
        inner = inverse - np.outer(weights, weights)
        slope *= inner * (5 / 3 * signal)
        by_length = slope.sum(axis=1) @ scaled**2 - (scaled * (slope @ scaled)).sum(axis=0)
        gradient = np.append(by_length, [signal * (inner * kernel).sum() / 2, noise * inner.trace() / 2])
        return cost, gradient + surprise / self._widths

    def tune(self, features: np.ndarray, y: np.ndarray, centre: float | None) -> None:
        """Choose the warp and the parameters. They are rounded, so that BLAS's last digits change no run."""
        warps = [Warp()]
        fits = []
        if centre is not None and (typical := float(np.median(np.abs(y - centre)))) > 0:
            warps.append(Warp(centre, typical))
        for warp in warps:
            warped = warp.of(y)
            deviation = warped.std() or 1
            arguments = features, (warped - warped.mean()) / deviation
            options = {"maxiter": c.TUNING_STEPS}
            best = minimize(self._cost, self._parameters, arguments, jac=True, bounds=self._bounds, options=options)
            cost = best.fun + warp.log_stretch(y) + len(y) * np.log(deviation)
            fits.append((round(cost, 2), warp, best.x))
        _, self.warp, parameters = min(fits, key=lambda fit: fit[0])
        self._parameters = np.round(parameters / c.PARAMETER_STEP) * c.PARAMETER_STEP

    def fit(self, features: np.ndarray, y: np.ndarray) -> None:
        y = self.warp.of(y)
        self._lengths = np.exp(self._parameters[:-2])
        self._signal, noise = np.exp(self._parameters[-2:])
        self._mean = y.mean()
        self._deviation = y.std() or 1
        self._scaled = features / self._lengths
        self._lower = _factor(self._signal * _matern(self._scaled, self._scaled)[0], noise)
        self._weights = lapack.dpotrs(self._lower, (y - self._mean) / self._deviation, lower=True)[0]

    def predict(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        covariance = self._signal * _matern(features / self._lengths, self._scaled)[0]
        mean = self._mean + self._deviation * (covariance @ self._weights)
        white = blas.dtrsm(1.0, self._lower, covariance.T, lower=True, overwrite_b=True)
        variance = (self._signal - np.einsum("ij,ij->j", white, white)).clip(1e-8)
        return mean, self._deviation * np.sqrt(variance)


def _factor(covariance: np.ndarray, noise: float) -> np.ndarray:
    covariance[np.diag_indices(len(covariance))] += noise
    lower: np.ndarray = lapack.dpotrf(covariance, lower=True, overwrite_a=True)[0]
    return lower


class MaternProcesses:
    """An objective's warp is centred on its best value, and a constraint's on 0."""

    def __init__(self, n_features: int, n_outputs: int, *, are_constraints: bool, warps: bool = True) -> None:
        self._processes = [_Process(n_features) for _ in range(n_outputs)]
        self._are_constraints = are_constraints
        self._warps = warps

    def observe(self, features: np.ndarray, values: np.ndarray) -> None:
        pass

    def fit(self, features: np.ndarray, values: np.ndarray, *, tune: bool) -> None:
        some = np.linspace(0, len(values) - 1, min(len(values), c.TUNING_ROWS)).astype(int)
        for process, y in zip(self._processes, values.T, strict=True):
            if tune:
                centre = 0.0 if self._are_constraints else y.max()
                process.tune(features[some], y[some], centre if self._warps else None)
            process.fit(features, y)

    def warp(self, values: np.ndarray) -> np.ndarray:
        return np.column_stack([process.warp.of(y) for process, y in zip(self._processes, values.T, strict=True)])

    def predict(self, features: np.ndarray) -> Prediction:
        means, deviations = zip(*(process.predict(features) for process in self._processes), strict=True)
        return Prediction(np.column_stack(means), np.column_stack(deviations))
