"""Which component to inspect, as the outer layers see it."""

from dataclasses import replace
from typing import Any

from voiplan._base.brief import Brief, Input, Work
from voiplan._base.frontier import Option, Options
from voiplan._base.job import Progress
from voiplan._base.question import Drawing, Example, Judge, Outcome, SetQuestion
from voiplan._base.template import Data
from voiplan._system import example
from voiplan._system.answers import Ranking
from voiplan._system.brief import advice, brief, work
from voiplan._system.problem import InspectionProblem
from voiplan._system.study import WhichStudy
from voiplan._system.template import template
from voiplan._system.tree import NextStep

# Seconds for each of a report's searches for the best repairs, unless the study sets its own.
RANK_SECONDS = 10.0
TERMS = {
    "alarm": "An inspection's finding that a component has failed. It may be a false one.",
    "silence": "An inspection that finds nothing. It may have missed a failure.",
    "Birnbaum": (
        "How far a component's failure raises the system's failure probability. It knows nothing "
        "of costs, nor of whether the component is likely to have failed."
    ),
    "common cause": "Something that tends to fail several components together.",
    "quadrature": "A weighted sum that stands for an integral.",
}
INPUTS = {
    "system.structure": Input("How the components make up the system"),
    "system.parts": Input("Part"),
    "system.table": Input("Table of the components"),
    "system.failure": Input("Chance that a component has failed"),
    "system.common_causes": Input("Common cause"),
    "system.correlated_pairs": Input("Correlated pair"),
    "system.joint": Input("Chance of each state of the components"),
    "system.openpsa": Input("Model"),
    "system.top": Input("Gate or sequence that is the failure"),
    "system.mission_time": Input("Length of the mission, in the model's unit of time"),
    "system.average": Input("Averaged over the mission"),
    "system.shared_parameters": Input("Uncertain parameters integrated over"),
    "system.items": Input("Physical items, or their column"),
    "problem.failure_cost": Input("Cost of the system's failure", "money"),
    "problem.actions": Input("Loss of each action if the system works, and if not", "money"),
    "problem.false_alarm": Input("Chance of an alarm on a sound component", shows_default=True),
    "problem.false_silence": Input("Chance of missing a failure", shows_default=True),
    "problem.inspectable": Input("What can be inspected, or its column"),
    "problem.repairable": Input("What can be repaired, or its column"),
    "rank.heuristic": Input("Only the inspected component's repair is reconsidered"),
    "outcomes": Input("Outcomes so far"),
}


class Which(SetQuestion):
    name = "which"
    study = WhichStudy
    heading = "Which component to inspect"
    assumptions = (
        "A component works or has failed. A repair is perfect, "
        "and the errors of inspections are independent."
    )
    verb = "inspect"
    examples = {
        "substation": Example("which component of a substation to inspect", example.files),
        "cooling": Example(
            "the best order of inspections in a plant's Open-PSA model", example.plant_files
        ),
    }
    terms = TERMS
    inputs = INPUTS

    def template(self, data: Data) -> str:
        return template(data)

    def brief(self, outcome: Outcome) -> Brief:
        return brief(advice(outcome))

    def work(self, outcome: Outcome) -> Work:
        return work(advice(outcome))

    def drawings(self, outcome: Outcome) -> dict[tuple[str, str], Drawing]:
        return {key: each for key, each in super().drawings(outcome).items() if key[1] != "loss"}

    def own_choice(self, outcome: Outcome) -> Options:
        if "plan" in outcome.extras:
            return super().own_choice(outcome)
        ranking, problem = outcome.result, outcome.problem
        assert isinstance(ranking, Ranking)
        best = ranking._best()
        if best is None:
            return Options([Option(0.0, 0.0, [])], ranking.proven)
        cost = problem._cost(problem._numbers("", [best]), [])
        return Options([Option(cost, ranking.voi[best], [best])], ranking.proven)

    def judge(self, study: WhichStudy, outcome: Outcome) -> Judge:
        """Of the advice on the first screen."""
        step, plan = advice(outcome).step, outcome.answers().get("plan")
        if step:
            return _judge_of_tree(step, study.rank.time_limit)
        if plan:
            return super().judge(study, replace(outcome, result=plan))
        assert isinstance(outcome.result, Ranking)
        best = outcome.result._best()
        options: dict[str, Any] = {"time_limit": RANK_SECONDS} | study.rank.arguments()

        def values(problem: InspectionProblem, progress: Progress | None) -> tuple[float, float]:
            nets = problem.rank(**options, progress=progress).net
            return 0.0 if best is None else nets[best], max([0.0, *nets.values()])

        return Judge("The figures are the net values of a single inspection.", values)


def _judge_of_tree(step: NextStep, time_limit: float | None) -> Judge:
    def values(problem: InspectionProblem, progress: Progress | None) -> tuple[float, float]:
        best = problem.next_step(step._outcomes, time_limit=time_limit, progress=progress)
        ours = best.expected_loss - problem._cost_of(step) if step.tree else 0.0
        return ours, max(ours, best.net)

    return Judge(
        "The figures are the net values of inspecting in this order, with the best decision at "
        "each stop.",
        values,
    )
