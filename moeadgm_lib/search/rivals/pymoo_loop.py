"""One run of pymoo's own loop, on a problem that hands every evaluation to us."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.evaluation import Evaluation
from ...core.search import Steps
from ...storage.fingerprint import partial_fingerprint
from .handover import Ask, as_generator
from .spaces import BitSpace, NumberSpace

_HUGE = 1e30  # for what is infinite, or has failed


@dataclass
class PymooLoop:
    build: Callable[[], Any]  # a new algorithm
    space: BitSpace | NumberSpace
    n_objectives: int
    seed: int
    budget: int | None

    def steps(self, starts: list[Evaluation], *, starts_go_last: bool = False) -> Steps:
        """The starting solutions take places in the first population."""
        questions = as_generator(self.run)
        strings = next(questions)
        known = starts[: len(strings)]
        if starts_go_last:
            evaluations = (yield strings[: len(strings) - len(known)]) + known
        else:
            evaluations = known + (yield strings[len(known) :])
        while True:
            try:
                strings = questions.send(evaluations)
            except StopIteration:
                return
            evaluations = yield strings

    def run(self, ask: Ask) -> None:
        """`ask` takes rows of strings, and returns their evaluations."""
        try:
            algorithm, has_own_end = self._set_up(ask, n_constraints=1)  # which is our total violation
        except AssertionError:
            algorithm, has_own_end = self._set_up(ask, n_constraints=0)
        # Our budget ends the run, and not pymoo's count, since a repeated solution may be free.
        while algorithm.has_next() if has_own_end else not algorithm.termination.force_termination:
            algorithm.next()

    def _set_up(self, ask: Ask, n_constraints: int) -> tuple[Any, bool]:
        algorithm = self.build()  # which says so if pymoo is missing
        from pymoo.core.problem import Problem
        from pymoo.core.termination import NoTermination
        from pymoo.termination.max_eval import MaximumFunctionCallTermination

        has_own_end = _is_users(algorithm.termination)
        if not has_own_end:  # some plan ahead by it
            algorithm.termination = MaximumFunctionCallTermination(self.budget) if self.budget else NoTermination()
        declared = self.space.declared()
        problem = Problem(n_obj=self.n_objectives, n_ieq_constr=n_constraints, callback=_keep_type, **declared)
        problem._evaluate = functools.partial(self._evaluate, ask, type(algorithm).__name__, n_constraints)
        return algorithm.setup(problem, seed=self.seed), has_own_end

    def _evaluate(
        self, ask: Ask, name: str, n_constraints: int, solutions: np.ndarray, out: dict[str, np.ndarray]
    ) -> None:
        strings = self.space.strings_of(solutions)
        evaluations: list[Evaluation] = ask(strings)
        violations = np.array([each.violation for each in evaluations])
        if violations.any() and not n_constraints:
            cause = f"pymoo's {name} takes no constraints, and a solution is infeasible."
            raise ValueError(f"{cause} Give the problem a repair, or use another algorithm.")
        out["F"] = np.nan_to_num(-np.array([each.values for each in evaluations]), nan=_HUGE, posinf=_HUGE)
        if n_constraints:
            out["G"] = np.minimum(violations, _HUGE)
        bits = np.array([each.bits for each in evaluations])
        is_other = (bits != strings).any(axis=1)  # it was repaired, or is a starting solution
        if is_other.any():
            out["X"] = solutions.copy()
            out["X"][is_other] = self.space.solutions_of(bits[is_other])


def _keep_type(solutions: np.ndarray, out: dict[str, np.ndarray]) -> None:
    """pymoo has turned all that a problem returns into floats."""
    if "X" in out:
        out["X"] = out["X"].astype(solutions.dtype)


def _is_users(termination: object) -> bool:
    from pymoo.termination.default import DefaultMultiObjectiveTermination, DefaultSingleObjectiveTermination

    defaults = [None, DefaultMultiObjectiveTermination(), DefaultSingleObjectiveTermination()]
    return partial_fingerprint(termination) not in map(partial_fingerprint, defaults)
