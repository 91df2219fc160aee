"""``voiplan fit ratings``."""

from pathlib import Path
from typing import Annotated

import typer

from voiplan._files.flags import with_table_flags
from voiplan._files.sections import Folder, TableFile
from voiplan._lifecycle.fit import RatingsFit
from voiplan._lifecycle.tables import fit_table


@with_table_flags()
def fit(
    records: Annotated[
        Path, typer.Argument(help="A table with the columns unit, time (or dates) and rating.")
    ],
    states: Annotated[
        str, typer.Option(help="The ratings from new to failed; + merges some: 9,8,7,6+5+4.")
    ],
    *,
    source: TableFile,
) -> RatingsFit:
    """Fit deterioration to condition ratings."""
    scale = [[each.strip() for each in state.split("+")] for state in states.split(",")]
    return fit_table(Folder(records), source, scale)
