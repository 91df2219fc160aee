"""Pictures of which component to inspect."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from voiplan._base.pictures import Picture, pictures
from voiplan._base.style import (
    BLUE,
    GREY,
    MOST_BARS,
    ORANGE,
    RED,
    amount_tick,
    finish,
    first,
    label,
    rows,
)
from voiplan._base.text import chance, some
from voiplan._base.units import money, titled
from voiplan._system.answers import Ranking
from voiplan._system.basis import Choice
from voiplan._system.importance import Importance
from voiplan._system.tree import NextStep

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The steps of a tree that are drawn with their outcomes.
MOST_STEPS = 9


def _rows(ax: "Axes", names: list[str], labels: dict[str, str]) -> range:
    return rows(ax, [labels.get(name, name) for name in names])


def _worth_showing(ranking: Ranking) -> tuple[list[str], str]:
    names, count = (ranking._shown() or list(ranking.voi))[:MOST_BARS], len(ranking.voi)
    return names, "component" + f" (the first {len(names)} of {count:,})" * (len(names) < count)


def voi(ranking: Ranking, ax: "Axes") -> None:
    names, noun = _worth_showing(ranking)
    places = np.array(_rows(ax, names, ranking.labels))
    measures = {name: abs(ranking.importance.birnbaum[name] or 0.0) for name in ranking.voi}
    slopes = np.array([measures[name] for name in names])
    # Birnbaum's measure has no unit of money, so its largest is drawn as long as the largest VoI.
    scale = (max(ranking.voi.values(), default=0) or 1) / (max(slopes, default=0) or 1)
    ax.barh(places - 0.2, [ranking.voi[name] for name in names], 0.4, color=BLUE, label="VoI")
    bars = ax.barh(
        places + 0.2, slopes * scale, 0.4, color=ORANGE, label="Birnbaum, rescaled, and its rank"
    )
    ranks = [1 + sum(other > slope * (1 + 1e-9) for other in measures.values()) for slope in slopes]
    ax.bar_label(bars, [f"#{rank}" for rank in ranks], fontsize=7, padding=2)
    if wide := [at for at, name in enumerate(names) if ranking._telling_bounds(name)[1]]:
        low, high = np.transpose([ranking.bounds[names[at]] for at in wide])
        ax.hlines(places[wide] - 0.2, low, high, color="black", lw=1, label="bounds on the VoI")
    if ranking.net != ranking.voi:
        prices = [ranking.voi[name] - ranking.net[name] for name in names]
        ax.plot(prices, places - 0.2, "|", color="black", markersize=8, label="its price")
    ax.xaxis.set_major_formatter(amount_tick)
    finish(ax, "What each inspection is worth", titled("VoI", "money"), noun)


def intervals(ranking: Ranking, ax: "Axes") -> None:
    names, noun = _worth_showing(ranking)
    places = _rows(ax, names, ranking.labels)
    silence, alarm = np.reshape([ranking.intervals[name] for name in names], (-1, 2)).T
    ax.axvline(ranking.failure_probability, color=GREY, linestyle=":", label="before")
    ax.hlines(places, silence, alarm, color=GREY)
    ax.plot(silence, places, "o", color=BLUE, label="after a silence")
    ax.plot(alarm, places, "D", color=RED, label="after an alarm")
    if names and 0 < 20 * min(*silence, *alarm) < max(*silence, *alarm):
        ax.set_xscale("log")
    finish(ax, "What an inspection can tell", "failure probability of the system", noun)


def birnbaum(importance: Importance, ax: "Axes") -> None:
    names, noun = first(dict.fromkeys(importance._order()), "component")
    values = [importance.birnbaum[name] or 0.0 for name in names]
    ax.barh(_rows(ax, names, importance.labels), values, color=ORANGE)
    finish(ax, "Importance", "Birnbaum's measure", noun)


def loss(step: NextStep, ax: "Axes") -> None:
    losses = {"stop": step.expected_loss}
    if step.component:
        losses[f"inspect {step.labels.get(step.component, step.component)}"] = step.expected_total
    bars = ax.barh(rows(ax, list(losses)), list(losses.values()), 0.5, color=BLUE)
    ax.bar_label(bars, [label(money(loss)) for loss in losses.values()], padding=3)
    ax.margins(x=0.15)
    axis = titled("expected loss, with the inspections' cost", "money")
    finish(ax, "The next step", axis, "choice")


class Twig(NamedTuple):
    """A row of the tree's picture."""

    parent: int
    depth: int
    is_alarm: bool
    text: str
    inspects: bool


def _twigs(answer: NextStep) -> list[Twig]:
    """Depth first. A step that is shared is drawn where it is first reached by silences."""
    twigs: list[Twig] = []
    left = answer._likeliest(MOST_STEPS)

    def add(parent: int, depth: int, is_alarm: bool, choice: Choice, number: int | None) -> None:
        words = []
        if isinstance(choice, tuple) and choice:
            words.append(f"mark {some((label(answer.labels.get(n, n)) for n in choice), 2)}")
        step = answer.tree[number - 1] if number in left else None
        if step:
            left.remove(step.number)
            name = label(answer.labels.get(step.component, step.component))
            words.append(f"step {step.number}: inspect {name} (reached: {chance(step.chance)})")
        elif number:
            words.append(f"go to step {number}")
        else:
            words.append("stop" + (f"; {label(choice)}" if isinstance(choice, str) else ""))
        row = len(twigs)
        twigs.append(Twig(parent, depth, is_alarm, "; ".join(words), step is not None))
        if step:
            add(row, depth + 1, False, step.silence_choice, step.silence_step)
            add(row, depth + 1, True, step.alarm_choice, step.alarm_step)

    add(0, 0, False, None, 1)
    return twigs


def tree(answer: NextStep, ax: "Axes") -> None:
    twigs = _twigs(answer)
    for row, twig in enumerate(twigs):
        colour = RED if twig.is_alarm else BLUE
        if row:
            ax.plot(
                [twig.depth - 1, twig.depth - 1, twig.depth],
                [twig.parent, row, row],
                color=colour,
                linestyle="--" if twig.is_alarm else "-",
                zorder=1 if twig.is_alarm else 2,
            )
        ax.plot(twig.depth, row, "s" if twig.inspects else "o", color="black", markersize=5)
        weight = "bold" if twig.inspects else "normal"
        ax.text(twig.depth + 0.3, row, twig.text, va="center", fontsize="small", weight=weight)
    ax.plot([], [], color=BLUE, label="silence: nothing found")
    ax.plot([], [], color=RED, linestyle="--", label="alarm")
    rows(ax, [""] * len(twigs))
    ax.set(xlim=(-0.3, 26), xticks=[])
    ax.tick_params(left=False)
    count = len(answer.tree)
    part = f" (the likeliest {MOST_STEPS} of {count:,} steps)" * (count > MOST_STEPS)
    marks = "When you stop, repair all that is marked." * isinstance(answer.choice, tuple)
    finish(
        ax, f"The order of inspections{part}", marks or "Act when you stop.", "from the top down"
    )
    ax.spines[["left", "bottom"]].set_visible(False)


def _of_step(step: NextStep) -> dict[str, Picture]:
    return {"tree": tree, "loss": loss} if step.tree else {"loss": loss}


pictures.register(Ranking, lambda _: {"voi": voi, "intervals": intervals})
pictures.register(Importance, lambda _: {"birnbaum": birnbaum})
pictures.register(NextStep, _of_step)
