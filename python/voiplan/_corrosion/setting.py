"""The checked arguments of a survey problem: its dates, its accesses, and what goes to the core."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from voiplan._base import checks
from voiplan._base.checks import Floats, Indices
from voiplan._base.errors import InputError, LimitError
from voiplan._base.text import some
from voiplan._corrosion.times import Clock
from voiplan._field.components import Components, by_label, numbered

MOST_DATES = 200


class Setting(NamedTuple):
    """See the core's `Problem`."""

    margin: Floats
    rate: Floats
    units: Components
    location: Indices
    noise: Floats
    elapsed: list[float]
    can_replace: list[bool]
    discount_rate: float
    survived: bool
    seed: int


class Schedule(NamedTuple):
    now: float
    horizon: float
    # In rising order, from now on.
    replacements: tuple[float, ...]
    surveys: tuple[float, ...]

    @classmethod
    def checked(
        cls, clock: Clock, now: float, horizon: Any, dates: Any, survey_dates: Any
    ) -> "Schedule":
        end = clock.time("horizon", horizon)
        if end <= now:
            raise InputError(
                f"horizon: {clock.text(end)} is not after now, which is {clock.text(now)}; give "
                "the time at which the plan ends, and not its length"
            )
        replacements = _open("dates", dates, clock, now, end)
        if survey_dates is None:
            return cls(now, end, replacements, replacements)
        return cls(now, end, replacements, _open("survey_dates", survey_dates, clock, now, end))

    @property
    def times(self) -> list[float]:
        return sorted({self.now, self.horizon, *self.replacements, *self.surveys})

    @property
    def checks(self) -> list[float]:
        return sorted({self.horizon, *self.replacements} - {self.now})

    def time(self, index: int) -> float:
        """The core names a time by its index, and never by that past the last."""
        return [*self.times, math.inf][index]


def _open(name: str, dates: Any, clock: Clock, now: float, end: float) -> tuple[float, ...]:
    """Those that have not passed."""
    times = np.unique(clock.times(name, checks.listed(name, dates)))
    times = np.where(np.abs(times - now) <= 1e-12 * (abs(now) + end - now), now, times)
    if (times > end).any():
        raise InputError(
            f"{name}: {clock.text(times[-1])} is after the horizon, {clock.text(end)}; "
            "leave it out, or move the horizon"
        )
    found = tuple(dict.fromkeys(times[times >= now].tolist()))
    if not found:
        raise InputError(
            f"{name}: none lies from now, {clock.text(now)}, to the horizon; add one or more"
        )
    if len(found) > MOST_DATES:
        raise LimitError(f"{name}: {len(found):,} are past the limit of {MOST_DATES}; give fewer")
    return found


class Access(NamedTuple):
    """Prices that are paid once for all the locations behind them."""

    names: tuple[Hashable, ...]
    # For each location, the number of its access.
    of: list[int | None]
    costs: list[float]

    @classmethod
    def checked(cls, labels: Any, cost: Any, locations: Sequence[Hashable]) -> "Access":
        entries = [None] * len(locations) if labels is None else labels
        entries = for_each("access", entries, locations, is_optional=True)
        named = [entry for entry in entries if entry is not None]
        if not named:
            if isinstance(cost, Mapping) or checks.number("access_cost", cost):
                raise InputError("access_cost: no location needs access; give access too")
            return cls((), [None] * len(locations), [])
        names, numbers = numbered("access", named)
        each = iter(numbers.tolist())
        of = [None if entry is None else next(each) for entry in entries]
        return cls(names, of, by_label("access_cost", cost, names, checks.NON_NEGATIVE).tolist())


def for_each(
    name: str, given: Any, locations: Sequence[Hashable], *, is_optional: bool = False
) -> list[Any]:
    """An entry for each location, from a list in their order or from a dict by their names."""
    if not isinstance(given, Mapping):
        entries = checks.listed(name, given)
        if len(entries) != len(locations):
            raise InputError(
                f"{name}: it has {len(entries)} entries; give one for each of the "
                f"{len(locations)} locations, in the order of wall.locations"
            )
        return entries
    known = dict.fromkeys(locations)
    for key in given:
        checks.lookup(name, key, known)
    if not is_optional:
        _refuse_gaps(name, [each for each in locations if each not in given])
    return [given.get(each) for each in locations]


def numbers_for_each(
    name: str, given: Any, locations: Sequence[Hashable], within: checks.Range
) -> Floats:
    """One number for all locations, one for each, or a dict by their names."""
    values = checks.floats(
        name, for_each(name, given, locations) if isinstance(given, Mapping) else given
    )
    if values.shape == (len(locations),):
        _refuse_gaps(name, [locations[i] for i in np.flatnonzero(np.isnan(values)).tolist()])
    return checks.each(name, values, len(locations), "locations", within)


def _refuse_gaps(name: str, missing: list[Hashable]) -> None:
    if missing:
        raise InputError(
            f"{name}: there is none for the location{'s' * (len(missing) > 1)} "
            f"{some(map(repr, missing))}; give one for each"
        )
