"""The one table reader, for files as people save them."""

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats
from voiplan._base.errors import InputError, LimitError
from voiplan._files import delimited, disk, grids, workbooks
from voiplan._files.dates import ORDERS
from voiplan._files.delimited import MOST_CELLS, MOST_COLUMNS, MOST_ROWS, TITLE_ROWS, Row
from voiplan._files.headers import find_header
from voiplan._files.table import Table


@keeps_caveats
def read_table(
    path: str | os.PathLike[str],
    *,
    required: Iterable[str] = (),
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    grid: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read a table. Whatever is ambiguous is refused, with the option that settles it.

    Args:
        path: A file of delimited text, or an xlsx, xls or ods workbook.
        required: Columns that it must have. They also tell the header from a title above it.
        columns: Your own header for each name, such as ``{"value": "Wall"}``.
        sheet: In a workbook where several could be meant.
        decimal: The decimal mark, "." or ",", where the numbers do not show it.
        dates: "day first" or "month first", where the dates do not show it.
        grid: "x across" or "x down", for readings with their positions in the first row and column.
            They become the columns x, y and value. If those are required, a grid is found by
            itself.
        delimiter: What parts the cells, if it is not found.
        encoding: For text that is not UTF-8, UTF-16 or cp1252.
    """
    source, own = (
        checks.path("path", path),
        checks.by_name("columns", columns, "a header") if columns else {},
    )
    choices = {
        "decimal": (decimal, ".,"),
        "dates": (dates, ORDERS),
        "grid": (grid, grids.LAYOUTS),
        "delimiter": (delimiter, ",;\t| "),
    }
    for name, (given, words) in choices.items():
        if given is not None:
            checks.one_of(name, given, words)
    wanted = {
        name: str(own.get(name, name)) for name in map(str, checks.listed("required", required))
    }
    data, label = disk.read_bytes(source), str(source)
    if workbooks.is_workbook(data):
        name, rows = workbooks.read_sheet(source, sheet, wanted)
        delimiter, label = "", f'{source}, sheet "{name}"'
    elif sheet is not None:
        raise InputError(f"{source}: this is text, which has no sheets; leave out sheet")
    else:
        delimiter, rows = delimited.split(source, disk.decode(source, data, encoding), delimiter)
    top = list(itertools.islice(rows, TITLE_ROWS))
    if not top:
        raise InputError(f"{label}: it is empty; it needs a header and rows")
    if grid or grids.is_expected(top, wanted):
        return grids.unfolded(
            label, _limited(source, itertools.chain(top, rows)), grid, decimal, delimiter
        )
    start = find_header(label, top, wanted)
    header, *body = _limited(source, itertools.chain(top[start:], rows))
    if not body:
        raise InputError(
            f"{label}: there are no rows under the header in line {header[0]}; add the data"
        )
    width = len(header[1])
    for line, cells in body:
        if delimiter and len(cells) > width and any(cells[width:]):
            raise InputError(
                f"{label}, line {line}: it has {len(cells)} cells, but the header has {width}; "
                f"put a cell that holds {delimiter!r} in quotes, or give the column a header"
            )
    return Table(label, header, body, own, decimal, delimiter, dates)


def _limited(path: Path, rows: Iterator[Row]) -> list[Row]:
    found, cells = [], 0
    for row in rows:
        found.append(row)
        cells += len(row[1])
        if len(found) > MOST_ROWS + 1 or len(row[1]) > MOST_COLUMNS or cells > MOST_CELLS:
            raise LimitError(
                f"{path}: it is past the limit of {MOST_ROWS:,} rows, "
                f"{MOST_COLUMNS:,} columns or {MOST_CELLS:,} cells; leave out what is not needed"
            )
    return found
