"""Readings laid out as a grid, as the columns x, y and value."""

import functools
import re
from collections.abc import Iterable

import numpy as np

from voiplan._base import checks
from voiplan._base.caveats import warn
from voiplan._base.errors import InputError
from voiplan._base.text import counted
from voiplan._files import axes, frames, numbers, units, words
from voiplan._files.axes import Axis
from voiplan._files.column import Column, common_mark
from voiplan._files.delimited import Row
from voiplan._files.footers import first_cell, leave_out, several_blocks
from voiplan._files.frames import Frame
from voiplan._files.headers import fold, matches, name_and_unit
from voiplan._files.heading import at
from voiplan._files.options import Source, column_letters
from voiplan._files.rows import missing_codes
from voiplan._files.table import Table


class Grid(Table):
    """A grid as the columns x, y and value, with a row for each reading."""

    # Those of the first row and of the first column, as x and y, read or not.
    positions: dict[str, list[float]]

    def __init__(
        self, source: Source, line: int, sides: dict[str, Axis], body: list[Row], heads: list[str]
    ) -> None:
        """`sides` has the axis across and then the one down; `body` has only the readings."""
        (across, top), (down, left) = sides.items()
        names = [f"{name} ({axis.unit})" if axis.unit else name for name, axis in sides.items()]
        super().__init__(source, (line, [*names, "value"]), [])
        self.positions = {name: axis.positions.tolist() for name, axis in sides.items()}
        self._shape = f"a grid of {len(heads):,} by {len(body):,} with {across} across, {down} down"
        self._lines = [row for row, _ in body for _ in heads]
        self._heads = heads * len(body)
        self._set_column(0, [], top.unit, np.tile(top.positions, len(body)))
        self._set_column(1, [], left.unit, np.repeat(left.positions, len(heads)))
        self._set_column(2, [cell for _, cells in body for cell in cells], None)
        self._chosen = {across: 0, down: 1, "value": 2}

    def _extent(self) -> str:
        count = counted(len(self), "bin" if self._is_binned else "reading")
        return f"{count} in lines {min(self._lines)} to {max(self._lines)}, {self._shape}"

    def _keep(self, rows: Iterable[int]) -> None:
        kept = list(rows)
        super()._keep(kept)
        self._heads = [self._heads[row] for row in kept]

    def _place(self, row: int, index: int) -> str:
        return f'{self._path}, line {self._lines[row]}, column "{self._heads[row]}"'


def is_wanted(required: Iterable[str]) -> bool:
    return {"x", "value"} <= set(required) <= {"x", "y", "value"}


def _corner(source: Source, line: int, text: str) -> tuple[str, list[str | None]]:
    """The axis that runs across; and the units across, down and of the readings."""
    name, unit = name_and_unit(text)
    parts = re.split(r"\s*\\\s*" if "\\" in text else r"\s*/\s*(?![^(\[]*[)\]])", text, maxsplit=1)
    if len(parts) == 2 and units.kind(parts[1]) != "length":
        down, across = map(axes.unit_in, parts)
        # In "y \ x (mm)", the unit is that of both.
        found = [across, down or (None if axes.is_around(across) else across), None]
    elif matches([text], "value") or re.search(r"thick|wall", fold(name)):
        found = [None, None, unit]
    else:
        own = axes.unit_in(text)
        found = [own, None if axes.is_around(own) else own, None]
    first, last = (fold(name_and_unit(part)[0]) for part in (parts[0], parts[-1]))
    if source.options.grid:
        return "x" if source.options.grid == "x across" else "y", found
    if first == "x" == last:
        warn(
            f"{source.label}, line {line}: the corner says only {text!r}, and x is taken to run "
            'across; say which way it runs with grid = "x across" or grid = "x down"'
        )
    return "y" if first != last and (first == "x" or last == "y") else "x", found


def _framed(source: Source, frame: Frame, rows: list[Row]) -> tuple[Grid, str | None]:
    header, options = rows[frame.start], source.options
    line, cells = header
    body = frames.reading_rows(source, frame, header, rows[frame.start + 1 :])
    frames.check_columns(source, frame, header, body)
    across, stated = _corner(source, line, at(cells, frame.side))
    names = [across, "xy".replace(across, "")]
    labels = [[cells[index] for index in frame.columns], [row[frame.side] for _, row in body]]
    readings = [(row, [at(below, index) for index in frame.columns]) for row, below in body]
    mark = functools.cache(lambda: common_mark([*labels, (c for _, row in readings for c in row)]))
    places = [
        lambda _: f"{source.label}, line {line}",
        lambda row: f"{source.label}, line {body[row][0]}",
    ]
    columns = [
        Column(source, labels[i], options.units.get(names[i], stated[i]), places[i], mark)
        for i in (0, 1)
    ]
    for own, other in (columns, columns[::-1]):
        # A corner's "(mm)" is not meant for 3:00 or 90 degrees, nor its "o'clock" for both sides.
        if any(map(axes.is_around, own.written_units)) or axes.is_compass(own.cells):
            own.stated_unit = None
            other.stated_unit = None if axes.is_around(other.stated_unit) else other.stated_unit
    is_around = [axes.is_around(c.unit) or axes.is_compass(c.cells) for c in columns]
    if is_around[names.index("x")] and not all(is_around):
        names.reverse()
    is_counted = [
        axes.is_labelled(column.cells)
        or (bool(options.pitch) and axes.counts_up(column.cells) and not around)
        for column, around in zip(columns, is_around, strict=True)
    ]
    sides = {
        names[i]: axes.read_axis(columns[i], names[i], is_counted=is_counted[i]) for i in (0, 1)
    }
    if sides["x"].is_around and not sides["y"].is_around:
        sides = dict(zip(names[::-1], sides.values(), strict=True))
    for option in ("pitch", "origin"):
        if getattr(options, option) and not any(is_counted):
            raise source.unmatched(option, "the grid has positions and not labels")
    _check_positions(source, frame, header, body, list(sides.items()))
    if not options.pitch and all(
        axes.counts_up(c.cells) and c.cells[0] == "1" and not c.unit for c in columns
    ):
        warn(
            f"{source.label}, line {line}: 1, 2, ... are taken for positions; if they only count "
            "the rows and columns, give the distance between them, such as pitch = 100"
        )
    grid = Grid(source, line, sides, readings, labels[0])
    vars(grid)["_common_mark"] = common_mark(labels)
    return grid, stated[2]


def _check_positions(
    source: Source, frame: Frame, header: Row, body: list[Row], sides: list[tuple[str, Axis]]
) -> None:
    for is_down, (name, axis) in enumerate(sides):
        seen: set[float] = set()
        for place, position in enumerate(axis.positions.tolist()):
            if position in seen:
                what = f"a position in {name} stands twice, so a second grid may start here"
                if is_down:
                    raise several_blocks(source, [header, *body[:place]], body[place][0], what)
                right = column_letters(frame.columns[place - 1])
                raise InputError(
                    f"{source.label}, line {header[0]}: {what}; give each column its own, "
                    "or say which cells to read, "
                    f'such as range = "A{header[0]}:{right}{body[-1][0]}"'
                )
            seen.add(position)


def _bare(source: Source, frame: Frame, rows: list[Row]) -> tuple[Grid, str | None]:
    """Readings alone, placed by the option pitch or by a scanner's settings."""
    found, body = frames.settings(rows[: frame.start]), rows[frame.start :]
    end = len(body)
    while end > 1 and not numbers.is_number(label := first_cell(body[end - 1][1])):
        if words.is_not_read(label) or words.BOUND.match(label):
            break
        end -= 1
    leave_out(source, body[end:], "a footer")
    body, left = body[:end], frame.columns[0]
    width = max(len(cells) for _, cells in body) - left
    width -= not any(at(cells, left + width - 1) for _, cells in body)
    # An empty line is a row in which nothing was read, or the start of another grid.
    if gap := next((i for i in range(1, end) if body[i][0] > body[i - 1][0] + 1), None):
        raise several_blocks(source, body[:gap], body[gap][0] - 1, "the grid has an empty line")
    sides = {}
    names = "yx" if source.options.grid == "x down" else "xy"
    for name, word, count in zip(names, ("scan", "index"), (width, len(body)), strict=True):
        steps = np.arange(count, dtype=np.float64)
        if source.options.pitch or not (scanner := frames.scanner_axis(found, word)):
            sides[name] = axes.at_pitch(source, name, steps)
            continue
        stated = next((n for key, n in found.items() if key.startswith(f"{word}qty")), count)
        if stated != count:
            raise InputError(
                f"{source.label}: its settings give {stated:g} positions of {word}, but it has "
                f"{count}; export the whole map of thickness again, or give pitch"
            )
        start, step, unit = scanner
        sides[name] = Axis(start + step * steps, source.options.units.get(name, unit))
        source.note(f"placed {name} by the settings of {word}: from {start:g} in steps of {step:g}")
    readings = [(line, [at(cells, left + i) for i in range(width)]) for line, cells in body]
    heads = [column_letters(left + index) for index in range(width)]
    return Grid(source, body[0][0], sides, readings, heads), None


def unfolded(source: Source, frame: Frame, rows: list[Row]) -> Grid:
    if source.options.columns:
        raise source.unmatched("columns", "this is a grid, whose columns have no names")
    if odd := source.options.units.keys() - {"x", "y", "value"}:
        raise source.unmatched("units", f"a grid has x, y and value, and no {min(odd)!r}")
    grid, unit = (_bare if frame.is_bare else _framed)(source, frame, rows)
    leave_out(source, rows[: frame.start], "above the grid")
    if hidden := source.hidden_columns.intersection(frame.columns):
        warn(
            f"{source.label}: column {column_letters(min(hidden))} is hidden in the sheet, but is "
            "read like the rest; to leave it out, clear it or give range"
        )
    grid._codes = missing_codes(source, grid._cells(2))
    grid._column(2).stated_unit = source.options.units.get("value", unit)
    grid._drop_unread("value")
    # A fault shows at once, as it does in the positions.
    grid._column(2).numbers(checks.FINITE, None)
    return grid
