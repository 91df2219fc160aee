"""A small pumping station, and the study that ``voiplan new`` starts from."""

from collections import Counter

import numpy as np

from voiplan._base.template import MARK, Data, quoted
from voiplan._files.words import is_not_read

STUDY = """\
# Which parts of a pumping station to inspect and repair, year by year. Two of its three pumps
# must work, and the main and the power supply. All figures and the ratings are generated.
format = 1
question = "which and when"
title = "Pumping station"
asset = "Station 4"
currency = "EUR"
time_unit = "years"  # one period

[system]
structure = { series = ["main", "power", { k_of_n = ["pump A", "pump B", "pump C"], k = 2 }] }
failure = { power = 0.0005 }  # an event that does not age

[components.pumps]
names = ["pump A", "pump B", "pump C"]
# From new, worn and failed (the rows) to each of them a year later
transition = [[0.85, 0.14, 0.01], [0, 0.75, 0.25], [0, 0, 1]]
# The chance of each outcome of a vibration test, in each of those states
inspection = [[0.9, 0.1, 0], [0.15, 0.85, 0], [0, 0, 1]]
outcomes = ["quiet", "rough", "failed"]
inspection_cost = 400
repair_cost = 9000
repair_success = 0.95
failure_shows = true
initial = [0.7, 0.3, 0]

[components.main]
ratings = "ratings.csv"  # of mains like it, at uneven dates
states = ["good", "fair", "poor", "leaking"]
inspection_cost = 1500
repair_cost = 30000
initial = [0.4, 0.5, 0.1, 0]

[problem]
failure_cost = 250000  # for each year in which the station is down
horizon = 22           # the history counts, so 20 years are left
discount_rate = 0.04
campaign_cost = 1000   # for each year with any work

[[history]]  # two years ago
outcomes = { "pump A" = "quiet", "pump B" = "rough" }

[[history]]  # last year
actions = { "pump B" = "repair" }
failed = ["pump C"]
"""

TEMPLATE = """\
time_unit = "years"  # one period {mark}

[system]  # series, parallel, k_of_n or network; or a fault tree, as in a "which" study
structure = {{ parallel = ["unit A", "unit B"] }}  {mark}
# failure = {{ power = 0.001 }}  # events that keep a fixed probability

[components.units]  # one such section for each kind of component
names = ["unit A", "unit B"]  {mark}
{wear}
# In place of that:
# weibull = {{ shape = 2.5, scale = 15 }}
# process = {{ shape_rate = 0.5, scale = 2 }}, with threshold = 20
inspection_cost = 500  {mark}
repair_cost = 10000  {mark}
# repair_success = 0.9
# failure_shows = true  # a failure is seen without an inspection
# initial = {initial}  # the chance of each state at the start; by default new

[problem]
failure_cost = 200000  {mark}
horizon = 20  # in periods, those of the history among them {mark}
# charge = "failure"  # pay once when the system goes down, not for every period
# discount_rate = 0.04
# campaign_cost = 1000  # for each period with any work

# One entry for each period that has passed, the oldest first:
# [[history]]
# outcomes = {{ "unit A" = 0 }}  # of the inspections, by index or name
# actions = {{ "unit B" = "repair" }}
"""
STATED = f"""\
# From each state (a row) to each state a period later. The first is new and the last is failed.
transition = [[0.85, 0.14, 0.01], [0, 0.8, 0.2], [0, 0, 1]]  {MARK}
# The chance of each outcome (a column) in each state
inspection = [[0.9, 0.1, 0], [0.2, 0.8, 0], [0, 0, 1]]  {MARK}"""
COLUMNS = {
    "unit": ["id", "asset", "structure", "bridge", "element", "tag", "name"],
    "time": ["date", "year", "age", "inspected"],
    "rating": ["condition", "state", "grade", "score"],
}


def files() -> dict[str, str]:
    rng, rows = np.random.default_rng(4), ["unit,time,rating\n"]
    for unit in range(150):
        changes = 2000 - rng.uniform(0, 8) + np.cumsum(rng.exponential([14, 10, 5]))
        for time in (2000 + np.cumsum(rng.uniform(1, 5, 6))).round(1):
            rating = ("good", "fair", "poor", "leaking")[np.searchsorted(changes, time)]
            rows.append(f"M{unit + 1:03},{time},{rating}\n")
    return {"study.toml": STUDY, "ratings.csv": "".join(rows)}


def template(data: Data) -> str:
    wear, count = STATED, 3
    if data.path:
        scale = _scale(data) or ["good", "fair", "failed"]
        wear, count = (
            (
                f"ratings = {data.table('ratings.csv', COLUMNS)}\n"
                "# From new to failed. A list makes one state of several ratings.\n"
                f"states = [{', '.join(map(quoted, scale))}]  {MARK}"
            ),
            len(scale),
        )
    return TEMPLATE.format(mark=MARK, wear=wear, initial=[0.5, 0.5, *[0] * (count - 2)])


def _scale(data: Data) -> list[str]:
    """The ratings in the data, those first that tend to come early in a unit's rows."""
    headers = [data.column(name, *COLUMNS[name]) or "" for name in ("unit", "time", "rating")]
    units, ratings = data.texts.get(headers[0], ()), data.texts.get(headers[2], ())
    times = data.numbers.get(headers[1], np.zeros(0))
    if not units or not ratings:
        return []
    order = np.argsort(times, kind="stable") if len(times) == len(units) else range(len(units))
    last: dict[str, str] = {}
    falls: Counter[tuple[str, str]] = Counter()
    for row in (row for row in order if not is_not_read(ratings[row])):
        falls[last.get(units[row], ratings[row]), ratings[row]] += 1
        last[units[row]] = ratings[row]
    balance = {rating: 0 for rating in ratings if not is_not_read(rating)}
    # A pair of ratings counts in the direction in which it is met more often.
    for (before, after), count in falls.items():
        if count > falls[after, before]:
            balance[before] -= 1
            balance[after] += 1
    scale = sorted(balance, key=balance.__getitem__)
    if scale and all(rating.isdecimal() for rating in scale):
        return sorted(scale, key=int, reverse=int(scale[0]) > int(scale[-1]))
    return scale
