"""Errors from a table with a row for each sensor, or for each measurement."""

import re
from typing import Any, NamedTuple

import numpy as np

from voiplan._base import checks
from voiplan._base.caveats import warn
from voiplan._base.errors import InputError
from voiplan._base.text import some
from voiplan._ensemble.errors import ErrorSource, ScaledError
from voiplan._ensemble.instances import matching
from voiplan._ensemble.laws import Normal, Uniform
from voiplan._files import units
from voiplan._files.headers import fold, name_and_unit
from voiplan._files.table import Table

# What each column may be called, besides its own name.
HEADERS = {
    "sensor": r"(sensor|gauge|channel|detail)( ?(id|no\.?|name|number|#))?|id",
    "distribution": r"(distribution|dist\.?)( type)?|type|law",
    "source": r"(error |uncertainty )?source",
    "mean": r"mean|bias|mu",
    "sd": r"sd|std\.?( ?dev\.?)?|standard deviation|sigma",
    "low": r"low|lower( bound| limit)?|min\.?|minimum|from",
    "high": r"high|upper( bound| limit)?|max\.?|maximum|to",
    "first": r"(dist\.? ?)?(param\.?|parameter|p) ?1",
    "second": r"(dist\.? ?)?(param\.?|parameter|p) ?2",
}
FAMILIES = {"normal": "normal", "gaussian": "normal", "gauss": "normal", "uniform": "uniform"}
NUMBERS = {"normal": ("mean", "sd"), "uniform": ("low", "high")}


class Layout(NamedTuple):
    """The names of an ensemble's measurements, and each sensor's unit where it is stated."""

    sensors: list[str]
    load_cases: list[str]
    units: dict[str, str | None]


def has_column(table: Table, name: str) -> bool:
    """Under its own name, or under one of those that people give it."""
    if name not in table:
        headers = [fold(name_and_unit(header)[0]) for header in table._header]
        found = [i for i, header in enumerate(headers) if re.fullmatch(HEADERS[name], header)]
        if len(found) == 1:
            table._chosen[name] = found[0]
    return name in table


def sensors_in(table: Table) -> list[str]:
    """For each row."""
    has_column(table, "sensor")
    return table.texts("sensor")


def read_errors(table: Table, layout: Layout, **options: Any) -> list[ErrorSource]:
    """`options` are `relative` and `correlation`, which joins the rows of one source and family.

    A row's error is its centre plus its half-width times a standard one, so each of those is a
    source with a scale for every measurement.
    """
    sensors, families = sensors_in(table), _families(table)
    sources = table.texts("source") if has_column(table, "source") else [""] * len(table)
    cases = table.texts("load case") if "load case" in table else ["*"] * len(table)
    pairs = {family: _pair(table, family, options) for family in dict.fromkeys(families)}
    shape = (2, len(layout.sensors), len(layout.load_cases))
    scales = {key: np.zeros(shape) for key in zip(sources, families, strict=True)}
    seen = {source: np.zeros(shape[1:], bool) for source in sources}
    for row, (source, family) in enumerate(zip(sources, families, strict=True)):
        place = table._places([row], "sensor")
        loaded = np.isin(layout.load_cases, matching(place, [cases[row]], layout.load_cases))
        for sensor in matching(place, [sensors[row]], layout.sensors):
            at = layout.sensors.index(sensor)
            if seen[source][at, loaded].any():
                raise InputError(
                    f"{place}: {sensor!r} has an error in an earlier line too; if they add up, "
                    "tell them apart by a column source"
                )
            seen[source][at, loaded] = True
            unit = None if options.get("relative") else layout.units.get(sensor)
            first, second = (_cell(table, column, row, unit) for column in pairs[family])
            scales[source, family][:, at, loaded] = np.c_[
                _moments(table, row, family, pairs[family][1].name, first, second)
            ].T
    covered = np.any(list(seen.values()), axis=(0, 2))
    if left := [name for name, has in zip(layout.sensors, covered, strict=True) if not has]:
        table._note(f"gives no error for {some(left)}")
    laws = {"normal": Normal(0, 1), "uniform": Uniform(-1, 1)}
    relative = {"relative": options.get("relative", False)}
    errors: list[ErrorSource] = []
    for (_, family), (centres, widths) in scales.items():
        errors += [ScaledError([1.0], scales=centres, **relative)] * bool(centres.any())
        errors += [ScaledError(laws[family], scales=widths, **options)] * bool(widths.any())
    return errors


class Numbers(NamedTuple):
    name: str
    values: checks.Floats
    unit: str | None


def _families(table: Table) -> list[str]:
    if has_column(table, "distribution"):
        words = enumerate(table.texts("distribution"))
        return [
            checks.lookup(table._places([row], "distribution"), fold(word), FAMILIES)
            for row, word in words
        ]
    fits = [family for family, names in NUMBERS.items() if has_column(table, names[1])]
    if len(fits) != 1:
        raise InputError(
            f"{table._path}: it does not say what the errors are; give the columns mean and sd, or "
            "low and high, or else distribution with parameter 1 and parameter 2"
        )
    return fits * len(table)


def _pair(table: Table, family: str, options: dict[str, Any]) -> list[Numbers]:
    names = NUMBERS[family]
    if not has_column(table, names[1]) and has_column(table, "second"):
        names = ("first", "second")
    found = []
    for name in names:
        if not has_column(table, name) and name == "mean":
            found.append(Numbers(name, np.zeros(len(table)), None))
            continue
        values, unit = table.numbers(name, blank=np.nan), table.unit(name)
        written = table._column(table._index(name)).written_units
        is_share = "share" in map(units.kind, [unit, *written])
        if is_share and not options.get("relative"):
            raise InputError(
                f"{table._places([0], name)}: these errors are shares of the prediction; "
                'give relative = "instance", or true for shares of the mean prediction'
            )
        if is_share and (known := units.known(unit)):
            values = values * known.size
        elif options.get("relative") and (np.abs(values) > 1).any():
            warn(
                f"{table._places([int(np.nanargmax(np.abs(values)))], name)}: this relative error "
                'is over 100%; if it is in percent, add "(%)" to the header'
            )
        found.append(Numbers(name, values, unit))
    return found


def _cell(table: Table, column: Numbers, row: int, unit: str | None) -> float:
    if np.isnan(value := float(column.values[row])):
        raise InputError(f"{table._places([row], column.name)}: it has no number; fill it in")
    if not (unit and column.unit and units.known(unit) and units.known(column.unit)):
        return value
    if (factor := units.factor(column.unit, unit)) is None:
        raise InputError(
            f"{table._places([row], column.name)}: it is in {column.unit}, but this sensor's "
            f"predictions are in {unit}; convert it"
        )
    return value * factor


def _moments(
    table: Table, row: int, family: str, name: str, first: float, second: float
) -> tuple[float, float]:
    """The centre, and the sd or the half-width."""
    if family == "uniform":
        if first > second:
            table._note("took the two ends of a uniform error in either order")
        return (first + second) / 2, abs(second - first) / 2
    if second < 0:
        raise InputError(
            f"{table._places([row], name)}: {second:g} is not a standard deviation; "
            "it must be zero or more"
        )
    return first, second


def is_error_table(table: Table) -> bool:
    """As opposed to a sheet of notes."""
    return has_column(table, "sensor")
