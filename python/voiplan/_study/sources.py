"""Models fitted to the tables that users bring, for studies and for ``voiplan fit``."""

from typing import Any

from voiplan import _checks
from voiplan._study.sections import Folder, TableFile
from voiplan._when.fit import FittedProcess, fit_records


def fit_degradation(folder: Folder, source: TableFile, **options: Any) -> FittedProcess:
    table = folder.table(source, ["unit", "time", "level"])
    times = table._within("time", _checks.NON_NEGATIVE)
    return fit_records(
        table.texts("unit"),
        times,
        table.numbers("level"),
        lambda rows: table._places(rows, "level"),
        **options,
    )
