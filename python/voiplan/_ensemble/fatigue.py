"""Remaining fatigue life from stress ranges."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from voiplan._base import checks
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._base.job import job
from voiplan._ensemble.ensemble import Ensemble
from voiplan._ensemble.errors import ErrorSource


def fatigue_life(
    stress_ranges: ArrayLike,
    constant: ArrayLike,
    *,
    exponent: ArrayLike = 3.0,
    errors: Iterable[ErrorSource] = (),
    details: Iterable[str] | None = None,
    seed: int = 0,
) -> Floats:
    """The life ``constant * stress_range ** -exponent`` of each instance and detail; infinite
    without stress.

    Args:
        stress_ranges: An array (instances, details).
        constant: Of the S-N curve, for lives in years: one number, or one for each detail. For a
            detail category C at 2 million cycles it is ``2e6 * C ** exponent / cycles per year``.
        exponent: Of the S-N curve.
        errors: The model's errors in the stress ranges, with details in the place of sensors. Each
            instance gets one draw of them, so a cautious life allows for them.
        details: Their names, for errors that affect only some.
        seed: For those draws.
    """
    ranges = checks.array("stress_ranges", stress_ranges, checks.NON_NEGATIVE)
    if ranges.ndim != 2 or not ranges.size:
        raise InputError(f"stress_ranges: its shape is {ranges.shape}; give (instances, details)")
    scale = checks.each("constant", constant, ranges.shape[1], "details", checks.POSITIVE)
    slope = checks.each(
        "exponent", exponent, ranges.shape[1], "details", checks.Range(0.1, 50, "from 0.1 to 50")
    )
    # With as many samples as instances, each instance is the truth of one.
    stresses = Ensemble(ranges[:, :, None], errors, sensors=details, load_cases=[""])
    drawn = stresses._handle.samples(len(ranges), checks.seed(seed), job())[1].reshape(ranges.shape)
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(scale * np.maximum(drawn, 0.0) ** -slope)
