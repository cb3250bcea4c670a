"""The notebooks that users adapt, used as they use them: edited, stopped, and run out of order."""

import ast
import dis
import re

import nbformat
import pytest
from helpers import Counted
from running_notebooks import NOTEBOOKS, opened

import moeadgm_lib as gm
from moeadgm_lib.notebook import trials
from moeadgm_lib.notebook.lab import Lab

pytestmark = pytest.mark.slow
USERS_CELL = {
    "your_problem": "Replace this cell",
    "your_variables": "Replace this cell",
    "your_model": "class Families",
    "your_algorithm": "Replace this cell",
    "costly_function": "def simulate",
    "leaderboard": "Replace this cell",
}
LIKELY_NAMES = "table front options solutions data values weights scores costs items grid model problem seed runs path"


@pytest.mark.parametrize("name", USERS_CELL)
def test_no_later_cell_binds_a_name_that_a_user_is_likely_to_read(name):
    cells = trials.read_notebook(NOTEBOOKS[name])[1]
    [own] = [index for index, cell in enumerate(cells) if USERS_CELL[name] in cell]
    code = compile(ast.parse("\n".join(cells[own + 1 :])), name, "exec")
    bound = {step.argval for step in dis.get_instructions(code) if step.opname in ("STORE_NAME", "DELETE_NAME")}
    assert not bound & set(LIKELY_NAMES.split())


WITH_OUR_NAMES = """
values = front = solutions = path = table = np.arange(1, 9)
options = seed = workers = checkpoint = ["a", "b"]
problem = gm.Problem(lambda bits: (values @ bits, len(options) * bits.sum()), 8, maximize=[True, False])
describe = lambda bits: {}
"""


@pytest.mark.parametrize("name", ["your_problem", "your_variables"])
def test_the_users_cell_may_use_the_names_that_come_to_mind(name, checkout):
    with opened(name) as reader:
        reader.set(max_evaluations=100).replace("Replace this cell", WITH_OUR_NAMES).run_all()
        front = reader.variables["result"].front
    assert front.tolist() == [[sum(range(9 - count, 9)), 2 * count] for count in range(9)]


KEEPS_A_LOG = """
log = []
def function(bits):
    log.append(bits.sum())
    if len(log) == 21:
        raise KeyboardInterrupt
    return bits[:15].sum(), bits.sum()
problem = gm.Problem(function, 30, maximize=[True, False])
"""


def test_a_function_that_changes_what_it_captures_carries_on_after_a_stop(checkout):
    with opened("your_problem") as reader:
        search = reader.set(max_evaluations=40).replace("Replace this cell", KEEPS_A_LOG).index("gm.optimize")
        with pytest.raises(KeyboardInterrupt):
            reader.run_all(end=search + 1)
        reader.run(reader.cells[search])
        assert len(reader.variables["log"]) <= 1 + 40 + 1 + 2, "one try, the budget, the stopped call and the checks"
    assert len(list(checkout.root.rglob("*.jsonl"))) == 1


@pytest.mark.before_release
def test_any_cell_of_costly_function_runs_again_after_a_stop(checkout, monkeypatch):
    def stopped_in_the_second_run(problem, optimize=gm.optimize, **options):
        if options["asynchronous"]:
            raise KeyboardInterrupt
        return optimize(problem, **options)

    with opened("costly_function") as reader:
        runs = reader.set(**reader.quick).index("def timed_run")
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(gm, "optimize", stopped_in_the_second_run)
            reader.run_all()
        reader.run_all(start=runs)
        reader.run_all(start=reader.index("gm.load_result"))
        saved = gm.load_result(reader.variables["checkpoint_file"])
        rough = reader.variables["rough_result"]
    assert 2 <= len(rough.failures) < rough.evaluations
    assert saved.evaluations == 15
    assert not saved.failures


def test_results_that_no_seed_repeats_replace_no_published_figure(checkout, monkeypatch):
    monkeypatch.setattr(trials, "is_edited", lambda name, cells, earlier: False)
    with opened("costly_function") as reader:
        reader.run_all(end=3)
        assert not reader.variables["lab"].is_trial
        assert reader.variables["lab"].output == checkout.root / "trials"
    assert Lab("table1").output == checkout.root


CHOICES = """
variables = {{"pick": gm.Choice([0.0125, 1.125, None, 2020])}}
def place(x):
    return [0.0125, 1.125, None, 2020].index(x["pick"])
problem = gm.Problem(lambda x: (place(x), -place(x)), variables=variables, maximize=True, constraints=lambda x: {})
"""


def test_your_variables_shows_values_as_given_and_the_nearest_miss_by_name(checkout):
    def said(constraint):
        with opened("your_variables") as reader:
            return reader.set(max_evaluations=4).replace("Replace this cell", CHOICES.format(constraint)).run_all()

    assert re.findall(r"<td>([^<]*)</td></tr>", said("0")) == ["0.0125", "1.125", "None", "2020"]
    assert "misses by 1: {'pick': 0.0125}" in said("1 + place(x)")


def test_explore_follows_its_seed_and_takes_any_typed_size(checkout):
    with opened("explore") as reader:
        reader.run_all()
        first = reader.variables["caption"].value
        reader.run("seed = 2")
        reader.run(reader.cells[reader.index("def redraw")])
        result = gm.optimize(gm.BiTrap(50), gm.READINGS["closest"]["Tree-ds"], generations=40, seed=2)
        assert f"evaluations: {result.evaluations:,}" in reader.variables["caption"].value != first
        reader.variables["controls"]["n"].value = 12
        assert reader.variables["controls"]["n"].value == 10
        assert "of: 3" in reader.variables["caption"].value


def test_each_exercise_shows_a_change(checkout):
    text = next(cell.source for cell in nbformat.read(NOTEBOOKS["algorithm"], 4).cells if "## Exercises" in cell.source)
    answers = re.findall(r"(?s)```python\n(.*?)```", text)
    assert len(answers) == text.count("<details>") == 3
    with opened("algorithm") as reader:
        reader.run_all(end=reader.index("def optimal_points") + 1)
        for answer in answers:
            reader.said = ""
            reader.run(answer)
            before, after, *_ = (line.partition(":")[2] or line for line in reader.said.strip().splitlines())
            assert before != after


WIDENED = """
def function(x):
    print(end="•")
    return x["n"], -x["n"] * x["m"]
problem = gm.Problem(function, variables={{"n": gm.Integer({}, 40), "m": gm.Integer(1, 9)}}, maximize=True)
describe = lambda bits: {{}}
"""


@pytest.mark.parametrize("name", ["your_problem", "your_variables"])
def test_a_notebook_carries_on_when_a_range_is_widened(name, checkout):
    for low, most_calls in [(10, 31), (9, 6)]:
        with opened(name) as reader:
            said = reader.set(max_evaluations=30).replace("Replace this cell", WIDENED.format(low)).run_all()
        assert 0 < said.count("•") <= most_calls


CORRECTED = """
def function(x):
    print(end="•")
    return {price} * x["n"], 100 / x["n"]
problem = gm.Problem(function, variables={{"n": gm.Integer(1, 40)}}, maximize={maximize}, names={names})
"""


def test_whatever_is_corrected_run_all_gives_the_right_front_and_keeps_what_holds(checkout, capsys):
    def run_all(price=1, maximize=False, names=("cost", "time")):
        cell = CORRECTED.format(price=price, maximize=maximize, names=names)
        with opened("your_variables") as reader:
            said = reader.set(max_evaluations=9).replace("Replace this cell", cell).run_all()
            table = reader.variables["result"].to_frame()
        assert table[names[0]].tolist() == (price * table["n"]).tolist()
        assert not re.search(r"jsonl|\d bits", said)
        return said.count("•"), "starts afresh" in said, len(table)

    assert run_all(names=("time", "cost")) == (9, False, 9)
    assert run_all() == (5 + 2 + 9, True, 9)
    assert run_all(maximize=[True, False]) == (2, False, 1)
    assert run_all(price=2) == (5 + 2 + 9, True, 9)
    assert run_all() == (2, False, 9), "the edit is undone"


NARROW = """
problem = gm.Problem(
    lambda x: (0.99999 - 1.3e-4 * (x["nm"] - 1549), 1e-9 * x["nm"]), variables={"nm": gm.Real(1549, 1552)},
    maximize=True, names=["yield", "drift"],
)
"""


@pytest.mark.slow
def test_a_narrow_range_is_told_apart_in_tables_and_sentences(checkout):
    with opened("your_variables") as reader:
        said = reader.set(max_evaluations=30).replace("Replace this cell", NARROW).run_all()
        picked = reader.variables["result"].pick()
    assert "*yield* runs from 0.9996 to 0.99999" in said
    rows = re.findall(r"<tr><td>(.*?)</td><td>(.*?)</td><td>(.*?)</td></tr>", said)
    assert [len(set(column)) for column in zip(*rows, strict=True)] == [8, 8, 8]
    assert float(re.search(r"(?m)^drift +(\S+)$", said)[1]) == pytest.approx(picked["drift"], rel=1e-12, abs=0)
    assert "30/30" in said, "the progress bar"


def test_an_interrupt_ends_in_one_line_that_says_what_was_kept(tmp_path):
    def impatient(bits):
        if counted.calls > 5:
            raise KeyboardInterrupt
        return bits[:2]

    counted = Counted(impatient)
    with pytest.raises(KeyboardInterrupt) as caught:
        gm.optimize(gm.Problem(counted, 9, maximize=True), max_evaluations=50, checkpoint=tmp_path / "run.jsonl")
    [line] = caught.value._render_traceback_()
    assert line.startswith("Stopped after 5 evaluations. The checkpoint keeps them")
    assert gm.load_result(tmp_path / "run.jsonl").evaluations == 5
