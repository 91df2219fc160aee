"""Pictures of whether a test pays."""

from typing import TYPE_CHECKING

import numpy as np

from voiplan._base.caveats import collecting
from voiplan._base.checks import Floats
from voiplan._base.job import job
from voiplan._base.pictures import Picture, pictures
from voiplan._base.style import BLUE, GREY, MOST_BARS, ORANGE, RED, amount_tick, finish, first, rows
from voiplan._base.units import titled
from voiplan._ensemble.after import ActionChoice, Prognosis
from voiplan._ensemble.answers import DesignPlan
from voiplan._ensemble.falsification import Falsification
from voiplan._ensemble.input_values import InputValues
from voiplan._ensemble.monitoring import MonitoringProblem
from voiplan._ensemble.wording import years_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TESTS = 60


def frontier(plan: DesignPlan, ax: "Axes") -> None:
    designs = [*plan.curve, *plan.frontier]
    ax.plot(
        [each.cost for each in plan.curve],
        [each.voi for each in plan.curve],
        ".",
        color=GREY,
        label="other designs",
    )
    ax.plot(
        [each.cost for each in plan.frontier],
        [each.voi for each in plan.frontier],
        "o-",
        color=BLUE,
        markersize=4,
        drawstyle="steps-post",
        label="frontier",
    )
    ax.plot(
        [0, max(each.cost for each in designs)],
        [0, max(each.cost for each in designs)],
        "--",
        color=ORANGE,
        label="break-even",
    )
    ax.plot(plan.cost, plan.voi, "*", color=RED, markersize=14, label="this plan")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(amount_tick)
    ax.locator_params(axis="x", nbins=6)
    finish(
        ax,
        "What a test is worth for its cost",
        titled("cost of the test", "money"),
        titled("VoI", "money"),
    )


def measurements(plan: DesignPlan, ax: "Axes") -> None:
    counts = [each.measurements for each in plan.curve]
    ax.plot(counts, [each.voi for each in plan.curve], ".-", color=BLUE, label="VoI")
    ax.plot(
        counts, [each.voi - each.cost for each in plan.curve], "--", color=ORANGE, label="net value"
    )
    ax.axhline(0, color=GREY, linewidth=0.5)
    if plan.over_instrumentation is not None:
        ax.axvline(
            plan.over_instrumentation,
            color=GREY,
            linestyle=":",
            label="too few instances survive" if plan._is_held_back else "over-instrumentation",
        )
    ax.yaxis.set_major_formatter(amount_tick)
    finish(ax, "What more measurements do", "number of measurements", titled("value", "money"))


def _lives(ax: "Axes", details: tuple[str, ...], before: Floats, after: Floats, name: str) -> None:
    """`after` has a row for the lowest, the middle and the highest life of each detail."""
    shortest = np.argsort(before, kind="stable")[:MOST_BARS]
    places = rows(ax, [details[detail] for detail in shortest])
    low, middle, high = np.where(np.isfinite(after), after, np.nan)[:, shortest]
    ax.hlines(places, low, high, color=BLUE, linewidth=1)
    ax.plot(
        np.where(np.isfinite(before), before, np.nan)[shortest],
        places,
        "s",
        color=ORANGE,
        label="before",
    )
    ax.plot(middle, places, "o", color=BLUE, label=name)
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter(amount_tick)
    ax.xaxis.set_minor_formatter(lambda value, _: amount_tick(value) * (f"{value:e}"[0] in "25"))
    noun = first(dict.fromkeys(details), "detail")[1]
    finish(ax, "When each detail is due for repair", years_title("time from now"), noun)


def expected_life(plan: DesignPlan, ax: "Axes") -> None:
    problem = plan._problem
    assert isinstance(problem, MonitoringProblem)
    ensemble = problem._ensemble
    is_read = np.outer(
        [name in plan.sensors for name in ensemble.sensors],
        [name in plan.load_cases for name in ensemble.load_cases],
    )
    tests = ensemble._handle.samples(TESTS, 0, job()).readings.reshape(TESTS, *is_read.shape)
    with collecting(silent=True):
        found = [problem.prognosis(np.where(is_read, readings, np.nan)) for readings in tests]
    after = np.quantile(
        [each.life_after for each in found], [0.1, 0.5, 0.9], axis=0, method="nearest"
    )
    _lives(
        ax,
        problem._details,
        found[0].life_before,
        after,
        f"after {TESTS} simulated tests: median, 10% to 90%",
    )


def life(found: Prognosis, ax: "Axes") -> None:
    _lives(ax, found.details, found.life_before, np.array([found.life_after] * 3), "after the test")


def survivors(found: Falsification, ax: "Axes") -> None:
    counts = {
        f"{check.sensor} under {check.load_case}": check.survivors
        for check in sorted(found.readings, key=lambda check: check.survivors)
    }
    names, noun = first(counts, "reading")
    ax.barh(rows(ax, names), [counts[name] for name in names], color=BLUE)
    ax.axvline(found.survivors, color=RED, linestyle="--", label="all readings together")
    finish(ax, "The instances that each reading leaves", "instances", noun)


def parameters(found: Falsification, ax: "Axes") -> None:
    ranges = {each.name: each for each in found.parameters}
    names, noun = first(ranges, "parameter")
    low, high, least, most = np.array([ranges[name][1:] for name in names]).T
    start, end = 100 * (np.array([low, high]) - least) / np.where(most > least, most - least, 1.0)
    places = rows(ax, names)
    ax.barh(places, 100, height=0.5, color=GREY, alpha=0.25, label="all instances")
    ax.barh(places, end - start, 0.5, start, color=BLUE, edgecolor=BLUE, label="survivors")
    ax.set_xlim(-1, 101)
    finish(ax, "The parameters that survive", "place in the range before the test (%)", noun)


def input_values(found: InputValues, ax: "Axes") -> None:
    values = {each.name: each for each in found.inputs}
    names, noun = first(values, "input")
    errors = [2 * values[name].standard_error for name in names]
    heights = [values[name].evppi for name in names]
    ax.barh(rows(ax, names), heights, xerr=errors, color=BLUE, label="with two standard errors")
    ax.axvline(found.evpi, color=RED, linestyle="--", label="knowing everything")
    ax.set_xlim(left=0)
    ax.xaxis.set_major_formatter(amount_tick)
    finish(ax, "What knowing each input is worth", titled("EVPPI", "money"), noun)


def action_losses(found: ActionChoice, ax: "Axes") -> None:
    losses = {each.action: each for each in found.actions}
    names, noun = first(losses, "action")
    places = rows(ax, names)
    ax.plot([losses[name].before for name in names], places, "s", color=ORANGE, label="before")
    ax.plot([losses[name].after for name in names], places, "o", color=BLUE, label="after the test")
    ax.xaxis.set_major_formatter(amount_tick)
    finish(ax, "What each action loses", titled("expected loss", "money"), noun)


@pictures.register(Falsification)
def _of_falsification(found: Falsification) -> dict[str, Picture]:
    kinds: dict[str, Picture] = {"survivors": survivors}
    return kinds | {"parameters": parameters} if found.parameters else kinds


@pictures.register(DesignPlan)
def _of_design(plan: DesignPlan) -> dict[str, Picture]:
    kinds: dict[str, Picture] = {"frontier": frontier, "measurements": measurements}
    return (
        kinds | {"life": expected_life} if isinstance(plan._problem, MonitoringProblem) else kinds
    )


pictures.register(Prognosis, lambda _: {"life": life})
pictures.register(ActionChoice, lambda _: {"losses": action_losses})
pictures.register(InputValues, lambda _: {"evppi": input_values})
