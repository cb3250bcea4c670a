"""Every number in a notebook's finding, in its order, against the notebook's files in figures/.

A function below has its notebook's name, and returns those numbers. Its asserts hold what the finding says in words.
"""

import json
import re

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from running_notebooks import NOTEBOOKS

from moeadgm_lib.notebook import published

NUMBER = r"(?<![\w.-])\d[\d,]*(?:\.\d+)?%?(?<!,)"


def saved(name, *index):
    table = pd.read_csv(ROOT / "figures" / f"{name}.csv")
    return table.set_index(list(index)).sort_index() if index else table


def start_here():
    return [50, saved("start_here")["optimal_points"].iloc[-1], 50 // 5 + 1]


def explore():
    [row] = saved("explore").to_dict("records")
    return [40, row["front points found"], row["of"], f"{row['% of edges inside a block']}%"]


def algorithm():
    pairs = saved("algorithm").groupby(["indicator", "variant"])
    errors = pairs["deviation"].agg(np.linalg.norm) / np.sqrt(pairs["runs"].first())
    assert (pairs["mean"].agg(np.ptp) <= 2.5 * errors).all()
    return [len(pairs)]


def table1():
    cells = saved("table1").dropna(subset="paper")
    agree = cells.groupby("reading")["agrees"]
    gap = cells.query("indicator == 'optimal_points' and n_bits == 100 and variant == 'Tree-ds'")
    assert not gap["agrees"].any()
    counts = [agree.sum()["as_written"], agree.size()["as_written"], agree.sum()["closest"]]
    return [*counts, 100, f"{gap['paper'].max():.1f}", f"{gap['mean'].max():.1f}"]


def table2():
    best = saved("table2").query("variant == 'Tree-ds'").groupby("source")["best"].sum()
    assert best["paper"] == best["closest"]
    paper = published("paper_table2")
    by_rule = []
    for _, row in paper.groupby(["indicator", "n_bits"], sort=False):
        behind = row["mean_rank"].to_numpy()[:, None] - row["mean_rank"].to_numpy()
        by_rule += list(row["final_rank"] == 0.5 + (behind > 56).sum(axis=1) + (abs(behind) <= 56).sum(axis=1) / 2)
    return [best["closest"], best["as_written"], sum(by_rule), len(paper)]


def figure1():
    effects = saved("figure1")
    gains = (effects["With ds"] - effects["Without ds"]).groupby(effects["reading"]).mean()
    helps = ((effects["Effect size"] > 0.5) & (effects["p"] < 0.05)).groupby(effects["reading"])
    printed = published("paper_table1").groupby("variant")["optimal_points"].mean()
    in_paper = printed[["GA-ds", "Tree-ds"]].mean() - printed[["GA", "Tree"]].mean()
    assert helps.all()["closest"]
    as_written = [f"{gains['as_written']:.1f}", helps.sum()["as_written"], helps.size()["as_written"]]
    return [*as_written, f"{gains['closest']:.1f}", f"{in_paper:.1f}", helps.sum()["closest"]]


def figure2():
    curves = saved("figure2")
    ends = curves[curves["generations"] == 5 * curves["n_bits"]]
    leaders = ends[ends["leads"]].groupby("reading")["variant"].agg(set)
    assert leaders.to_dict() == {"as_written": {"GA-ds"}, "closest": {"Tree-ds"}}
    with_ds = ends.query("reading == 'as_written' and n_bits == 100 and variant.str.endswith('-ds')")
    assert with_ds.set_index("variant")["mean"].idxmin() == "Tree-ds"
    tree = curves.query("reading == 'closest' and n_bits == 100 and variant == 'Tree-ds'")
    return [100, tree["generations"][tree["leads"]].min(), tree["generations"].max(), 100]


def figure3():
    best = saved("figure3").query("indicator == 'igd_rms' and best")
    exceptions = best.query("variant == 'Tree-ds' and neighbors != 5")
    [(reading, n_bits, size)] = exceptions[["reading", "n_bits", "neighbors"]].to_numpy()
    assert reading == "closest"
    return [5, (best["neighbors"] == 5).sum(), len(best), n_bits, size]


def figure4():
    table = saved("figure4")
    shares = table.groupby(["blocks", "reading", "neighbors"])["share"].mean()
    assert (shares["scattered"] > shares["as given"] - 0.01).all()
    first, second, third, fourth = shares["as given"].map("{:.0%}".format)
    return [f"{table['chance'][0]:.0%}", first, 20, second, 70, third, fourth]


def scalarization():
    numbers = []
    for _, rows in saved("scalarization").groupby("reading"):
        numbers += [rows["similar"].sum(), len(rows), f"{rows['change'].mean():.1f}"]
    return numbers


def claims():
    summary = saved("claims")
    counts = summary.value_counts(["reading", "verdict"])
    [failed] = summary["claim"][summary["verdict"] == "does not hold"]
    assert "from the first generations" in failed
    unseen = saved("claims_checks").query("unseen").groupby("reading")["passes"]
    numbers = [*counts["as_written"][["holds", "holds in part", "does not hold"]]]
    numbers += [*counts["closest"][["holds", "holds in part"]]]
    return [*numbers, unseen.sum()["closest"], unseen.size()["closest"], unseen.sum()["as_written"]]


def readings():
    totals = saved("readings_ladder").drop(columns=["step", "problem"]).sum(axis=1)
    ideas = saved("readings_ideas", "change", "problem")["mean"].drop("ties=index")
    assert ideas.max() < 9.37
    return [
        totals[0],
        len(saved("table1").query("reading == 'closest'").dropna()),
        totals[4],
        totals[3] - totals[1],
        100,
    ]


def your_problem():
    front = saved("your_problem", "features")
    errors = front["error, %"].map("{:.1f}%".format)
    most = front["error, %"].idxmin()
    return [errors[1], errors[3], 500, errors[most], int(most), int(most), f"{front['held-out error, %'][most]:.1f}%"]


def your_variables():
    front = saved("your_variables").iloc[:, :2].to_numpy()
    errors, stored = front[front[:, 0].argmin()]
    smaller = front[front[:, 1].round() <= 9, 0].min()
    return [80, f"{errors:.1f}", 100, round(stored), 9, f"{smaller:.1f}"]


def costly_function():
    runs = saved("costly_function", "Run")
    assert runs["Busy"]["in batches"] < 0.5 < runs["Busy"]["asynchronous"]
    assert runs["Seconds"].idxmin() == "asynchronous"
    return []


def instance_file():
    last = saved("instance_file_progress").to_dict("records")[-1]
    return [
        50,
        f"{last['evaluations']:,}",
        last["optimal_points"],
        last["of"],
        f"{last['Share of the hypervolume']:.1%}",
    ]


def your_model():
    table = saved("your_model", "variant")
    assert table["mean_rank"].idxmin() == "Families"
    papers = table[~table.index.str.contains("example|Families")]
    assert set(papers["verdict"]) == {"worse"}
    return [len(table), len(papers), table["n_bits"].iloc[0]]


def your_algorithm():
    ranks = saved("your_algorithm_ranks", "variant")["mean_rank"].rank()
    assert (ranks["ProbeMix"], ranks["Families"]) == (1, 3)
    cases = saved("your_algorithm_hypervolume").query("variant != 'Families'")
    verdicts = cases["verdict"].value_counts()
    return [cases["problem"].nunique(), len(ranks), len(cases), verdicts["worse"], verdicts["better"]]


def controls():
    edges = saved("controls_edges", "variant")["mean"].map("{:.1f}".format)
    found = saved("controls", "n_bits", "variant")["mean"][100].map("{:.1f}".format)
    unrelated = saved("controls_others", "problem", "variant").loc["unrelated traps"]
    assert unrelated["mean"]["hill climbing"] < unrelated["mean"]["Tree-ds, closest"]
    assert unrelated["p"]["hill climbing"] < 0.05
    tree = found["Tree-ds, closest"]
    at_50 = [50, edges["Tree-ds, closest"], edges["random edges"]]
    return [*at_50, 100, found["hill climbing"], tree, tree, found["shared tree, closest"]]


def future_work():
    ideas = saved("future_work_ideas", "idea")
    order = ["guided local search", "a higher-order model", "the most probable string"]
    return [number for idea in order for number in (ideas["better"][idea], ideas.loc[idea].sum())]


def scaling():
    traps = saved("scaling")
    assert traps["solved"].equals(traps["runs"])
    spans = [saved(name)["Ours, as % of MO-P3"].agg(["min", "max"]) for name in ("scaling", "scaling_uncached")]
    cached, uncached = (span.map("{:.0f}%".format) for span in spans)
    powers = np.polyfit(np.log(traps["n_bits"]), np.log(traps[["median", "MO-P3, published"]]), 1)[0]
    return [*cached, traps["runs"].sum(), *uncached, *{f"{power:.2f}" for power in powers}]


def related_work():
    table = saved("related_work", "n_bits", "variant").loc[50]
    assert table["optimal_points"]["mohBOA, no edges"] < 2
    solved = table["solved"]
    return [50, solved["mohBOA"], 10, solved["Tree-ds, closest"], solved["s-MEDA/D"], solved["ProbeMix"]]


def speed():
    ours = saved("speed").query("algorithm not in ['NSGA-II', 'MOEA/D']")
    spans = ours.groupby(ours["problem"] == "a Python function")["ratio to pymoo"].agg(["min", "max"])
    memory = published("speed_growth")["peak MB"].max()
    return [*spans.loc[False].map(round), *spans.loc[True].map("{:.1f}".format), round(memory)]


def peers():
    scores = saved("peers_realistic", "problem")
    leads = scores["ScreenMix"] - scores.filter(regex=r"^(NSGA-II, (?!typed)|GSEMO|TPE)").max(axis=1)
    assert set(leads.nsmallest(3).index) == {"flow_shop", "test_suite"}
    outside = saved("peers_outside")
    is_level = outside["ScreenMix"] >= outside["Best peer"] - 0.01
    return [(leads >= -0.01).sum(), len(leads), is_level.sum(), len(outside), 0.01]


def leaderboard():
    ranks = saved("leaderboard_ranks", "Instances", "budget", "variant")["mean_rank"]["all twenty"]
    assert (ranks[1000].idxmin(), ranks[100_000].idxmin()) == ("ScreenMix", "ProbeMix")
    assert not saved("leaderboard_leaders")["Leads"].any()
    losses = saved("leaderboard_losses").query("budget == 1000")
    assert losses["problem"].str.fullmatch("rmnk_.*_2_0").sum() == 5
    tally = saved("leaderboard_tally", "variant", "budget", "Instances").loc["surrogate", 10_000]
    assert tally["losses"]["unseen six"] == 0
    twenty = tally.loc["all twenty"]
    small = ["1,000", f"{ranks[1000].min():.1f}"]
    return [*small, "10,000", twenty["losses"], twenty.sum(), "100,000", f"{ranks[100_000].min():.2f}"]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_finding_has_the_numbers_of_its_run(name):
    opening = json.loads(NOTEBOOKS[name].read_bytes())["cells"][0]
    finding = "".join(opening["source"]).partition("\n> ")[2]
    assert re.findall(NUMBER, finding) == [str(number) for number in globals()[name]()]
