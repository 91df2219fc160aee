"""Dates as people write them."""

import contextlib
import datetime
import re
from collections.abc import Callable

from voiplan._base import checks
from voiplan._base.errors import InputError

ORDERS = ("day first", "month first")
MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_CLOCK = re.compile(
    r"(.*?)[ ,t]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ap]m)?\s*(z|utc|[+-]\d\d:?\d\d)?"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s*")
# Spreadsheets count days from here. Only those of 1927 to 2119 are taken for dates.
EPOCH, SERIALS = datetime.datetime(1899, 12, 30), (10_000, 80_000)


def is_month(text: str) -> bool:
    """Whether a date has the form of 2017-03, 03/2017 or March 2017, and so names no day."""
    month, year = r"(\d\d?|[a-z]{3,9}\.?)", r"(19|20)\d\d"
    forms = rf"{year}[-/ ]{month}|{year}\.?\d\d|{month}[-/., ]+{year}"
    return bool(re.fullmatch(forms, text[:100].casefold()))


def _readings(text: str) -> dict[str, datetime.datetime]:
    """The moment that the text means under each order in which it can be read."""
    text, clock = text.casefold()[:100], datetime.timedelta()
    if re.fullmatch(r"\d{5}(\.\d+)?", text) and SERIALS[0] < float(text) < SERIALS[1]:
        return dict.fromkeys(ORDERS, EPOCH + datetime.timedelta(float(text)))
    if timed := _CLOCK.fullmatch(text):
        text, hour, minute, second, half, zone = timed.groups()
        if int(hour) > (12 if half else 24) or int(minute) > 59:
            return {}
        hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
        clock = datetime.timedelta(hours=hours, minutes=int(minute), seconds=int(second or 0))
        if zone and zone[0] in "+-":
            clock -= int(zone[0] + "1") * datetime.timedelta(
                hours=int(zone[1:3]), minutes=int(zone[-2:])
            )
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b| of\b", "", _WEEKDAY.sub("", text))
    parts = (
        [text[:4], text[4:6], text[6:] or "1"]
        if re.fullmatch(r"\d{8}|(19|20)\d{4}", text)
        else re.split(r"[-\u2010-\u2013/.,\s]+", text.strip(". "))
    )
    named = {
        place: number
        for place, part in enumerate(parts)
        for number, month in enumerate(MONTHS, 1)
        if len(part) > 2 and month.startswith(part)
    }
    if len(parts) == 2 and is_month(text):
        parts = [*sorted(parts, key=lambda part: not re.fullmatch(r"\d{4}", part)), "1"]
        named = dict(zip([1], named.values(), strict=False))
    if len(parts) != 3 or not all(
        part.isdecimal() and len(part) < 5 for place, part in enumerate(parts) if place not in named
    ):
        return {}
    # For each order, where the year, the month and the day stand.
    places = {"day first": (2, 1, 0), "month first": (2, 0, 1)}
    if len(parts[0]) == 4 and 0 not in named:
        places = dict.fromkeys(ORDERS, (0, 1, 2))
    elif named:
        places = dict.fromkeys(ORDERS, places["month first" if 0 in named else "day first"])
    found = {}
    for order, (year, month, day) in places.items():
        with contextlib.suppress(ValueError, OverflowError):
            century = {2: 1900 if parts[year] >= "70" else 2000, 4: 0}.get(len(parts[year]), -9999)
            found[order] = (
                datetime.datetime(
                    century + int(parts[year]),
                    named.get(month) or int(parts[month]),
                    int(parts[day]),
                )
                + clock
            )
    return found


def is_date(text: str) -> bool:
    """Whether the text is a date and could be no number, or is one like 20170304."""
    is_number = re.fullmatch(r"\d+([.,]\d*)?", text) and not re.fullmatch(r"(19|20)\d{6}", text)
    return not is_number and bool(_readings(text))


def parse_all(
    texts: list[str], order: str | None, place: Callable[[int], str]
) -> list[datetime.datetime]:
    """One order holds for all. Where none is given, a date that can have only one settles it."""
    known = {text: _readings(text) for text in set(texts)}
    readings = [known[text] for text in texts]
    order = order or next((next(iter(found)) for found in readings if len(found) == 1), None)
    for row, (text, found) in enumerate(zip(texts, readings, strict=True)):
        if not found:
            raise InputError(
                f"{place(row)}: {checks.brief(text)} is not a date; write it like 2021-03-04"
            )
        if order and order not in found:
            raise InputError(
                f"{place(row)}: {text} is not a date with the {order}; use one order throughout"
            )
        # With dots, the day comes first wherever such dates are written.
        if not order and len(set(found.values())) > 1 and not re.match(r"\d+\.", text):
            first, second = (
                f"{moment.day} {MONTHS[moment.month - 1].capitalize()}" for moment in found.values()
            )
            raise InputError(
                f"{place(row)}: {text} could be {first} or {second}; "
                'say which with dates = "day first" or dates = "month first"'
            )
    return [found[order or "day first"] for found in readings]
