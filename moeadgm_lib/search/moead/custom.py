"""A model written in Python. The compiled search pauses whenever it needs a sample."""

import copy as copying
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ..._kernels import Array, Records, copy, pack, record, unpack
from ...core.python_models import extras_of
from .model import Model, Neighborhoods, refuse_steps


class PythonModel(Protocol):
    @property
    def learn(self) -> Callable[..., None]:
        """learn(selected, rng), where `selected` has one row of bits for each neighbour, the subproblem's own first.

        It also gets those of these keyword arguments that it names:

        values: the neighbours' objectives, row for row, each turned to be maximised.
        scores: their g for this subproblem. Lower is better, and an infeasible one has infinity.
        weights: this subproblem's λ.
        """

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


def check_model(model: object) -> None:
    if isinstance(model, type):
        raise ValueError(f"model must be an instance: write {model.__name__}() with the brackets.")
    if isinstance(model, Model):
        built_in = [each.__name__ for each in type(model).__mro__ if Model in each.__bases__]
        refuse_steps(model, f"plain.{built_in[0]}" if built_in[0] in ("GA", "PBIL", "UMDA") else "plain.Tree")
    if not isinstance(model, Model) and not all(callable(getattr(model, name, None)) for name in ("learn", "sample")):
        own = "an object with the methods learn(selected, rng) and sample(rng)"
        raise ValueError(f"model must be gm.GA(), gm.UMDA(), gm.PBIL(), gm.Tree(), or {own}, not {model!r}.")
    if not isinstance(model, Model):
        extras_of(model)


def has_optional_extras(model: object) -> bool:
    """Whether its `learn` names one as in `scores=None`, with no star before it."""
    if not hasattr(model, "learn") or not extras_of(model):
        return False
    parameters = map(inspect.signature(model.learn).parameters.__getitem__, extras_of(model))
    return any(each.default is not each.empty and each.kind is not each.KEYWORD_ONLY for each in parameters)


class PythonModels:
    """A copy of the user's model for each subproblem; a list of models is dealt out in turn."""

    def __init__(self, models: tuple[Any, ...], hoods: Neighborhoods, rng: np.random.Generator) -> None:
        self.models = [copying.deepcopy(models[index % len(models)]) for index in range(len(hoods.strings))]
        self.extras = [extras_of(model) for model in models]
        self.hoods = hoods
        self.rng = rng
        self.mailbox = Mailbox(record(_Request), np.zeros_like(hoods.strings[0]))

    def answer(self, extras: Callable[[int], dict[str, Array]]) -> None:
        """`extras` gives all that a subproblem's model may ask for."""
        request: Any = self.mailbox.request
        subproblem, must_learn, _ = request.item(0)
        model = self.models[subproblem]
        hoods = self.hoods
        if must_learn:
            wanted = self.extras[subproblem % len(self.extras)]
            offered = extras(subproblem) if wanted else {}
            selected = unpack(hoods.strings[hoods.members[subproblem]], hoods.n_bits)
            model.learn(selected, self.rng, **{name: offered[name] for name in wanted})
        name = f"What {type(model).__name__}.sample returns"
        self.mailbox.string[:] = pack(checks.one_string(name, model.sample(self.rng), hoods.n_bits))
        request["answered"] = True
