"""Passes each limit of docs/limits.md with 4 GB of address space, and prints the row's name if
LimitError came."""

import itertools
import resource
import zipfile
from pathlib import Path

import numpy as np
import voiplan as vp
from cases import plate, rod
from voiplan._study.load import load_study
from which.models import basic, call, event, gate


def names(count):
    return [f"c{i}" for i in range(count)]


def huge(*shape):
    return np.broadcast_to(1.0, shape)


def file(content=b"", size=0):
    with open("input", "wb") as handle:
        handle.write(content.encode() if isinstance(content, str) else content)
        handle.truncate(size or None)
    return Path("input")


def bomb():
    with (
        zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("sheet", "w") as part,
    ):
        for _ in range(1025):
            part.write(bytes(2**20))
    return "bomb.xlsx"


def line(cells):
    return vp.GaussianField(np.arange(cells), 1, 1, vp.Exponential(1))


def wall(cells):
    return vp.CorrodingWall(line(cells), line(cells))


def tangled():
    rng, members = np.random.default_rng(0), names(400)
    cuts = (vp.parallel(*rng.choice(members, 2, replace=False)) for _ in range(3000))
    return vp.BinarySystem(vp.series(*cuts), failure=0.01).failure_probability


def meshed(nodes):
    edges = {f"{a}-{b}": (a, b) for a, b in itertools.combinations(range(nodes), 2)}
    return vp.BinarySystem(vp.network(edges, [0, 1]), failure=0.1).failure_probability


def group(size):
    members = "".join(f'<basic-event name="{name}"/>' for name in names(size))
    group = (
        f'<define-CCF-group name="g" model="MGL"><members>{members}</members></define-CCF-group>'
    )
    return file(
        f'<opsa-mef><define-gate name="top"><and>{members}</and></define-gate>{group}</opsa-mef>'
    )


def ensemble():
    return vp.Ensemble(np.ones((2, 10, 10)), [])


def forking(depth):
    ends = [call("branch", name=f"B{i}") for i in range(depth)] + [call("sequence", name="S")]
    forks = (
        call("fork", *(call("path", end, state=state) for state in "ab"), functional_event=f"F{i}")
        for i, end in enumerate(ends[1:])
    )
    branches = (call("define-branch", fork, name=f"B{i}") for i, fork in enumerate(forks))
    parts = call("define-sequence", name="S"), *branches, call("initial-state", ends[0])
    return file(call("opsa-mef", call("define-event-tree", *parts, name="T")))


def hourly_tests():
    law = call("periodic-test", 1e-3, 1, 0, "<system-mission-time/>")
    return file(call("opsa-mef", gate("top", event("a")), basic("a", law)))


def inspections(count):
    return vp.InspectionProblem(
        vp.BinarySystem(vp.series(*names(count)), failure=0.1), vp.LocalRepairs(5, 1)
    )


def ageing(count):
    parts = {str(i): vp.MarkovComponent.from_weibull(2, 500 + i, 1, 9) for i in range(count)}
    return vp.LifecycleProblem(vp.series(*parts), parts, 100, 1000)


LIMITS = {
    "Any array": [
        lambda: line(2).condition(huge(10**10, 1), 1),
        lambda: vp.GaussianField(range(10**10), 1, 1, vp.Exponential(1)),
    ],
    "Cells of a field": [lambda: vp.plate_cells(1e6, 1e6, 1), lambda: line(2_000_001)],
    "Cells with a covariance of your own": [
        lambda: vp.GaussianField.from_covariance(0, huge(12_001, 12_001))
    ],
    "Readings in `fit_field`": [lambda: vp.fit_field(np.arange(5001), np.arange(5001))],
    "Readings on a field": [lambda: line(2).condition(np.arange(15_812), huge(15_812))],
    "Cells times readings, sensors and scanned cells": [
        lambda: vp.SensorProblem(line(100_000), 0, 9, 1).plan(2501)
    ],
    "Components of a system": [lambda: inspections(50_001)],
    "Components with a joint table or a truth table": [
        lambda: vp.BinarySystem("c0", components=names(27), joint=huge(2**27))
    ],
    "Components of a truth table given as a function": [lambda: vp.truth_table(names(21), any)],
    "Nodes made for one decision diagram": [tangled],
    "A network's sweep": [lambda: meshed(34)],
    "Members of an MGL, alpha-factor or phi-factor group": [lambda: vp.read_openpsa(group(13))],
    "Components inspected together": [lambda: inspections(21).voi(names(21))],
    "The threshold above the initial level, in scales": [
        lambda: rod(scale=1e-4),
        lambda: rod(scale=1e6),
    ],
    "Operating groups in a fit": [
        lambda: vp.fit_gamma_process(range(201), [1], huge(1, 201), group=range(201))
    ],
    "Ages times levels times waits, with `unit_variation`": [
        lambda: vp.MaintenanceProblem(
            vp.GammaProcess(1, 1, unit_variation=0.3), 1000, 300, 50, 1, refinement=4
        ).plan()
    ],
    "Levels in one call of `sample_paths`": [
        lambda: vp.GammaProcess(1, 1).sample_paths([1], 10**9)
    ],
    "Inspections of one simulated unit": [lambda: rod(costs=(300, 50, 1e-9), noise=0.1).plan()],
    "Predictions, lives or losses": [
        lambda: vp.Ensemble(huge(10**6, 10, 10), []),
        lambda: vp.MonitoringProblem(ensemble(), huge(2, 10_001), 1, 0.01),
        lambda: vp.DecisionProblem(huge(10**7, 6)),
    ],
    "Samples times measurements": [
        lambda: vp.MonitoringProblem(ensemble(), huge(2, 1), 1, 0.01, samples=10**6)
    ],
    "Parameters of an emulator": [
        lambda: vp.Ensemble(
            huge(2, 1, 1), [], parameters={str(name): [0, 1] for name in range(101)}
        ).densify(10)
    ],
    "EVPPI": [lambda: vp.DecisionProblem(huge(30, 2)).evppi(huge(30, 51))],
    "Locations in `fit_corrosion`": [
        lambda: vp.fit_corrosion(range(50_001), 0, 1),
        lambda: vp.fit_corrosion([0] * 1001, range(1001), 1),
    ],
    "Dates of a survey problem": [lambda: vp.SurveyProblem(wall(2), -9, 9, 1, range(201), 300)],
    "Locations that bear on a component's failure": [
        lambda: vp.SensorProblem(line(3000), -3, 9, 1, components=0).prior_loss,
        lambda: vp.SensorProblem(line(48_000), -3, 9, 1, components=[*range(20)] * 2400).prior_loss,
    ],
    "Draws of a wall": [lambda: wall(2).sample(1, 10**8), lambda: wall(8001).sample(1, 1)],
    "States or outcomes of a `MarkovComponent`": [
        lambda: vp.MarkovComponent(np.eye(201), np.eye(201), 1, 1),
        lambda: vp.fit_ratings([1], [1], [1], range(21)),
    ],
    "Components that age, times periods": [lambda: ageing(501)],
    "The plans of those components": [lambda: ageing(50).plan()],
    '`method="exact"` without `time_limit`': [lambda: plate(30).plan(20, method="exact")],
    '`method="backward"`': [lambda: plate(100).plan(2, method="backward")],
    "A table": [
        lambda: vp.read_table(file(size=2**28 + 1)),
        lambda: vp.read_table(file("x\n" + "1\n" * 2_000_001)),
        lambda: vp.read_table(file("x," * 20_001 + "\n1")),
    ],
    "A workbook": [lambda: vp.read_table(bomb())],
    "A study file": [
        lambda: load_study(file(size=2**23 + 1)),
        lambda: load_study(file("a = " + "[" * 200 + "]" * 200)),
    ],
    "An Open-PSA file": [
        lambda: vp.read_openpsa(file(size=2**26 + 1)),
        lambda: vp.read_openpsa(file("<a>" + "<b/>" * 2_000_001)),
        lambda: vp.read_openpsa(file("<a>" * 20_001)),
    ],
    "An Open-PSA model": [lambda: vp.read_openpsa(forking(30), top="S")],
    "`average` and `shared_parameters`": [lambda: vp.read_openpsa(hourly_tests(), average=True)],
    "Studies in a fleet": [lambda: vp.plan_fleet(["a.toml"] * 100_001, "out")],
}

if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30, 4 * 2**30))
    for name, calls in LIMITS.items():
        for each in calls:
            try:
                each()
            except vp.LimitError:
                continue
            raise SystemExit(f"{name}: there was no LimitError")
        print(name, flush=True)
