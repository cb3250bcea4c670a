"""ScreenMix's settings, and how a run of it is put together."""

from dataclasses import dataclass
from typing import Any, ClassVar

from ...core.contract import Algorithm, RunningSearch, SearchInput
from ...core.loop import Run
from ...problems.encoding import Encoding
from ...problems.variables import Subset
from ..probemix.host import Host
from ..probemix.settings import ProbeMix

_FIRST_PROBEMIX = 2  # the revision that ProbeMix had when ScreenMix was new


@dataclass(frozen=True, kw_only=True)
class ScreenMix(Algorithm):
    """A model of all evaluations screens candidates, and shares the budget with ProbeMix. It has nothing to tune.

    >>> problem = gm.Problem(lambda bits: (bits.sum(), -bits[:20].sum()), n_bits=30, maximize=True)
    >>> len(gm.optimize(problem, gm.ScreenMix(), max_evaluations=150, seed=1).front)
    21
    """

    REVISION: ClassVar[int] = 3
    READS_CONSTRAINTS: ClassVar[bool] = True

    def describe(self, *, exact: bool = True) -> dict[str, Any]:
        """Its runs change whenever ProbeMix's do, so each revision of that is one of this too."""
        return super().describe(exact=exact) | {"revision": self.REVISION + ProbeMix.REVISION - _FIRST_PROBEMIX}

    def start(self, run: Run, given: SearchInput) -> RunningSearch:
        from .screening import Screen  # these load SciPy
        from .sharing import Sharing

        started = ProbeMix().start(run, given)
        encoding = given.encoding or Encoding({"x": Subset(range(run.n_bits))})
        screen = Screen(encoding, run.archive, given.constraints, given.rng)
        screen.learn(given.strings, given.values)
        sharing = Sharing(Host(run, started.state), screen, encoding)
        return started._replace(assist=sharing.plan, adopt=screen.learn)
