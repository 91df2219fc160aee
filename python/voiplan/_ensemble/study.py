"""The study file for whether a load test pays."""

from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from voiplan._base import checks
from voiplan._base.errors import InputError
from voiplan._base.job import Progress
from voiplan._base.question import Extra, Outcome
from voiplan._ensemble.decision import DecisionProblem
from voiplan._ensemble.ensemble import Ensemble
from voiplan._ensemble.errors import ErrorSource
from voiplan._ensemble.fatigue import fatigue_life
from voiplan._ensemble.monitoring import LIFE, MonitoringProblem
from voiplan._ensemble.tables import by_instance, read_predictions
from voiplan._files.sections import (
    Count,
    Folder,
    Fraction,
    NonNegative,
    Pair,
    PlanSection,
    Positive,
    Section,
    Study,
    TableFile,
    TableSource,
)
from voiplan._files.table import Table

Prices = NonNegative | dict[str, NonNegative]


def matching(key: str, pattern: str, names: list[str]) -> list[str]:
    """The name itself, or those that fit a pattern such as ``S*``."""
    found = (
        [pattern] if pattern in names else [name for name in names if fnmatchcase(name, pattern)]
    )
    if not found:
        raise InputError(
            f"{key}: nothing is called {pattern!r}; {checks.suggestion(pattern, names)}"
        )
    return found


def priced(key: str, prices: Any, names: list[str]) -> Any:
    """Prices by name. Where two patterns fit one name, the later holds."""
    if not isinstance(prices, dict):
        return prices
    return {
        name: price for pattern, price in prices.items() for name in matching(key, pattern, names)
    }


class ErrorSection(Section):
    name: str | None = None
    normal: Pair | None = None
    uniform: Pair | None = None
    distribution: str | None = None
    parameters: dict[str, float] = Field(default_factory=dict)
    samples: list[float] | TableSource | None = None
    relative: bool = False
    correlation: Annotated[float, Field(ge=-1, le=1)] | Literal["low", "moderate", "high"] = 0.0
    sensors: list[str] | None = None

    @model_validator(mode="after")
    def _has_one_law(self) -> Self:
        written = self.model_fields_set - {"name", "relative", "correlation", "sensors"}
        if written not in (
            {"normal"},
            {"uniform"},
            {"samples"},
            {"distribution"},
            {"distribution", "parameters"},
        ):
            raise ValueError(
                "give one of normal = [mean, sd], uniform = [low, high], samples, "
                "or distribution with its parameters"
            )
        if (self.normal and self.normal[1] < 0) or (
            self.uniform and self.uniform[0] > self.uniform[1]
        ):
            raise ValueError("an sd must be zero or more, and a uniform's low end must come first")
        return self

    def build(self, folder: Folder, sensors: list[str], cases: list[str]) -> ErrorSource:
        from scipy import stats

        affected = self.sensors and list(
            dict.fromkeys(
                name for pattern in self.sensors for name in matching("sensors", pattern, sensors)
            )
        )
        law: Any = self.samples
        if self.normal:
            law = stats.norm(*self.normal) if self.normal[1] else self.normal[:1]
        elif self.uniform:
            low, high = self.uniform
            law = stats.uniform(low, high - low) if high > low else [low]
        elif self.distribution:
            known = {
                name: family
                for name, family in vars(stats).items()
                if isinstance(family, stats.rv_continuous)
            }
            family = checks.lookup("distribution", self.distribution, known)
            try:
                law = family(**self.parameters)
            except TypeError:
                raise InputError(
                    f"parameters: {self.distribution} takes {family.shapes or 'no shape'}, "
                    "and perhaps loc and scale"
                ) from None
        elif isinstance(self.samples, TableFile):
            _, names, loads, values = read_predictions(folder.table(self.samples, ["instance"]))
            if affected or sorted(loads) != sorted(cases):
                raise InputError(
                    "samples: the table must have the ensemble's load cases, "
                    "and it names its own sensors"
                )
            affected, law = names, values[:, :, [loads.index(case) for case in cases]]
        return ErrorSource(
            law, relative=self.relative, correlation=self.correlation, sensors=affected
        )


class EnsembleSection(Section):
    predictions: TableSource | None = None
    load_cases: dict[str, TableSource] | None = None
    errors: list[ErrorSection]

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.predictions is None) == (self.load_cases is None):
            raise ValueError("give either predictions, or load_cases with a table for each")
        return self

    def build(self, folder: Folder) -> Ensemble:
        tables: Table | dict[str, Table] = (
            folder.table(self.predictions, ["instance"])
            if self.predictions
            else {
                case: folder.table(source, ["instance"])
                for case, source in (self.load_cases or {}).items()
            }
        )
        instances, sensors, cases, values = read_predictions(tables)
        ensemble = Ensemble(
            values,
            [error.build(folder, sensors, cases) for error in self.errors],
            sensors=sensors,
            load_cases=cases,
        )
        ensemble._instances = instances
        return ensemble


class FatigueSection(Section):
    stress_ranges: TableSource
    constant: Positive | list[Positive]
    exponent: Positive | list[Positive] = 3.0
    errors: list[ErrorSection] = Field(default_factory=list)
    seed: Count = 0


class ProblemSection(Section):
    life: TableSource | None = None
    fatigue: FatigueSection | None = None
    losses: TableSource | None = None
    repair_cost: NonNegative | list[NonNegative] | None = None
    discount_rate: Fraction | None = None
    sensor_cost: Prices = 0.0
    load_case_cost: Prices = 0.0
    fixed_cost: NonNegative = 0.0
    quantile: Fraction = 0.05
    reliability: Fraction = 0.95
    utility: Literal["log", "linear"] = "log"
    reserve: Positive | None = None
    samples: Count = 10_000
    seed: Count = 0

    @model_validator(mode="after")
    def _has_one_decision(self) -> Self:
        written = self.model_fields_set - {
            "sensor_cost",
            "load_case_cost",
            "fixed_cost",
            "samples",
            "seed",
        }
        repairs = written - {"quantile", "reliability", "utility", "reserve"}
        if written != {"losses"} and repairs not in (
            {source, "repair_cost", "discount_rate"} for source in ("life", "fatigue")
        ):
            raise ValueError(
                "give life or fatigue, with repair_cost and discount_rate; or else losses, "
                "with only prices and samples"
            )
        return self

    def build(self, folder: Folder, ensemble: Ensemble) -> MonitoringProblem | DecisionProblem:
        def columns(source: TableFile, within: checks.Range) -> tuple[list[str], checks.Floats]:
            return by_instance(folder.table(source, ["instance"]), ensemble._instances, within)

        arguments = {
            key: value
            for key, value in self.arguments().items()
            if key not in ("life", "fatigue", "losses")
        }
        arguments["sensor_cost"] = priced("sensor_cost", self.sensor_cost, list(ensemble.sensors))
        arguments["load_case_cost"] = priced(
            "load_case_cost", self.load_case_cost, list(ensemble.load_cases)
        )
        if self.losses:
            return DecisionProblem(
                columns(self.losses, checks.FINITE)[1], ensemble=ensemble, **arguments
            )
        if self.fatigue:
            details, ranges = columns(self.fatigue.stress_ranges, checks.NON_NEGATIVE)
            errors = [error.build(folder, details, [""]) for error in self.fatigue.errors]
            life = fatigue_life(
                ranges,
                **self.fatigue.arguments("constant", "exponent", "seed"),
                errors=errors,
                details=details,
            )
        elif self.life:
            details, life = columns(self.life, LIFE)
        return MonitoringProblem(ensemble, life, details=details, **arguments)


class AfterSection(Section):
    readings: TableSource


class WhetherStudy(Study):
    question: Literal["whether"]
    ensemble: EnsembleSection
    problem: ProblemSection
    plan: PlanSection = Field(default_factory=PlanSection)
    after: AfterSection | None = None

    def build(self, folder: Folder) -> MonitoringProblem | DecisionProblem:
        with folder.section("ensemble"):
            ensemble = self.ensemble.build(folder)
        with folder.section("problem"):
            return self.problem.build(folder, ensemble)

    def solve(self, folder: Folder, progress: Progress | None) -> Outcome:
        problem = self.build(folder)
        extras: dict[str, Extra] = {}
        if self.after:
            with folder.section("after"):
                readings = _readings(
                    folder.table(self.after.readings, ["sensor", "load case", "value"])
                )
                if isinstance(problem, MonitoringProblem):
                    extras["prognosis"] = Extra("After the test", problem.prognosis(readings))
                else:
                    found = problem._ensemble.falsify(readings)
                    extras["falsification"] = Extra("After the test", found)
        with folder.section("plan"):
            return Outcome(
                problem, problem.plan(**self.plan.arguments(), progress=progress), extras
            )


def _readings(table: Table) -> dict[tuple[str, str], float]:
    readings: dict[tuple[str, str], float] = {}
    for row, (sensor, case, value) in enumerate(
        zip(
            table.texts("sensor"),
            table.texts("load case"),
            table.numbers("value").tolist(),
            strict=True,
        )
    ):
        if (sensor, case) in readings:
            raise InputError(
                f"{table._places([row], 'value')}: "
                f"{sensor!r} is read under {case!r} a second time; "
                "give the mean of the two"
            )
        readings[sensor, case] = value
    return readings
