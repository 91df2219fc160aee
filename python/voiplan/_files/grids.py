"""Readings laid out as a grid, with their positions in the first row and column."""

import itertools
import re
from collections.abc import Mapping

from voiplan._base import checks
from voiplan._base.errors import InputError
from voiplan._files import numbers
from voiplan._files.delimited import Row
from voiplan._files.headers import matches, split_unit
from voiplan._files.table import Table

LAYOUTS = ("x across", "x down")


class Grid(Table):
    """A grid as the columns x, y and value, with a row for each reading."""

    # Those of the first row and of the first column, as x and y, read or not.
    positions: dict[str, list[float]]


def _is_number(cell: str) -> bool:
    return any(numbers.parse(cell, mark) is not None for mark in ".,")


def _corner(rows: list[Row]) -> tuple[int, int] | None:
    """The row of positions, and the column of positions below it."""
    for place, ((_, cells), (_, below)) in enumerate(itertools.pairwise(rows)):
        column = next(index for index, cell in enumerate(below) if cell)
        across = [cell for cell in cells[column + 1 :] if cell]
        if len(across) > 1 and _is_number(below[column]) and all(map(_is_number, across)):
            return place, column
    return None


def is_expected(top: list[Row], required: Mapping[str, str]) -> bool:
    """Whether readings are wanted, and these rows start a grid and have no header."""
    corner = _corner(top) if {"x", "value"} <= required.keys() <= {"x", "y", "value"} else None
    if corner is None or _is_number(top[corner[0]][1][corner[1]]):
        return False
    return not any(
        matches(cells, required["x"]) and matches(cells, required["value"]) for _, cells in top
    )


def unfolded(
    label: str, rows: list[Row], layout: str | None, decimal: str | None, delimiter: str
) -> Grid:
    if (corner := _corner(rows)) is None:
        raise InputError(
            f"{label}: this is not a grid; it needs positions in its first row and column"
        )
    (line, header), body, column = rows[corner[0]], rows[corner[0] + 1 :], corner[1]
    # A corner such as "x \ y" names the first column, and then the first row.
    text, unit = split_unit(header[column])
    down, across = (
        "xy"
        if layout == "x down" or (layout is None and re.match(r"x\s*[\\/]\s*y", text.casefold()))
        else "yx"
    )
    used = [index for index, cell in enumerate(header) if cell and index > column]
    names = [
        cell if index > column else down if index == column else ""
        for index, cell in enumerate(header)
    ]
    for row, cells in body:
        if stray := [
            index
            for index, cell in enumerate(cells)
            if cell and (index >= len(names) or not names[index])
        ]:
            raise InputError(
                f"{label}, line {row}: column {stray[0] + 1} has no position in line {line}; "
                "give it one, or clear the cell"
            )

    # The readings are one quantity, so one decimal mark holds for all that do not show their own.
    readings = [cell for _, cells in body for cell in cells[column + 1 :]]
    mark = decimal or numbers.evident_mark(numbers.typed([*readings, *header[column + 1 :]]))
    wide = Table(label, (line, names), body, {}, mark, delimiter)
    top = Table(
        label, (line, [across]), [(line, [header[index]]) for index in used], {}, mark, delimiter
    )
    positions = {across: top.numbers(across).tolist(), down: wide.numbers(down).tolist()}
    for axis, values in positions.items():
        if len(set(values)) < len(values):
            raise InputError(
                f"{label}: a position in {axis} stands twice; give each row and column its own"
            )
    columns = [wide._numbers(index, checks.FINITE, float("nan")).tolist() for index in used]
    long: list[Row] = [
        (
            row,
            [
                numbers.Stored(repr(number))
                for number in (position, positions[down][place], values[place])
            ],
        )
        for place, (row, _) in enumerate(body)
        for position, values in zip(positions[across], columns, strict=True)
        if values[place] == values[place]
    ]
    if not long:
        raise InputError(f"{label}: the grid under line {line} has no readings; add them")
    grid = Grid(
        label,
        (line, [f"{axis} ({unit})" if unit else axis for axis in (across, down)] + ["value"]),
        long,
        {},
        ".",
        "",
    )
    grid.positions = positions
    return grid
