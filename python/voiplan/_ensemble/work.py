"""The work list of a load test."""

import numpy as np

from voiplan._base.brief import Work
from voiplan._base.caveats import collecting
from voiplan._base.text import Cell, Listing
from voiplan._base.units import money, titled
from voiplan._ensemble.answers import DesignPlan
from voiplan._ensemble.designs import SampledProblem

READ_BACK = 'Once it is filled in, give the study a section [after] with readings = "{file}".'


def load_test(problem: SampledProblem, plan: DesignPlan) -> Work:
    """A row for each reading. An item's price stands in the first row that needs it."""
    ensemble = problem._ensemble
    is_read = np.outer(
        np.isin(ensemble.sensors, plan.sensors), np.isin(ensemble.load_cases, plan.load_cases)
    )
    if not is_read.any():
        return Work(Listing(["sensor", "load case"], []))
    with collecting(silent=True):
        least, most = (
            ensemble.falsify(np.where(is_read, end, np.nan), reliability=problem._reliability)
            for end in (ensemble.predictions.min(axis=0), ensemble.predictions.max(axis=0))
        )
    ranges = {
        (low.sensor, low.load_case): (low.reading + low.low, high.reading + high.high)
        for low, high in zip(least.readings, most.readings, strict=True)
    }
    new = [name for name in plan.chosen if name not in plan.given]
    unpaid = {name: float(problem._prices[problem._places[name]]) for name in new}
    fixed = float(f"{plan.cost:.12g}") - float(f"{sum(unpaid.values()):.12g}")
    rows: list[dict[str, Cell]] = []
    for case in plan.load_cases:
        for sensor in plan.sensors:
            cost = unpaid.pop(sensor, 0.0) + unpaid.pop(case, 0.0) + fixed * (not rows)
            low, high = ranges[sensor, case]
            rows.append(
                {
                    "load case": case,
                    "sensor": sensor,
                    titled("cost", "money"): cost,
                    "read again if below": low,
                    "or above": high,
                }
            )
    outcome = "each detail's repair date" if plan.best_action is None else "the best action"
    return Work(
        Listing.of(rows),
        blanks=["value"],
        instructions=[
            "Take each reading in the unit and with the sign of the model's predictions.",
            "No instance of the model explains a reading outside its limits. Check the gauge and "
            "read again; if the reading stands, the model is wrong.",
            f"The readings decide together: run the study with them, and it gives {outcome}.",
            *[
                "The price of a sensor or a load case stands in its first row"
                + f", and the fixed cost of {money(fixed)} in the first of all" * (fixed > 0)
                + "."
            ]
            * bool(plan.cost),
        ],
        read_back=READ_BACK,
    )
