"""The rows under a header that are no data: summaries, footers, comments and further tables."""

import itertools
import re
from collections.abc import Callable

import numpy as np

from voiplan._base.caveats import warn
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._files import numbers, words
from voiplan._files.delimited import Row
from voiplan._files.headers import quoted
from voiplan._files.heading import at, holds_figures, is_figure
from voiplan._files.options import Source, column_letters, lines_text

SAMPLE_ROWS = 60
STATISTICS: dict[str, list[Callable[[Floats], float | np.floating]]] = {
    "sum": [np.sum],
    "mean": [np.mean],
    "median": [np.median],
    "min": [np.min],
    "max": [np.max],
    "sd": [np.std, lambda values: np.std(values, ddof=1)],
    "count": [len],
}


def first_cell(cells: list[str]) -> str:
    return next(filter(None, cells))


def leave_out(source: Source, rows: list[Row], what: str) -> None:
    if rows:
        labels = dict.fromkeys(first_cell(cells) for _, cells in rows)
        source.note(f"left out {lines_text(line for line, _ in rows)}, {what}: {quoted(labels, 4)}")


def several_blocks(source: Source, first: list[Row], line: int, what: str) -> InputError:
    """For a sheet that goes on with something else in `line`, after the rows of `first`."""
    right = column_letters(max(len(cells) for _, cells in first) - 1)
    return InputError(
        f"{source.label}, line {line}: {what}; say which cells to read, such as "
        f'range = "A{first[0][0]}:{right}{first[-1][0]}", or leave lines out with skip = [{line}]'
    )


def is_statistic(statistic: str, cell: str, value: float, values: Floats) -> bool:
    """Whether a cell is that of the values, to its last digit."""
    values = values[np.abs(values) < 1e100]
    if len(values) < 2 or (statistic == "sum" and np.count_nonzero(values) < 2):
        return False
    decimals = re.search(r"[.,](\d*)", cell)
    slack = 0.5001 * 0.1 ** len(decimals[1]) if decimals else 0.5 * (abs(value) >= 100)
    return any(
        abs(float(of(values)) - value) <= slack + 1e-9 * abs(value) for of in STATISTICS[statistic]
    )


class Body:
    def __init__(self, source: Source, header: Row, rows: list[Row], needed: list[int]) -> None:
        self.source, self.header, self.rows, self.needed = source, header, rows, needed
        width = range(min(len(header[1]), 50))
        sample = rows[: max(1, min(SAMPLE_ROWS, len(rows) - 1))]
        self.figures = [index for index in {*width, *needed} if holds_figures(sample, index)]

    def _is_footer(self, place: int, is_apart: bool) -> bool:
        cells = self.rows[place][1]
        label = first_cell(cells)
        is_marked = bool(words.FOOTER.match(label[:200]))
        if is_figure(label) or words.statistic(label):
            return not any(is_figure(at(cells, index)) for index in self.figures) and is_apart
        is_complete = all(
            is_figure(at(cells, index)) if index in self.figures else at(cells, index)
            for index in self.needed
        )
        if cells.index(label) in self.figures:
            # A slip of the finger, such as 1O0, is no footer.
            is_word = is_marked or not any(map(str.isdigit, label)) or " " in label
            others = [at(cells, index) for index in self.figures if index != cells.index(label)]
            is_data = all(map(is_figure, others)) and not is_marked and (others or not is_apart)
            return is_word and not is_data and not words.is_not_read(label)
        if any(numbers.is_number(at(cells, index)) for index in self.figures):
            return is_marked and not is_complete
        if is_complete and not (is_marked and self.figures):
            return False
        is_lone = sum(map(bool, cells)) == 1 and len(self.header[1]) > 1
        is_prose = label.count(" ") >= (2 if self.figures else 3) and (is_lone or self.figures)
        return bool(is_marked or is_prose or (is_apart and self.figures))

    def drop_footer(self) -> None:
        start = len(self.rows)
        while start > 1 and len(self.rows) - start < 100:
            gaps = (
                self.rows[i][0] > self.rows[i - 1][0] + 1 for i in range(max(1, start - 6), start)
            )
            is_apart = any(gaps) and self.rows[1][0] == self.rows[0][0] + 1
            if not self._is_footer(start - 1, is_apart):
                break
            start -= 1
        leave_out(self.source, self.rows[start:], "a footer")
        self.rows = self.rows[:start]

    def drop_interruptions(self) -> None:
        """Comments, and the header again at the top of each page."""
        header, comments, repeats = self.header[1], [], []
        kept: list[Row] = []
        start = header.index(first_cell(header))
        initial = header[start][0]
        for row in self.rows:
            line, cells = row
            if len(cells) > start and cells[start][:1] != initial and cells[0][:1] != "#":
                kept.append(row)
            elif cells[0][:1] == "#" and not any(map(is_figure, cells[1:])) and self.figures:
                comments.append(row)
            elif self.figures and _same(cells, header, start):
                if kept and sum(map(bool, kept[-1][1])) == 1 < len(header):
                    first = [self.header, *kept[:-1]]
                    raise several_blocks(self.source, first, line, "a second table starts here")
                repeats.append(line)
            else:
                kept.append(row)
        if kept:
            self.rows = kept
            leave_out(self.source, comments, "a comment")
        if kept and repeats:
            warn(
                f"{self.source.label}, {lines_text(repeats)}: the header stands again, and all is "
                f'read as one table; for the first part alone, give range = "1:{repeats[0] - 1}"'
            )

    def refuse_titles(self) -> None:
        """A lone word in a column of figures heads another part, which may be another asset."""
        for place, (line, cells) in enumerate(self.rows):
            if place and len(cells) - cells.count("") == 1 < len(self.needed):
                label = first_cell(cells)
                is_word = not is_figure(label) and not words.is_not_read(label)
                if is_word and cells.index(label) in self.figures:
                    what = f"{label[:60]!r} stands alone, and may head another table"
                    raise several_blocks(self.source, [self.header, *self.rows[:place]], line, what)

    def _values(self, index: int) -> Floats:
        cells = [at(cells, index) for _, cells in self.rows]
        distinct = dict.fromkeys(cells)
        mark = self.source.options.decimal or numbers.evident_mark(numbers.typed(distinct)) or "."
        parsed = {cell: numbers.guess(cell, mark) for cell in distinct}
        return np.array([parsed[cell] for cell in cells], np.float64)

    def _labels(self) -> dict[int, tuple[int, str]]:
        """For each row that has a summary's label among its first cells, the column and label."""
        start = self.header[1].index(first_cell(self.header[1]))
        found: dict[int, tuple[int, str]] = {}
        for index in {0, start, start + 1}:
            cells = [cells[index] if index < len(cells) else "" for _, cells in self.rows]
            if labels := words.summary_labels(set(cells)):
                found |= {row: (index, cell) for row, cell in enumerate(cells) if cell in labels}
        return dict(sorted(found.items()))

    def drop_summaries(self) -> None:
        labels = self._labels()
        if not labels or not self.figures:
            return
        columns = {index: self._values(index) for index in self.figures}
        is_data, since, doubtful = np.ones(len(self.rows), bool), 0, []
        for count, (row, (column, label)) in enumerate(labels.items()):
            cells, statistic = self.rows[row][1], words.statistic(label, is_whole=False) or ""
            is_whole = bool(words.statistic(label))
            own = {i: values[row] for i, values in columns.items() if not np.isnan(values[row])}
            # The rows since the last summary; near the end, also all rows above.
            starts = {since, 0} if len(labels) - count < 20 else {since}
            tests = [
                [
                    is_statistic(statistic, cells[i], value, part)
                    for i, value in own.items()
                    if len(set((part := columns[i][start:row][is_data[start:row]])[:99])) > 1
                    or statistic == "sum"
                ]
                for start in starts
                if row - start < 10_000 or len(labels) - count < 20
            ]
            # Any row may hold the least of one column.
            agree = all if statistic in ("min", "max") else any
            lacks = any(not at(cells, i) for i in self.needed if i in self.figures)
            is_proven = any(found and agree(found) for found in tests)
            if is_proven or (is_whole and (column in self.figures or lacks)):
                is_data[row], since = False, row + 1
            elif is_whole:
                doubtful.append((self.rows[row][0], label))
        if is_data.any():
            leave_out(
                self.source, [self.rows[row] for row in np.flatnonzero(~is_data)], "a summary"
            )
            self.rows = [self.rows[row] for row in np.flatnonzero(is_data)]
        # A label on many rows is a name or a class.
        if 0 < len(doubtful) <= 5:
            lines = [line for line, _ in doubtful]
            warn(
                f"{self.source.label}, {lines_text(lines)}: {doubtful[0][1]!r} looks like a "
                f"summary, but is not that of the rows above, and is read as data; "
                f"to leave it out, give skip = {lines}"
            )

    def warn_of_bare_total(self) -> None:
        line, cells = self.rows[-1]
        if not 4 < len(self.rows) <= 5000:
            return
        own = [index for index in self.figures if numbers.guess(at(cells, index))]
        columns = (self._values(index) for index in own)
        if len(own) > 1 and all(
            is_statistic("sum", cells[index], values[-1], values[:-1])
            for index, values in zip(own, columns, strict=True)
        ):
            warn(
                f"{self.source.label}, line {line}: its numbers are the sums of those above, "
                "but it "
                f"is read as data; to leave it out, give skip = [{line}]"
            )


def _same(cells: list[str], header: list[str], start: int) -> bool:
    """Whether a row repeats a header, to which units may have been added."""
    return header[start].startswith(at(cells, start) or "\0") and all(
        cell == name or name.startswith(f"{cell} (")
        for cell, name in itertools.zip_longest(cells, header, fillvalue="")
    )


def data_rows(source: Source, header: Row, rows: list[Row], needed: list[int]) -> list[Row]:
    """The rows that hold data. `needed` are the columns that the table must have."""
    body = Body(source, header, rows, needed)
    body.drop_summaries()
    body.drop_footer()
    body.drop_interruptions()
    body.refuse_titles()
    body.warn_of_bare_total()
    return body.rows
