"""The genetic operators of plain MOEA/D."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import checks
from ..._kernels import Array, below, inlined, random_word, uniform
from ..._kernels.drawing import Mutation, mutate, new_mutation
from .model import Model, Neighborhoods


@dataclass(frozen=True, kw_only=True)
class GA(Model):
    """Two parents, uniform crossover and bit flips.

    mutation_rate: the chance of flipping each bit; None is 1/n.
    parents: on another ds try, keep the "same" parents or choose "new" ones.
    global_mating: the chance of taking both parents from the whole population (the paper's footnote 4).
    """

    mutation_rate: float | None = checks.field(None, checks.real, 0, 1)
    parents: str = checks.field("same", checks.choice, ("same", "new"))
    global_mating: float = checks.field(0.0, checks.real, 0, 1)

    def new_state(self, hoods: Neighborhoods) -> "GAState":
        parents = np.zeros((len(hoods.strings), 2), np.uint32)
        mutation = new_mutation(self.mutation_rate, hoods.n_bits)
        return GAState(parents, self.parents == "new", self.global_mating, mutation)


class GAState(NamedTuple):
    parents: Array  # (subproblem, 2)
    new_parents: bool
    global_mating: float
    mutation: Mutation

    def notice(self, hoods: Neighborhoods, member: int, flipped: Array) -> None:
        pass

    def learn(self, hoods: Neighborhoods, subproblem: int, rng: Array) -> None:
        if not self.new_parents:
            _choose_parents(self, hoods, subproblem, rng)

    def sample(self, hoods: Neighborhoods, subproblem: int, rng: Array, string: Array) -> bool:
        if self.new_parents:
            _choose_parents(self, hoods, subproblem, rng)
        mother = hoods.strings[self.parents[subproblem, 0]]
        father = hoods.strings[self.parents[subproblem, 1]]
        for word in range(len(string)):
            # Uniform crossover: each bit is the father's where a coin shows 1, and otherwise the mother's.
            string[word] = mother[word] ^ ((mother[word] ^ father[word]) & random_word(rng))
        mutate(self.mutation, string, hoods.n_bits, rng)
        return True


@inlined
def _choose_parents(state: GAState, hoods: Neighborhoods, subproblem: int, rng: Array) -> None:
    anywhere = state.global_mating > 0 and uniform(rng) < state.global_mating
    count = len(hoods.strings) if anywhere else hoods.members.shape[1]
    first = below(rng, count)
    second = first + 1 + below(rng, count - 1)
    second -= count if second >= count else 0
    state.parents[subproblem, 0] = first if anywhere else hoods.members[subproblem, np.uint64(first)]
    state.parents[subproblem, 1] = second if anywhere else hoods.members[subproblem, np.uint64(second)]
