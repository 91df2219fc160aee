"""A grid's positions: lengths, labels at a pitch, or clock positions and angles around a shell."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from voiplan._base import checks
from voiplan._base import units as stated
from voiplan._base.caveats import warn
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._files import numbers, units, words
from voiplan._files.column import Column
from voiplan._files.headers import fold, name_and_unit, quoted
from voiplan._files.options import Source, column_number

COMPASS = {name: 45.0 * i for i, name in enumerate(["N", "NE", "E", "SE", "S", "SW", "W", "NW"])}
_NUMBERED = re.compile(r"([^\W\d_]{1,10})[-_ .#]{0,2}([0-9]{1,5})")


class Axis(NamedTuple):
    positions: Floats
    unit: str | None

    @property
    def is_around(self) -> bool:
        return is_around(self.unit)


def is_around(unit: str | None) -> bool:
    """3:00 reads as a duration, and so is in hours."""
    return units.kind(unit) in ("angle", "clock") or units.factor(unit or "", "h") == 1


def arcs(angles: Floats, unit: str, diameter: float) -> Floats:
    """The distances around a shell, from 12 o'clock or 0 degrees."""
    degrees = angles * (units.factor(unit, "deg") or 30.0)
    return np.asarray(degrees % 360 * (math.pi * diameter / 360))


def form(cell: str) -> str | None:
    """What sort of position a cell could be: "number", "letter", or the word in a label like R1."""
    if numbers.is_number(cell):
        return "number"
    if re.fullmatch(r"[A-Z]{1,2}|[a-z]", cell) and cell != "SD":
        return "letter"
    numbered = _NUMBERED.fullmatch(cell)
    return f"{numbered[1].casefold()} 1" if numbered and not words.statistic(numbered[1]) else None


def unit_in(text: str) -> str | None:
    """That of one side of a corner, such as "Distance (mm)", "o'clock" or "mm"."""
    unit = name_and_unit(text)[1]
    if units.known(unit):
        return unit
    if re.search(r"clock|\buhr", fold(text)):
        return "o'clock"
    if re.search(r"\b(angle|azimuth|degrees?|deg)\b", fold(text)):
        return "deg"
    return text if units.kind(text.strip("()[]")) == "length" else unit


def _steps(cells: list[str], place: Callable[[int], str]) -> Floats:
    """How many pitches each label lies from A, or from 1."""
    if form(cells[0]) != "letter":
        counts = np.array([int(re.sub(r"\D", "", cell)) for cell in cells], np.float64)
        return counts - min(1, counts.min())
    steps = np.array([column_number(cell) for cell in cells], np.float64)
    gaps = {
        chr(65 + int(step)) for step in set(range(int(steps.min()), int(steps.max()))) - set(steps)
    }
    if gaps and gaps <= {"I", "O"}:
        warn(
            f"{place(0)}: the letters skip {' and '.join(sorted(gaps))}, "
            "which is taken to leave no "
            f"gap; if it does, add it to the grid, with no readings"
        )
        steps -= sum(steps > ord(letter) - 65 for letter in gaps)
    return steps


def counts_up(cells: list[str]) -> bool:
    """Whether these are whole numbers in steps of one, like those of rows."""
    if not all(cell.isdecimal() and len(cell) < 6 for cell in cells):
        return False
    return set(np.diff([int(cell) for cell in cells])) in ({1}, {-1}, set())


def is_labelled(cells: list[str]) -> bool:
    return form(cells[0]) != "number" and not is_compass(cells)


def is_compass(cells: list[str]) -> bool:
    return len(cells) > 2 and set(cells) <= COMPASS.keys()


def at_pitch(source: Source, name: str, steps: Floats) -> Axis:
    pitch, origin = source.options.pitch, source.options.origin or (0.0,)
    which = 0 if name == "x" else -1
    source.note(f"placed {name} at a pitch of {pitch[which]:g}, from {origin[which]:g}")
    return Axis(origin[which] + steps * pitch[which], stated.unit("length") or None)


def read_axis(column: Column, name: str, *, is_counted: bool) -> Axis:
    """The positions in a grid's first row or column. If it `is_counted`, they are labels."""
    source, cells = column.source, column.cells
    if is_compass(cells):
        return Axis(np.array([COMPASS[cell] for cell in cells]), "deg")
    if is_counted:
        if not source.options.pitch:
            raise InputError(
                f"{column.place(0)}: this is a grid with labels ({quoted(cells, 4)}) in place of "
                "positions; give the distance between its lines, such as pitch = 100"
            )
        return at_pitch(source, name, _steps(cells, column.place))
    unit = column.unit
    if unit is not None and units.factor(unit, "h") == 1:
        unit = "o'clock"
    positions = column.numbers(checks.FINITE, None)
    is_dial = len(cells) > 2 and positions[0] == 12 and positions[1] > 0
    if is_dial and not unit and (np.diff([*positions[1:], 12]) > 0).all():
        unit = "o'clock"
        warn(
            f"{column.place(0)}: {quoted(cells, 4)} are taken for clock positions; "
            f'if they are lengths, give their unit, such as units = {{ {name} = "mm" }}'
        )
    if units.kind(unit) == "clock" and not ((positions >= 0) & (positions < 13)).all():
        raise InputError(f"{column.place(int(positions.argmax()))}: a clock runs from 0 to 12")
    return Axis(positions, unit)
