"""What all answers share: strict JSON values, and a summary for people."""

import dataclasses
import html
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from voiplan._text import Cell, Listing, counted, printable, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plain(value: Any) -> Any:
    """The value as strict JSON data, in which infinity is the string ``"inf"``."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, float):
        return str(value) if math.isinf(value) else value
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    return value


def html_table(listing: Listing, most: int) -> str:
    is_number = [
        any(not isinstance(row[i], str) for row in listing.rows) for i in range(len(listing.header))
    ]

    def line(tag: str, cells: Sequence[Cell]) -> str:
        styles = (' class="number"' * flag for flag in is_number)
        parts = (
            f"<{tag}{style}>{html.escape(shown(cell))}</{tag}>"
            for cell, style in zip(cells, styles, strict=True)
        )
        return f"<tr>{''.join(parts)}</tr>\n"

    body = "".join(line("td", row) for row in listing.rows[:most])
    more = f"<p>... and {counted(len(listing.rows) - most, 'more row')}</p>" * (
        len(listing.rows) > most
    )
    return f"<table>\n<thead>{line('th', listing.header)}</thead>\n{body}</table>{more}"


@dataclasses.dataclass(frozen=True)
class Answer:
    """A result. Printing it gives a summary."""

    def to_dict(self) -> dict[str, Any]:
        """The answer as strict JSON values. Infinity is the string ``"inf"``."""
        names = [field.name for field in dataclasses.fields(self) if not field.name.startswith("_")]
        return {name: plain(getattr(self, name)) for name in names}

    def plot(self, ax: "Axes | None" = None, *, kind: str | None = None) -> "Axes":
        """Draw a picture of the answer on matplotlib axes, or on new ones, and return them.

        Some answers have several kinds of picture; an unknown `kind` lists them.
        """
        from voiplan._plots import plot

        return plot(self, ax, kind)

    def _headline(self) -> str:
        """The advice, in a sentence or two."""
        raise NotImplementedError

    def _listing(self) -> Listing | None:
        return None

    def _work_list(self) -> Listing:
        """What to do, as a table for a crew or a spreadsheet."""
        return self._listing() or Listing(["advice"], [[self._headline()]])

    def _repr_html_(self) -> str:
        listing = self._listing()
        headline, *notes = (
            f"<p>{html.escape(printable(text))}</p>" for text in [self._headline(), *self._notes()]
        )
        table = html_table(listing, 60) if listing and listing.rows else ""
        # These classes keep a notebook from taking dollar signs for mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{headline}{table}{"".join(notes)}</div>'

    def _notes(self) -> list[str]:
        """How far the answer can be trusted, and what else to know."""
        return []

    def __str__(self) -> str:
        listing = self._listing()
        table = listing.text() if listing and listing.rows else ""
        parts = [printable(self._headline()), table, "\n".join(map(printable, self._notes()))]
        return "\n\n".join(part for part in parts if part)
