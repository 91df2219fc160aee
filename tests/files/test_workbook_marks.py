"""What a workbook holds beside its values: hidden parts, merged cells, formats and errors."""

import datetime

import openpyxl
import pytest
import voiplan as vp
import xlwt
from odf import opendocument, table, text
from voiplan._base import checks

ROWS = [["x", "y", "thickness"], [0, 0, 18.5], [100, 0, 19.5]]
EXPECTED = [(0, 0, 18.5), (100, 0, 19.5)]


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def test_a_hidden_sheet_is_read_only_if_it_is_named(save, readings):
    book = xlsx(old=ROWS, new=[["x", "y", "Wall"], [0, 0, 1]])
    book["old"].sheet_state = "hidden"
    path = save(book, "book.xlsx")
    with pytest.raises(
        vp.InputError, match=r"\"new\", line 1: there is no column.*sheet = \"old\""
    ):
        readings(path)
    assert readings(path, sheet="old") == EXPECTED
    book["old"].sheet_state = "visible"
    with pytest.warns(UserWarning, match="'new' has nearly the same columns"):
        readings(save(book, "book.xlsx"))


def test_templates_do_not_count_but_are_named(save, readings):
    book = xlsx(data=ROWS, blank=ROWS[:1], secret=ROWS)
    book["secret"].sheet_state = "veryHidden"
    found = readings(save(book, "book.xlsx"))
    assert found == EXPECTED
    assert 'the sheet "blank"' in found.notes
    assert 'the hidden sheet "secret"' in found.notes


def test_a_merged_header_and_a_range_keep_the_sheets_letters(save, readings):
    rows = [["Position", None, "Thickness"], ["x", "y"], *ROWS[1:], [7, 7, 7]]
    book = xlsx(data=[[], *([None, None, *row] for row in rows)])
    book["data"].merge_cells("C2:D2")
    book["data"].merge_cells("E2:E3")
    assert readings(save(book, "book.xlsx"), range="C2:E5") == EXPECTED


def test_cells_merged_only_for_looks_give_no_copies(save, readings):
    book = xlsx(data=[line for x, y, value in ROWS for line in ([x, None, y, value], [])])
    for row in (1, 3, 5):
        book["data"].merge_cells(f"A{row}:B{row + 1}")
    assert readings(save(book, "book.xlsx")) == EXPECTED


def test_clock_positions_that_became_times_of_day(save, readings):
    book = xlsx(data=[["mm", datetime.time(12), datetime.time(6)], [0, 1, 2]])
    found = readings(save(book, "book.xlsx"), diameter=2)
    assert found == [(0, 0, 1), (0, pytest.approx(3.14159265), 2)]


HEADER = ["unit", "failure (%)", "hours", "wall"]


def marked_xlsx():
    hours = [datetime.timedelta(hours=8000), datetime.timedelta(hours=1.5)]
    book = xlsx(a=[HEADER, ["A", 0.004, hours[0], 1], [None, 1, hours[1], "#DIV/0!"]])
    sheet = book["a"]
    sheet["B2"].number_format, sheet["B3"].number_format = "0.0%", '0" %"'
    sheet.merge_cells("A2:A3")
    sheet.row_dimensions[3].hidden = sheet.column_dimensions["D"].hidden = True
    return book


def marked_xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    for column, name in enumerate(HEADER):
        sheet.write(0, column, name)
    sheet.write_merge(1, 2, 0, 0, "A")
    cells = [(1, 1, 0.004, "0.0%"), (2, 1, 1, "0"), (1, 3, 1, "0")]
    for *cell, form in [*cells, (1, 2, 8000 / 24, "[h]:mm"), (2, 2, 1.5 / 24, "[h]:mm")]:
        sheet.write(*cell, xlwt.easyxf(num_format_str=form))
    sheet.row(2).set_cell_error(3, "#DIV/0!")
    sheet.row(2).hidden = sheet.col(3).hidden = True
    return book


def marked_ods():
    book = opendocument.OpenDocumentSpreadsheet()
    book.spreadsheet.addElement(sheet := table.Table(name="a"))
    sheet.addElement(table.TableColumn(numbercolumnsrepeated=3))
    sheet.addElement(table.TableColumn(visibility="collapse"))

    def cell(shown, kind="string", **attributes):
        made = table.TableCell(valuetype=kind, **attributes)
        made.addElement(text.P(text=shown))
        return made

    error = cell("#DIV/0!")
    calc = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
    error.setAttrNS(calc, "value-type", "error")
    first = [cell("A", numberrowsspanned=2), cell("0.4%", "percentage", value=0.004)]
    first += [cell("", "time", timevalue="PT8000H00M00S"), cell("1", "float", value=1)]
    second = [table.CoveredTableCell(), cell("1", "float", value=1)]
    second += [cell("", "time", timevalue="PT01H30M00S"), error]
    for cells, shown in ((map(cell, HEADER), "visible"), (first, "visible"), (second, "filter")):
        sheet.addElement(line := table.TableRow(visibility=shown))
        for each in cells:
            line.addElement(each)
    return book


@pytest.mark.parametrize("make", [marked_xlsx, marked_xls, marked_ods])
def test_each_format_tells_its_merged_cells_percentages_durations_and_errors(save, make):
    path = save(make(), f"book.{make.__name__.removeprefix('marked_')}")
    with pytest.warns(UserWarning, match="hidden|error") as caught:
        found = vp.read_table(path, required=["unit"])
    assert [str(each.message).split(": ", 1)[1][:22] for each in caught] == [
        "some formulas end in a",
        "hidden in the sheet, b",
    ]
    assert str(caught[0].message).endswith("D3")
    assert found.texts("unit") == ["A", "A"]
    # The first is stored as a fraction, so the header's percent must not apply twice.
    assert found._within("failure", checks.FRACTION).tolist() == [0.004, 0.01]
    assert (found.numbers("hours").tolist(), found.unit("hours")) == ([8000, 1.5], "h")
    with pytest.warns(UserWarning, match="'wall' is hidden"):
        assert found.numbers("wall", blank=-1).tolist() == [1, -1]


def test_a_formula_that_was_never_calculated_is_a_warning(save, readings):
    path = save(xlsx(data=[*ROWS, [200, 0, "=C2+1"]]), "book.xlsx")
    with pytest.warns(UserWarning, match="never calculated.*C4"):
        assert readings(path) == EXPECTED
