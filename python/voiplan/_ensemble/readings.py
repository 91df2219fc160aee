"""The readings of a test, from a list, a work list, or one line of numbers."""

from collections.abc import Mapping

import numpy as np

from voiplan._base import checks
from voiplan._base.errors import InputError
from voiplan._base.text import counted, some
from voiplan._ensemble.error_tables import Layout, sensors_in
from voiplan._ensemble.instances import in_unit
from voiplan._ensemble.predictions import MEASUREMENT
from voiplan._files import numbers
from voiplan._files.headers import split_unit
from voiplan._files.sections import Folder, TableFile
from voiplan._files.table import Table

Taken = Mapping[tuple[str, str], float]


def read_readings(folder: Folder, source: TableFile, layout: Layout) -> Taken:
    try:
        table = folder.table(source, ["value"])
    except InputError:
        if (taken := _in_a_line(folder.bare_table(source), layout)) is None:
            raise
        return taken
    return _listed(table, layout)


def _listed(table: Table, layout: Layout) -> Taken:
    is_implied = len(layout.load_cases) == 1 and "load case" not in table
    cases = layout.load_cases * len(table) if is_implied else table.texts("load case")
    sensors, index = sensors_in(table), table._index("value")
    owners = {layout.units.get(sensor): sensor for sensor in sensors}
    values = {unit: in_unit(table, index, unit, repr(owners[unit])) for unit in owners}
    known = dict.fromkeys(layout.sensors), dict.fromkeys(layout.load_cases)
    taken: dict[tuple[str, str], float] = {}
    for row, (sensor, case) in enumerate(zip(sensors, cases, strict=True)):
        checks.lookup(table._places([row], "sensor"), sensor, known[0])
        checks.lookup(table._places([row], "sensor" if is_implied else "load case"), case, known[1])
        if (sensor, case) in taken:
            raise InputError(
                f"{table._places([row], 'value')}: {sensor!r} is read under {case!r} a second "
                "time; give the mean of the two"
            )
        taken[sensor, case] = float(values[layout.units.get(sensor)][row])
    return taken


def _in_a_line(table: Table, layout: Layout) -> Taken | None:
    """One row under the names of the measurements; or with no names, a row or a column of all."""
    indices = [index for index, letter in enumerate(table._header) if letter]
    top = [table._cells(index)[0] for index in indices]
    is_single = len(layout.load_cases) == 1
    if len(table) == 2:
        names = [split_unit(cell)[0] for cell in top]
        fits = zip(names, map(MEASUREMENT.fullmatch, names), strict=True)
        keys = [(fit[1], fit[2]) if fit else (name, layout.load_cases[0]) for name, fit in fits]
        is_known = all(key[0] in layout.sensors and key[1] in layout.load_cases for key in keys)
        if is_known and len(set(keys)) == len(keys) and (is_single or all("@" in n for n in names)):
            table._keep([1])
            taken = {}
            for key, index, cell in zip(keys, indices, top, strict=True):
                table._column(index).stated_unit = split_unit(cell)[1]
                if not table._unread(index)[0]:
                    taken[key] = float(in_unit(table, index, layout.units.get(key[0]), key[0])[0])
            return taken
    if min(len(table), len(indices)) > 1 or not numbers.is_number(top[0]):
        return None
    values = np.ravel([table._numbers(index, checks.FINITE, np.nan) for index in indices]).tolist()
    if not is_single or len(values) != len(layout.sensors):
        raise InputError(
            f"{table._path}: it has {counted(len(values), 'number')} and no header, for "
            f"{counted(len(layout.sensors), 'sensor')} and "
            f"{counted(len(layout.load_cases), 'load case')}; give the columns sensor, load case "
            "and value"
        )
    table._note(f"took the readings in the order of the sensors: {some(layout.sensors)}")
    keys = [(sensor, layout.load_cases[0]) for sensor in layout.sensors]
    return dict(zip(keys, values, strict=True))
