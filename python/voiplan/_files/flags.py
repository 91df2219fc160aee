"""The flags with which each ``voiplan fit`` command reads its table."""

from pathlib import Path
from typing import Annotated, Any

import typer

from voiplan._base.errors import InputError
from voiplan._files.sections import TableFile

Noise = Annotated[float, typer.Option(help="The sd of a reading's error.")]
Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="NAME=YOURS", help="Your own header for a column."),
]
Sheet = Annotated[str | None, typer.Option(help="The sheet of a workbook.")]
Decimal = Annotated[str | None, typer.Option(help='The decimal mark: "." or ",".')]
Delimiter = Annotated[str | None, typer.Option(help="What parts the cells.")]
Encoding = Annotated[str | None, typer.Option(help="For text that is not UTF-8, UTF-16 or cp1252.")]


def table_file(path: Path, columns: list[str] | None, **options: Any) -> TableFile:
    if odd := [column for column in columns or [] if "=" not in column]:
        raise InputError(
            f"--column: {odd[0]!r} is not like value=Wall; give our name, then =, then yours"
        )
    own = dict(column.split("=", 1) for column in columns or [])
    # The reader checks the options, and names what is wrong with them.
    return TableFile.model_construct(path=path.name, columns=own, **options)
