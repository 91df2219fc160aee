"""Fitting a field to readings."""

import math

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats, warn
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import job
from voiplan._field import doubts, held_out
from voiplan._field.average import Average, Estimate, ModelSpace, Nominal
from voiplan._field.cells import as_points
from voiplan._field.correlation import MODELS, Correlation, Matern
from voiplan._field.fitted import FieldFit
from voiplan._field.likeliest import Fitter
from voiplan._field.readings import Readings

MOST_READINGS = 5_000


@keeps_caveats
def fit_field(
    points: ArrayLike,
    values: ArrayLike,
    *,
    model: str = "auto",
    noise: ArrayLike = 0.0,
    trend: bool = False,
    nugget: float | None = None,
    plug_in: bool = False,
    nominal: float | None = None,
    anisotropy: bool = False,
) -> FieldFit:
    """Learn a field's mean, sd and correlation from readings, with their uncertainty.

    The figures reported are the peak of the restricted likelihood. The fit's `field` averages over
    all the models that the readings allow. Readings are held out in turn to check it. Warns where
    that check fails, of outliers, and where the readings cannot fix the correlation length.

    Args:
        points: Where the readings were taken, a row for each.
        values: What was read.
        model: "exponential", "squared_exponential", "matern" (smoothness 1.5 or 2.5), "spherical",
            or "auto" for all of them.
        noise: The known sd of a reading's error; one number, or one for each reading.
        trend: Whether the mean changes linearly with position.
        nugget: The uncorrelated share of the variance, if it is known. By default it is fitted.
        plug_in: Take the best estimate for the truth, which is too sure where readings are few.
        nominal: The value of an undamaged cell. If given, ``log|value - nominal|`` is taken to be
            Gaussian, which puts a long tail on the side of the damage.
        anisotropy: Average over two lengths: at any angle in a plane, and along x and across it
            in space.

    Returns:
        The estimates and their check. Its `field` method gives the field on your cells.

    Raises:
        InputError: The readings are too few or do not vary, or the options do not go together.
        LimitError: There are more than 5,000 readings.

    Example:
        >>> import numpy as np
        >>> import voiplan as vp
        >>> x = np.arange(60.0)
        >>> fit = vp.fit_field(x, 20 + np.sin(x / 2) + np.random.default_rng(0).normal(0, 0.2, 60))
        >>> round(fit.mean), fit.checks[0].passed
        (20, True)
    """
    names = list(MODELS) if checks.one_of("model", model, ["auto", *MODELS]) == "auto" else [model]
    share = checks.optional_number("nugget", nugget, checks.FRACTION)
    given = Readings.checked(as_points("points", points), values, noise)
    _check_options(given, plug_in, anisotropy)
    given.warn_of_conflicts()
    readings, rows = given.merged(), given.rows_when_merged()
    centre = readings.points.mean(axis=0)
    slopes = _slope_basis(readings.points - centre) if trend else np.zeros((len(centre), 0))
    terms = np.column_stack([np.ones(len(readings.values)), (readings.points - centre) @ slopes])
    spacing, span = _distances(readings.points, terms.shape[1] + 2)
    _spread(readings.values, terms)
    origin = _nominal(nominal, readings.values)
    scores, errors = readings.values, readings.noise
    if origin:
        losses = _core.log_losses(origin, scores.tolist(), errors.tolist())
        scores, errors = np.array(losses.values), np.array(losses.noise)

    level, scale = float(scores.mean()), _spread(scores, terms)
    sample = _core.Sample(readings.points, (scores - level) / scale, errors / scale, terms)
    fitter = Fitter(sample, len(centre), (spacing / 10, span * 10), share, bool(errors.any()))
    trials = {
        name: max(
            (fitter.best(shape, fitter.lengths) for shape in _shapes(name)),
            key=lambda t: t.log_likelihood,
        )
        for name in names
    }
    best = max(trials.values(), key=lambda trial: round(trial.log_likelihood, 6))
    if doubt := fitter.doubt(best):
        warn(doubt)

    shapes = tuple(shape for name in names for shape in _shapes(name))
    planes = np.vstack([np.eye(1, 1 + len(centre)), np.column_stack([-centre @ slopes, slopes.T])])
    space = ModelSpace(
        shapes, spacing / 4, span * 4, share, bool(anisotropy), len(centre), planes, origin
    )
    estimate = Estimate(best.correlation, scale**2 * best.variance) if plug_in else None
    average = Average(space, readings, estimate)
    if anisotropy:
        best = fitter.at(average.central())
    outliers = doubts.outliers(given, average.outlier_probabilities()[rows])
    ranks = average.held_out()
    held_out.check_fit(ranks)

    left_out = sample.leave_one_out(best.correlation._kernel(len(centre)), best.variance, job())
    misses, spreads = np.array(left_out.errors), np.array(left_out.sd)
    judged, units = np.isfinite(spreads), (len(terms) - terms.shape[1]) * math.log(scale)
    return FieldFit(
        mean=level + scale * best.coefficients[0],
        sd=scale * math.sqrt(best.variance),
        correlation=best.correlation,
        slope=tuple((scale * slopes @ best.coefficients[1:]).tolist()) if trend else None,
        centre=tuple(centre.tolist()),
        log_likelihood=best.log_likelihood - units,
        log_likelihoods={name: trial.log_likelihood - units for name, trial in trials.items()},
        loo_rmse=scale * math.sqrt(np.mean(misses[judged] ** 2)),
        loo_calibration=math.sqrt(np.mean((misses / spreads)[judged] ** 2)),
        loo_errors=checks.frozen(scale * misses[rows]),
        loo_sd=checks.frozen(scale * spreads[rows]),
        held_out=held_out.counts(ranks),
        outliers=outliers,
        plug_in=bool(plug_in),
        nominal=origin.value if origin else None,
        _readings=given,
        _average=average,
        _ranks=ranks,
    )


def _check_options(readings: Readings, plug_in: bool, anisotropy: bool) -> None:
    if len(readings.values) > MOST_READINGS:
        raise LimitError(
            f"points: {len(readings.values):,} readings are past the limit of {MOST_READINGS:,}; "
            "fit on a sample"
        )
    if anisotropy and readings.points.shape[1] == 1:
        raise InputError("anisotropy: it needs points with x and y; leave it out")
    if anisotropy and plug_in:
        raise InputError(
            "anisotropy: without averaging it makes decisions worse; leave out plug_in"
        )


def _distances(points: Floats, least: int) -> tuple[float, float]:
    """The typical distance from a reading to the next, and the extent of all."""
    from scipy.spatial import KDTree

    places = np.unique(points, axis=0)
    if len(places) < least:
        raise InputError(
            f"points: {len(places)} distinct ones are too few; this fit needs {least} or more"
        )
    spacing = float(np.median(KDTree(places).query(places, k=[2])[0]))
    return spacing, float(np.linalg.norm(np.ptp(places, axis=0)))


def _spread(values: Floats, terms: Floats) -> float:
    """The sd around the mean or trend."""
    weights = np.linalg.lstsq(terms, values - values.mean(), rcond=None)[0]
    spread = float(np.std(values - terms @ weights))
    if spread <= 1e-13 * np.abs(values).max() + 1 / checks.LARGEST:
        raise InputError(
            "values: they do not vary around their mean or trend; "
            "state the field with GaussianField"
        )
    return spread


def _nominal(nominal: float | None, values: Floats) -> Nominal | None:
    value = checks.optional_number("nominal", nominal)
    if value is None:
        return None
    return Nominal(value, damage_rises=bool(values.mean() > value))


def _shapes(name: str) -> list[Correlation]:
    return [Matern(1.0, 1.5), Matern(1.0, 2.5)] if name == "matern" else [MODELS[name](1.0)]


def _slope_basis(offsets: Floats) -> Floats:
    """Columns that map an offset to uncorrelated terms of unit size, one for each direction with
    spread."""
    _, spreads, directions = np.linalg.svd(offsets / math.sqrt(len(offsets)), full_matrices=False)
    spanned = spreads > 1e-7 * spreads[0]
    return np.asarray(directions[spanned].T / spreads[spanned])
