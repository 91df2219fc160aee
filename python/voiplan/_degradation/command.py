"""``voiplan fit degradation``."""

from pathlib import Path
from typing import Annotated

import typer

from voiplan._base import checks
from voiplan._base.errors import InputError
from voiplan._base.units import Units, unit, using
from voiplan._degradation.fitted import FittedProcess
from voiplan._degradation.tables import fit_degradation
from voiplan._degradation.times import DAYS
from voiplan._files.flags import with_table_flags
from voiplan._files.sections import Folder, TableFile

VARIATIONS = {"false": False, "true": True, "auto": "auto"}


@with_table_flags()
def fit(
    records: Annotated[
        Path,
        typer.Argument(
            help="A table with the columns unit, time (ages or dates) and level, "
            "or with a column for each unit."
        ),
    ],
    power: Annotated[str, typer.Option(help='The power of time, or "fit".')] = "1",
    initial: Annotated[float | None, typer.Option(help="The level of a new unit.")] = None,
    noise: Annotated[str, typer.Option(help='The sd of a reading\'s error, or "fit".')] = "0",
    resolution: Annotated[
        float, typer.Option(help="The step to which readings are rounded.")
    ] = 0.0,
    unit_variation: Annotated[
        str,
        typer.Option(help='"true" gives each unit its own rate; "auto" does if they differ.'),
    ] = "false",
    groups: Annotated[
        bool, typer.Option("--groups", help="A mean rate for each label in the column group.")
    ] = False,
    installed: Annotated[
        str | None, typer.Option(help="With dates or years: when all units were new.")
    ] = None,
    time_unit: Annotated[
        str | None,
        typer.Option(help="hours, days (the default for dates), weeks, months or years."),
    ] = None,
    *,
    source: TableFile,
) -> FittedProcess:
    """Fit a gamma process to inspection records."""
    if time_unit is not None:
        checks.one_of("time_unit", time_unit, DAYS)
    with using(Units(time=time_unit, level=unit("level"))):
        return fit_degradation(
            Folder(records),
            source,
            installed=installed,
            groups=groups,
            power=_word_or_number("--power", power, {"fit": None}),
            initial=initial,
            noise=_word_or_number("--noise", noise, {"fit": None}),
            resolution=resolution,
            unit_variation=_word_or_number("--unit-variation", unit_variation, VARIATIONS),
        )


def _word_or_number(flag: str, text: str, words: dict[str, object]) -> object:
    if text.casefold() in words:
        return words[text.casefold()]
    try:
        return float(text)
    except ValueError:
        known = " or ".join(f'"{word}"' for word in words)
        raise InputError(f"{flag}: {text!r} is not a number or {known}") from None
