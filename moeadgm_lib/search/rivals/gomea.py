"""MO-GOMEA (Luong, La Poutré and Bosman, 2018). This is our implementation, from a description, and not theirs."""

import itertools
import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import checks
from ...core.evaluation import Evaluation
from ...core.search import Search, Steps
from .clusters import clustered, linkage_tree
from .front import Front, point_of

_FIRST_SIZE = 8
_MOST_POPULATIONS = 20


class Solution(NamedTuple):
    string: int  # with bit 0 lowest, so that copying a group takes one step
    point: list[float]


class Offer(NamedTuple):
    """How a new solution stands to the archive."""

    solution: Solution
    is_dominated: bool
    is_new_point: bool


@dataclass
class Population:
    solutions: list[Solution]
    n_clusters: int
    steps: int = 1
    idle_generations: int = 0  # in which the archive's front has not changed
    changes_seen: int = -1


Mixing = Generator[np.ndarray, Evaluation, Solution]


@dataclass
class MOGOMEA(Search):
    """Ever larger populations take turns. Each is clustered, and its strings are mixed along a linkage tree.

    As in the authors' default, there is no mutation, and no population is ever stopped. The archive is never thinned.
    """

    def population(self, n_bits: int, n_objectives: int) -> int:
        checks.fits_in_memory(80 * n_bits**2, f"A linkage tree of {n_bits:,} bits", "Use another search.")
        return 1

    def steps(self, n_bits: int, n_objectives: int, rng: np.random.Generator) -> Steps:
        self.n_bits = n_bits
        self.rng = rng
        self.archive = Front[Solution](n_objectives)
        self.changes = 0  # of the archive's front
        for start in self.starts:
            self.offer(start)
        populations: list[Population] = []
        while True:
            for number in range(_MOST_POPULATIONS):
                if number < len(populations):
                    yield from self.generation(populations[number])
                else:
                    first = yield rng.integers(0, 2, (_FIRST_SIZE * 2**number, n_bits))
                    solutions = [self.offer(evaluation).solution for evaluation in first]
                    populations.append(Population(solutions, n_clusters=n_objectives + 1 + number))
                if populations[number].steps % 2:
                    break

    def generation(self, population: Population) -> Steps:
        old = population.solutions
        is_idle = population.changes_seen == self.changes
        population.idle_generations = population.idle_generations + 1 if is_idle else 0
        population.changes_seen = self.changes
        is_stuck = population.idle_generations > 1 + math.floor(math.log10(len(old)))

        clusters = clustered(np.array([each.point for each in old]), population.n_clusters, self.rng)
        strings = np.array([self.bits_of(each.string) for each in old])
        trees = [linkage_tree(strings[rows], self.rng) for rows in clusters.members]
        donors = [[old[row].string for row in rows] for rows in clusters.members]
        new = []
        for solution, cluster in zip(old, clusters.of_string, strict=True):
            objective = clusters.extreme_in.get(cluster)
            mixed = yield from self.mix(solution, trees[cluster], donors[cluster], objective)
            if mixed is solution or is_stuck:
                mixed = yield from self.force_improvement(mixed, trees[cluster], objective)
            new.append(mixed)
        population.solutions = new
        population.steps += 1

    def mix(self, solution: Solution, groups: list[int], donors: list[int], objective: int | None) -> Mixing:
        """Gene-pool optimal mixing. An extreme cluster has an `objective`, and cares for that alone."""
        for group, donor in self.draws(groups, donors):
            changed = (solution.string ^ donor) & group
            if not changed:
                continue
            offer = self.offer((yield self.bits_of(solution.string ^ changed)))
            if objective is None:
                is_kept = _covers(offer.solution, solution) or not offer.is_dominated
            else:
                is_kept = offer.solution.point[objective] >= solution.point[objective]
            if is_kept:
                solution = offer.solution
        return solution

    def force_improvement(self, solution: Solution, groups: list[int], objective: int | None) -> Mixing:
        """Mix with the archive until the first real gain. With none, become one of its members."""
        elite = self.archive.members
        if objective is not None:
            elite = [elite[self.archive.points[objective].argmax()]]
        for group, donor in self.draws(groups, [member.string for member in elite]):
            changed = (solution.string ^ donor) & group
            if not changed:
                continue
            offer = self.offer((yield self.bits_of(solution.string ^ changed)))
            child = offer.solution
            if objective is None:
                is_gain = offer.is_new_point or (_covers(child, solution) and child.point != solution.point)
            else:
                is_gain = child.point[objective] > solution.point[objective]
            if is_gain:
                return child
        return elite[self.rng.integers(len(elite))]

    def draws(self, groups: list[int], donors: Sequence[int]) -> Iterator[tuple[int, int]]:
        """The groups in random order, each with a random donor."""
        order = self.rng.permutation(len(groups)).tolist()
        picks = self.rng.integers(len(donors), size=len(groups)).tolist()
        return ((groups[place], donors[pick]) for place, pick in zip(order, picks, strict=True))

    def offer(self, evaluation: Evaluation) -> Offer:
        point = point_of(evaluation)
        string = int.from_bytes(np.packbits(evaluation.bits, bitorder="little").tobytes(), "little")
        solution = Solution(string, point.tolist())
        place = self.archive.covering(point)
        if place is None:
            self.archive.add(solution, point)
            self.changes += 1
            return Offer(solution, is_dominated=False, is_new_point=True)
        held = self.archive.members[place]
        is_tie = held.point == solution.point
        if is_tie and held.string != string and self.room(string, place) > self.room(held.string, place):
            self.archive.members[place] = solution
        return Offer(solution, is_dominated=not is_tie, is_new_point=False)

    def room(self, string: int, place: int) -> int:
        """The Hamming distance to the nearest member at another place."""
        others = itertools.chain(self.archive.members[:place], self.archive.members[place + 1 :])
        return min(((string ^ other.string).bit_count() for other in others), default=0)

    def bits_of(self, string: int) -> np.ndarray:
        octets = np.frombuffer(string.to_bytes((self.n_bits + 7) // 8, "little"), np.uint8)
        return np.unpackbits(octets, count=self.n_bits, bitorder="little").view(bool)


def _covers(first: Solution, second: Solution) -> bool:
    return all(own >= other for own, other in zip(first.point, second.point, strict=True))
