"""A sheet of an xlsx, xls or ods workbook, as rows of cells."""

import json
import math
import re
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from voiplan._base import checks
from voiplan._base.caveats import warn
from voiplan._base.errors import InputError, LimitError
from voiplan._base.text import some
from voiplan._files import grids
from voiplan._files.delimited import MOST_CELLS, TITLE_ROWS, Row
from voiplan._files.headers import matches
from voiplan._files.numbers import Stored

MOST_SECONDS = 120


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheet(
    path: Path, sheet: str | None, required: Mapping[str, str]
) -> tuple[str, Iterator[Row]]:
    """The named sheet; or else the only one with data, or with the required columns."""
    found = _read(path, sheet)
    sheets = {
        name: [(line, list(map(_text, cells))) for line, cells in rows]
        for name, rows in found["sheets"].items()
        if rows is not None
    }
    if sheet is not None and not sheets:
        raise InputError(
            f"{path}: there is no sheet {sheet!r}; {checks.suggestion(sheet, found['sheets'])}"
        )

    def fits(top: list[Row]) -> bool:
        has_header = any(all(matches(cells, own) for own in required.values()) for _, cells in top)
        return has_header or grids.is_expected(top, required)

    filled = [name for name, rows in sheets.items() if rows]
    fitting = [name for name in filled if fits(sheets[name][:TITLE_ROWS])] or filled
    if len(fitting) > 1:
        raise InputError(
            f"{path}: the sheets {some(map(repr, fitting))} could each be meant; "
            f'say which with sheet = "{fitting[0]}"'
        )
    if found["has_errors"]:
        warn(f"{path}: some formulas end in an error, such as #N/A, and their cells count as empty")
    name = fitting[0] if fitting else sheet or next(iter(sheets), "")
    return name, (row for row in sheets.get(name, []) if any(row[1]))


def _read(path: Path, sheet: str | None) -> Any:
    if sheet is not None and (not isinstance(sheet, str) or "\0" in sheet):
        raise InputError(f"sheet: {checks.brief(sheet)} is not a sheet's name; give it as text")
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
