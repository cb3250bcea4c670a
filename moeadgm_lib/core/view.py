"""What a search in Python may know of its run."""

from .._kernels import unpack
from .evaluation import Evaluation
from .loop import UNLIMITED, Run


class RunSoFar:
    """`self.run` of a `Search`.

    budget: the most evaluations that the run may spend, or None if only generations, time or a callback end it.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        most = int(run.status[0].max_evaluations)
        self.budget = None if most == UNLIMITED else most

    @property
    def evaluations(self) -> int:
        """Those spent, by the run's own count. A repeated string may have cost none."""
        return int(self._run.status[0].evaluations)

    @property
    def front(self) -> list[Evaluation]:
        """The run's archive: the feasible solutions that nothing so far dominates."""
        archive = self._run.archive
        count = archive.status[0].members
        strings = unpack(archive.strings[:count], self._run.n_bits)
        points = archive.values[:, :count].T.copy()
        return [Evaluation(bits, values, 0.0, None) for bits, values in zip(strings, points, strict=True)]
