"""Today's units in service, from a study's tables."""

import datetime
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from voiplan._base import checks
from voiplan._base.errors import InputError
from voiplan._degradation import times
from voiplan._degradation.due import InService
from voiplan._degradation.times import Moment, Times
from voiplan._files.headers import matches
from voiplan._files.sections import Folder, TableFile
from voiplan._files.table import Table


class Service(NamedTuple):
    # By their group, which is None where no table gives it.
    units: dict[str | None, list[InService]]
    today: datetime.datetime | None
    # In one unit of time.
    days: float


class Entry(NamedTuple):
    """A reading, at an age or on a calendar."""

    time: float
    is_dated: bool
    level: float
    place: str


@dataclass
class Known:
    """What the rows of one unit say."""

    place: str
    age: float | None = None
    installed: float | None = None
    group: str | None = None
    readings: list[Entry] = field(default_factory=list)


def read(folder: Folder, sources: list[TableFile], today: Moment | None) -> Service:
    known: dict[str, Known] = {}
    for source in sources:
        _add(folder, folder.table(source, ["unit"]), known)
    first = next(iter(known.values())).place
    if today is None and any(_has_dates(own) for own in known.values()):
        raise InputError(f"{first}: with dates, give today too, such as today = 2027-03-04")
    if today is None:
        now, days = math.nan, 1.0
    else:
        now = float(times.of_moment(today, None, "today").values[0])
        days = times.days_per_unit("dates", "today")
    units: dict[str | None, list[InService]] = {}
    for name, own in known.items():
        units.setdefault(own.group, []).append(_unit(name, own, now, days))
    return Service(units, None if today is None else times.ORIGIN + datetime.timedelta(now), days)


def _has_dates(own: Known) -> bool:
    return own.installed is not None or any(entry.is_dated for entry in own.readings)


def _add(folder: Folder, table: Table, known: dict[str, Known]) -> None:
    blank = Times(np.full(len(table), math.nan), None)
    ages, levels = blank.values, blank.values
    if "age" in table:
        ages = folder.numbers(table, "age", "time", checks.NON_NEGATIVE, blank=math.nan)
    starts = times.of_column(folder, table, "installed") if "installed" in table else blank
    if not starts.calendar and not np.isnan(starts.values).all():
        raise InputError(f"{table._places([0], 'installed')}: give a date, or else a column age")
    if "level" in table:
        levels = folder.numbers(table, "level", "level", blank=math.nan)
    # Without a column for its time, a reading is that of today.
    clock = times.of_column(folder, table, "time") if _has_time(table) else None
    groups = table._cells(table._index("group")) if "group" in table else [""] * len(table)
    for row, name in enumerate(table.texts("unit")):
        place = f"{table._path}, line {table._lines[row]}"
        own = known.setdefault(name, Known(place))
        own.group = groups[row] or own.group
        if not math.isnan(ages[row]):
            own.age = max(float(ages[row]), own.age or 0.0)
        if not math.isnan(start := float(starts.values[row])):
            own.installed = start if own.installed is None else max(start, own.installed)
        if math.isnan(levels[row]):
            continue
        time = float(ages[row] if clock is None else clock.values[row])
        if clock is not None and math.isnan(time):
            raise InputError(f"{place}: the reading has no time; give its date or the age then")
        is_dated = bool(clock and clock.calendar)
        own.readings.append(Entry(time, is_dated, float(levels[row]), place))


def _has_time(table: Table) -> bool:
    """Here, age is not another word for the time of a reading."""
    if "time" in table._options.columns:
        return True
    others = [
        index for index in matches(table._header, "time") if index != table._chosen.get("age")
    ]
    others += [index for word in ("read at", "last read") for index in matches(table._header, word)]
    if others:
        table._chosen["time"] = others[0]
    return bool(others)


def _unit(name: str, own: Known, today: float, days: float) -> InService:
    if own.installed is not None:
        age = (today - own.installed) / days
    elif own.age is not None:
        age = own.age
    else:
        raise InputError(f"{own.place}: {name} has no age; give a column age, or one installed")
    if age < 0:
        raise InputError(f"{own.place}: {name} is installed after today; correct one of the dates")
    history = []
    for time, is_dated, level, place in own.readings:
        then = age - (today - time) / days if is_dated else age if math.isnan(time) else time
        # A date stands for its whole day.
        if then > age + (1 / days if is_dated else 0):
            raise InputError(
                f"{place}: this reading is later than today; bring "
                f"{'today' if is_dated else f'the age of {name}'} up to date"
            )
        # Those of an earlier life say nothing of this one.
        if then > -1e-9 * age or then == 0:
            history.append([min(max(then, 0.0), age), level])
    return InService(name, age, sorted(history))
