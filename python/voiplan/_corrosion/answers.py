"""The answers to where and when to measure."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from voiplan._base.answer import Answer
from voiplan._base.checks import Floats
from voiplan._base.plan import Plan
from voiplan._base.text import Cell, Listing, Title, chance, counted, some
from voiplan._base.units import money, titled
from voiplan._corrosion.fit import figure
from voiplan._corrosion.outlook import ComponentOutlook, LocationOutlook
from voiplan._corrosion.times import Clock
from voiplan._corrosion.wall import CorrodingWall

NO_SUBSTITUTE = "This plan does not replace a date that a code or a regulator sets."
UNDISCOUNTED = (
    "With no discount rate, nothing is gained by putting a replacement off, so it comes as early "
    "as it can. Give discount_rate to value the life that is left."
)


class SurveyDate(NamedTuple):
    """What the search found for one date of a survey, on its own draws.

    Attributes:
        time: The date.
        ceiling: About the most that any readings are worth then.
        voi: The value of the best set found; None if the ceiling ruled the date out.
        cost: The price of that set, likewise.
    """

    time: float
    ceiling: float
    voi: float | None
    cost: float | None


@dataclass(frozen=True)
class SurveyPlan(Plan):
    """A `Plan` whose items are locations, all read in one survey.

    Its `voi` is measured on fresh draws. Its `steps` are the search's, scaled to end there. It is
    never `proven`.

    Attributes:
        time: The survey's date; infinite if nothing is read.
        date: The same as text such as "2027-04-01", if the wall has dates and something is read.
        standard_error: That of `voi`.
        dates: Now, the dates of the problem, and the horizon.
        components: Each one's replacement date and life.
        locations: Each one's thickness and rate, with the conventional figures.
        retire: The locations that can hardly be the first to fail before the horizon, and that
            the plan does not read. Each component keeps at least one, and any with an anomaly; and
            all, if one has sped up or is past its minimum.
        half_life_date: The earliest, among the components that are not past their minimum.
        is_binding: That date was made the survey's.
        survey_dates: What each date was worth to the search.
    """

    time: float
    date: str | None
    standard_error: float
    dates: tuple[float, ...] = field(repr=False)
    components: tuple[ComponentOutlook, ...] = field(repr=False)
    locations: tuple[LocationOutlook, ...] = field(repr=False)
    retire: tuple[Hashable, ...] = field(repr=False)
    half_life_date: float = field(repr=False)
    is_binding: bool = field(repr=False)
    survey_dates: tuple[SurveyDate, ...] = field(repr=False)
    _wall: CorrodingWall = field(repr=False, compare=False)
    _is_discounted: bool = field(repr=False, compare=False)
    # For each chosen location: its number, its own price, and the access that it needs.
    _numbers: tuple[int, ...] = field(repr=False, compare=False)
    _prices: Floats = field(repr=False, compare=False)
    _access: tuple[Hashable | None, ...] = field(repr=False, compare=False)

    @property
    def _noun(self) -> str:
        return "reading"

    @property
    def _clock(self) -> Clock:
        return self._wall._clock

    def _headline(self) -> str:
        if not self.chosen:
            advice = f"Plan no survey: the expected loss stays at {money(self.prior_loss)}."
            return self._alarm() + advice
        given = f", {len(self.given):,} of them given" * bool(self.given)
        priced = f", and {money(self.net)} after the cost of {money(self.cost)}" * bool(self.cost)
        return (
            f"{self._alarm()}Read {counted(len(self.chosen), 'location')} "
            f"{self._clock.on(self.time)}{given}. That is worth {money(self.voi)}{priced}. The "
            f"expected loss falls from {money(self.prior_loss)} to "
            f"{money(max(self.prior_loss - self.voi, 0.0))}."
        )

    def _alarm(self) -> str:
        past = [each for each in self.components if each.past_minimum]
        places = (f"{each.name} (at {some(each.past_minimum, 3)})" for each in past)
        it = "it" if len(past) == 1 else "them"
        text = (
            f"Already past the minimum thickness: {some(places, 5)}. Assess or replace {it} now. "
        )
        return text * bool(past)

    def _describe(self, item: Any) -> dict[str, Cell]:
        place = self.chosen.index(item)
        row: dict[str, Cell] = {"location": item if isinstance(item, str | int) else str(item)}
        if len(self.components) > 1:
            row["component"] = str(self.locations[self._numbers[place]].component)
        if any(each is not None for each in self._access):
            row["access"] = "" if self._access[place] is None else str(self._access[place])
        return row | {"date" if self.date else "time": self._clock.cell(self.time)}

    def _replacements(self) -> list[str]:
        """In sentences."""
        sound = [each for each in self.components if not each.past_minimum]
        fixed = [each for each in sound if not each.waits and math.isfinite(each.replacement)]
        fixed.sort(key=lambda each: each.replacement)
        dated = some((f"{each.name} {self._clock.on(each.replacement)}" for each in fixed), 4)
        waiting = [each.name for each in sound if each.waits]
        texts = [f"Replace {dated}."] * bool(fixed)
        texts += [f"Settle the replacement of {some(waiting, 4)} after the survey."] * bool(waiting)
        return texts or ["Replace nothing before the horizon."] * (sound == list(self.components))

    def _code_note(self) -> str:
        due = self.half_life_date
        if self.is_binding:
            return (
                "The survey's date is the conventional half-life date, which is binding; only the "
                "locations were chosen. A code may prescribe locations too."
            )
        if math.isinf(due):
            return NO_SUBSTITUTE
        when = "was already due" if due < self.dates[0] else "is due"
        earlier = ", before the one planned here" * (due < self.time < math.inf)
        return (
            f"By the conventional half-life rule a survey {when} {self._clock.on(due)}{earlier}. "
            f"{NO_SUBSTITUTE}"
        )

    def _notes(self) -> list[str]:
        retired = (
            f"{counted(len(self.retire), 'location')} can be retired while conditions stay as they "
            f"are, where a code allows it: {some(self.retire)}."
        )
        is_replaced = any(math.isfinite(each.replacement) for each in self.components)
        is_hasty = is_replaced and not self._is_discounted and len(self.dates) > 2
        return [
            *self._replacements(),
            *[UNDISCOUNTED] * is_hasty,
            self._code_note(),
            *[retired] * bool(self.retire),
            *super()._notes(),
        ]

    def _by_urgency(self) -> list[ComponentOutlook]:
        def urgency(each: ComponentOutlook) -> tuple[bool, float, float, float]:
            return not each.past_minimum, each.life[0], each.replacement, -each.failed_by[-1]

        return sorted(self.components, key=urgency)

    def _advice(self, component: ComponentOutlook) -> str:
        if component.past_minimum:
            return "past its minimum: assess now"
        if component.waits:
            return "decide after the survey"
        if math.isinf(component.replacement):
            return "leave"
        return f"replace {self._clock.on(component.replacement)}"

    def _every_location(self) -> Listing:
        read, retired, clock = set(self.chosen), set(self.retire), self._clock
        rows = [
            {
                "location": str(each.name),
                "component": str(each.component),
                "advice": "read"
                if each.name in read
                else "can be retired" * (each.name in retired),
                titled("minimum", "level"): each.minimum,
                titled("thickness", "level"): each.thickness,
                titled("thickness sd", "level"): each.thickness_sd,
                titled("rate", "level per time"): each.rate,
                titled("rate sd", "level per time"): each.rate_sd,
                "failure probability": each.failure_probability,
                titled("last reading", "level"): figure(each.last_reading),
                **_conventional(each, clock),
            }
            for each in self.locations
        ]
        return Listing.of(rows)


def _conventional(each: LocationOutlook, clock: Clock) -> dict[str, Cell]:
    life = "no loss" if each.remaining_life == math.inf else figure(each.remaining_life)
    return {
        titled("long-term rate", "level per time"): figure(each.long_term_rate),
        titled("short-term rate", "level per time"): figure(each.short_term_rate),
        titled("remaining life", "time"): life,
        "half-life date": ""
        if math.isinf(each.half_life_date)
        else clock.cell(each.half_life_date),
    }


@dataclass(frozen=True)
class Replacements(Answer):
    """A plan's components as a table.

    Attributes:
        advice: For each component, the most urgent first.
    """

    advice: dict[str, str]
    _plan: SurveyPlan = field(repr=False, compare=False)

    @classmethod
    def of(cls, plan: SurveyPlan) -> "Replacements":
        return cls({str(each.name): plan._advice(each) for each in plan._by_urgency()}, plan)

    def _headline(self) -> str:
        plan = self._plan
        return (
            f"Each component's replacement, up to the horizon {plan._clock.on(plan.dates[-1])}, "
            "with the most urgent first."
        )

    def _listing(self) -> Listing:
        plan = self._plan

        def day(time: float) -> Cell:
            return "later" if math.isinf(time) else plan._clock.cell(time)

        rows: list[dict[str, Cell]] = [
            {
                "component": str(each.name),
                "advice": plan._advice(each),
                "with no survey": "leave"
                if math.isinf(each.replacement)
                else day(each.replacement),
                "risk": risk(each.failure_probability),
                "5% failed by": day(each.life[0]),
                "50% failed by": day(each.life[1]),
                titled("VoI", "money"): max(each.voi, 0.0) * each.waits,
            }
            for each in plan._by_urgency()
        ]
        return Listing.of(rows)

    def _notes(self) -> list[str]:
        return [
            "The risk is the chance that it is below its minimum before it is replaced, if the "
            "plan is followed. “Failed by” is for a component that is never replaced."
        ]


def risk(probability: float) -> str:
    """A sampled chance is never nothing."""
    return chance(max(probability, 1e-10))


@dataclass(frozen=True)
class CodeFigures(Answer):
    """The conventional figures of each component's location that falls due first.

    Attributes:
        locations: Those locations, the earliest first.
    """

    locations: tuple[Hashable, ...]
    _rows: Sequence[LocationOutlook] = field(repr=False, compare=False)
    _clock: Clock = field(repr=False, compare=False)

    @classmethod
    def of(cls, plan: SurveyPlan) -> "CodeFigures":
        def order(each: LocationOutlook) -> tuple[float, float]:
            life = math.inf if each.remaining_life is None else each.remaining_life
            return each.half_life_date, life

        first: dict[Hashable, LocationOutlook] = {}
        for each in sorted(plan.locations, key=order):
            first.setdefault(each.component, each)
        return cls(tuple(each.name for each in first.values()), list(first.values()), plan._clock)

    def _headline(self) -> str:
        return (
            "For each component, the location that the conventional rule makes due first, with "
            "the fitted rate beside the two conventional ones."
        )

    def _listing(self) -> Listing:
        rows: list[dict[str, Cell]] = [
            {
                "component": str(each.component),
                "location": str(each.name),
                titled("last reading", "level"): figure(each.last_reading),
                titled("minimum", "level"): each.minimum,
                titled("fitted rate", "level per time"): each.rate,
            }
            | {
                name.bare if isinstance(name, Title) and "rate" in name else name: cell
                for name, cell in _conventional(each, self._clock).items()
            }
            for each in self._rows
        ]
        return Listing.of(rows)
