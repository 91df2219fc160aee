"""The picture of a fleet."""

import numpy as np
from matplotlib.axes import Axes

from voiplan._fleet.answers import FleetPlan
from voiplan._plots.style import AMOUNTS, BLUE, ORANGE, finish


def value(plan: FleetPlan, ax: Axes) -> None:
    costs, values = np.cumsum(
        [(0.0, 0.0), *((asset.cost, asset.voi) for asset in plan.assets)], axis=0
    ).T
    ax.plot(
        costs, values, color=BLUE, marker="o" if len(costs) < 40 else "", label="assets, by rank"
    )
    ax.plot([0, plan.cost], [0, plan.cost], "--", color=ORANGE, label="break-even")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(AMOUNTS)
    finish(ax, "What the work list is worth", "total cost", "total VoI")
