"""``voiplan fit field``."""

from pathlib import Path
from typing import Annotated

import typer

from voiplan._field.fit import fit_field
from voiplan._field.fitted import FieldFit
from voiplan._field.study_cells import axes_of, points_of
from voiplan._files.flags import Columns, Decimal, Delimiter, Encoding, Noise, Sheet, table_file
from voiplan._files.sections import Folder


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
    grid: Annotated[str | None, typer.Option(help='"x across" or "x down".')] = None,
    columns: Columns = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    delimiter: Delimiter = None,
    encoding: Encoding = None,
) -> FieldFit:
    """Fit a Gaussian field to readings."""
    folder = Folder(readings)
    spelling = {"decimal": decimal, "delimiter": delimiter, "encoding": encoding}
    source = table_file(readings, columns, grid=grid, sheet=sheet, **spelling)
    table = folder.table(source, ["x", "value"])
    points, values = points_of(folder, table, axes_of(table)), table.numbers("value")
    return fit_field(points, values, model=model, noise=noise, trend=trend, nugget=nugget)
