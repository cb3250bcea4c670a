"""gm.compare, against scipy and against values worked out on paper."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import moeadgm_lib as gm
from moeadgm_lib.analysis import cells, latex, plots
from moeadgm_lib.notebook.figures import fit_to_column


def study_of(values, variants="ABC", indicator="hypervolume"):
    """`values` has the axes problem, variant and run."""
    values = np.asarray(values, float)
    rows = [(f"P{at[0]}", variants[at[1]], at[2], value) for at, value in np.ndenumerate(values)]
    return pd.DataFrame(rows, columns=["problem", "variant", "run", indicator])


@pytest.mark.parametrize(("indicator", "verdicts"), [("hypervolume", "+="), ("igd_plus", "-=")])
def test_one_problem_on_paper(indicator, verdicts):
    runs = [[1, 2, 3, 4, 5], [6, 7, 8, 9, 10], [0.5, 2.5, 3.5, 4.5, 5.5]]
    table = gm.compare(study_of([runs], indicator=indicator), indicator).table
    assert list(table) == ["problem", "variant", "median", "iqr", "p", "a12", "verdict"]
    assert table["median"].tolist() == [3, 8, 3.5]
    assert table["iqr"].tolist() == [2, 2, 2]
    assert table["p"][1] == pytest.approx(2 * 2 / 252), "two of the 252 orders are as extreme, and there are two rivals"
    wins = np.array([25, 14]) / 25
    assert table["a12"][1:].tolist() == pytest.approx(wins if indicator == "hypervolume" else 1 - wins)
    assert "".join(table["verdict"]) == verdicts


def test_where_most_values_tie_on_paper():
    table = gm.compare(study_of([[[7] * 10, [7] * 6 + [6] * 4, [7] * 10]])).table
    all_four_on_one_side = 2 * math.comb(10, 4) / math.comb(20, 4)
    assert table["p"][1:].tolist() == pytest.approx([2 * all_four_on_one_side, 1]), "Holm doubles 0.087"
    assert table["a12"][1:].tolist() == [0.3, 0.5]


def exact_p(first, second):
    ranks = stats.rankdata([*first, *second])
    samples = ranks[: len(first)], ranks[len(first) :]
    return stats.permutation_test(samples, lambda own, _, axis: own.sum(axis), n_resamples=np.inf).pvalue


@given(seed=st.integers(0, 999), levels=st.sampled_from([2, 1000]))
def test_random_studies_against_scipy(seed, levels):
    rng = np.random.default_rng(seed)
    values = rng.integers(levels, size=(3, 4, 5)) * (rng.random((3, 4, 5)) < [[0.3], [0.5], [0.7], [1]])
    comparison = gm.compare(study_of(values, "ABCD"), control="B")
    for runs, (_, rows) in zip(values, comparison.table.groupby("problem"), strict=True):
        raw = np.array([exact_p(runs[rival], runs[1]) for rival in (0, 2, 3)])
        adjusted = [min(1, max(q * (raw >= q).sum() for q in raw if q <= p)) for p in raw]
        assert rows["p"].dropna().tolist() == pytest.approx(adjusted)
    medians = np.median(values, axis=2)
    assert comparison.ranks["mean_rank"].tolist() == pytest.approx(stats.rankdata(-medians, axis=1).mean(axis=0))


def test_friedmans_test_on_paper():
    rank_sums_4_10_10 = [[[3], [2], [1]]] * 2 + [[[3], [1], [2]]] * 2
    assert gm.compare(study_of(rank_sums_4_10_10)).friedman_p == pytest.approx(15 / 216)
    tied = gm.compare(study_of([[[1], [0], [0]]] * 4))
    assert tied.friedman_p == pytest.approx(3 / 3**4), "one of three wins on all four problems"


@pytest.mark.parametrize(("n_problems", "n_variants", "margin"), [(3, 4, 1e-9), (5, 3, 1e-9), (9, 8, 0.03)])
def test_friedmans_test_against_scipys_permutations(n_problems, n_variants, margin):
    values = np.random.default_rng(0).integers(0, 6, (n_problems, n_variants, 1)) + np.arange(n_variants)[:, None] // 3
    ranks = stats.rankdata(values[..., 0], axis=1)

    def spread(*columns, axis):
        return sum(column.sum(axis=axis) ** 2 for column in columns)

    options = {"permutation_type": "samples", "alternative": "greater", "n_resamples": 14_000, "rng": 1}
    expected = stats.permutation_test(tuple(ranks.T), spread, **options).pvalue
    assert gm.compare(study_of(values, "ABCDEFGH")).friedman_p == pytest.approx(expected, abs=margin)


def test_friedmans_test_on_many_problems_is_scipys():
    values = np.random.default_rng(0).random((30, 4, 1))
    expected = stats.friedmanchisquare(*values[..., 0].T).pvalue
    assert gm.compare(study_of(values, "ABCD")).friedman_p == pytest.approx(expected)


def test_two_variants_get_one_verdict():
    comparison = gm.compare(study_of([[[2], [1]]] * 8 + [[[1], [1]]] * 22))
    assert comparison.friedman_p == comparison.ranks["p"][1] == pytest.approx(2 / 2**8)
    assert comparison.ranks["verdict"].tolist() == ["", "-"]
    assert not comparison.plot().lines


@pytest.mark.parametrize("runs", [4, 5, 7, 10])
@pytest.mark.slow
def test_under_no_difference_and_heavy_ties_few_trials_claim_one(runs):
    rng = np.random.default_rng(runs)
    trials = 600
    values = rng.random((trials, 2, runs)) < rng.choice([0.2, 0.35, 0.5], (trials, 1, 1))
    claims = gm.compare(study_of(values)).table["verdict"].isin(["+", "-"]).sum()
    assert claims <= stats.binom.ppf(0.99, trials, 0.05)


def test_rank_table_keeps_sizes_apart():
    study = study_of([[range(10, 20), range(10)], [range(10), range(10, 20)]])
    table = gm.rank_table(study.assign(problem="one", n_bits=np.repeat([20, 80], 20)))
    assert table[table["best"]][["n_bits", "variant"]].to_numpy().tolist() == [[20, "A"], [80, "B"]]


def test_each_problem_has_the_digits_that_it_needs_and_names_stay_as_given():
    medians = np.array([[0.00031, 0.00034], [12.2, 12.9]])
    text = gm.compare(study_of(medians[..., None], [0.125, 0.12], "igd"), "igd").to_latex()
    for expected in ("3.10e-04", "3.40e-04", "12.200", "12.900", "& 0.125 & 0.12 "):
        assert expected in text


def test_a_long_name_leaves_the_diagram_its_width():
    ax = gm.compare(study_of([[[3], [2], [1]]] * 8, ["A", "B", "a very long name for an algorithm of mine"])).plot()
    ax.figure.draw_without_rendering()
    assert ax.get_position().width * ax.figure.get_figwidth() > 2.3


def test_ranks_and_their_diagram_on_paper():
    comparison = gm.compare(study_of([[[3], [2], [1]]] * 8))
    assert comparison.ranks["mean_rank"].tolist() == [1, 2, 3]
    assert comparison.friedman_p == pytest.approx(6 / 6**8), "one of six orders on all eight problems"
    assert comparison.ranks["verdict"].tolist() == ["", "=", "-"], "only the second distance exceeds the critical one"
    assert comparison.critical_difference == pytest.approx(2.343 * 0.5, rel=1e-3), "Demšar's Table 5"
    bars = [line.get_xdata() for line in comparison.plot().lines]
    assert np.round(bars).tolist() == [[1, 2], [2, 3]]
    assert gm.compare(study_of([[[2], [1]]] * 7)).friedman_p == pytest.approx(2 / 2**7)


def test_too_little_for_a_test_gives_nan_and_a_note():
    comparison = gm.compare(study_of([[[1, 2, 3], [4, 5, 6], [7, 8, 9]]] * 2))
    assert comparison.table["p"].isna().all()
    assert comparison.ranks["p"].isna().all()
    assert set(comparison.table["verdict"]) == {"", "?"}
    assert np.isnan(comparison.friedman_p)
    assert ["too few" in note.lower() for note in comparison.notes] == [True, True]
    assert "≈" not in repr(comparison)
    assert r"\approx" not in comparison.to_latex()
    assert "too few" in comparison.plot().get_xlabel()
    assert "too few" in comparison.to_latex()


def test_sizes_rounding_missing_runs_and_empty_fronts():
    study = study_of([[[0.3] * 5, [0.1 + 0.2] * 5, [np.inf] * 5]] * 2, indicator="igd")
    study = study.assign(problem="one", n_bits=np.repeat([10, 20], 15))[:-5]
    comparison = gm.compare(study, "igd")
    assert comparison.table["n_bits"].tolist() == [10, 10, 10, 20, 20]
    assert "".join(comparison.table["verdict"]) == "=-="
    assert comparison.table["iqr"][2] == np.inf
    assert comparison.ranks["mean_rank"].tolist() == [1.5, 1.5, 3]
    assert "leave out 1" in comparison.notes[0]
    assert comparison.to_latex().count(r"\textbf{0.300") == 4, "all that tie for the best are bold"


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda study: study, {"control": "Z"}, "one of 'A', 'B'"),
        (lambda study: study.drop(columns="run"), {}, "no column 'run'"),
        (lambda study: pd.concat([study, study]), {}, "Several rows"),
        (lambda study: study.assign(hypervolume=np.nan), {}, "no hypervolume"),
        (lambda study: study.assign(seconds=1), {"indicator": "seconds"}, "Pass maximize="),
    ],
)
def test_a_bad_study_is_refused(change, options, message):
    with pytest.raises(ValueError, match=message):
        gm.compare(change(study_of([[[1, 2], [3, 4]]])), **options)


def test_a_table_is_written_as_a_journal_prints_it():
    index = pd.MultiIndex.from_tuples([(30, "a_b"), (30, "moφGA--2"), (50, "CO₂ 5%")], names=["n_bits", "variant"])
    table = pd.DataFrame({"igd_plus": [0.053, -12.5, 1], "p": [1e-9, 0.5, np.nan]}, index)
    lines = latex.to_latex(table, bold=table == 1, caption="Mean ± interval of |P+|", label="tab:x").splitlines()
    assert lines[:3] == [r"\begin{table}[tp]", r"\caption{Mean $\pm$ interval of $|P^+|$}", r"\label{tab:x}"]
    assert lines[6:12] == [
        r"$n$ & Variant & IGD+ & $p$ \\",
        r"\midrule",
        r"30 & a\_b & 0.05 & \textless{} 0.001 \\",
        r" & mo$\phi$GA-{}-2 & $-$12.50 & 0.500 \\",
        r"\addlinespace",
        r"50 & CO\textsubscript{2} 5\% & \textbf{1.00} & untested \\",
    ]
    assert cells.as_column([0.0012, 0.034]) == ["0.001", "0.034"]
    assert cells.as_column([1e-9, 0.0])[0] == "1.0e-09"


def test_a_table_too_large_for_a_page_is_split_and_loses_no_cell():
    table = pd.DataFrame(np.arange(70 * 30).reshape(70, 30) + 10_000.0).rename_axis("Row")
    text = latex.to_latex(table, caption="Large")
    assert text.count(r"\begin{table*}") > 2
    assert all(f"{value:,.2f}" in text for value in table.to_numpy().flat)
    assert max(line.count("&") for line in text.splitlines()) < 10


def test_many_variants_each_have_a_look_of_their_own_and_fit_a_column():
    names = [*gm.PAPER_VARIANTS, "ProbeMix", "ScreenMix", *(f"idea {number}" for number in range(15))]
    assert len({str(style) for style in plots.styles(names).values()}) == len(names)
    figure, axes = plots.panels(6, 3)
    for ax in axes:
        plots.plot_curves(
            pd.DataFrame({"variant": names * 2, "x": np.repeat([1, 2], 25), "y": 1}), "x", "y", ax, plots.styles(names)
        )
    plots.shared_legend(figure)
    fit_to_column(figure)
    figure.draw_without_rendering()
    box = figure.get_tightbbox()
    assert box.x0 >= 0
    assert box.x1 <= 3.4
    assert len(figure.legends[0].get_texts()) == 25
