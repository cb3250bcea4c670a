import csv
import re

import numpy as np
import pytest
from helpers import all_strings, best

import moeadgm_lib as gm
from moeadgm_lib import checks, cli

ZITZLER = "knapsack problem specification (2 knapsacks, 2 items)\n" + "".join(
    f"=\nknapsack {k}:\n capacity: +{5 * k}\n item 1:\n  weight: +4\n  profit: +{k}\n"
    f" item 2:\n  weight: +3\n  profit: +{10 * k}\n"
    for k in (1, 2)
)
# Each file, with the objectives of the strings 01 and 11, worked out by hand.
SAMPLES = {
    "zitzler": (ZITZLER, [[10, 20], [11, 22]]),
    "mobkp": ("2 2\n5\n4 1 2\n3 10 20\n1\n10 20\n", [[10, 20], [11, 22]]),
    "sheet": ("item,weight,profit A,profit B\ntent,4,1.5,2\nstove,3,10,20\ncapacity,5,,\n", [[10, 20], [11.5, 22]]),
    "rmnk": (
        "c made up\np rMNK 0 2 2 1\np links\n0 0\n1 1\n1 1\n0 0\np tables\n"
        + "".join(f"0.{k}5 {k}e-1\n" for k in range(8)),
        [[0.4, 0.35], [0.55, 0.5]],
    ),
    "mubqp": ("c made up\np MUBQP 0 2 2 0.8\np matrices\n1 -1\n2 0\n30 0\n4 5\n", [[4, 5], [37, 4]]),
    "maxcut": ("2 1\n1 2 2.5\n", [[2.5], [0]]),
}


def semicolons(text):
    parted = text.replace(",", ";") if "item," in text else re.sub(r"(?m)(?<=\S) +", ";", text.replace(",", ""))
    return re.sub(r"(?<=\d)\.(?=\d)", ",", parted)


SAVINGS = {
    "clean": lambda text: text.encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "mac": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "tabs": lambda text: text.replace("," if "item," in text else " ", "\t").encode(),
    "semicolons": lambda text: semicolons(text).encode(),
    "blank rows": lambda text: text.replace("\n", "\n\n,,\n").encode(),
    "title": lambda text: f"Café data, 2024\n{text}".encode("cp1252"),
    "upper": lambda text: text.upper().encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


@pytest.fixture
def write(tmp_path):
    def save(content, name="file.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("kind", SAMPLES)
def test_files_as_people_save_them(write, kind, saving):
    text, expected = SAMPLES[kind]
    problem = gm.read_problem(write(SAVINGS[saving](text)))
    assert np.allclose(problem.evaluate([[0, 1], [1, 1]]), expected, rtol=0, atol=1e-12)
    assert problem.violation([1, 1]) == (2 if isinstance(problem, gm.Knapsack) else 0)


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_file_cut_after_any_line_is_refused_with_the_line(write, kind):
    lines = SAMPLES[kind][0].splitlines(keepends=True)
    for kept in set(range(1, len(lines))) - ({4} if kind == "mobkp" else set()):  # mobkp's front is optional
        with pytest.raises(ValueError, match=r"file.txt, line \d+: "):
            gm.read_problem(write("".join(lines[:kept])))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("PK\0\0", "not a text file"),
        ("hello\nworld\n", "not recognised"),
        ("p MUBQP 0 2 90000 0.8\np matrices\n1 2\n", "line 3: the file ends after 1 of the 8,100,000,000"),
        ("p rMNK 0 2 1000000000 1\n", "line 1: the number of bits"),
        ("3 1\n0 2 1\n", "line 2: a vertex must be a whole number from 1 to 3"),
        ("3 1\n1 2 1\n2 3 1\n", "line 3: the file goes on"),
        ("3 2\n1 2 1\n1 3 nan\n", "line 3: expected a number"),
        ("weight,profit\n1,2\n3,\ncapacity,4\n", "line 3: a cell that needs a number is empty"),
        ("weight,profit\n1,2\n3,4,5\ncapacity,4\n", "line 3: this row has 3 cells"),
        ("item;weight;profit\na;1,234;2\ncapacity;4\n", "line 2: '1,234' may have a decimal mark or a thousands"),
        ("item;weight;profit\na;1.234;2\ncapacity;4\n", "line 2: '1.234' may have a decimal mark or a thousands"),
        ("item,weight,profit,volume\na,1,2,3\ncapacity,4\n", "line 1: the column 'volume'"),
        ("weight,profit,capacity\n1,2,5\n1,2,6\n", "line 3: this capacity differs"),
        ("weight,profit,capacity\n1,2,5\n2,2,\n3,1,\n6,5,\n", "line 5: this row is the sum"),
    ],
)
def test_a_faulty_file_gets_the_line_and_the_cause(write, text, message):
    with pytest.raises(ValueError, match=message):
        gm.read_problem(write(text))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Capacity: 2000\nname,Weight (kg),Value\na,1500,2.5\nb,1,3\nTotal,1501,5.5\n", {}),
        ("id,profit,weight,capacity\n1,2.5,1500,2000\n2,3,1,\n", {}),
        (',weight,profit,note\n0,"1,500",2.5,"x, y"\n1,1,3,\n', {"capacity": 2000}),
        ("item;weight;profit\na;1.500;2,5\nb;1;3\ncapacity;2.000\n", {}),
        ("item;weight;profit\na;1 500;2,500\nb;1;3\ncapacity;2000\n", {"decimal": ","}),
        ("profit,weight,item\n2.5,1500,a\n3,1,b\n,2000,capacity\n", {}),
        ("item,weight,profit\n#1,1500,2.5\n# a comment\n#2,1,3\ncapacity,2000\n", {}),
        ("weight,profit\n1500,2.5\n1,3\ncapacity,2000\n", {}),
    ],
)
def test_ways_to_lay_out_a_sheet(write, text, options):
    problem = gm.read_problem(write(text), **options)
    assert (problem.weights.tolist(), problem.profits.tolist(), problem.capacities.tolist()) == (
        [[1500, 1]],
        [[2.5, 3]],
        [2000],
    )


def test_missing_and_oversized_files(tmp_path):
    with pytest.raises(ValueError, match="no such file"):
        gm.read_problem(tmp_path / "absent")
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(checks.MAX_FILE_BYTES + 1)
    with pytest.raises(ValueError, match="the limit is"):
        gm.read_problem(tmp_path / "huge")


@pytest.mark.parametrize(
    "text",
    [
        "1.5 4\n2 3\n",
        "2\n1.5\t4\t\n2\t3\t\n",
        "# comment\n1,5 4\n\n2 3",
        "My front\ncost,error\n1.5,4\n2,3\n",
        "Run 7\n1.5 4\n2 3\n",
        "cost;error\n1,5;4\n2;3\n",
        ",f1,f2,bits\n0,1.5,4,0011\n1,2,3,0101\n",
        "f1, f2\n1.5, 4\n2, 3\n",
        ",0,1\n0,1.5,4\n1,2,3\n",
        "name,f1,f2\na,1.5,4\nb,2,3\n",
        "Length of the list   = 2\n1.5 4\n1 1\nLength of the list = 2\n2 3\n1.5 4\n",
    ],
)
def test_fronts(write, text):
    assert gm.read_front(write(text)).tolist() == [[1.5, 4], [2, 3]]


@pytest.mark.parametrize(
    "text",
    [
        "3\n1 4\n2 3\n",
        "1 4\n2 3\n5\n",
        "1 4\n2\n",
        "a,b\n1,x\n2,3\n",
        "a,b\n1,\n2,3\n",
        "a,b\n,1\n2,3\n",
        "a,b\n#DIV/0!,1\n2,3\n",
        "a,b\n1 kg,2\n2 kg,3\n",
        "a,b\n1,\n2,\n",
        "Length of the list = 2\n1 4\n",
        "a,b\n",
    ],
)
def test_faulty_fronts(write, text):
    with pytest.raises(ValueError, match=r"line \d: "):
        gm.read_front(write(text))


@pytest.mark.parametrize("points", [[[10, 30], [20, 25], [30, 9]], [[0, 1], [1, 0]], [[1, 5, 2], [5, 1, 2]]])
def test_a_line_that_announces_the_objectives_and_the_points_is_no_point(write, points):
    lines = [[len(points[0]), len(points)], *points]
    assert gm.read_front(write("\n".join(" ".join(map(str, line)) for line in lines))).tolist() == points


def test_a_first_line_that_could_be_either_is_refused_until_it_is_named_a_point(write):
    path = write("2 2\n1 3\n3 1\n")
    with pytest.raises(ValueError, match=r"line 1: .*columns=\[0, 1\]"):
        gm.read_front(path)
    assert len(gm.read_front(path, columns=[0, 1])) == 3


def test_a_front_with_fewer_points_than_it_announces_is_refused(write):
    with pytest.raises(ValueError, match="6 points are announced, and 2 follow"):
        gm.read_front(write("2 6\n10 30\n20 25\n"))


@pytest.mark.parametrize("text", ["name,f1,f2\na,1,2\nb,3,1\nend\n", "f1 f2\n1 2\n3 1\nend of run\n"])
def test_a_last_line_of_text_is_refused_for_that_line(write, text):
    with pytest.raises(ValueError, match="line 4: expected a point, and found text"):
        gm.read_front(write(text))


def test_every_published_instance_gives_its_check_values(instances):
    with open(instances / "check_values.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    problems = {
        name: gm.read_problem([instances / part for part in name.split()]) for name in {row["file"] for row in rows}
    }
    assert len(problems) == 14
    for row in rows:
        problem, bits = problems[row["file"]], list(map(int, row["bits"]))
        assert np.allclose(problem.evaluate(bits), list(map(float, row["objectives"].split())), rtol=0, atol=1e-12)
        assert (problem.violation(bits) == 0) == (row["feasible"] == "true")


@pytest.mark.slow
def test_every_published_front_loads(instances):
    sizes = {
        "knapsack/knapsack.100.2.pareto": 121,
        "knapsack/knapsack.250.3.memots": 15561,
        "knapsack/mobkp_2D_100_1.in": 124,
    }
    sizes |= {
        "knapsack/mobkp_3D_20_1.in": 69,
        "maxcut/maxcut_pareto_front_25.txt": 17,
        "maxcut/maxcut_pareto_front_100.txt": 139,
    }
    assert {name: len(gm.read_front(instances / name)) for name in sizes} == sizes
    cut = gm.read_problem([instances / "maxcut" / f"maxcut_instance_12_{k}.txt" for k in (0, 1)])
    assert np.array_equal(
        best(gm.read_front(instances / "maxcut/maxcut_pareto_front_12.txt")), best(cut.evaluate(all_strings(12)))
    )


def test_solve_writes_what_it_found(write, tmp_path, capsys):
    assert cli.main(["solve", str(write(SAMPLES["sheet"][0])), "--out", str(tmp_path / "out")]) == 0
    assert "1 non-dominated point " in capsys.readouterr().out
    assert (tmp_path / "out" / "solutions.csv").read_text(
        "utf-8"
    ) == "profit A,profit B,bits,chosen,weight\n10.0,20.0,b01,stove,3.0\n"
    assert gm.read_front(tmp_path / "out" / "front.csv").tolist() == [[10, 20]]
    assert (tmp_path / "out" / "front.png").read_bytes().startswith(b"\x89PNG")


def test_solve_reports_a_bad_file_in_one_line(write, capsys):
    assert cli.main(["solve", str(write("3 2\n1 2 1\n"))]) == 1
    assert re.fullmatch(r"moeadgm: error: .*file.txt, line 2: the file ends.*\n", capsys.readouterr().err)


POINTS = [[1.5, 9], [2.5, 7], [4.5, 3]]


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("comments", ["# ", "#", "% ", "%", ""])
@pytest.mark.parametrize("header", ["run,cost,time", "run cost time"])
def test_a_header_as_numpy_writes_it(header, comments, delimiter, tmp_path):
    rows = np.column_stack([[1, 1, 2], POINTS])
    np.savetxt(tmp_path / "front.txt", rows, header=header, comments=comments, delimiter=delimiter)
    assert gm.read_front(tmp_path / "front.txt").tolist() == POINTS
    assert gm.read_front(tmp_path / "front.txt", columns=["time"]).tolist() == [[9], [7], [3]]


def test_a_remark_is_not_taken_for_a_header(tmp_path):
    np.savetxt(tmp_path / "front.txt", POINTS, header="best run")
    assert gm.read_front(tmp_path / "front.txt").tolist() == POINTS
    np.savetxt(tmp_path / "front.txt", [[1, 2, 3], [3, 2, 1]], header="my best run")
    with pytest.raises(ValueError, match="may be a header"):
        gm.read_front(tmp_path / "front.txt")


def test_an_archive_of_coco(tmp_path):
    head = "% instance = 1, name = bbob_f001_i02_d02\n% function evaluation | 2 objectives | 2 variables\n"
    text = head + "1\t1.5e+00\t9\t0.0\t0.0\t\n7\t2.5\t7\t0.3\t1.0\t\n9\t4.5\t3\t0.1\t2\t\n% evaluations = 20\n"
    (tmp_path / "run.adat").write_text(text)
    assert gm.read_front(tmp_path / "run.adat").tolist() == POINTS
    (tmp_path / "run.adat").write_text(2 * text)
    with pytest.raises(ValueError, match="another instance"):
        gm.read_front(tmp_path / "run.adat")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_names_with_accents_survive_in_each_encoding(encoding, tmp_path):
    """A statistical detector takes the first of these for the last."""
    path = tmp_path / "items.csv"
    path.write_bytes("name,weight,value\r\né,32,0.29\r\nseñor,23,0.20\r\n™,80,0.65\r\n".encode(encoding))
    assert gm.read_problem(path, capacity=60).bit_names == ["é", "señor", "™"]
