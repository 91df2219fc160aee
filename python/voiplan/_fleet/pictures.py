"""The picture of a fleet."""

from typing import TYPE_CHECKING

import numpy as np

from voiplan._base.pictures import pictures
from voiplan._base.style import BLUE, ORANGE, amount_tick, finish
from voiplan._base.units import titled, using
from voiplan._fleet.answers import FleetPlan

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def value(plan: FleetPlan, ax: "Axes") -> None:
    costs, values = np.cumsum(
        [(0.0, 0.0), *((asset.cost, asset.voi) for asset in plan.assets)], axis=0
    ).T
    ax.plot(
        costs, values, color=BLUE, marker="o" if len(costs) < 40 else "", label="assets, by rank"
    )
    ax.plot([0, plan.cost], [0, plan.cost], "--", color=ORANGE, label="break-even")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(amount_tick)
    with using(plan._units):  # noqa: SLF001
        labels = titled("total cost", "money"), titled("total VoI", "money")
    finish(ax, "What the work list is worth", *labels)


pictures.register(FleetPlan, lambda _: {"value": value})
