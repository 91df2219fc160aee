"""Pictures of when to inspect or replace."""

import math
from typing import TYPE_CHECKING

import numpy as np

from voiplan import _core
from voiplan._base.pictures import pictures
from voiplan._base.style import BLUE, COLOURS, GREY, MOST_BARS, ORANGE, RED, finish, label, rows
from voiplan._base.text import amount
from voiplan._base.units import measured, titled
from voiplan._degradation.backtest import Backtest
from voiplan._degradation.comparison import PolicyComparison
from voiplan._degradation.due import DueList
from voiplan._degradation.fitted import FittedProcess
from voiplan._degradation.heldout import TAIL
from voiplan._degradation.policy import Action, Policy
from voiplan._degradation.process import GammaProcess

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PATHS, STEPS, MOST_RECORDS = 5, 600, 150


def actions(policy: Policy, ax: "Axes") -> None:
    process, threshold = policy._setting.process, policy._setting.threshold
    readings = np.linspace(process.initial, threshold, 200, endpoint=False)
    ages = [row.age for row in policy.table(readings=readings[:1])]
    for age, colour in zip(ages, COLOURS, strict=False):
        table = policy.table(readings=readings, ages=[age])
        for kind, style in [("inspect", "-"), ("replace", "--")]:
            waits = [
                row.wait if row.action == kind and math.isfinite(row.wait) else np.nan
                for row in table
            ]
            ax.plot(
                readings,
                waits,
                style,
                color=colour if len(ages) > 1 else BLUE if kind == "inspect" else RED,
                label=kind if len(ages) == 1 else None,
            )
        if len(ages) > 1:
            ax.plot([], [], color=colour, label=f"at age {measured(age, 'time')}")
    if len(ages) > 1:
        ax.plot([], [], "--", color=GREY, label="dashed: replace; solid: inspect")
    ax.set_xlim(process.initial, threshold)
    title = (
        "Run to failure" if math.isinf(policy.first_action.time) else "What to do after a reading"
    )
    finish(ax, title, titled("reading", "level"), titled("wait", "time"))


def paths(policy: Policy, ax: "Axes") -> None:
    setting, rng = policy._setting, np.random.default_rng(0)
    process, threshold = setting.process, setting.threshold
    ages = np.linspace(0, process.life(threshold).quantile(0.995), STEPS)
    marks: dict[str, list[tuple[float, float]]] = {
        "inspection": [],
        "replacement": [],
        "failure": [],
    }
    for levels, failure in zip(
        *process.sample_paths(ages, PATHS, threshold=threshold, seed=3), strict=True
    ):
        history: list[tuple[float, float]] = []
        while (
            (action := policy.next_action(history)).kind == "inspect"
            and action.time < failure
            and len(history) < STEPS
        ):
            history.append(
                (
                    action.time,
                    float(np.interp(action.time, ages, levels) + setting.noise * rng.normal()),
                )
            )
        end = min(action.time, failure)
        last = threshold if failure <= action.time else float(np.interp(end, ages, levels))
        ax.plot([*ages[ages < end], end], [*levels[ages < end], last], color=GREY, linewidth=0.9)
        marks["inspection"] += history
        marks["failure" if failure <= action.time else "replacement"].append((end, last))
    for (name, points), marker, colour in zip(
        marks.items(), "osX", (BLUE, ORANGE, RED), strict=True
    ):
        if points:
            ax.plot(
                *np.transpose(points),
                marker,
                color=colour,
                markersize=4 if marker == "o" else 7,
                label=name,
            )
    ax.axhline(threshold, color=RED, linestyle=":", label="threshold")
    _finish_levels(ax, f"{PATHS} random units under this policy")


def rates(found: PolicyComparison, ax: "Axes") -> None:
    values = [run.cost_rate for run in found.policies.values()]
    bars = ax.barh(rows(ax, list(found.policies)), values, 0.6, color=BLUE)
    ax.bar_label(bars, [amount(value) for value in values], padding=3, fontsize="small")
    ax.axvline(found.floor, color=ORANGE, linestyle="--", label="free continuous readings")
    ax.margins(x=0.2)
    ax.set_ylim(top=-1.1)
    finish(ax, "What each policy costs", titled("cost rate", "money per time"), "policy")


def _finish_levels(ax: "Axes", title: str) -> None:
    finish(ax, title, titled("age", "time"), titled("level", "level"))


def _band(ax: "Axes", process: GammaProcess, end: float, colour: str, name: str | None) -> None:
    ages = np.linspace(0, end, 101)
    low, high = (_core.level_quantiles(process, ages.tolist(), share) for share in (TAIL, 1 - TAIL))
    ax.fill_between(ages, low, high, color=colour, alpha=0.2, linewidth=0, label=name)


def levels(fit: FittedProcess, ax: "Axes") -> None:
    if fit.groups:
        for (name, own), colour in zip(fit.groups.items(), COLOURS, strict=False):
            _band(ax, own, max(path[-1, 0] for path in own._readings), colour, label(name))
            for path in own._readings[: MOST_RECORDS // len(fit.groups) + 1]:
                ax.plot(*path.T, color=colour, linewidth=0.5)
        more = f" (the first {len(COLOURS)})" * (len(fit.groups) > len(COLOURS))
        _finish_levels(ax, f"Each group's 90% band, over its records{more}")
        return
    _band(ax, fit, fit._span, BLUE, "90% of units")
    for path in fit._readings[:MOST_RECORDS]:
        ax.plot(*path.T, color=GREY, linewidth=0.5)
    ages = np.linspace(0, fit._span, 101)
    ax.plot(ages, _core.level_quantiles(fit, ages.tolist(), 0.5), color=BLUE, label="median")
    _finish_levels(ax, "The fitted process" + ", over the records" * bool(fit._readings))


def lives(found: Backtest, ax: "Axes") -> None:
    process, threshold = found._setting.process, found._setting.threshold
    shown = found._paths[:: math.ceil(found.lives / MOST_RECORDS)]
    for path, is_outside in sorted(shown, key=lambda each: each[1]):
        ax.plot(*path.T, color=ORANGE if is_outside else GREY, linewidth=0.5 + 0.5 * is_outside)
    ax.axhline(threshold, color=RED, linestyle=":", label="threshold")
    view = ax.get_ylim()
    _band(ax, process, 1.05 * max(path[-1, 0] for path, _ in shown), BLUE, "90% band")
    ax.set_ylim(view)
    ax.plot([], [], color=ORANGE, label="outside when held out")
    _finish_levels(ax, f"{found.outside:,} of {found.lives:,} lives fell outside the band")


def waits(found: DueList, ax: "Axes") -> None:
    shown = found.units[:MOST_BARS]
    places = rows(ax, [due.unit for due in shown])
    left = [due.cautious_life for due in shown]
    ax.barh(places, left, 0.6, color=GREY, alpha=0.3, label="until 5% have failed")
    for kind, marker, colour in [("inspect", "o", BLUE), ("replace", "s", ORANGE)]:
        points = [
            (max(due.wait, 0.0), place)
            for place, due in zip(places, shown, strict=True)
            if due.action == kind and math.isfinite(due.wait)
        ]
        if points:
            ax.plot(*np.transpose(points), marker, color=colour, label=kind, clip_on=False)
    more = f" (the first {MOST_BARS} of {len(found.units):,})" * (len(found.units) > MOST_BARS)
    finish(ax, "Which unit is due when", titled("time from today", "time"), f"unit{more}")


def action(found: Action, ax: "Axes") -> None:
    ax.barh(
        rows(ax, [found.kind]), [found.time if math.isfinite(found.time) else 0], 0.2, color=BLUE
    )
    finish(ax, found._headline(), titled("age", "time"), "action")


pictures.register(Policy, lambda _: {"actions": actions, "paths": paths})
pictures.register(PolicyComparison, lambda _: {"rates": rates})
pictures.register(FittedProcess, lambda _: {"levels": levels})
pictures.register(Backtest, lambda _: {"lives": lives})
pictures.register(DueList, lambda _: {"waits": waits})
pictures.register(Action, lambda _: {"time": action})
