"""A field's readings, from the tables that a study or a command names."""

import bisect
import itertools
import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field

from voiplan._base import checks
from voiplan._base.caveats import warn
from voiplan._base.checks import Floats, Mask
from voiplan._base.errors import InputError, LimitError
from voiplan._base.text import counted
from voiplan._field.cells import outside
from voiplan._field.readings import Places
from voiplan._files import binning, guesses
from voiplan._files.headers import matches
from voiplan._files.quantities import target_unit
from voiplan._files.sections import Folder, NonNegative, TableFile
from voiplan._files.table import Table

Tables = list[tuple[TableFile, Table]]
VARIABLES = {"field", "threshold"}


class ReadingsFile(TableFile):
    """A table of readings. Its `noise` is a number, or the name of a column."""

    noise: NonNegative | str | None = None


ReadingsSource = Annotated[
    ReadingsFile,
    BeforeValidator(
        lambda v: {"path": v} if isinstance(v, str) else v,
        json_schema_input_type=str | ReadingsFile,
    ),
]
ReadingsSources = ReadingsSource | Annotated[list[ReadingsSource], Field(min_length=1)]


class Surface(NamedTuple):
    """The cells that readings are placed on."""

    cells: Floats
    axes: str
    # Where the edges are known: the length and width of a plate, or the length of a shell.
    extent: tuple[float, ...] = ()
    diameter: float | None = None


class Survey(NamedTuple):
    """The readings of all tables, in their order."""

    points: Floats
    values: Floats
    noise: Floats
    places: Places


def axes_of(table: Table) -> str:
    return "x" + "".join(axis for axis in "yz" if axis in table)


def points_of(folder: Folder, table: Table, axes: str) -> Floats:
    points = np.column_stack([folder.numbers(table, axis, "position") for axis in axes])
    if axes == "x":
        guesses.warn_of_lost_axis(table)
    guesses.warn_of_bare_axes(table, axes, target_unit("position"))
    return points


def tables_of(
    folder: Folder,
    sources: TableFile | Sequence[TableFile],
    variable: str = "field",
    diameter: float | None = None,
) -> Tables:
    """Each with its rows that hold a reading of this variable. `diameter` is that of a shell."""
    listed = [sources] if isinstance(sources, TableFile) else list(sources)
    found = []
    for number, source in enumerate(listed):
        if source in listed[:number]:
            raise InputError(f"readings: {source.path!r} stands twice in the list; keep one")
        if diameter and source.diameter not in (None, diameter):
            raise InputError(
                f"readings: the diameter of {source.path!r} is {source.diameter:g}, but that of "
                f"the shell is {diameter:g}; leave out the table's"
            )
        table = folder.table(source, ["x", "value"], shell_diameter=diameter)
        _keep_variable(table, variable)
        found.append((source, table))
    return found


def _keep_variable(table: Table, variable: str) -> None:
    """A work list may hold readings of the field and of its threshold."""
    if "variable" not in table.names or "variable" in table._options.filter:
        return
    words = [cell.casefold() for cell in table._cells(table.names.index("variable"))]
    if not set(words) <= VARIABLES:
        return
    rows = [row for row, word in enumerate(words) if word == variable]
    other = "[problem.threshold]" if variable == "field" else "[field]"
    if not rows:
        raise InputError(
            f"{table._places([0], 'variable')}: no reading is of the {variable}; "
            f"name this table under {other} only"
        )
    table._index("variable")
    if len(rows) < len(table):
        table._note(
            f"for the {variable}, left out {counted(len(table) - len(rows), 'reading')} of the "
            f"other variable, which count only if {other} names this table too"
        )
        table._keep(rows)


def survey_of(
    folder: Folder,
    tables: Tables,
    surface: Surface | None,
    noise: float,
    most: int,
) -> Survey:
    """`noise` holds where a table has none of its own. More than `most` readings are refused."""
    points, values, noises = [], [], []
    for source, table in tables:
        points.append(_placed(folder, table, surface))
        values.append(folder.numbers(table, "value", "level"))
        noises.append(_noise(folder, source, table, noise))
    starts = [0, *itertools.accumulate(map(len, values))]
    if starts[-1] > most:
        longest = max((table for _, table in tables), key=len)
        remedy = (
            "make the cells, or bin_size, larger"
            if longest._is_binned
            else 'give the table bin = "min", "median" or "mean", for one reading in each cell'
            if surface
            else 'bin them, such as with bin = "median" and bin_size = 50'
        )
        raise LimitError(
            f"{longest._path}: {starts[-1]:,} readings are past the limit of {most:,}; {remedy}"
        )

    def places(rows: list[int]) -> str:
        groups = itertools.groupby(sorted(rows), lambda row: bisect.bisect(starts, row) - 1)
        return " and ".join(
            tables[which][1]._places([row - starts[which] for row in own], "value")
            for which, own in groups
        )

    return Survey(np.vstack(points), np.concatenate(values), np.concatenate(noises), places)


def _noise(folder: Folder, source: TableFile, table: Table, default: float) -> Floats:
    own = source.noise if isinstance(source, ReadingsFile) else None
    if own is None and "noise" in table:
        if table._source.is_work_list or "noise" in table._options.columns:
            own = "noise"
        else:
            header = table._header[matches(table._header, "noise")[0]]
            warn(
                f"{table._path}: the column {header!r} is not used; if it is the sd of each "
                f'reading, give columns = {{ noise = "{header}" }}'
            )
    if isinstance(own, str):
        return folder.numbers(table, own, "level", checks.NON_NEGATIVE)
    return np.full(len(table), default if own is None else own)


def _placed(folder: Folder, table: Table, surface: Surface | None) -> Floats:
    """The positions of the table's readings among the cells, once it has been binned to them."""
    if surface is None:
        return points_of(folder, table, axes_of(table))
    diameter = None if "z" in table else surface.diameter
    axes = "xy" if diameter else surface.axes
    if spare := set(axes_of(table)) - set(axes):
        raise InputError(
            f"{table._path}: it has the column {min(spare)}, which the cells have not; "
            "give both the same axes"
        )
    points = points_of(folder, table, axes)
    _warn_of_scale(table, points, surface)
    if diameter:
        _warn_of_arcs(table, points[:, 1], diameter)
    if table._options.bin and not table._is_binned:
        return _binned(folder, table, points, surface, diameter)
    return _wrapped(points, diameter)


def _wrapped(points: Floats, diameter: float | None) -> Floats:
    """From along and around a shell, into space."""
    if diameter is None:
        return points
    radius = diameter / 2
    angles = points[:, 1] / radius
    return np.column_stack([points[:, 0], radius * np.cos(angles), radius * np.sin(angles)])


def _warn_of_scale(table: Table, points: Floats, surface: Surface) -> None:
    """Positions in metres, on a plate in millimetres, all lie in one corner."""
    size = max(surface.extent, default=0.0)
    if len(points) > 2 and np.ptp(points, axis=0).any() and 100 * np.abs(points).max() < size:
        warn(
            f"{table._path}: all its positions lie within {np.abs(points).max():g} of zero, on a "
            f"surface of {size:g}; if their unit is another, give the study a length_unit, "
            'and the table its own, such as units = { x = "m", y = "m" }'
        )


def _warn_of_arcs(table: Table, arcs: Floats, diameter: float) -> None:
    place = f'{table._path}, column "{table._header[table._index("y")]}"'
    remedy = 'if it is not, give units = { y = "deg" } or units = { y = "o\'clock" }'
    girth, steps = math.pi * diameter, np.unique(arcs)
    if np.ptp(arcs) > 1.01 * girth:
        warn(
            f"{place}: it is taken for the distance around the shell, but spans "
            f"{np.ptp(arcs):g} where one turn is {girth:g}; check the diameter, or {remedy}"
        )
    elif len(steps) > 2 and not table.unit("y") and not table._is_wrapped:
        is_clock = steps[0] >= 0 and steps[-1] <= 12 < girth / 10
        is_turn = np.allclose(np.diff(steps), 360 / len(steps)) and not 340 < girth < 380
        if is_clock or is_turn:
            warn(
                f"{place}: it runs from {steps[0]:g} to {steps[-1]:g}, and is taken for the "
                f"distance around the shell; {remedy}"
            )


def _binned(
    folder: Folder, table: Table, points: Floats, surface: Surface, diameter: float | None
) -> Floats:
    """Leave one reading for each cell that has any, at its centre."""
    from scipy.spatial import KDTree

    cells, values = surface.cells, folder.numbers(table, "value", "level")
    # A reading on an edge belongs to the cell that starts there, whatever the rounding.
    nudged = _wrapped(points + 1e-9 * np.ptp(cells, axis=0).max(), diameter)
    bins = np.asarray(KDTree(cells).query(nudged)[1], np.int64)
    is_off = _is_off(surface, _wrapped(points, diameter), bins)
    if is_off.all():
        raise InputError(
            f"{table._path}: all its readings lie outside the cells, first at "
            f"{points[0].tolist()}; check their positions and unit"
        )
    if is_off.any():
        off = values[is_off]
        warn(
            f"{table._path}: left out {counted(len(off), 'reading')} outside the cells, from "
            f"{off.min():g} to {off.max():g}, first at {points[is_off.argmax()].tolist()}; "
            "widen the cells, or choose the rows with the option filter"
        )
        table._keep(np.flatnonzero(~is_off).tolist())
    bins = bins[~is_off]
    rows = binning.collapse(table, bins, {}, values[~is_off], "cell")
    return np.asarray(cells[bins[rows]])


def _is_off(surface: Surface, points: Floats, nearest: binning.Bins) -> Mask:
    """Which points lie past the edge of their nearest cell."""
    cells, extent = surface.cells, np.array(surface.extent)
    if len(extent):
        along, slack = points[:, : len(extent)], 1e-9 * extent
        return np.asarray(((along < -slack) | (along > extent + slack)).any(axis=1))
    sides = [np.unique(axis) for axis in cells.T]
    # Cells that lie on no lattice have no edges.
    if math.prod(map(len, sides)) > 10 * len(cells):
        return outside(cells, points, nearest.astype(np.uintp))
    sizes = np.array([np.median(np.diff(side)) if len(side) > 1 else np.inf for side in sides])
    return np.asarray((np.abs(points - cells[nearest]) > 0.501 * sizes).any(axis=1))
