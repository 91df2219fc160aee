"""The sheets of an xlsx, xls or ods workbook, as rows of cells."""

import bisect
import json
import math
import re
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

from voiplan._base import checks
from voiplan._base.caveats import warn
from voiplan._base.errors import InputError, LimitError
from voiplan._files import disk
from voiplan._files.delimited import MOST_CELLS, Row
from voiplan._files.heading import at
from voiplan._files.numbers import Stored, StoredPercent

MOST_SECONDS = 120
WORK_SHEET = "Work list"


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


class Sheet(NamedTuple):
    name: str
    rows: list[Row]
    # The line and the column of each formula that ended in an error or was never calculated.
    errors: list[tuple[int, int]]
    hidden_lines: frozenset[int]
    hidden_columns: frozenset[int]
    # The lines into which a merged cell above has been copied.
    filled: list[int]


class Workbook(NamedTuple):
    # The one that was named, or else those that are visible.
    sheets: list[Sheet]
    names: list[str]
    hidden: list[str]


def read_workbook(path: Path, sheet: str | None) -> Workbook:
    found = _read(path, sheet)
    if sheet is not None and not found["sheets"]:
        raise InputError(
            f"{path}: there is no sheet {sheet!r}; {checks.suggestion(sheet, found['names'])}"
        )
    if not found["has_marks"]:
        warn(
            f"{path}: its formats cannot be read, so errors count as empty, "
            "a cell that shows 5% as "
            "0.05, and hidden rows as any others; save it again as xlsx"
        )
    sheets = [_sheet(name, about) for name, about in found["sheets"].items()]
    return Workbook(sheets, found["names"], found["hidden"])


def sheet_names(path: Path) -> list[str]:
    """The visible sheets that are not empty. Text has none."""
    if not is_workbook(disk.read_bytes(path)):
        return []
    return [sheet.name for sheet in read_workbook(path, None).sheets if sheet.rows]


def _sheet(name: str, about: Any) -> Sheet:
    rows = {row: list(map(_text, cells)) for row, cells in about["rows"]}
    for row, column in about["errors"]:
        rows.get(row, [])[column : column + 1] = [""] * (column < len(rows.get(row, [])))
    for row, column in about["percents"]:
        if isinstance(at(rows.get(row, []), column), Stored):
            rows[row][column] = StoredPercent(rows[row][column])
    rows = {row: cells for row, cells in rows.items() if any(cells)}
    order, filled = list(rows), []
    for (top, column), (bottom, _) in about["merged"]:
        if text := at(rows.get(top, []), column):
            for row in order[bisect.bisect(order, top) : bisect.bisect(order, bottom)]:
                rows[row][column] = text
                filled.append(row + 1)
    return Sheet(
        name,
        [(row + 1, cells) for row, cells in rows.items()],
        [(row + 1, column) for row, column in about["errors"]],
        frozenset(row + 1 for row in about["hidden_rows"]),
        frozenset(about["hidden_columns"]),
        filled,
    )


def _read(path: Path, sheet: str | None) -> Any:
    line = [
        sys.executable,
        "-P",
        str(Path(__file__).with_name("sheet_process.py")),
        str(path),
        str(MOST_CELLS),
    ]
    too_large = LimitError(
        f"{path}: it is past the limit of {MOST_CELLS:,} cells, "
        f"1 GB unpacked or {MOST_SECONDS} s of reading; "
        "clear stray cells far from the table, or save the sheet as CSV"
    )
    try:
        done = subprocess.run(
            line + ([] if sheet is None else [sheet]), capture_output=True, timeout=MOST_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise too_large from None
    if re.search(b"MemoryError|memory allocation|limit exceeded", done.stderr):
        raise too_large
    if done.returncode:
        cause = (
            done.stderr.decode(errors="replace")
            .strip()
            .rpartition("\n")[2]
            .rpartition("Error: ")[2][:100]
        )
        raise InputError(
            f"{path}: this workbook cannot be read ({cause}); "
            "save it again, with no password, or as CSV"
        )
    return json.loads(done.stdout)


def _text(cell: Any) -> str:
    if isinstance(cell, bool | str) or not math.isfinite(cell):
        return str(cell).strip()
    return Stored(repr(cell).removesuffix(".0"))
