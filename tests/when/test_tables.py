"""Records and units in service, from the tables that users keep."""

import datetime

import openpyxl
import pytest
import voiplan as vp
from cases import invoke, strict_json

# The same two lives in every layout: read at the ages 2, 4 and 6.
LIVES = {"A": (1.2, 2.9, 4.1), "B": (0.9, 2.8, 5.3)}
EXPECTED = vp.fit_gamma_process([*"AAABBB"], [2, 4, 6] * 2, [*LIVES["A"], *LIVES["B"]], initial=0)
STUDY = """format = 1
question = "when"
{top}
[process]
{process}
[problem]
threshold = 100
failure_cost = 300
replacement_cost = 50
inspection_cost = 1
[plan]
{plan}
"""
ROD = "shape_rate = 0.0625\nscale = 8"


def table(tmp_path, text, name="records.csv"):
    (tmp_path / name).write_text(text.replace(" | ", "\n") + "\n", encoding="utf-8")
    return tmp_path / name


def fit(tmp_path, text, *flags):
    return invoke("fit", "degradation", table(tmp_path, text), "--json", *flags)


def run(tmp_path, *flags, top="", process=ROD, plan=""):
    (tmp_path / "study.toml").write_text(STUDY.format(top=top, process=process, plan=plan))
    return invoke("run", tmp_path / "study.toml", "--json", *flags)


@pytest.mark.parametrize(
    "text",
    [
        "unit,installed,time,level | A,2015,2017,1.2 | A,2015,2019,2.9 | A,2015,2021,4.1"
        " | B,1996,1998,0.9 | B,1996,2000,2.8 | B,1996,2002,5.3",
        "unit,installed,year,level | P,2005,2007,1.2 | P,2005,2009,2.9 | P,2005,2011,4.1"
        " | P,2012,2014,0.9 | P,2012,2016,2.8 | P,2012,2018,5.3",
        "unit,installed,date,level | P,2005-01-01,2007-01-01,1.2 | P,2005-01-01,2009-01-01,2.9"
        " | P,2005-01-01,2011-01-01,4.1 | P,2012-01-01,2014-01-01,0.9"
        " | P,2012-01-01,2016-01-01,2.8 | P,2012-01-01,2018-01-01,5.3",
        "unit,time,level,repaired | P,2,1.2, | P,4,2.9,no | P,6,4.1, | P,7,,yes"
        " | P,9,0.9, | P,11,2.8, | P,13,5.3,",
        "unit,time,level,replaced | P,2,1.2, | P,4,2.9, | P,6,4.1,x | P,8,0.9, | P,10,2.8,"
        " | P,12,5.3,",
        "unit,installed,time,level,last repair | P,2005,2007,1.2, | P,2005,2009,2.9,"
        " | P,2005,2011,4.1, | P,2005,2014,0.9,2012 | P,2005,2016,2.8,2012 | P,2005,2018,5.3,2012",
        "years,Pump A,Pump B,Remarks | 2,1.2,0.9, | 3,,n/a,shut | 4,2.9,2.8, | 6,4.1,5.3,",
        "age,1,2,mean | 2,1.2,0.9,1.05 | 4,2.9,2.8,2.85 | 6,4.1,5.3,4.7",
        "unit,2,4,5,6 | A,1.2,2.9,,4.1 | B,0.9,2.8,,5.3",
        "unit,installed,2017,2019,2021,2023 | A,2015,1.2,2.9,4.1, | B,2017,,0.9,2.8,5.3",
    ],
    ids=[
        *("calendar years", "renewed by year", "renewed by date", "a row for a repair"),
        *("a mark on the last reading", "the date of a repair", "a column for each unit"),
        *("with a mean", "a column for each age", "a column for each year"),
    ],
)
def test_every_layout_gives_the_same_fit(tmp_path, text):
    done = fit(tmp_path, text, "--initial", 0, "--time-unit", "years")
    found = strict_json(done.stdout)["result"]
    assert (found["shape_rate"], found["scale"]) == pytest.approx(
        (EXPECTED.shape_rate, EXPECTED.scale), rel=0.01
    )


def test_a_thickness_needs_no_option(tmp_path):
    rows = [
        f"{u},{t},{20 - x:.1f}"
        for u in LIVES
        for t, x in zip((0, 2, 4, 6), (0, *LIVES[u]), strict=True)
    ]
    found = strict_json(fit(tmp_path, " | ".join(["unit,age,thickness", *rows])).stdout)["result"]
    assert (found["falls"], found["initial"]) == (True, 20)
    assert found["scale"] == pytest.approx(EXPECTED.scale, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "unit,time,level | P,0,0 | P,2,1.2 | P,4,2.9 | P,6,4.1 | P,8,0.9 | P,10,2.8",
            'line 6, column "level": the level falls as it would after a repair',
        ),
        (
            "hours,P,Q | 0,0,0 | 2,1.2,1 | 4,2.9,2 | 6,4.1,3.5 | 8,0.9,4",
            'line 6, column "P": the level falls as it would after a repair',
        ),
        (
            "unit,time,level | P,0,0 | P,2,1.2 | P,4,1.2 | P,6,4.1",
            'line 4, column "level": in 1 reading the level does not rise; set --resolution',
        ),
        ("unit,time,level,repaired | P,1,1,maybe | P,2,2,", "'maybe' does not say whether"),
        ("unit,installed,time,level | P,2015,2014,1 | P,2015,2017,2", "before the unit was inst"),
    ],
)
def test_what_cannot_be_a_life_is_named_by_line(tmp_path, text, message):
    done = fit(tmp_path, text)
    assert (done.returncode, message in done.stderr) == (2, True)


def test_years_without_an_installation_are_not_ages(tmp_path):
    done = fit(tmp_path, "unit,time,level | A,2017,1.2 | A,2019,2.9 | A,2021,4.1 | A,2022,5.2")
    found = strict_json(done.stdout)["result"]
    assert found["shape_rate"] * found["scale"] == pytest.approx(0.8, rel=1e-3)
    assert "counts as new at its first reading" in done.stderr


def test_each_unit_in_service_follows_the_policy_of_its_group(tmp_path):
    rows = [
        f"{name}{unit},{name},{age},{level:.6f}"
        for name, rate in [("cold", 0.25), ("hot", 0.75)]
        for unit, path in enumerate(vp.GammaProcess(rate, 2).sample_paths([40, 80], 9).levels)
        for age, level in zip([40, 80], path, strict=True)
    ]
    table(tmp_path, " | ".join(["unit,group,time,level", *rows]))
    table(tmp_path, "unit,group,age | X,cold,10 | Y,hot,10", "units.csv")
    process = 'records = "records.csv"\ninitial = 0\ngroup = "cold"'
    found = strict_json(run(tmp_path, process=process, plan='units = "units.csv"').stdout)
    hot, cold = found["due"]["units"]
    assert (cold["unit"], cold["time"]) == ("X", found["result"]["first_action"]["time"])
    assert hot["time"] < 0.6 * cold["time"]


def test_dated_units_get_dates_and_their_workbook_is_read_back(tmp_path):
    text = "unit,installed,date,level | A,2027-01-01,, | B,2026-11-01,2027-01-10,41"
    table(tmp_path, text, "units.csv")
    policy = vp.MaintenanceProblem(vp.GammaProcess(0.0625, 8), 100, 300, 50, 1).plan()
    top, book = 'time_unit = "days"', tmp_path / "work.xlsx"
    plan = 'units = "units.csv"\ntoday = 2027-01-20'
    first = strict_json(run(tmp_path, "--workbook", book, top=top, plan=plan).stdout)["due"]
    age = policy.next_action([(70, 41)]).time
    date = datetime.date(2026, 11, 1) + datetime.timedelta(age)
    assert (first["units"][0]["unit"], first["units"][0]["date"]) == ("B", date.isoformat())

    filled = openpyxl.load_workbook(book)
    sheet = filled.worksheets[0]
    sheet.cell(2, sheet.max_column - 1, datetime.datetime(2027, 2, 7))
    sheet.cell(2, sheet.max_column, 90)
    filled.save(book)
    plan = 'units = ["units.csv", "work.xlsx"]\ntoday = 2027-02-07'
    second = strict_json(run(tmp_path, top=top, plan=plan).stdout)["due"]["units"][0]
    assert (second["unit"], second["action"], second["date"]) == ("B", "replace", "2027-02-07")


def test_the_log_in_the_workbook_is_read_back_as_a_history(tmp_path):
    assert run(tmp_path, "--workbook", tmp_path / "work.xlsx").returncode == 0
    filled = openpyxl.load_workbook(tmp_path / "work.xlsx")
    sheet = filled.worksheets[0]
    sheet.cell(2, sheet.max_column - 1, 70)
    sheet.cell(2, sheet.max_column, 41)
    filled.save(tmp_path / "work.xlsx")
    read, stated = (
        strict_json(run(tmp_path, plan=f"history = {given}").stdout)["next_action"]
        for given in ('"work.xlsx"', [[70, 41]])
    )
    assert read == stated


@pytest.mark.parametrize(
    "text",
    [
        "Tag,Age (years),Wall (mm) | A,0,20 | A,2,18.8 | A,4,17.1 | B,0,20 | B,2,19.1 | B,4,17.2",
        "hours,Pump 1,Pump 2 | 0,0,0 | 500,1.1,0.8 | 1000,2.0, | 1500,3.2,2.5",
    ],
)
def test_a_new_study_runs_on_the_users_records(tmp_path, text):
    made = invoke("new", "when", table(tmp_path, text), "--out", tmp_path / "new.toml")
    done = invoke("run", tmp_path / "new.toml")
    assert (made.returncode, done.returncode, "EDIT" in done.stderr) == (0, 0, True)
