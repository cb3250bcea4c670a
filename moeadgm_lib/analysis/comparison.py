"""Comparing algorithms with a control, on each problem and across problems.

Every table, diagram and sentence reads the one `Comparison` that is made here. Across problems, the ranks, Friedman's
test and Nemenyi's follow Demšar (Statistical comparisons of classifiers over multiple data sets, JMLR 7, 2006).
The tests on each problem, the medians and the treatment of ties are our choice.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .. import checks
from .ranks import HIGHER_IS_BETTER, problem_columns, require_one_reference
from .significance import across_problems, holm, least_p, ranks_of, superiority

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_TALLIES = {"+": "better", "-": "worse", "=": "alike", "?": "untested"}
_OWN_COLUMNS = ("variant", "run", "result", "median", "iqr", "p", "a12", "verdict", "rank")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison:
    """What `compare` returns.

    table: for each problem and variant, the `median` and `iqr` of its runs. Against the control: `p` of a two-sided
        Mann-Whitney test, after Holm's correction over that problem's rivals; `a12`, the chance that a run of the
        variant is the better one, ties halved; and the `verdict`: "+" better, "-" worse, "=" not told apart, or
        "?" untested. With `by`, it has a row for each class and variant instead: its `problems`, its `mean_rank` on
        them, and on how many it is `better` than the control, `worse`, `alike` or `untested`.
    by_problem: the first form of that table, with or without `by`.
    ranks: each variant's `mean_rank` by its medians, where 1 is best; and `p` and a `verdict` against the control.
    pairs: that p for each two variants. It is Nemenyi's, and never below Friedman's; for two, the sign test's.
    friedman_p: for the hypothesis that all mean ranks are equal.
    critical_difference: the distance at which two of three or more mean ranks differ, if Friedman's test passes.
    notes: what could not be tested, whose numbers are NaN, and why; which runs stalled; and unequal evaluations.
    """

    indicator: str
    maximize: bool
    control: str
    alpha: float
    by: list[str]
    table: "pd.DataFrame"
    by_problem: "pd.DataFrame"
    ranks: "pd.DataFrame"
    pairs: "pd.DataFrame"
    friedman_p: float
    critical_difference: float
    notes: list[str]

    def __repr__(self) -> str:
        from .comparison_views import as_plain_text

        return as_plain_text(self)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the critical difference diagram. A bar joins variants that the test cannot tell apart."""
        from .comparison_views import plot_critical_difference

        return plot_critical_difference(self, ax)

    def to_latex(self, *, label: str | None = None) -> str:
        """The table with its caption, for a document that loads booktabs."""
        from . import comparison_views, latex

        texts, bold, caption = comparison_views.as_table(self)
        return latex.to_latex(texts, bold=bold, caption=caption, label=label)


def compare(
    study: "pd.DataFrame",
    indicator: str = "hypervolume",
    *,
    control: str | None = None,
    alpha: float = 0.05,
    maximize: bool | None = None,
    by: str | Sequence[str] = (),
) -> Comparison:
    """Test each variant of a study against a control, on each problem and across them.

    >>> variants = {"ours": gm.ProbeMix(), "GA": gm.PAPER_VARIANTS["GA"]}
    >>> options = {"runs": 8, "max_evaluations": 500, "cache": True, "workers": 1, "progress": False}
    >>> study = gm.run_study(gm.BiTrap(30), variants, **options)
    >>> gm.compare(study, "igd_plus", control="ours").table["verdict"].tolist()
    ['', '-']

    study: what `run_study` returns, or any frame with the columns problem, variant, run and the indicator's,
        and n_bits where one problem has several sizes.
    control: the variant that the others are compared with. None is the first.
    maximize: whether a higher value is better. It is needed only for an indicator of your own.
    by: columns that sort the problems into classes, such as ["rho", "k"].
    """
    import pandas as pd

    alpha = checks.real("alpha", alpha, 1e-12, 0.5)
    maximize = _direction(indicator, maximize)
    problem = _checked_problem_columns(study, indicator)
    require_one_reference(study, indicator)
    by = checks.labels("by", by)
    classes = _classes_of(study, problem, by)
    variants = list(dict.fromkeys(study["variant"]))
    control = variants[0] if control is None else control
    if control not in variants:
        raise ValueError(f"control must be one of {', '.join(map(repr, variants))}, not {control!r}.")

    notes: list[str] = []
    tables = []
    for key, rows in study.groupby(problem, sort=False, observed=True):
        where = pd.DataFrame([key], columns=problem)
        tables.append(where.merge(_on_one_problem(rows, indicator, maximize, control, alpha, notes), how="cross"))
    table = pd.concat(tables, ignore_index=True)

    medians = table.pivot(index=problem, columns="variant", values="median")[variants]
    places = _places(medians * (-1 if maximize else 1), notes)
    tests = across_problems(places.to_numpy(), alpha)
    pairs = pd.DataFrame(tests.pairs, variants, variants)
    ranks = pd.DataFrame({"variant": variants, "mean_rank": places.mean().to_numpy(), "p": pairs[control].to_numpy()})
    ranks["verdict"] = _verdicts(ranks, ranks["mean_rank"] < places[control].mean(), control, alpha)
    ranks["p"] = ranks["p"].mask(ranks["variant"] == control)
    if np.isnan(tests.p):
        what = "one variant" if len(variants) == 1 else f"too few problems ({len(places)})"
        notes.append(f"With {what}, nothing is tested across problems.")
    notes += _stalled(study)
    notes += _unequal_evaluations(study, problem)
    return Comparison(
        by=by,
        by_problem=table,
        indicator=indicator,
        maximize=maximize,
        control=control,
        alpha=alpha,
        table=_by_class(table, places, classes, by) if by else table,
        ranks=ranks,
        pairs=pairs,
        friedman_p=tests.p,
        critical_difference=tests.critical_difference,
        notes=list(dict.fromkeys(notes)),
    )


def _direction(indicator: str, maximize: bool | None) -> bool:
    if maximize is None and indicator not in HIGHER_IS_BETTER:
        raise ValueError(f"Pass maximize= for {indicator!r}, or choose one of {', '.join(HIGHER_IS_BETTER)}.")
    return HIGHER_IS_BETTER[indicator] if maximize is None else checks.switch("maximize", maximize)


def _checked_problem_columns(study: "pd.DataFrame", indicator: str) -> list[str]:
    for column in ("problem", "variant", "run", indicator):
        if column not in getattr(study, "columns", ()):
            raise ValueError(f"study has no column {column!r}; pass the table that run_study returns.")
        if study[column].isna().any():
            raise ValueError(f"Some rows have no {column}. Fill them in, or drop them.")
    if study.empty or study[indicator].dtype.kind not in "iuf":
        raise ValueError(f"study needs rows, with a number in the column {indicator!r}.")
    problem = problem_columns(study)
    if study.duplicated([*problem, "variant", "run"]).any():
        raise ValueError("Several rows have one problem, variant and run. Give each setting its own name as variant.")
    return problem


def _classes_of(study: "pd.DataFrame", problem: list[str], by: list[str]) -> "pd.DataFrame":
    """Each problem with its values of those columns."""
    for name in by:
        checks.choice("Each of by", name, [column for column in study.columns if column not in _OWN_COLUMNS])
    classes = study[list(dict.fromkeys(problem + by))].drop_duplicates()
    if classes.duplicated(problem).any():
        raise ValueError(f"by sorts problems into classes, but {' or '.join(by)} varies within one problem.")
    return classes


def _by_class(table: "pd.DataFrame", places: "pd.DataFrame", classes: "pd.DataFrame", by: list[str]) -> "pd.DataFrame":
    """A problem that lacks a trait has an empty one, and is not left out."""
    ranks = places.reset_index().melt(places.index.names, var_name="variant", value_name="rank")
    rows = table.merge(ranks, how="left").merge(classes, on=list(places.index.names))
    tallies = {word: rows["verdict"] == sign for sign, word in _TALLIES.items()}
    groups = rows.assign(**tallies).groupby([*by, "variant"], sort=False, dropna=False, observed=True)
    sums = {word: (word, "sum") for word in tallies}
    return groups.agg(problems=("median", "size"), mean_rank=("rank", "mean"), **sums).reset_index()


def _stalled(study: "pd.DataFrame") -> list[str]:
    if "stop_reason" not in study:
        return []
    groups = study["stop_reason"].isin(["stalled", "finished"]).groupby(study["variant"], sort=False, observed=True)
    counts = [f"{name} in {early.sum()} of {len(early)} runs" for name, early in groups if early.any()]
    return [f"Some stalled or ended before their budget, and kept their fronts: {'; '.join(counts)}."] * bool(counts)


def _unequal_evaluations(study: "pd.DataFrame", problem: list[str]) -> list[str]:
    """Among the runs that their budget has ended. The widest gap is named."""
    if "evaluations" not in study:
        return []
    if "stop_reason" in study:
        study = study[study["stop_reason"].isin(["generations", "max_evaluations", "max_seconds"])]
    means = study.groupby([*problem, "variant"], observed=True)["evaluations"].mean().round().dropna()
    by_problem = [each.droplevel(problem) for _, each in means.groupby(problem, observed=True) if each.nunique() > 1]
    if not by_problem:
        return []
    widest = max(by_problem, key=lambda each: each.max() / max(each.min(), 1))
    ends = f"{widest.idxmax()} made {widest.max():,.0f} a run, where {widest.idxmin()} made {widest.min():,.0f}"
    return [f"The evaluations are unequal: {ends}."]


def _on_one_problem(
    rows: "pd.DataFrame", indicator: str, maximize: bool, control: str, alpha: float, notes: list[str]
) -> "pd.DataFrame":
    import pandas as pd

    by_variant = rows.groupby("variant", sort=False, observed=True)[indicator]
    samples = {name: runs.to_numpy(float) for name, runs in by_variant}
    sign = 1 if maximize else -1
    controls = samples.get(control, np.zeros(0))
    rivals = [name for name in samples if name != control]
    best_cases = holm(np.array([least_p(len(samples[name]), len(controls)) for name in rivals]))
    is_testable = dict(zip(rivals, best_cases < alpha, strict=True))

    records = []
    for name, values in samples.items():
        record = {"variant": name, "median": np.median(values), "iqr": _interquartile_range(values)}
        record |= {"p": np.nan, "a12": np.nan}
        if name != control:
            record["a12"], p = superiority(sign * values, sign * controls, alpha)
            record["p"] = p if is_testable[name] else np.nan
        if name != control and not is_testable[name]:
            notes.append(_why_untested(control, len(values), len(controls), len(rivals)))
        records.append(record)
    table = pd.DataFrame(records)
    table["p"] = holm(table["p"].to_numpy())
    table["verdict"] = _verdicts(table, table["a12"] > 0.5, control, alpha)
    return table


def _why_untested(control: str, own: int, theirs: int, n_rivals: int) -> str:
    if not theirs:
        return f"{control} has no runs on some problems, so nothing is tested there."
    among = f", and a correction for {n_rivals} rivals" if n_rivals > 1 else ""
    return f"With {own} against {theirs}{among}, there are too few runs for a test on one problem."


def _verdicts(table: "pd.DataFrame", is_better: "pd.Series", control: str, alpha: float) -> np.ndarray:
    cases = [table["variant"] == control, table["p"].isna(), table["p"] >= alpha, is_better]
    return np.select(cases, ["", "?", "=", "+"], "-")


def _interquartile_range(values: np.ndarray) -> float:
    """Infinite if a quartile is, as after runs that found nothing."""
    huge = np.finfo(float).max / 8
    low, high = np.percentile(values.clip(-huge, huge), [25, 75])
    return np.inf if max(-low, high) >= huge / 8 else float(high - low)


def _places(losses: "pd.DataFrame", notes: list[str]) -> "pd.DataFrame":
    """The ranks on each problem, from a row of medians in which lower is better."""
    import pandas as pd

    complete = losses.dropna()
    if len(complete) < len(losses):
        count = f"{len(losses) - len(complete)} of the {len(losses)} problems"
        notes.append(f"The ranks leave out {count}, on which some variant has no runs.")
    places = np.array([ranks_of(row) for row in complete.to_numpy()]).reshape(complete.shape)
    return pd.DataFrame(places, complete.index, losses.columns)
