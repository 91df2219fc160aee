"""Fitting a field to readings by restricted maximum likelihood."""

import dataclasses
import itertools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats, warn
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import job
from voiplan._field.cells import as_points
from voiplan._field.correlation import MODELS, Correlation, Matern
from voiplan._field.fitted import FieldFit
from voiplan._field.readings import Readings

MOST_READINGS = 5_000
# Half the 95% point of chi-squared with one degree of freedom.
PLAUSIBLE = 1.92
MOST_NUGGET = 0.99


class Trial(NamedTuple):
    log_likelihood: float
    correlation: Correlation
    variance: float
    coefficients: list[float]


@dataclass(frozen=True)
class Fitter:
    """The search over length, nugget and variance. The values are standardised, so units do not
    matter."""

    sample: _core.Sample
    dimensions: int
    lengths: tuple[float, float]
    nugget: float | None
    is_noisy: bool

    def trial(self, model: Correlation, guess: Floats) -> Trial:
        """`guess` is the log of the length, the root of the nugget, and the log of the variance."""
        correlation = dataclasses.replace(
            model, length=math.exp(guess[0]), nugget=min(guess[1] ** 2, 1.0)
        )
        variance = math.exp(guess[2]) if self.is_noisy else None
        log, variance, coefficients = self.sample.likelihood(
            correlation._kernel(self.dimensions), variance, job()
        )
        return Trial(log, correlation, variance, coefficients)

    def best(self, model: Correlation, lengths: tuple[float, float]) -> Trial:
        from scipy.optimize import minimize

        low, high = map(math.log, lengths)
        roots = (
            (0.0, math.sqrt(MOST_NUGGET)) if self.nugget is None else (math.sqrt(self.nugget),) * 2
        )
        bounds = np.array([(low, high), roots, (-20.0, 20.0) if self.is_noisy else (0.0, 0.0)])
        # The likelihood can have several peaks, the spherical model's above all.
        axes = np.linspace(low, high, 14), [0.05, 0.3, 0.7], [0.0, 2.5]
        grid = np.unique(
            np.clip(list(itertools.product(*axes)), bounds[:, 0], bounds[:, 1]), axis=0
        )
        free = bounds[:, 0] < bounds[:, 1]

        def filled(part: Floats) -> Floats:
            guess = bounds[:, 0].copy()
            guess[free] = part
            return guess

        def misfit(part: Floats) -> float:
            return -self.trial(model, filled(part)).log_likelihood

        starts = sorted(grid[:, free], key=misfit)[:2]
        if not free.any():
            return self.trial(model, grid[0])
        options: Any = {"eps": 1e-6, "ftol": 1e-11, "maxfun": 300}
        peaks = [
            minimize(
                misfit, start, method="L-BFGS-B", bounds=bounds[free].tolist(), options=options
            )
            for start in starts
        ]
        return self.trial(model, filled(min(peaks, key=lambda peak: peak.fun).x))

    def doubt(self, best: Trial) -> str | None:
        """Why the readings do not fix the length, if they do not."""
        short, long = (
            self.best(best.correlation, (length, length)).log_likelihood
            > best.log_likelihood - PLAUSIBLE
            for length in self.lengths
        )
        opening = (
            "the readings cannot fix the correlation length: "
            f"{best.correlation.length:.4g} is used, but"
        )
        if short:
            return (
                f"{opening} they fit about as well with no correlation at all. "
                "Add readings closer together."
            )
        if long:
            return (
                f"{opening} any length far beyond the area read fits about as well, "
                "and the sd grows with it. "
                "The field can be used between the readings, not far outside them. "
                "A trend may be the cause."
            )
        return None


@keeps_caveats
def fit_field(
    points: ArrayLike,
    values: ArrayLike,
    *,
    model: str = "auto",
    noise: ArrayLike = 0.0,
    trend: bool = False,
    nugget: float | None = None,
) -> FieldFit:
    """Estimate a field's mean, sd and correlation from readings, by restricted maximum likelihood.

    Warns when the readings cannot fix the correlation length.

    Args:
        points: Where the readings were taken, a row for each.
        values: What was read.
        model: "exponential", "squared_exponential", "matern" (smoothness 1.5 or 2.5), "spherical",
            or "auto" for the likeliest of them.
        noise: The known sd of a reading's error; one number, or one for each reading.
        trend: Whether the mean changes linearly with position.
        nugget: The uncorrelated share of the variance, if it is known. By default it is fitted.
    """
    from scipy.spatial import KDTree

    names = list(MODELS) if checks.one_of("model", model, ["auto", *MODELS]) == "auto" else [model]
    share = checks.optional_number("nugget", nugget, checks.FRACTION)
    given = Readings.checked(as_points("points", points), values, noise)
    if len(given.values) > MOST_READINGS:
        raise LimitError(
            f"points: {len(given.values):,} readings are past the limit of {MOST_READINGS:,}; "
            "fit on a sample"
        )
    given.warn_of_conflicts()
    readings = given.merged()
    centre, places = readings.points.mean(axis=0), np.unique(readings.points, axis=0)
    slopes = _slope_basis(readings.points - centre) if trend else np.zeros((len(centre), 0))
    terms = np.column_stack([np.ones(len(readings.values)), (readings.points - centre) @ slopes])
    if len(places) < terms.shape[1] + 2:
        raise InputError(
            f"points: {len(places)} distinct ones are too few; "
            f"this fit needs {terms.shape[1] + 2} or more"
        )
    level = float(readings.values.mean())
    scale = float(
        np.std(
            readings.values - terms @ np.linalg.lstsq(terms, readings.values - level, rcond=None)[0]
        )
    )
    if scale <= 1e-13 * np.abs(readings.values).max() + 1 / checks.LARGEST:
        raise InputError(
            "values: they do not vary around their mean or trend; "
            "state the field with GaussianField"
        )

    spacing = float(np.median(KDTree(places).query(places, k=[2])[0]))
    span = float(np.linalg.norm(np.ptp(places, axis=0)))
    sample = _core.Sample(
        readings.points, (readings.values - level) / scale, readings.noise / scale, terms
    )
    fitter = Fitter(
        sample, len(centre), (spacing / 10, span * 10), share, bool(readings.noise.any())
    )
    trials = {
        name: max(
            (fitter.best(shape, fitter.lengths) for shape in _shapes(name)),
            key=lambda t: t.log_likelihood,
        )
        for name in names
    }
    best = max(trials.values(), key=lambda trial: round(trial.log_likelihood, 6))
    doubt = fitter.doubt(best)
    if doubt:
        warn(doubt)

    errors, spreads = map(
        np.array, sample.leave_one_out(best.correlation._kernel(len(centre)), best.variance, job())
    )
    rows, judged = given.rows_when_merged(), np.isfinite(spreads)
    units = (len(terms) - terms.shape[1]) * math.log(scale)
    return FieldFit(
        mean=level + scale * best.coefficients[0],
        sd=scale * math.sqrt(best.variance),
        correlation=best.correlation,
        slope=tuple((scale * slopes @ best.coefficients[1:]).tolist()) if trend else None,
        centre=tuple(centre.tolist()),
        log_likelihood=best.log_likelihood - units,
        log_likelihoods={name: trial.log_likelihood - units for name, trial in trials.items()},
        loo_rmse=scale * math.sqrt(np.mean(errors[judged] ** 2)),
        loo_calibration=math.sqrt(np.mean((errors / spreads)[judged] ** 2)),
        loo_errors=checks.frozen(scale * errors[rows]),
        loo_sd=checks.frozen(scale * spreads[rows]),
        _readings=readings,
        _slopes=slopes,
    )


def _shapes(name: str) -> list[Correlation]:
    return [Matern(1.0, 1.5), Matern(1.0, 2.5)] if name == "matern" else [MODELS[name](1.0)]


def _slope_basis(offsets: Floats) -> Floats:
    """Columns that map an offset to uncorrelated terms of unit size, one for each direction with
    spread."""
    _, spreads, directions = np.linalg.svd(offsets / math.sqrt(len(offsets)), full_matrices=False)
    spanned = spreads > 1e-7 * spreads[0]
    return np.asarray(directions[spanned].T / spreads[spanned])
