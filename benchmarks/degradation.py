"""Maintenance policies: the paper's contexts, refined grids, noisy fits and real records.

Run it with the folder of the external data sets.
"""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import voiplan as vp
from harness import duration, show, timed

POLICIES = ("age", "periodic", "voi", "optimal")
CONTEXTS: dict[str, dict[str, float]] = {
    "Reference": {},
    "Inspection cost 5": {"inspection_cost": 5},
    "Inspection cost 0.2": {"inspection_cost": 0.2},
    "Noise of sd 5": {"noise": 5},
    "Failure cost 500": {"failure_cost": 500},
    "Replacement cost 30": {"replacement_cost": 30},
    "Scale 2, the same mean": {"scale": 2},
    "Unit variation 0.25": {"variation": 0.25},
}


def rod(
    scale: float = 8, power: float = 1, variation: float = 0, **changes: float
) -> vp.MaintenanceProblem:
    process = vp.GammaProcess(
        100 / scale / 200**power, scale, power=power, unit_variation=variation
    )
    return vp.MaintenanceProblem(
        process,
        100,
        **{"failure_cost": 300, "replacement_cost": 50, "inspection_cost": 1} | changes,
    )


def contexts() -> Iterator[list[str]]:
    for context, changes in CONTEXTS.items():
        runs = [timed(partial(rod(**changes).plan, policy=name)) for name in POLICIES]
        yield [
            context,
            *(f"{policy.cost_rate:.4f} in {duration(seconds)}" for seconds, policy in runs),
        ]


def refinements() -> Iterator[list[object]]:
    finest = [rod(power=power, refinement=4).plan().cost_rate for power in (1, 2)]
    for refinement in (0.25, 0.5, 1, 2):
        runs = [timed(rod(power=power, refinement=refinement).plan) for power in (1, 2)]
        cells = [
            (duration(seconds), f"{abs(policy.cost_rate / best - 1):.0e}")
            for (seconds, policy), best in zip(runs, finest, strict=True)
        ]
        yield [refinement, *cells[0], *cells[1]]


def noisy_fits() -> Iterator[list[str]]:
    ages = np.arange(10, 181, 10)
    for units in (250, 1000, 4000):
        levels = vp.GammaProcess(0.0625, 8).sample_paths(ages, units).levels.T
        levels = levels + np.random.default_rng(0).normal(0, 2, levels.shape)
        fit = partial(vp.fit_gamma_process, range(units), ages, levels, initial=0, noise=2)
        seconds, found = timed(fit)
        yield [f"{levels.size:,}", duration(seconds), f"{found.shape_rate:.4f}, {found.scale:.2f}"]


def from_file(path: Path, threshold: float, **options: float | None) -> list[str]:
    table = vp.read_table(path)
    process = vp.fit_gamma_process(
        table.texts("unit"), table.numbers("time"), table.numbers("level"), **options
    )
    policy = vp.MaintenanceProblem(process, threshold, 300, 50, 1).plan()
    saving = 1 - policy.cost_rate / policy.age_cost_rate
    return [
        f"{process.shape_rate:.4g}, {process.scale:.4g}, {process.power:.4g}",
        f"{policy.first_action.time:.4g}",
        f"{saving:.1%}",
    ]


def real_records(data: Path) -> Iterator[list[str]]:
    for name, threshold, options in [
        ("laser", 10, {}),
        ("virkler", 30, {"power": None, "initial": 9}),
    ]:
        seconds, cells = timed(
            partial(from_file, data / f"degradation/{name}.csv", threshold, **options), 3
        )
        yield [f"{name}, failing at {threshold}", *cells, duration(seconds)]


if __name__ == "__main__":
    show(["Context", *POLICIES], contexts())
    show(["Refinement", "Time, power 1", "Error", "Time, power 2", "Error"], refinements())
    show(["Readings", "Time", "Shape rate, scale"], noisy_fits())
    show(
        ["Records", "Shape rate, scale, power", "First inspection", "Saving", "Time"],
        real_records(Path(sys.argv[1])),
    )
