"""The plain method, against the compiled one and against values worked out on paper."""

import ast
import dataclasses

import numpy as np
import pytest
from helpers import ROOT, always, as_function, best, same_run
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import mutual_info_score
from test_loop import Shared
from test_models import learn_and_draw, related_strings

import moeadgm_lib as gm
from moeadgm_lib import plain
from moeadgm_lib._kernels.drawing import CERTAIN
from moeadgm_lib.notebook import variants
from moeadgm_lib.plain import models

PUBLISHED = [(reading, name) for reading in ("as_written", "closest") for name in gm.PAPER_VARIANTS]
SMALL = {"divisions": 11, "neighbors": 4}
LIMITED = as_function(gm.BiTrap(15), constraints=lambda bits: [abs(bits.sum() - 5) - 1])


@pytest.mark.parametrize("problem", [gm.BiTrap(15), gm.MUBQP.random(12, 3), gm.Knapsack.random(20), LIMITED], ids=repr)
@pytest.mark.parametrize(
    "options",
    [
        {"ds": False, "ties_replace": False},
        {"ds": False, "ties_replace": True, "max_replacements": 3, "replacement_neighbors": 7},
        {"ds": True, "ties_replace": False},
        {"ds": True, "ties_replace": False, "ds_compares": "objectives", "max_replacements": 1},
        {"ds": True, "ties_replace": False, "scalarization": "weighted_sum"},
    ],
    ids=str,
)
def test_with_one_stream_of_samples_both_methods_evaluate_the_same_strings(problem, options):
    divisions = 8 if len(problem.evaluate(np.zeros(problem.n_bits))) == 2 else 4
    compiled = gm.MOEAD(model=Shared(), neighbors=4, normalize=False, divisions=divisions, **options)
    count = compiled.population(problem.n_bits, problem.n_objectives)
    first = np.random.default_rng(0).integers(0, 2, (count, problem.n_bits))
    settings = {"generations": 20, "seed": 3, "keep_evaluations": True, "cache": False, "initial": first}
    theirs = gm.optimize(problem, compiled, **settings)
    ours = gm.optimize(problem, plain.MOEAD.like(compiled, model=Shared()), **settings)
    assert np.array_equal(ours.trace.bits, theirs.trace.bits)
    assert np.array_equal(ours.trace.generations, theirs.trace.generations)
    assert (ours.stop_reason, ours.generations) == ("generations", 20)


@pytest.mark.slow
@pytest.mark.parametrize("name", gm.PAPER_VARIANTS)
@pytest.mark.parametrize("reading", always(["as_written", "closest"], "closest"))
def test_each_published_variant_finds_as_much_as_the_compiled_one(reading, name):
    """benchmarks/plain.py does this at the paper's size."""
    compiled = dataclasses.replace(gm.READINGS[reading][name], divisions=19, neighbors=6)
    options = {"generations": 12, "workers": 1, "progress": False}
    theirs = gm.run_study(gm.BiTrap(15), compiled, runs=200, **options)
    ours = gm.run_study(gm.BiTrap(15), plain.MOEAD.like(compiled), runs=25, **options)
    for column in ("optimal_points", "igd", "evaluations"):
        error = theirs[column].std() * np.sqrt(1 / 200 + 1 / 25)
        assert abs(ours[column].mean() - theirs[column].mean()) <= 3.5 * error


def plain_model(model):
    return plain.MOEAD.like(gm.MOEAD(model=model)).model


@pytest.mark.parametrize("prior", [0, 1, "1/22"])
def test_umda_has_the_compiled_probabilities(prior):
    selected = related_strings(20, 30, 1)
    model = plain_model(gm.UMDA(prior=prior))
    model.learn(selected, None)
    state, _ = learn_and_draw(gm.UMDA(prior=prior), selected)
    assert model.chances == pytest.approx(state.chances[0, :30] / CERTAIN, abs=1e-5)


def test_pbil_has_the_compiled_probabilities_and_varies_them_as_much():
    selected = related_strings(20, 3000, 2)
    chances = {}
    for rate in (0.0, 0.3):
        compiled = gm.PBIL(mutation="vector", mutation_rate=rate, mutation_shift=0.2)
        model = plain_model(compiled)
        for _ in range(3):
            model.learn(selected, np.random.default_rng(_))
        state, _ = learn_and_draw(compiled, selected, 3, learns_each_time=True)
        chances[rate] = np.array([model.chances, state.chances[0, :3000] / CERTAIN])
    assert chances[0][0] == pytest.approx(chances[0][1], abs=1e-5)
    ours, theirs = np.abs(chances[0.3] - chances[0]).mean(axis=1)
    assert ours == pytest.approx(theirs, rel=0.12)


@given(seed=st.integers(0, 999), threshold=st.sampled_from([None, 0.15, "p<0.25"]))
def test_the_tree_is_as_heavy_as_the_compiled_one_and_has_its_probabilities(seed, threshold):
    selected = related_strings(20, 25, seed)
    compiled = gm.Tree(prior="1/52", threshold=threshold)
    state, _ = learn_and_draw(compiled, selected)
    edges = state.edges[0, : state.n_edges[0]].astype(int)
    model = plain_model(compiled)
    model.learn(selected, np.random.default_rng(seed))
    children = np.flatnonzero(model.parents >= 0)

    def weight(pairs):
        return sum(mutual_info_score(selected[:, first], selected[:, second]) for first, second in pairs)

    assert weight(zip(model.parents[children], children, strict=True)) == pytest.approx(weight(edges[:, 2:]))
    assert len(children) == len(edges)
    places = np.argsort(model.order)
    assert (places[model.parents[children]] < places[children]).all()

    parents = np.full(25, -1)
    parents[edges[:, 3]] = edges[:, 2]
    model.structure = lambda selected, rng: (range(25), parents)
    model.learn(selected, None)
    assert model.if_zero[edges[:, 3]] == pytest.approx(edges[:, 0] / CERTAIN, abs=1e-5)
    assert model.if_one[edges[:, 3]] == pytest.approx(edges[:, 1] / CERTAIN, abs=1e-5)
    assert model.if_zero[parents < 0] == pytest.approx(state.root_chances[0, :25][parents < 0] / CERTAIN, abs=1e-5)


def test_the_tree_samples_equation_6():
    rng = np.random.default_rng(0)
    model = plain.Tree(prior=0.5, threshold=None)
    model.learn(np.array([[1, 1, 0], [1, 1, 0], [0, 0, 1], [0, 1, 1], [1, 0, 0]]), rng)
    drawn = np.array([model.sample(rng) for _ in range(20_000)])
    for string in np.unique(drawn, axis=0):
        chances = np.where((model.parents >= 0) & string[model.parents], model.if_one, model.if_zero)
        expected = np.where(string, chances, 1 - chances).prod()
        assert (drawn == string).all(axis=1).mean() == pytest.approx(expected, abs=0.012)


def test_equal_edges_do_not_follow_the_order_of_the_bits():
    rng = np.random.default_rng(0)
    parents = np.array([models.spanning_forest(np.ones((4, 4)), 0, rng)[1] for _ in range(800)])
    assert (parents == -1).mean(axis=0) == pytest.approx([0.25] * 4, abs=0.06)


@pytest.mark.parametrize(
    ("variant", "changes", "message"),
    [
        (gm.MOEAD(replacement_order="random"), {}, "lacks replacement_order='random'"),
        (gm.MOEAD(model=gm.Tree(shape="chain")), {}, "plain.Tree lacks shape='chain'"),
        (gm.MOEAD(model=gm.PBIL()), {}, "plain.PBIL lacks mutation='bits'"),
        (gm.MOEAD(model=gm.UMDA(prior="1/n")), {}, "lacks prior='1/n'"),
        (gm.MOEAD(), {"ds_tries": 3}, "no option ds_tries"),
        (gm.ProbeMix(), {}, "like takes a variant"),
    ],
)
def test_like_refuses_by_name_what_it_lacks(variant, changes, message):
    with pytest.raises(ValueError, match=message):
        plain.MOEAD.like(variant, **changes)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"neighbors": 500}, "neighbors must be"),
        ({"scalarization": "pbi"}, "scalarization must be"),
        ({"model": gm.Tree()}, r"such as plain.Tree\(\)"),
        ({"model": plain.UMDA(prior="22")}, "prior"),
    ],
)
def test_a_bad_setting_is_refused_before_any_evaluation(settings, message):
    with pytest.raises(ValueError, match=message):
        gm.optimize(gm.Problem(pytest.fail, 10, maximize=[True, True]), plain.MOEAD(**settings), generations=1)


def test_a_setting_in_the_body_of_a_subclass_counts():
    class Narrow(plain.MOEAD):
        neighbors = 5

    assert [Narrow().neighbors, Narrow(neighbors=20).neighbors] == [5, 20]
    under = variants.under("closest", variants.as_variants(Narrow)["Narrow"])
    assert (under.neighbors, under.max_replacements, under.model.prior) == (5, 1, "1/52")


def test_mating_anywhere_goes_with_the_ga():
    ga = gm.PAPER_VARIANTS["GA"]
    assert [plain.MOEAD.like(ga).global_mating, plain.MOEAD.like(ga, model=plain.UMDA()).global_mating] == [0.01, 0]


@pytest.mark.parametrize("n_objectives", [1, 3, 5])
@pytest.mark.filterwarnings("error")
def test_any_number_of_objectives_with_failures_penalties_and_constraints(n_objectives):
    gains = np.random.default_rng(0).integers(-9, 9, (14, n_objectives))

    def function(bits):
        if bits[:3].all():
            raise RuntimeError("a crash")
        return np.full(n_objectives, -np.inf) if bits[3:6].all() else bits @ gains

    problem = gm.Problem(function, 14, maximize=True, constraints=lambda bits: [bits.sum() - 4])
    algorithm = plain.MOEAD(divisions=4, neighbors=3, normalize=True)
    result = gm.optimize(problem, algorithm, generations=30, seed=1, on_error="record")
    feasible = result.evaluated.query("violation == 0")
    assert np.array_equal(result.front, best(feasible[result.names]))
    assert not result.search.violations.any()


def test_normalising_makes_the_units_irrelevant():
    def strings(scales):
        problem = as_function(gm.BiTrap(20), lambda values: values * scales)
        return gm.optimize(problem, plain.MOEAD(normalize=True, **SMALL), generations=9, seed=1).evaluated["bits"]

    assert strings([1, 1]).equals(strings([1, 1024]))


class Counting(plain.MOEAD):
    def report(self):
        return {"distinct": len(np.unique(self.bits, axis=0)), "best": self.values[:, 0].max()}


def test_a_checkpoint_carries_on_to_the_same_run_and_reports(tmp_path):
    problem = as_function(gm.BiTrap(20))
    options = {"algorithm": Counting(**SMALL), "seed": 1}
    whole = gm.optimize(problem, generations=8, **options)
    gm.optimize(problem, max_evaluations=40, checkpoint=tmp_path / "run.jsonl", **options)
    resumed = gm.optimize(problem, generations=8, checkpoint=tmp_path / "run.jsonl", **options)
    assert same_run(resumed, whole)
    assert resumed.reports.equals(whole.reports)
    assert whole.reports["generations"].tolist() == list(range(9))
    assert whole.reports["best"].iloc[-1] == whole.search.values[:, 0].max()


@pytest.mark.slow
@pytest.mark.xdist_group("workers")
def test_a_study_on_workers_keeps_the_reports_and_notices_a_changed_setting(tmp_path):
    def study(workers, **settings):
        options = {"runs": 2, "generations": 3, "keep_results": True, "progress": False, "store": tmp_path}
        return gm.run_study(gm.BiTrap(20), Counting(**SMALL, **settings), workers=workers, **options)

    fresh = study(2)
    stored = study(1)
    assert stored["variant"].tolist() == ["Counting"] * 2
    assert stored["result"][1].reports.equals(fresh["result"][1].reports)
    study(1, model=plain.Tree(threshold=0.3))
    assert len(gm.load_runs(tmp_path)) == 4


def test_a_changed_tree_is_a_model_for_the_compiled_method_too():
    class Edgeless(plain.Tree):
        def structure(self, selected, rng):
            return range(selected.shape[1]), [-1] * selected.shape[1]

    first, second = (
        gm.optimize(gm.BiTrap(20), gm.MOEAD(model=model, **SMALL), generations=9, seed=1)
        for model in (Edgeless(), plain.UMDA())
    )
    assert same_run(first, second)


def test_the_method_imports_only_what_a_search_and_the_weights_need():
    imported = set()
    for name in ("moead.py", "models.py", "examples.py"):
        for node in ast.walk(ast.parse((ROOT / "moeadgm_lib" / "plain" / name).read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level > 1:
                imported.add(node.module.partition(".")[0])
    assert imported == {"checks", "core", "search", "settings"}
