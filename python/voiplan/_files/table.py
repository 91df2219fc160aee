"""The one table reader, for files as people save them."""

import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from voiplan import _checks
from voiplan._checks import Floats
from voiplan._errors import InputError, LimitError
from voiplan._files import delimited, disk, numbers
from voiplan._files.delimited import Row
from voiplan._text import some

MOST_ROWS = 5_000_000
MOST_COLUMNS = 20_000
# The header must be among this many rows that are not empty.
TITLE_ROWS = 50
_UNIT = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]", re.DOTALL)


def fold(name: str) -> str:
    """A column's name without its case and its way of spacing."""
    return " ".join(name.casefold().replace("_", " ").split())


def split_unit(header: str) -> tuple[str, str | None]:
    """``Thickness (mm)`` as a name and a unit."""
    match = _UNIT.fullmatch(header) if len(header) < 300 else None
    return (match[1], match[2].strip()) if match else (header, None)


def matches(header: Sequence[str], name: str) -> list[int]:
    """The columns that go by a name: as it is written, or else in any case and with any unit."""
    wanted = fold(name)
    exact = [i for i, cell in enumerate(header) if cell == name]
    loose = [i for i, cell in enumerate(header) if wanted in (fold(cell), fold(split_unit(cell)[0]))]
    return exact if exact and all(split_unit(header[i])[1] == split_unit(name)[1] for i in loose) else loose


class Table:
    """The rows of a file under its header. Cells stay text until a column is asked for."""

    def __init__(
        self,
        path: Path,
        header: Row,
        rows: list[Row],
        columns: Mapping[str, str],
        decimal: str | None,
        delimiter: str,
    ) -> None:
        self._path, self._columns, self._decimal, self._delimiter = path, dict(columns), decimal, delimiter
        self._header_line, self._header = header
        self._rows = rows

    @property
    def names(self) -> tuple[str, ...]:
        """The headers, as they are written."""
        return tuple(name for name in self._header if name)

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return name in self._columns or bool(matches(self._header, name))

    def __repr__(self) -> str:
        return f"Table({self._path}: {len(self):,} rows of {some(self.names)})"

    def unit(self, name: str) -> str | None:
        """The unit in a column's header, if it has one."""
        return split_unit(self._header[self._index(name)])[1]

    def texts(self, name: str) -> list[str]:
        """A column as it was typed, without the spaces around it. An empty cell is refused."""
        index = self._index(name)
        cells = self._cells(index)
        if "" in cells:
            raise InputError(
                f"{self._place(cells.index(''), index)}: the cell is empty; fill it in, or remove the row"
            )
        return cells

    def numbers(self, name: str, *, blank: float | None = None) -> Floats:
        """A column of numbers. An empty cell becomes `blank`, and is refused if that is None."""
        return self._numbers(self._index(name), _checks.FINITE, blank)

    def _keys(self, name: str) -> list[str]:
        """A column of names, each of which stands once."""
        first: dict[str, int] = {}
        for row, text in enumerate(self.texts(name)):
            if first.setdefault(text, row) != row:
                raise InputError(
                    f"{self._place(row, self._index(name))}: "
                    f"{text!r} is in line {self._rows[first[text]][0]} too; keep one"
                )
        return list(first)

    def _others(self, name: str) -> list[tuple[int, str]]:
        """The index and the header of every column but one."""
        own = self._index(name)
        for index, header in enumerate(self._header):
            if not header and any(self._cells(index)):
                raise InputError(
                    f"{self._path}, line {self._header_line}: column {index + 1} has no header; "
                    "give it one, or remove it"
                )
        return [(index, header) for index, header in enumerate(self._header) if header and index != own]

    def _within(self, name: str, within: _checks.Range) -> Floats:
        return self._numbers(self._index(name), within, None)

    def _index(self, name: str) -> int:
        own = self._columns.get(name, name)
        found = matches(self._header, own)
        place = f"{self._path}, line {self._header_line}"
        if not found:
            raise InputError(_no_column(place, name, own, self.names))
        if len(found) > 1:
            raise InputError(
                f"{place}: the columns {some(repr(self._header[i]) for i in found)} could each be {name!r}; "
                f'say which with columns = {{ {name} = "{self._header[found[0]]}" }}, or rename one'
            )
        return found[0]

    def _cells(self, index: int) -> list[str]:
        return [cells[index] if index < len(cells) else "" for _, cells in self._rows]

    def _place(self, row: int, index: int) -> str:
        return f'{self._path}, line {self._rows[row][0]}, column "{self._header[index]}"'

    def _places(self, rows: list[int], name: str) -> str:
        lines = some(self._rows[row][0] for row in rows)
        return (
            f'{self._path}, line{"s" * (len(rows) > 1)} {lines}, column "{self._header[self._index(name)]}"'
        )

    @cached_property
    def _common_mark(self) -> str | None:
        """The decimal mark that the columns of numbers agree on, if they do."""
        columns = (self._cells(index) for index in range(len(self._header)))
        numeric = (
            cells
            for cells in columns
            if all(
                not c or numbers.parse(c, ".") is not None or numbers.parse(c, ",") is not None for c in cells
            )
        )
        marks = {numbers.evident_mark(cells) for cells in numeric} - {None}
        return marks.pop() if len(marks) == 1 else None

    def _mark(self, index: int, cells: list[str]) -> str:
        if mark := self._decimal or numbers.evident_mark(cells):
            return mark
        doubtful = [row for row, cell in enumerate(cells) if numbers.is_ambiguous(cell)]
        if not doubtful:
            return "."
        # Where commas part the cells, a dot is a decimal point. Where tabs do, it is one if all have it.
        dotted = all("." in cells[row] for row in doubtful)
        if dotted and self._delimiter == "," and self._common_mark != ",":
            return "."
        if mark := self._common_mark:
            return mark
        if (
            dotted
            and self._delimiter != ";"
            and len(doubtful) == sum(cell not in ("", "0") for cell in cells)
        ):
            return "."
        cell = cells[doubtful[0]]
        raise InputError(
            f"{self._place(doubtful[0], index)}: {cell} could be {numbers.parse(cell, '.'):g} or "
            f'{numbers.parse(cell, ","):g}; name the decimal mark with decimal = "." or decimal = ","'
        )

    def _numbers(self, index: int, within: _checks.Range, blank: float | None) -> Floats:
        cells = self._cells(index)
        mark = self._mark(index, cells)
        values = [numbers.parse(cell, mark) for cell in cells]
        for row, value in enumerate(values):
            if value is None and (cells[row] or blank is None):
                raise InputError(f"{self._place(row, index)}: {_not_a_number(cells[row], mark)}")
            if value is not None and not within.low <= value <= within.high:
                raise InputError(f"{self._place(row, index)}: {within.complaint(value)}")
        return np.array([blank if value is None else value for value in values], np.float64)


def _not_a_number(cell: str, mark: str) -> str:
    if not cell:
        return "the cell is empty; fill it in, or remove the row"
    if numbers.parse(cell, ".,".replace(mark, "")) is not None:
        return f"{cell} is not a number where the decimal mark is {mark!r}; use one mark throughout"
    return f"{_checks.brief(cell)} is not a number; correct it, or remove the row"


def _no_column(place: str, name: str, own: str, names: Iterable[str]) -> str:
    return (
        f"{place}: there is no column {own!r} among {some(repr(cell[:40]) for cell in names)}; "
        f'rename one, or name yours with columns = {{ {name} = "..." }}'
    )


def _find_header(path: Path, top: list[Row], required: Mapping[str, str]) -> int:
    """The first row with all the required names; with none, the first that is as full as most."""
    filled = [sum(map(bool, cells)) for _, cells in top]
    if not required:
        usual = sorted(filled)[len(filled) // 2]
        return next(
            row for row, count in enumerate(filled) if count >= usual or (count > 1 and count == usual - 1)
        )
    missing = [[name for name, own in required.items() if not matches(cells, own)] for _, cells in top]
    row = min(range(len(top)), key=lambda row: (len(missing[row]), bool(missing[row]) and -filled[row]))
    if missing[row]:
        name, (line, cells) = missing[row][0], top[row]
        raise InputError(_no_column(f"{path}, line {line}", name, required[name], filter(None, cells)))
    return row


def _body(path: Path, header: Row, rows: Iterator[Row], delimiter: str) -> list[Row]:
    body = list(itertools.islice(rows, MOST_ROWS + 1))
    if len(body) > MOST_ROWS or len(header[1]) > MOST_COLUMNS:
        raise LimitError(f"{path}: it is past the limit of {MOST_ROWS:,} rows or {MOST_COLUMNS:,} columns")
    if not body:
        raise InputError(f"{path}: there are no rows under the header in line {header[0]}; add the data")
    width = len(header[1])
    for line, cells in body:
        if delimiter and len(cells) > width and any(cells[width:]):
            raise InputError(
                f"{path}, line {line}: it has {len(cells)} cells, but the header has {width}; "
                f"put a cell that holds {delimiter!r} in quotes, or give the column a header"
            )
    return body


def read_table(
    path: str | os.PathLike[str],
    *,
    required: Iterable[str] = (),
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read a table. Whatever is ambiguous is refused, with the option that settles it.

    Args:
        path: A file of delimited text.
        required: Columns that it must have. They also tell the header from a title above it.
        columns: Your own header for each name, such as ``{"value": "Thickness"}``.
        decimal: The decimal mark, "." or ",", where the numbers do not show it.
        delimiter: What parts the cells, if it is not found.
        encoding: For text that is not UTF-8, UTF-16 or cp1252.
    """
    source, own = _checks.path("path", path), dict(columns or {})
    if decimal is not None:
        _checks.one_of("decimal", decimal, ".,")
    if delimiter is not None:
        _checks.one_of("delimiter", delimiter, ",;\t| ")
    delimiter, rows = delimited.split(
        source, disk.decode(source, disk.read_bytes(source), encoding), delimiter
    )
    top = list(itertools.islice(rows, TITLE_ROWS))
    if not top:
        raise InputError(f"{source}: it is empty; it needs a header and rows")
    start = _find_header(
        source, top, {name: own.get(name, name) for name in _checks.listed("required", required)}
    )
    body = _body(source, top[start], itertools.chain(top[start + 1 :], rows), delimiter)
    return Table(source, top[start], body, own, decimal, delimiter)
