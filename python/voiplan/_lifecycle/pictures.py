"""Pictures of a system's life."""

from typing import TYPE_CHECKING

import numpy as np

from voiplan._base.pictures import Picture, pictures
from voiplan._base.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    SKY,
    amount_tick,
    finish,
    label,
    rows,
)
from voiplan._base.style import first as first_names
from voiplan._base.text import amount
from voiplan._base.units import titled
from voiplan._lifecycle.fit import RatingsFit
from voiplan._lifecycle.policy import Costs, LifecyclePolicy, Outlook
from voiplan._lifecycle.wording import period

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _rivals(outlook: Outlook) -> dict[str, Outlook]:
    if not isinstance(outlook, LifecyclePolicy):
        return {"this rule": outlook}
    return {
        "this policy": outlook,
        "best periodic rule": outlook.periodic,
        "never inspecting": outlook.uninspected,
    }


def _over_time(ax: "Axes", outlook: Outlook, title: str, y: str) -> None:
    from matplotlib.ticker import MaxNLocator

    ax.set_xlim(-0.6, len(outlook.spending) - 0.4)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    finish(ax, title, f"{period()} from now", y)


def risk(outlook: Outlook, ax: "Axes") -> None:
    looks = zip(_rivals(outlook).items(), (BLUE, ORANGE, GREY), ("o-", "s--", ":"), strict=False)
    for place, ((name, each), colour, line) in enumerate(looks):
        chances = 100 * np.array(each.failure_probability)
        ax.plot(chances, line, color=colour, label=name, markersize=3, zorder=5 - place)
    ax.set_ylim(bottom=0)
    _over_time(ax, outlook, "The system's risk over time", "chance of being down (%)")


def calendar(outlook: Outlook, ax: "Axes") -> None:
    """Each cell is filled by the chances of a repair and of an inspection, from its foot up."""
    busiest = sorted(
        outlook.repairs, key=lambda name: -sum(outlook.repairs[name] + outlook.inspections[name])
    )
    shown, noun = first_names(dict.fromkeys(busiest), "component")
    names = [name for name in outlook.repairs if name in shown]
    times, feet = np.meshgrid(range(len(outlook.spending)), np.array(rows(ax, names)) + 0.42)
    times, feet = times.ravel(), feet.ravel()
    ax.barh(range(len(names)), len(outlook.spending), 0.84, -0.5, color="#f0f0f0")
    kinds = (("repair", outlook.repairs, RED), ("inspection", outlook.inspections, BLUE))
    for verb, table, colour in kinds:
        heights = -0.84 * np.ravel([table[name] for name in names])
        if (due := heights < 0).any():
            ax.bar(times[due], heights[due], 0.85, feet[due], color=colour, label=verb)
        feet = feet + heights
    title = "Likely work: a full bar is certain"
    _over_time(ax, outlook, title, noun.replace("first", "busiest"))


def costs(outlook: Outlook, ax: "Axes") -> None:
    rivals = _rivals(outlook)
    places, left = rows(ax, list(rivals)), np.zeros(len(rivals))
    for name, colour in zip(Costs._fields, (BLUE, RED, SKY, GREY), strict=True):
        parts = np.array([getattr(each.costs, name) for each in rivals.values()])
        if parts.any():
            ax.barh(places, parts, 0.55, left, color=colour, label=name)
        left += parts
    for place, total in zip(places, left.tolist(), strict=True):
        ax.annotate(amount(total), (total, place), (4, 0), textcoords="offset points", va="center")
    if isinstance(outlook, LifecyclePolicy):
        bound = outlook.lower_bound
        ax.axvline(bound, color="black", linestyle="--", linewidth=1, label="no policy costs less")
    ax.set_xlim(0, 1.15 * left.max() or 1)
    ax.xaxis.set_major_formatter(amount_tick)
    finish(ax, "What each way costs", titled("expected present value", "money"), "")


def spending(outlook: Outlook, ax: "Axes") -> None:
    ax.bar(range(len(outlook.spending)), outlook.spending, color=GREEN)
    ax.yaxis.set_major_formatter(amount_tick)
    _over_time(ax, outlook, "The spending to expect", titled("mean cost of the work", "money"))


def states(fit: RatingsFit, ax: "Axes") -> None:
    from matplotlib import colormaps

    times = np.linspace(0, 1.5 * sum(fit.mean_stays), 121)
    step, chances = fit.transition(times[1]), [np.eye(len(fit.states))[0]]
    for _ in times[1:]:
        chances.append(chances[-1] @ step)
    colours = colormaps["viridis_r"](np.linspace(0, 1, len(fit.states)))
    ax.stackplot(times, np.transpose(chances), labels=map(label, fit.states), colors=colours)
    ax.set(xlim=(0, times[-1]), ylim=(0, 1))
    finish(ax, "A new component that is left alone", titled("age", "time"), "chance of each state")


_KINDS: dict[str, Picture] = {
    "risk": risk,
    "calendar": calendar,
    "costs": costs,
    "spending": spending,
}
pictures.register(Outlook, lambda _: _KINDS)
pictures.register(RatingsFit, lambda _: {"states": states})
