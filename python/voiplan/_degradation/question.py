"""When to inspect or replace, as the outer layers see it."""

import dataclasses
from typing import Any

from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import Progress, job
from voiplan._base.question import Example, Extra, Judge, Outcome, PolicyQuestion, Upkeep
from voiplan._degradation import command, example
from voiplan._degradation.policy import Policy
from voiplan._degradation.problem import MaintenanceProblem
from voiplan._degradation.study import WhenStudy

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

    def for_report(self, outcome: Outcome) -> Outcome:
        if "comparison" in outcome.extras:
            return outcome
        assert isinstance(outcome.result, Policy)
        try:
            comparison = Extra("Comparison", outcome.problem.compare(seed=outcome.result._seed))
        except (InputError, LimitError):
            return outcome
        return dataclasses.replace(outcome, extras=outcome.extras | {"comparison": comparison})

    def judge(self, study: WhenStudy, outcome: Outcome) -> Judge:
        policy = outcome.result
        assert isinstance(policy, Policy)

        def values(problem: MaintenanceProblem, progress: Progress | None) -> tuple[float, float]:
            rival = problem.plan(policy=policy.name, seed=policy._seed, progress=progress)
            ours, best = problem._setting._handle.simulate(
                [policy._handle, rival._handle], CYCLES, policy._seed, job()
            )
            return ours.cost_rate, min(ours.cost_rate, best.cost_rate)

        return Judge("The figures are costs per unit of time, on common simulated paths.", values)

    def upkeep(self, result: dict[str, Any]) -> Upkeep:
        first = result["first_action"]
        return Upkeep(result["cost_rate"], first["kind"], float(first["time"]))
