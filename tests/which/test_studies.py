"""Equipment sheets, work lists and new studies, through the command."""

import pytest
import voiplan as vp
import xlsxwriter
from cases import complaints, invoke, strict_json
from voiplan._study.examples import write_example
from which.models import basic, call, event, gate, write

TOP = 'format = 1\nquestion = "which"\n'
LINE = 'structure = { series = ["pump", { parallel = ["A", "B"] }] }\ntable = "parts.csv"'
MODEL = 'openpsa = "model.xml"\ntable = "parts.csv"'


@pytest.fixture
def run(tmp_path):
    events = [
        basic(f"BE{i}", call("label", label), p)
        for i, (label, p) in enumerate([("PMP-FS", 0.02), ("PMP-FR", 0.01), ("OPERATOR", 0.03)])
    ]
    top = gate("top", call("or", *(event(f"BE{i}") for i in range(3))))
    write(tmp_path / "model.xml", top, *events)

    def run(system, sheet, problem="repair_cost = 900", *flags):
        (tmp_path / "parts.csv").write_text(sheet)
        study = f"{TOP}[system]\n{system}\n[problem]\nfailure_cost = 10000\n{problem}\n"
        (tmp_path / "study.toml").write_text(study)
        return invoke("run", tmp_path / "study.toml", *flags or ["--json"])

    return run


def result(done):
    assert done.returncode == 0, done.stderr
    return strict_json(done.stdout)["result"]


def test_a_sheet_may_hold_the_whole_plant_with_anything_in_its_other_rows(run):
    sheet = "name,failure,price\npump,0.004,2500\nA,0.1,900\nB,0.05,800\nC,soon,\nC,,\n"
    done = run(LINE, sheet, 'repair_cost = "price"')
    assert (sorted(result(done)["voi"]), complaints(done)) == (["A", "B", "pump"], [])
    assert "passed over 2 rows that the system does not have: C" in done.stderr
    misspelt = run(LINE, sheet.replace("pump", "Pump"), 'repair_cost = "price"')
    assert "'pump' is not in the table; add it, or did you mean 'Pump'" in misspelt.stderr


def test_a_sheet_may_hold_only_the_hardware_by_its_labels_and_join_it_into_items(run, tmp_path):
    sheet = "name,item,label,price\nPMP-FS,P-1,Feed pump,900\nBE1,P-1,,\n"
    done = run(f'{MODEL}\nitems = "item"', sheet, 'repair_cost = "price"')
    found, failed = result(done), 1 - 0.98 * 0.99
    assert found["voi"] == pytest.approx({"P-1": failed * (0.97 * 10000 - 900)})
    assert found["labels"] == {"P-1": "Feed pump", "BE2": "OPERATOR"}
    assert "no row for 1 component (BE2), which will not be inspected or repaired" in done.stderr
    flags = ["--csv", tmp_path / "a.csv", "--workbook", tmp_path / "a.xlsx"]
    done = run(f'{MODEL}\nitems = "item"', sheet, 'repair_cost = "price"', *flags)
    assert "Inspect P-1 (Feed pump)" in done.stdout
    assert "Feed pump" in (tmp_path / "a.csv").read_text()
    assert vp.read_table(tmp_path / "a.xlsx", sheet="Work list").texts("label") == ["Feed pump"]
    clash = run(f'{MODEL}\nitems = "item"', sheet.replace(",,", ",,800"), 'repair_cost = "price"')
    assert 'lines 2, 3, column "price": these differ for the item' in clash.stderr


def test_columns_say_what_can_be_inspected_and_repaired(run):
    sheet = "name,inspectable,repairable,price\nBE0,Yes,x,900\nBE1,yes,no,\nBE2,,1,900\n"
    found = result(run(MODEL, sheet, 'repair_cost = "price"'))
    assert found["after_alarm"] == {"BE0": ["BE0"], "BE1": []}
    assert "'maybe' will not do" in run(MODEL, sheet.replace("Yes", "maybe")).stderr
    blank = run(MODEL, sheet.replace("yes,no", "yes,yes"), 'repair_cost = "price"')
    assert "line 3, column \"price\": there is no number for 'BE1'" in blank.stderr


def test_inspections_without_a_price_are_said_to_be_free(run):
    done = run(MODEL, "name,look\nBE0,5\nBE1,\n", 'repair_cost = 900\ninspection_cost = "look"')
    assert (
        "2 components (BE1, BE2), whose inspection is taken as free" in result(done)["warnings"][0]
    )


def test_a_network_warns_of_spellings_and_dead_ends(run):
    network = 'structure = { edges = "parts.csv", terminals = ["in", "out"] }\nfailure = 0.1'
    edges = "name,from,to\nl1,in,Hub\nl2,in,hub\nl3,hub,out\n"
    first, second = result(run(network, edges))["warnings"]
    assert ("'Hub' and 'hub'" in first, "dead ends" in second) == (True, True)
    assert not result(run(network, edges.replace("Hub", "hub")))["warnings"]


def test_a_work_list_is_filled_in_and_read_back(tmp_path):
    write_example("cooling", tmp_path)
    study = tmp_path / "study.toml"
    assert invoke("run", study, "--workbook", tmp_path / "work.xlsx").returncode == 0
    table = vp.read_table(tmp_path / "work.xlsx", sheet="Work list")
    names, words = table.texts("component"), ["silence", "Alarm", "", ""]
    assert table.names[-1] == "outcome"
    with xlsxwriter.Workbook(tmp_path / "done.xlsx") as book:
        sheet = book.add_worksheet("Work list")
        sheet.write_row(0, 0, table.names)
        for column, header in enumerate(table.names):
            sheet.write_column(1, column, words if header == "outcome" else table.texts(header))
    text = study.read_text().partition("[outcomes]")[0]
    study.write_text('outcomes = "done.xlsx"\n' + text)
    assert strict_json(invoke("run", study, "--json").stdout)["next_step"]["component"] == names[2]
    study.write_text(f'outcomes = ["done.xlsx", {{ "{names[0]}" = "alarm" }}]\n{text}')
    assert "both an alarm and a silence" in invoke("run", study).stderr


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (
            "repair_cost = 900\ninspection_cost = 10",
            "Inspect BE2 (OPERATOR). If nothing is found, repair nothing; if it has failed, repair",
        ),
        ("repair_cost = 250\ninspection_cost = 999", "Inspect nothing, and repair BE2 (OPERATOR)."),
        ("repair_cost = 900\n[plan]\ncount = 2", "After 1 alarm, only on BE0: repair BE0 (PMP-FS)"),
        ('repair_cost = 900\n[outcomes]\nBE0 = "alarm"', "next, and go on as the work list says"),
    ],
)
def test_the_workbook_opens_with_the_advice_that_the_study_asks_for(run, tmp_path, problem, words):
    assert run(MODEL, "name\nBE0\n", problem, "--workbook", tmp_path / "w.xlsx").returncode == 0
    summary = vp.read_table(tmp_path / "w.xlsx", sheet="Summary")
    assert words in " ".join(summary.texts(summary.names[1]))


def test_the_risk_that_remains_is_that_after_the_repairs(run, tmp_path):
    run(MODEL, "name\nBE0\n", "repair_cost = 900", "--workbook", tmp_path / "w.xlsx")
    summary = vp.read_table(tmp_path / "w.xlsx", sheet="Summary")
    facts = dict(zip(*map(summary.texts, summary.names), strict=True))
    assert facts["Risk that remains"].startswith("3%. ")
    assert facts["Risk that remains"].endswith("It is 5.9% with no inspection.")


@pytest.mark.parametrize(
    "table",
    [
        None,
        "Tag;Failure probability;Repair cost\nP-1;0,02;900\nV {1};0,1;300\n",
        "Link,From,To\nl1,A,B\nl2,B,C\n",
        "model",
    ],
)
def test_a_new_study_runs(tmp_path, table):
    file = tmp_path / "parts.csv"
    file.write_text(table or "")
    if table == "model":
        gates = (gate(name, event("a")) for name in ("one", "two"))
        file = write(tmp_path / "model.xml", *gates, basic("a", 0.1))
    study = tmp_path / "study.toml"
    assert invoke("new", "which", *[file] * bool(table), "--out", study).returncode == 0
    assert [
        "marked EDIT" in text for text in result(invoke("run", study, "--json"))["warnings"]
    ] == [True]


@pytest.mark.slow
def test_a_fleet_carries_included_files_and_sees_them_change(tmp_path):
    write(tmp_path / "m/model.xml", gate("top", event("a")), call("include", file="data.xml"))
    study = '[system]\nopenpsa = "m/model.xml"\n[problem]\nfailure_cost = 100\nrepair_cost = 50\n'
    (tmp_path / "a.toml").write_text(TOP + study)
    for p in (0.1, 0.2):
        write(tmp_path / "m/data.xml", basic("a", p))
        assert vp.plan_fleet([tmp_path / "a.toml"], out=tmp_path / "out").voi == pytest.approx(
            50 * p
        )
