"""The options that settle how a table is read, and the file that they were given for."""

import dataclasses
import datetime
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from voiplan._base import checks
from voiplan._base.errors import InputError
from voiplan._base.text import some
from voiplan._files.dates import ORDERS

WORDS: dict[str, Iterable[str]] = {
    "decimal": ".,",
    "dates": ORDERS,
    "grid": ("x across", "x down"),
    "delimiter": ",;\t| ",
    "bin": ("min", "median", "mean", "max"),
}
DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}
Value = str | float | datetime.date


class Condition(NamedTuple):
    """What a filter asks of one column."""

    among: tuple[Value, ...] = ()
    not_among: tuple[Value, ...] = ()
    least: Value | None = None
    most: Value | None = None


class CellRange(NamedTuple):
    text: str
    lines: range
    columns: slice


@dataclass(frozen=True)
class Options:
    """Those of `read_table`, checked."""

    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    decimal: str | None = None
    dates: str | None = None
    grid: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    range: CellRange | None = None
    skip: frozenset[int] = frozenset()
    filter: Mapping[str, Condition] = field(default_factory=dict)
    missing: tuple[Value, ...] = ()
    fill_down: tuple[str, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    pitch: tuple[float, ...] = ()
    origin: tuple[float, ...] = ()
    diameter: float | None = None
    bin: str | None = None
    bin_size: tuple[float, ...] = ()

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "Options":
        found = cls(
            **{
                name: _checked(name, value)
                for name, value in given.items()
                if value is not None and not (isinstance(value, Mapping | list) and not value)
            }
        )
        if found.bin_size and not found.bin:
            raise InputError('bin_size: say what stands for each bin, such as bin = "min"')
        return found

    def with_diameter(self, diameter: float | None) -> "Options":
        return dataclasses.replace(self, diameter=self.diameter or diameter)


def several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | set | frozenset | range) else [value]


def _value(name: str, value: Any) -> Value:
    if isinstance(value, str | datetime.date):
        return value
    return str(value) if isinstance(value, bool) else checks.number(name, value)


def _values(name: str, value: Any) -> tuple[Value, ...]:
    if not (found := tuple(_value(name, each) for each in several(value))):
        raise InputError(f"{name}: it is empty; give one value or more")
    return found


def _condition(name: str, value: Any) -> Condition:
    if not isinstance(value, Mapping):
        return Condition(_values(name, value))
    for key in value or [""]:
        checks.one_of(name, key, ("min", "max", "not"))
    least, most = (_value(name, value[key]) if key in value else None for key in ("min", "max"))
    return Condition((), _values(name, value["not"]) if "not" in value else (), least, most)


def _checked(name: str, value: Any) -> Any:
    if name in WORDS:
        spelled = DELIMITERS.get(str(value), value) if name == "delimiter" else value
        return checks.one_of(name, spelled, WORDS[name])
    match name:
        case "columns" | "units":
            return {key: str(text) for key, text in checks.by_name(name, value, "a text").items()}
        case "filter":
            conditions = checks.by_name(name, value, "a value")
            return {key: _condition(f"filter.{key}", each) for key, each in conditions.items()}
        case "range":
            return _cell_range(checks.instance(name, value, str, 'a range such as "B3:F20"'))
        case "skip":
            return frozenset(checks.integer(name, line, 1) for line in several(value))
        case "missing":
            return _values(name, value)
        case "fill_down":
            return checks.names(name, several(value))
        case "diameter":
            return checks.number(name, value, checks.POSITIVE)
        case "pitch" | "origin" | "bin_size":
            sizes = checks.array(
                name, value, checks.FINITE if name == "origin" else checks.POSITIVE
            )
            if sizes.ndim > 1 or not 1 <= sizes.size <= 2 + (name == "bin_size"):
                raise InputError(f"{name}: give one number, or one for each axis")
            return tuple(sizes.ravel().tolist())
    if "\0" in checks.instance(name, value, str, "a name; give it as text"):
        raise InputError(f"{name}: {checks.brief(value)} is not a name")
    return value


def column_number(letters: str) -> int:
    """0 for A, 26 for AA."""
    return sum((ord(c) - 64) * 26**place for place, c in enumerate(reversed(letters.upper()))) - 1


def column_letters(number: int) -> str:
    return (column_letters(number // 26 - 1) if number >= 26 else "") + chr(65 + number % 26)


def _cell_range(text: str) -> CellRange:
    corner = r"([A-Z]{0,3})([0-9]{0,9})"
    if match := re.fullmatch(f"{corner}:{corner}", text.upper().replace("$", "").strip()):
        left, top, right, bottom = match.groups()
        lines = range(int(top or 1), int(bottom or 2**40) + 1)
        columns = slice(column_number(left or "A"), column_number(right or "ZZZZ") + 1)
        if lines and columns.start < columns.stop and any(match.groups()):
            return CellRange(text, lines, columns)
    raise InputError(
        f"range: {checks.brief(text)} is not a range of cells; "
        'give its top left and bottom right, like "B3:F20", or its lines, like "3:20"'
    )


def lines_text(lines: Iterable[int]) -> str:
    """Such as "line 3" or "lines 1 to 4, 9"."""
    runs: list[list[int]] = []
    for line in sorted(set(lines)):
        if runs and runs[-1][1] == line - 1:
            runs[-1][1] = line
        else:
            runs.append([line, line])
    parts = [str(first) if first == last else f"{first} to {last}" for first, last in runs]
    return f"line{'s' * (len(runs) > 1 or runs[0][0] != runs[0][1])} {some(parts)}"


@dataclass
class Source:
    """A file or a sheet that is being read, and what is to be said of it."""

    label: str
    options: Options
    # Empty for a workbook.
    delimiter: str
    hidden_lines: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    # The sheet is one that ``--workbook`` wrote, so its headers are our own.
    is_work_list: bool = False
    remarks: dict[str, None] = field(default_factory=dict)

    def note(self, text: str) -> None:
        self.remarks[f"{self.label}: {text}"] = None

    def unmatched(self, option: str, reason: str) -> InputError:
        return InputError(
            f"{self.label}: the option {option} matches nothing, since {reason}; "
            "correct it, or leave it out"
        )
