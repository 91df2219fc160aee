"""The commented study that ``voiplan new`` starts from."""

import contextlib
import os
from pathlib import Path

import numpy as np

from voiplan._base import checks
from voiplan._base.caveats import collecting
from voiplan._base.errors import InputError
from voiplan._base.template import Data
from voiplan._files import disk
from voiplan._files.grids import Grid
from voiplan._files.reader import read_table
from voiplan._questions import QUESTIONS
from voiplan._study.load import FORMAT

TOP = """\
# {heading}.
# Each line marked EDIT holds a made-up value: put in your own, and then delete the mark.
# A line that starts with # is an option. Paths are relative to this file.
format = {format}
question = "{name}"
# title = "What the report is called"
# asset = "The asset's name or tag"
# author = "Your name"
# currency = "EUR"
"""


def new_study(question: str, data: Path | None, folder: Path) -> str:
    """The text of a study that is to lie in this folder."""
    name = question.casefold().replace("-", " ").replace("_", " ")
    found = checks.lookup("question", name, QUESTIONS)
    top = TOP.format(heading=found.heading, format=FORMAT, name=found.name)
    return top + found.template(Data() if data is None else _data(data, folder))


def _data(path: Path, folder: Path) -> Data:
    disk.read_bytes(path)
    try:
        name = Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    except ValueError:
        # It is on another drive.
        name = path.resolve().as_posix()
    if path.suffix.casefold() == ".xml":
        return Data(name, file=path)
    # The run gives these warnings, once it knows which columns matter.
    with collecting(silent=True):
        try:
            table = read_table(path, required=["x", "value"])
        except InputError:
            table = read_table(path)
        texts, numbers, units = {}, {}, {}
        for header in table.names:
            with contextlib.suppress(InputError):
                units[header] = table.unit(header) or ""
                texts[header] = table.texts(header)
            with contextlib.suppress(InputError):
                values = table.numbers(header, blank=np.nan)
                if np.isfinite(values).any():
                    numbers[header] = values[np.isfinite(values)]
    return Data(name, table.names, texts, numbers, units, isinstance(table, Grid))
