"""Every example in the README and the manual runs, and their results are the stored ones."""

import re
import shlex

import pandas as pd
import pytest
from helpers import ROOT

import moeadgm_lib as gm
from moeadgm_lib import cli
from moeadgm_lib.notebook.reproduce import parameter_names, select

COMMAND = r"(?m)^(?:\.venv/bin/)?moeadgm (.*)"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_the_examples_run_and_the_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text("utf-8"), {"__name__": "__main__"}
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    for language, title, block in re.findall(r"(?ms)^```(\w+) ?(\S*)\n(.*?)^```", text):
        if title:
            (tmp_path / title).write_text(block, "utf-8")
        elif language == "python":
            exec(block, namespace)
        for command in re.findall(COMMAND, block.replace("\\\n", "")) if language == "sh" else []:
            words = shlex.split(command, comments=True)
            if words[0] == "solve":
                assert cli.main(words) == 0
            else:  # test_notebooks.py runs the notebooks themselves
                arguments = cli._parser().parse_args(words)
                valid = {name for path in select(arguments.names) for name in parameter_names(path)}
                assert {name for name, _ in arguments.parameter} <= valid


def test_the_manual_names_every_public_name():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert [name for name in gm.__all__ if not re.search(rf"\b{name}\b", text)] == []


def test_the_reference_lists_every_public_class_and_function_and_the_citations_have_the_version():
    listed = re.findall(r"`(\w+)`", (ROOT / "docs" / "reference.md").read_text("utf-8"))
    assert set(listed) >= set(gm.__all__)
    for name in ("CITATION.cff", "docs/citing.md"):
        assert f" {gm.__version__}" in (ROOT / name).read_text("utf-8")


def test_the_readme_repeats_the_stored_results():
    readme = (ROOT / "README.md").read_text("utf-8")
    for claim, rows in pd.read_csv(ROOT / "figures" / "claims.csv").groupby("claim"):
        assert f"| {claim} | {' | '.join(rows['verdict'])} |" in readme
    agree = pd.read_csv(ROOT / "figures" / "table1.csv").groupby("reading")["agrees"].sum()
    assert f"| {agree['as_written']} of 48 | {agree['closest']} of 48 |" in readme


def test_the_manual_repeats_the_stored_results():
    page = (ROOT / "docs" / "performance.md").read_text("utf-8")
    assert " | ".join(f"{median:,.0f}" for median in pd.read_csv(ROOT / "figures" / "scaling.csv")["median"]) in page

    scores = pd.read_csv(ROOT / "figures" / "peers_realistic.csv", index_col=["evaluations", "problem"])
    best = scores.filter(regex=r"^(NSGA-II, (?!typed)|GSEMO|TPE)").max(axis=1)
    for budget in (100, 300, 1000):
        ours = scores["ScreenMix"][budget].mean()
        assert f"| realistic | {budget:,} | {ours:.2f} | {best[budget].mean():.2f} |" in page
    assert f"behind in {(scores['ScreenMix'] < best - 0.01).sum()} of the {len(scores)} realistic" in page

    means = pd.read_csv(ROOT / "figures" / "peers_outside.csv").groupby("evaluations").mean(numeric_only=True)
    for budget in (50, 100):
        row = means.loc[budget]
        assert f"| real variables | {budget} | {row['ScreenMix']:.2f} | {row['Best peer']:.2f} |" in page
