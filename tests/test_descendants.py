"""Three well-known descendants of MOEA/D, each written with the steps that the method offers."""

import itertools

import numpy as np
import pytest
from helpers import as_function, best, same_run
from hypothesis import given
from hypothesis import strategies as st

import moeadgm_lib as gm
from moeadgm_lib import plain
from moeadgm_lib.plain.examples import DRA
from moeadgm_lib.search import weights

SMALL = {"model": plain.GA(), "subproblems": 20, "neighbors": 5}


class WatchedDRA(DRA):
    period = 3
    turns = []  # noqa: RUF012

    def schedule(self):
        chosen = super().schedule()
        self.turns.append((chosen, self.utilities))
        return chosen


def test_dra_spends_its_turns_on_the_ends_and_on_subproblems_that_improve():
    problem = gm.instance("rmnk_0_2_40_2_0")
    result = gm.optimize(problem, WatchedDRA(**SMALL | {"subproblems": 30}), generations=150, seed=1)
    turns = result.search.turns
    assert result.evaluations == 30 + 150 * 6
    assert all(chosen[:2] == [0, 29] and len(set(chosen)) == 6 for chosen, _ in turns)
    leads = [utilities[chosen[2:]].mean() - utilities[1:-1].mean() for chosen, utilities in turns]
    assert np.mean(leads[30:]) > 0.05


def test_dras_utilities_on_paper():
    search = DRA()
    search.weights = np.ones((3, 1))
    search.ideal = np.array([1000.0])
    search.ranges = np.ones(1)
    search.utilities = np.full(3, 0.5)
    search.earlier = np.zeros((3, 1))
    search.values = np.array([[2.0], [0.5], [0.0]])
    search.update_utilities()
    assert search.utilities == pytest.approx([1, 0.5 * 0.975, 0.5 * 0.95])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n_objectives", [1, 3])
def test_dra_with_constraints_and_the_smallest_population(n_objectives):
    problem = as_function(gm.MUBQP.random(20, n_objectives), constraints=lambda bits: [bits.sum() - 3])
    algorithm = DRA(model=plain.GA(), subproblems=3, neighbors=2, period=2)
    assert gm.optimize(problem, algorithm, generations=200, seed=1).feasible


class STM(plain.MOEAD):
    """Li, Zhang, Kwong, Li and Wang (2014): subproblems and solutions are paired by deferred acceptance."""

    def evolve(self):
        members = zip(self.bits.copy(), self.values.copy(), strict=True)
        self.pool = [gm.Evaluation(bits, values, 0.0, None) for bits, values in members]
        yield from super().evolve()
        self.match()

    def update(self, subproblem, child):
        self.pool.append(child)

    def preferences(self):
        """For each subproblem and solution: the first's for a low g, and the second's for a near direction."""
        values = np.array([member.values for member in self.pool])
        directions = self.weights / np.linalg.norm(self.weights, axis=1, keepdims=True)
        gaps = self.gaps(values)
        return self.score(self.weights[:, None], values), (gaps**2).sum(axis=1) - (directions @ gaps.T) ** 2

    def match(self):
        scores, distances = self.preferences()
        wishes = [iter(np.argsort(row)) for row in scores]
        self.partners = {}
        free = list(range(len(self.weights)))
        while free:
            subproblem = free.pop()
            wanted = next(wishes[subproblem])
            rivals = sorted({subproblem, self.partners.get(wanted, subproblem)}, key=distances[:, wanted].__getitem__)
            self.partners[wanted] = rivals[0]
            free += rivals[1:]
        for solution, subproblem in self.partners.items():
            self.replace(subproblem, self.pool[solution])


def test_stms_matching_is_stable():
    search = gm.optimize(gm.instance("rmnk_0_2_30_2_0"), STM(**SMALL), generations=12, seed=1).search
    scores, distances = search.preferences()
    solution_of = {subproblem: solution for solution, subproblem in search.partners.items()}
    assert len(search.pool) == 40
    assert sorted(solution_of) == list(range(20))
    for subproblem, solution in itertools.product(range(20), range(40)):
        partner = search.partners.get(solution)
        is_wanted = scores[subproblem, solution] < scores[subproblem, solution_of[subproblem]]
        would_come = partner is None or distances[subproblem, solution] < distances[partner, solution]
        assert not (is_wanted and would_come)
    assert np.array_equal(search.bits, [search.pool[solution_of[each]].bits for each in range(20)])


class AWA(plain.MOEAD):
    """Qi, Ma, Liu, Jiao, Sun and Wu (2014): late in a run, a crowded subproblem moves to the front's widest gap."""

    late = 0.5
    moves = []  # noqa: RUF012

    def evolve(self):
        yield from super().evolve()
        if self.run.evaluations > self.late * self.run.budget:
            self.move_one()

    def room_of(self, points):
        return np.sort(np.linalg.norm(points[:, None] - self.values, axis=2))

    def move_one(self):
        front = self.run.front
        crowded = self.room_of(self.values)[:, 1].argmin()
        lonely = front[self.room_of(np.array([each.values for each in front]))[:, 0].argmax()]
        inverse = 1 / (self.gaps(lonely.values) + 1e-6)
        self.weights[crowded] = inverse / inverse.sum()
        self.replace(crowded, lonely)
        self.connect()
        self.moves.append(self.run.evaluations)


def test_awa_moves_late_and_spreads_its_population():
    problem = gm.MUBQP.random(40)
    options = {"max_evaluations": 1000, "seed": 1, "cache": True}
    search = gm.optimize(problem, AWA(**SMALL), **options).search
    fixed = gm.optimize(problem, plain.MOEAD(**SMALL), **options).search
    assert 500 < search.moves[0] <= 520
    assert search.moves[-1] <= 1000
    assert len(np.unique(search.values, axis=0)) > len(np.unique(fixed.values, axis=0))
    distances = np.linalg.norm(search.weights[:, None] - search.weights, axis=2)
    assert search.neighborhoods[:, 0].tolist() == list(range(20))
    assert np.take_along_axis(distances, search.neighborhoods, 1) == pytest.approx(np.sort(distances)[:, :5])


@pytest.mark.parametrize("options", [{"max_evaluations": 90}, {"max_evaluations": 90, "asynchronous": True}], ids=str)
def test_a_search_knows_its_evaluations_its_budget_and_its_front(options):
    calls = []
    problem = gm.Problem(
        lambda bits: calls.append(bits) or gm.LOTZ(7).evaluate(bits) * [1, -1], 7, maximize=[True, False]
    )

    class Checking(gm.Search):
        def steps(self, n_bits, n_objectives, rng):
            while True:
                yield rng.integers(0, 2, n_bits)
                front = self.run.front
                assert (self.run.evaluations, self.run.budget) == (len(calls), 90)
                assert np.array_equal([each.values for each in front], best(gm.LOTZ(7).evaluate(calls)))
                assert all(np.array_equal(gm.LOTZ(7).evaluate(each.bits), each.values) for each in front)

    assert gm.optimize(problem, Checking(), seed=1, **options).evaluations == 90


def test_generations_alone_are_no_budget_of_evaluations():
    assert gm.optimize(gm.LOTZ(9), plain.MOEAD(**SMALL), generations=1).search.run.budget is None


@pytest.mark.parametrize(("n_objectives", "subproblems"), [(1, 12), (2, 201), (2, 1500), (3, 210), (5, 126)])
def test_connect_gives_a_lattice_the_compiled_neighbourhoods(n_objectives, subproblems):
    search = plain.MOEAD(subproblems=subproblems, neighbors=9, replacement_neighbors=12)
    search.decompose(n_objectives)
    divisions = weights.divisions_for(n_objectives, None, subproblems)
    assert np.array_equal(search.neighborhoods, weights.nearest(n_objectives, divisions, 9))
    assert np.array_equal(search.replaceable, weights.nearest(n_objectives, divisions, 12))


@given(n_objectives=st.integers(2, 6), most=st.integers(6, 300))
def test_subproblems_gives_the_largest_lattice_that_fits(n_objectives, most):
    sizes = [weights.subproblem_count(n_objectives, divisions) for divisions in range(1, 301)]
    for kind in (gm.MOEAD, plain.MOEAD):
        found = kind(subproblems=most, neighbors=2).population(10, n_objectives)
        assert found == max(size for size in sizes if size <= most)


@pytest.mark.parametrize("kind", [gm.MOEAD, plain.MOEAD])
def test_subproblems_is_another_way_to_give_divisions(kind):
    def run(**size):
        return gm.optimize(gm.MUBQP.random(15, 3), kind(neighbors=3, **size), generations=4, seed=1)

    assert same_run(run(subproblems=12), run(divisions=3))
    with pytest.raises(ValueError, match="Give only one"):
        run(subproblems=12, divisions=3)
    with pytest.raises(ValueError, match="Each objective needs a subproblem"):
        run(subproblems=2)


class Counting(plain.MOEAD):
    def learn(self, subproblem, members):
        self.count = 0 if subproblem == 0 else self.count
        super().learn(subproblem, members)

    def update(self, subproblem, child):
        self.count += 1

    def report(self):
        return {"children": self.count}


@pytest.mark.parametrize("limit", [{"generations": 3}, {"max_evaluations": 80}], ids=str)
def test_a_report_sees_the_generation_that_has_ended(limit):
    result = gm.optimize(gm.LOTZ(20), Counting(**SMALL), seed=1, **limit)
    assert result.reports["children"].tolist() == [0, 20, 20, 20]
    assert result.search.count == 20


class Silent(gm.Search):
    def steps(self, n_bits, n_objectives, rng):
        while True:
            yield []


class Idle(plain.MOEAD):
    def schedule(self):
        return []


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("search", [Silent(), Idle(**SMALL)], ids=["search", "schedule"])
def test_a_search_that_keeps_yielding_no_rows_has_stalled(search, asynchronous):
    assert gm.optimize(gm.LOTZ(20), search, max_evaluations=99, asynchronous=asynchronous).stop_reason == "stalled"
