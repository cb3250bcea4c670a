"""The univariate marginal distribution algorithm, equation 4."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ... import checks
from ..._kernels.drawing import Dice, gather, new_dice, roll
from .model import Model, Neighborhoods, check_prior, first_chances, resolve_prior, update_tallies


@dataclass(frozen=True, kw_only=True)
class UMDA(Model):
    """Each bit is drawn alone, with its frequency among the neighbours.

    prior: r in (ones + r) / (count + 2r), or a rate such as "1/22" or "1/n", for the r that acts as mutation
        at that rate whatever the size of the neighbourhood.
    """

    prior: float | str = checks.field(1.0, check_prior)

    def resolved(self, neighbors: int) -> Self:
        return replace(self, prior=resolve_prior(self.prior, neighbors))

    def new_state(self, hoods: Neighborhoods) -> "UMDAState":
        chances, for_each_one = first_chances(self.prior, hoods)
        return UMDAState(chances, np.full(hoods.members.shape[1], for_each_one), new_dice(hoods.n_bits))


class UMDAState(NamedTuple):
    chances: np.ndarray  # (subproblem, bit)
    slot_weights: np.ndarray
    dice: Dice

    def notice(self, hoods: Neighborhoods, member: int, flipped: np.ndarray) -> None:
        # Equation 4 with its prior: p = (ones + r) / (Ts + 2r). Each changed bit moves it by 1 / (Ts + 2r).
        update_tallies(self.chances, self.slot_weights, hoods, member, flipped)

    def learn(self, hoods: Neighborhoods, subproblem: int, rng: np.ndarray) -> None:
        pass  # `notice` has kept the frequencies current

    def sample(self, hoods: Neighborhoods, subproblem: int, rng: np.ndarray, string: np.ndarray) -> bool:
        roll(self.dice, self.chances[subproblem], rng)
        gather(self.dice, string)
        return True
