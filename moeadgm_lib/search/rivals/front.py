"""The archive of non-dominated solutions that a rival keeps for itself."""

from typing import Generic, TypeVar

import numpy as np

from ...core.evaluation import Evaluation

Member = TypeVar("Member")


def point_of(evaluation: Evaluation) -> np.ndarray:
    """Its values. An infeasible string gets a point below every feasible one, and lower the more it violates."""
    if evaluation.violation == 0:
        return evaluation.values
    return np.full(len(evaluation.values), -1e150 * (1 + min(evaluation.violation, 1e100)))


class Front(Generic[Member]):
    def __init__(self, n_objectives: int) -> None:
        self.members: list[Member] = []
        self.points = np.zeros((n_objectives, 0))  # a column for each member, which NumPy compares more quickly

    def covering(self, point: np.ndarray) -> int | None:
        """The place of a member that dominates or equals the point."""
        places = np.nonzero((self.points >= point[:, None]).all(axis=0))[0]
        return int(places[0]) if len(places) else None

    def equals(self, place: int, point: np.ndarray) -> bool:
        return bool(self.points[:, place].tolist() == point.tolist())

    def add(self, member: Member, point: np.ndarray) -> None:
        """One that nothing covers. Those that it dominates go."""
        stays = (self.points > point[:, None]).any(axis=0)
        for place in np.flatnonzero(~stays)[::-1].tolist():
            del self.members[place]
        self.members.append(member)
        self.points = np.ascontiguousarray(np.column_stack([self.points[:, stays], point]))
