"""Pictures of whether a test pays."""

from typing import TYPE_CHECKING

import numpy as np

from voiplan._base.checks import Floats
from voiplan._base.job import job
from voiplan._base.pictures import Picture, pictures
from voiplan._base.style import BLUE, GREY, MOST_BARS, ORANGE, RED, amount_tick, finish, first, rows
from voiplan._ensemble.answers import DesignPlan, Falsification, Prognosis
from voiplan._ensemble.monitoring import MonitoringProblem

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
    finish(ax, "What a test is worth for its cost", "cost of the test", "VoI")


def measurements(plan: DesignPlan, ax: "Axes") -> None:
    counts = [each.measurements for each in plan.curve]
    ax.plot(counts, [each.voi for each in plan.curve], ".-", color=BLUE, label="VoI")
    ax.plot(
        counts, [each.voi - each.cost for each in plan.curve], "--", color=ORANGE, label="net value"
    )
    if plan.over_instrumentation is not None:
        ax.axvline(
            plan.over_instrumentation,
            color=GREY,
            linestyle=":",
            label="over-instrumentation sets in",
        )
    ax.yaxis.set_major_formatter(amount_tick)
    finish(ax, "What more measurements do", "number of measurements", "value")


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
    ax.set_ylim(top=-0.6 - 0.17 * len(shortest))
    finish(
        ax, "The cautious life of each detail", "years", first(dict.fromkeys(details), "detail")[1]
    )
    ax.legend(fontsize="small", loc="upper left", frameon=False)


def expected_life(plan: DesignPlan, ax: "Axes") -> None:
    problem = plan._problem
    assert isinstance(problem, MonitoringProblem)
    ensemble = problem._ensemble
    is_read = np.outer(
        [name in plan.sensors for name in ensemble.sensors],
        [name in plan.load_cases for name in ensemble.load_cases],
    )
    tests = ensemble._handle.samples(TESTS, 0, job())[1].reshape(TESTS, *is_read.shape)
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


@pictures.register(DesignPlan)
def _of_design(plan: DesignPlan) -> dict[str, Picture]:
    kinds: dict[str, Picture] = {"frontier": frontier, "measurements": measurements}
    return (
        kinds | {"life": expected_life} if isinstance(plan._problem, MonitoringProblem) else kinds
    )


pictures.register(Prognosis, lambda _: {"life": life})
pictures.register(Falsification, lambda _: {"survivors": survivors})
