"""What MOEA/D asks of a model, and the parts that the built-in models share."""

import re
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np

from ... import checks
from ..._kernels import Array, get_bit, inlined, method
from ..._kernels.drawing import CERTAIN, padded
from ...settings import HasSettings


class Neighborhoods(NamedTuple):
    """The population, and who selects from whom."""

    n_bits: int
    strings: Array  # (subproblem, word)
    members: Array  # (subproblem, slot): B(i), nearest first
    first_watcher: Array  # the watchers of subproblem j are rows first_watcher[j] to first_watcher[j + 1]
    watchers: Array  # rows of (i, slot) with members[i, slot] == j
    changes: Array  # room for one string's changes: +1, -1 or 0 for each bit


# The methods that a subclass overrides in plain/. A test keeps the list whole.
PLAIN_STEPS = {
    "steps",
    "decompose",
    "connect",
    "initialize",
    "evolve",
    "schedule",
    "select",
    "learn",
    "sample",
    "report",
}
PLAIN_STEPS |= {"update_ideal", "measure_ranges", "gaps", "score", "beats", "update", "replace"}
PLAIN_STEPS |= {"structure", "least_information", "estimate"}


def refuse_steps(compiled: object, plain_name: str) -> None:
    kind = type(compiled)
    if steps := sorted(name for name in PLAIN_STEPS if callable(getattr(kind, name, None))):
        cause = f"{kind.__name__} is compiled, so its method {steps[0]} would be ignored."
        raise ValueError(f"{cause} Subclass {plain_name} instead, after: from moeadgm_lib import plain")


class Model(HasSettings, checks.Settings, ABC):
    """The settings of a compiled model. Its state is a NamedTuple with the three methods below."""

    @abstractmethod
    def new_state(self, hoods: Neighborhoods) -> Any:
        """The state of every subproblem's model, for a population of all-zero strings."""

    def resolved(self, neighbors: int) -> Self:
        """The same model, with each setting that follows Ts as the number that it stands for."""
        return self


notice = method("notice")  # (hoods, member, flipped): these bits of a member's string have just changed
learn = method("learn")  # (hoods, subproblem, rng)
sample = method("sample")  # (hoods, subproblem, rng, string) -> False if Python must supply the string


def check_prior(name: str, value: object) -> float | str:
    if not isinstance(value, str):
        return checks.real(name, value, 0, 10**6)
    value = value.replace(" ", "")
    rate = re.fullmatch(r"1/(n|\d+(\.\d+)?)", value)
    if not rate or (rate[1] != "n" and float(rate[1]) < 2.1):
        rates = 'a mutation rate of at most 1/2.1, such as "1/22" or "1/n"'
        raise ValueError(f"{name} must be a number r, or {rates}, not {value!r}.")
    return value


def resolve_prior(prior: float | str, neighbors: int) -> float | str:
    """For "1/K", the r at which r / (Ts + 2r) = 1/K: the theorem of section IV-C."""
    return neighbors / (float(prior[2:]) - 2) if isinstance(prior, str) and prior != "1/n" else prior


def prior_table(prior: float | str, most: int, n_bits: int) -> Array:
    """Row `count` holds (a, b) with a + b * ones = (ones + r) / (count + 2r), section IV-C."""
    count = np.arange(most + 1)
    prior = resolve_prior(prior, most)
    r = count / max(n_bits - 2, 1e-9) if isinstance(prior, str) else np.full(most + 1, prior)
    r[0] = 1  # with nothing seen, any prior gives a fair coin
    return np.ceil(np.column_stack([r, np.ones(most + 1)]) * CERTAIN / (count + 2 * r)[:, None]).astype(np.int64)


def new_chances(hoods: Neighborhoods, chance: int) -> Array:
    """For each subproblem and bit."""
    chances = np.zeros((len(hoods.strings), padded(hoods.n_bits)), np.int32)
    chances[:, : hoods.n_bits] = chance
    return chances


def first_chances(prior: float | str, hoods: Neighborhoods) -> tuple[Array, int]:
    """Those of a population with no ones, and what each one adds."""
    with_no_ones, for_each_one = prior_table(prior, hoods.members.shape[1], hoods.n_bits)[-1]
    return new_chances(hoods, with_no_ones), for_each_one


@inlined
def update_tallies(tallies: Array, slot_weights: Array, hoods: Neighborhoods, member: int, flipped: Array) -> None:
    """Keep each subproblem's weighted count of ones up to date, without counting again."""
    if not len(flipped):
        return
    for position in flipped:
        hoods.changes[position] = 2 * get_bit(hoods.strings[member], position) - 1
    changes = hoods.changes[flipped[0] : flipped[-1] + 1]  # a whole stretch goes eight at a time
    for row in range(hoods.first_watcher[member], hoods.first_watcher[member + 1]):
        watcher = hoods.watchers[np.uint64(row)]
        tally = tallies[watcher[0], flipped[0] :]
        weight = slot_weights[watcher[1]]
        for place in range(len(changes)):
            tally[place] += changes[place] * weight
    changes[:] = 0
