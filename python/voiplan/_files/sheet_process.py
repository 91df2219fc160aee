"""Reads a workbook's sheets, as a process of its own.

A damaged or absurdly sparse workbook can make the library abort or fill the memory. Here that ends
only this process. It takes a path, the most cells and perhaps a sheet's name, and prints JSON.
"""

import contextlib
import json
import re
import sys
import zipfile

from python_calamine import CalamineWorkbook

MOST_MEMORY, MOST_UNPACKED = 4 * 2**30, 2**30


def read(path: str, most_cells: int, wanted: list[str]) -> dict[str, object]:
    has_errors = False
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED:
                raise MemoryError
            parts = (
                archive.read(name)
                for name in archive.namelist()
                if "sheet" in name or name == "content.xml"
            )
            has_errors = any(re.search(rb' t="e"|value-type="error"', part) for part in parts)
    sheets: dict[str, list[object] | None] = {}
    with open(path, "rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    for about in workbook.sheets_metadata:
        sheets[about.name] = None
        if "WorkSheet" in str(about.typ) and (
            not wanted or about.name.casefold() == wanted[0].casefold()
        ):
            sheet = workbook.get_sheet_by_name(about.name)
            most_cells -= sheet.height * sheet.width
            if most_cells < 0:
                raise MemoryError
            rows = enumerate(sheet.to_python(), (sheet.start or (0, 0))[0] + 1)
            sheets[about.name] = [
                (line, cells) for line, cells in rows if any(cell != "" for cell in cells)
            ]
    return {"sheets": sheets, "has_errors": has_errors}


if __name__ == "__main__":
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, MOST_MEMORY))
    print(json.dumps(read(sys.argv[1], int(sys.argv[2]), sys.argv[3:]), default=str))
