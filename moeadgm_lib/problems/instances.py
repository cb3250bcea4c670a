"""MOCObench's ρMNK and mUBQP instances, made again from their names.

Its generators (Verel, Liefooghe, Jourdan and Dhaenens) are R programs, so this repeats R's random numbers.
"""

import re

import numpy as np

from .. import checks
from .base import instance_generator
from .landscapes import RMNK
from .quadratic import MUBQP

_NAME = re.compile(r"(rmnk|mubqp)_(-?\d*\.?\d+)_(\d+)_(\d+)_(\d*\.?\d+)_(\d+)")
_ROWS_AT_ONCE = 1000  # of mUBQP, as its generator draws them
_OWN_DRAW = (
    "With three objectives or more and ρ other than 0, the published numbers depend on rounding in the authors' "
    "linear algebra. This instance follows the same law, and is the same on every machine, but is not that file."
)


def is_instance_name(name: object) -> bool:
    return isinstance(name, str) and _NAME.fullmatch(name) is not None


def instance(name: str) -> RMNK | MUBQP:
    """MOCObench's instance "rmnk_ρ_M_N_K_seed" or "mubqp_ρ_M_N_density_seed", with M objectives and N bits.

    >>> gm.instance("rmnk_-0.7_2_100_2_0").traits
    {'family': 'rmnk', 'rho': -0.7, 'objectives': 2, 'k': 2}

    With M above 2 and ρ other than 0, it is another draw than the published file, and its name ends in "(own draw)".
    """
    found = _NAME.fullmatch(name.removesuffix(".dat")) if isinstance(name, str) else None
    if not found:
        raise ValueError(f"An instance is named such as rmnk_-0.7_2_100_2_0 or mubqp_0_2_25_0.8_0, not {name!r}.")
    family = found[1]
    n_objectives = checks.whole("M", int(found[3]), 2, checks.MAX_OBJECTIVES)
    n_bits = checks.whole("N", int(found[4]), 1, checks.MAX_BITS)
    rho = float(found[2])
    last_setting = int(found[5]) if found[5].isdigit() else float(found[5])
    if not -1 / (n_objectives - 1) < rho < 1:
        raise ValueError(f"For {n_objectives} objectives, ρ must lie between {-1 / (n_objectives - 1):.3g} and 1.")
    stream = _Stream(checks.whole("seed", int(found[6]), 0, 2**31 - 1), _mixing(rho, n_objectives))
    is_published = n_objectives == 2 or rho == 0
    name = found[0] if is_published else f"{found[0]} (own draw)"

    problem: RMNK | MUBQP
    if family == "rmnk":
        k = checks.whole("K", last_setting, 0, min(n_bits - 1, 20))
        instance_generator(n_bits, n_objectives, 0, 4 * n_bits * 2 ** (k + 1))  # which checks the memory
        problem = RMNK(*_landscape(stream, n_bits, k), name=name)
        problem.traits = {"family": family, "rho": rho, "objectives": n_objectives, "k": k}
    else:
        density = checks.real("density", last_setting, 0, 1)
        instance_generator(n_bits, n_objectives, 0, n_bits**2)
        problem = MUBQP(_matrices(stream, n_bits, density), name=name)
        problem.traits = {"family": family, "rho": rho, "objectives": n_objectives, "density": density}
    problem.notes = () if is_published else (_OWN_DRAW,)
    return problem


class _Stream:
    """R's Mersenne Twister, as it was before version 3.6."""

    def __init__(self, seed: int, mixing: np.ndarray) -> None:
        self._mixing = mixing
        scrambled = []
        for _ in range(51 + 624):
            seed = (69069 * seed + 1) % 2**32
            scrambled.append(seed)
        self._twister = np.random.MT19937()
        key = np.array(scrambled[51:], np.uint32)
        self._twister.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": 624}}

    def uniforms(self, count: int) -> np.ndarray:
        return np.asarray(self._twister.random_raw(count) / 2**32)

    def sample(self, items: list[int], count: int) -> list[int]:
        """Without replacement."""
        chosen = []
        for uniform in self.uniforms(count):
            place = int(len(items) * uniform)
            chosen.append(items[place])
            items[place] = items[-1]
            items.pop()
        return chosen

    def correlated(self, count: int) -> np.ndarray:
        """So many rows of uniform numbers, whose columns have the correlation ρ."""
        from scipy.special import ndtr, ndtri

        coarse, fine = self.uniforms(2 * count * len(self._mixing)).reshape(-1, 2).T
        normals = ndtri((np.floor(2**27 * coarse) + fine) / 2**27).reshape(-1, count)
        return np.asarray(ndtr(self._mixing @ normals).T)


def _mixing(rho: float, count: int) -> np.ndarray:
    """V·√L of the covariance, with the eigenvalues L falling. For two objectives or ρ = 0, V is the one that R has."""
    covariance = 2 * np.sin(np.pi * rho / 6)
    if rho == 0:
        return np.array([[0.0, -1.0], [1.0, 0.0]]) if count == 2 else np.eye(count)[::-1]
    if count == 2:
        together = np.array([1, 1]) * np.sqrt((1 + covariance) / 2)
        apart = np.array([-1, 1]) * np.sqrt((1 - covariance) / 2)
        return np.column_stack([together, apart] if rho > 0 else [apart, -together])
    from scipy.linalg import helmert

    lengths = np.array([1 + (count - 1) * covariance] + [1 - covariance] * (count - 1))
    return np.asarray(helmert(count, full=True).T * np.sqrt(lengths.clip(0)))


def _landscape(stream: _Stream, n_bits: int, k: int) -> tuple[np.ndarray, np.ndarray]:
    """The links and the tables."""
    links = [[bit, *stream.sample([other for other in range(n_bits) if other != bit], k)] for bit in range(n_bits)]
    entries = stream.correlated(n_bits * 2 ** (k + 1)).T
    as_in_files = np.char.mod("%.7g", entries).astype(float)
    return np.array([links] * len(entries)), as_in_files.reshape(len(entries), n_bits, -1)


def _matrices(stream: _Stream, n_bits: int, density: float) -> np.ndarray:
    blocks = []
    for done in range(0, n_bits**2, _ROWS_AT_ONCE):
        count = min(_ROWS_AT_ONCE, n_bits**2 - done)
        entries = np.rint(-100 + 200 * stream.correlated(_ROWS_AT_ONCE)[:count])
        is_used = stream.uniforms(count) < density
        blocks.append(np.where(is_used[:, None], entries + 0.0, 0.0))
    return np.concatenate(blocks).reshape(n_bits, n_bits, -1).T
