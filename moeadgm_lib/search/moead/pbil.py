"""Population-based incremental learning, equation 5."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import checks
from ..._kernels import Array, below
from ..._kernels.drawing import CERTAIN, Dice, Mutation, gather, mutate, new_dice, new_mutation, next_pick, roll
from .model import Model, Neighborhoods, new_chances, update_tallies


@dataclass(frozen=True, kw_only=True)
class PBIL(Model):
    """A vector of probabilities that starts at 0.5 and moves towards the selected strings.

    learning_rate: alpha.
    update: once for "each" neighbour, nearest first; once with their "mean"; or with the "own" solution only.
    mutation: flip the sampled "bits", vary the "vector" each generation, or "none".
    mutation_rate: the chance that a position is mutated; None is 1/n.
    mutation_shift: how far a mutated entry of the vector moves towards a random 0 or 1.
    """

    learning_rate: float = checks.field(0.05, checks.real, 0, 1)
    update: str = checks.field("each", checks.choice, ("each", "mean", "own"))
    mutation: str = checks.field("bits", checks.choice, ("bits", "vector", "none"))
    mutation_rate: float | None = checks.field(None, checks.real, 0, 1)
    mutation_shift: float = checks.field(0.05, checks.real, 0, 1)

    def new_state(self, hoods: Neighborhoods) -> "PBILState":
        neighbors = hoods.members.shape[1]
        # Equation 5 applied to one string after another is a single step towards their weighted sum.
        each = (1 - self.learning_rate) ** np.arange(neighbors)[::-1]
        shares = {"each": each, "mean": np.full(neighbors, 1 / neighbors), "own": np.arange(neighbors) == 0}
        slot_weights = np.rint(shares[self.update] * self.learning_rate * CERTAIN).astype(np.int64)
        return PBILState(
            chances=new_chances(hoods, CERTAIN // 2),
            pulls=new_chances(hoods, 0),
            slot_weights=slot_weights,
            kept=np.float32(max(0, 1 - slot_weights.sum() / CERTAIN)),
            mutates_bits=self.mutation == "bits",
            shift=self.mutation_shift if self.mutation == "vector" else 0.0,
            mutation=new_mutation(self.mutation_rate, hoods.n_bits),
            dice=new_dice(hoods.n_bits),
        )


class PBILState(NamedTuple):
    chances: Array  # (subproblem, bit)
    pulls: Array  # (subproblem, bit): the weighted sum of the neighbours
    slot_weights: Array
    kept: np.float32  # the share of the old vector that survives a generation
    mutates_bits: bool
    shift: float
    mutation: Mutation
    dice: Dice

    def notice(self, hoods: Neighborhoods, member: int, flipped: Array) -> None:
        update_tallies(self.pulls, self.slot_weights, hoods, member, flipped)

    def learn(self, hoods: Neighborhoods, subproblem: int, rng: Array) -> None:
        chances = self.chances[subproblem]
        pulls = self.pulls[subproblem]
        for position in range(len(chances)):
            # Equation 5: p = (1 - α)·p + α·x, for each selected x. `kept` and `pulls` hold those steps as one.
            chances[position] = np.int32(np.float32(chances[position]) * self.kept) + pulls[position]
        while self.shift > 0:
            picked = next_pick(self.mutation, hoods.n_bits, rng)
            if picked < 0:
                break
            # p = p + shift·(coin - p)
            chances[picked] += np.int32(self.shift * (below(rng, 2) * CERTAIN - chances[picked]))

    def sample(self, hoods: Neighborhoods, subproblem: int, rng: Array, string: Array) -> bool:
        roll(self.dice, self.chances[subproblem], rng)
        gather(self.dice, string)
        if self.mutates_bits:
            mutate(self.mutation, string, hoods.n_bits, rng)
        return True
