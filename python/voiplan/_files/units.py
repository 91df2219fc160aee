"""Units as people write them, and the factors between them."""

import functools
import math
import re
from typing import NamedTuple

import numpy as np

from voiplan._base.checks import Floats

DAY = 86_400.0
# For each kind, the spellings of each size.
SIZES = {
    "length": {
        1e-3: "\u03bcm um micron microns micrometre micrometer",
        0.0254: "mil mils thou",
        1.0: "mm millimetre millimeter",
        10.0: "cm centimetre centimeter",
        25.4: 'in inch inches " \u2033',
        304.8: "ft foot feet ' \u2032",
        1e3: "m metre meter",
        1e6: "km kilometre kilometer",
    },
    "time": {
        1.0: "s sec second",
        60.0: "min minute",
        3600.0: "h hr hrs hour hh:mm h:mm",
        DAY: "d day",
        7 * DAY: "wk week",
        365.25 * DAY / 12: "mo month",
        365.25 * DAY: "a y yr yrs year",
    },
    "angle": {1.0: "\u00b0 \u00ba deg degree", 180 / math.pi: "rad radian"},
    "clock": {1.0: "o'clock o\u2019clock oclock clock uhr"},
    "share": {1e-2: "% percent pct", 1e-3: "\u2030 permille", 1e-6: "ppm"},
    "potential": {1.0: "mv millivolt", 1e3: "v volt"},
    "force": {1.0: "n", 1e3: "kn"},
    "stress": {1.0: "mpa", 1e-3: "kpa", 1e3: "gpa"},
    "strain": {1.0: "\u03bc\u03b5 microstrain"},
    "cycles": {1.0: "cycle", 1e3: "kcycle kilocycle"},
}
SYMBOLS = {"\u20ac": "eur", "\u00a3": "gbp", "\u20b9": "inr", "us$": "usd", "euro": "eur"}
# These stand for any one of several currencies.
SHARED = {"$": "usd cad aud nzd sgd hkd mxn", "\u00a5": "jpy cny", "kr": "nok sek dkk"}
CODES = {*" ".join(SHARED.values()).split(), *SYMBOLS.values(), *SHARED}
CODES |= {"chf", "pln", "czk", "huf", "brl", "zar", "krw", "aed", "sar", "qar", "myr", "idr"}
MULTIPLES = {"": 1.0, "k": 1e3, "t": 1e3, "000": 1e3, "1000": 1e3, "thousand": 1e3}
MULTIPLES |= {"m": 1e6, "mio": 1e6, "million": 1e6}
# Without brackets, these are more often something else.
DOUBTFUL = {"a", "y", "min", "n", "v", "mo", "clock"}


class Unit(NamedTuple):
    # A currency is a kind of its own, since no rate of exchange is known.
    kind: str
    size: float


UNITS = {
    spelling: Unit(kind, size)
    for kind, sizes in SIZES.items()
    for size, spellings in sizes.items()
    for spelling in spellings.split()
}
for _name in [*CODES, *SYMBOLS]:
    for _word, _size in MULTIPLES.items():
        UNITS[_word + _name] = UNITS[_name + _word] = Unit(SYMBOLS.get(_name, _name), _size)


@functools.lru_cache(maxsize=1024)
def known(text: str | None) -> Unit | None:
    if not text or len(text) > 40:
        return None
    word = text.casefold().removeprefix("in ").rstrip(".")
    joined = word.replace(" ", "")
    if found := UNITS.get(joined) or (len(joined) > 3 and UNITS.get(joined.removesuffix("s"))):
        return found
    parts = [known(part.strip()) for part in re.split("/| per ", word)] if "/" in word else []
    if len(parts) == 2 and parts[0] and parts[1]:
        return Unit(f"{parts[0].kind}/{parts[1].kind}", parts[0].size / parts[1].size)
    return None


def kind(text: str | None) -> str | None:
    """Such as "length" or "money"; None for a unit that is not known."""
    unit = known(text)
    return unit and ("money" if unit.kind in CODES else unit.kind)


def factor(source: str, target: str) -> float | None:
    """What turns a number in one unit into the other, if anything does."""
    if source.casefold() == target.casefold():
        return 1.0
    first, second = known(source), known(target)
    if not first or not second:
        return None
    low, high = sorted([first.kind, second.kind], key=lambda name: name not in SHARED)
    return first.size / second.size if high in (low, *SHARED.get(low, "").split()) else None


def scaled(values: Floats, factors: Floats | float) -> Floats:
    """The products, with 1.1 m as 1100 mm and not 1100.0000000000002."""
    with np.errstate(over="ignore", invalid="ignore"):
        exact = values * factors
        short = np.round(exact, 9)
        is_close = (np.abs(short - exact) <= 5e-16 * np.abs(exact)) & (factors != 1)
    return np.where(is_close, short, exact)
