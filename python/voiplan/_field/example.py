"""The steam manifold of Hoseyni, Di Maio and Zio, with its four patterns of welds."""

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
# Where to measure the wall of a steam manifold with {welds}. Lengths are in mm.
# The data is generated, from the case of Hoseyni, Di Maio and Zio.
# The welds' positions are inferred.
format = 1
question = "where"
title = "Steam manifold with {welds}"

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
