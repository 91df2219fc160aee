"""The study that ``voiplan new where`` writes."""

import math
from typing import NamedTuple

import numpy as np

from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._base.template import MARK, Data, quoted
from voiplan._base.text import some
from voiplan._files import units
from voiplan._files.guesses import is_running_number

WORDS = {
    "x": ("x", "axial", "along", "easting", "east", "chainage", "distance", "position", "station"),
    "y": ("y", "across", "around", "circumferential", "northing", "north", "offset"),
    "z": ("z",),
    "value": ("value", "thickness", "thk", "wall", "wt", "potential", "depth", "reading"),
}
# Fewer readings cannot fix a correlation, and more are slow to fit.
FEWEST_FITTED, MOST_FITTED = 20, 2_000
CELLS = 900

STUDY = f"""\
{{length_unit}}  # of positions and lengths
{{level_unit}}  # of what is measured

[field]
{{field}}

[problem]
threshold = {{threshold}}  {MARK}: the limit
fails = "below"  {MARK}: or "above", as for a depth of corrosion
failure_cost = 200000  {MARK}: the loss if one cell is left and is past its limit
repair_cost = 5000  {MARK}: the price of repairing one cell
sensor_cost = 100  {MARK}: the price of one reading
noise = {{noise}}  {MARK}: the sd of a new reading's error
# min_spacing = 0  # the least distance between two sensors

# A scan reads many cells for one price, and competes with the single readings.
# [problem.scans.NAME]
# line = [[0, 0], [1000, 0]]  # or patch, with two opposite corners
# cost = 500

[plan]
count = 5  {MARK}: how many to choose; leave it out to take as many as pay
# budget = 2000

# [compare]
# layout = [0, 1, 2]  # the cells that are read today
"""
CORRELATION = (
    'correlation = {{ model = "exponential", length = {} }}  '
    f"{MARK}: about how far a reading informs"
)
PRIOR = f"""\
mean = {{}}  {MARK}: the value that you expect
sd = {{}}  {MARK}: its standard deviation
{CORRELATION}"""
NO_DATA = f"""\
plate = {{ length = 2000, width = 1000 }}  {MARK}: or shell = {{ length = 2000, diameter = 600 }}
cell_size = 100  {MARK}: the patch that one repair covers
{PRIOR.format(20, 1.5, 300)}
# readings = "readings.csv"  # x, y and value; leave out mean, sd and correlation to fit them"""


class _Columns(NamedTuple):
    """The user's header for each name, and the names for which it is only a guess."""

    headers: dict[str, str]
    guessed: list[str]


def template(data: Data) -> str:
    if not data.path:
        return _study(data, {}, NO_DATA, 20, 1.5)
    is_prior = all(data.column(name) in data.numbers for name in ("mean", "sd"))
    is_prior &= data.column(*WORDS["value"]) in (None, data.column("mean"), data.column("sd"))
    words = {name: WORDS[name] for name in "xyz"}
    words |= {"mean": ("mean",), "sd": ("sd",)} if is_prior else {"value": WORDS["value"]}
    columns = _columns(data, words)
    headers = columns.headers
    spans = _spans(data, headers)
    if is_prior:
        mean, sd = (float(np.median(data.numbers[headers[name]])) for name in ("mean", "sd"))
        axes = {name: header for name, header in headers.items() if name in "xyz"}
        lines = [
            _table("cells", data, columns._replace(headers=axes), ""),
            f"mean = {quoted(headers['mean'])}  # a column, or a number",
            f"sd = {quoted(headers['sd'])}",
            CORRELATION.format(_round(max(spans, default=5) / 5)),
        ]
        return _study(data, headers, "\n".join(lines), mean, sd)
    values = data.numbers[headers["value"]]
    mean, sd = float(values.mean()), float(values.std()) or abs(float(values.mean())) / 20 or 1.0
    return _study(data, headers, _readings(data, columns, spans, mean, sd), mean, sd)


def _study(data: Data, headers: dict[str, str], field: str, mean: float, sd: float) -> str:
    digits = 1 - math.floor(math.log10(sd or 1))
    return STUDY.format(
        length_unit=data.unit("length_unit", headers.get("x"), "mm"),
        level_unit=data.unit("level_unit", headers.get("value", headers.get("mean")), "mm"),
        field=field,
        threshold=f"{round(mean - 2 * sd, digits):.12g}",
        noise=_round(sd / 10),
    )


def _readings(data: Data, columns: _Columns, spans: list[float], mean: float, sd: float) -> str:
    values = data.numbers[columns.headers["value"]]
    size = _round((math.prod(spans) / CELLS) ** (1 / len(spans)) if spans else 1)
    is_dense = len(values) > MOST_FITTED
    binned = f', bin = "min", bin_size = {size}' * is_dense
    lines = [_table("readings", data, columns, binned)]
    if is_dense or not data.is_grid:
        lines.append(f"cell_size = {size}  {MARK}: the patch that one repair covers")
    lines += [
        "# The cells span the readings. To cover more, give cell_size and one of:",
        "# plate = { length = 2000, width = 1000 }",
        "# shell = { length = 2000, diameter = 600 }",
        f"noise = {_round(sd / 10)}  {MARK}: the sd of the error in these readings",
    ]
    if len(values) < FEWEST_FITTED or not np.ptp(values):
        lines.append("# The readings are too few to fit a field to, so state what you expect.")
        prior = f"{mean:.4g}", _round(sd), _round(max(spans, default=5) / 5)
        return "\n".join([*lines, PRIOR.format(*prior)])
    lines.append("# The mean, the sd and the correlation are fitted to the readings.")
    return "\n".join([*lines, "# fit = { trend = true, anisotropy = true }"])


def _columns(data: Data, words: dict[str, tuple[str, ...]]) -> _Columns:
    """A needed column that no word names is the first spare one for x, and the last for a value."""
    usable = [header for header in data.headers if header in data.numbers]
    counters = [header for header in usable if is_running_number(list(data.texts.get(header, ())))]
    headers: dict[str, str] = {}
    for name, own in words.items():
        found = (data.column(word) for word in own)
        barred = [*headers.values(), *(counters if name == "value" else [])]
        if header := next((h for h in found if h in usable and h not in barred), None):
            headers[name] = header
    guessed = []
    for name in ("value", "x", "y"):
        spare = [header for header in usable if header not in headers.values()]
        plain = [header for header in spare if header not in counters]
        if name not in words or name in headers:
            continue
        if name == "y" and not (plain and "x" in guessed):
            continue
        if not spare:
            raise InputError(
                f"{data.path}: no column of numbers is left for {name}, among "
                f"{some(map(repr, data.headers))}; a field needs positions and readings, or a grid"
            )
        headers[name] = (plain or spare)[-1 if name == "value" else 0]
        guessed.append(name)
    return _Columns({name: headers[name] for name in words if name in headers}, guessed)


def _table(key: str, data: Data, columns: _Columns, options: str) -> str:
    pairs = ", ".join(f"{name} = {quoted(header)}" for name, header in columns.headers.items())
    named = f", columns = {{ {pairs} }}" * (not data.is_grid)
    doubt = f"  {MARK}: the columns for {' and '.join(columns.guessed)} are guesses"
    return f"{key} = {{ path = {quoted(data.path)}{named}{options} }}" + doubt * bool(
        columns.guessed
    )


def _spans(data: Data, headers: dict[str, str]) -> list[float]:
    """Those that are not zero, in the unit of x."""

    def in_unit_of_x(header: str) -> Floats:
        own, target = data.units.get(header, ""), data.units.get(headers["x"], "")
        return data.numbers[header] * (units.factor(own, target) or 1.0)

    spans = (float(np.ptp(in_unit_of_x(headers[axis]))) for axis in "xyz" if axis in headers)
    return [span for span in spans if span]


def _round(value: float) -> str:
    """A made-up number should look like one."""
    return f"{float(f'{value:.1g}'):.12g}"
