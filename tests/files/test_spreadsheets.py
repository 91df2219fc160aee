import csv
import datetime
import math
import zipfile

import openpyxl
import pytest
import voiplan as vp
import xlwt
from cases import complaints, invoke, strict_json
from hypothesis import given, settings
from hypothesis import strategies as st
from odf import opendocument, table, text

ROWS = [
    ["Survey"],
    [],
    [None, "Name", "Thickness (mm)", "Date"],
    [None, "007", 1.234, datetime.date(2021, 3, 4)],
    [],
    [None, "Süd-1", "2,5", "13.03.2021"],
]


def write(path, sheets):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook(write_only=True)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
    elif path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for line, row in enumerate(rows):
                for column, cell in enumerate(row):
                    sheet.write(
                        line,
                        column,
                        cell,
                        xlwt.easyxf(
                            num_format_str="YYYY-MM-DD"
                            if isinstance(cell, datetime.date)
                            else "General"
                        ),
                    )
    else:
        book = opendocument.OpenDocumentSpreadsheet()
        for name, rows in sheets.items():
            book.spreadsheet.addElement(sheet := table.Table(name=name))
            for row in rows:
                sheet.addElement(line := table.TableRow())
                for cell in row or [None]:
                    kinds = {
                        float: {"valuetype": "float", "value": cell},
                        datetime.date: {"valuetype": "date", "datevalue": cell},
                        str: {"valuetype": "string"},
                    }
                    line.addElement(entry := table.TableCell(**kinds.get(type(cell), {})))
                    entry.addElement(text.P(text=str(cell or "")))
    book.save(str(path))
    return path


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_a_workbook_reads_like_clean_text(tmp_path, suffix):
    path = write(tmp_path / f"book.{suffix}", {"Notes": [["nothing"], ["here"]], "Data": ROWS})
    found = vp.read_table(path, required=["name", "value"])
    assert (found.texts("name"), found.numbers("value").tolist(), found.unit("value")) == (
        ["007", "Süd-1"],
        [1.234, 2.5],
        "mm",
    )
    assert found.dates("date") == [datetime.datetime(2021, 3, 4), datetime.datetime(2021, 3, 13)]
    with pytest.raises(vp.InputError, match='sheet "Data", line 6, column "Name"'):
        found.numbers("name")
    with pytest.raises(vp.InputError, match='could each be meant; say which with sheet = "Notes"'):
        vp.read_table(path)
    assert vp.read_table(path, sheet="notes").texts("nothing") == ["here"]
    with pytest.raises(vp.InputError, match="did you mean 'Data'"):
        vp.read_table(path, sheet="Dat")


def test_a_damaged_or_absurd_workbook_is_refused(tmp_path):
    path = write(tmp_path / "book.xlsx", {"Data": [["x", "y"], [1, "#N/A"]]})
    with pytest.warns(UserWarning, match="formulas end in an error"):
        vp.read_table(path)
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(tmp_path / "sparse.xlsx", "w") as sparse:
        for name in source.namelist():
            sparse.writestr(name, source.read(name).replace(b'r="A2"', b'r="XFD1048576"'))
    with pytest.raises(vp.LimitError, match="stray cells"):
        vp.read_table(tmp_path / "sparse.xlsx")
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(vp.InputError, match="cannot be read"):
        vp.read_table(path)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (",0,10\n5,1.5,\n6,,2\n", {}),
        ("Wall 3\n\n;y \\ x (mm);0;10\n;5;1,5;\n;6;;2\n", {}),
        ("x/y\t5\t6\n0\t1.5\n10\t\t2\n", {}),
        ("0,5,6\n0,1.5,\n10,,2\n", {"grid": "x down"}),
    ],
)
def test_a_grid_becomes_readings(read, content, options):
    grid = read(content, required=["x", "value"], **options)
    assert [grid.numbers(name).tolist() for name in ("x", "y", "value")] == [
        [0, 10],
        [5, 6],
        [1.5, 2],
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",0,10\n5,1.5,thin\n", 'line 2, column "10"'),
        (",0,10\n5,1,2,3\n", "line 2: column 4 has no position"),
        (",0,10\n5,1,2\n1O,1,2\n", "line 3: '1O' is not a position"),
        (",0,0\n5,1,2\n", "stands twice"),
        ("1,2,3\n4,5,6\n", "no column 'x'"),
    ],
)
def test_a_faulty_grid_is_refused(read, content, message):
    with pytest.raises(vp.InputError, match=message):
        read(content, required=["x", "value"])


@pytest.mark.parametrize(
    "spelling",
    [
        "2021-03-04",
        "2021/3/4",
        "20210304",
        "2021-03-04T00:00:00Z",
        "2021-03-04 01:00+01:00",
        "04.03.2021",
        "4. 3. 21",
        "4 Mar 2021",
        "04-Mar-21",
        "March 4th, 2021",
        "Thu, 4 March 2021 12:00 AM",
        "44259",
    ],
)
def test_dates_in_the_usual_spellings(read, spelling):
    assert read(f"unit;date\na;{spelling}\n").dates("date") == [datetime.datetime(2021, 3, 4)]


def test_an_ambiguous_date_is_refused_until_something_settles_it(read):
    with pytest.raises(
        vp.InputError,
        match=r'line 2, column "date": 03/04/2021 could be 3 April or 4 March.*dates =',
    ):
        read("date\n03/04/2021\n").dates("date")
    assert read("date\n03/04/2021\n", dates="month first").dates("date")[0].month == 3
    assert read("date\n03/04/2021\n13/04/2021\n").dates("date")[0].month == 4
    for second, message in [("04/13/2021", "one order"), ("31/02/2021", "not a date")]:
        with pytest.raises(vp.InputError, match=f"line 3.*{message}"):
            read(f"date\n13/04/2021\n{second}\n").dates("date")


NAMES = st.text(
    st.characters(exclude_categories=["C", "Z"]) | st.sampled_from(' ,;"\t'), min_size=1, max_size=8
).filter(lambda name: name == name.strip())
NUMBERS = st.floats(-1e9, 1e9) | st.integers(-9999, 9999).map(lambda n: n / 1000)


@settings(max_examples=150)
@given(
    st.lists(st.tuples(NAMES, NUMBERS), min_size=1, max_size=6),
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_what_is_written_is_read_or_refused_as_ambiguous(
    tmp_path_factory, rows, delimiter, mark, encoding, ending
):
    path = tmp_path_factory.mktemp("trip") / "table.csv"
    with path.open("w", encoding=encoding, newline="") as file:
        lines = [
            ("name", "value"),
            *((name, repr(value).replace(".", mark)) for name, value in rows),
        ]
        csv.writer(file, delimiter=delimiter, lineterminator=ending).writerows(lines)
    found = vp.read_table(path, required=["name", "value"])
    try:
        values = found.numbers("value")
    except vp.InputError as error:
        values = (
            vp.read_table(path, required=["name", "value"], decimal=mark).numbers("value")
            if "could be" in str(error)
            else []
        )
    assert list(zip(found.texts("name"), values, strict=True)) == rows


def test_records_with_dates_fit_like_those_with_ages(tmp_path):
    rows = [
        (unit, day, math.sqrt(unit) * day + day**2 % 7)
        for unit in (1, 2)
        for day in (0, 10, 31, 50)
    ]
    expected = vp.fit_gamma_process(*zip(*rows, strict=True))
    dated = [
        [
            unit,
            datetime.date(2020, unit, 1) + datetime.timedelta(day),
            level,
            datetime.date(2020, unit, 1),
        ]
        for unit, day, level in rows
    ]
    path = write(
        tmp_path / "records.xlsx",
        {
            "a": [["Asset", "Date", "Wear (mm)", "Installed"], *dated],
            "b": [["unit", "date", "level"], *(row[:3] for row in dated)],
        },
    )
    first = invoke(
        "fit",
        "degradation",
        path,
        "--json",
        "--sheet",
        "a",
        "--column",
        "unit=Asset",
        "--column",
        "level=Wear",
    )
    second = invoke("fit", "degradation", path, "--json", "--time-unit", "weeks")
    assert strict_json(first.stdout)["result"]["shape_rate"] == pytest.approx(expected.shape_rate)
    assert strict_json(second.stdout)["result"]["shape_rate"] == pytest.approx(
        7 * expected.shape_rate
    )
    assert (complaints(first), "counts as new at its first reading" in second.stderr) == ([], True)


def test_the_command_names_the_flag_that_settles_a_doubt_and_refuses_two_units(tmp_path):
    (tmp_path / "a.csv").write_text("x;value\n1;1,234\n2;1,567\n")
    assert '--decimal ","' in invoke("fit", "field", tmp_path / "a.csv").stderr
    (tmp_path / "b.csv").write_text("X (mm),Y (m),Value\n1,1,1\n")
    refused = invoke("fit", "field", tmp_path / "b.csv")
    assert (refused.returncode, '"Y (m)": it is in m, but' in refused.stderr) == (2, True)
