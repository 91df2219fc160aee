"""The table reader, as the rows grow tenfold."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import voiplan as vp
from harness import duration, show, timed


def write(path: Path, count: int) -> Path:
    rows = [
        ["Name", "Thickness (mm)"],
        *(
            [f"P{i}", value]
            for i, value in enumerate(np.linspace(1, 2000, count).round(2).tolist())
        ),
    ]
    if path.suffix == ".csv":
        path.write_text("\n".join(f"{name};{value}".replace(".", ",") for name, value in rows))
    else:
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        book.save(path)
    return path


def read(path: Path) -> int:
    table = vp.read_table(path, required=["name", "value"])
    return len(table.texts("name")) + len(table.numbers("value"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        results = []
        for suffix, count in [("csv", 100_000), ("xlsx", 20_000)]:
            small, large = (
                timed(partial(read, write(Path(folder, f"a.{suffix}"), rows)), 3)[0]
                for rows in (count, 10 * count)
            )
            results.append(
                [suffix, f"{count:,}", duration(small), duration(large), f"{large / small:.1f}"]
            )
    show(["File", "Rows", "Time", "With ten times the rows", "Ratio"], results)
