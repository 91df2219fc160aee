"""The study file for where and when to measure."""

import datetime
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from voiplan._base import checks
from voiplan._base.caveats import warn
from voiplan._base.errors import InputError
from voiplan._base.job import Progress
from voiplan._base.question import Extra, Outcome
from voiplan._base.text import counted
from voiplan._base.units import Units
from voiplan._corrosion.answers import CodeFigures, Replacements
from voiplan._corrosion.fit import CorrosionFit
from voiplan._corrosion.problem import SurveyProblem
from voiplan._corrosion.records import Records
from voiplan._corrosion.times import DAYS
from voiplan._files.options import several
from voiplan._files.sections import (
    Count,
    Folder,
    NonNegative,
    PlanSection,
    Positive,
    Section,
    Study,
    TableSource,
)

# An opportunity that ended so few days before the last reading may well be still open.
SAME_SHUTDOWN = 45


def _quoted_date(value: Any) -> Any:
    if isinstance(value, str):
        try:
            return datetime.date.fromisoformat(value)
        except ValueError:
            raise ValueError(f"{value!r} is not a date; write it like 2027-04-01") from None
    return value.date() if isinstance(value, datetime.datetime) else value


Moment = Annotated[datetime.date | float, BeforeValidator(_quoted_date)]
# A number, the name of a column, or a number for each name.
Cost = NonNegative | str | dict[str, NonNegative]


class WallSection(Section):
    readings: TableSource | Annotated[list[TableSource], Field(min_length=1)]
    noise: NonNegative | None = None
    nominal: Positive | None = None
    installed: Moment | None = None
    replaced: dict[str, Moment | list[Moment]] | None = None
    seed: Count = 0

    def fit(self, folder: Folder) -> tuple[CorrosionFit, Records]:
        records = Records.read(folder, several(self.readings))
        replaced = {name: several(moments) for name, moments in (self.replaced or {}).items()}
        options = self.arguments("noise", "nominal", "installed", "seed")
        return records.fit(**options, replaced=replaced), records


class SurveySection(Section):
    minimum: float | str | dict[str, float] | None = None
    failure_cost: Cost
    replacement_cost: Cost
    dates: list[Moment]
    horizon: Moment
    components: str | None = None
    now: Moment | None = None
    discount_rate: NonNegative = 0.0
    noise: Cost | None = None
    sensor_cost: Cost = 0.0
    survey_cost: NonNegative = 0.0
    access: str | dict[str, str] | None = None
    access_cost: Cost = 0.0
    allowed: list[str | int] | None = None
    survey_dates: list[Moment] | None = None
    interval_cap: Positive | None = None
    binding: bool = False
    seed: Count = 0


@dataclass(frozen=True)
class Solved:
    """A problem, with the table that names its locations."""

    problem: SurveyProblem
    records: Records


class WhereAndWhenStudy(Study):
    question: Literal["where and when"]
    wall: WallSection
    problem: SurveySection
    plan: PlanSection = Field(default_factory=PlanSection)

    def units(self) -> Units:
        stated = super().units()
        is_dated = isinstance(self.problem.horizon, datetime.date)
        return stated._replace(time=stated.time or "years") if is_dated else stated

    def plan_arguments(self) -> dict[str, Any]:
        """A table's names are text, even those that look like numbers."""
        return self.plan.arguments() | {"given": list(map(str, self.plan.given))}

    def build(self, folder: Folder) -> SurveyProblem:
        return self._build(folder).problem

    def _build(self, folder: Folder) -> Solved:
        with folder.section("wall"):
            wall, records = self.wall.fit(folder)
        with folder.section("problem"):
            problem = SurveyProblem(wall, **_arguments(self.problem, records))
        self._warn_of_a_date_just_missed(wall)
        return Solved(problem, records)

    def _warn_of_a_date_just_missed(self, wall: CorrosionFit) -> None:
        clock = wall._clock
        if not clock.is_dated or self.problem.now is not None:
            return
        days = np.round((wall.time - clock.times("dates", self.problem.dates)) * DAYS)
        if 0 < (gap := days[days >= 0].min(initial=np.inf)) <= SAME_SHUTDOWN:
            warn(
                f"one of the dates lies {counted(int(gap), 'day')} before the last reading, and so "
                f"has passed; if you can still replace then, add {clock.text(wall.time)} to dates"
            )

    def solve(self, folder: Folder, progress: Progress | None) -> Outcome:
        solved = self._build(folder)
        with folder.section("plan"):
            plan = solved.problem.plan(**self.plan_arguments(), progress=progress)
        assert isinstance(plan._wall, CorrosionFit)
        extras = {
            "replacements": Extra("What to replace, and when", Replacements.of(plan)),
            "conventional": Extra("The conventional figures", CodeFigures.of(plan), False),
            "fit": Extra("The fit to the readings", plan._wall),
        }
        return Outcome(solved, plan, extras, {"cells": plan._every_location})


def _arguments(section: SurveySection, records: Records) -> dict[str, Any]:
    """Those of `SurveyProblem`, with each column that is named in place of its name."""
    found = section.arguments()
    found["components"] = records.components
    if section.components is not None:
        found["components"] = _filled(records, section.components)
    found["minimum"] = _minimum(section.minimum, records)
    if isinstance(section.access, str) or (section.access is None and "access_cost" in found):
        found["access"] = records.texts(section.access or "access")
    for key, quantity in (("noise", "level"), ("sensor_cost", "cost")):
        if isinstance(found.get(key), str):
            found[key] = records.complete(found[key], quantity, checks.NON_NEGATIVE)
    components = found["components"] or ["wall"] * len(records.names)
    for key in ("failure_cost", "replacement_cost"):
        if isinstance(found[key], str):
            found[key] = _by_label(records, found[key], components)
    if isinstance(section.access_cost, str):
        access = found["access"]
        labels = list(map(access.get, records.names)) if isinstance(access, dict) else access
        found["access_cost"] = _by_label(records, section.access_cost, labels)
    if section.allowed is not None:
        found["allowed"] = list(map(str, section.allowed))
    return found


def _filled(records: Records, column: str) -> list[str | None]:
    labels = records.texts(column)
    if None in labels:
        row = int(np.argmax(records.location == labels.index(None)))
        raise InputError(f"{records.place([row], column)}: the cell is empty; fill it in")
    return labels


def _minimum(given: float | str | dict[str, float] | None, records: Records) -> Any:
    """A table by name gives those of some components or locations, in place of their cells."""
    if isinstance(given, float):
        return given
    column = given if isinstance(given, str) else "minimum"
    if not isinstance(given, dict):
        remedy = ", or give it under [problem], as in minimum = { NAME = 6.5 }"
        return records.complete(column, "level", checks.NON_NEGATIVE, remedy)
    found = np.full(len(records.names), np.nan)
    if any(column in table for table in records.tables):
        found = records.latest(column, "level", checks.NON_NEGATIVE)
    names, components = np.array(records.names), np.array(records.components or records.names)
    known = dict.fromkeys([*records.names, *components.tolist()])
    for labels in (components, names):
        for name, value in given.items():
            checks.lookup("minimum", name, known)
            found[labels == name] = value
    return found


def _by_label(records: Records, column: str, labels: list[str | None]) -> dict[str, float]:
    """A cost that the rows of one component, or of one access, have in common."""
    found: dict[str, float] = {}
    costs = records.latest(column, "cost", checks.NON_NEGATIVE).tolist()
    for location, (label, cost) in enumerate(zip(labels, costs, strict=True)):
        if label is not None and cost == cost and found.setdefault(label, cost) != cost:
            row = int(np.argmax(records.location == location))
            raise InputError(
                f"{records.place([row], column)}: {label} has both {found[label]:g} and {cost:g}; "
                "it is paid once, so give one cost"
            )
    return found
