"""Which of many old solutions a search should start from. Every objective is maximised."""

import moocore
import numpy as np

_MOST_SPREAD = 1000  # of the best, which few populations exceed
_MOST_CANDIDATES = 20_000  # of one front


def best_first(rows: np.ndarray) -> np.ndarray:
    """An order of the rows, each of objectives and a violation, in which any first few make a good population.

    The front comes first, spread from its ends inwards, and then the fronts behind it. Points that are repeated follow
    those, and the infeasible ones are last.
    """
    violations = rows[:, -1]
    feasible = np.flatnonzero(violations == 0)
    _, firsts = np.unique(rows[feasible], axis=0, return_index=True)
    distinct = np.sort(feasible[firsts])
    repeated = np.setdiff1d(feasible, distinct)
    infeasible = np.argsort(violations, kind="stable")[len(feasible) :]
    return np.concatenate([distinct[_by_fronts(rows[distinct, :-1])], repeated, infeasible])


def _by_fronts(points: np.ndarray) -> np.ndarray:
    if len(points) < 2 or points.shape[1] == 1:
        return np.argsort(-points[:, 0], kind="stable")
    ranks = moocore.pareto_rank(points, maximise=True)
    order = np.argsort(ranks, kind="stable")
    done = 0
    while done < min(len(order), _MOST_SPREAD):
        front = order[ranks[order] == ranks[order[done]]][:_MOST_CANDIDATES]
        order[done : done + len(front)] = front[_spread(points[front])]
        done += len(front)
    return order


def _spread(front: np.ndarray) -> np.ndarray:
    """The best in each objective, and then each time the point that is farthest from those before it."""
    ranges = np.ptp(front, axis=0)
    scaled = front / np.where(ranges > 0, ranges, 1)
    ends = front.argmax(axis=0).tolist()
    distances = np.full(len(front), np.inf)
    chosen: list[int] = []
    while len(chosen) < min(len(front), _MOST_SPREAD):
        place = next((end for end in ends if distances[end] >= 0), int(distances.argmax()))
        chosen.append(place)
        distances = np.minimum(distances, ((scaled - scaled[place]) ** 2).sum(axis=1))
        distances[place] = -1
    return np.concatenate([chosen, np.flatnonzero(distances >= 0)])
