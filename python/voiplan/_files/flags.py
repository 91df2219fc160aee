"""The flags with which each ``voiplan fit`` command reads its table."""

import functools
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from voiplan._base.errors import InputError
from voiplan._base.units import Units, using
from voiplan._files.sections import TableFile

T = TypeVar("T")
Noise = Annotated[float, typer.Option(help="The sd of a reading's error.")]
# For each option of a table: whether its flag may be repeated, what it takes, and its help.
FLAGS = {
    "columns": (True, "NAME=YOURS", "Your own header for a column."),
    "sheet": (False, "NAME", "The sheet of a workbook."),
    "range": (False, "B3:F20", "The cells to read."),
    "skip": (True, "LINE", "A line to leave out."),
    "filter": (True, "NAME=VALUE", "The rows to keep. Also NAME!=VALUE, NAME>=MIN, NAME<=MAX."),
    "missing": (True, "CODE", "What stands in a cell that was not read."),
    "fill_down": (True, "NAME", "A column in which an empty cell repeats the one above."),
    "units": (True, "NAME=UNIT", "The unit of a column whose header has none."),
    "level_unit": (False, "UNIT", "The unit to convert the readings to."),
    "decimal": (False, "MARK", 'The decimal mark: "." or ",".'),
    "dates": (False, "ORDER", '"day first" or "month first".'),
    "delimiter": (False, "MARK", "What parts the cells."),
    "encoding": (False, "NAME", "For text that is not UTF-8 or UTF-16."),
}
POSITION_FLAGS = {
    "length_unit": (False, "UNIT", "The unit to convert the positions to."),
    "grid": (False, "LAYOUT", '"x across" or "x down".'),
    "pitch": (False, "X[,Y]", "The spacing of a grid that has labels such as A, B, C, or none."),
    "origin": (False, "X[,Y]", "The position of line A or 1 of such a grid."),
    "diameter": (False, "LENGTH", "That of a shell, for clock positions or angles."),
    "bin": (False, "BY", "min, median, mean or max: what stands for the readings in each bin."),
    "bin_size": (False, "X[,Y]", "The size of those bins."),
}


def _flag(option: str) -> str:
    return "--column" if option == "columns" else f"--{option.replace('_', '-')}"


def with_table_flags(*, positions: bool = False) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """For a command whose first argument is a table's path. It gains the flags of that table, and
    is given them as its keyword argument `source`. With `positions`, those of grids and bins
    too."""
    flags = FLAGS | (POSITION_FLAGS if positions else {})

    def decorate(command: Callable[..., T]) -> Callable[..., T]:
        own = [p for p in inspect.signature(command).parameters.values() if p.name != "source"]

        @functools.wraps(command)
        def flagged(**arguments: Any) -> T:
            given = {option: arguments.pop(option, None) for option in flags}
            length, level = given.pop("length_unit", None), given.pop("level_unit")
            source = _table_file(arguments[own[0].name], given)
            with using(Units(length=length, level=level)):
                return command(**arguments, source=source)

        added = [
            inspect.Parameter(
                option,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[
                    list[str] | None if repeats else str | None,
                    typer.Option(_flag(option), metavar=takes, help=text),
                ],
            )
            for option, (repeats, takes, text) in flags.items()
        ]
        vars(flagged)["__signature__"] = inspect.Signature([*own, *added])
        return flagged

    return decorate


def _table_file(path: Path, given: dict[str, Any]) -> TableFile:
    options = {
        name: _parsed(name, value) for name, value in given.items() if value not in (None, [])
    }
    # The reader checks the options, and names what is wrong with them.
    return TableFile.model_construct(path=path.name, **options)


def _parsed(option: str, given: Any) -> Any:
    if option in ("columns", "units"):
        if odd := [pair for pair in given if "=" not in pair]:
            like = "value=Wall" if option == "columns" else "x=mm"
            raise InputError(
                f"{_flag(option)}: {odd[0]!r} is not like {like}; give our name, then =, then yours"
            )
        return dict(pair.split("=", 1) for pair in given)
    if option == "filter":
        return _conditions(given)
    if option in ("skip", "pitch", "origin", "bin_size", "diameter"):
        text = ",".join(given) if option == "skip" else given
        try:
            return float(text) if option == "diameter" else list(map(float, text.split(",")))
        except ValueError:
            raise InputError(f"{_flag(option)}: {text!r} is not a number") from None
    return given


def _conditions(given: list[str]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for text in given:
        if not (match := re.fullmatch(r"(.+?)\s*([!<>]?=)\s*(.*)", text)):
            raise InputError(f"--filter: {text!r} is not like course=2, course!=2, x>=0 or x<=500")
        name, sign, value = match.groups()
        entry = found.setdefault(name, [] if sign == "=" else {})
        if isinstance(entry, list) != (sign == "="):
            raise InputError(f"--filter: for {name!r}, give either values with = or limits")
        if sign in ("=", "!="):
            (entry if sign == "=" else entry.setdefault("not", [])).append(value)
        else:
            entry["min" if sign == ">=" else "max"] = value
    return found


def as_flags(message: str) -> str:
    """A remedy names its option as a study spells it. For ``voiplan fit`` it becomes the flag."""

    def keyed(match: re.Match[str]) -> str:
        name = match[2] if " " not in match[2] else f'"{match[2]}"'
        return f"{_flag(match[1])} {name}={match[3]}"

    message = re.sub(r'\b(columns|units) = \{ (.{1,80}?) = (".*?") \}', keyed, message)
    message = re.sub(
        r"\bskip = \[([\d, ]+)\]", lambda m: f"--skip {m[1].replace(' ', '')}", message
    )
    options = "|".join(FLAGS | POSITION_FLAGS)
    message = re.sub(rf'\b({options}) = (?=["\d-])', lambda m: f"{_flag(m[1])} ", message)
    return re.sub(rf"\bthe option ({options})\b", lambda m: _flag(m[1]), message)
