"""Readings that deserve a second look. Each is used as it is, and named in a warning."""

import numpy as np

from voiplan._base.caveats import warn
from voiplan._base.checks import Floats, Mask
from voiplan._base.text import some
from voiplan._field.cells import outside
from voiplan._field.readings import Readings, named

# In sds: from the prior mean, from the other readings, and past the readings for a cell's mean.
FAR, APART, SWING = 5.0, 6.0, 4.0
# The chance that any reading of a Gaussian field is named as an outlier.
OUTLIER_LEVEL = 1e-4
# In robust sds from the median. Several zeros hide each other from the test above.
GROSS = 10.0
REMEDY = "If it is no true reading, such as a zero for a lost echo, remove it."


def _opening(readings: Readings, mask: Mask) -> str:
    rows = np.flatnonzero(mask).tolist()
    values = some(f"{value:g}" for value in readings.values[rows])
    return f"{named(rows)}: {values} {'lies' if len(rows) == 1 else 'lie'}"


def warn_of_outside(readings: Readings, cells: Floats, most: float = 1.0) -> None:
    """Past a share of `most`, the cells are taken to cover a part of the readings on purpose."""
    mask = outside(cells, readings.points, readings.cells)
    if mask.any() and mask.mean() <= most:
        warn(
            f"{_opening(readings, mask)} outside the cells, first at "
            f"{readings.points[mask.argmax()].tolist()}. Check the position and its unit, "
            "or remove the reading."
        )


def warn_of_surprises(new: Readings, mean: Floats, sd: Floats, local_sd: Floats | None) -> None:
    """`mean` and `sd` are what was expected at each reading. `local_sd` is the part of that sd
    which is not an unknown level, if there is one."""
    residuals, spread = new.values - mean, np.hypot(sd, new.noise)
    is_far = (spread > 0) & (np.abs(residuals) > FAR * spread)
    if is_far.any():
        row = int(is_far.argmax())
        warn(
            f"{_opening(new, is_far)} far from the prior: {abs(residuals[row]) / spread[row]:.3g} "
            f"sds from {mean[row]:.6g}. {REMEDY} Otherwise the prior's mean or sd is wrong."
        )
    elif local_sd is not None and len(residuals) >= 5:
        spread = np.hypot(local_sd, new.noise)
        is_far = (spread > 0) & (np.abs(residuals - np.median(residuals)) > APART * spread)
        if is_far.any():
            warn(f"{_opening(new, is_far)} far from the others, for this sd. {REMEDY}")


def warn_of_swings(
    readings: Readings, prior_mean: Floats, prior_sd: Floats, mean: Floats, has_level: bool
) -> None:
    """Where a smooth field must pass through close readings that differ, its mean swings far."""
    sd, residuals = prior_sd[readings.cells], readings.values - prior_mean[readings.cells]
    if len(residuals) < 2 or not sd.all():
        return
    level = np.median(residuals) if has_level else 0.0
    reach = SWING + np.abs((residuals - level) / sd).max()
    if not ((np.abs(mean - prior_mean - level) > reach * prior_sd) & (prior_sd > 0)).any():
        return
    from scipy.spatial import KDTree

    distances, others = KDTree(readings.points).query(readings.points, k=[2])
    gaps, other = np.ravel(distances), np.ravel(others)
    row = int(np.argmax(np.abs(residuals - residuals[other]) / np.where(gaps > 0, gaps, np.inf)))
    warn(
        f"{named(sorted([row, int(other[row])]))}: they lie {gaps[row]:.3g} apart and differ by "
        f"{abs(readings.values[row] - readings.values[other[row]]):.3g}, which makes the field's "
        f"mean swing from {mean.min():.4g} to {mean.max():.4g}. "
        "Set noise to the sd of the gauge's error, or give the correlation a nugget."
    )


def outliers(readings: Readings, probabilities: Floats) -> tuple[int, ...]:
    """The rows that the other readings cannot explain, given the chance of each one's error."""
    deviations = np.abs(readings.values - np.median(readings.values))
    # The 75% point serves where half of the readings show the nominal value.
    spread = max(np.median(deviations) / 0.6745, np.quantile(deviations, 0.75) / 1.1503)
    is_gross = (deviations > GROSS * np.hypot(spread, readings.noise)) & (spread > 0)
    mask = is_gross | (probabilities * len(probabilities) < OUTLIER_LEVEL)
    if mask.any():
        warn(
            f"{_opening(readings, mask)} far from what the other readings predict: an outlier, "
            f"which widens the whole fit. {REMEDY}"
        )
    return tuple(np.flatnonzero(mask).tolist())
