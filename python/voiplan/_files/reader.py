"""The one table reader, for files as people save them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats, warn
from voiplan._base.errors import InputError
from voiplan._files import account, axes, binning, footers, grids, guesses, rows
from voiplan._files.delimited import Row
from voiplan._files.frames import Frame
from voiplan._files.headers import fold, matches, name_and_unit
from voiplan._files.heading import Heading
from voiplan._files.locate import locate
from voiplan._files.options import Options, Source, Value, column_letters, lines_text
from voiplan._files.quantities import Quantities, target_unit
from voiplan._files.table import Table

# What a column of positions around a shell may be called, in place of y.
AROUND = ("clock", "o'clock", "clock position", "orientation", "angle", "azimuth")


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
    range: str | None = None,
    skip: int | Sequence[int] | None = None,
    filter: Mapping[str, Value | Sequence[Value] | Mapping[str, object]] | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    fill_down: str | Sequence[str] | None = None,
    units: Mapping[str, str] | None = None,
    pitch: float | Sequence[float] | None = None,
    origin: float | Sequence[float] | None = None,
    diameter: float | None = None,
    bin: str | None = None,
    bin_size: float | Sequence[float] | None = None,
) -> Table:
    """Read a table. Whatever is ambiguous is refused or warned of, with the option that settles it.

    Args:
        path: A file of delimited text, or an xlsx, xls or ods workbook.
        required: Columns that it must have. They also tell the header from a title above it.
        columns: Your own header for each name, such as ``{"value": "Wall"}``.
        sheet: In a workbook where several could be meant. A hidden one is read only if named.
        decimal: The decimal mark, "." or ",", where the numbers do not show it.
        dates: "day first" or "month first", where the dates do not show it.
        grid: "x across" or "x down", for readings with their positions in the first row and column.
            They become the columns x, y and value. If those are required, a grid is found by
            itself.
        delimiter: What parts the cells, if it is not found. " " is any run of white space.
        encoding: For text that is not UTF-8 or UTF-16.
        range: The cells to read, such as "B3:F20", "B:F" or "3:20".
        skip: Lines to leave out, numbered from 1.
        filter: The rows to keep. For each column: a value, a list of values, or a dict with any of
            "min", "max" and "not".
        missing: Your own codes or words for a cell that was not read, such as -999.
        fill_down: Columns in which an empty cell means the same as the one above.
        units: The unit of a column whose header has none, or a wrong one.
        pitch: The distance between the lines of a grid that has labels such as A, B, C, or none:
            one number, or one for x and one for y.
        origin: The position of line A or 1 of such a grid. By default it is 0.
        diameter: That of a shell. Clock positions and angles become y, the distance around it.
        bin: "min", "median", "mean" or "max": what stands for the readings in each bin.
        bin_size: The size of those bins: one number, or one for each axis.

    Returns:
        The table. Its `notes` say what was read and what was left out.

    Raises:
        InputError: If the file cannot be read or is ambiguous, or an option matches nothing.
        LimitError: If the file is too large.

    Example:
        >>> with open("wall.csv", "w") as file:
        ...     _ = file.write("x;Thickness\\nmm;mm\\n0;19,8\\n100;18,2\\nMin;18,2\\n")
        >>> table = vp.read_table("wall.csv", required=["x", "value"])
        >>> table.numbers("value").tolist(), table.unit("value")
        ([19.8, 18.2], 'mm')
    """
    given = {name: value for name, value in locals().items() if name not in ("path", "required")}
    options = Options.checked(given)
    table = read(checks.path("path", path), checks.listed("required", required), options)
    if options.bin:
        if not options.bin_size:
            raise InputError("bin: give the size of the bins too, such as bin_size = 50")
        table._drop_unread("value")
        binning.bin_by_size(table, Quantities())
    return table


def read(
    path: Path, required: Iterable[str], options: Options, shell_diameter: float | None = None
) -> Table:
    names = list(map(str, required))
    wanted = {name: options.columns.get(name, name) for name in names}
    source, layout, found = locate(path, wanted, options.with_diameter(shell_diameter))
    if isinstance(layout, Frame):
        table: Table = grids.unfolded(source, layout, found)
    else:
        table = _listed(source, layout, found, wanted)
    rows.apply_filter(table)
    if not _wrap(table) and options.diameter:
        raise source.unmatched("diameter", "there are no clock positions or angles")
    account.enter(table)
    return table


def read_bare(path: Path, options: Options) -> Table:
    """A table without a header, whose columns are called by their letters."""
    source, _, found = locate(path, {}, options)
    used = [index for _, cells in found for index, cell in enumerate(cells) if cell]
    first = min(used)
    letters = [column_letters(index) * (index >= first) for index in range(max(used) + 1)]
    table = Table(source, (found[0][0], letters), found)
    account.enter(table)
    return table


def _listed(source: Source, heading: Heading, found: list[Row], wanted: Mapping[str, str]) -> Table:
    """A table with a header, and a row for each thing."""
    options, header, body = source.options, heading.header, found[heading.end :]
    for option in ("pitch", "origin"):
        if getattr(options, option):
            raise source.unmatched(option, "this is not a grid with labels")
    if not body:
        raise InputError(
            f"{source.label}: there are no rows under the header in line {header[0]}; add the data"
        )
    footers.leave_out(source, found[: heading.start], "above the header")
    if heading.end - heading.start > 1:
        source.note(
            f"took {lines_text(line for line, _ in found[heading.start : heading.end])} as the "
            "header"
        )
    needed = [index for own in wanted.values() for index in matches(header[1], own)[:1]]
    body = footers.data_rows(source, header, body, needed)
    _check_widths(source, len(header[1]), body)
    table = Table(source, header, body)
    table._codes = rows.missing_codes(source, (cell for _, cells in body for cell in cells))
    for name, own in options.columns.items():
        if not matches(header[1], own):
            table._index(name)
    rows.fill_down(table)
    for name in wanted.keys() & guesses.READINGS:
        guesses.settle_reading(table, name, list(wanted))
    for name, unit in options.units.items():
        table._column(table._index(name)).stated_unit = unit
    return table


def _check_widths(source: Source, width: int, body: list[Row]) -> None:
    delimiter = source.delimiter
    for line, cells in body:
        if len(cells) == width:
            continue
        said = f"{source.label}, line {line}: it has {len(cells)} cells, but the header has {width}"
        if delimiter and any(cells[width:]):
            raise InputError(
                f"{said}; put a cell that holds {delimiter!r} in quotes, "
                "or give the column a header"
            )
        if delimiter == " ":
            doubt = f"{said}, and spaces do not show which is empty; write - in an empty cell"
            if not source.options.delimiter:
                raise InputError(doubt)
            warn(doubt)
            return
    if beyond := [line for line, cells in body if len(cells) > width and any(cells[width:])]:
        source.note(f"left out the cells to the right of the header, in {lines_text(beyond)}")


def _wrap(table: Table) -> bool:
    """Turn clock positions or angles into y, the distance around a shell. Whether there were
    any."""
    diameter = table._options.diameter
    if not diameter:
        return False
    if "y" not in table:
        around = [
            index
            for index, header in enumerate(table._header)
            if fold(name_and_unit(header)[0]) in AROUND
        ]
        if len(around) != 1:
            return False
        table._chosen["y"] = around[0]
    index = table._index("y")
    column = table._column(index)
    unit = column.unit or axes.unit_in(table._header[index])
    if not unit or not axes.is_around(unit):
        return False
    if column.stated_unit and column.written_units:
        column.stated_unit = None
    angles = column.numbers(checks.FINITE, None)
    table._set_column(index, [], target_unit("position"), axes.arcs(angles, unit, diameter))
    table._is_wrapped = True
    table._used[index] = f" as the distance around a diameter of {diameter:g}, from 12 o'clock or 0"
    if isinstance(table, grids.Grid):
        table.positions["y"] = axes.arcs(np.array(table.positions["y"]), unit, diameter).tolist()
    return True
