"""A study of a thickness history, from the export to the next round."""

import csv
import datetime
import json
import zipfile

import pytest
import voiplan as vp
from cases import complaints, invoke, strict_json
from voiplan._study.examples import write_example

HEADER = "Equipment ID,TML ID,Nominal Thickness,Minimum Thickness,Reading,Date"
STUDY = """\
format = 1
question = "where and when"
[wall]
readings = {readings}
{wall}
[problem]
failure_cost = 500
replacement_cost = 50
dates = [2026-04-01, 2030-04-01, 2034-04-01]
horizon = 2038-04-01
sensor_cost = 0.1
{problem}
"""


def export():
    """Two pipes whose locations have the same numbers."""
    return [
        f"{pipe},{place},10,6,{10 - rate * (year - 2013) + 0.1 * ((place * year) % 3 - 1):.2f},"
        f"15/04/{year}"
        for pipe, rate in (("P-1", 0.19), ("P-2", 0.05))
        for place in (1, 2, 3, 4)
        for year in (2015, 2019, 2023)
    ]


def study(folder, rows=None, header=HEADER, readings='"wall.csv"', wall="", problem=""):
    (folder / "wall.csv").write_text("\n".join([header, *(rows or export())]))
    (folder / "study.toml").write_text(STUDY.format(readings=readings, wall=wall, problem=problem))
    return folder / "study.toml"


def solved(path, *flags):
    done = invoke("run", path, "--json", *flags)
    assert done.returncode == 0, done.stderr
    return strict_json(done.stdout)


def test_an_export_is_read_as_it_is_and_answered_in_dates(tmp_path):
    found = solved(study(tmp_path), "--cells", tmp_path / "cells.csv")
    plan = found["result"]
    assert plan["date"] in ("2026-04-01", "2030-04-01", "2034-04-01")
    assert [each["name"] for each in plan["components"]] == ["P-1", "P-2"]
    assert "P-1 / 1" in [each["name"] for each in plan["locations"]]
    assert plan["warnings"] == []
    with (tmp_path / "cells.csv").open(encoding="utf-8-sig") as file:
        row = next(csv.DictReader(file))
    assert float(row["long-term rate"]) == pytest.approx((9.72 - 8.1) / 8, rel=1e-3)
    assert row["half-life date"] == "2028-06-20"


def test_a_name_that_is_typed_otherwise_and_dates_as_day_numbers_change_nothing(tmp_path):
    usual = solved(study(tmp_path))["fit"]["rate"]
    days = {"2015": "42109", "2019": "43570", "2023": "45031"}
    rows = [row[:-10] + days[row[-4:]] for row in export()]
    rows[1] = rows[1].replace("P-1,1", "p 1.,01")
    found = solved(study(tmp_path, rows))
    assert found["fit"]["rate"] == usual
    assert "took 'p 1. 01' for 'P-1 1'" in found["result"]["warnings"][0]


def test_a_binding_date_is_the_survey_s(tmp_path):
    plan = solved(study(tmp_path, problem="binding = true\ninterval_cap = 2"))["result"]
    assert plan["date"] == "2025-04-14"
    assert plan["chosen"]
    rows = [*export(), "P-1,1,10,6,7.7,14/04/2025"]
    plan = solved(study(tmp_path, rows, problem="binding = true\ninterval_cap = 2"))["result"]
    assert plan["date"] == "2027-04-14"
    assert "P-1 / 2, P-1 / 3" in plan["warnings"][0]


def test_a_location_with_no_minimum_is_named_and_can_be_given_one(tmp_path):
    rows = [row.replace("P-2,3,10,6", "P-2,3,10,") for row in export()]
    (error,) = complaints(invoke("run", study(tmp_path, rows)))
    assert 'line 20, column "Minimum Thickness": there is no minimum for P-2 / 3' in error
    plan = solved(study(tmp_path, rows, problem='minimum = { "P-2" = 5 }'))["result"]
    assert [each["minimum"] for each in plan["locations"]] == [6] * 4 + [5] * 4


def test_a_component_past_its_minimum_is_the_first_thing_said(tmp_path):
    done = invoke("run", study(tmp_path, [*export(), "P-1,2,10,6,5.7,15/04/2023"]))
    assert done.stdout.startswith("Already past the minimum thickness: P-1 (at P-1 / 2).")
    assert any(
        "two readings of one date or survey disagree by far" in line for line in complaints(done)
    )


def test_new_readings_and_replacements_give_the_next_round(tmp_path):
    (tmp_path / "new.csv").write_text("equipment,location,date,reading\np-2,1,2026-04-01,9.3\n")
    path = study(
        tmp_path, readings='["wall.csv", "new.csv"]', wall="replaced = { P-1 = 2026-04-01 }"
    )
    found = solved(path)
    assert len(found["result"]["locations"]) == 8
    assert found["result"]["locations"][4]["last_reading"] == 9.3
    assert found["result"]["locations"][0]["thickness"] == pytest.approx(10, abs=0.5)
    assert [each["replacement"] for each in found["result"]["components"]] == ["inf", "inf"]


def test_one_survey_is_enough_with_an_installation_date(tmp_path):
    rows = [row for row in export() if row.endswith("2023")]
    (error,) = complaints(invoke("run", study(tmp_path, rows)))
    assert "give nominal and installed" in error
    found = solved(study(tmp_path, [f"{row},2012" for row in rows], f"{HEADER},Install Date"))
    assert found["fit"]["rate"][0] == pytest.approx(0.19, abs=found["fit"]["rate_sd"][0])
    done = invoke("fit", "corrosion", tmp_path / "wall.csv", "--json")
    assert json.loads(done.stdout)["result"]["rate"] == found["fit"]["rate"]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"wall": "replaced = { P-3 = 2026-04-01 }"}, "replaced: 'P-3' is not known"),
        ({"wall": "installed = 3"}, "installed: the table's times are dates"),
        ({"problem": "now = 2020-01-01"}, "now: 2020-01-01 is before the last reading"),
        ({"problem": 'now = "soon"'}, "problem.now: 'soon' is not a date"),
        ({"problem": "access_cost = 5"}, "there is no column 'access'"),
        ({"header": HEADER.replace("Minimum", "Other")}, "there is no column 'minimum'"),
        ({"rows": [*export(), "P-1,1,10,6,-2,15/04/2024"]}, 'line 26, column "Reading": -2'),
    ],
)
def test_bad_input_is_named(tmp_path, options, complaint):
    done = invoke("run", study(tmp_path, **options))
    assert done.returncode == 2
    assert complaint in done.stderr


@pytest.mark.parametrize(
    ("header", "time"),
    [(HEADER, None), ("Line,CML #,Nom,Note,WT (mm),Age (years)", lambda year: year - 2013)],
)
def test_a_new_study_runs_on_the_user_s_table(tmp_path, header, time):
    rows = [f"{row[:-10]}{time(int(row[-4:]))}" for row in export()] if time else None
    study(tmp_path, rows, header)
    path = tmp_path / "new.toml"
    assert invoke("new", "where and when", tmp_path / "wall.csv", "--out", path).returncode == 0
    assert len(solved(path)["result"]["components"]) == 2


@pytest.mark.slow
def test_the_example_s_work_list_is_read_back_and_its_report_shows_each_component(tmp_path):
    path = write_example("circuit", tmp_path)[0]
    book, page = tmp_path / "work.xlsx", tmp_path / "page.html"
    plan = solved(path, "--workbook", book, "--report", page)["result"]
    assert plan["warnings"] == []
    for each in plan["components"]:
        assert f'alt="{each["name"]}: ' in page.read_text()

    table = vp.read_table(book, sheet="Work list")
    assert sorted(table.texts("location")) == sorted(plan["chosen"])
    blank = f'<c r="{chr(64 + len(table.names))}2"'
    with zipfile.ZipFile(book) as old, zipfile.ZipFile(tmp_path / "filled.xlsx", "w") as new:
        for name in old.namelist():
            start, found, rest = old.read(name).decode().partition(blank)
            filled = f"{blank}><v>8.5</v></c>{rest.partition('/>')[2]}" if found else ""
            new.writestr(name, start + filled)
    path.write_text(path.read_text().replace('"thickness.csv"', '["thickness.csv", "filled.xlsx"]'))
    after = solved(path)
    read = {each["name"]: each["last_reading"] for each in after["result"]["locations"]}
    assert read[table.texts("location")[0]] == 8.5
    assert after["result"]["dates"][0] == plan["time"]


@pytest.mark.slow
def test_it_takes_its_share_of_a_fleet_s_budget(tmp_path):
    path = study(tmp_path, problem="survey_cost = 1")
    (asset,) = vp.plan_fleet([path], tmp_path / "out", budget=1.25, workers=1).assets
    assert asset.cost == pytest.approx(1.2)
    assert all(datetime.date.fromisoformat(day) for _, day in asset.chosen)
