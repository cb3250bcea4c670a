"""What tables and sentences say of awkward studies, each checked against the data by plain code."""

import io
import itertools
import json
import re
import statistics

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from running_notebooks import NOTEBOOKS

import moeadgm_lib as gm
from moeadgm_lib import digits
from moeadgm_lib.analysis import comparison_views, plots
from moeadgm_lib.analysis.importance import plot_importance
from moeadgm_lib.notebook import headline

SCALES = [(0, 1), (0, 1e-9), (0, 1e9), (1e9, 1), (0.9996, 1e-5), (-1549, 0.01), (7, 0)]  # an offset, and a step


@st.composite
def studies(draw):
    """By problem and variant, the values of the runs."""
    rng = np.random.default_rng(draw(st.integers(0, 9999)))
    runs = draw(st.sampled_from([1, 2, 3, 5, 8]))
    names = "ABCD"[: draw(st.integers(2, 4))]
    samples = {}
    for problem in range(draw(st.sampled_from([1, 2, 7]))):
        offset, step = draw(st.sampled_from(SCALES))
        for name in names:
            steps = rng.integers(3, size=runs) + rng.choice([0, 0, 5])
            samples[f"P{problem}", name] = (offset + step * steps).tolist()
    if len(samples) > len(names) and draw(st.booleans()):
        del samples["P1", names[-1]]
    return samples


def compared(samples):
    rows = [(*key, run, value) for key, values in samples.items() for run, value in enumerate(values)]
    return gm.compare(pd.DataFrame(rows, columns=["problem", "variant", "run", "hypervolume"]))


def medians_of(samples):
    medians = {}
    for (problem, name), values in samples.items():
        medians.setdefault(problem, {})[name] = float(f"{statistics.median(values):.13g}")
    return medians


@given(studies())
@settings(max_examples=60)
def test_the_latex_of_a_comparison_is_true(samples):
    comparison = compared(samples)
    text = comparison.to_latex()
    for problem, medians in medians_of(samples).items():
        lines = re.findall(rf"(?m)^{problem} & (.*) \\\\$", text)  # several, if the table goes on below
        cells = dict(zip("ABCD", " & ".join(lines).split(" & "), strict=False))
        printed = {}
        for name, median in medians.items():
            number = re.match(r"(?:\\textbf{)?(\S+)", cells[name])[1]
            printed[name] = float(number.replace("$-$", "-").replace(",", ""))
            assert printed[name] == pytest.approx(median, rel=0.05, abs=0)
            assert ("textbf" in cells[name]) == (median == max(medians.values()))
        for first, second in itertools.permutations(medians, 2):
            assert (printed[first] < printed[second]) == (medians[first] < medians[second])
        for name in set(medians) - {"A"}:
            pairs = list(itertools.product(samples[problem, name], samples[problem, "A"]))
            chance = statistics.mean((own > theirs) + (own == theirs) / 2 for own, theirs in pairs)
            sign, effect = re.search(r"\) (\S+) ([\d.]+)", cells[name]).groups()
            assert float(effect) == pytest.approx(chance, abs=0.0051)
            assert (sign == "?") == (len(pairs) <= 9)
            assert sign not in ("+", "$-$") or (sign == "+") == (chance > 0.5)
            assert sign != r"$\approx$" or 0 < chance < 1, "runs that lie wholly apart are told apart"


@given(studies())
@settings(max_examples=60)
def test_the_headline_and_the_paragraph_are_true(samples):
    comparison = compared(samples)
    names = sorted({name for _, name in samples})
    rows = [row for row in medians_of(samples).values() if len(row) == len(names)]
    beaten_by = {
        name: sum((other > row[name]) + (other == row[name]) / 2 for row in rows for other in row.values())
        for name in names
    }
    place = 1 + sum(count < beaten_by["A"] for count in beaten_by.values())
    level = [name for name in names[1:] if beaten_by[name] == beaten_by["A"]]
    text = headline(comparison)
    assert f"place {place} of {len(names)}" in text
    assert re.findall(r"\b[B-D]\b", text) == level

    has_enough_runs = len(samples["P0", "A"]) > 3
    assert ("significantly" in text) == has_enough_runs
    paragraph = " ".join(comparison_views.what_was_tested(comparison))
    assert ("Mann-Whitney" in paragraph) == has_enough_runs
    assert ("Friedman" in paragraph) == (len(rows) > 2 and len(names) > 2)
    assert ("sign test" in paragraph) == (len(rows) > 5 and len(names) == 2)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([0.9996, 0.99999], "0.9996 to 0.99999"),
        ([1549, 1552], "1,549 to 1,552"),
        ([0.3, 0.1 + 0.2], "0.3"),
        ([1.2e-9, 3e-9], "1.2e-09 to 3e-09"),
    ],
)
def test_a_range_in_words(values, words):
    assert digits.span(values) == words


def test_only_all_is_a_hundred_percent():
    assert [digits.percent(share) for share in (0, 0.001, 0.5, 0.9996, 1)] == ["0%", "0.1%", "50%", "99.96%", "100%"]


@pytest.mark.parametrize("name", [name for name in NOTEBOOKS if name != "your_variables"])  # whose values are as typed
def test_a_tables_download_has_numbers_and_says_what_is_bold(name):
    cells = json.loads(NOTEBOOKS[name].read_bytes())["cells"]
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    for output in [output for output in outputs if "text/html" in output.get("data", {})]:
        offer = output["metadata"]["moeadgm"]
        table = pd.read_csv(io.StringIO(offer["csv"]))
        texts = table.select_dtypes(["object", "string"]).dropna(axis=1, how="all")
        for heading, column in texts.items():
            assert not column.dropna().astype(str).str.fullmatch(r"'[-+=]|[\d,]+\.?\d*").all(), heading
        if "<b>" in "".join(output["data"]["text/html"]):
            assert "bool" in set(map(str, table.dtypes))


def overlap(artists):
    boxes = [artist.get_window_extent() for artist in artists]
    return any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))


@pytest.mark.parametrize("budget", [300, 600, 3000, 100_000])
def test_the_labels_of_a_log_axis_stand_apart(budget):
    figure, [ax] = plots.panels(1, width=2.1)
    ax.plot([min(100, budget / 10), budget], [0, 1])
    plots.use_log_scale(ax, "x", most_labels=4)
    figure.draw_without_rendering()
    low, high = ax.get_xlim()
    labels = [label for label in ax.get_xticklabels(which="both") if low <= label.get_position()[0] <= high]
    labels = [label for label in labels if label.get_text()]
    assert len(labels) > 1
    assert not overlap(labels)


def test_the_legend_of_importance_covers_no_bar():
    table = pd.DataFrame({"cost": [0.5, 0.5], "error": [0.1, 0.9]}, ["a", "b"])
    table.attrs["r2"] = {"cost": 1, "error": 1}
    ax = plot_importance(table)
    ax.figure.draw_without_rendering()
    assert not any(overlap([ax.get_legend(), bar]) for bar in ax.patches)
