"""An ensemble from the tables that a solver exports."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats, warn
from voiplan._base.errors import InputError
from voiplan._base.text import some
from voiplan._ensemble.ensemble import Ensemble
from voiplan._ensemble.error_tables import Layout, is_error_table, read_errors, sensors_in
from voiplan._ensemble.errors import ErrorSource
from voiplan._ensemble.instances import opened
from voiplan._ensemble.predictions import Predictions, Roles, read_predictions
from voiplan._files import workbooks
from voiplan._files.reader import read_table
from voiplan._files.table import Table

Source = str | os.PathLike[str] | Table


@keeps_caveats
def read_ensemble(
    tables: Source | Mapping[str, Source],
    errors: Iterable[ErrorSource | Source],
    *,
    sensors: Iterable[str] | None = None,
    parameters: Iterable[str] | None = None,
    weights: str | None = None,
) -> Ensemble:
    """An `Ensemble` from files, or from what `read_table` returned.

    A wide table has a row for each instance, and a column such as ``D1@LC1`` for each measurement;
    or, under one load case, a column for each sensor. A long one has the columns instance, sensor,
    load case and value. The instances keep the order in which they first appear.

    Args:
        tables: One table, or a dict with a wide one for each load case.
        errors: Each is an `ErrorSource`, or a table with a row for each sensor and the columns mean
            and sd, or low and high, or distribution and its two parameters. Every sheet of a
            workbook is a source.
        sensors: Those to take, by name or by a pattern such as ``"S*"``; by default all. Where
            every header is "Prediction", these are their names, in order.
        parameters: The columns that hold parameters, likewise; by default those headed
            "Parameter".
        weights: The column with each instance's probability.

    Returns:
        The ensemble.

    Raises:
        InputError: If a table cannot be read, or an instance lacks a prediction.
        LimitError: If there are too many predictions.

    Example:
        >>> with open("runs.csv", "w") as file:
        ...     _ = file.write("E,midspan,pier\\n200,-12.5,3.1\\n210,-11.9,2.9\\n")
        >>> with open("errors.csv", "w") as file:
        ...     _ = file.write("sensor,sd\\nmidspan,0.2\\npier,0.1\\n")
        >>> vp.read_ensemble("runs.csv", ["errors.csv"], parameters=["E"])
        Ensemble(2 instances, 2 sensors, 1 load case)
    """
    sources: dict[str | None, Source] = {}
    if isinstance(tables, Mapping):
        sources.update(checks.by_name("tables", tables, "a table").items())
    else:
        sources[None] = tables
    roles = Roles(
        None if sensors is None else checks.names("sensors", sensors),
        None if parameters is None else [str(n) for n in checks.listed("parameters", parameters)],
        None if weights is None else checks.instance("weights", weights, str, "a column's name"),
    )
    found = read_predictions({case: _predictions(each) for case, each in sources.items()}, roles)
    given = checks.listed("errors", errors)
    sheets = {place: _sheets(each) for place, each in enumerate(given) if isinstance(each, SOURCES)}
    name_sensors(found, [table for tables in sheets.values() for table in tables])
    terms = []
    for place, each in enumerate(given):
        terms += [each] * (place not in sheets)
        for table in sheets.get(place, ()):
            terms += read_errors(table, layout_of(found))
    return ensemble_of(found, terms, roles)


SOURCES = (str, os.PathLike, Table)


def _predictions(source: Source) -> Table:
    if isinstance(source, Table):
        # What an earlier call took from it is free to be taken again.
        source._used.clear()
        return source
    return opened(lambda required: read_table(source, required=required))


def _sheets(source: Source) -> list[Table]:
    if isinstance(source, Table):
        return [source]
    names = workbooks.sheet_names(checks.path("errors", source))
    return error_sheets(names, partial(_sheet, source))


def _sheet(path: str | os.PathLike[str], name: str | None) -> Table:
    return read_table(path, sheet=name)


def error_sheets(names: Sequence[str], read: Callable[[str | None], Table]) -> list[Table]:
    """The tables of errors among the sheets of a workbook, or the only one of a file."""
    if len(names) < 2:
        return [read(None)]
    tables, others = [], []
    for name in names:
        try:
            table = read(name)
        except InputError as error:
            others.append(str(error))
            continue
        if is_error_table(table):
            tables.append(table)
            # No sheet is left out without the warning below.
            remarks = table._source.remarks
            for remark in [remark for remark in remarks if "left out the sheet" in remark]:
                del remarks[remark]
        else:
            others.append(f"{table._path}: it has no column sensor")
    if not tables:
        raise InputError(others[0])
    for reason in others:
        warn(f"{reason}; so this sheet adds no error. To take only some sheets, name each")
    return tables


def name_sensors(found: Predictions, errors: Sequence[Table]) -> None:
    """Sensors whose headers are all alike take the names in the first table of their errors."""
    for table in errors:
        names = list(dict.fromkeys(sensors_in(table)))
        if not found.are_sensors_named and len(names) == len(found.sensors):
            if set(names) != set(found.sensors):
                table._note(f"its sensors {some(names)} name the predictions' columns, in order")
                found.name_sensors(names)
            return


def layout_of(found: Predictions) -> Layout:
    return Layout(found.sensors, found.load_cases, found.units)


def ensemble_of(found: Predictions, errors: Iterable[ErrorSource], roles: Roles) -> Ensemble:
    if roles.weights and found.weights is None:
        raise InputError(
            f"weights: there is no column {roles.weights!r} beside the predictions or the "
            "parameters; add it, or leave out weights"
        )
    return Ensemble(
        found.values(),
        errors,
        sensors=found.sensors,
        load_cases=found.load_cases,
        parameters=found.parameters,
        weights=found.weights,
    )
