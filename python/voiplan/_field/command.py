"""``voiplan fit field``."""

from pathlib import Path
from typing import Annotated

import typer

from voiplan._base.errors import InputError
from voiplan._field.fit import MOST_READINGS, fit_field
from voiplan._field.fitted import FieldFit
from voiplan._field.readings import named_by
from voiplan._field.study_readings import survey_of, tables_of
from voiplan._files.flags import Noise, with_table_flags
from voiplan._files.sections import Folder, TableFile


@with_table_flags(positions=True)
def fit(
    readings: Annotated[
        Path,
        typer.Argument(help="A table with the columns x, perhaps y and z, and value; or a grid."),
    ],
    model: Annotated[
        str, typer.Option(help="exponential, squared_exponential, matern, spherical or auto.")
    ] = "auto",
    trend: Annotated[bool, typer.Option("--trend", help="Fit a linear trend too.")] = False,
    noise: Noise = 0.0,
    nugget: Annotated[
        float | None, typer.Option(help="The uncorrelated share, if it is known.")
    ] = None,
    plug_in: Annotated[
        bool, typer.Option("--plug-in", help="Check the best estimate, not the average of models.")
    ] = False,
    nominal: Annotated[
        float | None, typer.Option(help="Fit the logarithm of the loss from this value.")
    ] = None,
    anisotropy: Annotated[bool, typer.Option("--anisotropy", help="Allow two lengths.")] = False,
    *,
    source: TableFile,
) -> FieldFit:
    """Fit a Gaussian field to readings."""
    if source.bin and not source.bin_size:
        raise InputError("bin: give the size of the bins too, such as bin_size = 50")
    folder = Folder(readings)
    tables = tables_of(folder, source)
    points, values, noises, places = survey_of(folder, tables, None, noise, MOST_READINGS)
    with named_by(places):
        return fit_field(
            points,
            values,
            model=model,
            noise=noises,
            trend=trend,
            nugget=nugget,
            plug_in=plug_in,
            nominal=nominal,
            anisotropy=anisotropy,
        )
