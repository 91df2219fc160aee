"""Ways to read a file that a test has just written."""

from pathlib import Path

import pytest
import voiplan as vp
from voiplan._files.sections import Folder, TableFile


@pytest.fixture
def save(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def save(content, name="table.csv"):
        """Text, or a workbook of any library."""
        if isinstance(content, str):
            Path(name).write_text(content, encoding="utf-8")
        else:
            content.save(name)
        return Path(name)

    return save


@pytest.fixture
def read(save):
    return lambda content, **options: vp.read_table(save(content), **options)


class Readings(list):
    """Rows of x, y and value, with the account of their table."""

    notes = ""


@pytest.fixture
def readings(save):
    def readings(content, **options):
        """As a study reads them."""
        path = content if isinstance(content, Path) else save(content)
        folder = Folder(Path("study.toml"))
        table = folder.table(TableFile(path=str(path), **options), ["x", "value"])
        columns = [folder.numbers(table, axis, "position").tolist() for axis in "xy"]
        found = Readings(zip(*columns, folder.numbers(table, "value", "level"), strict=True))
        table._check_options()
        found.notes = "\n".join(table.notes)
        return found

    return readings
