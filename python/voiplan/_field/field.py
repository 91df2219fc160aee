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
from voiplan._field import doubts
from voiplan._field.average import Average
from voiplan._field.cells import as_points, nearest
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

    Raises:
        InputError: An array has the wrong shape, or a number is out of its range.
        LimitError: There are more than 2,000,000 cells.

    Example:
        >>> import voiplan as vp
        >>> vp.GaussianField(vp.plate_cells(300, 200, 100), 20, 1, vp.Exponential(150))
        GaussianField(6 cells, Exponential(length=150.0, nugget=0.0, angle=0.0), 0 readings)
    """

    _dependence: Correlation | Floats
    _sd: Floats
    # Each row (a, b, c, d) adds a standard normal times a + b x + c y + d z.
    _trend: Floats
    # Of a fitted field: the models that stand in place of the prior, with a factor on their sds,
    # and where the fit's held-out readings fell.
    _average: Average | None = None
    _widening = 1.0
    _held_out: Floats = np.zeros(0)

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

        Args:
            mean: The expected value; one number, or one for each cell.
            covariance: A symmetric, positive semidefinite matrix.
            points: The cells' centres. Without them a cell's position is its index, and that is
                what `condition` takes.

        Returns:
            The field.

        Raises:
            InputError: The matrix is no covariance, or the shapes disagree.
            LimitError: There are more than 12,000 cells.

        Example:
            >>> import voiplan as vp
            >>> vp.GaussianField.from_covariance(20, [[4, 1], [1, 1]]).sd.tolist()
            [2.0, 1.0]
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
        cell. With a covariance of your own it counts as a reading of that cell. A fitted field
        weighs its models anew. Warns of readings far from the prior or outside the cells.

        Args:
            points: Where the readings were taken, a row for each.
            values: What was read.
            noise: The sd of a reading's error; one number, or one for each reading.

        Returns:
            A new field. With K the readings' covariance and k theirs with a cell, that cell's mean
            moves by ``k' K^-1 (values - their means)``, and its variance falls by ``k' K^-1 k``.

        Raises:
            InputError: The shapes disagree, or a number is out of its range.
            LimitError: The readings times the cells pass 250,000,000.

        Example:
            >>> import voiplan as vp
            >>> wall = vp.GaussianField([0, 100], 20, 1, vp.Exponential(100))
            >>> wall.condition([0], [18], noise=0.5).mean.round(2).tolist()
            [18.4, 19.41]
        """
        new = Readings.checked(as_points("points", points, self._points.shape[1]), values, noise)
        placed = self._placed(new)
        doubts.warn_of_outside(new._replace(cells=placed.cells), self._points)
        return self._observed(placed)

    def _placed(self, new: Readings) -> Readings:
        """The readings with their nearest cells."""
        cells = nearest(self._points, new.points)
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
        return new._replace(cells=cells, points=placed)

    def _observed(self, new: Readings) -> Self:
        """After readings that nobody has looked at yet."""
        if not len(new.values):
            return self
        has_level, is_fitted = bool(self._trend.any()), self._trend.shape[1] > 1
        is_first = has_level and not len(self._readings.values)
        local = self._prior_sd[new.cells]
        expected = self._mean[new.cells], np.maximum(local, self._sd[new.cells])
        doubts.warn_of_surprises(new, *expected, local if is_first else None)
        self._readings.joined(new).warn_of_conflicts()
        field = self._with(new)
        if not is_fitted:
            prior = self._prior_mean, self._prior_sd
            doubts.warn_of_swings(field._readings, *prior, field._mean, has_level)
        return field

    def _with(self, new: Readings) -> Self:
        field = self._copy()
        field._readings = self._readings.joined(new)
        if self._average:
            field._average = self._average.after(field._readings.merged())
        else:
            field._handle = self._handle
        if isinstance(field._handle, _core.Forecast):
            found = field._handle.moments(job())
        else:
            found = _core.moments(self._points, field._variable(), job())
            field._warn_of_misses(found.fitted)
        field._mean, field._sd = checks.frozen(found.mean), checks.frozen(found.sd)
        return field

    def _warn_of_misses(self, fitted: Floats) -> None:
        merged = self._readings.merged()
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

    def _widened(self, factor: float) -> Self:
        """With another prior sd, for a problem to take. Its own `mean` and `sd` are not kept up."""
        field = self._copy()
        field._handle, field._widening = self._handle, self._widening * factor
        field._prior_sd, field._trend = self._prior_sd * factor, self._trend * factor
        return field

    @cached_property
    def _handle(self) -> _core.Dependence | _core.Forecast:
        if self._average:
            return self._average.forecast(self._points, self._readings.merged())
        if isinstance(self._dependence, Correlation):
            return _core.Dependence.by_distance(self._dependence._kernel(self._points.shape[1]))
        return _core.Dependence.by_covariance(self._dependence, self._prior_sd, job())

    def _variable(self) -> _core.Variable:
        if isinstance(self._handle, _core.Forecast):
            return _core.Variable.fitted(self._handle, self._widening)
        return _core.Variable(
            self._prior_mean, self._prior_sd, self._handle, self._trend, self._readings.merged()
        )

    def __repr__(self) -> str:
        dependence = (
            self._dependence if isinstance(self._dependence, Correlation) else "own covariance"
        )
        if self._average and self._average.estimate is None:
            dependence = "an average of fitted models"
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
