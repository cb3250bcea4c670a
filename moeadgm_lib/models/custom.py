"""A model written in Python. The compiled search pauses whenever it needs a sample."""

import copy as copying
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from .._kernels.bitstrings import copy, pack, unpack
from .._kernels.jit import Array, scalars
from .base import Neighborhoods


class Mailbox(NamedTuple):
    """Stands in for a model's state, and carries requests to Python and strings back."""

    request: Array
    string: Array

    def notice(self, hoods: Neighborhoods, member: int, flipped: Array) -> None:
        pass

    def learn(self, hoods: Neighborhoods, subproblem: int, rng: Array) -> None:
        self.request[0].must_learn = 1

    def sample(self, hoods: Neighborhoods, subproblem: int, rng: Array, string: Array) -> bool:
        request = self.request[0]
        request.subproblem = subproblem
        if not request.answered:
            return False
        copy(self.string, string)
        request.answered = request.must_learn = 0
        return True


def check_model(model: Any) -> None:
    if isinstance(model, type):
        raise ValueError(f"model must be an instance: write {model.__name__}() with the brackets.")
    if not hasattr(model, "new_state") and not all(
        callable(getattr(model, name, None)) for name in ("learn", "sample")
    ):
        raise ValueError(
            "model must be gm.GA(), gm.UMDA(), gm.PBIL(), gm.Tree(), or an object with the methods "
            f"learn(selected, rng) and sample(rng), not {model!r}."
        )


class PythonModels:
    """A copy of the user's model for each subproblem; a list of models is dealt out in turn."""

    def __init__(self, models: tuple[Any, ...], hoods: Neighborhoods, rng: np.random.Generator) -> None:
        self.models = [copying.deepcopy(models[index % len(models)]) for index in range(len(hoods.strings))]
        self.hoods, self.rng = hoods, rng
        self.mailbox = Mailbox(scalars("subproblem must_learn answered"), np.zeros_like(hoods.strings[0]))

    def answer(self) -> None:
        subproblem, must_learn, _ = self.mailbox.request.item(0)
        model, hoods = self.models[subproblem], self.hoods
        if must_learn:
            model.learn(unpack(hoods.strings[hoods.members[subproblem]], hoods.n_bits), self.rng)
        name = f"What {type(model).__name__}.sample returns"
        rows = checks.bit_rows(name, model.sample(self.rng), hoods.n_bits)
        if len(rows) != 1:
            raise ValueError(f"{name} must be one string, not {len(rows)}.")
        self.mailbox.string[:] = pack(rows[0])
        self.mailbox.request["answered"] = 1
