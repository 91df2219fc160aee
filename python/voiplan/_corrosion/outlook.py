"""What lies ahead of each component and each location, with the conventional figures beside it."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from voiplan import _core
from voiplan._base.checks import Floats, Mask
from voiplan._corrosion.conventional import Conventional, conventional
from voiplan._corrosion.setting import Schedule
from voiplan._corrosion.wall import CorrodingWall
from voiplan._field.components import Components

# A location can be retired if its chance of a part in the first failure is below this, and if that
# failure's cost, times the chance, is below this share of a replacement's.
RETIRED_CHANCE, RETIRED_SHARE = 1e-3, 0.01
# A component does not wait for a survey that saves less than this share of its replacement.
TRIFLE = 1e-4


class LocationOutlook(NamedTuple):
    """One location: our figures, and then the conventional ones, which are None without readings.

    Attributes:
        name: The location's.
        component: Its component's name.
        minimum: Its least allowed thickness.
        thickness: Its expected thickness now.
        thickness_sd: The sd of that.
        rate: Its expected loss in a unit of time.
        rate_sd: The sd of that.
        failure_probability: The chance that it is below its minimum when its component first
            fails, if that is left until the horizon.
        last_reading: That of its present part.
        long_term_rate: From its first reading to its last.
        short_term_rate: From its previous reading to its last.
        remaining_life: The last reading's margin over the larger of those rates.
        half_life_date: The last reading's time plus half that life, or plus the cap if that is
            less. Infinite where neither sets one.
    """

    name: Hashable
    component: Hashable
    minimum: float
    thickness: float
    thickness_sd: float
    rate: float
    rate_sd: float
    failure_probability: float
    last_reading: float | None
    long_term_rate: float | None
    short_term_rate: float | None
    remaining_life: float | None
    half_life_date: float


class ComponentOutlook(NamedTuple):
    """One component under a plan. An infinite time is one past the horizon.

    Attributes:
        name: The component's.
        replacement: The best time to replace it, on what is known now.
        waits: That time should be settled only after the plan's survey.
        replaced_at: For each of the plan's `dates`, the chance that it is replaced then.
        failure_probability: The chance that it fails before it is replaced, under the plan.
        prior_failure_probability: The same with no survey.
        failed_by: The distribution of its life: for each of the plan's `dates`, the chance that it
            has failed by then if it is never replaced.
        life: The first of those dates by which that chance is 5%, 50% and 95%.
        prior_loss: Its expected loss with no survey.
        voi: What the survey saves on it.
        past_minimum: Its locations that were last read below their minimum, or are likely so now.
        critical: The location that is likeliest to end its life.
        half_life_date: The earliest among its locations.
    """

    name: Hashable
    replacement: float
    waits: bool
    replaced_at: tuple[float, ...]
    failure_probability: float
    prior_failure_probability: float
    failed_by: tuple[float, ...]
    life: tuple[float, float, float]
    prior_loss: float
    voi: float
    past_minimum: tuple[Hashable, ...]
    critical: Hashable
    half_life_date: float


class Standing:
    """Where each location stands now, by our model and by the conventional figures."""

    def __init__(self, wall: CorrodingWall, minimum: Floats, now: float, cap: float) -> None:
        self.names, self.minimum, self.state = wall.locations, minimum, wall._state(now)
        none = Conventional(*np.full((4, len(minimum)), np.nan))
        self.rule = conventional(wall._history, now) if wall._history else none
        self.due = self.rule.half_life_date(minimum, cap)
        self.is_thin: Mask = self.state.thickness < minimum
        self.is_past: Mask = self.is_thin | (self.rule.thickness < minimum)

    def next_due(self, units: Components) -> Floats:
        """The half-life dates, but for components past their minimum, unless all are."""
        is_sound = ~np.isin(units.component, units.component[self.is_past])
        return np.where(is_sound | (not is_sound.any()), self.due, math.inf)

    def causes(self, lives: Sequence[_core.ComponentLife]) -> Floats:
        chances = np.zeros(len(self.names))
        for life in lives:
            for location, chance in life.causes:
                chances[location] = min(chance, 1.0)
        return chances

    def locations(self, units: Components, causes: Floats) -> tuple[LocationOutlook, ...]:
        state, rule = self.state, self.rule
        sds = np.sqrt([state.spread.variances(0.0, False), state.spread.rate_variances()])
        ours = np.column_stack([self.minimum, state.thickness, sds[0], state.rate, sds[1], causes])
        theirs = np.column_stack([*rule[1:], rule.remaining_life(self.minimum), self.due])
        figures = np.where(np.isnan(theirs), None, theirs)  # type: ignore[call-overload]
        rows = zip(self.names, units.component, ours.tolist(), figures.tolist(), strict=True)
        return tuple(
            LocationOutlook(name, units.names[of], *own, *rest) for name, of, own, rest in rows
        )

    def critical(self, units: Components, causes: Floats, span: float) -> list[int]:
        """For each component. Where no failure was drawn, the least reliability index decides."""
        state = self.state
        sd = np.sqrt(state.spread.variances(span, False))
        margin = state.thickness - span * state.rate - self.minimum
        index = margin / np.maximum(sd, 1e-9 * np.abs(margin).max() + 1e-300)
        return [int(own[np.lexsort((index[own], -causes[own]))[0]]) for own in units.members()]

    def negligible(self, units: Components, causes: Floats) -> Mask:
        stake = causes * units.failure_cost[units.component]
        is_cheap = stake <= RETIRED_SHARE * units.replacement_cost[units.component]
        return (causes < RETIRED_CHANCE) & is_cheap


def component_outlooks(
    standing: Standing,
    units: Components,
    schedule: Schedule,
    lives: Sequence[_core.ComponentLife],
    worths: Sequence[_core.ComponentWorth],
    critical: Sequence[int],
    survey: float,
) -> tuple[ComponentOutlook, ...]:
    times, found = schedule.times, []
    for number, own in enumerate(units.members()):
        life, worth = lives[number], worths[number]
        failed_by = life.failed_by
        low, middle, high = (
            schedule.time(int(np.searchsorted(failed_by, share))) for share in (0.05, 0.5, 0.95)
        )
        is_thin = bool(standing.is_thin[own].any())
        replacement = schedule.time(life.replacement)
        is_moved = replacement < survey or worth.voi > TRIFLE * units.replacement_cost[number]
        found.append(
            ComponentOutlook(
                name=units.names[number],
                # The model's dates are no advice for a wall that is too thin already.
                replacement=schedule.now if is_thin else replacement,
                waits=bool(worth.waits and is_moved and not is_thin),
                replaced_at=tuple(min(share, 1.0) for share in worth.replacements[: len(times)]),
                failure_probability=worth.failure,
                prior_failure_probability=failed_by[min(life.replacement, len(times) - 1)],
                failed_by=tuple(failed_by),
                life=(low, middle, high),
                prior_loss=life.loss,
                voi=worth.voi,
                past_minimum=tuple(standing.names[i] for i in own[standing.is_past[own]]),
                critical=standing.names[critical[number]],
                half_life_date=float(standing.due[own].min(initial=math.inf)),
            )
        )
    return tuple(found)
