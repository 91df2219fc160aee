"""A table that has been read, and its columns as text, numbers or dates."""

import datetime
import itertools
from collections import Counter
from collections.abc import Collection, Iterable
from functools import cached_property, partial

import numpy as np

from voiplan._base import checks
from voiplan._base.caveats import warn
from voiplan._base.checks import Floats, Mask
from voiplan._base.errors import InputError
from voiplan._base.text import counted, some
from voiplan._files import dates, numbers, words
from voiplan._files.column import Column, common_mark
from voiplan._files.delimited import Row
from voiplan._files.headers import matches, name_and_unit, no_column, quoted
from voiplan._files.options import Source, column_letters, lines_text

# In these, the number that `missing` names is an ordinary one.
PLACES = ("x", "y", "z", "time")


class Table:
    """The rows of a file under its header. Cells stay text until a column is asked for.

    `read_table` returns one. Its length is its number of rows, and ``"x" in table`` says whether
    it has that column.
    """

    def __init__(self, source: Source, header: Row, rows: list[Row]) -> None:
        self._source, self._path, self._options = source, source.label, source.options
        self._date_order = source.options.dates
        self._header_line, self._header = header
        self._rows, self._lines = rows, [line for line, _ in rows]
        self._codes: Collection[str] = ()
        self._columns: dict[int, Column] = {}
        # The column that each name has been given, and how each column has been read.
        self._chosen: dict[str, int] = {}
        self._used: dict[int, str] = {}
        self._has_dates = self._is_binned = self._is_wrapped = False

    @property
    def names(self) -> tuple[str, ...]:
        """The headers, as they are written. Those of two rows are joined by " > "."""
        return tuple(name for name in self._header if name)

    @property
    def notes(self) -> tuple[str, ...]:
        """What has been read so far, in sentences, and all that was left out."""
        roles = {index: name for name, index in self._chosen.items()}
        taken = [self._describe(index, roles.get(index)) for index in sorted({*roles, *self._used})]
        spare = [
            self._header[index] or f"column {column_letters(index)}"
            for index in self._unused()
            if self._header[index] or any(self._cells(index))
        ]
        return (
            f"{self._path}: read {self._extent()}{': ' * bool(taken)}{some(taken, 12)}",
            *self._source.remarks,
            *[f"{self._path}: did not use the column{'s' * (len(spare) > 1)} {quoted(spare, 20)}"]
            * bool(spare),
        )

    def __len__(self) -> int:
        return len(self._lines)

    def __contains__(self, name: str) -> bool:
        return (
            name in self._chosen
            or name in self._options.columns
            or bool(matches(self._header, name))
        )

    def __repr__(self) -> str:
        return f"Table({self._path}: {len(self):,} rows of {some(self.names)})"

    def unit(self, name: str) -> str | None:
        """The unit of a column, from its header, a row of units or its cells.

        Args:
            name: The column.

        Returns:
            The unit as it is written, or None. That of durations such as 8000:30 is "h".

        Raises:
            InputError: If no column, or more than one, goes by the name.

        Example:
            >>> from pathlib import Path
            >>> _ = Path("log.csv").write_text("tag,wall (mm)\\nA,19.8\\n")
            >>> vp.read_table("log.csv").unit("wall")
            'mm'
        """
        return self._column(self._index(name)).unit

    def texts(self, name: str) -> list[str]:
        """A column as it was typed, without the spaces around it. A no-break space is a space.

        Args:
            name: The column.

        Returns:
            A text for each row.

        Raises:
            InputError: If there is no such column, or a cell is empty.

        Example:
            >>> from pathlib import Path
            >>> _ = Path("log.csv").write_text("tag,wall\\n007,19.8\\n")
            >>> vp.read_table("log.csv").texts("tag")
            ['007']
        """
        index = self._index(name)
        cells = self._cells(index)
        if "" in cells:
            row = cells.index("")
            above = f'; if it means the same as above, give fill_down = "{name}"' * (row > 0)
            raise InputError(
                f"{self._place(row, index)}: the cell is empty; fill it in, "
                f"or remove the row{above}"
            )
        return [cell.replace("\u00a0", " ") if "\u00a0" in cell else cell for cell in cells]

    def numbers(self, name: str, *, blank: float | None = None) -> Floats:
        """A column of numbers, in its `unit`. A cell such as 5% is 0.05, unless that unit is %.

        Args:
            name: The column.
            blank: What stands for a cell that is empty, or says that nothing was read. If it is
                None, such a cell is refused.

        Returns:
            A number for each row.

        Raises:
            InputError: If there is no such column, or a cell is no number or could be two.

        Example:
            >>> from pathlib import Path
            >>> _ = Path("log.csv").write_text("tag,wall\\nA,19.8\\nB,no access\\n")
            >>> vp.read_table("log.csv").numbers("wall", blank=-1).tolist()
            [19.8, -1.0]
        """
        return self._numbers(self._index(name), checks.FINITE, blank)

    def dates(self, name: str) -> list[datetime.datetime]:
        """A column of dates, in any of the usual spellings. A month stands for its first day.

        Args:
            name: The column.

        Returns:
            A moment for each row.

        Raises:
            InputError: If there is no such column, or a cell is no date or could be two.

        Example:
            >>> from pathlib import Path
            >>> _ = Path("log.csv").write_text("tag,read\\nA,2017-03\\n")
            >>> vp.read_table("log.csv").dates("read")
            [datetime.datetime(2017, 3, 1, 0, 0)]
        """
        index, cells = self._index(name), self.texts(name)
        found = dates.parse_all(cells, self._date_order, lambda row: self._place(row, index))
        self._has_dates = True
        if month := next(filter(dates.is_month, dict.fromkeys(cells)), None):
            self._note(f"took a month such as {month} for its first day")
        self._used[index] = f" as dates, {min(found).date()} to {max(found).date()}"
        return found

    def _extent(self) -> str:
        first, last = min(self._lines), max(self._lines)
        lines = f"lines {first} to {last}" if last > first else f"line {first}"
        return f"{counted(len(self), 'bin' if self._is_binned else 'row')} in {lines}"

    def _describe(self, index: int, role: str | None) -> str:
        header = self._header[index]
        name = role if role == header else f"{role} from " * bool(role) + quoted([header])
        return f"{name}{self._used.get(index, '')}"

    def _note(self, text: str) -> None:
        """Add a sentence to the account of this table."""
        self._source.note(text)

    def _check_options(self) -> None:
        """Once the table has been used, refuse an option that had no effect."""
        for key in self._options.columns:
            if key not in self._chosen:
                asked = some(map(repr, self._chosen))
                reason = f"its key {key!r} is not among the names that were looked for, {asked}"
                raise self._source.unmatched("columns", reason)
        if self._options.bin and not self._is_binned:
            raise self._source.unmatched("bin", "these are not a field's readings")
        if self._options.dates and not self._has_dates:
            warn(f"{self._path}: the option dates has no effect, since no dates were read from it")

    def _unused(self) -> list[int]:
        taken = {*self._used, *self._chosen.values()}
        return [index for index in range(len(self._header)) if index not in taken]

    def _holds_dates(self, name: str) -> bool:
        """Whether a column has dates and not numbers. 20170304 is a date if all are like it."""
        cells = set(self._cells(self._index(name)))
        dated = [cell for cell in cells if dates.is_date(cell)]
        return len(dated) == len(cells) or not all(map(str.isdecimal, dated))

    def _keys(self, name: str) -> list[str]:
        """A column of names, each of which stands once."""
        first: dict[str, int] = {}
        for row, text in enumerate(self.texts(name)):
            if first.setdefault(text, row) != row:
                raise InputError(
                    f"{self._place(row, self._index(name))}: "
                    f"{text!r} is in line {self._lines[first[text]]} too; keep one"
                )
        return list(first)

    def _others(self, name: str) -> list[tuple[int, str]]:
        """The index and the header of every column but one, and but those of a filter."""
        own = {self._index(each) for each in [name, *self._options.filter]}
        for index, header in enumerate(self._header):
            if not header and any(self._cells(index)):
                raise InputError(
                    f"{self._path}, line {self._header_line}: column {index + 1} has no header; "
                    "give it one, or remove it"
                )
        return [
            (index, header)
            for index, header in enumerate(self._header)
            if header and index not in own
        ]

    def _within(self, name: str, within: checks.Range) -> Floats:
        return self._numbers(self._index(name), within, None)

    def _index(self, name: str) -> int:
        if name in self._chosen:
            return self._chosen[name]
        own = self._options.columns.get(name, name)
        found = matches(self._header, own)
        place = f"{self._path}, line {self._header_line}"
        if not found:
            raise InputError(no_column(place, name, own, self.names))
        if len(found) > 1:
            again = (i for i, cell in enumerate(self._header) if cell and cell in self._header[:i])
            is_twice = self._header[found[0]] == self._header[found[1]]
            remedy = (
                f'range = "A:{column_letters(next(again) - 1)}"'
                if is_twice
                else f'columns = {{ {name} = "{self._header[found[0]]}" }}'
            )
            raise InputError(
                f"{place}: the columns {some(repr(self._header[i]) for i in found)} "
                f"could each be {name!r}; say which with {remedy}, or rename one"
            )
        if found[0] in self._source.hidden_columns and name not in self._options.columns:
            header = self._header[found[0]]
            warn(
                f"{place}: the column {header!r} is hidden in the sheet, "
                f"but is taken for {name!r}; "
                f'confirm it or name another with columns = {{ {name} = "{header}" }}'
            )
        self._chosen[name] = found[0]
        return found[0]

    def _column(self, index: int) -> Column:
        if index not in self._columns:
            cells = [cells[index] if index < len(cells) else "" for _, cells in self._rows]
            self._set_column(index, cells, name_and_unit(self._header[index])[1])
        column = self._columns[index]
        is_place = any(self._chosen.get(name) == index for name in PLACES)
        column.codes = () if is_place else self._codes
        return column

    def _set_column(
        self, index: int, cells: list[str], unit: str | None, values: Floats | None = None
    ) -> None:
        place = partial(self._place, index=index)
        self._columns[index] = Column(self._source, cells, unit, place, self._mark, values=values)

    def _cells(self, index: int) -> list[str]:
        column = self._column(index)
        if column.values is not None and not column.cells:
            column.cells = [numbers.Stored(repr(value)) for value in column.values.tolist()]
        return column.cells

    def _mark(self) -> str | None:
        return self._common_mark

    @cached_property
    def _common_mark(self) -> str | None:
        return common_mark(self._column(index).cells for index in range(len(self._header)))

    def _keep(self, rows: Iterable[int]) -> None:
        """Only these rows, in this order."""
        kept = list(rows)
        self._lines = [self._lines[row] for row in kept]
        self._rows = self._rows and [self._rows[row] for row in kept]
        for index, column in list(self._columns.items()):
            cells = column.cells and [column.cells[row] for row in kept]
            values = None if column.values is None else column.values[kept]
            self._set_column(index, cells, column.stated_unit, values)

    def _unread(self, index: int) -> Mask:
        """Which cells of a column say that nothing was read. The account names them."""
        column = self._column(index)
        labels = {cell for cell in set(column.cells) if column.is_unread(cell)}
        mask = np.array([cell in labels for cell in column.cells], bool)
        if labels:
            lines = list(itertools.compress(self._lines, mask))
            counts = Counter(itertools.compress(column.cells, mask))
            kinds = some(
                f"{count:,} {quoted([c]) if c else 'empty'}" for c, count in counts.items()
            )
            self._note(f"not read in {quoted([self._header[index]])}, {lines_text(lines)}: {kinds}")
            if error := next(filter(words.FORMULA_ERROR.fullmatch, counts), None):
                warn(
                    f"{self._place(column.cells.index(error), index)}: some formulas end in an "
                    f"error, such as {error}, and their cells count as empty"
                )
        return mask

    def _drop_unread(self, name: str) -> None:
        """Leave out the rows that have no reading in this column."""
        unread = self._unread(self._index(name))
        if unread.all():
            raise InputError(f"{self._places([0], name)}: there are no readings; add them")
        if unread.any():
            self._keep(np.flatnonzero(~unread).tolist())

    def _place(self, row: int, index: int) -> str:
        return f'{self._path}, line {self._lines[row]}, column "{self._header[index]}"'

    def _places(self, rows: list[int], name: str) -> str:
        if len(rows) == 1:
            return self._place(rows[0], self._index(name))
        lines = some(self._lines[row] for row in rows)
        return f'{self._path}, lines {lines}, column "{self._header[self._index(name)]}"'

    def _numbers(
        self,
        index: int,
        within: checks.Range,
        blank: float | None,
        target: str | None = None,
        *,
        is_money: bool = False,
    ) -> Floats:
        column = self._column(index)
        values = column.numbers(within, blank, target, is_money=is_money)
        if blank is not None and column.values is None:
            self._unread(index)
        if column.values is None or not self._used.get(index):
            self._used[index] = column.describe(self._header[index], within, target)
        return values
