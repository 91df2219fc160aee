"""Delimited text into rows of cells."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from voiplan._base.errors import InputError, LimitError

# A line number, as an editor shows it, and the trimmed cells there.
Row = tuple[int, list[str]]
SAMPLE_ROWS = 200
MOST_ROWS, MOST_COLUMNS, MOST_CELLS = 2_000_000, 20_000, 30_000_000
# The header must be among this many rows that are not empty.
TITLE_ROWS = 50


def _rows(path: Path, text: str, delimiter: str, first_line: int, *, strict: bool) -> Iterator[Row]:
    lines = io.StringIO(text, newline="").readlines()
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for cells in reader:
            if reader.line_num > line + 1:
                # A stray quote would swallow the rows that follow it.
                next(csv.reader(lines[line : reader.line_num], reader.dialect, strict=True))
            trimmed = [cell.strip() for cell in cells]
            if any(trimmed):
                yield first_line + line, trimmed
            line = reader.line_num
    except csv.Error as error:
        if strict:
            raise InputError(
                f"{path}, line {first_line + line}: {error}; check the quotes in this row"
            ) from None


def split(path: Path, text: str, delimiter: str | None) -> tuple[str, Iterator[Row]]:
    """The delimiter, and the rows that are not empty."""
    first_line = 1
    if declared := re.match(r'"?sep=([,;\t|])"?[,;\t]*(?:\r\n?|\n)', text, re.IGNORECASE):
        text, delimiter, first_line = text[declared.end() :], delimiter or declared[1], 2
    if (
        max(text.count("\n"), text.count("\r")) > MOST_ROWS
        or max(map(text.count, ",;\t|")) > 2 * MOST_CELLS
    ):
        raise LimitError(
            f"{path}: it is past the limit of {MOST_ROWS:,} lines or {MOST_CELLS:,} cells; "
            "leave out what is not needed"
        )
    if delimiter is None:
        delimiter = max("\t;,|", key=lambda mark: _fit(path, text[: 2**20], mark))
    return delimiter, _rows(path, text, delimiter, first_line, strict=True)


def _fit(path: Path, text: str, delimiter: str) -> tuple[bool, float]:
    """Whether a delimiter parts a header, and how regularly it parts all rows. Tabs and semicolons
    come first in a tie, because commas also stand in numbers."""
    rows = [
        cells
        for _, cells in itertools.islice(_rows(path, text, delimiter, 1, strict=False), SAMPLE_ROWS)
    ]
    if not rows:
        return False, 0.0
    width, count = max(Counter(map(len, rows)).items(), key=lambda entry: (entry[1], entry[0]))
    first = next(cells for cells in rows if len(cells) >= width)
    # A lone column of decimal commas parts regularly too, but its header does not.
    is_lone = (
        delimiter == ","
        and len(rows[0]) == 1
        and all(re.fullmatch(r"[-+.\d eE]+", cell) for cell in first)
    )
    return width > 1 and not is_lone, count / len(rows) if width > 1 and not is_lone else 0.0
