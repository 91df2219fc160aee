"""Numbers as people write them: either decimal mark, grouped thousands, a Unicode minus."""

import re
from collections.abc import Iterable

import numpy as np

from voiplan._base.checks import Floats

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


class Stored(str):
    """A cell that a workbook holds as a number, so that no decimal mark applies to it."""


def typed(cells: Iterable[str]) -> list[str]:
    return [cell for cell in cells if not isinstance(cell, Stored)]


def parse_plain(cells: list[str], mark: str) -> Floats | None:
    """A whole column at once, if it holds only digits, signs, exponents and its mark."""
    if re.search(rf"[^0-9eE+\-{mark}]", "".join(cells)):
        return None
    try:
        return np.array([float(cell.replace(",", ".")) for cell in cells])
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


def is_ambiguous(text: str) -> bool:
    """Whether the text is a different number under each decimal mark, like 1,234."""
    if text[-4:-3] not in (".", ","):
        return False
    dot, comma = parse(text, "."), parse(text, ",")
    return dot is not None and comma is not None and dot != comma


def evident_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can have only one."""
    for text in texts:
        if "." in text or "," in text:
            marks = [mark for mark in ".," if parse(text, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None
