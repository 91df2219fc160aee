"""A wall that grows thinner with time."""

from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import HoldsCore, job
from voiplan._base.text import counted
from voiplan._corrosion.history import History
from voiplan._corrosion.times import Clock, Time
from voiplan._field.field import GaussianField

MOST_DRAWS = 100_000_000


class State(NamedTuple):
    """A wall at one time: each location's means, and what is uncertain about them."""

    thickness: Floats
    rate: Floats
    spread: _core.Wall


class Band(NamedTuple):
    mean: Floats
    sd: Floats


class CorrodingWall(HoldsCore):
    """A wall whose thickness at time t is ``thickness - rate * t``. `fit_corrosion` fits one.

    Its `locations` are the names by which its locations go; for a stated wall, the cells' indices.

    Args:
        thickness: The thickness at time 0.
        rate: The loss in a unit of time, on the same cells. It is independent of the thickness.

    Raises:
        InputError: The two are not fields on the same cells.

    Example:
        >>> cells, near = [0, 300, 600], vp.Exponential(500)
        >>> wall = vp.CorrodingWall(
        ...     vp.GaussianField(cells, 10, 0.4, near), vp.GaussianField(cells, 0.15, 0.03, near)
        ... )
        >>> wall.mean(10).tolist(), wall.sd(10).round(2).tolist()
        ([8.5, 8.5, 8.5], [0.5, 0.5, 0.5])
    """

    locations: tuple[Hashable, ...]

    @keeps_caveats
    def __init__(self, thickness: GaussianField, rate: GaussianField) -> None:
        self._thickness = checks.instance("thickness", thickness, GaussianField, "a GaussianField")
        self._rate = checks.instance("rate", rate, GaussianField, "a GaussianField")
        if not np.array_equal(thickness.points, rate.points):
            raise InputError(
                "rate: its points differ from those of thickness; build both on the same cells"
            )
        self.locations = tuple(range(len(thickness.points)))

    def mean(self, time: Time) -> Floats:
        """Each location's expected thickness.

        Args:
            time: A number, or a date if the wall was fitted to dates.

        Returns:
            A number for each of `locations`.

        Raises:
            InputError: That is no time of this wall.

        Example:
            >>> wall = vp.fit_corrosion(["a"] * 4, [0, 1, 2, 3], [9.0, 8.5, 8.0, 7.5])
            >>> wall.mean(5).round(1).tolist()
            [6.5]
        """
        return self._band(self._clock.time("time", time)).mean

    def sd(self, time: Time) -> Floats:
        """The standard deviation of each location's true thickness.

        Args:
            time: A number, or a date if the wall was fitted to dates.

        Returns:
            A number for each of `locations`. A reading varies more, by its bias and its noise.

        Raises:
            InputError: That is no time of this wall.

        Example:
            >>> wall = vp.fit_corrosion(["a"] * 4, [0, 1, 2, 3], [9.0, 8.6, 7.9, 7.5])
            >>> bool(wall.sd(9) > wall.sd(4))
            True
        """
        return self._band(self._clock.time("time", time)).sd

    def sample(self, time: Time, count: int, *, readings: bool = False, seed: int = 0) -> Floats:
        """Draws of the whole wall at one time.

        Args:
            time: A number, or a date if the wall was fitted to dates.
            count: How many.
            readings: Add a survey's bias and the gauge's noise, as they were fitted. A stated wall
                has neither.
            seed: One seed gives the same draws.

        Returns:
            A row for each draw, and a column for each of `locations`.

        Raises:
            InputError: An argument is out of its range.
            LimitError: There would be more than 100,000,000 numbers, or a stated wall has more
                than 8,000 cells.

        Example:
            >>> wall = vp.fit_corrosion(["a", "b"] * 3, [0, 0, 2, 2, 4, 4], [9, 8, 8.5, 7.7, 8, 7])
            >>> wall.sample(6, 1000, readings=True).shape
            (1000, 2)
        """
        state, elapsed = self._reaching(self._clock.time("time", time))
        count, seed = checks.integer("count", count), checks.seed(seed)
        if count * len(self.locations) > MOST_DRAWS:
            raise LimitError(
                f"count: {count:,} draws of {counted(len(self.locations), 'location')} are past "
                f"the limit of {MOST_DRAWS:,} numbers; ask for fewer at a time"
            )
        noise = self._noise if readings else None
        draws = state.spread.sample(elapsed, count, noise, seed, job())
        return draws + (state.thickness - elapsed * state.rate)

    @property
    def _history(self) -> History | None:
        return None

    @property
    def _clock(self) -> Clock:
        return self._history.clock if self._history else Clock()

    @property
    def _present(self) -> float:
        """The time of the latest that is known."""
        return self._history.end if self._history else 0.0

    @property
    def _noise(self) -> float:
        return 0.0

    @cached_property
    def _handle(self) -> dict[float, State]:
        return {}

    def _state(self, time: float) -> State:
        """That of the present is kept, and the last other one."""
        known = self._handle
        if (state := known.get(time)) is None:
            for other in set(known) - {self._present}:
                known.pop(other, None)
            state = known[time] = self._made(time)
        return state

    def _made(self, time: float) -> State:
        first, rate = self._thickness, self._rate
        sds = [first.sd.tolist(), rate.sd.tolist()]
        spread = _core.Wall(first.points, first._variable(), rate._variable(), sds, time, job())
        return State(first.mean - time * rate.mean, rate.mean, spread)

    def _reaching(self, time: float) -> tuple[State, float]:
        """A state from which a time is reached, and how far off that is."""
        start = min(time, self._present)
        return self._state(start), time - start

    def _band(self, time: float) -> Band:
        state, elapsed = self._reaching(time)
        sd = np.sqrt(state.spread.variances(elapsed, False))
        return Band(state.thickness - elapsed * state.rate, sd)

    def __repr__(self) -> str:
        return f"CorrodingWall({counted(len(self.locations), 'location')})"
