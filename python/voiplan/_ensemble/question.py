"""Whether a test pays, as the outer layers see it."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

from voiplan._base.answer import Answer
from voiplan._base.brief import Brief, Input, Work
from voiplan._base.caveats import warn
from voiplan._base.frontier import Option, Options
from voiplan._base.question import Example, Judge, Outcome, SetQuestion
from voiplan._base.template import Data
from voiplan._base.text import counted
from voiplan._ensemble import example
from voiplan._ensemble.answers import DesignPlan
from voiplan._ensemble.study import WhetherStudy
from voiplan._ensemble.template import template
from voiplan._ensemble.work import load_test

NOTHING = Options([Option(0.0, 0.0, [])], True)


def _leading(outcome: Outcome) -> Answer:
    """Once the test is done, what follows from its readings comes before its plan."""
    answers = outcome.answers()
    return answers.get("prognosis") or answers.get("decision") or outcome.result


class Whether(SetQuestion):
    name = "whether"
    study = WhetherStudy
    heading = "Whether a test pays"
    assumptions = (
        "The real structure is one more draw from the population that the instances stand for, "
        "and the errors are as stated."
    )
    verb = "test with"
    fleet_note = "Approximate: the values of load tests are from simulated tests."
    examples = {"bridge": Example("whether a load test of a truss bridge pays", example.files)}
    terms = {
        "instance": "One run of the model, with one set of values for its uncertain parameters.",
        "load case": "One position and weight of the test load.",
        "falsified": "Ruled out: a reading is further from the prediction than the errors allow.",
        "cautious life": (
            "The time that a detail outlasts with a stated chance, 95% unless the study gives "
            "another. Its repair is due then."
        ),
        "held out": "Left out of a calculation, so that it can serve as a fair test of the result.",
        "emulator": "A quick formula that is fitted to the model's runs, and stands in for more.",
        "EVPPI": "What it would be worth to know one input exactly, before deciding.",
        "over-instrumentation": (
            "More readings widen the limits on each, until adding one lowers the test's value."
        ),
    }
    inputs = {
        "problem.repair_cost": Input("Cost of repairing a detail", "money"),
        "problem.failure_cost": Input("Cost of a detail's failure, with its repair", "money"),
        "problem.sensor_cost*": Input("Price of a sensor", "money"),
        "problem.load_case_cost*": Input("Price of a load case", "money"),
        "problem.fixed_cost": Input("Fixed price of a test", "money"),
        "problem.reserve": Input("The owner's reserve", "money"),
        "problem.quantile": Input("Chance that a detail fails before its cautious life"),
        "problem.reliability": Input("Least chance that the true instance survives"),
        "problem.samples": Input("Simulated tests for each design"),
        "ensemble.densify": Input("Instances from the emulator"),
    }

    def template(self, data: Data) -> str:
        return template(data)

    def brief(self, outcome: Outcome) -> Brief:
        return _leading(outcome)._brief()

    def work(self, outcome: Outcome) -> Work:
        answer = _leading(outcome)
        return (
            load_test(outcome.problem, answer) if isinstance(answer, DesignPlan) else answer._work()
        )

    def for_report(self, outcome: Outcome) -> Outcome:
        is_planned = isinstance(_leading(outcome), DesignPlan)
        return outcome if is_planned else dataclasses.replace(outcome, problem=None)

    def guesses(self, problem: Any) -> dict[str, Callable[[float], Any]]:
        return super().guesses(problem) if problem else {}

    def judge(self, study: Any, outcome: Outcome) -> Judge:
        return super().judge(study, outcome) if outcome.problem else Judge("", lambda *_: (0, 0))

    def rivals(self, problem: Any, plan: Any, arguments: dict[str, Any]) -> list[Option]:
        """A search that was too large for a proof is not repeated whole. The designs of its
        frontier compete with the greedy one, unless that one's VoI could be chance."""
        if plan.proven:
            return super().rivals(problem, plan, arguments)
        most = len(plan.given) + arguments.get("count", math.inf)
        budget = arguments.get("budget", math.inf)
        known = [each for each in plan.frontier if len(each.chosen) <= most and each.cost <= budget]
        designs = [plan.given, *(each.chosen for each in known), problem._greedy(arguments)]
        *rivals, greedy = (
            Option(problem._added_cost(chosen, plan.given), voi, list(chosen))
            for chosen, voi in zip(designs, problem._values(designs), strict=True)
        )
        is_new = all(set(each.chosen) != set(greedy.chosen) for each in rivals)
        return rivals + [greedy] * (is_new and problem._beats_chance(greedy.chosen))

    def options(self, study: Any, problem: Any, budget: float) -> Options | None:
        """A fleet spends while anything adds VoI, so a VoI that may be chance is not offered."""
        found = super().options(study, problem, budget) if problem else NOTHING
        if found is None:
            return None
        kept = [
            each for each in found.options if not each.cost or problem._beats_chance(each.chosen)
        ]
        if left_out := len(found.options) - len(kept):
            warn(
                f"the fleet is not offered {counted(left_out, 'test')} whose VoI could be chance; "
                "more instances or samples would settle it"
            )
        return Options(kept, found.proven and not left_out)

    def own_choice(self, outcome: Outcome) -> Options:
        return super().own_choice(outcome) if outcome.problem else NOTHING
