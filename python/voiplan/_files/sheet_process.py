"""Reads a workbook's sheets, as a process of its own.

A damaged or absurdly sparse workbook can make the library abort or fill the memory. Here that ends
only this process. It takes a path, the most cells and perhaps a sheet's name, and prints JSON.

calamine gives the values. What it does not tell (errors, percent formats, hidden rows and columns,
and the merged cells of an ods) is looked up in the file.
"""

import contextlib
import datetime
import io
import json
import posixpath
import re
import sys
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from python_calamine import CalamineWorkbook

MOST_MEMORY, MOST_UNPACKED, MOST_REPEATS = 4 * 2**30, 2**30, 20_000
# A row and a column, from 0.
Cell = tuple[int, int]


@dataclass
class Marks:
    errors: list[Cell] = field(default_factory=list)
    percents: list[Cell] = field(default_factory=list)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}


def _all(root: Element, tag: str) -> Iterator[Element]:
    return (element for element in root.iter() if _tag(element) == tag)


def _is_percent(number_format: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)


def _percent_styles(archive: zipfile.ZipFile) -> set[str]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = (each for each in _all(root, "numFmt") if _is_percent(each.get("formatCode", "")))
    formats = {"9", "10", *(each.get("numFmtId") for each in own)}
    styles = (style for group in _all(root, "cellXfs") for style in group)
    return {str(number) for number, style in enumerate(styles) if style.get("numFmtId") in formats}


def _xlsx_marks(archive: zipfile.ZipFile, names: list[str]) -> dict[str, Marks]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    percent, found = _percent_styles(archive), {}
    for about in map(
        _attributes, _all(ElementTree.fromstring(archive.read("xl/workbook.xml")), "sheet")
    ):
        if about["name"] in names:
            data = archive.read(posixpath.normpath(parts[about["id"]]).lstrip("/"))
            if percent or re.search(rb"""t=["']e["']|[<:]f[ >]|hidden=["'][1t]""", data):
                found[about["name"]] = _xlsx_sheet(data, percent)
    return found


def _xlsx_sheet(data: bytes, percent: set[str]) -> Marks:
    marks, row = Marks(), -1
    for _, element in ElementTree.iterparse(io.BytesIO(data)):
        tag, is_hidden = _tag(element), element.get("hidden") in ("1", "true")
        if tag == "col" and is_hidden:
            last = min(int(element.get("max", 0)), MOST_REPEATS)
            marks.hidden_columns += range(int(element.get("min", 1)) - 1, last)
        if tag != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        marks.hidden_rows += [row] * is_hidden
        for cell in element:
            letters = cell.get("r", "").rstrip("0123456789")[::-1]
            column = (
                sum((ord(c) - 64) * 26**i for i, c in enumerate(letters)) - 1
                if letters
                else column + 1
            )
            inner = {_tag(part): part.text for part in cell}
            is_pending = (
                "f" in inner and not inner.get("v") and cell.get("t") not in ("str", "inlineStr")
            )
            if cell.get("t") == "e" or is_pending:
                marks.errors.append((row, column))
            elif cell.get("s", "0") in percent:
                marks.percents.append((row, column))
        element.clear()
    return marks


def _ods_marks(archive: zipfile.ZipFile) -> dict[str, Marks]:
    data, found = archive.read("content.xml"), {}
    if not re.search(rb'"error"|"percentage"|rows-spanned|visibility', data):
        return {}
    for table in _all(ElementTree.fromstring(data), "table"):
        marks = found[_attributes(table).get("name", "")] = Marks()
        for kind, hidden in (("column", marks.hidden_columns), ("row", marks.hidden_rows)):
            place = 0
            for line in _all(table, f"table-{kind}"):
                about = _attributes(line)
                count = int(about.get(f"number-{kind}s-repeated", 1))
                places = range(place, place + min(count, MOST_REPEATS))
                hidden += places if about.get("visibility", "visible") != "visible" else []
                _ods_row(marks, line, places)
                place += count
    return found


def _ods_row(marks: Marks, line: Element, rows: range) -> None:
    column = 0
    for cell in line:
        about = _attributes(cell)
        count = int(about.get("number-columns-repeated", 1))
        kinds = {value for key, value in cell.attrib.items() if key.endswith("}value-type")}
        if kinds & {"error", "percentage"}:
            places = [(row, column + i) for row in rows for i in range(min(count, MOST_REPEATS))]
            (marks.errors if "error" in kinds else marks.percents).extend(places)
        if (height := int(about.get("number-rows-spanned", 1))) > 1:
            marks.merged.append(((rows[0], column), (rows[0] + height - 1, column)))
        column += count


def _xls_marks(path: str, names: list[str]) -> dict[str, Marks]:
    import xlrd  # type: ignore[import-untyped]

    book = xlrd.open_workbook(path, formatting_info=True, on_demand=True, logfile=io.StringIO())
    formats = {key for key, each in book.format_map.items() if _is_percent(each.format_str or "")}
    percent = {number for number, style in enumerate(book.xf_list) if style.format_key in formats}
    found = {}
    for name in names:
        sheet, marks = book.sheet_by_name(name), Marks()
        marks.hidden_rows = [row for row, about in sheet.rowinfo_map.items() if about.hidden]
        marks.hidden_columns = [
            column for column, about in sheet.colinfo_map.items() if about.hidden
        ]
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    marks.errors.append((row, column))
                elif kind == xlrd.XL_CELL_NUMBER and sheet.cell_xf_index(row, column) in percent:
                    marks.percents.append((row, column))
        found[name] = marks
    return found


def _marks(path: str, names: list[str]) -> dict[str, Marks]:
    with open(path, "rb") as file:
        if file.read(2) != b"PK":
            return _xls_marks(path, names)
    with zipfile.ZipFile(path) as archive:
        is_ods = "content.xml" in archive.namelist()
        return _ods_marks(archive) if is_ods else _xlsx_marks(archive, names)


def _text(value: object) -> str:
    if not isinstance(value, datetime.timedelta):
        return str(value)
    minutes, seconds = divmod(round(abs(value).total_seconds()), 60)
    return f"{'-' * (value.days < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def read(path: str, most_cells: int, wanted: list[str]) -> dict[str, object]:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED:
                raise MemoryError
    with open(path, "rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    worksheets = [about for about in workbook.sheets_metadata if "WorkSheet" in str(about.typ)]
    hidden = [about.name for about in worksheets if "Hidden" in str(about.visible)]
    names = [
        about.name
        for about in worksheets
        if (about.name.casefold() == wanted[0].casefold() if wanted else about.name not in hidden)
    ]
    marks: dict[str, Marks] = defaultdict(Marks)
    try:
        marks |= _marks(path, names)
        has_marks = True
    except MemoryError:
        raise
    except Exception:  # The values may be readable all the same, which the caller then says.
        has_marks = False
    sheets = {}
    for name in names:
        sheet = workbook.get_sheet_by_name(name)
        top, left = sheet.start or (0, 0)
        most_cells -= sheet.height * (sheet.width + left)
        if most_cells < 0:
            raise MemoryError
        rows = [
            (row, [""] * left + cells)
            for row, cells in enumerate(sheet.to_python(), top)
            if any(cell != "" for cell in cells)
        ]
        marks[name].merged += sheet.merged_cell_ranges or []
        sheets[name] = {"rows": rows, **vars(marks[name])}
    every = [about.name for about in worksheets]
    return {"sheets": sheets, "names": every, "hidden": hidden, "has_marks": has_marks}


if __name__ == "__main__":
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, MOST_MEMORY))
    print(json.dumps(read(sys.argv[1], int(sys.argv[2]), sys.argv[3:]), default=_text))
