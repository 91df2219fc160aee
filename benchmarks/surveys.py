"""Where and when: forecasts of real surveys, lives of generated circuits, and speed.

    python benchmarks/surveys.py [belts FOLDER | circuits | speed | plant]

FOLDER holds the external data sets; see docs/benchmarks.md. With no argument, it times.
"""

import csv
import datetime
import itertools
import os
import sys
import tempfile
import warnings
from pathlib import Path
from time import process_time
from unittest import mock

import circuits
import numpy as np
import survey_numpy
import voiplan as vp
from circuits import Floats, Rolling, Service, half_life, perfect
from harness import duration, in_fresh_process, show
from scipy.stats import t as student

CIRCUITS, TUNING = range(150), range(10_000, 10_300)


def belt_forecasts(data: Path) -> dict[str, dict[str, Floats]]:
    """For each belt and method, the errors and whether each lay inside the 90% interval."""
    with (data / "corrosion/belts.csv").open() as file:
        rows = list(csv.DictReader(file))
    found: dict[str, dict[str, list[Floats]]] = {}
    for belt in sorted({row["belt"] for row in rows}):
        own = [
            [row[c] for c in ("tonnes", "position", "wear_mm")]
            for row in rows
            if row["belt"] == belt
        ]
        time, position, wear = np.array(sorted(map(tuple, np.array(own, float)))).T
        times = np.unique(time)
        left = -wear.reshape(len(times), -1)
        for k in range(3, len(times)):
            seen = time < times[k]
            wall = vp.fit_corrosion(position[seen], time[seen], -wear[seen], points=position[seen])
            draws = wall.sample(times[k], 4000, readings=True)
            low, high = np.quantile(draws, [0.05, 0.95], axis=0)
            rates = [(left[i] - left[k - 1]) / (times[k - 1] - times[i]) for i in (0, k - 2)]
            rule = left[k - 1] - np.maximum(*rates) * (times[k] - times[k - 1])
            forecasts = {
                "code": (rule - left[k], rule * np.nan),
                "line": line(times[:k], left[:k], times[k], left[k]),
                "ours": (wall.mean(times[k]) - left[k], (low <= left[k]) & (left[k] <= high)),
            }
            for method, (errors, inside) in forecasts.items():
                is_worst = np.arange(len(errors)) == left[k - 1].argmin()
                each = found.setdefault(belt, {}).setdefault(method, [])
                each.append(np.column_stack([errors, inside, is_worst]))
    return {belt: {m: np.vstack(v) for m, v in each.items()} for belt, each in found.items()}


def line(times: Floats, read: Floats, then: float, truth: Floats) -> tuple[Floats, Floats]:
    """Least squares for each location, with its prediction interval."""
    offsets, count = times - times.mean(), len(times)
    slope = offsets @ read / (offsets @ offsets)
    variance = ((read - read.mean(axis=0) - np.outer(offsets, slope)) ** 2).sum(axis=0) / (
        count - 2
    )
    ahead = then - times.mean()
    sd = np.sqrt(variance * (1 + 1 / count + ahead**2 / (offsets @ offsets)))
    errors = read.mean(axis=0) + slope * ahead - truth
    return errors, np.abs(errors) <= student.ppf(0.95, count - 2) * sd


def belts(data: Path) -> None:
    found = belt_forecasts(data)
    names = {"code": "The code's rule", "line": "A line for each location", "ours": "voiplan"}

    def row(method: str) -> list[str]:
        each = [belt[method] for belt in found.values()]
        _, inside, is_worst = np.vstack(each).T
        errors = [f"{np.sqrt(np.mean(own[:, 0] ** 2)):.2f}" for own in [np.vstack(each), *each]]
        shares = [inside.mean(), inside[is_worst > 0].mean()]
        return [names[method], *errors, *("" if np.isnan(s) else f"{s:.0%}" for s in shares)]

    header = ["Forecast", "Error, mm", *(f"Belt {belt}" for belt in found), "Inside 90%"]
    show([*header, "The most worn location"], map(row, names))


def lives() -> None:
    tuning = [circuits.circuit(seed) for seed in TUNING]
    margins = min(
        itertools.product(np.arange(0, 4.1, 0.5), np.arange(0, 1.01, 0.1)),
        key=lambda pair: sum(Service(each).run(half_life(*pair)).cost for each in tuning),
    )
    policies = {
        "The half-life rule": half_life,
        "With a margin of {:g} years and {:g} mm".format(*margins): lambda: half_life(*margins),
        "voiplan, planned again after each survey": Rolling,
        "Perfect knowledge": lambda: perfect,
    }
    cases = [circuits.circuit(seed) for seed in CIRCUITS]
    jumps = np.array([each.has_jump for each in cases])
    runs = {name: [Service(each).run(make()) for each in cases] for name, make in policies.items()}
    costs = {name: np.array([run.cost for run in each]) for name, each in runs.items()}
    ours = list(costs.values())[2]
    show(
        ["Policy", "Cost", "Less voiplan's", "With a jump", "Readings", "Surveys", "Failures"],
        [
            [
                name,
                f"{cost.mean():.0f}",
                f"{np.mean(cost - ours):.0f} ± {np.std(cost - ours) / len(cost) ** 0.5:.0f}",
                f"{cost[jumps].mean():.0f}",
                f"{np.mean([run.readings for run in runs[name]]):.0f}",
                f"{np.mean([run.surveys for run in runs[name]]):.1f}",
                sum(run.failures for run in runs[name]),
            ]
            for name, cost in costs.items()
        ],
    )


def pipe() -> survey_numpy.Case:
    """200 locations, 300 mm apart, in ten components; and eight dates."""
    random, apart = np.random.default_rng(0), 300 * np.abs(np.subtract.outer(*[range(200)] * 2))
    return survey_numpy.Case(
        margin=np.full(200, 4.0),
        rate=random.uniform(0.08, 0.14, 10).repeat(20),
        thickness_covariance=0.4**2 * np.exp(-apart / 500),
        rate_covariance=0.05**2 * np.exp(-apart / 1500),
        component=np.arange(200) // 20,
        checks=np.arange(1, 10) * 2.5,
        failure_cost=300_000,
        replacement_cost=50_000,
        discount_rate=0.04,
        noise=0.25,
    )


def pipe_problem(case: survey_numpy.Case) -> vp.SurveyProblem:
    points = 300 * np.arange(200)
    thickness = vp.GaussianField(points, case.margin, 0.4, vp.Exponential(500))
    wall = vp.CorrodingWall(
        thickness, vp.GaussianField(points, case.rate, 0.05, vp.Exponential(1500))
    )
    return vp.SurveyProblem(
        wall,
        0,
        case.failure_cost,
        case.replacement_cost,
        case.checks[:-1],
        case.checks[-1],
        components=case.component,
        discount_rate=case.discount_rate,
        noise=case.noise,
    )


def speed() -> None:
    """From the fields to a plan of ten readings, in processor time on one thread."""
    case, start = pipe(), process_time()
    date, chosen = survey_numpy.plan(case, 10)
    seconds, start = process_time() - start, process_time()
    with mock.patch.dict(os.environ, VOIPLAN_THREADS="1"):
        plans = [pipe_problem(case).plan(10) for _ in range(3)]
    ours = (process_time() - start) / len(plans)
    rows = [
        ["NumPy", duration(seconds), 1, f"{pipe_problem(case).voi(chosen, date):,.0f}"],
        ["voiplan", duration(ours), f"{seconds / ours:.0f}", f"{plans[0].voi:,.0f}"],
    ]
    show(["Code", "Time", "Times faster", "VoI on fresh draws"], rows)


def plant_files(folder: Path, components: int) -> Path:
    """Twenty locations to a component, read four times on dates of the component's own."""
    random = np.random.default_rng(components)
    lines = ["Equipment ID,TML ID,Nominal Thickness,Minimum Thickness,Date,Reading"]
    for number in range(components):
        nominal = random.choice([8.0, 9.5, 12.7])
        rates = 0.012 * nominal * np.exp(random.normal(0, 0.5) + random.normal(0, 0.2, 20))
        starts = random.normal(nominal, 0.25, 20)
        for age in np.arange(4) * 3 + random.uniform(0, 0.8, 4):
            day = datetime.date(2016, 1, 1) + datetime.timedelta(round(365.25 * age))
            read = starts - rates * age + random.normal(0, 0.05) + random.normal(0, 0.2, 20)
            lines += [
                f"E-{number},{place},{nominal},{0.5 * nominal},{day},{max(value, 0.1):.1f}"
                for place, value in enumerate(read)
                if random.random() > 0.05
            ]
    (folder / "plant.csv").write_text("\n".join(lines))
    dates = ", ".join(f"{year}-04-01" for year in range(2026, 2042, 2))
    (folder / "plant.toml").write_text(
        'format = 1\nquestion = "where and when"\n[wall]\nreadings = "plant.csv"\n[problem]\n'
        f"failure_cost = 500000\nreplacement_cost = 50000\ndates = [{dates}]\n"
        "horizon = 2042-04-01\ndiscount_rate = 0.05\nsensor_cost = 100\nsurvey_cost = 2000\n"
    )
    return folder / "plant.toml"


def plant_job(components: int) -> tuple[float, int]:
    """The processor time, and the number of readings planned."""
    from voiplan._files.sections import Folder
    from voiplan._study.load import load_study
    from voiplan._study.solve import solve_study

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = plant_files(Path(folder), components)
        start = process_time()
        found = solve_study(load_study(path), Folder(path), None)
    return process_time() - start, len(found.result.chosen)


def plant() -> None:
    rows = []
    for components in (25, 250):
        (seconds, chosen), megabytes = in_fresh_process(
            f"surveys.plant_job({components})", VOIPLAN_THREADS="1"
        )
        rows.append([20 * components, components, chosen, duration(seconds), f"{megabytes:.0f} MB"])
    show(["Locations", "Components", "Readings planned", "From file to plan", "Memory"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    match sys.argv[1:]:
        case ["belts", folder]:
            belts(Path(folder))
        case ["circuits"]:
            lives()
        case chosen:
            for name in chosen or ["speed", "plant"]:
                {"speed": speed, "plant": plant}[name]()
