"""Pictures of the answers. Nothing imports this until one is asked for, as matplotlib is slow to load."""

from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes

from voiplan import _checks
from voiplan._answer import Answer
from voiplan._fleet.answers import FleetPlan
from voiplan._plan import Plan
from voiplan._plots import fleet, plans, when, where, whether, which
from voiplan._when.fit import FittedProcess
from voiplan._when.policy import Action, Policy, PolicyComparison
from voiplan._where.answers import Comparison, SensorPlan
from voiplan._where.fitted import FieldFit
from voiplan._whether.answers import DesignPlan, Falsification, Prognosis
from voiplan._which.answers import Importance, NextStep, Ranking

Picture = Callable[[Any, Axes], None]
# For each answer, its pictures by kind. The first is the default.
PICTURES: dict[type[Answer], dict[str, Picture]] = {
    SensorPlan: {"gains": where.gains, "failure": where.failure, "value": plans.value},
    Comparison: {"value": where.comparison},
    FieldFit: {"errors": where.errors},
    Ranking: {"voi": which.voi, "intervals": which.intervals},
    Importance: {"birnbaum": which.birnbaum},
    NextStep: {"loss": which.next_step},
    Policy: {"actions": when.actions, "paths": when.paths},
    PolicyComparison: {"rates": when.rates},
    FittedProcess: {"levels": when.levels},
    Action: {"time": when.action},
    DesignPlan: {
        "frontier": whether.frontier,
        "measurements": whether.measurements,
        "life": whether.expected_life,
    },
    Prognosis: {"life": whether.life},
    Falsification: {"survivors": whether.survivors},
    FleetPlan: {"value": fleet.value},
    Plan: {"value": plans.value},
}


def pictures(answer: Answer) -> dict[str, Picture]:
    found = next(PICTURES[kind] for kind in type(answer).__mro__ if kind in PICTURES)
    if isinstance(answer, DesignPlan) and not whether.has_lives(answer):
        return {kind: picture for kind, picture in found.items() if kind != "life"}
    return found


def plot(answer: Answer, ax: Axes | None, kind: str | None) -> Axes:
    kinds = pictures(answer)
    picture = _checks.lookup("kind", next(iter(kinds)) if kind is None else kind, kinds)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot()
    picture(
        answer, _checks.instance("ax", ax, Axes, "a matplotlib Axes; name a picture with kind=")
    )
    return ax
