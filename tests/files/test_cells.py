"""What a cell may hold: money, percent, units, durations, dates and words."""

import datetime
import math
from pathlib import Path

import pytest
import voiplan as vp
from voiplan._base import checks
from voiplan._base.units import Units, using
from voiplan._files.sections import Folder, TableFile


@pytest.fixture
def column(save):
    def column(header, cells, quantity="other", within=checks.FINITE, delimiter=";", **options):
        rows = [("name", "p", header), *(("a", "0.25", cell) for cell in cells)]
        path = save("".join(f'{a}{delimiter}{b}{delimiter}"{c}"\n' for a, b, c in rows))
        folder = Folder(Path("study.toml"))
        table = folder.table(TableFile(path=str(path), **options), ["name"])
        return folder.numbers(table, 2, quantity, within).tolist()

    return column


@pytest.mark.parametrize(
    "cell",
    [
        "$2,500",
        "$ 2,500.00",
        "2.500,00 €",
        "2 500 EUR",
        "EUR 2500",
        "£2500",
        "CHF 2'500.-",
        "2.500,- €",
        "US$2,500",
        "2500 kr",
    ],
)
def test_money_is_read_without_its_currency(read, cell):
    content = f"name;price\na;{cell}\nb;{cell}\n"
    assert read(content, decimal="," if ",-" in cell else None).numbers("price")[0] == 2500


def test_a_debt_is_negative(read):
    table = read("name;price\na;($900)\nb;-$900\nc;$-900\n")
    assert table.numbers("price").tolist() == [-900] * 3


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["$5", "5 €"], "line 3.*is in €, but the column is in \\$"),
        (["2.5m"], "not a sum of money"),
        (["$2.5k"], "not a number"),
        (["2.500", "900", "1.900"], "2.500 could be 2.5 or 2500.*decimal"),
        (["2.500 €", "1.925 €"], "could be"),
    ],
)
def test_doubtful_money_is_refused(column, cells, message):
    with pytest.raises(vp.InputError, match=message):
        column("price", cells, "cost")


def test_dots_that_may_part_thousands_are_never_taken_in_silence(column):
    with pytest.raises(vp.InputError, match="could be"):
        column("price", ["2.500", "900"], "cost", delimiter=",")
    for delimiter in ",;\t":
        with pytest.warns(UserWarning, match="2.500 could be 2.5 or 2500, and is taken for 2.5"):
            column("price", ["2.500", "1.900"], "cost", delimiter=delimiter)
    assert column("price", ["2.500", "900"], "cost", decimal=",") == [2500, 900]
    assert column("wall", ["18.125", "19.250", "20"]) == [18.125, 19.25, 20]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("failure (%)", ["0.4", "1"]),
        ("failure [percent]", ["0,4", "1"]),
        ("failure %", ["0.4", "1"]),
        ("failure_pct", ["0.4", "1"]),
        ("failure in %", ["0.4%", "1"]),
        ("failure (‰)", ["4", "10"]),
        ("failure", ["0.4%", "1 %"]),
    ],
)
def test_a_probability_may_be_in_percent(column, header, cells):
    assert column(header, cells, within=checks.FRACTION) == [0.004, 0.01]


def test_a_level_in_percent_stays_in_percent(column):
    assert column("level (%)", ["4.5", "6%"], "level") == [4.5, 6]
    with using(Units(level="%")):
        assert column("level", ["4.5%"], "level") == [4.5]
    with pytest.warns(UserWarning, match='5% is 0.05.*level_unit = "%"'):
        assert column("level", ["4.5%"], "level") == [0.045]


def test_a_bare_number_among_percentages_is_refused(column):
    with pytest.raises(vp.InputError, match=r"line 3.*0\.5 has no unit"):
        column("failure", ["4%", "0.5"], within=checks.FRACTION)
    with pytest.raises(vp.InputError, match="if it is in percent"):
        column("failure", ["4"], within=checks.FRACTION)


@pytest.mark.parametrize(
    ("stated", "quantity", "header", "cell", "value"),
    [
        (Units(length="mm"), "position", "x (m)", "1.1", 1100),
        (Units(length="mm"), "position", "x_ft", "2", 609.6),
        (Units(length="metres"), "position", "x", "250 mm", 0.25),
        (Units(level="mm"), "level", "wall (mils)", "500", 12.7),
        (Units(level="mm"), "level", "wall (Inches, UT)", "0.5", 12.7),
        (Units(level="mm"), "level", "wall", "0.5", 0.5),
        (Units(level="mV"), "level", "potential (V)", "-0.35", -350),
        (Units(), "level", "wall (mm)", "0.5 in", 12.7),
        (Units(time="days"), "time", "age", "36:00:00", 1.5),
        (Units(), "time", "age", "8000:30", 8000.5),
        (Units(), "time", "age", "2 days 06:00:00", 54),
        (Units(money="EUR"), "cost", "price (k€)", "2.5", 2500),
        (Units(money="CAD"), "cost", "price", "$5", 5),
    ],
)
def test_a_known_unit_is_converted_to_the_stated_one(column, stated, quantity, header, cell, value):
    with using(stated):
        assert column(header, [cell], quantity) == [value]


@pytest.mark.parametrize(
    ("stated", "quantity", "header", "cells", "message"),
    [
        (Units(), "level", "wall", ["18 mm", "0.7 in"], "line 3.*name the unit to convert to"),
        (Units(level="mm"), "level", "wall", ["18 mm", "0.7 in", "1"], "line 4.*has no unit"),
        (Units(length="mm"), "position", "x (px)", ["1"], "px, which cannot be converted to mm"),
        (Units(money="EUR"), "cost", "price", ["$5"], "cannot be converted to EUR"),
    ],
)
def test_units_that_do_not_agree_are_refused(column, stated, quantity, header, cells, message):
    with using(stated), pytest.raises(vp.InputError, match=message):
        column(header, cells, quantity)


def test_axes_in_two_units_need_a_stated_one(readings):
    content = "x (m),y (mm),value\n1.5,200,19\n"
    with pytest.raises(vp.InputError, match=r'it is in mm, but .* is in m; .*length_unit = "m"'):
        readings(content)
    with using(Units(length="mm")):
        found = readings(content)
        assert readings("x,y,value\n1.5,200,19\n", units={"x": "m"}) == found == [(1500, 200, 19)]
    assert 'x from "x (m)" converted to mm' in found.notes
    assert readings("x (mm),y (Millimetres),value\n1,2,3\n") == [(1, 2, 3)]


@pytest.mark.parametrize("cell", ["<5", "> 25.4", "≤5", "<= 5,0", "less than 5"])
def test_a_bound_is_refused_by_its_cause(readings, cell):
    for content in (f"x;y;value\n0;0;9\n1;1;{cell}\n", f";0;10\n0;9;9\n5;9;{cell}\n"):
        with pytest.raises(vp.InputError, match=r"line 3.*is a bound and not a reading"):
            readings(content)


@pytest.mark.parametrize(
    "word", ["no access", "N/A", "n.a.", "-", "---", "\u2014", "ND", "NaN", "Not measured", "#N/A"]
)
def test_a_word_for_not_read_is_a_blank(read, word):
    table = read(f"name;value\na;1\nb;{word}\nc;2\n")
    assert math.isnan(table.numbers("value", blank=math.nan)[1])
    with pytest.raises(vp.InputError, match=r"line 3.*one is needed here"):
        table.numbers("value")


def test_an_error_in_exported_text_is_a_blank_with_a_warning(readings):
    with pytest.warns(UserWarning, match="line 3.*formulas end in an error"):
        assert readings("x,y,value\n0,0,1\n1,1,#DIV/0!\n") == [(0, 0, 1)]


def test_a_stated_code_is_not_read_but_a_position_like_it_is(readings):
    content = "x;y;value\n0;0;18,5\n1;0;0,0\n2;0;-999,00\n3;0;Weld\n"
    assert readings(content, missing=[0, -999, "weld"]) == [(0, 0, 18.5)]
    assert readings(",0,10\n0,0,19\n", missing=0) == [(10, 0, 19)]


@pytest.mark.parametrize(
    "cell", ["2017-03", "2017/3", "03/2017", "Mar 2017", "March, 2017", "201703"]
)
def test_a_month_stands_for_its_first_day(read, cell):
    table = read(f"unit;date\na;{cell}\n")
    assert table.dates("date") == [datetime.datetime(2017, 3, 1)]
    assert "for its first day" in str(table.notes)


@pytest.mark.parametrize(
    ("cells", "are_dates"),
    [("20170304 20191231", True), ("2017-03", True), ("20170304 25000000", False), ("1.5", False)],
)
def test_dates_are_told_from_ages_by_the_whole_column(read, cells, are_dates):
    assert read("\n".join(["time", *cells.split()]))._holds_dates("time") is are_dates


@pytest.mark.parametrize(("name", "encoding"), [("główna", "cp1250"), ("ポンプ", "shift_jis")])
def test_a_guessed_encoding_is_a_warning_that_names_the_option(tmp_path, name, encoding):
    path = tmp_path / "parts.csv"
    path.write_text(f"name,p\n{name},1\n", encoding=encoding)
    with pytest.warns(UserWarning, match="line 2: it is not UTF-8.*encoding = "):
        vp.read_table(path)
    assert vp.read_table(path, encoding=encoding).texts("name") == [name]


def test_a_no_break_space_makes_no_second_name(read):
    assert set(read("unit,level\nPump 1,1\nPump\u00a01,2\n").texts("unit")) == {"Pump 1"}
