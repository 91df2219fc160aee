"""Where to measure, tried on surfaces whose every cell is known, from many random starts.

Run it with the folder of the external data sets; see docs/benchmarks.md.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import voiplan as vp
from harness import show
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

Floats = NDArray[np.float64]
Cells = NDArray[np.intp]
FAILURE_COST, REPAIR_COST, FIRST, MORE = 10.0, 1.0, 40, 15


class Surface(NamedTuple):
    points: Floats
    values: Floats
    threshold: float
    fails: str
    # The value of an undamaged cell.
    nominal: float

    @property
    def failed(self) -> NDArray[np.bool_]:
        return (self.values - self.threshold) * (1 if self.fails == "above" else -1) > 0

    def problem(self, read: Cells, **options: Any) -> vp.SensorProblem:
        field = vp.fit_field(self.points[read], self.values[read], **options).field(self.points)
        unread = np.setdiff1d(np.arange(len(self.points)), read)
        return vp.SensorProblem(
            field, self.threshold, FAILURE_COST, REPAIR_COST, fails=self.fails, allowed=unread
        )

    def regret(self, problem: vp.SensorProblem, cells: Cells) -> float:
        """The true cost of the repairs that follow the readings, above that of knowing all."""
        repair = problem.observe(cells, self.values[cells]).repair
        cost = np.where(repair, REPAIR_COST, FAILURE_COST * self.failed).sum()
        return float(cost - REPAIR_COST * self.failed.sum())


def slab(data: Path, number: int) -> Surface:
    table = np.loadtxt(data / f"field/slab{number}.csv", delimiter=",", skiprows=1)
    return Surface(table[:, :2], table[:, 2], -350.0, "below", 0.0)


def worst_tenth(file: Path, column: int) -> Surface:
    table = np.genfromtxt(file, delimiter=",", skip_header=1, usecols=(0, 1, column))
    return Surface(table[:, :2], table[:, 2], float(np.quantile(table[:, 2], 0.9)), "above", 0.0)


def generated(rng: np.random.Generator) -> Surface:
    """A Gaussian wall of 24 by 16 cells, with a random kernel, length, nugget and limit."""
    points = vp.plate_cells(24, 16, 1)
    distance = cdist(points, points) / np.exp(rng.uniform(np.log(2), np.log(12)))
    smooth = (1 + 3**0.5 * distance) * np.exp(-(3**0.5) * distance)
    nugget = rng.choice([1e-8, 0.1])
    kernel = smooth if rng.random() < 0.5 else np.exp(-distance)
    factor = np.linalg.cholesky((1 - nugget) * kernel + nugget * np.eye(len(points)))
    values = 20 + factor @ rng.normal(size=len(points))
    return Surface(points, values, 20 - rng.uniform(1.2, 2.0), "below", 25.0)


Source = Callable[[int, np.random.Generator], Surface]


def sources(data: Path) -> dict[str, Source]:
    slabs = [slab(data, number) for number in range(1, 5)]
    walker = worst_tenth(data / "field/walker.csv", 2)
    meuse = worst_tenth(data / "field/meuse.csv", 5)
    return {
        "slabs": lambda start, _: slabs[start % 4],
        "Walker Lake": lambda *_: walker,
        "Meuse": lambda *_: meuse,
        "generated": lambda _, rng: generated(rng),
    }


def starts(source: Source, count: int, seed: int) -> Iterator[tuple[Surface, Cells]]:
    for start in range(count):
        rng = np.random.default_rng([seed, start])
        surface = source(start, rng)
        yield surface, rng.choice(len(surface.points), FIRST, replace=False)


def by_grid(points: Floats, unread: Cells) -> Cells:
    """The unread cells nearest to a grid of 5 by 3."""
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    shape = np.array((5, 3) if span[0] >= span[1] else (3, 5))
    distances = cdist(low + span * (np.argwhere(np.ones(shape)) + 0.5) / shape, points[unread])
    chosen: list[int] = []
    for row in distances:
        row[chosen] = np.inf
        chosen.append(int(row.argmin()))
    return unread[chosen]


def by_variance(surface: Surface, read: Cells, **options: Any) -> Cells:
    """Each where the kriging variance is largest after those before."""
    fit = vp.fit_field(surface.points[read], surface.values[read], plug_in=True, **options)
    field, chosen = fit.field(surface.points), []
    for _ in range(MORE):
        chosen.append(int(field.sd.round(9).argmax()))
        field = field.condition(field.points[chosen[-1:]], field.mean[chosen[-1:]])
    return np.array(chosen)


def regrets(surface: Surface, read: Cells, **options: Any) -> dict[str, float]:
    problem, rng = surface.problem(read, **options), np.random.default_rng(read)
    unread, plan = np.setdiff1d(np.arange(len(surface.points)), read), problem.plan(MORE)
    choices = {
        "none": unread[:0],
        "grid": by_grid(surface.points, unread),
        "random": rng.choice(unread, MORE, replace=False),
        "largest variance": by_variance(surface, read, **options),
        "likeliest failure": unread[np.argsort(-problem.failure_probability[unread])[:MORE]],
        "VoI": np.array(plan.chosen),
    }
    found = {name: surface.regret(problem, cells) for name, cells in choices.items()}
    return found | {"predicted": plan.voi, "realised": found["none"] - found["VoI"]}


def ratings(surface: Surface, read: Cells, **options: Any) -> list[float]:
    """Of the unread cells: failures and expected failures among those rated under 1%, the mean log
    loss, and the regret of deciding at once."""
    problem = surface.problem(read, **options)
    chance, failed = (np.delete(x, read) for x in (problem.failure_probability, surface.failed))
    is_low = chance < 0.01
    log_loss = -np.log(np.maximum(np.where(failed, chance, 1 - chance), 1e-12)).mean()
    return [failed[is_low].sum(), chance[is_low].sum(), log_loss, surface.regret(problem, read[:0])]


def with_error(values: Any, digits: int = 1) -> str:
    return (
        f"{np.mean(values):.{digits}f} ± {np.std(values, ddof=1) / len(values) ** 0.5:.{digits}f}"
    )


def ratio(failures: Floats, expected: Floats) -> str:
    value = failures.sum() / expected.sum()
    return f"{value:.2f} ± {np.linalg.norm(failures - value * expected) / expected.sum():.2f}"


def show_regrets(data: Path, count: int, seed: int) -> None:
    rows = []
    for name, source in sources(data).items():
        found = [regrets(*start) for start in starts(source, count, seed)]
        columns = {key: np.array([each[key] for each in found]) for key in found[0]}
        rival = min(list(columns)[1:5], key=lambda key: columns[key].mean())
        lead = with_error(columns[rival] - columns["VoI"])
        rows.append([name, *map(with_error, columns.values()), lead])
    show(["Surface", *columns, "lead over the best rival"], rows)


def show_calibration(data: Path, count: int, seed: int) -> None:
    rows = []
    for name, source in sources(data).items():
        cases = list(starts(source, count * (4 if name == "generated" else 1), seed))
        for fit, options in {
            "plug_in": {"plug_in": True},
            "default": {},
            "nominal": {"nominal": cases[0][0].nominal},
            "anisotropy": {"anisotropy": True},
        }.items():
            failures, expected, loss, regret = np.array([ratings(*c, **options) for c in cases]).T
            rows.append(
                [name, fit, ratio(failures, expected), with_error(loss, 3), with_error(regret)]
            )
    show(["Surface", "Fit", "Failures over expected", "Log loss", "Regret"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    show_calibration(Path(sys.argv[1]), count=80, seed=1)
    show_regrets(Path(sys.argv[1]), count=60, seed=1)
