"""When to inspect or replace, as the outer layers see it."""

import contextlib
import dataclasses
from typing import Any

from voiplan._base.brief import Brief, Input, Work
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import Progress, job
from voiplan._base.question import Example, Extra, Judge, Outcome, PolicyQuestion, Upkeep
from voiplan._base.template import Data
from voiplan._degradation import command, example, template
from voiplan._degradation.policy import Policy
from voiplan._degradation.problem import MaintenanceProblem
from voiplan._degradation.study import BACKTEST, WhenStudy

# The simulated paths on which a report judges the advice under a changed guess.
CYCLES = 50_000


class When(PolicyQuestion):
    name = "when"
    study = WhenStudy
    heading = "When to inspect or replace"
    assumptions = (
        "Wear is a gamma process. A failure shows itself at once, a replacement makes the unit "
        "new, and costs are not discounted."
    )
    examples = {"rod": Example("when to inspect or replace a connecting rod", example.files)}
    fit_commands = {"degradation": command.fit}
    terms = {
        "cost rate": "The long-run cost of keeping one unit in service, for each unit of time.",
        "gamma process": "A model of wear that grows in random steps, and never goes back.",
        "held-out": "Left out of the fit, so that it tests the model as a new unit would.",
        "90% band": "The levels between which the model puts nine units in ten, at each age.",
        "unit_variation": "How much the units' own rates of wear differ: 0.2 is about 20%.",
    }
    inputs = {
        "process.records": Input("Inspection records"),
        "process.initial": Input("Level of a new unit", "level"),
        "process.scale": Input("Scale of the wear", "level"),
        "process.power": Input("Power of age by which wear grows", shows_default=True),
        "process.unit_variation": Input("Units have their own rates", shows_default=True),
        "process.noise": Input("Sd of the error of a recorded reading", "level"),
        "process.resolution": Input("Step of the recorded readings", "level"),
        "process.group": Input("Operating group"),
        "process.failure_times": Input("Ages at failure", "time"),
        "process.survivors": Input("Ages of units that had not failed", "time"),
        "problem.threshold": Input("A unit fails at", "level"),
        "problem.noise": Input("Sd of an inspection's error", "level"),
        "problem.min_interval": Input("Least time between inspections", "time"),
        "plan.history": Input("Ages and readings of the unit in service"),
        "plan.units": Input("Units in service"),
    }

    def template(self, data: Data) -> str:
        return template.template(data)

    def brief(self, outcome: Outcome) -> Brief:
        brief = outcome.result._brief()
        if "due" in outcome.extras:
            return brief._replace(action=outcome.extras["due"].answer._headline())
        if "next_action" in outcome.extras:
            said = outcome.extras["next_action"].answer._headline()
            action = said[0].lower() + said[1:]
            return brief._replace(action=f"{brief.action} The unit in service: {action}")
        return brief

    def work(self, outcome: Outcome) -> Work:
        return outcome.answers().get("due", outcome.result)._work()

    def for_report(self, outcome: Outcome) -> Outcome:
        policy, problem, extras = outcome.result, outcome.problem, dict(outcome.extras)
        assert isinstance(policy, Policy)
        if "comparison" not in extras:
            with contextlib.suppress(InputError, LimitError):
                extras["comparison"] = Extra("Comparison", problem.compare(seed=policy._seed))
        if "backtest" not in extras:
            with contextlib.suppress(InputError, LimitError):
                tried = problem.backtest(policy.name, seed=policy._seed)
                extras["backtest"] = Extra(BACKTEST, tried)
        return dataclasses.replace(outcome, extras=extras)

    def judge(self, study: WhenStudy, outcome: Outcome) -> Judge:
        policy = outcome.result
        assert isinstance(policy, Policy)

        def values(problem: MaintenanceProblem, progress: Progress | None) -> tuple[float, float]:
            rival = problem.plan(policy=policy.name, seed=policy._seed, progress=progress)
            ours, best = problem._setting._handle.simulate(
                [policy._handle, rival._handle], CYCLES, policy._seed, job()
            )
            return ours.cost_rate, min(ours.cost_rate, best.cost_rate)

        about = "The figures are costs per unit of time, on common simulated paths."
        return Judge(about, values, "money per time")

    def upkeep(self, result: dict[str, Any]) -> Upkeep:
        first = result["first_action"]
        return Upkeep(result["cost_rate"], first["kind"], float(first["time"]))
