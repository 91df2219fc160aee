"""Records from the tables that users bring, for studies and for ``voiplan fit``."""

from typing import Any

import numpy as np

from voiplan._base.caveats import keeps_caveats, warn
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._degradation import layouts, times
from voiplan._degradation.fit import fit_rows
from voiplan._degradation.fitted import FittedProcess
from voiplan._degradation.layouts import Readings
from voiplan._degradation.records import Rows
from voiplan._degradation.times import Moment, Times
from voiplan._files.sections import Folder, TableFile


@keeps_caveats
def fit_degradation(
    folder: Folder,
    source: TableFile,
    *,
    installed: Moment | None = None,
    groups: bool = False,
    **options: Any,
) -> FittedProcess:
    found = layouts.read(folder, source)
    table, clock = found.table, found.times
    units: list[Any] = list(found.units)
    starts = _installations(folder, found, installed)
    values, new = clock.values, np.zeros(len(units))
    if clock.calendar:
        if starts is None:
            new = _first_times(found, options.get("power", 1) == 1)
        elif starts.calendar:
            new = starts.values
        else:
            raise InputError(
                f"{table._places([0], 'installed')}: beside {clock.calendar}, give the date or the "
                "year in which the unit was new"
            )
        days = times.days_per_unit(clock.calendar, table._path)
        word = next((word for word, size in times.DAYS.items() if size == days), None)
        if word:
            table._note(f"counted the ages in {word}")
        values, new = values / days, new / days
    elif installed is not None:
        raise InputError(f"{table._path}: its times are ages, not dates; leave out installed")
    elif starts is not None and not starts.calendar and (starts.values <= values).all():
        table._note("took each time less the unit's installed for its age")
        new = starts.values
    elif starts is not None:
        table._note("took the times for ages; installed only tells a unit's lives apart")
        units = list(zip(units, starts.values.tolist(), strict=True))
    # The last repair may be that of an earlier life.
    repaired = found.repaired & (values >= new)
    kept = np.flatnonzero(repaired | ~np.isnan(found.levels)).tolist()
    labels = _groups(found, groups)
    rows = Rows(
        [units[entry] for entry in kept],
        values[kept],
        found.levels[kept],
        new[kept],
        repaired[kept],
        labels and [labels[entry] for entry in kept],
        lambda entries: found.locate([kept[entry] for entry in entries]),
    )
    return fit_rows(rows, **options)


def _installations(folder: Folder, found: Readings, given: Moment | None) -> Times | None:
    table = found.table
    if given is not None:
        moment = times.of_moment(given, table._date_order, "installed")
        return Times(moment.values.repeat(len(found.rows)), moment.calendar)
    if "installed" not in table:
        return None
    column = times.filled(times.of_column(folder, table, "installed"), table, "installed")
    return Times(column.values[found.rows], column.calendar)


def _first_times(found: Readings, is_steady: bool) -> Floats:
    path = found.table._path
    remedy = (
        "give the date on which each was new, in a column installed or with the option of that name"
    )
    if not is_steady:
        raise InputError(f"{path}: a power other than 1 needs each unit's age; {remedy}")
    warn(f"{path}: each unit counts as new at its first reading; if it was not, {remedy}")
    first: dict[str, float] = {}
    for unit, time in zip(found.units, found.times.values.tolist(), strict=True):
        first[unit] = min(time, first.get(unit, time))
    return np.array([first[unit] for unit in found.units])


def _groups(found: Readings, is_wanted: bool) -> list[str] | None:
    table = found.table
    if is_wanted or "group" in table._options.columns:
        labels = table.texts("group")
        return [labels[row] for row in found.rows]
    if "group" in table:
        warn(
            f"{table._path}: its column group is not used, so all units share one mean rate; "
            "name the group to plan for with the key group, or fit each with --groups"
        )
    return None
