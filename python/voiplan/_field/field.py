"""A Gaussian random field on a set of cells."""

from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats, warn
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import HoldsCore, job
from voiplan._base.text import counted
from voiplan._field.cells import as_points
from voiplan._field.correlation import Correlation
from voiplan._field.readings import Readings

MOST_COVARIANCE_CELLS = 12_000


class GaussianField(HoldsCore):
    """An uncertain quantity, such as a wall's thickness, on cells.

    Args:
        points: The centres of the cells, a row for each, with one to three columns.
        mean: The expected value; one number, or one for each cell.
        sd: The standard deviation around it; one number, or one for each cell.
        correlation: `Exponential`, `SquaredExponential`, `Matern` or `Spherical`.
        mean_sd: The sd of an unknown offset that all cells share. A large one gives ordinary
            kriging.
    """

    _dependence: Correlation | Floats
    _sd: Floats
    # Each row (a, b, c, d) adds a standard normal times a + b x + c y + d z.
    _trend: Floats

    def __init__(
        self,
        points: ArrayLike,
        mean: ArrayLike,
        sd: ArrayLike,
        correlation: Correlation,
        *,
        mean_sd: float = 0.0,
    ) -> None:
        cells = as_points("points", points)
        checks.instance(
            "correlation", correlation, Correlation, "a correlation model, such as Exponential(100)"
        )
        correlation._kernel(cells.shape[1])
        level = checks.number("mean_sd", mean_sd, checks.NON_NEGATIVE)
        self._start(cells, mean, sd, correlation)
        if level:
            self._trend = np.array([[level]])
            self._sd = checks.frozen(np.hypot(self._sd, level))

    def _start(
        self, points: Floats, mean: ArrayLike, sd: ArrayLike, dependence: Correlation | Floats
    ) -> None:
        self._points = points
        self._has_positions = True
        self._mean = self._prior_mean = checks.each("mean", mean, len(points), "cells")
        self._sd = self._prior_sd = checks.each("sd", sd, len(points), "cells", checks.NON_NEGATIVE)
        self._dependence = dependence
        self._trend = np.zeros((0, 1))
        self._readings = Readings.checked(points[:0], [], 0.0)

    @classmethod
    def from_covariance(
        cls, mean: ArrayLike, covariance: ArrayLike, *, points: ArrayLike | None = None
    ) -> Self:
        """A field with your own covariance matrix, which may be singular.

        Without `points`, a cell's position is its index, and that is what `condition` takes.
        """
        if max(getattr(covariance, "shape", ()), default=0) > MOST_COVARIANCE_CELLS:
            raise LimitError(
                f"covariance: it is past the limit of {MOST_COVARIANCE_CELLS:,} cells; "
                "use a correlation model"
            )
        matrix = checks.array("covariance", covariance)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
            raise InputError(
                f"covariance: its shape is {matrix.shape}; "
                "it must be square, with a row for each cell"
            )
        cells = as_points("points", np.arange(len(matrix)) if points is None else points)
        if len(cells) != len(matrix):
            raise InputError(
                f"points: there are {len(cells)}, but the covariance has {len(matrix)} cells"
            )
        symmetric, sd = _symmetric(matrix)
        field = cls.__new__(cls)
        field._start(cells, mean, sd, symmetric)
        field._has_positions = points is not None
        try:
            _ = field._handle
        except InputError:
            # In a matrix that was itself conditioned, a known cell's entries are only rounding.
            field._sd = field._prior_sd = checks.frozen(np.where(sd > 1e-7 * sd.max(), sd, 0.0))
            _ = field._handle
        return field

    @property
    def points(self) -> Floats:
        """The centres of the cells."""
        return self._points

    @property
    def mean(self) -> Floats:
        """Each cell's expected value, after any readings."""
        return self._mean

    @property
    def sd(self) -> Floats:
        """Each cell's standard deviation, after any readings, with that of the overall level."""
        return self._sd

    @keeps_caveats
    def condition(self, points: ArrayLike, values: ArrayLike, *, noise: ArrayLike = 0.0) -> Self:
        """The field on the same cells after some readings.

        A reading off the grid keeps its position, and takes the prior mean and sd of the nearest
        cell. With a covariance of your own it counts as a reading of that cell.

        Args:
            points: Where the readings were taken, a row for each.
            values: What was read.
            noise: The sd of a reading's error; one number, or one for each reading.
        """
        new = Readings.checked(as_points("points", points, self._points.shape[1]), values, noise)
        cells = np.array(_core.nearest_cells(self._points, new.points, job()), np.uintp)
        offsets = np.linalg.norm(new.points - self._points[cells], axis=1)
        # A rounding error must not put a reading beside its cell, where the nugget would part them.
        on_cell = (
            offsets
            <= 1e-9 * np.ptp(self._points, axis=0).max() + 1e-15 * np.abs(self._points).max()
        )
        if not self._has_positions and not on_cell.all():
            row = int(np.argmin(on_cell))
            raise InputError(
                f"points[{row}]: {new.points[row, 0]:g} is not a cell; "
                "this field has no positions, "
                f"so give cell indices from 0 to {len(self._points) - 1}"
            )
        moves = on_cell | isinstance(self._dependence, np.ndarray)
        placed = np.where(moves[:, None], self._points[cells], new.points)
        return self._observed(new._replace(cells=cells, points=placed))

    def _observed(self, new: Readings) -> Self:
        field = self._copy()
        field._handle = self._handle
        field._readings = self._readings.joined(new)
        field._readings.warn_of_conflicts()
        mean, sd, fitted = _core.moments(self._points, field._variable(), job())
        field._mean, field._sd = checks.frozen(mean), checks.frozen(sd)

        merged = field._readings.merged()
        level = np.abs(self._trend).max(initial=0.0) * (self._prior_sd[merged.cells] == 0)
        allowed = 1e-3 * (self._prior_sd[merged.cells] + level) + 1e-12 * np.abs(merged.values)
        missed = np.flatnonzero((merged.noise == 0) & (np.abs(fitted - merged.values) > allowed))
        if len(missed):
            warn(
                f"the field cannot pass through {counted(len(missed), 'exact reading')}, such as "
                f"{merged.values[missed[0]]:g} at {merged.points[missed[0]].tolist()}, "
                "where the best fit is "
                f"{fitted[missed[0]]:g}. "
                "Give the readings some noise, or the field a nugget or a larger sd."
            )
        return field

    def _widened(self, factor: float) -> Self:
        """With another prior sd, for a problem to take. Its own `mean` and `sd` are not kept up."""
        field = self._copy()
        field._handle, field._prior_sd, field._trend = (
            self._handle,
            self._prior_sd * factor,
            self._trend * factor,
        )
        return field

    @cached_property
    def _handle(self) -> _core.Dependence:
        if isinstance(self._dependence, Correlation):
            return _core.Dependence.by_distance(self._dependence._kernel(self._points.shape[1]))
        return _core.Dependence.by_covariance(self._dependence, self._prior_sd, job())

    def _variable(self) -> _core.Variable:
        return _core.Variable(
            self._prior_mean, self._prior_sd, self._handle, self._trend, self._readings.merged()
        )

    def __repr__(self) -> str:
        dependence = (
            self._dependence if isinstance(self._dependence, Correlation) else "own covariance"
        )
        readings = counted(len(self._readings.values), "reading")
        return f"GaussianField({counted(len(self._points), 'cell')}, {dependence}, {readings})"


def _symmetric(matrix: Floats) -> tuple[Floats, Floats]:
    """The covariance without its rounding errors of symmetry, and the sds."""
    variance = matrix.diagonal()
    rounding = 1e-11 * np.abs(variance).max()
    sd = np.sqrt(np.maximum(variance, 0))
    for i, row in enumerate(matrix):
        bound = sd[i] * sd
        for wrong, fault in (
            (
                np.abs(row - matrix[:, i]) > 1e-8 * bound + rounding,
                "differs from its mirror entry; it must be symmetric",
            ),
            (
                np.abs(row) > (1 + 1e-8) * bound + rounding,
                "makes it indefinite; "
                "variances must be zero or more, and correlations from -1 to 1",
            ),
        ):
            if wrong.any():
                j = int(np.argmax(wrong))
                raise InputError(f"covariance[{i}, {j}]: {row[j]:g} {fault}")
    return checks.frozen((matrix + matrix.T) / 2), sd
