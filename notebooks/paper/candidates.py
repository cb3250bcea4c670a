"""Candidate readings of the paper: making them, naming them and looking inside one. Each is a `MOEAD` with ds."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from moeadgm_lib import MOEAD, Result, plain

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


def with_and_without_ds(candidates: Iterable[MOEAD]) -> pd.DataFrame:
    """Two algorithms for each candidate. Candidates that differ only in ds share the one without it."""
    rows = []
    for candidate in dict.fromkeys(candidates):
        model = type(candidate.model).__name__
        without = dataclasses.replace(candidate, ds=False, ds_compares="bits")
        rows.append((candidate, model, model, "standard", without))
        rows.append((candidate, model, f"{model}-ds", "ds", candidate))
    return pd.DataFrame(rows, columns=["candidate", "model", "variant", "sampling", "algorithm"])


def replay(result: Result, max_replacements: int) -> Iterator[tuple[int, float, float]]:
    """For each generation of a run without ds: a neighbourhood's distinct strings, and its share of repeated samples.

    The compiled method keeps no record of its population, so this repeats its replacements.
    """
    method = plain.MOEAD()
    method.decompose(len(result.names))
    size = len(method.weights)
    strings = pd.factorize(result.evaluated["bits"])[0]  # equal ones get one number
    gains = result.evaluated[result.names].to_numpy() * np.where(result.maximize, 1, -1)
    ideals = np.maximum.accumulate(gains)
    held = np.insert(np.arange(1, size), size // 2, 0)  # the evaluation that each subproblem holds
    for generation in range(1, len(gains) // size):
        repeats = 0
        for new, hood in enumerate(method.neighborhoods, generation * size):
            repeats += strings[new] in strings[held[hood]]
            own = (method.weights[hood] * (ideals[new] - gains[new])).max(axis=1)
            theirs = (method.weights[hood] * (ideals[new] - gains[held[hood]])).max(axis=1)
            held[hood[own < theirs][:max_replacements]] = new
        distinct = np.mean([len(set(row)) for row in strings[held[method.neighborhoods]].tolist()])
        yield generation, float(distinct), repeats / size
