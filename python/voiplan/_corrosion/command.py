"""``voiplan fit corrosion``."""

import datetime
from pathlib import Path
from typing import Annotated

import typer

from voiplan._base.errors import InputError
from voiplan._corrosion.fit import CorrosionFit
from voiplan._corrosion.records import Records
from voiplan._files import dates
from voiplan._files.flags import with_table_flags
from voiplan._files.sections import Folder, TableFile


@with_table_flags()
def fit(
    readings: Annotated[
        Path,
        typer.Argument(
            help="A table with the columns location, date and thickness; perhaps equipment, "
            "nominal and installed."
        ),
    ],
    noise: Annotated[
        float | None, typer.Option(help="The sd of the gauge's error, if it is known.")
    ] = None,
    nominal: Annotated[float | None, typer.Option(help="The thickness when new.")] = None,
    installed: Annotated[
        str | None, typer.Option(metavar="DATE", help="When the wall was new.")
    ] = None,
    seed: Annotated[int, typer.Option(help="For the sampling.")] = 0,
    *,
    source: TableFile,
) -> CorrosionFit:
    """Fit a corroding wall to a history of thickness readings."""
    records = Records.read(Folder(readings), [source])
    start = None if installed is None else _moment(installed, records)
    return records.fit(noise=noise, nominal=nominal, installed=start, seed=seed)


def _moment(text: str, records: Records) -> datetime.date | float:
    if records.is_dated:
        order = records.tables[0]._date_order
        return dates.parse_all([text], order, lambda _: "--installed")[0].date()
    try:
        return float(text)
    except ValueError:
        raise InputError(f"--installed: {text!r} is not a number, as the times are") from None
