"""Turning arguments into checked values. Arrays come back as read-only copies in C order."""

import difflib
import math
import operator
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from voiplan._base.errors import InputError, LimitError
from voiplan._base.text import some

Floats = NDArray[np.float64]
Indices = NDArray[np.uintp]
Mask = NDArray[np.bool_]
T = TypeVar("T")
A = TypeVar("A", bound=NDArray[Any])

# Past this, squares and sums could overflow.
LARGEST = 1e100
MOST_NUMBERS = 250_000_000


@dataclass(frozen=True)
class Range:
    """The values that an argument may take, and how to say so."""

    low: float
    high: float
    demand: str

    def holds(self, values: Floats) -> Mask:
        return (values >= self.low) & (values <= self.high)

    def complaint(self, value: float) -> str:
        if not abs(value) <= LARGEST and self.high <= LARGEST:
            return (
                f"{value} cannot be used; it must be a finite number, of size at most {LARGEST:g}"
            )
        return f"{value:.12g} is out of range; it must be {self.demand}"


FINITE = Range(-LARGEST, LARGEST, "a finite number")
NON_NEGATIVE = Range(0.0, LARGEST, "zero or more")
POSITIVE = Range(1 / LARGEST, LARGEST, "above zero")
UNBOUNDED = Range(0.0, math.inf, "zero or more")
FRACTION = Range(0.0, 1.0, "from 0 to 1")
CORRELATION = Range(-1.0, 1.0, "from -1 to 1")


def frozen(values: A) -> A:
    values.flags.writeable = False
    return values


def brief(value: object) -> str:
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 60 else text[:57] + "..."


def _check_size(name: str, value: object) -> None:
    size = (
        value.size
        if isinstance(value, np.ndarray)
        else len(value[: MOST_NUMBERS + 1])
        if isinstance(value, range)
        else 0
    )
    if size > MOST_NUMBERS:
        raise LimitError(f"{name}: it is past the limit of {MOST_NUMBERS:,} numbers; give fewer")


def floats(name: str, value: object) -> Floats:
    """Any numbers, NaN included, as a new array."""
    _check_size(name, value)
    try:
        given = np.asarray(value)
        if given.dtype.kind in "biufO" and value is not None:
            values = given.astype(np.float64, order="C")
            if isinstance(value, np.ma.MaskedArray):
                values[np.ma.getmaskarray(value)] = np.nan
            return values
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name}: {brief(value)} is not a number or a rectangular array of numbers")


def array(name: str, value: object, within: Range = FINITE) -> Floats:
    values = floats(name, value)
    good = within.holds(values)
    if not good.all():
        entry = np.unravel_index(np.argmin(good), values.shape)
        place = f"{name}[{', '.join(map(str, entry))}]" if entry else name
        raise InputError(f"{place}: {within.complaint(float(values[entry]))}")
    return frozen(values)


def number(name: str, value: object, within: Range = FINITE) -> float:
    values = array(name, value, within)
    if values.ndim:
        raise InputError(f"{name}: expected one number, not an array of shape {values.shape}")
    return float(values)


def optional_number(name: str, value: object, within: Range = FINITE) -> float | None:
    return None if value is None else number(name, value, within)


def each(name: str, value: object, count: int, noun: str, within: Range = FINITE) -> Floats:
    """One number for all, or one for each of `count` things."""
    values = array(name, value, within)
    if values.ndim == 0:
        return frozen(np.full(count, values))
    if values.shape != (count,):
        raise InputError(
            f"{name}: its shape is {values.shape}; "
            f"give one number, or one for each of the {count} {noun}"
        )
    return values


def integer(name: str, value: Any, low: int = 0, high: int = 2**63 - 1) -> int:
    try:
        is_whole_float = isinstance(value, float | np.floating) and float(value).is_integer()
        whole = int(value) if is_whole_float else operator.index(value)
    except TypeError:
        whole = None
    if whole is None or isinstance(value, bool):
        raise InputError(f"{name}: {brief(value)} is not a whole number")
    if not low <= whole <= high:
        demand = f"{low} or more" if whole < low and high >= 2**63 - 1 else f"from {low} to {high}"
        raise InputError(f"{name}: {whole} is out of range; it must be {demand}")
    return whole


def seed(value: Any) -> int:
    return integer("seed", value, 0, 2**64 - 1)


def suggestion(word: object, known: Iterable[object]) -> str:
    """What to write in place of an unknown word."""
    by_text = {str(name).casefold(): name for name in known}
    close = difflib.get_close_matches(str(word).casefold()[:200], by_text, n=1)
    if close:
        return f"did you mean {by_text[close[0]]!r}?"
    shown = [repr(name) for name in list(by_text.values())[:8]]
    return (
        f"use one of {', '.join(shown)}{', ...' * (len(by_text) > 8)}"
        if shown
        else "there are none"
    )


def lookup(name: str, key: object, table: Mapping[Any, T]) -> T:
    try:
        return table[key]
    except (KeyError, TypeError):
        raise InputError(f"{name}: {brief(key)} is not known; {suggestion(key, table)}") from None


def one_of(name: str, word: object, words: Iterable[str]) -> str:
    return lookup(name, word, {known: known for known in words})


def instance(name: str, value: object, kind: type[T], wanted: str) -> T:
    if not isinstance(value, kind):
        raise InputError(f"{name}: {brief(value)} is not {wanted}")
    return value


def listed(name: str, values: Any) -> list[Any]:
    """The members of a collection. A string is not one, though it can be iterated."""
    _check_size(name, values)
    if not isinstance(values, str | bytes):
        try:
            return list(values)
        except TypeError:
            pass
    raise InputError(
        f"{name}: {brief(values)} is not a list; for one entry write [{brief(values)}]"
    )


def path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise InputError(f"{name}: {brief(value)} is not a path")
    return Path(value)


def names(name: str, values: Any) -> tuple[str, ...]:
    """One or more different names."""
    found: dict[str, None] = {}
    for value in listed(name, values):
        if instance(name, value, str, "a name; write it as text") in found:
            raise InputError(f"{name}: {brief(value)} stands twice; give each its own name")
        found[str(value)] = None
    if not found:
        raise InputError(f"{name}: it is empty; give one name or more")
    return tuple(found)


def labels(name: str, given: Any, prefix: str, count: int, owners: str) -> tuple[str, ...]:
    """A name for each of ``count`` columns; by default its number, after the prefix."""
    found = (
        tuple(f"{prefix}{number + 1}" for number in range(count))
        if given is None
        else names(name, given)
    )
    if len(found) != count:
        raise InputError(
            f"{name}: there are {len(found)} names, but the {owners} have {count}; "
            "give one for each"
        )
    return found


def by_name(name: str, table: Any, entry: str) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"{name}: {brief(table)} is not a dict with {entry} for each name")
    return dict(zip(names(name, table), table.values(), strict=True))


def each_by_name(
    name: str, value: Any, places: Mapping[str, int], within: Range, default: float | None = None
) -> Floats:
    """One number for all, or a dict with one for each name. A name may be missing only if there
    is a default."""
    if not isinstance(value, Mapping):
        if floats(name, value).ndim:
            raise InputError(f"{name}: give one number, or a dict with a number for each name")
        return each(name, value, len(places), "names", within)
    values = np.full(len(places), np.nan if default is None else default)
    for key, entry in value.items():
        is_plain = type(entry) is float and within.low <= entry <= within.high
        values[lookup(name, key, places)] = (
            entry if is_plain else number(f"{name}[{key!r}]", entry, within)
        )
    if missing := [key for key, place in places.items() if math.isnan(values[place])]:
        raise InputError(
            f"{name}: it has no number for {some(map(repr, missing))}; add one for each"
        )
    return frozen(values)
