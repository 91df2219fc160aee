"""A field's readings in a study: several tables, shells, units and dense scans."""

import math
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import voiplan as vp
from cases import invoke, strict_json
from voiplan._base.units import using
from voiplan._files.account import accounting
from voiplan._files.sections import Folder
from voiplan._study.load import load_study

PLATE = "plate = { length = 400, width = 200 }\ncell_size = 100"
SHELL = f"shell = {{ length = 400, diameter = {400 / math.pi} }}\ncell_size = 100"
PRIOR = 'mean = 20\nsd = 1\ncorrelation = { model = "exponential", length = 200 }\nnoise = 0.1'
CELLS = vp.plate_cells(400, 200, 100)
OLD, NEW = "x,y,value\n50,50,19\n150,150,20\n", "x,y,value\n350,50,18\n"
GRID = "y \\ x (m),0,0.1,0.2\n0,19,20,\n0.05,19.5,20.5,\n"
MM = 'length_unit = "mm"\nlevel_unit = "mm"'


@pytest.fixture
def study(save):
    def study(readings, cells=PLATE, top="", threshold="17", **files):
        for name, content in files.items():
            save(content, f"{name}.{'csv' if isinstance(content, str) else 'xlsx'}")
        return save(
            f'format = 1\nquestion = "where"\n{top}\n'
            f"[field]\n{cells}\n{PRIOR}\nreadings = {readings}\n"
            f"[problem]\nthreshold = {threshold}\nfailure_cost = 100\nrepair_cost = 1\n"
            "[plan]\ncount = 1\n",
            "study.toml",
        )

    return study


@pytest.fixture
def fields(study):
    def fields(*arguments, **keywords):
        path = study(*arguments, **keywords)
        loaded = load_study(path)
        with using(loaded.units()), accounting():
            return loaded.build(Folder(path))._fields

    return fields


def assert_reads(field, points, values, noise=0.1, cells=CELLS):
    prior = vp.GaussianField(cells, 20, 1, vp.Exponential(200))
    expected = prior.condition(points, values, noise=noise)
    for name in ("points", "mean", "sd"):
        np.testing.assert_allclose(getattr(field, name), getattr(expected, name), atol=1e-9)


def work_list(*rows):
    book = openpyxl.Workbook()
    book.active.title = "Work list"
    for row in rows:
        book.active.append(row)
    book.create_sheet("Summary").append(["Study", "A wall"])
    return book


def test_several_tables_are_joined_each_with_its_own_noise_and_units(fields):
    readings = '["a.csv", { path = "b.csv", noise = 0.5 }, { path = "c.csv", noise = "gauge" }]'
    inches = "x (m),y (m),value (in),gauge (mil)\n0.25,0.05,0.75,10\n"
    (field,) = fields(readings, top=MM, a=OLD, b=NEW, c=inches)
    points = [[50, 50], [150, 150], [350, 50], [250, 50]]
    assert_reads(field, points, [19, 20, 18, 19.05], [0.1, 0.1, 0.5, 0.254])


def test_a_work_list_brings_its_noise_and_its_whole_readings_are_no_running_number(fields):
    rows = [[1, 50, 50, 0.2, 18], [2, 150, 50, 0.2, 19], [3, 250, 50, 0.3, 20], [4, 350, 50, 0.2]]
    book = work_list(["order", "x", "y", "noise", "reading"], *rows)
    (field,) = fields('["work.xlsx"]', work=book)
    assert_reads(field, [[50, 50], [150, 50], [250, 50]], [18, 19, 20], [0.2, 0.2, 0.3])


def test_a_column_says_which_variable_was_read(fields):
    both = "x,y,variable,value\n50,50,field,19\n350,50,Threshold,21\n"
    limit = "{ " + PRIOR.replace("\n", ", ") + ', readings = "a.csv" }'
    field, threshold = fields('"a.csv"', threshold=limit, a=both)
    assert_reads(field, [[50, 50]], [19])
    assert_reads(threshold, [[350, 50]], [21])


def test_a_warning_names_the_line_in_each_file(fields):
    with pytest.warns(UserWarning, match=r"a\.csv, line 4.* and .*b\.csv, line 2.*: 0, 0 lie far"):
        fields('["a.csv", "b.csv"]', a=OLD + "250,50,0\n", b=NEW.replace("18", "0"))


@pytest.mark.parametrize(
    "content",
    ["Distance,12:00,3:00\n50,19,18\n", "x,clock,value\n50,12,19\n50,3,18\n"],
)
def test_clock_positions_take_the_diameter_of_the_shell(fields, content):
    radius = 200 / math.pi
    (field,) = fields('"a.csv"', SHELL, MM, a=content)
    cells = vp.shell_cells(400, 2 * radius, 100)
    assert_reads(field, [[50, radius, 0], [50, 0, radius]], [19, 18], cells=cells)


@pytest.mark.parametrize(
    ("readings", "xs", "ys"),
    [
        ('"a.csv"', [0, 100, 200], [0, 50]),
        ('["b.csv", "a.csv"]', [0, 100, 200], [0, 50]),
        ('{ path = "a.csv", filter = { X = { max = 0.1 } } }', [0, 100], [0, 50]),
        ('{ path = "a.csv", bin = "min", bin_size = 100 }', [50, 150], [50]),
        ('{ path = "c.csv", pitch = [100, 50] }', [0, 100], [0, 50]),
    ],
)
def test_a_grid_brings_its_cells_in_the_unit_of_the_study(fields, readings, xs, ys):
    files = {"a": GRID, "b": "x,y,value\n200,0,19\n", "c": ",A,B\n1,19,20\n2,20,20\n"}
    (field,) = fields(readings, "", MM, **files)
    assert field.points.tolist() == [[x, y] for x in xs for y in ys]


@pytest.mark.parametrize("by", ["min", "median", "mean", "max"])
@pytest.mark.parametrize("surface", ["plate", "shell", "table"])
def test_a_scan_is_binned_to_the_cells(fields, by, surface):
    width = 400 if surface == "shell" else 200
    x, y = np.arange(0, 400, 20), np.arange(0, width, 20)
    wall = np.random.default_rng(0).normal(20, 0.3, (len(x), len(y))).round(2)
    rows = "".join(f"{a},{b},{wall[i, j]}\n" for i, a in enumerate(x) for j, b in enumerate(y))
    section = {"plate": PLATE, "shell": SHELL, "table": 'cells = "b.csv"'}[surface]
    table = "x,y\n" + "".join(f"{a},{b}\n" for a, b in CELLS)
    readings = f'{{ path = "a.csv", bin = "{by}" }}'
    (field,) = fields(readings, section, a="x,y,value\n" + rows, b=table)
    cells = vp.shell_cells(400, 400 / math.pi, 100) if surface == "shell" else CELLS
    values = getattr(np, by)(wall.reshape(4, 5, -1, 5), axis=(1, 3)).ravel()
    assert_reads(field, cells, values, cells=cells)


@pytest.mark.parametrize("cells", [PLATE, 'cells = "b.csv"'])
def test_readings_past_the_edge_set_no_cell(fields, cells):
    table = "x,y\n" + "".join(f"{x},{y}\n" for x, y in CELLS)
    scan = "x,y,value\n390,10,19\n400,20,18.5\n405,10,3\n"
    with pytest.warns(UserWarning, match="left out 1 reading outside the cells, from 3 to 3"):
        (field,) = fields('{ path = "a.csv", bin = "min" }', cells, a=scan, b=table)
    assert_reads(field, [[350, 50]], [18.5])


@pytest.mark.parametrize(
    ("readings", "cells", "content", "message"),
    [
        ('["a.csv", "a.csv"]', PLATE, OLD, "stands twice"),
        ("[]", PLATE, OLD, "field.readings"),
        ('[{ path = "a.csv", shet = "a" }]', PLATE, OLD, r"readings\[0\].shet.*'sheet'"),
        ('{ path = "a.csv", noise = "sd" }', PLATE, OLD, "no column 'sd'"),
        ('"a.csv"', PLATE, "x,y,variable,value\n1,1,threshold,2\n", "no reading is of the field"),
        ('"a.csv"', PLATE, "x,y,z,value\n1,1,1,20\n", "column z, which the cells have not"),
        ('"a.csv"', PLATE, "x,12:00,3:00\n50,19,18\n", "around a shell"),
        ('{ path = "a.csv", diameter = 9 }', SHELL, OLD, "that of the shell is"),
        ('{ path = "a.csv", bin = "min" }', "", GRID, "cell_size: it is missing"),
        ('{ path = "a.csv", bin = "min" }', PLATE, "x,y,value\n900,0,20\n", "all its readings lie"),
        ('["a.csv", "b.csv"]', PLATE, "x (m),y (m),value\n1,1,20\n", "in mm, but .* is in m"),
        ('"a.csv"', PLATE, "x,y,value\n" + "1,1,20\n" * 16_000, 'past the limit.*bin = "min"'),
    ],
    ids=lambda value: value[:30],
)
@pytest.mark.filterwarnings("ignore:.*corner says only")
def test_doubtful_readings_are_refused(fields, readings, cells, content, message):
    with pytest.raises((vp.InputError, vp.LimitError), match=message):
        fields(readings, cells, a=content, b="x (mm),y (mm),value\n1,1,20\n")


@pytest.mark.parametrize(
    ("cells", "top", "content", "message"),
    [
        (PLATE, "", "x,y,value\n0.1,0.1,20\n0.2,0.1,20\n0.3,0,20\n", "within 0.3 of zero"),
        (PLATE, MM, "x (m),y,value\n0.1,0.1,20\n", 'y has no unit.*units = { y = "m" }'),
        (PLATE, 'length_unit = "mm"', "x,y,value (cm)\n1,1,20\n", 'level_unit = "cm"'),
        (PLATE, "", "x,y,value,Noise\n1,1,20,3\n", "'Noise' is not used"),
        (SHELL, "", "x,y,value\n50,0,20\n50,900,20\n", "spans 900 where one turn is 400"),
        (SHELL, "", "x,y,value\n50,3,20\n50,6,20\n50,12,20\n", "runs from 3 to 12.*o'clock"),
        (SHELL, "", ",50,150\n0,20,20\n120,20,20\n240,20,20\n", 'runs from 0 to 240.*"deg"'),
    ],
)
def test_a_guess_about_readings_is_a_warning(fields, cells, top, content, message):
    with pytest.warns(UserWarning, match=message):
        fields('"a.csv"', cells, top, a=content)


def test_a_run_gives_its_account_on_standard_error_and_in_the_json(study):
    path = study('"a.csv"', a="No,x,y,Thickness (mm)\n1,50,50,19\n2,9,9,no access\n")
    done = invoke("run", path, "--json")
    account = strict_json(done.stdout)["read"]
    assert done.stderr.splitlines() == [f"note: {note}" for note in account]
    assert account == [
        'a.csv: read 1 row in line 2: x, y, value from "Thickness (mm)"',
        'a.csv: not read in "Thickness (mm)", line 3: 1 "no access"',
        'a.csv: did not use the column "No"',
    ]


def test_the_fit_command_names_its_remedies_as_flags(save):
    wall = np.random.default_rng(0).normal(20, 1, 12).round(1)
    rows = "".join(f"{i % 4},{i // 4},{value}\n" for i, value in enumerate(wall))
    path = save("x,Height,value\n" + rows)
    assert '--column y="Height"' in invoke("fit", "field", path, "--noise", 0.1).stderr
    assert "--bin-size 50" in invoke("fit", "field", path, "--bin", "min").stderr
    done = invoke("fit", "field", path, "--column", "y=Height", "--filter", "x<=2")
    assert (done.returncode, "From 9 readings" in done.stdout) == (0, True)


@pytest.mark.slow
def test_a_scan_of_200_000_readings_is_ordinary(study):
    wall = np.random.default_rng(0).normal(20, 0.2, (250, 800)).round(2)
    grid = np.column_stack([np.arange(250) * 0.8, wall])
    path = study('{ path = "scan.txt", bin = "min" }')
    header = "Gauge=A\nmm\t" + "\t".join(f"{x / 2:g}" for x in range(800))
    np.savetxt(Path("scan.txt"), grid, "%.2f", "\t", header=header, comments="")
    done = invoke("run", path)
    assert done.returncode == 0
    assert "read 8 bins" in done.stderr
    assert "binned 200,000 readings by their minimum in each cell" in done.stderr
