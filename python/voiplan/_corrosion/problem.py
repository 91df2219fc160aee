"""Which locations of a corroding wall to read, and when."""

import dataclasses
import math
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats, warn
from voiplan._base.clock import Clock
from voiplan._base.errors import InputError
from voiplan._base.job import Progress, job
from voiplan._base.plan import Step
from voiplan._base.search import Request, SetProblem
from voiplan._base.text import counted, some
from voiplan._corrosion.answers import SurveyDate, SurveyPlan
from voiplan._corrosion.outlook import Standing, component_outlooks
from voiplan._corrosion.setting import Access, Schedule, Setting, for_each, numbers_for_each
from voiplan._corrosion.times import DAYS, Time
from voiplan._corrosion.wall import CorrodingWall
from voiplan._field.components import Components
from voiplan._field.validation import Sampled, Validated

ByName = ArrayLike | Mapping[Any, float]
Labels = Iterable[Hashable] | Mapping[Any, Hashable]
# A component that is likelier than this to fail before it can be replaced is warned of.
TOO_LATE = 0.1


class SurveyProblem(SetProblem[SurveyPlan]):
    """Each component is replaced on one of some dates, or left. A survey helps to choose.

    A component is checked on each date after now and at the horizon. It fails at the first check
    at which any of its locations is below its minimum. On one date the order is check, survey,
    replace. With ``v(t) = (1 + discount_rate) ** -(t - now)``, its loss is ``failure_cost * v`` if
    it fails before it is replaced, or else ``replacement_cost * v``; and the losses add up.

    The items are the wall's locations. What is given for each location is a list in their order, or
    a dict by their names. Times are numbers, or dates if the wall was fitted to dates.

    Args:
        wall: Stated, or from `fit_corrosion`.
        minimum: The least allowed thickness: one number, or one for each location.
        failure_cost: One number, or a dict by component.
        replacement_cost: Likewise.
        dates: The opportunities to replace and to survey. Those before now have passed.
        horizon: The time after which nothing counts.
        components: A label for each location. By default the wall is one component.
        now: By default the time of the last reading, or 0 for a stated wall.
        discount_rate: For a unit of time. The prices of the survey are not discounted.
        noise: The sd of a new reading's error. By default the fit's, or 0.
        sensor_cost: The price of a reading: one number, or one for each location.
        survey_cost: What is paid once if anything is read.
        access: For each location, the label of what it needs, such as a scaffold; or None.
        access_cost: What is paid once for each access that is used: a number, or a dict by label.
        allowed: The locations that can be read. By default, all.
        survey_dates: The opportunities to survey, if they are not `dates`.
        interval_cap: The longest time between two readings that your code allows.
        binding: Hold the survey on the conventional half-life date, and choose only its locations.
        seed: For the sampling. One seed gives one answer, on any number of threads.

    Raises:
        InputError: A location has no minimum, no date is open, or an argument is out of its range.
        LimitError: There are more than 200 dates, or more than 2,500 locations bear on the failure
            of one component.

    Example:
        >>> cells, near = [0, 300, 600, 900], vp.Exponential(1000)
        >>> wall = vp.CorrodingWall(
        ...     vp.GaussianField(cells, 10, 0.4, near), vp.GaussianField(cells, 0.12, 0.08, near)
        ... )
        >>> problem = vp.SurveyProblem(wall, 6.2, 300_000, 50_000, [4, 8, 12, 16], 20, noise=0.25)
        >>> plan = problem.plan(2)
        >>> plan.time, len(plan.chosen)
        (8.0, 2)
    """

    @keeps_caveats
    def __init__(
        self,
        wall: CorrodingWall,
        minimum: ByName,
        failure_cost: float | Mapping[Any, float],
        replacement_cost: float | Mapping[Any, float],
        dates: Iterable[Time],
        horizon: Time,
        *,
        components: Labels | None = None,
        now: Time | None = None,
        discount_rate: float = 0.0,
        noise: ByName | None = None,
        sensor_cost: ByName = 0.0,
        survey_cost: float = 0.0,
        access: Labels | None = None,
        access_cost: float | Mapping[Any, float] = 0.0,
        allowed: Iterable[Hashable] | None = None,
        survey_dates: Iterable[Time] | None = None,
        interval_cap: float | None = None,
        binding: bool = False,
        seed: int = 0,
    ) -> None:
        wanted = "a CorrodingWall; state one, or use fit_corrosion"
        self._wall = checks.instance("wall", wall, CorrodingWall, wanted)
        names, clock = wall.locations, wall._clock
        self._places = {name: number for number, name in enumerate(names)}
        self._minimum = numbers_for_each("minimum", minimum, names, checks.FINITE)
        labels = ["wall"] * len(names) if components is None else components
        self._units = Components.checked(
            for_each("components", labels, names),
            len(names),
            "locations",
            failure_cost=failure_cost,
            replacement_cost=replacement_cost,
        )
        present = wall._present if now is None else clock.time("now", now)
        if wall._history and present < wall._present:
            raise InputError(
                f"now: {clock.text(present)} is before the last reading or replacement, "
                f"{clock.text(wall._present)}; give a later one, or leave it out"
            )
        self._schedule = Schedule.checked(clock, present, horizon, dates, survey_dates)
        self._discount_rate = checks.number("discount_rate", discount_rate, checks.NON_NEGATIVE)
        spread = wall._noise if noise is None else noise
        self._noise = numbers_for_each("noise", spread, names, checks.NON_NEGATIVE)
        self._prices = numbers_for_each("sensor_cost", sensor_cost, names, checks.NON_NEGATIVE)
        self._survey_cost = checks.number("survey_cost", survey_cost, checks.NON_NEGATIVE)
        self._access = Access.checked(access, access_cost, names)
        readable = range(len(names)) if allowed is None else self._numbers("allowed", allowed)
        self._allowed = np.array(sorted(readable), np.uintp)
        self._cap = checks.optional_number("interval_cap", interval_cap, checks.POSITIVE)
        self._is_binding = checks.instance("binding", binding, bool, "True or False")
        self._seed = checks.seed(seed)
        if binding:
            self._schedule = self._schedule._replace(surveys=(self._binding_date(),))
        self._warn_of_urgency()

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        return {name: value for name, value in state.items() if name != "_standing"}

    @cached_property
    def _standing(self) -> Standing:
        return Standing(self._wall, self._minimum, self._schedule.now, self._cap or math.inf)

    @property
    def _due(self) -> checks.Floats:
        return self._standing.next_due(self._units)

    def _binding_date(self) -> float:
        """A date that a later survey has met, though at other locations, starts anew from it."""
        schedule, clock, history = self._schedule, self._wall._clock, self._wall._history
        if not history:
            raise InputError("binding: a stated wall has no readings, and so no half-life date")
        last, rule, dates = float(history.time.max()), self._standing.rule, self._due
        is_skipped = (dates <= last + (1 / DAYS if clock.is_dated else 0)) & (rule.time < last)
        if is_skipped.any():
            life = rule.remaining_life(self._minimum) - (last - rule.time)
            dates = np.where(is_skipped, last + np.fmin(life / 2, self._cap or math.inf), dates)
            warn(
                f"{some(map(self._item, np.flatnonzero(is_skipped).tolist()))} fell due by the "
                f"last survey, {clock.text(last)}, and were not read; their half-life date is "
                "counted anew from it. If your code demands that they be read, list them as given"
            )
        due = float(dates.min())
        if due > schedule.horizon:
            raise InputError(
                "binding: no half-life date lies before the horizon; give interval_cap, move the "
                "horizon, or leave binding out"
            )
        if due < schedule.now:
            warn(f"the half-life date, {clock.text(due)}, has passed, so the survey is due at once")
        return max(clock.day_of(due), schedule.now)

    def _warn_of_urgency(self) -> None:
        schedule, units, standing = self._schedule, self._units, self._standing
        past = np.unique(units.component[standing.is_past]).tolist()
        if past:
            warn(
                f"already past the minimum thickness: {some(units.names[i] for i in past)}; "
                "assess or replace now, as the plan's figures do not cover running on like that"
            )
        first = schedule.times.index(schedule.replacements[0])
        late = [
            units.names[number]
            for number, life in enumerate(self._handle.lives)
            if life.failed_by[first] > TOO_LATE and number not in past
        ]
        if late:
            warn(
                f"{some(late)} may be below the minimum by the first date, "
                f"{self._wall._clock.text(schedule.replacements[0])}, with a chance of over "
                f"{TOO_LATE:.0%}; add an earlier date"
            )

    def _sampled(self, schedule: Schedule) -> Sampled:
        state, times = self._standing.state, schedule.times
        setting = Setting(
            margin=state.thickness - self._minimum,
            rate=state.rate,
            units=self._units,
            location=np.arange(len(self._minimum), dtype=np.uintp),
            noise=self._noise,
            elapsed=[time - schedule.now for time in times],
            can_replace=[time in schedule.replacements for time in times],
            discount_rate=self._discount_rate,
            survived=self._wall._history is not None,
            seed=self._seed,
        )
        return Sampled(_core.Surveys(state.spread, setting, job()))

    @cached_property
    def _handle(self) -> Sampled:
        return self._sampled(self._schedule)

    @property
    def prior_loss(self) -> float:
        """The expected loss with no survey. It is sampled, to about 0.2%."""
        return self._handle.prior_loss

    @property
    def evpi(self) -> float:
        """The value of knowing now when each component would fail. No survey is worth more."""
        return self._handle.evpi

    def voi(self, chosen: Iterable[Hashable], time: Time) -> float:  # type: ignore[override]
        """The value of reading some locations in one survey, before its cost.

        For each component it is ``max(0, min E[L] - E min E[L | readings])``, where the inner
        minimum is over the dates from the survey on, and leaving it. It is the mean saving on
        simulated walls, with a standard error of about 0.5%, or more where failures are rare.

        Args:
            chosen: The locations. One that is named twice counts once.
            time: The survey's: any from now to the horizon.

        Returns:
            The VoI, discounted to now.

        Raises:
            InputError: A location is not known, or the time is out of that range.

        Example:
            >>> thickness = vp.GaussianField([0], 10, 0.4, vp.Exponential(500))
            >>> rate = vp.GaussianField([0], 0.15, 0.08, vp.Exponential(1500))
            >>> wall = vp.CorrodingWall(thickness, rate)
            >>> problem = vp.SurveyProblem(wall, 6.5, 300_000, 50_000, [4, 8, 12, 16], 20)
            >>> problem.voi([0], 8) > problem.voi([0], 4) > 0
            True
        """
        numbers, clock, schedule = (
            self._numbers("chosen", chosen),
            self._wall._clock,
            self._schedule,
        )
        when = clock.time("time", time)
        if not schedule.now <= when <= schedule.horizon:
            raise InputError(
                f"time: {clock.text(when)} is out of range; it must be from now, "
                f"{clock.text(schedule.now)}, to the horizon, {clock.text(schedule.horizon)}"
            )
        sampled = self._handle
        if when not in schedule.times:
            schedule = schedule._replace(surveys=(when,))
            sampled = self._sampled(schedule)
        return sampled.validated(numbers, schedule.times.index(when), job()).voi

    def _number(self, name: str, item: Any) -> int:
        if not self._wall._history:
            return checks.integer(name, item, 0, len(self._places) - 1)
        return checks.lookup(name, tuple(item) if isinstance(item, list) else item, self._places)

    def _item(self, number: int) -> Hashable:
        return self._wall.locations[number]

    def _setup_cost(self, given: list[int]) -> float:
        return 0.0 if given else self._survey_cost

    def _running_costs(self, numbers: list[int], given: list[int]) -> list[float]:
        paid, bill, found = {self._access.of[number] for number in given}, 0.0, []
        for number, cost in zip(numbers, super()._running_costs(numbers, given), strict=True):
            if (access := self._access.of[number]) is not None and access not in paid:
                paid.add(access)
                bill += self._access.costs[access]
            found.append(cost + bill)
        return found

    def _run(
        self,
        request: Request,
        threads: int | None,
        time_limit: float | None,
        progress: Progress | None,
    ) -> SurveyPlan:
        times, access = self._schedule.times, self._access
        surveys, given = [times.index(time) for time in self._schedule.surveys], [*request.given]
        core, clock = self._handle.surveys, Clock(threads, time_limit, progress)

        def search(asked: Request) -> _core.SurveyFound:
            limits = clock.searching()
            return core.plan(_core.Request(asked), access.of, access.costs, surveys, limits)

        # A survey that must be held does not have to earn its own price.
        is_forced = self._is_binding and not request.rules
        asked = dataclasses.replace(request, setup_cost=0.0) if is_forced else request
        price = None if is_forced else partial(self._cost, given=given)
        found, worth = self._handle.best(asked, search, price, job(threads))
        if is_forced and not worth.items and len(self._allowed):
            due = int(self._allowed[self._due[self._allowed].argmin()])
            worth = self._handle.validated([due], found.time, job(threads))
        costs = [0.0] * len(given) + self._running_costs(worth.items[len(given) :], given)
        return self._plan(len(given), tuple(map(Step, worth.steps(found), costs)), found, worth)

    def _plan(
        self,
        given: int,
        steps: tuple[Step, ...],
        found: _core.SurveyFound,
        worth: Validated,
    ) -> SurveyPlan:
        schedule, standing, units, wall = self._schedule, self._standing, self._units, self._wall
        numbers, lives = worth.items, self._handle.lives
        causes, chosen = standing.causes(lives), tuple(map(self._item, numbers))
        critical = standing.critical(units, causes, schedule.horizon - schedule.now)
        is_spare = standing.negligible(units, causes)
        anomalies = getattr(wall, "anomalies", ())
        odd = [self._places[each.location] for each in anomalies]
        faster = [i for i, each in zip(odd, anomalies, strict=True) if each.kind == "sped up"]
        troubled = units.component[[*faster, *np.flatnonzero(standing.is_past)]]
        is_spare &= ~np.isin(units.component, troubled)
        is_spare[[*numbers, *critical, *odd]] = False
        time = schedule.time(found.time) if numbers else math.inf
        cost, needs = steps[-1].cost if steps else 0.0, (self._access.of[i] for i in numbers)
        tried = zip(schedule.surveys, found.ceilings, found.best, strict=True)
        return SurveyPlan(
            chosen=chosen,
            voi=worth.voi,
            cost=cost,
            net=worth.voi - cost,
            proven=False,
            steps=steps,
            given=chosen[:given],
            prior_loss=self.prior_loss,
            timed_out=found.timed_out,
            time=time,
            date=wall._clock.date(time),
            standard_error=worth.standard_error,
            dates=tuple(schedule.times),
            components=component_outlooks(
                standing, units, schedule, lives, worth.each, critical, time
            ),
            locations=standing.locations(units, causes),
            retire=tuple(map(self._item, np.flatnonzero(is_spare).tolist())),
            half_life_date=float(self._due.min()),
            is_binding=self._is_binding,
            survey_dates=tuple(
                SurveyDate(at, most, *(best or (None, None))) for at, most, best in tried
            ),
            _wall=wall,
            _is_discounted=self._discount_rate > 0,
            _numbers=tuple(numbers),
            _prices=self._prices[numbers],
            _access=tuple(None if need is None else self._access.names[need] for need in needs),
        )

    _guesses = ("failure cost", "gauge's noise")

    def _varied(self, cost: float, spread: float) -> Self:
        problem = self._copy()
        problem._units = self._units._replace(failure_cost=self._units.failure_cost * cost)
        problem._noise = self._noise * spread
        return problem

    def __repr__(self) -> str:
        return (
            f"SurveyProblem({counted(len(self._places), 'location')}, "
            f"{counted(len(self._units.names), 'component')}, "
            f"{counted(len(self._schedule.replacements), 'date')})"
        )
