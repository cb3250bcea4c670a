"""The default search: its models, and what it finds."""

import itertools

import moocore
import numpy as np
import pytest
from helpers import best, python
from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern
from threadpoolctl import threadpool_info, threadpool_limits

import moeadgm_lib as gm
from moeadgm_lib.search.screenmix.acquisition import ExpectedImprovement
from moeadgm_lib.search.screenmix.matern import _Process
from moeadgm_lib.search.screenmix.planning import Goals, plan
from moeadgm_lib.search.screenmix.scales import Scale
from moeadgm_lib.search.screenmix.surrogate import GaussianProcess, Prediction


def test_the_model_finds_a_linear_function_and_doubts_what_it_has_not_seen():
    rng = np.random.default_rng(1)
    strings, slopes, model = (
        rng.integers(0, 2, (80, 12)) * 1.0,
        rng.normal(size=(12, 2)),
        GaussianProcess(12, 2),
    )
    strings[:70, -1], strings[70:, -1] = 0, np.arange(10) >= 5
    model.fit(strings[:70], strings[:70] @ slopes, tune=True)
    means, doubts = model.predict(strings[70:])
    assert means[:5] == pytest.approx(strings[70:75] @ slopes, abs=0.03)
    assert doubts[5:].min() > 10 * doubts[:5].min()


WEIGHTS = np.random.default_rng(1).uniform(1, 10, (40, 2))
LINEAR = gm.Problem(lambda bits: bits @ WEIGHTS, 40, maximize=[True, False])


def volume(front):
    return gm.hypervolume(front, [0, WEIGHTS[:, 1].sum()], maximize=[True, False])


@pytest.mark.slow
def test_the_default_beats_probemix_on_a_small_budget_whichever_way_the_problem_is_written():
    def median(problem, algorithm=None, back=slice(None)):
        return np.median(
            [volume(gm.optimize(problem, algorithm, max_evaluations=100, seed=s).front[:, back]) for s in range(5)]
        )

    plain, swapped = median(LINEAR), gm.Problem(lambda bits: (bits @ WEIGHTS)[::-1], 40, maximize=[False, True])
    assert plain > 1.05 * median(LINEAR, gm.ProbeMix())
    assert median(swapped, back=slice(None, None, -1)) == pytest.approx(plain, rel=0.015)
    assert median(gm.Problem(lambda bits: (1 - bits) @ WEIGHTS, 40, maximize=[True, False])) == pytest.approx(
        plain, rel=0.015
    )


def test_an_earlier_result_teaches_the_model():
    strings = np.random.default_rng(2).integers(0, 2, (60, 40))
    earlier = gm.optimize(LINEAR, initial=strings, max_evaluations=60, keep_evaluations=True)
    taught, fresh = (gm.optimize(LINEAR, max_evaluations=40, seed=1, initial=start) for start in (earlier, None))
    assert taught.evaluations == 40
    assert volume(taught.front) > 1.01 * max(volume(fresh.front), volume(earlier.front))


@pytest.mark.slow
@pytest.mark.before_release
def test_the_default_still_finds_scattered_traps_early():
    counts = []
    for trap in (gm.RandomTrap(100, seed=seed) for seed in range(1, 6)):
        problem = gm.Problem(trap.evaluate, 100, maximize=True)
        counts.append(
            gm.optimize(problem, max_evaluations=4000, seed=len(counts) + 1, target=trap.pareto_front).evaluations
        )
    assert np.median(counts) <= 1700


@pytest.mark.parametrize(
    "rounding", [lambda values: values.astype(np.float32).astype(float), lambda values: values.round(6)]
)
def test_probing_sees_through_rounded_values(rounding):
    trap = gm.BiTrap(50, shuffle=1)
    problem = gm.Problem(lambda bits: rounding(trap.evaluate(bits) / 7), 50, maximize=True)
    front = gm.optimize(problem, gm.ProbeMix(), max_evaluations=1500, seed=1).front
    assert gm.count_optimal(front, rounding(trap.pareto_front / 7)) == 11


@pytest.mark.slow
@pytest.mark.before_release
def test_a_seed_gives_one_run_whatever_blas_does():
    code = "problem = gm.Problem(gm.MUBQP.random(40).evaluate, 40, maximize=True)\n"
    code += "print(gm.optimize(problem, max_evaluations=320, seed=1).to_dict())\n"
    code += "rules = {'constraints': lambda bits: bits.reshape(4, 10).sum(axis=1) * 0.7 - 2.5}\n"
    code += "problem = gm.Problem(gm.MUBQP.random(40).evaluate, 40, maximize=True, **rules)\n"
    code += "print(gm.optimize(problem, max_evaluations=80, seed=1).to_dict())\n"
    code += "from pymoo.problems import get_problem\n"
    code += "print(gm.optimize(get_problem('welded_beam'), max_evaluations=40, seed=1).to_dict())"
    settings = [{"OPENBLAS_CORETYPE": kind, "OPENBLAS_NUM_THREADS": "1"} for kind in ("Nehalem", "Haswell")]
    assert len({python(code, **each).stdout for each in settings}) == 1


def test_the_matern_process_predicts_as_scikit_learns_and_its_gradient_is_right():
    rng = np.random.default_rng(1)
    seen, unseen = rng.random((25, 3)), rng.random((6, 3))
    y, process = np.sin(4 * seen[:, 0]) + seen[:, 1], _Process(3)
    process.tune(seen, y, None)
    process.fit(seen, y)
    *lengths, signal, noise = np.exp(process._parameters)
    theirs = GaussianProcessRegressor(signal * Matern(lengths, nu=2.5), alpha=noise, optimizer=None, normalize_y=True)
    expected = theirs.fit(seen, y).predict(unseen, return_std=True)
    assert np.array(process.predict(unseen)) == pytest.approx(np.array(expected), abs=1e-5)
    assert lengths[2] > 3 * lengths[0], "the third feature is idle"
    at = np.array([0.1, -0.3, 0.5, 0.2, -3])
    slopes = approx_fprime(at, lambda parameters: process._cost(parameters, seen, y)[0], 1e-6)
    assert process._cost(at, seen, y)[1] == pytest.approx(slopes, rel=1e-3)


@pytest.mark.parametrize("n_objectives", [1, 2, 3, 4])
def test_the_expected_improvement_is_the_mean_of_moocores_improvements(n_objectives):
    rng = np.random.default_rng(n_objectives)
    points = rng.random((20, n_objectives))
    front = points[moocore.is_nondominated(points, maximise=True)]
    span = np.maximum(np.ptp(front, axis=0), np.abs(front.max(axis=0) - np.median(points, axis=0)))
    reference = front.min(axis=0) - span
    mean, deviation = np.full((1, n_objectives), 0.85), rng.uniform(0.1, 0.2, (1, n_objectives))
    draws = rng.normal(mean, deviation, (3000, n_objectives))
    volumes = [moocore.hypervolume(np.vstack([front, draw]), ref=reference, maximise=True) for draw in draws]
    gains = volumes - np.float64(moocore.hypervolume(front, ref=reference, maximise=True))
    acquisition = ExpectedImprovement(front, points, 1.0, lambda values: values)
    ours = acquisition.improvement(acquisition.outlook(Prediction(mean, deviation)))
    assert ours == pytest.approx(gains.mean(), abs=4 * gains.std() / len(gains) ** 0.5)


@pytest.mark.parametrize("batch_size", [1, 32])
@pytest.mark.slow
def test_every_size_of_a_subset_is_found_at_any_batch_size(batch_size):
    worth = np.random.default_rng(1).uniform(1, 10, 100)
    variables = {"x": gm.Subset(range(100), size=(1, 10))}
    problem = gm.Problem(lambda x: (worth[x["x"]].sum(), len(x["x"])), variables=variables, maximize=[True, False])
    assert len(gm.optimize(problem, max_evaluations=256, batch_size=batch_size, seed=1).front) >= 9


def median_volume(function, tamed=lambda front: front):
    fronts = [
        gm.optimize(gm.Problem(function, 40, maximize=[True, False]), max_evaluations=100, seed=seed).front
        for seed in range(3)
    ]
    return np.median([volume(tamed(front)) for front in fronts])


@pytest.mark.parametrize("penalty", [1e9, 1e300])
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.slow
def test_a_penalty_does_about_as_well_as_infinity(penalty):
    def failing(value):
        return lambda bits: (-value, value) if bits[:3].all() else bits @ WEIGHTS

    assert median_volume(failing(penalty)) > 0.98 * median_volume(failing(np.inf))


@pytest.mark.slow
def test_the_exponential_of_the_objectives_does_about_as_well():
    wild = median_volume(lambda bits: np.exp(bits @ WEIGHTS / 5), lambda front: 5 * np.log(front))
    assert wild > 0.98 * median_volume(lambda bits: bits @ WEIGHTS)


@pytest.mark.slow
def test_each_rule_is_learned_so_that_the_front_by_brute_force_is_soon_found():
    rng = np.random.default_rng(3)
    worth, rules = rng.integers(1, 50, (16, 2)), rng.integers(-3, 4, (10, 16))
    limits = rules @ rng.integers(0, 2, 16) + 2
    every = np.array(list(itertools.product([0, 1], repeat=16)))
    feasible = every[(every @ rules.T <= limits).all(axis=1)]
    exact = best(feasible @ worth * [1, -1])
    problem = gm.Problem(lambda x: x @ worth * [1, -1], 16, maximize=True, constraints=lambda x: rules @ x - limits)
    front = gm.optimize(problem, max_evaluations=150, seed=1).front
    assert len(feasible) < len(every) / 50
    assert gm.count_optimal(front, exact) >= 0.7 * len(exact) > 3


def test_plans_fill_the_gaps_in_a_front_that_brute_force_gives():
    rng = np.random.default_rng(3)
    worth, rules = rng.integers(1, 50, (16, 2)) * [1, -1], rng.integers(-3, 4, (10, 16))
    limits = rules @ rng.integers(0, 2, 16) + 2
    every = np.array(list(itertools.product([0, 1], repeat=16)))
    feasible = every[(every @ rules.T <= limits).all(axis=1)]
    exact = feasible[moocore.is_nondominated(feasible @ worth, maximise=True)]

    seen = rng.integers(0, 2, (60, 16))
    goals = Goals.fitted(seen, -seen @ worth), Goals.fitted(seen, seen @ rules.T - limits - 0.5)
    known, missing = exact[::2], exact[1::2]
    plans = np.vstack([plan(*goals, known, rng, has_front=True) for _ in range(20)])
    assert len(missing) >= 4
    assert gm.count_optimal(plans @ worth, missing @ worth) >= 0.8 * len(missing)


@pytest.mark.parametrize("n_objectives", [1, 3])
def test_rules_on_two_subsets_of_limited_size(n_objectives):
    worth = np.random.default_rng(0).integers(1, 30, (12, 3))[:, :n_objectives]

    def excesses(x):
        return len(set(x["a"]) & set(x["b"])), sum(x["a"]) - 12, -1

    def function(x):
        return worth[x["a"]].sum(axis=0) + 2 * worth[x["b"]].sum(axis=0)

    variables = {"a": gm.Subset(range(12), size=3), "b": gm.Subset(range(12), size=(1, 2))}
    pairs = itertools.product(itertools.combinations(range(12), 3), itertools.combinations(range(12), 2))
    every = [{"a": list(a), "b": list(b)} for a, b in pairs]
    exact = best(np.array([function(x) for x in every if max(excesses(x)) <= 0]))
    problem = gm.Problem(function, variables=variables, maximize=True, constraints=excesses)
    front = gm.optimize(problem, max_evaluations=250, seed=1).front
    assert gm.count_optimal(front, exact) >= 0.6 * len(exact)


@pytest.mark.slow
def test_a_hundred_constraints_on_reals():
    angles = np.linspace(0, np.pi / 2, 100)
    sides = np.column_stack([np.cos(angles), np.sin(angles)])  # of a quarter of the unit disc
    variables = {"x": gm.Real(0, 3, count=2)}
    problem = gm.Problem(lambda x: x["x"], variables=variables, maximize=True, constraints=lambda x: sides @ x["x"] - 1)
    front = gm.optimize(problem, max_evaluations=80, seed=1).front
    assert gm.hypervolume(front, [0, 0], maximize=True) > 0.9 * np.pi / 4


def test_dependencies_are_drawn_by_variable_or_said_to_be_none():
    variables = {name: gm.Integer(0, 7) for name in ("a", "$b$", "c")}
    problem = gm.Problem(lambda x: (x["a"] ^ x["$b$"], x["c"] - x["a"]), variables=variables, maximize=True)
    learned = gm.optimize(problem, gm.PAPER_VARIANTS["Tree"], generations=2, seed=1).plot_dependencies()
    assert [label.get_text() for label in learned.get_yticklabels()] == list(variables)
    nothing = gm.optimize(problem, max_evaluations=12, seed=1).plot_dependencies()
    assert not nothing.images
    assert "learned no dependencies" in nothing.texts[0].get_text()


def test_a_plain_cost_that_comes_near_zero_keeps_its_scale():
    shares = np.linspace(0, 1, 30)
    values = -np.column_stack([np.cos(shares * np.pi / 2), np.exp(20 * shares)])  # the cosine ends at 6e-17
    assert [axis.sign for axis in Scale.identity(2).refitted(values).axes] == [0, -1]


@pytest.mark.slow
def test_a_dear_choice_that_is_on_the_front_is_no_failure():
    def cost_and_error(x):
        is_gpu = x["device"] == "gpu"
        error = (x["rate"] - 0.3) ** 2 + 0.3 * (1 - x["size"]) + (0.02 if is_gpu else 0.3)
        return (200 if is_gpu else 1) * (0.8 + 0.4 * x["size"]), error

    variables = {"device": gm.Choice(["a", "b", "c", "gpu"]), "rate": gm.Real(0, 1), "size": gm.Real(0, 1)}
    problem = gm.Problem(cost_and_error, variables=variables, maximize=False, names=["cost", "error"])
    result = gm.optimize(problem, max_evaluations=100, seed=1)
    assert result.front[:, 1].min() < 0.025, "the least error is 0.02"
    assert result.importance().loc["device", "cost"] > 0.85


@pytest.mark.parametrize(
    ("far_rows", "are_failures"),
    [
        ([[-300, 0.1], [-300, 0.2]], True),  # one number, which gains nothing
        ([[-1e9, 5]], True),
        ([[-300, -400], [-350, -500]], True),
        ([[-300, 5], [-300, 0.1]], False),  # on the front
        ([[-300, 0.1], [-350, 0.2]], False),  # it may yet get there
    ],
)
def test_which_far_values_are_failures(far_rows, are_failures):
    ordinary = np.random.default_rng(0).uniform(0.5, 1, (20, 2))
    values = np.vstack([ordinary, far_rows])
    scale = Scale.identity(2).refitted(values)
    assert scale.is_ordinary(values).tolist() == [True] * 20 + [not are_failures] * len(far_rows)


def test_the_model_has_one_thread_and_the_users_function_has_them_all(monkeypatch):
    threads = {"model": set(), "function": set()}
    fit = GaussianProcess.fit

    def note_threads(part):
        threads[part].update(each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas")

    def watched_fit(*arguments, **options):
        note_threads("model")
        fit(*arguments, **options)

    def function(bits):
        note_threads("function")
        return bits[:10].sum(), 20 - bits.sum()

    monkeypatch.setattr(GaussianProcess, "fit", watched_fit)
    with threadpool_limits(2, user_api="blas"):
        gm.optimize(gm.Problem(function, 20, maximize=True), gm.ScreenMix(), max_evaluations=25, seed=1)
    assert threads == {"model": {1}, "function": {2}}
