"""Pictures of when to inspect or replace."""

import math
from typing import TYPE_CHECKING

import numpy as np

from voiplan._base.pictures import pictures
from voiplan._base.style import BLUE, COLOURS, GREY, ORANGE, RED, finish, rows
from voiplan._base.text import amount
from voiplan._degradation.comparison import PolicyComparison
from voiplan._degradation.fit import FittedProcess
from voiplan._degradation.policy import Action, Policy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PATHS, STEPS = 5, 600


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
            ax.plot([], [], color=colour, label=f"at age {amount(age)}")
    if len(ages) > 1:
        ax.plot([], [], "--", color=GREY, label="dashed: replace; solid: inspect")
    ax.set_xlim(process.initial, threshold)
    title = (
        "Run to failure" if math.isinf(policy.first_action.time) else "What to do after a reading"
    )
    finish(ax, title, "reading", "wait")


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
    finish(ax, f"{PATHS} random units under this policy", "age", "level")


def rates(found: PolicyComparison, ax: "Axes") -> None:
    values = [run.cost_rate for run in found.policies.values()]
    bars = ax.barh(rows(ax, list(found.policies)), values, 0.6, color=BLUE)
    ax.bar_label(bars, [amount(value) for value in values], padding=3, fontsize="small")
    ax.axvline(found.floor, color=ORANGE, linestyle="--", label="free continuous readings")
    ax.margins(x=0.2)
    ax.set_ylim(top=-1.1)
    finish(ax, "What each policy costs", "cost per unit of time", "policy")


def levels(process: FittedProcess, ax: "Axes") -> None:
    from scipy.special import gammaincinv

    ages = np.linspace(0, process._span, 101)[1:]
    shapes = process.shape_rate * ages**process.power
    low, high = (
        process.initial + process.scale * gammaincinv(shapes, share) for share in (0.05, 0.95)
    )
    ax.fill_between(ages, low, high, color=BLUE, alpha=0.2, linewidth=0, label="90% of units")
    for readings in process._readings[:100]:
        ax.plot(*readings.T, color=GREY, linewidth=0.5)
    ax.plot(ages, process.initial + process.scale * shapes, color=BLUE, label="mean")
    finish(
        ax, "The fitted process" + ", over the records" * bool(process._readings), "age", "level"
    )


def action(found: Action, ax: "Axes") -> None:
    ax.barh(
        rows(ax, [found.kind]), [found.time if math.isfinite(found.time) else 0], 0.2, color=BLUE
    )
    finish(ax, str(found), "age", "action")


pictures.register(Policy, lambda _: {"actions": actions, "paths": paths})
pictures.register(PolicyComparison, lambda _: {"rates": rates})
pictures.register(FittedProcess, lambda _: {"levels": levels})
pictures.register(Action, lambda _: {"time": action})
