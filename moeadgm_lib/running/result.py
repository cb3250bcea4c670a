"""What a run found."""

import dataclasses
import functools
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import checks, indicators
from .._kernels import Array, from_hex, to_hex
from ..core.search import Search
from ..digits import span
from ..history import old_formats
from ..history.gate import Origin
from ..history.snapshot import Snapshot
from ..history.trace import Trace, as_columns, as_rows, by_row
from ..points import as_points, by_name, nondominated
from ..problems.convert import ProblemLike, as_problem
from ..problems.declaration import Declaration, as_text, handed, objective_names
from ..problems.encoding import Encoding
from ..problems.items import storable
from ..problems.record import Record, Values
from ..problems.variables import Subset
from ..storage import files
from . import findings, frames
from .recorder import MOST_KEPT_BYTES
from .reevaluating import fresh_records

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

VERSION = 2
# Fields that a file has only where they are not None
_OPTIONAL = ["kept", "extras", "counts", "broken", "bit_names", "variables", "function"]
_OPTIONAL += ["front_choices", "least_violating_choice", "reported"]
_STOPPED = {
    "generations": "it reached its last generation",
    "max_evaluations": "it spent its budget",
    "max_seconds": "its time was up",
    "target": "it reached the target",
    "callback": "the callback asked it to",
    "exhausted": "every possible solution had been evaluated",
    "stalled": "the search proposed hardly any string that it did not know already",
    "finished": "the search had finished",
    "workers_hung": "calls that had timed out still held every worker",
    "unfinished": "it was interrupted, or has not finished yet",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """`front` has one row for each distinct non-dominated point, and `solutions` has their strings, row for row."""

    problem: str
    n_bits: int
    names: list[str]
    maximize: list[bool]
    algorithm: dict[str, Any]
    seed: int
    front: Array
    solutions: Array
    evaluations: int
    generations: int
    stop_reason: str
    front_capped: bool = False  # whether the archive reached its cap and dropped points
    least_violating: Array | None = None  # given only when nothing was feasible
    least_violation: float | None = None
    failures: list[tuple[str, str]] = field(default_factory=list)  # the solution as text, and what went wrong
    links: Array | None = None  # the learned dependencies, as rows of (bit, bit, how many models hold the link)
    edge_counts: dict[int, Array] | None = None  # for each subproblem in `edges`: [parent, child] over all generations
    trace: Trace | None = None  # as history= or keep_evaluations=True asked for
    kept: Trace | None = None  # every evaluation, where that was not asked for
    extras: dict[str, list[Any]] | None = None  # what the function returned beside the front's objectives, by name
    counts: list[int] | None = None  # of a noisy problem: how many evaluations each row of the front is the mean of
    broken: dict[str, list[float]] | None = None  # if nothing was feasible: [how often, of how many, the least value]
    bit_names: list[str] | None = None
    variables: dict[str, Any] | None = None  # their kinds and settings, by name
    front_choices: list[Values] | None = None  # their values, which `solutions` may only come near
    least_violating_choice: Values | None = None
    function: Snapshot | None = None  # by which a later run sees whether that has changed
    reported: list[dict[str, Any]] | None = None  # the rows of `reports`
    search: Search | None = None  # the run's own copy of a search in Python, as it ended; it is not saved

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"search": None}  # which may hold anything

    @property
    def reports(self) -> "pd.DataFrame":
        """A row for each call of the search's `report`, after its generations and evaluations so far."""
        import pandas as pd

        if self.reported is None:
            raise ValueError("This search made no reports. Give a gm.Search or a plain.MOEAD a method report(self).")
        return pd.DataFrame(self.reported) if self.reported else pd.DataFrame(columns=["generations", "evaluations"])

    @property
    def feasible(self) -> bool:
        """Whether any feasible solution was found."""
        return len(self.front) > 0

    def summary(self) -> str:
        """A few lines: the size of the front, why the run stopped, each objective's range, and any failures."""
        lines = [
            f"{self.problem}: {len(self.front):,} non-dominated point{'s' * (len(self.front) != 1)} "
            f"after {self.evaluations:,} evaluations (seed {self.seed}).",
            f"The run stopped because {_STOPPED.get(self.stop_reason, self.stop_reason)}.",
        ]
        for name, up, column in zip(self.names, self.maximize, self.front.T, strict=True) if self.feasible else []:
            lines.append(f"  {name} ({'maximised' if up else 'minimised'}): {span(column, 6)}")
        if not self.feasible:
            lines.append("No feasible solution was found.")
        if self.least_violating is not None:
            nearest = self._in_words(self.least_violating_choice or self.least_violating)
            lines.append(f"The least violating solution misses by {self.least_violation:.6g}: {nearest}")
        for name, (count, total, least) in (self.broken or {}).items():
            at_best = f"by {least:.6g} at best" if least > 0 else "and held in the others"
            lines.append(f"  {name} was broken in {count:,} of {total:,} evaluations, {at_best}.")
        if self.front_capped:
            lines.append("The archive reached its cap, so crowded points were dropped; max_front raises it.")
        if self.failures:
            lines.append(f"{len(self.failures):,} evaluations failed, for example with: {self.failures[0][1]}")
        return "\n".join(lines)

    __repr__ = summary

    def _in_words(self, solution: Any) -> str:
        return frames.chosen(solution, self.bit_names) if self.bit_names and not self.variables else as_text(solution)

    @functools.cached_property
    def _declaration(self) -> Declaration:
        return Declaration.labelled(vars(self) | {"noisy": self.counts is not None})

    def __eq__(self, other: object) -> bool:
        """Whether two runs found the same. Extra values, such as times, and what was kept unasked do not count."""
        return isinstance(other, Result) and self._essence() == other._essence()

    def _essence(self) -> bytes:
        trace = self.trace
        if trace is not None:
            trace = dataclasses.replace(trace, columns={"solution": trace.columns.get("solution", [])})
        bare = dataclasses.replace(self, trace=trace, kept=None, extras=None, broken=None, function=None, reported=None)
        return files.encode("", 0, bare.to_dict())

    @property
    def choices(self) -> list[dict[str, Any]]:
        """For each row of the front, the values of the variables by name; or those of named bits."""
        if self.front_choices is not None:
            return list(map(handed, self.front_choices))
        names = self.bit_names or [f"x{bit}" for bit in range(self.n_bits)]
        return [dict(zip(names, bits, strict=True)) for bits in self.solutions.tolist()]

    def to_frame(self) -> "pd.DataFrame":
        """One row for each point: its objectives, its string, its variables or `chosen` named bits, and any extras.

        For a noisy problem, `evaluations` says how many values each row is the mean of.
        """
        table = frames.with_solutions(self._frame(self.front), self._declaration, self.solutions, self.front_choices)
        if self.counts is not None:
            table = frames.with_columns(table, {"evaluations": self.counts}, "count")
        return frames.with_columns(table, self.extras or {}, "extra")

    def _frame(self, values: Array) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(values, columns=self.names)

    @property
    def evaluated(self) -> "pd.DataFrame":
        """Every evaluation in order, with each constraint's value and any extras."""
        trace = self._every_evaluation()
        trace = trace.rows(np.flatnonzero(trace.evaluations))  # starting values that were given are no evaluations
        strings = self._declaration.bits_of(trace.solutions())
        table = self._frame(trace.values).assign(violation=trace.violations)
        table = frames.with_solutions(table, self._declaration, strings, trace.columns.get("solution"))
        table.insert(0, "evaluation", trace.evaluations)
        table.insert(1, "generation", trace.generations)
        table = frames.with_columns(table, trace.named("extras"), "extra")
        return frames.with_columns(table, trace.named("constraints"), "constraint")

    def _whole_trace(self) -> Trace | None:
        return next((trace for trace in (self.kept, self.trace) if trace is not None and trace.is_whole), None)

    def _every_evaluation(self) -> Trace:
        trace = self._whole_trace()
        if trace is None:
            usual = f"Unasked, only a single run of a Python function does, up to {MOST_KEPT_BYTES / 1e6:.0f} MB."
            raise ValueError(f"This run did not keep its evaluations. {usual} Run it with keep_evaluations=True.")
        return trace

    @property
    def origin(self) -> Origin:
        return Origin(self._declaration, self.function)

    def records(self) -> list[Record]:
        """For the gate: every evaluation that it has kept, or else those of the front."""
        trace = self._whole_trace()
        return self.front_records() if trace is None else list(trace.records(self.names, self._declaration.stored))

    def front_records(self) -> list[Record]:
        solutions = map(self._declaration.stored, self.front_choices or self.solutions)
        extras = by_row(self.extras or {}, len(self.front))
        returned = bool(self.function and self.function.returns_constraints)
        return [
            Record(solution, tuple(self.names), tuple(point), extras=others, returned_constraints=returned)
            for solution, point, others in zip(solutions, self.front.tolist(), extras, strict=True)
        ]

    def fronts(self, at: Sequence[int] | Array, *, by: str = "evaluations") -> Iterator[Array]:
        """The front as it was at each of these rising counts of "evaluations" or "generations". Needs history=True."""
        if (trace := self.trace) is None:
            raise ValueError("This run kept no history. Run it with history=True.")
        clock = getattr(trace, checks.choice("by", by, ("generations", "evaluations")))
        if trace.exact_at is not None and (by != "evaluations" or not set(at) <= set(trace.exact_at)):
            raise ValueError(f"This run kept its front only at these evaluations: {trace.exact_at}.")
        if (np.diff(at) < 0).any():
            raise ValueError("at must be in rising order.")
        ends = np.searchsorted(clock, at, side="right")
        if self.counts is not None:
            yield from findings.fronts_of_means(trace, self._declaration, ends)
            return
        feasible = np.ones(len(clock), bool) if trace.violations is None else trace.violations == 0
        front = trace.values[:0]
        taken = 0
        for end in ends:
            if end > taken:
                front = np.concatenate([front, trace.values[taken:end][feasible[taken:end]]])
                front = front[nondominated(front, self.maximize)]
                taken = end
            yield front

    def progress(
        self, reference: ArrayLike | None = None, *, by: str | None = None, at: Sequence[int] | Array | None = None
    ) -> "pd.DataFrame":
        """The front's size and its hypervolume, as `hypervolume()` measures it, by evaluations. Needs history=True.

        With a reference front: |P+| and both kinds of IGD against that, by generations.
        """
        import pandas as pd

        reference = self._in_order("reference", reference)
        by = by or ("evaluations" if reference is None else "generations")
        evenly = getattr(self.trace, "exact_at", None) or np.unique(np.linspace(1, self.evaluations, 100, dtype=int))
        at = at if at is not None else range(self.generations + 1) if by == "generations" else evenly
        rows = []
        last = None
        scores = {}
        for count, front in zip(at, self.fronts(at, by=by), strict=True):
            if front is not last and reference is not None:
                scores = indicators.compare_with(front, as_points("reference", reference))
            elif front is not last:
                scores = {"front_size": len(front), "hypervolume": self._own_volume(front)}
            rows.append({by: count} | scores)
            last = front
        return pd.DataFrame(rows)

    def hypervolume(self, reference_point: ArrayLike | None = None, *, exact: bool | None = None) -> float:
        """From a point in the objectives' own signs. None is a tenth of the front's range below this very front."""
        if reference_point is None:
            return self._own_volume(self.front, exact)
        corner = self._in_order("reference_point", reference_point)
        return indicators.hypervolume(self.front, corner, maximize=self.maximize, exact=exact)

    def _in_order(self, what: str, values: object) -> Any:
        """Only names of the user's own are matched, since another program's f1 may be our f2."""
        is_unnamed = tuple(self.names) == objective_names(None, len(self.names))
        return values if is_unnamed else by_name(what, values, self.names)

    def _own_volume(self, front: Array, exact: bool | None = None) -> float:
        if not len(front):
            return 0.0
        corner = indicators.reference_point_for(self.front, self.maximize)
        return indicators.volume_inside(front, corner, self.maximize, exact)

    def pick(
        self,
        *,
        weights: Mapping[str, float] | None = None,
        at_most: Mapping[str, float] | None = None,
        at_least: Mapping[str, float] | None = None,
    ) -> "pd.Series":
        """One row of `to_frame()`: the best compromise, or the best under weights, among those within the limits.

        With two objectives the compromise is the knee. With more, it is the point whose worst objective is best.
        Weights apply to objectives scaled by their ranges on the front. One that is not named has no weight.

        >>> result = gm.optimize(gm.OneMinMax(8), max_evaluations=256, seed=1)
        >>> result.pick()["f1"].item(), result.pick(weights={"f1": 1}, at_least={"f2": 3})["f1"].item()
        (4.0, 5.0)
        """
        from ..analysis.choosing import Row, choose

        row = choose(self.front, self.names, self.maximize, weights, at_most, at_least)
        return Row(self.to_frame().iloc[row])

    def reevaluate(self, problem: ProblemLike, repeats: int = 10) -> "Result":
        """A noisy front favours the solutions that were lucky. This one has the means of fresh calls alone.

        A constraint holds if its mean does. A call that fails is listed in `failures`, and left out of its mean.
        """
        problem = as_problem(problem)
        repeats = checks.whole("repeats", repeats)
        declaration = dataclasses.replace(problem.declaration, names=self.names, noisy=True)
        records = fresh_records(problem, self.front_records(), self.names, repeats)
        if not records:
            return self
        if problem.names:
            directions = dict(zip(problem.names, problem.maximize.tolist(), strict=True))
            declaration = dataclasses.replace(declaration, maximize=[directions[name] for name in self.names])
        trace = Trace.of(records, len(self.names), declaration, first=self.evaluations + 1)
        found = findings.of_trace(trace, declaration)
        if found["failures"]:
            example = found["failures"][0][1]
            warnings.warn(f"{len(found['failures']):,} calls failed, for example with {example}.", stacklevel=2)
        found["failures"] = sorted(self.failures + found["failures"])
        if declaration.n_bits != self.n_bits:
            found |= {"links": None, "edge_counts": None}
        return dataclasses.replace(
            self,
            evaluations=self.evaluations + len(records),
            trace=None,
            kept=trace,
            function=Snapshot.of(problem),
            **declaration.result_fields(len(self.names)),
            **found,
        )

    def plot(
        self, *, reference: ArrayLike | None = None, mark: "bool | pd.Series" = False, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the front, and a reference front if given. `mark` is a row from `pick`, or True for the knee."""
        from ..analysis.plots import plot_front

        reference = self._in_order("reference", reference)
        other = None if reference is None else self._frame(as_points("reference", reference, len(self.names)))
        row: Any = self.pick() if mark is True else mark
        marked = None if row is False else np.array([row[self.names]], float)
        return plot_front(self._frame(self.front), self.maximize, reference=other, marked=marked, ax=ax)

    def plot_progress(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the hypervolume against the evaluations. While it still rises, more would pay. Needs history=True."""
        from ..analysis.plots import plot_progress

        return plot_progress(self.progress(), ax=ax)

    def plot_report(self, name: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw a column of `reports` against the evaluations, or with no name all its numbers."""
        from ..analysis.plots import plot_report

        table = self.reports.drop(columns="generations").set_index("evaluations").select_dtypes(["number", "bool"])
        if table.empty:
            raise ValueError("No number has been reported. The first report comes after 201 evaluations.")
        return plot_report(table if name is None else table[[checks.choice("name", name, list(table))]], ax=ax)

    def importance(self) -> "pd.DataFrame":
        """For each variable or bit, its share of the effect on each objective, among the solutions that were evaluated.

        It comes from a model of the evaluations. `attrs["r2"]` says for each objective how far that can be trusted:
        1 if it predicts unseen evaluations exactly, and 0 if no better than their mean.
        """
        from ..analysis.importance import FEWEST, importance

        trace = self._every_evaluation()
        usable = np.flatnonzero(np.isfinite(trace.values).all(axis=1))
        if len(usable) < FEWEST:
            raise ValueError(f"Importance needs {FEWEST} evaluations with values or more, and there are {len(usable)}.")
        rows = usable[:: 1 + len(usable) // 5000]
        encoding, spans = self._parts()
        solutions = trace.rows(rows).solutions()
        genes = encoding.genes_of(solutions) if self.variables else np.array(solutions, np.int64)
        return importance(encoding, genes, trace.values[rows] * np.where(self.maximize, 1, -1), spans, self.names)

    def _parts(self) -> tuple[Encoding, dict[str, slice]]:
        """The genes of each variable, or else of each bit."""
        if encoding := self._declaration.encoding:
            return encoding, dict(zip(encoding.variables, encoding.spans, strict=True))
        names = self.bit_names if len(set(self.bit_names or ())) == self.n_bits else None
        spans = {name: slice(bit, bit + 1) for bit, name in enumerate(names or map("x{}".format, range(self.n_bits)))}
        return Encoding({"x": Subset(range(self.n_bits))}), spans

    def plot_importance(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw `importance()` as bars, with the model's fit in the legend."""
        from ..analysis.importance import plot_importance

        return plot_importance(self.importance(), ax)

    def plot_dependencies(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw which bits, or variables, the search found to be linked. Returns the matplotlib axes."""
        from ..analysis.plots import plot_links

        if self.links is None:
            raise ValueError("This algorithm learns no dependencies. gm.ProbeMix() and gm.MOEAD(model=gm.Tree()) do.")
        if not self._declaration.encoding:
            return plot_links(self.links, self.n_bits, ax=ax, names=self.bit_names)
        variables = self._declaration.encoding.variables
        owners = np.repeat(np.arange(len(variables)), [each.width * each.n_genes for each in variables.values()])
        links = np.column_stack([owners[self.links[:, :2]], self.links[:, 2]])
        return plot_links(links, len(variables), ax=ax, names=list(variables))

    def save(self, path: files.PathLike) -> None:
        """Write the result as JSON, which `gm.load_result` reads without the function."""
        files.write_atomically(path, files.encode("result", VERSION, self.to_dict()))

    def to_dict(self) -> dict[str, Any]:
        content = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}
        del content["search"]
        content |= {"front": as_columns(self.front), "solutions": list(map(to_hex, self.solutions))}
        if self.least_violating is not None:
            content["least_violating"] = to_hex(self.least_violating)
        if self.links is not None:
            content["links"] = as_columns(self.links)
        if self.edge_counts is not None:
            content["edge_counts"] = {str(key): counts.tolist() for key, counts in self.edge_counts.items()}
        if self.function is not None:
            content["function"] = dataclasses.asdict(self.function)
        for name in ("variables", "front_choices", "least_violating_choice"):
            content[name] = storable(content[name])
        for name in ("trace", "kept"):
            if content[name] is not None:
                content[name] = content[name].to_dict()
        return {name: value for name, value in content.items() if value is not None or name not in _OPTIONAL}

    @classmethod
    def from_dict(cls, stored: dict[str, Any], version: int) -> Self:
        if version == 1:
            stored = old_formats.upgraded_result(stored)
        stored = dict.fromkeys([*_OPTIONAL, "search"]) | stored
        content = {each.name: stored[each.name] for each in dataclasses.fields(cls)}
        n_bits = checks.whole("n_bits", content["n_bits"], 1, checks.MAX_BITS)
        content |= {"front": as_rows(stored["front"]), "solutions": from_hex(stored["solutions"], n_bits)}
        content["failures"] = list(map(tuple, stored["failures"]))
        if stored["least_violating"] is not None:
            content["least_violating"] = from_hex([stored["least_violating"]], n_bits)[0]
        if stored["links"] is not None:
            content["links"] = as_rows(stored["links"]).astype(np.int64)
        if stored["edge_counts"] is not None:
            content["edge_counts"] = {int(key): np.array(counts) for key, counts in stored["edge_counts"].items()}
        if stored["function"] is not None:
            content["function"] = Snapshot(**stored["function"])
        for name in ("trace", "kept"):
            if content[name] is not None:
                content[name] = Trace.from_dict(content[name], n_bits)
        return cls(**content)
