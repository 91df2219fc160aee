"""A table that has been read, and its columns as text, numbers or dates."""

import datetime
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from voiplan._base import checks
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._base.text import counted, some
from voiplan._files import account, dates, numbers
from voiplan._files.delimited import Row
from voiplan._files.headers import matches, no_column, split_unit


class Table:
    """The rows of a file under its header. Cells stay text until a column is asked for."""

    def __init__(
        self,
        path: str,
        header: Row,
        rows: list[Row],
        columns: Mapping[str, str],
        decimal: str | None,
        delimiter: str,
        date_order: str | None = None,
    ) -> None:
        self._date_order = date_order
        self._path, self._columns, self._decimal, self._delimiter = (
            path,
            dict(columns),
            decimal,
            delimiter,
        )
        self._header_line, self._header = header
        self._rows = rows
        self._lines = [line for line, _ in rows]
        self._remarks: dict[str, None] = {}
        account.enter(self)

    @property
    def names(self) -> tuple[str, ...]:
        """The headers, as they are written."""
        return tuple(name for name in self._header if name)

    @property
    def notes(self) -> tuple[str, ...]:
        """What has been read so far, and what was left out."""
        return (f"{self._path}: read {counted(len(self), 'row')}", *self._remarks)

    def _note(self, text: str) -> None:
        self._remarks[f"{self._path}: {text}"] = None

    def _check_options(self) -> None:
        for name in self._columns:
            self._index(name)

    def _holds_dates(self, name: str) -> bool:
        return any(map(dates.is_date, self._cells(self._index(name))))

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
                f"{self._place(cells.index(''), index)}: the cell is empty; "
                "fill it in, or remove the row"
            )
        return cells

    def numbers(self, name: str, *, blank: float | None = None) -> Floats:
        """A column of numbers. An empty cell becomes `blank`, and is refused if that is None."""
        return self._numbers(self._index(name), checks.FINITE, blank)

    def dates(self, name: str) -> list[datetime.datetime]:
        """A column of dates, in any of the usual spellings."""
        index = self._index(name)
        return dates.parse_all(
            self.texts(name), self._date_order, lambda row: self._place(row, index)
        )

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
        return [
            (index, header) for index, header in enumerate(self._header) if header and index != own
        ]

    def _within(self, name: str, within: checks.Range) -> Floats:
        return self._numbers(self._index(name), within, None)

    def _index(self, name: str) -> int:
        own = self._columns.get(name, name)
        found = matches(self._header, own)
        place = f"{self._path}, line {self._header_line}"
        if not found:
            raise InputError(no_column(place, name, own, self.names))
        if len(found) > 1:
            raise InputError(
                f"{place}: the columns {some(repr(self._header[i]) for i in found)} "
                f"could each be {name!r}; "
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
            f"{self._path}, line{'s' * (len(rows) > 1)} {lines}, "
            f'column "{self._header[self._index(name)]}"'
        )

    @cached_property
    def _common_mark(self) -> str | None:
        """The decimal mark that the columns of numbers agree on, if they do."""
        columns = (numbers.typed(self._cells(index)) for index in range(len(self._header)))
        numeric = (
            cells
            for cells in columns
            if all(
                not c or numbers.parse(c, ".") is not None or numbers.parse(c, ",") is not None
                for c in cells
            )
        )
        marks = {numbers.evident_mark(cells) for cells in numeric} - {None}
        return marks.pop() if len(marks) == 1 else None

    def _mark(self, index: int, cells: list[str]) -> str:
        if mark := self._decimal or numbers.evident_mark(numbers.typed(cells)):
            return mark
        doubtful = [row for row, cell in enumerate(cells) if numbers.is_ambiguous(cell)]
        if not doubtful:
            return "."
        # Where commas part the cells, a dot is a decimal point. Where tabs do, it is one if all
        # have it.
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
            f"{numbers.parse(cell, ','):g}; "
            'name the decimal mark with decimal = "." or decimal = ","'
        )

    def _numbers(self, index: int, within: checks.Range, blank: float | None) -> Floats:
        cells = self._cells(index)
        mark = self._mark(index, cells)
        plain = numbers.parse_plain(cells, mark)
        if plain is not None and within.holds(plain).all():
            return plain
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
    return f"{checks.brief(cell)} is not a number; correct it, or remove the row"
