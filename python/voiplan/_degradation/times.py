"""A table's times, which may be ages, dates or calendar years."""

import datetime
import re
from typing import NamedTuple

import numpy as np

from voiplan._base import checks
from voiplan._base import units as stated
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._files import dates, units
from voiplan._files.headers import fold
from voiplan._files.sections import Folder
from voiplan._files.table import Table

DAYS = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
# Calendar times count from here.
ORIGIN = datetime.datetime(2000, 1, 1)
YEAR = re.compile(r"(19[3-9]|20\d)\d([.,]\d+)?")

Moment = str | float | datetime.date


class Times(NamedTuple):
    """On a calendar they are days from `ORIGIN`, and otherwise in the study's unit of time."""

    values: Floats
    # "dates" or "years"; or None for plain numbers.
    calendar: str | None


def days_per_unit(calendar: str, place: str) -> float:
    """Unless the study states one, the unit of time is that of the calendar: a day or a year."""
    word = stated.unit("time") or ("years" if calendar == "years" else "days")
    days = DAYS.get(word) or units.factor(word, "days")
    if not days:
        raise InputError(
            f"{place}: {calendar} cannot be converted to {word}, the time_unit; give ages in "
            f"{word}, or set time_unit to one of {', '.join(DAYS)}"
        )
    return days


def of_moments(moments: list[datetime.datetime]) -> Times:
    return Times(np.array([(each - ORIGIN) / datetime.timedelta(1) for each in moments]), "dates")


def of_years(years: Floats) -> Times:
    return Times((years - ORIGIN.year) * DAYS["years"], "years")


def of_texts(texts: list[str], order: str | None, place: str) -> Times:
    """Dates or years that stand in headers, or in a study."""
    if all(map(YEAR.fullmatch, texts)):
        return of_years(np.array([float(text.replace(",", ".")) for text in texts]))
    return of_moments(dates.parse_all(texts, order, lambda _: place))


def of_moment(moment: Moment, order: str | None, place: str) -> Times:
    return of_texts([str(moment)], order, place)


def of_column(folder: Folder, table: Table, name: str) -> Times:
    """An empty cell is NaN."""
    index = table._index(name)
    column, header = table._column(index), fold(table._header[index]).split()
    cells = table._cells(index)
    filled = [row for row, cell in enumerate(cells) if not column.is_unread(cell)]
    is_named_age = bool({"age", "hours", "cycles"} & {*header})
    could_be_years = not is_named_age and units.factor(column.unit or "years", "years") == 1
    if filled and could_be_years and all(YEAR.fullmatch(cells[row]) for row in filled):
        table._note(f'took the numbers in "{table._header[index]}" for calendar years')
        return of_years(table._numbers(index, checks.FINITE, np.nan))
    if not filled or not ("date" in header or _are_dates([cells[row] for row in filled])):
        return Times(folder.numbers(table, name, "time", checks.NON_NEGATIVE, blank=np.nan), None)
    if len(filled) == len(cells):
        return of_moments(table.dates(name))
    texts, values = [cells[row] for row in filled], np.full(len(cells), np.nan)
    moments = dates.parse_all(texts, table._date_order, lambda at: table._place(filled[at], index))
    values[filled], table._has_dates = of_moments(moments).values, True
    return Times(values, "dates")


def _are_dates(cells: list[str]) -> bool:
    """20170304 is a date only if all are like it."""
    dated = [cell for cell in set(cells) if dates.is_date(cell)]
    return len(dated) == len(set(cells)) or not all(map(str.isdecimal, dated))


def filled(times: Times, table: Table, name: str) -> Times:
    if (empty := np.flatnonzero(np.isnan(times.values))).size:
        above = f'; if it means the same as above, give fill_down = "{name}"' * int(empty[0] > 0)
        raise InputError(
            f"{table._places(empty[:1].tolist(), name)}: the cell is empty; fill it in, "
            f"or remove the row{above}"
        )
    return times
