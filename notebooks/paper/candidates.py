"""Candidate readings of the paper: making them, naming them and running them. A candidate is a `MOEAD` with ds."""

import dataclasses
import itertools
from collections.abc import Iterable
from typing import Any

import pandas as pd

from moeadgm_lib.notebook.experiments import PaperLab
from moeadgm_lib.search.moead import MOEAD

# What the paper's text says, where a candidate can say otherwise.
_STATEMENTS = {
    "max_replacements": (lambda value: value == 2, "nr is not 2"),
    "ties_replace": (lambda value: not value, "ties replace"),
    "ds_compares": (lambda value: value == "bits", "ds compares objective values"),
    "parents": (lambda value: value == "same", "new parents for each try"),
    "global_mating": (lambda value: value > 0, "no mating outside the neighbourhood"),
    "update": (lambda value: value == "each", "no update for each neighbour"),
    "mutation": (lambda value: value == "vector", "the vector is not varied"),
}


def _settings(candidate: MOEAD) -> dict[str, Any]:
    return {name: value for name, value in (vars(candidate) | vars(candidate.model)).items() if name != "model"}


def vary(base: MOEAD, **axes: list[Any]) -> list[MOEAD]:
    """One candidate for each combination. An axis may be an option of MOEAD or of its model."""
    candidates = []
    for values in itertools.product(*axes.values()):
        changes = dict(zip(axes, values, strict=True))
        of_model = {name: changes.pop(name) for name in axes if name in vars(base.model)}
        candidates.append(dataclasses.replace(base, model=dataclasses.replace(base.model, **of_model), **changes))
    return candidates


def describe(candidate: MOEAD, base: MOEAD) -> str:
    """The settings in which a candidate differs from a base."""
    return ", ".join(
        f"{name}={value}" for name, value in _settings(candidate).items() if value != _settings(base)[name]
    )


def departures(candidate: MOEAD) -> list[str]:
    settings = _settings(candidate)
    return [text for name, (obeys, text) in _STATEMENTS.items() if name in settings and not obeys(settings[name])]


def run_candidates(
    lab: PaperLab, name: str, candidates: Iterable[MOEAD], problems: Any = None, **options: Any
) -> pd.DataFrame:
    """Run each candidate with and without ds. Candidates that differ only in ds share their runs without it."""
    members = []
    for candidate in dict.fromkeys(candidates):
        model = type(candidate.model).__name__
        members.append(
            (candidate, model, model, "standard", dataclasses.replace(candidate, ds=False, ds_compares="bits"))
        )
        members.append((candidate, model, f"{model}-ds", "ds", candidate))
    table = pd.DataFrame(members, columns=["candidate", "model", "variant", "sampling", "algorithm"])
    runs = lab.run(
        name, {(algorithm,): algorithm for algorithm in table["algorithm"]}, ["algorithm"], problems, **options
    )
    return table.merge(runs.drop(columns="variant"), on="algorithm")
