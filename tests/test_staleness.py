"""A stored value belongs to the function as it is now, and no paid evaluation is lost."""

import copy
import dataclasses
import functools
import importlib
import os
import pickle
import subprocess
import sys
import threading

import numba
import numpy as np
import pytest
from helpers import Counted, python

import moeadgm_lib as gm
from moeadgm_lib.search.probemix.settings import ProbeMix

MODEL = """
from pathlib import Path
PRICE = {}
def price(bits): return PRICE * bits.sum()
def in_body(bits):
    from .model import price
    return price(bits)
def from_folder(bits): return int(Path("price.txt").read_text()) * bits.sum()
"""


@pytest.fixture
def model(tmp_path, monkeypatch):
    """Call it with a price to write the user's module, and to import or reload it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    (tmp_path / "shop").mkdir()
    (tmp_path / "shop" / "__init__.py").touch()

    def edit(price):
        (tmp_path / "shop" / "model.py").write_text(MODEL.format(price), "utf-8")
        importlib.invalidate_caches()
        return importlib.reload(importlib.import_module("shop.model"))

    yield edit
    del sys.modules["shop.model"], sys.modules["shop"]


def top(function, **options):
    """The best value in each of two runs on 4 bits."""
    options = {"runs": 2, "max_evaluations": 16, "workers": 1, "progress": False, "keep_results": True} | options
    return {run.front[0, 0] for run in gm.run_study(gm.Problem(function, 4, maximize=True), **options)["result"]}


def on_workers(function):
    return gm.optimize(gm.Problem(function, 4, maximize=True), max_evaluations=16, batch_size=4, workers=2).front[0, 0]


@pytest.mark.xdist_group("workers")
@pytest.mark.slow
def test_workers_run_the_present_code_values_and_folder(model, tmp_path, monkeypatch):
    assert top(model(1).price, workers=2, store=tmp_path / "runs") == {4}
    module = model(100)
    assert top(module.price, workers=2, store=tmp_path / "runs") == top(module.price, store=tmp_path / "runs") == {400}
    module.PRICE = 1000
    assert on_workers(module.price) == on_workers(module.in_body) == on_workers(lambda bits: module.price(bits)) == 4000
    for price in ("5", "6"):
        (tmp_path / price).mkdir()
        (tmp_path / price / "price.txt").write_text(price, "utf-8")
        monkeypatch.chdir(tmp_path / price)
        assert on_workers(module.from_folder) == 4 * int(price)
    module.LOCK = threading.Lock()
    with pytest.warns(UserWarning, match="import it from its file"):
        assert on_workers(lambda bits: module.price(bits)) == 400


def through(module_name, bits):
    return sys.modules[module_name].price(bits)


def test_a_study_finds_by_experiment_what_no_fingerprint_shows(model, tmp_path):
    function, store = functools.partial(through, model(1).__name__), tmp_path / "runs"
    assert top(function, store=store) == {4}
    model(100)
    assert top(function, store=store, trust_store=True) == {4}
    with pytest.warns(UserWarning, match="no longer gives the stored values"):
        assert top(function, store=store) == {400}
    assert top(function, store=store) == {400}, "old files stay, and new ones serve"
    assert len(gm.load_runs(store)) == 4, "old files stay, and new ones serve"
    model(1)
    assert top(function, store=store) == {4}
    assert len(gm.load_runs(store)) == 4


def test_the_check_costs_two_calls_and_none_if_noisy(tmp_path, capsys):
    for noisy, most in [(False, 2), (True, 0)]:
        problem = gm.Problem(lambda bits: (print(end="."), bits.sum(), -bits.sum())[1:], 12, maximize=True, noisy=noisy)
        for expected in (8 * 30, most):
            table = gm.run_study(problem, runs=8, max_evaluations=30, workers=1, store=tmp_path, progress=False)
            assert len(capsys.readouterr().out) == expected
            assert set(table["evaluations"]) == {30}


@pytest.mark.xdist_group("workers")
@pytest.mark.slow
def test_a_numba_function_follows_its_globals(tmp_path):
    space = {"numba": numba, "PRICE": 1, "__name__": "__main__"}
    source = "@numba.njit\ndef unit(): return PRICE\n@numba.njit\ndef price(bits): return unit() * bits.sum()"
    exec(source, space)
    assert top(space["price"], store=tmp_path) == {on_workers(space["price"])} == {4}
    space["PRICE"] = 100
    assert top(space["price"], store=tmp_path) == {on_workers(space["price"])} == {400}
    exec(source, space)
    assert top(space["price"], store=tmp_path) == {400}


@dataclasses.dataclass
class Price:
    each: int = dataclasses.field(default=3, metadata={"unit": "€"})

    def __call__(self, bits):
        return self.each * bits.sum()


def test_a_dataclass_can_be_stored(tmp_path):
    assert [top(Price(each), store=tmp_path) for each in (3, 5, 3)] == [{12}, {20}, {12}]


def test_ask_and_tell_across_a_restart(tmp_path):
    def start(name):
        return gm.Optimizer(
            gm.Problem(None, 10, maximize=True, name=name), seed=1, batch_size=3, checkpoint=tmp_path / "run"
        )

    first = start("bridge")
    strings = first.ask()
    first.tell(strings[0], 1)
    with pytest.raises(ValueError, match="another problem, bridge"):
        start("wing")
    first.tell(strings[1], 2)
    second = start("bridge")
    second.tell(strings[2], 3)
    assert second.result().front.tolist() == [[3]]
    assert second.evaluations == 3
    with pytest.raises(ValueError, match="later run has taken over"):
        first.tell(strings[2], 3)


def test_a_second_process_is_locked_out_until_the_first_dies(tmp_path):
    code = "import sys, moeadgm_lib as gm\no = gm.Optimizer(gm.LOTZ(9), checkpoint=sys.argv[1]); input('held\\n')"
    with subprocess.Popen([sys.executable, "-c", code, tmp_path / "run"], stdin=-1, stdout=-1) as holder:
        holder.stdout.readline()
        with pytest.raises(ValueError, match="Another process is using"):
            gm.optimize(gm.LOTZ(9), max_evaluations=10, checkpoint=tmp_path / "run")
        holder.kill()
    assert gm.optimize(gm.LOTZ(9), max_evaluations=10, checkpoint=tmp_path / "run").evaluations == 10
    python("gm.Optimizer(gm.LOTZ(9), checkpoint=sys.argv[1])", tmp_path / "run")  # a finished run lets go


def test_failed_evaluations_can_be_tried_again(tmp_path):
    data = tmp_path / "price"
    problem = gm.Problem(lambda bits: os.stat(data).st_size * bits.sum(), 6, maximize=True)
    options = {"max_evaluations": 20, "on_error": "record", "seed": 1}
    run = functools.partial(gm.optimize, problem, checkpoint=tmp_path / "run", **options)
    study = functools.partial(
        gm.run_study, problem, runs=2, workers=1, store=tmp_path / "runs", progress=False, **options
    )
    with pytest.warns(UserWarning, match="FileNotFoundError.*retry_failures"):
        failed = run().failures
    with pytest.warns(UserWarning, match="2 runs had failed evaluations.*retry_failures"):
        assert study()["failures"].tolist() == [20, 20]
    data.write_bytes(b"1")
    again = run(retry_failures=True, keep_evaluations=True)
    assert not again.failures
    assert sorted(again.evaluated["bits"]) == [bits for bits, _ in failed]
    assert run(max_evaluations=25).evaluations == 25 == len((tmp_path / "run").read_bytes().splitlines()) - 1
    assert study(retry_failures=True)["failures"].tolist() == study()["failures"].tolist() == [0, 0]


def test_a_replay_that_takes_another_path_loses_nothing(tmp_path, monkeypatch):
    function, start = Counted(), ProbeMix.start
    options = {"seed": 1, "checkpoint": tmp_path / "run", "trust_checkpoint": True, "keep_evaluations": True}
    gm.optimize(gm.Problem(function, 30, maximize=True), gm.ProbeMix(), max_evaluations=100, **options)
    monkeypatch.setattr(ProbeMix, "start", lambda self, run, *rest: (run.rng.fill(7), start(self, run, *rest))[1])
    result = gm.optimize(gm.Problem(function, 30, maximize=True), gm.ProbeMix(), max_evaluations=150, **options)
    assert result.evaluations == result.evaluated["bits"].nunique() == 150
    assert function.calls == 150 + 2


def test_kept_evaluations_stay_packed():
    result = gm.optimize(gm.OneMinMax(1000), gm.PAPER_VARIANTS["GA"], generations=4, seed=1, keep_evaluations=True)
    held = sum(part.nbytes for part in vars(result.trace).values() if isinstance(part, np.ndarray))
    assert held < 1005 * 180
    assert np.array_equal(result.trace.bits.sum(axis=1), result.trace.values[:, 0])


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_an_optimizer_is_copied_only_before_its_search_begins(duplicate):
    optimizer = duplicate(gm.Optimizer(gm.Problem(None, 8, maximize=True), seed=1))
    for _ in range(3):
        optimizer.tell(optimizer.ask()[0], 1)
    with pytest.raises(ValueError, match="checkpoint"):
        duplicate(optimizer)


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
