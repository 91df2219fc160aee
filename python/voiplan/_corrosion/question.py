"""Where and when to measure, as the outer layers see it."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

from voiplan._base.brief import Brief, Input, Work
from voiplan._base.frontier import Option, Options
from voiplan._base.job import Progress
from voiplan._base.pictures import pictures
from voiplan._base.plan import unbeaten
from voiplan._base.question import Drawing, Example, Judge, Outcome, SetQuestion
from voiplan._base.search import STOPPING_RULES
from voiplan._base.template import Data
from voiplan._corrosion import brief, command, example
from voiplan._corrosion.answers import SurveyPlan
from voiplan._corrosion.problem import SurveyProblem
from voiplan._corrosion.study import WhereAndWhenStudy
from voiplan._corrosion.template import template

MOST_FORECASTS = 60
# The shares of a fleet's budget for which a survey is planned, each with its own best date.
SHARES = (1.0, 0.25)

TERMS = {
    "component": "What is replaced as a whole. It fails at its thinnest location.",
    "horizon": "The end of the plan. Nothing after it is counted.",
    "gain": "The VoI that a reading adds to those before it.",
    "long-term rate": "A location's loss from its first reading to its last, over that time.",
    "short-term rate": "The same from its previous reading to its last.",
    "fitted rate": (
        "The rate from all of a location's readings and those of its neighbours, allowing for the "
        "gauge's noise and for each survey's bias."
    ),
    "remaining life": (
        "The last reading's margin over the minimum, divided by the larger of the long-term rate "
        "and the short-term rate."
    ),
    "half-life date": (
        "When the conventional rule has a location read again: after half its remaining life, or "
        "after the longest interval that the study allows."
    ),
    "retired": "Left out of later surveys, as the location can hardly be the first to fail.",
}
INPUTS = {
    "wall.readings": Input("Readings so far"),
    "wall.noise": Input("Sd of the gauge's error so far", "level"),
    "wall.nominal": Input("Thickness when new", "level"),
    "wall.installed": Input("When it was new"),
    "problem.minimum": Input("Least allowed thickness", "level"),
    "problem.failure_cost": Input("Cost of a component's failure", "money"),
    "problem.dates": Input("Opportunities to replace and to survey", "time"),
    "problem.survey_dates": Input("Opportunities to survey", "time"),
    "problem.horizon": Input("End of the plan", "time"),
    "problem.noise": Input("Sd of a new reading's error", "level"),
    "problem.sensor_cost": Input("Cost of a reading", "money", shows_default=True),
    "problem.survey_cost": Input("Cost of a survey, beside its readings", "money", True),
    "problem.access_cost": Input("Cost of access, paid once", "money"),
    "problem.allowed": Input("Locations that can be read"),
    "problem.interval_cap": Input("Longest interval between two readings", "time"),
    "problem.binding": Input("The half-life date is binding", shows_default=True),
}


def _plan(outcome: Outcome) -> SurveyPlan:
    assert isinstance(outcome.result, SurveyPlan)
    return outcome.result


def _option(plan: SurveyPlan, size: int) -> Option:
    """The plan's first items, each with the survey's date."""
    voi, cost = plan.steps[size - 1] if size else (0.0, 0.0)
    return Option(cost, voi, [(name, plan._clock.text(plan.time)) for name in plan.chosen[:size]])


class WhereAndWhen(SetQuestion):
    name = "where and when"
    study = WhereAndWhenStudy
    heading = "Where and when to measure"
    assumptions = (
        "Each location loses thickness at a rate of its own, with some drift, and all is Gaussian. "
        "A component fails only at the locations that are listed: a pit between them is not seen, "
        "and neither is a change of service. It is replaced at most once. One survey is planned "
        "at a time. The plan does not replace a date that a code or a regulator sets."
    )
    verb = "read"
    fleet_note = (
        "A survey's readings are listed with its date. A survey that a code demands must be held "
        "even where the budget buys none."
    )
    examples = {
        "circuit": Example(
            "which locations of a piping circuit to read and when, from its thickness history",
            example.files,
        )
    }
    fit_commands = {"corrosion": command.fit}
    tables = ("cells",)
    terms = TERMS
    inputs = INPUTS

    def template(self, data: Data) -> str:
        return template(data)

    def brief(self, outcome: Outcome) -> Brief:
        return brief.brief(_plan(outcome))

    def work(self, outcome: Outcome) -> Work:
        return brief.work(_plan(outcome), outcome.problem.records)

    def drawings(self, outcome: Outcome) -> dict[tuple[str, str], Drawing]:
        """The components' pictures stand with their table, the most urgent first."""
        plan, found = _plan(outcome), super().drawings(outcome)
        wanted = ["dates"] * (len(plan.survey_dates) > 1) + ["value"] * bool(plan.chosen)
        kept = {key: each for key, each in found.items() if key[0] != "result" or key[1] in wanted}
        forecasts = (each for each in pictures(plan).items() if each[0].startswith("forecast"))
        return kept | {
            ("replacements", kind): partial(picture, plan)
            for kind, picture in itertools.islice(forecasts, MOST_FORECASTS)
        }

    def plan_arguments(self, study: WhereAndWhenStudy) -> dict[str, Any]:
        return study.plan_arguments()

    def guesses(self, problem: Any) -> dict[str, Callable[[float], Any]]:
        return super().guesses(problem.problem)

    def judge(self, study: WhereAndWhenStudy, outcome: Outcome) -> Judge:
        plan, arguments = _plan(outcome), self.plan_arguments(study)
        is_open = not arguments.keys() & STOPPING_RULES
        if arguments.pop("target", None) is not None or arguments.pop("min_gain", None) is not None:
            arguments |= {"count": len(plan.chosen) - len(plan.given), "budget": plan.cost}

        def values(problem: SurveyProblem, progress: Progress | None) -> tuple[float, float]:
            ours = problem.voi(plan.chosen, plan.time) - plan.cost * is_open if plan.chosen else 0.0
            best = problem.plan(**arguments, progress=progress)
            found = best.net if is_open else best.voi
            return ours, found if found - ours > 2 * best.standard_error else ours

        figures = "net values" if is_open else "the VoI within the same limits"
        return Judge(
            f"The figures are {figures}. A difference within the sampling error is not counted.",
            values,
        )

    def options(self, study: Any, problem: SurveyProblem, budget: float) -> Options | None:
        """The beginnings of a few plans: the one that pays best, and some within the budget."""
        given = self.plan_arguments(study).items()
        settings = {key: value for key, value in given if key not in {*STOPPING_RULES, "threads"}}
        if not (problem._prices.any() or problem._survey_cost or any(problem._access.costs)):
            return None
        plans = [problem.plan(**settings)]
        plans += [problem.plan(budget=share * budget, **settings) for share in SHARES]
        if plans[0].cost < budget and len(plans[0].chosen) > 2:
            plans.append(problem.plan(budget=0.7 * plans[0].cost, **settings))
        found = (_option(p, n) for p in plans for n in range(len(p.given), len(p.chosen) + 1))
        return Options(unbeaten(found), False)

    def own_choice(self, outcome: Outcome) -> Options:
        plan = _plan(outcome)
        return Options([_option(plan, len(plan.chosen))], False)
