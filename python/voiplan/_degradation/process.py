"""Wear that grows by a gamma process."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import HoldsCore, job

POWER = checks.Range(0.1, 20.0, "from 0.1 to 20")
# The distance to the threshold, in units of the scale.
LEAST_DISTANCE, MOST_DISTANCE = 1e-3, 1e5
MOST_SAMPLES = 200_000_000


class SamplePaths(NamedTuple):
    """A row of levels for each path, and each path's exact age of failure (infinite without a
    threshold)."""

    levels: Floats
    failure_times: Floats


@dataclass(frozen=True)
class GammaProcess:
    """``level(t) - initial`` is gamma distributed with shape ``shape_rate * t**power``, and
    rises independently.

    Attributes:
        shape_rate: The larger, the more regular the wear. The mean level is ``initial + scale *
            shape_rate * t**power``.
        scale: In the unit of the level.
        power: 1 for steady wear, more for wear that speeds up.
        initial: The level of a new unit.
    """

    shape_rate: float
    scale: float
    _: KW_ONLY
    power: float = 1.0
    initial: float = 0.0

    def __post_init__(self) -> None:
        ranges = {
            "shape_rate": checks.POSITIVE,
            "scale": checks.POSITIVE,
            "power": POWER,
            "initial": checks.FINITE,
        }
        for name, within in ranges.items():
            object.__setattr__(self, name, checks.number(name, getattr(self, name), within))

    @property
    def _parameters(self) -> list[float]:
        return [self.shape_rate, self.scale, self.power, self.initial]

    def _threshold(self, threshold: float) -> float:
        """The threshold, if the process can be followed up to it."""
        limit = checks.number("threshold", threshold)
        distance = (limit - self.initial) / self.scale
        if distance <= 0:
            raise InputError(
                f"threshold: {limit:g} is not above the initial level {self.initial:g}; "
                "for a level that falls, give the loss"
            )
        if not LEAST_DISTANCE <= distance <= MOST_DISTANCE:
            raise LimitError(
                f"threshold: it lies {distance:.3g} scales above the initial level, "
                "outside the limits of "
                f"{LEAST_DISTANCE:g} to {MOST_DISTANCE:g}; "
                "check the units, or make the wear less extreme"
            )
        if abs(math.log10((distance + 1) / self.shape_rate) / self.power) > 60:
            raise LimitError(
                "shape_rate: a life would be past the limits of 1e-60 to 1e60; "
                "use another unit of time"
            )
        return limit

    def _ages(self, name: str, ages: ArrayLike) -> Floats:
        oldest = 10 ** min((100 - math.log10(self.shape_rate)) / self.power, 250 / self.power, 100)
        return checks.array(
            name, ages, checks.Range(0.0, oldest, f"an age, from 0 to {oldest:.0e}")
        )

    def life(self, threshold: float, *, age: float = 0.0, level: float | None = None) -> "Life":
        """The time until the level passes the threshold: from new, or what remains after an exact
        reading."""
        limit, now = (
            self._threshold(threshold),
            float(self._ages("age", checks.number("age", age))),
        )
        if level is None and now:
            raise InputError("level: give the level that was read at this age")
        start = self.initial if level is None else checks.number("level", level)
        if not 1e-100 < (limit - start) / self.scale <= 2 * MOST_DISTANCE:
            raise InputError(
                f"level: {start:g} leaves no life to find; "
                "it must lie from the initial level up to the threshold"
            )
        return Life(self, limit, now, start)

    def sample_paths(
        self, times: ArrayLike, count: int, *, threshold: float | None = None, seed: int = 0
    ) -> SamplePaths:
        """The levels of `count` random units at `times`, and when each passes the threshold."""
        ages, paths = np.ravel(self._ages("times", times)), checks.integer("count", count)
        if paths * (len(ages) + 1) > MOST_SAMPLES:
            raise LimitError(
                f"count: the paths are past the limit of {MOST_SAMPLES:,} levels in all; "
                "draw them in batches"
            )
        limit = None if threshold is None else self._threshold(threshold)
        rows = _core.sample_paths(
            self._parameters, ages, paths, limit, checks.seed(seed), job()
        ).reshape(paths, len(ages) + 1)
        return SamplePaths(rows[:, :-1], rows[:, -1])


class Life(HoldsCore):
    """The distribution of the time from now to failure."""

    def __init__(self, process: GammaProcess, threshold: float, age: float, level: float) -> None:
        self._arguments = process._parameters, threshold, age, level
        self.mean, self.sd = self._handle.moments()

    @cached_property
    def _handle(self) -> _core.Life:
        return _core.Life(*self._arguments)

    def cdf(self, time: ArrayLike) -> Any:
        """The chance of failure within each time."""
        return self._at(checks.array("time", time, checks.UNBOUNDED), False)

    def quantile(self, probability: ArrayLike) -> Any:
        """The time within which the unit fails with each probability."""
        return self._at(checks.array("probability", probability, checks.FRACTION), True)

    def _at(self, values: Floats, inverse: bool) -> Any:
        found = self._handle.at(values.ravel().tolist(), inverse, job())
        return np.reshape(found, values.shape) if values.ndim else found[0]

    def __repr__(self) -> str:
        return f"Life(mean={self.mean:.6g}, sd={self.sd:.6g})"
