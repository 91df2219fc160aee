"""Slips in a study's text that its parser would explain badly, or not at all."""

import os
import re
from pathlib import Path

from voiplan._base.caveats import warn
from voiplan._base.template import MARK
from voiplan._base.text import some
from voiplan._files import disk
from voiplan._files.sections import Folder, Study

BACKSLASHES = (
    "in \"double quotes\" a \\ starts an escape; write a path in 'single quotes' or with /"
)


def on_toml(text: str, error: str) -> str:
    """The remedy to add to the parser's error, if its line holds a Windows path."""
    place = re.search(r"\(at line (\d+), column", error)
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    return f"; {BACKSLASHES}" if re.search(r'"[^"]*\\', line) else ""


def on_paths(path: Path, study: Study) -> list[str]:
    """Paths such as "data\\test.csv", in which the parser has made a tab of the second letter."""
    return [
        f"{name!r}: there is no such file, as {BACKSLASHES}"
        for name in study.files()
        if re.search("[\b\t\n\f\r]", name) and not os.path.exists(Folder(path).path(name))
    ]


def warn_of_made_up_values(path: Path) -> None:
    """A study from ``voiplan new`` runs as it is, and must not pass for a real one."""
    lines = disk.decode(path, disk.read_bytes(path)).splitlines() if os.path.isfile(path) else []
    marked = (line.partition("=")[0].strip() for line in lines if f"  {MARK}: " in line)
    if keys := dict.fromkeys(key for key in marked if not key.startswith("#")):
        warn(
            f"{path}: made-up values are still marked EDIT: {some(keys)}; "
            "put in your own, and delete each mark"
        )
