"""The picture that every plan has."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from voiplan._plan import Plan
from voiplan._plots.style import AMOUNTS, BLUE, ORANGE, finish


def value(plan: Plan, ax: Axes) -> None:
    counts, marker = range(len(plan.steps) + 1), "o" if len(plan.steps) < 40 else ""
    ax.plot(counts, [0, *(step.voi for step in plan.steps)], color=BLUE, marker=marker, label="VoI")
    nets = [0, *(step.voi - step.cost for step in plan.steps)]
    ax.plot(
        counts,
        nets,
        color=ORANGE,
        linestyle="--",
        label="net value" + " (the same: no cost is given)" * (not plan.cost),
    )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(AMOUNTS)
    finish(ax, f"What the {plan._noun}s are worth", f"number of {plan._noun}s", "value")
