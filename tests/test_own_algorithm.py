"""A researcher's own algorithm in the paper's notebooks, and the rivals that are built as one would be."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from running_notebooks import opened

import moeadgm_lib as gm
from moeadgm_lib.notebook import lab, load, variants

IDEAS = re.search(r"(?s)```python ideas.py\n(.*?)```", (ROOT / "docs" / "your_algorithm.md").read_text("utf-8"))[1]
VARIANTS = "[Tree-ds, ProbeMix, ideas.py:Families, ideas.py:GSEMO]"
SMALL = {"sizes": [20], "runs": 2, "generations": 2}  # on fewer bits, GSEMO is slow to find new strings


@pytest.fixture
def ideas(checkout):
    (checkout.root / "ideas.py").write_text(IDEAS, "utf-8")
    return checkout.root / "ideas.py"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "column", "expected", "words"),
    [
        ("table1", "variant", "Tree-ds ProbeMix Families GSEMO", "same number of evaluations: 603"),
        ("table2", "variant", "Tree-ds ProbeMix Families GSEMO", "same number of evaluations: 603"),
        ("figure1", "model", "Families", "leaves out ProbeMix and GSEMO"),
        ("figure2", "variant", "Tree-ds ProbeMix Families GSEMO", "<th>Evaluations</th>"),
        ("figure3", "variant", "Tree-ds Families", "`neighbors`, so it leaves out ProbeMix and GSEMO"),
        ("figure4", "reading", "closest", "leaves out ProbeMix, Families and GSEMO"),
        ("scalarization", "variant", "Tree-ds Families", "leaves out ProbeMix and GSEMO"),
        ("claims", "reading", "closest", "leaves out ProbeMix and GSEMO"),
    ],
)
def test_every_paper_notebook_takes_any_algorithm(name, column, expected, words, ideas, checkout):
    with opened(name) as reader:
        said = reader.set(**reader.quick | SMALL, variants=VARIANTS, reading="closest").run_all()
    table = pd.read_csv(checkout.root / "trials" / "figures" / f"{name}.csv")
    assert set(table[column]) == set(expected.split())
    assert words in said
    assert set(table.get("reading", table.get("source"))) == {"closest"}
    assert checkout.files() == checkout.published


@pytest.mark.slow
def test_rivals_get_equal_evaluations_and_figures_the_users_title(checkout, monkeypatch):
    titles = []
    monkeypatch.setattr(lab, "_save", lambda figure, path: titles.append(figure.get_suptitle()) or b"")
    with opened("table1") as reader:
        reader.type_in("variants", '{"Tree-ds": "Tree-ds", "$mine_1": gm.ProbeMix()}')
        reader.set(**SMALL | {"sizes": [30]}, reading="closest", title="My idea").run_all()
        assert set(reader.variables["study"]["evaluations"]) == {603}, "although Tree-ds pays for its tries"
    assert set(titles) == {"My idea"}
    text = (checkout.root / "trials" / "figures" / "table1.tex").read_text("utf-8")
    assert r"\caption{My idea. " in text
    assert r"\$mine\_1" in text
    assert "Paper" not in text


@pytest.mark.slow
@pytest.mark.xdist_group("workers")
def test_an_edit_to_the_file_never_brings_old_runs_back(ideas, checkout):
    def evaluated(workers):
        mine = {name: variants.under("closest", each) for name, each in variants.as_variants(VARIANTS).items()}
        options = {"runs": 2, "max_evaluations": 400, "cache": True, "keep_results": True, "progress": False}
        study = gm.run_study(gm.LOTZ(30), mine, store=checkout.root / "runs", workers=workers, **options)
        return [result.front.tolist() for result in study["result"]]

    first = evaluated(2)
    assert evaluated(1) == first
    assert len(gm.load_runs(checkout.root / "runs")) == 8
    ideas.write_text(IDEAS.replace("< 1 /", "< 9 /"), "utf-8")  # as long as before, and within the same second
    edited = evaluated(2)
    assert edited[:4] == first[:4]
    assert edited[4:6] != first[4:6]
    assert edited[6:] != first[6:]
    assert len(gm.load_runs(checkout.root / "runs")) == 12


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("Tre", "one of GA, .*ProbeMix.*ideas.py:Mine"),
        ("ideas.py:Famlies", "no 'Famlies'. It defines: Families, Everywhere, GSEMO"),
        ("idea.py:Families", "no file idea.py"),
        ("ideas.py:np", "an algorithm, a gm.Search or a model"),
        (["ProbeMix", gm.ProbeMix(mixing=False)], "Two of variants are called 'ProbeMix'"),
    ],
)
def test_a_bad_variant_is_refused_with_the_fix(given, message, ideas):
    with pytest.raises(ValueError, match=message):
        variants.as_variants(given)


@pytest.mark.slow
def test_your_algorithm_takes_files_and_a_file_of_ideas(ideas, checkout):
    items = "".join(f"{k % 7 + 1},{k},{20 - k},{k * k % 11}\n" for k in range(20))
    (checkout.root / "my_items.csv").write_text(f"weight,profit 1,profit 2,profit 3\n{items}capacity,30\n")
    with opened("your_algorithm") as reader:
        problem = "[BiTrap, my_items.csv]"
        said = reader.set(problem=problem, sizes=10, runs=2, max_evaluations=300, variants=VARIANTS).run_all()
    table = pd.read_csv(checkout.root / "trials" / "figures" / "your_algorithm_hypervolume.csv")
    assert table["problem"].unique().tolist() == ["BiTrap(10)", "my_items.csv"]
    assert table["median"].between(0, 1).all()
    assert table["variant"].unique().tolist() == ["Families", "GSEMO", "Tree-ds", "ProbeMix"]
    assert "exact front on BiTrap(10); the best front over all runs on my_items.csv" in " ".join(said.split())
    assert "too few" in said


@pytest.mark.slow
def test_a_cell_that_only_looks_does_not_enter_the_example(ideas, checkout):
    with opened("your_algorithm") as reader:
        reader.set(problem="LOTZ", sizes=10, runs=2, max_evaluations=300, variants="[GA, ideas.py:GSEMO]")
        reader.cells.insert(4, "mine")
        reader.run_all()
        assert reader.variables["study"]["variant"].unique().tolist() == ["GSEMO", "GA"]


OWN_BEST_FIT = """
class BestFit(plain.MOEAD):
    def report(self):
        return {"mine": self.generation}
model = BestFit
"""


@pytest.mark.slow
def test_your_model_keeps_the_users_class_apart_from_the_examples_and_plots_its_report(checkout):
    with opened("your_model") as reader:
        reader.set(sizes=[10], runs=2, generations=1).replace("class Families", OWN_BEST_FIT).run_all()
    table = pd.read_csv(checkout.root / "trials" / "figures" / "your_model.csv")
    assert {"BestFit", "BestFit (example)"} <= set(table["variant"])
    assert not table["best"].any(), "two runs test nothing"
    assert (checkout.root / "trials" / "figures" / "your_model_own_report.png").exists()


def test_beside_a_search_a_repeated_string_is_free_for_all():
    def distinct_strings(algorithms, **options):
        options |= {"runs": 1, "max_evaluations": 400, "keep_evaluations": True, "keep_results": True}
        study = gm.run_study(gm.LOTZ(12), algorithms, workers=1, progress=False, **options)
        return [result.evaluated["bits"].nunique() for result in study["result"]]

    assert distinct_strings([gm.MOEAD(), gm.ProbeMix()]) == [400, 400]
    assert max(distinct_strings([gm.MOEAD(), gm.ProbeMix()], cache=False)) < 400
    assert distinct_strings([gm.MOEAD()])[0] < 400, "as in the paper"


def test_only_the_papers_variants_bear_their_names():
    given = [gm.MOEAD(model=gm.Tree(), ds=True, neighbors=5), gm.READINGS["closest"]["GA"], gm.UMDA(), "Tree-ds"]
    assert list(variants.as_variants(given)) == ["my Tree-ds", "GA (closest)", "my UMDA", "Tree-ds"]


@pytest.mark.slow
def test_the_paragraph_has_the_real_settings_and_only_the_tests_that_were_made(checkout):
    with opened("your_algorithm") as reader:
        reader.replace("Replace this cell", "mine = gm.MOEAD(model=gm.Tree(), ds=True, neighbors=5)")
        said = reader.set(problem="LOTZ", sizes=5, runs=3, max_evaluations=300, variants="[GA, Tree-ds]").run_all()
    paragraph = (checkout.root / "trials" / "figures" / "your_algorithm_setup.tex").read_text("utf-8")
    settings = pd.read_csv(checkout.root / "trials" / "figures" / "your_algorithm_settings.csv", index_col=[0, 1])
    assert settings["Value"][:, "neighbors"].to_dict() == {"my Tree-ds": "5", "GA": "20", "Tree-ds": "20"}
    assert settings["Value"]["GA", "model: global_mating"] == "0.01"
    assert settings["Value"]["GA", "population"] == "201"
    assert not re.search("Whitney|Friedman|Use ", paragraph)
    assert "level with GA and Tree-ds. There are too few runs for a test" in said


@pytest.mark.slow
def test_a_maxcut_pair_is_one_problem(checkout):
    for name, weight in [("cut_0.txt", 1), ("cut_1.txt", 5)]:
        (checkout.root / name).write_text(f"4 3\n1 2 {weight}\n2 3 2\n1 3 3\n")
    with opened("your_algorithm") as reader:
        problem = "[BiTrap, [cut_0.txt, cut_1.txt]]"
        reader.set(problem=problem, sizes=10, runs=1, max_evaluations=300, variants="GA").run_all()
        assert list(reader.variables["study_problems"]) == ["BiTrap(10)", "cut_0.txt + cut_1.txt"]
    with pytest.raises(ValueError, match="only one objective of a MAXCUT instance"):
        gm.run_study(gm.read_problem("cut_0.txt"), max_evaluations=10)


@pytest.mark.parametrize("scalarization", ["tchebycheff", "weighted_sum"])
def test_a_model_gets_the_extras_that_it_names(scalarization):
    told, seen = [], []

    def function(bits):
        seen.append([bits[:7].sum(), -bits[3:].sum()] if bits.sum() < 9 else [-np.inf] * 2)
        return bits[:7].sum(), bits[3:].sum()

    class Listening:
        def learn(self, selected, rng, *, values, scores, weights):
            told.append((selected, values, scores, weights, np.max(seen, axis=0)))

        def sample(self, rng):
            return rng.random(12) < 0.6

    problem = gm.Problem(function, 12, maximize=[True, False], constraints=lambda bits: bits.sum() - 8)
    algorithm = gm.MOEAD(model=Listening(), divisions=4, neighbors=3, normalize=False, scalarization=scalarization)
    gm.optimize(problem, algorithm, generations=6, seed=1)
    assert np.allclose([each[3] for each in told[:5]], [[k / 4, 1 - k / 4] for k in range(5)], atol=1e-5)
    for selected, values, scores, weights, ideal in told:
        assert values.tolist() == [[bits[:7].sum(), -bits[3:].sum()] for bits in selected]
        terms = weights * (ideal - values)
        expected = terms.max(axis=1) if scalarization == "tchebycheff" else terms.sum(axis=1)
        assert scores == pytest.approx(np.where(selected.sum(axis=1) < 9, expected, np.inf))


def test_a_model_that_asks_for_something_else_is_refused():
    model = type("Mine", (), {"learn": lambda self, selected, rng, *, fitness: 0, "sample": lambda self, rng: 0})()
    with pytest.raises(ValueError, match=r"asks for 'fitness'.*values, scores, weights"):
        gm.MOEAD(model=model)


@pytest.fixture(scope="module")
def related():
    return load("related.py")


def test_s_meda_d_flips_s_bits_of_a_converged_neighbourhood(related):
    for count, n_bits in [(5, 30), (40, 500)]:
        model = related.ScaleAdaptive(0.4)
        model.learn(np.zeros((count, n_bits), int), None)
        assert model.chances.sum() == pytest.approx(0.4)


def test_a_network_samples_only_the_blocks_that_it_has_seen(related):
    rng = np.random.default_rng(1)
    strings = np.tile(rng.random((300, 4)) < 0.5, 3)
    for edges, share in [(True, 1), (False, 0.25)]:
        blocks = related.Network(strings, edges=edges).sample(2000, rng).reshape(-1, 3, 4).sum(axis=1)
        assert np.isin(blocks, [0, 3]).mean() == pytest.approx(share, abs=0.02)


def test_nsga_iis_order_on_paper(related):
    merit = related.standing(np.array([[0, 10], [1, 9], [5, 5], [10, 0], [4, 4], [0, 0]], float))
    assert merit[0] == merit[3] > merit[2] > merit[1] > merit[4] > merit[5]


@pytest.mark.slow
def test_mohboa_needs_its_edges(related):
    problem = gm.BiTrap(30, shuffle=1)
    options = {"max_evaluations": 15_000, "seed": 1, "target": problem.pareto_front, "cache": False}
    reasons = [gm.optimize(problem, related.MohBOA(1000, edges=each), **options).stop_reason for each in (True, False)]
    assert reasons == ["target", "max_evaluations"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["table1", "figure3"])
def test_a_subclass_goes_through_the_papers_notebooks(name, ideas, checkout):
    with opened(name) as reader:
        reader.set(**reader.quick | SMALL, variants="[GA, ideas.py:Everywhere]", reading="closest").run_all()
        mine = next(each for key, each in reader.variables["algorithms"].items() if "Everywhere" in key).describe()
    assert (mine["name"], mine["max_replacements"], mine["model"]["prior"]) == ("Everywhere", 1, "1/52")
    assert (checkout.root / "trials" / "sources" / "ideas.py").read_text("utf-8") == IDEAS


@pytest.mark.slow
def test_sources_has_the_files_that_a_users_file_imports(ideas, checkout):
    (checkout.root / "ablation.py").write_text("from ideas import GSEMO\n\nmine = GSEMO()\n", "utf-8")
    with opened("table2") as reader:
        reader.set(**SMALL, variants="[GA, ablation.py:mine]").run_all()
    assert {path.name for path in (checkout.root / "trials" / "sources").iterdir()} >= {"ablation.py", "ideas.py"}


@pytest.mark.slow
def test_a_sweep_over_classes_of_instances(ideas, checkout):
    with opened("your_algorithm") as reader:
        problem = "[rmnk_0_2_20_1_0, rmnk_0_2_20_1_1, rmnk_0.7_2_20_2_0]"
        reader.set(problem=problem, by=["rho", "k"], runs=2, max_evaluations=300, variants="[ideas.py:widths, PLS]")
        reader.run_all()
    figures = checkout.root / "trials" / "figures"
    classes = pd.read_csv(figures / "your_algorithm_classes.csv")
    assert classes[["rho", "k", "problems"]].drop_duplicates().to_numpy().tolist() == [[0, 1, 2], [0.7, 2, 1]]
    assert classes["variant"][:3].tolist() == ["Everywhere, neighbors=5", "Everywhere, neighbors=20", "PLS"]
    assert (figures / "your_algorithm_sweep_neighbors.pdf").exists()
