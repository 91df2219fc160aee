"""What a report and a workbook say, whatever the question."""

import html
import re

import openpyxl
import pytest
from cases import complaints, invoke, strict_json
from voiplan._base.brief import TERMS, Work
from voiplan._base.caveats import Check
from voiplan._base.text import Listing
from voiplan._files.workbook_out import workbook
from voiplan._report import page
from voiplan._report.figures import Picture
from voiplan._report.opening import _verdict

CELLS = "x,mean,sd,price\n0,20,1,70\n100,19,2,110\n200,19,2,130\n300,20,1,70\n"
TOP = """\
asset = "Tank <3> & line"
author = "Integrity group"
currency = "EUR"
length_unit = "mm"
level_unit = "mm"
"""
STUDY = """\
format = 1
question = "where"
{top}
[field]
cells = "cells.csv"
correlation = {{ model = "exponential", length = 100.0 }}
[problem]
threshold = 16.9
failure_cost = 200000
repair_cost = 5000
sensor_cost = "price"
[plan]
count = 2
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "picture", lambda _: Picture("", "", ""))
    (tmp_path / "cells.csv").write_text(CELLS)
    (tmp_path / "study.toml").write_text(STUDY.format(top=TOP))
    return tmp_path / "study.toml"


def sections(study):
    """The text of each section of its report, by id."""
    done = invoke("run", study, "--report", study.with_name("page.html"))
    assert done.returncode == 0, done.stderr
    markup = study.with_name("page.html").read_text("utf-8")
    parts = re.findall(r'<section id="(\w+)".*?>(.*?)</section>', markup, re.DOTALL)
    return {
        name: html.unescape(" ".join(re.sub("<.*?>", " ", part).split()))
        for name, part in [*parts, ("all", markup.partition("<body>")[2])]
    }


def test_the_first_screen_has_the_figures_of_the_json_with_their_currency(study):
    found, text = strict_json(invoke("run", study, "--json").stdout), sections(study)
    assert found["study"]["currency"] == "EUR"
    assert f"What it costs {found['result']['cost']:,.0f} EUR" in text["summary"]
    assert f"What it saves {found['result']['net']:,.0f} EUR" in text["summary"]
    assert "Check of the model Not checked" in text["summary"]
    assert "VoI" not in text["summary"]
    assert "Asset: Tank <3> & line Author: Integrity group" in text["all"]
    assert len(found["read"]) >= 1
    assert "cells.csv" in text["read"]
    assert str(study.parent) not in text["all"]


def test_a_term_is_explained_once_and_only_if_it_is_used(study):
    text = sections(study)
    assert text["all"].count(TERMS["VoI"]) == 1
    assert "standard error" not in text["all"]


def test_the_inputs_are_in_words_with_their_units(study):
    inputs = sections(study)["inputs"]
    assert "Cost of a cell's failure 200,000 EUR" in inputs
    assert 'from the column "price"' in inputs
    assert not re.search(r"[{}\[\]]", inputs)


def test_units_change_neither_the_csv_nor_the_figures(study, tmp_path):
    runs = []
    for top in (TOP, ""):
        study.write_text(STUDY.format(top=top))
        done = invoke("run", study, "--json", "--csv", tmp_path / "list.csv")
        runs.append((strict_json(done.stdout)["result"], (tmp_path / "list.csv").read_bytes()))
    assert runs[0] == runs[1]
    assert runs[0][1].decode("utf-8-sig").splitlines()[0] == "order,cell,x,gain,VoI,cost"


def test_the_work_list_gives_each_item_its_own_cost(study, tmp_path):
    done = invoke("run", study, "--json", "--workbook", tmp_path / "work.xlsx")
    assert complaints(done) == []
    header, *rows = openpyxl.load_workbook(tmp_path / "work.xlsx").worksheets[0].values
    chosen = strict_json(done.stdout)["result"]["chosen"]
    prices = [[70, 110, 130, 70][cell] for cell in chosen]
    assert [row[header.index("cost (EUR)")] for row in rows] == prices


def test_one_failed_check_fails_the_model():
    good, bad = Check("a", True, "93% of readings were in range"), Check("b", False, "it broke")
    assert _verdict([good]) == ("Passed", "93% of readings were in range.")
    assert _verdict([good, bad]).figure == "Failed 1 of 2"


def test_text_in_a_workbook_is_never_a_formula_a_link_or_markup(tmp_path):
    names = ["=1+1", "{=1+1}", "mailto:a", "007", "<r><t>a</t></r>", "泵"]
    work = Work(Listing(["name", "wait"], [[name, float("inf")] for name in names]), ["outcome"])
    (tmp_path / "work.xlsx").write_bytes(workbook("R&D", work, [("=A1", "=A2")]))
    first, second = openpyxl.load_workbook(tmp_path / "work.xlsx").worksheets
    assert [cell.value.strip() for cell in first["A"][1:]] == names
    cells = [*first["A"], *first["B"], *second[1]]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}
