"""Asynchronous runs, workers that die or hang, executors, and watching and choosing."""

import os
import random
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from helpers import ROOT, Counted, best, same_run
from hypothesis import given
from hypothesis import strategies as st

import moeadgm_lib as gm

WEIGHTS = np.random.default_rng(1).integers(1, 30, (16, 2))
SEARCHES = [None, gm.ProbeMix(), gm.MOEAD(model=gm.GA(), divisions=9, neighbors=4, ds=True, ds_compares="objectives")]


def linear(function=lambda bits: bits @ WEIGHTS, **options):
    return gm.Problem(function, 16, maximize=[True, False], names=["gain", "cost"], **options)


@given(
    search=st.sampled_from(SEARCHES), most_out=st.sampled_from([1, 5, 30]), cache=st.sampled_from([None, False, 3]),
    repairs=st.booleans(), seed=st.integers(0, 99),
)  # fmt: skip
@pytest.mark.slow
def test_answers_in_any_order_give_the_front_of_all_that_was_told(search, most_out, cache, repairs, seed):
    rng, problem = (
        random.Random(seed),
        linear(None, repair=(lambda bits: bits & (np.arange(16) < 8)) if repairs else None),
    )
    optimizer, out, told = (
        gm.Optimizer(problem, search, max_evaluations=90, asynchronous=True, cache=cache, seed=seed),
        [],
        [],
    )
    while not optimizer.done:
        out += list(optimizer.ask(rng.randint(not out, most_out - len(out))))
        bits = out.pop(rng.randrange(len(out)))
        told.append(bits)
        optimizer.fail(bits) if bits[:3].all() else optimizer.tell(bits, bits @ WEIGHTS)
    result, good = optimizer.result(), [bits @ WEIGHTS * [1, -1] for bits in told if not bits[:3].all()]
    assert not out
    assert result.evaluations == len(told)
    assert len(told) == 90 or result.stop_reason == "stalled"
    assert np.array_equal(result.front * [1, -1], best(good))
    assert np.array_equal(result.solutions @ WEIGHTS, result.front)
    assert cache is not None or len(np.unique(told, axis=0)) == len(told)


def test_a_solution_of_ones_own_and_generations():
    optimizer = gm.Optimizer(linear(None), max_evaluations=30, asynchronous=True, seed=1)
    for bits in optimizer.ask(3)[:2]:
        optimizer.tell(bits, bits @ WEIGHTS)
    assert len(optimizer.ask(4)) == 4
    optimizer.tell(np.eye(16)[5], [999, 0])
    assert optimizer.result().front.tolist() == [[999, 0]]
    assert optimizer.evaluations == 3
    assert len(optimizer.ask(99)) == 22
    result = gm.optimize(
        gm.BiTrap(20), gm.PAPER_VARIANTS["Tree-ds"], generations=2, asynchronous=True, batch_size=8, seed=1
    )
    assert (result.generations, result.stop_reason) == (2, "generations"), "seven starts came too late for a seat"
    assert result.evaluations == 603 + 7, "seven starts came too late for a seat"


def test_a_slow_evaluation_holds_up_no_other():
    calls, others_done = iter(range(99)), threading.Event()

    def function(bits):
        if (call := next(calls)) == 0:
            assert others_done.wait(100)
        if call == 39:
            others_done.set()
        return bits @ WEIGHTS

    with ThreadPoolExecutor(2) as threads:
        assert gm.optimize(linear(function), max_evaluations=40, workers=threads, asynchronous=True).evaluations == 40


def test_without_asynchronous_any_workers_give_one_run():
    options = {"max_evaluations": 40, "seed": 1, "batch_size": 4}
    with ThreadPoolExecutor(3) as threads:
        runs = [gm.optimize(linear(), workers=workers, **options) for workers in (1, 2, threads)]
    assert same_run(runs[0], runs[1])
    assert same_run(runs[0], runs[2])


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.slow
def test_strings_that_kill_or_hang_their_worker_fail_alone_and_leave_no_process(asynchronous, tmp_path):
    mark = str(tmp_path)  # tells our child from that of a test that runs meanwhile

    def function(bits):
        if bits.sum() == 0:
            os._exit(3)
        if bits.sum() == 16:
            subprocess.run([sys.executable, "-c", "import time; time.sleep(987)", mark])
        return bits @ WEIGHTS

    before, starts = set(psutil.Process().children(recursive=True)), [[0] * 16, [1] * 16, [0, 1] * 8]
    options = {"max_evaluations": 25, "workers": 2, "batch_size": 2, "timeout": 2, "asynchronous": asynchronous}
    result = gm.optimize(linear(function), initial=starts, on_error="record", **options)
    assert result.evaluations == 25
    assert result.failures == [
        ("0" * 16, "WorkerLost: its worker died with code 3"),
        ("1" * 16, "TimeoutError: no answer within 2.0 s"),
    ]
    assert set(psutil.Process().children(recursive=True)) <= before
    assert not any(mark in (each.info["cmdline"] or []) for each in psutil.process_iter(["cmdline"]))
    with pytest.raises(RuntimeError, match="evaluation of the string 0000000000000000"):
        gm.optimize(linear(function), initial=starts[:1], **options)


def test_on_an_executor_a_timeout_abandons_the_call_and_spares_those_that_queue():
    release = threading.Event()
    problem = linear(lambda bits: (release.wait(60 * (bits.sum() == 16)), bits @ WEIGHTS)[1])
    with ThreadPoolExecutor(2) as threads:
        options = {"max_evaluations": 20, "batch_size": 8, "timeout": 1, "on_error": "record"}
        result = gm.optimize(problem, workers=threads, initial=[[1] * 16], **options)
        release.set()
    assert result.evaluations == 20
    assert [bits for bits, _ in result.failures] == ["1" * 16]


@pytest.mark.slow
def test_a_run_on_dask_survives_the_loss_of_a_worker(tmp_path):
    from distributed import Client

    def function(bits, weights=WEIGHTS):
        (tmp_path / str(time.monotonic())).touch()
        if len(list(tmp_path.iterdir())) > 10 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return bits @ weights

    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1") as client:
        result = gm.optimize(
            linear(function), max_evaluations=40, workers=client.get_executor(), batch_size=4, asynchronous=True
        )
    assert (tmp_path / "died").exists()
    assert result.evaluations == 40
    assert not result.failures


KILLED = """
import sys, time, moeadgm_lib as gm
from concurrent.futures import ThreadPoolExecutor
def function(bits):
    print(end=".", flush=True)
    time.sleep(0.02 * bits[:3].sum())
    return bits[:20].sum(), -bits[10:].sum()
problem = gm.Problem(function, 30, maximize=True)
threads = ThreadPoolExecutor(int(sys.argv[2]))
gm.optimize(problem, max_evaluations=90, checkpoint=sys.argv[1], workers=threads, asynchronous=True)
"""


@pytest.mark.slow
def test_a_killed_run_repeats_at_most_what_was_in_flight_and_can_be_watched(tmp_path):
    path, calls, known = tmp_path / "run", 0, 0
    for workers, killed_after in [(4, 3), (3, 31), (5, 20), (2, 999)]:
        with subprocess.Popen([sys.executable, "-c", KILLED, path, str(workers)], stdout=-1) as process:
            calls = len(process.stdout.read(killed_after))
            assert gm.load_result(path).evaluations >= known
            process.kill()
            calls += len(process.stdout.read())
        assert 0 <= calls - (gm.load_result(path).evaluations - known) <= workers + 2, "two are checks"
        known = gm.load_result(path).evaluations
    assert known == gm.load_result(path).evaluated["bits"].nunique() == 90


def test_a_checkpoint_resumes_with_another_batch_size_and_opens_as_a_result(tmp_path):
    function = Counted(lambda bits: bits @ WEIGHTS)
    options = {"seed": 1, "checkpoint": tmp_path / "run", "trust_checkpoint": True}
    for budget, more in [(20, {}), (40, {"batch_size": 4}), (60, {"asynchronous": True}), (70, {})]:
        result = gm.optimize(linear(function), max_evaluations=budget, **options, **more)
        assert result.evaluations == len(set(function.seen)) == budget
    assert function.calls == 70 + 3 * 2, "each resumption checks two"
    opened = gm.load_result(tmp_path / "run")
    assert opened.to_frame().equals(result.to_frame())
    assert opened.hypervolume() == opened.progress()["hypervolume"].iloc[-1]
    released = ROOT / "tests" / "fixtures" / "checkpoint_v1.jsonl"
    with pytest.raises(ValueError, match="Pass maximize="):
        gm.load_result(released)
    assert gm.load_result(released, maximize=True).evaluations == len(released.read_bytes().splitlines()) - 1


def result_of(points):
    problem, strings = linear(None), np.eye(16)[: len(points)]
    return gm.Optimizer(problem, initial=strings, initial_values=points, history=True).result()


def test_picking_and_the_hypervolume_by_hand():
    result = result_of([[0, 0], [60, 1], [80, 5], [100, 10]])
    assert result.pick()["gain"] == 60
    assert result.pick(weights={"gain": 5, "cost": 1})["gain"] == 100
    assert (
        result.pick(weights={"gain": 1}, at_most={"cost": 6})["gain"]
        == 80
        == result.pick(at_least={"gain": 70}, at_most={"cost": 9})["gain"]
    )
    assert result_of([[0, 0], [40, 6], [100, 10]]).pick()["gain"] == 40, "with no knee, the nearest to the ideal"
    assert result.hypervolume() == 10 * 11 + 60 * 10 + 20 * 6 + 20 * 1  # from (-10, 11)
    assert result.plot(mark=True).collections[-1].get_offsets().tolist() == [[60, 1]]
    for options, message in [
        ({"at_most": {"cost": -1}}, "cost 0 to 10"),
        ({"weights": {"price": 1}}, "'gain', 'cost'"),
    ]:
        with pytest.raises(ValueError, match=message):
            result.pick(**options)


def test_progress_is_shown_and_drawn(capsys):
    result = gm.optimize(linear(), max_evaluations=60, seed=1, history=True, progress=True)
    assert f"front {len(result.front)}, hypervolume " in capsys.readouterr().err
    assert result.progress()["hypervolume"].is_monotonic_increasing
    assert result.plot_progress().lines[0].get_ydata()[-1] == result.hypervolume()


def test_evaluating_a_noisy_front_again_removes_its_luck():
    rng = np.random.default_rng(1)
    problem = linear(lambda bits: bits @ WEIGHTS + rng.normal(0, 10, 2), noisy=True)
    lucky = gm.optimize(problem, max_evaluations=200, seed=1)
    fair = lucky.reevaluate(problem, 50)
    luck = [((each.front - each.solutions @ WEIGHTS) * [1, -1]).mean() for each in (lucky, fair)]
    assert luck[0] > 4 > 4 * abs(luck[1])
    assert fair.evaluations == 200 + 50 * len(lucky.front)
