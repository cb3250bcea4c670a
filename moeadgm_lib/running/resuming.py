"""How a run carries on from its checkpoint. Whether the records still hold is the business of the gate."""

import contextlib
import dataclasses
import json
from collections.abc import Hashable
from typing import Any, NamedTuple

from ..core.contract import Algorithm
from ..history import checkpoint, old_formats
from ..history.gate import Admitted, Gate, Origin, Stale
from ..history.lines import EVALUATED, GIVEN, OUT, Header, JournalLine
from ..history.snapshot import digest
from ..paper import EDITION, was_revised
from ..problems.declaration import Declaration
from ..problems.record import Misfit, Record, Solution
from ..storage import files
from ..storage.fingerprint import NoFingerprint, fingerprint
from .options import Options
from .starts import say


class EarlierRecords(NamedTuple):
    """What a run begins with."""

    given: list[Record]  # which are no evaluations of its own
    inherited: list[Record] = []  # noqa: RUF012
    out: list[Solution] = []  # noqa: RUF012
    again: list[Solution] = []  # noqa: RUF012


class _OtherRun(Stale):
    """The file is of another kind of problem, or of another search."""


class Checkpoint:
    """A run's checkpoint. `resume` gives what the run starts from, and `recall` the records that it replays."""

    def __init__(self, path: files.PathLike, gate: Gate) -> None:
        self._path = path
        self._gate = gate
        self._declaration = gate.declaration
        self._journal = checkpoint.Journal(path)
        self._header: Header  # the one that this run writes
        self._evaluated: list[Record] = []  # all that the file holds, until the replay is over
        self._unused: dict[Hashable, list[Record]] = {}  # those still to be replayed, the next one last
        try:
            self._old, self._lines = checkpoint.read(self._journal.path, self._declaration.labels())
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._journal.close()

    @property
    def is_closed(self) -> bool:
        return self._journal.is_closed

    @property
    def seed(self) -> int | None:
        return self._old.run["seed"] if self._old else None

    # While the run goes on

    def append(self, record: Record, state: str = EVALUATED) -> None:
        self._journal.append(self._line(record, state))

    def _line(self, record: Record, state: str) -> JournalLine:
        return JournalLine(record._replace(solution=self._declaration.stored(record.solution)), state)

    @property
    def has_unused(self) -> bool:
        return bool(self._unused)

    def recall(self, solution: Solution) -> Record | None:
        """The next stored record of this solution."""
        key = self._declaration.key(solution)
        if key not in self._unused:
            return None
        record = self._unused[key].pop()
        if not self._unused[key]:
            del self._unused[key]
        if not self._unused:
            self._evaluated = []
        return record

    def restart(self) -> list[Record]:
        """Give up replaying. Returns every evaluation, to start from."""
        evaluated = self._evaluated
        self._evaluated = []
        self._unused = {}
        self._replace_header(inherited=len(evaluated))
        return evaluated

    def note_function(self) -> None:
        """Once the gate knows more of what the function itself changes."""
        if self._gate.function != self._header.function and self._journal.has_file:
            self._replace_header(function=self._gate.function)

    def _replace_header(self, **changes: Any) -> None:
        self._header = dataclasses.replace(self._header, **changes)
        self._journal.replace_header(self._header)

    # When it begins

    def resume(
        self, algorithm: Algorithm, options: Options, seed: int, given: list[Record], *, is_default: bool
    ) -> EarlierRecords:
        """`given` are the records that came with the call. A file that is refused stays as it is."""
        run = {"seed": seed} | {name: getattr(options, name) for name in ("batch_size", "cache", "max_front")}
        described = json.loads(json.dumps(algorithm.describe(exact=False), default=repr))
        problem = self._gate.problem
        labels = self._declaration.labels()
        in_python = _hashes_of(algorithm)
        self._header = Header(problem.name, labels, None, described, is_default, EDITION, run, in_python=in_python)
        old = self._old
        lines = self._lines
        self._lines = []
        if old:
            try:
                return self._carry_on(
                    *old_formats.beside_today(old, lines, problem, self._gate.function), options, given
                )
            except Stale as fault:
                self._refuse(old, fault)
        self._write([self._line(record, GIVEN) for record in given], inherited=0)
        return EarlierRecords(given)

    def _refuse(self, old: Header, fault: Stale) -> None:
        name = self._gate.problem.name
        if isinstance(self._path, checkpoint.OwnCheckpoint):
            self._path.set_aside()
            cause = "they were made with other variables or settings" if isinstance(fault, _OtherRun) else fault
            say(f"This run of {name} starts afresh, and the earlier evaluations are set aside: {cause}.")
            return
        ways = (
            "To start again, use another checkpoint file; initial=gm.load_result(this one) brings its best solutions."
        )
        if isinstance(fault, _OtherRun):
            way_on = " To carry on from its evaluations, pass trust_checkpoint=True." * fault.may_trust
            cause = f"{self._journal.path} {fault}."
            raise ValueError(f"{cause}{way_on} To start again, use another checkpoint file.") from None
        opening = (
            "no longer holds for" if old.problem == name else f"belongs to another problem, {old.problem}, and not to"
        )
        if fault.may_trust:
            ways = f"If its values still stand, pass trust_checkpoint=True. {ways}"
        elif self._gate.function and not self._declaration.noisy:
            ways = f"{ways} If the function is random, declare it with noisy=True."
        raise ValueError(f"{self._journal.path} {opening} {name}: {fault}. {ways}") from None

    def _carry_on(self, old: Header, lines: list[JournalLine], options: Options, given: list[Record]) -> EarlierRecords:
        before = Declaration.labelled(old.labels)
        self._check_problem(old, before, trusts=options.trust_checkpoint)
        is_same_search = _is_same_search(old, self._header, trusts=options.trust_checkpoint)
        is_same_space = self._declaration.has_solutions_of(before)
        out = _still_out(lines, self._declaration)
        lines = self._not_given_again([line for line in lines if line.state in (EVALUATED, GIVEN)], given)

        groups = [line.left_out or 0 for line in lines]
        admitted = self._gate.admit([line.record for line in lines], Origin(before, old.function), groups)
        has_changed = any(
            (record is None) != (line.left_out is not None)
            for line, record in zip(lines, admitted.records, strict=True)
        )
        if has_changed or not is_same_space or before.names != self._declaration.names:
            source = "the earlier runs" if isinstance(self._path, checkpoint.OwnCheckpoint) else self._journal.path.name
            say(admitted.sentence(source) + " Those are kept, and return if they fit again." * bool(admitted.left))

        pairs = list(zip(self._updated(lines, admitted), admitted.records, strict=True))
        again = []
        if options.retry_failures:
            again = [record.solution for line, record in pairs if record and record.error and line.state == EVALUATED]
            pairs = [(line, record) for line, record in pairs if not (record and record.error)]
        evaluated = [record for line, record in pairs if record and line.state == EVALUATED]
        given = self._not_evaluated(given, evaluated)

        replays = is_same_search and is_same_space and not (has_changed or again or options.asynchronous)
        inherited = min(old.inherited, len(evaluated)) if replays else len(evaluated)
        lines = [self._line(record, GIVEN) for record in given] + [line for line, _ in pairs]
        self._write(lines + [self._line(Record(solution), OUT) for solution in out], inherited)
        for record in reversed(evaluated[inherited:]):
            self._unused.setdefault(self._declaration.key(record.solution), []).append(record)
        self._evaluated = evaluated if self._unused else []
        given += [record for line, record in pairs if record and line.state == GIVEN]
        return EarlierRecords(given, evaluated[:inherited], out, again)

    def _write(self, lines: list[JournalLine], inherited: int) -> None:
        self._header = dataclasses.replace(self._header, function=self._gate.function, inherited=inherited)
        self._journal.rewrite(self._header, lines)

    def _check_problem(self, old: Header, before: Declaration, *, trusts: bool) -> None:
        if before.kind != self._declaration.kind:
            raise _OtherRun(f"belongs to another problem: {old.problem}, which has {before.kind}")
        function = self._gate.function
        if function and not function.has_function and old.problem != self._header.problem and not trusts:
            raise Stale("a problem with no function is known by its name alone", may_trust=True)

    def _not_given_again(self, lines: list[JournalLine], given: list[Record]) -> list[JournalLine]:
        """What the call gives takes the place of what an earlier call gave: of that solution, or of all it stated."""
        keys = {self._declaration.key(record.solution) for record in given}
        states_values = any(record.is_told for record in given)

        def is_replaced(line: JournalLine) -> bool:
            with contextlib.suppress(Misfit):
                solution = self._declaration.restored(line.record.solution)
                return (states_values and line.record.is_told) or self._declaration.key(solution) in keys
            return False

        return [line for line in lines if not (line.state == GIVEN and is_replaced(line))]

    def _not_evaluated(self, given: list[Record], evaluated: list[Record]) -> list[Record]:
        """The result that is given may be that of this very checkpoint."""
        key = self._declaration.key
        own = {(key(record.solution), record.objectives) for record in evaluated} if given else set()
        return [record for record in given if (key(record.solution), record.objectives) not in own]

    def _updated(self, lines: list[JournalLine], admitted: Admitted) -> list[JournalLine]:
        """With today's constraints. A line that is left out shares the verdict on its group, if there was one."""
        pairs = list(zip(lines, admitted.records, strict=True))
        checked = {line.left_out or 0 for line, record in pairs if record and record.objectives}
        if self._declaration.noisy:  # its function is the same, or it would have been refused
            checked.add(0)
        new_group = 1 + max((line.left_out or 0 for line in lines), default=0)
        updated = []
        for line, record in pairs:
            group = line.left_out or 0
            if record:
                updated.append(JournalLine(record._replace(solution=line.record.solution), line.state))
            else:
                updated.append(line._replace(left_out=0 if group in checked else group or new_group))
        return updated


def _still_out(lines: list[JournalLine], declaration: Declaration) -> list[Solution]:
    if all(line.state != OUT for line in lines):
        return []
    out: dict[Hashable, list[Solution]] = {}
    for line in lines:
        with contextlib.suppress(Misfit):
            solution = declaration.restored(line.record.solution)
            key = declaration.key(solution)
            if line.state == OUT:
                out.setdefault(key, []).append(solution)
            elif line.state != GIVEN and out.get(key):
                out[key].pop()
    return [solution for solutions in out.values() for solution in solutions]


def _hashes_of(algorithm: Algorithm) -> dict[str, Any]:
    """Of what its description leaves out: all that the user's own objects hold, and their code."""
    settings = {}
    for place, part in enumerate(algorithm.python_parts()):
        for name, value in getattr(part, "__dict__", {}).items():
            with contextlib.suppress(NoFingerprint):
                settings[f"{place} {name}"] = fingerprint(value, with_generators=False, with_code=False)[:12]
    code = [digest(algorithm.python_parts()), algorithm.edits_of_plain()]
    return {"settings": settings, "code": code}


def _is_same_search(old: Header, new: Header, *, trusts: bool) -> bool:
    """False for another batch size, or a later release's algorithm. Another seed or algorithm is refused."""
    before = old.algorithm
    now = new.algorithm
    if before["name"] != now["name"]:
        is_successor = new.default and old.default
    else:
        is_successor = before["revision"] != now["revision"] or was_revised(before, now, old.readings)
    if old.run["seed"] != new.run["seed"]:
        raise _OtherRun("was made with another seed")
    is_same = before == now if old.hashes is None else _within(before, now)
    if not is_same and not is_successor:
        raise _OtherRun("was made with another algorithm")
    if old.in_python and new.in_python and not is_successor:
        for name, then in old.in_python["settings"].items():
            if new.in_python["settings"].get(name, then) != then:
                raise _OtherRun(f"was made with another algorithm, whose {name.partition(' ')[2]} differs")
        if old.in_python["code"] != new.in_python["code"] and not trusts:
            raise _OtherRun("was made with another algorithm, or with other code of it", may_trust=True)
    return is_same and old.run == new.run


def _within(old: object, new: object) -> bool:
    """Whether the settings agree, apart from any that were added after versions 1 and 2 of the file."""
    if isinstance(old, dict) and isinstance(new, dict):
        return all(_within(value, new.get(name)) for name, value in old.items())
    return bool(old == new)
