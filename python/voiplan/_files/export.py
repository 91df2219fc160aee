"""Tables for spreadsheets, in which text stays text."""

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path

from voiplan._base.text import Cell, Listing, printable
from voiplan._files import disk


def _cell(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell if isinstance(cell, int) else f"{cell + 0.0:.12g}"
    # A spreadsheet takes these marks for the start of a formula, also where it parts cells at
    # semicolons.
    return re.sub(r"(^|;)(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])", r"\1'", printable(cell))


def write_csv(path: Path, listing: Listing, inputs: Iterable[Path]) -> None:
    """With a byte-order mark, by which spreadsheets know UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [_cell(cell) for cell in row] for row in [listing.header, *listing.rows]
    )
    disk.write_whole(path, text.getvalue(), inputs=inputs, encoding="utf-8-sig")
