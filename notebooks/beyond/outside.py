"""Mixed and real problems that others wrote: six of COCO's bbob-biobj-mixint, and four of pymoo's.

A score is the hypervolume of all that was evaluated, as a share of what NSGA-II reaches in 15,000 evaluations.
"""

import json
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import joblib
import moocore
import numpy as np
import pandas as pd

import moeadgm_lib as gm

MARGIN = 0.5  # the reference point lies this share of the long run's range beyond its nadir
_DATA = Path(__file__).parents[2] / "data"
BOXES = json.loads((_DATA / "peers_outside_boxes.json").read_bytes())  # ideal, nadir and volume of that run
NAMES = list(BOXES)
BUDGETS = (50, 100, 300, 1000)  # at which the peers are scored


class Outside:
    """`name` is coco_FUNCTION_VARIABLES, or pymoo's name with an optional -VARIABLES. All objectives are minimised."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.rows: list[list[float]] = []  # of each evaluation: its objectives, and its violation
        if name.startswith("coco"):
            self._open_coco(*name.split("_")[1:])
        else:
            self._open_pymoo(*name.split("-"))

    def _open_coco(self, function: str, size: str) -> None:
        import cocoex

        options = f"dimensions: {size} function_indices: {function}"
        self._suite = cocoex.Suite("bbob-biobj-mixint", "instances: 1", options)
        coco = self._suite[0]
        self._evaluate = lambda x: (np.array(coco(x)), np.zeros(0))
        self.n_integers, self.n_objectives, self.n_constraints = coco.number_of_integer_variables, 2, 0
        self.low, self.high = coco.lower_bounds.copy(), coco.upper_bounds.copy()
        self.low[self.n_integers :], self.high[self.n_integers :] = -5, 5  # where COCO puts the optima

    def _open_pymoo(self, family: str, size: str = "") -> None:
        from pymoo.problems import get_problem

        options = ({"n_var": int(size)} if size else {}) | ({"n_obj": 2} if "wfg" in family else {})
        problem = get_problem(family, **options)
        self._evaluate = lambda x: problem.evaluate(x, return_values_of=["F", "G"])
        self.n_integers, self.n_objectives, self.n_constraints = 0, problem.n_obj, problem.n_ieq_constr
        self.low, self.high = np.array(problem.xl, float), np.array(problem.xu, float)

    def ranges(self) -> dict[str, tuple[Any, Any]]:
        """An integer's ends are ints."""
        kinds = [int if place < self.n_integers else float for place in range(len(self.low))]
        return {f"x{at}": (kind(self.low[at]), kind(self.high[at])) for at, kind in enumerate(kinds)}

    def __call__(self, x: list[float]) -> tuple[Any, Any]:
        """The objectives, and the constraints, which hold where they are at most 0."""
        with np.errstate(all="ignore"):
            answer = self._evaluate(np.array(x, float))
        values, constraints = (np.nan_to_num(part, nan=1e30, posinf=1e30) for part in answer)
        self.rows.append([*values, constraints.clip(0).sum()])
        return values, constraints

    def score(self, evaluations: int) -> float:
        box, rows = BOXES[self.name], np.array(self.rows[:evaluations])
        points = (rows[rows[:, -1] == 0, :-1] - box["ideal"]) / np.subtract(box["nadir"], box["ideal"])
        if not len(points):
            return 0.0
        return moocore.hypervolume(points, ref=[1 + MARGIN] * self.n_objectives) / box["volume"]


def screenmix(outside: Outside, seed: int, budget: int) -> None:
    def function(x: dict[str, float]) -> Any:
        values, constraints = outside(list(x.values()))
        return (values, constraints) if outside.n_constraints else values

    kinds = {int: gm.Integer, float: gm.Real}
    variables = {name: kinds[type(low)](low, high) for name, (low, high) in outside.ranges().items()}
    problem = gm.Problem(function, variables=variables, maximize=False, constraints=bool(outside.n_constraints) or None)
    gm.optimize(problem, max_evaluations=budget, seed=seed, progress=False)


def random(outside: Outside, seed: int, budget: int) -> None:
    rng = np.random.default_rng(seed)
    is_whole = np.arange(len(outside.low)) < outside.n_integers
    for _ in range(budget):
        x = rng.uniform(outside.low, outside.high + is_whole)
        outside(np.where(is_whole, np.floor(x), x).tolist())


def nsga2(outside: Outside, seed: int, budget: int) -> None:
    """pymoo's, with a population of 20 and its operators for reals. Integers are rounded."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.core.repair import Repair
    from pymoo.optimize import minimize

    is_whole = np.arange(len(outside.low)) < outside.n_integers

    class Rounding(Repair):
        def _do(self, problem: Any, rows: Any, **ignored: Any) -> Any:
            return np.where(is_whole, np.rint(rows), rows)

    class Wrapped(ElementwiseProblem):
        def _evaluate(self, x: Any, out: dict[str, Any]) -> None:
            out["F"], constraints = outside(x)
            if outside.n_constraints:
                out["G"] = constraints

    sizes = {"n_var": len(is_whole), "n_obj": outside.n_objectives, "n_ieq_constr": outside.n_constraints}
    problem = Wrapped(**sizes, xl=outside.low - 0.499 * is_whole, xu=outside.high + 0.499 * is_whole)
    minimize(problem, NSGA2(pop_size=20, repair=Rounding()), ("n_evals", budget), seed=seed)


def _optuna(outside: Outside, budget: int, sampler: str, **settings: Any) -> None:
    import optuna

    def function(trial: Any) -> list[float]:
        suggest = {int: trial.suggest_int, float: trial.suggest_float}
        x = [suggest[type(low)](name, low, high) for name, (low, high) in outside.ranges().items()]
        values, constraints = outside(x)
        trial.set_user_attr("constraints", constraints.tolist())
        return values.tolist()

    if outside.n_constraints:
        settings["constraints_func"] = lambda trial: trial.user_attrs["constraints"]
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    directions = ["minimize"] * outside.n_objectives
    study = optuna.create_study(directions=directions, sampler=getattr(optuna.samplers, sampler)(**settings))
    study.optimize(function, n_trials=budget)


def tpe(outside: Outside, seed: int, budget: int) -> None:
    _optuna(outside, budget, "TPESampler", seed=seed, multivariate=True)


def gp(outside: Outside, seed: int, budget: int) -> None:
    """Needs torch, and about a second for each evaluation."""
    _optuna(outside, budget, "GPSampler", seed=seed, deterministic_objective=True)


def _run(search: Any, name: str, seed: int, budgets: list[int]) -> list[tuple[str, int, int, float]]:
    outside = Outside(name)
    search(outside, seed, max(budgets))
    return [(name, seed, budget, outside.score(budget)) for budget in budgets]


def contest(search: Any, names: list[str], seeds: range, budgets: list[int], workers: Any) -> pd.DataFrame:
    if unknown := set(names) - set(NAMES):
        raise ValueError(f"Each of outsiders must be one of {', '.join(NAMES)}, not {min(unknown)!r}.")
    jobs = [joblib.delayed(_run)(search, name, seed, budgets) for name in names for seed in seeds]
    rows = [row for run in joblib.Parallel(workers or -1)(jobs) for row in run]
    return pd.DataFrame(rows, columns=["problem", "seed", "evaluations", "score"])


# Each with the last budget that its time allows
PEERS = {
    "random": (random, 1000),
    "NSGA-II": (nsga2, 1000),
    "TPE": (tpe, 300),
    "GP": (gp, 100),
}


def measure_peers(workers: Any, names: list[str] = NAMES) -> pd.DataFrame:
    """Medians of the seeds 1 to 3, with a column for each peer."""
    if missing := [package for package in ("pymoo", "cocoex", "optuna", "torch") if not find_spec(package)]:
        raise ValueError(f'Measuring the peers again needs {", ".join(missing)}. Run: pip install ".[peers]"')
    medians = {}
    for peer, (search, last) in PEERS.items():
        runs = contest(search, names, range(1, 4), [budget for budget in BUDGETS if budget <= last], workers)
        medians[peer] = runs.groupby(["problem", "evaluations"], sort=False)["score"].median().round(3)
    return pd.DataFrame(medians).reset_index()
