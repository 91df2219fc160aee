"""A generated plant of 100 and of 1,000 walls under one budget, on one worker and on two."""

import json
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import voiplan as vp
from harness import duration, show, timed
from voiplan._fleet.task import Parcel, work

PRICE, SHARE = 500, 1500
STUDY = """format = 1
question = "where"
[field]
plate = {{ length = 500, width = 400 }}
cell_size = 100
mean = {mean}
sd = {sd}
correlation = {{ model = "exponential", length = 200 }}
[problem]
threshold = 16.9
failure_cost = {failure_cost}
repair_cost = 5000
sensor_cost = {price}
[plan]
method = "greedy"
"""


def plant(folder: Path, count: int) -> list[Path]:
    rng, paths = np.random.default_rng(0), [folder / f"{number}.toml" for number in range(count)]
    for path in paths:
        path.write_text(
            STUDY.format(
                mean=rng.uniform(18.5, 22),
                sd=rng.uniform(0.6, 1.4),
                failure_cost=10 ** rng.uniform(4.5, 6),
                price=PRICE,
            )
        )
    return paths


def rows() -> Iterator[list[object]]:
    for count in (100, 1000):
        with tempfile.TemporaryDirectory() as name:
            folder, budget = Path(name), float(SHARE * count)
            paths = plant(folder, count)
            alone = timed(
                lambda paths=paths, budget=budget: [
                    work(Parcel.read(path, budget), 1) for path in paths
                ]
            )[0]
            for workers in (1, 2):
                out = folder / f"out{workers}"
                seconds, plan = timed(
                    partial(vp.plan_fleet, paths, out, budget=budget, workers=workers)
                )
                frontiers = (
                    json.loads((out / asset.saved).read_text())["options"] for asset in plan.assets
                )
                equal = sum(
                    max(option["voi"] for option in options if option["cost"] <= SHARE)
                    for options in frontiers
                )
                overhead = duration((seconds - alone / workers) / count)
                yield [
                    f"{count:,}",
                    workers,
                    duration(seconds),
                    overhead,
                    f"{plan.voi / equal - 1:.0%}",
                ]


if __name__ == "__main__":
    show(
        ["Assets", "Workers", "Time", "Overhead per asset", "VoI gained over equal shares"], rows()
    )
