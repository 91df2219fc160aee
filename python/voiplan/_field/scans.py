"""Scans: one item that reads many cells."""

import itertools
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from voiplan._base import checks
from voiplan._base.checks import Floats, Indices
from voiplan._base.errors import InputError
from voiplan._field.cells import as_points, nearest, outside
from voiplan._field.kinds import cell_indices, variable_index

MOST_STEPS = 200_000


@dataclass(frozen=True)
class Scan:
    """One item that reads many cells for one price. Give one of `cells`, `line` and `patch`.

    The errors of its readings are independent of each other.

    Args:
        cells: The cells that it reads, as indices or a mask.
        line: Two or more points. It reads the cells along the straight pieces between them.
        patch: Two opposite corners. It reads the cells whose centres lie between them.
        noise: The sd of a reading's error; one number, or one for each cell of the field.
        cost: The price of the whole scan.
        variable: What it reads: "field", or "threshold" where that is a random field too.

    Raises:
        InputError: When a `SensorProblem` takes it, if an argument does not suit the field.

    Example:
        >>> import voiplan as vp
        >>> wall = vp.GaussianField(vp.plate_cells(400, 200, 100), 19, 1, vp.Exponential(100))
        >>> scans = {"top": vp.Scan(line=[(0, 150), (400, 150)], noise=0.2, cost=300)}
        >>> vp.SensorProblem(wall, 16.9, 200_000, 5_000, scans=scans).scans["top"].tolist()
        [1, 3, 5, 7]
    """

    cells: ArrayLike | None = None
    _: KW_ONLY
    line: ArrayLike | None = None
    patch: ArrayLike | None = None
    noise: ArrayLike = 0.0
    cost: float = 0.0
    variable: str = "field"


class PlacedScan(NamedTuple):
    """A scan, checked and put on its cells."""

    variable: int
    cells: Indices
    noise: Floats
    cost: float


def placed_scans(
    scans: Mapping[str, Scan] | None, points: Floats, variables: int
) -> dict[str, PlacedScan]:
    named = checks.by_name("scans", scans, "a Scan") if scans not in (None, {}) else {}
    return {
        name: _placed(f"scans[{name!r}]", scan, points, variables) for name, scan in named.items()
    }


def cells_of(name: str, scan: Scan, points: Floats) -> Indices:
    """The cells that it reads, each once."""
    if sum(way is not None for way in (scan.cells, scan.line, scan.patch)) != 1:
        raise InputError(f"{name}: give one of cells, line and patch")
    if scan.line is not None:
        cells = _along(f"{name}.line", scan.line, points)
    elif scan.patch is not None:
        cells = _within(f"{name}.patch", scan.patch, points)
    else:
        cells = cell_indices(f"{name}.cells", scan.cells, len(points))
    if not cells:
        raise InputError(f"{name}: it covers no cell; check its position and its unit")
    return checks.frozen(np.array(list(dict.fromkeys(cells)), np.uintp))


def _placed(name: str, scan: Scan, points: Floats, variables: int) -> PlacedScan:
    chosen = cells_of(name, checks.instance(name, scan, Scan, "a Scan"), points)
    noise = checks.array(f"{name}.noise", scan.noise, checks.NON_NEGATIVE)
    if noise.ndim:
        noise = checks.each(f"{name}.noise", noise, len(points), "cells of the field")[chosen]
    return PlacedScan(
        variable_index(f"{name}.variable", scan.variable, variables),
        chosen,
        noise + np.zeros(len(chosen)),
        checks.number(f"{name}.cost", scan.cost, checks.NON_NEGATIVE),
    )


def _along(name: str, line: ArrayLike, points: Floats) -> list[int]:
    corners = as_points(name, line, points.shape[1])
    if len(corners) < 2:
        raise InputError(f"{name}: give two points or more, such as its start and its end")
    ends = nearest(points, corners)
    if (is_outside := outside(points, corners, ends)).any():
        raise InputError(
            f"{name}: {corners[is_outside.argmax()].tolist()} lies outside the cells; "
            "check the position and its unit"
        )
    distances = np.linalg.norm(points - points[ends[0]], axis=1)
    step = distances[distances > 0].min(initial=np.inf) / 4
    pieces = []
    for start, end in itertools.pairwise(corners):
        count = int(min(np.linalg.norm(end - start) / step, MOST_STEPS / len(corners))) + 1
        pieces.append(start + np.outer((np.arange(count) + 0.5) / count, end - start))
    return list(nearest(points, np.vstack(pieces)).tolist())


def _within(name: str, patch: ArrayLike, points: Floats) -> list[int]:
    corners = as_points(name, patch, points.shape[1])
    if len(corners) != 2:
        raise InputError(f"{name}: give two opposite corners")
    rounding = 1e-9 * np.abs(corners).max()
    is_within = (points >= corners.min(axis=0) - rounding) & (points <= corners.max(0) + rounding)
    return list(np.flatnonzero(is_within.all(axis=1)).tolist())
