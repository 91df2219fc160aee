"""The models that a fit averages over."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from voiplan import _core
from voiplan._base.checks import Floats
from voiplan._base.job import HoldsCore, job
from voiplan._field.correlation import Correlation
from voiplan._field.readings import Readings


class Nominal(NamedTuple):
    value: float
    damage_rises: bool


class ModelSpace(NamedTuple):
    # Their lengths and nuggets do not count.
    shapes: tuple[Correlation, ...]
    shortest: float
    longest: float
    nugget: float | None
    anisotropy: bool
    dimensions: int
    # Each row (a, b, c, d) is a term a + b x + c y + d z of the mean.
    terms: Floats
    nominal: Nominal | None

    @property
    def kernels(self) -> list[_core.Kernel]:
        return [shape._kernel(self.dimensions) for shape in self.shapes]


class Estimate(NamedTuple):
    correlation: Correlation
    variance: float


class Average(HoldsCore):
    """The models that some readings allow, or the one `estimate` if that is taken for true."""

    def __init__(self, space: ModelSpace, readings: Readings, estimate: Estimate | None) -> None:
        self.space, self.readings, self.estimate = space, readings, estimate

    @cached_property
    def _handle(self) -> _core.Average:
        if self.estimate is None:
            return _core.Average(self.space, self.readings, job())
        correlation, variance = self.estimate
        kernel = correlation._kernel(self.space.dimensions)
        return _core.Average.plug_in(self.space, self.readings, kernel, variance, job())

    def after(self, readings: Readings) -> "Average":
        """With all the readings so far, which weigh the models anew."""
        is_same = np.array_equal(readings.values, self.readings.values)
        return self if is_same else Average(self.space, readings, self.estimate)

    def central(self) -> Correlation:
        """The model at the posterior mean of the likeliest kernel's parameters."""
        return Correlation._of(self._handle.central_kernel(), self.space.dimensions)

    def held_out(self) -> Floats:
        """For each reading that could be held out, its predicted chance of a lower one."""
        return np.array([rank for rank in self._handle.held_out(job()) if rank is not None])

    def outlier_probabilities(self) -> Floats:
        return np.array(self._handle.outlier_probabilities())

    def forecast(self, cells: Floats, readings: Readings) -> _core.Forecast:
        return self._handle.forecast(cells, readings, job())
