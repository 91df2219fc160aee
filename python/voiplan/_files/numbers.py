"""Numbers as people write them: either decimal mark, grouped thousands, a unit beside them."""

import itertools
import re
from collections.abc import Iterable

import numpy as np

from voiplan._base.checks import Floats
from voiplan._files import units

_TIDY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
)
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}([ '{other}])(?:[0-9]{{3}}\1)*[0-9]{{3}})"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"(?:[eE][+-]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
_DIGITS = re.compile(r"[0-9.,\n-]*")
_PLAIN = {mark: re.compile(rf"[0-9eE+{mark}-]*") for mark in ".,"}
_AMBIGUOUS = re.compile("[-+\u2212\u2013]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_WITH_UNIT = re.compile(
    r"(?P<sign>[-+(]?)(?P<before>[^-+(\d.,]{0,5}?) ?(?P<digits>[-+]?[.,]?\d(?:[\d.,' ]*\d)?"
    r"(?:[eE][-+]?\d+)?)(?P<dash>[.,]--?)? ?(?P<after>[^\d)]{0,12})(?P<close>\)?)"
)
_ISO_DURATION = re.compile(r"P(?:(\d+)D)?T(\d+)H(\d+)M(\d+(?:\.\d+)?)S")
_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")


class Stored(str):
    """A cell that a workbook holds as a number, so that no decimal mark applies to it."""


class StoredPercent(Stored):
    """A fraction that a workbook shows as a percentage."""


def split(cell: str) -> tuple[str, str | None]:
    """The digits and the unit of a cell such as $2,500, 5%, 18.1 mm or 8000:30 (hours). Any other
    cell comes back as it is."""
    if isinstance(cell, StoredPercent):
        return Stored(f"{float(cell) * 100:.15g}"), "%"
    if isinstance(cell, Stored) or len(cell) > 60 or not cell.strip("0123456789.,-"):
        return (cell[:-2], None) if cell[-2:] in (".-", ",-") and len(cell) > 2 else (cell, None)
    if timed := _DURATION.fullmatch(cell) or _ISO_DURATION.fullmatch(cell):
        days, hours, minutes, seconds = (float(part or 0) for part in timed.groups())
        return Stored(repr(24 * days + hours + minutes / 60 + seconds / 3600)), "h"
    match = _WITH_UNIT.fullmatch(cell.translate(_TIDY))
    if match is None or (match["before"] and match["after"]):
        return cell, None
    unit = (match["before"] or match["after"]).strip()
    is_money, is_owed = units.kind(unit) == "money", match["sign"] == "("
    if is_owed != bool(match["close"]) or ((is_owed or match["before"]) and not is_money):
        return cell, None
    # A lone letter is more often a footnote or a multiple.
    is_unit = units.known(unit) and (len(unit) > 1 or not unit.isalpha() or unit in "mh")
    if is_unit or (match["dash"] and not unit):
        return ("-" if is_owed else match["sign"]) + match["digits"], unit or None
    return cell, None


def guess(cell: str, mark: str = ".") -> float | None:
    """The cell's number under this mark, or else the other. For telling the parts of a sheet."""
    digits = split(cell)[0]
    value = parse(digits, mark)
    return parse(digits, ".,".replace(mark, "")) if value is None else value


def is_number(cell: str) -> bool:
    return guess(cell) is not None


def typed(cells: Iterable[str]) -> list[str]:
    return [cell for cell in cells if not isinstance(cell, Stored)]


def are_plain(cells: list[str]) -> bool:
    """Whether none of the cells can have a unit."""
    text = "\n".join([*cells, ""])
    is_plain = bool(_DIGITS.fullmatch(text)) and "-\n" not in text
    return is_plain and StoredPercent not in set(map(type, cells))


def parse_plain(cells: list[str], mark: str) -> Floats | None:
    """A whole column at once, if it holds only digits, signs, exponents and its mark."""
    if not _PLAIN[mark].fullmatch("".join(cells)):
        return None
    try:
        return np.array(
            list(map(float, cells if mark == "." else (c.replace(",", ".") for c in cells)))
        )
    except ValueError:
        return None


def parse(text: str, mark: str) -> float | None:
    """The number, if the text is one with this decimal mark."""
    if isinstance(text, Stored):
        return float(text)
    if not text.isascii():
        text = text.translate(_TIDY)
    match = _FORMS[mark].fullmatch(text)
    if match is None:
        return None
    return float((text.replace(match[1], "") if match[1] else text).replace(",", "."))


def ambiguous(texts: Iterable[str]) -> list[str]:
    """Those that are a different number under each decimal mark, like 1,234."""
    return list(filter(_AMBIGUOUS.fullmatch, texts))


def evident_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can have only one."""
    for text in itertools.filterfalse(_AMBIGUOUS.fullmatch, texts):
        if "." in text or "," in text:
            marks = [mark for mark in ".," if parse(text, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None
