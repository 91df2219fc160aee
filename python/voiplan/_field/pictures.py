"""Pictures of where to measure."""

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from voiplan._base.checks import Floats, Mask
from voiplan._base.pictures import Picture, pictures
from voiplan._base.plan import value_picture
from voiplan._base.style import BLUE, GREY, ORANGE, RED, finish
from voiplan._base.text import chance, counted
from voiplan._base.units import titled
from voiplan._field.answers import Comparison, SensorPlan
from voiplan._field.fitted import FieldFit
from voiplan._field.problem import SensorProblem
from voiplan._field.repairs import Repairs
from voiplan._field.surface import Surface

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NUMBERED, MOST_DOTTED = 60, 1500
MARK: dict[str, Any] = {"color": "white", "edgecolor": "black", "clip_on": False, "zorder": 3}
FAILURE = "chance of being past the limit"


def _problem(plan: SensorPlan) -> SensorProblem:
    assert isinstance(plan._problem, SensorProblem)
    return plan._problem


def _surface(plan: SensorPlan) -> Surface:
    return Surface(_problem(plan)._fields[0].points)


def _places(problem: SensorProblem, surface: Surface, items: tuple[Any, ...]) -> Floats:
    """Where each item's mark goes; for a scan, on the cell nearest to its centre."""
    places = []
    for item in items:
        cells = surface.cells[problem._items.reads(problem._number("item", item)).cells]
        offsets = (cells - cells.mean(axis=0)) / np.ptp(surface.cells, axis=0).clip(1e-300)
        places.append(cells[np.linalg.norm(offsets, axis=1).argmin()])
    return np.array(places).reshape(-1, 2)


def _mark_items(plan: SensorPlan, surface: Surface, ax: "Axes", label: str) -> None:
    for place, cells in enumerate(plan.scans.values()):
        surface.enclose(ax, cells, ORANGE, None if place else "cells of a scan")
    places = _places(_problem(plan), surface, plan.chosen)
    given, new = places[: len(plan.given)], places[len(plan.given) :]
    if len(given):
        ax.scatter(given[:, 0], given[:, 1], 25, marker="s", label="already decided", **MARK)
    if len(new) > MOST_NUMBERED:
        ax.scatter(new[:, 0], new[:, 1], 8, linewidth=0.6, label=label, **MARK)
    elif len(new):
        spots: dict[tuple[float, float], list[str]] = {}
        for order, (x, y) in enumerate(new.tolist(), 1):
            spots.setdefault((x, y), []).append(str(order))
        sizes = [130 * len(orders) ** 1.5 for orders in spots.values()]
        xs, ys = zip(*spots, strict=True)
        ax.scatter(xs, ys, sizes, linewidth=0.6, label=f"{label}, in order", **MARK)
        for spot, orders in spots.items():
            ax.annotate(",".join(orders), spot, ha="center", va="center_baseline", fontsize=7)
        for text in ax.texts:
            text.set_zorder(4)


def _mark_readings(points: Floats, surface: Surface, ax: "Axes", **style: Any) -> None:
    """Without widening the axes for a reading that lies outside the cells."""
    if not 0 < len(points) <= MOST_DOTTED:
        return
    flat, limits = surface.flat(points), (ax.get_xlim(), ax.get_ylim())
    if surface.is_line:
        foot = np.full(len(flat), 0.02)
        ax.plot(flat[:, 0], foot, linestyle="", transform=ax.get_xaxis_transform(), **style)
    else:
        ax.plot(flat[:, 0], flat[:, 1], linestyle="", **style)
    ax.set(xlim=limits[0], ylim=limits[1])


def _paint_gains(plan: SensorPlan, surface: Surface, ax: "Axes") -> None:
    from matplotlib.colors import Normalize

    values = _problem(plan)._gain_map(plan.given)
    scale = Normalize(0, values.max() or 1)
    surface.paint(ax, values, titled("VoI of one reading", "money"), scale, "Blues")


def _paint_failures(values: Floats, repair: Mask, surface: Surface, ax: "Axes") -> None:
    from matplotlib.colors import LogNorm

    highest = max(values.max(), 1e-9)
    lowest = np.clip(values.min(), 1e-4 * highest, 0.1 * highest)
    shown = values if surface.is_line else np.maximum(values, lowest)
    surface.paint(ax, shown, FAILURE, LogNorm(lowest, highest), "Oranges", chance)
    if repair.any():
        surface.enclose(ax, repair, "black", "to repair, with no new reading")


def gains(plan: SensorPlan, ax: "Axes") -> None:
    surface, taken = _surface(plan), _problem(plan)._fields[0]._readings.points
    _paint_gains(plan, surface, ax)
    _mark_items(plan, surface, ax, "to measure")
    _mark_readings(taken, surface, ax, marker=".", markersize=3, color="black", label="read before")
    finish(ax, "Where to measure, and what one reading is worth in each cell", *surface.names)


def failure(plan: SensorPlan, ax: "Axes") -> None:
    surface, problem = _surface(plan), _problem(plan)
    _paint_failures(problem.failure_probability, problem.repair, surface, ax)
    _mark_items(plan, surface, ax, "to measure")
    finish(ax, "How likely each cell is past its limit today", *surface.names)


def repairs(found: Repairs, ax: "Axes") -> None:
    surface = Surface(found._points)
    _paint_failures(found.failure_probability, found.repair, surface, ax)
    past = np.array([reading["point"] for reading in found.readings_past_limit])
    style = {"marker": "X", "color": BLUE, "markeredgecolor": "white", "markersize": 9}
    _mark_readings(past, surface, ax, label="reading past the limit", zorder=3, **style)
    finish(ax, "How likely each cell is past its limit today", *surface.names)


def layouts(found: Comparison, ax: "Axes") -> None:
    plan, surface = found.plan, _surface(found.plan)
    _paint_gains(plan, surface, ax)
    _mark_items(plan, surface, ax, f"the {len(plan.chosen):,} found")
    x, y = _places(_problem(plan), surface, found.layout).T
    # Hollow and larger, so that a cell in both layouts shows both marks.
    size = 170 if len(x) <= 2 * MOST_NUMBERED else 12
    label = f"today's {len(x):,}"
    ax.scatter(x, y, size, "none", marker="D", edgecolor=RED, label=label, clip_on=False, zorder=3)
    finish(ax, "Today's layout, and the fewest sensors found to match it", *surface.names)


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


def held_out(fit: FieldFit, ax: "Axes") -> None:
    """The counts that the check is made of, against the binomial law of a right model."""
    from scipy.stats import binom

    edges, total = np.array([0, 0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 1]), len(fit._ranks)
    found, shares = np.histogram(fit._ranks, edges)[0], np.diff(edges)
    names = [f"{100 * a:g} to {100 * b:g}%" for a, b in pairwise(edges)]
    names[0], names[-1] = "lowest 1%", "highest 1%"
    ax.bar(names, found, color=BLUE, width=0.7, label="found")
    expected, (low, high) = total * shares, binom.interval(0.95, total, shares)
    ax.errorbar(
        names,
        expected,
        [np.maximum(expected - low, 0), np.maximum(high - expected, 0)],
        fmt="o",
        color=ORANGE,
        capsize=5,
        label="expected if the model is right, with the range of 95% of cases",
    )
    ax.tick_params(axis="x", labelsize="small")
    ax.locator_params(axis="y", integer=True)
    title = f"The check: {counted(total, 'reading')} held out, and predicted from the rest"
    finish(ax, title, "where a reading fell among the values predicted for it", "readings")


def _of_fit(fit: FieldFit) -> dict[str, Picture]:
    kinds: dict[str, Picture] = {"errors": errors, "held out": held_out}
    return kinds if len(fit._ranks) else {"errors": errors}


pictures.register(
    SensorPlan, lambda _: {"gains": gains, "failure": failure, "value": value_picture}
)
pictures.register(Comparison, lambda _: {"value": comparison, "layouts": layouts})
pictures.register(Repairs, lambda _: {"repairs": repairs})
pictures.register(FieldFit, _of_fit)
