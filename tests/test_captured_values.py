"""Any value that a function captures, and does not write itself, is part of the function."""

import collections
import dataclasses
import random
import threading

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.dummy import DummyRegressor

import moeadgm_lib as gm

N = 12
PRICES = [float(price) for price in range(1, N + 1)]
QUICK = {"algorithm": gm.ProbeMix(), "seed": 1}


@dataclasses.dataclass(slots=True)
class Row:
    price: float
    calls: int = 0


def model_of(prices):
    model = DummyRegressor(strategy="constant", constant=prices)
    model.calls_ = 0
    return model


def bump(holder, key):
    holder[key] = holder[key] + 1


# For each way to hold prices: how it is made, how they are read, and how a call leaves its trace in the same object.
HOLDERS = {
    "dict": (
        lambda prices: {f"item {at}": price for at, price in enumerate(prices)},
        lambda held: [held[f"item {at}"] for at in range(N)],
        lambda held: held.update(last=random.random()),
    ),
    "large dict": (
        lambda prices: dict(enumerate(prices + [0] * 2000)),
        lambda held: [held[at] for at in range(N)],
        lambda held: bump(held, 999),
    ),
    "counter": (
        lambda prices: collections.Counter(dict(enumerate(prices))),
        lambda held: [held[at] for at in range(N)],
        lambda held: bump(held, "calls"),
    ),
    "pair": (lambda prices: (np.array(prices), []), lambda held: held[0], lambda held: held[1].append(random.random())),
    "list": (lambda prices: [*prices, 0], lambda held: held[:N], lambda held: bump(held, N)),
    "frame": (
        lambda prices: pd.DataFrame({"price": prices, "calls": 0}),
        lambda held: held["price"],
        lambda held: bump(held, "calls"),
    ),
    "matrix": (
        lambda prices: np.column_stack([prices, np.zeros(N)]),
        lambda held: held[:, 0],
        lambda held: bump(held, (slice(None), 1)),
    ),
    "records": (
        lambda prices: np.array([(price, 0) for price in prices], [("price", float), ("calls", int)]),
        lambda held: held["price"],
        lambda held: bump(held, "calls"),
    ),
    "many rows": (
        lambda prices: [{"price": price, "calls": 0} for price in prices * 9],
        lambda held: [row["price"] for row in held[:N]],
        lambda held: bump(random.choice(held), "calls"),
    ),
    "objects": (
        lambda prices: list(map(Row, prices)),
        lambda held: [row.price for row in held],
        lambda held: setattr(held[0], "calls", held[0].calls + 1),
    ),
    "estimator": (model_of, lambda held: held.constant, lambda held: bump(vars(held), "calls_")),
}


def shop(holder, prices=PRICES, *, writes=True, noisy=False):
    """A new problem, as a new process or a cell that is run again would make it."""
    make, read, write = HOLDERS[holder]
    held = make(list(prices))

    def profit_and_count(bits):
        if writes:
            write(held)
        return np.dot(read(held), bits) + noisy * random.gauss(0, 0.001), bits.sum()

    return gm.Problem(profit_and_count, N, maximize=[True, False], noisy=noisy)


@pytest.mark.parametrize("holder", HOLDERS)
@settings(max_examples=8)
@given(item=st.integers(0, N - 1), writes=st.booleans(), noisy=st.booleans())
def test_no_result_holds_an_old_price_and_no_change_needs_no_flag(tmp_path_factory, holder, item, writes, noisy):
    path = tmp_path_factory.mktemp("run") / "file"
    kind = {"writes": writes, "noisy": noisy}
    problem = shop(holder, **kind)
    first = gm.optimize(problem, max_evaluations=20, checkpoint=path, **QUICK)
    for same in (problem, shop(holder, **kind)):
        same.evaluate(np.ones(N))
        assert gm.optimize(same, max_evaluations=22, checkpoint=path, **QUICK).evaluations == 22
        assert len(gm.optimize(same, max_evaluations=2, initial=first, **QUICK).records()) == 22

    prices = list(PRICES)
    prices[item] += 1
    with pytest.raises(ValueError, match="a value that its function captures has changed"):
        gm.optimize(shop(holder, prices, **kind), max_evaluations=25, checkpoint=path, **QUICK)
    result = gm.optimize(shop(holder, prices, **kind), max_evaluations=20, initial=first, **QUICK)
    assert result.trace is None
    assert result.kept.values[:, 0] == pytest.approx(result.kept.bits @ prices, abs=0.01)


@pytest.mark.parametrize(
    ("holder", "name"), [("dict", "held.item 11"), ("frame", "held → price"), ("list", "held → 11")]
)
def test_the_refusal_names_the_value_and_trust_settles_it(holder, name, tmp_path):
    options = {"initial": np.eye(N)[:5], "max_evaluations": 5, "checkpoint": tmp_path / "run"}
    gm.optimize(shop(holder), **options)
    dearer = shop(holder, [*PRICES[:-1], 99])
    with pytest.raises(ValueError, match=rf"has changed \({name}\).*trust_checkpoint=True"):
        gm.optimize(dearer, **options)
    assert gm.optimize(dearer, trust_checkpoint=True, **options).evaluations == 5
    assert gm.optimize(dearer, **options).evaluations == 5


@pytest.mark.parametrize("noisy", [False, True])
def test_a_log_is_recognised_although_the_user_made_the_calls(noisy, tmp_path):
    problem = shop("pair", noisy=noisy)
    for told in range(3):
        optimizer = gm.Optimizer(problem, checkpoint=tmp_path / "run", **QUICK)
        [bits] = optimizer.ask()
        optimizer.tell(bits, problem.evaluate(bits))
        assert optimizer.evaluations == told + 1


def test_what_a_callback_changes_is_not_the_functions_own(tmp_path):
    prices = {"last": 1}
    problem = gm.Problem(lambda bits: prices["last"] * bits[-1] + bits[0], N, maximize=True)
    options = {"initial": np.eye(N)[:5], "max_evaluations": 5, "checkpoint": tmp_path / "run"}
    gm.optimize(problem, callback=lambda progress: prices.update(last=2), **options)
    with pytest.raises(ValueError, match=r"prices\.last"):
        gm.optimize(problem, **options)


def test_a_value_that_becomes_a_function_is_an_edit(tmp_path):
    def problem(bonus):
        return gm.Problem(lambda bits: bits[0] + (bonus(bits) if bonus else 0), N, maximize=True)

    options = {"initial": np.eye(N)[:5], "max_evaluations": 5, "checkpoint": tmp_path / "run"}
    gm.optimize(problem(None), **options)
    with pytest.raises(ValueError, match="bonus"):
        gm.optimize(problem(lambda bits: bits[-1]), **options)


def test_a_store_sees_a_price_beside_something_unreadable(tmp_path):
    def top(prices, lock):
        problem = gm.Problem(lambda bits: bool(lock) * prices @ bits, 4, maximize=True, version=1)
        options = {"runs": 1, "max_evaluations": 16, "workers": 1, "progress": False, "keep_results": True}
        return gm.run_study(problem, gm.ProbeMix(), store=tmp_path, **options)["result"][0].front[0, 0]

    assert top(np.array([1, 1, 1, -1]), threading.Lock()) == 3
    assert top(np.array([1, 1, 1, 5]), threading.Lock()) == 8


def test_reordered_bits_are_no_edit(tmp_path):
    def problem(names):
        return gm.Problem(lambda bits: bits.sum(), 4, bit_names=list(names), maximize=True)

    gm.optimize(problem("abcd"), max_evaluations=10, checkpoint=tmp_path / "run", **QUICK)
    assert gm.Optimizer(problem("dcba"), checkpoint=tmp_path / "run", **QUICK).evaluations == 10
