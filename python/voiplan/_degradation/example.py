"""The connecting rod of Fauriat and Zio."""

from voiplan._degradation.process import GammaProcess

STUDY = """\
# When to inspect or replace a connecting rod with a growing crack.
# The case is that of Fauriat and Zio. {about}
format = 1
question = "when"
title = "When to inspect the connecting rods"
asset = "Connecting rod"
currency = "EUR"
time_unit = "hours"
level_unit = "mm"

[process]
{process}

[problem]
threshold = 100  # the rod fails at this level
failure_cost = 300
replacement_cost = 50
inspection_cost = 1

[plan]
history = [[70, 41]]  # the rod in service: the age and the reading of each inspection so far
{more}
[compare]  # all four policies, on common random paths
"""
FITTED = """\
records = "records.csv"
resolution = 0.1
unit_variation = "auto"  # each rod has its own rate of wear, if the records say so"""
IN_SERVICE = """\
units = "in_service.csv"  # today's rods, for the list of which is due for what

[backtest]  # what each policy would have cost on the records
"""
UNITS = """\
unit,age,time,level
S1,30,,
S2,95,,
S3,80,70,41
S4,150,70,22
S4,150,135,47
S5,125,60,44
S5,125,125,86
"""


def files() -> dict[str, str]:
    times = range(0, 241, 30)
    rods = GammaProcess(0.125, 4, unit_variation=0.25)
    rows = (
        f"R{unit + 1:02},{time},{level:.1f}\n"
        for unit, path in enumerate(rods.sample_paths(times, 30, seed=1).levels)
        for time, level in zip(times, path, strict=True)
    )
    stated = "shape_rate = 0.0625\nscale = 8"
    generated = "The records are generated, with rods that differ."
    return {
        "study.toml": STUDY.format(about="These are its parameters.", process=stated, more=""),
        "fitted.toml": STUDY.format(about=generated, process=FITTED, more=IN_SERVICE),
        "records.csv": "unit,time,level\n" + "".join(rows),
        "in_service.csv": UNITS,
    }
