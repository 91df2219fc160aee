"""The study file for when to inspect or replace."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from voiplan._base.job import Progress
from voiplan._base.question import Extra, Outcome
from voiplan._degradation.fit import FittedProcess, fit_failure_times
from voiplan._degradation.problem import MaintenanceProblem
from voiplan._degradation.process import GammaProcess
from voiplan._degradation.tables import fit_degradation
from voiplan._files.sections import (
    Count,
    Folder,
    NonNegative,
    Pair,
    Positive,
    Section,
    Study,
    TableSource,
)


class ProcessSection(Section):
    """A process by its parameters, or the data to fit one to."""

    shape_rate: Positive | None = None
    scale: Positive | None = None
    records: TableSource | None = None
    failure_times: list[Positive] | None = None
    survivors: list[Positive] = Field(default_factory=list)
    power: Positive | Literal["fit"] = 1.0
    initial: float | None = None
    noise: NonNegative = 0.0
    resolution: NonNegative = 0.0
    installed: datetime.date | str | None = None
    time_unit: Literal["hours", "days", "weeks", "months", "years"] | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        written = self.model_fields_set - {"power", "initial"}
        if self.records is not None:
            is_whole = written <= {"records", "noise", "resolution", "installed", "time_unit"}
        else:
            is_whole = self.power != "fit" and written in (
                {"shape_rate", "scale"},
                {"failure_times"},
                {"failure_times", "survivors"},
            )
        if not is_whole:
            raise ValueError(
                "give shape_rate and scale, or failure_times, or records; noise, "
                'resolution and power = "fit" go with records'
            )
        return self

    def build(self, folder: Folder, threshold: float) -> GammaProcess:
        arguments: dict[str, Any] = {
            key: None if value == "fit" else value for key, value in self.arguments().items()
        }
        if self.records is not None:
            return fit_degradation(folder, arguments.pop("records"), **arguments)
        if self.failure_times is not None:
            return fit_failure_times(arguments.pop("failure_times"), threshold, **arguments)
        return GammaProcess(**arguments)


class ProblemSection(Section):
    threshold: float
    failure_cost: NonNegative
    replacement_cost: NonNegative
    inspection_cost: NonNegative
    noise: NonNegative = 0.0
    min_interval: NonNegative = 0.0
    refinement: Positive = 1.0


class PolicySection(Section):
    policy: Literal["optimal", "voi", "periodic", "age"] = "optimal"
    seed: Count = 0
    threads: Annotated[int, Field(ge=1)] | None = None
    history: list[Pair] | None = None


class CompareSection(Section):
    cycles: Count = 100_000


class WhenStudy(Study):
    question: Literal["when"]
    process: ProcessSection
    problem: ProblemSection
    plan: PolicySection = Field(default_factory=PolicySection)
    compare: CompareSection | None = None

    def build(self, folder: Folder) -> MaintenanceProblem:
        with folder.section("process"):
            process = self.process.build(folder, self.problem.threshold)
        with folder.section("problem"):
            # The gauge of the records is taken to be that of the inspections to come.
            return MaintenanceProblem(
                process, **self.process.arguments("noise") | self.problem.arguments()
            )

    def solve(self, folder: Folder, progress: Progress | None) -> Outcome:
        problem = self.build(folder)
        extras: dict[str, Extra] = {}
        with folder.section("plan"):
            policy = problem.plan(
                **self.plan.arguments("policy", "seed", "threads"), progress=progress
            )
            if self.plan.history is not None:
                action = policy.next_action((age, reading) for age, reading in self.plan.history)
                extras["next_action"] = Extra("The unit in service", action, is_pictured=False)
        if self.compare:
            with folder.section("compare"):
                comparison = problem.compare(
                    cycles=self.compare.cycles,
                    **self.plan.arguments("seed", "threads"),
                    progress=progress,
                )
            extras["comparison"] = Extra("Comparison", comparison)
        if isinstance(process := problem._setting.process, FittedProcess):
            extras["fit"] = Extra("The fit to the data", process)
        return Outcome(problem, policy, extras)
