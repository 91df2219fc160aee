"""Condition ratings, and a period's work list, from the tables that users bring."""

from typing import Any, NamedTuple

import numpy as np

from voiplan._base import checks
from voiplan._base.caveats import warn
from voiplan._base.errors import InputError
from voiplan._base.units import unit
from voiplan._files import units, words
from voiplan._files.sections import Folder, TableFile
from voiplan._files.table import Table
from voiplan._lifecycle.fit import RatingsFit, fit_rows
from voiplan._lifecycle.history import CODES
from voiplan._lifecycle.setting import Setting
from voiplan._lifecycle.work import FAILED

# From 1954 to 2064, as a spreadsheet counts days.
DAY_NUMBERS = (20_000, 60_000)


class Period(NamedTuple):
    """The arguments of `advance`."""

    actions: dict[str, str]
    outcomes: dict[str, Any]
    failed: list[str]


def fit_table(folder: Folder, source: TableFile, states: list[Any]) -> RatingsFit:
    table = folder.table(source, ["unit", "time", "rating"])
    scale = [each for state in states for each in (state if isinstance(state, list) else [state])]
    # On some scales "N" or "X" is a rating.
    if not any(words.is_not_read(str(each)) for each in scale):
        table._drop_unread("rating")
    is_numeric = all(str(each).isdecimal() for each in scale)
    return fit_rows(
        table.texts("unit"),
        _times(folder, table),
        table.numbers("rating") if is_numeric else table.texts("rating"),
        states,
        lambda name, rows: table._places(rows, name),
    )


def _times(folder: Folder, table: Table) -> checks.Floats:
    if not table._holds_dates("time"):
        times = folder.numbers(table, "time", "time")
        are_days = (
            not table.unit("time") and DAY_NUMBERS[0] < times.min() <= times.max() < DAY_NUMBERS[1]
        )
        if are_days and not unit("time"):
            warn(
                f"{table._places([0], 'time')}: the times look like a spreadsheet's numbers for "
                "dates, and then the fit is in days; format the column as dates, or state its unit"
            )
        # No record spans tens of thousands of weeks.
        if not are_days or (units.factor(unit("time") or "days", "days") or 0) <= 1:
            return times
    word, moments = unit("time") or "years", table.dates("time")
    if (factor := units.factor("days", word)) is None:
        raise InputError(
            f"{table._places([0], 'time')}: dates cannot be counted in {word}; "
            'give time_unit = "years", or times in place of the dates'
        )
    table._note(f"counted the time between dates in {word}")
    return np.array([factor * (each - moments[0]).total_seconds() / 86400 for each in moments])


def period_of(folder: Folder, source: TableFile, setting: Setting) -> Period:
    """From a work list that has been filled in."""
    table = folder.table(source, ["component", "action", "outcome"])
    outcomes = table._cells(table._index("outcome"))
    found = Period({}, {}, [])
    rows = zip(table._keys("component"), table.texts("action"), outcomes, strict=True)
    for row, (name, word, outcome) in enumerate(rows):
        part = checks.lookup(table._places([row], "component"), name, setting.components)
        action = checks.one_of(table._places([row], "action"), word.casefold(), CODES)
        found.actions[name], place = action, table._places([row], "outcome")
        known = {each.casefold(): each for each in part.outcomes} | {
            each: each for each in part.outcomes
        }
        if part.failure_shows and outcome.casefold() == FAILED:
            found.failed.append(name)
        elif action == "inspect" and outcome:
            text = outcome if outcome in known else outcome.casefold()
            found.outcomes[name] = checks.lookup(place, text, known)
        elif action == "inspect":
            raise InputError(
                f"{place}: the cell is empty; enter what was found, "
                'or if there was no inspection change the action to "leave"'
            )
        elif outcome:
            raise InputError(
                f"{place}: {name!r} was not inspected, so it has no outcome; "
                'empty the cell, or change the action to "inspect"'
            )
    return found
