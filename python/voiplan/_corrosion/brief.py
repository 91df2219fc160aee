"""The first screen of a report on where and when to measure, and its work list."""

import math

from voiplan._base.brief import Brief, Fact, Work, price, saving
from voiplan._base.text import Cell, Listing, chance, counted
from voiplan._base.units import money, titled
from voiplan._corrosion.answers import NO_SUBSTITUTE, SurveyPlan, risk
from voiplan._corrosion.fit import figure
from voiplan._corrosion.hindcast import WITHIN_90
from voiplan._corrosion.records import Records

READ_BACK = (
    'Add the sheet to the readings under [wall], as in readings = ["earlier.csv", "{file}"], or '
    "add its rows to your own file. Name what has been replaced, as in "
    "replaced = { NAME = 2030-04-01 }. The same study then gives the next round."
)


def brief(plan: SurveyPlan) -> Brief:
    new = len(plan.chosen) - len(plan.given)
    order = (
        f"Read the {counted(len(plan.chosen), 'location')} of the work list "
        f"{plan._clock.on(plan.time)}."
        if plan.chosen
        else "No survey was found that pays."
    )
    if plan.chosen and plan.net < 0:
        order += " That costs more than it is expected to save."
    action = " ".join([plan._alarm() + order, *plan._replacements(), plan._code_note()])
    return Brief(
        action,
        price(plan.cost, f"the survey and its {counted(new, 'reading')}" if new else None),
        saving(plan.voi, plan.cost, "deciding the replacements with no survey")
        if plan.chosen
        else Fact("Nothing", "No survey is planned."),
        _risk(plan),
    )


def _risk(plan: SurveyPlan) -> Fact:
    """The sum of the components' chances bounds the chance of any, however they depend."""
    sound = [each for each in plan.components if not each.past_minimum]
    if not sound:
        return Fact("Past the minimum", "Every component is below its minimum thickness already.")
    after = math.fsum(each.failure_probability for each in sound)
    before = math.fsum(each.prior_failure_probability for each in sound)
    other = " other" * (len(sound) < len(plan.components))
    until = f"before it is replaced, up to {plan._clock.text(plan.dates[-1])}"

    def size(total: float) -> str:
        if len(sound) == 1 or total < 1e-9:
            return risk(total).capitalize()
        return f"At most {chance(total)}" if total < 0.5 else f"About {total:,.1f} components"

    meaning = (
        f"The number expected to fall below the minimum, each {until}."
        if after >= 0.5 and len(sound) > 1
        else f"The chance that some{other} component falls below its minimum {until}."
    )
    compared = (
        f" With no survey: {size(before).lower()}. Replacements and failures cost "
        f"{money(max(plan.prior_loss - plan.voi, 0.0))} on average, against "
        f"{money(plan.prior_loss)}."
    )
    return Fact(size(after), meaning + compared * bool(plan.chosen))


def work(plan: SurveyPlan, records: Records) -> Work:
    """Its first columns are those by which a study knows a location."""
    if not plan.chosen:
        return _replacements(plan)
    wall, clock = plan._wall, plan._clock
    state, elapsed = wall._reaching(plan.time)
    expected = state.thickness - elapsed * state.rate
    reach = WITHIN_90 * (state.spread.variances(elapsed, True) + wall._noise**2) ** 0.5
    digits = -math.floor(math.log10(0.5 * reach[list(plan._numbers)].min() or 1))
    rows = []
    for place in sorted(range(len(plan.chosen)), key=plan._numbers.__getitem__):
        number, access = plan._numbers[place], plan._access[place]
        own = plan.locations[number]
        low, high = (round(expected[number] + side * reach[number], digits) for side in (-1, 1))
        row: dict[str, Cell] = dict(zip(records.columns, records.keys[number], strict=True))
        if any(each is not None for each in plan._access):
            row["needs"] = "" if access is None else str(access)
        row |= {
            titled("cost", "money"): "" if place < len(plan.given) else float(plan._prices[place]),
            titled("last", "level"): figure(own.last_reading),
            titled("expected", "level"): f"{low:.{max(digits, 0)}f} to {high:.{max(digits, 0)}f}",
            titled("report at once below", "level"): own.minimum,
            "date" if clock.is_dated else titled("time", "time"): clock.cell(plan.time),
        }
        rows.append(row)
    shared = plan.cost - float(plan._prices[len(plan.given) :].sum())
    paid = f"The survey and its access cost {money(shared)} beside the readings."
    instructions = [
        "Nine readings in ten should lie in the expected range. Read one that does not a second "
        "time. Correct the date if a location is read on another day.",
        "The readings decide together, so run the study again with them before ordering a "
        f"replacement. {NO_SUBSTITUTE}",
        *[paid] * (shared > 1e-9 * plan.cost),
    ]
    return Work(Listing.of(rows), [titled("reading", "level")], (), instructions, READ_BACK)


def _replacements(plan: SurveyPlan) -> Work:
    rows: list[dict[str, Cell]] = [
        {"component": str(each.name), "work": plan._advice(each)}
        for each in plan._by_urgency()
        if each.past_minimum or math.isfinite(each.replacement)
    ]
    return Work(Listing.of(rows), instructions=[NO_SUBSTITUTE])
