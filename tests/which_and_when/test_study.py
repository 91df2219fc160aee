"""Studies of a system's life, their work lists, and their place in a fleet."""

import openpyxl
import pytest
import voiplan as vp
from cases import invoke, strict_json
from voiplan._lifecycle import example

STUDY = """\
format = 1
question = "which and when"
currency = "EUR"
time_unit = "years"
[system]
structure = { series = ["a", "b", "x"] }
failure = { x = 0.001 }
[components.units]
names = ["a", "b"]
transition = [[0.8, 0.2, 0], [0, 0.6, 0.4], [0, 0, 1]]
inspection = [[0.9, 0.1], [0.1, 0.9], [0, 1]]
outcomes = ["8", "1"]
inspection_cost = 0.2
repair_cost = 20
failure_shows = true
initial = [0.8, 0.2, 0]
[problem]
failure_cost = 100
horizon = 5
"""
PAST = '[[history]]\noutcomes = { a = "1" }\nfailed = ["b"]\n'


def run(tmp_path, text, *flags):
    (tmp_path / "study.toml").write_text(text)
    return invoke("run", tmp_path / "study.toml", *flags)


def result(tmp_path, text):
    done = run(tmp_path, text, "--json")
    assert done.returncode == 0, done.stderr
    return strict_json(done.stdout)["result"]


def test_a_history_leads_to_the_problem_that_is_left(tmp_path):
    wear, seen = [[0.8, 0.2, 0], [0, 0.6, 0.4], [0, 0, 1]], [[0.9, 0.1], [0.1, 0.9], [0, 1]]
    starts = {"a": [0.064 / 0.316, 0.252 / 0.316, 0], "b": [0, 0, 1]}
    parts = {
        name: vp.MarkovComponent(wear, seen, 0.2, 20, failure_shows=True, initial=start)
        for name, start in starts.items()
    }
    left = vp.LifecycleProblem(vp.series("a", "b", "x"), parts | {"x": 0.001}, 100, 4).plan()
    found = result(tmp_path, STUDY + PAST)
    assert found["actions"] == left.actions == {"a": "repair", "b": "repair"}
    assert found["expected_cost"] == pytest.approx(left.expected_cost, rel=2e-3)
    assert len(found["spending"]) == 4


def test_a_work_list_that_is_filled_in_is_the_next_history(tmp_path):
    assert run(tmp_path, STUDY, "--workbook", tmp_path / "work.xlsx").returncode == 0
    book, later = openpyxl.load_workbook(tmp_path / "work.xlsx"), '[[history]]\ntable = "work.xlsx"'
    assert [cell.value for cell in book.active[2]] == [
        *("a", "inspect", 0.2, 'inspect if "8"; repair if "1" or "failed"', None)
    ]
    assert 'line 2, column "outcome": the cell is empty' in run(tmp_path, STUDY + later).stderr
    book.active["E2"], book.active["B3"], book.active["E3"] = 1, "Leave", "Failed"
    book.save(tmp_path / "work.xlsx")
    assert result(tmp_path, STUDY + later) == result(tmp_path, STUDY + PAST)


def test_a_work_list_with_no_work_can_be_read_back(tmp_path):
    idle = STUDY.replace("failure_cost = 100", "failure_cost = 1")
    assert run(tmp_path, idle, "--workbook", tmp_path / "work.xlsx").returncode == 0
    later = result(tmp_path, idle + '[[history]]\ntable = "work.xlsx"')
    assert later == result(tmp_path, idle + "[[history]]")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDY + "[[history]]\n" * 5, "[history, entry 5] the horizon of 5 periods"),
        (STUDY + "[[history]]\noutcomes = { a = 7 }", "from 0 to 1"),
        (STUDY.replace('"8", "1"', '"1", "2"') + "[[history]]\noutcomes = { a = 1 }", "in quotes"),
        (STUDY + '[[history]]\nfailed = ["c"]', "'c' is not known"),
        (STUDY.replace("0.6, 0.4", "0.6, 0.3"), "[components.units] transition[1]: the row sums"),
        (STUDY.replace("{ x =", "{ a = 0.1, x ="), "'a' ages"),
        (STUDY.replace('names = ["a", "b"]', 'names = ["a"]'), "'b' has no section"),
        (STUDY.replace('names = ["a", "b"]', 'names = ["a", "b", "c"]'), "'c' is not known"),
        (STUDY.replace("failure_shows = true", "noise = 1"), "noise has no effect"),
        (STUDY.replace("failure_shows = true", "weibull = { shape = 1, scale = 2 }"), "one of"),
    ],
)
def test_a_study_that_makes_no_sense_is_refused(tmp_path, text, message):
    done = run(tmp_path, text)
    assert done.returncode == 2
    assert message in " ".join(done.stderr.split())


def test_an_equipment_sheet_gives_labels_and_what_does_not_age_and_an_item_may_age(tmp_path):
    (tmp_path / "parts.csv").write_text("name,label,failure\na,Feed pump,\nx,Grid,0.001\nz,Old,0\n")
    text = STUDY.replace('"b", "x"]', '"start", "run", "x"]').replace(
        "failure = { x = 0.001 }", 'table = "parts.csv"\nitems = { b = ["start", "run"] }'
    )
    found = result(tmp_path, text + PAST)["expected_cost"]
    assert found == pytest.approx(result(tmp_path, STUDY + PAST)["expected_cost"])
    assert run(tmp_path, text + PAST, "--csv", tmp_path / "work.csv").returncode == 0
    assert "a,Feed pump,repair" in (tmp_path / "work.csv").read_text()


def test_components_may_have_a_life_or_a_process(tmp_path):
    head, tail = STUDY[: STUDY.index("[components")], STUDY[STUDY.index("[problem]") :]
    costs = "inspection_cost = 1\nrepair_cost = 20\n"
    text = f"{head}[components.a]\nweibull = {{ shape = 2, scale = 4 }}\nage = 3\n{costs}"
    text += "[components.b]\nprocess = { shape_rate = 2, scale = 1 }\nthreshold = 9\nstates = 3\n"
    assert result(tmp_path, text + costs + tail)["actions"] == {"a": "repair"}


def test_a_new_study_finds_the_columns_and_the_order_of_the_ratings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    records = example.files()["ratings.csv"].replace("unit,time,rating", "Asset,Year,Condition")
    (tmp_path / "mains.csv").write_text(records + "M001,2030,n/a\n")
    assert invoke("new", "which and when", "mains.csv").returncode == 0
    text = (tmp_path / "study.toml").read_text()
    assert 'states = ["good", "fair", "poor", "leaking"]' in text
    assert result(tmp_path, text.replace("horizon = 20", "horizon = 3"))["checks"][0]["passed"]


def test_a_spreadsheets_numbers_for_dates_are_not_taken_for_years(tmp_path):
    rows = [
        f"{unit},{day},{1 + unit % 2 * (day > 4e4)}" for unit in range(80) for day in (40000, 40730)
    ]
    (tmp_path / "r.csv").write_text("\n".join(["unit,time,rating", *rows]))
    assert (
        "numbers for dates"
        in invoke("fit", "ratings", tmp_path / "r.csv", "--states", "1,2").stderr
    )
    wear = STUDY[STUDY.index("transition") : STUDY.index("inspection_cost")]
    text = STUDY.replace(wear, 'ratings = "r.csv"\nstates = [1, 2]\n').replace("0.2, 0]", "0.2]")
    assert "after 2.883 years" in run(tmp_path, text).stdout


@pytest.mark.slow
def test_a_fleet_lists_the_work_of_this_period(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY + PAST)
    plan = vp.plan_fleet([tmp_path / "study.toml"], out=tmp_path / "out", workers=1)
    assert "repair a and b now; the policy costs" in str(plan)
    assert plan.maintenance[0].cost_rate == result(tmp_path, STUDY + PAST)["expected_cost"] / 4
