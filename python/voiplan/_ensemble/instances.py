"""Tables with a row for each instance, and how the rows of two of them are matched."""

import re
from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from voiplan._base import checks
from voiplan._base.caveats import warn
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._base.text import counted
from voiplan._files import guesses, numbers, units
from voiplan._files.headers import fold, matches, quoted, split_unit
from voiplan._files.table import Table

# What else the column of the instances' names may be called.
KEY = re.compile(
    r"(instance|model|run|sample|sim(ulation)?|reali[sz]ation|design point|iteration)"
    r"( ?(id|no\.?|nr\.?|number|name|#))?|id|no\.?|nr\.?|#|index|name"
)


class Instances(NamedTuple):
    """In the order of an ensemble. Where no column names them, they are numbered from 1."""

    names: list[str]
    are_named: bool


class Columns(NamedTuple):
    """Some columns by their names, and their numbers by instance."""

    names: list[str]
    values: Floats
    instances: Instances

    def by_name(self) -> dict[str, Floats]:
        return dict(zip(self.names, self.values.T, strict=True))


def opened(read: Callable[[list[str]], Table]) -> Table:
    """`read` takes the required columns. The header is the row with "instance", if one has it."""
    try:
        return read(["instance"])
    except InputError:
        table = read([])
        if "instance" in table:
            raise
    figures = [name for name in table.names if numbers.is_number(name)]
    if len(figures) == len(table.names) and not all(map(str.isdecimal, figures)):
        raise InputError(
            f"{table._path}, line {table._header_line}: these are numbers, and no header; "
            "add a line that names the columns"
        )
    return table


def key_column(table: Table) -> int | None:
    """The column that names the instances, if there is one."""
    if "instance" in table:
        return table._index("instance")
    filled = [index for index, _ in enumerate(table._header) if any(table._cells(index))]
    named = [index for index in filled if KEY.fullmatch(fold(table._header[index]))]
    index = (named or filled)[0]
    header, cells = table._header[index], table._cells(index)
    is_count = cells in ([str(start + row) for row in range(len(cells))] for start in (0, 1))
    if len(filled) < 2 or "@" in header:
        return None
    if header and not named and any(map(numbers.is_number, cells)):
        if not is_count or len(cells) < 5:
            return None
        warn(
            f"{table._path}: the column {quoted([header])} counts the rows, so it is taken for the "
            f'instance; confirm that with columns = {{ instance = "{header}" }}, or add one'
        )
    table._chosen["instance"] = index
    return index


def instances_of(table: Table) -> Instances:
    if key_column(table) is None:
        return Instances([str(row + 1) for row in range(len(table))], False)
    return Instances(table._keys("instance"), True)


def spare_columns(table: Table) -> list[int]:
    """Those that have no part yet, and that no filter is on."""
    key_column(table)
    filters = {table._index(name) for name in table._options.filter}
    spare = [index for index in table._unused() if index not in filters]
    for index in spare:
        if not table._header[index] and any(table._cells(index)):
            raise InputError(
                f"{table._path}, line {table._header_line}: column {index + 1} has no header; "
                "give it one, or remove it"
            )
    return [index for index in spare if table._header[index]]


def rows_for(table: Table, instances: Instances) -> list[int]:
    """The row of each instance: by name, or in order where one of the tables has no names."""
    own = instances_of(table)
    rows = {name: row for row, name in enumerate(own.names)}
    odd = sorted(rows.keys() ^ instances.names)
    if own.are_named and not odd:
        return [rows[name] for name in instances.names]
    if own.are_named and instances.are_named:
        raise InputError(
            f"{table._path}: instance {odd[0]!r} is not both here and among the predictions; "
            "give the same instances in each"
        )
    if len(rows) != len(instances.names):
        raise InputError(
            f"{table._path}: it has {counted(len(rows), 'row')} for "
            f"{counted(len(instances.names), 'instance')}; give one for each, or a column "
            "instance in every table"
        )
    table._note("took its rows in the order of the instances, as not every table names them")
    return list(range(len(rows)))


def matching(key: str, patterns: Iterable[str], names: Sequence[str]) -> list[str]:
    """For each pattern, the name itself, or those that fit one such as ``S*``."""
    found: dict[str, None] = {}
    for pattern in patterns:
        fits = [pattern] if pattern in names else [n for n in names if fnmatchcase(n, pattern)]
        if not fits:
            raise InputError(
                f"{key}: nothing is called {pattern!r}; {checks.suggestion(pattern, names)}"
            )
        found |= dict.fromkeys(fits)
    return list(found)


def distinct(table: Table, names: list[str]) -> list[str]:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"{table._path}: two columns are called {name!r}; rename one")
        seen.add(name)
    return names


def without_summaries(table: Table, indices: list[int]) -> list[int]:
    summaries = guesses.summary_columns(table, indices)
    if summaries:
        headers = quoted(table._header[index] for index in summaries)
        table._note(f"left out {headers}, which only sums up the other columns")
    return [index for index in indices if index not in summaries]


def in_unit(
    table: Table, index: int, unit: str | None, owner: str, within: checks.Range = checks.FINITE
) -> Floats:
    """A column in the unit of `owner`, where both state one."""
    own = table._column(index).unit
    if unit and units.known(own) and units.known(unit) and units.factor(str(own), unit) is None:
        raise InputError(
            f"{table._path}, line {table._header_line}, column {quoted([table._header[index]])}: "
            f"it is in {own}, but {owner} is in {unit}; convert it"
        )
    return table._numbers(index, within, None, unit if own else None)


def by_instance(
    table: Table,
    instances: Instances | None,
    read: Callable[[int], Floats],
    indices: list[int] | None = None,
) -> Columns:
    """Some of a table's columns, by default all that are spare, in the order of the instances."""
    rows = rows_for(table, instances) if instances else slice(None)
    indices = spare_columns(table) if indices is None else indices
    if not indices:
        raise InputError(
            f"{table._path}: it has no column beside instance; "
            "add one for each detail, action or input"
        )
    names = distinct(table, [split_unit(table._header[index])[0] for index in indices])
    values = np.column_stack([read(index) for index in indices])
    return Columns(names, values[rows], instances or instances_of(table))


def weights_in(table: Table, name: str) -> Floats | None:
    """By row, if the table has that column."""
    if not matches(table._header, name):
        return None
    return table._within(name, checks.NON_NEGATIVE)
