"""The progress bar."""

import time
from collections.abc import Callable

import numpy as np

from .. import indicators
from ..core.loop import UNLIMITED
from .engine import Engine


def show_progress(engine: Engine) -> Callable[[], None]:
    """Returns what closes the bar. Its hypervolume is measured from just below every front that it has seen."""
    from tqdm import tqdm

    bar, corners, due = tqdm(total=engine.budget if engine.budget < UNLIMITED else None, unit=" evaluations"), [], 0.0

    def update(*, is_last: bool = False) -> None:
        nonlocal due
        bar.update(engine.evaluations - bar.n)
        if ((began := time.perf_counter()) >= due or is_last) and len(front := engine.front()):
            maximize = engine.problem.maximize
            corners.append(indicators.reference_point_for(front, maximize))
            corners[:] = [np.where(maximize, np.min(corners, axis=0), np.max(corners, axis=0))]
            exact = indicators.hypervolume_is_exact(4 * len(front), len(maximize))
            volume = indicators.hypervolume(front, corners[0], maximize=maximize, exact=exact)
            bar.set_postfix_str(f"front {len(front):,}, hypervolume {volume:.5g}")
            due = began + max(0.5, 20 * (time.perf_counter() - began))  # a twentieth of the time at most

    def close() -> None:
        update(is_last=True)
        bar.close()

    engine.on_pause = update
    return close
