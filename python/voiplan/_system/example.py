"""The two-line substation of Lin, Song and Pozzi."""

STUDY = """\
# Which component of a substation to inspect. It works while either of its two lines does.
# The case is that of Lin, Song and Pozzi.
# The topology is inferred, and the inspection cost is made up.
format = 1
question = "which"
title = "Substation with two lines"

[system]
structure = { parallel = ["line 1", "line 2"] }
table = "components.csv"  # columns name, failure
common_causes = [{ components = ["DS1", "DS2", "DS3"], correlation = 0.4 }]

[system.parts]
"line 1" = { series = ["supply 1", "CB1", "PT1", "DB1", "feed 1"] }
"line 2" = { series = ["supply 2", "CB2", "PT2", "DB2", "feed 2"] }
"supply 1" = { parallel = ["DS1", { series = ["DS2", "DS3"] }] }
"supply 2" = { parallel = ["DS2", { series = ["DS1", "DS3"] }] }
"feed 1" = { parallel = ["FB1", { series = ["TB", "FB2"] }] }
"feed 2" = { parallel = ["FB2", { series = ["TB", "FB1"] }] }

[problem]
failure_cost = 1000
repair_cost = 1
inspection_cost = 0.05

[plan]  # the best set to inspect together
count = 2

[outcomes]  # or one at a time: enter each outcome here, such as DS1 = "alarm", and run again
"""
NAMES = ("DS1", "DS2", "DS3", "CB1", "CB2", "PT1", "PT2", "DB1", "DB2", "TB", "FB1", "FB2")


def files() -> dict[str, str]:
    rows = (f"{name},{9.53e-3 if name[:2] in ('DS', 'CB', 'DB') else 2.32e-3}\n" for name in NAMES)
    return {"study.toml": STUDY, "components.csv": "name,failure\n" + "".join(rows)}
