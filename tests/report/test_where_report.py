"""The first screen, the work list and the new study of where to measure."""

import tomllib

import numpy as np
import openpyxl
import pytest
import voiplan as vp
from cases import complaints, invoke, strict_json
from matplotlib.figure import Figure
from voiplan._base.job import job
from voiplan._base.units import Units, using
from voiplan._field.brief import brief
from voiplan._field.repairs import repairs
from voiplan._field.work import work
from voiplan._files.sections import Folder
from voiplan._study.load import load_study

X = 100.0 * np.arange(7)
MEAN = np.array([19, 18.5, 17.2, 18, 19.5, 19, 17])


def wall(mean=MEAN, repair_cost=5_000, failure_cost=200_000, **options):
    field = vp.GaussianField(X, mean, 1, vp.Exponential(250))
    return vp.SensorProblem(field, 16.9, failure_cost, repair_cost, **options)


def parts(problem, *count, **rules):
    return problem, problem.plan(*count, **rules), repairs(problem, None)


@pytest.mark.parametrize("noise", [0.0, 0.4])
def test_the_risk_that_remains_is_that_of_a_simulation(noise):
    from scipy.stats import norm

    # The last three are never repaired, repaired for nothing, and harmless.
    repair = np.array([1, 1, 1, 1, 20, 0, 1.0])
    failure = np.array([10, 10, 10, 10, 10, 10, 0.0])
    problem, read = wall(MEAN, repair, failure, noise=noise), [1, 3]
    rng, prior = np.random.default_rng(0), np.exp(-np.abs(X[:, None] - X) / 250)
    truth = rng.multivariate_normal(MEAN, prior, 400_000)
    values = truth[:, read] + noise * rng.normal(size=(len(truth), 2))
    weights = np.linalg.solve(prior[np.ix_(read, read)] + noise**2 * np.eye(2), prior[read])
    sd = np.sqrt(np.maximum(1 - (weights * prior[read]).sum(axis=0), 1e-20))
    chances = norm.cdf((16.9 - MEAN - (values - MEAN[read]) @ weights) / sd)
    repaired = failure * chances > repair
    found = problem._handle.outlooks(read, job())
    assert found.repaired == pytest.approx(repaired.mean(axis=0), abs=3e-3)
    missed = (~repaired & (truth < 16.9)).mean(axis=0)
    assert found.missed == pytest.approx(missed, rel=0.06, abs=1e-5)


def test_the_first_screen_gives_a_chance_of_failure_and_no_jargon():
    with using(Units("EUR")):
        first = brief(*parts(wall(sensor_cost=100), 2))
    assert first.action.startswith("Take the 2 readings of the work list.")
    assert first.cost.figure == "200 EUR"
    assert first.risk.figure.startswith("At most ")
    assert "VoI" not in str(first)


def test_readings_that_cost_more_than_they_save_are_not_advised():
    first = brief(*parts(wall(sensor_cost=50_000), 2))
    assert ("does not pay" in first.action, first.saving.figure) == (True, "Nothing")


def test_where_no_reading_pays_the_work_is_the_repairs():
    problem, plan, now = parts(wall(sensor_cost=50_000))
    assert brief(problem, plan, now).action.startswith("Take no new reading. Repair the 4 cells")
    rows = work(problem, plan, now).listing.rows
    assert sorted(row[1] for row in rows) == np.flatnonzero(problem.repair).tolist()
    assert {(row[0], row[-1]) for row in rows} == {("repair", 5_000)}


@pytest.mark.parametrize("offset", [0, 12_345])
def test_each_row_of_a_scan_names_the_reading_that_turns_its_decision(offset):
    field = vp.GaussianField(X, MEAN + offset, 1, vp.Exponential(250))
    scans = {"lane": vp.Scan([0, 1, 4], noise=0.5, cost=70)}
    problem = vp.SensorProblem(field, 16.9 + offset, 200_000, 5_000, allowed=[], scans=scans)
    found = work(*parts(problem, 1))
    assert (len(found.listing.rows), found.on_page().blanks) == (1, ())
    rows = [dict(zip(found.sheet.header, row, strict=True)) for row in found.sheet.rows]
    assert [row["cost"] for row in rows] == [70, "", ""]
    for row in rows:
        limit = float(row["repair if"].removeprefix("below ").replace(",", ""))
        for step in (-0.03, 0.03):
            after = field.condition([row["x"]], [limit + step], noise=row["noise"])
            decision = vp.SensorProblem(after, 16.9 + offset, 200_000, 5_000).repair[row["cell"]]
            assert decision == (step < 0)


STUDY = """\
format = 1
question = "where"
{top}
[field]
{cells}
cell_size = 100
mean = 19
sd = 1.2
correlation = {{ model = "exponential", length = 300 }}
[problem]
threshold = 16.9
failure_cost = 200000
repair_cost = 5000
{more}
[plan]
count = 3
"""
PLATE, SHELL = "plate = { length = 600, width = 300 }", "shell = { length = 400, diameter = 250 }"
SCAN = "noise = 0.1\nscans.lane = { cells = [3, 4, 5, 9], noise = 0.3, cost = 20 }"
KINDS = "kinds.fine = { noise = 0.1, cost = 90 }\nkinds.rough = { noise = 0.5, cost = 1 }"


@pytest.mark.parametrize(
    ("top", "cells", "more"),
    [
        ("", PLATE, ""),
        ('length_unit = "mm"\nlevel_unit = "mm"\ncurrency = "$"', SHELL, SCAN),
        ("", SHELL, KINDS),
    ],
)
def test_the_next_study_reads_the_workbook_as_observe_would(tmp_path, top, cells, more):
    study, path = tmp_path / "study.toml", tmp_path / "work.xlsx"
    study.write_text(STUDY.format(top=top, cells=cells, more=more))
    chosen = strict_json(invoke("run", study, "--json", "--workbook", path).stdout)["result"]
    book = openpyxl.load_workbook(path)
    rows = list(book.active.iter_rows(min_row=2))
    values = [17.5 + 0.3 * place for place in range(len(rows))]
    for row, value in zip(rows, values, strict=True):
        row[-1].value = value
    book.save(path)
    expected = load_study(study).build(Folder(study)).observe(chosen["chosen"], values)

    advice = dict(book["Summary"].values)["Afterwards"]
    assert 'under [field] write readings = "work.xlsx"' in advice
    study.write_text(study.read_text().replace("[field]", '[field]\nreadings = "work.xlsx"'))
    done = invoke("run", study, "--json")
    assert complaints(done) == []
    found = strict_json(done.stdout)["repairs"]["failure_probability"]
    assert found == pytest.approx(expected.failure_probability, abs=1e-6)


def table(header, count=30):
    rng = np.random.default_rng(0)
    x, y = 100 * (np.arange(count) % 6), 70 * (np.arange(count) // 6)
    wall = (19 + np.sin(x / 200) + rng.normal(0, 0.3, count)).round(2)
    cells = {"n": np.arange(1, count + 1), "x": x, "y": y, "v": wall, "s": wall / 20}
    rows = zip(*(cells[key] for key in header), strict=True)
    return "\n".join(",".join(map(str, row)) for row in [header.values(), *rows])


@pytest.mark.parametrize(
    ("text", "key", "columns"),
    [
        (None, None, None),
        (
            table({"n": "Reading", "x": "Axial (mm)", "y": "Around (mm)", "v": "Wall (mm)"}),
            "readings",
            {"x": "Axial (mm)", "y": "Around (mm)", "value": "Wall (mm)"},
        ),
        (
            table({"n": "No", "x": "u", "y": 'w "1"', "v": "Épaisseur"}, 8).replace(
                'w "1"', '"w ""1"""'
            ),
            "readings",
            {"x": "u", "y": 'w "1"', "value": "Épaisseur"},
        ),
        (table({"x": "x", "y": "y", "v": "mean", "s": "sd"}), "cells", {"x": "x", "y": "y"}),
        ("y \\ x,0,100,200\n0,19.1,,18.2\n100,19.5,18.8,19.9\n", "readings", None),
    ],
    ids=["none", "named", "guessed", "prior", "grid"],
)
def test_a_new_study_has_the_datas_columns_and_runs(tmp_path, text, key, columns):
    data = [tmp_path / "data.csv"] * bool(text)
    for path in data:
        path.write_text(text, "utf-8")
    assert invoke("new", "where", *data, "--out", tmp_path / "study.toml").returncode == 0
    study = tomllib.loads((tmp_path / "study.toml").read_text("utf-8"))
    assert study["field"].get(key, {}).get("columns") == columns
    assert study.get("level_unit") == ("mm" if "(mm)" in (text or "") else None)
    done = invoke("run", tmp_path / "study.toml")
    assert (done.returncode, "still marked EDIT" in done.stderr) == (0, True), done.stderr


def test_the_layout_that_matches_todays_is_drawn_with_it():
    points = vp.plate_cells(600, 300, 100)
    field = vp.GaussianField(points, 19, 1, vp.Exponential(300))
    found = vp.SensorProblem(field, 16.9, 200_000, 5_000).compare([0, 1, 2, 3])
    with using(Units("EUR", "mm")):
        ax = found.plot(Figure().add_subplot(), kind="layouts")
    marks = [each.get_offsets().tolist() for each in ax.collections[1:]]
    assert marks == [found.plan.points.tolist(), points[:4].tolist()]
    assert (ax.get_xlabel(), ax.child_axes[0].get_ylabel()[-5:]) == ("x (mm)", "(EUR)")
