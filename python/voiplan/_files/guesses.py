"""Columns that may not be what their names say."""

import math
import re

import numpy as np

from voiplan._base import checks
from voiplan._base.caveats import warn
from voiplan._base.errors import InputError
from voiplan._files import numbers, units, words
from voiplan._files.footers import is_statistic
from voiplan._files.headers import fold, matches, name_and_unit, quoted
from voiplan._files.table import Table

# The names of columns that hold what was measured, and so may lack it in some rows.
READINGS = ("value", "level", "thickness")
MEASURED = re.compile(r"\b(wall|thick\w*|thk|wt|ut|wear|loss|depth|crack|dicke|wanddicke)\b")
CODES = re.compile(r"-9{2,6}([.,][09]+)?|9{4,6}([.,][09]+)?|999[.,]9+|-32768")
SAMPLE_ROWS = 200


def spare_numbers(table: Table, taken: set[int] | None = None) -> list[int]:
    """The columns of numbers that have not been used."""
    found = []
    for index in (each for each in table._unused()[:100] if each not in (taken or ())):
        cells = [cell for cell in table._cells(index)[:SAMPLE_ROWS] if not words.is_not_read(cell)]
        if cells and all(map(numbers.is_number, cells)):
            found.append(index)
    return found


def is_running_number(cells: list[str]) -> bool:
    """Whole numbers that mostly rise by one. They may have gaps, or start again."""
    sample = cells[:SAMPLE_ROWS]
    if len(sample) < 3 or not all(cell.isdecimal() and len(cell) < 10 for cell in sample):
        return False
    return bool(np.mean(np.diff([int(cell) for cell in sample]) == 1) >= 0.5)


def settle_reading(table: Table, name: str, required: list[str]) -> None:
    """A column called Reading may hold the reading, or only its number."""
    header = table._header
    found = matches(header, name)
    counters = [
        index
        for index in found
        if fold(header[index]).rstrip(".:") == "reading"
        and all(map(str.isdecimal, filter(None, table._cells(index))))
    ]
    if name in table._options.columns or len(counters) != 1 or table._source.is_work_list:
        return
    is_running = is_running_number(table._cells(counters[0]))
    if len(found) > 1:
        if is_running and len(found) == 2:
            table._chosen[name] = next(index for index in found if index != counters[0])
        return
    names = [*required, *"xyz", "installed", *table._options.filter]
    known = {i for each in names for i in matches(header, table._options.columns.get(each, each))}
    spare = spare_numbers(table, known)
    likely = [
        index
        for index in spare
        if MEASURED.search(fold(header[index]))
        or units.kind(name_and_unit(header[index])[1]) in ("length", "potential")
    ]
    if not (likely or is_running):
        return
    place, counter = f"{table._path}, line {table._header_line}", header[counters[0]]
    other = header[(likely or spare or counters)[0]]
    option = f'columns = {{ {name} = "{other}" }}'
    if is_running and len(likely) > 1:
        raise InputError(
            f"{place}: {counter!r} is a running number, and {quoted(header[i] for i in likely)} "
            f"could each be {name!r}; say which with {option}"
        )
    if is_running and likely:
        table._chosen[name] = likely[0]
        warn(
            f"{place}: {counter!r} is a running number, so {other!r} is taken for {name!r}; "
            f"confirm it or name another with {option}"
        )
    else:
        warn(
            f"{place}: {counter!r} is taken for {name!r}, but it may be a running number; "
            f"name the column with {option}"
        )


def warn_of_codes(table: Table, name: str) -> None:
    """Of a number such as -999 far from the other readings, which gauges write for no reading."""
    cells = table._cells(table._index(name))
    distinct = dict.fromkeys(cells)
    if code := next(filter(CODES.fullmatch, distinct), None):
        value = numbers.guess(code) or 0.0
        others = [each for cell in distinct if cell != code and (each := numbers.guess(cell))]
        if not any(0.5 < each / value < 2 for each in others):
            warn(
                f"{table._places([cells.index(code)], name)}: {code} is taken for a reading; "
                f"if it means that nothing was read, give missing = {value:g}"
            )


def warn_of_lost_axis(table: Table) -> None:
    """For readings that are taken to lie on a line, once x and value have been read."""
    spare = [i for i in spare_numbers(table) if not is_running_number(table._cells(i))]
    across = re.compile(r"\b(y|north\w*|row|index|across|around|circ\w*|angle|width|height)\b")
    named = [index for index in spare_numbers(table) if across.search(fold(table._header[index]))]
    cells = table._cells(table._index("x"))
    if named or (spare and len(set(cells)) < len(cells)):
        other = table._header[(named or spare)[0]]
        warn(
            f"{table._path}: it has no column y, so the readings are taken to lie on a line; "
            f'if {other!r} is a position too, give columns = {{ y = "{other}" }}'
        )


def warn_of_bare_axes(table: Table, axes: str, target: str | None) -> None:
    """Where x is in metres and has been converted, a y with no unit may be in metres too."""
    own = {axis: table.unit(axis) for axis in axes}
    other = next((u for u in own.values() if u and target and units.factor(u, target) != 1), None)
    for axis, unit in own.items():
        if other and not unit:
            warn(
                f"{table._path}: {axis} has no unit and is taken to be in {target}, while another "
                f'axis is in {other}; give its own, such as units = {{ {axis} = "{other}" }}'
            )


def summary_columns(table: Table, indices: list[int]) -> list[int]:
    """Those among columns of like numbers that are headed as a summary of the rest, and are one."""
    labels = {index: words.statistic(name_and_unit(table._header[index])[0]) for index in indices}
    rest = [index for index, statistic in labels.items() if not statistic]
    if len(rest) in (0, 1, len(labels)):
        return []
    read = {i: table._column(i).numbers(checks.FINITE, math.nan)[:SAMPLE_ROWS] for i in indices}
    rows = np.column_stack([read[index] for index in rest])
    return [
        index
        for index, statistic in labels.items()
        if statistic
        and all(
            np.isnan(value)
            or np.count_nonzero(np.nan_to_num(row)) < 2
            or is_statistic(statistic, cell, value, row)
            for cell, value, row in zip(table._cells(index), read[index], rows, strict=False)
        )
    ]
