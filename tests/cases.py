"""Problems and helpers that several test files use."""

import io
import json
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from unittest import mock

import numpy as np
import pytest
import voiplan as vp
from voiplan._cli import main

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


def invoke(*words):
    """As `command`, but in this process, which is much quicker."""
    line, output, errors = ["voiplan", *map(str, words)], io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", line),
        redirect_stdout(output),
        redirect_stderr(errors),
        pytest.raises(SystemExit) as left,
    ):
        main()
    return subprocess.CompletedProcess(line, left.value.code, output.getvalue(), errors.getvalue())


def complaints(done):
    """A command's standard error, without the notes of what it read."""
    return [line for line in done.stderr.splitlines() if not line.startswith("note: ")]


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def substation(correlation=0.4, **options):
    def line(own, other):
        supply = vp.parallel(f"DS{own}", vp.series(f"DS{other}", "DS3"))
        feed = vp.parallel(f"FB{own}", vp.series("TB", f"FB{other}"))
        return vp.series(supply, f"CB{own}", f"PT{own}", f"DB{own}", feed)

    names = ["DS1", "DS2", "DS3", "CB1", "CB2", "PT1", "PT2", "DB1", "DB2", "TB", "FB1", "FB2"]
    system = vp.BinarySystem(
        vp.parallel(line(1, 2), line(2, 1)),
        failure={name: 9.53e-3 if name[:2] in ("DS", "CB", "DB") else 2.32e-3 for name in names},
        common_causes=[vp.CommonCause(names[:3], correlation)],
    )
    return system, vp.InspectionProblem(system, vp.LocalRepairs(1000, 1), **options)


def rod(shape_rate=0.0625, scale=8, power=1, costs=(300, 50, 1), **options):
    return vp.MaintenanceProblem(
        vp.GammaProcess(shape_rate, scale, power=power), 100, *costs, **options
    )
