"""Pictures of which component to inspect."""

from typing import TYPE_CHECKING

import numpy as np

from voiplan._base.pictures import pictures
from voiplan._base.style import BLUE, GREY, ORANGE, RED, amount_tick, finish, first, label, rows
from voiplan._base.text import amount
from voiplan._system.answers import Importance, NextStep, Ranking

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def voi(ranking: Ranking, ax: "Axes") -> None:
    names, noun = first(ranking.voi, "component")
    places, measures = np.array(rows(ax, names)), ranking.importance.birnbaum
    values, slopes = (
        np.array([ranking.voi[name] for name in names]),
        np.array([abs(measures[name]) for name in names]),
    )
    # Birnbaum's measure has no unit of money, so its largest is drawn as long as the largest VoI.
    scale = (max(ranking.voi.values(), default=0) or 1) / (
        max(map(abs, measures.values()), default=0) or 1
    )
    ax.barh(places - 0.2, values, 0.4, color=BLUE, label="VoI")
    bars = ax.barh(
        places + 0.2, slopes * scale, 0.4, color=ORANGE, label="Birnbaum, rescaled, and its rank"
    )
    ranks = [
        1 + sum(abs(other) > slope * (1 + 1e-9) for other in measures.values()) for slope in slopes
    ]
    ax.bar_label(bars, [f"#{rank}" for rank in ranks], fontsize=7, padding=2)
    if not ranking.proven:
        low, high = np.transpose([ranking.bounds[name] for name in names])
        ax.hlines(places - 0.2, low, high, color="black", linewidth=1, label="bounds on the VoI")
    ax.xaxis.set_major_formatter(amount_tick)
    finish(ax, "What each inspection is worth", "VoI", noun)


def intervals(ranking: Ranking, ax: "Axes") -> None:
    names, noun = first(ranking.voi, "component")
    places, (silence, alarm) = (
        rows(ax, names),
        np.reshape([ranking.intervals[name] for name in names], (-1, 2)).T,
    )
    ax.axvline(ranking.failure_probability, color=GREY, linestyle=":", label="before")
    ax.hlines(places, silence, alarm, color=GREY)
    ax.plot(silence, places, "o", color=BLUE, label="after a silence")
    ax.plot(alarm, places, "D", color=RED, label="after an alarm")
    if names and 0 < 20 * min(*silence, *alarm) < max(*silence, *alarm):
        ax.set_xscale("log")
    finish(ax, "What an inspection can tell", "failure probability of the system", noun)


def birnbaum(importance: Importance, ax: "Axes") -> None:
    names, noun = first(
        dict(sorted(importance.birnbaum.items(), key=lambda entry: -entry[1])), "component"
    )
    ax.barh(rows(ax, names), [importance.birnbaum[name] for name in names], color=ORANGE)
    finish(ax, "Importance", "Birnbaum's measure", noun)


def next_step(step: NextStep, ax: "Axes") -> None:
    losses = {"stop": step.expected_loss} | (
        {f"inspect {step.component}": step.expected_loss - step.net} if step.component else {}
    )
    bars = ax.barh(rows(ax, list(losses)), list(losses.values()), 0.5, color=BLUE)
    ax.bar_label(bars, [label(amount(loss)) for loss in losses.values()], padding=3)
    finish(ax, "The next step", "expected loss, with the inspections' cost", "choice")


pictures.register(Ranking, lambda _: {"voi": voi, "intervals": intervals})
pictures.register(Importance, lambda _: {"birnbaum": birnbaum})
pictures.register(NextStep, lambda _: {"loss": next_step})
