"""The three layouts of a table of records: a row for each reading, each time or each unit."""

import math
import re
from typing import NamedTuple

import numpy as np

from voiplan._base.checks import Floats, Mask
from voiplan._base.errors import InputError
from voiplan._base.text import some
from voiplan._degradation import times
from voiplan._degradation.records import Locator
from voiplan._degradation.times import Times
from voiplan._files import dates, guesses, reader, units
from voiplan._files.headers import fold, matches, name_and_unit
from voiplan._files.sections import Folder, TableFile
from voiplan._files.table import Table

REPAIRED = ("repaired", "repair", "replaced", "renewed", "repair date", "last repair")
YES = re.compile(
    r"y|yes|x|1(\.0)?|true|repair(ed)?|replace(d|ment)?|renew(ed|al)|new|overhaul(ed)?"
)
NO = re.compile(r"|-|n|no|0(\.0)?|false|none|inspect(ed|ion)|read(ing)?")
# Headers that are those of a row for each reading, and name no unit.
NOT_UNITS = ("level", "unit", "value", "wear", "temperature", "load")
REMARKS = re.compile(r"\b(remarks?|comments?|notes?|inspector|operator|by|initials)\b")


class Readings(NamedTuple):
    """One entry for each reading or repair. A repair's level may be NaN."""

    table: Table
    # The row of the table that each stands in.
    rows: list[int]
    units: list[str]
    times: Times
    levels: Floats
    repaired: Mask
    locate: Locator


def read(folder: Folder, source: TableFile) -> Readings:
    try:
        table = reader.read(folder.file(source.path), ["unit", "time", "level"], source.options())
    except InputError as refusal:
        try:
            table = folder.table(source, [])
        except InputError:
            raise refusal from None
        if "level" in table or not (found := _by_time(folder, table) or _by_unit(folder, table)):
            raise
        return found
    return _by_reading(folder, table)


def _by_reading(folder: Folder, table: Table) -> Readings:
    index, marked = table._index("level"), _repair_column(table)
    has_repair = np.array([not NO.fullmatch(fold(cell)) for cell in marked], bool)
    is_unread = table._unread(index)
    if is_unread.all():
        raise InputError(f"{table._places([0], 'level')}: there are no readings; add them")
    if not (is_kept := ~is_unread | has_repair).all():
        table._keep(np.flatnonzero(is_kept).tolist())
    guesses.warn_of_codes(table, "level")
    levels = folder.numbers(table, "level", "level", blank=math.nan if is_unread.any() else None)
    clock = times.filled(times.of_column(folder, table, "time"), table, "time")
    rows, marks = list(range(len(table))), has_repair[is_kept]
    cells = _repair_column(table)
    if odd := [
        row for row in np.flatnonzero(marks).tolist() if not YES.fullmatch(fold(cells[row]))
    ]:
        if not clock.calendar or not all(_is_moment(cells[row]) for row in odd):
            raise InputError(
                f"{table._places(odd[:1], 'repaired')}: {cells[odd[0]]!r} does not say whether "
                "the unit was made new; write yes or no, or beside dates that of the repair"
            )
        # A repair at a date of its own becomes an entry of its own.
        place = table._places(odd[:1], "repaired")
        moments = times.of_texts([cells[row] for row in odd], table._date_order, place)
        marks[odd] = False
        rows, marks = rows + odd, np.append(marks, [True] * len(odd))
        levels = np.append(levels, [math.nan] * len(odd))
        clock = Times(np.append(clock.values, moments.values), clock.calendar)
    names = table.texts("unit")
    return Readings(
        table,
        rows,
        [names[row] for row in rows],
        clock,
        levels,
        marks,
        lambda entries: table._places([rows[entry] for entry in entries], "level"),
    )


def _repair_column(table: Table) -> list[str]:
    if "repaired" not in table:
        found = [index for word in REPAIRED for index in matches(table._header, word)]
        if not found:
            return [""] * len(table)
        table._chosen["repaired"] = found[0]
    return table._cells(table._index("repaired"))


def _is_moment(text: str) -> bool:
    return bool(times.YEAR.fullmatch(text)) or dates.is_date(text)


def _by_time(folder: Folder, table: Table) -> Readings | None:
    """A column of times, each of which stands once, and a column for each unit."""
    if "time" not in table:
        first = next(index for index, header in enumerate(table._header) if header)
        name, unit = name_and_unit(table._header[first])
        is_time = "time" in (units.kind(name), units.kind(unit))
        if not (is_time or re.search(r"hour|cycle|year|date|time", fold(name))):
            return None
        table._chosen["time"] = first
    columns = [index for index, header in table._others("time") if not REMARKS.search(fold(header))]
    names = {fold(name_and_unit(table._header[index])[0]) for index in columns}
    moments = table._cells(table._index("time"))
    if len(columns) < 2 or names & {*NOT_UNITS} or len(set(moments)) < len(moments):
        return None
    columns = sorted({*columns} - {*guesses.summary_columns(table, columns)})
    clock = times.filled(times.of_column(folder, table, "time"), table, "time")
    levels, rows, places = _cells(folder, table, columns)
    table._note(f"took each of {len(columns):,} columns for a unit")
    return Readings(
        table,
        rows,
        [f"{columns[place]} {table._header[columns[place]]}" for place in places],
        Times(clock.values[rows], clock.calendar),
        levels,
        np.zeros(len(rows), bool),
        _locator(table, rows, [columns[place] for place in places]),
    )


def _by_unit(folder: Folder, table: Table) -> Readings | None:
    """A column of units, and a column for each time, which stands in its header."""
    if "unit" not in table or "time" in table:
        return None
    headers = {index: name_and_unit(header)[0] for index, header in table._others("unit")}
    columns = [index for index, header in headers.items() if _is_moment(header)]
    ages = [index for index, header in headers.items() if re.fullmatch(r"\d+(\.\d+)?", header)]
    if len(columns) > 1 and {*ages} <= {*columns}:
        place = f"{table._path}, line {table._header_line}"
        clock = times.of_texts([headers[index] for index in columns], table._date_order, place)
        table._has_dates = True
    elif len(ages) > 1 and not any(name_and_unit(table._header[index])[1] for index in ages):
        columns, clock = ages, Times(np.array([float(headers[index]) for index in ages]), None)
    else:
        return None
    levels, rows, places = _cells(folder, table, columns)
    table._note(f"took the headers of {len(columns):,} columns for {clock.calendar or 'ages'}")
    names = table.texts("unit")
    return Readings(
        table,
        rows,
        [names[row] for row in rows],
        Times(clock.values[places], clock.calendar),
        levels,
        np.zeros(len(rows), bool),
        _locator(table, rows, [columns[place] for place in places]),
    )


def _cells(folder: Folder, table: Table, columns: list[int]) -> tuple[Floats, list[int], list[int]]:
    """The readings that are not blank, with the row of each and its place among the columns."""
    grid = np.column_stack([folder.numbers(table, i, "level", blank=math.nan) for i in columns])
    rows, places = np.nonzero(~np.isnan(grid))
    return grid[rows, places], rows.tolist(), places.tolist()


def _locator(table: Table, rows: list[int], columns: list[int]) -> Locator:
    def locate(entries: list[int]) -> str:
        cells = (
            f'line {table._lines[rows[entry]]}, column "{table._header[columns[entry]]}"'
            for entry in entries
        )
        return f"{table._path}, {some(cells, 4)}"

    return locate
