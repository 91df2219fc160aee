"""Problems and helpers that several test files use."""

import json
import subprocess
import sys

import numpy as np
import voiplan as vp

CELL = np.arange(160)
MANIFOLD = 100.0 * np.column_stack([CELL // 8, CELL % 8])
RING, SEAM = CELL // 8 == 10, np.isin(CELL % 8, [3, 4])


def manifold(welds=RING, **options):
    field = vp.GaussianField(MANIFOLD, 20, np.where(welds, 2, 1), vp.Exponential(100))
    return vp.SensorProblem(field, 16.9, 200_000, 5_000, **options)


def plate(side, correlation=None, seed=1, **options):
    rng = np.random.default_rng(seed)
    points = vp.plate_cells(side, side, 1)
    mean, sd = rng.normal(2.6, 0.3, len(points)), rng.uniform(0.8, 1.3, len(points))
    return vp.SensorProblem(
        vp.GaussianField(points, mean, sd, correlation or vp.Exponential(3)), 0, 100, 2, **options
    )


def command(*words, **options):
    line = [sys.executable, "-m", "voiplan", *map(str, words)]
    return subprocess.run(line, capture_output=True, text=True, timeout=120, **options)


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)
