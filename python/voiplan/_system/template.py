"""The study that ``voiplan new which`` writes."""

from pathlib import Path

from voiplan._base.caveats import collecting
from voiplan._base.errors import InputError
from voiplan._base.template import MARK, Data, quoted
from voiplan._base.text import printable
from voiplan._system.openpsa.reader import open_model

NAMES = ("component", "tag", "id", "equipment", "part", "event", "edge", "link")
CHANCES = ("failure", "probability", "unavailability", "pfd", "pof", "p", "q")
MOST_CHOICES = 100

STUDY = f"""
[system]
{{system}}

[problem]
failure_cost = 100000  {MARK}: the loss if the system fails
repair_cost = {{repair}}
inspection_cost = {{inspection}}
# false_alarm = 0.02  # the chance of an alarm on a component that works
# false_silence = 0.05  # the chance of missing a failure
# inspectable = ["NAME"]  # or the name of a column of yes and no; by default all
# repairable = ["NAME"]  # likewise

# [plan]  # the best set to inspect together
# count = 2

# [outcomes]  # or the best order; enter each outcome here, such as NAME = "alarm", and run again
"""
PARTS = f"""\
# A part is series, parallel, or k_of_n with k. Its members are components or other parts.
structure = {{}}  {MARK}: how the components make up the system
{{}}
# common_causes = [{{{{ components = ["NAME", "OTHER"], correlation = 0.2 }}}}]"""
MODEL = """\
openpsa = {path}
{top}# mission_time = 8760  # in hours
# average = true  # the average unavailability over the mission, for periodically tested parts
# shared_parameters = true  # integrate over uncertain parameters, in place of their means
# An equipment sheet has a row for each event that is hardware, with its name or its label.
# table = "equipment.csv"  # columns name and perhaps label, inspectable, repairable, and prices
# items = "item"  # a column that joins several events into one physical item"""


def template(data: Data) -> str:
    repair = data.column("repair", "replacement", "price", "cost")
    inspection = data.column("inspection", "inspect", "test")
    if data.file and not data.headers:
        system = MODEL.format(path=quoted(data.path), top=_top(data.file))
    elif data.headers:
        system = _from_table(data)
    else:
        failure = 'failure = { pump = 0.004, "valve A" = 0.1, "valve B" = 0.05 }'
        system = PARTS.format(
            '{ series = ["pump", { parallel = ["valve A", "valve B"] }] }',
            f"{failure}  {MARK}: the chance that each has failed",
        )
    return STUDY.format(
        system=system,
        repair=_price(data, None if repair == inspection else repair, 1000, "a repair"),
        inspection=_price(data, inspection, 50, "an inspection"),
    )


def _price(data: Data, column: str | None, made_up: int, of: str) -> str:
    if column and column in data.numbers:
        return f"{quoted(column)}  # the column with the price of {of}"
    return f"{made_up}  {MARK}: the price of {of}, or the name of a column of the table"


def _top(file: Path) -> str:
    with collecting(silent=True):
        tops = open_model([str(file)], Path, 8760.0)
        try:
            return f"# top = {quoted(tops.only())}  # the gate or sequence that is the failure\n"
        except InputError:
            choices = list(tops.choices().items())[:MOST_CHOICES]
            if not choices:
                raise
    lines = [f"top = {quoted(choices[0][0])}  {MARK}: the failure; one of these"]
    lines += [f"#   {printable(name)}  {printable(text)}".rstrip() for name, text in choices]
    return "\n".join(lines) + "\n"


def _from_table(data: Data) -> str:
    words = [header for header in data.texts if header not in data.numbers]
    header = data.column("name", *NAMES) or next(iter(words), None)
    if header is None or header not in data.texts:
        raise InputError(f"{data.path}: no column names a component in every row; add one")
    ends = {"from": data.column("from", "start"), "to": data.column("to", "end")}
    table = f"{{ path = {quoted(data.path)}, columns = {{ name = {quoted(header)} }} }}"
    column = data.column(*CHANCES)
    failure = (
        f"failure = {quoted(column)}  # the column with the chance that each has failed"
        if column and column in data.numbers and not {"rate", "cost"} & set(column.lower().split())
        else f"failure = 0.01  {MARK}: the chance that each has failed, or the name of a column"
    )
    start, end = ends.values()
    if start and end and {start, end} <= data.texts.keys():
        columns = ", ".join(f"{k} = {quoted(str(v))}" for k, v in {"name": header, **ends}.items())
        terminals = f"[{quoted(data.texts[start][0])}, {quoted(data.texts[end][-1])}]"
        return (
            f"table = {table}\n{failure}\n\n[system.structure]\n"
            f"edges = {{ path = {quoted(data.path)}, columns = {{ {columns} }} }}\n"
            f"terminals = {terminals}  {MARK}: the first must reach all the others"
        )
    members = ", ".join(map(quoted, data.texts[header]))
    return PARTS.format(f"{{ series = [{members}] }}", f"table = {table}\n{failure}")
