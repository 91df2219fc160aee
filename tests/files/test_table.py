import pytest
import voiplan as vp
from voiplan._files.reader import read_table


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "cells.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **{"required": ["name", "value"]} | options)

    return read


CLEAN = "name,value\n007,1234.5\nSüd-1,-0.25\n"
FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": "name;value\n007;1.234,5\nSüd-1;-0,25\n",
    "quoted decimal commas": 'name,value\n007,"1234,5"\nSüd-1,"-0,25"\n',
    "thousands": 'name,value\n007,"1,234.5"\nSüd-1,-.25\n',
    "typography": "name;value\n007;1\u202f234,5\nSüd-1;\u22120,25\n",
    "spaces": " name , value \n 007 ,\u00a01234.5\nSüd-1, -0.25 \n",
    "title": "Survey, March 2021\n\n" + CLEAN,
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows and columns": ",,,\n,name,,value\n,007,,1234.5\n,,,\n\n,Süd-1,,-0.25\n",
    "headers": 'VALUE (mm),Note,Name\n1234.5,"a, b\nc",007\n-0.25,,Süd-1\n',
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, form):
    table = read(FORMS[form])
    assert (table.texts("name"), table.numbers("value").tolist()) == (
        ["007", "Süd-1"],
        [1234.5, -0.25],
    )


def test_a_lone_column_may_have_decimal_commas(read):
    assert read("value\n1,5\n2,25\n", required=["value"]).numbers("value").tolist() == [1.5, 2.25]


@pytest.mark.parametrize(
    ("content", "option", "value"),
    [
        ("name;value\na;1,234\n", {"decimal": ","}, 1.234),
        ("name;value\na;1,234\n", {"decimal": "."}, 1234),
        ("name;value;other\na;1.234;0,5\n", {}, 1234),
        ("name,value\na,1.234\n", {}, 1.234),
        ("name,Wall (mm)\na,3\n", {"columns": {"value": "wall"}}, 3),
    ],
)
def test_an_option_or_the_rest_of_the_file_settles_a_doubt(read, content, option, value):
    assert read(content, **option).numbers("value").tolist() == [value]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name;value\n\na;1,234\n", r'line 3, column "value": 1,234 could be .* decimal = '),
        ("name;value\na;1.234\n", "could be"),
        ("name;value\na;1,5\nb;1.5\n", "line 3.*one mark"),
        ("name,value\na,\n", "line 2.*empty"),
        ("name,value\na,nan\n", "'nan' is not a number"),
        ("name,value\na,1_0\n", "not a number"),
        ("name,value\na,1e999\n", "finite"),
        ("name,value\na,1\nb,1,5\nc,2\n", "line 3: it has 3 cells"),
        ("name,value\na,1,5\nb,2,5\n", "line 2: it has 3 cells"),
        ('name,value\n"a,1\nb,2\n', "line 2.*quotes"),
        ("name,value (mm),value (in)\na,1,2\n", "could each be 'value'"),
        ("name,wall\na,1\n", "no column 'value' .* columns = "),
        ("name,value\n", "no rows"),
        ("", "empty"),
        (b"name,value\n\x81\x00\x8d", "not text"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_place(read, content, message):
    with pytest.raises(vp.InputError, match=f"cells.csv.*{message}"):
        read(content).numbers("value")
