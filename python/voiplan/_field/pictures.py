"""Pictures of where to measure."""

from typing import TYPE_CHECKING

import numpy as np

from voiplan._base.checks import Floats
from voiplan._base.pictures import pictures
from voiplan._base.plan import value_picture
from voiplan._base.style import BLUE, GREY, RED, amount_tick, finish
from voiplan._field.answers import Comparison, SensorPlan
from voiplan._field.fitted import FieldFit
from voiplan._field.problem import SensorProblem

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

MOST_NUMBERED = 60


def _problem(plan: SensorPlan) -> SensorProblem:
    assert isinstance(plan._problem, SensorProblem)
    return plan._problem


def _flattened(points: Floats) -> tuple[Floats, list[str]]:
    """The cells on a line or in a plane, and the names of its axes. A shell is unwrapped."""
    if points.shape[1] == 3:
        for along, (a, b) in enumerate([(1, 2), (0, 2), (0, 1)]):
            radii = np.hypot(points[:, a], points[:, b])
            if np.ptp(radii) < 1e-3 * radii.mean() and np.ptp(points[:, [a, b]], axis=0).min() > 0:
                around = np.degrees(np.arctan2(points[:, b], points[:, a])).round(6) % 360
                return np.column_stack([points[:, along], around]), [
                    "xyz"[along],
                    "angle around the shell, in degrees",
                ]
    spans = np.ptp(points, axis=0)
    axes = sorted(
        np.argsort(-spans, kind="stable")[: np.clip(np.count_nonzero(spans), 1, 2)].tolist()
    )
    return points[:, axes], ["xyz"[axis] for axis in axes]


def _marked_cell(plan: SensorPlan, item: int | tuple[int, str] | str) -> int:
    if isinstance(item, str):
        return int(plan.scans[item][len(plan.scans[item]) // 2])
    return item[0] if isinstance(item, tuple) else item


def _map(
    plan: SensorPlan,
    ax: "Axes",
    values: Floats,
    norm: "Normalize",
    colours: str,
    names: tuple[str, str],
) -> None:
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import FuncFormatter

    points, axes = _flattened(_problem(plan)._fields[0].points)
    if len(axes) == 1:
        points, axes = np.column_stack([points, values]), [*axes, names[1]]
        ax.plot(*points[np.argsort(points[:, 0])].T, color=BLUE)
    else:
        (xs, columns), (ys, rows) = (np.unique(axis, return_inverse=True) for axis in points.T)
        shown: ScalarMappable
        if len(xs) * len(ys) <= 3 * len(points):
            # Where cells lie behind each other, the largest value shows.
            grid = np.full((len(ys), len(xs)), np.nan)
            np.fmax.at(grid, (rows, columns), values)
            shown = ax.pcolormesh(
                xs, ys, grid, norm=norm, cmap=colours, shading="nearest", rasterized=True
            )
        else:
            shown = ax.scatter(
                points[:, 0],
                points[:, 1],
                c=values,
                s=min(80, 30_000 / len(points)),
                norm=norm,
                cmap=colours,
            )
        ax.figure.colorbar(
            shown,
            cax=ax.inset_axes((1.03, 0, 0.035, 1)),
            label=names[1],
            format=None if isinstance(norm, LogNorm) else FuncFormatter(amount_tick),
        )
        if len(axes[1]) == 1 and 1 / 3 < np.ptp(xs) / np.ptp(ys) < 3:
            ax.set_aspect("equal")
    for scanned in plan.scans.values():
        x, y = points[scanned].T
        ax.scatter(x, y, s=6, color="white", edgecolor="black", linewidth=0.3)
    cells = [_marked_cell(plan, item) for item in plan.chosen]
    given, new = points[cells[: len(plan.given)]], points[cells[len(plan.given) :]]
    ax.scatter(
        given[:, 0],
        given[:, 1],
        marker="s",
        s=25,
        color="white",
        edgecolor="black",
        clip_on=False,
        zorder=3,
    )
    is_numbered = len(new) <= MOST_NUMBERED
    ax.scatter(
        new[:, 0],
        new[:, 1],
        s=130 if is_numbered else 8,
        color="white",
        edgecolor="black",
        linewidth=0.6,
        clip_on=False,
        zorder=3,
    )
    for order, point in enumerate(new if is_numbered else [], 1):
        ax.annotate(
            str(order), tuple(point), ha="center", va="center_baseline", fontsize=7, zorder=4
        )
    finish(ax, names[0], axes[0], axes[1])


def gains(plan: SensorPlan, ax: "Axes") -> None:
    from matplotlib.colors import Normalize

    values = _problem(plan)._gain_map(plan.given)
    _map(
        plan,
        ax,
        values,
        Normalize(0, values.max() or 1),
        "viridis",
        ("What a sensor is worth in each cell", "VoI of one sensor"),
    )


def failure(plan: SensorPlan, ax: "Axes") -> None:
    from matplotlib.colors import LogNorm

    values = _problem(plan).failure_probability
    highest = max(values.max(), 1e-12)
    lowest = np.clip(values.min(), 1e-4 * highest, 0.1 * highest)
    names = "How likely each cell is past its limit today", "failure probability"
    _map(plan, ax, np.maximum(values, lowest), LogNorm(lowest, highest), "cividis", names)


def mark_layout(found: Comparison, ax: "Axes") -> None:
    ax.axhline(found.layout_voi, color=GREY, linewidth=0.8, linestyle=":")
    ax.plot(len(found.layout), found.layout_voi, "D", color=RED, label="today's layout")
    finish(ax, ax.get_title("left"), ax.get_xlabel(), ax.get_ylabel())


def comparison(found: Comparison, ax: "Axes") -> None:
    value_picture(found.plan, ax)
    mark_layout(found, ax)


def errors(fit: FieldFit, ax: "Axes") -> None:
    scores = (fit.loo_errors / fit.loo_sd)[np.isfinite(fit.loo_sd)]
    line = np.linspace(-4, 4, 101)
    ax.hist(scores, bins=min(30, 5 + len(scores) // 10), density=True, color=BLUE, label="found")
    ax.plot(
        line, np.exp(-(line**2) / 2) / np.sqrt(2 * np.pi), color=RED, label="as the model expects"
    )
    finish(ax, "Each reading predicted from the others", "error over its predicted sd", "density")


pictures.register(
    SensorPlan, lambda _: {"gains": gains, "failure": failure, "value": value_picture}
)
pictures.register(Comparison, lambda _: {"value": comparison})
pictures.register(FieldFit, lambda _: {"errors": errors})
