"""The study that ``voiplan new whether`` writes."""

from voiplan._base.template import MARK, Data, quoted
from voiplan._ensemble.instances import KEY
from voiplan._ensemble.predictions import ROLES
from voiplan._files.headers import fold, split_unit

TEXT = """\
time_unit = "years"

[ensemble]
# The runs of your model: a row for each instance, and a column such as D1@LC1 for each sensor under
# each load case. With one load case, a column for each sensor is enough.
predictions = {path}
{parameters}
# densify = 20000  # more instances, from an emulator of the parameters
# weights = "weight"  # a column, if the instances are not equally likely
# The terms of the reading minus the prediction. "instance" makes one a share of the prediction.
errors = [
  {{ uniform = [-0.05, 0.05], relative = "instance", correlation = "high" }},  {mark}: the model
  {{ normal = [0, 0.02], relative = "instance" }},  {mark}: the gauges
  # {{ table = "errors.xlsx" }},  # a row for each sensor, with mean and sd, or low and high
]

[problem]
# The remaining life in years: a row for each instance, and a column for each detail.
life = "life.csv"  {mark}
# For a choice between actions, give losses = "losses.csv" in place of that and the next three.
repair_cost = 15000  {mark}
failure_cost = 150000  {mark}: with the repair. Without it, repairs are at a cautious life.
discount_rate = 0.02  {mark}
sensor_cost = 200  {mark}: or by name, as in {{ "D*" = 200, "R*" = 600 }}
load_case_cost = 1600  {mark}
fixed_cost = 1600  {mark}

[plan]
# With no limit, the test of the greatest net value is chosen, or none.
# budget = 10000

# Once the test is done:
# [after]
# readings = "work.xlsx"
"""


def template(data: Data) -> str:
    names = [split_unit(header)[0] for header in data.numbers]
    others = [name for name in names if "@" not in name and not KEY.fullmatch(fold(name))]
    about = "the columns that are no predictions"
    if others and any("@" in name for name in names):
        parameters = f"parameters = [{', '.join(map(quoted, others))}]  # {about}"
    elif others and not data.column("sensor") and not any(map(ROLES["parameters"].match, others)):
        parameters = f"parameters = []  {MARK}: {about}, among {', '.join(map(quoted, others[:8]))}"
    else:
        parameters = f'# parameters = ["E", "k*"]  # {about}'
    return TEXT.format(
        path=quoted(data.path or "predictions.csv"), parameters=parameters, mark=MARK
    )
