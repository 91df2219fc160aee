"""Finding a grid on a sheet: its row of positions, its column of positions, and what is neither."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from voiplan._base.caveats import warn
from voiplan._base.errors import InputError
from voiplan._files import numbers, words
from voiplan._files.axes import form, unit_in
from voiplan._files.delimited import Row
from voiplan._files.footers import first_cell, leave_out, several_blocks
from voiplan._files.headers import fold, matches, quoted
from voiplan._files.heading import at
from voiplan._files.options import Options, Source, column_letters

# The first row of readings lies within this many of the row of positions.
MOST_BETWEEN = 6


class Frame(NamedTuple):
    # The place, among the top rows, of the row of positions; or of the first row of readings, if
    # the grid `is_bare` and so has no positions.
    start: int
    # The column of positions, and the columns of readings.
    side: int
    columns: list[int]
    # The forms of position in the first row and the first column.
    across: str = ""
    down: str = ""
    is_bare: bool = False


def settings(rows: list[Row]) -> dict[str, float]:
    """The numbers in lines like "Scan Resol. (mm) = 1.0", by their names in letters alone."""
    found = {}
    for _, cells in rows:
        match = re.fullmatch(r"([^=:\t]+?)\s*[=:\t]+\s*(\S+)", "\t".join(filter(None, cells))[:200])
        if match and (value := numbers.guess(match[2])) is not None:
            found[re.sub(r"[^a-z(]", "", match[1].casefold())] = value
    return found


def scanner_axis(found: Mapping[str, float], name: str) -> tuple[float, float, str | None] | None:
    """The start, the step and the unit of a scanner's axis "scan" or "index"."""
    for key, step in found.items():
        if match := re.fullmatch(rf"{name}(?:resol(?:ution)?|step|pitch)(?:\((\w+))?", key):
            starts = (value for key, value in found.items() if key.startswith(f"{name}start"))
            return (next(starts, 0.0), step, match[1]) if 0 < step < 1e100 else None
    return None


def _is_readings(cells: list[str]) -> bool:
    sample = [cell for cell in cells if cell][:200]
    unread = sum(map(words.is_not_read, sample))
    return 2 * (sum(map(numbers.is_number, sample)) + unread) >= len(sample)


def _is_corner(cell: str) -> bool:
    corner = fold(cell)
    return corner in "xy" or bool(re.search(r"\\|^[xy] ?/", corner) or unit_in(corner) == corner)


def _side(header: list[str], rows: list[Row], first_column: int) -> int | None:
    """The column of positions: the last before the readings. But where a position is missing or
    mistyped in the header, that one holds readings too, and one further left is more like it."""
    first = rows[0][1][:first_column]
    filled = [index for index, cell in enumerate(first) if cell][-20:]
    if len(filled) < 2 or form(first[filled[-1]]) != "number":
        return max(filled, default=None)

    def likeness(index: int) -> tuple[bool, bool, bool, int]:
        name, found = at(header, index), (numbers.guess(at(cells, index)) for _, cells in rows)
        steps = np.diff([value for value in found if value is not None])
        is_ordered = bool((steps > 0).all() or (steps < 0).all())
        is_slip = bool(name) and words.is_not_read(name) and fold(name) != "x"
        return bool(name) and _is_corner(name), not is_slip, is_ordered, index

    return max((index for index in filled if form(first[index]) == "number"), key=likeness)


def _frame(top: list[Row], start: int, *, has_numeric_corner: bool) -> Frame | None:
    cells = top[start][1]
    forms = {index: form(cell) for index, cell in enumerate(cells) if cell}
    counts = Counter(filter(None, forms.values()))
    if 3 * counts.total() < len(forms):
        return None
    across = counts.most_common(1)[0][0]
    columns = [index for index, each in forms.items() if each == across]
    # The corner may have the form of a position: a number, or the letter y.
    is_lettered = across == "letter" and cells[columns[0]].casefold() in "xy"
    columns = columns[has_numeric_corner or is_lettered :]
    if len(columns) < 2 or (across == "letter" and cells[columns[0]] in "YyZz"):
        return None
    for place, (_, below) in enumerate(top[start + 1 : start + MOST_BETWEEN], start + 1):
        side = _side(cells, top[place : place + 20], columns[0])
        if side is not None and (down := form(below[side])):
            is_a_row = form(at(cells, side)) == down and at(cells, side).casefold() not in "xy"
            if (is_a_row and not has_numeric_corner) or not _is_readings(
                [at(below, index) for index in columns[:200]]
            ):
                return None
            return Frame(start, side, columns, across, down)
    return None


def _likeness(top: list[Row], frame: Frame) -> tuple[bool, bool, bool, int]:
    """How much a row looks like one of positions, and not like readings or settings."""
    cells = top[frame.start][1]
    corner = fold(at(cells, frame.side))
    steps = np.diff([numbers.guess(cells[index]) or 0.0 for index in frame.columns[:50]])
    is_ordered = frame.across != "number" or bool((steps[1:] > 0).all() or (steps < 0).all())
    return not words.statistic(corner), _is_corner(corner), is_ordered, len(frame.columns)


def _is_under_header(top: list[Row], frame: Frame) -> bool:
    """Whether the row is rather the first of a list, with a word over each of its numbers."""
    above = top[frame.start - 1][1] if frame.start else []
    names = [at(above, index) for index in frame.columns]
    return all(names) and not any(map(form, names)) and not _likeness(top, frame)[1]


def _bare(top: list[Row]) -> Frame | None:
    for start, (_, cells) in enumerate(top):
        filled = [index for index, cell in enumerate(cells) if cell]
        if len(filled) > 1 and all(
            numbers.is_number(cells[index]) or words.is_not_read(cells[index]) for index in filled
        ):
            left = min(row.index(first_cell(row)) for _, row in top[start:])
            return Frame(start, -1, list(range(left, len(cells))), is_bare=True)
    return None


def find_frame(top: list[Row], options: Options) -> Frame | None:
    found: list[Frame] = []
    for start, (_, cells) in enumerate(top):
        if matches(cells[:50], "x") and matches(cells[:50], "y") and not options.grid:
            break
        if found and form(at(cells, found[0].side)) == found[0].down:
            break
        if frame := _frame(top, start, has_numeric_corner=False):
            found.append(frame)
        elif not found and len(cells) > 2 and all(map(numbers.is_number, cells[:50])):
            break
    bare = _bare(top)
    is_scanned = bare and all(
        scanner_axis(settings(top[: bare.start]), name) for name in ("scan", "index")
    )
    if found:
        best = max(found, key=lambda frame: _likeness(top, frame))
        if _is_under_header(top, best) and not options.grid:
            return None
        # Settings such as "Gate, 10, 20" above a scanner's bare grid are no positions.
        if not (bare and is_scanned and 2 * len(best.columns) < len(bare.columns)):
            return best
    if bare and (options.pitch or is_scanned):
        return bare
    return _frame(top, bare.start, has_numeric_corner=True) if bare and options.grid else None


def check_columns(source: Source, frame: Frame, header: Row, body: list[Row]) -> None:
    """Account for every column that has cells but no position."""
    (line, cells), used = header, {frame.side, *frame.columns}
    spare: dict[int, int] = {}
    for row, below in body:
        if len(below) > len(used) or len(used) <= frame.columns[-1]:
            spare |= {
                i: row for i, cell in enumerate(below) if cell and i not in used and i not in spare
            }
    for index, row in sorted(spare.items()):
        name = at(cells, index)
        has_numbers = any(numbers.is_number(at(below, index)) for _, below in body[:200])
        remedy = (
            "give it one, or say which cells to read, such as range = "
            f'"{column_letters(frame.side)}{line}:{column_letters(max(index - 1, 0))}{body[-1][0]}"'
        )
        if words.statistic(name) or (index < frame.side) or not has_numbers:
            continue
        if not name or index < frame.columns[-1] or form(name[:-1]) == "number":
            raise InputError(
                f"{source.label}, line {row}: column {index + 1} has no position in line {line}; "
                f"{remedy}"
            )
        if not re.search(r"nom|loss|rate|limit|req|prev|life|rem|%", name.casefold()):
            warn(
                f"{source.label}, line {line}: {name!r} is not a position, so the numbers under it "
                f"are left out; {remedy}"
            )
    if spare:
        names = quoted(
            at(cells, index) or f"column {column_letters(index)}" for index in sorted(spare)
        )
        source.note(f"left out beside the grid: {names}")


def reading_rows(source: Source, frame: Frame, header: Row, rows: list[Row]) -> list[Row]:
    """The rows that have a position. The account names the others, or they are refused."""
    is_placed = [form(at(cells, frame.side)) == frame.down for _, cells in rows]
    first, last = is_placed.index(True), len(rows) - 1 - is_placed[::-1].index(True)
    summaries, remarks = [], []
    for place, (line, cells) in enumerate(rows):
        if is_placed[place]:
            continue
        label = at(cells, frame.side) or first_cell(cells)
        count = sum(numbers.is_number(at(cells, index)) for index in frame.columns)
        is_full = count > 1 and 2 * count >= len(frame.columns)
        if words.statistic(label):
            summaries.append(rows[place])
        elif first < place < last and not label.startswith("#"):
            is_slip = is_full and at(cells, frame.side) not in ("", at(header[1], frame.side))
            what = (
                f"{label[:60]!r} is not a position" if is_slip else "a second grid may start here"
            )
            raise several_blocks(source, [header, *rows[:place]], line, what)
        elif is_full and place > last and not words.FOOTER.match(label[:200]):
            what = f"{at(cells, frame.side)[:60]!r} is not a position"
            raise several_blocks(source, [header, *rows[: last + 1]], line, what)
        else:
            remarks.append(rows[place])
            if is_full and place < first:
                warn(
                    f"{source.label}, line {line}: {label[:60]!r} is not a position, "
                    "so this row is "
                    f"left out, and line {header[0]} gives the positions; if this row does, "
                    f"give skip = [{header[0]}]"
                )
    leave_out(source, summaries, "a summary")
    leave_out(source, remarks, "with no position")
    return [row for row, has_position in zip(rows, is_placed, strict=True) if has_position]
