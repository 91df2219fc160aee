"""Workbooks out: a table to fill in, and a sheet of remarks. Text is never a formula or a link."""

import io
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xlsxwriter

from voiplan._base.brief import Work
from voiplan._base.caveats import collecting
from voiplan._base.text import Cell, Position, Title, printable, shown, width
from voiplan._files import workbooks
from voiplan._files.headers import split_unit
from voiplan._files.workbooks import WORK_SHEET

SUMMARY_SHEET = "Summary"
A4, WIDEST, MOST_CHARACTERS = 9, 48, 32_767
CELL = {"valign": "top", "text_wrap": True, "border": 1, "border_color": "#BBBBBB"}


def workbook(title: str, work: Work, summary: Sequence[tuple[str, str]]) -> bytes:
    """The work, with its header in the first row so that a study can read it, and the summary."""
    file = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(file, options) as book:
        book.set_properties({"title": printable(title)})
        _work_sheet(book, title, work)
        sheet = _sheet(book, SUMMARY_SHEET, title)
        bold, plain = book.add_format(CELL | {"bold": True}), book.add_format(CELL)
        sheet.set_column(0, 0, 22)
        sheet.set_column(1, 1, 100)
        for row, (name, text) in enumerate(summary):
            _write(sheet, row, 0, name, bold)
            _write(sheet, row, 1, text, plain)
    return file.getvalue()


def filled_in(path: Path, blanks: Sequence[str]) -> bool:
    """Whether a work list is there already, with something entered in one of these columns."""
    names = [name.bare if isinstance(name, Title) else name for name in blanks]
    if not names or not os.path.isfile(path):
        return False
    try:
        with collecting(silent=True):
            (_, header), *body = workbooks.read_workbook(path, WORK_SHEET).sheets[0].rows
    except ValueError:
        return False
    columns = [i for i, cell in enumerate(header) if split_unit(cell)[0] in names]
    return any(cells[i] for _, cells in body for i in columns if i < len(cells))


def _sheet(book: Any, name: str, title: str) -> Any:
    sheet = book.add_worksheet(name)
    sheet.set_paper(A4)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    # In a page's header, & starts a code.
    sheet.set_header("&L" + printable(title)[:100].replace("&", "&&"))
    sheet.set_footer("&RPage &P of &N")
    return sheet


def _work_sheet(book: Any, title: str, work: Work) -> None:
    sheet, listing = _sheet(book, WORK_SHEET, title), work.with_blanks()
    header, plain, large, blank = (
        book.add_format(CELL | own)
        for own in (
            {"bold": True, "bg_color": "#DDEBF7"},
            {},
            {"num_format": "#,##0"},
            {"bg_color": "#FFF9DB"},
        )
    )
    first_blank = len(work.listing.header)
    for column, name in enumerate(listing.header):
        cells = [row[column] for row in listing.rows]
        widest = max(width(shown(cell)) for cell in [name, *cells])
        sheet.set_column(column, column, min(max(widest, 14 * (column >= first_blank)), WIDEST) + 3)
        _write(sheet, 0, column, name, header)
        for row, cell in enumerate(cells, 1):
            is_large = type(cell) is float and abs(cell) >= 1000
            style = blank if column >= first_blank else large if is_large else plain
            _write(sheet, row, column, cell, style)
    if work.choices and work.blanks and listing.rows:
        sheet.data_validation(
            *(1, first_blank, len(listing.rows), len(listing.header) - 1),
            {"validate": "list", "source": list(work.choices), "error_type": "warning"},
        )
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)


def _write(sheet: Any, row: int, column: int, cell: Cell, style: Any) -> None:
    if isinstance(cell, Position) and math.isfinite(cell):
        sheet.write_number(row, column, round(cell, 9) + 0.0, style)
    elif not isinstance(cell, str) and math.isfinite(cell):
        sheet.write_number(row, column, cell, style)
    elif text := shown(cell)[:MOST_CHARACTERS]:
        if text.startswith("<r>") and text.endswith("</r>"):
            # The library would take such a string for its own markup.
            text = f"{text[: MOST_CHARACTERS - 1]} "
        sheet.write_string(row, column, text, style)
    else:
        sheet.write_blank(row, column, None, style)
