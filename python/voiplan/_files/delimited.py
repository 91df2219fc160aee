"""Delimited text into rows of cells."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from voiplan._base.errors import InputError, LimitError
from voiplan._files import numbers

# A line number, as an editor shows it, and the trimmed cells there.
Row = tuple[int, list[str]]
SAMPLE_ROWS = 200
MOST_ROWS, MOST_COLUMNS, MOST_CELLS = 2_000_000, 20_000, 30_000_000
# The header must be among this many rows that are not empty.
TITLE_ROWS = 200
# A quoted cell; or a word, with what belongs to it in "y \ x (mm)".
_WORD = re.compile(r'"[^"]{0,999}"|\S+(?: \\ \S+| [(\[][^()\[\]]{1,20}[)\]])*')
_GROUPED = re.compile(r'["(\[\\]')
_ALIGNED = re.compile(r'"[^"]{0,999}"|\S+(?: \S+)*')


def _rows(path: Path, text: str, delimiter: str, first_line: int, *, strict: bool) -> Iterator[Row]:
    lines = io.StringIO(text, newline="").readlines()
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for cells in reader:
            if reader.line_num > line + 1:
                # A stray quote would swallow the rows that follow it.
                next(csv.reader(lines[line : reader.line_num], reader.dialect, strict=True))
            trimmed = list(map(str.strip, cells))
            if any(trimmed):
                yield first_line + line, trimmed
            line = reader.line_num
    except csv.Error as error:
        if strict:
            raise InputError(
                f"{path}, line {first_line + line}: {error}; check the quotes in this row"
            ) from None


def _words(path: Path, text: str, first_line: int, *, is_aligned: bool) -> Iterator[Row]:
    """Cells between spaces. If they are aligned, a single space is part of a cell."""
    pattern = _ALIGNED if is_aligned else _WORD
    for line, content in enumerate(io.StringIO(text, newline=""), first_line):
        if content.count(" ") > 40 * MOST_COLUMNS:
            raise LimitError(
                f"{path}, line {line}: it is past the limit of {MOST_COLUMNS:,} columns"
            )
        is_plain = not is_aligned and not _GROUPED.search(content)
        found = (
            content.split() if is_plain else [cell.strip('"') for cell in pattern.findall(content)]
        )
        if found[:1] in (["#"], ["%"]) and len(found) > 1:
            found = [f"# {found[1]}", *found[2:]]
        if any(found):
            yield line, found


def splits(
    path: Path, text: str, delimiter: str | None
) -> list[tuple[str, Callable[[], Iterator[Row]]]]:
    """The ways to part the text, the likeliest first: a delimiter, and what gives the rows that are
    not empty."""
    first_line = 1
    if declared := re.match(r'"?sep=([,;\t|])"?[,;\t]*(?:\r\n?|\n)', text, re.IGNORECASE):
        text, delimiter, first_line = text[declared.end() :], delimiter or declared[1], 2
    if (
        max(text.count("\n"), text.count("\r")) > MOST_ROWS
        or max(map(text.count, ",;\t|")) > 2 * MOST_CELLS
    ):
        raise LimitError(
            f"{path}: it is past the limit of {MOST_ROWS:,} lines or {MOST_CELLS:,} cells; "
            "leave out what is not needed"
        )
    head = text[: 2**20]
    marks = [delimiter] if delimiter else [*(mark for mark in "\t;,|" if mark in head), " "]
    fits = {mark: _fit(path, head, mark) for mark in marks}
    marks.sort(key=fits.__getitem__, reverse=True)
    if not delimiter and not fits[marks[0]][0]:
        # A lone column.
        marks = ["\t", *(mark for mark in marks if mark != "\t")]
    ways: list[tuple[str, Callable[[], Iterator[Row]]]] = []
    for mark in marks:
        if mark == " ":
            options = sorted((False, True), key=lambda aligned: -_evenness(path, head, aligned))
            ways += [(" ", partial(_words, path, text, first_line, is_aligned=a)) for a in options]
        else:
            ways.append((mark, partial(_rows, path, text, mark, first_line, strict=True)))
    return ways


def _evenness(path: Path, text: str, is_aligned: bool) -> int:
    """How many rows have the commonest width, of those with several cells."""
    rows = itertools.islice(_words(path, text, 1, is_aligned=is_aligned), SAMPLE_ROWS)
    return max(Counter(len(cells) for _, cells in rows if len(cells) > 1).values(), default=0)


def _fit(path: Path, text: str, delimiter: str) -> tuple[bool, float]:
    """Whether a delimiter parts a header, and how regularly it parts all rows. Tabs and semicolons
    come first in a tie, because commas also stand in numbers. Spaces stand in names too, so they
    count only between numbers, and only if nothing else does."""
    if delimiter == " ":
        lines = itertools.islice(_words(path, text, 1, is_aligned=False), SAMPLE_ROWS)
        counts = [sum(map(numbers.is_number, cells[:50])) for _, cells in lines]
        is_headed = any(" " in line.strip() for line in text[:1000].splitlines()[:1])
        return is_headed and 2 * sum(count > 1 for count in counts) >= len(counts), 0.0
    rows = [
        cells
        for _, cells in itertools.islice(_rows(path, text, delimiter, 1, strict=False), SAMPLE_ROWS)
    ]
    if not rows:
        return False, 0.0
    width, count = max(Counter(map(len, rows)).items(), key=lambda entry: (entry[1], entry[0]))
    first = next(cells for cells in rows if len(cells) >= width)
    # A lone column of decimal commas parts regularly too, but its header does not.
    is_lone = (
        delimiter == ","
        and len(rows[0]) == 1
        and all(re.fullmatch(r"[-+.\d eE]+", cell) for cell in first)
    )
    return width > 1 and not is_lone, count / len(rows) if width > 1 and not is_lone else 0.0
