"""Maximum likelihood within a family of processes."""

import dataclasses
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voiplan._base.checks import Floats
from voiplan._degradation import newton
from voiplan._degradation.process import POWER, VARIATION, Parameters

# For each group's process, and the noise: each group's log-likelihood.
Likelihood = Callable[[list[Parameters], float], list[float]]

# The shape over the whole time of the data is sought within these.
SHAPES = (1e-3, 2e4)
# The variance of the rates is sought as ln(1 + this times it), which is linear at zero.
VARIANCE_FACTOR = 200.0
# The data do not fix a variable along which the log-likelihood bends less than this.
LEAST_CURVATURE = 1e-3
# Within this of its peak, in every variable, the log-likelihood is taken as quadratic.
LONGEST_STEP = 0.15


@dataclass(frozen=True)
class Family:
    """The processes among which a fit chooses. What is None is fitted.

    The search runs over variables that have no unit and hardly depend on each other: the
    logarithms of the shape at the age `span`, of the power, of the rates' variance and of the
    noise, and then of each group's mean wear over that which the records suggest.
    """

    span: float
    # All the wear that was seen, and for each life, the shares of the span from and to which.
    wear: float
    intervals: Floats
    initial: float
    falls: bool
    power: float | None
    unit_variation: float | None
    noise: float | None = 0.0
    # For a noise that is fitted: the least, a likely one and the most.
    noises: tuple[float, float, float] = (0.0, 0.0, 0.0)
    groups: int = 1
    # Whether groups differ in their shape rate, as if time ran faster, or else in their scale.
    shares_scale: bool = False

    @cached_property
    def names(self) -> list[str]:
        """Of the variables that the groups share."""
        free = [
            name for name in ("power", "unit_variation", "noise") if getattr(self, name) is None
        ]
        return ["shape_rate", *free]

    @cached_property
    def bounds(self) -> Floats:
        ranges = {
            "shape_rate": SHAPES,
            "power": (POWER.low, POWER.high),
            "unit_variation": (1, 1 + VARIANCE_FACTOR * VARIATION.high**2),
            "noise": self.noises[::2],
        }
        return np.log([*(ranges[name] for name in self.names), *[(1e-4, 1e4)] * self.groups])

    def processes(self, place: Floats) -> tuple[list[Parameters], float]:
        """That of each group, and the noise."""
        values = np.exp(place).tolist()
        free = dict(zip(self.names, values, strict=False))
        power = min(max(self.power or free["power"], POWER.low), POWER.high)
        variation = self.unit_variation
        if variation is None:
            variance = max(free["unit_variation"] - 1, 0.0) / VARIANCE_FACTOR
            variation = min(math.sqrt(variance), VARIATION.high)
        shares = self.intervals**power
        usual_wear = self.wear / max(float((shares[:, 1] - shares[:, 0]).sum()), 1e-100)
        found = []
        for factor in values[-self.groups :]:
            shape = free["shape_rate"] * (factor if self.shares_scale else 1.0)
            log_rate = min(max(math.log(shape) - power * math.log(self.span), -230), 230)
            rate, scale = math.exp(log_rate), usual_wear * factor / shape
            found.append(Parameters(rate, scale, power, self.initial, variation, self.falls))
        return found, free.get("noise", self.noise or 0.0)

    def starts(self, like: "Estimate | None" = None) -> list[Floats]:
        """Places to start from: near an estimate in a like family, or else anywhere."""
        choices = {
            "shape_rate": np.log([0.3, 3, 30, 300, 3000]),
            "power": np.log([0.5, 1, 2]),
            "unit_variation": np.log1p(VARIANCE_FACTOR * np.array([0, 0.1, 0.4]) ** 2),
            "noise": np.log([self.noises[1] or 1]),
        }
        own = np.zeros(self.groups)
        if like is not None:
            known = zip(like.family.names, like.place, strict=False)
            choices |= {name: np.array([value]) for name, value in known}
            own = like.place[-self.groups :]
        shared = itertools.product(*(choices[name] for name in self.names))
        return [np.concatenate([values, own]) for values in shared]

    def misfits(self, likelihood: Likelihood) -> newton.Terms:
        def terms(place: Floats) -> Floats:
            found = -np.array(likelihood(*self.processes(place)))
            return np.where(np.isfinite(found), found, 1e100)

        return terms

    def estimate(
        self, likelihood: Likelihood, like: "Estimate | None" = None, tolerance: float = 1e-4
    ) -> "Estimate":
        misfits, starts = self.misfits(likelihood), self.starts(like)
        start = min(starts, key=lambda place: misfits(place).sum()) if starts[1:] else starts[0]
        found = newton.minimum(misfits, start, self.bounds, tolerance)
        return Estimate(self, found.place, -found.value, found.curvature)


@dataclass(frozen=True)
class Estimate:
    family: Family
    place: Floats
    log_likelihood: float
    curvature: Floats

    def process(self, group: int) -> Parameters:
        return self.family.processes(self.place)[0][group]

    @property
    def noise(self) -> float:
        return self.family.processes(self.place)[1]

    def starting_at(self, initial: float) -> "Estimate":
        return dataclasses.replace(self, family=dataclasses.replace(self.family, initial=initial))

    def without(self, part: Likelihood) -> "Estimate | None":
        """The estimate from the rest of the data, by one Newton step that reads only the part that
        is left out. None where that step is too long, or too near an edge, to be trusted."""
        if np.abs(self.place[:, None] - self.family.bounds).min() < 2 * LONGEST_STEP:
            return None
        slope, bend = newton.derivatives(self.family.misfits(part), self.place, None)
        curvature = self.curvature - bend
        if np.linalg.eigvalsh(curvature).min() < LEAST_CURVATURE:
            return None
        step = np.linalg.solve(curvature, slope)
        if np.abs(step).max() > LONGEST_STEP:
            return None
        return Estimate(self.family, self.place + step, math.nan, curvature)

    def is_fixed(self, name: str) -> bool:
        """Whether the data fix a variable within its range."""
        index = self.family.names.index(name)
        is_inside = np.abs(self.place[index] - self.family.bounds[index]).min() > 0.01
        return bool(is_inside and self.curvature[index, index] > LEAST_CURVATURE)

    def standard_errors(self, group: int) -> dict[str, float]:
        """By the delta method. They are infinite where the data do not fix a parameter."""
        family = self.family
        names = ["shape_rate", "scale", *family.names[1:]]
        # A variation or a noise of zero is at the edge of its range, and leaves the rest fixed.
        held = [name for name in {"unit_variation", "noise"} & {*names} if not self.is_fixed(name)]
        free = np.array([name not in held for name in family.names] + [True] * family.groups)
        curvature = self.curvature[np.ix_(free, free)]
        is_inside = np.abs(self.place[:, None] - family.bounds)[free].min() > 0.01
        if not (is_inside and np.linalg.eigvalsh(curvature).min() > LEAST_CURVATURE):
            return dict.fromkeys(names, math.inf)

        def values(place: Floats) -> Floats:
            processes, noise = family.processes(place)
            return np.array([getattr(processes[group], name, noise) for name in names])

        shifts = 1e-6 * np.eye(len(self.place))[free]
        changes = np.array([values(self.place + by) - values(self.place - by) for by in shifts])
        errors = np.sqrt(np.diag(changes.T @ np.linalg.solve(curvature, changes))) / 2e-6
        return dict(zip(names, errors.tolist(), strict=True)) | dict.fromkeys(held, math.inf)
