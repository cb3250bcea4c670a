"""Searches on the problems of realistic.py. Each is scored on all that it evaluated, and a repeated string is free."""

import contextlib
from dataclasses import replace
from typing import Any

import joblib
import moocore
import numpy as np
import pandas as pd

import moeadgm_lib as gm
from moeadgm_lib.notebook import load

PATIENCE = 20  # proposals for each evaluation, after which a search that only repeats itself is stopped
TPE_BITS, TPE_EVALUATIONS = 75, 100  # beyond these it takes too long


class Spent(Exception):
    pass


class Door:
    """The one way to the function. It returns the repaired string, its values to be minimised, and its violation."""

    def __init__(self, problem: Any, seed: int, budget: int) -> None:
        self.problem, self.budget, self.rng = problem, budget, np.random.default_rng([seed, 99])
        self.signs, self.rows, self.known, self.calls = np.where(problem.maximize, -1.0, 1.0), [], {}, 0

    def __call__(self, bits: Any) -> tuple[Any, Any, float]:
        problem, bits, self.calls = self.problem, np.array(bits, np.int64), self.calls + 1
        bits = problem.repair(bits) if problem.repair else bits
        if len(self.rows) >= self.budget or self.calls > PATIENCE * self.budget:
            raise Spent
        if problem.noise or bits.tobytes() not in self.known:
            true = self.signs * problem.function(bits)
            seen = true + self.rng.normal(0, problem.noise) if problem.noise else true
            violation = problem.constraints(bits).clip(0).sum() if problem.constraints else 0.0
            self.rows.append([*true, *seen, violation])
            self.known[bits.tobytes()] = bits, seen, violation
        return self.known[bits.tobytes()]

    def typed(self, x: Any) -> tuple[Any, Any, float]:
        kind, count, width = self.problem.native
        if kind == "subset":
            return self(np.isin(np.arange(count), x))
        numbers = np.argsort(x) if kind == "permutation" else np.array(x, np.int64)
        return self((numbers[:, None] >> np.arange(width)[::-1] & 1).ravel())

    def hypervolume(self, evaluations: int) -> float:
        """A noisy run's front is chosen on the values that it saw, and scored on the true ones."""
        rows, m = np.array(self.rows[:evaluations]), len(self.signs)
        rows = rows[rows[:, -1] == 0]
        return (
            self.problem.hypervolume(rows[moocore.is_nondominated(rows[:, m:-1]), :m] * self.signs) if len(rows) else 0
        )


def default(door: Door, seed: int, algorithm: Any = None, initial: Any = None) -> None:
    given = door.problem
    options = {"repair": given.repair, "noisy": bool(given.noise), "constraints": given.constraints}
    problem = gm.Problem(lambda bits: door(bits)[1], given.n_bits, maximize=False, **options)
    gm.optimize(problem, algorithm, max_evaluations=door.budget, seed=seed, initial=initial)


def default_typed(door: Door, seed: int) -> None:
    kind, count, width = door.problem.native
    variable = {
        "integer": lambda: gm.Integer(0, 2**width - 1, count=count),
        "category": lambda: gm.Choice(range(6), count=count),
        "permutation": lambda: gm.Permutation(range(count)),
        "subset": lambda: gm.Subset(range(count), size=width),
    }[kind]()
    problem = gm.Problem(lambda named: door.typed(named["x"])[1], variables={"x": variable}, maximize=False)
    gm.optimize(problem, max_evaluations=door.budget, seed=seed)


def _nsga2(door: Door, seed: int, evaluate: Any, first: Any, top: int, **operators: Any) -> None:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    class Wrapped(ElementwiseProblem):
        def _evaluate(self, x: Any, out: dict[str, Any]) -> None:
            _, out["F"], out["G"] = evaluate(x)

    problem = Wrapped(n_var=first.shape[1], n_obj=len(door.signs), n_ieq_constr=1, xl=0, xu=top)
    minimize(problem, NSGA2(len(first), sampling=first, **operators), ("n_gen", 10**6), seed=seed)


def nsga2(door: Door, seed: int, size: int, *, sparse: bool = False) -> None:
    """pymoo's own. A repaired string takes the place of the one that it proposed."""
    densities = np.linspace(0, 0.5**0.5, size)[:, None] ** 2 if sparse else 0.5
    first = np.random.default_rng(seed).random((size, door.problem.n_bits)) < densities
    default(door, seed, replace(gm.RIVALS["NSGA-II"], pop_size=size), initial=first[: door.budget])


def nsga2_typed(door: Door, seed: int, size: int = 20) -> None:
    """Order crossover and inversion; simulated binary crossover and rounding; or uniform crossover and resetting."""
    from pymoo.core.mutation import Mutation
    from pymoo.operators.crossover import ox, sbx, ux
    from pymoo.operators.mutation import inversion, pm
    from pymoo.operators.repair.rounding import RoundingRepair

    (kind, count, width), rng = door.problem.native, np.random.default_rng(seed)
    top, genes = {"integer": (2**width - 1, count), "category": (5, count), "subset": (count - 1, width)}.get(
        kind, (count - 1, count)
    )

    class Reset(Mutation):
        def _do(self, problem: Any, rows: Any, **ignored: Any) -> Any:
            return np.where(rng.random(rows.shape) < 1 / genes, rng.integers(top + 1, size=rows.shape), rows)

    first, operators = rng.integers(top + 1, size=(size, genes)), (ux.UniformCrossover(), Reset())
    if kind == "permutation":
        first, operators = rng.random(first.shape).argsort(axis=1), (ox.OrderCrossover(), inversion.InversionMutation())
    if kind == "integer":
        operators = (each(eta=3, vtype=float, repair=RoundingRepair()) for each in (sbx.SBX, pm.PM))
    _nsga2(door, seed, door.typed, first, top, **dict(zip(("crossover", "mutation"), operators, strict=True)))


def gsemo(door: Door, seed: int, density: float) -> None:
    default(door, seed, gm.RIVALS["GSEMO"], initial=np.random.default_rng(seed).random(door.problem.n_bits) < density)


def tpe(door: Door, seed: int) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(
        directions=["minimize"] * len(door.signs), sampler=optuna.samplers.TPESampler(seed=seed)
    )
    while True:
        trial = study.ask()
        study.tell(
            trial, list(door([trial.suggest_categorical(str(bit), [0, 1]) for bit in range(door.problem.n_bits)])[1])
        )


# Each with the problems that it suits.
OURS = {
    "ScreenMix": (default, lambda problem: True),
    "ScreenMix, typed": (default_typed, lambda problem: problem.native),
    "ProbeMix": (lambda door, seed: default(door, seed, gm.ProbeMix()), lambda problem: True),
}
THEIRS = {
    "NSGA-II, 100": (lambda door, seed: nsga2(door, seed, 100), lambda problem: True),
    "NSGA-II, 20": (lambda door, seed: nsga2(door, seed, 20), lambda problem: True),
    "NSGA-II, sparse": (lambda door, seed: nsga2(door, seed, 20, sparse=True), lambda problem: problem.subset),
    "NSGA-II, typed": (nsga2_typed, lambda problem: problem.native),
    "GSEMO": (lambda door, seed: gsemo(door, seed, 0.5), lambda problem: True),
    "GSEMO, empty": (lambda door, seed: gsemo(door, seed, 0), lambda problem: problem.subset),
    "TPE": (tpe, lambda problem: problem.n_bits <= TPE_BITS),
}


def _run(name: str, variant: str, seed: int, budgets: list[int]) -> list[tuple[Any, ...]]:
    budgets = [budget for budget in budgets if variant != "TPE" or budget <= TPE_EVALUATIONS]
    door = Door(load("realistic.py").get(name), seed, max(budgets, default=0))
    with contextlib.suppress(Spent):
        (OURS | THEIRS)[variant][0](door, seed)
    return [(name, variant, seed, budget, door.hypervolume(budget)) for budget in budgets]


def contest(searches: dict[str, Any], names: list[str], seeds: range, budgets: list[int], workers: Any) -> pd.DataFrame:
    pairs = [
        (name, variant)
        for name in names
        for variant, (_, suits) in searches.items()
        if suits(load("realistic.py").get(name))
    ]
    runs = joblib.Parallel(workers or -1)(
        joblib.delayed(_run)(*pair, seed, budgets) for pair in pairs for seed in seeds
    )
    return pd.DataFrame(
        [row for run in runs for row in run], columns=["problem", "variant", "seed", "evaluations", "hypervolume"]
    )
