"""``voiplan fit degradation``."""

from pathlib import Path
from typing import Annotated

import typer

from voiplan._base.errors import InputError
from voiplan._degradation.fit import FittedProcess
from voiplan._degradation.tables import fit_degradation
from voiplan._files.flags import Noise, with_table_flags
from voiplan._files.sections import Folder, TableFile


@with_table_flags()
def fit(
    records: Annotated[
        Path, typer.Argument(help="A table with the columns unit, time (ages or dates) and level.")
    ],
    power: Annotated[str, typer.Option(help='The power of time, or "fit".')] = "1",
    initial: Annotated[float | None, typer.Option(help="The level of a new unit.")] = None,
    noise: Noise = 0.0,
    resolution: Annotated[
        float, typer.Option(help="The step to which readings are rounded.")
    ] = 0.0,
    installed: Annotated[
        str | None, typer.Option(help="With dates: that on which all units were new.")
    ] = None,
    time_unit: Annotated[
        str | None,
        typer.Option(help="With dates: hours, days (the default), weeks, months or years."),
    ] = None,
    *,
    source: TableFile,
) -> FittedProcess:
    """Fit a gamma process to inspection records."""
    try:
        exponent = None if power == "fit" else float(power)
    except ValueError:
        raise InputError(f'--power: {power!r} is not a number or "fit"') from None
    options = {"power": exponent, "initial": initial, "noise": noise, "resolution": resolution}
    return fit_degradation(
        Folder(records), source, installed=installed, time_unit=time_unit, **options
    )
