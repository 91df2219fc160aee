"""Inspection records in long format, sorted into units."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from voiplan._base import checks
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._base.text import counted, some

# Says where some rows are, for a message.
Locator = Callable[[list[int]], str]


def in_arrays(rows: list[int]) -> str:
    return f"level: {'rows' if rows[1:] else 'row'} {some(rows)} (from 0)"


@dataclass(frozen=True)
class Unit:
    # Its rows in the records, by time.
    rows: list[int]
    # The time and the level of each.
    readings: Floats
    # Its level at time zero, where that is known and was not read.
    start: float | None

    @property
    def points(self) -> Floats:
        return (
            self.readings if self.start is None else np.vstack([[0.0, self.start], self.readings])
        )


def units_of(
    unit: Iterable[Any], time: ArrayLike, level: ArrayLike, initial: float | None
) -> list[Unit]:
    names, times, levels = (
        checks.listed("unit", unit),
        checks.array("time", time, checks.NON_NEGATIVE),
        checks.array("level", level),
    )
    if not times.shape == levels.shape == (len(names),):
        raise InputError(
            f"unit, time and level have the shapes ({len(names)},), "
            f"{times.shape} and {levels.shape}; "
            "give one entry in each for every reading"
        )
    groups: dict[Any, list[int]] = {}
    for row in np.lexsort((levels, times)).tolist():
        try:
            if names[row] is None or names[row] != names[row]:
                raise TypeError
            groups.setdefault(names[row], []).append(row)
        except (TypeError, ValueError):
            raise InputError(
                f"unit[{row}]: {checks.brief(names[row])} does not name a unit; "
                "give text or a number"
            ) from None
    return [
        Unit(
            rows, np.column_stack([times[rows], levels[rows]]), initial if times[rows[0]] else None
        )
        for rows in groups.values()
    ]


def check_rises(units: list[Unit], noise: float, resolution: float, locate: Locator) -> None:
    """Refuses the readings that no rising level can explain with this gauge."""
    twice, fallen = [], []
    for unit in units:
        times, levels = unit.points.T
        rows = [unit.rows[0]] * (unit.start is not None) + unit.rows
        highest = list(itertools.accumulate(levels.tolist(), max))
        for step in range(1, len(rows)):
            rise = levels[step] - highest[step - 1]
            if (
                times[step] == times[step - 1]
                and not noise
                and (not resolution or rise >= resolution * (1 - 1e-9))
            ):
                twice.append(rows[step])
            elif rise <= -(resolution * (1 - 1e-9) + 8 * noise):
                fallen.append(rows[step])
    if noise:
        remedy = (
            "that is far more than the noise explains; "
            "correct the records, split a unit that was renewed, "
            "or raise noise"
        )
    elif resolution:
        remedy = "rounding cannot explain that; set noise to the sd of the gauge's error"
    else:
        remedy = "set resolution to the gauge's step, or noise to the sd of its error"
    if twice:
        raise InputError(
            f"{locate(sorted(twice))}: a unit is read twice at one time; remove the repeat, "
            "or set noise to the sd of the gauge's error"
        )
    if fallen:
        fault = "falls" if noise or resolution else "does not rise"
        raise InputError(
            f"{locate(sorted(fallen))}: in {counted(len(fallen), 'reading')} the level {fault}; "
            f"{remedy}"
        )
