"""Ensembles from the tables that a solver exports."""

import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._ensemble.ensemble import Ensemble
from voiplan._ensemble.errors import ErrorSource
from voiplan._files.headers import split_unit
from voiplan._files.reader import read_table
from voiplan._files.table import Table

Source = str | os.PathLike[str] | Table
LONG = ("instance", "sensor", "load case", "value")
# For each (sensor, load case), the value of each instance by its name.
Columns = dict[tuple[str, str], dict[str, float]]


@keeps_caveats
def read_ensemble(tables: Source | Mapping[str, Source], errors: Iterable[ErrorSource]) -> Ensemble:
    """An `Ensemble` from a file, or a `read_table` result, in one of three layouts.

    - Long: the columns instance, sensor, load case and value.
    - Wide: the column instance, and one such as ``D1@LC1`` for each measurement. Others are left
      alone.
    - A dict with a table for each load case: the column instance, and one for each sensor.

    The instances keep the order in which they first appear.
    """
    instances, sensors, cases, values = read_predictions(tables)
    ensemble = Ensemble(values, errors, sensors=sensors, load_cases=cases)
    ensemble._instances = instances
    return ensemble


def read_predictions(
    tables: Source | Mapping[str, Source],
) -> tuple[list[str], list[str], list[str], Floats]:
    """The names of the instances, the sensors and the load cases, and the values."""
    columns: Columns = {}
    sources: dict[Any, Source] = (
        checks.by_name("tables", tables, "a table")
        if isinstance(tables, Mapping)
        else {None: tables}
    )
    for case, source in sources.items():
        table = source if isinstance(source, Table) else read_table(source, required=["instance"])
        if case is None and all(name in table for name in LONG):
            _add_long(table, columns)
        else:
            _add_wide(table, case, columns)
    instances = list(dict.fromkeys(instance for column in columns.values() for instance in column))
    sensors, cases = (list(dict.fromkeys(names)) for names in zip(*columns, strict=True))
    # A gap shows before any memory is taken, as the table is then smaller than the array.
    for sensor in sensors:
        for case in cases:
            column = columns.get((sensor, case), {})
            if len(column) < len(instances):
                instance = next(name for name in instances if name not in column)
                raise InputError(
                    f"{table._path}: "
                    f"instance {instance!r} has no value for {sensor!r} under {case!r}; "
                    "add it, or remove the instance"
                )
    values = np.array(
        [
            [[columns[sensor, case][name] for name in instances] for case in cases]
            for sensor in sensors
        ]
    )
    return instances, sensors, cases, values.transpose(2, 0, 1)


def _add_long(table: Table, columns: Columns) -> None:
    rows = zip(*map(table.texts, LONG[:3]), table.numbers("value").tolist(), strict=True)
    for row, (instance, sensor, case, value) in enumerate(rows):
        column = columns.setdefault((sensor, case), {})
        if instance in column:
            raise InputError(
                f"{table._places([row], 'instance')}: "
                f"it gives {sensor!r} under {case!r} a second time; "
                "keep one"
            )
        column[instance] = value


def _add_wide(table: Table, case: str | None, columns: Columns) -> None:
    instances, count = table._keys("instance"), len(columns)
    for index, header in table._others("instance"):
        name = split_unit(header)[0]
        parts = re.fullmatch(r"(.*\S)\s*@\s*(\S.*)", name)
        if case is not None or parts:
            key = (parts[1], parts[2]) if case is None and parts else (name, str(case))
            if key in columns:
                raise InputError(f"{table._path}: two columns are called {name!r}; rename one")
            columns[key] = dict(
                zip(instances, table._numbers(index, checks.FINITE, None).tolist(), strict=True)
            )
    if len(columns) == count:
        raise InputError(
            f"{table._path}: it has no predictions; give the columns {', '.join(LONG)}, "
            "or a column such as D1@LC1 for each measurement"
        )


def by_instance(
    table: Table, instances: list[str] | None, within: checks.Range
) -> tuple[list[str], Floats]:
    """The names of a table's other columns, and their numbers in the order of the instances."""
    rows = {name: row for row, name in enumerate(table._keys("instance"))}
    if instances is not None and (odd := sorted(rows.keys() ^ instances)):
        raise InputError(
            f"{table._path}: instance {odd[0]!r} is not both here and among the predictions; "
            "give the same instances in each"
        )
    others = table._others("instance")
    if not others:
        raise InputError(
            f"{table._path}: it has no column beside instance; add one for each detail or action"
        )
    values = np.column_stack([table._numbers(index, within, None) for index, _ in others])
    return [split_unit(header)[0] for _, header in others], values[
        [rows[name] for name in instances or rows]
    ]
