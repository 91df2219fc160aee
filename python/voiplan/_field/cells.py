"""Points, and the grids of cells that cover a plate or a shell."""

import math

import numpy as np
from numpy.typing import ArrayLike

from voiplan._base import checks
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError, LimitError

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

    `cell_size` is one number or a pair, and is adjusted so that whole cells cover the plate.
    """
    extents = (
        checks.number("length", length, checks.POSITIVE),
        checks.number("width", width, checks.POSITIVE),
    )
    return np.column_stack(_centres(extents, cell_size))


def shell_cells(length: float, diameter: float, cell_size: ArrayLike) -> Floats:
    """The centres (x, y, z) of the cells of a pipe or vessel shell around the x axis, ring by ring.

    The points lie in space, so the shell wraps around, and distances are chords, which keeps every
    correlation model valid. Lengths by axis are ``(along, around, around)``. `cell_size` is one
    number or ``(along, around)``, and is adjusted so that whole cells cover the shell.
    """
    radius = checks.number("diameter", diameter, checks.POSITIVE) / 2
    along, arc = _centres(
        (checks.number("length", length, checks.POSITIVE), math.tau * radius), cell_size
    )
    return np.column_stack([along, radius * np.cos(arc / radius), radius * np.sin(arc / radius)])
