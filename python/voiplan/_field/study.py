"""The study file for where to measure."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from voiplan._base.errors import InputError
from voiplan._base.job import Progress
from voiplan._base.question import Extra, Outcome
from voiplan._field.kinds import SensorKind
from voiplan._field.problem import SensorProblem
from voiplan._field.repairs import repairs
from voiplan._field.study_cells import Cells, CostPerCell, FieldSection, PerCell, VariableSection
from voiplan._files.sections import Folder, NonNegative, PlanSection, Section, Study


class KindSection(Section):
    variable: Literal["field", "threshold"] = "field"
    noise: CostPerCell = 0.0
    cost: CostPerCell = 0.0
    allowed: str | list[int] | None = None


class ScanSection(Section):
    cells: str | list[int] | None = None
    line: list[float] | list[list[float]] | None = None
    patch: list[float] | list[list[float]] | None = None
    noise: CostPerCell = 0.0
    cost: NonNegative = 0.0
    variable: Literal["field", "threshold"] = "field"


class ProblemSection(Section):
    threshold: PerCell | VariableSection
    failure_cost: CostPerCell | dict[str, NonNegative]
    repair_cost: CostPerCell | dict[str, NonNegative]
    noise: CostPerCell = 0.0
    sensor_cost: CostPerCell = 0.0
    allowed: str | list[int] | None = None
    fails: Literal["below", "above"] = "below"
    min_spacing: NonNegative = 0.0
    kinds: dict[str, KindSection] | None = None
    cross_correlation: Annotated[float, Field(ge=-1, le=1)] = 0.0
    scans: dict[str, ScanSection] | None = None
    components: str | int | list[str | int] | None = None


class CompareSection(Section):
    layout: list[Any]


def _by_component(arguments: dict[str, Any], cells: int) -> dict[str, Any]:
    """Labels as text, as a table's keys are; and a column of costs as one for each label."""
    given = arguments["components"]
    labels = list(map(str, [given] * cells if isinstance(given, int) else given))
    found: dict[str, Any] = {"components": labels}
    for key in ("failure_cost", "repair_cost"):
        if isinstance(arguments[key], np.ndarray):
            found[key] = {}
            for label, cost in zip(labels, arguments[key].tolist(), strict=False):
                if found[key].setdefault(label, cost) != cost:
                    raise InputError(
                        f"{key}: the cells of {label} have both {found[key][label]:g} and "
                        f"{cost:g}; it is paid once for the component, so give each cell the same"
                    )
    return found


class WhereStudy(Study):
    question: Literal["where"]
    field: FieldSection
    problem: ProblemSection
    plan: PlanSection = Field(default_factory=PlanSection)
    compare: CompareSection | None = None

    def build(self, folder: Folder) -> SensorProblem:
        return self._build(folder)[0]

    def _build(self, folder: Folder) -> tuple[SensorProblem, Cells]:
        with folder.section("field"):
            cells = Cells(folder, self.field)
            field = cells.field(self.field)
        with folder.section("problem"):
            arguments = cells.arguments(self.problem)
            if isinstance(self.problem.threshold, VariableSection):
                arguments["threshold"] = cells.field(self.problem.threshold)
            if self.problem.components is not None:
                arguments |= _by_component(arguments, len(cells.points))
            if self.problem.kinds is not None:
                arguments["kinds"] = {
                    name: SensorKind(**cells.arguments(k)) for name, k in self.problem.kinds.items()
                }
            if self.problem.scans is not None:
                arguments["scans"] = {name: cells.scan(s) for name, s in self.problem.scans.items()}
            return SensorProblem(field, **arguments), cells

    def solve(self, folder: Folder, progress: Progress | None) -> Outcome:
        problem, cells = self._build(folder)
        with folder.section("plan"):
            plan = problem.plan(**self.plan.arguments(), progress=progress)
        decision = repairs(problem, cells.places[0] if self.field.readings else None)
        extras = {"repairs": Extra("What to repair", decision)}
        if self.compare:
            with folder.section("compare"):
                options = self.plan.arguments("seed", "threads", "time_limit")
                found = problem.compare(self.compare.layout, **options, progress=progress)
            extras["comparison"] = Extra("Against today's layout", found)
        if cells.fits:
            extras["fit"] = Extra("The fit to the data", cells.fits[0])
        return Outcome(problem, plan, extras, {"cells": decision.every_cell})
