"""Any combination of a run's options."""

import numpy as np
import pytest
from helpers import Counted, best, same_run
from hypothesis import given
from hypothesis import strategies as st

import moeadgm_lib as gm

WEIGHTS = np.random.default_rng(1).integers(1, 30, (14, 2))


SEARCHES = [None, gm.ProbeMix(), gm.MOEAD(model=gm.GA(), divisions=9, neighbors=4, ds=True, ds_compares="objectives")]


@pytest.mark.filterwarnings("ignore:Every evaluation failed")
@given(
    search=st.sampled_from(SEARCHES),
    batch_size=st.sampled_from([1, 3, 16]),
    starts=st.sampled_from([0, 2, 12]),
    cache=st.sampled_from([None, False, 5]),
    switches=st.tuples(*[st.booleans()] * 3),
    killed_at=st.integers(1, 69),
)
@pytest.mark.slow
def test_any_combination_of_options(tmp_path_factory, search, batch_size, starts, cache, switches, killed_at):
    constrained, repaired, fails = switches

    def run(stop=None, **more):
        def values(bits):
            if function.calls == stop:
                raise KeyboardInterrupt
            return 1 / 0 if fails and bits[1] & bits[2] else bits @ WEIGHTS

        function = Counted(values)
        constraints = (lambda bits: bits.sum() - 7) if constrained else None
        repair = (lambda bits: bits & (np.arange(14) != 5)) if repaired else None
        problem = gm.Problem(function, 14, maximize=[True, False], constraints=constraints, repair=repair)
        initial = np.random.default_rng(starts).integers(0, 2, (starts, 14)) if starts else None
        options = {
            "batch_size": batch_size,
            "cache": cache,
            "initial": initial,
            "on_error": "record" if fails else "raise",
        }
        try:
            return gm.optimize(problem, search, max_evaluations=70, seed=killed_at, **options, **more), function
        except KeyboardInterrupt as error:
            return error.partial_result, function

    whole, function = run()
    seen = np.array([np.frombuffer(each, int) for each in function.seen])
    good = seen[~((seen[:, 1] & seen[:, 2] == 1) & fails) & ~((seen.sum(axis=1) > 7) & constrained)]
    assert whole.evaluations == function.calls == 70
    assert not (repaired and seen[:, 5].any())
    assert (whole.front * [1, -1]).tolist() == (best(good @ WEIGHTS * [1, -1]).tolist() if len(good) else [])
    kept = {"checkpoint": tmp_path_factory.mktemp("run") / "file", "trust_checkpoint": True}
    assert run(killed_at, **kept)[0].evaluations == killed_at
    resumed, function = run(**kept)
    assert same_run(resumed, whole)
    assert resumed.failures == whole.failures
    assert 0 <= function.calls - (70 - killed_at + 1) <= 5, "beyond the checks"
