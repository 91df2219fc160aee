"""A study's inputs in words, with their units."""

import datetime
import itertools
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from voiplan._base.brief import INPUTS, Input
from voiplan._base.text import some
from voiplan._base.units import Quantity, with_unit
from voiplan._files.sections import Section, Study, TableFile

MOST_ENTRIES, MOST_CHARACTERS = 40, 600


class Stated(NamedTuple):
    meaning: str
    value: str
    key: str


def stated(study: Study, own: Mapping[str, Input]) -> list[Stated]:
    """What the study's sections say, and the defaults that matter."""
    known = {**own, **{key: each for key, each in INPUTS.items() if key not in own}}
    names = [name for name in type(study).model_fields if name not in Study.model_fields]
    return [row for name in names for row in _rows([name], study, known)]


def seeds(section: Section, path: str = "") -> Iterator[str]:
    for name, value in section:
        if isinstance(value, Section):
            yield from seeds(value, f"{path}{name}.")
        elif name == "seed":
            yield f"{path}{name} = {value}"


def _look_up(path: list[str], known: Mapping[str, Input]) -> Input | None:
    key = ".".join(path)
    return next((each for pattern, each in known.items() if fnmatchcase(key, pattern)), None)


def _rows(path: list[str], holder: Section, known: Mapping[str, Input]) -> Iterator[Stated]:
    name, described = path[-1], _look_up(path, known)
    value, is_written = getattr(holder, name), name in holder.model_fields_set
    if _has_rows(value) and not (described and described.meaning):
        for inner in type(value).model_fields:
            yield from _rows([*path, inner], value, known)
    elif value is not None and (is_written or (described and described.shows_default)):
        meaning = (described and described.meaning) or " ".join(path[1:] or path).replace("_", " ")
        meaning = meaning[:1].upper() + meaning[1:]
        entries = _named_sections(value)
        for label, entry in itertools.islice(entries.items(), MOST_ENTRIES):
            yield Stated(f"{meaning}: {label}", _short(entry, path, known), ".".join(path))
        if len(entries) > MOST_ENTRIES:
            yield Stated(meaning, f"and {len(entries) - MOST_ENTRIES:,} more", ".".join(path))
        if not entries and (text := _short(value, path, known)):
            yield Stated(meaning, text + " (by default)" * (not is_written), ".".join(path))


def _has_rows(value: Any) -> bool:
    return isinstance(value, Section) and not isinstance(value, TableFile)


def _named_sections(value: Any) -> dict[Any, Section]:
    """The members of a list or a table of sections, each of which gets a row."""
    entries = dict(enumerate(value, 1)) if isinstance(value, list) else value
    return entries if isinstance(entries, dict) and all(map(_has_rows, entries.values())) else {}


def _short(value: Any, path: list[str], known: Mapping[str, Input]) -> str:
    text = _words(value, path, known)
    return text if len(text) <= MOST_CHARACTERS else f"{text[:MOST_CHARACTERS]} ..."


def _words(value: Any, path: list[str], known: Mapping[str, Input]) -> str:
    def member(entry: Any, path: list[str]) -> str:
        text = _words(entry, path, known)
        is_compound = _has_rows(entry) or isinstance(entry, list | dict)
        return f"({text})" if is_compound else text

    if isinstance(value, Section):
        parts = [
            f"{name.replace('_', ' ')} "
            + (
                member(entry, [*path, name])
                if _has_rows(entry)
                else _words(entry, [*path, name], known)
            )
            for name, entry in value
            if name in value.model_fields_set and name != "path"
        ]
        return "; ".join([value.path, *parts] if isinstance(value, TableFile) else parts)
    if isinstance(value, dict):
        return some((f"{key}: {member(entry, path)}" for key, entry in value.items()), MOST_ENTRIES)
    if isinstance(value, list):
        return some((member(entry, path) for entry in value), MOST_ENTRIES)
    described = _look_up(path, known)
    return _scalar(value, described.quantity if described else None)


def _scalar(value: Any, quantity: Quantity | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        figure = f"{value:,.12g}" if quantity == "money" or abs(value) >= 1e4 else f"{value:.12g}"
        return with_unit(figure, quantity) if quantity else figure
    if isinstance(value, datetime.date):
        return value.isoformat()
    is_column = quantity in ("money", "level") and isinstance(value, str)
    return f'from the column "{value}"' if is_column else str(value)
