"""Situations that people have met in similar libraries. Those about notebooks are in test_notebooks.py."""

import errno
import threading

import numpy as np
import pytest
from helpers import Counted, ones_and_zeros, python, same_run
from pymoo.core.problem import ElementwiseProblem

import moeadgm_lib as gm
from moeadgm_lib.history import checkpoint
from moeadgm_lib.storage import files


def test_a_constraint():
    problem = gm.Problem(ones_and_zeros, n_bits=12, maximize=True, constraints=lambda bits: [bits.sum() - 4])
    assert gm.optimize(problem, max_evaluations=3000, seed=1).front.tolist() == [[k, 12 - k] for k in range(5)]
    for algorithm in gm.PAPER_VARIANTS.values():
        result = gm.optimize(problem, algorithm, max_evaluations=3000, seed=1)
        assert result.feasible and result.solutions.sum(axis=1).max() <= 4


def test_a_constraint_that_nothing_meets(tmp_path):
    problem = gm.Problem(ones_and_zeros, n_bits=12, maximize=True, constraints=lambda bits: [bits.sum() + 1])
    result = gm.optimize(problem, max_evaluations=3000, seed=1)
    assert result.front.shape == (0, 2) and result.solutions.shape == (0, 12) and not result.feasible
    assert result.least_violating.tolist() == [0] * 12 and result.least_violation == 1
    assert "No feasible" in result.summary() and "No feasible" in result.plot().get_title() and result.to_frame().empty
    result.save(tmp_path / "result.json")
    loaded = gm.load_result(tmp_path / "result.json")
    assert loaded == result and loaded.front.shape == (0, 2) and loaded.solutions.shape == (0, 12)


class EndsAgree(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=10, n_obj=2, n_eq_constr=1, xl=0, xu=1, vtype=bool)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["H"] = [x[:5].sum(), (~x[5:]).sum()], [int(x[0]) - int(x[-1])]


def test_a_pymoo_problem_with_an_equality():
    assert gm.optimize(EndsAgree(), max_evaluations=2000, seed=1).front.tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize("ds", [False, True])
@pytest.mark.parametrize("model", [gm.GA(), gm.UMDA(), gm.PBIL(), gm.Tree()], ids=lambda model: type(model).__name__)
def test_a_neighbourhood_too_small_or_too_large(model, ds):
    for neighbors in (1, 2):
        assert (
            gm.optimize(gm.BiTrap(10), gm.MOEAD(model=model, neighbors=neighbors, ds=ds), generations=5).evaluations
            == 1206
        )
    function = Counted()
    for neighbors in (0, 100_000):
        with pytest.raises(ValueError, match=r"neighbors .* 1\b.*201"):
            gm.optimize(
                gm.Problem(function, 10, maximize=True),
                gm.MOEAD(model=model, neighbors=neighbors, ds=ds),
                generations=5,
            )
    assert function.calls == 0


def by_ask_and_tell(problem, algorithm, **options):
    optimizer = gm.Optimizer(problem, algorithm, **options)
    while not optimizer.done:
        for bits in optimizer.ask()[::-1]:
            optimizer.tell(bits, problem.function(bits))
    assert optimizer.ask().shape == (0, problem.n_bits)
    return optimizer.result()


@pytest.mark.parametrize("run", [gm.optimize, by_ask_and_tell])
@pytest.mark.parametrize("variant", [None, "Tree-ds"])
@pytest.mark.parametrize(
    ("n_bits", "repair", "points", "calls"), [(3, None, 4, 8), (1, None, 2, 2), (40, np.zeros_like, 1, 1)]
)
@pytest.mark.slow
def test_no_new_string_is_left(run, variant, n_bits, repair, points, calls):
    function = Counted()
    problem = gm.Problem(function, n_bits, maximize=True, repair=repair)
    result = run(problem, gm.PAPER_VARIANTS.get(variant), max_evaluations=10_000, seed=1)
    assert (len(result.front), function.calls, result.stop_reason) == (
        points,
        calls,
        "stalled" if repair else "exhausted",
    )


def test_a_converged_model_stalls():
    result = gm.optimize(
        gm.Problem(ones_and_zeros, 40, maximize=True),
        gm.MOEAD(model=gm.UMDA(prior=0), neighbors=1),
        max_evaluations=10**6,
    )
    assert (result.evaluations, result.stop_reason) == (201, "stalled") and "already knew" in result.summary()


@pytest.mark.parametrize("variant", [None, "GA-ds"])
@pytest.mark.parametrize("options", [{}, {"vectorized": True}, {"vectorized": True, "batch_size": 64}], ids=str)
@pytest.mark.slow
def test_a_budget_that_is_no_multiple_of_the_population(variant, options):
    seen = []

    def function(bits):
        seen.extend(np.atleast_2d(bits).sum(axis=1))
        return np.stack([bits.sum(axis=-1), 40 - bits.sum(axis=-1)], axis=-1)

    def run(budget):
        seen.clear()
        problem = gm.Problem(function, 40, maximize=True, vectorized=options.get("vectorized", False))
        return gm.optimize(
            problem,
            gm.PAPER_VARIANTS.get(variant),
            max_evaluations=budget,
            seed=1,
            batch_size=options.get("batch_size", 1),
        )

    for budget in (1003, 1e3) if variant else (1003, 1e3, 7):
        result = run(budget)
        assert result.evaluations == len(seen) == budget
        assert result.front[:, 0].tolist() == sorted(set(seen))
    for budget, message in [(0, "max_evaluations"), (-5, "max_evaluations"), (2.5, "max_evaluations")] + [
        (7, "201")
    ] * bool(variant):
        with pytest.raises(ValueError, match=message):
            run(budget)
        assert not seen


@pytest.mark.slow
def test_carrying_on_more_than_once(tmp_path):
    path, algorithm = tmp_path / "run.checkpoint", gm.PAPER_VARIANTS["PBIL-ds"]
    code = """
options = {"generations": int(sys.argv[1]), "seed": 1, "checkpoint": sys.argv[2]}
gm.optimize(gm.BiTrap(30), gm.PAPER_VARIANTS["PBIL-ds"], **options).save(sys.argv[3])
"""
    for generations in (10, 20, 30):
        python(code, generations, path, tmp_path / "result.json")
    whole, before = gm.optimize(gm.BiTrap(30), algorithm, generations=30, seed=1), path.read_bytes()
    assert gm.load_result(tmp_path / "result.json") == whole
    assert before.count(b"\n") == 1 + whole.evaluations
    for other in (gm.BiTrap(50), gm.BiTrap(30, shuffle=1)):
        with pytest.raises(ValueError, match="another problem"):
            gm.optimize(other, algorithm, generations=40, seed=1, checkpoint=path)
    assert path.read_bytes() == before


def test_what_the_bits_are():
    kinds = set()

    def function(bits):
        kinds.add((type(bits), bits.dtype.name, bits.shape))
        return sum(bits), (2 * bits - 1).sum(), bits[0] - bits[1]

    problem = gm.Problem(function, 300, maximize=True)
    result = gm.optimize(problem, max_evaluations=50, seed=1, initial=np.ones((1, 300), np.uint8))
    assert problem.evaluate([1] * 300).tolist() == [300, 300, 0]
    assert problem.evaluate(np.zeros(300, bool)).tolist() == [0, -300, 0]
    assert np.array_equal(problem.evaluate(result.solutions[0]), result.front[0])
    assert kinds == {(np.ndarray, "int64", (300,))}


class Simulator:
    def __init__(self):
        self.lock, self.calls = threading.RLock(), 0

    def score(self, bits):
        with self.lock:
            self.calls += 1
        return ones_and_zeros(bits)


def test_a_function_that_cannot_be_pickled(tmp_path):
    simulator, options = Simulator(), {"runs": 2, "max_evaluations": 50, "progress": False}
    problem = gm.Problem(simulator.score, 20, maximize=True)
    result = gm.optimize(problem, max_evaluations=50, seed=1)
    result.save(tmp_path / "result.json")
    assert gm.load_result(tmp_path / "result.json") == result
    assert len(gm.run_study(problem, workers=1, **options)) == 2 and simulator.calls == 150
    for workers, store, way_out in [(2, None, "workers=1"), (2, tmp_path, "version="), (1, tmp_path, "version=")]:
        with pytest.raises(ValueError, match=rf"Simulator.score.*{way_out}"):
            gm.run_study(problem, workers=workers, store=store, **options)
    for version, calls in [(1, 250), (1, 252), (2, 352)]:  # two calls check the stored runs
        gm.run_study(
            gm.Problem(simulator.score, 20, maximize=True, version=version), workers=1, store=tmp_path, **options
        )
        assert simulator.calls == calls


def test_hypervolume_with_mixed_directions():
    points = [(1, 1), (2, 2), (3, 4), (0, 9)]
    problem = gm.Problem(lambda bits: points[bits @ [1, 2]], 2, maximize=[True, False])
    assert gm.hypervolume(points[:3], (0, 5), maximize=[True, False]) == 8
    assert gm.optimize(problem, max_evaluations=10).hypervolume((0, 5)) == 8
    with pytest.warns(UserWarning, match="No point is better"):
        gm.hypervolume(points[:3], (5, 0), maximize=[True, False])
    study = gm.run_study(problem, runs=3, max_evaluations=10, reference_point=(0, 5), workers=1, progress=False)
    assert set(study["hypervolume"]) == {8} and set(study["reference_point"]) == {(0, 5)}
    assert gm.run_study(problem, runs=5, max_evaluations=2, workers=1, progress=False)["reference_point"].nunique() == 1


def test_one_objective():
    problem = gm.Problem(lambda bits: bits.sum(), 10, maximize=True)
    assert gm.optimize(problem, max_evaluations=1000, seed=1).front.tolist() == [[10]]
    assert gm.igd([[8]], [[10]]) == 2
    variants = {name: gm.PAPER_VARIANTS[name] for name in ("GA", "Tree-ds")}
    others = {"poor": [[[7]], [[8]], [[8], [3]]]}
    study = gm.run_study(
        problem, variants, runs=3, generations=20, workers=1, progress=False, other_fronts=others, reference_point=0
    )
    assert study["hypervolume"].tolist() == [10] * 6 + [7, 8, 8]
    assert study["igd_plus"].tolist() == study["igd"].tolist() == [0] * 6 + [3, 2, 2]
    assert gm.rank_table(study)["mean_rank"].tolist() == [3.5, 3.5, 8]


def test_the_disk_fills_during_a_checkpoint(tmp_path, monkeypatch):
    path, function = tmp_path / "run.checkpoint", Counted()
    problem, options = gm.Problem(function, 30, maximize=True), {"max_evaluations": 200, "seed": 1}

    def open_on_full_disk(name, mode):
        if function.calls > 80:
            with open(name, "ab") as file:
                file.write(b'["ab')
            raise OSError(errno.ENOSPC, "No space left on device")
        return open(name, mode)

    with (
        monkeypatch.context() as patch,
        pytest.raises(OSError, match=r"run.checkpoint \(No space.*free some space") as caught,
    ):
        patch.setattr(checkpoint, "open", open_on_full_disk, raising=False)
        gm.optimize(problem, checkpoint=path, **options)
    assert caught.value.partial_result.evaluations == 81
    resumed = gm.optimize(problem, checkpoint=path, trust_checkpoint=True, **options)
    assert function.calls == 201 + 2
    assert (
        resumed
        == gm.optimize(problem, **options)
        == gm.optimize(problem, checkpoint=path, trust_checkpoint=True, **options)
    )


def test_the_disk_fills_during_a_study(tmp_path, monkeypatch):
    def study(runs):
        return gm.run_study(
            gm.BiTrap(10), gm.PAPER_VARIANTS["GA"], runs=runs, generations=2, workers=1, store=tmp_path, progress=False
        )

    def fail(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    first = study(2)
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(files.os, "fsync", fail)
        study(3)
    assert len(list(tmp_path.iterdir())) == len(gm.load_runs(tmp_path)) == 2
    assert study(3)[:2].equals(first)


def test_ask_and_tell_misused():
    problem, options = (
        gm.Problem(ones_and_zeros, 30, maximize=True),
        {"max_evaluations": 300, "seed": 1, "batch_size": 4},
    )
    optimizer = gm.Optimizer(problem, **options)
    asked = optimizer.ask()
    optimizer.tell(asked[2], ones_and_zeros(asked[2]))
    for strings in (asked[2], 1 - asked[0], asked[[0, 0]], asked[[1, 2]]):
        with pytest.raises(ValueError, match=r"tell got the string [01]{30}, which was never asked for or has already"):
            optimizer.tell(strings, problem.evaluate(strings))
    with pytest.raises(ValueError, match="NaN"):
        optimizer.tell(asked[:2], [[1, 2], [np.nan, 2]])
    assert optimizer.evaluations == len(optimizer.result().front) == 1
    assert np.array_equal(optimizer.ask(), asked[[0, 1, 3]])
    while not optimizer.done:
        optimizer.tell(asked := optimizer.ask(), problem.evaluate(asked))
    assert same_run(optimizer.result(), gm.optimize(problem, **options))


def test_generations_with_no_generations():
    result = gm.optimize(gm.BiTrap(50), generations=50, seed=1)
    assert (result.evaluations, result.generations) == (201 * 51, 50)


@pytest.mark.slow
def test_many_objectives():
    def linear(count):
        return gm.Knapsack(np.random.default_rng(0).normal(size=(count, 60)), np.zeros(60), 1)

    study = gm.run_study(linear(10), runs=1, max_evaluations=100_000, workers=1, progress=False, keep_results=True)
    result = study["result"][0]
    assert len(result.front) <= 2000 and result.front_capped and not study["hypervolume_exact"][0]
    with pytest.warns(UserWarning, match="approximated"):
        assert result.hypervolume(study["reference_point"][0]) == study["hypervolume"][0] > 0
    for count, subproblems in [(1, 201), (3, 210)]:
        assert (
            gm.optimize(linear(count), gm.PAPER_VARIANTS["Tree-ds"], generations=2, seed=1).evaluations
            == 3 * subproblems
        )
