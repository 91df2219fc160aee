"""The study file for where to measure."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from voiplan import _checks
from voiplan._answer import Answer
from voiplan._checks import Floats
from voiplan._errors import InputError
from voiplan._files.table import Table
from voiplan._job import Progress
from voiplan._study.sections import (
    Folder,
    Fraction,
    NonNegative,
    Outcome,
    PlanSection,
    Positive,
    Section,
    Study,
    TableFile,
    TableSource,
)
from voiplan._where.correlation import MODELS, Correlation
from voiplan._where.field import GaussianField
from voiplan._where.kinds import SensorKind
from voiplan._where.problem import SensorProblem

# Wherever a number may differ by cell, text names a column of the cells table.
PerCell = float | str
CostPerCell = NonNegative | str
YES_OR_NO = {"1": True, "yes": True, "true": True, "0": False, "no": False, "false": False}


class CorrelationSection(Section):
    model: Literal["exponential", "squared_exponential", "matern", "spherical"]
    length: Positive | list[Positive]
    smoothness: Positive | None = None
    nugget: Fraction = 0.0
    angle: float = 0.0

    @model_validator(mode="after")
    def _smoothness_goes_with_matern(self) -> Self:
        if (self.model == "matern") != (self.smoothness is not None):
            raise ValueError('the model "matern" needs a smoothness, and the others take none')
        return self

    def build(self) -> Correlation:
        return MODELS[self.model](**self.arguments("length", "smoothness", "nugget", "angle"))


class VariableSection(Section):
    """A Gaussian field on the study's cells, and the readings already taken of it."""

    mean: PerCell
    sd: CostPerCell
    correlation: CorrelationSection
    mean_sd: NonNegative = 0.0
    readings: TableSource | None = None
    noise: NonNegative = 0.0


class FieldSection(VariableSection):
    cells: TableSource
    mean: PerCell = "mean"
    sd: CostPerCell = "sd"


class KindSection(Section):
    variable: Literal["field", "threshold"] = "field"
    noise: CostPerCell = 0.0
    cost: CostPerCell = 0.0
    allowed: str | list[int] | None = None


class ProblemSection(Section):
    threshold: PerCell | VariableSection
    failure_cost: CostPerCell
    repair_cost: CostPerCell
    noise: CostPerCell = 0.0
    sensor_cost: CostPerCell = 0.0
    allowed: str | list[int] | None = None
    fails: Literal["below", "above"] = "below"
    min_spacing: NonNegative = 0.0
    kinds: dict[str, KindSection] | None = None
    cross_correlation: Annotated[float, Field(ge=-1, le=1)] = 0.0


class CompareSection(Section):
    layout: list[Any]


def points_of(table: Table, axes: str | None = None) -> Floats:
    return np.column_stack([table.numbers(axis) for axis in axes or axes_of(table)])


def axes_of(table: Table) -> str:
    return "x" + "".join(axis for axis in "yz" if axis in table)


class Cells:
    """The cells table, from which a study takes what differs by cell."""

    def __init__(self, folder: Folder, source: TableFile) -> None:
        self.folder = folder
        self.table = folder.table(source, ["x"])
        self.points = points_of(self.table)

    def value(self, key: str, written: Any) -> Any:
        if not isinstance(written, str) or key in ("fails", "variable"):
            return written
        if key == "allowed":
            return self._mask(written)
        return self.table._within(
            written, _checks.FINITE if key in ("mean", "threshold") else _checks.NON_NEGATIVE
        )

    def arguments(self, section: Section) -> dict[str, Any]:
        return {key: self.value(key, written) for key, written in section.arguments().items()}

    def _mask(self, column: str) -> list[bool]:
        words = [word.casefold() for word in self.table.texts(column)]
        for row, word in enumerate(words):
            if word not in YES_OR_NO:
                raise InputError(
                    f"{self.table._place(row, self.table._index(column))}: {word!r} is not yes or no, 1 or 0"
                )
        return [YES_OR_NO[word] for word in words]

    def field(self, section: VariableSection) -> GaussianField:
        mean, sd = self.value("mean", section.mean), self.value("sd", section.sd)
        field = GaussianField(self.points, mean, sd, section.correlation.build(), mean_sd=section.mean_sd)
        if section.readings is None:
            return field
        axes = axes_of(self.table)
        readings = self.folder.table(section.readings, [*axes, "value"])
        return field.condition(points_of(readings, axes), readings.numbers("value"), noise=section.noise)


class WhereStudy(Study):
    question: Literal["where"]
    field: FieldSection
    problem: ProblemSection
    plan: PlanSection = Field(default_factory=PlanSection)
    compare: CompareSection | None = None

    def build(self, folder: Folder) -> SensorProblem:
        with folder.section("field"):
            cells = Cells(folder, self.field.cells)
            field = cells.field(self.field)
        with folder.section("problem"):
            arguments = cells.arguments(self.problem)
            if isinstance(self.problem.threshold, VariableSection):
                arguments["threshold"] = cells.field(self.problem.threshold)
            if self.problem.kinds is not None:
                arguments["kinds"] = {
                    name: SensorKind(**cells.arguments(k)) for name, k in self.problem.kinds.items()
                }
            return SensorProblem(field, **arguments)

    def solve(self, folder: Folder, progress: Progress | None) -> Outcome:
        problem = self.build(folder)
        with folder.section("plan"):
            plan = problem.plan(**self.plan.arguments(), progress=progress)
        extras: dict[str, Answer] = {}
        if self.compare:
            with folder.section("compare"):
                options = self.plan.arguments("seed", "threads", "time_limit")
                extras["comparison"] = problem.compare(self.compare.layout, **options, progress=progress)
        return Outcome(plan, extras)
