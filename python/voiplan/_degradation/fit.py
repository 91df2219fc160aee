"""Fitting a gamma process by maximum likelihood."""

import dataclasses
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.answer import Answer
from voiplan._base.caveats import keeps_caveats, warn
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._base.job import job
from voiplan._base.text import Cell, Listing, amount
from voiplan._degradation.process import POWER, GammaProcess, Parameters
from voiplan._degradation.records import Locator, check_rises, in_arrays, units_of

# The shape over the whole time of the data is sought within these.
SHAPES = (1e-3, 2e4)
STEP = 2e-3


@dataclass(frozen=True, kw_only=True)
class FittedProcess(GammaProcess, Answer):
    """A `GammaProcess` that was fitted.

    Attributes:
        standard_errors: Of each fitted parameter, from the likelihood's curvature; infinite
            where the data do not fix it.
        log_likelihood: At the peak.
    """

    standard_errors: dict[str, float] = dataclasses.field(hash=False)
    log_likelihood: float
    # The time that the data covers, and each unit's readings.
    _span: float = dataclasses.field(repr=False, compare=False)
    _readings: tuple[Floats, ...] = dataclasses.field(default=(), repr=False, compare=False)

    def _headline(self) -> str:
        growth = "t" if self.power == 1 else f"t^{self.power:.4g}"
        return (
            f"The mean level at time t is {self.initial:.6g} "
            f"+ {self.shape_rate * self.scale:.5g} {growth}."
        )

    def _listing(self) -> Listing:
        rows: list[list[Cell]] = [
            [name, f"{getattr(self, name):.6g}", error]
            for name, error in self.standard_errors.items()
        ]
        return Listing(["parameter", "estimate", "standard error"], rows)

    def _notes(self) -> list[str]:
        return [f"Maximum likelihood; its logarithm is {amount(self.log_likelihood)}."]


def fit_gamma_process(
    unit: Iterable[Any],
    time: ArrayLike,
    level: ArrayLike,
    *,
    power: float | None = 1.0,
    initial: float | None = None,
    noise: float = 0.0,
    resolution: float = 0.0,
) -> FittedProcess:
    """Fit a process to inspection records, with one entry in each argument for every reading, in
    any order.

    Args:
        unit: Which unit was read.
        time: Its age then.
        level: What was read.
        power: The process's power, or None to fit it too.
        initial: The level of a new unit. A unit with no reading at time zero starts there. With
            None, only such a unit's increments count, and the process starts at the mean reading at
            time zero.
        noise: The sd of a reading's error, which lets a level seem to fall.
        resolution: The step to which readings are rounded, which lets a value repeat.
    """
    return fit_records(
        unit,
        time,
        level,
        in_arrays,
        power=power,
        initial=initial,
        noise=noise,
        resolution=resolution,
    )


@keeps_caveats
def fit_records(
    unit: Iterable[Any],
    time: ArrayLike,
    level: ArrayLike,
    locate: Locator,
    *,
    power: float | None = 1.0,
    initial: float | None = None,
    noise: float = 0.0,
    resolution: float = 0.0,
) -> FittedProcess:
    start = checks.optional_number("initial", initial)
    error, step = (
        checks.number("noise", noise, checks.NON_NEGATIVE),
        checks.number("resolution", resolution, checks.NON_NEGATIVE),
    )
    units = units_of(unit, time, level, start)
    check_rises(units, error, step, locate)
    if lone := sorted(
        each.rows[0] for each in units if len(each.points) == 1 and each.readings[0, 0] > 0
    ):
        warn(
            f"{locate(lone)}: a unit's only reading tells nothing while its start is unknown; "
            "set initial to use it"
        )
    increments = sum(len(np.unique(each.points[:, 0])) - 1 for each in units)
    if increments < 2 + (power is None):
        raise InputError(
            f"time: the records hold {increments} rises from one time to a later; "
            f"this fit needs {2 + (power is None)} or more"
        )
    ends = np.array([each.points[[0, -1]] for each in units])
    rise, span = float(np.diff(ends[:, :, 1]).sum()), float(ends[:, 1, 0].max())
    if rise <= 0:
        raise InputError(
            "level: it does not rise with time; "
            "for a level that falls, such as a thickness, give the loss"
        )
    if start is None:
        at_zero = [value for each in units for age, value in each.readings if age == 0]
        start = float(np.mean(at_zero)) if at_zero else 0.0
        if not at_zero:
            warn(
                "no unit was read at time zero, so the process starts at level 0; "
                "set initial if a new unit does not"
            )
    records = _core.Records(units, [0] * len(units))
    fit = _fitted(
        lambda parameters: records.log_likelihood([_process(parameters)], error, step, job())[0],
        lambda power: rise / float(np.diff((ends[:, :, 0] / span) ** power).sum()),
        span,
        checks.optional_number("power", power, POWER),
        start,
    )
    return dataclasses.replace(fit, _readings=tuple(each.points for each in units))


@keeps_caveats
def fit_failure_times(
    times: ArrayLike,
    threshold: float,
    *,
    survivors: ArrayLike = (),
    power: float = 1.0,
    initial: float = 0.0,
) -> FittedProcess:
    """Fit a process to the ages at which units failed, with no readings at all.

    Args:
        times: The ages at failure.
        threshold: The level at which a unit fails.
        survivors: The ages of units that had not failed, when last seen.
        power: The process's power, which failure times cannot tell from its scatter.
        initial: The level of a new unit.
    """
    failed, alive = (
        checks.array(*given, checks.POSITIVE).ravel()
        for given in [("times", times), ("survivors", survivors)]
    )
    limit, start = checks.number("threshold", threshold), checks.number("initial", initial)
    if limit <= start:
        raise InputError(f"threshold: {limit:g} is not above the initial level {start:g}; raise it")
    if len(np.unique(failed)) < 2:
        raise InputError("times: give two or more different ages at failure")
    ages = [*failed.tolist(), *alive.tolist()]
    lives = _core.Lifetimes([0.0] * len(ages), ages, [i < len(failed) for i in range(len(ages))])
    return _fitted(
        lambda parameters: lives.log_likelihood(_process(parameters), limit, job()),
        lambda _: limit - start,
        float(np.median(failed)),
        checks.number("power", power, POWER),
        start,
    )


def _process(parameters: list[float]) -> Parameters:
    shape_rate, scale, power, initial = parameters
    return Parameters(shape_rate, scale, power, initial, 0.0, False)


def _fitted(
    likelihood: Callable[[list[float]], float],
    mean_rise: Callable[[float], float],
    span: float,
    power: float | None,
    initial: float,
) -> FittedProcess:
    """The search runs over the logarithms of the shape at `span`, of the mean rise by then over
    `mean_rise(power)`, and of the power. These have no unit, and hardly depend on each other."""
    from scipy.optimize import minimize

    def parameters(logs: Floats) -> list[float]:
        exponent = math.exp(logs[2]) if power is None else power
        shape_rate = math.exp(np.clip(logs[0] - exponent * math.log(span), -230, 230))
        return [shape_rate, mean_rise(exponent) * math.exp(logs[1] - logs[0]), exponent, initial]

    def misfit(logs: Floats) -> float:
        found = -likelihood(parameters(logs))
        return found if math.isfinite(found) else 1e300

    bounds = np.log([SHAPES, (1e-3, 1e3), (POWER.low, POWER.high)])[: 2 + (power is None)]
    starts = np.log(
        [[shape, 1, exponent] for shape in (0.3, 3, 30, 300, 3000) for exponent in (0.5, 1, 2)]
    )[:, : len(bounds)]
    start = min(np.unique(starts, axis=0), key=misfit)
    options: Any = {
        "xatol": 1e-4,
        "fatol": 1e-4,
        "initial_simplex": start
        + np.eye(len(start) + 1, len(start)) * [0.7, 0.1, 0.2][: len(start)],
    }
    logs = minimize(misfit, start, method="Nelder-Mead", bounds=bounds.tolist(), options=options).x

    errors = np.full(len(logs), np.inf)
    slope, curvature = _derivatives(misfit, logs)
    if np.abs(logs[:, None] - bounds).min() > 0.01 and np.linalg.eigvalsh(curvature).min() > 1e-3:
        logs = min(logs - np.linalg.solve(curvature, slope), logs, key=misfit)
        shifts = 1e-6 * np.eye(len(logs))
        changes = np.array(
            [
                np.subtract(parameters(logs + shift), parameters(logs - shift)) / 2e-6
                for shift in shifts
            ]
        )
        errors = np.sqrt(np.diag(changes.T @ np.linalg.solve(curvature, changes)))
    else:
        warn(
            "the data cannot fix the scatter of the wear, "
            "so the fit lies at the edge of its range; "
            "add readings or units"
        )
    shape_rate, scale, exponent, _ = parameters(logs)
    return FittedProcess(
        shape_rate,
        scale,
        power=exponent,
        initial=initial,
        standard_errors=dict(
            zip(["shape_rate", "scale", "power"][: len(logs)], errors.tolist(), strict=False)
        ),
        log_likelihood=-misfit(logs),
        _span=span,
    )


def _derivatives(function: Callable[[Floats], float], at: Floats) -> tuple[Floats, Floats]:
    steps = STEP * np.eye(len(at))
    slope = [function(at + step / 20) - function(at - step / 20) for step in steps]
    bends = [
        [
            function(at + a + b)
            - function(at + a - b)
            - function(at - a + b)
            + function(at - a - b)
            for a in steps
        ]
        for b in steps
    ]
    return np.array(slope) / (STEP / 10), np.array(bends) / (4 * STEP**2)
