"""Predictions, with their parameters and weights, from the tables that a solver exports."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from voiplan._base import checks
from voiplan._base.caveats import warn
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._base.text import counted
from voiplan._ensemble.instances import (
    Instances,
    distinct,
    in_unit,
    instances_of,
    key_column,
    matching,
    rows_for,
    spare_columns,
    weights_in,
    without_summaries,
)
from voiplan._files import guesses
from voiplan._files.headers import OVER, fold, quoted, split_unit
from voiplan._files.table import Table

# The name of the load case, where the tables have only one and do not name it.
ONLY_CASE = "LC1"
MEASUREMENT = re.compile(r"(.*\S)\s*@\s*(\S.*)", re.DOTALL)
# A header that says what its column is, and perhaps goes on to name it.
ROLES = {
    role: re.compile(rf"(?:{words})s?(?:{OVER}|[\s_:.]+|(?=\d)|$)(.*)", re.IGNORECASE | re.DOTALL)
    for role, words in {"parameters": "parameter|param|input", "sensors": "prediction"}.items()
}


class Roles(NamedTuple):
    """What the user says of the columns. See `read_ensemble`."""

    sensors: Sequence[str] | None = None
    parameters: Sequence[str] | None = None
    weights: str | None = None


@dataclass
class Predictions:
    """What has been read, with each column in the order of the instances."""

    instances: Instances
    # By (sensor, load case).
    columns: dict[tuple[str, str], Floats] = field(default_factory=dict)
    units: dict[str, str | None] = field(default_factory=dict)
    parameters: dict[str, Floats] = field(default_factory=dict)
    weights: Floats | None = None
    # If not, their headers were all alike, and they are numbered.
    are_sensors_named: bool = True

    @property
    def sensors(self) -> list[str]:
        return list(dict.fromkeys(sensor for sensor, _ in self.columns))

    @property
    def load_cases(self) -> list[str]:
        return list(dict.fromkeys(case for _, case in self.columns))

    def values(self) -> Floats:
        """By instance, sensor and load case."""
        cases = self.load_cases
        nested = [[self.columns[sensor, case] for case in cases] for sensor in self.sensors]
        return np.array(nested).transpose(2, 0, 1)

    def name_sensors(self, names: Sequence[str]) -> None:
        new = dict(zip(self.sensors, names, strict=True))
        self.columns = {(new[old], case): each for (old, case), each in self.columns.items()}
        self.units = {new[old]: unit for old, unit in self.units.items()}
        self.are_sensors_named = True


def read_predictions(tables: Mapping[str | None, Table], roles: Roles) -> Predictions:
    """From one table, under None, or from one for each load case."""
    first = next(iter(tables.values()))
    if None in tables and all(name in first for name in ("instance", "sensor", "value")):
        found = _long(first, roles)
    else:
        found = Predictions(instances_of(first))
        for case, table in tables.items():
            rows = list(range(len(first))) if table is first else rows_for(table, found.instances)
            _add_wide(found, table, case, rows, roles)
    cases = found.load_cases
    for sensor in found.sensors:
        for case in cases:
            if (sensor, case) not in found.columns:
                raise _gap(tables.get(case, first), found.instances.names[0], sensor, case)
    return found


def _gap(table: Table, instance: str, sensor: str, case: str) -> InputError:
    return InputError(
        f"{table._path}: instance {instance!r} has no value for {sensor!r} under {case!r}; "
        "add it, or remove the instance"
    )


def _long(table: Table, roles: Roles) -> Predictions:
    cases = table.texts("load case") if "load case" in table else [ONLY_CASE] * len(table)
    instances, sensors = table.texts("instance"), table.texts("sensor")
    wanted = set(matching("sensors", roles.sensors or ["*"], list(dict.fromkeys(sensors))))
    places: dict[tuple[str, str], dict[str, int]] = {}
    for row, (instance, sensor, case) in enumerate(zip(instances, sensors, cases, strict=True)):
        if (
            sensor in wanted
            and places.setdefault((sensor, case), {}).setdefault(instance, row) < row
        ):
            raise InputError(
                f"{table._places([row], 'instance')}: it gives {sensor!r} under {case!r} a second "
                "time; keep one"
            )
    found = Predictions(Instances(list(dict.fromkeys(instances)), True))
    names, values = found.instances.names, table.numbers("value")
    for (sensor, case), rows in places.items():
        if len(rows) < len(names):
            raise _gap(table, next(name for name in names if name not in rows), sensor, case)
        found.columns[sensor, case] = values[[rows[name] for name in names]]
        found.units[sensor] = table.unit("value")
    leading = next(iter(places.values()))
    _add_parameters(found, table, [leading[name] for name in names], roles)
    for name, column in found.parameters.items():
        own = dict(zip(names, column.tolist(), strict=True))
        if name in table and (odd := table.numbers(name) != [own[key] for key in instances]).any():
            raise InputError(
                f"{table._places([int(odd.argmax())], name)}: its instance has another value in "
                "another line; a parameter has one for each instance"
            )
    return found


class Chosen(NamedTuple):
    """Columns by their names."""

    indices: dict[str, int]
    are_named: bool = True


def _chosen(
    table: Table, spare: list[int], role: str, given: Sequence[str] | None
) -> Chosen | None:
    """The columns that the user picks, or else those whose headers state the role. Where those
    headers are all alike, the user's names are theirs, in order."""
    headers = {index: split_unit(table._header[index])[0] for index in spare}
    stated = {i: fit[1] for i in spare if (fit := ROLES[role].fullmatch(headers[i]))}
    if stated and not any(stated.values()) and len(stated) > 1 and given != []:
        stem = "S" if role == "sensors" else f"{headers[min(stated)]} "
        names = checks.labels(role, given, stem, len(stated), f"headers of {table._path}")
        return Chosen(dict(zip(names, stated, strict=True)), given is not None)
    if given is None:
        short = [own if OVER in headers[i] else headers[i] for i, own in stated.items()]
        return Chosen(dict(zip(distinct(table, short), stated, strict=True))) if stated else None
    for index in stated:
        headers[index] = headers[index].rpartition(OVER)[2]
    wanted = set(matching(role, given, list(headers.values())))
    indices = [index for index in spare if headers[index] in wanted]
    names = tuple(distinct(table, [headers[index] for index in indices]))
    return Chosen(dict(zip(names, indices, strict=True)))


def _add_parameters(found: Predictions, table: Table, rows: list[int], roles: Roles) -> bool:
    """With the weights. Whether the table or the user says which they are."""
    if roles.weights and (weights := weights_in(table, roles.weights)) is not None:
        found.weights = weights[rows]
    spare = [index for index in spare_columns(table) if "@" not in table._header[index]]
    try:
        chosen = _chosen(table, spare, "parameters", roles.parameters)
    except InputError:
        # Of several tables, the first may hold them alone.
        if found.parameters:
            return True
        raise
    for name, index in chosen.indices.items() if chosen else ():
        values = table._numbers(index, checks.FINITE, None)[rows]
        if not np.array_equal(found.parameters.setdefault(name, values), values):
            raise InputError(
                f"{table._path}: the parameter {name!r} differs from that in the first table; "
                "give the same instances in each"
            )
    return chosen is not None


def _add_wide(
    found: Predictions, table: Table, case: str | None, rows: list[int], roles: Roles
) -> None:
    has_parameters = _add_parameters(found, table, rows, roles)
    spare = spare_columns(table)
    pairs = {i: MEASUREMENT.fullmatch(split_unit(table._header[i])[0]) for i in spare}
    keys = {i: (fit[1].rpartition(OVER)[2], fit[2]) for i, fit in pairs.items() if fit and not case}
    if keys:
        distinct(table, ["@".join(key) for key in keys.values()])
        sensors = list(dict.fromkeys(sensor for sensor, _ in keys.values()))
        wanted = set(matching("sensors", roles.sensors or ["*"], sensors))
        _warn_of_lookalikes(table, set(keys), {name for key in keys.values() for name in key})
        keys = {index: key for index, key in keys.items() if key[0] in wanted}
    else:
        chosen = _chosen(table, spare, "sensors", roles.sensors)
        if chosen is None:
            chosen = _all_sensors(table, spare, is_doubtful=not (has_parameters or case))
        found.are_sensors_named = chosen.are_named
        keys = {index: (name, case or ONLY_CASE) for name, index in chosen.indices.items()}
    for index, (sensor, own_case) in keys.items():
        unit = found.units.setdefault(sensor, table._column(index).unit)
        found.columns[sensor, own_case] = in_unit(table, index, unit, repr(sensor))[rows]
    if not roles.weights:
        _warn_of_weights(table)


def _all_sensors(table: Table, spare: list[int], *, is_doubtful: bool) -> Chosen:
    indices = without_summaries(table, spare)
    if not indices:
        raise InputError(
            f"{table._path}: it has no predictions; give a column for each sensor, one such as "
            "D1@LC1 for each measurement, or the columns instance, sensor, load case and value"
        )
    names = distinct(table, [split_unit(table._header[index])[0] for index in indices])
    if is_doubtful and len(names) > 1:
        warn(
            f"{table._path}: {counted(len(names), 'column')}, {quoted(names)}, are each taken for "
            "a sensor under one load case; if some are parameters, name them with "
            'parameters = ["..."], and if none is, give parameters = []'
        )
    return Chosen(dict(zip(names, indices, strict=True)))


def _warn_of_lookalikes(table: Table, taken: set[int], names: set[str]) -> None:
    """Of columns of numbers that name a sensor or a load case, but lack the @."""
    known = "|".join(re.escape(fold(name)) for name in names)
    pattern = re.compile(rf"(?<![^\W_])({known})(?![^\W_])")
    spare = guesses.spare_numbers(table, taken)
    if odd := [table._header[i] for i in spare if pattern.search(fold(table._header[i]))]:
        warn(
            f"{table._path}: {quoted(odd)} {'is' if len(odd) == 1 else 'are'} left out; the header "
            "of a measurement needs an @ between the sensor and the load case, as in D1@LC1"
        )


def _warn_of_weights(table: Table) -> None:
    for index in guesses.spare_numbers(table, {key_column(table) or 0}):
        if fold(table._header[index]) in ("weight", "weights", "probability"):
            warn(
                f"{table._path}: the instances are taken as equally likely; if they are not, give "
                f'weights = "{table._header[index]}"'
            )
