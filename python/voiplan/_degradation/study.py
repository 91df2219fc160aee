"""The study file for when to inspect or replace."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from voiplan._base import checks
from voiplan._base.caveats import collecting, pass_on
from voiplan._base.job import Progress
from voiplan._base.question import Extra, Outcome
from voiplan._base.units import Units, using
from voiplan._degradation import due, service
from voiplan._degradation.failure_times import fit_failure_times
from voiplan._degradation.fitted import FittedProcess
from voiplan._degradation.policy import Policy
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
    TableFile,
    TableSource,
)

BACKTEST = "Tried on the records"
ANY_SOURCE = {"power", "initial", "unit_variation", "falls"}
WITH_RECORDS = {"records", "noise", "resolution", "installed", "time_unit", "group"}
WITH_FAILURES = {"failure_times", "survivors", "entry", "survivor_entry"}

Tables = Annotated[
    list[TableSource],
    Field(min_length=1),
    BeforeValidator(
        lambda given: given if isinstance(given, list) else [given],
        json_schema_input_type=str | TableFile | list[str | TableFile],
    ),
]


class ProcessSection(Section):
    """A process by its parameters, or the data to fit one to."""

    shape_rate: Positive | None = None
    scale: Positive | None = None
    records: TableSource | None = None
    failure_times: list[Positive] | None = None
    survivors: list[Positive] = Field(default_factory=list)
    entry: NonNegative | list[NonNegative] = 0.0
    survivor_entry: NonNegative | list[NonNegative] = 0.0
    power: Positive | Literal["fit"] = 1.0
    initial: float | None = None
    unit_variation: bool | NonNegative | Literal["auto"] = False
    falls: bool | None = None
    noise: NonNegative | Literal["fit"] = 0.0
    resolution: NonNegative = 0.0
    installed: datetime.date | str | float | None = None
    time_unit: Literal["hours", "days", "weeks", "months", "years"] | None = None
    group: str | int | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        written = self.model_fields_set - ANY_SOURCE
        if self.records is not None:
            is_whole = written <= WITH_RECORDS
        elif self.power == "fit" or self.unit_variation is True or self.unit_variation == "auto":
            is_whole = False
        elif self.failure_times is not None:
            is_whole = written <= WITH_FAILURES
        else:
            is_whole = written == {"shape_rate", "scale"}
        if not is_whole:
            raise ValueError(
                "give shape_rate and scale, or failure_times, or records; noise, resolution, "
                'group, power = "fit" and a unit_variation that is no number go with records'
            )
        return self

    def build(self, folder: Folder, threshold: float) -> GammaProcess:
        return _of_group(self.whole(folder, threshold), self.group)

    def whole(self, folder: Folder, threshold: float) -> GammaProcess:
        """With a group, that of all units, which holds each group's."""
        arguments: dict[str, Any] = {
            key: None if value == "fit" else value
            for key, value in self.arguments().items()
            if key not in ("time_unit", "group")
        }
        if self.records is not None:
            source = arguments.pop("records")
            return fit_degradation(folder, source, groups=self.group is not None, **arguments)
        if self.failure_times is not None:
            return fit_failure_times(arguments.pop("failure_times"), threshold, **arguments)
        return GammaProcess(**arguments)


def _of_group(whole: GammaProcess, group: object) -> GammaProcess:
    if group is None or not isinstance(whole, FittedProcess) or not whole.groups:
        return whole
    return pass_on([whole], checks.lookup("group", str(group), whole.groups))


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
    history: list[Pair] | TableSource | None = None
    units: Tables | None = None
    today: datetime.date | str | None = None


class CompareSection(Section):
    cycles: Count = 100_000


class BacktestSection(Section):
    """It has no keys of its own: the policy and the seed are those of [plan]."""


class WhenStudy(Study):
    question: Literal["when"]
    process: ProcessSection
    problem: ProblemSection
    plan: PolicySection = Field(default_factory=PolicySection)
    compare: CompareSection | None = None
    backtest: BacktestSection | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len({self.time_unit, self.process.time_unit} - {None}) > 1:
            raise ValueError("time_unit differs at the top and in [process]; keep one")
        if self.plan.today is not None and self.plan.units is None:
            raise ValueError("in [plan], today goes with units")
        if self.plan.today is not None and not self.units().time:
            raise ValueError('with today in [plan], state the time_unit, such as "days"')
        return self

    def units(self) -> Units:
        return super().units()._replace(time=self.time_unit or self.process.time_unit)

    def build(self, folder: Folder) -> MaintenanceProblem:
        return self._problem(folder, self._process(folder), self.process.group)

    def _process(self, folder: Folder) -> GammaProcess:
        with using(self.units()), folder.section("process"):
            return self.process.whole(folder, self.problem.threshold)

    def _problem(self, folder: Folder, process: GammaProcess, group: object) -> MaintenanceProblem:
        with folder.section("process"):
            process = _of_group(process, group)
        # The gauge of the records is taken to be that of the inspections to come.
        noise = process.noise if isinstance(process, FittedProcess) else 0.0
        with folder.section("problem"):
            return MaintenanceProblem(process, **{"noise": noise} | self.problem.arguments())

    def solve(self, folder: Folder, progress: Progress | None) -> Outcome:
        whole = self._process(folder)
        problem = self._problem(folder, whole, self.process.group)
        running: dict[str, Any] = self.plan.arguments("seed", "threads") | {"progress": progress}
        extras: dict[str, Extra] = {}
        with folder.section("plan"):
            policy = problem.plan(self.plan.policy, **running)
            if (history := self._history(folder)) is not None:
                action = policy.next_action(history)
                extras["next_action"] = Extra("The unit in service", action, is_pictured=False)
            if self.plan.units is not None:
                extras["due"] = Extra("The units in service", self._due(folder, whole, policy))
        if self.compare:
            with folder.section("compare"):
                comparison = problem.compare(cycles=self.compare.cycles, **running)
            extras["comparison"] = Extra("Comparison", comparison)
        if isinstance(process := problem._setting.process, FittedProcess):
            extras["fit"] = Extra("The fit to the data", process)
        if isinstance(whole, FittedProcess) and whole is not process:
            extras["groups"] = Extra("The operating groups", whole)
        if self.backtest:
            with folder.section("backtest"):
                extras["backtest"] = Extra(BACKTEST, problem.backtest(self.plan.policy, **running))
        return Outcome(problem, policy, extras)

    def _history(self, folder: Folder) -> list[tuple[float, float]] | None:
        given = self.plan.history
        if not isinstance(given, TableFile):
            return None if given is None else [(age, reading) for age, reading in given]
        table = folder.table(given, ["time", "level"])
        ages = folder.numbers(table, "time", "time", checks.NON_NEGATIVE).tolist()
        return sorted(zip(ages, folder.numbers(table, "level", "level").tolist(), strict=True))

    def _due(self, folder: Folder, whole: GammaProcess, policy: Policy) -> due.DueList:
        """A unit of another group follows that group's policy."""
        assert self.plan.units is not None
        found, policies = [], [policy]
        with collecting(silent=False) as collector:
            fleet = service.read(folder, self.plan.units, self.plan.today)
            for group, units in fleet.units.items():
                own = policy
                if getattr(whole, "groups", None) and group not in (None, str(self.process.group)):
                    problem = self._problem(folder, whole, group)
                    own = problem.plan(**self.plan.arguments("policy", "seed", "threads"))
                    policies.append(own)
                found += due.dues(own._setting, own._handle.next_action, units)
        listed = due.listed(found)
        if fleet.today is not None:
            listed = due.dated(listed, fleet.today, fleet.days)
        return pass_on([*policies, collector.found()], listed)
