"""The words of an experimental section: where an algorithm stands, how it was tested, and with which settings."""

from collections.abc import Mapping

import pandas as pd

from ..analysis import comparison_views
from ..analysis.comparison import Comparison, compare
from ..analysis.leaders import places
from ..search.rivals.from_pymoo import AsItIs
from ..settings import settings_of
from .display import counted, listed

_REFERENCES = {"exact": "the exact front", "given": "the given front", "best found": "the best front over all runs"}


def headline(comparison: Comparison) -> str:
    """Where the control stands by its mean rank, and how it fares against its rivals on each problem."""
    control = comparison.control
    ranks = places(comparison.ranks.set_index("variant")["mean_rank"], maximize=False)
    if len(ranks) == 1:
        return f"{control} has no rival."
    level = ranks.index[ranks == ranks[control]].drop(control)
    text = f"By mean rank, {control} takes place {ranks[control]:.0f} of {len(ranks)}"
    text += f", level with {listed(_quoted(level))}." if len(level) else "."
    verdicts = comparison.by_problem["verdict"].tolist()
    tested = sum(map(verdicts.count, "+-="))
    if not tested:
        return f"{text} There are too few runs for a test on each problem."
    counts = f"significantly better in {verdicts.count('-')}, and worse in {verdicts.count('+')}"
    return f"{text} Of {counted(tested, 'comparison')} with a rival on one problem, it is {counts}."


def _quoted(names: pd.Index | list[str]) -> list[str]:
    """In a list, a name with a comma would read as two."""
    return [f"{stem} ({rest})" if rest else stem for stem, _, rest in (str(name).partition(", ") for name in names)]


def describe_setup(study: pd.DataFrame, *, control: str | None = None, cache: bool = True) -> str:
    """A paragraph for a paper, on a study's runs, its scores and the tests that `gm.compare` makes of it.

    cache: whether a repeated string was free in it.
    """
    comparison = compare(study, control=control)
    variants = comparison.ranks["variant"].tolist()
    [ours] = _quoted([comparison.control])
    rivals = _quoted([name for name in variants if name != comparison.control])
    problems = study.groupby("reference", sort=False)["problem"].unique()
    references = [f"{_REFERENCES[source]} on {listed(labels)}" for source, labels in problems.items()]
    reference = "; ".join(references) if len(problems) > 1 else _REFERENCES[problems.index[0]]
    runs = counted(study["run"].nunique(), "run")
    most = study["evaluations"].max()
    budget = f"{most:,}" if (study["evaluations"] == most).all() else f"at most {most:,}"
    sentences = [
        f"We compared {ours} with {listed(rivals) or 'no rival'} on {listed(study['problem'].unique())}.",
        f"Each algorithm made {runs} of {budget} evaluations on each problem, with the same seeds.",
        "A repeated string cost no evaluation." if cache else "A repeated string was counted again.",
    ]
    if exhausted := (study["stop_reason"] == "exhausted").sum():
        sentences.append(f"Of the {len(study)} runs, {exhausted} ended when every string had been tried.")
    if "MO-GOMEA" in variants:
        sentences.append("MO-GOMEA was moeadgm's implementation, from a description, and not its authors' program.")
    sentences += [
        "A run's front is the non-dominated set of all that it evaluated.",
        f"We report its share of the hypervolume, its IGD+ and its additive epsilon against {reference}.",
        "The last two are in units of that front's range.",
        "The hypervolume was measured from a point a tenth of the range beyond the worst values on any front.",
        *comparison_views.what_was_tested(comparison),
        "We used moeadgm, with moocore for the indicators. The table of settings has those of every algorithm.",
    ]
    return " ".join(sentences)


def settings_table(algorithms: Mapping[str, object], *, n_objectives: int = 2) -> pd.DataFrame:
    """A row for each setting of each algorithm, inherited ones included, and for the size of MOEA/D's population."""
    rows = []
    for name, algorithm in algorithms.items():
        settings = _flat(algorithm.algorithm if isinstance(algorithm, AsItIs) else algorithm)
        if hasattr(algorithm, "neighbors") and hasattr(algorithm, "population"):
            settings["population"] = str(algorithm.population(2, n_objectives))
        rows += [(name, *setting) for setting in settings.items()] or [(name, "none", "")]
    return pd.DataFrame(rows, columns=["variant", "Setting", "Value"])


def _flat(holder: object, prefix: str = "") -> dict[str, str]:
    """None stands for a default, and is left out."""
    flat: dict[str, str] = {}
    for name, value in settings_of(holder).items():
        if name == "model":
            flat |= {name: type(value).__name__} | _flat(value, "model: ")
        elif isinstance(value, int | float | str | list | tuple | dict):
            flat[prefix + name] = str(value)
        elif value is not None:
            flat[prefix + name] = str(value.tolist()) if hasattr(value, "tolist") else type(value).__name__
    return flat
