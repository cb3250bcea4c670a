"""The gate: the one way by which old records enter a run, from a checkpoint, an earlier result or a store.

It guesses nothing. A record must fit today's declaration by name, its feasibility is decided anew, and the function
must be seen to give the same values. A record that does not fit is left out. If values differ, none is believed.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..problems.base import BaseProblem
from ..problems.declaration import Declaration
from ..problems.function import Problem
from ..problems.record import Misfit, Record, violation_of
from . import checking
from .snapshot import Snapshot

_SAME_GENE = 1000  # steps of a Real, by which a repair's rounding may move it
_UNKNOWN = "its function may have changed"


class Stale(Exception):
    """Old records no longer hold, or cannot be known to. `may_trust`: whether the user's word would settle it."""

    def __init__(self, cause: str, *, may_trust: bool = False) -> None:
        super().__init__(cause)
        self.may_trust = may_trust


class Origin(NamedTuple):
    """What is known of the problem that old records come from."""

    declaration: Declaration
    function: Snapshot | None


@dataclass
class Admitted:
    records: list[Record | None]  # one for each old record, with None for one that is left out
    left: Counter[str]  # how many are, by the reason

    def sentence(self, source: str) -> str:
        total = len(self.records)
        opening = f"{total - self.left.total():,} of the {total:,} evaluations in {source} are carried over."
        return " ".join([opening, *(f"{count:,} {reason}." for reason, count in self.left.items())])


class Gate:
    """call: evaluates the checks. trusts: the user says that an edit has changed no value."""

    def __init__(self, problem: BaseProblem, call: checking.Call, *, trusts: bool = False) -> None:
        self.problem = problem
        self.declaration = problem.declaration
        self.function = Snapshot.of(problem)
        self._call = call
        self._trusts = trusts

    def admit(self, old: Sequence[Record], origin: Origin, groups: Sequence[int] | None = None) -> Admitted:
        """Raises Stale. `groups` has a number for each record, which is not 0 if it may be of another function."""
        then = origin.function
        if then and self.function and then.version != self.function.version:
            raise Stale(f"its version was {then.version}, and is {self.function.version}")
        admitted = Admitted(list(old), Counter())
        _sift(admitted, lambda records: map(self._fitted, records))
        if isinstance(self.problem, Problem):
            _sift(admitted, self._with_todays_constraints)
        else:
            _sift(admitted, self._computed_again)
        _sift(admitted, self._unless_repaired)

        by_group: dict[int, list[Record]] = {}
        is_reordered = False
        for before, record, group in zip(old, admitted.records, groups or [0] * len(old), strict=True):
            if record and record.objectives:
                by_group.setdefault(group, []).append(record)
                is_reordered |= record.names != before.names
        if self.function and self.function.has_function:
            self._check_function(origin, by_group, is_reordered=is_reordered)
            self.function = self.function.with_own(then.own if then else [])
        if by_group:
            self.problem.learn_objectives(next(iter(by_group.values()))[0])
        return admitted

    def look_again(self) -> None:
        """After our calls of the function. Whatever those have changed is no change from now on."""
        self.problem.keep_labels()
        if self.function and (after := Snapshot.of(self.problem)):
            self.function = self.function.with_own(after.changes_since(self.function))

    # Which records are today's

    def _fitted(self, record: Record) -> Record | Misfit:
        try:
            return self.declaration.fitted(record)
        except Misfit as reason:
            return Misfit(*reason.args)  # without its traceback

    def _with_todays_constraints(self, records: list[Record]) -> list[Record | Misfit]:
        problem = self.problem
        assert isinstance(problem, Problem)
        if problem.constraints:
            computed = iter(problem.constraints_of([record.solution for record in records if record.objectives]))
            return [_constrained(record, next(computed)) if record.objectives else record for record in records]
        if problem.returns_constraints:
            missing = Misfit("are from before the function returned constraints")
            return [record if record.returned_constraints or record.error else missing for record in records]

        def still_applies(record: Record) -> bool:
            is_stated = record.returned_constraints and (record.is_told or problem.function is None)
            return is_stated or bool(record.error) or not (record.constraints or record.violation)

        return [record if still_applies(record) else _constrained(record, {}) for record in records]

    def _computed_again(self, records: list[Record]) -> list[Record]:
        """A built-in or table problem is so cheap that every record is checked."""
        fresh = self.problem.records([record.solution for record in records])
        for old, new in zip(records, fresh, strict=True):
            if old.objectives and old.objectives != new.objectives and (cause := checking.difference(old, new)):
                raise Stale(cause)
        return [old if old.error else new._replace(extras=old.extras) for old, new in zip(records, fresh, strict=True)]

    def _unless_repaired(self, records: list[Record]) -> list[Record | Misfit]:
        """A solution is not valid if the repair would change it. That says nothing if it changes its own too."""
        if not getattr(self.problem, "repair", self.problem.has_repair) or not records:
            return list(records)
        solutions = [record.solution for record in records]
        mended = self.problem.mended(solutions)
        changed = np.flatnonzero(self._differ(solutions, mended)).tolist()
        once = [mended[place] for place in changed]
        is_restless = self._differ(once, self.problem.mended(once))
        invalid = {place for place, restless in zip(changed, is_restless, strict=True) if not restless}
        reason = Misfit("are solutions that the repair would change")
        return [reason if place in invalid else record for place, record in enumerate(records)]

    def _differ(self, first: Sequence[Any], second: Sequence[Any]) -> np.ndarray:
        encoding = self.declaration.encoding
        if encoding is None:
            return np.any(self.declaration.bits_of(first) != self.declaration.bits_of(second), axis=1)
        distances = np.abs(encoding.genes_of(first) - encoding.genes_of(second))
        return np.any(distances > _SAME_GENE * encoding.is_real(), axis=1)

    # Whether the function is the same

    def _check_function(self, origin: Origin, by_group: dict[int, list[Record]], *, is_reordered: bool) -> None:
        edit = self._edit_since(origin)
        doubt = self._doubt(origin) or (_UNKNOWN if any(by_group) else None)
        has_changed = bool(edit or doubt)

        finding = checking.Finding(is_noisy=self.problem.noisy)
        groups = [_checkable(records, has_changed=has_changed) for _, records in sorted(by_group.items())]
        groups = [records for records in groups if records]
        if groups and not self.problem.noisy:
            is_same = not (has_changed or is_reordered) and self.declaration.has_solutions_of(origin.declaration)
            picked = checking.pick(groups, self.declaration, checking.FEW_CALLS if is_same else checking.MOST_CALLS)
            finding = checking.ask_again(picked, self._call)
        elif groups and (is_reordered or (edit and not self._trusts)):
            finding = finding._replace(returns_names=self._call([groups[0][0].solution])[0].returned_names)
        if edit:  # it may be a log, which these calls have written too
            self.look_again()
            edit = self._edit_since(origin)

        if finding.difference:
            raise Stale(f"{edit}, and {finding.difference}" if edit else finding.difference)
        is_rewritten = bool(self.function and origin.function and self.function.edits_since(origin.function))
        if finding.is_noisy and groups and is_reordered and not (finding.returns_names or is_rewritten):
            raise Stale("the names of its objectives have changed places, and what its function returns has not")
        if (edit or doubt) and finding.is_noisy and not self._trusts:
            raise Stale(f"{edit or doubt}, and a noisy function cannot be checked", may_trust=True)
        if edit and not self._trusts:
            raise Stale(f"{edit}, and a few calls cannot show that every value is the same", may_trust=True)

    def _edit_since(self, origin: Origin) -> str | None:
        """What is seen to have changed, in the function's code or in a value that it captures."""
        today = self.function
        then = origin.function
        if not (today and then and then.has_function):
            return None
        paths = today.changes_since(then)
        if not paths:
            return None
        if set(paths) & set(today.edits_since(then)):
            return "its function has been edited"
        return f"a value that its function captures has changed ({paths[0].removeprefix('function.')})"

    def _doubt(self, origin: Origin) -> str | None:
        """A reason for more checks, although no edit is seen."""
        if origin.function is None or not origin.function.has_function:
            return _UNKNOWN
        if self.declaration.bit_names != origin.declaration.bit_names:
            return "its bits have other names or places"
        return None


def _checkable(records: list[Record], *, has_changed: bool) -> list[Record]:
    """What the user has told is taken as given, unless there is nothing else by which to check a changed function."""
    evaluated = [record for record in records if not record.is_told]
    return evaluated or (records if has_changed else [])


def _constrained(record: Record, constraints: dict[str, float]) -> Record:
    return record._replace(constraints=constraints, violation=violation_of(constraints), returned_constraints=False)


def _sift(admitted: Admitted, step: Callable[[list[Record]], Iterable[Record | Misfit]]) -> None:
    """Put the records that are left through a step, which gives for each a record or the reason why it has none."""
    places = [place for place, record in enumerate(admitted.records) if record]
    outcomes = step([record for record in admitted.records if record])
    for place, outcome in zip(places, outcomes, strict=True):
        if isinstance(outcome, Misfit):
            admitted.left[str(outcome)] += 1
        admitted.records[place] = None if isinstance(outcome, Misfit) else outcome
