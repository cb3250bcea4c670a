"""A model written in Python. The compiled search pauses whenever it needs a sample."""

import copy as copying
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._kernels import Array, Records, copy, pack, record, unpack
from .base import Model, Neighborhoods


class PythonModel(Protocol):
    def learn(self, selected: Array, rng: np.random.Generator) -> None:
        """`selected` has one row of bits for each neighbour, the subproblem's own first."""

    def sample(self, rng: np.random.Generator) -> ArrayLike:
        """One string."""


class _Request:
    subproblem: int
    must_learn: bool
    answered: bool


class Mailbox(NamedTuple):
    """Stands in for a model's state, and carries requests to Python and strings back."""

    request: Records[_Request]
    string: Array

    def notice(self, hoods: Neighborhoods, member: int, flipped: Array) -> None:
        pass

    def learn(self, hoods: Neighborhoods, subproblem: int, rng: Array) -> None:
        self.request[0].must_learn = True

    def sample(self, hoods: Neighborhoods, subproblem: int, rng: Array, string: Array) -> bool:
        request = self.request[0]
        request.subproblem = subproblem
        if not request.answered:
            return False
        copy(self.string, string)
        request.answered = request.must_learn = False
        return True


def check_model(model: Any) -> None:
    if isinstance(model, type):
        raise ValueError(f"model must be an instance: write {model.__name__}() with the brackets.")
    if isinstance(model, Model) and (hasattr(model, "learn") or hasattr(model, "sample")):
        fix = "Give a class that is no subclass both learn(selected, rng) and sample(rng)."
        raise ValueError(f"{type(model).__name__} is a compiled model, so its own methods would be ignored. {fix}")
    if not isinstance(model, Model) and not all(callable(getattr(model, name, None)) for name in ("learn", "sample")):
        own = "an object with the methods learn(selected, rng) and sample(rng)"
        raise ValueError(f"model must be gm.GA(), gm.UMDA(), gm.PBIL(), gm.Tree(), or {own}, not {model!r}.")


class PythonModels:
    """A copy of the user's model for each subproblem; a list of models is dealt out in turn."""

    def __init__(self, models: tuple[Any, ...], hoods: Neighborhoods, rng: np.random.Generator) -> None:
        self.models = [copying.deepcopy(models[index % len(models)]) for index in range(len(hoods.strings))]
        self.hoods, self.rng = hoods, rng
        self.mailbox = Mailbox(record(_Request), np.zeros_like(hoods.strings[0]))

    def answer(self) -> None:
        request: Any = self.mailbox.request
        subproblem, must_learn, _ = request.item(0)
        model, hoods = self.models[subproblem], self.hoods
        if must_learn:
            model.learn(unpack(hoods.strings[hoods.members[subproblem]], hoods.n_bits), self.rng)
        name = f"What {type(model).__name__}.sample returns"
        self.mailbox.string[:] = pack(checks.one_string(name, model.sample(self.rng), hoods.n_bits))
        request["answered"] = True
