"""What the advice loses if the cost ratio, or the main uncertainty, is half or twice what was given."""

from collections.abc import Callable
from typing import Any, NamedTuple

from voiplan._errors import InputError, LimitError, collected_warnings
from voiplan._job import Progress, job, stage
from voiplan._plan import Plan
from voiplan._study.sections import Outcome, Study
from voiplan._text import Cell, Listing
from voiplan._when.policy import Policy
from voiplan._which.answers import Ranking

# Seconds for each search for the best repairs, unless the study sets its own.
RANK_SECONDS = 10.0
CYCLES = 50_000
# The value of the advice under a changed problem, and that of the best advice found for it.
Judge = Callable[[Any, Progress | None], tuple[float, float]]


class Robustness(NamedTuple):
    about: str
    listing: Listing


def robustness(study: Study, outcome: Outcome, progress: Progress | None) -> Robustness:
    result, problem = outcome.result, outcome.problem
    if isinstance(result, Policy):
        about, judge = (
            "The figures are costs per unit of time, on common simulated paths.",
            _by_cost_rate(result),
        )
    elif isinstance(result, Ranking):
        about, judge = (
            "The figures are the net values of a single inspection.",
            _by_inspection(study, result),
        )
    else:
        assert isinstance(result, Plan)
        about, judge = _by_plan(study, result)
    rows: list[list[Cell]] = []
    changes = [
        (name, word, factor)
        for name in problem._guesses
        for word, factor in [("half", 0.5), ("twice", 2.0)]
    ]
    for place, (name, word, factor) in enumerate(changes):
        try:
            with collected_warnings():
                factors = (factor, 1.0) if name == problem._guesses[0] else (1.0, factor)
                ours, best = judge(problem._varied(*factors), stage(progress, place, len(changes)))
            rows.append([f"{word} the {name}", ours, best, abs(best - ours)])
        except (InputError, LimitError) as error:
            rows.append([f"{word} the {name}", "", "", f"not found: {error}"])
    return Robustness(about, Listing(["with", "this advice", "the best found", "lost"], rows))


def _by_plan(study: Any, plan: Plan) -> tuple[str, Judge]:
    arguments = study.plan.arguments()
    is_open = not arguments.keys() & {"count", "budget", "target", "min_gain"}
    if arguments.pop("target", None) is not None or arguments.pop("min_gain", None) is not None:
        arguments |= {"count": len(plan.chosen) - len(plan.given), "budget": plan.cost}

    def judge(problem: Any, progress: Progress | None) -> tuple[float, float]:
        ours, best = (
            problem.voi(plan.chosen) - plan.cost * is_open,
            problem.plan(**arguments, progress=progress),
        )
        return ours, max(ours, best.net if is_open else best.voi)

    return (
        f"The figures are {'net values' if is_open else 'the VoI within the same limits'}.",
        judge,
    )


def _by_inspection(study: Any, ranking: Ranking) -> Judge:
    def judge(problem: Any, progress: Progress | None) -> tuple[float, float]:
        nets = problem.rank(
            **{"time_limit": RANK_SECONDS} | study.rank.arguments(), progress=progress
        ).net
        return nets.get(ranking._best(), 0.0), max([0.0, *nets.values()])

    return judge


def _by_cost_rate(policy: Policy) -> Judge:
    def judge(problem: Any, progress: Progress | None) -> tuple[float, float]:
        rival = problem.plan(policy=policy.name, seed=policy._seed, progress=progress)
        (ours, _), (best, _) = problem._handle.simulate(
            [policy._handle, rival._handle], CYCLES, policy._seed, job()
        )
        return ours[0], min(ours[0], best[0])

    return judge
