"""Finding a table's header: under a title, in two rows, or above a row of units."""

import itertools
import re
from collections.abc import Mapping
from typing import NamedTuple

from voiplan._base.errors import InputError
from voiplan._files import dates, numbers, units, words
from voiplan._files.delimited import Row
from voiplan._files.headers import OVER, fold, matches, name_and_unit, no_column

SAMPLE_ROWS = 30
UNIT_LABELS = ("unit", "units", "uom", "einheit", "unit\u00e9", "text", "id")


class Heading(NamedTuple):
    # With one name for each column, however many rows it took.
    header: Row
    # Among the top rows, the places of its first and of the first below it.
    start: int
    end: int


def at(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def is_figure(cell: str) -> bool:
    """A number, a date, or a bound such as <5."""
    return any(map(str.isdigit, cell[:60])) and bool(
        numbers.is_number(cell) or words.BOUND.match(cell) or dates.is_date(cell)
    )


def holds_figures(rows: list[Row], index: int) -> bool:
    cells = [cell for _, cells in rows if not words.is_not_read(cell := at(cells, index))]
    return bool(cells) and 2 * sum(map(is_figure, cells)) >= len(cells)


def _unbracketed(cell: str) -> str:
    return cell[1:-1].strip() if re.fullmatch(r"\(.*\)|\[.*\]", cell) else cell


def _is_unit(cell: str) -> bool:
    return cell != _unbracketed(cell) or (
        bool(units.known(cell)) and fold(cell) not in ("y", "min")
    )


def _continues(header: list[str], cells: list[str], below: list[Row]) -> bool:
    """Whether a row is more of the header: it has words where the rows below have figures."""
    if any(map(is_figure, filter(None, cells))):
        return False
    new = {
        index: cell
        for index, cell in enumerate(cells)
        if cell != at(header, index) and (fold(cell) == "x" or not words.is_not_read(cell))
    }
    over_figures = [cell for index, cell in new.items() if holds_figures(below, index)]
    over_text = [
        cell
        for index, cell in new.items()
        if not holds_figures(below, index)
        and fold(cell).rstrip(":") not in UNIT_LABELS
        and cell == _unbracketed(cell)
    ]
    if not over_figures:
        return False
    if not over_text and sum(map(bool, header)) + len(over_figures) > 2:
        return True
    is_grouped = any(not at(header, index) for index in new)
    are_units = all(map(_is_unit, over_figures))
    return (are_units and not over_text) or (len(over_figures) > 1 and (are_units or is_grouped))


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    pairs = list(itertools.zip_longest(upper, lower, fillvalue=""))
    has_units = any(map(_is_unit, lower)) and all(above for above, cell in pairs if cell)
    header, group = [], ""
    for above, cell in pairs:
        # A merged cell has its text in its first column.
        group = above or group
        name, unit = name_and_unit(group)
        is_blank = words.is_not_read(_unbracketed(cell)) and fold(cell) != "x"
        if cell == above or is_blank or (above and fold(cell).rstrip(":") in UNIT_LABELS):
            header.append(above)
            group = ""
        elif group and (has_units or _is_unit(cell)):
            is_repeated = units.factor(unit or "", _unbracketed(cell)) == 1
            header.append(group if is_repeated else f"{group} ({_unbracketed(cell)})")
        elif group:
            shared = f" ({unit})" if unit and not name_and_unit(cell)[1] else ""
            header.append(f"{name}{OVER}{cell}{shared}")
        else:
            header.append(cell)
    return header


def _with_units_above(above: list[str], header: list[str]) -> list[str]:
    """The header with the units of a row such as "Position (mm), , Thickness (in)"."""
    found, shared = [], None
    for index, cell in enumerate(header):
        upper = at(above, index)
        if upper or fold(cell) not in ("y", "z"):
            shared = _unbracketed(upper) if _is_unit(upper) else name_and_unit(upper)[1]
        is_taken = cell and units.kind(shared) in ("length", "share", "money", "time")
        found.append(f"{cell} ({shared})" if is_taken and not name_and_unit(cell)[1] else cell)
    return found


def _from(top: list[Row], start: int) -> Heading:
    (line, header), first, end = top[start], start, start + 1
    if header[0].startswith("#") and header[0].strip("# "):
        header = [header[0].lstrip("# "), *header[1:]]
    if start and top[start - 1][0] == line - 1:
        above = top[start - 1][1]
        if sum(map(bool, above)) > 1 and not any(map(is_figure, above)):
            grouped = _with_units_above(above, header)
            first, header = start - (grouped != header), grouped
    while end < min(start + 3, len(top) - 1):
        if not _continues(header, top[end][1], top[end + 1 : end + SAMPLE_ROWS]):
            break
        header, end = _joined(header, top[end][1]), end + 1
    return Heading((line, header), first, end)


def find_heading(path: str, top: list[Row], required: Mapping[str, str]) -> Heading:
    """The first row with all the required names; with none, the first that is as full as most."""
    filled = [sum(map(bool, cells)) for _, cells in top]
    if not required:
        usual = sorted(filled[:50])[len(filled[:50]) // 2]
        return _from(
            top,
            next(
                row
                for row, count in enumerate(filled)
                if count >= usual or (count > 1 and count == usual - 1)
            ),
        )

    def lacks(cells: list[str]) -> list[str]:
        return [name for name, own in required.items() if not matches(cells, own)]

    tried = []
    for row, (line, cells) in enumerate(top):
        if missing := lacks(cells):
            tried.append((len(missing), -filled[row], row, missing[0], (line, cells)))
            continue
        # A title block's "Name, Pump station" is no header, if a fuller one follows.
        fuller = (top[later][1] for later in range(row + 1, len(top))[:20] if filled[later] > 2)
        if len(required) > 1 or filled[row] != 2 or all(map(lacks, fuller)):
            whole = _from(top, row)
            return Heading((line, cells), row, row + 1) if lacks(whole.header[1]) else whole
    # No row has them all, but two together may.
    for *_, row, _, _ in sorted(tried)[:3]:
        for whole in (_from(top, start) for start in (row, row - 1) if start >= 0):
            if not lacks(whole.header[1]):
                return whole
    *_, name, (line, cells) = min(tried)
    raise InputError(no_column(f"{path}, line {line}", name, required[name], filter(None, cells)))
