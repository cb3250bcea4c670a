"""Tables of items and fronts as people keep them, and readers under abuse."""

import random
import re
import tracemalloc

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import ROOT, all_strings, best, python
from test_readers import SAMPLES, write  # noqa: F401

import moeadgm_lib as gm
from moeadgm_lib import cli

TABLES = ROOT / "tests" / "fixtures" / "tables"
ROLES = {"maximize": ["Revenue"], "minimize": ["Risk"], "limits": {"Cost": 6}}


def content(problem):
    return problem.profits.tolist(), problem.weights.tolist(), problem.capacities.tolist(), problem.maximize.tolist()


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("currency_unknown_column", "Revenue"),
        ("percent_unknown_column", "Risk"),
        ("unknown_column_one_gap", "Revenue"),
        ("risk_index", "Risk index"),
        ("item_volume", "item volume"),
        ("objective_cost", "objective risk (min)"),
        ("cost_risk_revenue", "Project, Cost, Risk, Revenue"),
    ],
)
def test_a_column_of_numbers_is_never_dropped_or_turned_on_a_guess(name, column):
    with pytest.raises(ValueError, match=f"line 1: .*{re.escape(column)}.*maximize, minimize and limits"):
        gm.read_problem(TABLES / f"{name}.csv")


@pytest.mark.parametrize(
    "name",
    [
        "currency",
        "budget_row",
        "quoted_newline",
        "quoted_newline_header",
        "semicolons_in_notes",
        "item_named_cost_value",
    ],
)
def test_ordinary_tables(name):
    assert content(gm.read_problem(TABLES / f"{name}.csv")) == ([[3, 2, 9], [9, 6, 1]], [[4, 2, 3]], [6], [True, True])


def test_what_settles_a_number_or_a_row():
    assert content(gm.read_problem(TABLES / "german_tab.csv"))[:3] == (
        [[3.5, 2.25, 9], [9, 6, 1]],
        [[4000, 2500, 300]],
        [6000],
    )
    assert gm.read_problem(TABLES / "item_total.csv").bit_names == ["Acme", "Total", "Borealis", "Cobalt"]
    percent = gm.read_problem(TABLES / "percent_unknown_column.csv", maximize="profit", minimize="risk")
    assert content(percent) == ([[3, 2, 9], [0.09, 0.06, 0.01]], [[4, 2, 3]], [6], [True, False])
    volume = gm.read_problem(TABLES / "item_volume.csv", limits={"item volume": 11})
    assert content(volume)[:3] == ([[9, 6, 1]], [[4, 2, 3], [3, 2, 9]], [6, 11])


PROJECTS = "Project,Cost,Risk,Revenue\nA,4,3,900\nB,2,2,600\nC,3,9,1100\nD,1,1,250\n"


@pytest.mark.parametrize(
    "text",
    [
        PROJECTS,
        PROJECTS + "Total,10,15,2850\nAverage,2.5,3.75,712.5\nBudget,6\n",
        PROJECTS + ",10,15,2850\n",
        PROJECTS + "Total:,10,3.8,2850\n",
        PROJECTS.replace("C,", "Subtotal,6,5,1500\nC,") + "Subtotal,4,10,1350\nGrand total,10,15,2850\n",
        "Plan for 2027\nCost and Risk of each,,\n\n" + PROJECTS.replace("1100", '"$1,100"').replace("900", "$900"),
        PROJECTS.replace(",", ";").replace("1100", "1.100,00 €").replace("600", "600 €"),
        PROJECTS.replace(",", "\t").replace("1100", "USD 1 100").upper(),
        PROJECTS.replace("\n", ',"a;b\n# c"\n').replace('Revenue,"a;b\n# c"', "Revenue,Notes"),
    ],
)
def test_roles(write, text):  # noqa: F811
    problem = gm.read_problem(write(text), **ROLES)
    assert content(problem) == ([[900, 600, 1100, 250], [3, 2, 9, 1]], [[4, 2, 3, 1]], [6], [True, False])
    assert problem.bit_names == list("ABCD")


@pytest.mark.parametrize(
    ("text", "roles", "message"),
    [
        (PROJECTS, {"maximize": "Profit"}, "line 1: no columns are called 'Profit'. There are: Project, Cost"),
        (PROJECTS, {"maximize": "Risk", "minimize": "Risk"}, "named twice"),
        (PROJECTS, {"limits": {"Cost": 6}}, "no objective"),
        (PROJECTS, {"maximize": True}, "list of names"),
        (PROJECTS, {"maximize": "Project"}, "line 2: expected a number, and found 'A'"),
        (PROJECTS + "All projects,10,15,2850\n", ROLES, "line 6: this row is the sum"),
        (PROJECTS + "Schnitt,2.5,3.75,712.5\n", ROLES, "line 6: this row is the mean"),
        (PROJECTS.replace("C,", "Subtotal,6,5,1100\nC,"), ROLES, "line 4: this row is not the sum"),
        (PROJECTS + "Total,9,14,2600\n", ROLES, "line 6: this row is not the sum"),
        (PROJECTS.replace("900", "$900").replace("600", "€600"), ROLES, "line 3: '€600' is in another unit"),
        (PROJECTS.replace(",3,9", ",3%,9"), ROLES, "another unit"),
    ],
)
def test_tables_that_are_refused(write, text, roles, message):  # noqa: F811
    with pytest.raises(ValueError, match=message):
        gm.read_problem(write(text), **roles)


def test_solve_takes_a_workbook_to_a_table_of_named_solutions(tmp_path, capsys):
    book = openpyxl.Workbook()
    rows = [["Project", "Cost", "Risk", "Revenue", "Staff"], ["A, big\none", 4, 0.3, 1.234, 7], ["B", 2, 0.2, 6, 1]]
    for row in [["Our plan"], [], *rows, ["# C", 1, 0, 9, 2], ['D 5"', 3, 0.9, 11, 2]]:
        book.active.append(row)
    book.create_sheet("Old")
    book.save(tmp_path / "plan.xlsx")
    words = f"solve {tmp_path}/plan.xlsx --maximize Revenue --minimize Risk --limit Cost=6 --out {tmp_path}"
    assert cli.main(words.split()) == 0
    said = capsys.readouterr().out
    assert "Read 3 items: maximise Revenue; minimise Risk; Cost at most 6." in said
    assert all(part in said for part in ["line 1, above", "column 'Staff'", "line 6, a comment", "sheet 'Old'"])
    result, table = gm.load_result(tmp_path / "result.json"), pd.read_csv(tmp_path / "solutions.csv")
    strings = all_strings(3)[all_strings(3) @ [4, 2, 3] <= 6]
    assert result.front * [1, -1] == pytest.approx(best(strings @ [[1.234, -0.3], [6, -0.2], [11, -0.9]]))
    assert result.bit_names == ["A, big one", "B", 'D 5"']
    assert table["chosen"][0] == "(none)"
    assert table.pop("Cost").tolist() == (result.solutions @ [4, 2, 3]).tolist()
    assert table.assign(bits=table["bits"].str[1:]).equals(result.to_frame())
    assert np.array_equal(gm.read_front(tmp_path / "solutions.csv"), result.front)


def test_solve_prints_any_heading_on_any_console(write, tmp_path):  # noqa: F811
    words = [write(PROJECTS.replace("Risk", "CO₂")), "--maximize", "Revenue", "--minimize", "CO₂", "--out", tmp_path]
    code = "from moeadgm_lib import cli; sys.exit(cli.main(['solve', *sys.argv[1:]]))"
    assert r"minimise CO\u2082" in python(code, *words, PYTHONIOENCODING="cp1252").stdout
    assert "CO₂" in pd.read_csv(tmp_path / "front.csv")


REGIONS = "Region,Project,Cost,Risk,Revenue\nNorth,A,4,3,900\nNorth,B,2,2,600\n{}South,C,3,9,1100\n{}West,D,1,1,250\n"


@pytest.mark.parametrize(
    "text",
    [
        REGIONS.format("North Total,,6,5,1500\n", "South Total,,3,9,1100\n") + "Grand Total,,10,15,2850\n",
        REGIONS.format("North,Total,6,5,1500\n", "South,Total,3,9,1100\n"),
        REGIONS.format("Total North,,6,5,1500\n", "South Total,,3,9,1100\nEurope Total,,9,14,2600\n"),
        REGIONS.format("North Average,,3,2.5,750\n", ""),
        PROJECTS.replace("C,", "Phase 1 subtotal,6,5,1500\nC,"),
    ],
)
def test_the_totals_of_groups_are_left_out(write, text):  # noqa: F811
    assert gm.read_problem(write(text), **ROLES).bit_names == list("ABCD")


@pytest.mark.parametrize(
    "text",
    [
        REGIONS.format("North Total,,6,5,1400\n", ""),  # out of date
        REGIONS.format("North,,6,5,1500\n", ""),
        PROJECTS.replace("C,", "Phase 2 total,4,10,1350\nC,"),  # above its items
        PROJECTS.replace("C,", ",6,5,1500\nC,"),
    ],
)
def test_a_row_that_may_be_a_groups_total_is_refused(write, text):  # noqa: F811
    with pytest.raises(ValueError, match="line 4: this row looks like the total of a group"):
        gm.read_problem(write(text), **ROLES)


def test_an_item_may_have_total_in_its_name(write):  # noqa: F811
    assert gm.read_problem(write(PROJECTS.replace("C,", "Total Energies,")), **ROLES).bit_names[2] == "Total Energies"


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ("name,f1,f2\nAlpha,1O,5", "1O"),
        ("name,f1,f2\nA,10,five", "five"),
        ("name,f1,f2\nA,1x,5y", "1x"),
        ("name,f1,f2\nA,n/a,n/a", "n/a"),
        ("A,#DIV/0!,5", "#DIV/0!"),
    ],
)
def test_a_bad_number_in_the_first_row_of_a_labelled_front_is_blamed(write, rows, fault):  # noqa: F811
    with pytest.raises(ValueError, match=f"line {len(rows.splitlines())}: expected a number, and found '{fault}'"):
        gm.read_front(write(rows + "\nB,20,4\nC,30,3\n"))


def test_sums_of_decimals_that_differ_by_rounding_are_equal():
    front = gm.optimize(gm.read_problem(TABLES / "decimal_profits.csv"), max_evaluations=100, seed=1).front
    assert front == pytest.approx(np.array([[1.2, 1.4]]))
    large = gm.Problem(lambda bits: (2.0**53 + 2 * bits[0], 0.5 - bits[0]), 1, maximize=True)
    assert len(gm.optimize(large, max_evaluations=2).front) == 2, "whole numbers are never equal"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("run,f1,f2\n1,10,5\n1,20,4\n", {}),
        ("algorithm,time,risk index\n2opt,10,5\n2opt,20,4\n", {}),
        ("Run ID;random_seed;f1;f2;x1;x2\n1;77;10;5;0;1\n2;78;20;4;1;1\n", {}),
        ("10\t5\t0101001\n20\t4\t1100000\n", {}),
        ("a,b,c\n5,7,10\n4,8,20\n", {"columns": ["C", "a"]}),
        ("1 10 5\n2 20 4\n", {"columns": [1, 2]}),
        ("0,1\n10,5\n20,4\n", {"columns": ["0", "1"]}),
        ("name,cost,2020\nA,10,5\nB,20,4\n", {}),
        ("name,mass,share\n-,(kg),%\nA,10,5\nB,20,4\n", {}),
        ("cost,gain\n$10,500%\n$20,400%\n", {}),
    ],
)
def test_only_objectives_make_a_front(write, text, options):  # noqa: F811
    assert gm.read_front(write(text), **options).tolist() == [[10, 5], [20, 4]]


def test_a_total_is_no_point_of_a_front(write):  # noqa: F811
    with pytest.raises(ValueError, match="line 4: a row called 'Total'"):
        gm.read_front(write("name,f1,f2\nA,10,5\nB,20,4\nTotal,30,9\n"))


def test_a_first_row_of_0_1(write):  # noqa: F811
    with pytest.raises(ValueError, match=r"may be a header.*columns="):
        gm.read_front(TABLES / "front_pandas_0_1.csv")
    assert len(gm.read_front(write("0,1\n1,0\n"))) == 2
    assert len(gm.read_front(write("0,1\n0.5,0.5\n1,0\n"))) == 3
    with pytest.raises(ValueError, match="some of: run, f1, f2"):
        gm.read_front(TABLES / "front_run_col.csv", columns=["f3"])


def test_voptlib(instances):
    problem, front = gm.read_problem(instances / "voptlib/2KP50-11.dat"), instances / "voptlib/2KP50-11.max"
    strings = [list(map(int, line.split()[2])) for line in front.read_text("utf-8").splitlines() if line.strip()]
    assert np.array_equal(problem.evaluate(strings), gm.read_front(front))
    assert not problem.violation(strings).any()
    assert gm.read_problem(instances / "voptlib/2KP100-1A.dat").n_bits == 100


@pytest.mark.slow
@pytest.mark.before_release
def test_a_large_instance_takes_a_few_times_its_size(write):  # noqa: F811
    path = write("p MUBQP 0 2 700 0.1\np matrices\n" + "0 0\n" * (700**2 - 1) + "7 8\n")
    tracemalloc.start()
    problem = gm.read_problem(path)
    peak, _ = tracemalloc.get_traced_memory()[1], tracemalloc.stop()
    assert peak < 10 * path.stat().st_size
    assert problem.evaluate(np.ones(700)).tolist() == [7, 8]


SEEDS = [text for text, _ in SAMPLES.values()] + [path.read_text("utf-8") for path in sorted(TABLES.iterdir())]
SEEDS += ["# N\n2\n# P\n2\n# K\n1\n1\n10\n2\n20\n4\n3\n5\n", "Length of the list = 2\n1.5 4\n2 3\n"]
PIECES = [*',;\t|"\n#-.$%()e ', "1e999", "99999999999", "nan", "total", "capacity", "\n\n", "²", "٣", "\xa0", "0,1"]


@pytest.mark.parametrize("reader", [gm.read_problem, gm.read_front])
@pytest.mark.slow
def test_damaged_files_give_their_own_numbers_or_a_value_error(write, reader):  # noqa: F811
    rng, read = random.Random(1), 0
    tracemalloc.start()
    for _ in range(700):
        text = rng.choice(SEEDS)
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(text) + 1)
            text = (
                text[:start]
                + rng.choice(["", text[start - 9 : start], *PIECES])
                + text[start + rng.choice([0, 1, 8]) :]
            )
        try:
            found = reader(write(text))
        except ValueError as error:
            assert re.search("file.txt|must|needs", str(error)), text
            continue
        read, digits = read + 1, re.sub(r"[.,' \xa0]", "", text.replace("٣", "3"))
        for name in ("profits", "weights", "matrices", "tables") if reader is gm.read_problem else [None]:
            for value in np.ravel(getattr(found, name, []) if name else found):  # no number is made up
                assert f"{abs(value):.14e}"[:16].replace(".", "").rstrip("0") in digits, text
    peak, _ = tracemalloc.get_traced_memory()[1], tracemalloc.stop()
    assert read > 40
    assert peak < 50e6
