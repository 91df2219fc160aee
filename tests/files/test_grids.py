"""Grids by position, letter and clock, and scanners' exports."""

import math

import pytest
import voiplan as vp
from voiplan._base.units import Units, using

BODY = "0,19.8,19.6,19.7\n50,19.1,19.0,18.2\n"
HEAD = "y \\ x,0,100,200\n"
GRID = HEAD + BODY
VALUES = "19.8,19.6,19.7\n19.1,19.0,18.2\n"
EXPECTED = [
    (0, 0, 19.8),
    (100, 0, 19.6),
    (200, 0, 19.7),
    (0, 50, 19.1),
    (100, 50, 19),
    (200, 50, 18.2),
]
SETTINGS = "ScanStart (mm)=0\nScan Resol. (mm)=100\nIndexStart (mm)=0.0\nIndex Resol. (mm)=50\n"
PITCH = {"pitch": [100, 50]}
GRIDS = {
    "footer": (GRID + "Min,19.1,19.0,18.2\nInspector,J. Smith\n", {}, 'line 4, a summary: "Min"'),
    "footer with a number": (GRID + "Nominal,20\n", {}, '"Nominal"'),
    "summary under the header": (HEAD + "Previous min,19.9,19.5,19.2\n" + BODY, {}, "line 2"),
    "summary above the header": ("Previous min,19.1,19.5,19.9\n" + GRID, {}, "above the grid"),
    "numbers above the header": ("Gain,41,42,43\n" + GRID, {}, "above the grid"),
    "summary columns": (
        "y \\ x,0,100,200,Min,Remarks\n0,19.8,19.6,19.7,19.6,ok\n50,19.1,19.0,18.2,18.2,\n",
        {},
        'beside the grid: "Min", "Remarks"',
    ),
    "labels at the side": (
        "Band,y \\ x,0,100,200\ntop,0,19.8,19.6,19.7\nlow,50,19.1,19.0,18.2\n",
        {},
        'beside the grid: "Band"',
    ),
    "units in the positions": (",0 mm,100 mm,200 mm\n" + BODY, {}, 'x from "x (mm)"'),
    "a row that was not read": (GRID + "100,ND,no access,\n", {}, '1 "ND", 1 "no access", 1 empty'),
    "spaces": (GRID.replace(",", " "), {}, "a grid of 3 by 2 with x across"),
    "spaces and no corner": (("  0,100,200\n" + BODY).replace(",", "  "), {}, "6 readings"),
    "settings": (
        "Gauge=A\nVelocity (m/s)=5900\n" * 40 + ("mm,0.0,100.0,200.0\n" + BODY).replace(",", "\t"),
        {},
        '"y (mm)"',
    ),
    "settings and no positions": (
        SETTINGS + "\n" + VALUES.replace(",", "\t"),
        {},
        "settings of scan",
    ),
    "letters across": (",A,B,C\n1,19.8,19.6,19.7\n2,19.1,19.0,18.2\n", PITCH, "pitch of 100"),
    "letters down": ("Row,1,2,3\nA,19.8,19.6,19.7\nB,19.1,19.0,18.2\n", PITCH, "pitch of 50"),
    "letters and positions": (",A,B,C\n" + BODY, {"pitch": 100}, "placed x"),
    "numbered labels": (",C1,C2,C3\nR1,19.8,19.6,19.7\nR2,19.1,19.0,18.2\n", PITCH, "placed y"),
    "counts": (",1,2,3\n1,19.8,19.6,19.7\n2,19.1,19.0,18.2\n", PITCH, "placed y"),
    "readings alone": ("Tank 3\n" + VALUES, PITCH, "above the grid"),
    "the second of two": (f"1\n{HEAD}0,1,2,3\n\n2\n{GRID}", {"range": "A6:D8"}, "cells A6:D8"),
}


@pytest.mark.parametrize("form", GRIDS)
def test_a_grid_gives_its_readings_and_says_what_it_left_out(readings, form):
    content, options, said = GRIDS[form]
    found = readings(content, **options)
    assert found == EXPECTED
    assert said in found.notes


@pytest.mark.parametrize("corner", ["y \\ x", "", "Distance"])
@pytest.mark.parametrize("slip", ["", "n/a", "#DIV/0!", "about 0", "O"])
def test_readings_under_a_mistyped_position_are_not_taken_for_positions(readings, corner, slip):
    content = f"{corner},{slip},100,200,300\n0,19.1,2,3,4\n50,19.5,2,3,4\n90,18.5,2,3,4\n"
    with pytest.raises(vp.InputError, match="column 2 has no position"):
        readings(content)


def test_a_running_number_beside_the_positions_is_left_out(readings):
    found = readings("No,Distance,0,100,200\n1,0,19.8,19.6,19.7\n2,50,19.1,19.0,18.2\n")
    assert found == EXPECTED


def test_labels_count_from_a_and_the_origin(readings):
    found = readings(",C,E\n2,1,2\n", pitch=10, origin=[5, 100], grid="x down")
    assert found == [(15, 120, 1), (15, 140, 2)]


@pytest.mark.parametrize(
    "head",
    [
        "Distance,12:00,3:00,6:00,9:00",
        "Distance,12:00:00,03:00:00,06:00:00,09:00:00",
        "Distance (mm) \\ o'clock,12,3,6,9",
        "Distance (mm),12 o'clock,3 o'clock,6 o'clock,9 o'clock",
        "mm,0°,90°,180°,270°",
        "x \\ angle,0,90,180,270",
        ",N,E,S,W",
    ],
)
def test_clock_positions_and_angles_lie_around_a_shell(readings, head):
    content = f"{head}\n500,1,2,3,4\n"
    found = readings(content, diameter=400 / math.pi)
    assert found == [(500, pytest.approx(100 * i), i + 1) for i in range(4)]
    with pytest.raises(vp.InputError, match=r"around a shell.*diameter"):
        readings(content)


@pytest.mark.parametrize(
    "content",
    [
        ",500,600\n12:00,1,\n4:30,2,\n",
        "x,clock,value\n500,12:00,1\n500,4:30,2\n",
        "x,Clock position,value\n500,12,1\n500,4.5,2\n",
        "x (mm),y (deg),value\n500,360,1\n500,135,2\n",
    ],
)
def test_they_may_run_down_a_grid_or_stand_in_a_column(readings, content):
    assert readings(content, diameter=360 / math.pi) == [(500, 0, 1), (500, pytest.approx(135), 2)]


def test_each_side_of_a_corner_has_its_unit(readings):
    with using(Units(length="mm", level="mm")):
        assert readings("y (m) \\ x (cm),1,3\n2,7,8\n") == [(10, 2000, 7), (30, 2000, 8)]
        assert readings("Thickness (in),1,3\n2,1,2\n") == [(1, 2, 25.4), (3, 2, 50.8)]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (",A,B\n1,5,6\n", {}, 'line 1: this is a grid with labels \\("A", "B"\\).*pitch'),
        (",A,B\n1,5,6\n2,7,8\n", {"grid": "x across"}, "grid with labels"),
        (",1,2\nA,5,6\nB,7,8\n", {}, "grid with labels"),
        (VALUES, {}, "grid of readings alone.*pitch"),
        (f"Course 1\n{GRID}\nCourse 2\n{GRID}", {}, 'second grid.*range = "A2:D4"'),
        (f",0,100,200\n{BODY},0,100,200\n100,1,2,3\n", {}, 'second grid.*range = "A1:D3"'),
        (GRID + BODY, {}, 'line 4: a position in y stands twice.*range = "A1:D3"'),
        ("y\\x,0,1,,y\\x,0,1\n0,5,6,,0,7,8\n", {}, 'range = "A1:[CD]2"'),
        (GRID + "Weld,1,2,3\n", {}, r"'Weld' is not a position.*skip = \[4\]"),
        (GRID + ",1,2,3\n", {}, "line 4"),
        (",0,1O0,200,300\n0,1,2,3,4\n", {}, "column 3 has no position"),
        (SETTINGS + "ScanQty (sample)=4\n" + VALUES, {}, "settings give 4 positions of scan"),
        (VALUES + "\n" + VALUES, PITCH, "empty line"),
        ("x \\ clock,12,30\n0,1,2\n", {"diameter": 1}, "a clock runs from 0 to 12"),
        ("point,x,Wall\nP1,1,2\nP2,3,4\n", {}, "no column 'value'"),
        ("ID,X,Y,Z\n1,5,6,7\n2,6,7,8\n", {}, "no column 'value'"),
        ("No,East,North,Wall\n1,5,6,7\n2,6,7,8\n", {}, "no column 'x'"),
        ("Point,East,North,Wall\nweld,5,6,7\n2,6,7,8\n3,1,1,1\n", {}, "no column 'x'"),
    ],
)
def test_a_doubtful_grid_is_refused_by_its_cause(readings, content, options, message):
    with pytest.raises(vp.InputError, match=message):
        readings(content, **options)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (",1,2\n1,5,6\n2,7,8\n", {}, "only count the rows and columns.*pitch"),
        (",12,3,6,9\n0,1,2,3,4\n", {"diameter": 10}, "taken for clock positions"),
        ("x,0,100\n0,1,2\n", {}, 'corner says only.*grid = "x down"'),
        (HEAD + "Baseline,20,21,19\n" + BODY, {}, "line 2: 'Baseline' is not a position"),
        (",0,100,Weld\n0,1,2,3\n", {}, "'Weld' is not a position, so the numbers under it"),
        (",G,H,J\n1,1,2,3\n", {"pitch": 1}, "the letters skip I"),
    ],
)
def test_a_guess_about_a_grid_is_a_warning(readings, content, options, message):
    with pytest.warns(UserWarning, match=message):
        readings(content, **options)
