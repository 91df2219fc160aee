"""The study file for whether a load test pays."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from voiplan._base import checks
from voiplan._base.caveats import warn
from voiplan._base.errors import InputError
from voiplan._base.job import Progress
from voiplan._base.question import Extra, Outcome
from voiplan._base.units import unit
from voiplan._ensemble.decision import DecisionProblem
from voiplan._ensemble.error_tables import Layout
from voiplan._ensemble.fatigue import fatigue_life
from voiplan._ensemble.input_values import InputValues
from voiplan._ensemble.instances import (
    Columns,
    Instances,
    by_instance,
    matching,
    spare_columns,
    weights_in,
    without_summaries,
)
from voiplan._ensemble.monitoring import LIFE, MonitoringProblem
from voiplan._ensemble.readings import read_readings
from voiplan._ensemble.sections import (
    EnsembleSection,
    ErrorSection,
    Loaded,
    plain_columns,
    table_of,
)
from voiplan._files import guesses, units
from voiplan._files.headers import quoted, split_unit
from voiplan._files.sections import (
    Count,
    Folder,
    Fraction,
    NonNegative,
    PlanSection,
    Positive,
    Section,
    Study,
    TableFile,
    TableSource,
)

Prices = NonNegative | dict[str, NonNegative]
Problem = MonitoringProblem | DecisionProblem
TESTS = {"sensor_cost", "load_case_cost", "fixed_cost", "samples", "seed"}
OWNER = {"quantile", "reliability", "utility", "reserve", "failure_cost", "truth"}
TABLES = ("life", "fatigue", "losses", "benefits", "weights")


def priced(key: str, prices: Any, names: list[str]) -> Any:
    """Prices by name. Where two patterns fit one name, the later holds."""
    if not isinstance(prices, dict):
        return prices
    return {name: price for each, price in prices.items() for name in matching(key, [each], names)}


def _details(
    folder: Folder, source: TableFile, instances: Instances, quantity: str, within: checks.Range
) -> Columns:
    table = table_of(folder, source)
    indices = without_summaries(table, spare_columns(table))
    found = by_instance(
        table, instances, lambda index: folder.numbers(table, index, quantity, within), indices
    )
    stated = quantity == "time" and not unit("time") and table._column(indices[0]).unit
    if stated and units.kind(stated) == "time" and units.factor(stated, "years") != 1:
        warn(
            f"{table._path}: the lives are in {stated}, so discount_rate is taken for each of "
            'those; if it is for a year, give time_unit = "years"'
        )
    return found


class FatigueSection(Section):
    stress_ranges: TableSource
    constant: Positive | list[Positive]
    exponent: Positive | list[Positive] = 3.0
    errors: list[ErrorSection] = Field(default_factory=list)
    seed: Count = 0

    def build(self, folder: Folder, instances: Instances) -> Columns:
        found = _details(folder, self.stress_ranges, instances, "stress", checks.NON_NEGATIVE)
        layout, errors = Layout(found.names, [""], {}), []
        for error in self.errors:
            errors += error.build(folder, layout, error.tables(folder))
        curve = self.arguments("constant", "exponent", "seed")
        lives = fatigue_life(found.values, **curve, errors=errors, details=found.names)
        return found._replace(values=lives)


class ProblemSection(Section):
    life: TableSource | None = None
    fatigue: FatigueSection | None = None
    losses: TableSource | None = None
    benefits: TableSource | None = None
    weights: str | None = None
    repair_cost: NonNegative | list[NonNegative] | None = None
    failure_cost: Positive | list[Positive] | None = None
    discount_rate: Fraction | None = None
    sensor_cost: Prices = 0.0
    load_case_cost: Prices = 0.0
    fixed_cost: NonNegative = 0.0
    quantile: Fraction = 0.05
    reliability: Fraction = 0.95
    utility: Literal["log", "linear"] = "log"
    reserve: Positive | None = None
    truth: Literal["held out", "included"] = "held out"
    samples: Count = 10_000
    seed: Count = 0

    @model_validator(mode="after")
    def _has_one_decision(self) -> Self:
        written = self.model_fields_set - TESTS
        lives = [{source, "repair_cost", "discount_rate"} for source in ("life", "fatigue")]
        if written - {"weights"} not in ({"losses"}, {"benefits"}) and written - OWNER not in lives:
            raise ValueError(
                "give life or fatigue, with repair_cost and discount_rate; or else losses or "
                "benefits, with only prices and samples"
            )
        if self.failure_cost is not None and "quantile" in written:
            raise ValueError("failure_cost takes the place of quantile; give one of them")
        return self

    def _arguments(self, loaded: Loaded | None) -> dict[str, Any]:
        arguments = {key: value for key, value in self.arguments().items() if key not in TABLES}
        if loaded:
            sensors, cases, _ = loaded.layout
            arguments["sensor_cost"] = priced("sensor_cost", self.sensor_cost, sensors)
            arguments["load_case_cost"] = priced("load_case_cost", self.load_case_cost, cases)
        return arguments

    def monitoring(self, folder: Folder, loaded: Loaded) -> MonitoringProblem:
        if self.fatigue:
            lives = self.fatigue.build(folder, loaded.instances)
        elif self.life:
            lives = _details(folder, self.life, loaded.instances, "time", LIFE)
        arguments = self._arguments(loaded)
        return MonitoringProblem(loaded.ensemble, lives.values, details=lives.names, **arguments)

    def decision(self, folder: Folder, loaded: Loaded | None) -> tuple[DecisionProblem, Instances]:
        source = self.losses or self.benefits
        assert source
        table, weights = table_of(folder, source), None
        if self.weights and (weights := weights_in(table, self.weights)) is None:
            raise InputError(f"weights: {table._path} has no column {self.weights!r}; add it")
        indices = spare_columns(table)
        found = by_instance(
            table, loaded and loaded.instances, lambda i: folder.numbers(table, i, "cost"), indices
        )
        if sums := [table._header[index] for index in guesses.summary_columns(table, indices)]:
            warn(
                f"{table._path}: {quoted(sums)} only sums up the other columns, but is taken for "
                "an action; if it is none, remove it, or leave it out with the option range"
            )
        problem = DecisionProblem(
            found.values if self.losses else -found.values,
            ensemble=loaded.ensemble if loaded else None,
            actions=found.names,
            weights=weights,
            **self._arguments(loaded),
        )
        return problem, found.instances


class EvppiSection(Section):
    inputs: TableSource | None = None
    groups: dict[str, list[str]] = Field(default_factory=dict)
    each: list[str] = Field(default_factory=lambda: ["*"])

    def rank(
        self, folder: Folder, problem: DecisionProblem, instances: Instances, loaded: Loaded | None
    ) -> InputValues:
        known = dict(loaded.ensemble.parameters) if loaded else {}
        if self.inputs:
            table = table_of(folder, self.inputs)
            spare = spare_columns(table)
            names = [split_unit(table._header[index])[0] for index in spare]
            patterns = [*self.each, *(each for group in self.groups.values() for each in group)]
            wanted = matching("inputs", patterns, names)
            taken = [index for index, name in zip(spare, names, strict=True) if name in wanted]
            known = plain_columns(table, instances, taken).by_name()
        if not known:
            raise InputError("inputs: give a table of them, or give the ensemble parameters")
        inputs = {name: known[name] for name in matching("each", self.each, list(known))}
        for name, group in self.groups.items():
            if name in inputs:
                raise InputError(f"groups: {name!r} names an input too; rename the group")
            members = matching(f"groups.{name}", group or [""], list(known))
            inputs[name] = np.column_stack([known[member] for member in members])
        return problem.rank_inputs(inputs)


class AfterSection(Section):
    readings: TableSource
    reliability: Fraction = 0.95


class WhetherStudy(Study):
    question: Literal["whether"]
    ensemble: EnsembleSection | None = None
    problem: ProblemSection | None = None
    plan: PlanSection = Field(default_factory=PlanSection)
    evppi: EvppiSection | None = None
    after: AfterSection | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        has_losses = bool(self.problem and (self.problem.losses or self.problem.benefits))
        has_prices = bool(self.problem and self.problem.model_fields_set & TESTS)
        has_plan = "plan" in self.model_fields_set
        if not self.ensemble and (not has_losses or has_prices or has_plan or self.after):
            raise ValueError("give [ensemble], with the predictions and their errors")
        if not self.problem and (has_plan or not self.after):
            raise ValueError("give [problem] to plan a test, or only [after] to weigh its readings")
        if self.evppi and not has_losses:
            raise ValueError("[evppi] values inputs for a choice of action; give [problem] losses")
        has_lives = self.problem and not has_losses
        if has_lives and self.after and "reliability" in self.after.model_fields_set:
            raise ValueError("reliability: with lives, give it in [problem]")
        return self

    def _loaded(self, folder: Folder) -> Loaded | None:
        with folder.section("ensemble"):
            return self.ensemble.build(folder) if self.ensemble else None

    def _problem(
        self, folder: Folder, section: ProblemSection, loaded: Loaded | None
    ) -> tuple[Problem, Instances]:
        """On the instances of the tables."""
        with folder.section("problem"):
            if section.losses or section.benefits or not loaded:
                return section.decision(folder, loaded)
            return section.monitoring(folder, loaded), loaded.instances

    def _densified(self, folder: Folder, problem: Problem) -> Problem:
        if not (self.ensemble and self.ensemble.densify and self.problem):
            return problem
        with folder.section("ensemble"):
            return problem.densify(self.ensemble.densify, seed=self.problem.seed)

    def build(self, folder: Folder) -> Problem | None:
        """None if the study plans no test."""
        if not self.problem or not self.ensemble:
            return None
        return self._densified(folder, self._problem(folder, self.problem, self._loaded(folder))[0])

    def solve(self, folder: Folder, progress: Progress | None) -> Outcome:
        loaded, problem = self._loaded(folder), None
        extras: dict[str, Extra] = {}
        if self.problem:
            problem, instances = self._problem(folder, self.problem, loaded)
        if isinstance(problem, DecisionProblem) and (self.evppi or not loaded):
            with folder.section("evppi"):
                rank = self.evppi and self.evppi.rank(folder, problem, instances, loaded)
            extras["evppi"] = Extra("What the inputs are worth", rank or problem.rank_inputs())
        problem = problem and self._densified(folder, problem)
        if self.after and self.ensemble and loaded:
            ensemble = problem._ensemble if problem else loaded.ensemble
            with folder.section("ensemble"):
                if self.ensemble.densify and not problem:
                    ensemble = ensemble.densify(self.ensemble.densify)
            with folder.section("after"):
                readings = read_readings(folder, self.after.readings, loaded.layout)
                if isinstance(problem, MonitoringProblem):
                    extras["prognosis"] = Extra("After the test", problem.prognosis(readings))
                else:
                    found = ensemble.falsify(readings, reliability=self.after.reliability)
                    extras["falsification"] = Extra("After the test", found)
                if isinstance(problem, DecisionProblem):
                    extras["decision"] = Extra("The action to take", problem.decide(readings))
        if not problem or not loaded:
            return Outcome(None, extras.popitem()[1].answer)
        with folder.section("plan"):
            plan = problem.plan(**self.plan.arguments(), progress=progress)
        return Outcome(problem, plan, extras)
