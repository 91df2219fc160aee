"""The user's data, as a question's template for ``voiplan new`` sees it."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass


def quoted(text: str) -> str:
    """As a TOML string."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")


def _words(header: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", header.casefold()))


@dataclass(frozen=True)
class Data:
    """A table that a new study is to read. With no table, both are empty.

    Attributes:
        path: As the study is to write it.
        headers: Those of its columns, as they are written.
    """

    path: str = ""
    headers: Sequence[str] = ()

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
