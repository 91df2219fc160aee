"""Times, which are plain numbers or dates. A date becomes a number of years, such as 2027.25."""

import datetime
import math
from typing import Any, NamedTuple

import numpy as np

from voiplan._base import checks
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._base.text import Cell, Position, shown
from voiplan._base.units import unit, with_unit

Time = float | datetime.date | np.datetime64
EPOCH, DAYS = datetime.date(1970, 1, 1), 365.25


def years(day: datetime.date) -> float:
    """The time of day does not count."""
    return EPOCH.year + (day.toordinal() - EPOCH.toordinal()) / DAYS


def _day(time: float) -> int:
    return math.floor((time - EPOCH.year) * DAYS + 1e-6)


def as_numbers(name: str, value: Any) -> tuple[Floats, bool]:
    """The times, with NaN for a missing one, and whether they were dates."""
    try:
        given = np.asarray(value)
    except ValueError:
        return checks.floats(name, value), False
    if given.dtype.kind == "M":
        days = given.astype("datetime64[D]")
        return np.where(np.isnat(days), np.nan, EPOCH.year + days.astype(np.int64) / DAYS), True
    entries = given.ravel().tolist() if given.dtype.kind == "O" else []
    if not any(isinstance(entry, datetime.date) for entry in entries):
        return checks.floats(name, value), False
    # A missing date, as pandas has it, differs from itself.
    entries = [None if entry != entry else entry for entry in entries]
    if odd := [each for each in entries if not isinstance(each, datetime.date | None)]:
        raise InputError(f"{name}: {checks.brief(odd[0])} stands among dates; make it a date too")
    found = [math.nan if entry is None else years(entry) for entry in entries]
    return np.array(found).reshape(given.shape), True


class Clock(NamedTuple):
    """How a wall's times are taken and shown."""

    is_dated: bool = False

    def times(self, name: str, value: Any) -> Floats:
        found, is_dated = as_numbers(name, value)
        if is_dated and not self.is_dated:
            raise InputError(f"{name}: the wall's times are numbers; give a number here too")
        return checks.array(name, found)

    def time(self, name: str, value: Any) -> float:
        return checks.number(name, self.times(name, value))

    def date(self, time: float) -> str | None:
        """Such as "2027-04-01", if the wall has dates and this is one."""
        if not self.is_dated or not 2 < time < 9999:
            return None
        return (EPOCH + datetime.timedelta(_day(time))).isoformat()

    def day_of(self, time: float) -> float:
        """The start of the time's day, if the wall has dates."""
        if not self.is_dated or math.isinf(time):
            return time
        return EPOCH.year + _day(time) / DAYS

    def cell(self, time: float) -> Cell:
        return "never" if math.isinf(time) else self.date(time) or Position(float(f"{time:.6g}"))

    def text(self, time: float) -> str:
        """Such as "2027-04-01" or "6 years"."""
        cell = self.cell(time)
        return cell if isinstance(cell, str) else with_unit(shown(cell), "time")

    def on(self, time: float) -> str:
        """Such as "on 2027-04-01" or "at time 6"."""
        return f"{'on' if self.is_dated else 'at' if unit('time') else 'at time'} {self.text(time)}"
