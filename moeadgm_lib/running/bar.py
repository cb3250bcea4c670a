"""The progress bar. Nothing that goes wrong in it ends a run."""

import contextlib
import time

import numpy as np

from .. import indicators
from ..core.loop import UNLIMITED
from .engine import Engine


class Bar:
    """Its hypervolume is measured from just below every front that it has seen."""

    def __init__(self, engine: Engine) -> None:
        from tqdm import tqdm

        self._engine = engine
        self._due = 0.0
        self._corner: np.ndarray | None = None
        self._bar = tqdm(total=engine.budget if engine.budget < UNLIMITED else None, unit=" evaluations")

    def update(self) -> None:
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            self._bar.update(self._engine.evaluations - self._bar.n)
            if (began := time.perf_counter()) >= self._due:
                self._describe(self._engine.front())
                self._due = began + max(0.5, 20 * (time.perf_counter() - began))  # a twentieth of the time at most

    def _describe(self, front: np.ndarray) -> None:
        if not len(front):
            return
        text = f"front {len(front):,}"
        maximize = self._engine.problem.maximize
        corner = indicators.reference_point_for(front, maximize)
        if np.isfinite(corner).all():  # which it is not below a penalty of the largest float
            if self._corner is not None:
                corner = np.where(maximize, np.minimum(corner, self._corner), np.maximum(corner, self._corner))
            self._corner = corner
            exact = indicators.hypervolume_is_exact(4 * len(front), len(maximize))
            text += f", hypervolume {indicators.volume_inside(front, corner, maximize, exact):.5g}"
        self._bar.set_postfix_str(text)

    def close(self) -> None:
        self._due = 0.0
        self.update()
        with contextlib.suppress(Exception):
            self._bar.close()
