"""Which component to inspect, as the outer layers see it."""

from typing import Any

from voiplan._base.frontier import Option, Options
from voiplan._base.job import Progress
from voiplan._base.question import Example, Judge, Outcome, SetQuestion
from voiplan._system import example
from voiplan._system.answers import Ranking
from voiplan._system.problem import InspectionProblem
from voiplan._system.study import WhichStudy

# Seconds for each of a report's searches for the best repairs, unless the study sets its own.
RANK_SECONDS = 10.0


class Which(SetQuestion):
    name = "which"
    study = WhichStudy
    heading = "Which component to inspect"
    assumptions = (
        "A component works or has failed. A repair is perfect, "
        "and the errors of inspections are independent."
    )
    verb = "inspect"
    examples = {"substation": Example("which component of a substation to inspect", example.files)}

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
        assert isinstance(outcome.result, Ranking)
        best = outcome.result._best()
        options: dict[str, Any] = {"time_limit": RANK_SECONDS} | study.rank.arguments()

        def values(problem: InspectionProblem, progress: Progress | None) -> tuple[float, float]:
            nets = problem.rank(**options, progress=progress).net
            return 0.0 if best is None else nets[best], max([0.0, *nets.values()])

        return Judge("The figures are the net values of a single inspection.", values)
