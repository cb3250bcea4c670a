"""Fresh calls for the solutions of a noisy problem."""

from collections.abc import Sequence

from ..problems.base import BaseProblem
from ..problems.record import Misfit, Record, failure


def fresh_records(problem: BaseProblem, old: Sequence[Record], names: list[str], repeats: int) -> list[Record]:
    """So many for each solution, with the objectives in the order of `names`. If every call fails, that is raised."""
    declaration = problem.declaration
    try:
        restored = [declaration.restored(record.solution) for record in old]
    except Misfit as reason:
        raise ValueError(f"This problem has other variables than the result, whose solutions {reason}.") from None
    _check_names(declaration.objectives(len(names)), names)

    records = []
    errors = []
    for solution in {declaration.key(each): each for each in restored}.values():
        for _ in range(repeats):
            try:
                records.append(problem.record(solution))
            except Exception as error:
                errors.append(error)
                records.append(failure(solution, f"{type(error).__name__}: {error}"))
    problem.keep_labels()
    if errors and len(errors) == len(records):
        raise errors[0]
    return [record if record.error else _in_order(record, names) for record in records]


def _check_names(theirs: Sequence[str], names: list[str]) -> None:
    if set(theirs) != set(names):
        cause = f"This problem has the objectives {', '.join(theirs)}, and the result {', '.join(names)}."
        raise ValueError(f"{cause} Pass the problem that it came from.")


def _in_order(record: Record, names: list[str]) -> Record:
    _check_names(record.names, names)
    values = dict(zip(record.names, record.objectives, strict=True))
    return record._replace(names=tuple(names), objectives=tuple(values[name] for name in names))
