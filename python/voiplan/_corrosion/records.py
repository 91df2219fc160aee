"""An export of thickness readings: a row for each reading, with what is known of its location."""

import datetime
import functools
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from voiplan._base import checks
from voiplan._base.caveats import warn
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._base.text import some
from voiplan._base.units import unit
from voiplan._corrosion.fit import CorrosionFit, fit_corrosion
from voiplan._corrosion.times import as_numbers
from voiplan._files import dates, units, words
from voiplan._files.headers import fold
from voiplan._files.sections import Folder, TableFile
from voiplan._files.table import Table

REQUIRED = ("location", "time", "thickness")
# Together they tell one location from another, from the widest to the narrowest.
NAMING = ("circuit", "equipment", "component", "location")
Key = tuple[str, ...]


@dataclass
class Records:
    """The rows of one or more tables, in their order."""

    folder: Folder
    tables: list[Table]

    @classmethod
    def read(cls, folder: Folder, sources: Sequence[TableFile]) -> "Records":
        return cls(folder, [folder.table(source, REQUIRED) for source in sources])

    def __post_init__(self) -> None:
        self.columns = [name for name in NAMING if name in self.tables[0]]
        self.keys: list[Key] = []
        self.location = np.array(list(self._numbered()))
        self.names = _names(self.keys)
        self.is_dated = _holds_dates(self.tables[0])
        if self.is_dated and unit("time") and units.factor(unit("time"), "year") != 1:
            raise InputError(
                f"{self.tables[0]._path}: it has dates, so the unit of time is the year, and not "
                f'{unit("time")}; write time_unit = "years", or leave it out'
            )
        self.time = np.concatenate([self._times(table, "time") for table in self.tables])
        self.thickness = self.numbers("thickness", "level", checks.NON_NEGATIVE)
        self._warn_of_slips()

    def _numbered(self) -> Iterator[int]:
        """Each row's location. A later table need not repeat what only the first one says."""
        known: dict[Key, int] = {}
        respelled: dict[str, str] = {}
        for table in self.tables:
            own = [place for place, name in enumerate(self.columns) if name in table]
            earlier: dict[Key, list[int]] = {}
            for key, number in known.items():
                earlier.setdefault(tuple(key[place] for place in own), []).append(number)
            for row, key in enumerate(
                zip(*(table.texts(self.columns[i]) for i in own), strict=True)
            ):
                folded = tuple(map(_identity, key))
                if len(own) < len(self.columns):
                    yield self._only(earlier.get(folded, []), table, row)
                    continue
                if (number := known.setdefault(folded, len(known))) == len(self.keys):
                    self.keys.append(key)
                elif key != self.keys[number]:
                    respelled.setdefault(" ".join(key), " ".join(self.keys[number]))
                yield number
        if respelled:
            pairs = some((f"{odd!r} for {usual!r}" for odd, usual in respelled.items()), 4)
            warn(f"{self.tables[0]._path}: took {pairs}; if they are two locations, rename one")

    def _only(self, found: list[int], table: Table, row: int) -> int:
        if len(found) != 1:
            lacking = " and ".join(name for name in self.columns if name not in table)
            raise InputError(
                f"{table._places([row], 'location')}: {'several' if found else 'no'} earlier "
                f"locations go by this name; give this table its {lacking} too"
            )
        return found[0]

    def _times(self, table: Table, name: str) -> np.ndarray[Any, Any]:
        """Days or numbers. Only the time of a reading must be there."""
        if not self.is_dated:
            if name not in table:
                return np.full(len(table), math.nan)
            if table._holds_dates(name) and any(table._cells(table._index(name))):
                raise InputError(
                    f"{table._places([0], name)}: these are dates, but the first table's times are "
                    "numbers; give all as dates, or all as numbers"
                )
            return self.folder.numbers(
                table, name, "time", blank=None if name == "time" else np.nan
            )
        if name == "time":
            return np.array([moment.date() for moment in table.dates(name)], "datetime64[D]")
        found = np.full(len(table), np.datetime64("NaT", "D"))
        if name in table:
            index = table._index(name)
            cells = table._cells(index)
            rows = [row for row, cell in enumerate(cells) if not words.is_not_read(cell)]
            # A year alone stands for its last day, which makes the rate no slower than it was.
            texts = [cells[row] + "-12-31" * _is_year(cells[row]) for row in rows]
            order = table._date_order or _order(table._cells(table._index("time")))
            moments = dates.parse_all(texts, order, lambda i: table._place(rows[i], index))
            found[rows] = [moment.date() for moment in moments]
        return found

    def numbers(self, name: str, quantity: str, within: checks.Range) -> Floats:
        """For each row, with NaN where its cell or its table has none."""
        return np.concatenate(
            [
                self.folder.numbers(table, name, quantity, within, blank=math.nan)
                if name in table
                else np.full(len(table), math.nan)
                for table in self.tables
            ]
        )

    def place(self, rows: Sequence[int], name: str) -> str:
        """That of the rows which share the first one's table."""
        start = 0
        for table in self.tables:
            if rows[0] < start + len(table):
                break
            start += len(table)
        own = [row - start for row in rows if start <= row < start + len(table)]
        return table._places(own, name if name in table else "location")

    def latest(self, name: str, quantity: str, within: checks.Range) -> Floats:
        """For each location, the number in its latest row that has one; or NaN."""
        if not any(name in table for table in self.tables):
            self.tables[0]._index(name)
        values, found = self.numbers(name, quantity, within), np.full(len(self.keys), math.nan)
        rows = np.lexsort((values, self.time))
        rows = rows[np.isfinite(values[rows])]
        found[self.location[rows]] = values[rows]
        if len(odd := rows[values[rows] != found[self.location[rows]]]):
            names = some(dict.fromkeys(self.names[i] for i in self.location[odd]), 4)
            warn(
                f"{self.place([odd[0]], name)}: it differs among the rows of {names}, "
                "and the latest is taken"
            )
        return found

    def complete(self, name: str, quantity: str, within: checks.Range, remedy: str = "") -> Floats:
        found = self.latest(name, quantity, within)
        if len(missing := np.flatnonzero(np.isnan(found))):
            rows = [int(np.argmax(self.location == each)) for each in missing[:20]]
            raise InputError(
                f"{self.place(rows, name)}: there is no {name} for "
                f"{some(self.names[i] for i in missing)}; fill it in{remedy}"
            )
        return found

    def texts(self, name: str) -> list[str | None]:
        """For each location, the text in its latest row that has one."""
        if not any(name in table for table in self.tables):
            self.tables[0]._index(name)
        cells = [
            cell
            for table in self.tables
            for cell in (table._cells(table._index(name)) if name in table else [""] * len(table))
        ]
        found: list[str | None] = [None] * len(self.keys)
        for row in np.argsort(self.time, kind="stable").tolist():
            if cells[row]:
                found[self.location[row]] = None if words.is_not_read(cells[row]) else cells[row]
        return found

    @property
    def components(self) -> list[str] | None:
        """What is replaced as a whole: the narrowest that the table names above a location."""
        if len(self.columns) == 1:
            return None
        owners = [tuple(map(_identity, key[:-1])) for key in self.keys]
        first = {owner: key[:-1] for owner, key in zip(owners[::-1], self.keys[::-1], strict=True)}
        names = dict(zip(first, _names(list(first.values())), strict=True))
        return [names[owner] for owner in owners]

    def _points(self) -> Floats | None:
        axes = [axis for axis in "xyz" if axis in self.tables[0]]
        found = [self.complete(axis, "position", checks.FINITE) for axis in axes]
        return np.column_stack(found) if found else None

    def _warn_of_slips(self) -> None:
        if zeros := np.flatnonzero(self.thickness == 0).tolist():
            warn(
                f"{self.place(zeros, 'thickness')}: 0 is taken for a reading; "
                "if it means that nothing was read, give missing = 0"
            )

    def fit(
        self,
        *,
        noise: float | None = None,
        nominal: float | None = None,
        installed: datetime.date | float | None = None,
        replaced: Mapping[str, Sequence[datetime.date | float]] | None = None,
        seed: int = 0,
    ) -> CorrosionFit:
        """`nominal` and `installed` stand for the cells that are blank."""
        nominals = self.numbers("nominal", "level", checks.POSITIVE)
        starts = np.concatenate([self._times(table, "installed") for table in self.tables])
        for column, default in (
            (nominals, nominal),
            (starts, self._moment("installed", installed)),
        ):
            is_stated = np.isin(self.location, self.location[column == column])
            column[~is_stated] = default
        renewed, when = self._replacements(replaced or {})
        location, blank = np.append(self.location, renewed), np.full(len(renewed), math.nan)
        points, is_grouped = self._points(), len(self.columns) > 1
        return fit_corrosion(
            [self.names[i] for i in location],
            np.append(self.time, when),
            np.append(self.thickness, blank),
            points=None if points is None else points[location],
            groups=[_identity(self.keys[i][0]) for i in location] if is_grouped else None,
            noise=noise,
            nominal=np.append(nominals, blank),
            installed=np.append(starts, when),
            seed=seed,
        )

    def _moment(self, name: str, given: datetime.date | float | None) -> Any:
        if given is not None and as_numbers(name, given)[1] != self.is_dated:
            wanted = (
                "dates; give a date such as 2027-04-01" if self.is_dated else "numbers; give one"
            )
            raise InputError(f"{name}: the table's times are {wanted}")
        return np.array(given, self.time.dtype)

    def _replacements(
        self, replaced: Mapping[str, Sequence[datetime.date | float]]
    ) -> tuple[np.ndarray[Any, Any], np.ndarray[Any, Any]]:
        """The locations, and when each was replaced. A name is a component's or a location's."""
        members = {name: [number] for number, name in enumerate(self.names)}
        components: dict[str, list[int]] = {}
        for number, name in enumerate(self.components or ["wall"] * len(self.names)):
            components.setdefault(name, []).append(number)
        pairs = [
            (number, self._moment(f"replaced.{name}", moment))
            for name, moments in replaced.items()
            for number in checks.lookup("replaced", name, members | components)
            for moment in moments
        ]
        numbers, moments = zip(*pairs, strict=True) if pairs else ((), ())
        return np.array(numbers, np.intp), np.array(moments, self.time.dtype)


@functools.lru_cache(maxsize=2**16)
def _identity(name: str) -> str:
    """What stays of a name however it is typed: "TML-07." and "tml 7" are one."""
    text = fold(unicodedata.normalize("NFKC", name)).rstrip(".")
    return re.sub(r"(?<![\d.,])0+(?=\d)", "", re.sub(r"(?<=\w) ?- ?(?=\w)", " ", text))


def _holds_dates(table: Table) -> bool:
    """Under a header that speaks of dates, a spreadsheet's day numbers are dates too."""
    index = table._index("time")
    is_named = "date" in fold(table._header[index]).split()
    return table._holds_dates("time") or (
        is_named and all(map(dates._readings, set(table._cells(index))))
    )


def _names(keys: list[Key]) -> list[str]:
    """The last part of each key, with as many of those before it as tell all apart."""
    for depth in range(1, len(keys[0]) + 1):
        names = [" / ".join(key[-depth:]) for key in keys]
        if len(set(names)) == len(names):
            return names
    return [f"{name} ({number + 1})" for number, name in enumerate(names)]


def _is_year(text: str) -> bool:
    return len(text) == 4 and text.isdecimal()


def _order(texts: Sequence[str]) -> str | None:
    """That of a column of dates, if one of them shows it."""
    found = (dates._readings(text) for text in dict.fromkeys(texts))
    return next((next(iter(each)) for each in found if len(each) == 1), None)
