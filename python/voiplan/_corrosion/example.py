"""A piping circuit with four surveys. All its data is generated."""

import datetime

import numpy as np

# For each component: its nominal and minimum thickness, its mean rate, and what access it needs.
COMPONENTS = {
    "Inlet spool": (12.7, 7.5, 0.07, ""),
    "Injection point": (12.7, 7.5, 0.21, ""),
    "Elbow": (12.7, 7.5, 0.17, "scaffold"),
    "Reducer": (11.1, 6.5, 0.12, "scaffold"),
    "Outlet spool": (9.5, 5.5, 0.03, ""),
}
INSTALLED = datetime.date(2012, 5, 14)
SURVEYS = [
    datetime.date(*day) for day in ((2015, 4, 20), (2018, 10, 8), (2022, 5, 2), (2026, 4, 13))
]
LOCATIONS, NOISE, BIAS, MISSED = 8, 0.2, 0.06, 0.06

STUDY = """\
# A piping circuit of five components, with four surveys so far. The data is generated.
format = 1
question = "where and when"
title = "Overhead circuit: the next thickness survey"
asset = "Circuit 12"
currency = "EUR"
level_unit = "mm"

[wall]
readings = "thickness.csv"  # add the new readings to it, and run again for the next round

[problem]
failure_cost = 600000  # if a component is found below its minimum
replacement_cost = 45000  # of a planned replacement
dates = [2028-04-03, 2030-04-01, 2032-04-05, 2034-04-03, 2036-04-07, 2038-04-05]  # the shutdowns
horizon = 2040-04-01
discount_rate = 0.05
sensor_cost = 60  # for each reading
survey_cost = 2500  # once
access_cost = { scaffold = 1800 }  # once, for the locations whose Access says so
interval_cap = 10  # the most years between two readings that your code allows
# binding = true  # hold the survey on the half-life date, and choose only the locations
"""


def files() -> dict[str, str]:
    random = np.random.default_rng(12)
    ages = np.array([(day - INSTALLED).days / 365.25 for day in SURVEYS])
    biases = random.normal(0, BIAS, len(SURVEYS))
    lines = [
        "Equipment ID,TML ID,Nominal Thickness (mm),Minimum Thickness (mm),Install Date,Access,"
        "Date,Reading (mm)"
    ]
    for number, (name, (nominal, minimum, mean_rate, access)) in enumerate(COMPONENTS.items(), 1):
        for place in range(1, LOCATIONS + 1):
            start, rate = random.normal(nominal, 0.15), random.normal(mean_rate, 0.03)
            readings = start - abs(rate) * ages + biases + random.normal(0, NOISE, len(ages))
            lines += [
                f"{name},TML-{number}{place:02},{nominal},{minimum},{INSTALLED},{access},{day},"
                f"{reading:.1f}"
                for day, reading in zip(SURVEYS, readings, strict=True)
                if random.random() > MISSED
            ]
    return {"study.toml": STUDY, "thickness.csv": "\n".join([*lines, ""])}
