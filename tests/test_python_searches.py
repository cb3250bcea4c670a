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
    assert result.evaluations == 5
    assert result.front.tolist() == [[1, 0]]
    assert result.algorithm["name"] == "Recording"
    with pytest.raises(ValueError, match=r"Recording\.propose returns must be 4 bits"):
        gm.optimize(problem, Recording([], 0), max_evaluations=5)


class Climber(gm.Search):
    """Takes the best single flip, until none is better."""

    def steps(self, n_bits, n_objectives, rng):
        self.now = self.starts[0]
        assert (yield []) == []
        while True:
            others = yield self.now.bits ^ np.eye(n_bits, dtype=int)
            assert [int((other.bits != self.now.bits).argmax()) for other in others] == list(range(n_bits))
            step = max(others, key=lambda other: other.values[0])
            if step.values[0] <= self.now.values[0]:
                return
            self.now = yield step.bits


@pytest.mark.parametrize("options", [{}, {"batch_size": 4}, {"batch_size": 100}, {"asynchronous": True}], ids=str)
def test_a_generator_gets_its_answers_in_order_and_may_finish(options):
    problem = gm.Problem(lambda bits: bits.sum(), 6, maximize=True)
    result = gm.optimize(problem, Climber(), max_evaluations=99, initial=[1, 1, 1, 1, 0, 0], cache=False, **options)
    assert (result.stop_reason, result.evaluations) == ("finished", 1 + 6 + 1 + 6 + 1 + 6)
    assert result.search.now.bits.all()
    assert "finished" in result.summary()


def test_rows_that_are_told_in_another_order_still_come_back_in_their_own():
    problem = gm.Problem(None, 5, maximize=[True])
    optimizer = gm.Optimizer(problem, Climber(), batch_size=5, asynchronous=True, max_evaluations=99, seed=1)
    while not optimizer.done:
        for bits in optimizer.ask()[::-1]:
            optimizer.tell(bits, [bits.sum()])
    assert optimizer.result().front.tolist() == [[5]]
    assert optimizer.result().stop_reason in ("finished", "exhausted")


class Tallying(gm.Search):
    def steps(self, n_bits, n_objectives, rng):
        self.seen = 0
        while True:
            yield rng.integers(0, 2, n_bits)
            self.seen += 1

    def report(self):
        return {"seen": np.int64(self.seen), "half": self.seen / 2}


def test_reports_come_every_201_evaluations_and_are_saved_without_the_search(tmp_path):
    search = Tallying()
    result = gm.optimize(gm.LOTZ(40), search, max_evaluations=603, seed=1)
    assert result.reports.to_numpy().tolist() == [[0, 201, 200, 100], [1, 402, 401, 200.5], [2, 603, 602, 301]]
    assert result.search.seen == 602
    assert not hasattr(search, "seen")
    result.save(tmp_path / "result.json")
    loaded = gm.load_result(tmp_path / "result.json")
    assert loaded.reports.equals(result.reports)
    assert loaded.search is None
    assert loaded.plot_report("half").lines[0].get_ydata().tolist() == [100, 200.5, 301]
    assert len(loaded.plot_report().lines) == 2


def yielding(value):
    def steps(self, n_bits, n_objectives, rng):
        yield value

    return steps


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({}, "needs either steps, or all of"),
        ({"steps": yielding([0] * 40), "accept": print}, "needs either steps, or all of"),
        ({"steps": lambda *arguments: None}, "has no yield"),
        ({"steps": yielding([0, 1])}, "What Mine.steps yields must be 40 bits"),
        ({"steps": yielding([0.5] * 40)}, "only 0 and 1"),
        ({"steps": Tallying.steps, "report": lambda self: {"all": np.ones(3)}}, "one number or text for 'all'"),
        ({"steps": Tallying.steps, "report": lambda self: 3}, "must return a dict"),
    ],
)
def test_a_faulty_search_is_refused_with_the_cause(methods, message):
    with pytest.raises(ValueError, match=message):
        gm.optimize(gm.LOTZ(40), type("Mine", (gm.Search,), methods)(), max_evaluations=300)
