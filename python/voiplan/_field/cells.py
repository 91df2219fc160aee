"""Points, and the grids of cells that cover a plate or a shell."""

import math

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.checks import Floats, Indices, Mask
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import job

MOST_CELLS = 2_000_000


def check_cell_count(name: str, count: float) -> None:
    if count > MOST_CELLS:
        raise LimitError(
            f"{name}: {count:,.0f} cells are past the limit of {MOST_CELLS:,}; use larger cells"
        )


def as_points(name: str, points: ArrayLike, dimensions: int | None = None) -> Floats:
    """Points as rows. A flat list is positions along a line, or else one point."""
    rows = checks.array(name, points)
    if dimensions is not None and rows.size == 0:
        return rows.reshape(0, dimensions)
    if rows.ndim < 2:
        rows = rows.reshape(-1, 1) if dimensions in (None, 1) else rows.reshape(1, -1)
    if (
        rows.ndim != 2
        or not len(rows)
        or rows.shape[1] not in ((dimensions,) if dimensions else (1, 2, 3))
    ):
        columns = f"{dimensions}, as the field has" if dimensions else "1, 2 or 3"
        raise InputError(
            f"{name}: its shape is {np.shape(points)}; "
            f"give a row for each point, with columns: {columns}"
        )
    check_cell_count(name, len(rows))
    return rows


def nearest(cells: Floats, points: Floats) -> Indices:
    return np.array(_core.nearest_cells(cells, points, job()), np.uintp)


def outside(cells: Floats, points: Floats, nearest: Indices) -> Mask:
    """Which points lie more than a cell's size past the outermost cells, or three in a gap."""
    offsets = np.abs(points - cells[nearest])
    if not offsets.any():
        return np.zeros(len(points), bool)
    low, high = cells.min(axis=0), cells.max(axis=0)
    spans = (high - low)[high > low]
    if not len(spans):
        return np.zeros(len(points), bool)
    # The widest step on each axis suits a grid, and the room for each cell suits a scatter.
    steps = np.array([np.diff(np.unique(axis)).max(initial=0.0) for axis in cells.T])
    room = math.exp((np.log(spans).sum() - math.log(len(cells))) / len(spans))
    sizes = np.where(steps > 0, np.maximum(steps, room), np.inf)
    is_past = (points < low - sizes) | (points > high + sizes) | (offsets > 3 * sizes)
    # A single row of cells may be as wide as it is long.
    return np.asarray((is_past | (offsets > spans.max() * 3)).any(axis=1))


def _centres(extents: tuple[float, float], cell_size: ArrayLike) -> tuple[Floats, Floats]:
    sizes = checks.each("cell_size", cell_size, 2, "directions", checks.POSITIVE)
    counts = [max(1, round(extent / size)) for extent, size in zip(extents, sizes, strict=True)]
    check_cell_count("cell_size", float(counts[0]) * counts[1])
    axes = [
        (np.arange(count) + 0.5) * (extent / count)
        for extent, count in zip(extents, counts, strict=True)
    ]
    return np.repeat(axes[0], counts[1]), np.tile(axes[1], counts[0])


def plate_cells(length: float, width: float, cell_size: ArrayLike) -> Floats:
    """The centres (x, y) of the cells of a flat plate, with y running fastest.

    Args:
        length: The plate's extent in x.
        width: Its extent in y.
        cell_size: One number or a pair. It is adjusted so that whole cells cover the plate.

    Returns:
        A row for each cell.

    Raises:
        InputError: A size is not above zero.
        LimitError: There would be more than 2,000,000 cells.

    Example:
        >>> import voiplan as vp
        >>> vp.plate_cells(200, 100, 100).tolist()
        [[50.0, 50.0], [150.0, 50.0]]
    """
    extents = (
        checks.number("length", length, checks.POSITIVE),
        checks.number("width", width, checks.POSITIVE),
    )
    return np.column_stack(_centres(extents, cell_size))


def shell_cells(length: float, diameter: float, cell_size: ArrayLike) -> Floats:
    """The centres (x, y, z) of the cells of a pipe or vessel shell around the x axis, ring by ring.

    The points lie in space, so the shell wraps around, and distances are chords, which keeps every
    correlation model valid. Lengths by axis are ``(along, around, around)``.

    Args:
        length: The shell's extent in x.
        diameter: Its diameter.
        cell_size: One number or ``(along, around)``. It is adjusted so that whole cells cover the
            shell.

    Returns:
        A row for each cell.

    Raises:
        InputError: A size is not above zero.
        LimitError: There would be more than 2,000,000 cells.

    Example:
        >>> import voiplan as vp
        >>> vp.shell_cells(length=1000, diameter=255, cell_size=100).shape
        (80, 3)
    """
    radius = checks.number("diameter", diameter, checks.POSITIVE) / 2
    along, arc = _centres(
        (checks.number("length", length, checks.POSITIVE), math.tau * radius), cell_size
    )
    return np.column_stack([along, radius * np.cos(arc / radius), radius * np.sin(arc / radius)])
