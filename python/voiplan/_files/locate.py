"""Where in a file the table lies: which sheet or delimiter, which cells, and header or grid."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from voiplan._base.caveats import warn
from voiplan._base.errors import InputError, LimitError
from voiplan._base.text import some
from voiplan._files import delimited, disk, frames, grids, numbers, workbooks
from voiplan._files.axes import form
from voiplan._files.delimited import MOST_CELLS, MOST_COLUMNS, MOST_ROWS, TITLE_ROWS, Row
from voiplan._files.frames import Frame
from voiplan._files.headers import matches, quoted
from voiplan._files.heading import Heading, find_heading
from voiplan._files.options import Options, Source, column_letters, lines_text
from voiplan._files.workbooks import Sheet

OTHER_ENCODING = (
    'name its encoding, such as encoding = "cp1250", "cp1251", "shift_jis" or "gbk", '
    "or save it as UTF-8"
)


class Located(NamedTuple):
    source: Source
    layout: Heading | Frame
    # All of them, from the first of the file or the range.
    rows: list[Row]


def locate(path: Path, required: Mapping[str, str], options: Options) -> Located:
    """`required` gives the user's own header for each name."""
    data = disk.read_bytes(path)
    if workbooks.is_workbook(data):
        return _in_workbook(path, required, options)
    if options.sheet is not None:
        raise InputError(f"{path}: this is text, which has no sheets; leave out sheet")
    text = disk.decode(path, data, options.encoding, remedy=OTHER_ENCODING)
    errors = []
    for delimiter, rows in delimited.splits(path, text, options.delimiter):
        source = Source(str(path), options, delimiter)
        try:
            layout = _layout(source, rows(), required)
        except InputError as error:
            errors.append(error)
            continue
        return _located(source, layout, rows())
    raise errors[0]


def _chosen(source: Source, rows: Iterable[Row]) -> Iterator[Row]:
    """Those within the range, and not skipped. Each cell keeps its column."""
    area, skip = source.options.range, source.options.skip
    for line, cells in rows:
        if area and line >= area.lines.stop:
            return
        if area:
            cells = [""] * min(area.columns.start, len(cells)) + cells[area.columns]
        if line not in skip and (not area or (line in area.lines and any(cells))):
            yield line, cells


def _with_corner(source: Source, rows: list[Row]) -> list[Row]:
    """Between spaces, an empty corner leaves no cell. It shows in a first row that is one short."""
    if source.delimiter == " ":
        for place, ((line, cells), (_, below)) in enumerate(itertools.pairwise(rows[:TITLE_ROWS])):
            if len(below) > 2 and all(map(numbers.is_number, below[1:3])):
                is_short = len(cells) + 1 == len(below) and len(set(map(form, cells))) == 1
                if is_short and form(cells[0]):
                    return [*rows[:place], (line, ["", *cells]), *rows[place + 1 :]]
    return rows


def _layout(source: Source, rows: Iterable[Row], required: Mapping[str, str]) -> Heading | Frame:
    options = source.options
    top = list(itertools.islice(_chosen(source, rows), TITLE_ROWS))
    if not top and options.range:
        raise source.unmatched("range", f"the cells {options.range.text} are empty")
    if not top:
        raise InputError(f"{source.label}: it is empty; it needs a header and rows")
    if max(len(cells) for _, cells in top) > MOST_COLUMNS:
        raise _too_large(source)
    if options.grid or options.pitch:
        if frame := frames.find_frame(_with_corner(source, top), options):
            return frame
        if options.grid:
            raise InputError(
                f"{source.label}: this is not a grid; "
                "it needs positions in its first row and column"
            )
    try:
        return find_heading(source.label, top, required)
    except InputError as error:
        if grids.is_wanted(required) and (
            frame := frames.find_frame(_with_corner(source, top), options)
        ):
            return frame
        hint = ""
        if odd := [key for key in options.columns if key not in {*required, *"yz"}]:
            hint = (
                f" (our name comes first, and {odd[0]!r} is not among {some(map(repr, required))})"
            )
        elif grids.is_wanted(required) and all(map(numbers.is_number, filter(None, top[0][1]))):
            hint = "; if it is a grid of readings alone, give their spacing, such as pitch = 100"
        raise InputError(f"{error}{hint}") from None


def _too_large(source: Source) -> LimitError:
    return LimitError(
        f"{source.label}: it is past the limit of {MOST_ROWS:,} rows, "
        f"{MOST_COLUMNS:,} columns or {MOST_CELLS:,} cells; leave out what is not needed"
    )


def _located(source: Source, layout: Heading | Frame, rows: Iterable[Row]) -> Located:
    options, found, count, skipped = source.options, [], 0, set()

    def watched() -> Iterator[Row]:
        for row in rows:
            if row[0] in options.skip:
                skipped.add(row[0])
            yield row

    for row in _chosen(source, watched() if options.skip else rows):
        found.append(row)
        count += len(row[1])
        if len(found) > MOST_ROWS + 1 or len(row[1]) > MOST_COLUMNS or count > MOST_CELLS:
            raise _too_large(source)
    if absent := options.skip - skipped:
        raise source.unmatched("skip", f"there is nothing to read in {lines_text(absent)}")
    if skipped:
        source.note(f"skipped {lines_text(skipped)}")
    if options.range:
        source.note(f"left out all but the cells {options.range.text}")
    if isinstance(layout, Frame):
        found = _with_corner(source, found)
    return Located(source, layout, found)


def _in_workbook(path: Path, required: Mapping[str, str], options: Options) -> Located:
    book = workbooks.read_workbook(path, options.sheet)
    for option in ("delimiter", "encoding"):
        if getattr(options, option):
            warn(f"{path}: the option {option} has no effect, since this is a workbook")

    def source_of(sheet: Sheet) -> Source:
        label = f'{path}, sheet "{sheet.name}"'
        is_ours = sheet.name == workbooks.WORK_SHEET
        return Source(label, options, "", sheet.hidden_lines, sheet.hidden_columns, is_ours)

    def fits(sheet: Sheet) -> bool:
        try:
            layout = _layout(source_of(sheet), sheet.rows, required)
        except InputError:
            return False
        return isinstance(layout, Frame) or sheet.rows[-1][0] > layout.header[0]

    filled = [sheet for sheet in book.sheets if sheet.rows]
    fitting = (len(filled) > 1 and list(filter(fits, filled))) or filled or book.sheets[:1]
    if len(fitting) > 1:
        raise InputError(
            f"{path}: the sheets {some(repr(sheet.name) for sheet in fitting)} could each be "
            "meant; "
            f'say which with sheet = "{fitting[0].name}"'
        )
    hidden = [] if options.sheet else book.hidden
    try:
        if not fitting:
            raise InputError(f"{path}: it has no visible sheet")
        sheet, source = fitting[0], source_of(fitting[0])
        located = _located(source, _layout(source, sheet.rows, required), sheet.rows)
    except InputError as error:
        hint = (
            f'. A hidden sheet is read only if it is named, as in sheet = "{"".join(hidden[:1])}"'
        )
        raise InputError(f"{error}{hint * bool(hidden)}") from None
    others = [other for other in filled if other is not sheet]
    for what, names in (("sheet", [other.name for other in others]), ("hidden sheet", hidden)):
        if names:
            source.note(f"left out the {what}{'s' * (len(names) > 1)} {quoted(names)}")
    for other in others:
        if _nearly_fits(other, required):
            warn(
                f"{source.label}: this sheet is read, but {other.name!r} has nearly the same "
                f'columns; say which is meant with sheet = "{sheet.name}"'
            )
    _tell_marks(located, sheet)
    return located


def _nearly_fits(sheet: Sheet, required: Mapping[str, str]) -> bool:
    return len(required) > 1 and any(
        sum(not matches(cells, own) for own in required.values()) == 1
        for _, cells in sheet.rows[:-1][:20]
    )


def _tell_marks(located: Located, sheet: Sheet) -> None:
    source, area = located.source, located.source.options.range
    first = located.layout.end if isinstance(located.layout, Heading) else located.layout.start
    lines = {line for line, _ in located.rows[first:]}
    errors = [
        f"{column_letters(column)}{line}"
        for line, column in sheet.errors
        if not area or (line in area.lines and area.columns.start <= column < area.columns.stop)
    ]
    if errors:
        warn(
            f"{source.label}: some formulas end in an error, such as #N/A, or were never "
            f"calculated, and their cells count as empty: {some(errors)}"
        )
    if filled := lines.intersection(sheet.filled):
        source.note(f"filled merged cells down, in {lines_text(filled)}")
    if hidden := sorted(lines & sheet.hidden_lines):
        warn(
            f"{source.label}, {lines_text(hidden)}: hidden in the sheet, but read like the rest; "
            f"to leave rows out, give the option filter, or skip = {hidden[:20]}"
        )
