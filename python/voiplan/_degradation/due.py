"""Which units in service are due for what, and when."""

import dataclasses
import datetime
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.answer import Answer
from voiplan._base.brief import Work
from voiplan._base.caveats import warn
from voiplan._base.errors import InputError
from voiplan._base.text import Cell, Listing, Position, counted, some
from voiplan._base.units import measured, titled
from voiplan._degradation.setting import Setting

# The share of units that fail before their `cautious_life`.
CAUTION = 0.05


class InService(NamedTuple):
    name: str
    age: float
    # Rows of an age and a reading, the oldest first.
    history: list[list[float]]


class Due(NamedTuple):
    """The next work on one unit.

    Attributes:
        unit: Its name, as text.
        age: Its age today.
        action: "inspect" or "replace".
        time: Its age at which the policy does that. Infinite means that it runs to failure.
        wait: The time from today. It is negative if the work is overdue.
        date: That of the work, as in 2027-03-04, where a study has dates; otherwise None.
        remaining_life: Its mean, from today, given the last reading and no failure since.
        cautious_life: The time within which 5% of such units fail.
    """

    unit: str
    age: float
    action: str
    time: float
    wait: float
    date: str | None
    remaining_life: float
    cautious_life: float


@dataclass(frozen=True)
class DueList(Answer):
    """The next work on each unit in service.

    Attributes:
        units: One entry for each. Those due now come first, the shortest cautious life leading;
            then the rest, by their wait.
    """

    units: tuple[Due, ...]

    def _headline(self) -> str:
        now = []
        for action in ("replace", "inspect"):
            names = [due.unit for due in self.units if due.wait <= 0 and due.action == action]
            if names:
                which = some(names) if len(names) < 4 else f"{len(names):,} of them"
                now.append(f"{action} {which}")
        later = next((due for due in self.units if 0 < due.wait < math.inf), None)
        said = f"Of {counted(len(self.units), 'unit')} in service, " + (
            f"{' and '.join(now)} now." if now else "none is due now."
        )
        if later is None:
            return said
        when = f"on {later.date}" if later.date else f"after {measured(later.wait, 'time')}"
        return f"{said} Next, {later.action} {later.unit} {when}."

    def _listing(self) -> Listing:
        rows: list[dict[str, Cell]] = []
        is_dated = any(due.date for due in self.units)
        for due in self.units:
            is_planned = math.isfinite(due.wait)
            row: dict[str, Cell] = {
                "unit": due.unit,
                titled("age", "time"): Position(float(f"{due.age:.6g}")),
                "action": due.action if is_planned else "run to failure",
                titled("wait", "time"): max(due.wait, 0.0) if is_planned else "",
                titled("overdue by", "time"): -due.wait if due.wait < 0 else "",
                **({"due on": due.date or ""} if is_dated else {}),
                titled("mean life left", "time"): due.remaining_life,
                titled("5% fail within", "time"): due.cautious_life,
            }
            rows.append(row)
        return Listing.of(rows)

    def _work(self) -> Work:
        is_dated = any(due.date for due in self.units)
        listing = self._listing()
        # The study reads a column age as that of today, which will have passed.
        header = ["unit", titled("age when listed", "time"), *listing.header[2:]]
        return Work(
            Listing(header, listing.rows),
            blanks=["date" if is_dated else titled("time", "time"), titled("level", "level")],
            instructions=[
                f"For each inspection, enter {'its date' if is_dated else 'the age of the unit'} "
                "and the reading."
            ],
            read_back='In [plan], add "{file}" to the list of tables in units, and bring '
            f"{'today' if is_dated else 'the ages'} up to date.",
        )


def in_service(
    unit: Iterable[Any], age: ArrayLike, level: ArrayLike | None, read_at: ArrayLike | None
) -> list[InService]:
    """From the arguments of `Policy.due`."""
    names = [str(name) for name in checks.listed("unit", unit)]
    ages = checks.each("age", age, len(names), "rows", checks.NON_NEGATIVE)
    levels = np.full(len(names), np.nan) if level is None else checks.floats("level", level)
    times = ages if read_at is None else checks.floats("read_at", read_at)
    if not levels.shape == times.shape == ages.shape:
        raise InputError(f"level and read_at: give one entry for each of the {len(names)} rows")
    is_read = ~np.isnan(levels)
    checks.array("level", np.where(is_read, levels, 0))
    checks.array("read_at", np.where(is_read, times, 0), checks.NON_NEGATIVE)
    if (late := np.flatnonzero(is_read & (times > ages))).size:
        raise InputError(
            f"read_at[{late[0]}]: {times[late[0]]:g} is after the unit's age today, "
            f"{ages[late[0]]:g}; give its age when it was read"
        )
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        rows.setdefault(name, []).append(row)
    return [
        InService(
            name,
            float(ages[own].max()),
            sorted([float(times[row]), float(levels[row])] for row in own if is_read[row]),
        )
        for name, own in rows.items()
    ]


def dues(
    setting: Setting,
    next_action: Callable[[list[list[float]]], _core.NextAction],
    units: list[InService],
) -> list[Due]:
    process, found, unexplained = setting.process, [], []
    for name, age, history in units:
        process._ages("age", age)
        action = next_action(history)
        then, level = history[-1] if history else (0.0, process.initial)
        left = [0.0, 0.0]
        if process._margin(setting.threshold, level) > 0:
            try:
                life = process.life(setting.threshold, age=age, level=level, read_at=then)
                left = [life.mean, life.quantile(CAUTION)]
            except InputError:
                unexplained.append(name)
        kind = "inspect" if action.inspects else "replace"
        found.append(Due(name, age, kind, action.age, action.age - age, None, left[0], left[1]))
    if unexplained:
        warn(
            f"the process cannot explain the age or the last reading of {some(unexplained)}, so "
            "no remaining life is given; check their units of time and level"
        )
    return found


def listed(found: list[Due]) -> DueList:
    return DueList(tuple(sorted(found, key=lambda due: (max(due.wait, 0), due.cautious_life))))


def dated(found: DueList, today: datetime.datetime, days: float) -> DueList:
    """With the date of each work, if a unit of time is so many days. It is rounded down."""

    def date(due: Due) -> str | None:
        wait = max(due.wait, 0.0) * days
        is_near = wait < (datetime.datetime.max - today).days
        return (today + datetime.timedelta(wait)).date().isoformat() if is_near else None

    return dataclasses.replace(found, units=tuple(d._replace(date=date(d)) for d in found.units))
