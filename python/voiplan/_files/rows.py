"""The options that choose among a table's rows, or mend its cells."""

import datetime
import math
from collections.abc import Iterable

import numpy as np

from voiplan._base import checks
from voiplan._base.checks import Floats, Mask
from voiplan._base.errors import InputError
from voiplan._base.text import counted
from voiplan._files import dates, numbers
from voiplan._files.headers import quoted
from voiplan._files.options import Condition, Source, Value
from voiplan._files.table import Table


def _shown(value: Value) -> str:
    return f"{value:g}" if isinstance(value, float) else repr(str(value))


def missing_codes(source: Source, cells: Iterable[str]) -> set[str]:
    """The cells that the option `missing` names, in any spelling of a number."""
    if not source.options.missing:
        return set()
    distinct, found = set(cells), set()
    for code in source.options.missing:
        number = code if isinstance(code, float) else numbers.guess(str(code))
        text = str(code).strip().casefold()
        own = {
            cell
            for cell in distinct
            if cell.casefold() == text
            or (number is not None and number in (numbers.guess(cell), numbers.guess(cell, ",")))
        }
        if not own:
            raise source.unmatched("missing", f"no cell holds {_shown(code)}")
        found |= own
    return found


def fill_down(table: Table) -> None:
    for name in table._options.fill_down:
        index = table._index(name)
        cells, above, count = list(table._cells(index)), "", 0
        for row, cell in enumerate(cells):
            count += bool(above and not cell)
            cells[row] = above = cell or above
        if not count:
            raise table._source.unmatched(
                "fill_down", f"no cell of {name!r} is empty below another"
            )
        table._set_column(index, cells, table._column(index).stated_unit)
        table._note(f"filled {counted(count, 'empty cell')} of {quoted([name])} from above")


def _days(table: Table, cells: list[str], place: str) -> Floats:
    moments = dates.parse_all(cells, table._date_order, lambda _: place)
    return np.array([(moment - dates.EPOCH).days for moment in moments], np.float64)


def _compared(table: Table, name: str, value: Value) -> tuple[Floats, float]:
    """A column and a value as numbers, or as days. What was not read is NaN."""
    index, place = table._index(name), f"filter.{name}"
    column = table._column(index)
    if isinstance(value, datetime.date) or (isinstance(value, str) and dates.is_date(value)):
        rows = [row for row, cell in enumerate(table._cells(index)) if not column.is_unread(cell)]
        days = np.full(len(table), math.nan)
        days[rows] = _days(table, [column.cells[row] for row in rows], table._place(0, index))
        table._has_dates = True
        return days, float(_days(table, [str(value)], place)[0])
    number = value if isinstance(value, float) else numbers.parse(value, ".")
    if number is None:
        raise InputError(f"{place}: {value!r} is not a number or a date, which min and max need")
    return column.numbers(checks.FINITE, math.nan), number


def _equal(table: Table, name: str, value: Value) -> Mask:
    cells = table._cells(table._index(name))
    distinct, text = dict.fromkeys(cells), _shown(value) if isinstance(value, float) else str(value)
    same = {cell for cell in distinct if cell.casefold() == text.strip().casefold()}
    # As text, 007 is not 7.
    if isinstance(value, float) or (not same and numbers.parse(text, ".") is not None):
        mark = table._options.decimal or numbers.evident_mark(numbers.typed(distinct)) or "."
        number = value if isinstance(value, float) else numbers.parse(text, ".")
        same = {cell for cell in distinct if numbers.guess(cell, mark) == number}
    mask = np.array([cell in same for cell in cells], bool)
    if dates.is_date(text) and not dates.is_month(text) and not isinstance(value, float):
        days, day = _compared(table, name, value)
        mask |= days == day
    if not mask.any():
        reason = f"{name!r} is never {_shown(value)}, but {quoted(filter(None, distinct))}"
        raise table._source.unmatched("filter", reason)
    return mask


def _passes(table: Table, name: str, condition: Condition) -> Mask:
    mask = np.full(len(table), not condition.among)
    for value in condition.among:
        mask |= _equal(table, name, value)
    for value in condition.not_among:
        mask &= ~_equal(table, name, value)
    for limit, holds in ((condition.least, np.greater_equal), (condition.most, np.less_equal)):
        if limit is not None:
            mask &= holds(*_compared(table, name, limit))
    return mask


def apply_filter(table: Table) -> None:
    if conditions := table._options.filter:
        masks = [_passes(table, name, condition) for name, condition in conditions.items()]
        kept = np.flatnonzero(np.logical_and.reduce(masks)).tolist()
        if not kept:
            raise table._source.unmatched("filter", "no row passes it")
        table._note(
            f"the filter on {quoted(conditions)} kept {len(kept):,} of {counted(len(table), 'row')}"
        )
        table._keep(kept)
