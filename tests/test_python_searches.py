"""Searches in Python: as three methods or as one generator, and looking inside them."""

import numpy as np
import pytest

import moeadgm_lib as gm


class Recording(gm.Search):
    """Counts up in binary, and notes every call in a list that its copies share."""

    def __init__(self, calls, most_out=100):
        self.note, self.most_out = calls.append, most_out

    def begin(self, n_bits, n_objectives, rng):
        self.count = self.out = 0

    def propose(self, lane):
        if self.out == self.most_out:
            return None
        self.count, self.out = self.count + 1, self.out + 1
        self.note(("propose", lane))
        return self.count >> np.arange(4) & 1

    def accept(self, evaluation):
        self.out -= evaluation.lane is not None
        self.note((evaluation.lane, evaluation.bits.tolist(), evaluation.values.tolist(), evaluation.violation))


def test_a_python_search_is_called_as_its_contract_says():
    calls = []
    problem = gm.Problem(
        lambda bits: (bits.sum(), bits[0]),
        4,
        maximize=[True, False],
        constraints=lambda bits: bits.sum() - 1,
        repair=lambda bits: bits & [1, 1, 0, 1],
    )
    result = gm.optimize(problem, Recording(calls, 2), max_evaluations=5, batch_size=3, initial=[0, 0, 0, 0])
    assert calls[:10] == [
        (None, [0, 0, 0, 0], [0, 0], 0),
        ("propose", 0),
        ("propose", 1),
        (0, [1, 0, 0, 0], [1, -1], 0),
        (1, [0, 1, 0, 0], [1, 0], 0),
        ("propose", 0),
        ("propose", 1),
        (0, [1, 1, 0, 0], [2, -1], 1),
        (1, [0, 0, 0, 0], [0, 0], 0),  # repaired, and then known
        ("propose", 0),
    ]
    assert result.evaluations == 5 and result.front.tolist() == [[1, 0]] and result.algorithm["name"] == "Recording"
    with pytest.raises(ValueError, match=r"Recording\.propose returns must be 4 bits"):
        gm.optimize(problem, Recording([], 0), max_evaluations=5)
