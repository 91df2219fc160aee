"""From a file of readings to the cells to repair."""

import csv

import openpyxl
import pytest
import voiplan as vp
from cases import command, strict_json
from voiplan._files.sections import Folder
from voiplan._study.load import load_study

STUDY = """
format = 1
question = "where"
[field]
{cells}
cell_size = 100
mean = 20
sd = 1.2
readings = "read.csv"
correlation = {correlation}
[problem]
threshold = 16.9
failure_cost = 200000
repair_cost = 5000
{more}
[plan]
count = 2
"""
PLATE = "plate = { length = 1400, width = 300 }"
ROUGH = '{ model = "exponential", length = 300 }'
GOOD = "x,y,value\n50,50,18.1\n250,150,19.4\n1350,250,20.3\n"


def write(folder, readings, cells=PLATE, correlation=ROUGH, more=""):
    (folder / "read.csv").write_text(readings)
    text = STUDY.format(cells=cells, correlation=correlation, more=more)
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def solve(path):
    return load_study(path).solve(Folder(path), None)


@pytest.mark.parametrize(
    ("rows", "correlation", "message"),
    [
        ("1150,50,0", ROUGH, "line 5.*0 lies far from the prior.*lost echo"),
        ("3450,650,19", ROUGH, "line 5.*outside the cells"),
        ("250,150,19.9", ROUGH, "lines 3, 5.*share a point"),
        ("251,150,19.7", '{ model = "squared_exponential", length = 300 }', "lines 3, 5.*noise"),
    ],
)
def test_a_doubtful_reading_is_named_by_its_line(tmp_path, rows, correlation, message):
    with pytest.warns(UserWarning, match=rf"read\.csv, {message}"):
        outcome = solve(write(tmp_path, f"{GOOD}{rows}\n", correlation=correlation))
    assert len(outcome.result.warnings) == 1


def test_an_unknown_level_does_not_hide_a_zero():
    prior = vp.GaussianField(range(6), 0, 1, vp.Exponential(2), mean_sd=1e4)
    with pytest.warns(UserWarning, match=r"reading 4 \(from 0\): 0 lies far from the others"):
        prior.condition(range(6), [20, 21, 19, 20, 0, 20])


def test_the_command_says_what_to_repair(tmp_path):
    study = write(tmp_path, GOOD + "650,150,16.2\n")
    problem = load_study(study).build(Folder(study))
    book = tmp_path / "work.xlsx"
    done = command("run", study, "--cells", tmp_path / "cells.csv", "--workbook", book)
    assert f"repair {problem.repair.sum()} cells" in done.stdout
    cells = list(csv.DictReader((tmp_path / "cells.csv").read_text("utf-8-sig").splitlines()))
    assert [row["decision"] == "repair" for row in cells] == problem.repair.tolist()
    chances = [float(row["failure probability"]) for row in cells]
    assert chances == pytest.approx(problem.failure_probability)
    assert "below 16.9" in done.stdout
    assert any("below 16.9" in row for row in openpyxl.load_workbook(book).active.values)
    found = strict_json(command("run", study, "--json").stdout)["repairs"]
    assert (found["repair"], found["cells"][0]) == (problem.repair.tolist(), 19)
    assert found["failure_probability"] == pytest.approx(problem.failure_probability)


def test_a_reading_past_the_limit_is_listed_though_it_lies_off_its_cell(tmp_path):
    short = '{ model = "exponential", length = 10 }'
    repairs = solve(write(tmp_path, GOOD + "690,190,16.2\n", correlation=short)).extras["repairs"]
    assert not repairs.answer.cells
    assert [each["cell"] for each in repairs.answer.readings_past_limit] == [19]
    assert 'line 5, column "value": 16.2 at [690.0, 190.0] is past the limit' in str(repairs.answer)
    assert repairs.answer.every_cell().rows[19][-2:] == ["check", 16.2]


def test_a_scan_on_a_shell_is_given_along_and_around(tmp_path):
    shell = "shell = { length = 1400, diameter = 254.648 }"
    scan = "allowed = []\nscans.ring = { line = [[650, 0], [650, 800]] }\nscans.spot.cells = [0]"
    plan = solve(write(tmp_path, GOOD, cells=shell, more=scan)).result
    assert plan.scans["ring"].tolist() == list(range(48, 56))
