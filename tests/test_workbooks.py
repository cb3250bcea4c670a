"""Workbooks, as spreadsheets and libraries write them."""

import openpyxl
import pytest
import xlsxwriter

import moeadgm_lib as gm

HEADER = ["Project", "Cost", "Revenue"]
ROLES = {"maximize": "Revenue", "limits": {"Cost": 6}}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plan.xlsx"


def save(path, rows, *, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path)
    return path


def with_formulas(path, values):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [*HEADER, "Unused"])
        for row, value in enumerate(values, 1):
            sheet.write_row(row, 0, [f"P{row}", row, None, "=1+1"])
            sheet.write_formula(row, 2, f"=B{row + 1}*100", None, value)
    return path


def test_formulas_that_were_never_calculated_are_refused(path):
    message = "line 2: .*never calculated. Recalculate"
    with pytest.raises(ValueError, match=message):
        gm.read_problem(with_formulas(path, [0, 0, 0]), **ROLES)
    with pytest.raises(ValueError, match=message):
        gm.read_front(path)
    with pytest.raises(ValueError, match=message):
        gm.read_problem(save(path, [HEADER, ["A", 1, "=B2*100"], ["B", 2, 5]]), **ROLES)


def test_formulas_that_have_values_or_are_not_needed_do_no_harm(path):
    assert gm.read_problem(with_formulas(path, [100, 0, 300]), **ROLES).profits.tolist() == [[100, 0, 300]]
    rows = [HEADER, ["A", 1, 0], ["B", 2, 0], ["Total", "=SUM(B2:B3)", "=SUM(C2:C3)"]]
    assert gm.read_problem(save(path, rows), **ROLES).profits.tolist() == [[0, 0]]


@pytest.mark.parametrize("decimal", [None, ","])
def test_numbers_kept_as_text_are_read_as_in_a_csv_and_true_numbers_as_they_are(path, decimal):
    rows = [
        HEADER,
        *([name, 1, cell] for name, cell in zip("ABCDE", ["3,5", "1.900", "1,250", 1.234, 2.5], strict=True)),
    ]
    assert gm.read_problem(save(path, rows), decimal=decimal, **ROLES).profits.tolist() == [
        [3.5, 1900, 1.25, 1.234, 2.5]
    ]


@pytest.mark.parametrize(("cell", "with_point"), [("1.900", 1.9), ("1,250", 1250)])
def test_a_text_that_nothing_settles_is_refused(path, cell, with_point):
    save(path, [HEADER, ["A", 1, cell], ["B", 2, 2.5]])
    with pytest.raises(ValueError, match="Set decimal"):
        gm.read_problem(path, **ROLES)
    assert gm.read_problem(path, decimal=".", **ROLES).profits.tolist() == [[with_point, 2.5]]


@pytest.mark.parametrize(
    ("regions", "merged"),
    [(["North", None, "South"], ["A2:A3"]), (["North", None, "South", "East", "West"], ["A2:A3"]), (list("NNS"), [])],
)
def test_the_names_are_the_projects_and_not_their_regions(path, regions, merged):
    rows = [[region, f"P{row}", row + 1, 7**row] for row, region in enumerate(regions)]
    problem = gm.read_problem(save(path, [["Region", *HEADER], *rows], merged=merged), **ROLES)
    assert problem.bit_names == [row[1] for row in rows]


@pytest.mark.parametrize("read", [gm.read_front, gm.read_problem, lambda path: gm.read_problem(path, **ROLES)])
@pytest.mark.parametrize("open_sheet", ["notes", "empty", "chart"])
def test_a_workbook_saved_on_another_sheet_names_the_others(path, open_sheet, read):
    with xlsxwriter.Workbook(path) as book:
        plan = book.add_worksheet("Plan")
        for row, cells in enumerate([HEADER, ["A", 1, 2]]):
            plan.write_row(row, 0, cells)
        sheet = book.add_chartsheet("Other") if open_sheet == "chart" else book.add_worksheet("Other")
        if open_sheet == "chart":
            chart = book.add_chart({"type": "bar"})
            chart.add_series({"values": "=Plan!$B$2:$B$2"})
            sheet.set_chart(chart)
        elif open_sheet == "notes":
            sheet.write(0, 0, "Ask finance first")
        sheet.activate()
    with pytest.raises(ValueError, match=r"the sheet 'Other'. To read another \('Plan'\)"):
        read(path)


def test_a_row_that_a_filter_hides_is_refused_and_a_folded_one_is_read(path):
    def read(**look):
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet()
            for row, cells in enumerate([HEADER, ["A", 1, 5], ["B", 2, 9], ["C", 3, 4]]):
                sheet.write_row(row, 0, cells)
            sheet.set_row(2, options=look)
            sheet.set_row(9, options={"hidden": True})
        return gm.read_problem(path, **ROLES)

    with pytest.raises(ValueError, match="row 3: it is hidden"):
        read(hidden=True)
    assert read(hidden=True, level=1).n_bits == 3
