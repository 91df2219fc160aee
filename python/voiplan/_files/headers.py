"""Finding a table's header, and its columns by name."""

import re
from collections.abc import Iterable, Mapping, Sequence

from voiplan._base.errors import InputError
from voiplan._base.text import some
from voiplan._files.delimited import Row

_UNIT = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]", re.DOTALL)
# What a column may be called instead, if none has its own name.
SYNONYMS = {
    "value": ("thickness", "reading"),
    "time": ("age", "date", "inspection date"),
    "level": ("reading",),
}


def fold(name: str) -> str:
    """A column's name without its case and its way of spacing."""
    return " ".join(name.casefold().replace("_", " ").split())


def split_unit(header: str) -> tuple[str, str | None]:
    """``Thickness (mm)`` as a name and a unit."""
    match = _UNIT.fullmatch(header) if len(header) < 300 else None
    return (match[1], match[2].strip()) if match else (header, None)


def matches(header: Sequence[str], name: str) -> list[int]:
    """The columns that go by a name: as it is written, or else in any case and with any unit."""
    folded = [(fold(cell), fold(split_unit(cell)[0])) for cell in header]
    exact = [i for i, cell in enumerate(header) if cell == name]
    loose = [i for i, forms in enumerate(folded) if fold(name) in forms]
    loose = loose or [i for i, (_, bare) in enumerate(folded) if bare in SYNONYMS.get(name, ())]
    return (
        exact
        if len(exact) == 1 and all(split_unit(header[i])[1] == split_unit(name)[1] for i in loose)
        else loose
    )


def no_column(place: str, name: str, own: str, names: Iterable[str]) -> str:
    return (
        f"{place}: there is no column {own!r} among {some(repr(cell[:40]) for cell in names)}; "
        f'rename one, or name yours with columns = {{ {name} = "..." }}'
    )


def find_header(path: str, top: list[Row], required: Mapping[str, str]) -> int:
    """The first row with all the required names; with none, the first that is as full as most."""
    filled = [sum(map(bool, cells)) for _, cells in top]
    if not required:
        usual = sorted(filled)[len(filled) // 2]
        return next(
            row
            for row, count in enumerate(filled)
            if count >= usual or (count > 1 and count == usual - 1)
        )
    missing = [
        [name for name, own in required.items() if not matches(cells, own)] for _, cells in top
    ]
    row = min(
        range(len(top)), key=lambda row: (len(missing[row]), bool(missing[row]) and -filled[row])
    )
    if missing[row]:
        name, (line, cells) = missing[row][0], top[row]
        raise InputError(
            no_column(f"{path}, line {line}", name, required[name], filter(None, cells))
        )
    return row
