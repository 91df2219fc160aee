"""The study that ``voiplan new "where and when"`` starts from."""

import contextlib
import datetime

import numpy as np

from voiplan._base.errors import InputError
from voiplan._base.template import MARK, Data, quoted
from voiplan._base.text import some
from voiplan._files import dates
from voiplan._files.headers import matches

# For each column that a study reads, the words that may head it if none of its usual names does.
WORDS = {
    "minimum": ("minimum", "tmin", "required", "retirement", "limit"),
    "nominal": ("nominal", "tnom", "original"),
    "installed": ("installed", "install", "installation", "commissioned"),
    "location": ("tml", "cml", "location", "point", "position", "spot"),
    "equipment": ("equipment", "asset", "line", "tag"),
    "time": ("date", "time", "year", "age"),
    "thickness": ("reading", "measured", "thickness", "thk", "wall", "wt", "value"),
}
NEEDED = ("location", "time", "thickness")

STUDY = f"""\
{{level_unit}}  # of the thickness

[wall]
# A row for each reading: location, date and thickness; perhaps equipment, minimum, nominal,
# installed and access. Add new readings to the table, and run again for the next round.
readings = {{table}}
# noise = 0.2  # the sd of the gauge's error; by default it is estimated
{{single}}
# replaced = {{{{ NAME = {{first}} }}}}  # components or locations that have been renewed

[problem]
{{minimum}}
failure_cost = 500000  {MARK}: the loss if a component is found below its minimum
replacement_cost = 50000  {MARK}: the price of replacing one in time
dates = [{{dates}}]  {MARK}: when you can survey and replace
horizon = {{horizon}}  {MARK}: the end of the plant's life, or of the plan
discount_rate = {{discount}}  {MARK}: what it is worth to put a cost off by a unit of time
sensor_cost = 50  {MARK}: the price of one reading
survey_cost = 2000  {MARK}: what is paid once for a survey
# access_cost = {{{{ scaffold = 1500 }}}}  # paid once, for the locations whose access says so
# interval_cap = 10  # the longest time between two readings that your code allows
# binding = true  # hold the survey on the half-life date, and choose only the locations

# [plan]
# budget = 5000  # by default, as many readings as pay
"""


def template(data: Data) -> str:
    headers = _headers(data)
    moments = _moments(data, headers.get("time"))
    pairs = ", ".join(f"{name} = {quoted(header)}" for name, header in headers.items())
    table = f"{{ path = {quoted(data.path)}, columns = {{ {pairs} }} }}"
    read = data.numbers.get(headers.get("thickness", ""), np.array([10.0]))
    minimum = f"minimum = {0.7 * read.min():.2g}  {MARK}: the least allowed thickness"
    single = [
        f"nominal = {1.05 * read.max():.3g}  {MARK}: the thickness when new",
        f"installed = {moments[0]}  {MARK}: when that was",
    ]
    is_counted = not dates.is_date(moments[0])
    is_single = len(set(data.texts.get(headers.get("time", ""), "ab"))) == 1
    return STUDY.format(
        level_unit=data.unit("level_unit", headers.get("thickness"), "mm"),
        table=table if data.path else f'"thickness.csv"  {MARK}: your table',
        single="\n".join(
            line if is_single and name not in headers else f"# {line.replace(MARK + ':', '#')}"
            for name, line in zip(("nominal", "installed"), single, strict=True)
        ),
        discount=f"{0.5 / (float(moments[-1]) - float(moments[1])):.1g}" if is_counted else 0.05,
        first=moments[1],
        minimum="# The minimum is read from the table." if "minimum" in headers else minimum,
        dates=", ".join(moments[1:-1]),
        horizon=moments[-1],
    )


def _headers(data: Data) -> dict[str, str]:
    known = {name: matches(data.headers, name) for name in WORDS}
    found = {name: data.headers[own[0]] for name, own in known.items() if len(own) == 1}
    for name, words in WORDS.items():
        spare = Data(headers=[header for header in data.headers if header not in found.values()])
        if name not in found and (header := spare.column(*words)):
            found[name] = header
    if data.path and (missing := [name for name in NEEDED if name not in found]):
        raise InputError(
            f"{data.path}: no column among {some(map(repr, data.headers))} seems to hold the "
            f"{' or the '.join(missing)}; give a table with a row for each reading, and the "
            "headers location, date and thickness"
        )
    return found


def _moments(data: Data, header: str | None) -> list[str]:
    """Made-up times: an installation, five opportunities after the last reading, and a horizon."""
    steps, texts = [-20, 2, 4, 6, 8, 10, 12], list(data.texts.get(header or "", ()))
    if header and header in data.numbers and not all(map(dates.is_date, texts or [""])):
        times = data.numbers[header]
        step = float(f"{np.ptp(times) / 10 or 1:.1g}")
        return [f"{step * (times.max() // step + each):.10g}" for each in steps]
    year = datetime.date.today().year
    for order in dates.ORDERS:
        with contextlib.suppress(InputError, ValueError):
            year = max(year, max(dates.parse_all(texts, order, str)).year)
    return [f"{year + each}-04-01" for each in steps]
