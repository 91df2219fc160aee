"""``voiplan fit field``."""

from pathlib import Path
from typing import Annotated

import typer

from voiplan._field.fit import fit_field
from voiplan._field.fitted import FieldFit
from voiplan._field.study_cells import axes_of, points_of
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
    *,
    source: TableFile,
) -> FieldFit:
    """Fit a Gaussian field to readings."""
    folder = Folder(readings)
    table = folder.table(source, ["x", "value"])
    points, values = (
        points_of(folder, table, axes_of(table)),
        folder.numbers(table, "value", "level"),
    )
    return fit_field(points, values, model=model, noise=noise, trend=trend, nugget=nugget)
