"""The examples that ``voiplan example`` writes. All their data is generated."""

from collections.abc import Callable
from pathlib import Path

from voiplan import _checks
from voiplan._errors import InputError
from voiplan._examples import bridge, manifold, rod, substation
from voiplan._files import disk

# For each name, what it shows, and its files by name.
EXAMPLES: dict[str, tuple[str, Callable[[], dict[str, str]]]] = {
    "manifold": (
        "where to measure the wall of a steam manifold, for four patterns of welds",
        manifold.files,
    ),
    "substation": ("which component of a substation to inspect", substation.files),
    "rod": ("when to inspect or replace a connecting rod", rod.files),
    "bridge": ("whether a load test of a truss bridge pays", bridge.files),
}


def write_example(name: str, folder: Path) -> list[Path]:
    """Write an example's files, unless that would replace a file that differs."""
    files = {
        folder / file: text for file, text in _checks.lookup("example", name, EXAMPLES)[1]().items()
    }
    for path, text in files.items():
        if path.exists() and disk.read_bytes(path) != text.encode():
            raise InputError(
                f"{path}: it exists, and differs from the example's; choose another folder"
            )
    for path, text in files.items():
        disk.write_whole(path, text)
    return list(files)
