"""Which components to inspect and repair, and when, as the outer layers see it."""

import dataclasses
from collections.abc import Callable
from typing import Any

from voiplan._base.brief import Input
from voiplan._base.job import Progress
from voiplan._base.question import Example, Extra, Judge, Outcome, PolicyQuestion, Upkeep
from voiplan._base.template import Data
from voiplan._lifecycle import command, example, wording
from voiplan._lifecycle.policy import LifecyclePolicy
from voiplan._lifecycle.problem import LifecycleProblem
from voiplan._lifecycle.study import WhichAndWhenStudy
from voiplan._system.question import INPUTS as SYSTEM_INPUTS


class WhichAndWhen(PolicyQuestion):
    name = "which and when"
    study = WhichAndWhenStudy
    heading = "Which components to inspect and repair, and when"
    assumptions = (
        "Components age independently, by chances that are taken as known. A repair takes effect "
        "within its period, and an inspection sees the state at the end of it. Whether the system "
        "is down is not used as evidence. Nothing counts after the horizon, so the work dwindles "
        "towards it."
    )
    examples = {
        "plant": Example("which parts of a pumping station to inspect, and when", example.files)
    }
    fit_commands = {"ratings": command.fit}
    terms = {
        "policy": "A rule that sets each period's work from all that has been found until then.",
        "periodic rule": (
            "Each component is inspected or renewed at a fixed interval, and repaired when it is "
            "found bad. The intervals and limits were tuned to the same model and costs."
        ),
        "present value": "A sum of costs in which later ones count for less, by the discount rate.",
        "campaign": "All the work of one period, which has a cost of its own, such as for access.",
        "VoI": (
            "Value of information: here, what the policy saves over the best one found that never "
            "inspects, after paying for its inspections."
        ),
    }
    inputs = SYSTEM_INPUTS | {
        "problem.failure_cost": Input("Cost of the system's failure", "money"),
        "problem.campaign_cost": Input("Cost of a campaign", "money"),
        "problem.horizon": Input("Horizon, with the history", "time"),
        "problem.charge": Input("The failure cost is paid for each", shows_default=True),
        "system.failure": Input("Fixed chance of having failed"),
        "components": Input("Component"),
        "history": Input("Past period"),
    }

    def template(self, data: Data) -> str:
        return example.template(data)

    def for_report(self, outcome: Outcome) -> Outcome:
        assert isinstance(outcome.result, LifecyclePolicy)
        rule = Extra("The best periodic rule", outcome.result.periodic, is_pictured=False)
        return dataclasses.replace(outcome, extras={"periodic": rule} | outcome.extras)

    def guesses(self, problem: LifecycleProblem) -> dict[str, Callable[[float], Any]]:
        cost = problem._setting.terms.failure_cost
        return {"failure cost": lambda factor: problem._with(failure_cost=factor * cost)}

    def judge(self, study: WhichAndWhenStudy, outcome: Outcome) -> Judge:
        policy, stated = outcome.result, study.problem.failure_cost
        assert isinstance(policy, LifecyclePolicy)

        def values(problem: LifecycleProblem, progress: Progress | None) -> tuple[float, float]:
            rise = problem._setting.terms.failure_cost / stated - 1 if stated else 0.0
            ours = policy.expected_cost + rise * policy.costs.risk
            rival = problem.plan(**study.plan.arguments(), progress=progress)
            return ours, min(ours, rival.expected_cost)

        about = "The figures are simulated expected costs, if the policy is kept to the horizon."
        return Judge(about, values)

    def upkeep(self, result: dict[str, Any]) -> Upkeep:
        return Upkeep(result["cost_rate"], wording.work(dict(result["actions"])) or "no work", 0.0)
