"""Users' own functions and models, and the options for expensive ones."""

import decimal
import json
import time

import numba
import numpy as np
import pandas as pd
import pytest
from helpers import Counted, as_function, ones_and_zeros, python, same_run

import moeadgm_lib as gm

ALGORITHMS = pytest.mark.parametrize("algorithm", [None, gm.PAPER_VARIANTS["Tree-ds"]], ids=["default", "Tree-ds"])
WEIGHTS = np.random.default_rng(0).integers(1, 50, (2, 24))


def linear(bits):
    return (WEIGHTS[0] * bits).sum(), (WEIGHTS[1] * (1 - bits)).sum() / 2


def at_most_ten(bits):
    return bits.sum() - 10


def clear_first(bits):
    bits[0] = 0
    return bits


@ALGORITHMS
@pytest.mark.slow
def test_plain_vectorised_and_numba_functions_give_one_run(algorithm):
    options, common = {"max_evaluations": 600, "seed": 1, "batch_size": 3}, {"n_bits": 24, "maximize": [True, True]}
    plain = gm.Problem(linear, constraints=at_most_ten, repair=clear_first, **common)
    compiled = gm.Problem(
        numba.njit(linear), constraints=numba.njit(at_most_ten), repair=numba.njit(clear_first), **common
    )
    vectorised = gm.Problem(
        lambda rows: ((rows @ WEIGHTS[0], (1 - rows) @ WEIGHTS[1] / 2), rows.sum(axis=1) - 10),
        constraints=True,
        repair=lambda rows: rows * (np.arange(24) > 0),
        vectorized=True,
        **common,
    )
    expected = gm.optimize(plain, algorithm, **options)
    assert expected.solutions.sum(axis=1).max() == 10
    assert not expected.solutions[:, 0].any()
    assert compiled.kernels().evaluate
    assert compiled.kernels().repair
    assert same_run(gm.optimize(compiled, algorithm, **options), expected)
    assert same_run(gm.optimize(vectorised, algorithm, **options), expected)


@pytest.mark.slow
def test_faults_in_a_numba_function_surface():
    @numba.njit
    def faulty(bits):
        if bits.sum() == 0:
            raise ZeroDivisionError("no ones")
        return np.array([np.nan if bits.sum() == 20 else float(bits.sum())])

    with pytest.raises(ValueError, match=f"for the string {'1' * 20}. NaN"):
        gm.optimize(gm.Problem(faulty, 20, maximize=True), gm.ProbeMix(), max_evaluations=1000, seed=1)
    with pytest.raises(ZeroDivisionError, match="no ones"):
        gm.optimize(gm.Problem(faulty, 20, maximize=False), max_evaluations=1000, seed=1)


@pytest.mark.parametrize(
    "returned",
    [(np.nan, 1), (1, 2, 3), 5, None, ("1", "2"), (1, None), [[1, 2], [3]], {"a": 1}, (np.inf, 0), (1j, 2)],
    ids=repr,
)
def test_a_bad_return_shows_the_string_and_the_value(returned):
    function = Counted(lambda bits: returned if function.calls > 20 else ones_and_zeros(bits))
    with pytest.raises(ValueError, match=r"returned .+ for the string [01]{30}\. ") as caught:
        gm.optimize(gm.Problem(function, 30, maximize=True), max_evaluations=100, seed=1)
    assert repr(returned) in str(caught.value)
    assert caught.value.partial_result.evaluations == function.calls == 21
    assert caught.value.partial_result.feasible


def test_unusual_numbers_are_fine_and_boolean_constraints_are_not():
    assert gm.Problem(lambda bits: (10**30, decimal.Decimal("0.5"), True), 2, maximize=True).evaluate(
        [0, 1]
    ).tolist() == [1e30, 0.5, 1]
    with pytest.raises(ValueError, match="ambiguous"):
        gm.Problem(sum, 2, maximize=True, constraints=lambda bits: bits.sum() < 2).evaluate([0, 1])


@pytest.mark.parametrize("batch_size", [1, 5])
@pytest.mark.slow
def test_changing_the_argument_or_reusing_a_buffer_does_no_harm(batch_size):
    buffer = np.zeros(2)

    def careless(bits):
        buffer[:] = linear(bits)
        bits[:] = 7
        return buffer

    options = {"max_evaluations": 400, "seed": 1, "batch_size": batch_size}
    assert same_run(
        *(gm.optimize(gm.Problem(function, 24, maximize=True), **options) for function in (careless, linear))
    )


@ALGORITHMS
def test_infinity_as_a_penalty(algorithm):
    problem = gm.Problem(lambda bits: (np.inf if bits.sum() < 3 else bits.sum(), -bits.sum()), 10, maximize=False)
    result = gm.optimize(problem, algorithm, max_evaluations=1024, seed=1)
    assert result.front[0].tolist() == [3, -3]
    assert np.isfinite(result.front).all()


@ALGORITHMS
@pytest.mark.slow
def test_the_cache_spares_repeats_unless_it_is_off(algorithm):
    for problem_options, options, repeats in [
        ({}, {}, False),
        ({}, {"cache": False}, True),
        ({"noisy": True}, {}, True),
    ]:
        function = Counted()
        result = gm.optimize(
            gm.Problem(function, 12, maximize=True, **problem_options),
            algorithm,
            max_evaluations=900,
            seed=1,
            **options,
        )
        assert function.calls == result.evaluations == 900
        assert (len(set(function.seen)) < 900) == repeats


def test_workers_take_a_lambda_and_change_nothing():
    scale = 3
    problem = gm.Problem(lambda bits: (scale * bits[:12].sum(), -bits[6:].sum()), 24, maximize=True)
    options = {"max_evaluations": 120, "seed": 1, "batch_size": 6}
    assert gm.optimize(problem, workers=2, **options) == gm.optimize(problem, **options)


@ALGORITHMS
def test_a_callback_a_time_limit_and_a_target_stop_the_run(algorithm):
    for problem in (gm.BiTrap(20), as_function(gm.BiTrap(20))):
        result = gm.optimize(problem, algorithm, seed=1, callback=lambda run: run.evaluations >= 250 and len(run.front))
        assert (result.evaluations, result.stop_reason) == (250, "callback")
    slow = gm.Problem(lambda bits: (time.sleep(0.01), linear(bits))[1], 24, maximize=True)
    result = gm.optimize(slow, algorithm, max_seconds=0.1, max_evaluations=1000)
    assert result.stop_reason == "max_seconds"
    assert 1 <= result.evaluations <= 11
    result = gm.optimize(
        gm.OneMinMax(12), algorithm, max_evaluations=10**5, seed=1, target=[[11, 1]], keep_evaluations=True
    )
    assert result.stop_reason == "target"
    assert result.evaluated["f1"].tolist().index(11) == result.evaluations - 1


@ALGORITHMS
def test_starting_solutions_with_and_without_values(algorithm):
    needle = np.random.default_rng(1).integers(0, 2, 40)
    function = Counted(lambda bits: (float((bits == needle).all()), 0))
    starts = np.array([needle, 1 - needle, needle, np.zeros(40)])
    known = [[np.nan] * 2, [0, 0], [np.nan] * 2, [np.nan] * 2]
    result = gm.optimize(
        gm.Problem(function, 40, maximize=True),
        algorithm,
        max_evaluations=300,
        seed=1,
        initial=starts,
        initial_values=known,
    )
    assert np.array_equal(result.solutions, [needle])
    assert result.evaluations == function.calls == len(set(function.seen)) == 300
    assert (1 - needle).tobytes() not in function.seen


@ALGORITHMS
@pytest.mark.parametrize("fails", [lambda bits: bits[3], lambda bits: True], ids=["sometimes", "always"])
@pytest.mark.filterwarnings("ignore:Every evaluation failed")  # as one case means it to
def test_failed_evaluations_can_be_recorded(algorithm, fails):
    function = Counted(lambda bits: 1 / 0 if fails(bits) else linear(bits))
    result = gm.optimize(
        gm.Problem(function, 24, maximize=True),
        algorithm,
        max_evaluations=400,
        seed=1,
        on_error="record",
        keep_evaluations=True,
    )
    assert result.evaluations == function.calls == len(result.evaluated) == 400
    assert not result.solutions[:, 3].any()
    assert len(result.failures) == sum(bool(fails(np.frombuffer(seen, int))) for seen in function.seen) > 0
    assert "ZeroDivisionError" in result.summary()


@pytest.mark.parametrize("error", [KeyboardInterrupt, KeyError])
def test_an_exception_keeps_its_traceback_and_the_half_finished_batch(error):
    def crash(bits):
        if function.calls == 19:
            raise error
        return ones_and_zeros(bits)

    function = Counted(crash)
    with pytest.raises(error) as caught:
        gm.optimize(gm.Problem(function, 60, maximize=True), max_evaluations=100, seed=1, batch_size=8)
    assert caught.traceback[-1].name == "crash"
    assert caught.value.partial_result.evaluations == 19
    assert set(caught.value.partial_result.front[:, 0]) == {
        np.frombuffer(seen, int).sum() for seen in function.seen[:18]
    }


KILLED = """
import os
def function(bits):
    with open(sys.argv[1], "a") as calls:
        calls.write(".")
    if os.path.getsize(sys.argv[1]) == 130:
        os._exit(9)
    return bits[:20].sum(), -bits[10:].sum()
options = {"checkpoint": sys.argv[2]} if sys.argv[2:] else {}
problem = gm.Problem(function, 30, maximize=True)
print(gm.optimize(problem, max_evaluations=300, seed=1, batch_size=8, **options).to_dict())
"""


@pytest.mark.slow
def test_a_killed_run_loses_only_the_evaluation_in_flight(tmp_path):
    calls, path = tmp_path / "calls", tmp_path / "run.checkpoint"
    assert python(KILLED, calls, path, check=False).returncode == 9
    resumed = python(KILLED, calls, path).stdout
    assert calls.stat().st_size == 300 + 1 + 2, "the budget, the call in flight and two checks"
    assert resumed == python(KILLED, calls).stdout


def test_a_checkpoint_refuses_another_run_and_other_files(tmp_path):
    problem, path = gm.Problem(linear, 24, maximize=True), tmp_path / "run.checkpoint"
    first = gm.optimize(problem, max_evaluations=300, checkpoint=path)
    assert gm.optimize(problem, max_evaluations=300, checkpoint=path) == first, "the drawn seed is kept"
    for other, options, message in [
        (gm.Problem(ones_and_zeros, 24, maximize=True), {}, "another problem, linear"),
        (gm.Problem(ones_and_zeros, 25, maximize=True), {}, "another problem: linear, which has 24 bits"),
        (problem, {"seed": first.seed + 1}, "another seed"),
        (problem, {"algorithm": gm.MOEAD()}, "another algorithm"),
        (problem, {"algorithm": gm.ProbeMix(mixing=False)}, "another algorithm"),
    ]:
        with pytest.raises(ValueError, match=message):
            gm.optimize(other, max_evaluations=400, checkpoint=path, **options)
    (tmp_path / "thesis.txt").write_text("Chapter 1")
    with pytest.raises(ValueError, match="no moeadgm checkpoint"):
        gm.optimize(problem, max_evaluations=10, checkpoint=tmp_path / "thesis.txt")
    assert (tmp_path / "thesis.txt").read_text("utf-8") == "Chapter 1"


def test_a_later_revision_carries_on_from_all_that_a_checkpoint_holds(tmp_path, monkeypatch):
    function, options = Counted(linear), {"seed": 1, "checkpoint": tmp_path / "run", "trust_checkpoint": True}
    problem = gm.Problem(function, 24, maximize=True)
    gm.optimize(problem, max_evaluations=200, **options)
    monkeypatch.setattr(gm.ProbeMix, "REVISION", gm.ProbeMix.REVISION + 1)
    for budget in (300, 400):
        result = gm.optimize(problem, max_evaluations=budget, **options)
        assert result.evaluations == len(set(function.seen)) == budget
    assert function.calls == 400 + 2 * 2, "each resumption checks two"
    header = json.loads((tmp_path / "run").read_bytes().splitlines()[0])
    assert (header["algorithm"]["revision"], header["inherited"]) == (gm.ScreenMix.REVISION + 1, 200)


class Frequencies:
    def learn(self, selected, rng):
        self.chances = (selected.sum(axis=0) + 1) / (len(selected) + 2)

    def sample(self, rng):
        return rng.random(len(self.chances)) < self.chances


def test_a_python_model_does_as_well_as_its_compiled_twin():
    variants = {
        "python": gm.MOEAD(model=Frequencies(), divisions=29),
        "compiled": gm.MOEAD(model=gm.UMDA(), divisions=29),
    }
    study = gm.run_study(
        gm.Knapsack.random(40), variants, runs=8, generations=40, workers=1, progress=False, reference_point=[0, 0]
    )
    ours, theirs = study.groupby("variant")["hypervolume"].mean()
    assert ours == pytest.approx(theirs, rel=0.02)


def test_a_faulty_model_is_named():
    class Short(Frequencies):
        def sample(self, rng):
            return [0, 1]

    with pytest.raises(ValueError, match=r"Short.sample returns must be 10 bits"):
        gm.optimize(gm.BiTrap(10), gm.MOEAD(model=[Frequencies(), Short()]), generations=1)


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_a_result_shows_itself_with_its_names(count):
    names = [f"cost in $ {index} $_" for index in range(count)]
    result = gm.optimize(
        as_function(gm.RMNK.random(12, count, k=1), names=names, maximize=False),
        gm.ProbeMix(),
        max_evaluations=300,
        seed=1,
    )
    assert list(result.to_frame()) == [*names, "bits"]
    assert f"{names[0]} (minimised)" in result.summary()
    ax = result.plot(reference=result.front)
    ax.figure.canvas.draw()
    label = ax.get_xlabel() if count <= 3 else ax.get_xticklabels()[0].get_text()
    gap = " " if count < 3 else "\n"
    assert label == f"{names[0]}{gap}(lower is better)"
    assert result.plot_dependencies().images[0].get_array().sum() == 2 * result.links[:, 2].sum() > 0


@pytest.mark.parametrize("batch_size", [1, 8])
def test_one_number_for_a_whole_batch_is_refused_in_a_dict(batch_size):
    def run(function, **options):
        problem = gm.Problem(function, 8, maximize=True, names=["a", "b"], vectorized=True, **options)
        return gm.optimize(problem, max_evaluations=20, batch_size=batch_size, seed=1)

    def sound(rows):
        return {"a": rows.sum(axis=1), "b": -rows[:, :4].sum(axis=1), "seconds": 0.5}

    assert set(run(sound).to_frame()["seconds"]) == {0.5}
    with pytest.raises(ValueError, match="axis=1"):
        run(lambda rows: sound(rows) | {"b": rows.sum()})
    with pytest.raises(ValueError, match="axis=1"):
        run(sound, constraints=lambda rows: {"size": rows.sum() - 3})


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
    assert study["igd"].tolist() == [0] * 6 + [3, 2, 2]
    assert study["igd_plus"].tolist() == pytest.approx([0] * 6 + [0.3, 0.2, 0.2])  # one point's unit is its size
    assert gm.rank_table(study)["mean_rank"].tolist() == [3.5, 3.5, 8]


@pytest.mark.slow
@pytest.mark.before_release
def test_many_objectives():
    def linear(count):
        return gm.Knapsack(np.random.default_rng(0).normal(size=(count, 60)), np.zeros(60), 1)

    study = gm.run_study(linear(10), runs=1, max_evaluations=100_000, workers=1, progress=False, keep_results=True)
    result = study["result"][0]
    assert len(result.front) <= 2000
    assert result.front_capped
    assert not study["hypervolume_exact"][0]
    with pytest.warns(UserWarning, match="approximated"):
        assert result.hypervolume(study["reference_point"][0]) == study["hypervolume"][0] > 0
    for count, subproblems in [(1, 201), (3, 210)]:
        assert (
            gm.optimize(linear(count), gm.PAPER_VARIANTS["Tree-ds"], generations=2, seed=1).evaluations
            == 3 * subproblems
        )


@pytest.mark.parametrize("kind", [dict, pd.Series, pd.DataFrame])
def test_labelled_values_are_read_by_name(kind):
    def function(bits):
        return kind({"gain": 10 * bits.sum(axis=-1), "cost": bits.sum(axis=-1)})

    options = {"maximize": [False, True], "vectorized": kind is pd.DataFrame}
    problem, expected = gm.Problem(function, 2, names=["cost", "gain"], **options), [[0, 0], [1, 10], [2, 20]]
    assert gm.optimize(problem, max_evaluations=4).front.tolist() == expected
    optimizer = gm.Optimizer(problem, max_evaluations=4)
    while not optimizer.done:
        bits = optimizer.ask() if kind is pd.DataFrame else optimizer.ask()[0]
        optimizer.tell(bits, function(bits))
    assert optimizer.result().front.tolist() == expected
    with pytest.raises(ValueError, match="have no 'profit'"):
        gm.optimize(gm.Problem(function, 2, names=["cost", "profit"], **options), max_evaluations=4)


@pytest.mark.parametrize("names", [None, ["price", "profit"]])
def test_a_dict_that_names_no_objective_asks_for_names(names):
    problem = gm.Problem(lambda bits: {"gain": 1, "cost": 2}, 2, maximize=True, names=names)
    with pytest.raises(ValueError, match=r"Say which of \['gain', 'cost'\] are the objectives, with .* names="):
        gm.optimize(problem, max_evaluations=4)
