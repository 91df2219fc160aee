"""Choosing cells and rows, binning, and options that match nothing."""

import datetime
import statistics
from collections import defaultdict

import pytest
import voiplan as vp
from hypothesis import given
from hypothesis import strategies as st
from voiplan._base.caveats import collecting

SURVEYS = """course,date,status,x,y,value
1,04.03.2021,ok,0,0,1
2.0,04.03.2021,Rejected,100,0,2
2,15.06.2023,ok,200,0,3
03,15.06.2023,,300,0,4
"""
GRID = ",0,100\n0,1,2\n50,3,4\n"


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({"filter": {"course": 2}}, [2, 3]),
        ({"filter": {"course": ["1", "03"]}}, [1, 4]),
        ({"filter": {"Status": "OK", "course": 2}}, [3]),
        ({"filter": {"status": {"not": "rejected"}}}, [1, 3, 4]),
        ({"filter": {"x": {"min": 100, "max": 200}}}, [2, 3]),
        ({"filter": {"date": datetime.date(2023, 6, 15)}}, [3, 4]),
        ({"filter": {"date": {"max": "2022-01-01"}}}, [1, 2]),
        ({"skip": [2, 4]}, [2, 4]),
        ({"range": "1:3"}, [1, 2]),
        ({"range": "$D$1:$F$4"}, [1, 2, 3]),
        ({"fill_down": "status", "filter": {"status": "ok"}}, [1, 3, 4]),
    ],
)
def test_options_choose_the_rows(readings, options, values):
    assert [value for *_, value in readings(SURVEYS, **options)] == values


def test_a_filter_serves_a_grid_too_and_is_in_the_account(readings):
    found = readings(GRID, filter={"y": {"min": 10}})
    assert (found, "kept 2 of 4" in found.notes) == ([(0, 50, 3), (100, 50, 4)], True)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (SURVEYS, {"columns": {"thickness": "value"}}, "columns matches nothing.*'thickness'"),
        (SURVEYS, {"columns": {"z": "height"}}, "no column 'height'"),
        ("x,y,Wall\n1,2,3\n", {"columns": {"Wall": "value"}}, "our name comes first"),
        (SURVEYS, {"filter": {"ring": 1}}, "no column 'ring'"),
        (SURVEYS, {"filter": {"course": [1, 7]}}, "filter matches nothing.*never 7"),
        (SURVEYS, {"filter": {"status": {"not": "rejectd"}}}, "never 'rejectd'"),
        (SURVEYS, {"filter": {"course": 1, "x": 100}}, "no row passes"),
        (SURVEYS, {"filter": {"x": {"min": "far"}}}, "not a number or a date"),
        (SURVEYS, {"skip": 9}, "skip matches nothing"),
        (SURVEYS, {"range": "H1:K9"}, "range matches nothing"),
        (SURVEYS, {"range": "F9:A1"}, "not a range of cells"),
        (SURVEYS, {"missing": -999}, "missing matches nothing"),
        (SURVEYS, {"fill_down": "course"}, "fill_down matches nothing"),
        (SURVEYS, {"units": {"depth": "mm"}}, "no column 'depth'"),
        (SURVEYS, {"pitch": 10}, "pitch matches nothing"),
        (SURVEYS, {"origin": 10}, "origin matches nothing"),
        (SURVEYS, {"diameter": 10}, "diameter matches nothing"),
        (SURVEYS, {"bin_size": 10}, "say what stands for each bin"),
        (SURVEYS, {"sheet": "a"}, "has no sheets"),
        (GRID, {"pitch": 10}, "pitch matches nothing"),
        (GRID, {"columns": {"value": "Wall"}}, "columns matches nothing"),
    ],
)
def test_an_option_that_matches_nothing_is_an_error(readings, content, options, message):
    with pytest.raises(vp.InputError, match=message):
        readings(content, **options)


@given(
    st.lists(st.tuples(st.integers(-30, 30), st.integers(-9, 9), st.integers(-99, 99)), min_size=1),
    st.sampled_from([min, max, statistics.median, statistics.mean]),
)
def test_bins_agree_with_plain_python(tmp_path_factory, rows, statistic):
    path = tmp_path_factory.mktemp("bins") / "scan.csv"
    path.write_text("x,y,value\n0,0,ND\n" + "".join(f"{x / 10},{y},{v}\n" for x, y, v in rows))
    groups = defaultdict(list)
    for x, y, value in rows:
        groups[(x // 3 + 0.5) * 0.3, (y // 4 + 0.5) * 4].append(value)
    with collecting(silent=True):
        table = vp.read_table(path, bin=statistic.__name__, bin_size=[0.3, 4])
    found = list(zip(*(table.numbers(name) for name in ("x", "y", "value")), strict=True))
    assert found == [pytest.approx((*key, statistic(groups[key]))) for key in sorted(groups)]
