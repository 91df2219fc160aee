"""A study's currency and units, for all that is written or drawn. They name; nothing is converted.

The models are free of units, so these are not passed down to them. Whoever solves or shows a study
stands in `with using(study.units())`. Outside such a block, every figure is a bare number.
"""

import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple

from voiplan._base.text import Title, amount

# A level is whatever is measured: a thickness, the depth of a crack, a potential.
Quantity = Literal["money", "length", "time", "level", "money per time", "level per time"]
PLURALS = {"seconds", "minutes", "hours", "days", "weeks", "months", "years", "cycles", "periods"}


class Units(NamedTuple):
    money: str | None = None
    length: str | None = None
    time: str | None = None
    level: str | None = None


UNSTATED = Units()
_units = ContextVar("units", default=UNSTATED)


@contextmanager
def using(units: Units) -> Iterator[None]:
    token = _units.set(units)
    try:
        yield
    finally:
        _units.reset(token)


def unit(quantity: Quantity) -> str:
    """Such as "EUR", "mm" or "EUR per year"; or "" if it is not stated."""
    if quantity.endswith(" per time"):
        above = getattr(_units.get(), quantity.removesuffix(" per time"))
        return f"{above} {per_time()}" if above else per_time() if unit("time") else ""
    return getattr(_units.get(), quantity) or ""


def _singular(word: str) -> str:
    return word.removesuffix("s") if word.rpartition(" ")[2].casefold() in PLURALS else word


def per_time() -> str:
    """Such as "per year", or else "per unit of time"."""
    return f"per {_singular(unit('time')) or 'unit of time'}"


def with_unit(figure: str, quantity: Quantity) -> str:
    """A number that is already written out, with its unit."""
    if quantity.endswith(" per time"):
        return f"{with_unit(figure, 'money' if quantity[0] == 'm' else 'level')} {per_time()}"
    word = unit(quantity)
    # "$" and "US$" stand in front, but "k$" does not.
    if word and unicodedata.category(word[-1]) == "Sc" and word == word.upper():
        return f"{'-' * figure.startswith('-')}{word}{figure.removeprefix('-')}"
    return f"{figure} {_singular(word) if figure == '1' else word}".rstrip()


def measured(value: float, quantity: Quantity) -> str:
    """Such as "16.9 mm", "69 months" or "0.61 EUR per month"."""
    return with_unit(amount(value), quantity)


def money(value: float) -> str:
    """Such as "26,413 EUR", "$26,413" or "26,413"."""
    return measured(value, "money")


def titled(name: str, quantity: Quantity) -> Title:
    """The name of an axis or a column, such as "cost (EUR)"."""
    return Title(name, unit(quantity))
