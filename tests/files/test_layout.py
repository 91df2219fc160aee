"""Headers, footers and all else that surrounds a table's rows."""

import pytest
import voiplan as vp

ROWS = "50,50,18.1\n250,150,19.4\n1150,70,17.8\n"
CLEAN = "x,y,thickness\n" + ROWS
NAMED = "point,x,y,thickness\na,50,50,18.1\nb,250,150,19.4\nc,1150,70,17.8\n"
EXPECTED = [(50, 50, 18.1), (250, 150, 19.4), (1150, 70, 17.8)]
SPACED = ROWS.replace(",", " ")
# For each layout, the file and what its account must say.
LAYOUTS = {
    "units row": ("x,y,thickness\nmm,mm,in\n" + ROWS, 'value from "thickness (in)"'),
    "units in brackets": ("x,y,thickness\n[mm],[mm],(mm)\n" + ROWS, "lines 1 to 2 as the header"),
    "one unit": ("x,y,thickness\n,-,mm\n" + ROWS, '"thickness (mm)"'),
    "labelled units": (NAMED.replace("\n", "\nUnits:,mm,mm,mm\n", 1), '"x (mm)"'),
    "units above": ("m,m,mm\n" + CLEAN, '"y (m)"'),
    "two rows": ("Position,,Thickness\nx,y,\n" + ROWS, 'x from "Position > x"'),
    "two rows with a unit": ("Position (m),,Thickness\nx,y,\n" + ROWS, '"Position > y (m)"'),
    "groups above": (
        "Position (m),,Wall (in)\nx,y,value\n" + ROWS,
        '"y (m)", value from "value (in)"',
    ),
    "three rows": ("Position,,Thickness\nx,y,\nm,m,mm\n" + ROWS, '"Thickness (mm)"'),
    "suffixes": ("x_mm,Y mm,thickness/mm\n" + ROWS, 'y from "Y mm"'),
    "long names": ("X position,Y-coordinate,Wall thickness in mm\n" + ROWS, 'x from "X position"'),
    "title block": ("Client,ACME\nNominal,20\n\n" + CLEAN, "lines 1 to 2, above the header"),
    "long settings": ("".join(f"Key {i}=1\n" for i in range(120)) + CLEAN, "lines 1 to 120"),
    "total": (NAMED + "Total,1450,270,55.3\n", 'line 5, a summary: "Total"'),
    "total in another language": (NAMED + "Summe:,1450,270,55.3\n", "a summary"),
    "rounded mean": (NAMED + "Average,483,90,18.4\n", "a summary"),
    "minima": (NAMED + "Min,50,50,17.8\nMax,1150,150,19.4\n", "lines 5 to 6, a summary"),
    "minimum alone": (NAMED + "Minimum thickness,,,17.8\n", "a summary"),
    "summary in a column of numbers": (CLEAN + "Mean,90,18.43\n", "a summary"),
    "subtotal": (NAMED.replace("c,", "Subtotal north,300,200,37.5\nc,"), "line 4, a summary"),
    "footer": (CLEAN + "Inspector,J. Smith\nDate,2024-03-01\n", "lines 5 to 6, a footer"),
    "footer with a number": (CLEAN + "\nNominal,20\n", "a footer"),
    "footer of prose": (
        NAMED + "Read with couplant, at 20 C, by day, and so on, and on\n",
        "line 5",
    ),
    "comments": ("# gauge 7\n" + CLEAN.replace("250", "# new probe\n250"), "line 4, a comment"),
    "spaces": ("x y thickness\n" + SPACED, "3 rows"),
    "spaces and commas": ("x y thickness\n" + SPACED.replace(".", ","), "3 rows"),
    "spaces and units": ("x (mm) y (mm) thickness (mm)\n" + SPACED, '"y (mm)"'),
    "spaces and tabs": (" x\t y  value\n" + SPACED.replace(" ", " \t"), "3 rows"),
    "aligned": ("x   y   Wall thickness\n" + ROWS.replace(",", "   "), '"Wall thickness"'),
    "from NumPy": ("# x y value\n" + SPACED, "3 rows"),
    "spaces under a title": ("Tank 3, north side\nx y value\n" + SPACED, "above the header"),
    "not read": (CLEAN + "0,0,no access\n1,0,N/A\n2,0,-\n3,0,\n", 'lines 5 to 8: 1 "no access"'),
    "extra column": (NAMED, 'did not use the column "point"'),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_gives_the_clean_readings_and_says_what_it_did(readings, layout):
    content, said = LAYOUTS[layout]
    found = readings(content)
    assert found == EXPECTED
    assert said in found.notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "\nCourse 2\n" + CLEAN, 'line 7: a second table.*range = "A1:C4"'),
        (CLEAN + "Course 2\n" + ROWS, "line 5: 'Course 2' stands alone.*range"),
        ("x,y,value,,x,y,value\n1,2,3,,4,5,6\n", 'could each be .*; say which with range = "A:D"'),
        ("x,y,Thickness,\n,,min,max\n1,2,3,4\n", "'Thickness > min', 'Thickness > max' could each"),
        (CLEAN + "1O0,50,18\n", "line 5.*'1O0' is not a number"),
        (CLEAN + "north,50,18\n", "line 5.*'north' is not a number"),
        (CLEAN + "100,50,thin\n", 'line 5.*missing = "thin"'),
        (NAMED + "d,,,18\n", "line 5.*empty"),
        ("x y value\n1 2 3\n4 5\n6 7 8\n", "line 3: it has 2 cells.*which is empty"),
        ("x,y,value\n1,2,ND\n", "no readings"),
    ],
)
def test_a_doubtful_layout_is_refused(readings, content, message):
    with pytest.raises(vp.InputError, match=message):
        readings(content)


@pytest.mark.parametrize(
    ("content", "message", "count"),
    [
        (NAMED + "Total,10,20,18\n", r"line 5: 'Total' looks like a summary.*skip = \[5\]", 4),
        (NAMED + "Max,1150,70,18\n", "'Max' looks like a summary", 4),
        (CLEAN + "10,10,20\n1460,280,75.3\n", r"line 6: its numbers are the sums.*skip = \[6\]", 5),
        (CLEAN + CLEAN, "line 5: the header stands again", 6),
        (CLEAN + "1,1,-9999\n", "line 5.*missing = -9999", 4),
    ],
)
def test_a_doubtful_row_is_kept_with_a_warning(readings, content, message, count):
    with pytest.warns(UserWarning, match=message):
        assert len(readings(content)) == count


@pytest.mark.parametrize(
    "content",
    [
        "name,from,to\nm,s,in\nh,in,t\n",
        "name,from,to\nl1,a,b\nDate line,b,c\n",
        "name,price\nvalve,3\npump,5\nMin flow valve,3\n",
        "name,price\nvalve,3\npump,5\nTotal station,9\n",
        "name,price\nvalve,3\npump,5\nSource pump,9\n",
        "name,price\n#1,3\n#2,5\n",
        "name,price,sd\nm,-,-\npump,5,1\n",
        "name\nmain pump\nvalve A\n",
        "name\npump 1 2\npump 3 4\n",
    ],
)
def test_rows_that_only_look_like_units_or_summaries_stay(read, content):
    names = [line.split(",")[0] for line in content.splitlines()[1:]]
    assert read(content, required=["name"]).texts("name") == names


def test_a_title_block_is_not_the_header(read):
    table = read("Name,Station 4\n\nname,failure,price\npump,0.1,5\n", required=["name"])
    assert table.texts("name") == ["pump"]


def test_with_nothing_required_spaces_and_units_are_still_found(read):
    table = read("t level\nh mm\n1 2.5\n2 3.5\n")
    assert (table.names, table.numbers("level").tolist()) == (("t (h)", "level (mm)"), [2.5, 3.5])


@pytest.mark.parametrize("numbers", [(1, 2, 3), (101, 102, 104)])
def test_a_running_number_is_not_the_reading(readings, numbers):
    rows = "".join(f"{n},{row}\n" for n, row in zip(numbers, ROWS.split(), strict=True))
    assert readings("Reading,x,y,Thickness\n" + rows) == EXPECTED
    with pytest.warns(UserWarning, match="running number, so 'Wall .mm.' is taken.*columns"):
        assert readings("Reading,x,y,Wall (mm)\n" + rows) == EXPECTED
    with pytest.warns(UserWarning, match='may be a running number.*value = "Result"'):
        assert readings("Reading,x,y,Result\n" + rows)[0][2] == numbers[0]
    with pytest.raises(vp.InputError, match="could each be 'value'"):
        readings("Reading,x,y,Wall (mm),Nominal (mm)\n" + rows.replace("\n", ",20\n"))
    assert readings("Reading,x,y,Result\n" + rows, columns={"value": "Result"}) == EXPECTED
