"""Numbers and tables as people read them."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

# The embeddings, overrides and isolates of Unicode, which reorder the text that follows them.
REORDERING = frozenset(map(chr, [*range(0x202A, 0x202F), *range(0x2066, 0x206A)]))


def amount(value: float) -> str:
    """Whole units from 1,000 up, and four digits below."""
    return f"{value:,.0f}" if 999.95 <= abs(value) < 1e15 else f"{value + 0.0:.4g}"


def chance(probability: float) -> str:
    """A percentage, or "1 in N" below 0.1%."""
    if 0 < probability < 1e-3:
        odds = float(f"{1 / probability:.2g}")
        return f"1 in {odds:,.0f}" if odds <= 1e9 else "under 1 in 1,000,000,000"
    if 0.999 < probability < 1:
        return "over 99.9%"
    return f"{float(f'{100 * probability:.{3 if probability > 0.9 else 2}g}'):g}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def some(names: Iterable[object], most: int = 8) -> str:
    shown = [str(name) for name in names]
    return ", ".join(shown[:most]) + (
        f" and {len(shown) - most:,} more" if len(shown) > most else ""
    )


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    if text.isprintable():
        return text
    steers = ("Cc", "Cs", "Zl", "Zp")
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in steers or c in REORDERING else c for c in text
    )


def width(text: str) -> int:
    """The columns that it takes: two for a Chinese or Japanese character, none for an accent."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(c) in ("W", "F") for c in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))


Cell = str | int | float


class Position(float):
    """A coordinate or a date, which keeps more digits than an amount when it is shown."""


class Title(str):
    """The name of a column or an axis, with its unit. A CSV file keeps to the `bare` name."""

    bare: str

    def __new__(cls, name: str, unit: str = "") -> "Title":
        title = super().__new__(cls, f"{name} ({unit})" if unit else name)
        title.bare = name
        return title


def shown(cell: Cell) -> str:
    if isinstance(cell, Position):
        return f"{round(cell, 9) + 0.0:.8g}"
    return amount(cell) if isinstance(cell, float) else printable(str(cell))


@dataclass(frozen=True)
class Listing:
    """A table for people. Floats are rounded when it is shown."""

    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, Cell]]) -> "Listing":
        """From rows that each name their cells."""
        return cls(list(rows[0]) if rows else [], [list(row.values()) for row in rows])

    def without_units(self) -> "Listing":
        header = [name.bare if isinstance(name, Title) else name for name in self.header]
        return Listing(header, self.rows)

    def text(self, most: int = 60) -> str:
        lines = [[shown(cell) for cell in row] for row in [self.header, *self.rows[:most]]]
        columns = range(len(self.header))
        widths = [max(width(line[i]) for line in lines) for i in columns]
        pads = [
            str.ljust if all(isinstance(row[i], str) for row in self.rows) else str.rjust
            for i in columns
        ]
        text = [
            "  ".join(
                pads[i](cell, widths[i] + len(cell) - width(cell)) for i, cell in enumerate(line)
            ).rstrip()
            for line in lines
        ]
        if len(self.rows) > most:
            text.append(f"... and {counted(len(self.rows) - most, 'more row')}")
        return "\n".join(text)
