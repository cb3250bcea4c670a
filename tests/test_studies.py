import functools
import importlib
import lzma
import subprocess
import sys
import threading
import time
from pathlib import Path

import joblib
import numpy as np
import pytest
from helpers import python

import moeadgm_lib as gm
from moeadgm_lib.storage.fingerprint import fingerprint
from moeadgm_lib.studies import plan

TWO = {name: gm.PAPER_VARIANTS[name] for name in ("GA", "UMDA-ds")}
FIXTURES = Path(__file__).with_name("fixtures")


def study(problem=None, variants=TWO, **options):
    defaults = {"runs": 3, "generations": 5, "workers": 1, "progress": False}
    return gm.run_study(problem or gm.BiTrap(20), variants, **defaults | options)


@pytest.fixture
def computed(monkeypatch):
    """The seeds of the runs that are really computed."""
    seeds = []

    def spy(*arguments, **options):
        seeds.append(options["seed"])
        return gm.optimize(*arguments, **options)

    monkeypatch.setattr(plan, "optimize", spy)
    return seeds


def test_workers_order_and_progress_change_nothing(capsys):
    problems = [gm.BiTrap(20), gm.Problem(lambda bits: (bits.sum(), -bits[:5].sum()), 12, maximize=True)]
    table = study(problems)
    assert len(table) == 12
    assert table.equals(study(problems, workers=2, progress=True))
    assert "12/12" in capsys.readouterr().err
    row = table.iloc[4]
    front = gm.optimize(problems[0], TWO[row["variant"]], generations=5, seed=row["seed"]).front
    assert row["igd"] == gm.igd(front, problems[0].pareto_front)
    assert table["reference"].unique().tolist() == ["exact", "best found"]


def test_only_missing_runs_are_computed(tmp_path, computed):
    study(store=tmp_path, history=True)
    assert study(store=tmp_path, runs=5).equals(study(runs=5))
    assert len(computed) == 6 + 4 + 10


@pytest.mark.parametrize(
    "change",
    [
        {"generations": 6},
        {"seed": 2},
        {"batch_size": 2},
        {"cache": True},
        {"initial": np.ones(20)},
        {"problem": gm.BiTrap(20, shuffle=1)},
        {
            "variants": {
                "GA": gm.MOEAD(model=gm.GA(mutation_rate=0.1)),
                "UMDA-ds": gm.MOEAD(model=gm.UMDA(), neighbors=5),
            }
        },
    ],
    ids=lambda change: next(iter(change)),
)
def test_any_other_setting_is_another_run(tmp_path, computed, change):
    study(store=tmp_path)
    study(store=tmp_path, **change)
    assert len(computed) == 12


@pytest.mark.parametrize(
    ("algorithm", "revised"),
    [(gm.MOEAD(), gm.MOEAD), (gm.ScreenMix(), gm.ScreenMix), (gm.ScreenMix(), gm.ProbeMix)],
    ids=["MOEAD", "ScreenMix", "the ProbeMix in ScreenMix"],
)
def test_an_older_revision_still_opens_and_is_never_mixed_in(tmp_path, computed, monkeypatch, algorithm, revised):
    old = algorithm.describe()["revision"]
    study(gm.BiTrap(5), algorithm, store=tmp_path)
    monkeypatch.setattr(revised, "REVISION", revised.REVISION + 1)
    study(gm.BiTrap(5), algorithm, store=tmp_path)
    assert len(computed) == 6
    assert gm.load_runs(tmp_path)["revision"].value_counts().to_dict() == {old: 3, old + 1: 3}


@pytest.mark.parametrize(
    "damage", [lambda b: b[:-40], lambda b: b"", lambda b: b[:90] + b"x" + b[91:], lambda b: lzma.compress(b"[]")]
)
def test_a_damaged_file_is_named_and_recomputed(tmp_path, computed, damage):
    table = study(store=tmp_path)
    victim = min(tmp_path.iterdir())
    victim.write_bytes(damage(victim.read_bytes()))
    with pytest.warns(UserWarning, match=victim.name):
        assert study(store=tmp_path).equals(table)
    assert study(store=tmp_path).equals(table)
    assert len(computed) == 7


STUDY = """
import sys, moeadgm_lib as gm
options = {"runs": 100, "generations": 250, "workers": 1, "store": sys.argv[1] or None}
print(gm.run_study(gm.BiTrap(50), gm.PAPER_VARIANTS["GA"], **options).to_csv())
"""


@pytest.mark.slow
def test_a_killed_study_resumes_and_two_processes_share_its_store(tmp_path):
    def start():
        return subprocess.Popen(
            [sys.executable, "-c", STUDY, tmp_path], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        )

    doomed = start()
    while len(list(tmp_path.glob("*.xz"))) < 3 and doomed.poll() is None:
        time.sleep(0.01)
    doomed.kill()
    doomed.communicate()
    assert 3 <= len(list(tmp_path.glob("*.xz"))) < 100
    assert [process.communicate()[0] for process in (start(), start())] == [python(STUDY, "").stdout] * 2


@pytest.mark.slow
@pytest.mark.before_release
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_table(tmp_path):
    from distributed import Client, LocalCluster

    problem, options = gm.Knapsack.random(200), {"variants": TWO["GA"], "runs": 60, "generations": 100}
    expected, stored_at_loss = study(problem, **options), []

    def lose_a_worker():
        deadline = time.monotonic() + 200
        while len(list(tmp_path.glob("*.xz"))) < 4 and time.monotonic() < deadline:
            time.sleep(0.01)
        stored_at_loss.append(len(list(tmp_path.glob("*.xz"))))
        next(iter(cluster.workers.values())).process.process._process.kill()

    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        killer = threading.Thread(target=lose_a_worker)
        killer.start()
        table = study(problem, workers=None, store=tmp_path, **options)
        killer.join()
    assert 4 <= stored_at_loss[0] < 60
    assert table.equals(expected)


def define(source):
    namespace = {"__name__": "__main__", "np": np, "functools": functools}
    exec(source, namespace)
    return fingerprint(namespace["f"])


@pytest.mark.parametrize(
    "source",
    [
        "def f(x): return x + {}",
        "A = {}\ndef f(x): return [A for _ in x]",
        "A = np.zeros(5000); A[2500] = {}\ndef f(x): return A @ x",
        "def g(x): return {}\ndef f(x): return g(x) + f(x)",
        "def f(x, a={}): return a",
        "def make(a): return lambda x: a\nf = make({})",
        "f = functools.partial(max, {})",
        "@functools.cache\ndef g(x): return {}\ndef f(x): return g(x)",
        "class C:\n def go(self, x): return self.other()\n def other(self): return {}\nf = C().go",
        "class C:\n def __call__(self, x): return self.a\nf = C(); f.a = dict(b=set([{}, 'x']))",
        "import dataclasses\n@dataclasses.dataclass\nclass C:\n a: int\nc = C({})\ndef f(x): return c.a",
        "import pandas\nT = pandas.DataFrame(dict(a=[{}], b=['x']))\ndef f(x): return T",
        "from sklearn.linear_model import Ridge\nM = Ridge(alpha={})\ndef f(x): return M",
        "import numba\n@numba.njit\ndef f(x): return {}",
    ],
)
def test_a_fingerprint_follows_code_and_captured_values(source):
    assert define(source.format(1)) == define("# moved down\n" + source.format(1)) != define(source.format(2))


def test_a_fingerprint_follows_the_users_own_modules(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    prints = []
    for value in (1, 22):
        (tmp_path / "own_helper.py").write_text(f"def score(x): return {value}")
        sys.modules.pop("own_helper", None)
        importlib.invalidate_caches()
        prints += [
            define("import own_helper\ndef f(x): return own_helper.score(x)"),
            define("def f(x):\n from own_helper import score"),
        ]
    assert len(set(prints)) == 4


def test_a_function_has_one_key_in_every_process_and_after_use(tmp_path):
    code = """
names = {"a", "b", "c"}
problem = gm.Problem(lambda bits: (len(names), bits[0] in {1, 2}), 4, maximize=True)
before = problem.key()
problem.evaluate([0] * 4)
print(before, problem.key())
"""
    assert len({key for seed in "12" for key in python(code, PYTHONHASHSEED=seed).stdout.split()}) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 0}, "runs"),
        ({"workers": 0}, "workers"),
        ({"generations": None}, "stopping rule"),
        ({"variants": {}}, "algorithms is empty"),
        ({"variants": "Tree"}, "PAPER_VARIANTS"),
        ({"max_seconds": 1, "store": "unused"}, "max_seconds"),
        ({"store": __file__}, "folder"),
        ({"reference_point": [0, 0, 0]}, "reference_point"),
        ({"other_fronts": {"x": [[1, 2]]}}, "Each front of x"),
    ],
)
def test_a_bad_study_is_refused_before_any_run(options, message, computed):
    with pytest.raises(ValueError, match=message):
        study(**options)
    assert not computed


def test_version_1_of_each_format_opens_whole(tmp_path):
    result = gm.load_result(FIXTURES / "result_v1.json")
    assert np.array_equal(gm.BiTrap(10).evaluate(result.solutions), result.front)
    assert len(result.evaluated) == 36
    assert np.array_equal(gm.BiTrap(10).evaluate(result.trace.bits), result.trace.values)
    assert result.edge_counts[0].shape == (10, 10)
    assert result.links.shape[1] == 3

    runs = gm.load_runs(FIXTURES / "runs_v1.json.xz")
    assert (runs["revision"].tolist(), runs["evaluations"].tolist()) == ([1], [36])
    assert runs["result"][0] == result

    path = tmp_path / "checkpoint"
    path.write_bytes((FIXTURES / "checkpoint_v1.jsonl").read_bytes())
    resumed = gm.optimize(gm.BiTrap(10), max_evaluations=60, checkpoint=path, keep_evaluations=True)
    assert resumed.evaluations == 60
    assert path.read_bytes().count(b"\n") == 61
    stored = gm.load_result(FIXTURES / "checkpoint_v1.jsonl", maximize=True)
    assert resumed.evaluated[:40].equals(stored.evaluated)


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "result.json").write_text('{"format": "moeadgm-result", "version": 99}')
    with pytest.raises(ValueError, match="Upgrade"):
        gm.load_result(tmp_path / "result.json")
