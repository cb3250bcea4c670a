"""Playing with the notebooks, in a copy of the checkout."""

import re
import shutil

import matplotlib.image
import nbformat
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, always
from running_notebooks import NOTEBOOKS, opened

import moeadgm_lib as gm
from moeadgm_lib import cli
from moeadgm_lib.analysis import cells, plots
from moeadgm_lib.notebook import lab as lab_module
from moeadgm_lib.notebook import reproduce, trials
from moeadgm_lib.notebook.lab import Lab
from moeadgm_lib.studies import plan

pytestmark = pytest.mark.slow
SLOWEST = {"speed", "readings", "controls", "peers", "future_work", "claims"}


@pytest.mark.filterwarnings("ignore:The model predicts .* poorly")  # from the few evaluations of a quick run
@pytest.mark.parametrize("name", always(NOTEBOOKS, *NOTEBOOKS.keys() - SLOWEST))
def test_changed_parameters_leave_the_published_results_alone(name, checkout):
    with opened(name) as reader:
        said = reader.set(**reader.quick or {"seed": 2}).run_all()
    assert checkout.files() == checkout.published
    assert "This is a trial" in said
    assert "`trials/figures`" in said
    assert not re.search(r"\bnan\b", said)
    written = {path.name for path in (checkout.root / "trials" / "figures").iterdir()}
    only_for_the_paper = {"table1_scattered.csv", *(f"readings_ladder{end}" for end in (".png", ".pdf", "_column.pdf"))}
    assert written == {path.name for path in (ROOT / "figures").glob(f"{name}*")} - only_for_the_paper


def test_an_unchanged_notebook_writes_the_published_files_again(checkout):
    (table := checkout.root / "figures" / "table2.tex").unlink()
    with opened("table2") as reader:
        assert "trial" not in reader.set(runs=30).run_all()
    assert table.read_bytes() == (ROOT / "figures" / "table2.tex").read_bytes()


def test_reproduce_with_parameters_is_a_trial(checkout, monkeypatch, capsys):
    shutil.copytree(ROOT / "moeadgm_lib", checkout.root / "moeadgm_lib")  # for the kernel, with numba's cache
    monkeypatch.setenv("PYTHONPATH", str(checkout.root))
    monkeypatch.delenv("PYTHONSTARTUP")  # so that the figures are really drawn
    assert cli.main(["reproduce", "table1", "-p", "runs", "1", "-p", "sizes", "10", "-p", "workers", "1"]) == 0
    assert "%|" not in capsys.readouterr().err, "a pipe gets no progress bar"
    assert checkout.files() == checkout.published
    assert (checkout.root / "notebooks/paper/table1.ipynb").read_bytes() == NOTEBOOKS["table1"].read_bytes()
    executed = nbformat.read(checkout.root / "trials/notebooks/paper/table1.ipynb", 4)
    said = str([cell.get("outputs") for cell in executed.cells])
    assert "not the paper's experiment" in said
    assert not re.search(r"\d ±", said), "one run has no interval"
    assert gm.load_runs(checkout.root / "trials/data/table1.json.xz")["problem"].tolist() == ["BiTrap(10)"] * 16
    assert "reproduce table1 -p runs 1 -p sizes 10" in (checkout.root / "trials/sources/commands.sh").read_text()
    assert not (checkout.root / "trials/.runs/reproduce").exists()
    assert matplotlib.image.imread(checkout.root / "trials/figures/table1.png").std() > 0
    assert (checkout.root / "trials/figures/table1.pdf").read_bytes().startswith(b"%PDF")


def test_a_trial_keeps_out_of_the_checkout_even_if_sent_there(checkout, monkeypatch):
    targets = []
    monkeypatch.setattr(reproduce, "_execute", lambda source, target, *rest: targets.append(target))
    assert cli.main(["reproduce", "table1", "-p", "runs", "1", "--out", "."]) == 0
    assert targets == [checkout.root / "trials/notebooks/paper/table1.ipynb"]


def test_a_problem_of_ones_own_in_the_parameters_cell(checkout):
    problem = "gm.Problem(lambda bits: (bits.sum(), bits[::2].sum()), 12, maximize=[True, False], name='mine')"
    with opened("table2") as reader:
        reader.type_in("problem", problem)
        said = reader.set(runs=2, generations=1).run_all()
    assert "problem = mine" in said
    assert "<td>Paper</td>" not in said
    assert checkout.files() == checkout.published


PAPERS = [name for name, path in NOTEBOOKS.items() if path.parent.name == "paper" and name != "algorithm"]


@pytest.mark.parametrize("name", always(PAPERS, "table1", "figure4", "claims"))
def test_a_paper_notebook_keeps_two_problems_of_one_size_apart_and_takes_any_indicator(name, checkout):
    items = "".join(f"{k % 7 + 1},{k},{20 - k}\n" for k in range(20))
    (checkout.root / "items.csv").write_text(f"weight,profit 1,profit 2\n{items}capacity,30\n")
    with opened(name) as reader:
        changes = {"problem": ["items.csv", "LOTZ"], "sizes": [20], "generations": 2, "indicator": "hypervolume"}
        said = reader.set(**reader.quick | changes, variants=["Tree", "Tree-ds"]).run_all()
    assert "the best front over all runs" in said
    table = pd.read_csv(checkout.root / "trials/figures" / f"{name.replace('readings', 'readings_choices')}.csv")
    assert set(table["problem"]) == {"items.csv", "LOTZ(20)"}


def test_a_function_with_two_scales_is_normalised_in_the_method_and_in_the_score(checkout):
    def table(scale):
        function = f"lambda bits: ({scale} * bits[:15].sum(), bits[5:].sum() + bits[0])"
        with opened("table1") as reader:
            reader.type_in("problem", f"gm.Problem({function}, 20, maximize=[True, False], name='mine')")
            reader.set(runs=2, generations=1, variants="GA-ds").run_all()
        return pd.read_csv(checkout.root / "trials/figures/table1_igd_plus.csv")["mean"].tolist()

    assert table(1024) == pytest.approx(table(1))


def test_reproduce_takes_the_path_of_a_copy(checkout, monkeypatch):
    runs = []
    monkeypatch.setattr(reproduce, "_execute", lambda source, target, *rest: runs.append((source, target)))
    copy = shutil.copy(NOTEBOOKS["figure3"], checkout.root / "mine.ipynb")
    assert cli.main(["reproduce", "mine.ipynb"]) == 0
    assert runs == [(copy, checkout.root / "trials/notebooks/mine.ipynb")]


def test_a_copy_of_figure3_is_adapted_a_line_at_a_time(checkout, monkeypatch):
    figures = []
    monkeypatch.setattr(lab_module, "_save", lambda figure, path: figures.append(figure) or b"")
    edits = {
        "algorithms = {": 'entries[reading, "mine"] = gm.MOEAD(model=gm.UMDA(prior=0.1))\nalgorithms = {',
        "grid = sns": 'colours["mine"] = "red"\ngrid = sns',
        "linewidth=1.2": "linewidth=3",
    }
    with opened("figure3") as reader:
        reader.set(
            **reader.quick | {"sizes": [10]}, problem=["LOTZ", "Knapsack"], variants="GA", indicator="hypervolume"
        )
        for old, new in edits.items():
            reader.replace(old, reader.cells[reader.index(old)].replace(old, new))
        reader.run_all()
    assert [ax.get_title().split(",")[0] for ax in figures[0].axes] == ["LOTZ(10)", "Knapsack(10)"]
    ax = figures[0].axes[0]
    assert ax.get_ylabel() == "hypervolume"
    assert (ax.lines[1].get_color(), ax.lines[1].get_linewidth()) == ("red", 3)


THREE_SCALES = """
weights = np.random.default_rng(0).random((3, 30)) * [[1e6 / 15], [1e-9], [1e-3]]
problem = gm.Problem(
    lambda bits: weights @ bits, 30, maximize=[False, True, True], names=["cost", "leak", "risk"],
    constraints=lambda bits: [bits.sum() - 20],
)
describe = lambda bits: {"items": bits.sum()}
"""


def test_your_problem_with_three_scales_a_constraint_and_a_large_front(checkout):
    with opened("your_problem") as reader:
        said = reader.set(max_evaluations=3000).replace("Replace this cell", THREE_SCALES).run_all()
    path = checkout.root / "trials/figures/your_problem.csv"
    saved = pd.read_csv(path, dtype={"bits": str})
    namespace = {"np": np, "gm": gm}
    exec(THREE_SCALES, namespace)
    bits = np.array([list(map(int, text[1:])) for text in saved["bits"]])
    assert len(saved) > 200
    assert bits.sum(axis=1).max() <= 20
    assert checkout.files() == checkout.published
    assert np.allclose(saved[["cost", "leak", "risk"]], bits @ namespace["weights"].T, rtol=1e-14, atol=0)
    assert f"shows 30 of {len(saved)} rows" in said
    last_leak = float(re.findall(r"<td>([\d.]+e-0\d)</td>", said)[-1])
    assert last_leak == pytest.approx(saved["leak"].iloc[-1], rel=0.005, abs=0)
    assert len(list((checkout.root / ".runs").rglob("*.jsonl"))) == 1


def test_each_function_gets_a_checkpoint_of_its_own(tmp_path):
    def path_after_a_run(scale, seed=1):
        problem = gm.Problem(lambda bits: scale * bits, 3, maximize=True)
        path = Lab("mine", output=tmp_path).checkpoint(problem, seed=seed)
        gm.optimize(problem, max_evaluations=4, seed=seed, checkpoint=path)
        return path

    first = path_after_a_run(1)
    assert path_after_a_run(1) == first
    assert path_after_a_run(1, seed=2) != first
    path_after_a_run(2)
    assert len(list(first.parent.glob("*.jsonl"))) == 3


def test_an_edit_or_a_skipped_cell_is_a_trial():
    first, second, third = trials.read_notebook(NOTEBOOKS["table1"])[1][1:4]
    assert not trials.is_edited("table1", [first, second, second, third, second])
    for ran in ([first, third], [first, f"{second}\nprint()"], []):
        assert trials.is_edited("table1", ran)
        assert not trials.is_edited("mine", ran)


def test_a_trials_figure_names_its_problem_and_runs(tmp_path):
    lab = Lab("table1", output=tmp_path, workers=1)  # outside a notebook, nothing shows it to be the published run
    gm.run_study(gm.BiTrap(10), gm.PAPER_VARIANTS["GA"], runs=2, generations=1, workers=1, store=lab.store("none"))
    figure, _ = plots.panels(1)
    lab.figure(figure, caption="Nothing.")
    assert figure.get_suptitle() == "Trial: 2 runs on BiTrap(10)"


def test_an_interrupted_study_says_what_is_kept(tmp_path, monkeypatch):
    def two_runs(job, index, seed, carry_out=plan._carry_out):
        if index == 2:
            raise KeyboardInterrupt
        return carry_out(job, index, seed)

    monkeypatch.setattr(plan, "_carry_out", two_runs)
    with pytest.raises(KeyboardInterrupt, match="2 of 5 runs are finished and kept"):
        gm.run_study(gm.BiTrap(10), gm.PAPER_VARIANTS["GA"], runs=5, generations=1, workers=1, store=tmp_path)
    assert len(gm.load_runs(tmp_path)) == 2


def test_small_numbers_keep_their_digits_and_bands_stay_above_zero():
    numbers = [0.0076, 1e-9, -0.5, 0.0, 1234.5678, np.nan]
    assert cells.as_column(numbers) == ["0.01", "1.0e-09", "-0.50", "0.00", "1,234.57", ""]
    _, [ax] = plots.panels(1)
    plots.plot_curves(
        pd.DataFrame({"variant": "GA", "x": [1, 1, 2, 2], "y": [0, 1, 0, 3]}), "x", "y", ax, plots.styles(["GA"])
    )
    assert ax.collections[0].get_paths()[0].vertices[:, 1].min() == 0


def test_an_edit_to_the_first_cell_is_a_trial(checkout):
    with opened("table2") as reader:
        reader.cells[0] += "\nimport matplotlib\nmatplotlib.rcParams['lines.linewidth'] = 9"
        assert "This is a trial" in reader.set().run_all()
    assert checkout.files() == checkout.published
