"""A column by its name, and the unit in its header."""

import re
from collections.abc import Iterable, Iterator, Sequence

from voiplan._base.text import some
from voiplan._files import units

_UNIT = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]", re.DOTALL)
_INNER_UNIT = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]](.*)", re.DOTALL)
_SUFFIX = re.compile(r"(.*?[^\s_,/])(?:\s+in\s+|[\s_,/]+|(?=[%\u00b0]))([^\s_,/]+)", re.DOTALL)
# Stands between the two rows of a header.
OVER = " > "


def _with_id(*names: str) -> tuple[str, ...]:
    ends = ("", " id", " no", " number", " name", " tag", " #")
    return tuple(name + end for name in names for end in ends)


# What a column may be called instead, if none has its own name.
SYNONYMS = {
    "value": ("thickness", "reading"),
    "time": ("age", "date", "inspection date", "reading date", "measurement date", "survey date"),
    "level": ("reading",),
    "thickness": ("reading", "thickness reading", "ut reading", "measured thickness"),
    "location": _with_id("tml", "cml", "location", "point", "measurement point"),
    "component": _with_id("component"),
    "equipment": _with_id("equipment", "asset"),
    "circuit": _with_id("circuit", "corrosion loop"),
    "nominal": ("nominal thickness", "nominal wall", "original thickness", "t nom", "tnom"),
    "minimum": (
        *("minimum thickness", "min thickness", "min. thickness", "t min", "t-min", "tmin"),
        *("required thickness", "minimum required thickness", "retirement thickness"),
    ),
    "installed": ("install date", "installation date", "date installed", "in service date"),
}
# And if none has those either.
_THICKNESS = ("wall thickness", "measured thickness", "actual thickness", "remaining thickness")
LONG_FORMS = {
    "value": _THICKNESS,
    "thickness": _THICKNESS,
    "level": ("thickness", "wear", "capacity", *_THICKNESS),
    "time": ("year", "inspection year", "hours", "running hours", "operating hours", "cycles"),
} | {
    axis: tuple(
        form
        for word in ("position", "pos", "coordinate", "coord")
        for form in (f"{axis} {word}", f"{axis}-{word}", f"{word} {axis}")
    )
    for axis in "xyz"
}


def fold(name: str) -> str:
    """A column's name without its case and its way of spacing."""
    return " ".join(name.casefold().replace("_", " ").split())


def split_unit(header: str) -> tuple[str, str | None]:
    """``Thickness (mm)`` as a name and whatever is in its brackets."""
    match = _UNIT.fullmatch(header) if len(header) < 300 else None
    return (match[1], match[2].strip()) if match else (header, None)


def name_and_unit(header: str) -> tuple[str, str | None]:
    """As `split_unit`, but a known unit may also stand as in ``x_mm``, ``failure %``,
    ``Wall (mm, UT)`` or ``Wall (mm) 2021``."""
    name, unit = split_unit(header)
    if units.known(unit) or len(header) >= 300:
        return name, unit
    if inner := _INNER_UNIT.fullmatch(header):
        for part in re.split("[,;]", inner[2]):
            if units.known(part.strip()) and (inner[1] + inner[3]).strip():
                return f"{inner[1].strip()} {inner[3].strip()}".strip(), part.strip()
    suffix = _SUFFIX.fullmatch(name)
    if suffix and units.known(suffix[2]) and suffix[2].casefold() not in units.DOUBTFUL:
        return suffix[1], suffix[2]
    return name, unit


def _names(cell: str) -> set[str]:
    """All that a header may be called, short of a synonym."""
    forms = {cell, name_and_unit(cell)[0]}
    if OVER in cell:
        forms |= {part for form in forms for part in (*form.split(OVER), form.replace(OVER, " "))}
    return {fold(form).rstrip(":.") for form in forms}


def _candidates(header: Sequence[str], name: str) -> Iterator[list[int]]:
    words = [
        (i, cell) for i, cell in enumerate(header) if cell.strip("0123456789.,-") or cell == name
    ]
    own = fold(name)
    yield [i for i, cell in words if own in (fold(cell), fold(split_unit(cell)[0]))]
    forms = [(i, _names(cell)) for i, cell in words]
    for wanted in ([own], SYNONYMS.get(name, ()), LONG_FORMS.get(name, ())):
        yield [i for i, names in forms if not names.isdisjoint(wanted)]


def matches(header: Sequence[str], name: str) -> list[int]:
    """The columns that go by a name: as it is written, or else in any case and with any unit."""
    exact = [i for i, cell in enumerate(header) if cell == name]
    loose = next(filter(None, _candidates(header, name)), [])
    return (
        exact
        if len(exact) == 1 and all(split_unit(header[i])[1] == split_unit(name)[1] for i in loose)
        else loose
    )


def quoted(headers: Iterable[str], most: int = 8) -> str:
    return some((f'"{" ".join(header.split())[:60]}"' for header in headers), most)


def no_column(place: str, name: str, own: str, names: Iterable[str]) -> str:
    return (
        f"{place}: there is no column {own!r} among {some(repr(cell[:40]) for cell in names)}; "
        f'rename one, or name yours with columns = {{ {name} = "..." }}'
    )
