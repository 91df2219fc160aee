"""Records from the tables that users bring, for studies and for ``voiplan fit``."""

import datetime
from typing import Any

import numpy as np

from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats, warn
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._degradation.fit import FittedProcess, fit_records
from voiplan._files import dates
from voiplan._files.headers import fold
from voiplan._files.sections import Folder, TableFile
from voiplan._files.table import Table

DAYS = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}


@keeps_caveats
def fit_degradation(
    folder: Folder,
    source: TableFile,
    *,
    installed: str | datetime.date | None = None,
    time_unit: str | None = None,
    **options: Any,
) -> FittedProcess:
    table = folder.table(source, ["unit", "time", "level"])
    units, cells = table.texts("unit"), table.texts("time")
    if dates.is_date(cells[0]) or "date" in fold(table._header[table._index("time")]).split():
        times = _ages(
            table,
            units,
            installed,
            checks.lookup("time_unit", time_unit or "days", DAYS),
            options.get("power", 1) == 1,
        )
    elif installed or time_unit:
        raise InputError(
            f"{table._places([0], 'time')}: these are ages, not dates; "
            "leave out installed and time_unit"
        )
    else:
        times = table._within("time", checks.NON_NEGATIVE)
    return fit_records(
        units, times, table.numbers("level"), lambda rows: table._places(rows, "level"), **options
    )


def _ages(
    table: Table,
    units: list[str],
    installed: str | datetime.date | None,
    days: float,
    is_steady: bool,
) -> Floats:
    moments = table.dates("time")
    if installed is not None:
        starts = dates.parse_all([str(installed)], table._date_order, lambda _: "installed") * len(
            units
        )
    elif "installed" in table:
        starts = table.dates("installed")
    else:
        remedy = (
            "give the date on which each was new, "
            "in a column installed or with the option of that name"
        )
        if not is_steady:
            raise InputError(f"{table._path}: a power other than 1 needs each unit's age; {remedy}")
        warn(
            f"{table._path}: each unit counts as new at its first reading; if it was not, {remedy}"
        )
        first = dict(
            sorted(zip(units, moments, strict=True), key=lambda pair: pair[1], reverse=True)
        )
        starts = [first[unit] for unit in units]
    ages = np.array(
        [
            (moment - start) / datetime.timedelta(days)
            for moment, start in zip(moments, starts, strict=True)
        ]
    )
    if (early := np.flatnonzero(ages < 0)).size:
        raise InputError(
            f"{table._places(early.tolist(), 'time')}: this is before the unit was installed; "
            "correct one of the dates"
        )
    return ages
