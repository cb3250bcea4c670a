"""Executors that queue or hang, and worker processes that die."""

import dataclasses
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import ones_and_zeros

import moeadgm_lib as gm
from moeadgm_lib.workers import pools

pytestmark = pytest.mark.slow


def problem_of(function):
    return gm.Problem(function, 12, maximize=True)


def has_ended(pid):
    """Soon; a process that nobody waits for stays as a zombie."""
    for _ in range(1000):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.02)
    return False


def test_time_in_a_process_pools_queue_does_not_count():
    problem = problem_of(lambda bits: (time.sleep(1), bits.sum())[1])
    with ProcessPoolExecutor(2) as pool:
        result = gm.optimize(problem, max_evaluations=4, batch_size=4, workers=pool, timeout=1.9, on_error="record")
    assert result.evaluations == 4
    assert not result.failures


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_run_ends_when_hung_calls_hold_every_thread(asynchronous):
    release, count = threading.Event(), iter(range(99))
    problem = problem_of(lambda bits: (next(count) > 3 and release.wait(100), bits.sum())[1])
    options = {"batch_size": 4, "timeout": 0.3, "max_seconds": 1.5, "on_error": "record", "asynchronous": asynchronous}
    with ThreadPoolExecutor(2) as threads:
        with pytest.warns(UserWarning, match="hold every worker"):
            result = gm.optimize(problem, workers=threads, **options)
        release.set()
    assert (result.stop_reason, result.evaluations, len(result.failures)) == ("workers_hung", 6, 2)
    assert result.feasible


def test_when_one_call_raises_each_finished_call_is_kept_and_counted_once(tmp_path):
    count, begun, finished = iter(range(99)), threading.Barrier(4), []

    def function(bits):
        call = next(count)
        if call < 4:
            begun.wait(100)
        if call == 0:
            raise KeyError("mine")
        time.sleep(0.3)
        finished.append(bits)
        return bits.sum()

    with ThreadPoolExecutor(4) as threads, pytest.raises(KeyError, match="mine") as caught:
        gm.optimize(
            problem_of(function), max_evaluations=50, batch_size=24, workers=threads, checkpoint=tmp_path / "run"
        )
    found = caught.value.partial_result
    assert len(found.evaluated) == gm.load_result(tmp_path / "run").evaluations == len(finished) == 3
    assert found.evaluations == next(count) == 4


def test_a_dead_worker_is_noticed_although_its_child_lives_and_leaks_nothing(tmp_path):
    def function(bits):
        if child := os.fork():
            (tmp_path / str(child)).touch()
            os._exit(7)
        time.sleep(900)

    def count_descriptors(progress):
        counts.append(psutil.Process().num_fds())

    counts, options = [], {"timeout": 100, "on_error": "record", "callback": count_descriptors}
    with pytest.warns(UserWarning, match="died with code 7"):
        result = gm.optimize(problem_of(function), max_evaluations=4, **options)
    assert len(result.failures) == 4
    assert all("WorkerLost" in message for _, message in result.failures)
    assert counts[-1] <= counts[0]
    assert all(has_ended(int(path.name)) for path in tmp_path.iterdir())


HOLDS_THE_GIL = """
import os, moeadgm_lib as gm
def function(bits):
    print(os.getpid(), flush=True)
    return sum(range(10**15))
gm.optimize(gm.Problem(function, 4, maximize=True), max_evaluations=1, timeout=900)
"""


def test_a_killed_run_leaves_no_worker_that_holds_the_gil():
    with subprocess.Popen([sys.executable, "-c", HOLDS_THE_GIL], stderr=subprocess.PIPE) as run:
        worker = int(run.stderr.readline())
        run.kill()
    assert has_ended(worker)


def test_a_path_in_sys_path_and_a_check_that_hangs(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, Path("somewhere")])

    def function(bits):
        if (tmp_path / f"hangs at {bits.sum()}").exists():
            time.sleep(900)
        return bits.sum(), -bits.sum()

    problem = problem_of(function)
    options = {"max_evaluations": 2, "seed": 1, "checkpoint": tmp_path / "run", "timeout": 1}
    first = gm.optimize(problem, initial=[[0] * 12, [1] * 12], **options)
    (tmp_path / "hangs at 0").touch()
    assert gm.optimize(problem, initial=[[0] * 12, [1] * 12], **options) == first
    (tmp_path / "hangs at 12").touch()
    with pytest.raises(ValueError, match=r"no stored value could be checked \(TimeoutError"):
        gm.optimize(problem, initial=[[0] * 12, [1] * 12], **options)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_no_display_can_end_a_run(monkeypatch, capsys):
    problem = problem_of(lambda bits: (bits.sum(), -np.finfo(float).max if bits.sum() > 6 else -bits.sum()))
    assert gm.optimize(problem, gm.ProbeMix(), max_evaluations=60, seed=1, progress=True).evaluations == 60
    assert "front " in capsys.readouterr().err
    monkeypatch.setattr("tqdm.tqdm.set_postfix_str", lambda *arguments: 1 / 0)
    assert gm.optimize(gm.LOTZ(9), max_evaluations=60, progress=True).evaluations == 60


def test_workers_alone_are_all_busy(recwarn):
    all_four = threading.Barrier(4)
    problem = problem_of(lambda bits: (all_four.wait(60), bits.sum())[1])
    with ThreadPoolExecutor(4) as threads:
        assert gm.optimize(problem, max_evaluations=4, workers=threads).evaluations == 4
    options = {"max_evaluations": 12, "seed": 1, "keep_evaluations": True}
    problem = problem_of(lambda bits: bits.sum())
    assert gm.optimize(problem, workers=2, **options) == gm.optimize(problem, batch_size=2, **options)
    assert not recwarn.list


@pytest.mark.before_release
def test_on_dask_a_call_that_hangs_fails_alone(tmp_path, monkeypatch):
    from distributed import Client

    def function(bits):
        (tmp_path / "".join(map(str, bits))).touch()
        while bits.all() and not (tmp_path / "released").exists():
            time.sleep(0.05)
        time.sleep(0.1)
        return bits.sum()

    monkeypatch.setattr(pools, "_START_UP", 0)  # these workers are threads
    with Client(n_workers=2, threads_per_worker=1, processes=False, dashboard_address=None) as client:
        options = {"max_evaluations": 25, "batch_size": 24, "timeout": 1.5, "on_error": "record", "seed": 1}
        result = gm.optimize(problem_of(function), workers=client.get_executor(), initial=[[1] * 12], **options)
        called = len(list(tmp_path.iterdir()))
        (tmp_path / "released").touch()
    assert [string for string, _ in result.failures] == ["1" * 12]
    assert called == result.evaluations == 25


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
    assert len(gm.run_study(problem, workers=1, **options)) == 2
    assert simulator.calls == 150
    for workers, store, way_out in [(2, None, "workers=1"), (2, tmp_path, "version="), (1, tmp_path, "version=")]:
        with pytest.raises(ValueError, match=rf"Simulator.score.*{way_out}"):
            gm.run_study(problem, workers=workers, store=store, **options)
    for version, calls in [(1, 100), (1, 2), (2, 100)]:  # two calls check the stored runs
        simulator.calls = 0
        gm.run_study(
            gm.Problem(simulator.score, 20, maximize=True, version=version), workers=1, store=tmp_path, **options
        )
        assert simulator.calls == calls


@dataclasses.dataclass(frozen=True)
class Frozen(Exception):
    code: int


@pytest.mark.xdist_group("workers")
@pytest.mark.parametrize("workers", [1, 2])
def test_the_users_own_exception_arrives(workers):
    def function(bits):
        raise Frozen(7)

    with pytest.raises(Frozen) as caught:
        gm.optimize(gm.Problem(function, 8, maximize=True), max_evaluations=9, batch_size=2, workers=workers)
    assert caught.value.code == 7
    assert not caught.value.partial_result.feasible
