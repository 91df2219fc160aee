"""The steam manifold of Hoseyni, Di Maio and Zio, with four patterns of welds; and a tank."""

import numpy as np

from voiplan._field.cells import plate_cells

CELLS, AROUND = 160, 8
RING = {cell for cell in range(CELLS) if cell // AROUND == 10}
SEAM = {cell for cell in range(CELLS) if cell % AROUND in (3, 4)}
# Eight evenly spaced stations along the manifold, with four sensors around each.
GRID = [int(2.5 * station) * AROUND + place for station in range(8) for place in (1, 3, 5, 7)]
# The study's name, its cells table, what is welded, the welded cells, and the sensors to plan.
CASES = [
    ("study", "cells", "a ring weld", RING, 5),
    ("seam", "seam_cells", "a seam weld", SEAM, 17),
    ("both", "both_cells", "a ring weld and a seam weld", RING | SEAM, 18),
    ("none", "none_cells", "no weld", set(), 28),
]

STUDY = """\
# Where to measure the wall of a steam manifold with {welds}.
# The data is generated, from the case of Hoseyni, Di Maio and Zio.
# The welds' positions are inferred.
format = 1
question = "where"
title = "Steam manifold with {welds}"
currency = "EUR"
length_unit = "mm"
level_unit = "mm"

[field]
cells = "{cells}.csv"  # the wall's thickness: mean 20, with sd 1, and sd 2 on a weld
correlation = {{ model = "exponential", length = 100.0 }}

[problem]
threshold = 16.9  # a cell fails below this thickness
failure_cost = 200000
repair_cost = 5000

[plan]
count = {count}

[compare]
# Today's layout: a regular grid of 32 sensors. Cells are numbered by their rows, from 0.
layout = {layout}
"""


def files() -> dict[str, str]:
    texts = {}
    for study, cells, welds, welded, count in CASES:
        texts[f"{study}.toml"] = STUDY.format(welds=welds, cells=cells, count=count, layout=GRID)
        rows = (
            f"{100 * (i // AROUND)},{100 * (i % AROUND)},20,{2 if i in welded else 1}\n"
            for i in range(CELLS)
        )
        texts[f"{cells}.csv"] = "x,y,mean,sd\n" + "".join(rows)
    return texts


TANK = """\
# Where to measure a tank's floor next, and what to repair. The readings are generated.
format = 1
question = "where"
title = "Floor of a storage tank: the second survey"
asset = "Tank T-12"
currency = "EUR"
length_unit = "m"
level_unit = "mm"

[field]
readings = "readings.csv"  # the mean, the sd and the correlation are fitted to them
noise = 0.1
plate = { length = 12, width = 6 }
cell_size = 0.5

[problem]
threshold = 5.0  # a cell fails below this thickness
failure_cost = 60000
repair_cost = 1500
sensor_cost = 400
noise = 0.1

[problem.scans]
west = { patch = [[0, 0], [2, 6]], noise = 0.3, cost = 3000 }
east = { patch = [[10, 0], [12, 6]], noise = 0.3, cost = 3000 }
"south lane" = { line = [[0.25, 0.25], [11.75, 0.25]], noise = 0.3, cost = 1000 }
"north lane" = { line = [[0.25, 5.75], [11.75, 5.75]], noise = 0.3, cost = 1000 }

[plan]
budget = 4000
"""


def tank_files() -> dict[str, str]:
    rng, cells = np.random.default_rng(4), plate_cells(12, 6, 0.5)
    points = cells[np.sort(rng.choice(len(cells), 70, replace=False))]
    covariance = 0.7**2 * np.exp(-np.linalg.norm(points[:, None] - points, axis=2) / 1.5)
    covariance += 0.1**2 * np.eye(len(points))
    values = 6.5 + np.linalg.cholesky(covariance) @ rng.normal(size=len(points))
    rows = (f"{x:g},{y:g},{value:.2f}\n" for (x, y), value in zip(points, values, strict=True))
    return {"study.toml": TANK, "readings.csv": "x (m),y (m),thickness (mm)\n" + "".join(rows)}
