"""The user's data, as a question's template for ``voiplan new`` sees it."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from voiplan._base.checks import Floats

# What follows a made-up value. A run warns for as long as one is left.
MARK = "# EDIT"


def quoted(text: str) -> str:
    """As a TOML string."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")


def _words(header: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", header.casefold()))


@dataclass(frozen=True)
class Data:
    """A table that a new study is to read. With no table, all is empty.

    Attributes:
        path: As the study is to write it.
        headers: Those of its columns, as they are written.
        texts: The cells of each column that has no blank.
        numbers: The numbers of each column of numbers, without its blanks.
        units: The unit of each column, or "".
        is_grid: The file is a grid of readings, which was unfolded to x, y and value.
        file: Where it lies, if it is a model in XML and no table.
    """

    path: str = ""
    headers: Sequence[str] = ()
    texts: Mapping[str, Sequence[str]] = field(default_factory=dict)
    numbers: Mapping[str, Floats] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    is_grid: bool = False
    file: Path | None = None

    def unit(self, key: str, header: str | None, example: str) -> str:
        """A top-level line that states a column's unit, or else offers the key."""
        stated = self.units.get(header or "")
        return f"{key} = {quoted(stated)}" if stated else f"# {key} = {quoted(example)}"

    def column(self, *words: str) -> str | None:
        """The header that holds the earliest of these words, if only one does."""
        for word in words:
            found = [header for header in self.headers if word.casefold() in _words(header)]
            exact = [header for header in found if header.casefold() == word.casefold()]
            if len(exact or found) == 1:
                return (exact or found)[0]
        return None

    def table(self, default: str, columns: Mapping[str, Sequence[str]]) -> str:
        """The TOML value that names the table, with the user's header for each column.

        Args:
            default: The file's name if there is no data.
            columns: For each column that the study reads, the other words that may head it.
        """
        found = {name: self.column(name, *words) for name, words in columns.items()}
        pairs = [f"{name} = {quoted(header)}" for name, header in found.items() if header]
        path = quoted(self.path or default)
        return f"{{ path = {path}, columns = {{ {', '.join(pairs)} }} }}" if pairs else path
