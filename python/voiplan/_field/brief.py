"""The first screen of a report on where to measure."""

from voiplan._base.brief import Brief, Fact, price, saving
from voiplan._base.job import job
from voiplan._base.text import amount, chance, counted
from voiplan._base.units import money
from voiplan._field.answers import SensorPlan
from voiplan._field.problem import SensorProblem
from voiplan._field.repairs import Repairs
from voiplan._field.wholes import Risk, Wholes

# A repair this likely need not wait for the readings.
SURE = 0.99
# Past this sum of the cells' chances, the bound says less than the expected number does.
USEFUL_BOUND = 0.5


def brief(problem: SensorProblem, plan: SensorPlan, now: Repairs) -> Brief:
    if problem._wholes:
        return _of_components(problem, problem._wholes, plan, now)
    missed_now = float(now.failure_probability[~now.repair].sum())
    before = Risk(len(now.cells), now.cost, missed_now, now.risk)
    if not plan.chosen:
        why = (
            f"No reading is planned. Even knowing every cell would save only "
            f"{money(problem.evpi)}, on average."
            if problem.evpi < 0.01 * plan.prior_loss
            else "No reading is planned: none was found that pays, within the study's limits."
        )
        return _without_readings(
            now, before, "cell", why, "after this work" if now.cells else "today"
        )
    outlooks = problem._handle.outlooks(problem._numbers("chosen", plan.chosen), job())
    repaired, missed, rule = outlooks.repaired, outlooks.missed, problem._rule
    after = Risk(
        float(repaired.sum()),
        float(repaired @ rule.repair_cost),
        float(missed.sum()),
        float(missed @ rule.failure_cost),
    )
    repairs = (
        f"on average {after.repaired:,.1f} cells for {money(after.repair_cost)}, "
        f"against {len(now.cells):,} for {money(now.cost)}"
    )
    return _with_readings(plan, now, before, after, "cell", repairs, int((repaired >= SURE).sum()))


def _of_components(problem: SensorProblem, wholes: Wholes, plan: SensorPlan, now: Repairs) -> Brief:
    before = wholes.risk([])
    if not plan.chosen:
        why = "No reading is planned."
        return _without_readings(now, before, "component", why, "after this work")
    after = wholes.risk(problem._numbers("chosen", plan.chosen))
    repairs = f"{money(after.repair_cost)} on average, against {money(before.repair_cost)}"
    return _with_readings(plan, now, before, after, "component", repairs)


def _without_readings(now: Repairs, risk: Risk, noun: str, why: str, when: str) -> Brief:
    parts = counted(round(risk.repaired), noun)
    order = f"Repair the {parts} of the work list." if now.cells else "Repair nothing."
    return Brief(
        f"Take no new reading. {order}{_past_limit(now)}",
        Fact(money(now.cost), f"The price of repairing {parts}.") if now.cells else price(0, None),
        Fact("Nothing", why),
        _risk(risk, when, "", noun),
    )


def _with_readings(
    plan: SensorPlan,
    now: Repairs,
    before: Risk,
    after: Risk,
    noun: str,
    repairs: str,
    sure: int = 0,
) -> Brief:
    new = plan.chosen[len(plan.given) :]
    cost = price(plan.cost, f"the {_items(new)}" if new else None)
    was = f"{_missed(before.missed, noun).lower()}, and {money(before.failure_cost)}"
    return Brief(
        _order(plan)
        + f" Expect to repair {counted(sure, noun)} whatever is read." * bool(sure)
        + _past_limit(now),
        cost._replace(
            meaning=f"{cost.meaning} Repairs come on top: {repairs} with no new reading."
        ),
        saving(plan.voi, plan.cost, "deciding the repairs with no new reading"),
        _risk(after, "after the repairs", f" With no new reading: {was}.", noun),
    )


def _items(items: tuple[object, ...]) -> str:
    scans = sum(isinstance(item, str) for item in items)
    counts = {"scan": scans, "reading": len(items) - scans}
    return " and ".join(counted(count, noun) for noun, count in counts.items() if count)


def _order(plan: SensorPlan) -> str:
    items = _items(plan.chosen)
    given = f", {len(plan.given):,} of them already decided" * bool(plan.given)
    if plan.net <= 0:
        return (
            f"Measuring as the study asks does not pay. If it must be done, the work list has the "
            f"best {items} found{given}."
        )
    return f"Take the {items} of the work list{given}. Then repair what the readings call for."


def _past_limit(now: Repairs) -> str:
    count = len(now.readings_past_limit)
    text = f" {counted(count, 'reading')} already {'lies' if count == 1 else 'lie'} past the limit"
    return f"{text}: see “What to repair”." * bool(count)


def _missed(expected: float, noun: str) -> str:
    """The sum of the cells' chances is the expected number, and bounds the chance of any."""
    if expected >= USEFUL_BOUND:
        return f"About {amount(float(f'{expected:.2g}'))} {noun}s"
    if expected < 1e-9:
        return chance(max(expected, 1e-10)).capitalize()
    return f"At most {chance(expected)}"


def _risk(risk: Risk, when: str, before: str, noun: str) -> Fact:
    expected, loss = risk.missed, risk.failure_cost
    meaning = (
        f"The number expected to be past the limit, and not repaired, {when}."
        if expected >= USEFUL_BOUND
        else f"The chance that some {noun} is past its limit, and not repaired, {when}."
    )
    return Fact(
        _missed(expected, noun), f"{meaning} Failures cost {money(loss)} on average.{before}"
    )
