"""How MO-GOMEA splits a population into clusters, and which groups of bits it finds in each."""

from typing import NamedTuple

import numpy as np

_MOST_ROUNDS = 100  # of k-means, which equal points can keep from settling


class Clusters(NamedTuple):
    members: list[np.ndarray]  # they overlap
    extreme_in: dict[int, int]  # by cluster: the one objective that it cares for
    of_string: list[int]  # the cluster within which each string is mixed


def clustered(points: np.ndarray, count: int, rng: np.random.Generator) -> Clusters:
    spans = np.ptp(points, axis=0)
    scaled = (points - points.min(axis=0)) / np.where(spans > 0, spans, 1)
    distances = _distances(scaled, _k_means(scaled, _leaders(scaled, count, rng)))
    nearest = distances.argmin(axis=1)
    size = max(2, 2 * len(points) // count)
    members = [np.lexsort([distances[:, cluster], nearest != cluster])[:size] for cluster in range(count)]
    means = np.array([scaled[rows].mean(axis=0) for rows in members])

    extreme_in: dict[int, int] = {}
    for objective in rng.permutation(points.shape[1]).tolist():
        best_first = np.argsort(-means[:, objective], kind="stable").tolist()
        extreme_in[next(cluster for cluster in best_first if cluster not in extreme_in)] = objective

    lots = np.zeros(distances.shape)
    for cluster, rows in enumerate(members):
        lots[rows, cluster] = 1 + rng.random(len(rows))
    of_string = np.where(lots.any(axis=1), lots.argmax(axis=1), _distances(scaled, means).argmin(axis=1))
    return Clusters(members, extreme_in, of_string.tolist())


def _distances(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Squared, and rounded so that every processor finds the same ties."""
    return ((points[:, None] - centres) ** 2).sum(axis=2).round(12)


def _leaders(points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """The best in a random objective, and then each time the farthest from those chosen."""
    chosen = [points[:, rng.integers(points.shape[1])].argmax()]
    while len(chosen) < count:
        chosen.append(_distances(points, points[chosen]).min(axis=1).argmax())
    return points[chosen]


def _k_means(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    nearest = np.zeros(0, int)
    for _ in range(_MOST_ROUNDS):
        before = nearest
        nearest = _distances(points, centres).argmin(axis=1)
        if np.array_equal(nearest, before):
            break
        for cluster in np.unique(nearest):  # an empty one stays where it is
            centres[cluster] = points[nearest == cluster].mean(axis=0)
    return centres


def linkage_tree(strings: np.ndarray, rng: np.random.Generator) -> list[int]:
    """Every group but the root, as a mask. Bits are merged by the mean of their mutual information."""
    from scipy.cluster.hierarchy import linkage

    order = rng.permutation(strings.shape[1])
    groups = [1 << bit for bit in order.tolist()]
    if len(groups) < 2:
        return groups
    information = _information(strings[:, order]).round(9)
    for first, second, _, _ in linkage(1 - information[np.triu_indices(len(order), 1)], "average").tolist():
        groups.append(groups[int(first)] | groups[int(second)])
    return groups[:-1]


def _information(strings: np.ndarray) -> np.ndarray:
    """Between each two bits. It is not that of plain/, so that an edit of the method leaves its rival alone."""
    from scipy.special import entr

    terms = entr(np.arange(len(strings) + 1) / len(strings))
    sides = [strings.astype(float), 1.0 - strings]
    joint = np.sum([terms[(first.T @ second).astype(int)] for first in sides for second in sides], axis=0)
    return joint.diagonal()[:, None] + joint.diagonal() - joint
