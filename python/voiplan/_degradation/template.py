"""The study that ``voiplan new when`` starts from."""

import re

import numpy as np

from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._base.template import MARK, Data, quoted
from voiplan._degradation.times import YEAR
from voiplan._files import dates, units

TEMPLATE = f"""\
{{time_unit}}
{{level_unit}}

[process]
# A row for each reading, with its unit, its time (an age or a date) and its level; or a column for
# each unit. The columns installed and repaired start a new life.
records = {{records}}
unit_variation = "auto"  # each unit has its own rate of wear, if the records say so
noise = "fit"  # the sd of the gauge's error, or "fit"
# initial = 0  # the level of a new unit
# power = "fit"  # for wear that speeds up or slows down
# group = "hot"  # the operating group to plan for, by its label in the column group

[problem]
threshold = {{threshold:.6g}}  {MARK}: the level of failure; for a thickness, the least allowed
failure_cost = 300  {MARK}: with the replacement that follows
replacement_cost = 50  {MARK}: that of a planned one
inspection_cost = 1  {MARK}: that of one reading

[plan]
# units = "in_service.csv"  # today's units: unit, age, and the time and level of each reading

# [backtest]  # what each policy would have cost on the records; it takes four lives or more
"""
WORDS = {
    "unit": ["asset", "tag", "serial", "equipment", "specimen", "cml", "id"],
    "time": ["age", "date", "hours", "cycles", "year", "years", "days", "months"],
    "level": ["wear", "thickness", "wall", "depth", "crack", "capacity", "reading", "value"],
}


def template(data: Data) -> str:
    unit, time, level = (data.column(name, *words) for name, words in WORDS.items())
    # With a column for each unit or for each time, no header is to be named.
    is_long = bool(unit and time and level)
    others = [header for header in data.numbers if header not in (unit, time)]
    columns = [level] if is_long and level in others else others
    return TEMPLATE.format(
        time_unit=_time_unit(data, time),
        level_unit=data.unit("level_unit", columns[0] if columns else None, "mm"),
        records=data.table("records.csv", WORDS if is_long else {}),
        threshold=_most_worn(data, time, [data.numbers[header] for header in columns]),
    )


def _time_unit(data: Data, header: str | None) -> str:
    cells = data.texts.get(header or "", ())
    if header and not data.units.get(header):
        if units.kind(header) == "time" and not all(map(YEAR.fullmatch, cells)):
            return f"time_unit = {quoted(header.casefold())}"
        if cells and all(map(dates.is_date, cells)):
            return 'time_unit = "years"  # or hours, days, weeks or months'
    return data.unit("time_unit", header, "hours")


def _most_worn(data: Data, time: str | None, columns: list[Floats]) -> float:
    """A threshold with which the study runs: the highest reading, or the lowest if they fall."""
    if not columns:
        return 100.0
    times, trend = _times(data, time), 0.0
    if time is None and columns[1:] and all(re.search(r"\d", each) for each in data.headers[1:]):
        trend = columns[-1].mean() - columns[0].mean()
    else:
        for levels in columns:
            order = times if len(times) == len(levels) else np.arange(len(levels))
            trend += float((levels - levels.mean()) @ (order - order.mean()))
    readings = np.concatenate(columns)
    return float(readings.min() if trend < 0 else readings.max())


def _times(data: Data, header: str | None) -> Floats:
    """On any clock, or none if they cannot be read."""
    if header is not None and header in data.numbers:
        return data.numbers[header]
    try:
        moments = dates.parse_all(list(data.texts.get(header or "", ())), None, str)
    except InputError:
        moments = []
    return np.array([moment.toordinal() for moment in moments], float)
