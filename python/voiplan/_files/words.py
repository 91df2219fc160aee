"""The words that stand in a sheet where a number was expected."""

import re
from collections.abc import Collection

NOT_READ = re.compile(
    r"[-\u2010-\u2015\u2212_.?*/ ]*|x+|#?n[./ ]?[adrm]\.?|nan|null|none|missing|blank|skipped"
    r"|no (access|data|reading|echo|signal|value|back ?wall( echo)?|couplant|coupling)"
    r"|not (read|measured|taken|accessible|available|inspected|tested|recorded|applicable)"
    r"|in?accessible|unreadable|obstruct(ed|ion)|obst?|los|k\.? ?a\.?|n\.? ?[bv]\.?"
    r"|nicht (gemessen|zug\u00e4nglich|messbar)|kein zugang|non mesur\u00e9|sin (datos|acceso)"
)
FORMULA_ERROR = re.compile(r"#(div/0!|value!|ref!|name\?|num!|null!|wert!|nv|bezug!)", re.I)
BOUND = re.compile(r"(<=?|>=?|[\u2264\u2265]|(less|more) than|below|above|under|over) ?\W?\d", re.I)
STATISTICS = {
    word: statistic
    for statistic, words in {
        "sum": "total totals subtotal sum summe gesamt somme suma totale totaal \u03c3",
        "mean": "mean average avg ave mittelwert mittel durchschnitt moyenne promedio \u00f8",
        "median": "median",
        "min": "min minimum lowest",
        "max": "max maximum highest",
        "sd": "sd std stdev stddev deviation",
        "count": "count",
    }.items()
    for word in words.split()
}
_FILLERS = (
    "grand sub overall all of the previous last row column col standard dev "
    "thickness wall reading readings value values measured cost costs price mm in"
)
FILLERS = set(_FILLERS.split())
# What a footer's lines start with.
FOOTER = re.compile(
    r"[#*]|.*:|(notes?|remarks?|comments?|source|inspect(or|ed)|operator|technician|date|signed"
    r"|signature|checked|approved|reviewed|prepared|printed|generated|exported|page|end of)\b",
    re.I,
)


_ANY_STATISTIC = re.compile("|".join(STATISTICS))


def is_not_read(cell: str) -> bool:
    return bool(NOT_READ.fullmatch(cell[:100].casefold()) or FORMULA_ERROR.fullmatch(cell))


def statistic(cell: str, *, is_whole: bool = True) -> str | None:
    """What a label such as "Previous min" or "Total:" names. Unless it must be the whole label,
    "Total north" counts too."""
    words = re.findall(r"[^\W\d_]+|\d+", cell[:60].casefold())
    named = [STATISTICS[word] for word in words if word in STATISTICS]
    if not named:
        return None
    if all(word in STATISTICS or word in FILLERS for word in words):
        return named[-1]
    return "sum" if not is_whole and "sum" in named else None


def summary_labels(cells: Collection[str]) -> set[str]:
    if not _ANY_STATISTIC.search("\n".join(cells).casefold()):
        return set()
    return {cell for cell in cells if statistic(cell, is_whole=False)}
