"""A researcher's setting or override is used, or else refused. It is never lost."""

import dataclasses
import inspect
import pickle

import cloudpickle
import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from test_models import related_strings

import moeadgm_lib as gm
from moeadgm_lib import plain
from moeadgm_lib.notebook import variants
from moeadgm_lib.search.moead.lone_tree import LoneTree
from moeadgm_lib.search.moead.model import PLAIN_STEPS
from moeadgm_lib.settings import settings_of

CLOSEST = gm.READINGS["closest"]["Tree-ds"]


class Narrow(plain.MOEAD):
    neighbors = 5
    period = 5
    log = []  # noqa: RUF012
    LIMIT = 3

    @property
    def half(self):
        return self.period / 2


class Once(plain.MOEAD):
    max_replacements = 7


class Both(Narrow, Once):
    pass


@dataclasses.dataclass
class Child(Narrow, Once):
    rate: float = 0.5

    def __post_init__(self):
        self.derived = self.neighbors * self.rate


class OwnConstructor(Child):
    def __init__(self, theta=1):
        super().__init__()
        self.theta = theta
        self.scaled = theta * self.period


class PassingOn(Both):
    def __init__(self, theta=1, **others):
        super().__init__(**others)
        self.theta = theta


KINDS = pytest.mark.parametrize("kind", [Both, Child, OwnConstructor, PassingOn])


def stated(search):
    return search.neighbors, search.max_replacements, search.period


@KINDS
def test_every_stated_setting_holds_through_any_inheritance(kind):
    assert stated(kind()) == stated(kind.like(CLOSEST)) == (5, 7, 5)
    assert kind.like(CLOSEST).ds_compares == "objectives"
    assert {"period", "log", "neighbors"} <= settings_of(kind()).keys()
    assert not {"LIMIT", "half"} & settings_of(kind()).keys()


@KINDS
def test_like_and_sweep_set_them(kind):
    [of_class] = gm.sweep(kind, period=[3], neighbors=[9]).values()
    [of_instance] = gm.sweep(kind(), period=[3], neighbors=[9]).values()
    assert stated(kind.like(CLOSEST, period=3, neighbors=9)) == stated(of_class) == stated(of_instance) == (9, 7, 3)
    assert of_class.describe() == of_instance.describe() != kind().describe()


@pytest.mark.parametrize("kind", [Both, Child, PassingOn])
def test_the_constructor_and_replace_take_them(kind):
    search = kind(period=3, neighbors=20)
    assert stated(search) == (20, 7, 3)
    assert stated(dataclasses.replace(search, max_replacements=1)) == (20, 1, 3)
    with pytest.raises(TypeError, match="perod"):
        kind(perod=3)


def test_a_constructor_of_its_own_keeps_its_signature():
    assert list(inspect.signature(OwnConstructor).parameters) == ["theta"]
    assert OwnConstructor(2).scaled == 10


def test_each_instance_has_its_own_copy_and_a_run_changes_no_key():
    class Logging(Narrow):
        def report(self):
            self.log.append(self.generation)
            return {}

    search = Logging(subproblems=6)
    before = search.describe()
    assert gm.optimize(gm.LOTZ(9), search, generations=2).search.log == [0, 1, 2]
    assert search.log == Logging.log == []
    assert search.describe() == before


def test_a_class_from_a_cell_keeps_its_settings_in_a_worker():
    @dataclasses.dataclass
    class Local(Narrow):
        rate: float = 0.5
        share = 0.2

    search = pickle.loads(cloudpickle.dumps(Local(share=0.3)))
    assert (search.share, type(search)().share, type(search)(period=1).period) == (0.3, 0.2, 1)


@pytest.mark.parametrize(
    ("base", "name", "value"),
    [(gm.Search, "keep", 3), (gm.MOEAD, "neighbors", 3), (gm.Tree, "prior", 3.0), (plain.Tree, "prior", 3.0)],
)
def test_any_search_or_model_may_state_a_setting(base, name, value):
    kind = type("Mine", (base,), {name: value})
    assert settings_of(kind())[name] == value
    assert settings_of(kind(**{name: 4}))[name] == 4


@pytest.mark.parametrize("name", ["start", "population", "update"])
def test_a_setting_that_hides_a_method_is_refused(name):
    kind = type("Mine", (plain.MOEAD,), {name: 0.5})
    with pytest.raises(ValueError, match=f"setting called {name}, which hides a method"):
        gm.optimize(gm.LOTZ(9), kind(), generations=1)


def test_a_sweep_gives_what_the_constructor_gives():
    assert [each.derived for each in gm.sweep(Child(), rate=[1, 2]).values()] == [5, 10]
    assert [each.scaled for each in gm.sweep(OwnConstructor(2), period=[1, 2]).values()] == [2, 4]
    assert [each.n_offsprings for each in gm.sweep(NSGA2(), pop_size=[10]).values()] == [10]
    assert [each.n_offsprings for each in gm.sweep(NSGA2, pop_size=[10]).values()] == [10]


def test_a_sweep_is_refused_where_the_constructors_arguments_are_lost():
    with pytest.raises(ValueError, match="Sweep a function that builds it"):
        gm.sweep(NSGA2(**gm.RIVALS["NSGA-II"].operators()), pop_size=[10])


def test_a_sweep_of_a_subclass_follows_the_reading():
    entered = variants.as_variants(gm.sweep(Once, neighbors=[5, 20]))
    for reading, compares in [("closest", "objectives"), ("as_written", "bits")]:
        made = [variants.under(reading, each) for each in entered.values()]
        assert [(each.neighbors, each.ds_compares) for each in made] == [(5, compares), (20, compares)]


@pytest.mark.parametrize("step", ["score", "update", "report"])
def test_a_step_of_the_compiled_method_cannot_be_overridden(step):
    with pytest.raises(ValueError, match=rf"its method {step} would be ignored\. Subclass plain\.MOEAD"):
        type("Mine", (gm.MOEAD,), {step: lambda self: None})()


def test_nor_can_one_of_a_compiled_model():
    with pytest.raises(ValueError, match=r"structure would be ignored\. Subclass plain\.Tree"):
        gm.MOEAD(model=type("Mine", (gm.Tree,), {"structure": lambda self: None})())


def test_the_list_of_steps_is_whole():
    members = [each for kind in (plain.MOEAD, plain.Tree) for each in vars(kind).items()]
    assert {name for name, each in members if inspect.isfunction(each) and name[0] != "_"} | {"report"} == PLAIN_STEPS


@pytest.mark.parametrize("kind", [gm.MOEAD, plain.MOEAD])
def test_both_methods_give_a_model_all_that_it_names(kind):
    class Greedy:
        def learn(self, selected, rng, scores=None, other=1, *, weights):
            self.best = selected[scores.argmin()]

        def sample(self, rng):
            return self.best

    assert gm.optimize(gm.LOTZ(9), kind(model=Greedy(), subproblems=6, neighbors=3), generations=1).evaluations == 12


@pytest.mark.parametrize(("count", "threshold"), [(20, 0.15), (70, "p<0.25"), (7, None)])
def test_the_compiled_tree_samples_as_the_plain_one(count, threshold):
    """Strong links, so that no choice among equal edges matters much."""
    selected = related_strings(count, 8, 1)
    rng = np.random.default_rng(0)
    moments = []
    for model in (LoneTree("1/22", threshold), plain.Tree(prior="1/22", threshold=threshold)):
        drawn = []
        for _ in range(300):
            model.learn(selected, rng)
            drawn += [model.sample(rng) for _ in range(20)]
        drawn = np.array(drawn, float)
        moments.append(drawn.T @ drawn / len(drawn))
    assert moments[0] == pytest.approx(moments[1], abs=0.04)


def test_compiled_tree_gives_one_run_for_a_seed_and_another_key():
    search = Once(compiled_tree=True, subproblems=20, neighbors=8, global_mating=0.2)
    first, again = (gm.optimize(gm.BiTrap(15), search, generations=20, seed=1) for _ in range(2))
    assert first == again
    assert isinstance(first.search.models[0], LoneTree)
    assert search.describe() != dataclasses.replace(search, compiled_tree=False).describe()


@pytest.mark.parametrize("model", [plain.GA(), type("Pruned", (plain.Tree,), {})()])
def test_compiled_tree_is_refused_for_another_model(model):
    with pytest.raises(ValueError, match="Set compiled_tree = False"):
        gm.optimize(gm.LOTZ(9), plain.MOEAD(model=model, compiled_tree=True), generations=1)


def test_an_edited_tree_runs_in_place_of_the_compiled_one(monkeypatch):
    monkeypatch.setattr(plain.Tree, "sample", lambda self, rng: np.ones(9, int))
    result = gm.optimize(gm.LOTZ(9), plain.MOEAD(compiled_tree=True, subproblems=20), generations=1, seed=1)
    assert [9, 0] in result.front.tolist()


def test_a_checkpoint_is_refused_another_number_of_subproblems(tmp_path):
    options = {"max_evaluations": 300, "seed": 1, "checkpoint": tmp_path / "run"}
    gm.optimize(gm.LOTZ(9), gm.MOEAD(), **options)
    with pytest.raises(ValueError, match="another algorithm"):
        gm.optimize(gm.LOTZ(9), gm.MOEAD(subproblems=30), **options)
