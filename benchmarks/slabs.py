"""A back-test on real slabs: which 15 further readings lead to the best repairs?

Run it with the folder of the external data sets; see docs/benchmarks.md.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import voiplan as vp
from harness import show
from numpy.typing import NDArray

THRESHOLD, FAILURE_COST, REPAIR_COST, MORE = -350.0, 10.0, 1.0, 15


def by_variance(field: vp.GaussianField, values: NDArray[np.float64]) -> list[int]:
    cells: list[int] = []
    for _ in range(MORE):
        cells.append(int(field.condition(field.points[cells], values[cells]).sd.round(6).argmax()))
    return cells


def regret(problem: vp.SensorProblem, cells: list[int], values: NDArray[np.float64]) -> float:
    """The true cost of the repairs that follow the readings, minus that with perfect knowledge."""
    failed = values < THRESHOLD
    repair = problem.observe(cells, values[cells]).repair
    return float(
        np.where(repair, REPAIR_COST, FAILURE_COST * failed).sum() - REPAIR_COST * failed.sum()
    )


def regrets(data: Path, random_draws: int = 50) -> dict[str, float]:
    totals: dict[str, float] = {}
    rng = np.random.default_rng(0)
    for slab in range(1, 5):
        table = np.loadtxt(data / f"field/slab{slab}.csv", delimiter=",", skiprows=1)
        points, values = table[:, :2], table[:, 2]
        first = (points[:, 0] % 8 == 2) & (points[:, 1] % 6 == 4)
        field = vp.fit_field(points[first], values[first], model="exponential").field(points)
        problem = vp.SensorProblem(field, THRESHOLD, FAILURE_COST, REPAIR_COST, allowed=~first)
        choices = {
            "no more readings": [[]],
            "random cells": [
                rng.choice(np.flatnonzero(~first), MORE, replace=False).tolist()
                for _ in range(random_draws)
            ],
            "largest variance": [by_variance(field, values)],
            "greedy VoI": [list(problem.plan(MORE, method="greedy").chosen)],
            "auto VoI": [list(problem.plan(MORE).chosen)],
        }
        for name, sets in choices.items():
            totals[name] = totals.get(name, 0.0) + sum(
                regret(problem, cells, values) / len(sets) for cells in sets
            )
    return totals


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "the readings cannot fix")
    show(
        ["Choice", "Regret"],
        [[name, f"{total:.0f}"] for name, total in regrets(Path(sys.argv[1])).items()],
    )
