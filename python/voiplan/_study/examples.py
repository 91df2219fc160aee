"""The examples that ``voiplan example`` writes. All their data is generated."""

import os
from pathlib import Path

from voiplan._base import checks
from voiplan._base.errors import InputError
from voiplan._files import disk
from voiplan._questions import QUESTIONS

EXAMPLES = {
    name: each for question in QUESTIONS.values() for name, each in question.examples.items()
}


def write_example(name: str, folder: Path) -> list[Path]:
    """Write an example's files, unless that would replace a file that differs."""
    texts = checks.lookup("example", name, EXAMPLES).files()
    files = {folder / file: text for file, text in texts.items()}
    write_fresh(files, "choose another folder")
    return list(files)


def write_fresh(files: dict[Path, str], remedy: str) -> None:
    """Write all of these texts, or none if one would replace a file that differs."""
    for path, text in files.items():
        if os.path.exists(path) and disk.read_bytes(path) != text.encode():
            raise InputError(f"{path}: it exists, and differs from what would be written; {remedy}")
    for path, text in files.items():
        disk.write_whole(path, text)
