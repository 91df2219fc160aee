"""Wear that grows by a gamma process."""

import math
from collections.abc import Callable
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
VARIATION = checks.Range(0.0, 1.5, "from 0 to 1.5")
# The distance to the threshold, in units of the scale.
LEAST_DISTANCE, MOST_DISTANCE = 1e-3, 1e5
MOST_SAMPLES = 200_000_000


class Parameters(NamedTuple):
    """Those of a `GammaProcess`, unchecked, for the trials of a fit."""

    shape_rate: float
    scale: float
    power: float
    initial: float
    unit_variation: float
    falls: bool


@dataclass(frozen=True)
class Sampling:
    ages: Floats
    count: int
    threshold: float | None
    seed: int
    # An age and an exact reading that all the paths share.
    through: list[float] | None = None

    def of(self, process: "GammaProcess") -> "SamplePaths":
        rows = _core.sample_paths(process, self, job()).reshape(self.count, len(self.ages) + 1)
        return SamplePaths(rows[:, :-1], rows[:, -1])


class SamplePaths(NamedTuple):
    """Random units of a process.

    Attributes:
        levels: A row for each unit, and a column for each time.
        failure_times: Each unit's exact age of failure; infinite without a threshold.
    """

    levels: Floats
    failure_times: Floats


@dataclass(frozen=True)
class GammaProcess:
    """Wear that grows by independent, gamma-distributed increments::

        level(t) - initial ~ Gamma(shape = shape_rate * t**power, scale = scale / z)

    Each unit draws its resistance ``z`` once, from a gamma distribution with mean 1 and sd
    `unit_variation` (Lawless and Crowder, 2004). By default ``z`` is 1 for all.

    Args:
        shape_rate: The larger, the more regular the wear. The mean level at ``z = 1`` is
            ``initial + scale * shape_rate * t**power``.
        scale: In the unit of the level.
        power: 1 for steady wear, more for wear that speeds up; from 0.1 to 20.
        initial: The level of a new unit.
        unit_variation: From 0 to 1.5. At 0.2, the units' own rates differ by about 20%. Above 0,
            a unit's age and level tell its rate, and the policies use that.
        falls: Whether the level falls with wear, as a thickness or a capacity does. The formula
            is then that of ``initial - level(t)``.

    Raises:
        InputError: If a parameter is out of its range.

    Example:
        >>> import voiplan as vp
        >>> wall = vp.GammaProcess(2, 0.1, initial=20, falls=True, unit_variation=0.2)
        >>> round(wall.life(12).mean, 2)
        40.25
    """

    shape_rate: float
    scale: float
    _: KW_ONLY
    power: float = 1.0
    initial: float = 0.0
    unit_variation: float = 0.0
    falls: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.unit_variation, bool | np.bool_) and self.unit_variation:
            raise InputError(
                "unit_variation: True is for a fit; a stated process needs a number, such as 0.2"
            )
        ranges = {
            "shape_rate": checks.POSITIVE,
            "scale": checks.POSITIVE,
            "power": POWER,
            "initial": checks.FINITE,
            "unit_variation": VARIATION,
        }
        for name, within in ranges.items():
            object.__setattr__(self, name, checks.number(name, getattr(self, name), within))
        falls = checks.lookup("falls", self.falls, {False: False, True: True})
        object.__setattr__(self, "falls", falls)

    @property
    def _direction(self) -> float:
        return -1.0 if self.falls else 1.0

    def _margin(self, threshold: float, level: float) -> float:
        """How far a level is short of the threshold."""
        return self._direction * (threshold - level)

    def _threshold(self, threshold: float) -> float:
        """The threshold, if the process can be followed up to it."""
        limit = checks.number("threshold", threshold)
        distance = self._margin(limit, self.initial) / self.scale
        if distance <= 0:
            side, remedy = (
                ("below", "this level falls, so give the least that is allowed")
                if self.falls
                else ("above", "for a level that falls, give the process falls=True")
            )
            raise InputError(
                f"threshold: {limit:g} is not {side} the initial level {self.initial:g}; {remedy}"
            )
        if not LEAST_DISTANCE <= distance <= MOST_DISTANCE:
            raise LimitError(
                f"threshold: it lies {distance:.3g} scales from the initial level, outside the "
                f"limits of {LEAST_DISTANCE:g} to {MOST_DISTANCE:g}; "
                "check the units, or make the wear less extreme"
            )
        if abs(math.log10((distance + 1) / self.shape_rate) / self.power) > 60:
            raise LimitError(
                "shape_rate: a life would be past the limits of 1e-60 to 1e60; "
                "use another unit of time"
            )
        return limit

    def _ages(self, name: str, ages: ArrayLike) -> Floats:
        most_shape = 12 if self.unit_variation else 100
        digits = (most_shape - math.log10(self.shape_rate)) / self.power
        oldest = 10 ** min(digits, 250 / self.power, 100)
        within = checks.Range(0.0, oldest, f"an age, from 0 to {oldest:.0e}")
        return checks.array(name, ages, within)

    def life(
        self,
        threshold: float,
        *,
        age: float = 0.0,
        level: float | None = None,
        read_at: float | None = None,
    ) -> "Life":
        """The time that a unit has left until its level passes the threshold.

        Args:
            threshold: The level of failure.
            age: The unit's age now.
            level: Its exact level. With None, all that is known is that it has not failed, so
                ``P(more than t left) = P(life > age + t) / P(life > age)``.
            read_at: Its age when that level was read, if not now. It has not failed since.

        Returns:
            The distribution of that time.

        Raises:
            InputError: If the level is past the threshold, or no unit lives to this age.
            LimitError: If the threshold is under 0.001 or over 100,000 scales away.

        Example:
            >>> import voiplan as vp
            >>> rod = vp.GammaProcess(0.0625, 8)
            >>> rod.life(100)
            Life(mean=208, sd=56.3797)
            >>> round(rod.life(100, age=150, level=60).mean), round(rod.life(100, age=150).mean)
            (88, 73)
        """
        limit = self._threshold(threshold)
        now = float(self._ages("age", checks.number("age", age)))
        start = checks.optional_number("level", level)
        if start is not None and not (
            1e-100 < self._margin(limit, start) / self.scale <= 2 * MOST_DISTANCE
        ):
            raise InputError(
                f"level: {start:g} leaves no life to find; "
                "it must lie between the initial level and the threshold"
            )
        if start is None:
            if read_at is not None:
                raise InputError("read_at: give the level that was read then, or leave both out")
            return Life(self, limit, 0.0, self.initial, now)
        earlier = checks.Range(0.0, now, f"from 0 to the age, {now:g}")
        then = now if read_at is None else checks.number("read_at", read_at, earlier)
        return Life(self, limit, then, start, now)

    def sample_paths(
        self, times: ArrayLike, count: int, *, threshold: float | None = None, seed: int = 0
    ) -> SamplePaths:
        """Draw random units, each with its own rate if there is `unit_variation`.

        Args:
            times: The ages at which their levels are wanted.
            count: The number of units.
            threshold: The level of failure, if their ages of failure are wanted too.
            seed: Of the random numbers.

        Returns:
            The levels, and the ages of failure.

        Raises:
            InputError: If an argument is out of its range.
            LimitError: Past 200,000,000 levels in all.

        Example:
            >>> import voiplan as vp
            >>> vp.GammaProcess(0.0625, 8).sample_paths([50, 100, 150], 4).levels.shape
            (4, 3)
        """
        ages, paths = np.ravel(self._ages("times", times)), checks.integer("count", count)
        if paths * (len(ages) + 1) > MOST_SAMPLES:
            raise LimitError(
                f"count: the paths are past the limit of {MOST_SAMPLES:,} levels in all; "
                "draw them in batches"
            )
        limit = None if threshold is None else self._threshold(threshold)
        return Sampling(ages, paths, limit, checks.seed(seed)).of(self)


class Life(HoldsCore):
    """The distribution of the time from now to failure, as `GammaProcess.life` gives it.

    Attributes:
        mean: The integral of the chance of survival.
        sd: The standard deviation.
    """

    def __init__(
        self, process: GammaProcess, threshold: float, read_at: float, level: float, age: float
    ) -> None:
        self._arguments = process, threshold, read_at, level, age
        self.mean = self._handle.mean()

    @cached_property
    def _handle(self) -> _core.Life:
        return _core.Life(*self._arguments)

    @cached_property
    def sd(self) -> float:
        """The standard deviation."""
        return self._handle.sd()

    def cdf(self, time: ArrayLike) -> Any:
        """The chance of failure within a time from now.

        Args:
            time: One time, or an array of them.

        Returns:
            A number, or an array of the same shape.

        Raises:
            InputError: If a time is negative.

        Example:
            >>> import voiplan as vp
            >>> round(vp.GammaProcess(0.0625, 8).life(100).cdf(120), 4)
            0.0499
        """
        return _each(self._handle.cdf, checks.array("time", time, checks.UNBOUNDED))

    def quantile(self, probability: ArrayLike) -> Any:
        """The time within which the unit fails with a probability: the inverse of `cdf`.

        Args:
            probability: One probability, or an array of them.

        Returns:
            A number, or an array of the same shape.

        Raises:
            InputError: If a probability is not from 0 to 1.

        Example:
            >>> import voiplan as vp
            >>> vp.GammaProcess(0.0625, 8).life(100).quantile([0.05, 0.95]).round()
            array([120., 305.])
        """
        chances = checks.array("probability", probability, checks.FRACTION)
        return _each(self._handle.quantile, chances)

    def __repr__(self) -> str:
        return f"Life(mean={self.mean:.6g}, sd={self.sd:.6g})"


def _each(function: Callable[[list[float], _core.Job], list[float]], values: Floats) -> Any:
    found = function(values.ravel().tolist(), job())
    return np.reshape(found, values.shape) if values.ndim else found[0]
